"""What may be said of the place of one moment's ST change: the content of the bull's eye."""

from dataclasses import dataclass

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.leads.names import EIGHT_LEADS
from vcgcore.measures.batch import Batch
from vcgcore.measures.location import injury_region, locate_change, regional_change_uv
from vcgcore.measures.st import FITTED, RAW, st_vector
from vcgcore.results import TrendPoint
from vcgcore.settings import Settings
from vcgcore.thorax.aimed import Location, source_leads
from vcgcore.thorax.regions import REGIONS

SMALLEST_CHANGE_UV = Settings().ischaemia_threshold_uv


@dataclass(frozen=True, eq=False)
class LocationSummary:
    normalised: bool
    vector_uv: Floats  # the change of the ST vector
    is_small: bool  # too small for its direction to mean anything
    basis: str  # the leads behind the regions, in words; empty with X, Y, Z alone
    regions_uv: Floats | None  # the change in each aimed lead; None if a lead is off or lacking
    location: Location | None  # of the change
    injury_region: str | None  # of the ST deviation as it stands


def summarise_location(point: TrendPoint) -> LocationSummary | str:
    """The summary of a point that has a beat, or else the reason why there is none."""
    if point.beat is None:
        return point.gap_reason or "No average beat"
    if point.reference is None:
        return "No reference yet"
    if not (point.beat.has_vector and point.reference.has_vector):
        return "Location needs X, Y, Z"
    if point.caution and "stc_vm_uv" not in point.values:
        return point.caution  # the engine withheld the ST change, and so must this
    batch = Batch([point.beat], Batch([point.reference]))
    with np.errstate(all="ignore"):
        normalised = "stc_vm_ms_uv" in point.values
        vector_uv = (st_vector(batch, FITTED if normalised else RAW) - batch.reference.st_uv)[0]
        regions_uv = regional_change_uv(batch, normalised)[0]
        standing = injury_region(batch)[0]
    is_small = bool(np.linalg.norm(vector_uv) < SMALLEST_CHANGE_UV)
    leads = source_leads(batch.system)
    return LocationSummary(
        normalised=normalised,
        vector_uv=vector_uv,
        is_small=is_small,
        basis={(): "", EIGHT_LEADS: "12 leads"}.get(leads, "Frank’s electrodes"),
        regions_uv=regions_uv if np.isfinite(regions_uv).all() else None,
        location=None if is_small else locate_change(batch, 0, normalised),
        injury_region=None if np.isnan(standing) else REGIONS[int(standing)],
    )
