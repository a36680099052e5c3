"""The innocent causes of ST change, and their joint fit by box-constrained least squares.

Each cause has a witness outside the ST segment, which says how far ST may move for that reason.
"""

from collections.abc import Sequence
from math import sqrt
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.beats.averaging import secondary_leeway_uv
from vcgcore.events import thresholds
from vcgcore.events.observation import Observation
from vcgcore.measures.comparison import BeatComparison, BeatOutline, zero_shift_uv
from vcgcore.measures.st import Cause

_MOST_SWEEPS, _CONVERGED_UV = 20, 0.5


class Excuse(NamedTuple):
    """How far one cause may move ST: by any share of a vector, or by a radius in any direction."""

    cause: Cause
    vector_uv: Floats | None = None
    radius_uv: float = 0.0


def fit_causes(
    change_uv: Floats, excuses: Sequence[Excuse]
) -> tuple[Floats, list[tuple[Cause, Floats]]]:
    """Give the least that is left of a change when all causes act together, and what each took.

    Each vector takes a share from 0 to 1, found by coordinate descent. The radii then shorten the
    rest, which keeps the fit optimal. What is left is never longer than the change.
    """
    vectors = [(c, uv, power) for c, uv, _ in excuses if uv is not None and (power := uv @ uv) > 1]
    shares, left_uv = [0.0] * len(vectors), change_uv
    for _ in range(_MOST_SWEEPS):
        moved_uv = 0.0
        for index, (_, vector_uv, power) in enumerate(vectors):
            share = min(max(shares[index] + float(left_uv @ vector_uv / power), 0.0), 1.0)
            if more := share - shares[index]:
                left_uv, shares[index] = left_uv - more * vector_uv, share
                moved_uv += abs(more) * sqrt(power)
        if moved_uv < _CONVERGED_UV:
            break
    taken_uv = [(cause, s * uv) for (cause, uv, _), s in zip(vectors, shares, strict=True) if s]
    for cause, _, radius_uv in excuses:
        if radius_uv > 0:
            taken_uv.append((cause, part_uv := at_most(left_uv, radius_uv)))
            left_uv = left_uv - part_uv
    return left_uv, taken_uv


def at_most(vector_uv: Floats, length_uv: float) -> Floats:
    """Shorten a vector to a length, if it is longer."""
    own_uv = sqrt(float(vector_uv @ vector_uv))
    return vector_uv if own_uv <= length_uv else vector_uv * (length_uv / own_uv)


def keeps_conduction(qrs: BeatComparison) -> bool:
    """Whether the QRS is the same one, at most seen from elsewhere."""
    is_as_wide = abs(qrs.widening_ms) < thresholds.WIDTH_CHANGE_MS
    return is_as_wide and qrs.reshaping < thresholds.TURN_RESHAPING


def turn(qrs: BeatComparison, resting_uv: Floats, seen: Observation) -> list[Excuse]:
    """The resting ST turns and grows with the QRS. The first excuse is the best guess at that."""
    if seen.has_vector and qrs.rigid_turn.misfit <= thresholds.LARGEST_MISFIT:
        # The loop turns as a rigid body, and each lead's gain changes a little besides.
        rigid = qrs.rigid_turn.matrix
        vectors_uv = [rigid @ resting_uv - resting_uv, (qrs.linear_map(rigid) - rigid) @ resting_uv]
    else:
        vectors_uv = [
            qrs.axis_shift @ resting_uv - resting_uv,
            *np.diag((qrs.gains - 1) * resting_uv),
        ]
    return [Excuse(Cause.TURN, vector_uv) for vector_uv in vectors_uv]


def changed_qrs(
    qrs: BeatComparison, change_uv: Floats, seen: Observation, is_step: bool
) -> list[Excuse]:
    """ST may move in proportion to a change of the QRS in the same lead, or the same direction.

    Injury pulls the end of the QRS along with ST, so that much of the QRS's change is no witness.
    """
    ways = np.diag(np.sign(change_uv))
    if seen.system.has_xyz:
        ways = at_most(change_uv, 1.0)[None]
    is_fitted = seen.has_vector and keeps_conduction(qrs)  # the turn then accounts for the rest
    along_uv = (qrs.misfit_uv if is_fitted else qrs.difference_uv) @ ways.T
    injury_uv = np.maximum(along_uv[len(along_uv) // 2 :].mean(axis=0), 0)
    if is_step and not keeps_conduction(qrs):
        radius_uv = thresholds.NEW_SHAPE_SLACK * (qrs.qrs_change_uv - injury_uv.max())
        return [Excuse(Cause.NEW_SHAPE, radius_uv=radius_uv)]
    idle_uv = 0.0 if is_step else thresholds.IDLE_QRS_SHARE * qrs.qrs_size_uv
    witness_uv = np.maximum(np.sqrt(np.square(along_uv).mean(axis=0)) - injury_uv - idle_uv, 0)
    return [Excuse(Cause.TURN, uv) for uv in thresholds.QRS_SLACK * witness_uv[:, None] * ways]


def activation(qrs: BeatComparison, seen: Observation) -> list[Excuse]:
    """A ventricle that is activated otherwise recovers otherwise: ST opposes the added QRS area."""
    if seen.has_vector and keeps_conduction(qrs):
        return []
    cause = Cause.TURN if keeps_conduction(qrs) else Cause.NEW_SHAPE
    return [Excuse(cause, -thresholds.SECONDARY_PER_S * qrs.added_area_uvs)]


def moved_j_point(before: BeatOutline, seen: Observation) -> list[Excuse]:
    """Where the J point is found elsewhere, ST is read on another part of the same slope."""
    if seen.beat.st_index == before.st_index:
        return []
    moved_uv = before.level_uv(seen.beat.st_index) - before.level_uv(before.st_index)
    return [Excuse(Cause.J_POINT, seen.axes @ moved_uv)]


def moved_zero_level(before: BeatOutline, seen: Observation) -> list[Excuse]:
    """ST is measured from the PQ segment. If that moves, all the rest of the beat seems to."""
    return [Excuse(Cause.ZERO_LEVEL, zero_shift_uv(before, seen.beat, seen.axes))]


def heart_rate(seen: Observation) -> list[Excuse]:
    """A faster heart brings the T wave under the ST point, and the last one under PQ."""
    cause, share = Cause.RATE, thresholds.RATE_SHARE_PER_BPM
    if seen.arrhythmia and seen.average.rr_s < seen.reference.rr_s:
        cause, share = seen.arrhythmia, thresholds.ARRHYTHMIA_SHARE_PER_BPM
    change_bpm = abs(seen.beat.rate_bpm - 60 / seen.reference.rr_s)
    return [Excuse(cause, radius_uv=share * seen.threshold_uv * (change_bpm - thresholds.IDLE_BPM))]


def large_resting_st(qrs_ms: float, resting_uv: Floats, seen: Observation) -> list[Excuse]:
    """A large resting ST wanders: any way behind a wide QRS, or upwards with a tall T wave."""
    leeway_uv = secondary_leeway_uv(qrs_ms, float(seen.system.size(resting_uv)))
    if leeway_uv or seen.system.has_xyz:
        return [Excuse(Cause.WIDE_QRS, radius_uv=leeway_uv)]
    growth_uv = thresholds.HIGH_ST_GROWTH * (resting_uv - thresholds.HIGH_ST_UV)
    return [Excuse(Cause.HIGH_TAKE_OFF, uv) for uv in np.diag(growth_uv)[growth_uv > 0]]


def drift(drift_uv: Floats, seen: Observation) -> list[Excuse]:
    """ST drifts through the day. A single lead's higher threshold already allows for that."""
    return [Excuse(Cause.DRIFT, seen.shown @ drift_uv)] if seen.system.has_xyz else []
