"""How each loop had to be turned and scaled to fit the reference (Redz 7.2.1 to 7.2.4)."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.loops.normalise import Fits, fit_wave
from vcgcore.loops.rotations import turn_angle_deg
from vcgcore.measures.batch import Batch, shared
from vcgcore.measures.declaration import Measure
from vcgcore.results import Wave

WAVE_MISSING = {
    Wave.P: "no P wave: atrial fibrillation, or too small to find",
    Wave.QRS: "the QRS loop has no size",
    Wave.T: "the T wave has no clear end",
}


@shared
def fit(batch: Batch, wave: Wave) -> Fits:
    reference = batch.reference
    return fit_wave(batch.xyz_uv, batch.span(wave), reference.xyz_uv, reference.span(wave), wave)


def _field(wave: Wave, name: str, batch: Batch) -> Floats:
    fits = fit(batch, wave)
    if name == "turn_angle_deg":
        return turn_angle_deg(fits.rotation)
    if name == "misfit_pct":
        return 100 * fits.misfit
    return fits.scale if name == "scale_factor" else np.asarray(getattr(fits, name))


# key, label, unit, decimals, the thesis's name, its section, meaning
_FIELDS = (
    ("plane_angle_deg", "plane angle", "°", 1, "PlanVink", "7.2.1",
     "Angle between the principal planes of the {} loop and the reference's."),
    ("rotation_angle_deg", "rotation in plane", "°", 1, "RotVink", "7.2.2",
     "Turn within the plane that fits the {} loop best, positive in the direction of tracing."),
    ("turn_angle_deg", "rotation", "°", 1, "", "6.6",
     "Whole angle of the rotation that fits the {} loop to the reference."),
    ("scale_factor", "scale factor", "", 2, "ScalFact", "7.2.3",
     "Factor that fits the {} loop to the reference: under 1 when the loop has grown."),
    ("mqd_raw_uv", "deviation, raw", "µV", 0, "", "eq. 6.1",
     "RMS distance between the {} loop and the reference, as they were measured."),
    ("mqd_uopt_uv", "deviation, planes parallel", "µV", 0, "MQD uopt", "7.2.4",
     "RMS distance between the {} loop and the reference once their planes are parallel."),
    ("mqd_mopt_uv", "deviation, fitted", "µV", 0, "MQD mopt", "7.2.4",
     "RMS distance between the fitted {} loop and the reference: the change of shape."),
    ("misfit_pct", "misfit", "%", 0, "", "7.2.4",
     "MQD mopt as a share of the RMS size of the reference's {} loop."),
)  # fmt: skip


def _declare(wave: Wave) -> Iterator[Measure]:
    prefix = "" if wave is Wave.QRS else f"{wave.lower()}_"
    for key, label, unit, decimals, short_name, section, meaning in _FIELDS:
        yield Measure(
            prefix + key,
            f"{wave} {label}" if prefix else label.capitalize(),
            unit,
            meaning.format(wave),
            f"Redz 1998, {section}",
            f"Fit of the {wave} loop" if prefix else "Fit",
            partial(_field, wave, key),
            short_name=short_name,
            decimals=decimals,
            when_missing=WAVE_MISSING[wave],
            relative=True,
        )


MEASURES = (*_declare(Wave.QRS), *_declare(Wave.T), *_declare(Wave.P))
