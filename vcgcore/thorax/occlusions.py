"""Which artery an ST change points to, by its likeness to those of real balloon occlusions.

A linear discriminant on the direction of the change in the 12 leads. Its figures come from STAFF
III (Martínez et al. 2017); `python -m tests.validation.occlusions` works them out anew.
"""

import json
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats, magnitude
from vcgcore.leads.transforms import TWELVE_FROM_EIGHT
from vcgcore.resource_files import resource_path

CORONARIES = ("LAD", "LCx", "RCA")
RESOURCE = "occlusions.json"

_LEAD_WEIGHTS = np.array([1, 1, 1, 1, 1, 1, 0.7, 0.5, 0.5, 0.5, 0.7, 1])  # near the heart, less
_TAIL, _FREEDOM = 10, 7  # of Student's distribution; a direction in eight leads has seven
_SHRINKAGE = 0.15  # towards equal spread in every direction: there are few patients


class Occlusions(NamedTuple):
    means: Floats  # (CORONARIES, 12)
    precision: Floats  # (12, 12)
    odds: Floats  # (CORONARIES,)

    def likeness(self, eight_leads_uv: Floats) -> Floats:
        """(patterns, CORONARIES): near 1 for the very mean, and falling with a heavy tail."""
        apart = _directions(eight_leads_uv)[:, None] - self.means
        distance = np.einsum("pai,ij,paj->pa", apart, self.precision, apart)
        return np.asarray(self.odds * (1 + distance / _TAIL) ** (-(_TAIL + _FREEDOM) / 2))


def _directions(eight_leads_uv: Floats) -> Floats:
    weighted = eight_leads_uv @ TWELVE_FROM_EIGHT.T * _LEAD_WEIGHTS
    return np.asarray(weighted / (magnitude(weighted)[:, None] + 1e-9))


def learn(eight_leads_uv: Floats, arteries: Sequence[str]) -> Occlusions:
    """From one pattern for each patient."""
    directions, index = _directions(eight_leads_uv), np.array([*map(CORONARIES.index, arteries)])
    means = np.array([directions[index == each].mean(axis=0) for each in range(len(CORONARIES))])
    spread = np.cov((directions - means[index]).T)
    even = np.eye(len(spread)) * spread.trace() / len(spread)
    precision = np.linalg.inv(spread + _SHRINKAGE * (even - spread))
    return Occlusions(means, precision, np.sqrt(np.bincount(index) / len(index)))


@cache
def shipped() -> Occlusions:
    stored = json.loads(resource_path(RESOURCE).read_text(encoding="utf-8"))
    return Occlusions(*(np.array(stored[name]) for name in Occlusions._fields))
