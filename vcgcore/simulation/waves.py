"""The shape of a simulated beat: a sum of lobes, each a dipole at one site of the heart."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats

SPAN_MS = (-240.0, 560.0)  # nothing of a beat lies outside, at 60 bpm
J_POINT_MS = 43.0


class Lobe(NamedTuple):
    """A raised cosine that rises from `start_ms`, holds from `peak_ms` to `fall_ms`, and ends."""

    start_ms: float
    peak_ms: float
    fall_ms: float
    end_ms: float
    xyz_uv: tuple[float, float, float] = (0, 0, 0)  # in Frank's leads, lying on the back
    site: str = ""  # a region, or the whole left ventricle

    def course(self, time_ms: Floats) -> Floats:
        rise = (time_ms - self.start_ms) / (self.peak_ms - self.start_ms)
        fall = (self.end_ms - time_ms) / (self.end_ms - self.fall_ms)
        return np.asarray(np.sin(np.pi / 2 * np.clip(np.minimum(rise, fall), 0, 1)) ** 2)


SINUS = (
    Lobe(-205, -168, -168, -125, (35, 85, -45)),  # right atrium
    Lobe(-180, -138, -138, -100, (65, 50, 35)),  # left atrium
    Lobe(-43, -28, -28, -11, (-130, -40, -230), "septal"),
    Lobe(-31, -10, -10, 9, (520, 300, -380), "apical"),
    Lobe(-22, 0, 0, 22, (830, 590, 300)),
    Lobe(-7, 12, 12, 32, (60, 130, 660), "posterior"),
    Lobe(9, 26, 26, 43, (-210, -170, 230)),  # the base
    Lobe(5, 122, 170, 300, (72, 25, -126)),  # the resting ST segment, which slopes up from J
    Lobe(115, 250, 250, 325, (170, 90, -330)),
    Lobe(170, 275, 275, 350, (190, 150, -60)),
)

# From the right ventricle's outflow tract: wide, without a P wave, and with a discordant T wave.
ECTOPIC = (
    Lobe(-75, -15, -15, 40, (250, 900, 700), "septal"),
    Lobe(-35, 22, 22, 80, (520, 500, 800)),
    Lobe(50, 235, 235, 350, (-230, -420, -460)),
)

PULSE = Lobe(-79, -78.9, -75.1, -75, (1500, -2600, 900))  # of a pacemaker, in the right ventricle


class Kind(IntEnum):
    """What is drawn at one time. The last two have no QRS, and so are no beats."""

    SINUS = 0
    ECTOPIC = 1
    WITHOUT_P = 2
    PACED = 3
    BLOCKED_P = 4
    FUTILE_PULSE = 5


LOBES = (SINUS, ECTOPIC, SINUS[2:], (PULSE, *ECTOPIC), SINUS[:2], (PULSE,))  # of each Kind

# Multiples of the injury's ST shift: the shift itself, a taller T wave, and late activation of
# the injured wall, which bends the end of the QRS loop.
INJURY = (
    (1.0, Lobe(-5, 38, 220, 345)),
    (0.5, Lobe(140, 255, 255, 345)),
    (2.0, Lobe(-10, 20, 20, 43)),
)
