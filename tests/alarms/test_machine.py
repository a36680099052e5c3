"""What becomes of an alarm: latching, acknowledging, pausing, restarting and stopping."""

from dataclasses import replace

import pytest

from tests.alarms.rig import AlarmRig
from vcgcore.alarms.claims import Equipment
from vcgcore.alarms.conditions import Condition
from vcgcore.alarms.machine import AlarmMachine
from vcgcore.alarms.policy import REMINDER_S
from vcgcore.alarms.types import SOUND_PAUSE_S, AlarmKind, AlarmLimits, Priority
from vcgcore.results import Output

VF = AlarmKind.VENTRICULAR_FIBRILLATION


def test_ischaemia_sounds_latches_and_goes_when_acknowledged():
    bed = AlarmRig(latching=False)
    episode = bed.begin("ischaemia")
    assert bed.run(600) == [AlarmKind.ISCHAEMIA]
    assert bed.change(episode, over=True) == []
    assert (bed.top.since_s, bed.sounding) == (episode.start_s, Priority.HIGH)
    bed.acknowledge()
    assert (bed.state.alarms, bed.sounding) == ((), None)
    logged = [(entry.time_s, entry.action) for entry in bed.log]
    assert logged == [(1, "raised"), (602, "ended"), (602, "acknowledged")]


def test_an_acknowledged_episode_is_silent_until_it_worsens_or_the_next_one_comes():
    bed = AlarmRig()
    episode = bed.begin("ischaemia", peak_uv=100)
    bed.acknowledge()
    assert bed.change(episode, peak_uv=140) == [AlarmKind.ISCHAEMIA] and not bed.sounding
    assert bed.change(episode, peak_uv=155) and bed.sounding is Priority.HIGH
    bed.acknowledge()
    following = bed.event("ischaemia", peak_uv=60)
    bed.run(events=[replace(episode, end_s=2), following])
    assert (bed.sounding, bed.top.since_s) == (Priority.HIGH, following.start_s)


def test_no_time_out_holds_back_an_arrest_that_is_dated_before_the_last_one_ended():
    machine, fibrillation = AlarmMachine(AlarmLimits(), [].append), Condition(VF, "", 0.0)
    machine.update([fibrillation], 5.0, 5.0)
    machine.acknowledge(6.0, 6.0)
    machine.update([], 10.0, 10.0)
    machine.update([fibrillation], 9.5, 10.1)
    assert machine.state(10.1).sounding is Priority.HIGH


def test_an_episode_that_is_over_when_first_heard_of_still_alarms():
    bed = AlarmRig()
    episode = bed.event("ischaemia")
    bed.run(5, events=(episode, replace(episode, end_s=0)))
    assert (bed.top.kind, bed.top.active) == (AlarmKind.ISCHAEMIA, False)


@pytest.mark.parametrize(
    ("kind", "quiet_s"),
    [(VF, 120), ("ventricular_tachycardia", 120), ("no_beats", 120), ("ischaemia", 300)],
)
def test_an_acknowledged_high_alarm_reminds_and_always_latches(kind, quiet_s):
    bed = AlarmRig(latching=False)
    event = bed.begin(kind)
    bed.acknowledge()
    assert bed.run(quiet_s - 1) == [kind] and bed.sounding is None
    bed.run()
    assert bed.log[-1].action == "reminded"
    assert bed.change(event, over=True) == [] and bed.sounding is Priority.HIGH


def test_an_acknowledged_extreme_rate_reminds():
    bed = AlarmRig()
    bed.run(10, 30)
    bed.acknowledge()
    assert bed.run(int(REMINDER_S), 30) and bed.sounding is Priority.HIGH


@pytest.mark.parametrize(
    ("acknowledged", "then", "last"),
    [(33, 43, 20), (33, 70, 33), (33, 33, 25), (35, 35, 34), (150, 150, 151), (160, 160, 200)],
)
def test_a_rate_that_worsens_sounds_again(acknowledged, then, last):
    bed = AlarmRig()
    bed.run(20, acknowledged)
    bed.acknowledge()
    bed.run(30, then)
    assert bed.sounding is None
    assert bed.run(5, last) and bed.sounding is Priority.HIGH


def test_a_rate_that_hovers_at_the_extreme_limit_sounds_no_more_than_one_that_stays_beyond():
    bed, sounded_s = AlarmRig(), []
    for _ in range(20):
        bed.run(20, 41)
        bed.run(10, 32)
        sounded_s += [bed.now] * (bed.sounding is Priority.HIGH)
        bed.acknowledge()
    assert sounded_s == [30, 150, 270, 390, 510]


@pytest.mark.parametrize("latching", [True, False])
@pytest.mark.parametrize("wait_s", [20, 700])
def test_an_unacknowledged_high_alarm_is_neither_demoted_nor_erased(latching, wait_s):
    bed = AlarmRig(latching=latching)
    for rate_bpm in (25, 70, 42, 70):
        bed.run(wait_s, rate_bpm)
        assert bed.sounding is Priority.HIGH and "25 bpm" in bed.top.text
    bed.restart()
    assert bed.sounding is Priority.HIGH and "25 bpm" in bed.top.text


@pytest.mark.parametrize("after_failure", [True, False])
def test_what_nobody_acknowledged_sounds_after_a_restart(after_failure):
    bed = AlarmRig()
    bed.change(bed.begin("no_beats"), over=True)
    bed.begin(VF)
    bed.acknowledge()
    bed.run(int(REMINDER_S))
    bed.restart(after_failure)
    assert [(a.kind, a.active) for a in bed.state.alarms] == [(VF, False)]
    assert bed.sounding is Priority.HIGH and bed.top.text.startswith("Words of the engine")


def test_an_episode_from_before_a_restart_alarms_again_and_outlasts_signal_loss():
    bed = AlarmRig()
    bed.restart(events=(bed.event("atrial_fibrillation"), bed.event("ischaemia")))
    assert bed.run(5, None, signal_lost=True) == [AlarmKind.ISCHAEMIA, AlarmKind.SIGNAL_LOSS]


def test_only_recovery_is_logged_as_alarm_over():
    bed = AlarmRig()
    bed.run(10, 40)
    bed.run(10)
    bed.run(10, 40)
    bed.run(equipment=Equipment(signal_problem="unplugged"))
    bed.run(10)
    tachycardia = bed.begin("ventricular_tachycardia")
    fibrillation = bed.event(VF)
    bed.run(events=[replace(tachycardia, end_s=bed.now), fibrillation])
    bed.alarms.conclude(Output(events=(replace(fibrillation, end_s=bed.now),)), bed.now)
    bed.alarms.end()
    assert bed.endings == [
        "Alarm over: Heart rate low.",
        "No longer watched during the alarm: Heart rate low.",
        "Alarm over: Signal lost.",
        "Another alarm took its place: VT.",
        "Monitoring ended during the alarm: VF.",
    ]
    assert bed.sounding is Priority.HIGH


def test_the_sound_pause_counts_down_and_runs_out():
    bed = AlarmRig()
    bed.alarms.pause_sound("")
    bed.run(20, 150)
    assert (bed.sounding, bed.state.pause_left_s) == (None, SOUND_PAUSE_S - 20)
    bed.run(int(SOUND_PAUSE_S) - 20, 150)
    assert (bed.sounding, bed.state.pause_left_s) == (Priority.MEDIUM, 0)
    assert [entry.action for entry in bed.log] == ["sound_paused", "raised", "sound_resumed"]


def test_only_a_new_or_worse_high_alarm_ends_the_sound_pause():
    bed = AlarmRig()
    episode = bed.begin("ischaemia", peak_uv=100)
    bed.alarms.pause_sound("")
    assert bed.run(10) and bed.sounding is None
    assert bed.change(episode, peak_uv=200) and bed.sounding is Priority.HIGH
    bed.alarms.pause_sound("")
    bed.begin("no_beats")
    assert (bed.sounding, bed.top.title) == (Priority.HIGH, "Asystole")
