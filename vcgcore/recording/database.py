"""The SQLite file behind a recording: its schema, and how it is made and opened."""

import errno
import os
import sqlite3
import struct
import tempfile
import threading
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Self

from vcgcore.errors import SettingsError
from vcgcore.recording.network import on_network, sqlite_uri
from vcgcore.recording.records import RecordingError

SUFFIX = ".vcgrec"
FORMAT_VERSION = 2  # has the tables of 1, with standbys and more kinds of events and alarms
SET_VERSION = f"PRAGMA user_version = {FORMAT_VERSION}"
APPLICATION_ID = int.from_bytes(b"VCGR", "big")
BUSY_TIMEOUT_S = 5.0
FINISHED = "-finished"  # an empty file, where a full disk kept that fact out of the recording

Statement = tuple[str, tuple[object, ...]]

_SCHEMA = f"""
PRAGMA page_size = 8192;
PRAGMA synchronous = OFF;
PRAGMA application_id = {APPLICATION_ID};
{SET_VERSION};
BEGIN;
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE blocks (start INTEGER PRIMARY KEY, stop INTEGER NOT NULL, off BLOB, samples BLOB);
CREATE TABLE gaps (start INTEGER PRIMARY KEY, stop INTEGER NOT NULL, reason TEXT NOT NULL);
CREATE TABLE notes (id INTEGER PRIMARY KEY, time_s REAL NOT NULL, text TEXT NOT NULL);
CREATE TABLE alarms (id INTEGER PRIMARY KEY, time_s REAL NOT NULL, action TEXT NOT NULL,
    text TEXT NOT NULL, kind TEXT, priority INTEGER);
CREATE TABLE edits (id INTEGER PRIMARY KEY, undone INTEGER NOT NULL, edit TEXT NOT NULL);
CREATE TABLE analyses (id INTEGER PRIMARY KEY AUTOINCREMENT, complete INTEGER NOT NULL,
    settings TEXT NOT NULL, measures TEXT NOT NULL, label TEXT NOT NULL);
CREATE TABLE commands (id INTEGER PRIMARY KEY, analysis INTEGER NOT NULL, kind TEXT NOT NULL,
    details TEXT NOT NULL);
CREATE TABLE trends (analysis INTEGER, start_s REAL, end_s REAL NOT NULL, reference_s REAL,
    gap_reason TEXT NOT NULL, caution TEXT NOT NULL, measures BLOB NOT NULL,
    PRIMARY KEY (analysis, start_s));
CREATE TABLE averages (analysis INTEGER, start_s REAL, memory TEXT NOT NULL, details TEXT,
    samples BLOB, PRIMARY KEY (analysis, start_s));
CREATE TABLE reference_beats (analysis INTEGER, from_s REAL, details TEXT NOT NULL,
    samples BLOB NOT NULL, PRIMARY KEY (analysis, from_s));
CREATE TABLE beats (analysis INTEGER, last_s REAL, beats BLOB NOT NULL,
    PRIMARY KEY (analysis, last_s));
CREATE TABLE events (analysis INTEGER, kind TEXT, start_s REAL, end_s REAL,
    detected_s REAL NOT NULL, text TEXT NOT NULL, details TEXT NOT NULL,
    PRIMARY KEY (analysis, kind, start_s));
COMMIT;
"""

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_DAMAGE = (zlib.error, struct.error, ValueError, LookupError, TypeError, SettingsError)


@contextmanager
def explained(path: Path, action: str = "read") -> Iterator[None]:
    """Turn whatever a bad file or disk raises into a RecordingError that names the cause."""
    try:
        yield
    except OSError as error:
        cause = "the disk is full" if error.errno in _NO_ROOM else error.strerror
        raise RecordingError(f"cannot {action} {path}: {cause}") from error
    except sqlite3.DatabaseError as error:
        raise RecordingError(_explain(path, action, error)) from error
    except _DAMAGE as error:
        if action != "read":
            raise
        raise RecordingError(f"{path} is damaged: {error}") from error


def _explain(path: Path, action: str, error: sqlite3.DatabaseError) -> str:
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF
    if isinstance(error, sqlite3.ProgrammingError):
        return f"cannot {action} {path}: it has been closed"
    if code == sqlite3.SQLITE_NOTADB:
        return f"{path} is not a VCG Monitor recording, or its start is damaged"
    if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_ERROR):
        return f"{path} is damaged or cut short: {error}"
    cause = {
        sqlite3.SQLITE_FULL: "the disk is full",
        sqlite3.SQLITE_IOERR: "the disk is full or failing",
        sqlite3.SQLITE_BUSY: "another program holds it locked",
        sqlite3.SQLITE_READONLY: "it is read-only",
        sqlite3.SQLITE_CANTOPEN: "its folder is missing, full or forbidden",
    }.get(code, str(error))
    return f"cannot {action} {path}: {cause}"


def beside(path: Path, ending: str) -> Path:
    """One of the recording's companions: `-wal`, `-shm`, `-lock`, `-reserve` or FINISHED."""
    return Path(f"{path.resolve()}{ending}")


def connect(path: Path, options: str, timeout_s: float = BUSY_TIMEOUT_S) -> sqlite3.Connection:
    return sqlite3.connect(
        f"{sqlite_uri(path.resolve())}?{options}",
        uri=True,
        timeout=timeout_s,
        isolation_level=None,
        check_same_thread=False,
    )


def is_busy(error: sqlite3.Error) -> bool:
    return error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY


def is_being_written(path: Path) -> bool:
    """Whether a writer holds its `lock.WriterLock`."""
    try:
        with closing(connect(beside(path, "-lock"), "mode=ro", 0.0)) as connection:
            connection.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return is_busy(error)
    return False


def refuse_network(path: Path, remedy: str) -> None:
    """For a live recording. SQLite's log needs memory that two computers cannot share."""
    if on_network(path):
        raise RecordingError(
            f"{path.absolute().parent} is a network folder, where a lost connection or a "
            f"reader on another computer could damage a live recording: {remedy}"
        )


def refuse_existing(path: Path) -> None:
    """Raise unless a new recording can have this name."""
    if os.path.lexists(path):
        raise RecordingError(f"{path} already exists, and is never overwritten: choose a new name")
    if not path.parent.is_dir():
        raise RecordingError(f"cannot write {path}: there is no folder {path.parent}")


def create(path: Path, statements: Iterable[Statement]) -> None:
    """Make a new recording's file, whole or not at all."""
    with draft_of(path) as connection:
        connection.executescript(_SCHEMA)
        execute_all(connection, statements)


@contextmanager
def draft_of(
    path: Path, make_way: Callable[[], None] | None = None
) -> Iterator[sqlite3.Connection]:
    """Fill a file under another name and then move it, so that a kill leaves all or nothing.

    `make_way` is called just before the move, and may free the name.
    """
    # mkstemp makes it owner-only, and SQLite gives -wal and -shm the same mode.
    descriptor, draft = tempfile.mkstemp(prefix=".", suffix=".part", dir=path.parent)
    try:
        with closing(connect(Path(draft), "mode=rw")) as connection:
            yield connection
            connection.execute("PRAGMA journal_mode = WAL")
        os.fsync(descriptor)
        os.close(descriptor)
        descriptor = -1
        if make_way:
            make_way()
        refuse_existing(path)
        for ending in ("-wal", "-shm", FINISHED):
            # SQLite would play the log of a deleted namesake into the new file.
            beside(path, ending).unlink(missing_ok=True)
        _move_without_replacing(Path(draft), path)
    finally:
        if descriptor >= 0:
            os.close(descriptor)
        Path(draft).unlink(missing_ok=True)


def free_name(folder: Path, stem: str) -> Path:
    """A recording's name that is not taken: the stem, numbered if need be."""
    names = (f"{stem}{f'_{number}' * (number > 1)}{SUFFIX}" for number in count(1))
    return next(folder / name for name in names if not os.path.lexists(folder / name))


def inodes(path: Path) -> tuple[int | None, ...]:
    """Which files now have the names of a recording and of its log. None where there is none."""
    found: list[int | None] = []
    for file in (path, beside(path, "-wal")):
        try:
            found.append(file.stat().st_ino)
        except (FileNotFoundError, NotADirectoryError):
            found.append(None)
    return tuple(found)


def _move_without_replacing(draft: Path, path: Path) -> None:
    try:
        os.link(draft, path)
    except OSError:  # FAT and some network disks have no links
        path.touch(mode=0o600, exist_ok=False)
        draft.replace(path)


def remove(path: Path) -> None:
    for file in (beside(path, "-wal"), beside(path, "-shm"), path):
        with suppress(OSError):
            file.unlink()


def execute_all(connection: sqlite3.Connection, statements: Iterable[Statement]) -> None:
    """All of them, or none."""
    connection.execute("BEGIN IMMEDIATE")
    try:
        for sql, parameters in statements:
            connection.execute(sql, parameters)
        connection.execute("COMMIT")
    finally:
        if connection.in_transaction:
            connection.execute("ROLLBACK")


def open_for_reading(path: Path) -> sqlite3.Connection:
    if not path.is_file():
        raise RecordingError(f"{path} is a folder" if path.is_dir() else f"{path}: no such file")
    if not os.access(path, os.R_OK):
        raise RecordingError(f"cannot read {path}: a recording is readable by its owner alone")
    if on_network(path) and is_being_written(path) and beside(path, "-shm").exists():
        # The writer is on another computer, and must not have the log's index written over.
        return _checked(path, "mode=ro&readonly_shm=1")
    if _has_log(path):
        # A connection that could write would fold the log into the file when it closed.
        return _checked(path, "mode=ro")
    if os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK):
        # This one, unlike a read-only one, clears -wal and -shm away again.
        with suppress(sqlite3.OperationalError):  # a full disk has no room for them
            return _checked(path, "mode=rw")
    return _checked(path, "mode=ro&immutable=1")


def open_for_writing(
    path: Path, durable: bool = True, *, locked: bool = False
) -> sqlite3.Connection:
    """`locked`: the caller holds the writer's lock."""
    if not locked and on_network(path) and is_being_written(path):
        raise RecordingError(
            f"{path} is still being recorded on another computer: edit it there, or once it is "
            "finished"
        )
    with explained(path):
        open_for_reading(path).close()  # refuse a newer or foreign file before touching it
    connection = connect(path, "mode=rw")
    try:
        connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
        connection.execute(f"PRAGMA fullfsync = {durable:d}")  # macOS's fsync stops at the cache
        connection.execute("PRAGMA wal_autocheckpoint = 128")  # the file alone is seconds behind
        connection.execute(f"PRAGMA journal_size_limit = {2**24}")
        connection.execute("PRAGMA trusted_schema = OFF")
    except BaseException:
        connection.close()
        raise
    return connection


def _has_log(path: Path) -> bool:
    try:
        return beside(path, "-wal").stat().st_size > 0
    except FileNotFoundError:
        return False


def _checked(path: Path, options: str) -> sqlite3.Connection:
    connection = connect(path, options)
    try:
        connection.execute("PRAGMA query_only = ON")
        connection.execute("PRAGMA trusted_schema = OFF")
        if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            what = "not a VCG Monitor recording" if path.stat().st_size else "empty"
            raise RecordingError(f"{path} is {what}")
        version = connection.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            raise RecordingError(
                f"{path} was made by a newer VCG Monitor (format {version}; this one reads up to "
                f"{FORMAT_VERSION}): update the program to open it"
            )
    except BaseException:
        connection.close()
        raise
    return connection


class SharedConnection:
    """One connection, which threads use in turn."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._mutex = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._mutex:
            self._connection.close()
