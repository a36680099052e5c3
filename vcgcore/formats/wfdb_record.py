"""PhysioNet's WFDB records, named by their `.hea`."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from vcgcore.arrays import Floats
from vcgcore.errors import InputError
from vcgcore.formats import limits
from vcgcore.formats.raw import (
    Channel,
    RawFile,
    age_from,
    read_frames,
    sex_from,
    truncation_warning,
    with_missing,
)
from vcgcore.formats.units import microvolts_per
from vcgcore.stream import Patient

_MAX_HEADER_BYTES = 4 * 2**20
# Storage format: (bits on disk, bits of the value). The lowest value marks a missing sample.
_BITS = {"16": (16, 16), "24": (24, 24), "32": (32, 32), "61": (16, 16), "80": (8, 8)}
_BITS |= {"160": (16, 16), "212": (12, 12), "310": (32 / 3, 10), "311": (32 / 3, 10)}
_FLAC_BITS = {"508": 8, "516": 16, "524": 24}
_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?"
_RECORD_LINE = re.compile(rf"[-\w]+(/\d+)?\s+\d+(\s+{_NUMBER}(/\S+)?(\s+\d+(\s.*)?)?)?")
_SIGNAL_LINE = re.compile(rf"\S+\s+\d[\dx:+]*(\s+{_NUMBER}(\(-?\d+\))?(/\S*)?(\s.*)?)?")


def read(path: Path) -> RawFile:
    header, lines = _read_header(path)
    if isinstance(header, wfdb.MultiRecord):
        raw = _join_segments(path, header)
    else:
        raw = _read_single(path, header, lines)
    start_time = None
    if header.base_date and header.base_time:
        start_time = datetime.combine(header.base_date, header.base_time)
    return replace(raw, start_time=start_time, patient=_patient(path))


def _read_header(path: Path) -> tuple[Any, list[list[str]]]:
    """wfdb's view of the header, and the words of each line: wfdb fills in what they lack."""
    limits.check_size(path, _MAX_HEADER_BYTES, "WFDB header")
    lines = [line for line in _header_lines(path) if line and not line.startswith("#")]
    if not lines or not _RECORD_LINE.fullmatch(lines[0]):
        raise InputError("this is not a WFDB header: its first line does not describe a record")
    name, n_signals = lines[0].split()[:2]
    limits.check_channels(int(n_signals))
    if "/" not in name:
        if len(lines) - 1 != int(n_signals):
            raise InputError(
                f"the header is truncated or damaged: it announces {n_signals} signals "
                f"and describes {len(lines) - 1}"
            )
        if bad := [line for line in lines[1:] if not _SIGNAL_LINE.fullmatch(line)]:
            raise InputError(f"the header is damaged at '{bad[0][:60]}'")
    return wfdb.rdheader(_record_name(path)), [line.split() for line in lines]


def _header_lines(path: Path) -> list[str]:
    return [line.strip() for line in path.read_text("utf-8-sig", "replace").splitlines()]


def _record_name(path: Path) -> str:
    return str(path.absolute().with_suffix(""))


def _read_single(path: Path, header: Any, lines: list[list[str]]) -> RawFile:
    if header.fs <= 0:
        raise InputError("the header gives a sampling rate of 0 Hz")
    held = {name: _frames_held(path, header, name) for name in dict.fromkeys(header.file_name)}
    n_frames = min(header.sig_len or max(held.values()), max(held.values()))
    warnings = [
        f"{name}: {truncation_warning(n_held, header.sig_len, header.fs)}"
        for name, n_held in held.items()
        if n_held < (header.sig_len or 0)
    ]
    # What one signal file lacks is cut from all, or the analysis would meet a lead that is off.
    n_frames = min(n_frames, *held.values())
    if not n_frames:
        raise InputError(f"the signal file {min(held, key=held.__getitem__)} is truncated or empty")

    channels = []
    for index, words in enumerate(lines[1:]):
        per_frame = header.samps_per_frame[index] or 1
        gain, _, unit = "".join(words[2:3]).partition("/")
        if not float(gain.partition("(")[0] or 0):
            warnings.append("the header gives no gain: WFDB's default, 200 counts a mV, is assumed")
        channels.append(
            Channel(
                name=header.sig_name[index] or "",
                unit=unit or "mV",  # not wfdb's, which drops the µ of µV
                rate_hz=float(header.fs * per_frame) if len(lines[0]) > 2 else None,
                n_samples=n_frames * per_frame,
                units_per_count=1 / header.adc_gain[index],
                zero_count=header.baseline[index],
            )
        )

    def read_counts(columns: Sequence[int], start: int, stop: int) -> Floats:
        if (
            set(header.fmt) == {"16"}
            and set(header.samps_per_frame) == {1}
            and not any(header.skew)
        ):
            return _read_plain(path, header, columns, start, stop)
        return _read_any(path, header, columns, start, stop)

    return RawFile("WFDB", tuple(channels), read_counts, warnings=tuple(dict.fromkeys(warnings)))


def _frames_held(path: Path, header: Any, file_name: str) -> int:
    signal_file = path.with_name(file_name)
    if not signal_file.is_file():
        raise InputError(f"its signal file {file_name} is missing")
    members = [index for index, name in enumerate(header.file_name) if name == file_name]
    storage = header.fmt[members[0]]
    if storage in _FLAC_BITS:
        return int(header.sig_len or 0)
    if storage not in _BITS:
        raise InputError(f"WFDB storage format {storage} is not supported")
    n_bytes = signal_file.stat().st_size - (header.byte_offset[members[0]] or 0)
    per_frame = sum(header.samps_per_frame[index] or 1 for index in members)
    return max(0, int(n_bytes * 8 / (_BITS[storage][0] * per_frame) + 1e-6))


def _read_plain(path: Path, header: Any, columns: Sequence[int], start: int, stop: int) -> Floats:
    """Format 16 directly: wfdb parses the header again for every block, at many times the cost."""
    parts = []
    for name, group in itertools.groupby(columns, header.file_name.__getitem__):
        first, width = header.file_name.index(name), header.file_name.count(name)
        offset = header.byte_offset[first] or 0
        frames = read_frames(path.with_name(name), offset, "<i2", width, start, stop)
        parts.append(frames.take([column - first for column in group], axis=1))
    return with_missing(np.hstack(parts), -(2**15))


def _read_any(path: Path, header: Any, columns: Sequence[int], start: int, stop: int) -> Floats:
    per_frame = header.samps_per_frame[columns[0]] or 1
    first, skipped = divmod(start, per_frame)
    record = wfdb.rdrecord(
        _record_name(path),
        sampfrom=first,
        sampto=-(-stop // per_frame) if header.sig_len else None,
        channels=list(columns),
        physical=False,
        smooth_frames=False,
    )
    signals = []
    for column, counts in zip(columns, record.e_d_signal, strict=True):
        bits = _FLAC_BITS.get(header.fmt[column]) or _BITS[header.fmt[column]][1]
        signals.append(with_missing(counts[skipped : skipped + stop - start], -(2 ** (bits - 1))))
    return np.column_stack(signals)


def _join_segments(path: Path, header: Any) -> RawFile:
    """Segments may differ in signals and gains; the first to hold a signal sets its scale."""
    segments: list[tuple[int, RawFile]] = []
    channels: dict[str, Channel] = {}
    n_frames = 0
    for name, length in zip(header.seg_name, header.seg_len, strict=True):
        if name == "~":
            limits.check_gap(length / header.fs)
        elif length:
            part = path.with_name(f"{name}.hea")
            if not part.is_file():
                raise InputError(f"its segment {part.name} is missing")
            segments.append((n_frames, _read_single(part, *_read_header(part))))
            channels |= {c.name: c for c in segments[-1][1].channels if c.name not in channels}
        n_frames += length
    joined = tuple(
        replace(c, n_samples=n_frames * round((c.rate_hz or 0) / header.fs))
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
    return channel.units_per_count * (microvolts_per(channel.unit) or 1.0)


def _patient(path: Path) -> Patient:
    """From comments such as `# age: 42` or `#<sex>: M`."""
    matches = (re.match(r"#\s*<?(\w+)>?:(.*)", line) for line in _header_lines(path))
    fields = {match[1].lower(): match[2].strip() for match in matches if match}
    return Patient(
        bed=fields.get("bed", ""),
        identifier=fields.get("identifier", ""),
        name=fields.get("name", ""),
        sex=sex_from(fields.get("sex", "")),
        age_years=age_from(fields.get("age", "")),
    )
