"""Where a session's recording goes when the user names no file."""

import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from vcgcore.folders import recordings_folder
from vcgcore.recording import SUFFIX
from vcgcore.recording.database import free_name, is_being_written, refuse_network
from vcgcore.recording.network import on_network

_LONGEST_NAME = 50  # characters of up to four bytes each
_TEMPORARY = "tmp"
_RESTARTED_WITHIN_S = 120.0


def new_recording_path() -> Path:
    """A free name in the user's folder: the date and time, and nothing about the patient."""
    path = free_name(recordings_folder(), f"{datetime.now():%Y-%m-%d_%H%M%S}")
    refuse_network(path, "set VCGMON_HOME to a folder on this computer")
    return path


def temporary_recording_path(name: str) -> Path:
    """For a replay, in a folder of its own. Those that a killed program left are cleared."""
    parent = recordings_folder().with_name("temporary")
    parent.mkdir(mode=0o700, exist_ok=True)
    for path in list(parent.glob(f"*/*{SUFFIX}")):
        with suppress(OSError):
            written_at = max(file.stat().st_mtime for file in path.parent.iterdir())
            if time.time() - written_at > _RESTARTED_WITHIN_S and not is_being_written(path):
                remove_temporary_recording(path)
    folder = tempfile.mkdtemp(prefix=_TEMPORARY, dir=None if on_network(parent) else parent)
    return Path(folder, f"{name[:_LONGEST_NAME]}{SUFFIX}")


def rescue_folders() -> Iterator[Path]:
    """Where to try to save what a recording's own disk has no room for, the best first."""
    for folder in (recordings_folder, tempfile.gettempdir):
        with suppress(OSError):
            yield Path(folder())


def remove_temporary_recording(path: Path) -> None:
    if path.parent.name.startswith(_TEMPORARY):
        shutil.rmtree(path.parent, ignore_errors=True)
