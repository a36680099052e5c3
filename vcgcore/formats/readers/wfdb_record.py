"""PhysioNet's WFDB records, named by their `.hea`."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.errors import InputError
from vcgcore.formats import limits
from vcgcore.formats.raw import Channel, RawFile, truncation_warning
from vcgcore.formats.readers.wfdb_header import Header, read_header
from vcgcore.formats.readers.wfdb_signals import count_range, frames_held, reader

_DEFAULT_COUNTS_PER_MV = 200


def read(path: Path) -> RawFile:
    header = read_header(path)
    raw = _join_segments(header) if header.segments else _read_single(header)
    name = raw.format_name + " (simulated)" * header.is_simulated
    return replace(
        raw,
        format_name=name,
        start_time=header.start_time,
        patient=header.patient,
        high_pass_hz=header.high_pass_hz,
    )


def _read_single(header: Header) -> RawFile:
    held = {signal.file.name: frames_held(header, signal) for signal in header.signals}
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
            count_range=count_range(signal),
        )
        for signal in header.signals
    )
    return RawFile("WFDB", channels, reader(header, n_frames), warnings=tuple(warnings))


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
            segment = _told_apart(_read_single(read_header(part)))
            segments.append((n_frames, segment))
            channels |= {c.name: c for c in segment.channels if c.name not in channels}
        n_frames += length
    joined = tuple(
        replace(
            c,
            n_samples=n_frames * round((c.rate_hz or 0) / header.rate_hz),
            count_range=c.count_range if _keeps_its_scale(c, segments) else None,
        )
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


def _keeps_its_scale(channel: Channel, segments: list[tuple[int, RawFile]]) -> bool:
    alike = (c for _, segment in segments for c in segment.channels if c.name == channel.name)
    return len({(_scale(c), c.zero_count, c.count_range) for c in alike}) == 1


def _told_apart(segment: RawFile) -> RawFile:
    """Segments are joined by name, and both leads may be called ECG."""
    names = [channel.name for channel in segment.channels]
    channels = tuple(
        replace(c, name=f"{c.name} ({index + 1})") if names.count(c.name) > 1 else c
        for index, c in enumerate(segment.channels)
    )
    return replace(segment, channels=channels)


def _scale(channel: Channel) -> float:
    return channel.uv_per_count or channel.units_per_count
