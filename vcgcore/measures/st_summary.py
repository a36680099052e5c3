"""One trend point's ST change as a clinician reads it: lead by lead, and in millimetres."""

from collections.abc import Mapping
from itertools import groupby
from math import isfinite
from typing import NamedTuple

from vcgcore.arrays import Floats
from vcgcore.leads.names import TWELVE_LEADS
from vcgcore.leads.system import LeadSystem
from vcgcore.measures.batch import Batch
from vcgcore.measures.st import Cause
from vcgcore.measures.st_leads import CHEST_LEADS
from vcgcore.results import TrendPoint

UV_PER_MM = 100.0  # at the standard gain of 10 mm/mV
_NAMED_MM, _NAMED_SHARE = 0.5, 0.25  # a lead is named from this change, and this share of the worst
_CLEAR_MM = 1.0  # so much elevation is said first, even where the depression is deeper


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


def leads_in_words(mm: Mapping[str, float]) -> str:
    """Name the leads that have changed: "ST elevation V2-V5, I, up to 2.9 mm; depression III"."""
    if len(mm) > 1 and -mm.get("aVR", 0.0) >= 0:  # depression in aVR only mirrors I and II
        mm = {lead: change for lead, change in mm.items() if lead != "aVR"}
    worst_mm = max(map(abs, mm.values()))
    least_mm = min(worst_mm, max(_NAMED_MM, _NAMED_SHARE * worst_mm))
    up = {lead: change for lead, change in mm.items() if change >= least_mm}
    down = {lead: -change for lead, change in mm.items() if -change >= least_mm and lead not in up}
    groups = [(word, leads) for word, leads in (("elevation", up), ("depression", down)) if leads]
    clear = [lead for lead in up if lead != "aVR" and up[lead] >= _CLEAR_MM]
    if len(clear) < 2:
        groups.sort(key=lambda group: -max(group[1].values()))
    parts: list[str] = []
    for word, leads in groups:
        most_mm = max(leads.values())
        size = f", {'up to ' * (len(leads) > 1)}{most_mm:.1f} mm"
        parts.append(f"{word} {_listed(leads)}{size if not parts or most_mm == worst_mm else ''}")
    return f"ST {'; '.join(parts)}"


def _listed(mm: Mapping[str, float]) -> str:
    """The leads' names, with the worst lead's plane first and three chest leads as a range."""
    chest = []
    for is_named, run in groupby(CHEST_LEADS, key=mm.__contains__):
        names = list(run) * is_named
        chest += [f"{names[0]}-{names[-1]}"] if len(names) > 2 else names
    others = [lead for lead in mm if lead not in CHEST_LEADS]
    return ", ".join(
        chest + others if max(mm, key=mm.__getitem__) in CHEST_LEADS else others + chest
    )


def why_st_differs(point: TrendPoint) -> str:
    """Why `st_change_uv` differs from the raw change, such as "turn in bed"; else empty."""
    index = int(point.values.get("st_change_cause", 0))
    return list(Cause)[index].value if 0 < index < len(Cause) else ""
