"""Solids given by their signed distance, negative inside, and their surfaces as triangles."""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from vcgcore.arrays import Floats, Ints, magnitude

Solid = Callable[[Floats], Floats]  # points (..., 3) to distances (...)
Point = Sequence[float]


def ellipsoid(centre: Point, radii: Point) -> Solid:
    def distance(points: Floats) -> Floats:
        scaled = (points - centre) / radii + 1e-9
        size = magnitude(scaled)
        return size * (size - 1) / magnitude(scaled / radii)

    return distance


def limb(*joints: Point) -> Solid:
    """Tapering rods with round ends, through joints given as x, y, z and radius."""

    def distance(points: Floats) -> Floats:
        rods = []
        for start, end in zip(np.array(joints), np.array(joints[1:]), strict=False):
            rod, offset = end - start, points - start[:3]
            along = np.clip(offset @ rod[:3] / (rod[:3] @ rod[:3]), 0, 1)
            rods.append(magnitude(offset - along[..., None] * rod[:3]) - start[3] - along * rod[3])
        return np.asarray(np.min(rods, axis=0))

    return distance


def _soft_minimum(first: Floats, second: Floats, width: float) -> Floats:
    closeness = np.maximum(width - np.abs(first - second), 0) / width
    return np.asarray(np.minimum(first, second) - closeness**2 * width / 4)


def blend(width: float, *solids: Solid) -> Solid:
    """The union, with its creases filled over about `width`."""
    return lambda points: reduce(
        lambda a, b: _soft_minimum(a, b, width), (solid(points) for solid in solids)
    )


def carve(width: float, solid: Solid, hollow: Solid) -> Solid:
    return lambda points: -_soft_minimum(-solid(points), hollow(points), width)


def coat(solid: Solid, thickness: float, within: Solid) -> Solid:
    """`solid`, grown by `thickness`, where it lies inside `within`."""
    return lambda points: -_soft_minimum(thickness - solid(points), -within(points), thickness)


def paired(solid: Solid) -> Solid:
    """A solid at positive x, and its mirror image."""
    return lambda points: solid(np.concatenate([np.abs(points[..., :1]), points[..., 1:]], axis=-1))


def normals(solid: Solid, points: Floats, spread: float) -> Floats:
    slope = np.stack([solid(points + d) - solid(points - d) for d in spread * np.eye(3)], axis=-1)
    return np.asarray(slope / np.maximum(magnitude(slope), 1e-12)[..., None])


def surface(solid: Solid, low: Point, high: Point, step: float) -> tuple[Floats, Ints]:
    """Vertices and triangles, anticlockwise from outside, by Gibson's surface nets."""
    ticks = [np.arange(a, b + step, step) for a, b in zip(low, high, strict=True)]
    inside = solid(np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1)) < 0
    quads = []
    for axis in range(3):
        # Four cells meet at each grid edge that crosses the surface; their vertices make a face.
        change = np.diff(inside.astype(int), axis=axis)
        edges = np.argwhere(change)
        u, v = np.eye(3, dtype=int)[[(axis + 1) % 3, (axis + 2) % 3]]
        cells = edges[:, None] - np.array([u + v, v, 0 * u, u])
        quads.append(np.where((change[tuple(edges.T)] < 0)[:, None, None], cells, cells[:, ::-1]))
    cells, corners = np.unique(np.concatenate(quads).reshape(-1, 3), axis=0, return_inverse=True)
    points = low + (cells + 0.5) * step
    for _ in range(4):
        points -= np.clip(solid(points), -step, step)[:, None] * normals(solid, points, step / 4)
    return points, corners.reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
