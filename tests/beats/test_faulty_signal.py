"""Lost packets, filled dropouts, rails, rubbish and futile pacing mislead nobody."""

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

from tests import synthetic
from tests.running import collect
from vcgcore import Engine
from vcgcore.beats.conditioning import Conditioner
from vcgcore.beats.conditioning.dropouts import filled_dropouts

RATE_HZ = 250
ARRESTS = {"ventricular_fibrillation", "ventricular_tachycardia", "no_beats"}


def watch(xyz_uv, rate_hz=RATE_HZ, block=10**9):
    """The result, and the heart rate of each status from 15 s on."""
    engine = Engine(rate_hz, "XYZ")
    outputs = [engine.push(xyz_uv[i : i + block]) for i in range(0, len(xyz_uv), block)]
    statuses = [status for output in outputs for status in output.statuses]
    rates = [status.heart_rate_bpm or np.nan for status in statuses if status.time_s > 15]
    return collect([*outputs, engine.finish()]), np.array(rates)


def sinus(duration_s=40, rate_bpm=70, until_s=None, **more):
    times_s = synthetic.regular(until_s or duration_s, rate_bpm)
    return synthetic.signal(duration_s, times_s, rate_hz=RATE_HZ, **more)


def lossy(xyz_uv, lost_s, period_s=None, offset_s=0.0):
    """Without a period, 8 % of the packets are lost at random."""
    time_s = np.arange(len(xyz_uv)) / RATE_HZ
    chance = np.random.default_rng(0).random(len(xyz_uv))[(time_s / lost_s).astype(int)]
    lost = (time_s - offset_s) % period_s < lost_s if period_s else chance < 0.08
    return np.where((lost & (time_s > 8))[:, None], np.nan, xyz_uv)


@pytest.mark.parametrize(
    ("pattern", "rated"),
    [
        ((0.02, 0.1), 1.0),
        ((0.04,), 1.0),
        ((0.12,), 0.8),
        ((0.8, 4.5), 0.8),
        ((0.1, 0.5), 0.0),
        ((0.3, 0.5), 0.0),
        ((0.6, 1.0), 0.0),
    ],
)
def test_a_lossy_link_gives_the_true_rate_or_none_and_no_arrest(pattern, rated):
    result, rates = watch(lossy(sinus(), *pattern))
    assert np.isfinite(rates).mean() >= rated
    assert not (np.abs(rates - 70) > 2).any()
    assert not ARRESTS & set(result.kinds)
    assert not any(beat.origin for beat in result.beats)


@pytest.mark.parametrize("rate_bpm", [60, 120])
def test_losses_in_step_with_the_heart_give_no_half_rate_and_no_asystole(rate_bpm):
    result, rates = watch(lossy(sinus(rate_bpm=rate_bpm), 0.2, 1.0, offset_s=0.5))
    assert not (np.abs(rates - rate_bpm) > 2).any()
    assert not ARRESTS & set(result.kinds)


@pytest.mark.parametrize("pattern", [(0.02, 0.1), (0.3, 0.5), (0.12,)])
def test_asystole_is_found_through_a_lossy_link(pattern):
    result, _ = watch(lossy(sinus(30, until_s=18), *pattern))
    assert result.of_kind("no_beats")[0].detected_s < 26


def test_fibrillation_is_found_through_a_lossy_link(data):
    import wfdb

    record = wfdb.rdrecord(str(min((data / "cudb").glob("*.hea")))[:-4], 50_000, 58_000)
    engine = Engine(RATE_HZ, ["II"])
    events = engine.push(lossy(record.p_signal * 1000, 0.02, 0.1)).events
    assert {event.kind for event in events} & (ARRESTS - {"no_beats"})


def filled(xyz_uv, straight):
    xyz_uv = xyz_uv.copy()
    for start in range(3 * RATE_HZ, len(xyz_uv) - RATE_HZ, 1125):
        ends = xyz_uv[start - 1], xyz_uv[start + 200 if straight else start - 1]
        xyz_uv[start : start + 200] = np.linspace(*ends, 202)[1:-1]
    return xyz_uv.round()


@pytest.mark.parametrize("straight", [False, True])
def test_filled_dropouts_are_gaps(straight):
    result, rates = watch(filled(sinus(rate_bpm=55), straight))
    assert np.nanmax(np.abs(rates - 55)) < 2
    assert result.column("heart_rate_bpm") == pytest.approx(55, abs=1)


@pytest.mark.parametrize(("noise_uv", "step_uv"), [(2, 5), (3, 10), (8, 30), (1, 0.01)])
def test_a_quiet_asystole_in_coarse_steps_is_no_dropout(noise_uv, step_uv):
    xyz_uv = np.rint(sinus(30, until_s=18, noise_uv=noise_uv) / step_uv) * step_uv
    assert watch(xyz_uv)[0].of_kind("no_beats")[0].detected_s < 23


@pytest.mark.parametrize("step_uv", [0.001, 1, 5])
def test_a_noiseless_signal_has_no_dropouts(step_uv):
    xyz_uv = np.rint(sinus(20, rate_bpm=40, noise_uv=0) / step_uv) * step_uv
    assert not filled_dropouts(xyz_uv.T, RATE_HZ).any()


def test_a_lead_on_its_rail_is_not_measured_though_its_beats_leave_the_rail():
    xyz_uv = sinus(50)
    xyz_uv[:, 0] -= np.interp(np.arange(len(xyz_uv)) / RATE_HZ, [18, 20], [4000, 5300])
    result, rates = watch(np.maximum(xyz_uv, -5000))
    assert np.isnan(result.column("st_x_uv")[2:]).all()
    assert result.column("st_change_uv")[2:].max() < 15
    assert rates == pytest.approx(70, abs=1)


@pytest.mark.parametrize("size_uv", [500, 187_500])
def test_random_numbers_give_no_rate(size_uv):
    _, rates = watch(np.random.default_rng(0).uniform(-size_uv, size_uv, (30 * RATE_HZ, 3)))
    assert np.isnan(rates).all()


def pulses(rate_hz, times_s, pulse_uv=20_000, tail_uv=-2000, tail_s=0.03):
    """30 s of pulses of 0.5 ms, as a sigma-delta converter gives them."""
    over = 40_000 // rate_hz
    fine_uv = np.zeros(30 * rate_hz * over)
    one_uv = np.r_[np.full(20, pulse_uv), tail_uv * np.exp(-np.arange(36_000) / 40_000 / tail_s)]
    for start in (times_s * rate_hz * over).astype(int):
        fine_uv[start : start + len(one_uv)] += one_uv
    for _ in range(3):
        fine_uv = uniform_filter1d(fine_uv, over)
    return fine_uv[::over, None] * [1, -0.66, 0.3]


PULSES_S = np.arange(16.9, 29, 60 / 70)


@pytest.mark.parametrize("rate_hz", [250, 500])
@pytest.mark.parametrize(
    "pulse",
    [{}, {"tail_s": 0.1}, {"tail_s": 0.01, "pulse_uv": 1000}, {"tail_s": 0.06, "tail_uv": 600}],
)
def test_pacing_pulses_with_a_tail_do_not_hide_asystole(rate_hz, pulse):
    xyz_uv = synthetic.signal(30, synthetic.regular(16.5), rate_hz=rate_hz)
    result, _ = watch(xyz_uv + pulses(rate_hz, PULSES_S, **pulse), rate_hz)
    assert result.of_kind("no_beats")[0].detected_s < 21
    assert max(beat.time_s for beat in result.beats if beat.label != "noise") < 16.5


def test_a_pulse_that_captures_keeps_its_beat():
    shape = lambda at_s: synthetic.ventricular if at_s > 16.5 else {}  # noqa: E731
    xyz_uv = synthetic.signal(30, np.r_[synthetic.regular(16.5), PULSES_S + 0.07], shape)
    _, rates = watch(xyz_uv + pulses(500, PULSES_S), 500)
    assert rates[-15:] == pytest.approx(70, abs=1)


def test_a_sharp_qrs_without_a_t_wave_is_not_taken_for_a_pulse():
    since_s = np.arange(20 * RATE_HZ) / RATE_HZ % 1
    qrs_uv = np.interp(since_s, [0.5, 0.512, 0.53, 0.545, 0.58], [0, 2000, 0, -400, 0])
    assert Conditioner(RATE_HZ, ("II",)).push(qrs_uv[None]).clip(0).sum() > 19 * 14_000


def test_faults_give_the_same_results_in_any_blocks():
    xyz_uv = sinus(30, until_s=16.5) + pulses(RATE_HZ, PULSES_S)
    xyz_uv = lossy(filled(xyz_uv, straight=True), 0.06)
    (whole, rates), (cut, cut_rates) = watch(xyz_uv), watch(xyz_uv, block=37)
    assert (cut.beats, cut.events) == (whole.beats, whole.events)
    assert np.array_equal(cut_rates, rates, equal_nan=True)
    assert [dict(p.values) for p in cut.points] == [dict(p.values) for p in whole.points]
