import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from tests.measures.shapes import QRS, P, T, blank, ellipse, lifelike_uv, make_beat, seeds, values

WAVES = pytest.mark.parametrize(("wave", "span"), [("p", P), ("qrs", QRS), ("t", T)])


def only_loop(span, points):
    xyz = blank()
    xyz[span] = points
    return make_beat(xyz)


@WAVES
def test_a_circle(wave, span):
    result = values(only_loop(span, ellipse(span, (300, 400, 0), (0, 0, 500))))
    count = span.stop - span.start
    for key, expected in {
        "length_mv": np.pi,
        "perimeter_mv": np.pi,
        "loop_area_mv2": np.pi / 4,
        "top_speed_mv_ms": np.pi / (2 * count - 2),
        "mean_speed_mv_ms": np.pi / (2 * count - 2),
        "s2_mv": 0.5 * np.sqrt((count - 1) / 2),
    }.items():
        assert result[f"{wave}_{key}"] == approx(expected, rel=0.01), key
    assert result[f"{wave}_roundness"] == approx(1, abs=0.02)
    for key in ("s3_mv", "coplanarity_mv2", "plane_rmse_mv"):
        assert result[f"{wave}_{key}"] == approx(0, abs=1e-6)


def test_a_warped_ellipse():
    warp = np.outer(np.sin(np.linspace(0, 4 * np.pi, 161)), (0, 0, 40))
    result = values(only_loop(T, ellipse(T, (600, 0, 0), (0, 200, 0)) + warp))
    assert result["t_roundness"] == approx(3, rel=0.01)
    assert result["t_plane_rmse_mv"] == approx(0.04 / np.sqrt(2), rel=0.01)
    assert result["t_coplanarity_mv2"] == approx(0.04**2 * 80)
    assert result["t_loop_area_mv2"] == approx(np.pi * 0.6 * 0.2, rel=0.002)
    assert result["t_perimeter_mv"] == approx(2.673, rel=0.001)
    assert result["t_length_mv"] > 1.005 * result["t_perimeter_mv"]


def test_noise_adds_little_to_the_length_of_the_t_loop():
    loop = ellipse(T, (300, 0, 0), (0, 100, 0))
    noisy = loop + np.random.default_rng(0).normal(0, 3, loop.shape)
    clean_mv = values(only_loop(T, loop))["t_length_mv"]
    assert np.linalg.norm(np.diff(noisy, axis=0), axis=1).sum() / 1000 > 1.2 * clean_mv
    assert values(only_loop(T, noisy))["t_length_mv"] == approx(clean_mv, rel=0.03)


def test_the_perimeter_closes_an_open_loop_and_the_length_does_not():
    turn = np.linspace(0, np.pi, 51)
    result = values(only_loop(QRS, 1000 * np.c_[np.cos(turn), np.sin(turn), 0 * turn]))
    assert result["qrs_length_mv"] == approx(np.pi, rel=0.001)
    assert result["qrs_perimeter_mv"] == approx(np.pi + 2, rel=0.001)
    assert result["qrs_loop_area_mv2"] == approx(np.pi / 2, rel=0.002)


def test_a_figure_of_eight_adds_its_lobes():
    turn = np.linspace(0, 2 * np.pi, 161)
    eight = np.c_[1000 * np.sin(turn), 0 * turn, 500 * np.sin(2 * turn)]
    assert values(only_loop(T, eight))["t_loop_area_mv2"] == approx(4 / 3, rel=0.003)


@given(st.floats(0, 360))
def test_the_dihedral_angle_is_the_acute_angle_between_the_planes(tilt_deg):
    xyz, tilt = blank(), np.radians(tilt_deg)
    xyz[QRS] = ellipse(QRS, (700, 0, 0), (0, 300, 0))
    xyz[T] = ellipse(T, (200, 0, 0), (0, 50 * np.cos(tilt), 50 * np.sin(tilt)))
    expected = abs((tilt_deg + 90) % 180 - 90)
    assert values(make_beat(xyz))["dihedral_angle_deg"] == approx(expected, abs=1e-6)


def test_a_loop_as_thick_as_it_is_wide_has_no_dihedral_angle():
    xyz, turn = lifelike_uv(), np.linspace(0, 2 * np.pi, 161)
    xyz[T] = np.c_[300 * np.sin(turn), 30 * np.sin(2 * turn), 30 * np.sin(3 * turn)]
    result = values(make_beat(xyz))
    assert "t_roundness" in result and "dihedral_angle_deg" not in result


@given(seeds)
def test_singular_values_are_those_of_the_centred_loop(seed):
    xyz = lifelike_uv(seed)
    result = values(make_beat(xyz))
    for wave, span in (("p", P), ("qrs", QRS), ("t", T)):
        expected = np.linalg.svd(xyz[span] - xyz[span].mean(axis=0), compute_uv=False) / 1000
        assert [result[f"{wave}_s{n}_mv"] for n in (1, 2, 3)] == approx(expected)
