"""Writes a recording. Nothing reaches the file before `commit`, and a failed one loses nothing."""

import math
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
from vcgcore.recording.database import Statement, explained
from vcgcore.recording.lock import WriterLock
from vcgcore.recording.reader import Recording
from vcgcore.recording.records import (
    LIVE,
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

_Fact = Note | AlarmLogEntry | AlarmLimits | Patient | StandbyPeriod | TrueRate
Entry = Block | Gap | Output | Command | _Fact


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
        self._connection = database.open_for_writing(path, durable, locked=True)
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
        """Go on with a recording whose writer died, or with `readmit`, one that was finished."""
        Recording(path).close()  # a file that is none gets its message, and no lock beside it
        with explained(path, "write"), ExitStack() as on_failure:
            lock = WriterLock(path)
            on_failure.callback(lock.release)
            with Recording(path) as recording:
                if recording.finished and not readmit:
                    raise RecordingError(f"{path} was finished, so it cannot be resumed")
            writer = cls(path, lock, durable)
            # What is added may be of kinds that the release which began the file cannot read.
            writer._pending += [_meta("finished", False), (database.SET_VERSION, ())]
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
        try:
            if finished:
                self._pending += [*self._rows.beats_before(math.inf), _meta("finished", True)]
            self.commit()
        finally:
            self._checkpoint()
            self._connection.close()
            self._lock.release()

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
