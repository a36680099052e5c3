"""The outline of an average beat, and how the QRS of any two outlines differ."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import sqrt
from typing import NamedTuple, Self

import numpy as np

from vcgcore.arrays import Bools, Floats, median
from vcgcore.beats.boundaries import samples
from vcgcore.loops.normalise import FITTED_SHARE
from vcgcore.loops.rotations import nearest_rotation, turn_angle_deg
from vcgcore.measures.batch import ST_WEIGHTS
from vcgcore.results import BEAT_CENTRE, BEAT_RATE_HZ, BEAT_SAMPLES, BEAT_STEP_MS, AverageBeat

_KEPT = slice(BEAT_CENTRE - samples(200), BEAT_CENTRE + samples(400))  # the widest QRS, and ST
_THIN_SHARE = 0.02  # of the QRS's power: a direction with less is taken not to have turned
_LEVEL_REACH = len(ST_WEIGHTS) // 2


@dataclass(frozen=True, eq=False)
class BeatOutline:
    """The QRS and ST of an average beat. A lead that is off reads zero, and gets no weight."""

    start_s: float
    end_s: float
    leads_uv: Floats  # (samples, leads), which the next three index
    qrs_onset: int
    j_point: int
    st_index: int
    live: Bools
    st_uv: Floats
    diastole_uv: Floats  # (2, leads): the levels before the QRS and after the T wave
    rate_bpm: float

    @classmethod
    def of(cls, beat: AverageBeat) -> Self:
        leads_uv = beat.leads_uv if beat.live.all() else np.nan_to_num(beat.leads_uv)
        kept_uv, marks, first = leads_uv[_KEPT].copy(), beat.boundaries, _KEPT.start
        return cls(
            beat.start_s,
            beat.end_s,
            kept_uv,
            marks.qrs_onset - first,
            marks.j_point - first,
            beat.st_index - first,
            beat.live,
            _level_uv(kept_uv, beat.st_index - first),
            _diastole_uv(beat, leads_uv),
            60 / beat.rr_s,
        )

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def qrs_ms(self) -> float:
        return (self.j_point - self.qrs_onset) * BEAT_STEP_MS

    def level_uv(self, index: int) -> Floats:
        """The level of each lead around a sample, measured as ST is."""
        return _level_uv(self.leads_uv, index)

    def remeasured(self, j_samples: int, st_samples: int) -> Self:
        """The same beat with its J point and its ST point moved."""
        j_point, st_index = self.j_point + j_samples, self.st_index + st_samples
        return replace(self, j_point=j_point, st_index=st_index, st_uv=self.level_uv(st_index))


@lru_cache(maxsize=8)
def outline_of_reference(reference: AverageBeat) -> BeatOutline:
    """The outline of a reference, which is asked for in every interval."""
    return BeatOutline.of(reference)


def zero_shift_uv(before: BeatOutline, after: BeatOutline, axes: Floats) -> Floats:
    """How far the whole beat has moved from its PQ segment, which is its zero.

    The witness is the diastole, as far as it has moved both before the QRS and after the T wave.
    """
    first_uv, last_uv = (after.diastole_uv - before.diastole_uv) @ axes.T
    agreed_uv = np.minimum(np.maximum(first_uv, np.minimum(last_uv, 0)), np.maximum(last_uv, 0))
    return np.asarray(agreed_uv)


def _level_uv(leads_uv: Floats, index: int) -> Floats:
    first = min(index - _LEVEL_REACH, len(leads_uv) - len(ST_WEIGHTS))
    return np.asarray(ST_WEIGHTS @ leads_uv[first : first + len(ST_WEIGHTS)])


def _diastole_uv(beat: AverageBeat, leads_uv: Floats) -> Floats:
    """The median level from the last T wave to the QRS, and over the 200 ms after this T wave."""
    onset, rr = beat.boundaries.qrs_onset, round(beat.rr_s * BEAT_RATE_HZ)
    t_end = beat.boundaries.t_end or onset + samples(400 * sqrt(beat.rr_s))
    t_end = min(t_end, BEAT_SAMPLES - samples(20))
    before = slice(max(0, min(t_end - rr, onset - samples(60))), onset, 2)
    next_p = max(onset + rr - samples(160), t_end + samples(10))
    after = slice(t_end, min(t_end + samples(200), next_p), 2)
    return np.array([median(leads_uv[part], axis=0) for part in (before, after)], dtype=float)


class RigidTurn(NamedTuple):
    """The rotation and scaling about the origin that best take one QRS loop to another."""

    rotation: Floats
    scale: float
    misfit: float  # what is left, as a share of the loop's size

    @property
    def angle_deg(self) -> float:
        return float(turn_angle_deg(self.rotation))

    @property
    def matrix(self) -> Floats:
        return self.scale * self.rotation


class BeatComparison:
    """The difference from one beat to a later one, along the axes in which ST is watched."""

    def __init__(self, before: BeatOutline, after: BeatOutline, axes: Floats) -> None:
        self.before, self.after, self.axes = before, after, axes
        qrs = slice(before.qrs_onset, max(before.j_point, after.j_point) + 1)
        self._zero_shift_uv = zero_shift_uv(before, after, axes)
        self._old_uv = before.leads_uv[qrs] @ axes.T
        self._new_uv = after.leads_uv[qrs] @ axes.T - self._zero_shift_uv
        # The end of the QRS changes too much in disease, so turns are fitted without it.
        self._early = slice(round(FITTED_SHARE * (before.j_point + 1 - before.qrs_onset)))
        self.qrs_change_uv = _rms(self._new_uv - self._old_uv)
        self.qrs_size_uv = _rms(self._old_uv) + 1.0
        self.qrs_change = self.qrs_change_uv / self.qrs_size_uv

    @property
    def widening_ms(self) -> float:
        return self.after.qrs_ms - self.before.qrs_ms

    @property
    def added_area_uvs(self) -> Floats:
        """The change in the area of the QRS."""
        old, new = (b.leads_uv[b.qrs_onset : b.j_point].sum(0) for b in (self.before, self.after))
        by_zero_uvs = self._zero_shift_uv * self.after.qrs_ms / 1000
        return np.asarray(self.axes @ (new - old) / BEAT_RATE_HZ - by_zero_uvs)

    @property
    def difference_uv(self) -> Floats:
        """(samples, axes): the later QRS less the earlier one."""
        return self._new_uv - self._old_uv

    @property
    def gains(self) -> Floats:
        """The factor by which the early QRS has grown along each axis."""
        old, new = self._old_uv[self._early], self._new_uv[self._early]
        return np.asarray(((old * new).sum(axis=0) + 1) / ((old * old).sum(axis=0) + 1))

    @cached_property
    def rigid_turn(self) -> RigidTurn:
        """Kabsch's fit, for a whole X, Y, Z. The misfit draws it towards no turn.

        Without that, noise could spin a thin loop about its long axis.
        """
        old, new = self._old_uv[self._early], self._new_uv[self._early]
        covariance, old_power = new.T @ old, float(np.vdot(old, old)) + 1
        size = sqrt(old_power * (float(np.vdot(new, new)) + 1))
        misfit2 = max(1 - (np.linalg.svd(covariance, compute_uv=False).sum() / size) ** 2, 0.0)
        rotation = nearest_rotation(covariance + misfit2 * size * np.eye(3))
        return RigidTurn(rotation, float(np.vdot(rotation, covariance)) / old_power, sqrt(misfit2))

    def linear_map(self, start: Floats) -> Floats:
        """The matrix that best takes the early QRS from before to after (ridge regression).

        In a direction in which the QRS hardly moves, it stays as `start` is.
        """
        old, new = self._old_uv[self._early], self._new_uv[self._early]
        power = old.T @ old
        power.flat[:: len(power) + 1] += _THIN_SHARE * power.trace() + 1
        return np.asarray(start + np.linalg.solve(power, old.T @ (new - old @ start.T)).T)

    @cached_property
    def axis_shift(self) -> Floats:
        """The linear map from before to after, which is how a turn shows in any set of leads."""
        return self.linear_map(np.eye(len(self.axes)))

    @cached_property
    def misfit_uv(self) -> Floats:
        """(samples, axes): the change of the QRS that no shift of the axis accounts for."""
        return self._new_uv - self._old_uv @ self.axis_shift.T

    @cached_property
    def reshaping(self) -> float:
        """The size of that misfit about its mean, as a share of the QRS's."""
        return _rms(self.misfit_uv - self.misfit_uv.mean(axis=0)) / self.qrs_size_uv


def _rms(points_uv: Floats) -> float:
    return sqrt(float(np.vdot(points_uv, points_uv)) / len(points_uv))
