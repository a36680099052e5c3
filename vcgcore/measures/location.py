"""Where in the left ventricle the ST deviation lies: estimates from the thorax model."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from vcgcore.arrays import Bools, Floats, angle_deg, magnitude
from vcgcore.leads.names import TWELVE_LEADS
from vcgcore.leads.system import LeadSystem
from vcgcore.measures.batch import Batch, shared
from vcgcore.measures.declaration import Basis, Measure
from vcgcore.measures.redz_fit import fit
from vcgcore.measures.st import FITTED, st_vector
from vcgcore.measures.waves import at, component, peak_index, shape
from vcgcore.results import BEAT_SAMPLES, BEAT_STEP_MS, Wave
from vcgcore.thorax.aimed import (
    Location,
    aimed_uv,
    locate_occlusion,
    source_columns,
    source_leads,
)
from vcgcore.thorax.electrodes import lead_weights
from vcgcore.thorax.fields import shipped_fields
from vcgcore.thorax.localiser import support
from vcgcore.thorax.regions import REGIONS

# In health the ST point already lies on the foot of the T wave: this share of its peak.
_USUAL_FOOT, _HIGHEST_FOOT = 0.22, 0.33
_SMALL_UV = 100.0
_JUDGED = [name != "aVR" for name in TWELVE_LEADS]
_EXCESS_UV = np.array([75.0 if name in ("V1", "V2", "V3") else 50.0 for name in TWELVE_LEADS])
_WIDE_QRS_MS = 130.0
_DISCORDANT_DEG = 135.0
_LARGEST_SECONDARY = 0.3  # of the QRS peak; more than this is injury even in bundle branch block
_STRIDE = 2  # every other sample is plenty for a regression
_THIN_LOOP = 0.02  # share of the loop's power below which a direction says nothing of a lead


@shared
def _aimed_st_uv(batch: Batch) -> Floats:
    return aimed_uv(batch.system, batch.st_leads_uv)


@cache
def _usual_lead_vectors(system: LeadSystem) -> Floats:
    """(3, leads): how the model, lying on its back, shows X, Y, Z in each lead."""
    vectors = (lead_weights(system.leads) @ shipped_fields().heart_vectors[0].mean(axis=1)).T
    return np.linalg.solve(system.xyz(vectors), vectors)


@shared
def _own_lead_vectors(batch: Batch) -> Floats:
    """(beats, 3, leads): how this patient, lying as now, shows X, Y, Z in each lead.

    It is a regression over the QRS and T loops. Where both are flat in some direction they say
    little, and the model's lead vectors stand in.
    """
    system = batch.system
    last = np.where(np.isnan(batch.t_end), batch.j_point, batch.t_end)
    index = np.arange(0, BEAT_SAMPLES, _STRIDE)
    used = ((index >= batch.qrs_onset[:, None]) & (index <= last[:, None]))[..., None]
    leads_uv = batch.leads_uv[:, ::_STRIDE]
    xyz_uv = np.where(used, batch.xyz_uv[:, ::_STRIDE], 0.0)
    power = xyz_uv.mT @ xyz_uv
    pull = _THIN_LOOP * np.einsum("bii->b", power)[:, None, None] + 1
    known = np.linalg.inv(power + pull * np.eye(3))
    return np.asarray(known @ (xyz_uv.mT @ leads_uv + pull * _usual_lead_vectors(system)))


@shared
def st_change_leads_uv(batch: Batch, normalised: bool) -> Floats:
    """(beats, leads): the ST change from the reference in each of `system.leads`.

    To normalise, the part that the ST vector explains is turned and scaled as the QRS loop was, and
    shown through the reference's lead vectors. The rest cannot be turned, and is only scaled.
    """
    st_uv = batch.st_leads_uv
    if normalised:
        local_uv = st_uv - np.einsum("bi,bil->bl", batch.st_uv, _own_lead_vectors(batch))
        turned_uv = (st_vector(batch, FITTED)[:, None] @ _own_lead_vectors(batch.reference))[:, 0]
        st_uv = turned_uv + fit(batch, Wave.QRS).scale[:, None] * local_uv
    return st_uv - batch.reference.st_leads_uv


@shared
def regional_change_uv(batch: Batch, normalised: bool) -> Floats:
    """(beats, REGIONS): the ST change in each aimed lead."""
    if not source_leads(batch.system):
        return _aimed_st_uv(batch)
    return aimed_uv(batch.system, st_change_leads_uv(batch, normalised))


def locate_change(batch: Batch, row: int, normalised: bool) -> Location | None:
    """Where one beat's ST change from the reference points to."""
    if not source_leads(batch.system):
        return None
    return locate_occlusion(batch.system, st_change_leads_uv(batch, normalised)[row])


def _is_abnormal(st_uv: Floats, t_peak_uv: Floats) -> Bools:
    """Whether two of the 12 leads lie clearly below zero, or above the foot of their T wave."""
    excess_uv = np.maximum(st_uv - _HIGHEST_FOOT * np.maximum(t_peak_uv, 0), -st_uv)
    beyond = (excess_uv >= _EXCESS_UV)[:, _JUDGED].sum(axis=1)
    return np.asarray((beyond >= 2) & (np.abs(st_uv).max(axis=1) >= _SMALL_UV))


def _is_secondary(batch: Batch) -> Bools:
    """A wide QRS, as in left bundle branch block or pacing, drives ST the opposite way."""
    qrs = batch.loops(Wave.QRS)
    area = (qrs.mask[:, None].astype(float) @ qrs.points_uv)[:, 0]
    wide = (batch.j_point - batch.qrs_onset) * BEAT_STEP_MS >= _WIDE_QRS_MS
    modest = magnitude(batch.st_uv) < _LARGEST_SECONDARY * magnitude(qrs.points_uv).max(axis=1)
    return np.asarray(wide & modest & (angle_deg(area, batch.st_uv) >= _DISCORDANT_DEG))


def injury_region(batch: Batch) -> Floats:
    """An index into REGIONS, from the ST level as it stands and not from its change."""
    system, region = batch.system, np.full(len(batch), np.nan)
    if not source_leads(system):
        return region
    st_uv = batch.st_leads_uv
    t_peak_uv = at(batch.leads_uv, peak_index(batch, Wave.T)) * shape(batch, Wave.T).found[:, None]
    twelve_uv = system.twelve_leads(np.stack([st_uv, t_peak_uv], axis=1))
    named = _is_abnormal(*twelve_uv.swapaxes(0, 1)) & np.isfinite(_aimed_st_uv(batch)[:, 0])
    if named.any():
        named &= ~_is_secondary(batch)
        st_uv, t_peak_uv = (each[named][:, source_columns(system)] for each in (st_uv, t_peak_uv))
        foot = (st_uv * t_peak_uv).sum(axis=1) / (magnitude(t_peak_uv) ** 2 + 1)
        injury_uv = st_uv - np.clip(foot, 0, _USUAL_FOOT)[:, None] * t_peak_uv
        region[named] = support(source_leads(system), injury_uv).sum(axis=1).argmax(axis=1)
    return region


_declare = partial(
    Measure,
    source="Hyttinen, section 5.4, with VCG Monitor's thorax model",
    group="Location (model estimate)",
    basis=Basis.ANY,
    when_missing="needs all 12 leads or all Frank's electrodes; X, Y, Z give only a direction",
)


def _by_region() -> Iterator[Measure]:
    for index, region in enumerate(REGIONS):
        yield _declare(
            f"st_{region}_uv",
            f"ST {region}",
            "µV",
            f"ST level in the lead aimed at the {region} region; positive is elevation.",
            function=component(_aimed_st_uv, index),
        )
    for key, label, meaning in (("", "", ""), (FITTED.key, FITTED.label, FITTED.meaning)):
        for index, region in enumerate(REGIONS):
            yield _declare(
                f"stc_{region}{key}_uv",
                f"ST change {region}{label}",
                "µV",
                f"ST change in the lead aimed at the {region} region{meaning}.",
                function=component(partial(regional_change_uv, normalised=bool(key)), index),
                relative=True,
            )


MEASURES = (
    _declare(
        "injury_region",
        "Injury region",
        "",
        "The region whose simulated injuries are most like the ST deviation as it stands.",
        function=injury_region,
        categories=REGIONS,
        when_missing="the ST deviation is small, or follows from a wide QRS, or a lead is off, or "
        "there are only X, Y, Z, which give no more than its direction",
    ),
    *_by_region(),
)
