"""Electrodes that are likely swapped, and channels that are likely inverted.

More than three channels must agree with one another: a heart is nearly one dipole, and what is
left over changes smoothly across the chest. Each possible mistake is undone in turn, to see
whether the signals then agree far better. With only X, Y and Z there is nothing to compare, and
the waves' usual directions are all that is left.
"""

from collections.abc import Sequence
from functools import cache
from itertools import combinations

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.leads.montage import MONTAGES
from vcgcore.leads.montage_dipole import lead_vectors
from vcgcore.results import AverageBeat, Wave

# By chest electrode: its place along the chest in 12-lead steps, and the size of its own part.
_CHEST = {
    "V1": (1, 0.42),
    "V2": (2, 0.6),
    "V3": (3, 0.6),
    "V4": (4, 0.6),
    "V5": (5, 0.42),
    "V6": (6, 0.24),
    "E": (1.5, 0.6),
    "C": (4, 0.6),
    "A": (6, 0.3),
}
_CHEST_SMOOTHNESS_STEPS = 1.5
_PLACEMENT_ERROR = 0.2
# How many times better the signals must agree. Frank's far-flung electrodes fit the model worse.
_CONVINCING = {"12-lead": 1.8, "frank": 3.0}
_AXIS_PAIRS = {
    "12-lead": {"X": "RA and LA", "Y": "RA and LL"},
    "frank": {"X": "A and I", "Y": "F and H", "Z": "E and M"},
}
# Lead I's correlation with V1 less that with V6. In 130 PTB and LUDB records it stays below this.
_MORE_LIKE_V1 = 1.1
_ARMS_SWAPPED, _CHEST_REVERSED = "RA and LA may be swapped", "V1 to V6 may be in reverse order"
_UNLESS = "unless the heart's axis is unusual"
_FIRST_FORCES_SAMPLES = 12
_CLEAR_P_UV = 5.0
_CLEAR_QRS_UV = 30.0


def looks_inverted(beat: AverageBeat) -> bool | None:
    """The P wave and the QRS usually point left and down. None unless the two agree."""
    qrs, p_uv = beat.loop_uv(Wave.QRS), _mean_p_uv(beat)
    if qrs is None or p_uv is None:
        return None
    signs = np.array([qrs.mean(axis=0)[:2].sum() / _CLEAR_QRS_UV, p_uv[:2].sum() / _CLEAR_P_UV])
    return bool(signs[0] < 0) if (signs > 1).all() or (signs < -1).all() else None


def inverted_leads(beat: AverageBeat, upright: Sequence[str]) -> list[str]:
    """Of leads in which they should point upwards, those in which both P and QRS point down."""
    p_span = beat.boundaries.span(Wave.P)
    if p_span is None:
        return []
    p_uv = _mean_deflection_uv(beat.leads_uv[p_span[0] : p_span[1] + 1])
    qrs_uv = beat.leads_uv[beat.boundaries.qrs_onset : beat.boundaries.j_point + 1].mean(axis=0)
    down = (qrs_uv < -_CLEAR_QRS_UV) & (p_uv < -_CLEAR_P_UV)
    return [
        lead for lead, is_down in zip(beat.leads, down, strict=True) if is_down and lead in upright
    ]


def wiring_doubts(beat: AverageBeat, montage: str, reference: str | None) -> list[str]:
    """The likely mistakes in words. Inverted channels are tried only against a `reference`."""
    reversed_axes = _reversed_axes(beat)
    if montage not in _AXIS_PAIRS:
        return [f"{axis} may be inverted, {_UNLESS}" for axis in reversed_axes]
    mistake = _likeliest_mistake(beat, montage, reference)
    if montage == "12-lead" and mistake in ("", _ARMS_SWAPPED, _CHEST_REVERSED):
        mistake = _arms_against_chest(beat, mistake)
    if mistake:
        return [mistake]
    if {"X", "Y"} <= set(reversed_axes):
        return ["All channels may be inverted"]
    pairs = _AXIS_PAIRS[montage]
    return [
        f"{pairs[axis]} may be swapped, as {axis} looks inverted, {_UNLESS}"
        for axis in reversed_axes
        if axis in pairs
    ]


def _arms_against_chest(beat: AverageBeat, suspected: str) -> str:
    """Lead I usually looks like V6 and unlike V1. If it is the other way, its P wave says why."""
    leads_uv = beat.leads_uv[:, [beat.leads.index(lead) for lead in ("I", "V1", "V6")]]
    qrs_uv = leads_uv[beat.boundaries.qrs_onset : beat.boundaries.j_point]
    one, v1, v6 = (qrs_uv / (np.linalg.norm(qrs_uv, axis=0) + 1e-9)).T
    if not suspected and one @ (v1 - v6) < _MORE_LIKE_V1:
        return ""
    if (p_span := beat.boundaries.span(Wave.P)) is None:
        return suspected or f"{_ARMS_SWAPPED}, or {_CHEST_REVERSED}"
    p_uv = _mean_deflection_uv(leads_uv[p_span[0] : p_span[1] + 1])[0]
    return _ARMS_SWAPPED if p_uv < 0 else _CHEST_REVERSED


def _likeliest_mistake(beat: AverageBeat, name: str, reference: str | None) -> str:
    montage = MONTAGES[name]
    first, last = beat.boundaries.qrs_onset, beat.boundaries.t_end or beat.st_index
    leads_uv = beat.leads_uv[first:last, [beat.leads.index(lead) for lead in montage.leads]]
    potentials = leads_uv @ np.linalg.pinv(montage.weights).T
    mistakes = _mistakes(name, reference)
    undone = np.array([np.eye(len(montage.inputs)), *mistakes.values()])
    power = undone @ (potentials.T @ potentials) @ undone.transpose(0, 2, 1)
    misfit = np.einsum("ij,hij->h", _precision(name), power)
    best = int(misfit[1:].argmin())
    convincing = misfit[0] > _CONVINCING[name] * misfit[1 + best]
    return list(mistakes)[best] if convincing else ""


@cache
def _precision(montage: str) -> Floats:
    """The inverse covariance of the electrodes' potentials, whatever their reference."""
    names, vectors = MONTAGES[montage].inputs, lead_vectors(montage)
    place, size = np.array([_CHEST.get(name, (0, 0)) for name in names]).T
    nearness = np.exp(-0.5 * ((place[:, None] - place) / _CHEST_SMOOTHNESS_STEPS) ** 2)
    covariance = vectors @ vectors.T + np.outer(size, size) * nearness
    covariance += _PLACEMENT_ERROR**2 * np.eye(len(names))
    centring = np.eye(len(names)) - 1 / len(names)
    return np.asarray(np.linalg.pinv(centring @ covariance @ centring, rtol=1e-9))


@cache
def _mistakes(montage: str, reference: str | None) -> dict[str, Floats]:
    """Each mistake in words, with the matrix that both makes and undoes it."""
    names = MONTAGES[montage].inputs
    mistakes: dict[str, Floats] = {}
    for first, second in combinations(range(len(names)), 2):
        swap = np.eye(len(names))
        swap[[first, second]] = swap[[second, first]]
        mistakes[f"{names[first]} and {names[second]} may be swapped"] = swap
    if montage == "12-lead":
        mistakes[_CHEST_REVERSED] = np.eye(9)[[0, 1, 2, 8, 7, 6, 5, 4, 3]]
    for row, name in enumerate(names):
        if reference and name != reference:
            mirror = np.eye(len(names))
            mirror[row, [row, names.index(reference)]] = -1, 2
            mistakes[f"{name} may be inverted"] = mirror
    return mistakes


def _mean_p_uv(beat: AverageBeat) -> Floats | None:
    wave = beat.loop_uv(Wave.P)
    return None if wave is None else _mean_deflection_uv(wave)


def _mean_deflection_uv(wave: Floats) -> Floats:
    """From the line between the wave's two ends."""
    return np.asarray((wave - np.linspace(wave[0], wave[-1], len(wave))).mean(axis=0))


def _reversed_axes(beat: AverageBeat) -> list[str]:
    """An infarct turns the QRS round but not the P wave, so two signs must agree."""
    qrs, t_wave = beat.loop_uv(Wave.QRS), beat.loop_uv(Wave.T)
    assert qrs is not None
    axes = []
    if (p_uv := _mean_p_uv(beat)) is not None:
        backwards = (qrs.mean(axis=0) < -_CLEAR_QRS_UV) & (p_uv < -_CLEAR_P_UV)
        axes += [axis for axis, wrong in zip("XY", backwards[:2], strict=True) if wrong]
    # The first forces and the T wave normally point forwards, and the QRS as a whole backwards.
    first_uv = qrs[:_FIRST_FORCES_SAMPLES, 2].mean()
    if t_wave is not None and min(first_uv, t_wave[:, 2].mean(), -qrs[:, 2].mean()) > _CLEAR_QRS_UV:
        axes.append("Z")
    return axes
