"""One trend point's ST change as a clinician reads it: lead by lead, and in millimetres."""

from collections.abc import Mapping
from math import isfinite
from typing import NamedTuple

from vcgcore.arrays import Floats
from vcgcore.leads.names import TWELVE_LEADS
from vcgcore.leads.system import LeadSystem
from vcgcore.measures.batch import Batch
from vcgcore.measures.st import Cause
from vcgcore.results import TrendPoint

UV_PER_MM = 100.0  # at the standard gain of 10 mm/mV


class LeadChanges(NamedTuple):
    """The ST change from the reference in each lead that is on. Elevation is positive."""

    mm: Mapping[str, float]  # the 12 leads in their usual order, or else the recording's own
    derived: bool  # the leads were computed from X, Y, Z, and not measured

    @property
    def worst(self) -> str:
        """The lead that has changed most."""
        return max(self.mm, key=lambda lead: abs(self.mm[lead]))


def in_clinical_leads(system: LeadSystem, change_uv: Floats) -> LeadChanges | None:
    """Show a change in `system.leads` in the leads that a clinician reads. None if all are off."""
    own = dict(zip(system.leads, change_uv.tolist(), strict=True))
    twelve = dict(zip(TWELVE_LEADS, system.twelve_leads(change_uv).tolist(), strict=True))
    # With one of X, Y, Z off, none of the 12 leads can be derived, so the others stand in.
    has_twelve = system.has_xyz and any(map(isfinite, twelve.values()))
    by_lead = twelve if has_twelve else own
    if system.has_xyz and not has_twelve:
        by_lead = dict(zip("XYZ", system.xyz(change_uv).tolist(), strict=True))
    mm = {lead: uv / UV_PER_MM for lead, uv in by_lead.items() if isfinite(uv)}
    return LeadChanges(mm, has_twelve and system.twelve_lead_derived) if mm else None


def lead_changes(point: TrendPoint) -> LeadChanges | None:
    """Each lead's raw ST change, as it shows when the beat is drawn over its reference.

    It is None without a beat or a reference.
    """
    if point.beat is None or point.reference is None:
        return None
    now_uv, reference_uv = Batch([point.beat, point.reference]).st_leads_uv
    return in_clinical_leads(point.beat.system, now_uv - reference_uv)


def why_st_differs(point: TrendPoint) -> str:
    """Why `st_change_uv` differs from the raw change, such as "turn in bed"; else empty."""
    index = int(point.values.get("st_change_cause", 0))
    return list(Cause)[index].value if 0 < index < len(Cause) else ""
