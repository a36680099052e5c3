"""The samples of a WFDB record's signal files, in blocks."""

import itertools
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from vcgcore.arrays import Floats, Ints
from vcgcore.errors import InputError
from vcgcore.formats.raw import ReadCounts, read_frames, with_missing
from vcgcore.formats.readers.wfdb_header import Header, Signal

# By storage format. The lowest value marks a missing sample.
_VALUE_BITS = {8: 8, 16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 10, 311: 10}
_VALUE_BITS |= {508: 8, 516: 16, 524: 24}
_FLAC = (508, 516, 524)
_DIFFERENCES = 8
# Read without wfdb, which takes a second to import, fails on 61, and sums 8 from the wrong start.
_PLAIN = {_DIFFERENCES: "i1", 16: "<i2", 32: "<i4", 61: ">i2"}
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
        if self._storage not in _PLAIN:
            return with_missing(self._unpacked(wanted, first, last), missing)
        if self._storage != _DIFFERENCES:
            return with_missing(self._plain(wanted, first, last), missing)
        piece, skipped = divmod(first, _SUMMED_FRAMES)
        sums = self._plain(wanted, first - skipped, last).cumsum(axis=0, dtype=np.int64)
        per_frame = self._signals[wanted[0]].per_frame
        return np.asarray(sums[skipped * per_frame :] + self._sums_before[piece, wanted], float)

    def _frames(self, first: int, last: int) -> Ints:
        one = self._signals[0]
        dtype = _PLAIN[self._storage]
        return read_frames(one.file, one.byte_offset, dtype, self._edges[-1], first, last)

    def _plain(self, wanted: list[int], first: int, last: int) -> Ints:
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

    def _unpacked(self, wanted: list[int], first: int, last: int) -> Ints:
        # Below `rdrecord`, which would parse the header again for each block, and more strictly.
        from wfdb.io._signal import _rd_segment

        one, count = self._signals[0], len(self._signals)
        signals = _rd_segment(
            file_name=[one.file.name] * count,
            dir_name=str(one.file.parent.absolute()),
            pn_dir=None,
            fmt=[str(self._storage)] * count,
            n_sig=count,
            sig_len=self._n_frames,
            byte_offset=[one.byte_offset] * count,
            samps_per_frame=[signal.per_frame for signal in self._signals],
            skew=[0] * count,
            init_value=[0] * count,
            sampfrom=first,
            sampto=last,
            channels=wanted,
            ignore_skew=True,
        )
        return np.column_stack(signals)
