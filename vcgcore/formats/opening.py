"""Recognise a file by its content and open it."""

import importlib
import re
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from vcgcore.errors import InputError
from vcgcore.formats.encoding import detect_encoding
from vcgcore.formats.lead_file import LeadFile, naming_file
from vcgcore.formats.options import ImportOptions
from vcgcore.formats.raw import RawFile
from vcgcore.formats.readers.wfdb_header import read_header
from vcgcore.stream import SignalFile

RECORDING_SUFFIX = ".vcgrec"
SUFFIXES = {
    "VCG Monitor recording": (RECORDING_SUFFIX,),
    "WFDB": (".hea",),
    "EDF and BDF": (".edf", ".bdf", ".rec"),
    "ISHNE": (".ecg", ".ish"),
    "DICOM": (".dcm",),
    "GE MUSE, GE CardioSoft, Philips and HL7 aECG": (".xml",),
    "SCP-ECG": (".scp",),
    "MATLAB": (".mat",),
    "XDF": (".xdf", ".xdfz"),
    "Biopac AcqKnowledge": (".acq",),
    "Text and OpenBCI": (".csv", ".tsv", ".txt"),
}
# (offset, bytes there, module)
_SIGNATURES = (
    (0, b"ISHNE1.0", "ishne"),
    (0, b"\xffBIOSEMI", "edf"),
    (128, b"DICM", "dicom"),
    (0, b"DICM", "dicom"),
    (0, b"XDF:", "xdf"),
    (16, b"SCPECG", "scp"),
    (0, b"MATLAB ", "mat"),
)
# The version in any padding, then the header's own size after the patient, date and time.
_EDF_START = re.compile(
    rb"(?=[ \0]{0,7}0)[0. \0]{8}(?:[^\n]{248}|.{176}[\d \0]{8}(?:EDF\+| {40}))", re.DOTALL
)
# A first element of group 2 or 8, with its type or a short length.
_BARE_DICOM = re.compile(rb"[\x02\x08]\0[\0-\x70]\0(?:[A-Z]{2}|.\0\0\0)", re.DOTALL)
# The file's revision, in either byte order.
_BIOPAC_START = re.compile(rb"\0\0(?:[\x1e-\x2d]\0\0\0|\0\0\0[\x1e-\xc8])")
_WORKBOOK = "a spreadsheet or an archive; save the table as CSV, or unpack it"
_NOT_ECG = {
    b"PK\3\4": _WORKBOOK,
    b"\xd0\xcf\x11\xe0": _WORKBOOK,
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF, which holds a picture of an ECG and not its samples",
    b"SQLite format": f"a database; a recording's name must end in {RECORDING_SUFFIX}",
}
_NO_OPTIONS = ImportOptions()


def open_signal(
    path: str | Path,
    options: ImportOptions = _NO_OPTIONS,
    progress: Callable[[float], None] | None = None,
) -> SignalFile:
    """Open any supported ECG file. Show its `info.warnings`, and close it after use.

    Raises `MissingDetails` if `options` must give the rate, unit or leads, else `InputError`.
    Only a long text file takes time to open; it tells `progress` the share done.
    """
    path = Path(path)
    if is_recording(path):
        from vcgcore.recording import Recording

        return Recording(path)
    with naming_file(path), ExitStack() as on_failure:
        path, module = _recognise(path)
        if module == "text":
            from vcgcore.formats.tables import text

            if path.stat().st_size > 8 * text.HEAD_CHARS:  # ask before the long parse, not after
                LeadFile(path, text.read(path, head_only=True), options)
            raw = text.read(path, progress=progress)
        else:
            raw = _read(path, module)
        on_failure.callback(raw.close)
        file = LeadFile(path, raw, options)
        # Imported late, as it takes the engine's average beat and the engine is slow to load.
        from vcgcore.formats.checks.file_wiring import wiring_warnings

        file.add_warnings(wiring_warnings(file))
        on_failure.pop_all()
        return file


def is_recording(path: Path) -> bool:
    # By name alone: closing a plain descriptor on a live recording would drop SQLite's locks.
    return path.suffix.lower() == RECORDING_SUFFIX


def open_preview(path: Path) -> RawFile:
    """The channels as they are stored; of a text file only the start."""
    with naming_file(path):
        path, module = _recognise(path)
        if module == "text":
            from vcgcore.formats.tables import text

            return text.read(path, head_only=True)
        return _read(path, module)


def input_files(path: Path) -> set[Path]:
    """The files that hold an input: more than one for a WFDB record."""
    if not is_recording(path):
        with suppress(InputError, OSError):
            header, module = _recognise(path)
            if module == "wfdb_record":
                return read_header(header).files()
    return {path}


def _read(path: Path, module: str) -> RawFile:
    # Imported on demand, so that no format pays for another's libraries.
    raw: RawFile = importlib.import_module(f"vcgcore.formats.readers.{module}").read(path)
    return raw


def _recognise(path: Path) -> tuple[Path, str]:
    """The file to read, and the module that reads it."""
    if not path.exists():
        header = path.with_name(f"{path.name}.hea")
        if header.is_file():
            return header, "wfdb_record"
        raise InputError("no such file")
    if not path.is_file():
        raise InputError("this is a folder, not a file" if path.is_dir() else "not a regular file")
    with path.open("rb") as file:
        head = file.read(4096)
    if not head:
        raise InputError("the file is empty")
    suffix = path.suffix.lower()
    if suffix == ".hea":
        return path, "wfdb_record"
    with suppress(InputError, OSError):  # a signal file stands for its record
        if path in read_header(path.with_suffix(".hea")).files():
            return path.with_suffix(".hea"), "wfdb_record"
    for offset, signature, module in _SIGNATURES:
        if head.startswith(signature, offset) and (module != "mat" or b"MAT-file" in head[:20]):
            return path, module
    if path.name.lower().endswith((".xdfz", ".xdf.gz")):
        return path, "xdf"
    for signature, kind in _NOT_ECG.items():
        if head.startswith(signature):
            raise InputError(f"the file is {kind}")
    if _EDF_START.match(head):
        return path, "edf"
    start = head.decode(detect_encoding(head), "replace").lstrip()
    if start.startswith("<"):
        return path, "xml_file"
    if sum(letter < "\t" or "\r" < letter < " " for letter in start) <= len(start) // 100:
        return path, "text"
    if _BARE_DICOM.match(head):
        return path, "dicom"
    if _BIOPAC_START.match(head) or suffix == ".acq":
        return path, "biopac"
    if suffix in (".mat", ".scp"):  # their oldest versions have no signature
        return path, suffix[1:]
    if suffix in (".dat", ".xyz"):
        raise InputError(f"its WFDB header, {path.stem}.hea, is missing or does not describe it")
    raise InputError("this is not an ECG file of a known format, or its header is damaged")
