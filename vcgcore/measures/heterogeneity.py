"""Area and peak vectors, the ventricular gradient and the QRS-T angles (BRAVEHEART, 1 to 11)."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from vcgcore.arrays import Floats, angle_deg, magnitude
from vcgcore.leads.names import XYZ
from vcgcore.loops.loop import Loops
from vcgcore.measures.batch import Batch, shared
from vcgcore.measures.declaration import Function, Measure
from vcgcore.measures.waves import (
    MV_PER_UV,
    WHEN_MISSING,
    at,
    component,
    of_wave,
    only,
    peak_of,
    previous_t_end,
    shape,
    windows,
)
from vcgcore.results import BEAT_STEP_MS, Wave

_GROUP = "Heterogeneity"
_TOWARDS = ("the left", "the feet", "the back")
# A shorter vector points wherever the noise or the rounding takes it.
_SHORTEST = {"mV": 0.005, "mV·ms": 0.1}
_LONG_PR = round(200 / BEAT_STEP_MS)
_DIASTOLE_SAMPLES = round(60 / BEAT_STEP_MS)


def _integral_mvms(series_uv: Floats, loops: Loops) -> Floats:
    """The trapezoidal integral of (beats, width, components) over each loop."""
    total = (loops.mask[:, None].astype(float) @ series_uv)[:, 0]
    ends = series_uv[:, 0] + series_uv[:, -1]
    return loops.or_missing((total - ends / 2) * BEAT_STEP_MS * MV_PER_UV)


@shared
def _diastolic_level_uv(batch: Batch) -> Floats:
    """(beats, 3): BRAVEHEART's zero, the level before the P wave.

    As the previous T wave covers that stretch, the level fades to ours, the one before the QRS.
    """
    end = np.fmin(batch.p_onset, batch.qrs_onset - _LONG_PR).astype(int)
    rows = end[:, None] + np.arange(-_DIASTOLE_SAMPLES, 0)
    quiet = rows >= np.fmax(previous_t_end(batch), 0)[:, None]
    return np.asarray(np.where(quiet[:, None], windows(batch, rows), 0.0).mean(axis=2))


@shared
def _from_diastole(batch: Batch, wave: Wave) -> tuple[Loops, Floats]:
    """The loops from BRAVEHEART's zero, and their vector magnitude."""
    loops = shape(batch, wave).loops
    points_uv = loops.points_uv - _diastolic_level_uv(batch)[:, None]
    return Loops(points_uv, loops.mask), magnitude(points_uv)


@shared
def area_mvms(batch: Batch, wave: Wave) -> Floats:
    loops, _ = _from_diastole(batch, wave)
    return _integral_mvms(loops.points_uv, loops)


@shared
def peak_mv(batch: Batch, wave: Wave) -> Floats:
    loops, sizes_uv = _from_diastole(batch, wave)
    return loops.or_missing(at(loops.points_uv, peak_of(sizes_uv, loops, wave)) * MV_PER_UV)


def gradient_mvms(batch: Batch) -> Floats:
    return area_mvms(batch, Wave.QRS) + area_mvms(batch, Wave.T)


@shared
def _steady_gradient_mvms(batch: Batch) -> Floats:
    """From the level before the QRS: the U wave moves the diastolic level as the rate changes."""
    qrs, t = shape(batch, Wave.QRS).loops, shape(batch, Wave.T).loops
    return _integral_mvms(qrs.points_uv, qrs) + _integral_mvms(t.points_uv, t)


def gradient_change_mvms(batch: Batch) -> Floats:
    return magnitude(_steady_gradient_mvms(batch) - _steady_gradient_mvms(batch.reference))


@shared
def _absolute_integrals_mvms(batch: Batch) -> Floats:
    """(beats, 4): of X, Y, Z and the vector magnitude."""
    total: Floats = np.zeros((len(batch), 4))
    for wave in (Wave.QRS, Wave.T):
        loops, sizes_uv = _from_diastole(batch, wave)
        total[:, :3] += _integral_mvms(np.abs(loops.points_uv), loops)
        total[:, 3:] += _integral_mvms(sizes_uv[:, :, None], loops)
    return total


def _pointing(vectors: Floats, unit: str) -> Floats:
    return only(magnitude(vectors) >= _SHORTEST[unit], vectors)


def _azimuth_deg(vectors: Floats, unit: str) -> Floats:
    x, z = _pointing(vectors[:, ::2], unit).T
    return np.asarray(np.degrees(np.arctan2(z, x)))


def _elevation_deg(vectors: Floats, unit: str) -> Floats:
    x, y, z = _pointing(vectors, unit).T
    return np.asarray(np.degrees(np.arctan2(np.hypot(x, z), y)))


def _vector(
    key: str, label: str, what: str, unit: str, equation: int, vector: Function, wave: Wave
) -> Iterator[Measure]:
    """A vector's size, direction and components."""
    suffix, decimals = ("mv", 3) if unit == "mV" else ("mvms", 1)
    declare = partial(
        Measure,
        group="P loop" if wave is Wave.P else _GROUP if key == "svg" else "Area and peak vectors",
        when_missing=WHEN_MISSING[wave],
    )
    yield declare(
        f"{key}_magnitude_{suffix}",
        label,
        unit,
        f"Length of {what}.",
        f"BRAVEHEART, eq. {equation} and 6",
        function=lambda batch: magnitude(vector(batch)),
        short_name="SVG" if key == "svg" else "",
        decimals=decimals,
    )
    yield declare(
        f"{key}_azimuth_deg",
        f"{label} azimuth",
        "°",
        f"Direction of {what}, in the transverse plane: 0 is left, +90 back, −90 front.",
        "BRAVEHEART, eq. 7",
        function=lambda batch: _azimuth_deg(vector(batch), unit),
    )
    yield declare(
        f"{key}_elevation_deg",
        f"{label} elevation",
        "°",
        f"Direction of {what}, from the feet (0) to the head (180).",
        "BRAVEHEART, eq. 8, corrected",
        function=lambda batch: _elevation_deg(vector(batch), unit),
    )
    for index, axis in enumerate(XYZ):
        yield declare(
            f"{key}_{axis.lower()}_{suffix}",
            f"{label} {axis}",
            unit,
            f"Component towards {_TOWARDS[index]} of {what}.",
            f"BRAVEHEART, eq. {equation}",
            function=component(vector, index),
            decimals=decimals,
        )


def _wave_vectors(wave: Wave) -> Iterator[Measure]:
    key, later = wave.lower(), wave is Wave.T
    span = "from the J point to the end of T" if later else f"over the {wave} wave"
    area, peak = of_wave(area_mvms, wave), of_wave(peak_mv, wave)
    what = f"the heart vector's integral {span}"
    yield from _vector(f"{key}_area", f"{wave} area", what, "mV·ms", 1 + later, area, wave)
    what = f"the longest vector of the {wave} loop"
    yield from _vector(f"{key}_peak", f"{wave} peak", what, "mV", 3 + later, peak, wave)


def _qrst_angle_deg(qrs: Floats, t: Floats, unit: str) -> Floats:
    return angle_deg(_pointing(qrs, unit), _pointing(t, unit))


_qrst = partial(Measure, group=_GROUP, when_missing=WHEN_MISSING[Wave.T])

MEASURES = (
    _qrst(
        "qrst_angle_area_deg",
        "QRS-T angle (area)",
        "°",
        "Spatial angle between the QRS and T area vectors, also called the mean QRS-T angle.",
        "BRAVEHEART, eq. 11",
        function=lambda b: _qrst_angle_deg(area_mvms(b, Wave.QRS), area_mvms(b, Wave.T), "mV·ms"),
    ),
    _qrst(
        "qrst_angle_peak_deg",
        "QRS-T angle (peak)",
        "°",
        "Spatial angle between the QRS and T peak vectors.",
        "BRAVEHEART, eq. 11",
        function=lambda b: _qrst_angle_deg(peak_mv(b, Wave.QRS), peak_mv(b, Wave.T), "mV"),
    ),
    *_vector(
        "svg",
        "Ventricular gradient",
        "the heart vector's integral over QRS and T",
        "mV·ms",
        5,
        gradient_mvms,
        Wave.T,
    ),
    Measure(
        "svg_change_mvms",
        "Ventricular gradient change",
        "mV·ms",
        "Length of the difference between the ventricular gradient and the reference's, both "
        "taken from the level before the QRS.",
        "BRAVEHEART, eq. 5",
        _GROUP,
        gradient_change_mvms,
        short_name="ΔSVG",
        decimals=1,
        when_missing=f"{WHEN_MISSING[Wave.T]}, here or in the reference",
        relative=True,
    ),
    _qrst(
        "sai_qrst_mvms",
        "Absolute QRST integral",
        "mV·ms",
        "Sum of the areas under the absolute values of X, Y and Z, over QRS and T.",
        "BRAVEHEART, eq. 10",
        function=lambda batch: _absolute_integrals_mvms(batch)[:, :3].sum(axis=1),
        short_name="SAI QRST",
        decimals=1,
    ),
    *(
        _qrst(
            f"sai_{lead.lower()}_mvms",
            f"Absolute integral {lead}",
            "mV·ms",
            f"Area under {f'the absolute value of {lead}' if lead in XYZ else 'the magnitude'}, "
            "over QRS and T.",
            "BRAVEHEART, eq. 9",
            function=component(_absolute_integrals_mvms, index),
            short_name=f"SAI {lead}",
            decimals=1,
        )
        for index, lead in enumerate((*XYZ, "VM"))
    ),
    *(measure for wave in (Wave.QRS, Wave.T, Wave.P) for measure in _wave_vectors(wave)),
)
