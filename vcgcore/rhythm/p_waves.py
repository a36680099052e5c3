"""Looks for P waves in the latest beats, and for those that no QRS follows.

It does not use the trend's averages, whose interval may be set as long as four minutes.
"""

from collections.abc import Sequence
from math import sqrt
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Bools, Floats, Ints
from vcgcore.beats.tape import windows
from vcgcore.rhythm.slopes import BIN_S, Slopes
from vcgcore.rhythm.ticks import CountedBeat

SEEN = 0.4  # likeness from which there are P waves; in fibrillation 98 % of windows have less

_N_BINS = 32  # before a beat's mark
_SLOPE_S = -BIN_S * (np.arange(_N_BINS - 2)[::-1] + 1.5)  # each slope's time, over two bins
_QRS_BINS = 3  # slopes that even a narrow QRS takes
_QRS_SLOPE_UV, _QRS_SHARE, _QRS_REACH_S = 120.0, 0.25, -0.14  # how a wide QRS's start is told
_SLUR_SLOPE_UV, _SLUR_SHARE, _SLUR_BINS = 50.0, 0.04, 3  # and a slow start before that
_IN_QRS_REACH = np.flatnonzero(_SLOPE_S > _QRS_REACH_S).tolist()
_WINDOW_BINS = 13
# How much earlier each window ends, its fewest slopes clear of a T wave, and its fewest beats.
# The earlier two are for PR intervals of up to 450 ms.
_WINDOWS = ((0, 5, 4), (6, 9, 6), (12, 9, 6))
_FAINT_UV = 3.0
_WAVE_BINS = 9  # of one P wave
_CLEAR = 0.6  # likeness of P waves that are clear enough to be recognised one by one
_SAME_WAVE, _SIZE_RANGE = 0.8, (0.6, 1.6)  # correlation and relative size
_STANDS_OUT = 8.0  # a lone P wave's power over that of the baseline between the beats
_SMALLEST_SLOPE_UV = 25.0
_OFF_BEAT = 0.15  # share of the P-P interval by which a blocked P wave may be early or late


class Wave(NamedTuple):
    slopes: Floats  # (leads, _WAVE_BINS)
    start: int  # among the slopes before a beat's mark


class Survey(NamedTuple):
    """What lies before the QRS in some beats."""

    likeness: float  # mean correlation between the beats: near 1 with P waves, near 0 without
    wave: Wave | None  # their P wave, if it is clear
    matches: list[bool]  # which beats have the P wave that was asked about


def survey(signal: Slopes, beats: Sequence[CountedBeat], known: Wave | None = None) -> Survey:
    """The likeness is that of the best lead, and 0 if the T waves leave no room to look."""
    slopes = signal.before(np.array([beat.sample for beat in beats]), _N_BINS)
    rr_s = sorted(beat.rr_s or 0.0 for beat in beats)
    room_s = np.array([beat.rr_s or 0.0 for beat in beats]) - _t_end_s(rr_s[len(rr_s) // 2])
    free = -room_s[:, None] < _SLOPE_S
    stop = _qrs_start(slopes)
    best, wave = 0.0, None
    for earlier, fewest_slopes, fewest_beats in _WINDOWS:
        window = slice(max(0, stop - earlier - _WINDOW_BINS), stop - earlier)
        counts = free[:, window].sum(axis=1)
        used = (counts >= fewest_slopes).nonzero()[0]
        if len(used) < fewest_beats:
            break
        seen = slopes[..., window].take(used, axis=1)
        best = max(best, _mean_correlation(seen, free[:, window].take(used, axis=0), counts[used]))
        if best > _CLEAR:
            stretches = _stretches(seen.sum(axis=1) / len(used))
            start = int(_power(stretches).argmax())
            wave = Wave(stretches[:, start], window.start + start)
            break
    if known is None:
        return Survey(best, wave, [False] * len(beats))
    there = _levelled(slopes[..., known.start : known.start + _WAVE_BINS])
    return Survey(best, wave, _match(there, known.slopes).tolist())


def has_blocked_wave(signal: Slopes, beat: CountedBeat, rr_s: float) -> bool:
    """Whether the interval before a beat holds its P wave twice, or more, evenly spaced."""
    n_bins = max(_N_BINS, int((rr_s - _t_end_s(rr_s)) / BIN_S))
    slopes = signal.before(np.array([beat.sample]), n_bins)
    n_early = n_bins - _N_BINS
    stop = n_early + _qrs_start(slopes[..., n_early:])
    # The mean slope stays in: a P wave returns to its baseline, and a T wave's end does not.
    stretches = windows(slopes[:, 0, :stop], _WAVE_BINS)
    power = _power(stretches)
    own = n_early + int(power[n_early:].argmax())
    baseline = np.sort(power)[len(power) // 4]
    if power[own] < max(_STANDS_OUT * baseline, _WAVE_BINS * _SMALLEST_SLOPE_UV**2):
        return False
    earlier = np.flatnonzero(_match(stretches[:, :own], stretches[:, own]))
    cycles = rr_s / ((own - earlier) * BIN_S)
    return bool((np.abs(cycles / np.clip(np.rint(cycles), 2, 4) - 1) < _OFF_BEAT).any())


def _t_end_s(rr_s: float) -> float:
    """By when after its beat's mark a T wave has mostly ended."""
    return min(0.45 * sqrt(rr_s) + 0.01, 0.52)


def _qrs_start(slopes: Floats) -> int:
    """The number of slopes that lie before the QRS, however wide it is."""
    steepness = (np.abs(slopes.sum(axis=1)).max(axis=0) / slopes.shape[1]).tolist()
    steepest, count = max(steepness), len(steepness)
    steep_uv = max(_QRS_SHARE * steepest, _QRS_SLOPE_UV)
    start = next((index for index in _IN_QRS_REACH if steepness[index] > steep_uv), count)
    slurred_uv = max(_SLUR_SHARE * steepest, _SLUR_SLOPE_UV)
    for _ in range(_SLUR_BINS):
        start -= steepness[start - 1] > slurred_uv
    return min(start - 1, count - _QRS_BINS)


def _mean_correlation(slopes: Floats, free: Bools, n_free: Ints) -> float:
    """Over all pairs of beats, in the lead where it is highest. Every beat has an equal say."""
    mask = free.astype(float)
    slopes = slopes * mask
    slopes -= (np.vecdot(slopes, mask) / n_free)[..., None] * mask
    powers = np.vecdot(slopes, slopes)
    scales = 1 / (np.sqrt(powers) + _FAINT_UV)
    total, count = (scales[:, None] @ slopes)[:, 0], len(free)
    pairs = np.vecdot(total, total) - np.vecdot(powers, scales * scales)
    return float(pairs.max()) / (count * (count - 1))


def _stretches(slopes: Floats) -> Floats:
    """(..., starts, _WAVE_BINS): every stretch as long as a P wave, less its mean slope."""
    return _levelled(windows(slopes, _WAVE_BINS))


def _levelled(stretches: Floats) -> Floats:
    return np.asarray(stretches - stretches.sum(axis=-1, keepdims=True) / _WAVE_BINS)


def _power(stretches: Floats) -> Floats:
    return np.asarray(np.einsum("lsn,lsn->s", stretches, stretches))


def _match(stretches: Floats, wave: Floats) -> Bools:
    """Which of (leads, stretches, _WAVE_BINS) have this wave's shape and size."""
    products = np.einsum("lsn,ln->s", stretches, wave)
    size = products / ((wave * wave).sum() + _FAINT_UV**2)
    alike = products * size > _SAME_WAVE**2 * _power(stretches)
    return np.asarray(alike & (size > _SIZE_RANGE[0]) & (size < _SIZE_RANGE[1]))
