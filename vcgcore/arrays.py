"""Array types, and the few helpers that the whole core shares."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

_Array = TypeVar("_Array", bound=NDArray[Any])


def frozen(array: _Array) -> _Array:
    """Make an array read-only, so that it may cross threads."""
    array.flags.writeable = False
    return array


def magnitude(vectors: Floats) -> Floats:
    """Euclidean length along the last axis."""
    return np.asarray(np.sqrt(np.einsum("...i,...i->...", vectors, vectors)))


def angle_deg(first: Floats, second: Floats) -> Floats:
    """Angle between 3D vectors along the last axis; NaN where either has no length."""
    sine = magnitude(np.cross(first, second))
    cosine = np.einsum("...i,...i->...", first, second)
    return np.where((sine == 0) & (cosine == 0), np.nan, np.degrees(np.arctan2(sine, cosine)))


def median(values: Floats | Ints, axis: int = -1) -> Floats:
    """np.median of finite values, without the overhead that dominates on small arrays."""
    ordered = np.sort(values, axis=axis)
    count = values.shape[axis]
    return np.asarray((ordered.take((count - 1) // 2, axis) + ordered.take(count // 2, axis)) / 2)
