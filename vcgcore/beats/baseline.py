"""Baseline wander, as a cubic spline through one point of each beat's PQ segment."""

import numpy as np

from vcgcore.arrays import Floats


def spline(knots: Floats, levels: Floats, at: Floats) -> Floats:
    """A natural cubic spline through (leads, knots) levels, held level beyond its ends."""
    n_knots = len(knots)
    if n_knots == 1:
        return np.broadcast_to(levels.reshape(-1, *[1] * at.ndim), (len(levels), *at.shape))
    steps = np.diff(knots)
    slopes = np.diff(levels) / steps
    curvature = np.zeros_like(levels)
    if n_knots > 2:
        system = np.diag(2 * (steps[:-1] + steps[1:]))
        system.flat[1 :: n_knots - 1] = system.flat[n_knots - 2 :: n_knots - 1] = steps[1:-1]
        curvature[:, 1:-1] = np.linalg.solve(system, 6 * np.diff(slopes).T).T
    inside = np.minimum(np.maximum(at, knots[0]), knots[-1])
    piece = np.minimum(np.searchsorted(knots, inside, side="right") - 1, n_knots - 2)
    since = inside - knots[piece]
    linear = slopes - steps * (2 * curvature[:, :-1] + curvature[:, 1:]) / 6
    cubic = np.diff(curvature) / (6 * steps)
    value = cubic.take(piece, axis=1) * since + curvature.take(piece, axis=1) / 2
    value = (value * since + linear.take(piece, axis=1)) * since
    return np.asarray(value + levels.take(piece, axis=1))
