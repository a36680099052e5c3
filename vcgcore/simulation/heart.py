"""How each source in the simulated heart shows in each lead, in each posture."""

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.simulation.scenario import Ischaemia
from vcgcore.simulation.waves import Lobe
from vcgcore.thorax.regions import POSTURES, REGIONS

_OUTWARD = np.array([[2, -5, -8], [-5, 1, -8], [8, -5, 2], [0, 9, 2], [3, 2, 9], [7, 4, -5]])


def _posed(xyz_uv: Floats) -> Floats:
    rows = []
    for posture in POSTURES.values():
        turn = np.cross(np.eye(3), np.radians(posture.turn_deg))
        matrix = sum(np.linalg.matrix_power(turn, n) / np.prod(range(1, n + 1)) for n in range(9))
        rows.append(matrix @ xyz_uv * (1 + posture.shift_mm[0] / 70))
    return np.array(rows)


def lobe_uv(lobe: Lobe, leads: tuple[str, ...]) -> Floats:
    """(POSTURES, leads) at the lobe's peak."""
    return _posed(np.array(lobe.xyz_uv))


def injury_uv(episode: Ischaemia, leads: tuple[str, ...]) -> Floats:
    """(POSTURES, leads): the ST shift at the height of the episode."""
    outward = _OUTWARD[REGIONS.index(episode.region)] * (1 if episode.transmural else -1)
    return _posed(episode.size_uv * outward / np.linalg.norm(outward))
