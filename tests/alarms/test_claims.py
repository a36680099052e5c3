"""Calm needs evidence: what sounds when it is missing, and standby, which excuses that."""

import pytest

from tests.alarms.rig import AlarmRig
from vcgcore.alarms.claims import Equipment
from vcgcore.alarms.rules import UNTIMED_TEXT
from vcgcore.alarms.standby import LEAVE_WITHIN_S
from vcgcore.alarms.types import AlarmKind, Priority
from vcgcore.errors import SettingsError
from vcgcore.recording.records import StandbyPeriod
from vcgcore.results import EventKind

UNPLUGGED = Equipment(signal_problem="unplugged")


@pytest.mark.parametrize(
    ("status", "words"),
    [
        ({}, "There is no heart rate"),
        ({"rhythm_unreadable_s": 1}, "Noise hides"),
        ({"leads_off": ("X",)}, "The remaining leads"),
    ],
)
def test_no_heart_rate_sounds_whatever_the_reason(status, words):
    bed = AlarmRig()
    bed.run(10)
    assert AlarmKind.RHYTHM_UNREADABLE not in bed.run(5, None, **status)
    bed.run(1, None, **status)
    assert bed.sounding is Priority.MEDIUM and bed.top.text.startswith(words)
    bed.run(4)
    assert bed.state.alarms == ()


def test_a_rate_that_only_flickers_through_gaps_is_not_a_watch():
    bed = AlarmRig()
    for _ in range(8):
        bed.run(1)
        bed.run(1, None, signal_lost=True)
        bed.run(3, None)
    assert bed.raised == bed.active == [AlarmKind.RHYTHM_UNREADABLE]
    assert bed.top.text.startswith("Gaps in the signal")


@pytest.mark.parametrize(
    ("problem", "kind"),
    [
        ("signal_problem", AlarmKind.SIGNAL_LOSS),
        ("analysis_problem", AlarmKind.ANALYSIS_FAILURE),
        ("recording_problem", AlarmKind.RECORDING_FAILURE),
        ("rate_problem", AlarmKind.WRONG_SAMPLE_RATE),
    ],
)
def test_a_known_fault_sounds_at_once_with_its_cause(problem, kind):
    bed = AlarmRig()
    assert bed.run(equipment=Equipment(**{problem: "it broke"})) == [kind]
    since_s = bed.top.since_s
    assert bed.run(30, equipment=Equipment(**{problem: "it broke"})) == [kind]
    assert bed.top.text.startswith("It broke. ") and bed.top.since_s == since_s


def test_an_unplug_is_one_alarm_until_there_is_a_heart_rate_again():
    bed = AlarmRig()
    bed.run(10)
    bed.run(equipment=UNPLUGGED)
    bed.acknowledge()
    assert bed.run(1) == bed.run(4, None, signal_lost=True) == bed.run(3, None) == ["signal_loss"]
    assert bed.run(4) == []
    assert [entry.action for entry in bed.log] == ["raised", "acknowledged", "ended"]


def test_a_signal_that_returns_without_a_heart_rate_sounds_again():
    bed = AlarmRig()
    bed.run(equipment=UNPLUGGED)
    bed.acknowledge()
    assert bed.run(7, None) == [AlarmKind.RHYTHM_UNREADABLE] and bed.sounding


def test_a_wrong_sample_rate_puts_no_wrong_number_in_an_alarm():
    bed, twice = AlarmRig(), Equipment(rate_problem="it is off", true_to_stated_rate=2.0)
    assert bed.run(3, 35) == [AlarmKind.RATE_LOW]
    assert bed.run(1, 35, equipment=twice) == [AlarmKind.WRONG_SAMPLE_RATE]
    bed.run(20, 35, events=[bed.event("pause", over=True)], equipment=twice)
    assert [alarm.text for alarm in bed.state.alarms[1:]] == [UNTIMED_TEXT]
    bed.run(20, 16, equipment=twice)
    assert "fell to 32 bpm" in bed.top.text
    bed.run(events=[bed.event("ventricular_tachycardia")], equipment=twice)
    assert (bed.top.title, bed.top.text) == ("VT", UNTIMED_TEXT)


def test_lead_off_names_the_electrode_and_does_not_latch():
    bed = AlarmRig()
    off = {"leads_off": ("X", "Z"), "equipment": Equipment(electrodes_off=("C",))}
    assert bed.run(3, **off) == []
    assert bed.run(1, **off) == [AlarmKind.LEAD_OFF]
    assert bed.top.priority is Priority.LOW and "electrode C" in bed.top.text
    assert bed.top.text.endswith("ST is watched on the remaining leads.")
    bed.acknowledge()
    bed.run(7, None, **off)
    assert bed.sounding is Priority.MEDIUM
    bed.run(4)
    assert bed.state.alarms == ()


def test_a_lead_that_comes_and_goes_sounds_once_until_it_stays_off():
    bed = AlarmRig()
    for _ in range(10):
        bed.run(6, leads_off=("X",))
        bed.run(20)
    assert bed.raised == [AlarmKind.LEAD_OFF]
    assert bed.run(15, leads_off=("X",)) and bed.sounding is Priority.LOW


def test_a_lead_that_keeps_coming_off_latches_instead_of_raising_a_string_of_alarms():
    bed = AlarmRig()
    for _ in range(30):
        bed.run(30, leads_off=("X",))
        bed.run(20)
    assert bed.raised == [AlarmKind.LEAD_OFF] * 2 and bed.sounding is Priority.LOW
    bed.acknowledge()
    assert bed.state.alarms == ()


@pytest.mark.parametrize(("st", "reason"), [(False, "Too noisy."), (None, "No average beat")])
def test_st_that_is_not_judged_alarms_even_if_no_interval_says_why(st, reason):
    bed = AlarmRig()
    bed.run(10)
    assert bed.run(299, st=st) == []
    assert bed.run(1, st=st) == [AlarmKind.ST_UNMEASURABLE]
    assert bed.top.text.startswith(f"Ischaemia has not been watched for 5 min. {reason}")
    assert bed.run(10) == []


@pytest.mark.parametrize(("problem", "wait_s"), [("no such port", 0), ("", 10)])
def test_a_bed_that_waits_for_its_amplifier_alarms_and_logs_it_later(problem, wait_s):
    bed = AlarmRig()
    bed.restart()
    bed.alarms.await_amplifier("")
    assert bed.active == []
    bed.now += wait_s
    bed.alarms.await_amplifier(problem)
    assert bed.active == [AlarmKind.SIGNAL_LOSS] and bed.sounding
    bed.alarms.begin(bed.log.append)
    assert bed.raised == [AlarmKind.SIGNAL_LOSS]


def on_standby(minutes=30):
    bed = AlarmRig()
    bed.run(10)
    bed.alarms.begin_standby("Cath lab", 60 * minutes, "the bedside")
    return bed


def test_standby_is_silent_and_ends_when_the_signal_returns():
    bed = on_standby()
    bed.begin("ischaemia")
    bed.acknowledge()
    assert bed.run(1000, None, equipment=UNPLUGGED, leads_off=("X",), st=False) == []
    assert (bed.state.standby.place, bed.state.standby.left_s) == ("Cath lab", 799)
    assert bed.endings == ["Standby began during the alarm: Ischaemia."]
    assert bed.run(4) == [] and bed.state.standby is None
    assert bed.run(equipment=UNPLUGGED)[-1] is AlarmKind.SIGNAL_LOSS


@pytest.mark.parametrize(
    ("change", "at_once", "later"),
    [({"over": True}, False, False), ({}, False, True), ({"peak_uv": 200}, True, True)],
)
def test_after_standby_an_old_episode_sounds_only_if_it_is_still_there(change, at_once, later):
    bed = on_standby()
    episode = bed.begin("ischaemia", peak_uv=100)
    bed.acknowledge()
    bed.run(300, None, equipment=UNPLUGGED)
    assert bed.run(35) == []
    assert bool(bed.change(episode, **change)) == at_once
    assert bool(bed.run(30)) == bool(bed.sounding) == later


def test_standby_alarms_when_it_runs_out_and_can_be_extended():
    bed = on_standby(minutes=5)
    assert bed.run(299, None, equipment=UNPLUGGED) == []
    assert bed.run(1, None, equipment=UNPLUGGED) == [AlarmKind.STANDBY_EXPIRED]
    assert "due back from Cath lab" in bed.top.text
    bed.alarms.begin_standby("Cath lab", 60, "")
    assert bed.run(59, None, equipment=UNPLUGGED) == []
    bed.alarms.end_standby("")
    assert bed.active == [AlarmKind.SIGNAL_LOSS]


def test_a_patient_who_is_connected_is_watched_in_spite_of_standby():
    bed = on_standby()
    assert bed.run(10, 30) == [AlarmKind.RATE_LOW]
    bed.run(int(LEAVE_WITHIN_S))
    assert bed.state.standby is None


def test_an_arrest_on_reconnecting_sounds_at_once():
    bed = on_standby()
    bed.run(60, None, equipment=UNPLUGGED)
    fibrillation = EventKind.VENTRICULAR_FIBRILLATION
    bed.run(1, None, events=[bed.event(fibrillation)], arrhythmia=fibrillation)
    assert bed.sounding is Priority.HIGH


@pytest.mark.parametrize(("due_s", "alarms"), [(500, []), (90, [AlarmKind.STANDBY_EXPIRED])])
def test_a_restart_neither_ends_nor_extends_standby(due_s, alarms):
    bed = AlarmRig()
    bed.run(100)
    bed.restart(standbys=(StandbyPeriod("X-ray", 30, due_s),))
    assert bed.run(5, None, equipment=UNPLUGGED) == alarms
    assert bed.state.standby.left_s == pytest.approx(max(0, due_s - 105), abs=3)


@pytest.mark.parametrize("duration_s", [0, 7 * 3600, float("nan")])
def test_standby_is_bounded(duration_s):
    with pytest.raises(SettingsError, match="standby must last"):
        AlarmRig().alarms.begin_standby("", duration_s, "")
