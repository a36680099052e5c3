"""Reads the facts and the samples of a recording, also while it is being written."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.recording import coding, database
from vcgcore.recording.database import FINISHED, explained
from vcgcore.recording.records import (
    RecordingError,
    from_fields,
    info_from_fields,
    wrong_rate_warning,
)
from vcgcore.stream import Block, DeviceKind, Gap, Patient, StreamInfo

PAGE_ROWS = 64  # long reads go in pages, so that no query holds the log open or memory high
_RATE_KNOWN_AFTER_S = 120.0
_CLOCK_SLACK_S = 2.0
_DAY_S = 86400
# No stay is resumed after a week. Longer gaps are believed only if the clock bears them out.
_UNPROVEN_GAPS_S = 8 * _DAY_S
_LONGEST_RECORDING_S = 400 * _DAY_S
_LAST_ROW_FROM = "coalesce((SELECT max(start) FROM {} WHERE start <= ?1), 0)"


class RecordedSignal(database.SharedConnection):
    """A `.vcgrec` file as a SignalFile. Opening one checks it, and raises RecordingError."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        with explained(self.path):
            super().__init__(database.open_for_reading(self.path))
        try:
            with explained(self.path):
                self._info = info = info_from_fields(self._meta("stream"), self.patient)
                self.kind = DeviceKind(self._meta("kind"))
                self.identifier: str = self._meta("identifier")
                self.profile: str = self._meta("profile")  # the amplifier's set-up, as JSON
                self._refuse_impossible_length()
                if true_hz := self._true_rate_hz():
                    warning = wrong_rate_warning(info.rate_hz, true_hz)
                    self._info = replace(info, warnings=(warning, *info.warnings))
        except RecordingError:
            self.close()
            raise

    @property
    def info(self) -> StreamInfo:
        if (patient := self.patient) != self._info.patient:
            self._info = replace(self._info, patient=patient)
        return self._info

    @property
    def patient(self) -> Patient:
        with explained(self.path):
            return from_fields(Patient, self._meta("patient"))

    @property
    def n_samples(self) -> int:
        """The length of the time axis, gaps included."""
        last = "coalesce((SELECT stop FROM {} ORDER BY start DESC LIMIT 1), 0)"
        with explained(self.path):
            return int(
                self._rows(f"SELECT max({last.format('blocks')}, {last.format('gaps')})")[0][0]
            )

    @property
    def duration_s(self) -> float:
        return self.n_samples / self._info.rate_hz

    @property
    def finished(self) -> bool:
        """Whether it was closed in good order."""
        return bool(self._meta("finished")) or database.beside(self.path, FINISHED).exists()

    @property
    def discharged(self) -> bool:
        """Whether it is finished, and not merely by a shutdown."""
        said = self._rows("SELECT value FROM meta WHERE key = 'discharged'")
        return self.finished and said != [("false",)]

    @property
    def is_being_written(self) -> bool:
        return database.is_being_written(self.path)

    @property
    def written_at(self) -> float:
        """The POSIX time at which the last samples were written."""
        return float(self._meta("written_at"))

    def read_uv(self, start: int, stop: int) -> Floats:
        """(samples, leads) in microvolts, NaN in gaps and where a lead is off."""
        start = max(0, start)
        stop = max(start, min(stop, self.n_samples))
        leads_uv = np.full((stop - start, len(self._info.leads)), np.nan)
        row = 0
        with explained(self.path):
            for item in self.stream(start, stop):
                if isinstance(item, Block):
                    leads_uv[row : row + len(item.values)] = self._info.leads_uv(item)
                row += len(item.values) if isinstance(item, Block) else item.n_samples
        return leads_uv

    def gaps(self, start: int = 0, stop: int | None = None) -> list[tuple[int, Gap]]:
        """Each gap's first sample and extent, cut to a range of samples."""
        start, stop = int(start), self.n_samples if stop is None else int(stop)
        rows = self._rows(
            "SELECT max(start, ?1), min(stop, ?2), reason FROM gaps WHERE start < ?2 AND stop > ?1"
            f" AND start >= {_LAST_ROW_FROM.format('gaps')} ORDER BY start",
            start,
            stop,
        )
        return [(first, Gap(end - first, reason)) for first, end, reason in rows if end > first]

    def stream(self, start: int = 0, stop: int | None = None) -> Iterator[Block | Gap]:
        """The raw channels and gaps as the device gave them, in other block sizes."""
        stop = self.n_samples if stop is None else min(stop, self.n_samples)
        position = start
        for gap_start, gap in [*self.gaps(start, stop), (stop, None)]:
            for _, block in self._blocks(position, gap_start):
                position += len(block.values)
                yield block
            if position < gap_start:
                raise RecordingError(f"{self.path} is damaged: samples are missing from it")
            if gap:
                position += gap.n_samples
                yield gap

    def _refuse_impossible_length(self) -> None:
        """A gap takes no room, so a damaged file can claim one that would take years to analyse."""
        info = self._info
        lost = self._rows("SELECT total(abs(stop - start)) FROM gaps")[0][0]
        clock_s = self.written_at - info.start_time.timestamp() if info.start_time else 0.0
        for what, n_samples, longest_s in (
            ("gaps", lost, min(max(_UNPROVEN_GAPS_S, 2 * clock_s), _LONGEST_RECORDING_S)),
            ("a length", self.n_samples, _LONGEST_RECORDING_S),
        ):
            if n_samples > longest_s * info.rate_hz:
                days = n_samples / info.rate_hz / _DAY_S
                raise ValueError(f"it claims {what} of {n_samples:.0f} samples, or {days:.0f} days")

    def _true_rate_hz(self) -> float | None:
        """Where it is not the stated one. The first release kept only the first and last times."""
        if stored := self._rows("SELECT value FROM meta WHERE key = 'true_rate_hz'"):
            return float(json.loads(stored[0][0]) or 0) or None
        rate_hz, start = self._info.rate_hz, self._info.start_time
        if self.kind is not DeviceKind.LIVE or start is None:
            return None
        lost = self._rows("SELECT total(stop - start) FROM gaps")[0][0]
        flowed_s = self.written_at - start.timestamp() - lost / rate_hz
        if flowed_s < _RATE_KNOWN_AFTER_S:
            return None
        true_hz = (self.n_samples - lost) / flowed_s
        wrong = abs(true_hz / rate_hz - 1) > 0.015 + _CLOCK_SLACK_S / flowed_s
        return float(f"{true_hz:.3g}") if wrong and 0.2 < true_hz / rate_hz < 5 else None

    def _rows(self, sql: str, *parameters: object) -> list[Any]:
        with self._mutex, explained(self.path):
            return self._connection.execute(sql, parameters).fetchall()

    def _meta(self, key: str) -> Any:
        with explained(self.path):
            return json.loads(self._rows("SELECT value FROM meta WHERE key = ?", key)[0][0])

    def _blocks(self, start: int, stop: int) -> Iterator[tuple[int, Block]]:
        start, stop = int(start), int(stop)
        width = len(self._info.channels or self._info.leads)
        while start < stop and (
            rows := self._rows(
                "SELECT start, stop, off, samples FROM blocks WHERE start < ?2 AND stop > ?1"
                f" AND start >= {_LAST_ROW_FROM.format('blocks')} ORDER BY start LIMIT ?3",
                start,
                stop,
                PAGE_ROWS,
            )
        ):
            for first, end, off, samples in rows:
                with explained(self.path):
                    values = coding.decode_samples(samples).reshape(end - first, width)
                    flags = None if off is None else coding.decode_flags(off, values.shape)
                cut = slice(max(0, start - first), stop - first)
                yield max(start, first), Block(values[cut], None if flags is None else flags[cut])
            start = rows[-1][1]
