"""Puts an average on the reference's time base, and carries the reference's QRS marks over to it.

Boundaries found afresh in each average jitter, and the J point slides when the ST segment shifts.
So the QRS is matched to the reference as a whole, by a shift and a stretch. The match compares
velocities, which an ST shift hardly touches, by their RV coefficient, which no turn changes.
"""

from dataclasses import dataclass
from math import pi, sin, sqrt

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.beats.boundaries import length, samples
from vcgcore.beats.tape import correlate_valid, windows
from vcgcore.results import BEAT_CENTRE, AverageBeat

_HALF_WIDTH = samples(130)
_MAX_SHIFT = samples(30)
_STRETCHES = np.exp(0.04 * np.arange(-8, 10))
_SINC_REACH = 4
_TAPS = np.arange(1 - _SINC_REACH, _SINC_REACH + 1)

SAME_SHAPE = 0.94  # likeness to the reference from which its marks carry over
_SHORTEST_WAVE = samples(20)
_SMALLEST_WAVE_UV = 280.0
_PQ = slice(BEAT_CENTRE - samples(90), BEAT_CENTRE - samples(70))


@dataclass(frozen=True)
class Match:
    shift: float  # grid samples by which the beat is late
    stretch: float  # its QRS duration over the reference's
    likeness: float  # 1 for the same shape


def _velocity(axes_uv: Floats, reach: int) -> Floats:
    """(axes, 2 × reach + 1) around the centre, lightly smoothed."""
    part = axes_uv[:, BEAT_CENTRE - reach - 2 : BEAT_CENTRE + reach + 3]
    return part[:, 4:] + part[:, 3:-1] - part[:, 1:-3] - part[:, :-4]


class QrsTracker:
    """Takes beats as (leads, BEAT_SAMPLES), and compares them in the leads that both have."""

    def __init__(self, reference: AverageBeat) -> None:
        self._reference = reference
        self._views: dict[bytes, _View] = {}

    def match(self, leads_uv: Floats) -> Match:
        return self._view(leads_uv).match(leads_uv)

    def qrs(self, match: Match, leads_uv: Floats, found: tuple[int, int]) -> tuple[int, int]:
        """Onset and J point of a shifted beat: the reference's where they serve, else `found`."""
        return self._view(leads_uv).qrs(match, leads_uv, found)

    def _view(self, leads_uv: Floats) -> "_View":
        live = self._reference.live & np.isfinite(leads_uv[:, BEAT_CENTRE])
        if live.tobytes() not in self._views:
            self._views[live.tobytes()] = _View(self._reference, self._reference.system.axes(live))
        return self._views[live.tobytes()]


def in_axes(axes: Floats, leads_uv: Floats) -> Floats:
    """(axes, samples) of (leads, samples)."""
    needed = axes.any(axis=0)
    return np.asarray(axes @ leads_uv if needed.all() else axes[:, needed] @ leads_uv[needed])


class _View:
    def __init__(self, reference: AverageBeat, axes: Floats) -> None:
        self._bounds, self._axes = reference.boundaries, axes
        self._axes_uv = in_axes(axes, reference.leads_uv.T)
        offsets = np.arange(-_HALF_WIDTH, _HALF_WIDTH + 1)
        velocity = _velocity(self._axes_uv, _HALF_WIDTH)
        first, last = self._bounds.qrs_onset - BEAT_CENTRE, self._bounds.j_point - BEAT_CENTRE
        self._matched = first - samples(4), last - samples(12)  # short of where ST may step
        velocity = velocity * ((offsets >= self._matched[0]) & (offsets <= self._matched[1]))
        bank = np.array(
            [[np.interp(offsets / s, offsets, axis) for axis in velocity] for s in _STRETCHES]
        )
        spread = np.linalg.norm(bank @ bank.transpose(0, 2, 1), axis=(1, 2))
        bank = (bank / np.sqrt(spread + 1e-9)[:, None, None]).reshape(-1, len(offsets))
        used = np.flatnonzero(bank.any(axis=0)) if bank.any() else [0]
        self._first, self._bank = int(used[0]), bank[:, used[0] : used[-1] + 1].copy()

    def match(self, leads_uv: Floats) -> Match:
        velocity = _velocity(in_axes(self._axes, leads_uv), _HALF_WIDTH + _MAX_SHIFT)
        width = self._bank.shape[1]
        shifted = windows(velocity, width)[:, self._first : self._first + 2 * _MAX_SHIFT + 1]
        products = self._bank @ shifted.reshape(-1, width).T
        scores = np.square(products).reshape(len(_STRETCHES), len(velocity) ** 2, -1).sum(axis=1)
        row, column = divmod(int(scores[1:-1, 1:-1].argmax()), scores.shape[1] - 2)
        down, across = _summit(scores[row : row + 3, column : column + 3].tolist())
        shift = column + 1 + across - _MAX_SHIFT
        stretch = float(_STRETCHES[row + 1] * (_STRETCHES[1] / _STRETCHES[0]) ** down)
        first, last = (_HALF_WIDTH + column + 1 + round(end * stretch) for end in self._matched)
        qrs = velocity[:, max(first, 0) : last + 1]
        likeness = scores[row + 1, column + 1] / (sqrt(np.square(qrs @ qrs.T).sum()) + 1e-9)
        return Match(shift, stretch, float(likeness))

    def qrs(self, match: Match, leads_uv: Floats, found: tuple[int, int]) -> tuple[int, int]:
        if match.likeness < SAME_SHAPE:
            return found
        onset, j_point = (
            BEAT_CENTRE + round((mark - BEAT_CENTRE) * match.stretch)
            for mark in (self._bounds.qrs_onset, self._bounds.j_point)
        )
        axes_uv = in_axes(self._axes, leads_uv)
        # A bundle branch block may leave the fast part as it was, and add or take a slow end.
        first, last = sorted((j_point, found[1]))
        longer, shorter = (axes_uv, self._axes_uv)[:: 1 if found[1] > j_point else -1]
        if (
            _is_a_wave(longer, first, last)
            and _swing(shorter, first, last) < _swing(longer, first, last) / 2
        ):
            return onset, found[1]
        return onset, j_point


def _is_a_wave(axes_uv: Floats, first: int, last: int) -> bool:
    """Whether a stretch holds the end of a QRS, and not just a step up to a shifted ST."""
    if last - first < _SHORTEST_WAVE:
        return False
    stretch = axes_uv[:, first : last + 1] - axes_uv[:, _PQ].mean(axis=1, keepdims=True)
    size = length(stretch)
    travel = _swing(axes_uv, first, last)
    return bool(travel > _SMALLEST_WAVE_UV and size.max() - size[-1] > _SMALLEST_WAVE_UV / 2)


def _swing(axes_uv: Floats, first: int, last: int) -> float:
    return float(length(axes_uv[:, first : last + 1] - axes_uv[:, last, None]).max())


def _summit(patch: list[list[float]]) -> tuple[float, float]:
    """Where a quadratic through 3 × 3 values peaks, from the middle one."""
    (a, b, c), (d, e, f), (g, h, i) = patch
    slope_down, slope_across = (h - b) / 2, (f - d) / 2
    bend_down, bend_across, twist = 2 * e - b - h, 2 * e - d - f, (c + g - a - i) / 4
    determinant = bend_down * bend_across - twist**2
    if determinant <= 0 or bend_down <= 0:
        return 0.0, 0.0
    down = (slope_down * bend_across - slope_across * twist) / determinant
    across = (slope_across * bend_down - slope_down * twist) / determinant
    return max(-1.0, min(1.0, down)), max(-1.0, min(1.0, across))


def advance(signals_uv: Floats, shift: float) -> Floats:
    """(leads, samples) moved earlier by a fractional number of samples."""
    whole = int(np.floor(shift))
    distance = _TAPS - (shift - whole)
    kernel = np.array([_sinc(each) * _sinc(each / _SINC_REACH) for each in distance.tolist()])
    n_samples, first = signals_uv.shape[1], whole + 1 - _SINC_REACH
    padded = signals_uv.take(np.arange(first, first + n_samples + len(_TAPS) - 1), 1, mode="clip")
    return correlate_valid(padded, kernel / kernel.sum())


def _sinc(value: float) -> float:
    return sin(pi * value) / (pi * value) if value else 1.0
