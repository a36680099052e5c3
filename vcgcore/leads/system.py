"""Which of a stream's leads are analysed, and how they give X, Y, Z and the 12 leads."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from vcgcore.arrays import Floats, frozen
from vcgcore.errors import InputError
from vcgcore.leads.names import EIGHT_LEADS, FRANK_ELECTRODES, TWELVE_LEADS, XYZ, canonical_leads
from vcgcore.leads.transforms import DOWER, FRANK, TWELVE_FROM_EIGHT, XYZ_TRANSFORMS


@dataclass(frozen=True, eq=False)
class LeadSystem:
    """Build it with `lead_system`. Its methods take arrays whose last axis is `leads`."""

    leads: tuple[str, ...]  # those analysed; the leads that give X, Y, Z come first
    columns: tuple[int, ...]  # where each is in the stream
    n_vector_leads: int
    xyz_weights: Floats  # (3, n_vector_leads)
    xyz_derived: bool  # from the 12 leads, not measured
    twelve_lead_derived: bool  # from X, Y, Z by Dower, not measured

    def xyz(self, leads_uv: Floats) -> Floats:
        """X, Y, Z; an axis is NaN only where a lead that it needs is."""
        return _combine(leads_uv[..., : self.n_vector_leads], self.xyz_weights)

    def eight_leads(self, leads_uv: Floats) -> Floats:
        """EIGHT_LEADS, measured where they are."""
        if self.twelve_lead_derived:
            return _combine(self.xyz(leads_uv), DOWER)
        return leads_uv[..., [self.leads.index(name) for name in EIGHT_LEADS]]

    def twelve_leads(self, leads_uv: Floats) -> Floats:
        """TWELVE_LEADS, measured where they are."""
        return _combine(self.eight_leads(leads_uv), TWELVE_FROM_EIGHT)


def _combine(signals: Floats, weights: Floats) -> Floats:
    missing = np.isnan(signals)
    if not missing.any():
        return signals @ weights.T
    combined = np.where(missing, 0.0, signals) @ weights.T
    return np.where(missing @ (weights != 0).T, np.nan, combined)


@cache
def lead_system(stream_leads: tuple[str, ...], transform: str = "kors") -> LeadSystem:
    """Prefer measured X, Y, Z, then Frank's electrodes, then the 12 leads by `transform`."""
    names = canonical_leads(stream_leads)
    candidates = (
        (XYZ, np.eye(3)),
        (FRANK_ELECTRODES, FRANK),
        (EIGHT_LEADS, XYZ_TRANSFORMS[transform]),
    )
    complete = [(group, weights) for group, weights in candidates if set(group) <= set(names)]
    if not complete:
        raise InputError(_no_usable_leads(names))
    leads = tuple(name for group, _ in complete for name in group)
    if twice := [name for name in leads if names.count(name) > 1]:
        raise InputError(f"more than one channel is named {', '.join(twice)}")
    vector_leads, weights = complete[0]
    return LeadSystem(
        leads=leads,
        columns=tuple(names.index(name) for name in leads),
        n_vector_leads=len(vector_leads),
        xyz_weights=frozen(weights),
        xyz_derived=vector_leads == EIGHT_LEADS,
        twelve_lead_derived="V1" not in leads,
    )


def _no_usable_leads(names: tuple[str, ...]) -> str:
    found = ", ".join(names[: len(TWELVE_LEADS) + len(XYZ)]) or "none"
    return (
        f"no usable leads: found {found}; "
        "needs X, Y and Z, or I, II and V1 to V6, or Frank's seven electrodes"
    )
