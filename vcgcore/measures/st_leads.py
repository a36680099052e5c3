"""ST level in each of the 12 leads, and the conventional criteria (Cruces and Arini, section 3)."""

from functools import partial
from itertools import pairwise

import numpy as np

from vcgcore.arrays import Bools, Floats
from vcgcore.leads.names import TWELVE_LEADS
from vcgcore.leads.system import LeadSystem
from vcgcore.measures.batch import Batch, shared
from vcgcore.measures.declaration import Basis, Measure
from vcgcore.measures.waves import component, only
from vcgcore.results import BEAT_STEP_MS, AverageBeat
from vcgcore.settings import Settings

# In anatomical order, so that neighbours are contiguous.
LIMB_LEADS = ("aVL", "I", "−aVR", "II", "aVF", "III")
CHEST_LEADS = ("V1", "V2", "V3", "V4", "V5", "V6")

_ORDER = (*LIMB_LEADS, *CHEST_LEADS)
_COLUMNS = [TWELVE_LEADS.index(name.lstrip("−")) for name in _ORDER]
_SIGNS = np.array([-1.0 if name.startswith("−") else 1.0 for name in _ORDER])
_PAIRS = np.array(
    [
        [_ORDER.index(name) for name in pair]
        for p in (LIMB_LEADS, CHEST_LEADS)
        for pair in pairwise(p)
    ]
)
_ELEVATION_UV = 100.0
_DEPRESSION_UV = 50.0
_MOST_LEAD_OVER_AXIS = 3.0  # no lead that is derived from others changes by a larger multiple
_J_SAMPLES = round(10 / BEAT_STEP_MS)  # one sample at the J point would be too noisy
_FINDINGS = ("none", "elevation", "depression", "elevation and depression")


def elevation_limits_uv(settings: Settings) -> Floats:
    """By lead. An unknown sex counts as male and an unknown age as 40 or more."""
    young = settings.age_years is not None and settings.age_years < 40
    v2_v3_uv = 150.0 if settings.sex == "female" else 250.0 if young else 200.0
    return np.array([v2_v3_uv if name in ("V2", "V3") else _ELEVATION_UV for name in _ORDER])


@shared
def _st_uv(batch: Batch) -> Floats:
    """(beats, TWELVE_LEADS), at the ST point."""
    return batch.system.twelve_leads(batch.st_leads_uv[:, None])[:, 0]


def st_by_lead_uv(beat: AverageBeat) -> dict[str, float]:
    """The ST level of each of LIMB_LEADS and CHEST_LEADS; NaN in a lead that is off."""
    levels = _st_uv(Batch([beat]))[0, _COLUMNS] * _SIGNS
    return dict(zip(_ORDER, levels.tolist(), strict=True))


@shared
def j_level_uv(batch: Batch) -> Floats:
    """(beats, TWELVE_LEADS), at the J point."""
    rows = batch.j_point.astype(int)[:, None] + np.arange(_J_SAMPLES)
    at_j = batch.leads_uv[np.arange(len(batch))[:, None], rows].mean(axis=1, keepdims=True)
    return batch.system.twelve_leads(at_j)[:, 0]


@shared
def _pair_excess_uv(batch: Batch) -> Floats:
    """(beats, 2, pairs): how far both of two neighbours are past their limits, up and down."""
    level = j_level_uv(batch)[:, _COLUMNS] * _SIGNS
    if batch.settings.st_distorted:
        level = level * np.nan
    excess = np.stack([level - elevation_limits_uv(batch.settings), -level - _DEPRESSION_UV], 1)
    return np.asarray(excess[:, :, _PAIRS].min(axis=3))


def elevated_leads(batch: Batch) -> list[str]:
    """The leads in which the first beat meets the elevation criteria."""
    return [_ORDER[lead] for lead in np.unique(_PAIRS[_pair_excess_uv(batch)[0, 0] > 0])]


def is_newly_elevated(
    beat: AverageBeat, rise_uv: Floats, least_rise_uv: float, settings: Settings
) -> bool:
    """Whether a rise of `least_rise_uv` or more has taken ST past the elevation criteria.

    `rise_uv` is by `beat.leads`. Two contiguous leads are needed where there are twelve.
    """
    if not (np.abs(rise_uv) >= least_rise_uv / _MOST_LEAD_OVER_AXIS).any():
        return False
    system, limits_uv = beat.system, elevation_limits_uv(settings)
    at_j_uv = beat.leads_uv[beat.boundaries.j_point :][:_J_SAMPLES].mean(axis=0)
    if system.has_xyz:
        both_uv = system.twelve_leads(np.array([at_j_uv, rise_uv]))[:, _COLUMNS] * _SIGNS
        excess_uv, rise_uv = (both_uv[0] - limits_uv)[_PAIRS], both_uv[1, _PAIRS]
    else:
        by_name = dict(zip(_ORDER, limits_uv, strict=True))
        excess_uv = (at_j_uv - [by_name.get(name, _ELEVATION_UV) for name in beat.leads])[:, None]
        rise_uv = rise_uv[:, None]
    is_met = ((excess_uv > 0) & (rise_uv >= least_rise_uv)).all(axis=1)
    return bool((is_met & (excess_uv <= rise_uv).any(axis=1)).any())


@shared
def _margins_uv(batch: Batch) -> Floats:
    """(beats, 2): the excess of the worst pair."""
    pairs = _pair_excess_uv(batch)
    worst = np.fmax.reduce(pairs, axis=2)
    # With a lead off, the others can show that a criterion is met, but not that it is not.
    return np.where((worst > 0) | np.isfinite(pairs).all(axis=2), worst, np.nan)


def st_criteria(batch: Batch) -> Floats:
    elevation, depression = _margins_uv(batch).T
    finding = (elevation > 0) + 2.0 * (depression > 0)
    return only((finding > 0) | np.isfinite(elevation + depression), finding)


def _known_leads(system: LeadSystem) -> Bools:
    return np.isfinite(system.twelve_leads(np.zeros(len(system.leads))))


def _has_lead(index: int, system: LeadSystem) -> bool:
    return bool(_known_leads(system)[index])


_declare = partial(
    Measure,
    group="12-lead ST",
    basis=Basis.TWELVE_LEAD,
    when_missing="a lead that it needs is off",
    by_lead=True,
    offered=lambda system: bool(_known_leads(system)[_COLUMNS][_PAIRS].all(axis=1).any()),
)
_SOURCE = "Cruces and Arini 2017, section 3"
_NO_CRITERIA = "a lead that it needs is off, or a filter distorts ST"

MEASURES = (
    _declare(
        "st_criteria",
        "ST criteria met",
        "",
        "Whether two contiguous leads pass the conventional limits at the J point: 100 µV up "
        "(150 to 250 in V2 and V3, by sex and age) or 50 µV down.",
        _SOURCE,
        function=st_criteria,
        when_missing=_NO_CRITERIA,
        categories=_FINDINGS,
    ),
    *(
        _declare(
            f"st_{finding}_margin_uv",
            f"ST {finding} past limit",
            "µV",
            f"How far the worst two contiguous leads both pass their {finding} limits at the "
            "J point; above zero the criterion is met.",
            _SOURCE,
            function=component(_margins_uv, index),
            when_missing=_NO_CRITERIA,
        )
        for index, finding in enumerate(_FINDINGS[1:3])
    ),
    *(
        _declare(
            f"st_{lead.lower()}_uv",
            f"ST {lead}",
            "µV",
            f"Level of lead {lead} at the ST point, from the level before the QRS.",
            "VCG Monitor",
            function=component(_st_uv, index),
            offered=partial(_has_lead, index),
        )
        for index, lead in enumerate(TWELVE_LEADS)
    ),
)
