"""Length, speed and shape of the QRS, T and P loops (BRAVEHEART, equations 12 to 20)."""

from collections.abc import Callable, Iterator

import numpy as np

from vcgcore.arrays import Floats, angle_deg, magnitude
from vcgcore.loops.polygon import enclosed_area
from vcgcore.measures.batch import Batch, shared
from vcgcore.measures.declaration import Function, Measure
from vcgcore.measures.waves import MV_PER_UV, WHEN_MISSING, component, of_wave, only, shape
from vcgcore.results import BEAT_STEP_MS, Wave

_GROUP = "Loop morphology"
# A loop about as thick as it is wide has a normal that noise can turn by 90 degrees.
_MIN_WIDTH_TO_THICKNESS = 1.1
_SMOOTHING_PASSES = 4  # of a two-point mean: 3 dB down at 65 Hz


@shared
def _moves_mv(batch: Batch, wave: Wave) -> Floats:
    """(beats, steps, 3): from each point to the next.

    Noise would make up much of the path of the slow P and T loops, so they are low-passed, as in
    BRAVEHEART. Smoothing the steps leaves the two ends of the loop where they are.
    """
    moves = np.diff(shape(batch, wave).loops.points_uv, axis=1) * MV_PER_UV
    if wave is Wave.QRS:
        return moves
    room = np.zeros((len(moves), _SMOOTHING_PASSES, 3))
    moves = np.concatenate([room, moves, room], axis=1) / 2**_SMOOTHING_PASSES
    for _ in range(_SMOOTHING_PASSES):
        moves = moves[:, 1:] + moves[:, :-1]
    return np.asarray(moves)


@shared
def _steps_mv(batch: Batch, wave: Wave) -> Floats:
    return only(shape(batch, wave).found, magnitude(_moves_mv(batch, wave)))


def length_mv(batch: Batch, wave: Wave) -> Floats:
    return np.asarray(_steps_mv(batch, wave).sum(axis=1))


def top_speed_mv_ms(batch: Batch, wave: Wave) -> Floats:
    return np.asarray(_steps_mv(batch, wave).max(axis=1) / BEAT_STEP_MS)


def mean_speed_mv_ms(batch: Batch, wave: Wave) -> Floats:
    return length_mv(batch, wave) / ((shape(batch, wave).loops.count - 1) * BEAT_STEP_MS)


@shared
def singular_mv(batch: Batch, wave: Wave) -> Floats:
    form = shape(batch, wave)
    return only(form.found, form.singular_uv * MV_PER_UV)


def _planar_singular_mv(batch: Batch, wave: Wave) -> Floats:
    """(3, beats), missing for a loop that has no plane."""
    return only(shape(batch, wave).has_plane, singular_mv(batch, wave)).T


def coplanarity_mv2(batch: Batch, wave: Wave) -> Floats:
    return np.asarray(_planar_singular_mv(batch, wave)[2] ** 2)


def plane_rmse_mv(batch: Batch, wave: Wave) -> Floats:
    return np.asarray(np.sqrt(coplanarity_mv2(batch, wave) / shape(batch, wave).loops.count))


def roundness(batch: Batch, wave: Wave) -> Floats:
    long, short, _ = _planar_singular_mv(batch, wave)
    return np.asarray(long / short)


def perimeter_mv(batch: Batch, wave: Wave) -> Floats:
    form = shape(batch, wave)
    du, dv = (form.axes.mT[:, :2] @ _moves_mv(batch, wave).mT).swapaxes(0, 1)
    closing = np.hypot(du.sum(axis=1), dv.sum(axis=1))
    return only(form.has_plane, np.sqrt(du * du + dv * dv).sum(axis=1) + closing)


def loop_area_mv2(batch: Batch, wave: Wave) -> Floats:
    form = shape(batch, wave)
    u, v = (form.axes.mT[:, :2] @ form.loops.points_uv.mT).swapaxes(0, 1) * MV_PER_UV
    return only(form.has_plane, enclosed_area(u, v))


def _normal(batch: Batch, wave: Wave) -> Floats:
    _, width, thickness = _planar_singular_mv(batch, wave)
    return only(width > _MIN_WIDTH_TO_THICKNESS * thickness, shape(batch, wave).axes[:, :, 2])


def dihedral_angle_deg(batch: Batch) -> Floats:
    angle = angle_deg(_normal(batch, Wave.QRS), _normal(batch, Wave.T))
    return np.asarray(np.minimum(angle, 180 - angle))


# Key, label, unit, decimals for the QRS, equation, function and meaning, without the wave's name.
_Row = tuple[str, str, str, int, str, Callable[[Batch, Wave], Floats], str]
_OF_THE_PATH: tuple[_Row, ...] = (
    ("length_mv", "loop length", "mV", 2, "eq. 12 and 13", length_mv,
     "Distance that the tip of the heart vector travels along the {} loop."),
    ("top_speed_mv_ms", "top speed", "mV/ms", 3, "eq. 14", top_speed_mv_ms,
     "Highest speed between two samples of the {} loop."),
    ("mean_speed_mv_ms", "mean speed", "mV/ms", 3, "eq. 14", mean_speed_mv_ms,
     "Length of the {} loop divided by its duration."),
)  # fmt: skip
_OF_THE_PLANE: tuple[_Row, ...] = (
    ("coplanarity_mv2", "coplanarity", "mV²", 4, "eq. 17", coplanarity_mv2,
     "Square of the third singular value; zero when the {} loop lies in a plane."),
    ("plane_rmse_mv", "distance from plane", "mV", 3, "eq. 18", plane_rmse_mv,
     "RMS distance of the {} loop from its best-fit plane."),
    ("roundness", "roundness", "", 2, "eq. 20", roundness,
     "First over second singular value: 1 for a circular {} loop, more for an oblong one."),
    ("perimeter_mv", "loop perimeter", "mV", 2, "loop perimeter", perimeter_mv,
     "Length of the {} loop, closed and projected on its best-fit plane."),
    ("loop_area_mv2", "loop area", "mV²", 3, "loop area", loop_area_mv2,
     "Area inside the {} loop on its best-fit plane; a figure of eight adds its lobes."),
)  # fmt: skip
_SPREADS = ("along its long axis", "along its short axis", "out of its plane")


def _wave_measures(wave: Wave) -> Iterator[Measure]:
    def declare(row: _Row, function: Function, when_missing: str) -> Measure:
        key, label, unit, decimals, equation, _, meaning = row
        return Measure(
            f"{wave.lower()}_{key}",
            f"{wave} {label}",
            unit,
            meaning.format(wave),
            f"BRAVEHEART, {equation}",
            "P loop" if wave is Wave.P else _GROUP,
            function,
            decimals=decimals + bool(unit and wave is not Wave.QRS),  # the other loops are small
            when_missing=when_missing,
        )

    for row in _OF_THE_PATH:
        yield declare(row, of_wave(row[5], wave), WHEN_MISSING[wave])
    for n, spread in enumerate(_SPREADS, 1):
        meaning = f"Spread of the {{}} loop {spread}, summed over samples 2 ms apart."
        row = (f"s{n}_mv", f"singular value {n}", "mV", 2, "eq. 16", singular_mv, meaning)
        yield declare(row, component(of_wave(singular_mv, wave), n - 1), WHEN_MISSING[wave])
    for row in _OF_THE_PLANE:
        yield declare(row, of_wave(row[5], wave), f"{WHEN_MISSING[wave]}, or the loop is a line")


MEASURES = (
    *_wave_measures(Wave.QRS),
    *_wave_measures(Wave.T),
    Measure(
        "dihedral_angle_deg",
        "Dihedral angle",
        "°",
        "Acute angle between the best-fit planes of the QRS and T loops.",
        "BRAVEHEART, eq. 19",
        _GROUP,
        dihedral_angle_deg,
        when_missing="the QRS or T loop has no clear plane",
    ),
    *_wave_measures(Wave.P),
)
