"""PhysioNet's WFDB records, named by their `.hea`."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.errors import InputError
from vcgcore.formats import limits
from vcgcore.formats.raw import Channel, RawFile, read_frames, truncation_warning, with_missing
from vcgcore.formats.wfdb_header import Header, Signal, read_header

_DEFAULT_COUNTS_PER_MV = 200
# By storage format. The lowest value marks a missing sample.
_VALUE_BITS = {16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 10, 311: 10}
_VALUE_BITS |= {508: 8, 516: 16, 524: 24}
_FLAC = (508, 516, 524)
_PLAIN = {16: "<i2", 32: "<i4"}


def read(path: Path) -> RawFile:
    header = read_header(path)
    raw = _join_segments(header) if header.segments else _read_single(header)
    return replace(raw, start_time=header.start_time, patient=header.patient)


def _read_single(header: Header) -> RawFile:
    held = {signal.file.name: _frames_held(header, signal) for signal in header.signals}
    # What one signal file lacks is cut from all, or it would pass for leads that came off.
    shortest = min(held, key=held.__getitem__)
    n_frames = min(header.n_frames or held[shortest], held[shortest])
    if not n_frames:
        raise InputError(f"its signal file {shortest} is truncated or empty")
    warnings = []
    if n_frames < header.n_frames and header.rate_hz:
        warnings.append(truncation_warning(n_frames, header.n_frames, header.rate_hz))
    if not all(signal.counts_per_unit for signal in header.signals):
        warnings.append("the header gives no gain: WFDB's default, 200 counts a mV, is assumed")
    channels = tuple(
        Channel(
            name=signal.name,
            unit=signal.unit,
            rate_hz=header.rate_hz and header.rate_hz * signal.per_frame,
            n_samples=n_frames * signal.per_frame,
            units_per_count=1 / (signal.counts_per_unit or _DEFAULT_COUNTS_PER_MV),
            zero_count=signal.baseline,
        )
        for signal in header.signals
    )
    plain = all(s.storage in _PLAIN and s.per_frame == 1 and not s.skew for s in header.signals)
    read_counts = partial(_read_plain if plain else _read_packed, header)
    return RawFile("WFDB", channels, read_counts, warnings=tuple(warnings))


def _frames_held(header: Header, signal: Signal) -> int:
    if not signal.file.is_file():
        raise InputError(f"its signal file {signal.file.name} is missing")
    if signal.storage not in _VALUE_BITS:
        raise InputError(f"WFDB storage format {signal.storage} is not supported")
    if signal.storage in _FLAC:
        return header.n_frames
    members = [other for other in header.signals if other.file == signal.file]
    if len({other.storage for other in members}) > 1:
        raise InputError(f"the header is damaged: it gives {signal.file.name} several formats")
    n_bytes = max(0, signal.file.stat().st_size - members[0].byte_offset)
    bits = _VALUE_BITS[signal.storage]
    n_values = n_bytes * 3 // 4 if bits == 10 else n_bytes * 8 // bits
    return n_values // sum(other.per_frame for other in members)


def _missing_count(signal: Signal) -> int:
    return -(1 << (_VALUE_BITS[signal.storage] - 1))


def _read_plain(header: Header, columns: Sequence[int], start: int, stop: int) -> Floats:
    """Directly: wfdb parses the header again for every block, at many times the cost."""
    parts = []
    for file, group in itertools.groupby(columns, lambda column: header.signals[column].file):
        members = [index for index, signal in enumerate(header.signals) if signal.file == file]
        first = header.signals[members[0]]
        dtype = _PLAIN[first.storage]
        frames = read_frames(file, first.byte_offset, dtype, len(members), start, stop)
        counts = frames.take([members.index(column) for column in group], axis=1)
        parts.append(with_missing(counts, _missing_count(first)))
    return parts[0] if len(parts) == 1 else np.hstack(parts)


def _read_packed(header: Header, columns: Sequence[int], start: int, stop: int) -> Floats:
    import wfdb

    per_frame = header.signals[columns[0]].per_frame
    first, skipped = divmod(start, per_frame)
    # wfdb takes a range only if the header states the record's length.
    if not header.n_frames:
        limits.check_size(header.signals[0].file, 64 * 2**20, "without a length, packed WFDB")
    record = wfdb.rdrecord(
        str(header.path.absolute().with_suffix("")),
        sampfrom=first,
        sampto=-(-stop // per_frame) if header.n_frames else None,
        channels=list(columns),
        physical=False,
        smooth_frames=False,
    )
    return np.column_stack(
        [
            with_missing(counts[skipped:][: stop - start], _missing_count(header.signals[column]))
            for column, counts in zip(columns, record.e_d_signal, strict=True)
        ]
    )


def _join_segments(header: Header) -> RawFile:
    """Segments may differ in signals and gains; the first to hold a signal sets its scale."""
    if not header.rate_hz:
        raise InputError("the header gives no sampling rate")
    segments: list[tuple[int, RawFile]] = []
    channels: dict[str, Channel] = {}
    n_frames = 0
    for part, length in header.segments:
        if part is None:
            limits.check_gap(length / header.rate_hz)
        elif not part.is_file():
            raise InputError(f"its segment {part.name} is missing")
        elif length:
            segment = _read_single(read_header(part))
            segments.append((n_frames, segment))
            channels |= {c.name: c for c in segment.channels if c.name not in channels}
        n_frames += length
    joined = tuple(
        replace(c, n_samples=n_frames * round((c.rate_hz or 0) / header.rate_hz))
        for c in channels.values()
    )

    def read_counts(columns: Sequence[int], start: int, stop: int) -> Floats:
        counts = np.full((stop - start, len(columns)), np.nan)
        for (first_frame, segment), (position, column) in itertools.product(
            segments, enumerate(columns)
        ):
            wanted = joined[column]
            offset = first_frame * (wanted.n_samples // n_frames)
            for index, held in enumerate(segment.channels):
                first, last = max(start, offset), min(stop, offset + held.n_samples)
                if first < last and (held.name, held.rate_hz) == (wanted.name, wanted.rate_hz):
                    piece = segment.read_counts([index], first - offset, last - offset)[:, 0]
                    piece = (piece - held.zero_count) * _scale(held) / _scale(wanted)
                    counts[first - start : last - start, position] = piece + wanted.zero_count
        return counts

    warnings = dict.fromkeys(text for _, segment in segments for text in segment.warnings)
    return RawFile("WFDB", joined, read_counts, warnings=tuple(warnings))


def _scale(channel: Channel) -> float:
    return channel.uv_per_count or channel.units_per_count
