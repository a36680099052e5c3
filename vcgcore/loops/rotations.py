"""Proper rotations, as stacks of 3 × 3 matrices that act on column vectors."""

import numpy as np

from vcgcore.arrays import Floats, magnitude

_LEVI_CIVITA = np.cross(np.eye(3)[:, None], np.eye(3))


def cross(first: Floats, second: Floats) -> Floats:
    """np.cross without its overhead, which dominates on a few vectors."""
    ahead, behind = [1, 2, 0], [2, 0, 1]
    return first[..., ahead] * second[..., behind] - first[..., behind] * second[..., ahead]


def about_axis(axis: Floats, angle_rad: Floats | float) -> Floats:
    """Right-handed turns about unit axes (Rodrigues)."""
    skew = np.einsum("ikj,...k->...ij", _LEVI_CIVITA, axis)
    angle = np.asarray(angle_rad)[..., None, None]
    return np.asarray(np.eye(3) + np.sin(angle) * skew + (1 - np.cos(angle)) * skew @ skew)


def shortest_turn(start: Floats, end: Floats, spare_axis: Floats) -> Floats:
    """Takes unit vector `start` onto `end`; about `spare_axis` where they are opposite."""
    axis = cross(start, end)
    sine = magnitude(axis)[..., None]
    axis = np.where(sine > 1e-9, axis / np.maximum(sine, 1e-9), spare_axis)
    return about_axis(axis, np.arctan2(sine[..., 0], (start * end).sum(axis=-1)))


def nearest_rotation(matrix: Floats) -> Floats:
    """The proper rotation closest to a matrix. Of a cross-covariance, this is Kabsch's."""
    left, _, right = np.linalg.svd(matrix)
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]
    return np.asarray(left @ right)


def turn_angle_deg(rotation: Floats) -> Floats:
    """The whole angle of a rotation, 0 to 180."""
    return np.degrees(magnitude(rotation_vector(rotation)))


def rotation_vector(rotation: Floats) -> Floats:
    """The axis times the angle in radians."""
    twice_sine = -np.einsum("ijk,...ij->...k", _LEVI_CIVITA, rotation)
    sine = magnitude(twice_sine)[..., None] / 2
    angle = np.arctan2(sine, (np.einsum("...ii->...", rotation)[..., None] - 1) / 2)
    axis = np.where(sine > 1e-12, twice_sine / np.maximum(2 * sine, 1e-12), [1.0, 0.0, 0.0])
    return np.asarray(axis * angle)
