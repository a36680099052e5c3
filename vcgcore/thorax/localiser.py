"""Which region an ST pattern points to, by its likeness to the model's atlas of injuries.

Only the pattern counts, not its size. Subendocardial injury of one wall nearly mirrors transmural
injury of the opposite wall, and real bodies differ from the model by more than those two differ
from each other. So the model's verdict is weighed as a cardiologist would weigh it.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.leads.names import EIGHT_LEADS, TWELVE_LEADS
from vcgcore.leads.transforms import DOWER, FRANK, TWELVE_FROM_EIGHT
from vcgcore.thorax import occlusions
from vcgcore.thorax.electrodes import lead_weights
from vcgcore.thorax.fields import shipped_fields
from vcgcore.thorax.regions import REGIONS

# How far each of EIGHT_LEADS strays from the model: most where the heart is nearest.
_VARIANCE = np.array([1.0, 1, 2, 4, 4, 4, 2, 1])
_TOLERANCE = 0.05  # squared distance between unit patterns at which likeness has fallen 16-fold
# Blood in the cavity keeps the inner wall alive, so an infarct may spare some of it.
_SPARED_INNER_WALL = (0.0, 0.5, 2.0)
_SUBENDOCARDIAL_ODDS = 0.5
_DEPRESSION_DOMINATES = 1.3  # times the highest elevation
# Elevation in EIGHT_LEADS that is named by convention, and its weight. The model alone would call
# V2 to V4 septal, I and aVL anterior, and depression in V1 to V3 septal ischaemia.
_CONVENTIONS = (
    ("anterior", (0, 0, 0.3, 0.9, 1, 0.7, 0.15, 0), 0.5),
    ("anterior", (0, 0, 0, 0.3, 1, 1, 0, 0), 0.2),
    ("lateral", (1, -0.5, 0, 0, 0, 0, 0.2, 0.2), 0.2),
    ("inferior", (-0.1, 1, 0.1, 0.2, 0.2, 0.1, 0.1, 0.1), 0.2),
    ("posterior", DOWER @ (0.15, 0.2, 1.0), 0.5),
)
# How often an occlusion of each of CORONARIES shows in each of REGIONS.
_TERRITORIES = np.array([[1, 1, 0.1, 0, 0, 1], [0, 0, 1, 0.3, 1, 0.1], [0, 0, 0, 1, 0.3, 0.03]])
# The model has no right ventricle, whose injury looks like the septum's.
_LOOKS = _TERRITORIES + np.outer((0, 0, 0.1), np.equal(REGIONS, "septal"))
_MODEL_WEIGHT = 0.6  # against the real occlusions' 1
_SUBENDOCARDIAL = 0.75  # of the model's support
_LEAST_ELEVATION = 0.25  # of the deepest depression
_CONTIGUOUS = TWELVE_FROM_EIGHT[[name != "aVR" for name in TWELVE_LEADS]]


class _Atlas(NamedTuple):
    whitening: Floats  # (leads, dimensions)
    patterns: Floats  # (injuries, dimensions), each of unit length
    votes: Floats  # (injuries, 2 x REGIONS): each injury's prior weight, in its own class
    to_eight: Floats  # (leads, EIGHT_LEADS)


def _unit(patterns: Floats) -> Floats:
    return np.asarray(patterns / np.linalg.norm(patterns, axis=-1, keepdims=True))


@cache
def _atlas(leads: tuple[str, ...]) -> _Atlas:
    fields, electrodes = shipped_fields(), lead_weights(leads)
    inner, whole = np.einsum("le,peki->kpil", electrodes, fields.atlas_uv)
    transmural = np.concatenate([whole - spared * inner for spared in _SPARED_INNER_WALL])
    in_region = fields.atlas_region[:, None] == np.arange(len(REGIONS))
    patterns, votes = [], []
    for kind, group in enumerate((inner, transmural)):
        share = np.tile(in_region / in_region.sum(axis=0), (len(group), 1)) / len(group)
        patterns.append(group.reshape(-1, len(leads)))
        votes.append(np.kron(np.eye(2)[kind], share))
    if leads == EIGHT_LEADS:
        for region, pattern, odds in _CONVENTIONS:
            patterns.append(np.array([pattern]))
            votes.append(odds * np.eye(2 * len(REGIONS))[[len(REGIONS) + REGIONS.index(region)]])
        whitening, to_eight = np.diag(_VARIANCE**-0.5), np.eye(len(leads))
    else:
        # Frank's electrodes may be measured against any reference, which this drops.
        whitening, to_eight = np.eye(len(leads)) - 1 / len(leads), DOWER @ FRANK
    unit = _unit(np.concatenate(patterns) @ whitening)
    return _Atlas(whitening, unit, np.concatenate(votes), to_eight.T)


def support(leads: tuple[str, ...], st_uv: Floats) -> Floats:
    """(patterns, 2, REGIONS), summing to 1: for subendocardial, then transmural, injury of each.

    `leads` is EIGHT_LEADS or FRANK_ELECTRODES, and `st_uv` is (patterns, leads).
    """
    atlas = _atlas(leads)
    distance = 2 - 2 * _unit(st_uv @ atlas.whitening) @ atlas.patterns.T
    # A heavy tail: a pattern unlike anything in the atlas gives no confident answer.
    likeness = np.square(np.square(_TOLERANCE / (_TOLERANCE + distance)))
    score = (likeness @ atlas.votes).reshape(len(st_uv), 2, len(REGIONS))
    # Where there is as much elevation as depression, the elevation is the injury.
    twelve = st_uv @ atlas.to_eight @ _CONTIGUOUS.T
    dominance = -twelve.min(axis=1) / np.maximum(twelve.max(axis=1), 1e-9) / _DEPRESSION_DOMINATES
    score[:, 0] *= _SUBENDOCARDIAL_ODDS * np.clip(dominance, 0.01, 1)[:, None] ** 3
    return np.asarray(score / score.sum(axis=(1, 2), keepdims=True))


def occlusion_support(leads: tuple[str, ...], change_uv: Floats) -> Floats | None:
    """(CORONARIES, REGIONS), summing to 1, by real occlusions and the model's transmural injuries.

    None for a change that looks subendocardial, or has next to no elevation: depression points to
    no artery.
    """
    eight_uv = change_uv @ _atlas(leads).to_eight
    twelve_uv = _CONTIGUOUS @ eight_uv
    inner, by_model = support(leads, change_uv[None])[0]
    if inner.sum() > _SUBENDOCARDIAL or twelve_uv.max() < -_LEAST_ELEVATION * twelve_uv.min():
        return None
    arteries = (
        occlusions.shipped().likeness(eight_uv[None])[0] * (_LOOKS @ by_model) ** _MODEL_WEIGHT
    )
    within = _TERRITORIES * by_model
    return np.asarray(within * (arteries / arteries.sum() / within.sum(axis=1))[:, None])
