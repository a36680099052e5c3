"""How selective a lead is, and leads aimed at one region (Hyttinen, sections 4.2.4 and 5.4).

Lead vectors are (leads, REGIONS, DIRECTIONS). Aimed leads are (REGIONS, DIRECTIONS, leads)
weights, each with a sensitivity of 1 to its own target.
"""

import numpy as np

from vcgcore.arrays import Floats

_ITERATIONS = 300


def _total(vectors: Floats) -> Floats:
    radial, axial, around = np.moveaxis(vectors, -1, 0)
    return np.asarray((np.abs(radial) + np.hypot(axial, around)).sum(axis=-1))


def relative_sensitivity(vectors: Floats) -> Floats:
    """Each component as a signed share of all radial and tangential sensitivity (eq. 4.4–4.7)."""
    return vectors / _total(vectors)[..., None, None]


def own_share(weights: Floats, vectors: Floats) -> Floats:
    """(REGIONS, DIRECTIONS): each aimed lead's relative sensitivity to its own target."""
    shares = relative_sensitivity(np.tensordot(weights, vectors, axes=1))
    return np.asarray(np.einsum("rdrd->rd", shares))


def by_truncated_svd(vectors: Floats, rank: int) -> Floats:
    """The lead vectors' pseudo-inverse from their `rank` largest singular values (eq. 5.4)."""
    matrix = vectors.reshape(len(vectors), -1)
    left, singular, right = np.linalg.svd(matrix, full_matrices=False)
    inverse = (right[:rank].T / singular[:rank]) @ left[:, :rank].T
    inverse /= np.einsum("tl,lt->t", inverse, matrix)[:, None]
    return np.asarray(inverse.reshape(*vectors.shape[1:], -1))


def by_optimisation(vectors: Floats, noise: Floats) -> Floats:
    """Maximise each lead's relative sensitivity to its target.

    With that sensitivity held at 1 the task is to minimise a sum of lengths, which is convex, so
    reweighted least squares finds the one best lead. `noise` (leads, sources) counts as one more
    unwanted sensitivity: without it the weights grow until the lead shows mostly electrode noise.
    """
    groups = [part for region in vectors.swapaxes(0, 1) for part in (region[:, :1], region[:, 1:])]
    grams = np.array([group @ group.T for group in (*groups, noise)])
    targets = vectors.reshape(len(vectors), -1).T
    lengths = np.ones((len(targets), len(grams)))
    for _ in range(_ITERATIONS):
        inverse = np.linalg.pinv(np.tensordot(1 / lengths, grams, axes=1), hermitian=True)
        weights = np.einsum("tkl,tl->tk", inverse, targets)
        weights /= np.sum(weights * targets, axis=1, keepdims=True)
        lengths = np.sqrt(np.einsum("tk,gkl,tl->tg", weights, grams, weights) + 1e-6)
    return np.asarray(weights.reshape(*vectors.shape[1:], -1))


def imitate(wanted: Floats, vectors: Floats) -> Floats:
    """(wanted, leads): the sums of leads whose lead vectors come closest to those `wanted`."""
    basis, targets = (v.reshape(len(v), -1).T for v in (vectors, wanted))
    return np.asarray(np.linalg.lstsq(basis, targets, rcond=None)[0].T)
