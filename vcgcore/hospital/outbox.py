"""Messages that have not been acknowledged, in one SQLite file for all of a user's beds.

A message is complete when it is put here, so nothing that happens later changes whom it is about.
"""

import json
import sqlite3
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import astuple, dataclass, field, fields
from pathlib import Path
from typing import Self

from vcgcore.errors import VcgError
from vcgcore.folders import hospital_folder
from vcgcore.hospital import pcd

FORMAT_VERSION = 1
LONGEST_CLAIM_S = 60.0
REFUSED = "Refused: "  # begins the reason of a message that the receiver would not take

_BUSY_WAIT_S = 2.0
_FORGET_ALERTS_AFTER_S = 30 * 86400.0
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS messages (
    number INTEGER PRIMARY KEY, identifier TEXT UNIQUE, address TEXT, stay TEXT, identity TEXT,
    alert TEXT, summary TEXT, text TEXT, made_at REAL, parked TEXT, correction TEXT);
CREATE INDEX IF NOT EXISTS turns ON messages (address, parked, alert = '', number);
CREATE TABLE IF NOT EXISTS claims (stay TEXT PRIMARY KEY, holder TEXT, until REAL);
CREATE TABLE IF NOT EXISTS alerts (stay TEXT PRIMARY KEY, saved BLOB, saved_at REAL);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


class OutboxError(VcgError):
    """The outbox cannot be read or written."""


@dataclass(frozen=True, kw_only=True)
class Message:
    identifier: str  # MSH-10
    address: str
    stay: str  # the identifier of the patient's recording
    identity: str  # PID-3
    alert: str = ""  # the identifier of the alert's first message; empty for observations
    summary: str
    text: str
    made_at: float = field(default_factory=time.time)
    parked: str = ""  # why it is not sent until someone says so
    correction: str = ""  # its PID and PV1 as they would be now, if the identity has changed


_COLUMNS = [column.name for column in fields(Message)]
_SELECT = f"SELECT {', '.join(_COLUMNS)} FROM messages"
_STRANDED = "WHERE parked != '' OR address != ?"


class Outbox:
    """Any thread may use it. It opens when first used, and again after a failure."""

    def __init__(self, *, on_disk: bool = True) -> None:
        self._on_disk = on_disk
        self._connection: sqlite3.Connection | None = None
        self._mutex = threading.Lock()
        self.damaged_copy: Path | None = None  # where a file that could not be read was put

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._mutex:
            self._disconnect()

    def put(self, messages: Iterable[Message], alerts: tuple[str, bytes] | None = None) -> None:
        """`alerts` is a stay and its open alerts after these messages, for `open_alerts`."""
        insert = f"INSERT OR IGNORE INTO messages VALUES (NULL{', ?' * len(_COLUMNS)})"
        with self._writing() as db:
            db.executemany(insert, map(astuple, messages))
            if alerts:
                now = time.time()
                db.execute("REPLACE INTO alerts VALUES (?, ?, ?)", (*alerts, now))
                stale = "DELETE FROM alerts WHERE saved_at < ? OR length(saved) = 0"
                db.execute(stale, (now - _FORGET_ALERTS_AFTER_S,))

    def open_alerts(self, stay: str) -> bytes:
        with self._reading() as db:
            row = db.execute("SELECT saved FROM alerts WHERE stay = ?", (stay,)).fetchone()
        return bytes(row[0]) if row else b""

    def first(
        self, address: str, holder: str, *, alerts: bool, skip: int = 0, resting: Iterable[str] = ()
    ) -> Message | None:
        """The oldest alert or observation that waits, in a stay that no other bed has claimed.

        The holder's own alerts go before those that other patients left behind. No message of a
        `resting` alert is given, so that its end cannot overtake its start.
        """
        now = time.time()
        query = f"""{_SELECT} WHERE address = ? AND parked = '' AND (alert = '') = ?
            AND stay NOT IN (SELECT stay FROM claims WHERE holder != ? AND until BETWEEN ? AND ?)
            AND alert NOT IN (SELECT value FROM json_each(?))
            ORDER BY {"stay != ?3," * alerts} number LIMIT 1 OFFSET ?"""
        with self._reading() as db:
            given = (address, not alerts, holder, now, now + LONGEST_CLAIM_S)
            found = db.execute(query, (*given, json.dumps(list(resting)), skip))
            return next(_messages(found), None)

    def claim(self, message: Message, holder: str, for_s: float) -> bool:
        """Keep other beds off its stay, so that the stay's messages go once and in order."""
        now = time.time()
        with self._writing() as db:
            lapsed = "DELETE FROM claims WHERE holder = ? OR until NOT BETWEEN ? AND ?"
            db.execute(lapsed, (holder, now, now + LONGEST_CLAIM_S))
            claim = """INSERT OR IGNORE INTO claims
                SELECT stay, ?, ? FROM messages WHERE identifier = ? AND parked = ''"""
            return bool(db.execute(claim, (holder, now + for_s, message.identifier)).rowcount)

    def release(self, holder: str) -> None:
        with self._writing() as db:
            db.execute("DELETE FROM claims WHERE holder = ?", (holder,))

    def remove(self, messages: Iterable[Message]) -> None:
        with self._writing() as db:
            gone = [(message.identifier,) for message in messages]
            db.executemany("DELETE FROM messages WHERE identifier = ?", gone)

    def park(self, message: Message, reason: str) -> None:
        with self._writing() as db:
            park = "UPDATE messages SET parked = ? WHERE identifier = ?"
            db.execute(park, (reason, message.identifier))

    def park_misaddressed(self, stay: str, context: pcd.Context) -> None:
        """Only a person knows if an identifier was corrected, or another patient took the bed.

        An alert that the receiver already knows must still be ended under its old identifier.
        """
        correction = context.patient_segments if context.identity else ""
        with self._writing() as db:
            db.execute(
                """UPDATE messages SET correction = ?,
                    parked = 'The patient identifier was changed while it waited'
                WHERE stay = ? AND identity NOT IN (?, '')
                    AND (alert = '' OR alert IN (SELECT identifier FROM messages))""",
                (correction, stay, str(context.identity)),
            )

    def send_again(self, messages: Iterable[Message], address: str, *, corrected: bool) -> None:
        with self._writing() as db:
            for message in messages:
                identifier, text, identity = message.identifier, message.text, message.identity
                if corrected and message.correction:
                    identifier = pcd.new_identifier()
                    text = pcd.readdressed(text, message.correction, identifier)
                    identity = message.correction.split("|")[3]
                db.execute(
                    """UPDATE messages SET parked = '', correction = '', address = ?,
                        identifier = ?, text = ?, identity = ? WHERE identifier = ?""",
                    (address, identifier, text, identity, message.identifier),
                )

    def parked(self, address: str) -> int:
        query = "SELECT count(*) FROM messages WHERE address = ? AND parked > ''"
        with self._reading() as db:
            return int(db.execute(query, (address,)).fetchone()[0])

    def alert_refusal(self, address: str, stay: str) -> str:
        """Why the newest of a stay's refused alerts was refused; empty if none is parked."""
        query = f"""SELECT parked FROM messages WHERE address = ? AND stay = ? AND alert != ''
            AND parked LIKE '{REFUSED}%' ORDER BY number DESC LIMIT 1"""
        with self._reading() as db:
            return "".join(row[0] for row in db.execute(query, (address, stay)))

    def waiting(self, address: str) -> int:
        query = "SELECT count(*) FROM messages WHERE address = ? AND parked = ''"
        with self._reading() as db:
            return int(db.execute(query, (address,)).fetchone()[0])

    def count_stranded(self, address: str) -> int:
        with self._reading() as db:
            return int(
                db.execute(f"SELECT count(*) FROM messages {_STRANDED}", (address,)).fetchone()[0]
            )

    def stranded(self, address: str, at_most: int = -1) -> list[Message]:
        """Oldest first: those that are parked, or wait for another receiver than this."""
        query = f"{_SELECT} {_STRANDED} ORDER BY number LIMIT ?"
        with self._reading() as db:
            return list(_messages(db.execute(query, (address, at_most))))

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        with self._reading() as db, db:
            db.execute("BEGIN IMMEDIATE")
            yield db

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        with self._mutex:
            try:
                yield self._connection or self._connect()
            except (sqlite3.Error, OSError) as error:
                if self._on_disk:
                    self._disconnect()
                    self._set_aside_if_damaged(error)
                raise OutboxError(str(getattr(error, "strerror", error))) from error

    def _connect(self) -> sqlite3.Connection:
        if self._on_disk:
            with suppress(FileExistsError):
                _path().touch(mode=0o600, exist_ok=False)
        self._connection = db = sqlite3.connect(
            _path() if self._on_disk else ":memory:",
            _BUSY_WAIT_S,
            isolation_level=None,
            check_same_thread=False,
        )
        version = db.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            raise sqlite3.NotSupportedError("the outbox was made by a newer VCG Monitor")
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "secure_delete = ON"):
            db.execute(f"PRAGMA {pragma}")
        if not version:
            db.executescript(_SCHEMA)
        return db

    def _disconnect(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None

    def _set_aside_if_damaged(self, error: Exception) -> None:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            with suppress(OSError):
                name = f"damaged-{time.strftime('%Y%m%d-%H%M%S')}.sqlite"
                self.damaged_copy = _path().rename(_path().with_name(name))


def _path() -> Path:
    return hospital_folder() / "outbox.sqlite"


def _messages(rows: Iterable[tuple[object, ...]]) -> Iterator[Message]:
    for row in rows:
        yield Message(**dict(zip(_COLUMNS, row, strict=True)))  # type: ignore[arg-type]
