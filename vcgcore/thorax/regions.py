"""The six regions of the left ventricle, and the postures that the model is solved for."""

from typing import NamedTuple

REGIONS = ("anterior", "septal", "lateral", "inferior", "posterior", "apical")


class Posture(NamedTuple):
    """How far the heart is from where it lies in a patient on their back."""

    turn_deg: tuple[float, float, float]  # rotation vector: +X left, +Y feet, +Z back
    shift_mm: tuple[float, float, float]


POSTURES = {
    "supine": Posture((0, 0, 0), (0, 0, 0)),
    "left side": Posture((0, -22, -12), (14, 0, 4)),
    "right side": Posture((0, 14, 8), (-14, 0, 2)),
    "sitting": Posture((6, 0, 16), (0, 14, 0)),
}
