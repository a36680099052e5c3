"""Every measure, in the order of the exported columns. Each family lists its own `MEASURES`."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType

import numpy as np

from vcgcore.leads.system import LeadSystem
from vcgcore.measures import (
    any_leads,
    beat,
    heterogeneity,
    intervals,
    location,
    morphology,
    phase,
    redz_fit,
    redz_qrs,
    redz_shape,
    rhythm,
    sgarbossa,
    st,
    st_leads,
    twelve_lead,
    velocity,
)
from vcgcore.measures.batch import Batch
from vcgcore.measures.declaration import Basis, Measure
from vcgcore.results import TrendPoint

_FAMILIES = (
    beat,
    st,
    redz_qrs,
    redz_fit,
    redz_shape,
    intervals,
    rhythm,
    st_leads,
    heterogeneity,
    twelve_lead,
    morphology,
    velocity,
    phase,
    location,
    any_leads,
    sgarbossa,
)

MEASURES: Mapping[str, Measure] = MappingProxyType(
    {measure.key: measure for family in _FAMILIES for measure in family.MEASURES}
)
RELATIVE_KEYS = frozenset(key for key, measure in MEASURES.items() if measure.relative)


def evaluate(batch: Batch, keys: Iterable[str] = MEASURES) -> list[dict[str, float]]:
    """For each beat of the batch, the measures that have a value."""
    whole = batch.beats[0].has_vector
    comparable = whole and batch.reference.beats[0].has_vector
    with np.errstate(all="ignore"):
        columns = {
            m.key: m.function(batch)
            for m in map(MEASURES.__getitem__, keys)
            if m.function and (m.by_lead or (comparable if m.relative else whole))
        }
        # Single precision is ample, and hides the last bits that the batch's size can change.
        table = np.array(list(columns.values()), dtype=np.float32).T
    names = np.array(list(columns), dtype=object)
    return [
        dict(zip(names[known], row[known].tolist(), strict=True))
        for row, known in zip(table, np.isfinite(table), strict=True)
    ]


def why_missing(point: TrendPoint, key: str) -> str:
    """The reason why a trend point has no value for a measure."""
    if point.gap_reason:
        return point.gap_reason
    measure, beat = MEASURES[key], point.beat
    if beat and (reason := why_not_offered(measure, beat.system)):
        return reason
    if measure.relative and point.reference is None:
        return "no reference yet"
    if beat and beat.leads_off and not (measure.by_lead or beat.has_vector):
        return f"needs {', '.join(beat.leads_off)}"
    if measure.relative and point.caution:
        return point.caution
    return measure.when_missing


def why_not_offered(measure: Measure, system: LeadSystem) -> str:
    """Empty if these leads can give the measure."""
    if measure.is_offered(system):
        return ""
    return "needs X, Y, Z" if measure.basis is Basis.XYZ or not measure.by_lead else "no such lead"
