"""The left ventricle's wall, its regions and its injuries, in the heart's own frame.

The frame's axes point to the anterior wall, a quarter turn on towards the lateral wall, and to the
apex. The origin is the middle of the cavity where it is widest. Lengths are in millimetres.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats, Ints, magnitude
from vcgcore.thorax.regions import REGIONS, RING

CAVITY_MM = np.array([24.0, 24.0, 55.0])  # semi-axes
WALL_MM = 11.0
BASE_MM = -26.0  # the plane of the valves
MUSCLE_OHM_CM = 380.0
INJURY_MV = 65.0  # across the border of an injury (Hyttinen, section 4.3.3)

_APICAL_FROM_MM = 37.0  # the last third of the ventricle's length
_BORDER_MM = 10.0  # an injury fades over this distance along the wall
_LAYERS = 4


class Wall(NamedTuple):
    """Small pieces that fill the wall."""

    points_mm: Floats  # (pieces, 3)
    volume_mm3: Floats
    depth: Floats  # 0 at the endocardium, 1 at the epicardium
    middle_mm: Floats  # (pieces, 3): the point halfway through the wall, under or over the piece
    frames: Floats  # (pieces, DIRECTIONS, 3): outwards, towards the apex, and around
    region: Ints


class Patch(NamedTuple):
    """A round injury."""

    around_deg: float  # from the middle of the anterior wall, towards the lateral wall
    along_mm: float  # towards the apex
    radius_mm: float

    @property
    def centre_mm(self) -> Floats:
        return _mid_wall_mm(np.radians([self.around_deg]), np.array([self.along_mm])).ravel()

    @property
    def region(self) -> int:
        return int(_region(self.centre_mm))


def _mid_wall_mm(around: Floats, along_mm: Floats) -> Floats:
    radius_mm, _, length_mm = CAVITY_MM + WALL_MM / 2
    ring_mm = radius_mm * np.sqrt(np.maximum(1 - (along_mm / length_mm) ** 2, 0))
    return np.column_stack([ring_mm * np.cos(around), ring_mm * np.sin(around), along_mm])


def _region(middle_mm: Floats) -> Ints:
    turns = np.arctan2(middle_mm[..., 1], middle_mm[..., 0]) / (2 * np.pi)
    sector = np.round(turns * len(RING)).astype(int) % len(RING)
    ring = np.array([REGIONS.index(name) for name in RING])
    return np.where(middle_mm[..., 2] > _APICAL_FROM_MM, REGIONS.index("apical"), ring[sector])


def _unit(vectors: Floats) -> Floats:
    return vectors / magnitude(vectors)[..., None]


@cache
def wall() -> Wall:
    """The wall in pieces some 3 mm across."""
    semi_axes_mm = CAVITY_MM + WALL_MM / 2
    polar_edges = np.linspace(0, np.arccos(BASE_MM / semi_axes_mm[2]), 33)
    steps = (polar_edges[1], 2 * np.pi / 60, 1 / _LAYERS)
    grid = np.meshgrid(*((np.arange(n) + 0.5) for n in (32, 60, _LAYERS)), indexing="ij")
    polar, around, depth = (index.ravel() * step for index, step in zip(grid, steps, strict=True))
    middle_mm = _mid_wall_mm(around, semi_axes_mm[2] * np.cos(polar))
    outward = middle_mm / semi_axes_mm
    points_mm = middle_mm + (depth[:, None] - 0.5) * WALL_MM * outward
    radial = _unit(middle_mm / semi_axes_mm**2)
    circumferential = _unit(np.cross((0, 0, 1), radial))
    frames = np.stack([radial, np.cross(radial, circumferential), circumferential], axis=1)
    across_mm, _, long_mm = (CAVITY_MM + depth[:, None] * WALL_MM).T
    sine, cosine = np.sin(polar), np.cos(polar)
    jacobian = WALL_MM * across_mm * sine * (across_mm * cosine**2 + long_mm * sine**2)
    return Wall(points_mm, jacobian * np.prod(steps), depth, middle_mm, frames, _region(middle_mm))


def injury_moments(patch: Patch, transmural: bool) -> Floats:
    """(pieces, 3) in A mm: the double layer on the border between injured and healthy muscle.

    During ST the current points into the injury. A transmural injury has a border only around its
    rim; a subendocardial one takes the inner half of the wall, so its border is a cup.
    """
    pieces = wall()
    radial = pieces.frames[:, 0]
    offset_mm = pieces.middle_mm - patch.centre_mm
    distance_mm = np.maximum(magnitude(offset_mm), 1e-9)
    phase = np.pi * np.clip((distance_mm - patch.radius_mm) / _BORDER_MM, -0.5, 0.5)
    injured = (1 - np.sin(phase)) / 2
    along_wall = offset_mm - radial * np.sum(offset_mm * radial, axis=1, keepdims=True)
    gradient = -along_wall * (np.cos(phase) * np.pi / (2 * _BORDER_MM) / distance_mm)[:, None]
    if not transmural:
        at_mid_wall = np.abs(pieces.depth - 0.5) < 0.25
        gradient *= (pieces.depth < 0.5)[:, None]
        gradient -= radial * (injured * at_mid_wall / (WALL_MM / 2))[:, None]
    amperes_per_mm = INJURY_MV / 1000 / (MUSCLE_OHM_CM * 10)
    return np.asarray(amperes_per_mm * gradient * pieces.volume_mm3[:, None])


def territory(region: str) -> tuple[Patch, ...]:
    """The injury that a blocked artery typically leaves: a strip that runs towards the apex."""
    if region == "apical":
        return (Patch(0, CAVITY_MM[2] + WALL_MM / 2, 26),)
    return tuple(Patch(360 / len(RING) * RING.index(region), along, 24) for along in (4, 24, 40))


def _atlas() -> Iterator[tuple[Patch, ...]]:
    for radius_mm in (18, 32):
        for around_deg in range(0, 360, 24):
            column = tuple(Patch(around_deg, along_mm, radius_mm) for along_mm in (-16, 4, 24, 46))
            yield from ((patch,) for patch in column[:3])
            # An artery's territory runs from the base towards the apex.
            yield from (column[:3], column)
        yield from ((Patch(around_deg, 56, radius_mm),) for around_deg in range(0, 360, 72))


# The injuries that a measured ST pattern is compared with. Each is the sum of its patches, and
# belongs to the region of the first.
ATLAS = tuple(_atlas())
