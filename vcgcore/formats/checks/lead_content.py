"""Whether the channels that are taken for ECG hold one. A sick or noisy lead is never dropped."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.formats.checks.glimpse import Glimpse
from vcgcore.formats.lead_choice import limb_weights
from vcgcore.leads.names import CHEST_LEADS, FRANK_ELECTRODES, XYZ, names_ecg
from vcgcore.leads.transforms import FRANK, KORS

SAME_HEART = 0.5  # of a lead's power, other leads of the same heart explain more than this
_AGREEMENT = 0.5  # an axis correlates better than this with the one derived
_CLEAR_AGREEMENT = 0.75  # with another axis, to be taken for that one
_ODD_SIZE_RATIO = 1.8  # measured and derived sizes stay within 1.6 in the PTB records
_WRONG_SIZE_RATIO = 3.0
_FEWEST_LEVELS = 8  # a channel of markers has fewer


class Disagreement(NamedTuple):
    text: str
    blames_xyz: bool


def unlike_ecg(glimpse: Glimpse, names: Sequence[str]) -> list[int]:
    """The channels that neither name nor content makes an ECG, if there are others."""

    def beats(channel: int) -> bool:
        levels = np.unique(glimpse.pieces_uv[..., channel])
        return bool(glimpse.beats[channel]) and len(levels) >= _FEWEST_LEVELS

    unlike = [c for c, name in enumerate(names) if not (names_ecg(name) or beats(c))]
    return unlike if len(unlike) < len(names) else []


def xyz_disagreement(glimpse: Glimpse, names: Sequence[str]) -> Disagreement | None:
    """How measured X, Y, Z differ from the other ECG leads beside them, if they do."""
    others = [c for c, name in enumerate(names) if name not in XYZ and names_ecg(name)]
    if not (others and set(XYZ) <= set(names)):
        return None
    axes = [names.index(axis) for axis in XYZ]
    xyz_uv = glimpse.waves_uv[..., axes]
    beating = [c for c in others if glimpse.beats[c]]
    if not beating and any(glimpse.beats[c] for c in axes):
        return None
    if explained(xyz_uv, glimpse.waves_uv[..., beating or others]) < SAME_HEART:
        return Disagreement("do not show the heartbeats of the other leads", bool(beating))
    derived_uv = _derived_xyz(glimpse.waves_uv, names)
    if derived_uv is None or len(beating) < len(others) - 1:
        return None

    # The pieces in which they agree best, so that noise in some is not taken for a fault.
    sizes_uv = [np.linalg.norm(one, axis=1) + 1e-9 for one in (xyz_uv, derived_uv)]
    likeness = xyz_uv.mT @ derived_uv / (sizes_uv[0][:, :, None] * sizes_uv[1][:, None])
    best = np.argsort(np.abs(likeness).max(axis=2).sum(axis=1))[len(likeness) // 2 :]
    likeness = np.median(likeness[best], axis=0)
    ratios = np.median((sizes_uv[0] / sizes_uv[1])[best], axis=0)
    order = max(itertools.permutations(range(3)), key=lambda o: np.abs(likeness[range(3), o]).sum())
    fits, own = likeness[range(3), order], np.diag(likeness)
    # Two axes may be much alike, so a swap can show only in a far closer fit.
    moved = np.flatnonzero(np.array(order) != range(3))
    closer = (1 - np.abs(own[moved])).sum() > 0.04 + 4 * (1 - np.abs(fits[moved])).sum()
    if np.abs(fits).min() < _CLEAR_AGREEMENT or (np.abs(own).min() > _AGREEMENT and not closer):
        order, fits, closer = (0, 1, 2), own, False
    if (sure := bool(own.min() < _AGREEMENT < np.abs(fits).min())) or closer:
        seen = ", ".join("-" * bool(fit < 0) + XYZ[i] for fit, i in zip(fits, order, strict=True))
        return Disagreement(f"look like {seen} beside the other leads", sure)
    ratio = float(np.median(ratios))
    if (apart := max(ratio, 1 / ratio)) > _ODD_SIZE_RATIO:
        # The side whose size is further from a millivolt is the one in the wrong unit.
        odd = [abs(np.log(np.ptp(uv[best], axis=1).max() / 1000)) for uv in (xyz_uv, derived_uv)]
        blames_xyz = apart > _WRONG_SIZE_RATIO and odd[0] > odd[1]
        return Disagreement(f"are {ratio:.3g} times the size of the other leads", blames_xyz)
    if poor := [axis for axis, fit in zip(XYZ, own, strict=True) if fit < _AGREEMENT]:
        beatless = not all(glimpse.beats[c] for c in axes)
        return Disagreement(f"disagree with the other leads in {', '.join(poor)}", beatless)
    return None


def explained(by_uv: Floats, leads_uv: Floats) -> float:
    """The largest share of a lead's power that others explain, in any piece. 1 if all are flat."""
    fitted_uv = by_uv @ (np.linalg.pinv(by_uv) @ leads_uv)
    power = (leads_uv**2).sum(axis=1)
    shares = (fitted_uv**2).sum(axis=1)[power > 0] / power[power > 0]
    return float(shares.max()) if len(shares) else 1.0


def _derived_xyz(leads_uv: Floats, names: Sequence[str]) -> Floats | None:
    def columns(leads: Sequence[str]) -> Floats:
        return leads_uv[..., [names.index(lead) for lead in leads]]

    if set(FRANK_ELECTRODES) <= set(names):
        return np.asarray(columns(FRANK_ELECTRODES) @ FRANK.T)
    if not (limbs := limb_weights(names)):
        return None
    pair, weights = limbs
    eight_uv = np.concatenate([columns(pair) @ weights.T, columns(CHEST_LEADS)], axis=2)
    return np.asarray(eight_uv @ KORS.T)
