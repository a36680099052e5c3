"""Where a session's recording goes when the user names no file."""

import uuid
from datetime import datetime
from itertools import count
from pathlib import Path

from vcgcore.recording import SUFFIX, database
from vcgcore.recording.lock import is_being_written
from vcgmon.folders import recordings_folder


def new_recording_path() -> Path:
    """A free name in the user's folder: the date and time, and nothing about the patient."""
    stem, folder = f"{datetime.now():%Y-%m-%d_%H%M%S}", recordings_folder()
    names = (f"{stem}{f'_{number}' * (number > 1)}{SUFFIX}" for number in count(1))
    return next(folder / name for name in names if not (folder / name).exists())


def temporary_recording_path() -> Path:
    """A name for a replay's recording. Those that a killed program left behind are cleared."""
    folder = recordings_folder().with_name("temporary")
    folder.mkdir(mode=0o700, exist_ok=True)
    for path in folder.glob(f"*{SUFFIX}"):
        if not is_being_written(path):
            database.remove(path)
            database.beside(path, "-lock").unlink(missing_ok=True)
    return folder / f"{uuid.uuid4().hex}{SUFFIX}"
