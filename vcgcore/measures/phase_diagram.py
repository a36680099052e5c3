"""The corrected dipole, its charge flow and their phase diagram (Goussev 2016)."""

from dataclasses import dataclass

import numpy as np

from vcgcore.arrays import Floats, frozen
from vcgcore.measures.batch import Batch, shared
from vcgcore.measures.waves import MV_PER_UV, cycle, dot
from vcgcore.results import BEAT_RATE_HZ, BEAT_SAMPLES, BEAT_TIME_MS, AverageBeat

A = frozen(np.array([[0.0, 0.0, -1.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]))  # equation 5
G = frozen(A + A @ A)  # turns any vector at right angles to itself
_LEAD_GAINS = np.array([[1.0], [1.0], [2.25]])  # equation 4: Z's electrodes are closer
_DRAWING_SCALE_S = 0.01  # figure 3


@shared
def dipole_mv(batch: Batch) -> Floats:
    """(beats, 3, CYCLE_SAMPLES)."""
    return np.asarray(cycle(batch).xyz_uv * (MV_PER_UV / _LEAD_GAINS))


@shared
def charge_mvs(batch: Batch) -> Floats:
    """(beats, 3, CYCLE_SAMPLES): the dipole's running integral, by the trapezoidal rule."""
    dipole = dipole_mv(batch)
    return np.asarray((dipole.cumsum(axis=2) - dipole / 2) / BEAT_RATE_HZ)


def turned_dipole_mv(batch: Batch) -> Floats:
    """The G-transformed dipole: at right angles to the dipole, and as long."""
    dipole = dipole_mv(batch)
    turned = G @ dipole
    squared = dot(turned, turned)
    scale = np.sqrt(dot(dipole, dipole) / np.where(squared > 0, squared, 1.0))
    return np.asarray(turned * scale[:, None])


@dataclass(frozen=True, eq=False)
class PhaseDiagram:
    """One heart cycle. Vectors are (samples, 3): +X left, +Y feet, +Z back."""

    time_ms: Floats  # on the average beat's own axis
    charge_mvs: Floats  # the trajectory
    dipole_mv: Floats
    vectors_mvs: Floats  # the G-transformed dipole, scaled to draw from the trajectory


def phase_diagram(beat: AverageBeat) -> PhaseDiagram | None:
    """The beat's phase diagram, or None without a QRS loop or a heart rate."""
    batch = Batch([beat])
    whole = cycle(batch)
    if not whole.found[0]:
        return None
    start = int(whole.start[0])
    count = min(int(np.count_nonzero(whole.weights[0])), BEAT_SAMPLES - start)
    return PhaseDiagram(
        BEAT_TIME_MS[start : start + count],
        charge_mvs(batch)[0, :, :count].T,
        dipole_mv(batch)[0, :, :count].T,
        turned_dipole_mv(batch)[0, :, :count].T * _DRAWING_SCALE_S,
    )
