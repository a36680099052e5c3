"""Vectors as named numbers, which is how a trend point carries state over a restart."""

from collections.abc import Iterable, Mapping

import numpy as np

from vcgcore.arrays import Floats


def _key(prefix: str, axis: int) -> str:
    return f"{prefix}{'xyz'[axis] if axis < 3 else axis}_uv"


def as_numbers(prefix: str, vector_uv: Iterable[float]) -> dict[str, float]:
    return {_key(prefix, axis): float(value) for axis, value in enumerate(vector_uv)}


def recall(memory: Mapping[str, float], prefix: str, n_axes: int) -> Floats:
    """Zero where nothing is remembered."""
    return np.array([memory.get(_key(prefix, axis), 0.0) for axis in range(n_axes)])
