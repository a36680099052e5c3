"""Arrests and their look-alikes, in drawn and simulated signal."""

import csv

import numpy as np
import pytest

from tests import synthetic
from tests.running import collect, run
from vcgcore import Engine, Settings
from vcgcore.alarms.history import AlarmHistory
from vcgcore.formats.export import export_signal
from vcgcore.leads.names import FRANK_ELECTRODES, XYZ
from vcgcore.leads.transforms import FRANK
from vcgcore.simulation import Arrest, Ischaemia, Scenario, demo_patient
from vcgmon.cli import main

VF, VT = "ventricular_fibrillation", "ventricular_tachycardia"
RUN = "ventricular_run"
DRILL = Scenario(
    duration_s=200,
    episodes=(Ischaemia(20, 300, ramp_s=10),),
    arrests=(Arrest(tachycardia_s=112, fibrillation_s=124, shock_s=150, end_s=161),),
)


def alarms(samples_uv, block=10**9):
    engine, history = Engine(500, XYZ), AlarmHistory()
    for start in range(0, len(samples_uv), block):
        history.add(engine.push(samples_uv[start : start + block]))
    history.add(engine.finish())
    return history.close()


def fibrillation_uv(duration_s):
    scenario = Scenario(arrests=(Arrest(0, 0, 100, 100),))
    return demo_patient(scenario, leads=XYZ).read_uv(0, duration_s * 500)


def with_a_run(n_beats, rate_bpm):
    run_s = 20.1 + np.arange(n_beats) * 60 / rate_bpm
    times_s = np.r_[synthetic.regular(19.7), run_s, run_s[-1] + 0.5 + synthetic.regular(8)]
    shape = lambda at_s: synthetic.ventricular if at_s in run_s else {}  # noqa: E731
    return synthetic.signal(times_s[-1] + 0.5, times_s, shape)


@pytest.fixture(scope="module")
def drill(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drill")
    header = export_signal(demo_patient(DRILL, leads=XYZ), folder / "drill.hea", "wfdb")[0]
    assert main(["analyze", str(header), "--out", str(folder)]) == 0
    return {
        path.stem: list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
        for path in folder.glob("*.csv")
    }


def test_each_stage_of_an_arrest_alarms_in_time(drill):
    rows = drill["alarms"]
    assert [row["kind"] for row in rows] == ["ischaemia", VT, VF, "no_beats"]
    assert {row["priority"] for row in rows} == {"high"}
    for row, onset_s in zip(rows[1:], (112, 124, 150), strict=True):
        assert onset_s < float(row["start_s"]) < onset_s + 8
    assert float(rows[1]["end_s"]) == pytest.approx(124, abs=1)
    assert float(rows[-1]["end_s"]) == pytest.approx(161.5, abs=1)


def test_an_arrest_is_a_gap_that_keeps_the_episode_and_the_reference(drill):
    (episode,) = [row for row in drill["events"] if row["kind"] == "ischaemia"]
    assert float(episode["end_s"]) == 200
    trends = drill["trends"]
    assert {(row["heart_rate_bpm"], row["st_change_uv"]) for row in trends[12:16]} == {("", "")}
    assert trends[13]["gap_reason"].startswith("Ventricular fibrillation")
    assert trends[-1]["reference_s"] == trends[1]["reference_s"]
    assert float(trends[-1]["stc_vm_uv"]) == pytest.approx(200, abs=30)
    during = {(b["label"], b["origin"]) for b in drill["beats"] if 112 < float(b["time_s"]) < 122}
    assert during == {("other", "ventricular")}


def test_the_alarms_do_not_depend_on_the_blocks_and_sound_when_they_say():
    samples_uv = demo_patient(DRILL, leads=XYZ).read_uv(50_000, 85_000)
    whole = alarms(samples_uv)
    assert alarms(samples_uv, block=137) == whole
    engine, heard_s = Engine(500, XYZ), {}
    for block in np.split(samples_uv, 700):
        for event in engine.push(block).events:
            heard_s.setdefault(event.kind, engine.time_s)
    assert [heard_s[a.kind] for a in whole] == pytest.approx([a.start_s for a in whole], abs=0.2)


@pytest.mark.parametrize(
    ("n_beats", "rate_bpm", "settings", "expected"),
    [
        (5, 150, {}, [VT]),
        (4, 150, {}, [RUN]),
        (4, 150, {"vt_beats": 3}, [VT]),
        (14, 150, {"vt_beats": 20}, [RUN]),
        (30, 115, {}, [VT]),
        (30, 125, {"vt_rate_bpm": 140}, [RUN]),
        (10, 90, {}, [RUN]),
    ],
)
def test_a_tachycardia_is_as_the_settings_define_it(n_beats, rate_bpm, settings, expected):
    result = run(with_a_run(n_beats, rate_bpm), Settings(**settings))
    assert result.kinds == expected
    for event in result.of_kind(VT):
        last_s = 20.1 + (n_beats - 1) * 60 / rate_bpm
        assert (event.start_s, event.end_s) == pytest.approx((20.1, last_s), abs=0.7)
        assert event.details["rate_bpm"] == pytest.approx(rate_bpm, abs=3)


def test_a_bundle_branch_block_that_speeds_up_is_still_watched():
    times_s = np.cumsum(np.interp(np.arange(110), [30, 50], [0.8, 0.45]))
    result = run(synthetic.signal(60, times_s, lambda _: {"stretch": 1.8}))
    assert not {VT, VF} & set(result.kinds)
    assert result.points[-1].beat is not None


@pytest.mark.parametrize(("rate_bpm", "expected"), [(115, []), (160, [VT])])
def test_a_wide_rhythm_from_the_start_is_the_usual_one_unless_it_is_fast(rate_bpm, expected):
    times_s = synthetic.regular(14.5, rate_bpm)
    assert run(synthetic.signal(15, times_s, lambda _: synthetic.ventricular)).kinds == expected


def test_a_tachycardia_ends_though_fast_beats_of_a_new_shape_follow():
    times_s = np.r_[synthetic.regular(10), np.arange(10.2, 14, 0.35), np.arange(14.4, 25, 0.54)]
    samples_uv = synthetic.signal(
        25, times_s, lambda s: synthetic.ventricular if 10 < s < 14 else {}
    )
    samples_uv[7100:] = samples_uv[7100:, ::-1]
    (event,) = run(samples_uv).of_kind(VT)
    assert event.end_s == pytest.approx(14, abs=2)


@pytest.mark.parametrize("hz", [2.5, 3.3, 5, 7])
def test_a_sine_wave_is_an_arrest_and_no_asystole(hz):
    sine_uv = np.sin(2 * np.pi * hz * np.arange(6000) / 500)[:, None] * [900, 500, -400]
    raised = alarms(np.r_[synthetic.signal(10), sine_uv])
    assert {alarm.kind for alarm in raised} <= {VT, VF}
    assert raised[0].start_s < 18 and raised[-1].end_s == 22


def test_an_arrest_raises_no_ischaemia_alarm():
    scenario = Scenario(arrests=(Arrest(40, 70, 120, 130),))
    raised = alarms(demo_patient(scenario, leads=XYZ).read_uv(0, 200 * 500))
    assert [alarm.kind for alarm in raised if alarm.priority.name == "HIGH"] == [VT, VF, "no_beats"]


@pytest.mark.parametrize(("rate_bpm", "kind"), [(26, "rate_low"), (200, "rate_high")])
def test_an_extreme_rate_is_of_high_priority(rate_bpm, kind):
    raised = alarms(synthetic.signal(20, synthetic.regular(20, rate_bpm)))
    assert (kind, "HIGH") in [(alarm.kind, alarm.priority.name) for alarm in raised]


def test_one_clean_lead_vetoes_chaos_in_the_others():
    samples_uv = synthetic.signal(40)
    samples_uv[7500:, 1:] = 2 * fibrillation_uv(25)[:, 1:]
    assert alarms(samples_uv) == []
    assert run(samples_uv).column("heart_rate_bpm") == pytest.approx(70, abs=1)


def test_fibrillation_is_seen_in_the_only_lead_left():
    samples_uv = np.r_[synthetic.signal(15), fibrillation_uv(15)]
    samples_uv[5000:, 1:] = np.nan
    (alarm,) = [alarm for alarm in alarms(samples_uv) if alarm.kind == VF]
    assert alarm.start_s < 23


@pytest.mark.parametrize("hider", ["P waves", "pacing", "wander"])
def test_nothing_hides_asystole(hider):
    samples_uv, time_s = synthetic.signal(45, synthetic.regular(15)), np.arange(22_500) / 500
    phase_s = time_s[:, None] % 0.8
    samples_uv[8000:] += {
        "P waves": np.exp(-0.5 * ((phase_s - 0.3) / 0.022) ** 2) * [120, 220, -60],
        "pacing": ((phase_s < 0.005) - 0.06 * np.exp(-phase_s / 0.03)) * [3000, -2000, 900],
        "wander": np.sin(2 * np.pi * 0.3 * (time_s[:, None] - 16)) * [900, -600, 400],
    }[hider][8000:]
    (alarm,) = alarms(samples_uv)
    assert (alarm.kind, alarm.end_s) == ("no_beats", 45)
    assert alarm.start_s < 21


def test_noise_in_every_lead_has_no_rate_and_is_not_silent():
    samples_uv = synthetic.signal(50)
    samples_uv[7500:20_000] += np.random.default_rng(0).normal(0, 3000, (12_500, 3))
    (alarm,) = alarms(samples_uv)
    assert alarm.kind == "rhythm_unreadable"
    assert alarm.start_s < 25 and 40 < alarm.end_s < 47
    assert np.isnan(run(samples_uv).column("heart_rate_bpm")[2:4]).all()


def test_a_gap_is_no_asystole():
    samples_uv, engine = synthetic.signal(12), Engine(500, XYZ)
    outputs = [engine.push(samples_uv), engine.skip(15_000, "unplugged"), engine.push(samples_uv)]
    assert collect([*outputs, engine.finish()]).kinds == ["signal_loss"]


def test_beats_after_a_pacing_spike_are_paced_and_no_tachycardia():
    times_s = synthetic.regular(29.5, 115)
    samples_uv = synthetic.signal(30, times_s, lambda _: synthetic.ventricular)
    samples_uv[np.rint((times_s - 0.07) * 500).astype(int)] += [3000, -2000, 900]
    result = run(samples_uv)
    assert {beat.origin for beat in result.beats[1:]} == {"paced"}
    assert result.kinds == ["pacing"]


@pytest.mark.parametrize("lost", [0, 2, 5])
def test_beats_are_found_with_one_of_franks_electrodes_off(lost):
    electrodes_uv = synthetic.signal(30) @ np.linalg.pinv(FRANK).T + np.arange(7) * 20_000
    electrodes_uv[5100:] += 30_000
    electrodes_uv[5100:, lost] = np.nan
    result = run(electrodes_uv, leads=FRANK_ELECTRODES)
    assert result.kinds == ["lead_off"]
    assert result.column("heart_rate_bpm") == pytest.approx(70, abs=1)


def test_a_t_wave_twice_the_qrs_is_no_beat_and_has_its_qt():
    def towering(time_ms):
        t_wave = np.exp(-0.5 * ((time_ms - 250) / 38) ** 2)[:, None] * [2100, 1200, 600]
        return synthetic.beat(time_ms) + t_wave

    result = run(synthetic.signal(20, shape=lambda _: towering))
    assert result.column("heart_rate_bpm") == pytest.approx(70, abs=1)
    assert result.column("qt_ms") == pytest.approx(385, abs=25)
