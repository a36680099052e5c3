"""The area inside closed curves that may cross themselves."""

import numpy as np

from vcgcore.arrays import Floats

_STRIPS = 128  # the area of an ellipse comes out within 0.03 %


def enclosed_area(u: Floats, v: Floats) -> Floats:
    """The area of each (polygons, points) polygon, closed from its last point to its first.

    The shoelace formula would cancel the lobes of a figure of eight. Here each polygon is cut into
    strips across `u`, and whatever the curve winds around counts once. Input must be finite.
    """
    low = u.min(axis=1, keepdims=True)
    strip = (u.max(axis=1, keepdims=True) - low) / _STRIPS
    # The middle of each strip lies at a whole number.
    u0 = (u - low) / np.where(strip > 0, strip, 1.0) - 0.5
    u1, v1 = np.roll(u0, -1, axis=1).ravel(), np.roll(v, -1, axis=1).ravel()
    u0, v0 = u0.ravel(), v.ravel()
    first = np.ceil(np.minimum(u0, u1)).astype(int)
    crossed = np.ceil(np.maximum(u0, u1)).astype(int) - first

    edge = np.repeat(np.arange(len(crossed)), crossed)
    middle = np.arange(len(edge)) + (first - crossed.cumsum() + crossed)[edge]
    run = (u1 - u0)[edge]
    height = v0[edge] + (middle - u0[edge]) / run * (v1 - v0)[edge]
    polygon = edge // u.shape[1]
    # Complex numbers sort by their real part first, and faster than np.lexsort does.
    order = np.argsort(polygon * _STRIPS + middle + 1j * height, kind="stable")
    # The winding number is back at zero after each strip's last crossing.
    inside = np.sign(run)[order].cumsum()[:-1] != 0
    lengths = np.diff(height[order]) * inside
    return np.asarray(np.bincount(polygon[:-1], lengths, minlength=len(u)) * strip[:, 0])
