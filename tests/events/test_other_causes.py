"""What moves ST and is not ischaemia stays in the trends, and raises nothing."""

import numpy as np
import pytest

from tests import synthetic
from tests.running import run
from tests.synthetic import RESTING_ST_UV
from vcgcore import Settings

TWO = ("MLII", "V5")


def two_leads(xyz_uv, settings=None):
    return run(xyz_uv[:, [1, 0]], settings, leads=TWO)


def with_st(duration_s, corners_s, sizes_uv, way=(0, 1, 0)):
    return synthetic.signal(duration_s, shape=synthetic.st_course(corners_s, sizes_uv, way))


@pytest.mark.parametrize(("size_uv", "count"), [(80, 0), (130, 1)])
def test_a_single_lead_is_judged_at_100_uv(size_uv, count):
    result = two_leads(with_st(150, [40, 50], [0, size_uv]))
    assert [e.details["lead"] for e in result.of_kind("ischaemia")] == ["MLII"] * count
    assert result.column("stc_lead1_uv")[-1] == pytest.approx(size_uv, abs=6)
    assert np.isnan(result.column("st_vm_uv")).all()


@pytest.mark.parametrize("analyse", [run, two_leads])
@pytest.mark.parametrize("onset_s", [40, 43, 47])
def test_200_uv_alarms_within_30_s(analyse, onset_s):
    (episode,) = analyse(with_st(100, [onset_s, onset_s + 1], [0, 200])).of_kind("ischaemia")
    assert episode.detected_s <= onset_s + 30


def test_a_longer_duration_holds_for_a_large_change_too():
    xyz_uv = with_st(190, [39, 40], [0, 300])
    (episode,) = run(xyz_uv, Settings(ischaemia_duration_s=120)).of_kind("ischaemia")
    assert episode.detected_s == 160


def test_slow_drift_is_no_episode_and_hides_none():
    times_s = synthetic.regular(2700, 50)
    shape = synthetic.st_course([0, 2500, 2560, 2580], [0, 75, 75, 175], (0, -1, 0))
    result = run(synthetic.signal(2700, times_s, shape, 250), Settings(interval_s=30), 250)
    assert result.column("stc_vm_uv")[83] == pytest.approx(75, abs=5)
    assert [episode.start_s for episode in result.of_kind("ischaemia")] == [2550]


def test_a_step_with_an_axis_shift_is_no_episode_and_hides_none():
    def shape(at_s):
        return {"st_uv": RESTING_ST_UV + np.array([0, 110 * (at_s > 60) + 150 * (at_s > 220), 0])}

    result = two_leads(synthetic.turn(synthetic.signal(300, shape=shape), 58, (0, 0, 35), 1.1))
    assert result.column("stc_lead1_uv")[15] > 120
    assert [episode.start_s for episode in result.of_kind("ischaemia")] == [220]


@pytest.mark.parametrize(("top_bpm", "count"), [(130, 0), (70, 1)])
def test_a_modest_change_that_follows_the_heart_rate_is_no_episode(top_bpm, count):
    def share(at_s):
        return np.clip((at_s - 40) / 60, 0, 1)

    times_s = [0.6]
    while times_s[-1] < 220:
        times_s.append(times_s[-1] + 60 / (70 + (top_bpm - 70) * share(times_s[-1])))
    shape = lambda t: {"st_uv": RESTING_ST_UV - share(t) * np.array([0, 125, 0])}  # noqa: E731
    result = two_leads(synthetic.signal(220, np.array(times_s), shape))
    assert result.column("stc_lead1_uv")[-1] < -110
    assert len(result.of_kind("ischaemia")) == count


def test_normalisation_never_enlarges_a_change():
    xyz_uv = synthetic.turn(with_st(120, [39, 41], [0, 80]), 38, (0, 0, 0), size=0.48)
    result = run(xyz_uv)
    assert (result.column("st_change_uv") <= result.column("stc_vm_uv") + 1).all()


def test_a_change_that_cancels_what_a_turn_added_is_caught():
    turned = run(synthetic.turn(synthetic.signal(60), 20, size=1.8))
    offset_uv = np.array([np.diff(turned.column(f"st_{axis}_uv")[[0, -1]])[0] for axis in "xyz"])
    xyz_uv = synthetic.turn(synthetic.signal(240), 20, size=1.8)
    xyz_uv -= with_st(240, [139, 141], [0, 1], offset_uv) - synthetic.signal(240)
    result = run(xyz_uv)
    assert result.column("stc_vm_uv")[-1] < 15
    assert [episode.start_s for episode in result.of_kind("ischaemia")] == [140]
