import numpy as np
import pytest

from tests import synthetic
from vcgcore.beats.baseline import splines
from vcgcore.beats.conditioning import Conditioner
from vcgcore.beats.conditioning.resampling import Resampler
from vcgcore.leads.names import FRANK_ELECTRODES, XYZ


def conditioned(xyz_uv, rate_hz=500):
    conditioner = Conditioner(rate_hz, XYZ)
    return conditioner.push(np.ascontiguousarray(xyz_uv.T)).T, conditioner


@pytest.mark.parametrize("hz", [49.8, 50.0, 50.2, 59.9, 60.0])
def test_mains_is_found_and_removed_without_ringing(hz):
    clean_uv = synthetic.signal(20, noise_uv=2)
    phase = 2 * np.pi * hz * np.arange(len(clean_uv))[:, None] / 500 + [0, 1, 2]
    result, conditioner = conditioned(clean_uv + 400 * np.sin(phase) + 60 * np.sin(3 * phase))
    assert conditioner.mains.hz == round(hz, -1)
    assert conditioner.mains.amplitude_uv == pytest.approx(400, rel=0.05)
    assert np.abs(result - clean_uv[: len(result)])[2500:].max() < 0.03 * 400


def test_a_clean_signal_passes_unchanged():
    clean_uv = synthetic.signal(20, synthetic.regular(20, 60), noise_uv=2)
    result, conditioner = conditioned(clean_uv)
    assert conditioner.mains.hz is None
    assert np.abs(result - clean_uv[: len(result)])[100:].max() < 2


def test_the_impulse_test_leaves_no_offset():
    """3 mV for 100 ms may leave 100 µV; a causal 0.5 Hz high-pass would leave 800."""
    pulse_uv = np.random.default_rng(0).normal(0, 1, (5000, 3))
    pulse_uv[2020:2070] += 3000
    assert np.abs(conditioned(pulse_uv)[0][2075:]).max() < 6


@pytest.mark.parametrize(("rate_hz", "width"), [(250, 1), (500, 1), (1000, 2), (2000, 4)])
def test_pacing_spikes_go_and_the_qrs_stays(rate_hz, width):
    clean_uv = synthetic.signal(10, rate_hz=rate_hz) * 3
    spiked_uv = clean_uv.copy()
    for at in np.rint((synthetic.regular(10) - 0.06) * rate_hz).astype(int):
        spiked_uv[at : at + width] += [4000, -2500, 150]
    expected = conditioned(clean_uv, rate_hz)[0]
    assert np.nanmax(np.abs(conditioned(spiked_uv, rate_hz)[0] - expected)) < 70
    assert np.nanmax(expected) == pytest.approx(clean_uv.max(), rel=0.02)


@pytest.mark.parametrize(("rate_hz", "n_lost"), [(200, 1), (500, 1), (1000, 8)])
def test_a_few_lost_samples_are_bridged_and_more_are_not(rate_hz, n_lost):
    clean_uv = synthetic.signal(4, rate_hz=rate_hz)
    lossy_uv = clean_uv.copy()
    lossy_uv[round(1.44 * rate_hz) :][:n_lost] = np.nan  # on the way up to an R wave
    difference_uv = conditioned(lossy_uv, rate_hz)[0] - conditioned(clean_uv, rate_hz)[0]
    assert np.abs(difference_uv[100:]).max() < 150
    lossy_uv[3 * rate_hz :][: rate_hz // 50] = np.nan
    assert np.isnan(conditioned(lossy_uv, rate_hz)[0][1503]).all()


def test_the_jump_of_the_reference_is_bridged_with_a_lost_electrode():
    electrodes_uv = np.random.default_rng(0).normal(0, 3, (7, 1000))
    electrodes_uv[:, 500] += 150
    electrodes_uv[2, 500] = np.nan
    assert np.abs(Conditioner(500, FRANK_ELECTRODES).push(electrodes_uv)[:, 100:]).max() < 20


def test_the_spline_is_the_natural_one():
    from scipy.interpolate import CubicSpline

    rng = np.random.default_rng(0)
    knots, levels = np.cumsum(rng.uniform(200, 600, 9)), rng.normal(0, 100, (3, 9))
    at = np.linspace(knots[0], knots[-1], 200)
    expected = CubicSpline(knots, levels, axis=1, bc_type="natural")(at)
    linked, everywhere = np.arange(9) < 8, np.tile(at, (1, 9, 1))
    found = splines(knots[None], levels.T[None], linked[None], everywhere)
    assert pytest.approx(expected) == found[0, 0].T
    linked[3] = False  # the first four knots now have a spline of their own, level beyond them
    found = splines(knots[None], levels.T[None], linked[None], everywhere)
    short = CubicSpline(knots[:4], levels[:, :4], axis=1, bc_type="natural")
    assert pytest.approx(short(np.minimum(at, knots[3]))) == found[0, 0].T


@pytest.mark.parametrize("rate_hz", [100, 125, 128])
def test_a_low_rate_keeps_the_qrs_band_and_mirrors_no_mains(rate_hz):
    time_s = np.arange(4 * rate_hz) / rate_hz
    tones = np.cos(2 * np.pi * np.outer([30, 0.47 * rate_hz], time_s))
    resampled = Resampler(rate_hz, 2).push(tones)[:, 500:1500]
    assert resampled[0] == pytest.approx(np.cos(2 * np.pi * 30 * np.arange(1000) / 500), abs=0.002)
    spectrum = np.abs(np.fft.rfft(resampled[1] * np.hanning(1000))) / 250
    assert spectrum[rate_hz + 2 :].max() < 0.002
