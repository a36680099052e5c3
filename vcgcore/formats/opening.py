"""Recognise a file by its content and open it."""

import importlib
from pathlib import Path

from vcgcore.errors import InputError
from vcgcore.formats.encoding import detect_encoding
from vcgcore.formats.lead_file import LeadFile, naming_file
from vcgcore.formats.options import ImportOptions
from vcgcore.formats.raw import RawFile
from vcgcore.stream import SignalFile

_NO_OPTIONS = ImportOptions()


def open_signal(path: str | Path, options: ImportOptions = _NO_OPTIONS) -> SignalFile:
    """Open any supported ECG file. Close it after use, and show its `info.warnings`.

    Raises `MissingDetails` if `options` must give the rate, unit or leads, else `InputError`.
    """
    path = Path(path)
    with naming_file(path):
        if not path.is_file():
            raise InputError("no such file")
        head = path.open("rb").read(512)
        xml = head.decode(detect_encoding(head), "replace").lstrip().startswith("<")
        module = "xml_file" if xml else "wfdb_record"
        raw: RawFile = importlib.import_module(f"vcgcore.formats.{module}").read(path)
        return LeadFile(path, raw, options)
