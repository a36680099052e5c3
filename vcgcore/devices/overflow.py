"""Finds samples that have overflowed a converter whose range the board does not state."""

import numpy as np

from vcgcore.arrays import Bools, Floats, Ints

_FEWEST_BITS = 10  # an Arduino's converter
_CLIPPED_SAMPLES = 3  # in a row at a converter's limit; a peak may touch that value by chance
_RESTING_S = 0.12  # at any other extreme value, which no wave's top does
_FAR_UV = 1500.0  # from the level at the start: more than an ST segment or a calibration pulse
_ROOM_COUNTS = 128  # a channel starts at least so far from its limits
_SMOOTH_SHARE = 1 / 8  # of the range: the largest step of a wave, unlike a pacing pulse's
_SMOOTH_STEPS = 3
_WRAPPED_S = 0.3  # as long as the widest wave, which has wrapped back by then


class OverflowMarker:
    """Marks what rests at a digital limit or has wrapped round it. It delays nothing."""

    def __init__(self, rate_hz: float, uv_per_count: Floats) -> None:
        self._resting = max(_CLIPPED_SAMPLES, round(_RESTING_S * rate_hz))
        self._wrapped = round(_WRAPPED_S * rate_hz)
        self._far_counts = _FAR_UV / np.abs(uv_per_count)
        self._level: Floats | None = None
        self._recent = self._lowest = self._highest = np.empty(0)
        self._equal: Ints | int = 1  # how many samples in a row have had the last value
        self._since_wrap: Ints | int = self._wrapped

    def mark(self, counts: Floats) -> Bools:
        """Which of these (samples, channels) have overflowed."""
        if self._level is None:
            self._level = self._lowest = self._highest = np.median(counts, axis=0)
            self._recent = np.repeat(counts[:1], _SMOOTH_STEPS + 1, axis=0)
        joined = np.vstack([self._recent, counts])
        steps = np.diff(joined, axis=0)
        lowest = np.minimum(np.minimum.accumulate(counts), self._lowest)
        highest = np.maximum(np.maximum.accumulate(counts), self._highest)
        equal = 1 + _since(steps[_SMOOTH_STEPS:] != 0, self._equal - 1)
        since_wrap = _since(_wraps(steps, lowest, highest), self._since_wrap)
        self._recent, self._lowest, self._highest = (
            joined[-len(self._recent) :],
            lowest[-1],
            highest[-1],
        )
        self._equal, self._since_wrap = equal[-1], since_wrap[-1]
        wrapped = since_wrap < self._wrapped
        resting = (equal >= _CLIPPED_SAMPLES) & ((counts == lowest) | (counts == highest))
        if not resting.any():
            return wrapped
        at_limit = (counts == 0) & (self._level > 0)  # of a converter without a sign
        at_limit |= _is_range(np.where(counts > 0, counts + 1, -counts), _FEWEST_BITS - 1)
        at_limit |= _is_range(1 - counts, _FEWEST_BITS)  # a symmetrical range, such as ±32767
        away = np.abs(counts - self._level)
        lasting = (equal >= self._resting) & (away > self._far_counts)
        return np.asarray(wrapped | (resting & (lasting | (at_limit & (away >= _ROOM_COUNTS)))))


def _since(happens: Bools, before: Ints | int) -> Ints:
    """For each sample, how many samples ago it last happened. `before` is that of the last."""
    position = np.arange(1, len(happens) + 1)[:, None]
    return np.asarray(position - np.maximum.accumulate(np.where(happens, position, -before)))


def _is_range(size: Floats, fewest_bits: int) -> Bools:
    mantissa, exponent = np.frexp(size)
    return np.asarray((mantissa == 0.5) & (exponent > fewest_bits))


def _wraps(steps: Floats, lowest: Floats, highest: Floats) -> Bools:
    """Where a smooth wave leaps across a range of a power of two that holds all so far."""
    leaps = np.abs(steps[_SMOOTH_STEPS:])
    if not (leaps >= (1 - _SMOOTH_SHARE) * 2**_FEWEST_BITS).any():
        return np.zeros(leaps.shape, bool)
    size = 2.0 ** np.ceil(np.log2(np.maximum(highest - lowest + 1, 2**_FEWEST_BITS)))
    fits = np.where(lowest < 0, (lowest >= -size / 2) & (highest < size / 2), highest < size)
    earlier = np.lib.stride_tricks.sliding_window_view(np.abs(steps[:-1]), _SMOOTH_STEPS, axis=0)
    earlier = np.minimum(earlier, np.abs(size[..., None] - earlier))  # the wrap before, undone
    smooth = earlier.max(axis=-1) <= _SMOOTH_SHARE * size
    return np.asarray(fits & smooth & (leaps >= (1 - _SMOOTH_SHARE) * size))
