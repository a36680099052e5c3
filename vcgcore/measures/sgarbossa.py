"""Injury behind left bundle branch block or pacing: Sgarbossa's criteria as Smith modified them."""

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.leads.names import TWELVE_LEADS
from vcgcore.loops.loop import MAX_POINTS, cut_loops
from vcgcore.measures.batch import Batch, shared
from vcgcore.measures.declaration import Basis, Measure
from vcgcore.measures.st_leads import j_level_uv
from vcgcore.results import BEAT_STEP_MS, WIDE_QRS_MS, Wave

LIMIT_UV = 100.0
_DISCORDANT_SHARE = 0.25  # of the S wave
_SEPTAL = np.isin(TWELVE_LEADS, ("V1", "V2", "V3"))
_JUDGED = np.not_equal(TWELVE_LEADS, "aVR")
_V1 = TWELVE_LEADS.index("V1")
_CLEARLY = 2.0  # times the opposite wave: in a biphasic lead, no ST shift is concordant


@shared
def excess_uv(batch: Batch) -> Floats:
    """(beats, TWELVE_LEADS): how far ST at J is past its limit, signed as the shift.

    It is zero within the limits, and NaN unless the QRS is wide and negative in V1.
    """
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
    wide = (batch.j_point - batch.qrs_onset) * BEAT_STEP_MS >= WIDE_QRS_MS
    return np.where((wide & (s_uv > r_uv)[:, _V1])[:, None], excess, np.nan)


@shared
def new_excess_uv(batch: Batch) -> Floats:
    """As `excess_uv`, but zero in a lead whose ST lay much the same in the reference."""
    excess = np.nan_to_num(excess_uv(batch))
    moved_uv = (j_level_uv(batch) - j_level_uv(batch.reference)) * np.sign(excess)
    return np.where(moved_uv < LIMIT_UV, 0.0, excess)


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
        when_missing="the QRS is not wide and negative in V1, or a lead is off",
        categories=("not met", "met"),
        by_lead=True,
        offered=lambda system: system.has_xyz or "V1" in system.leads,
    ),
)
