"""The model's vocabulary: regions of the left ventricle, electrodes and postures."""

from typing import NamedTuple

REGIONS = ("anterior", "septal", "lateral", "inferior", "posterior", "apical")
# The five walls around the apical cap, clockwise as seen from the apex.
RING = ("anterior", "lateral", "posterior", "inferior", "septal")
DIRECTIONS = ("radial", "axial", "circumferential")

# The artery that usually feeds each; the inferior and posterior walls vary most between people.
ARTERIES = {
    "anterior": "LAD",
    "septal": "LAD",
    "lateral": "LCx",
    "inferior": "RCA",
    "posterior": "LCx or RCA",
    "apical": "LAD",
}

# Frank's F is LL.
ELECTRODES = (
    *("RA", "LA", "LL", "V1", "V2", "V3", "V4", "V5", "V6"),
    *("Mason-Likar RA", "Mason-Likar LA", "Mason-Likar LL"),
    *"ACEIMH",
)


def adjacent(first: str, second: str) -> bool:
    """Whether two regions share a border. The apical cap borders on every wall."""
    if "apical" in (first, second):
        return first != second
    return (RING.index(first) - RING.index(second)) % len(RING) in (1, len(RING) - 1)


class Posture(NamedTuple):
    """How far the heart is from where it lies in a patient on their back."""

    turn_deg: tuple[float, float, float]  # rotation vector: +X left, +Y feet, +Z back
    shift_mm: tuple[float, float, float]


POSTURES = {
    "supine": Posture((0, 0, 0), (0, 0, 0)),
    "left side": Posture((0, -27, -10), (14, 0, 0)),
    "right side": Posture((0, 14, 8), (-14, 0, 2)),
    "sitting": Posture((6, 0, 16), (0, 14, 0)),
}
