import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.spatial import ConvexHull

from vcgcore.loops.polygon import enclosed_area


def area(points):
    u, v = np.array(points, dtype=float).T
    return enclosed_area(u[None], v[None])[0]


def test_known_polygons():
    square = [(0, 0), (2, 0), (2, 2), (0, 2)]
    assert area(square) == area(square[::-1]) == approx(4)
    assert area(square + square) == approx(4)
    assert area([(0, 0), (2, 2), (2, 0), (0, 2)]) == approx(2)  # a bow tie
    assert area([(0, 0), (4, 0), (4, 1), (1, 1), (1, 2), (4, 2), (4, 3), (0, 3)]) == approx(9)


def test_a_dot_and_a_line_enclose_nothing():
    assert area([(1, 1)] * 4) == area([(1, 0), (1, 1), (1, 2)]) == 0
    assert area([(0, 0), (1, 1), (2, 2)]) == approx(0)


@given(st.integers(0, 10**6))
def test_a_convex_polygon_agrees_with_qhull(seed):
    hull = ConvexHull(np.random.default_rng(seed).normal(size=(30, 2)))
    assert area(hull.points[hull.vertices]) == approx(hull.volume, rel=0.002)
