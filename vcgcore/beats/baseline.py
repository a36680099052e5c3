"""Baseline wander, as a cubic spline through one point of each beat's PQ segment."""

import numpy as np

from vcgcore.arrays import Bools, Floats


def splines(knots: Floats, levels: Floats, linked: Bools, at: Floats) -> Floats:
    """Natural cubic splines for several intervals at once, each rounded as it would be alone.

    `knots` is (intervals, knots), rising, and `levels` is (intervals, knots, leads). A spline ends
    at a knot that is not `linked` to the next, and is held level beyond its ends. `at` is
    (intervals, knots, points): where each knot's own spline is wanted. The result adds the leads.
    """
    n_intervals, n_knots = knots.shape
    index = np.arange(n_knots)
    from_last = np.roll(linked, 1, axis=1)  # the last knot is never linked
    steps = np.where(linked, np.roll(knots, -1, axis=1) - knots, 1.0)
    slopes = (np.roll(levels, -1, axis=1) - levels) / steps[..., None] * linked[..., None]
    inner, last_steps = linked & from_last, np.roll(steps, 1, axis=1)

    system = np.zeros((n_intervals, n_knots, n_knots))
    system[:, index, index] = 2 * (steps + last_steps)
    system[:, index[1:], index[:-1]] = (last_steps * inner)[:, 1:]
    system[:, index[:-1], index[1:]] = (steps * inner)[:, :-1]
    bends = 6 * (slopes - np.roll(slopes, 1, axis=1)) * inner[..., None]
    curvature = np.linalg.solve(system, bends)
    next_curvature = np.roll(curvature, -1, axis=1)
    linear = slopes - steps[..., None] * (2 * curvature + next_curvature) / 6
    cubic = (next_curvature - curvature) / (6 * steps[..., None])

    first = np.maximum.accumulate(np.where(from_last, -np.inf, knots), axis=1)
    last = np.minimum.accumulate(np.where(linked, np.inf, knots)[:, ::-1], axis=1)[:, ::-1]
    inside = np.clip(at, first[..., None], last[..., None])
    pieces = [np.searchsorted(*each, side="right") for each in zip(knots, inside, strict=True)]
    piece = np.array(pieces) + (n_knots * np.arange(n_intervals) - 1)[:, None, None]
    since = (inside - knots.take(piece))[..., None]
    value = np.zeros((*piece.shape, levels.shape[2]))
    for power, factor in enumerate((cubic, curvature / 2, linear, levels)):
        if power:
            value *= since
        value += factor.reshape(-1, levels.shape[2]).take(piece, axis=0)
    return value
