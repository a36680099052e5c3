"""Triangles for OpenGL: the body figure, and a scene's curves as lit tubes."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from vcgcore.arrays import Floats, Ints, magnitude
from vcgcore.loops.rotations import cross
from vcgcore.resource_files import resource_path
from vcgmon.views.loop.scene import Curve, Disc, Exhibit, Fan, rgb
from vcgmon.views.painting import multiples

# A vertex is a point of the scene plus an offset in pixels, so a tube's width ignores the zoom.
ATTRIBUTES = (("point", 3), ("offset", 3), ("normal", 3), ("colour", 4))
_FLOATS = sum(size for _, size in ATTRIBUTES)
_SIDES = 6
_DISC_OPACITY = 0.16


@dataclass(frozen=True, eq=False)
class Mesh:
    vertices: Floats  # (n, floats of ATTRIBUTES)
    triangles: Ints  # (m, 3), anticlockwise from outside


def _vertices(points: Floats, offsets: Floats, normals: Floats, shades: Floats) -> Floats:
    columns = np.broadcast_arrays(points, offsets, normals, shades, np.ones(3))
    return np.concatenate(columns, axis=-1)[..., :_FLOATS].reshape(-1, _FLOATS)


def joined(meshes: Iterable[Mesh]) -> Mesh:
    vertices: list[Floats] = [np.empty((0, _FLOATS))]
    triangles: list[Ints] = [np.empty((0, 3), int)]
    count = 0
    for mesh in meshes:
        vertices.append(mesh.vertices)
        triangles.append(mesh.triangles + count)
        count += len(mesh.vertices)
    return Mesh(np.concatenate(vertices), np.concatenate(triangles))


@cache
def body() -> Mesh:
    with np.load(resource_path("body.npz")) as file:
        normals, shades = file["normals"] / 127, file["colours"] / 255
        return Mesh(_vertices(file["points"], np.zeros(3), normals, shades), file["triangles"])


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.maximum(magnitude(vectors), 1e-12)[..., None])


def _swept(
    points: Floats, tangents: Floats, radii_px: Floats, ahead_px: Floats, shades: Floats
) -> Mesh:
    """Rings about paths (paths, rings, 3), each moved `ahead_px` along its tangent."""
    # The direction that a path follows least gives its rings a start that does not twist.
    aside = np.linalg.eigh(tangents.swapaxes(1, 2) @ tangents)[1][:, None, :, 0]
    first = _unit(cross(tangents, aside))
    angles = np.linspace(0, 2 * np.pi, _SIDES, endpoint=False)[:, None]
    out = first[..., None, :] * np.cos(angles) + cross(tangents, first)[..., None, :] * np.sin(
        angles
    )
    offsets = out * radii_px[:, None, None] + tangents[..., None, :] * ahead_px[:, None, None]
    vertices = _vertices(points[..., None, :], offsets, out, shades[..., None, :])
    return Mesh(vertices, _skin(*points.shape[:2]))


@lru_cache(maxsize=64)
def _skin(n_paths: int, n_rings: int) -> Ints:
    here = np.arange(n_paths * n_rings * _SIDES).reshape(n_paths, n_rings, _SIDES)
    beside = np.roll(here, -1, axis=2)
    corners = (
        here[:, :-1],
        beside[:, :-1],
        beside[:, 1:],
        here[:, :-1],
        beside[:, 1:],
        here[:, 1:],
    )
    return np.stack(corners, axis=-1).reshape(-1, 3)


def tubes(paths: Floats, radius_px: float, shades: Floats) -> Mesh:
    """Tubes along (paths, points, 3), in one shade or one for each point."""
    ones = np.ones(paths.shape[1])
    return _swept(paths, _unit(np.gradient(paths, axis=1)), radius_px * ones, 0 * ones, shades)


def cones(tips: Floats, directions: Floats, length_px: float, shade: Floats) -> Mesh:
    radii_px, ahead_px = length_px * np.array([[0, 0.38, 0], [-0.8, -0.8, 0.2]])
    points, tangents = (np.repeat(rows[:, None], 3, axis=1) for rows in (tips, directions))
    return _swept(points, tangents, radii_px, ahead_px, shade)


def _fan(fan: Fan, weight: float) -> Mesh:
    return tubes(fan.segments, 0.7 * weight, rgb(fan.ink))


def _curve(curve: Curve, thin: bool, weight: float, px_per_unit: float) -> Mesh:
    size_px = float(np.ptp(curve.points, axis=0).max()) * px_per_unit
    shades = rgb(curve.ink) if curve.shades is None else curve.shades
    radius_px = (0.9 if thin else 1.9) * weight * np.clip(size_px / 60, 0.6, 1)
    length_px = min((8 if thin else 13) * weight, 0.45 * size_px)
    arrowheads = cones(*curve.arrowheads(), length_px, rgb(curve.ink))
    return joined([tubes(curve.points[None], radius_px, shades), arrowheads])


@lru_cache(maxsize=16)
def _reference_curve(
    points: bytes, ink: str, arrows: tuple[float, ...], weight: float, px_per_unit: float
) -> Mesh:
    """The reference stays while the moments shown beside it change."""
    curve = Curve(np.frombuffer(points).reshape(-1, 3), ink, True, arrows=arrows)
    return _curve(curve, True, weight, px_per_unit)


def solid_parts(exhibit: Exhibit, weight: float, px_per_unit: float) -> Mesh:
    """`weight` thickens every line, for a large view."""
    meshes = [_fan(fan, weight) for fan in exhibit.fans]
    for curve in exhibit.curves:
        if curve.is_reference:
            points = curve.points.astype(float).tobytes()
            meshes.append(_reference_curve(points, curve.ink, curve.arrows, weight, px_per_unit))
        else:
            thin = bool(exhibit.title)  # a phase diagram's vectors must stand out
            meshes.append(_curve(curve, thin, weight, px_per_unit))
    for disc in exhibit.discs:
        edges = np.stack([disc.rim, np.roll(disc.rim, 1, axis=0)], axis=1)
        meshes.append(tubes(edges, 0.5, 0.8 * rgb(disc.ink)))
    return joined(meshes)


def _sheet(disc: Disc) -> Mesh:
    vertices = _vertices(disc.rim, np.zeros(3), np.zeros(3), rgb(disc.ink))
    vertices[:, -1] = _DISC_OPACITY
    one_side = np.array([[0, 1, 2], [0, 2, 3]])
    return Mesh(vertices, np.r_[one_side, one_side[:, ::-1]])


def clear_parts(exhibit: Exhibit) -> Mesh:
    return joined(_sheet(disc) for disc in exhibit.discs)


@lru_cache(maxsize=8)
def axes(
    ends: tuple[tuple[float, float], ...], tick_step: float, inks: tuple[str, ...], weight: float
) -> Mesh:
    """`ends` are where each axis starts and stops."""
    meshes = []
    for axis, (low, high), ink in zip(np.eye(3), ends, inks, strict=True):
        shade, marks = rgb(ink), multiples(tick_step, low, high - tick_step / 3)
        meshes.append(tubes(np.outer([low, high], axis)[None], 0.6 * weight, 0.85 * shade))
        meshes.append(cones(high * axis[None], axis[None], 9 * weight, shade))
        beads = np.repeat(np.outer(marks[marks != 0], axis)[:, None], 3, axis=1)
        radii_px, ahead_px = 2.4 * weight * np.array([[0, 1, 0], [-0.7, 0, 0.7]])
        meshes.append(_swept(beads, 0 * beads + axis, radii_px, ahead_px, shade))
    return joined(meshes)
