import numpy as np
import pytest
from hypothesis import given
from pytest import approx

from tests.measures.shapes import QRS, blank, bump, lifelike_uv, make_beat, seeds, triangle, values
from vcgcore.measures.phase_diagram import A, G, phase_diagram
from vcgcore.results import BEAT_TIME_MS


def by_axis(result, pattern):
    return [result[pattern.format(axis)] for axis in "xyz"]


def one_triangle(peak_uv, rr_s=1.0):
    xyz = blank()
    xyz[QRS] = np.outer(triangle(QRS), peak_uv)
    return make_beat(xyz, rr_s=rr_s)


def test_the_papers_two_properties():
    assert np.array_equal(A @ A @ A, -np.eye(3))
    assert np.array_equal(G, -G.T) and np.array_equal(G @ [1, 2, 4], [-6, -3, 3])


@pytest.mark.parametrize("rr_s", [0.8, 1.0, 1.2, 2.0])
def test_a_triangle(rr_s):
    peak_mv = np.array([1.0, -2.0, 0.4])
    result = values(one_triangle((1000, -2000, 900), rr_s))
    rms_mv = np.abs(peak_mv) * np.sqrt(0.1 / 3 / rr_s)
    assert by_axis(result, "dipole_rms_{}_mv") == approx(rms_mv, rel=1e-3)
    assert by_axis(result, "dipole_mean_{}_mv") == approx(peak_mv * 0.05 / rr_s)
    # The charge steps up 300 ms into the cycle, and stays.
    charge_mvs, share = 0.05 * peak_mv, 1 - 0.3 / rr_s
    assert by_axis(result, "charge_mean_{}_mvs") == approx(charge_mvs * share, rel=0.003)
    assert result["charge_rms_mvs"] == approx(np.linalg.norm(charge_mvs) * share**0.5, rel=0.015)
    kinetic, potential = result["kinetic_energy_mv2"], result["potential_energy_mv2s2"]
    assert (kinetic, potential) == approx(
        (result["dipole_rms_mv"] ** 2, result["charge_rms_mvs"] ** 2)
    )
    assert result["sobolev_norm"] == approx(np.sqrt(kinetic + potential))

    cosine = (1 * -2 + -2 * 0.4 - 0.4 * 1) / (peak_mv @ peak_mv)  # xy + yz - zx
    assert result["dipole_circular_covariance_mv2"] == approx(cosine * kinetic)
    assert result["charge_circular_covariance_mv2s2"] == approx(cosine * potential)
    signs = np.array([1, -1, -1])  # of (1, -2, 0.4) times (1.6, 0.6, -1)
    assert result["dipole_circular_alignment"] == approx(cosine * 0.098 / rr_s)
    assert by_axis(result, "dipole_sign_covariance_{}") == approx(signs * 0.098 / rr_s)
    assert by_axis(result, "charge_sign_covariance_{}") == approx(signs * (1 - 0.252 / rr_s))
    assert result["angular_momentum_rms"] == approx(0, abs=1e-9)


def test_angular_momentum_of_a_charge_that_goes_round_a_circle():
    xyz = blank()
    turn = np.linspace(0, 2 * np.pi, 51)
    xyz[QRS] = 1000 * np.c_[np.cos(turn), np.sin(turn), 0 * turn]
    xyz[[QRS.start, QRS.stop - 1]] /= 2
    result = values(make_beat(xyz))
    # Over the cycle of 1 s, charge × dipole adds up to twice the circle's area.
    radius_mvs = 0.1 / (2 * np.pi)
    expected = 2 * np.pi * radius_mvs**2 / (result["charge_rms_mvs"] * result["dipole_rms_mv"])
    assert by_axis(result, "angular_momentum_mean_{}") == approx([0, 0, expected], rel=0.01)


def test_turned_momentum_of_a_straight_line_lies_along_the_cross_product_with_g():
    result = values(one_triangle((1000, 0, 0)))
    # The integral of q dq is half the last charge squared; X × GX is (0, -1, 1).
    size = 0.05**2 / 2 / (result["charge_rms_mvs"] * result["dipole_rms_mv"]) / np.sqrt(2)
    assert by_axis(result, "turned_momentum_mean_{}") == approx([0, -size, size])


def test_the_cycle_is_zeroed_at_its_first_sample():
    xyz = lifelike_uv()
    raised = values(make_beat(xyz + np.array([0, 0, 5])))
    assert raised["charge_rms_z_mvs"] == approx(values(make_beat(xyz))["charge_rms_z_mvs"])


def test_at_a_fast_rate_the_cycle_starts_after_the_previous_t_wave():
    def heart(shift_ms):
        return np.outer(1000 * bump(shift_ms, 10) + 300 * bump(shift_ms + 200, 25), (1, 0, 0))

    beat = make_beat(heart(-500) + heart(0) + heart(500), rr_s=0.5, t_end=345)
    area_mvs = np.trapezoid(heart(0)[:, 0], BEAT_TIME_MS) / 1e6
    assert values(beat)["dipole_mean_x_mv"] == approx(area_mvs / 0.5, rel=0.01)


@given(seeds)
def test_the_diagrams_vectors_are_as_long_as_the_dipole_and_at_right_angles(seed):
    beat = make_beat(lifelike_uv(seed), rr_s=0.9)
    diagram = phase_diagram(beat)
    assert len(diagram.time_ms) == 450 and diagram.time_ms[0] == approx(-300, abs=4)
    assert (diagram.vectors_mvs * diagram.dipole_mv).sum(axis=1) == approx(0)
    lengths = np.linalg.norm([diagram.vectors_mvs, 0.01 * diagram.dipole_mv], axis=2)
    assert lengths[0] == approx(lengths[1])
    assert diagram.charge_mvs[-1] == approx(np.trapezoid(diagram.dipole_mv, dx=0.002, axis=0))


def test_there_is_no_diagram_without_a_heart_rate():
    assert phase_diagram(make_beat(lifelike_uv(), rr_s=np.nan)) is None
