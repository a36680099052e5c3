"""Peak velocities, the ischaemia index and the artery patterns (Cruces and Arini 2017)."""

from collections.abc import Iterator

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.leads.names import XYZ
from vcgcore.measures.batch import Batch, shared
from vcgcore.measures.declaration import Function, Measure
from vcgcore.measures.motion import HALF_WINDOW_MS, motion
from vcgcore.measures.waves import WHEN_MISSING, component, dot, of_wave, only
from vcgcore.results import Wave

INDEX_CUT_OFF = 298.0
COUNTS_PER_UV = 2.0  # the paper gives no unit; its figures match PTB's raw counts of 0.5 µV

_GROUP = "Velocity"
_PAPER = "Cruces and Arini 2017"
_NO_INDEX = f"{WHEN_MISSING[Wave.T]}, or its loop is a line"
# The least fall, in mrad/ms, of each peak angular component: the near end of the paper's range.
_ARTERY_FALLS = {
    "LAD": ((Wave.T, 0, 15.0), (Wave.T, 1, 15.0), (Wave.T, 2, 4.0)),
    "LCx": ((Wave.T, 0, 6.0), (Wave.QRS, 0, 25.0)),
    "RCA": ((Wave.QRS, 1, 29.0), (Wave.QRS, 2, 3.0)),
}


def _peaks(vectors: Floats) -> Floats:
    """(beats, 4): the largest size of each component, then of the whole vector."""
    return np.column_stack(
        [np.abs(vectors).max(axis=2), np.sqrt(dot(vectors, vectors).max(axis=1))]
    )


@shared
def linear_peaks_uv_ms(batch: Batch, wave: Wave) -> Floats:
    return _peaks(motion(batch, wave).linear_uv_ms)


@shared
def angular_peaks_mrad_ms(batch: Batch, wave: Wave) -> Floats:
    return _peaks(motion(batch, wave).angular_mrad_ms)


@shared
def ischaemia_index(batch: Batch) -> Floats:
    qrs, t = (linear_peaks_uv_ms(batch, wave)[:, 3] * COUNTS_PER_UV for wave in (Wave.QRS, Wave.T))
    return np.asarray(4 * angular_peaks_mrad_ms(batch, Wave.T)[:, 3] + 10 * t + qrs)


def matching_artery(falls_mrad_ms: dict[Wave, Floats]) -> Floats:
    """1 + the artery whose components have all fallen furthest past their limits; 0 for none."""
    strength = np.array(
        [
            np.min([falls_mrad_ms[wave][:, axis] / least for wave, axis, least in pattern], axis=0)
            for pattern in _ARTERY_FALLS.values()
        ]
    )
    best = strength.max(axis=0)
    return only(np.isfinite(best), np.where(best >= 1, strength.argmax(axis=0) + 1.0, 0.0))


def artery_pattern(batch: Batch) -> Floats:
    falls = {
        wave: angular_peaks_mrad_ms(batch.reference, wave) - angular_peaks_mrad_ms(batch, wave)
        for wave in (Wave.QRS, Wave.T)
    }
    # The paper locates only what its index has detected.
    index = ischaemia_index(batch)
    detected = (index < INDEX_CUT_OFF) & (index < ischaemia_index(batch.reference))
    return matching_artery(falls) * detected


def _wave_measures(wave: Wave) -> Iterator[Measure]:
    window = f"within {HALF_WINDOW_MS[wave]} ms of the {wave} peak"
    no_angle = f"{WHEN_MISSING[wave]}, its loop is a line, or too few beats"

    def peaks(
        kind: str, unit: str, suffix: str, what: str, source: str, of: Function, missing: str
    ) -> Iterator[Measure]:
        for index, axis in ((3, ""), *enumerate(XYZ)):
            yield Measure(
                "_".join(filter(None, (wave, kind, "velocity", axis, suffix))).lower(),
                f"{wave} {kind} velocity {axis}".strip(),
                unit,
                f"Highest {f'{axis} component, of either sign, of the ' * bool(axis)}{what} "
                f"{window}.",
                f"{_PAPER}, {source}",
                _GROUP,
                component(of, index),
                decimals=1,
                when_missing=missing,
            )

    what = "velocity of the tip of the filtered heart vector"
    linear = of_wave(linear_peaks_uv_ms, wave)
    yield from peaks("linear", "µV/ms", "uv_ms", what, "eq. 5", linear, WHEN_MISSING[wave])
    what = "quaternion angular velocity (the change in the rotation from one sample to the next)"
    angular = of_wave(angular_peaks_mrad_ms, wave)
    yield from peaks("angular", "mrad/ms", "mrad_ms", what, "eq. 4", angular, no_angle)
    yield Measure(
        f"{wave.lower()}_turning_speed_mrad_ms",
        f"{wave} turning speed",
        "mrad/ms",
        f"Highest plain angular speed (the angle that the heart vector sweeps in 1 ms) {window}.",
        f"{_PAPER}, eq. 2",
        _GROUP,
        lambda batch: motion(batch, wave).turning_mrad_ms.max(axis=1),
        when_missing=no_angle,
    )


MEASURES = (
    Measure(
        "ischaemia_index",
        "Ischaemia index (research)",
        "",
        "Weighted sum of the peak T angular, T linear and QRS linear velocities (in counts of "
        "0.5 µV), which falls in ischaemia; the paper's cut-off is 298, and it raises no alarm.",
        f"{_PAPER}, eq. 7",
        _GROUP,
        ischaemia_index,
        short_name="ID",
        when_missing=_NO_INDEX,
    ),
    Measure(
        "ischaemia_index_change_pct",
        "Ischaemia index change",
        "%",
        "Change of the ischaemia index from the patient's own reference.",
        f"{_PAPER}, eq. 7",
        _GROUP,
        lambda batch: 100 * (ischaemia_index(batch) / ischaemia_index(batch.reference) - 1),
        when_missing=f"{_NO_INDEX}, here or in the reference",
        relative=True,
    ),
    Measure(
        "artery_pattern",
        "Artery pattern (research)",
        "",
        "A research suggestion, not a diagnosis: the artery whose pattern of falls in angular "
        "velocity is present while the ischaemia index is under its cut-off.",
        f"{_PAPER}, section 3",
        _GROUP,
        artery_pattern,
        when_missing=f"{_NO_INDEX}, here or in the reference",
        relative=True,
        categories=("none", *_ARTERY_FALLS),
    ),
    *_wave_measures(Wave.QRS),
    *_wave_measures(Wave.T),
)
