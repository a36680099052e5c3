"""Injury behind left bundle branch block or pacing: Sgarbossa's criteria as Smith modified them."""

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.leads.names import TWELVE_LEADS
from vcgcore.leads.transforms import DOWER, TWELVE_FROM_EIGHT
from vcgcore.loops.loop import MAX_POINTS, cut_loops
from vcgcore.measures.batch import Batch, shared
from vcgcore.measures.declaration import Basis, Measure
from vcgcore.measures.st_leads import j_level_uv
from vcgcore.results import WIDE_QRS_MS, AverageBeat, Wave
from vcgcore.settings import Settings

LIMIT_UV = 100.0
_DISCORDANT_SHARE = 0.25  # of the S wave
_SEPTAL = np.isin(TWELVE_LEADS, ("V1", "V2", "V3"))
_JUDGED = np.not_equal(TWELVE_LEADS, "aVR")
_V1 = TWELVE_LEADS.index("V1")
_LATERAL = np.isin(TWELVE_LEADS, ("I", "V6"))
_LATE_R_SHARE = 0.15  # of the S wave in V1
_LATE_S_UV = 100.0  # the mean of the QRS's second half, in both lateral leads
_CLEARLY = 2.0  # times the opposite wave: in a biphasic lead, no ST shift is concordant


def is_left_block_or_paced(beat: AverageBeat) -> bool:
    """Whether a beat is wide, and either paced or with the pattern of a left block."""
    return beat.qrs_ms >= WIDE_QRS_MS and (beat.paced or _is_left_block(beat))


def _is_left_block(beat: AverageBeat) -> bool:
    """Whether the QRS is negative in V1, without the late R and lateral S of a right block."""
    marks = beat.boundaries
    qrs_uv = beat.system.twelve_leads(beat.leads_uv[marks.qrs_onset : marks.j_point + 1])
    v1_uv, late_uv = qrs_uv[:, _V1], qrs_uv[len(qrs_uv) // 2 :]
    late_r_uv = late_uv[:, _V1].max() - max(v1_uv[-1], 0.0)  # over any ST elevation
    s_uv = -v1_uv.min()
    ends_to_the_right = (late_uv[:, _LATERAL].mean(axis=0) < -_LATE_S_UV).all()
    is_negative = v1_uv.mean() < 0 and late_r_uv < s_uv * _LATE_R_SHARE and s_uv > v1_uv.max()
    return bool(is_negative and not ends_to_the_right)


@shared
def excess_uv(batch: Batch) -> Floats:
    """(beats, TWELVE_LEADS): how far ST at J is past its limit, signed as the shift.

    It is zero within the limits, and NaN where the criteria do not apply.
    """
    applies = np.array([*map(is_left_block_or_paced, batch.beats)])
    applies &= not batch.settings.st_distorted
    if not applies.any():
        return np.full((len(batch), len(TWELVE_LEADS)), np.nan)
    qrs_uv = cut_loops(batch.leads_uv, *batch.span(Wave.QRS), MAX_POINTS[Wave.QRS]).points_uv
    qrs_uv = batch.system.twelve_leads(qrs_uv)
    r_uv, s_uv, j_uv = qrs_uv.max(axis=1), -qrs_uv.min(axis=1), j_level_uv(batch)
    highest_uv = np.where(
        r_uv > _CLEARLY * s_uv,
        LIMIT_UV,
        np.maximum(LIMIT_UV, _DISCORDANT_SHARE * np.fmax(s_uv, r_uv)),
    )
    lowest_uv = np.where(_SEPTAL & (s_uv > r_uv), -LIMIT_UV, -np.inf)
    excess = np.where(_JUDGED, j_uv - np.clip(j_uv, lowest_uv, highest_uv), 0.0)
    return np.where(applies[:, None], excess, np.nan)


def injury_in_block_uv(
    beat: AverageBeat, reference: AverageBeat, settings: Settings
) -> Floats | None:
    """The ST shift of a new block that is out of proportion to its QRS, along the axes.

    A lead counts only if its ST has moved from the reference. It is None if no lead does.
    """
    batch, system = Batch([beat], settings=settings), beat.system
    past_uv = np.nan_to_num(excess_uv(batch)[0])
    moved_uv = (j_level_uv(batch) - j_level_uv(Batch([reference])))[0] * np.sign(past_uv)
    past_uv[moved_uv < LIMIT_UV] = 0.0
    by_name = dict(zip(TWELVE_LEADS, past_uv, strict=True))
    vector_uv = np.array([by_name.get(name, 0.0) for name in system.leads])
    if system.has_xyz:
        vector_uv = past_uv @ TWELVE_FROM_EIGHT @ DOWER
    if not vector_uv.any():
        return None
    return np.asarray(vector_uv * (LIMIT_UV + np.abs(past_uv).max()) / system.size(vector_uv))


def criteria_met(batch: Batch) -> Floats:
    """With a lead off, the others can show that they are met, but not that they are not."""
    excess = np.abs(excess_uv(batch))
    met = (excess > 0).any(axis=1)
    return np.where(met | np.isfinite(excess).all(axis=1), met, np.nan)


MEASURES = (
    Measure(
        "sgarbossa",
        "Modified Sgarbossa criteria",
        "",
        "In left bundle branch block or pacing, whether at J any lead has 100 µV of concordant "
        "elevation, of depression in V1 to V3, or of discordant elevation that is a quarter of S.",
        "Smith's modification of Sgarbossa's criteria",
        "12-lead ST",
        criteria_met,
        basis=Basis.TWELVE_LEAD,
        when_missing="no left block or pacing, a lead is off, or a filter distorts ST",
        categories=("not met", "met"),
        by_lead=True,
        offered=lambda system: system.has_xyz or "V1" in system.leads,
    ),
)
