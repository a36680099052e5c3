"""Leads aimed at the regions of the left ventricle, and the region that an ST pattern points to.

All of it is an estimate, from one model thorax and a few real occlusions.
X, Y and Z alone hold too little for either.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from vcgcore.arrays import Floats, frozen
from vcgcore.leads.names import EIGHT_LEADS, FRANK_ELECTRODES
from vcgcore.leads.system import LeadSystem
from vcgcore.thorax.fields import shipped_fields
from vcgcore.thorax.localiser import occlusion_support, support
from vcgcore.thorax.occlusions import CORONARIES
from vcgcore.thorax.regions import ARTERIES, REGIONS

_NO_PATTERN_UV = 1.0
_WORTH_NAMING = 0.25  # of the likeliest region's support
_SURE = 0.5  # the share of the support that an artery needs to be named


@dataclass(frozen=True)
class Location:
    """The likeliest reading of an ST pattern, and the readings that it cannot rule out."""

    region: str
    transmural: bool  # elevation over the region; else depression, as in subendocardial ischaemia
    mirror: str  # where the opposite kind of injury would give much the same pattern
    runner_up: str | None  # another region that fits nearly as well
    artery: str  # empty when unsure


def source_leads(system: LeadSystem) -> tuple[str, ...]:
    """The leads that location rests on: the 12 if measured, else Frank's electrodes, else none."""
    groups = (EIGHT_LEADS, FRANK_ELECTRODES)
    return next((group for group in groups if set(group) <= set(system.leads)), ())


def source_columns(system: LeadSystem) -> list[int]:
    """Where `source_leads` are among `system.leads`."""
    return [system.leads.index(name) for name in source_leads(system)]


def radial_weights(leads: tuple[str, ...]) -> Floats:
    """(REGIONS, leads), for EIGHT_LEADS or FRANK_ELECTRODES. Positive is elevation."""
    fields = shipped_fields()
    return (fields.aimed_eight if leads == EIGHT_LEADS else fields.aimed_frank)[-1, :, 0]


@cache
def aimed_leads(system: LeadSystem) -> Floats | None:
    """(REGIONS, system.leads) weights; None with X, Y, Z alone."""
    if not source_leads(system):
        return None
    weights = np.zeros((len(REGIONS), len(system.leads)))
    weights[:, source_columns(system)] = radial_weights(source_leads(system))
    return frozen(weights)


def aimed_uv(system: LeadSystem, leads_uv: Floats) -> Floats:
    """(..., REGIONS) from (..., system.leads); NaN with X, Y, Z alone or a needed lead off."""
    weights, columns = aimed_leads(system), source_columns(system)
    if weights is None:
        return np.full((*leads_uv.shape[:-1], len(REGIONS)), np.nan)
    return np.asarray(np.einsum("...l,rl->...r", leads_uv[..., columns], weights[:, columns]))


def locate(system: LeadSystem, st_leads_uv: Floats) -> Location | None:
    """The model's reading of an ST pattern in `system.leads`. Its size does not count.

    None with X, Y, Z alone, with a needed lead off, or when there is no deviation at all.
    """
    if not np.abs(aimed_uv(system, st_leads_uv)).max() >= _NO_PATTERN_UV:
        return None
    by_kind = support(source_leads(system), st_leads_uv[None, source_columns(system)])[0]
    by_region = by_kind.sum(axis=0)
    region = int(by_region.argmax())
    kind = int(by_kind[:, region].argmax())
    return _location(region, kind, by_region, by_kind[1 - kind], ARTERIES[REGIONS[region]])


def locate_occlusion(system: LeadSystem, change_leads_uv: Floats) -> Location | None:
    """As `locate`, for a change from the reference: real occlusions then have their say."""
    by_model = locate(system, change_leads_uv)
    if by_model is None:
        return None
    leads, change_uv = source_leads(system), change_leads_uv[source_columns(system)]
    joint = occlusion_support(leads, change_uv)
    if joint is None:
        return replace(by_model, artery="")
    artery = int(joint.sum(axis=1).argmax())
    name = CORONARIES[artery] if joint[artery].sum() >= _SURE else ""
    mirrors = support(leads, change_uv[None])[0, 0]
    return _location(int(joint[artery].argmax()), 1, joint.sum(axis=0), mirrors, name)


def _location(region: int, kind: int, by_region: Floats, mirrors: Floats, artery: str) -> Location:
    others = np.arange(len(REGIONS)) != region
    mirrored, second = (mirrors * others).argmax(), (by_region * others).argmax()
    close = second != mirrored and by_region[second] >= _WORTH_NAMING * by_region[region]
    runner_up = REGIONS[second] if close else None
    return Location(REGIONS[region], bool(kind), REGIONS[mirrored], runner_up, artery)
