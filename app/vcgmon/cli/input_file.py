"""Opens a command's input, so that warnings are printed and every error names the file."""

import argparse
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from vcgcore.errors import InputError
from vcgcore.formats import open_signal
from vcgcore.recording import Recording
from vcgcore.settings import Settings
from vcgcore.stream import SignalFile
from vcgmon import complain
from vcgmon.cli.file_options import file_options


@contextmanager
def input_file(path: Path, args: argparse.Namespace) -> Iterator[SignalFile]:
    """Warnings follow the work: an error is the only line."""
    with closing(open_signal(path, file_options(args))) as file:
        try:
            yield file
        except InputError as error:
            if str(error).startswith(str(path)):
                raise
            raise InputError("; ".join((f"{path}: {error}", *file.info.warnings))) from error
        for warning in file.info.warnings:
            complain(f"warning: {path}: {warning}")


def own_settings(file: SignalFile) -> Settings:
    """A recording's settings, or the defaults for the patient that a file names."""
    if isinstance(file, Recording):
        return file.settings()
    patient = file.info.patient
    return Settings(sex=patient.sex, age_years=patient.age_years).for_stream(file.info)
