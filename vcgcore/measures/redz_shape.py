"""The shape of each whole loop (Redz 7.2.5 to 7.2.7)."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from vcgcore.arrays import Floats, magnitude
from vcgcore.loops.plane import principal_planes
from vcgcore.loops.rotations import cross
from vcgcore.measures.batch import Batch, shared
from vcgcore.measures.declaration import Measure
from vcgcore.measures.redz_fit import WAVE_MISSING
from vcgcore.results import Wave

_THINNEST = 1e-6  # of the largest eigenvalue: anything less is a line and rounding error
_SMALLEST_UV2 = 1.0


@shared
def _eigenvalues(batch: Batch, wave: Wave) -> Floats:
    """(3, beats), NaN for a loop that is missing or only a point."""
    values = principal_planes(batch.loops(wave)).eigenvalues.T
    return np.where(values[0] > _SMALLEST_UV2, values, np.nan)


def _if_open(batch: Batch, wave: Wave, values: Floats) -> Floats:
    largest, middle, _ = _eigenvalues(batch, wave)
    return np.where(middle > _THINNEST * largest, values, np.nan)


def _bulginess(wave: Wave, batch: Batch) -> Floats:
    return np.asarray(np.sqrt(_eigenvalues(batch, wave)[2]))


def _length_over_area(wave: Wave, batch: Batch) -> Floats:
    points_mv = batch.loops(wave).points_uv / 1000
    spokes = points_mv - points_mv[:, :1]
    length = magnitude(np.diff(points_mv, axis=1)).sum(axis=1)
    area = magnitude(cross(spokes[:, :-1], spokes[:, 1:])).sum(axis=1) / 2
    return _if_open(batch, wave, length / area)


def _quotient(wave: Wave, batch: Batch) -> Floats:
    largest, middle, _ = _eigenvalues(batch, wave)
    return _if_open(batch, wave, largest / middle)


def _planarity(wave: Wave, batch: Batch) -> Floats:
    values = _eigenvalues(batch, wave)
    return np.asarray(100 - 100 * values[2] / values.sum(axis=0))


# key, label, unit, decimals, the thesis's name, its section, function, meaning
_SHAPES = (
    ("avplan_uv", "bulginess", "µV", 1, "AvPlan", "7.2.5", _bulginess,
     "RMS distance of the {} loop from its principal plane."),
    ("length_area_per_mv", "length over area", "1/mV", 1, "SL/Area", "7.2.6", _length_over_area,
     "Length of the {} loop over the area swept from its first point."),
    ("eigenvalue_quotient", "eigenvalue quotient", "", 1, "", "7.2.7", _quotient,
     "Largest over second eigenvalue of the {} loop: 1 for a circle."),
    ("planarity_pct", "planarity", "%", 1, "PL", "eq. 7.19", _planarity,
     "Share of the {} loop's inertia that lies in its principal plane."),
)  # fmt: skip


def _declare(wave: Wave) -> Iterator[Measure]:
    for key, label, unit, decimals, short_name, section, function, meaning in _SHAPES:
        yield Measure(
            f"{wave.lower()}_{key}",
            f"{wave} {label}",
            unit,
            meaning.format(wave),
            f"Redz 1998, {section}",
            "Loop shape",
            partial(function, wave),
            short_name=short_name,
            decimals=decimals,
            when_missing=WAVE_MISSING[wave],
        )


MEASURES = (*_declare(Wave.QRS), *_declare(Wave.T), *_declare(Wave.P))
