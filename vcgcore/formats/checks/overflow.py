"""Samples that overflowed their converter or their file: held at its limit, or wrapped round."""

from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Bools, Floats, Ints

# A clipped QRS is shorter than this. It stays, since its beat must still be counted.
RAILED_S = 0.12
# A step of this share of the whole range is a wrap. A steep QRS takes the rest of the range.
_WRAP_STEP = 0.75
_EXCURSION_S = 0.3  # as long as the widest wave of a ventricular flutter
_CLIPPED_SAMPLES = 3  # a file scaled to its own extremes touches each limit for a sample or two
_CLIPPED_RUNS = 3
_FEWEST_BITS = 10


class CountRange(NamedTuple):
    """The lowest and highest count that a channel can hold."""

    low: float
    high: float

    @property
    def size(self) -> float:
        return self.high - self.low + 1


def mend_overflow(counts: Floats, limits: CountRange, rate_hz: float) -> None:
    """Unwrap one channel's brief excursions, and make missing what has otherwise overflowed.

    That is where it rests at a limit for `RAILED_S`, and within that time of any other wrap.
    """
    railed = round(RAILED_S * rate_hz)
    starts, stops = _runs(_at_limit(counts, limits))
    lasting = stops - starts >= railed
    wraps = _unwrap_excursions(counts, limits, round(_EXCURSION_S * rate_hz))
    marks = np.zeros(len(counts) + 1, int)
    np.add.at(marks, np.r_[starts[lasting], np.maximum(wraps - railed, 0)], 1)
    np.add.at(marks, np.r_[stops[lasting], np.minimum(wraps + railed, len(counts))], -1)
    counts[marks.cumsum()[:-1] > 0] = np.nan


def reach_samples(rate_hz: float) -> int:
    """How far on either side of a sample `mend_overflow` looks."""
    return round((RAILED_S + 2 * _EXCURSION_S) * rate_hz) + 4


def may_overflow(counts: Floats, limits: CountRange) -> bool:
    """A quick test that nearly every block of a sound channel fails."""
    low, high = np.fmin.reduce(counts), np.fmax.reduce(counts)
    return bool(low <= limits.low or high >= limits.high or high - low > _WRAP_STEP * limits.size)


def overflow_in_words(counts: Floats, limits: CountRange, rate_hz: float) -> str:
    """What is wrong with one channel, to follow its name; empty if nothing is."""
    starts, stops = _runs(_at_limit(counts, limits))
    if len(_wraps(counts, limits)):
        return "wraps round its digital range: its peaks are put back, and the rest is missing"
    if (stops - starts >= RAILED_S * rate_hz).any():
        return "rests at its digital limit, and is read as missing there"
    if (stops - starts >= _CLIPPED_SAMPLES).sum() >= _CLIPPED_RUNS:
        return "has its peaks cut off at its digital limit, so amplitudes read low"
    return ""


def wrapping_range(counts: Floats) -> CountRange | None:
    """The range of a channel that states none, if its whole counts leap across a power of two."""
    known = counts[np.isfinite(counts)]
    if len(known) < 2 or (known != np.rint(known)).any() or np.ptp(known) < 2**_FEWEST_BITS * 0.9:
        return None
    size = 2.0 ** np.ceil(np.log2(np.ptp(known) + 1))
    low = -size / 2 if known.min() < 0 else 0.0
    limits = CountRange(low, low + size - 1)
    fits = limits.low <= known.min() and known.max() <= limits.high
    return limits if fits and np.abs(np.diff(known)).max() > 0.98 * size else None


def _at_limit(counts: Floats, limits: CountRange) -> Bools:
    # Not beyond it: a header that understates its range is a common and harmless fault.
    return np.asarray((counts == limits.low) | (counts == limits.high))


def _wraps(counts: Floats, limits: CountRange) -> Ints:
    """The sample after each leap across the range, if the signal runs smoothly but for it.

    A pacing pulse leaps too, but not smoothly; a swing from limit to limit has been clipped.
    """
    steps = np.abs(np.diff(counts))
    after = np.flatnonzero((steps > _WRAP_STEP * limits.size) & (steps < limits.size)) + 1
    beside = np.take(steps, [after - 2, after], mode="clip")
    is_rough = np.minimum(beside, limits.size - beside) > (1 - _WRAP_STEP) * limits.size
    is_clipped = _at_limit(counts[after], limits) & _at_limit(counts[after - 1], limits)
    return np.compress(~(is_rough.any(axis=0) | is_clipped), after)


def _unwrap_excursions(counts: Floats, limits: CountRange, longest: int) -> Ints:
    """Put back the peaks that wrapped and soon returned, and give the wraps that are left."""
    wraps = _wraps(counts, limits)
    signs = np.sign(counts[wraps] - counts[wraps - 1])
    lengths = np.where(signs[1:] != signs[:-1], np.diff(wraps), np.inf)
    # Between two peaks the signal also leaves and returns, but for longer.
    beside = np.pad(lengths, 1, constant_values=np.inf)
    peaks = np.flatnonzero((lengths <= longest) & (lengths < beside[:-2]) & (lengths < beside[2:]))
    for peak in peaks:
        counts[wraps[peak] : wraps[peak + 1]] -= signs[peak] * limits.size
    left: Ints = np.delete(wraps, np.r_[peaks, peaks + 1])
    return left


def _runs(holds: Bools) -> tuple[Ints, Ints]:
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False))
    return edges[::2], edges[1::2]
