"""How the heart lies in one interval: by the fit of its loop, or by the QRS in a lead or two."""

from math import exp, log
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.events.causes import Passage, Reading
from vcgcore.loops.rotations import rotation_vector
from vcgcore.measures.batch import Batch, shared
from vcgcore.measures.redz_fit import fit
from vcgcore.measures.st import FITTED, st_vector
from vcgcore.results import Wave
from vcgcore.settings import LEAD_THRESHOLD_UV, VECTOR_THRESHOLD_UV

# Each of these alone is a turn, and so is a mixture of the first two.
TURN_DEG = 9.0
SIZE_CHANGE = 0.15
QRS_CHANGE = 0.45


class Pose(NamedTuple):
    start_s: float
    end_s: float
    position: Floats  # a distance of 1 is the least that counts as a turn
    misfit_pct: float
    st_shares: Floats  # the ST change after the fit, in thresholds
    leads: bytes = b""  # those that it rests on, when it is not a loop's


@shared
def _turn_vectors_deg(batch: Batch) -> Floats:
    return np.degrees(rotation_vector(fit(batch, Wave.QRS).rotation))


def loop_pose(batch: Batch, row: int, values: dict[str, float]) -> Pose:
    beat, growth = batch.beats[row], log(values["scale_factor"]) / SIZE_CHANGE
    position = np.array([*_turn_vectors_deg(batch)[row] / TURN_DEG, growth])
    st_shares = st_vector(batch, FITTED)[row] / VECTOR_THRESHOLD_UV
    return Pose(beat.start_s, beat.end_s, position, values["misfit_pct"], st_shares)


def lead_pose(batch: Batch, row: int) -> Pose:
    beat, reference = batch.beats[row], batch.reference
    before = Reading(reference.beats[0], reference.st_leads_uv[0])
    passage = Passage(before, Reading(beat, batch.st_leads_uv[row]), batch.axes)
    early_uv = passage.early_qrs_change_uv
    position = early_uv.ravel() / (QRS_CHANGE * passage.qrs_size_uv * len(early_uv) ** 0.5)
    st_uv = passage.st_change_uv - passage.by_axis_shift_uv()
    misfit_pct = 100 * passage.reshaping_uv / passage.qrs_size_uv
    leads = batch.axes.any(axis=0).tobytes()
    return Pose(beat.start_s, beat.end_s, position, misfit_pct, st_uv / LEAD_THRESHOLD_UV, leads)


def describe_turn(before: Pose, after: Pose) -> tuple[str, dict[str, float | str]]:
    moved = after.position - before.position
    if before.leads:
        return f"the QRS stepped by {100 * QRS_CHANGE * np.linalg.norm(moved):.0f} %", {}
    turn_deg = TURN_DEG * float(np.linalg.norm(moved[:3]))
    size_pct = 100 * (exp(-SIZE_CHANGE * moved[3]) - 1)
    text = f"loop turned {turn_deg:.0f}°, size {size_pct:+z.0f} %"
    return text, {"turn_deg": turn_deg, "size_change_pct": size_pct}
