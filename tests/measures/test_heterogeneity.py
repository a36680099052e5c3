import numpy as np
import pytest
from hypothesis import given
from pytest import approx

from tests.measures.shapes import (
    QRS,
    P,
    T,
    blank,
    lifelike_uv,
    make_beat,
    rotations,
    seeds,
    triangle,
    values,
)


def triangles(qrs_uv, t_uv, p_uv=(0, 0, 0)):
    xyz = blank()
    for span, peak in ((QRS, qrs_uv), (T, t_uv), (P, p_uv)):
        xyz[span] += np.outer(triangle(span), peak)
    return make_beat(xyz)


def vector(result, pattern):
    return [result[pattern.format(axis)] for axis in "xyz"]


def test_triangles_have_half_base_times_height():
    result = values(triangles((1200, 0, -500), (-300, 400, 0), (0, 100, 0)))
    assert vector(result, "qrs_area_{}_mvms") == approx([60, 0, -25])
    assert vector(result, "t_area_{}_mvms") == approx([-48, 64, 0])
    assert vector(result, "p_area_{}_mvms") == approx([0, 5, 0])
    assert vector(result, "svg_{}_mvms") == approx([12, 64, -25])
    assert result["svg_magnitude_mvms"] == approx(np.linalg.norm([12, 64, 25]))
    assert vector(result, "qrs_peak_{}_mv") == approx([1.2, 0, -0.5])
    assert vector(result, "t_peak_{}_mv") == approx([-0.3, 0.4, 0])
    assert result["qrs_peak_magnitude_mv"] == approx(1.3)
    assert vector(result, "sai_{}_mvms") == approx([108, 64, 25])
    assert result["sai_qrst_mvms"] == approx(197)
    assert result["sai_vm_mvms"] == approx(65 + 80)


def test_the_j_point_counts_once_in_the_gradient():
    xyz = lifelike_uv()
    xyz[200:] += 300
    expected = np.trapezoid(xyz[QRS.start : T.stop], dx=2, axis=0) / 1000
    assert vector(values(make_beat(xyz)), "svg_{}_mvms") == approx(expected)


@pytest.mark.parametrize(
    ("direction", "azimuth", "elevation"),
    [
        ((1, 0, 0), 0, 90),
        ((0, 0, 1), 90, 90),
        ((0, 1, -1), -90, 45),
        ((-1, -(6**0.5), 1), 135, 150),  # the printed equation 8 has no value here
    ],
)
def test_azimuth_and_elevation(direction, azimuth, elevation):
    peak = 500 * np.array(direction)
    result = values(triangles(peak, peak, peak))
    for key in ("qrs_area", "qrs_peak", "t_area", "t_peak", "p_area", "p_peak", "svg"):
        assert result[f"{key}_azimuth_deg"] == approx(azimuth)
        assert result[f"{key}_elevation_deg"] == approx(elevation)


def test_a_vertical_vector_has_no_azimuth():
    result = values(triangles((0, 900, 0), (0, -200, 0)))
    assert "qrs_peak_azimuth_deg" not in result
    assert (result["qrs_peak_elevation_deg"], result["t_peak_elevation_deg"]) == (0, 180)


@pytest.mark.parametrize(
    ("t_uv", "angle"), [((300, 0, 0), 0), ((0, 0, 9e2), 90), ((-50, 50, 0), 135)]
)
def test_qrs_t_angles(t_uv, angle):
    result = values(triangles((1000, 0, 0), t_uv))
    assert result["qrst_angle_area_deg"] == result["qrst_angle_peak_deg"] == approx(angle)


def test_areas_that_cancel_have_no_direction():
    result = values(triangles((960, 320, 0), (-300, -100, 0)))
    assert result["svg_magnitude_mvms"] == approx(0)
    assert not {"svg_azimuth_deg", "svg_elevation_deg"} & result.keys()


def test_gradient_change_is_the_length_of_the_difference():
    before, after = triangles((1000, 0, 0), (0, 300, 0)), triangles((1000, 0, 0), (0, 0, 400))
    assert values(after, before)["svg_change_mvms"] == approx(80)
    assert values(after, after)["svg_change_mvms"] == 0


@pytest.mark.parametrize(("rr_s", "share"), [(1.0, 1), (0.65, 0.5), (0.5, 0)])
def test_zero_is_the_diastolic_level_while_there_is_a_diastole(rr_s, share):
    reference = triangles((1000, 0, 0), (0, 300, 0))
    xyz = reference.leads_uv.copy()
    xyz[: P.start, 2] = 20
    result = values(make_beat(xyz, rr_s=rr_s), reference)
    assert result["svg_z_mvms"] == approx(-0.020 * 420 * share)
    assert result["qrs_peak_z_mv"] == approx(-0.020 * share)
    assert result["svg_change_mvms"] == 0


def test_a_raised_j_point_is_not_the_peak_of_a_low_t_wave():
    xyz = triangles((1000, 0, 0), (0, 100, 0)).leads_uv
    xyz[225:235, 2] = np.linspace(200, 0, 10)
    assert vector(values(make_beat(xyz)), "t_peak_{}_mv") == approx([0, 0.1, 0])


@given(seeds, rotations)
def test_vectors_turn_with_the_heart(seed, rotation):
    xyz = lifelike_uv(seed)
    before, after = values(make_beat(xyz)), values(make_beat(xyz @ rotation.T))
    for pattern in ("svg_{}_mvms", "qrs_area_{}_mvms", "t_peak_{}_mv", "p_peak_{}_mv"):
        assert vector(after, pattern) == approx(rotation @ vector(before, pattern))
    assert after["svg_magnitude_mvms"] <= after["sai_vm_mvms"] <= after["sai_qrst_mvms"]
