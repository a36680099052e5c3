"""Innocent causes of ST change. Each has a witness outside ST, which says how far it can reach."""

from collections.abc import Sequence
from functools import cached_property
from math import sqrt

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.beats.boundaries import samples
from vcgcore.loops.normalise import FITTED_SHARE
from vcgcore.results import BEAT_RATE_HZ, BEAT_SAMPLES, AverageBeat

_THIN = 0.02  # share of the QRS's power below which a direction is taken not to have moved
_SECONDARY_PER_S = 4.0  # µV of ST, against each µVs of QRS area that a new activation adds
_QT_EXPONENT = 0.5
_ISOELECTRIC = samples(10)  # before the QRS onset
_SWEEPS = 3


class Reading:
    """An average beat and its ST level. What is off reads as zero, and must be given no weight."""

    def __init__(self, beat: AverageBeat, st_leads_uv: Floats) -> None:
        self.beat, self.live, self.st_uv = beat, beat.live, st_leads_uv
        self.leads_uv = beat.leads_uv
        if not self.live.all():
            self.st_uv = np.where(self.live, st_leads_uv, 0)
            self.leads_uv = np.where(self.live, beat.leads_uv, 0)

    @cached_property
    def area_uvs(self) -> Floats:
        marks = self.beat.boundaries
        return np.asarray(self.leads_uv[marks.qrs_onset : marks.j_point].sum(axis=0) / BEAT_RATE_HZ)

    def level_uv(self, index: float) -> Floats:
        at = min(round(index), BEAT_SAMPLES - _ISOELECTRIC)
        return np.asarray(
            self.leads_uv[at - _ISOELECTRIC // 2 : at + _ISOELECTRIC // 2 + 1].mean(0)
        )


class Passage:
    """From one reading to a later one, as seen along `axes`."""

    def __init__(self, before: Reading, after: Reading, axes: Floats) -> None:
        self._before, self._after, self._axes = before, after, axes
        marks = before.beat.boundaries
        self._n_early = round(FITTED_SHARE * (marks.j_point + 1 - marks.qrs_onset))
        qrs = slice(marks.qrs_onset, max(marks.j_point, after.beat.boundaries.j_point) + 1)
        self._old_uv, self._new_uv = (each.leads_uv[qrs] @ axes.T for each in (before, after))
        self.qrs_change_uv = _rms(self._new_uv - self._old_uv)

    @property
    def st_change_uv(self) -> Floats:
        return self._axes @ (self._after.st_uv - self._before.st_uv)

    @cached_property
    def qrs_size_uv(self) -> float:
        return _rms(self._old_uv) + 1.0

    @cached_property
    def early_qrs_change_uv(self) -> Floats:
        """(samples, axes), without the end of the QRS, which changes too much in disease."""
        return self._new_uv[: self._n_early] - self._old_uv[: self._n_early]

    @cached_property
    def _axis_shift(self) -> Floats:
        """The linear map that takes the early QRS from before to after, less the identity."""
        moved = self.early_qrs_change_uv
        old = self._old_uv[: len(moved)]
        power = old.T @ old
        power.flat[:: len(power) + 1] += _THIN * power.trace() + 1
        return np.asarray(np.linalg.solve(power, old.T @ moved).T)

    @property
    def reshaping_uv(self) -> float:
        """The change of the QRS that no shift of the axis accounts for."""
        return _rms(self._new_uv - self._old_uv - self._old_uv @ self._axis_shift.T)

    @property
    def widening_ms(self) -> float:
        return self._after.beat.qrs_ms - self._before.beat.qrs_ms

    @property
    def rate_change_bpm(self) -> float:
        return 60 / self._after.beat.rr_s - 60 / self._before.beat.rr_s

    def by_axis_shift_uv(self) -> Floats:
        """The resting ST turns and grows with the QRS."""
        return self._axis_shift @ (self._axes @ self._before.st_uv)

    def by_activation_uv(self) -> Floats:
        """A ventricle that is activated otherwise recovers otherwise: ST opposes the added area."""
        old, new = (self._axes @ each.area_uvs for each in (self._before, self._after))
        return -_SECONDARY_PER_S * (new - old)

    def by_rate_uv(self) -> list[Floats]:
        """At a faster rate the T wave comes earlier, and the last one may lie under PQ."""
        before, beat = self._before, self._before.beat
        onset, pace = beat.boundaries.qrs_onset, (beat.rr_s / self._after.beat.rr_s) ** _QT_EXPONENT
        st_index = max(
            onset + (beat.st_index - onset) * pace, beat.boundaries.j_point + _ISOELECTRIC
        )
        causes: list[Floats] = [before.level_uv(st_index) - before.level_uv(beat.st_index)]
        next_pq = onset + (self._after.beat.rr_s * BEAT_RATE_HZ - _ISOELECTRIC) * pace
        if pace > 1 and next_pq < (beat.boundaries.t_end or 0):
            causes.append(-before.level_uv(next_pq))
        return [self._axes @ cause for cause in causes]


def _rms(points_uv: Floats) -> float:
    return sqrt(float(np.vdot(points_uv, points_uv)) / len(points_uv))


def unexplained(change_uv: Floats, causes_uv: Sequence[Floats], slack_uv: float = 0.0) -> Floats:
    """The least that is left when each cause takes none, some or all of its own vector.

    `slack_uv` then goes in any direction. The result is never longer than the change.
    """
    causes = [(cause, power) for cause in causes_uv if (power := float(cause @ cause)) > 1]
    shares, left = [0.0] * len(causes), change_uv
    for _ in range(_SWEEPS if len(causes) > 1 else 1):
        for index, (cause, power) in enumerate(causes):
            share = min(max(shares[index] + float(left @ cause) / power, 0.0), 1.0)
            if share != shares[index]:
                left, shares[index] = left - (share - shares[index]) * cause, share
    return left - at_most(left, slack_uv) if slack_uv else left


def at_most(vector_uv: Floats, length_uv: float) -> Floats:
    own_uv = sqrt(float(vector_uv @ vector_uv))
    return vector_uv if own_uv <= length_uv else vector_uv * (length_uv / own_uv)
