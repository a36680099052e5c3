"""Buffers that let a stage see past samples, however the stream was cut into blocks.

Signals in this package are (leads, samples), and NaN marks a sample that cannot be used.
"""

import numpy as np

from vcgcore.arrays import Floats, frozen

_QUICK_TAPS = 11  # numpy correlates with a kernel of up to this length twice as fast per tap


class Overlap:
    """Prefixes each block with the `length` samples before it."""

    def __init__(self, n_leads: int, length: int, fill: float | np.float32 = np.nan) -> None:
        self._tail: Floats = np.full((n_leads, length), fill)

    def extend(self, block: Floats) -> Floats:
        joined = np.concatenate([self._tail, block], axis=1)
        self._tail = joined[:, block.shape[1] :].copy()
        return joined


class Frames:
    """Holds samples back until they fill whole frames."""

    def __init__(self, n_leads: int, length: int) -> None:
        self._length = length
        self._rest: Floats = np.empty((n_leads, 0))

    def push(self, block: Floats) -> Floats:
        joined = np.concatenate([self._rest, block], axis=1) if self._rest.size else block
        whole = joined.shape[1] - joined.shape[1] % self._length
        self._rest = joined[:, whole:].copy()
        return joined[:, :whole]


class Tape:
    """A stretch of signal addressed by absolute sample number."""

    def __init__(self, n_leads: int, start: int = 0) -> None:
        self._samples: Floats = np.empty((n_leads, 0))
        self._start = start

    @property
    def end(self) -> int:
        return self._start + int(self._samples.shape[1])

    def append(self, block: Floats) -> None:
        self._samples = np.concatenate([self._samples, block], axis=1, dtype=block.dtype)

    def forget_before(self, sample: int) -> None:
        n_old = min(sample, self.end) - self._start
        if n_old > 0:
            self._samples = self._samples[:, n_old:]
            self._start += n_old

    def read(self, start: int, stop: int) -> Floats:
        """NaN outside the tape. The result may be a view: do not write to it."""
        first, last = start - self._start, stop - self._start
        length = self._samples.shape[1]
        if first >= 0 and last <= length:
            return self._samples[:, first:last]
        padded = np.full((len(self._samples), stop - start), np.nan)
        low, high = max(first, 0), min(last, length)
        if low < high:
            padded[:, low - first : high - first] = self._samples[:, low:high]
        return padded


def correlate_valid(signals: Floats, kernel: Floats) -> Floats:
    """Each lead's moving dot product with `kernel`, only where they overlap in full."""
    if len(kernel) <= _QUICK_TAPS:
        return np.array([np.correlate(lead, kernel) for lead in signals])
    count = signals.shape[1] - len(kernel) + 1
    sums = np.zeros((len(signals), count))
    for lead, total in zip(signals, sums, strict=True):
        for first in range(0, len(kernel), _QUICK_TAPS):
            part = kernel[first : first + _QUICK_TAPS]
            total += np.correlate(lead[first : first + count + len(part) - 1], part)
    return sums


def windows(signals: Floats, length: int) -> Floats:
    """A view (..., starts, length) of every stretch along the last axis."""
    *outer, n_samples = signals.shape
    shape, strides = (
        (*outer, n_samples - length + 1, length),
        (*signals.strides, signals.strides[-1]),
    )
    if signals.flags.c_contiguous and signals.size:  # a tenth of the cost of as_strided
        return frozen(np.ndarray(shape, signals.dtype, signals, 0, strides))
    return np.lib.stride_tricks.as_strided(signals, shape, strides, writeable=False)
