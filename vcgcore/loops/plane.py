"""A loop's mass centre and principal plane (Redz 1998, 6.3 to 6.5)."""

from dataclasses import dataclass

import numpy as np

from vcgcore.arrays import Floats, magnitude
from vcgcore.loops.loop import Loops


@dataclass(frozen=True, eq=False)
class Planes:
    """Of one loop, or of many along a first axis. A loop that was not found gives zeros."""

    centre_uv: Floats  # (3,), weighted by tracing speed
    axes: Floats  # (3, 3): rows by falling eigenvalue, so the last is the normal; signs arbitrary
    eigenvalues: Floats  # (3,): mean square distance from the centre along each axis, µV²

    @property
    def normal(self) -> Floats:
        return self.axes[..., 2, :]


def principal_planes(loops: Loops) -> Planes:
    points = np.nan_to_num(loops.points_uv)
    steps = magnitude(np.diff(points, axis=1))
    mass = np.zeros(loops.mask.shape)
    mass[:, 1:] += steps
    mass[:, :-1] += steps
    mass[:, 0] += 1e-12  # a loop that stands still has its centre where it stands
    centre = (mass[:, None] @ points) / mass.sum(axis=1)[:, None, None]
    offsets = (points - centre) * loops.mask[..., None]
    inertia = offsets.transpose(0, 2, 1) @ offsets / np.maximum(loops.count, 1)[:, None, None]
    eigenvalues, vectors = np.linalg.eigh(inertia)
    axes = vectors.transpose(0, 2, 1)[:, ::-1]
    return Planes(centre[:, 0], axes, np.maximum(eigenvalues[:, ::-1], 0))


def principal_plane(loop_uv: Floats) -> Planes:
    """The plane of one (points, 3) loop."""
    planes = principal_planes(Loops(loop_uv[None], np.ones((1, len(loop_uv)), dtype=bool)))
    return Planes(planes.centre_uv[0], planes.axes[0], planes.eigenvalues[0])
