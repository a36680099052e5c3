import numpy as np
import pytest

from tests import synthetic
from tests.running import collect, run
from vcgcore import Engine, Settings
from vcgcore.settings import NewReference

INFERIOR_UV = [0, 150, 0]


def with_st(duration_s, corners_s, shares, vector_uv=INFERIOR_UV):
    return synthetic.signal(duration_s, shape=synthetic.st_course(corners_s, shares, vector_uv))


def test_an_episode_has_onset_peak_duration_direction_and_burden():
    result = run(with_st(300, [59, 61, 179, 181], [0, 1, 1, 0]))
    (episode,) = result.events[1:]
    assert (episode.kind, episode.start_s, episode.detected_s, episode.end_s) == (
        "ischaemia",
        60,
        120,
        180,
    )
    assert episode.details["peak_uv"] == pytest.approx(150, abs=8)
    assert episode.details["burden_uv_min"] == pytest.approx(300, abs=12)
    assert episode.details["direction"] == "towards the feet"
    assert np.ptp(result.column("qrs_duration_ms")) <= 2


@pytest.mark.parametrize(
    ("shares", "end_s", "settings", "count"),
    [
        ([0, 1, 1, 0], 100, Settings(), 0),
        ([0, 1, 1, 0], 100, Settings(ischaemia_duration_s=30), 1),
        ([0, 0.28, 0.28, 0], 180, Settings(), 0),
        ([0, 1, 1, 0], 180, Settings(ischaemia_threshold_uv=200), 0),
    ],
)
def test_size_and_duration_both_count(shares, end_s, settings, count):
    result = run(with_st(220, [59, 61, end_s - 1, end_s + 1], shares), settings)
    assert len(result.of_kind("ischaemia")) == count


def test_a_level_that_wavers_around_the_threshold_is_one_episode():
    corners_s = [30, 32, 120, 125, 180, 185, 280, 285]
    result = run(with_st(330, corners_s, [0, 70, 70, 42, 42, 70, 70, 0], [0, 1, 0]))
    assert [(e.start_s, e.end_s) for e in result.of_kind("ischaemia")] == [(30, 280)]


def wavering(from_s, until_s=np.inf):
    """A `shape` whose ST is 70 µV off, in a direction that changes with every interval."""
    offsets_uv = 70 * np.array([[1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]])

    def shape(at_s):
        ill_uv = np.array(INFERIOR_UV) * (until_s <= at_s < until_s + 120)
        offset_uv = offsets_uv[int(at_s // 10) % 4] * (at_s >= from_s)
        return {"st_uv": synthetic.RESTING_ST_UV + offset_uv + ill_uv}

    return shape


def test_an_st_change_with_no_lasting_direction_is_no_episode():
    result = run(synthetic.signal(240, shape=wavering(30)))
    assert result.column("stc_vm_ms_uv")[3:].min() > 55
    assert not result.of_kind("ischaemia")


def test_an_episode_is_caught_and_ends_although_st_wavers():
    (episode,) = run(synthetic.signal(360, shape=wavering(30, 100))).of_kind("ischaemia")
    assert episode.detected_s <= 100 + 90
    assert 220 <= episode.end_s <= 260


def test_a_gap_does_not_end_an_episode():
    xyz_uv = with_st(300, [29, 31], [0, 1])
    xyz_uv[120 * 500 : 240 * 500, 2] = np.nan
    assert [(e.start_s, e.end_s) for e in run(xyz_uv).of_kind("ischaemia")] == [(30, 300)]


def test_an_episode_of_an_hour_stays_an_episode():
    times_s = synthetic.regular(600, 50)
    ill_uv = synthetic.signal(600, times_s, synthetic.st_course([0, 1], [1, 1], [0, 70, 0]))
    engine = Engine(500, "XYZ", Settings(interval_s=60))
    blocks = [synthetic.signal(600, times_s), *[ill_uv] * 6]
    result = collect([*map(engine.push, blocks), engine.finish()])
    assert [(e.kind, e.start_s, e.end_s) for e in result.events[1:]] == [("ischaemia", 600, 4200)]
    assert result.column("stc_vm_ms_uv")[-1] == pytest.approx(70, abs=3)


def test_a_turn_is_named_and_alarms_only_without_normalisation():
    xyz_uv = synthetic.turn(synthetic.signal(200), 62, degrees=(18, -12, 5), size=1.35)
    result = run(xyz_uv)
    (turn,) = result.events[1:]
    assert (turn.kind, turn.start_s) == ("posture", 60)
    assert turn.details == pytest.approx({"turn_deg": 22.2, "size_change_pct": 35}, abs=1)
    assert result.column("stc_vm_ms_uv").max() < 8
    assert run(xyz_uv, Settings(normalise=False)).kinds == ["ischaemia", "posture"]


@pytest.mark.parametrize("turn_s", [30, 60, 100])
def test_ischaemia_is_caught_before_during_and_after_a_turn(turn_s):
    result = run(synthetic.turn(with_st(200, [59, 61], [0, 1]), turn_s))
    assert sorted(result.kinds) == ["ischaemia", "posture"]
    assert result.of_kind("ischaemia")[0].detected_s <= 130


def test_a_turn_just_after_the_reference_is_named():
    assert run(synthetic.turn(synthetic.signal(70), 16)).kinds == ["posture"]


def test_an_implausible_fit_is_said_and_st_is_still_watched():
    result = run(synthetic.turn(with_st(260, [149, 151], [0, 1]), 40, (60, -40, 0), size=1))
    last = result.points[-1]
    assert "Implausible fit (a turn of 72°)" in last.caution
    assert "stc_vm_ms_uv" not in last.values
    assert [episode.start_s for episode in result.of_kind("ischaemia")] == [150]


def test_a_short_run_of_another_shape_is_not_a_conduction_change():
    shape = lambda at_s: synthetic.ventricular if 28 < at_s < 42 else {}  # noqa: E731
    assert not run(synthetic.signal(100, shape=shape)).of_kind("conduction_change")


ADMITTED = Settings(admitted_with_st_elevation=True)
ELEVATION_UV = [60, 120, -380]


def test_resolution_is_marked_without_an_alarm():
    xyz_uv = with_st(500, [60, 360], [1, 0], ELEVATION_UV)
    result = run(xyz_uv, ADMITTED)
    assert result.kinds == ["st_resolution"] * 2
    assert [event.details["resolution_pct"] for event in result.events[1:]] == [50, 70]
    assert [event.start_s for event in result.events[1:]] == pytest.approx([255, 335], abs=15)
    assert result.column("st_resolution_pct")[[0, -1]] == pytest.approx([0, 77], abs=2)
    assert run(xyz_uv).kinds == ["ischaemia"]


@pytest.mark.parametrize("again_uv", [[15, 30, -95], [200, -60, 40]], ids=["same", "elsewhere"])
def test_re_elevation_alarms_from_the_lowest_level(again_uv):
    def shape(at_s):
        left, back = np.interp(at_s, [30, 120], [1, 0.1]), np.interp(at_s, [240, 250], [0, 1])
        added_uv = left * np.array(ELEVATION_UV) + back * np.array(again_uv)
        return {"st_uv": synthetic.RESTING_ST_UV + added_uv}

    (episode,) = run(synthetic.signal(360, shape=shape), ADMITTED).of_kind("ischaemia")
    assert episode.start_s == pytest.approx(245, abs=5)


def test_resolution_through_zero_to_the_resting_level_is_no_re_elevation():
    result = run(with_st(500, [60, 360], [1, 0], [0, 250, 330]), ADMITTED)
    assert set(result.kinds) == {"st_resolution"}


def test_a_ventricular_run_is_not_averaged_unless_it_is_made_the_reference():
    xyz_uv = synthetic.signal(120, shape=lambda t: synthetic.ventricular if 20 < t < 90 else {})
    result = run(xyz_uv)
    assert {beat.label for beat in result.beats if 20 < beat.time_s < 90} == {"other"}
    assert run(xyz_uv, commands=[NewReference(55)]).points[5].reference.start_s == 50
