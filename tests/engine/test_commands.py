import numpy as np
import pytest

from tests import synthetic
from tests.running import collect, run
from vcgcore import Engine, Settings, VcgError
from vcgcore.settings import ChangeSettings, Exclude, NewReference, Resume, ShiftJPoint


@pytest.fixture(scope="module")
def ischaemic():
    return synthetic.signal(200, shape=synthetic.st_course([29, 31], [0, 1], [120, 90, 0]))


def test_a_new_reference_is_marked_and_ends_the_episode(ischaemic):
    result = run(ischaemic, commands=[NewReference(125)])
    assert [event.start_s for event in result.of_kind("reference")] == [0, 120]
    assert [point.reference.start_s for point in result.points] == [0] * 12 + [120] * 8
    assert result.column("stc_vm_uv")[[11, 13]] == pytest.approx([150, 0], abs=6)
    (episode,) = result.of_kind("ischaemia")
    assert episode.end_s == 120
    assert "new reference" in episode.text


def test_the_reference_waits_for_a_good_average():
    xyz_uv = synthetic.signal(60)
    xyz_uv[:10_000] += np.cumsum(np.random.default_rng(1).normal(0, 25, (10_000, 3)), axis=0)
    result = run(xyz_uv)
    assert result.points[0].reference is None
    assert "stc_vm_uv" not in result.points[0].values
    assert result.points[-1].reference.start_s == 20


def test_a_new_st_point_applies_to_the_reference_too():
    def sloping(time_ms):
        return synthetic.beat(time_ms) + np.interp(time_ms, [50, 250, 400], [0, 200, 0])[:, None]

    later = ChangeSettings(25, Settings(st_point_ms=20, interval_s=20))
    result = run(synthetic.signal(70, shape=lambda _: sloping), commands=[later])
    assert [point.end_s for point in result.points] == [10, 20, 30, 50, 70]
    assert np.diff(result.column("st_x_uv"))[2] == pytest.approx(-40, abs=5)
    assert result.column("stc_vm_uv").max() < 5


def test_a_corrected_j_point_moves_in_beat_and_reference(ischaemic):
    before, after = run(ischaemic[:15_000]), run(ischaemic[:15_000], commands=[ShiftJPoint(15, 12)])
    assert list(after.column("qrs_duration_ms") - before.column("qrs_duration_ms")) == [0, 12, 12]
    assert after.points[1].reference.boundaries.j_point == after.points[1].beat.boundaries.j_point


def test_an_excluded_stretch_is_a_gap_and_raises_nothing(ischaemic):
    result = run(ischaemic, commands=[Exclude(30, 200)])
    assert {point.gap_reason for point in result.points[3:]} == {"Excluded by the reviewer"}
    assert result.kinds == []


def test_a_restart_keeps_the_reference_and_the_episode(ischaemic):
    last = run(ischaemic[: 103 * 500]).points[9]
    engine = Engine(500, "XYZ", start_sample=100 * 500)
    engine.apply(Resume(100, last.reference, last.memory))
    resumed = collect([engine.push(ischaemic[100 * 500 :]), engine.finish()])
    assert resumed.column("stc_vm_ms_uv") == pytest.approx(150, abs=8)
    assert [(e.kind, e.start_s, e.end_s) for e in resumed.events] == [("ischaemia", 30, 200)]


@pytest.mark.parametrize(
    "wrong",
    [{"interval_s": 0}, {"interval_s": float("nan")}, {"interval_s": 241}, {"st_point_ms": 5}],
)
def test_settings_out_of_range_are_refused(wrong):
    with pytest.raises(VcgError, match="must be"):
        Settings(**wrong)


def test_four_minute_averages():
    result = run(synthetic.signal(480), Settings(interval_s=240))
    assert result.column("averaged_beats") == pytest.approx(280, abs=3)
    assert result.column("st_z_uv") == pytest.approx(synthetic.RESTING_ST_UV[2], abs=3)


def test_new_settings_do_not_interrupt_an_episode(ischaemic):
    result = run(ischaemic, commands=[ChangeSettings(125, Settings(st_point_ms=80))])
    assert [(e.kind, e.start_s, e.end_s) for e in result.events[1:]] == [("ischaemia", 30, 200)]
