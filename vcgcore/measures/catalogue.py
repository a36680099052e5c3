"""Every measure, in the order of the exported columns. Each family lists its own `MEASURES`."""

from collections.abc import Mapping
from types import MappingProxyType

import numpy as np

from vcgcore.measures import (
    beat,
    heterogeneity,
    intervals,
    location,
    morphology,
    phase,
    redz_fit,
    redz_qrs,
    redz_shape,
    st,
    st_leads,
    twelve_lead,
    velocity,
)
from vcgcore.measures.batch import Batch
from vcgcore.measures.declaration import Measure
from vcgcore.results import TrendPoint

_FAMILIES = (
    beat,
    st,
    redz_qrs,
    redz_fit,
    redz_shape,
    intervals,
    st_leads,
    heterogeneity,
    twelve_lead,
    morphology,
    velocity,
    phase,
    location,
)

MEASURES: Mapping[str, Measure] = MappingProxyType(
    {measure.key: measure for family in _FAMILIES for measure in family.MEASURES}
)
RELATIVE_KEYS = frozenset(key for key, measure in MEASURES.items() if measure.relative)


def evaluate(batch: Batch) -> list[dict[str, float]]:
    """For each beat of the batch, the measures that have a value."""
    with np.errstate(all="ignore"):
        columns = {key: m.function(batch) for key, m in MEASURES.items() if m.function}
        # Single precision is ample, and hides the last bits that the batch's size can change.
        table = np.array(list(columns.values()), dtype=np.float32).T
    keys = np.array(list(columns), dtype=object)
    return [
        dict(zip(keys[known], row[known].tolist(), strict=True))
        for row, known in zip(table, np.isfinite(table), strict=True)
    ]


def why_missing(point: TrendPoint, key: str) -> str:
    """The reason why a trend point has no value for a measure."""
    if point.gap_reason:
        return point.gap_reason
    if MEASURES[key].relative and point.reference is None:
        return "no reference yet"
    if MEASURES[key].relative and point.caution:
        return point.caution
    return MEASURES[key].when_missing
