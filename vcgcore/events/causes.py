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
from vcgcore.events.comparison import BeatComparison, BeatOutline
from vcgcore.measures.st import Cause

_MOST_SWEEPS, _CONVERGED_UV = 20, 0.1


class Excuse(NamedTuple):
    """How far one cause may move ST: by any share of a vector, and by a radius in any direction."""

    cause: Cause
    vector_uv: Floats | None = None
    radius_uv: float = 0.0


class Fit(NamedTuple):
    """An ST change, split into what each cause has taken and what is left."""

    left_uv: Floats
    taken_uv: list[tuple[Cause, Floats]]


def fit_causes(change_uv: Floats, excuses: Sequence[Excuse]) -> Fit:
    """Find the least that is left of a change when all causes take what they may, together.

    Each vector takes a share from 0 to 1, found by coordinate descent. The radii then shorten the
    rest, which keeps the fit optimal. What is left is never longer than the change.
    """
    vectors = [(cause, uv, float(uv @ uv)) for cause, uv, _ in excuses if uv is not None]
    vectors = [vector for vector in vectors if vector[2] > 1]
    shares, left_uv = [0.0] * len(vectors), change_uv
    for _ in range(_MOST_SWEEPS):
        moved_uv = 0.0
        for index, (_, vector_uv, power) in enumerate(vectors):
            share = min(max(shares[index] + float(left_uv @ vector_uv) / power, 0.0), 1.0)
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
    return Fit(left_uv, taken_uv)


def at_most(vector_uv: Floats, length_uv: float) -> Floats:
    """Shorten a vector to a length, if it is longer."""
    own_uv = sqrt(float(vector_uv @ vector_uv))
    return vector_uv if own_uv <= length_uv else vector_uv * (length_uv / own_uv)


def turn(comparison: BeatComparison, resting_uv: Floats, has_vector: bool) -> list[Excuse]:
    """The resting ST turns and grows with the QRS: as a rigid loop, and by each lead's gain."""
    if not has_vector or comparison.rigid_turn.misfit > thresholds.LARGEST_MISFIT:
        return [Excuse(Cause.TURN, comparison.axis_shift @ resting_uv - resting_uv)]
    rigid = comparison.rigid_turn.matrix
    turned_uv = rigid @ resting_uv
    return [
        Excuse(Cause.TURN, turned_uv - resting_uv),
        Excuse(Cause.TURN, comparison.linear_map(rigid) @ resting_uv - turned_uv),
    ]


def step(comparison: BeatComparison, has_vector: bool) -> list[Excuse]:
    """ST may jump together with the QRS, in proportion to it.

    A ventricle that is activated otherwise also recovers otherwise: ST opposes the added area.
    """
    cause = Cause.TURN if comparison.keeps_conduction else Cause.NEW_SHAPE
    if has_vector and comparison.keeps_conduction:  # the fit of the loop accounts for the rest
        return [Excuse(cause, radius_uv=thresholds.STEP_SLACK * comparison.reshaping_uv)]
    secondary_uv = -thresholds.SECONDARY_PER_S * comparison.added_area_uvs
    return [Excuse(cause, secondary_uv, thresholds.STEP_SLACK * comparison.qrs_change_uv)]


def moved_j_point(comparison: BeatComparison) -> list[Excuse]:
    """Where the J point is found elsewhere, ST is read on another part of the same slope."""
    before, after = comparison.before, comparison.after
    if after.st_index == before.st_index:
        return []
    moved_uv = before.level_uv(after.st_index) - before.level_uv(before.st_index)
    return [Excuse(Cause.J_POINT, comparison.axes @ moved_uv)]


def moved_zero_level(comparison: BeatComparison) -> list[Excuse]:
    """ST is measured from the PQ segment. If that moves, all the rest of the beat seems to.

    The witness is the diastole, as far as it has moved both before the QRS and after the T wave.
    """
    before, after = comparison.before, comparison.after
    first_uv, second_uv = (after.diastole_uv - before.diastole_uv) @ comparison.axes.T
    agreed_uv = np.minimum(np.maximum(first_uv, np.minimum(second_uv, 0)), np.maximum(second_uv, 0))
    return [Excuse(Cause.ZERO_LEVEL, agreed_uv)]


def heart_rate(rise_bpm: float, tachyarrhythmia: bool, threshold_uv: float) -> list[Excuse]:
    """A faster heart brings the T wave under the ST point, and the last one under PQ."""
    cause, share = Cause.RATE, thresholds.RATE_SHARE_PER_BPM
    if tachyarrhythmia:
        cause, share = Cause.TACHYARRHYTHMIA, thresholds.TACHYARRHYTHMIA_SHARE_PER_BPM
    counted_bpm = max(abs(rise_bpm) - thresholds.IDLE_RATE_RISE_BPM, 0.0)
    return [Excuse(cause, radius_uv=share * threshold_uv * counted_bpm)]


def wide_qrs(anchor: BeatOutline, resting_size_uv: float) -> list[Excuse]:
    """The large ST that follows a wide QRS wanders by itself, with breathing and timing."""
    return [Excuse(Cause.WIDE_QRS, radius_uv=secondary_leeway_uv(anchor.qrs_ms, resting_size_uv))]


def drift(drift_uv: Floats) -> list[Excuse]:
    """ST drifts through the day. `drift_uv` is the slow part of the change so far."""
    return [Excuse(Cause.DRIFT, drift_uv)]
