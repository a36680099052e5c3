"""Leads aimed at the regions of the left ventricle, and the region that an ST pattern points to.

All of it is an estimate from one model thorax. X, Y and Z alone hold too little for either.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from vcgcore.arrays import Floats, frozen
from vcgcore.leads.names import EIGHT_LEADS, FRANK_ELECTRODES
from vcgcore.leads.system import LeadSystem
from vcgcore.thorax.fields import shipped_fields
from vcgcore.thorax.localiser import support
from vcgcore.thorax.regions import ARTERIES, REGIONS

_NO_PATTERN_UV = 1.0
_WORTH_NAMING = 0.25  # of the likeliest region's support


@dataclass(frozen=True)
class Location:
    """The likeliest reading of an ST pattern, and the readings that it cannot rule out."""

    region: str
    transmural: bool  # elevation over the region; else depression, as in subendocardial ischaemia
    mirror: str  # where the opposite kind of injury would give much the same pattern
    runner_up: str | None  # another region that fits nearly as well

    @property
    def artery(self) -> str:
        """The one that usually feeds the region."""
        return ARTERIES[self.region]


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
    """Read the ST level, or its change, in `system.leads`. Only the pattern counts, not its size.

    None with X, Y, Z alone, with a needed lead off, or when there is no deviation at all.
    """
    if not np.abs(aimed_uv(system, st_leads_uv)).max() >= _NO_PATTERN_UV:
        return None
    by_kind = support(source_leads(system), st_leads_uv[None, source_columns(system)])[0]
    by_region = by_kind.sum(axis=0)
    first, second = np.argsort(-by_region)[:2]
    kind = int(by_kind[:, first].argmax())
    mirrored = np.where(np.arange(len(REGIONS)) == first, 0, by_kind[1 - kind]).argmax()
    close = second != mirrored and by_region[second] >= _WORTH_NAMING * by_region[first]
    return Location(
        REGIONS[first], bool(kind), REGIONS[mirrored], REGIONS[second] if close else None
    )
