"""Writes a recording. Nothing reaches the file before `commit`, and a failed one loses nothing."""

import errno
import math
import operator
import os
import shutil
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import asdict
from pathlib import Path
from sqlite3 import Error as SqliteError
from typing import Self

import numpy as np

from vcgcore.alarms.types import AlarmLimits, AlarmLogEntry
from vcgcore.recording import coding, database
from vcgcore.recording.analysis_rows import AnalysisRows
from vcgcore.recording.database import FINISHED, Statement, beside, explained
from vcgcore.recording.lock import WriterLock
from vcgcore.recording.reader import Recording
from vcgcore.recording.records import (
    LIVE,
    AmplifierSeen,
    Discharged,
    Note,
    RecordingError,
    StandbyPeriod,
    TrueRate,
    info_fields,
    to_json,
)
from vcgcore.results import Output
from vcgcore.settings import Command, Settings
from vcgcore.stream import Block, DeviceKind, Gap, Patient, StreamInfo

# Each commit rewrites the growing last block: long enough to compress well, short enough for that.
_BLOCK_VALUES = 16384
_RESERVE_BYTES = 2**25  # more than a bed's waiting samples and results take once they are packed
_EARLIER_PART = """INSERT INTO gaps SELECT 0, first, ?2 FROM (SELECT coalesce(min(start), ?1) first
    FROM (SELECT start FROM blocks UNION ALL SELECT start FROM gaps)) WHERE first > 0"""

_OfThePatient = Note | AlarmLogEntry | AlarmLimits | Patient | StandbyPeriod | Discharged
Entry = Block | Gap | Output | Command | TrueRate | AmplifierSeen | _OfThePatient


def _meta(key: str, value: object) -> Statement:
    return "INSERT OR REPLACE INTO meta VALUES (?, ?)", (key, to_json(value))


def _storable(text: str) -> str:
    return text.encode(errors="replace").decode()


class RecordingWriter:
    """Get one from `create` or `reopen`. One thread at a time may use it."""

    def __init__(self, path: Path, lock: WriterLock, durable: bool) -> None:
        self.path = path
        self._lock = lock
        with Recording(path) as recording:
            self.n_samples = recording.n_samples
            self._rows = AnalysisRows(LIVE, recording.measure_keys())
            info = recording.info
        self._block_samples = max(1, _BLOCK_VALUES // len(info.channels or info.leads))
        self.durable = durable
        self._connect()
        self._pending: list[Statement] = []
        self._tail: list[Block] = []  # the pieces of the last block
        self._tail_start = self.n_samples
        self._gap: tuple[int, str] | None = None  # start and reason, while the stream ends in one
        self._committed_samples = self.n_samples
        self._closed = False

    @classmethod
    def create(
        cls,
        path: Path,
        info: StreamInfo,
        settings: Settings,
        *,
        kind: DeviceKind = DeviceKind.REPLAY,
        profile: str = "",
        durable: bool = True,
        identifier: str = "",
    ) -> Self:
        """Start a new file. `durable` makes each commit outlast a power cut, not only a kill."""
        with explained(path, "write"), ExitStack() as on_failure:
            database.refuse_existing(path)
            lock = WriterLock(path)
            on_failure.callback(lock.release)
            meta = {
                "identifier": identifier or str(uuid.uuid4()),
                "kind": kind.value,
                "stream": info_fields(info),
                "profile": profile,
                "patient": asdict(info.patient),
                "limits": asdict(AlarmLimits()),
                "written_at": time.time(),
                "finished": False,
                "true_rate_hz": None,
            }
            analysis = (
                "INSERT INTO analyses VALUES (?, 1, ?, '[]', '')",
                (LIVE, to_json(asdict(settings))),
            )
            database.create(path, [*(_meta(*item) for item in meta.items()), analysis])
            on_failure.callback(database.remove, path)
            writer = cls(path, lock, durable)
            on_failure.pop_all()
        return writer

    @classmethod
    def reopen(cls, path: Path, *, durable: bool = True, readmit: bool = False) -> Self:
        """Go on with a recording whose stay has not ended, or with `readmit`, undo its end."""
        Recording(path).close()  # a file that is none gets its message, and no lock beside it
        with explained(path, "write"), ExitStack() as on_failure:
            lock = WriterLock(path)
            on_failure.callback(lock.release)
            with Recording(path) as recording:
                if recording.discharged and not readmit:
                    raise RecordingError(f"{path} was finished, so it cannot be resumed")
            writer = cls(path, lock, durable)
            beside(path, FINISHED).unlink(missing_ok=True)
            # What is added may be of kinds that the release which began the file cannot read.
            writer._pending += [_meta("finished", False), (database.SET_VERSION, ())]
            writer._pending.append(("DELETE FROM meta WHERE key = 'discharged'", ()))
            on_failure.pop_all()
        return writer

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        self.close(finished=error_type is None)

    def add(self, entry: Entry) -> None:
        """Add samples or a gap to the stream's end, or anything else to its table."""
        if isinstance(entry, Block):
            self._add_block(entry)
        elif isinstance(entry, Gap):
            self._add_gap(entry)
        else:
            self._pending += self._statements(entry)

    def commit(self) -> None:
        """Write all that was added. After a RecordingError it is kept for the next attempt."""
        statements = list(self._pending)
        if self.n_samples > self._committed_samples:
            statements += [*self._tail_row(), _meta("written_at", time.time())]
        if statements:
            with explained(self.path, "write"):
                try:
                    database.execute_all(self._connection, statements)
                except SqliteError:
                    self._checkpoint()  # on a full disk, the log's space is the only space left
                    raise
        self._pending.clear()
        self._committed_samples = self.n_samples

    def close(self, finished: bool = True) -> None:
        """Commit and let go. A recording that is not finished can be resumed."""
        if self._closed:
            return
        self._closed = True
        self.release_reserve()
        try:
            if finished:
                self._pending += self._last_rows()
            self.commit()
        except RecordingError:
            if finished:  # else a discharged patient would be offered for resuming
                with suppress(OSError):
                    beside(self.path, FINISHED).touch(mode=0o600)
            raise
        finally:
            self._checkpoint()
            self._connection.close()
            self._lock.release()

    def reserve_room(self) -> None:
        """Set disk space aside, so that what waits on a full disk can be written at the end."""
        reserve = beside(self.path, "-reserve")
        with suppress(OSError), reserve.open("ab") as file:
            reserve.chmod(0o600)
            size = min(_RESERVE_BYTES, shutil.disk_usage(reserve.parent).free // 4)
            if sys.platform == "linux":
                os.posix_fallocate(file.fileno(), 0, size)
            else:
                file.write(bytes(max(0, size - file.tell())))

    def release_reserve(self) -> None:
        with suppress(OSError):
            beside(self.path, "-reserve").unlink()

    def save_rest(self, path: Path) -> None:
        """Put all that could not be committed into a new, finished recording of the same stay."""
        with explained(path, "write"):
            read = self._connection.execute
            head = [("INSERT INTO meta VALUES (?, ?)", row) for row in read("SELECT * FROM meta")]
            analysis = read("SELECT * FROM analyses WHERE id = ?", (LIVE,)).fetchone()
            head.append(("INSERT INTO analyses VALUES (?, ?, ?, ?, ?)", analysis))
            self._pending += self._rows.beats_before(math.inf)
            rest = [*self._pending, *self._tail_row(), *self._last_rows()]
            rest += [_meta("identifier", str(uuid.uuid4())), _meta("written_at", time.time())]
            rest.append((_EARLIER_PART, (self.n_samples, _storable(f"it is in {self.path.name}"))))
            database.create(path, [*head, *rest])
        self._pending.clear()
        self._committed_samples = self.n_samples

    def restore_if_deleted(self) -> bool:
        """Write the whole recording again if it has lost its name, and say whether it had.

        A deleted file lasts for as long as it is open. If another has taken the name, `path`
        changes. Windows lets nobody delete an open file.
        """
        with explained(self.path, "write"):
            found = database.inodes(self.path) if os.name == "posix" else self._inodes
            if found == self._inodes:
                return False
            folder = self.path.parent
            is_ours, log_is_ours = map(operator.eq, found, self._inodes)
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            pages = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
            if self._connection.execute(pages).fetchone()[0] > shutil.disk_usage(folder).free:
                raise OSError(errno.ENOSPC, "")
            taken = not is_ours and os.path.lexists(self.path)
            path = database.free_name(folder, self.path.stem) if taken else self.path

            def let_go() -> None:
                self._checkpoint()  # if it was only moved, that file is then whole too
                self._connection.close()
                self._lock.release()
                self.release_reserve()
                if is_ours:
                    path.unlink()
                if log_is_ours:  # it would be played into whatever file has the name now
                    for ending in ("-wal", "-shm"):
                        beside(self.path, ending).unlink(missing_ok=True)

            with database.draft_of(path, let_go) as draft:
                self._connection.backup(draft)
            self.path, self._lock = path, WriterLock(path)
            self._connect()
        return True

    def _connect(self) -> None:
        self._connection = database.open_for_writing(self.path, self.durable, locked=True)
        self._connection.execute("PRAGMA schema_version")  # which opens the log
        self._inodes = database.inodes(self.path)

    def _last_rows(self) -> list[Statement]:
        return [*self._rows.beats_before(math.inf), _meta("finished", True)]

    def _checkpoint(self) -> None:
        with suppress(SqliteError):
            mode = "TRUNCATE" if self._closed else "PASSIVE"
            self._connection.execute(f"PRAGMA wal_checkpoint({mode})")

    def _statements(self, entry: Entry) -> Iterator[Statement]:
        match entry:
            case Output():
                yield from self._rows.output(entry)
            case Patient():
                yield _meta("patient", asdict(entry))
            case AlarmLimits():
                yield _meta("limits", asdict(entry))
            case StandbyPeriod():
                yield _meta(f"standby {entry.start_s}", asdict(entry))
            case AmplifierSeen(sighting):
                yield _meta("amplifier_seen", sighting)
            case Discharged(by_a_person):
                yield _meta("discharged", by_a_person)
            case TrueRate(rate_hz):
                yield _meta("true_rate_hz", rate_hz)
            case Note(time_s, text):
                yield "INSERT INTO notes VALUES (NULL, ?, ?)", (float(time_s), _storable(text))
            case AlarmLogEntry(time_s, action, text, kind, priority):
                yield (
                    "INSERT INTO alarms VALUES (NULL, ?, ?, ?, ?, ?)",
                    (float(time_s), action, _storable(text), kind, priority),
                )
            case _ if isinstance(entry, Command):
                yield self._rows.command(entry)
            case _:
                raise TypeError(f"a recording cannot hold a {type(entry).__name__}")

    def _add_block(self, block: Block) -> None:
        if self._gap and len(block.values):
            self._close_tail()
        done = 0
        while done < len(block.values):
            piece = slice(done, done + self._tail_start + self._block_samples - self.n_samples)
            values = block.values[piece]
            self._tail.append(Block(values, None if block.off is None else block.off[piece]))
            done += len(values)
            self.n_samples += len(values)
            if self.n_samples - self._tail_start == self._block_samples:
                self._close_tail()

    def _add_gap(self, gap: Gap) -> None:
        if gap.n_samples <= 0:
            return
        if not self._gap or self._gap[1] != gap.reason:
            self._close_tail()
            self._gap = self.n_samples, gap.reason
        self.n_samples += int(gap.n_samples)

    def _close_tail(self) -> None:
        self._pending += self._tail_row()
        self._tail, self._gap, self._tail_start = [], None, self.n_samples

    def _tail_row(self) -> Iterator[Statement]:
        if self._gap:
            start, reason = self._gap
            row = (start, self.n_samples, _storable(reason))
            yield "INSERT OR REPLACE INTO gaps VALUES (?, ?, ?)", row
        elif self._tail:
            block = joined(self._tail)
            self._tail = [block]
            off = None if block.off is None else coding.encode_flags(block.off)
            yield (
                "INSERT OR REPLACE INTO blocks VALUES (?, ?, ?, ?)",
                (self._tail_start, self.n_samples, off, coding.encode_samples(block.values)),
            )


def joined(blocks: list[Block]) -> Block:
    """Consecutive blocks as one."""
    values = np.concatenate([block.values for block in blocks])
    if all(block.off is None for block in blocks):
        return Block(values)
    flags = [np.zeros(b.values.shape, bool) if b.off is None else b.off for b in blocks]
    return Block(values, np.concatenate(flags))
