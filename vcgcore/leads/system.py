"""Which of a stream's leads are analysed, and how they give X, Y, Z and the 12 leads."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from vcgcore.arrays import Bools, Floats, frozen, magnitude
from vcgcore.errors import InputError
from vcgcore.leads.montage_dipole import lead_vectors
from vcgcore.leads.names import EIGHT_LEADS, FRANK_ELECTRODES, TWELVE_LEADS, XYZ, canonical_leads
from vcgcore.leads.transforms import DOWER, FRANK, TWELVE_FROM_EIGHT, XYZ_TRANSFORMS

_FAINT = 0.02  # a direction that the remaining leads see with less power than this is left out


@dataclass(frozen=True, eq=False)
class LeadSystem:
    """Build it with `lead_system`. Its methods take arrays whose last axis is `leads`."""

    leads: tuple[str, ...]  # those analysed; the leads that give X, Y, Z come first
    columns: tuple[int, ...]  # where each is in the stream
    n_vector_leads: int  # without X, Y, Z, all of them
    xyz_weights: Floats  # (3, n_vector_leads)
    has_xyz: bool = False  # else the leads stand each for itself
    xyz_derived: bool = False  # from the 12 leads, not measured
    twelve_lead_derived: bool = False  # from X, Y, Z by Dower, not measured

    def xyz(self, leads_uv: Floats) -> Floats:
        """X, Y, Z; an axis is NaN only where a lead that it needs is."""
        return _combine(leads_uv[..., : self.n_vector_leads], self.xyz_weights)

    def eight_leads(self, leads_uv: Floats) -> Floats:
        """EIGHT_LEADS, measured where they are; NaN where they cannot be had."""
        if self.twelve_lead_derived:
            return _combine(self.xyz(leads_uv), DOWER)
        return self._by_name(leads_uv, EIGHT_LEADS)

    def twelve_leads(self, leads_uv: Floats) -> Floats:
        """TWELVE_LEADS, likewise."""
        twelve = _combine(self.eight_leads(leads_uv), TWELVE_FROM_EIGHT)
        if self.has_xyz:
            return twelve
        named = self._by_name(leads_uv, TWELVE_LEADS)
        return np.where(np.isnan(named), twelve, named)

    def axes(self, live: Bools) -> Floats:
        """(axes, leads): the space in which beats are compared, from the `live` leads alone.

        The axes are X, Y, Z, as far as those leads show them; without X, Y, Z, the leads.
        """
        return _axes(self, live.tobytes())

    @property
    def n_axes(self) -> int:
        return 3 if self.has_xyz else len(self.leads)

    def shown(self, live: Bools) -> Floats:
        """(axes, axes): what the `live` leads show of a shift that all the leads would show."""
        if live[: self.n_vector_leads].all():
            return np.eye(self.n_axes)
        return self.axes(live) @ dipole_vectors(self.leads) if self.has_xyz else self.axes(live)

    def size(self, axes_uv: Floats) -> Floats:
        """Of a shift along the axes: the vector's length, or else the largest lead's shift."""
        return magnitude(axes_uv) if self.has_xyz else np.asarray(np.abs(axes_uv).max(axis=-1))

    def without_common_level(self, signals_uv: Floats, live: Bools) -> Floats:
        """(leads, ...) with Frank's electrodes against their own mean."""
        if not (self.has_xyz and FRANK_ELECTRODES[0] in self.leads):
            return signals_uv
        electrodes = live & np.isin(self.leads, FRANK_ELECTRODES)
        levelled = signals_uv.copy()
        levelled[electrodes] -= signals_uv[electrodes].sum(axis=0) / max(electrodes.sum(), 1)
        return levelled

    def _by_name(self, leads_uv: Floats, names: Sequence[str]) -> Floats:
        present = [name in self.leads for name in names]
        columns = [self.leads.index(name) if name in self.leads else 0 for name in names]
        return np.where(present, leads_uv[..., columns], np.nan)


def _combine(signals: Floats, weights: Floats) -> Floats:
    missing = np.isnan(signals)
    if not missing.any():
        return signals @ weights.T
    combined = np.where(missing, 0.0, signals) @ weights.T
    return np.where(missing @ (weights != 0).T, np.nan, combined)


@lru_cache(maxsize=256)
def _axes(system: LeadSystem, live_bytes: bytes) -> Floats:
    """A vector lead that is off is replaced by what the others say of it, for one fixed dipole."""
    live, count = np.frombuffer(live_bytes, dtype=bool), system.n_vector_leads
    kept = np.diag(live.astype(float))
    if not system.has_xyz:
        return frozen(kept)
    if live[:count].all():
        return frozen(np.asarray(system.xyz_weights @ kept[:count]))
    electrodes = np.isin(system.leads, FRANK_ELECTRODES)
    common = (live & electrodes) / max((live & electrodes).sum(), 1)
    kept -= np.outer(live & electrodes, common)  # only differences between electrodes mean anything
    vectors = dipole_vectors(system.leads)
    seen = kept @ vectors
    power, directions = np.linalg.eigh(seen.T @ seen)
    directions = directions[:, power > _FAINT] / np.sqrt(power[power > _FAINT])
    dipole = directions @ directions.T @ seen.T @ kept
    estimated = (vectors - np.outer(electrodes, common @ vectors)) @ dipole
    return frozen(np.asarray(system.xyz_weights @ np.where(live[:, None], kept, estimated)[:count]))


def dipole_vectors(leads: Sequence[str]) -> Floats:
    """(leads, 3): each lead's share of X, Y and Z, were the heart one fixed dipole."""
    names = (*XYZ, *FRANK_ELECTRODES, *EIGHT_LEADS)
    return np.vstack([np.eye(3), lead_vectors("frank"), DOWER])[[names.index(n) for n in leads]]


@cache
def lead_system(stream_leads: tuple[str, ...], transform: str = "kors") -> LeadSystem:
    """Prefer measured X, Y, Z, then Frank's electrodes, then the 12 leads by `transform`.

    Failing those, every column is taken for an ECG lead.
    """
    names = canonical_leads(stream_leads)
    if not names:
        raise InputError("no usable leads: there is no channel")
    candidates = (
        (XYZ, np.eye(3)),
        (FRANK_ELECTRODES, FRANK),
        (EIGHT_LEADS, XYZ_TRANSFORMS[transform]),
    )
    complete = [(group, weights) for group, weights in candidates if set(group) <= set(names)]
    if not complete:
        count = len(names)
        unknown = frozen(np.full((3, count), np.nan))
        return LeadSystem(_told_apart(names), tuple(range(count)), count, unknown)
    leads = tuple(name for group, _ in complete for name in group)
    if twice := [name for name in leads if names.count(name) > 1]:
        raise InputError(f"more than one channel is named {', '.join(twice)}")
    vector_leads, weights = complete[0]
    return LeadSystem(
        leads=leads,
        columns=tuple(names.index(name) for name in leads),
        n_vector_leads=len(vector_leads),
        xyz_weights=frozen(weights),
        has_xyz=True,
        xyz_derived=vector_leads == EIGHT_LEADS,
        twelve_lead_derived="V1" not in leads,
    )


def _told_apart(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(
        name if name and names.count(name) == 1 else f"{name or 'ECG'} ({number})"
        for number, name in enumerate(names, start=1)
    )
