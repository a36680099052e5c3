"""Turns any number of intervals into about one line a pixel, keeping every peak and every gap."""

import numpy as np

from vcgcore.arrays import Bools, Floats

_SLOPE_PX = 8.0  # a wide interval is level, and slopes to its neighbours over twice this
_JOIN_PX = 0.01


def curve_segments(left_px: Floats, right_px: Floats, values: Floats) -> Floats:
    """Rows of x1, value1, x2, value2 for intervals with the given edges. NaN is left blank."""
    if not len(values):
        return np.empty((0, 4))
    if len(values) > right_px[-1] - left_px[0]:
        return _envelope(left_px, right_px, values)
    known = np.isfinite(values)
    joined = known[:-1] & known[1:] & (left_px[1:] - right_px[:-1] < _JOIN_PX)
    inset = np.minimum((right_px - left_px) / 2, _SLOPE_PX)
    first = left_px + inset * np.r_[False, joined]
    last = right_px - inset * np.r_[joined, False]
    alone = ~np.r_[False, joined] & ~np.r_[joined, False]
    last = np.where(alone, np.maximum(last, first + 1), last)
    levels = np.c_[first, values, last, values][known & (last - first > _JOIN_PX)]
    return np.vstack([levels, np.c_[last[:-1], values[:-1], first[1:], values[1:]][joined]])


def _envelope(left_px: Floats, right_px: Floats, values: Floats) -> Floats:
    """An upright line in each column of pixels, from the least value there to the greatest."""
    columns = np.floor((left_px + right_px) / 2)
    firsts = np.flatnonzero(np.r_[True, np.diff(columns) > 0])
    low, high = np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)
    touches = np.r_[False, left_px[1:] - right_px[:-1] < _JOIN_PX][firsts]
    before = np.where(touches & np.isfinite(values[firsts]), values[firsts - 1], np.nan)
    x = columns[firsts] + 0.5
    return np.asarray(np.c_[x, np.fmin(low, before), x, np.fmax(high, before)][np.isfinite(low)])


def runs(left_px: Floats, right_px: Floats, chosen: Bools, merge_px: float = _JOIN_PX) -> Floats:
    """Rows of x1, x2 that cover the chosen intervals; neighbours within `merge_px` are one."""
    left, right = left_px[chosen], right_px[chosen]
    if not len(left):
        return np.empty((0, 2))
    apart = left[1:] - right[:-1] > merge_px
    return np.asarray(np.c_[left[np.r_[True, apart]], right[np.r_[apart, True]]])
