import numpy as np
import pytest
from hypothesis import given
from pytest import approx
from scipy import signal

from tests.measures.shapes import bump, lifelike_uv, make_beat, rotations, seeds, values
from vcgcore.measures import velocity
from vcgcore.measures.catalogue import MEASURES
from vcgcore.measures.motion import rotation_rates, speed_uv_ms, velocity_curves
from vcgcore.results import BEAT_TIME_MS, Wave


def rates(xyz):
    angular, turning = rotation_rates(xyz.T[None])
    return angular[0].T, turning[0]


def in_plane(angle):
    return np.c_[np.cos(angle), np.sin(angle), 0 * angle]


def test_steady_turning_has_a_plain_speed_but_none_by_equation_4():
    angular, turning = rates(in_plane(0.05 * np.arange(50)) * np.linspace(1, 9, 50)[:, None])
    assert turning == approx(0.05)
    assert angular == approx(np.zeros((48, 3)))


def test_equation_4_is_the_angular_acceleration_about_the_normal():
    angular, _ = rates(in_plane(0.002 * np.arange(50) ** 2 / 2))
    assert angular == approx(np.tile([0, 0, np.sin(0.002)], (48, 1)))


@given(seeds, rotations)
def test_equation_4_agrees_with_hamiltons_product_and_turns_with_the_heart(seed, rotation):
    xyz = np.random.default_rng(seed).normal(size=(3, 3))
    unit = xyz / np.linalg.norm(xyz, axis=1, keepdims=True)

    def quaternion(a, b):  # as a complex matrix, whose product is Hamilton's
        w, (x, y, z) = a @ b, np.cross(a, b)
        return np.array([[w + 1j * x, y + 1j * z], [-y + 1j * z, w - 1j * x]])

    first, second = quaternion(*unit[:2]), quaternion(*unit[1:])
    omega = ((second - first) @ np.linalg.inv(first))[0]
    expected = [omega[0].imag, omega[1].real, omega[1].imag]
    assert rates(xyz)[0][0] == approx(expected)
    assert rates(xyz @ rotation.T)[0][0] == approx(rotation @ expected)


def test_linear_velocity_of_slow_waves_is_their_steepest_slope():
    xyz = np.outer(bump(0, 20), (900, 0, -1200)) + np.outer(bump(280, 50), (0, 400, 0))
    result = values(make_beat(xyz))
    steepest = np.exp(-0.5)  # of a Gaussian of unit height and width
    assert result["qrs_linear_velocity_uv_ms"] == approx(1500 / 20 * steepest, rel=0.005)
    assert result["qrs_linear_velocity_z_uv_ms"] == approx(1200 / 20 * steepest, rel=0.005)
    assert result["t_linear_velocity_uv_ms"] == approx(400 / 50 * steepest, rel=0.005)
    assert result["t_linear_velocity_x_uv_ms"] == approx(0, abs=0.1)


@pytest.mark.parametrize(("wave", "cutoff_hz", "half_ms"), [(Wave.QRS, 40, 60), (Wave.T, 20, 120)])
def test_filters_and_windows_are_the_papers(wave, cutoff_hz, half_ms):
    xyz = lifelike_uv()
    xyz[300:380, 0] += 10 * np.sin(2 * np.pi * 0.022 * BEAT_TIME_MS[300:380])
    curves = velocity_curves(make_beat(xyz), wave)
    after_ms = -50 if wave is Wave.QRS else 50
    peak_ms = BEAT_TIME_MS[np.argmax(np.linalg.norm(xyz, axis=1) * (after_ms < BEAT_TIME_MS))]
    assert curves.time_ms[0] == peak_ms - half_ms
    if wave is Wave.T:
        xyz[:225] = xyz[225]
    low_pass = signal.butter(4, cutoff_hz, fs=1000, output="sos")
    smooth = signal.sosfiltfilt(low_pass, signal.resample(xyz, 1300), axis=0)
    expected = np.linalg.norm(np.diff(smooth, axis=0), axis=1)[curves.time_ms.astype(int) + 400]
    assert curves.linear_uv_ms == approx(expected, abs=0.002 * expected.max())


def test_at_a_fast_rate_the_t_window_leaves_out_both_neighbouring_qrs():
    t_wave = np.outer(bump(130, 30), (0, 200, 0))
    qrs = np.outer(bump(0, 8) + bump(280, 8), (1500, 0, 0))
    beat = make_beat(t_wave + qrs, rr_s=0.28, t_end=305, p_onset=None, p_end=None)
    assert values(beat)["t_linear_velocity_uv_ms"] == approx(200 / 30 * np.exp(-0.5), rel=0.03)


def test_the_index_weighs_the_peaks_in_half_microvolt_counts():
    reference = make_beat(lifelike_uv())
    result, before = values(make_beat(lifelike_uv() / 2), reference), values(reference)
    linear = 10 * result["t_linear_velocity_uv_ms"] + result["qrs_linear_velocity_uv_ms"]
    index = result["ischaemia_index"]
    assert index == approx(4 * result["t_angular_velocity_mrad_ms"] + 2 * linear)
    assert result["ischaemia_index_change_pct"] == approx(-200 * linear / before["ischaemia_index"])


@given(seeds)
def test_an_offset_changes_no_velocity(seed):
    xyz = lifelike_uv(seed)
    before = velocity_curves(make_beat(xyz), Wave.QRS)
    after = velocity_curves(make_beat(xyz + np.array([1.0, -2.0, 1.0])), Wave.QRS)
    _, here, there = np.intersect1d(before.time_ms, after.time_ms, return_indices=True)
    assert after.angular_mrad_ms[there] == approx(before.angular_mrad_ms[here], rel=1e-3, abs=0.01)


@pytest.mark.parametrize(
    ("qrs_falls", "t_falls", "artery"),
    [
        ((0, 0, 0), (20, 20, 7), "LAD"),
        ((40, 0, 0), (10, 0, 0), "LCx"),
        ((0, 40, 4), (0, 0, 0), "RCA"),
        ((0, 90, 9), (20, 20, 7), "RCA"),  # the stronger of two
        ((0, 40, 0), (20, 20, 0), "none"),
        ((-40, -40, -4), (-20, -20, -7), "none"),
    ],
)
def test_the_papers_mean_falls_name_their_artery(qrs_falls, t_falls, artery):
    falls = {Wave.QRS: np.array([qrs_falls]), Wave.T: np.array([t_falls])}
    assert MEASURES["artery_pattern"].text(velocity.matching_artery(falls)[0]) == artery


def test_an_artery_is_suggested_only_under_the_cut_off():
    def beat(scale, t_width_uv):
        """A narrow T loop sweeps close to the beat's mean, and so turns sharply."""
        xyz = np.outer(3 * bump(0, 10) + bump(250, 45), (300, 200, -100))
        xyz += np.outer(bump(-8, 8) - bump(8, 8), (0, 200, 400))
        xyz += np.outer(bump(220, 40) - bump(280, 40), t_width_uv * np.array([1, -1, 1]))
        return make_beat(scale * xyz)

    def suggestion(scale):
        result = values(beat(scale, 150), beat(scale, 10))
        return MEASURES["artery_pattern"].text(result["artery_pattern"]), result["ischaemia_index"]

    assert suggestion(0.5)[0] == "LAD" and suggestion(0.5)[1] < velocity.INDEX_CUT_OFF
    assert suggestion(2.0)[0] == "none" and suggestion(2.0)[1] > velocity.INDEX_CUT_OFF


def test_the_pictures_peak_at_the_measures():
    beat = make_beat(lifelike_uv())
    result, speed = values(beat), speed_uv_ms(beat)
    assert speed.shape == BEAT_TIME_MS.shape
    for wave, part in ((Wave.QRS, speed[:225]), (Wave.T, speed[226:])):
        curves, key = velocity_curves(beat, wave), wave.lower()
        assert curves.linear_uv_ms.max() == approx(result[f"{key}_linear_velocity_uv_ms"])
        assert curves.angular_mrad_ms.max() == approx(result[f"{key}_angular_velocity_mrad_ms"])
        assert part.max() == approx(curves.linear_uv_ms.max(), rel=0.03)
    assert velocity_curves(make_beat(lifelike_uv(), t_end=None), Wave.T) is None
