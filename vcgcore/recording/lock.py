"""Tells a recording that is being written from one whose writer died.

The writer holds an exclusive lock on an empty file beside the recording, and the system releases
it when the process ends. SQLite takes the lock, so it works on every system and between threads.
"""

import sqlite3
from contextlib import suppress
from pathlib import Path

from vcgcore.recording.database import beside, connect, is_busy
from vcgcore.recording.records import RecordingError

_PROBE_WAIT_S = 0.5  # outlasts another program's look at the lock


class WriterLock:
    def __init__(self, path: Path) -> None:
        self._file = beside(path, "-lock")
        with suppress(FileExistsError):
            self._file.touch(mode=0o600, exist_ok=False)
        self._connection = connect(self._file, "mode=rw", _PROBE_WAIT_S)
        try:
            self._connection.execute("PRAGMA journal_mode = OFF")
            self._connection.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            self._connection.close()
            if is_busy(error):
                raise RecordingError(f"{path} is being written by another VCG Monitor") from error
            raise

    def release(self) -> None:
        self._connection.close()
        with suppress(OSError):
            self._file.unlink()
