"""The everyday rhythms and their look-alikes, in simulated and drawn signal."""

from functools import cache
from itertools import groupby

import numpy as np
import pytest

from tests import synthetic
from tests.running import collect, run
from vcgcore import Engine, Settings
from vcgcore.leads.names import XYZ
from vcgcore.rhythm.rate import HeartRate
from vcgcore.rhythm.summary import Rhythm
from vcgcore.settings import Resume
from vcgcore.simulation import RHYTHMS, Arrhythmia, Scenario, demo_patient

AF, SVT = "atrial_fibrillation", "supraventricular_tachycardia"
KINDS = ("bigeminy", "ventricular_run", AF, SVT, "dropped_beats", "pause", "ventricular_rhythm")
KINDS += ("pacing", "non_capture")


def samples(duration_s, *arrhythmias, leads=XYZ):
    scenario = Scenario(arrhythmias=arrhythmias, ectopic_share=0)
    return demo_patient(scenario, leads=leads).read_uv(0, duration_s * 500)


@cache
def story(leads=XYZ, block=10**6):
    samples_uv, engine = demo_patient(RHYTHMS, leads=leads).read_uv(0, 280_000), Engine(500, leads)
    outputs = [engine.push(samples_uv[i : i + block]) for i in range(0, len(samples_uv), block)]
    outputs.append(engine.finish())
    return collect(outputs), [status for output in outputs for status in output.statuses]


def sounding(result):
    findings = (event for event in result.events if event.kind in KINDS)
    return [e.kind for e in findings if not {"brief", "known"} & set(e.details)]


@pytest.mark.parametrize("leads", [XYZ, ("II",)])
def test_each_rhythm_is_one_event_at_its_time(leads):
    events = [event for event in story(leads)[0].events if event.kind in KINDS]
    assert [event.kind for event in events] == list(KINDS)
    for event, truth in zip(events, RHYTHMS.arrhythmias, strict=True):
        end_s = 535 if event.kind == "pacing" else truth.end_s
        assert (event.start_s, event.end_s) == pytest.approx((truth.start_s, end_s), abs=3)


def test_the_line_and_the_trends_follow_the_rhythm():
    result, statuses = story()
    expected = {
        30: "Sinus rhythm",
        60: "Ventricular bigeminy",
        85: "Sinus rhythm with PVCs",
        180: "Atrial fibrillation",
        260: "Supraventricular tachycardia",
        320: "Dropped beats",
        425: "Ventricular rhythm",
        510: "Paced rhythm",
        530: "Pacing without capture",
    }
    for at_s, line in expected.items():
        assert next(status for status in statuses if status.time_s > at_s).rhythm == line
        trended = list(Rhythm)[int(result.column("rhythm")[at_s // 10])]
        assert line.startswith(trended)
    assert statuses[2].rhythm == "" and len(list(groupby(s.rhythm for s in statuses))) < 40
    assert result.column("af_burden_pct").sum() / 10 == pytest.approx(90, abs=15)
    assert result.column("paced_pct")[[10, 50]].tolist() == [0, 100]


def test_ventricular_beats_are_counted_and_marked():
    status = next(status for status in story()[1] if status.time_s > 75)
    beats = demo_patient(RHYTHMS).beats(status.time_s - 60, status.time_s)
    assert status.pvc_per_min == pytest.approx(beats.ectopic.sum(), abs=1)
    recent_s = beats.time_s[beats.ectopic & (beats.time_s > status.time_s - 12)]
    assert [time_s for time_s, _ in status.beat_marks] == pytest.approx(recent_s, abs=0.05)


def test_the_findings_do_not_depend_on_the_blocks():
    (whole, statuses), (cut, cut_statuses) = story(), story(block=1777)
    assert [e for e in cut.events if e.kind in KINDS] == [
        e for e in whole.events if e.kind in KINDS
    ]
    assert [(s.rhythm, s.pvc_per_min, s.beat_marks) for s in cut_statuses] == [
        (s.rhythm, s.pvc_per_min, s.beat_marks) for s in statuses
    ]
    for key in ("rhythm", "pvc_per_min", "af_burden_pct", "paced_pct", "qtc_steady_ms"):
        np.testing.assert_array_equal(cut.column(key), whole.column(key))


def test_fibrillation_sounds_once_it_lasts_and_says_when_it_converts():
    spells = Arrhythmia(20, 38, "atrial fibrillation"), Arrhythmia(170, 230, "atrial fibrillation")
    brief, lasting = run(samples(250, *spells), Settings(interval_s=120)).of_kind(AF)
    assert brief.details["brief"] == 1
    assert 200 <= lasting.details["sustained_s"] < 215 and lasting.details["converted"] == 1


def test_known_fibrillation_is_shown_and_silent():
    result = run(samples(60, Arrhythmia(0, 60, "atrial fibrillation")), Settings(known_af=True))
    (event,) = result.of_kind(AF)
    assert not sounding(result) and "converted" not in event.details


def test_fibrillation_does_not_sound_again_after_a_gap_or_a_restart():
    samples_uv = samples(240, Arrhythmia(0, 240, "atrial fibrillation"))
    samples_uv[30_000:50_000] = np.nan
    last = run(samples_uv[:85_000]).points[-1]
    result = run(samples_uv, commands=[Resume(170, last.reference, last.memory)])
    events = result.of_kind(AF)
    assert [round(event.start_s, -1) for event in events] == [0, 100, 170]
    assert sounding(result) == [AF] and not any("converted" in e.details for e in events)


def _drawn(rr_s, shape=None, **more):
    times_s = np.cumsum(rr_s)
    return synthetic.signal(times_s[-1] + 0.5, times_s, shape, **more)


RANDOM = np.random.default_rng(0)
NO_P = lambda _: {"p_wave": False}  # noqa: E731


@pytest.mark.parametrize(
    ("rr_s", "shape", "noise_uv"),
    [
        (0.95 + 0.25 * np.sin(np.arange(70) * 1.3), None, 5),
        (np.where(RANDOM.random(80) < 0.3, RANDOM.uniform(0.5, 0.7, 80), 0.9), None, 5),
        (np.tile([0.55, 1.0], 40), NO_P, 5),
        (np.full(70, 1.0), NO_P, 5),
        (0.8 + 0.02 * RANDOM.normal(size=80), None, 200),
    ],
    ids=["sinus arrhythmia", "atrial ectopy", "bigeminy", "junctional", "noise"],
)
def test_what_is_no_atrial_fibrillation(rr_s, shape, noise_uv):
    assert not run(_drawn(rr_s, shape, noise_uv=noise_uv)).of_kind(AF)


def test_no_sinus_rhythm_is_claimed_without_p_waves():
    assert list(Rhythm)[int(run(_drawn(np.full(30, 0.9), NO_P)).column("rhythm")[-1])] == (
        Rhythm.REGULAR
    )


def test_a_gradual_rise_is_no_supraventricular_tachycardia():
    assert not run(_drawn(np.interp(np.arange(200), [20, 140], [0.7, 0.37]))).of_kind(SVT)


def test_a_narrow_tachycardia_under_way_at_the_start_sounds():
    result = run(samples(25, Arrhythmia(0, 30, "supraventricular tachycardia")))
    assert sounding(result) == [SVT] and "onset was not seen" in result.of_kind(SVT)[0].text


@pytest.mark.parametrize(("rate_bpm", "n_events"), [(115, 1), (80, 0)])
def test_a_wide_rhythm_at_the_start_is_spoken_of_if_it_is_fast(rate_bpm, n_events):
    result = run(samples(40, Arrhythmia(0, 45, "ventricular", rate_bpm)))
    texts = [event.text for event in result.events if event.kind.startswith("ventricular")]
    assert len(texts) == n_events and all("may be ventricular" in text for text in texts)


def test_a_bundle_branch_block_with_p_waves_is_no_ventricular_rhythm():
    samples_uv = _drawn(np.full(70, 0.8), lambda at_s: {"stretch": 1.8 if at_s > 20 else 1})
    assert not sounding(run(samples_uv))


@pytest.mark.parametrize(
    ("length_s", "settings", "expected"),
    [(2.3, {}, []), (2.3, {"pause_s": 2.0}, ["pause"]), (3.9, {}, ["pause"]), (5, {}, [])],
)
def test_a_pause_sounds_from_its_limit_until_it_is_asystole(length_s, settings, expected):
    result = run(_drawn([*[0.8] * 12, length_s, *[0.8] * 4]), Settings(**settings))
    assert sounding(result) == expected
    assert ("no_beats" in result.kinds) == (length_s > 4)
    for event in result.of_kind("pause"):
        assert event.details["length_s"] == pytest.approx(length_s, abs=0.02)


def test_a_gap_is_no_pause():
    samples_uv = synthetic.signal(20)
    samples_uv[5000:6200] = np.nan
    assert "pause" not in run(samples_uv).kinds


def _with_pulses(samples_uv, times_s):
    samples_uv[np.rint(np.asarray(times_s) * 500).astype(int)] += [3000, -2000, 900]
    return samples_uv


def test_atrial_pacing_is_pacing_and_captures():
    times_s = synthetic.regular(29.5)
    assert run(_with_pulses(synthetic.signal(30, times_s), times_s - 0.21)).kinds == ["pacing"]


def test_pulses_in_standstill_are_non_capture_and_a_stray_spike_is_not():
    standstill_uv = _with_pulses(
        synthetic.signal(22, synthetic.regular(12)), np.arange(13, 21, 0.9)
    )
    assert set(run(standstill_uv).kinds) == {"no_beats", "non_capture"}
    slow_uv = _with_pulses(_drawn(np.full(14, 1.3)), [11.05])
    assert run(slow_uv).kinds == []
    assert run(slow_uv, Settings(pacemaker=True)).kinds == ["non_capture"]


@pytest.mark.parametrize(
    ("rr_s", "rate_bpm"),
    [([3.0] * 2, 20), ([1.5] * 4, 40), ([0.3] * 12, 200), ([0.5, 0.5, 1.0] * 4, 90), ([3.0], 64)],
)
def test_the_heart_rate_answers_within_six_seconds_but_not_to_one_pause(rr_s, rate_bpm):
    meter, times_s = HeartRate(), np.cumsum([0.75] * 20 + rr_s)
    for time_s in times_s:
        meter.add_beat(time_s)
    assert meter.bpm(times_s[-1]) == pytest.approx(rate_bpm, abs=0.5)
