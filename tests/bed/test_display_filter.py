import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vcgcore.bed.display_filter import DisplayFilter

RATE_HZ = 500
TIME_S = np.arange(20 * RATE_HZ) / RATE_HZ


def ecg_uv(rr_s=0.8, st_uv=200):
    """A tall one-sided QRS at 0.2 s, the worst case for a high-pass filter, then ST and T."""
    corners_s = np.array([0, 0.17, 0.21, 0.26, 0.34, 0.42, 0.5]) * min(1, rr_s / 0.6)
    levels_uv = [0, 0, 3000, st_uv, st_uv, st_uv + 500, 0]
    return np.interp(TIME_S % rr_s, corners_s, levels_uv)[:, None]


def filtered(samples_uv):
    return DisplayFilter(RATE_HZ, samples_uv.shape[1]).apply(samples_uv)


def error_uv(samples_uv, start_s, end_s=20):
    error = filtered(samples_uv) - ecg_uv()
    return np.abs(error[round(start_s * RATE_HZ) : end_s * RATE_HZ]).max()


@pytest.mark.parametrize("rr_s", [0.35, 0.55, 0.8, 1.3, 2.0])
@pytest.mark.parametrize("st_uv", [0, -300, 800])
def test_st_keeps_its_level_against_the_pr_segment(rr_s, st_uv):
    shown, scale = filtered(ecg_uv(rr_s, st_uv) + 300_000)[:, 0], min(1, rr_s / 0.6)
    beats_s = np.arange(np.ceil(6 / rr_s), 19 // rr_s) * rr_s
    pr_uv, st_shown_uv = (np.interp(beats_s + t * scale, TIME_S, shown) for t in (0.15, 0.32))
    assert np.abs(st_shown_uv - pr_uv - st_uv).max() < 10 + 0.02 * abs(st_uv)


@pytest.mark.parametrize("offset_uv", [-300_000, 5000, 1500])
@pytest.mark.parametrize("at_s", [8.01, 8.3])
def test_it_is_back_within_two_seconds_of_a_step(offset_uv, at_s):
    assert error_uv(ecg_uv() + offset_uv * (at_s <= TIME_S)[:, None], at_s + 2) < 250


def test_it_is_on_screen_at_once_after_a_gap_with_a_new_offset():
    samples_uv = ecg_uv() + np.where(TIME_S < 9, 100_000, -250_000)[:, None]
    samples_uv[(TIME_S > 8) & (TIME_S < 9.6)] = np.nan
    assert (np.isnan(filtered(samples_uv)) == np.isnan(samples_uv)).all()
    assert error_uv(samples_uv, 9.6) < 250


def test_a_lost_packet_does_not_move_the_trace():
    samples_uv = ecg_uv()
    samples_uv[round(8.21 * RATE_HZ)] = np.nan
    assert np.abs(filtered(samples_uv) - filtered(ecg_uv()))[round(8.22 * RATE_HZ) :].max() < 3


@pytest.mark.parametrize("mains_hz", [50, 50.2, 59.9])
def test_hum_is_removed(mains_hz):
    hum_uv = 400 * np.sin(2 * np.pi * mains_hz * TIME_S)[:, None]
    assert np.abs(filtered(ecg_uv() + hum_uv) - filtered(ecg_uv()))[6 * RATE_HZ :].max() < 40


@settings(max_examples=10)
@given(st.lists(st.integers(0, len(TIME_S)), max_size=30))
def test_the_size_of_the_blocks_does_not_matter(cuts):
    samples_uv = np.hstack([ecg_uv(), ecg_uv(0.5)]) + 90 * np.sin(314 * TIME_S)[:, None]
    samples_uv[3000:3333, 0], samples_uv[5000:5001] = np.nan, np.nan
    samples_uv[3333:, 0] += 50_000
    in_blocks = DisplayFilter(RATE_HZ, 2)
    parts = [in_blocks.apply(part) for part in np.split(samples_uv, sorted(cuts))]
    np.testing.assert_array_equal(np.concatenate(parts), filtered(samples_uv))
