"""Whatever the rhythm, the average is the sinus beat's."""

import numpy as np
import pytest

from tests import synthetic
from tests.running import run
from vcgcore import Engine


def assert_true_st(result, tolerance_uv=12):
    for axis, expected in zip("xyz", synthetic.RESTING_ST_UV, strict=True):
        assert result.column(f"st_{axis}_uv") == pytest.approx(expected, abs=tolerance_uv)
    assert set(result.kinds) <= {"bigeminy", "atrial_fibrillation", "supraventricular_tachycardia"}


@pytest.mark.parametrize("rate_bpm", [30, 45, 100, 150, 200])
def test_rates_from_30_to_200(rate_bpm):
    times_s = synthetic.regular(59.7, rate_bpm)
    result = run(synthetic.signal(60, times_s))
    assert [beat.time_s for beat in result.beats] == pytest.approx(times_s, abs=0.015)
    assert result.column("heart_rate_bpm") == pytest.approx(rate_bpm, rel=0.01)
    assert result.column("stc_vm_uv").max() < 10
    if rate_bpm <= 100:  # faster than that, the T wave has begun by the ST point
        assert_true_st(result)


@pytest.mark.parametrize("every", [2, 3, 7])
@pytest.mark.parametrize("first", [0, 1])
def test_ectopic_beats_and_bigeminy_stay_out(every, first):
    times_s = synthetic.regular(59.5)
    times_s[first::every] -= 0.33
    ectopic = set(times_s[first::every])
    shape = lambda at_s: synthetic.ventricular if at_s in ectopic else {}  # noqa: E731
    result = run(synthetic.signal(60, times_s, shape))
    assert [b.label for b in result.beats] == [
        "other" if t in ectopic else "dominant" for t in times_s
    ]
    assert_true_st(result)
    assert np.ptp(result.column("qt_ms")) <= 12


def test_atrial_fibrillation_keeps_st_and_has_no_p_wave():
    rng = np.random.default_rng(3)
    times_s = np.cumsum(rng.uniform(0.42, 1.1, 160))
    xyz_uv = synthetic.signal(120, times_s[times_s < 119], lambda _: {"p_wave": False})
    phase = np.cumsum(rng.normal(2 * np.pi * 6.3 / 500, 0.03, len(xyz_uv)))
    result = run(xyz_uv + np.sin(phase[:, None] + [0, 1, 2]) * [15, 35, 35])
    assert_true_st(result, tolerance_uv=35)
    assert np.isnan(result.column("p_planarity_pct")).all()


def test_sinus_arrhythmia_keeps_its_p_wave():
    times_s = np.cumsum(0.95 + 0.2 * np.sin(np.arange(60) * 1.5))
    assert run(synthetic.signal(50, times_s)).column("pr_ms") == pytest.approx(160, abs=20)


def test_tall_t_waves_are_not_counted():
    def peaked(time_ms):
        return synthetic.beat(time_ms) + np.exp(-(((time_ms - 260) / 40) ** 2))[:, None] * 700

    result = run(synthetic.signal(40, shape=lambda _: peaked))
    assert result.column("heart_rate_bpm") == pytest.approx(70, abs=1)


@pytest.mark.parametrize("size", [0.2, 5])
def test_detection_follows_a_sudden_change_of_size(size):
    xyz_uv = synthetic.signal(70)
    xyz_uv[15_000:] *= size
    assert run(xyz_uv).column("heart_rate_bpm")[4:] == pytest.approx(70, abs=1)


def test_p_waves_alone_are_no_beats():
    def atrial(time_ms):
        return np.exp(-0.5 * (time_ms / 20) ** 2)[:, None] * [90, 150, -30]

    engine = Engine(500, "XYZ")
    engine.push(synthetic.signal(90, shape=lambda at_s: atrial if at_s > 20 else {}, noise_uv=10))
    assert engine.status.beatless_s == pytest.approx(70, abs=2)
    assert engine.status.heart_rate_bpm is None


@pytest.mark.parametrize("failure", [np.nan, 0.0, 187_500.0, "noise"])
def test_with_a_lead_off_the_rate_goes_on_and_vectors_blank(failure):
    xyz_uv = synthetic.signal(130)
    noise_uv = np.random.default_rng(0).normal(0, 8, 40_000)
    xyz_uv[15_000:55_000, 0] = noise_uv if failure == "noise" else failure
    result = run(xyz_uv)
    assert result.column("heart_rate_bpm") == pytest.approx(70, abs=7)
    assert result.column("heart_rate_bpm")[4:10] == pytest.approx(70, abs=1)
    assert np.isnan(result.column("st_vm_uv")[3:11]).all()
    assert all("watched without X" in point.caution for point in result.points[5:11])
    assert result.column("st_change_uv")[4:].max() < 12
    assert result.column("stc_vm_uv")[-1] < 6
    assert result.kinds == ["lead_off"]


def test_a_noisy_stretch_is_a_gap_with_its_reason():
    xyz_uv = synthetic.signal(100)
    wander_uv = np.cumsum(np.random.default_rng(0).normal(0, 30, (20_000, 3)), axis=0)
    xyz_uv[15_000:35_000] += wander_uv
    xyz_uv[35_000:] += wander_uv[-1]
    result = run(xyz_uv)
    assert [point.gap_reason for point in result.points[3:7]] == ["Too much noise"] * 4
    assert (result.column("signal_quality_pct")[3:7] < 50).all()
    assert result.kinds == ["noise"]
