"""What each montage's inputs would see if the heart were one fixed dipole."""

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.leads.montage import MONTAGES
from vcgcore.leads.transforms import DOWER

# Image-space positions of A, C, E, I, M, F, H after Frank 1956, as recalled. A test confirms
# that his network turns them into three orthogonal leads of equal strength.
_FRANK_IMAGE = np.array(
    [
        [95, 0, 58],
        [131, 0, -113],
        [-60, 0, -130],
        [-71, 0, 21],
        [-32, 0, 80],
        [-21, 91, 11],
        [-24, -76, 35],
    ]
)
_FRANK_LEAD_STRENGTH = 136.0


def lead_vectors(montage: str) -> Floats:
    """(inputs, 3): the potential of each input per unit of X, Y and Z."""
    if montage == "frank":
        return np.asarray(_FRANK_IMAGE / _FRANK_LEAD_STRENGTH)
    if montage == "12-lead":
        return np.asarray(np.linalg.pinv(MONTAGES[montage].weights) @ DOWER)
    return np.eye(3)
