"""EDF, EDF+ and BDF, in blocks: edfio would map EDF whole into memory, and load BDF whole."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import edfio
import numpy as np
from numpy.typing import NDArray

from vcgcore.arrays import Floats
from vcgcore.errors import InputError
from vcgcore.formats import limits
from vcgcore.formats.checks.overflow import CountRange
from vcgcore.formats.gaps import Gaps, gap_warnings
from vcgcore.formats.raw import (
    Channel,
    RawFile,
    age_from,
    age_on,
    from_24_bits,
    read_frames,
    sex_from,
    truncation_warning,
    with_missing,
)
from vcgcore.formats.readers.edf_header import ANNOTATIONS, read_header
from vcgcore.formats.stated_filter import stated_high_pass_hz
from vcgcore.stream import Patient

# EDF has no code for a missing sample. Our exports declare this one as their transducer type.
MISSING_AT_MINIMUM = "digital minimum = no signal"
_PIECE_BYTES = 4 * 2**20


@dataclass(frozen=True)
class _Records:
    path: Path
    offset: int
    sample_bytes: int
    edges: list[int]  # where each signal starts in a record, in samples, and where the last ends

    @property
    def record_bytes(self) -> int:
        return self.edges[-1] * self.sample_bytes

    def pieces(self, signals: Sequence[int], first: int, last: int) -> list[NDArray[Any]]:
        """The bytes of each signal, (records, bytes). Other signals are never held for long."""
        step = max(1, _PIECE_BYTES // self.record_bytes)
        edges = [edge * self.sample_bytes for edge in self.edges]
        pieces = [np.empty((last - first, edges[s + 1] - edges[s]), np.uint8) for s in signals]
        for at in range(first, last, step):
            end = min(at + step, last)
            records = read_frames(self.path, self.offset, np.uint8, self.record_bytes, at, end)
            for piece, signal in zip(pieces, signals, strict=True):
                piece[at - first : end - first] = records[:, edges[signal] : edges[signal + 1]]
        return pieces

    def counts(self, piece: NDArray[Any]) -> NDArray[Any]:
        if self.sample_bytes == 2:
            return piece.reshape(-1).view("<i2")
        return from_24_bits(piece)

    def onsets_s(self, signal: int, n_records: int) -> Floats:
        """When each record starts, by the first entry of the annotation signal."""
        onsets_s: list[float] = []
        for first in range(0, n_records, 4096):
            (piece,) = self.pieces([signal], first, min(first + 4096, n_records))
            for row in piece:
                if not (match := re.match(rb"([-+]?\d+[.,]?\d*)[\x14\x15]", row.tobytes())):
                    raise InputError(f"data record {len(onsets_s) + 1} is damaged: it has no time")
                onsets_s.append(float(match[1].replace(b",", b".")))
        return np.array(onsets_s)


def read(path: Path) -> RawFile:
    family, header, offset, n_claimed = read_header(path)
    signals, record_s = header.signals, header.data_record_duration
    per_record = [signal.samples_per_data_record for signal in signals]
    ordinary = [i for i, one in enumerate(signals) if one.label != ANNOTATIONS and per_record[i]]
    limits.check_channels(len(ordinary))
    edges = np.cumsum([0, *per_record]).tolist()
    records = _Records(path, offset, 3 if family == "BDF" else 2, edges)
    n_records, warnings = _count_records(records, n_claimed, record_s)

    plus = header.reserved.startswith(f"{family}+")
    onsets_s: Floats = np.zeros(1)
    if plus and ANNOTATIONS in header.labels:
        timer = header.labels.index(ANNOTATIONS)
        if header.reserved.startswith(f"{family}+D"):
            onsets_s = records.onsets_s(timer, n_records)
        else:
            with suppress(InputError):  # it gives only the start's fraction of a second
                onsets_s = records.onsets_s(timer, 1)
    pauses_s = np.diff(onsets_s) - record_s
    sample_s = record_s / max(per_record)
    if (pauses_s < -sample_s / 2).any():
        raise InputError("the file is damaged: its data records overlap in time")
    paused = np.flatnonzero(pauses_s > sample_s / 2)
    warnings += gap_warnings(pauses_s[paused])

    missing = [
        signal.digital_min if signal.transducer_type == MISSING_AT_MINIMUM else None
        for signal in signals
    ]

    def read_stored(columns: Sequence[int], start: int, stop: int) -> Floats:
        chosen = [ordinary[column] for column in columns]
        first, skipped = divmod(start, per_record[chosen[0]])
        pieces = records.pieces(chosen, first, -(-stop // per_record[chosen[0]]))
        counts = np.empty((stop - start, len(chosen)))
        for position, (signal, piece) in enumerate(zip(chosen, pieces, strict=True)):
            stored = records.counts(piece)[skipped : skipped + stop - start]
            counts[:, position] = with_missing(stored, missing[signal])
        return counts

    gaps = {
        n: Gaps(
            (paused + 1) * n, np.rint(pauses_s[paused] * n / record_s).astype(int), n_records * n
        )
        for n in per_record
    }

    def read_counts(columns: Sequence[int], start: int, stop: int) -> Floats:
        return gaps[per_record[ordinary[columns[0]]]].read(read_stored, columns, start, stop)

    padding = 0
    if all(missing[index] is not None for index in ordinary):
        n = per_record[ordinary[0]]
        last_record = read_stored(range(len(ordinary)), (n_records - 1) * n, n_records * n)
        padding = int(np.isnan(last_record[::-1]).all(axis=1).argmin())
    start_time = _start_time(header)
    is_simulated = header.local_recording_identification.endswith("VCG_Monitor simulated")
    return RawFile(
        family + "+" * plus + " (simulated)" * is_simulated,
        tuple(
            _channel(signals[i], record_s, gaps[per_record[i]].n_samples - padding)
            for i in ordinary
        ),
        read_counts,
        start_time=start_time and start_time + timedelta(seconds=onsets_s[0]),
        patient=_patient(header, start_time) if plus else Patient(),
        warnings=tuple(warnings),
    )


def _count_records(records: _Records, n_claimed: int, record_s: float) -> tuple[int, list[str]]:
    n_held = (records.path.stat().st_size - records.offset) // records.record_bytes
    if not n_held:
        raise InputError("the file is truncated: it holds no complete data record")
    if n_held < n_claimed:
        return n_held, [truncation_warning(n_held, n_claimed, 1 / record_s)]
    if 0 < n_claimed < n_held:
        return n_claimed, [f"the last {n_held - n_claimed} data records lie beyond the stated end"]
    return n_held, []  # a recorder leaves the count at 0 or -1 until it has finished


def _channel(signal: edfio.EdfSignal, record_s: float, n_samples: int) -> Channel:
    units_per_count = zero_count = 0.0
    count_range = None
    with suppress(ValueError, ZeroDivisionError):  # matters only if the channel is a lead
        count_range = CountRange(signal.digital_min, signal.digital_max)
        digital = signal.digital_max - signal.digital_min
        units_per_count = (signal.physical_max - signal.physical_min) / digital
        zero_count = signal.digital_min - signal.physical_min / units_per_count
    return Channel(
        name=signal.label.strip(),
        unit=signal.physical_dimension.replace("Â", ""),  # a UTF-8 µ read as Latin-1
        rate_hz=round(signal.samples_per_data_record / record_s, 6),
        n_samples=n_samples,
        units_per_count=units_per_count,
        zero_count=zero_count,
        count_range=count_range,
        high_pass_hz=stated_high_pass_hz(signal.prefiltering),
    )


def _start_time(header: edfio.Edf) -> datetime | None:
    if header.local_recording_identification.startswith("Startdate X"):
        return None
    # edfio warns if the header's two dates differ, and takes the longer.
    with suppress(ValueError, IndexError), catch_warnings(action="ignore"):
        return datetime.combine(header.startdate, header.starttime)
    return None


def _patient(header: edfio.Edf, start_time: datetime | None) -> Patient:
    fields = header.patient
    birth: date | None = None
    with suppress(ValueError, IndexError):
        birth = fields.birthdate
    stated_age = re.search(r" age_(\d+)", header.local_patient_identification)
    return Patient(
        identifier="" if fields.code == "X" else fields.code,
        name="" if fields.name == "X" else fields.name.replace("_", " "),
        sex=sex_from(fields.sex),
        age_years=age_from(stated_age[1]) if stated_age else age_on(start_time, birth),
    )
