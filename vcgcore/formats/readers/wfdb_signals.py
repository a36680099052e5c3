"""The samples of a WFDB record's signal files, in blocks."""

import itertools
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from vcgcore.arrays import Floats, Ints
from vcgcore.errors import InputError
from vcgcore.formats.checks.overflow import CountRange
from vcgcore.formats.raw import ReadCounts, from_24_bits, read_frames, signed_range, with_missing
from vcgcore.formats.readers.wfdb_header import Header, Signal

# By storage format. The lowest value marks a missing sample.
_VALUE_BITS = {8: 8, 16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 10, 311: 10}
_VALUE_BITS |= {508: 8, 516: 16, 524: 24}
_FLAC = (508, 516, 524)
_DIFFERENCES = 8
# The wfdb package reads only through its own, stricter parse of the header. It also takes a
# second to import, fails on 61, and sums 8 from the wrong start. The tests compare with it.
_PLAIN = {_DIFFERENCES: "i1", 16: "<i2", 32: "<i4", 61: ">i2", 80: "u1", 160: "<u2"}
_OFFSET_BINARY = (80, 160)
_PACKED = {24: (1, 3), 212: (2, 3), 310: (3, 4), 311: (3, 4)}  # so many counts in so many bytes
_SUMMED_FRAMES = 2**16


def frames_held(header: Header, signal: Signal) -> int:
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


def count_range(signal: Signal) -> CountRange | None:
    """The converter's range, within what the format can store."""
    if signal.storage == _DIFFERENCES:
        return None
    low, high = signed_range(_VALUE_BITS[signal.storage], missing_at_minimum=True)
    if 0 < signal.converter_bits < _VALUE_BITS[signal.storage]:
        below, above = signed_range(signal.converter_bits)
        low, high = (
            max(low, signal.converter_zero + below),
            min(high, signal.converter_zero + above),
        )
    return CountRange(low, high)


def reader(header: Header, n_frames: int) -> ReadCounts:
    files = {
        file: _SignalFile([one for one in header.signals if one.file == file], n_frames)
        for file in {signal.file for signal in header.signals}
    }
    return partial(_read, header.signals, [files[signal.file] for signal in header.signals])


def _read(
    signals: Sequence[Signal],
    files: Sequence["_SignalFile"],
    columns: Sequence[int],
    start: int,
    stop: int,
) -> Floats:
    per_frame = signals[columns[0]].per_frame
    first, skipped = divmod(start, per_frame)
    parts = [
        file.read([files[:column].count(file) for column in group], first, -(-stop // per_frame))
        for file, group in itertools.groupby(columns, files.__getitem__)
    ]
    return (parts[0] if len(parts) == 1 else np.hstack(parts))[skipped:][: stop - start]


class _SignalFile:
    def __init__(self, signals: list[Signal], n_frames: int) -> None:
        self._signals, self._n_frames, self._storage = signals, n_frames, signals[0].storage
        self._edges = np.cumsum([0, *(signal.per_frame for signal in signals)]).tolist()

    def read(self, wanted: list[int], first: int, last: int) -> Floats:
        """(samples, signals) of the frames from `first` to `last`."""
        skews = [self._signals[index].skew for index in wanted]
        stop = min(last + max(skews), self._n_frames)
        counts = self._read_unskewed(wanted, first, stop)
        if not any(skews):
            return counts
        per_frame = self._signals[wanted[0]].per_frame
        counts = np.pad(counts, ((0, max(skews) * per_frame), (0, 0)), constant_values=np.nan)
        length = (last - first) * per_frame
        return np.column_stack(
            [counts[skew * per_frame :, at][:length] for at, skew in enumerate(skews)]
        )

    def _read_unskewed(self, wanted: list[int], first: int, last: int) -> Floats:
        missing = -(1 << (_VALUE_BITS[self._storage] - 1))
        if self._storage != _DIFFERENCES:
            return with_missing(self._stored(wanted, first, last), missing)
        piece, skipped = divmod(first, _SUMMED_FRAMES)
        sums = self._stored(wanted, first - skipped, last).cumsum(axis=0, dtype=np.int64)
        per_frame = self._signals[wanted[0]].per_frame
        return np.asarray(sums[skipped * per_frame :] + self._sums_before[piece, wanted], float)

    def _frames(self, first: int, last: int) -> Ints:
        one, width = self._signals[0], self._edges[-1]
        if self._storage in _FLAC:
            return _flac_frames(self._signals, first, last)
        if self._storage in _PACKED:
            return _packed_counts(one, first * width, last * width).reshape(-1, width)
        frames = read_frames(one.file, one.byte_offset, _PLAIN[self._storage], width, first, last)
        if self._storage in _OFFSET_BINARY:
            return np.asarray(frames.astype(np.int32) - (1 << (_VALUE_BITS[self._storage] - 1)))
        return frames

    def _stored(self, wanted: list[int], first: int, last: int) -> Ints:
        places = np.array([range(*self._edges[index : index + 2]) for index in wanted]).T
        return self._frames(first, last).take(places.ravel(), axis=1).reshape(-1, len(wanted))

    @cached_property
    def _sums_before(self) -> Floats:
        """(pieces, signals): each signal's value before each piece, from one pass over the file."""
        sums = [
            np.add.reduceat(self._frames(at - _SUMMED_FRAMES, at).sum(axis=0), self._edges[:-1])
            for at in range(_SUMMED_FRAMES, self._n_frames, _SUMMED_FRAMES)
        ]
        return np.cumsum([[signal.first_count for signal in self._signals], *sums], axis=0)


def _flac_frames(signals: list[Signal], first: int, last: int) -> Ints:
    """FLAC has a channel for each signal, and counts its offset in samples."""
    import soundfile

    one = signals[0]
    with soundfile.SoundFile(one.file) as file:
        if file.channels != len(signals):
            raise InputError(f"{one.file.name} does not hold the signals that its header names")
        file.seek(one.byte_offset + first * one.per_frame)
        counts = file.read((last - first) * one.per_frame, "int32", always_2d=True)
        counts >>= 32 - int(file.subtype.lstrip("PCM_S"))  # soundfile fills the whole 32 bits
    by_signal = counts.reshape(last - first, one.per_frame, -1).transpose(0, 2, 1)
    return np.asarray(by_signal.reshape(last - first, -1))


def _packed_counts(signal: Signal, start: int, stop: int) -> Ints:
    """The counts from `start` to `stop` in a file that packs several into a group of bytes."""
    n_counts, n_bytes = _PACKED[signal.storage]
    first, skipped = divmod(start, n_counts)
    groups = np.zeros((-(-stop // n_counts) - first, n_bytes), np.uint8)
    content = np.fromfile(
        signal.file, np.uint8, groups.size, offset=signal.byte_offset + first * n_bytes
    )
    if len(content) <= groups.size - n_bytes:  # only the file's last group may be short
        raise InputError(f"{signal.file.name} has become shorter since it was opened")
    groups.flat[: len(content)] = content
    return _unpack(groups, signal.storage)[skipped:][: stop - start]


def _unpack(groups: NDArray[np.uint8], storage: int) -> Ints:
    if storage == 24:
        return from_24_bits(groups)
    if storage == 212:
        low, both, next_low = groups.T.astype(np.int16)
        parts = [low | both << 8, next_low | both >> 4 << 8]
    elif storage == 310:
        one, two = groups.view("<u2").T.astype(np.int16)
        parts = [one >> 1, two >> 1, (one >> 11 & 31) | (two >> 11 << 5)]
    else:
        word = groups.view("<u4")[:, 0]
        parts = [(word >> shift).astype(np.int16) for shift in (0, 10, 20)]
    spare_bits = 16 - _VALUE_BITS[storage]  # shifting them out and back extends the sign
    return np.asarray(np.column_stack(parts).ravel() << spare_bits >> spare_bits)
