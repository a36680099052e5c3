from dataclasses import replace

import pytest

from vcgcore.alarms.machine import REMINDER_S, AlarmMachine
from vcgcore.alarms.rules import AlarmRules, Equipment
from vcgcore.alarms.types import SOUND_PAUSE_S, AlarmKind, AlarmLimits, Priority
from vcgcore.errors import SettingsError
from vcgcore.results import Event, EventKind, Output, Status, TrendPoint

EPISODE = Event(
    kind=EventKind.ISCHAEMIA, start_s=3, end_s=None, detected_s=63, text="ST change of 90 µV"
)


class Ward:
    """Rules and machine, stepped once a second."""

    def __init__(self, events=(), **limits):
        self.log, self.now = [], 0
        self.rules = AlarmRules(AlarmLimits(**limits), events)
        self.machine = AlarmMachine(self.rules.limits, self.log.append)

    def run(self, seconds=1, *, events=(), st=True, equipment=None, **status):
        for _ in range(seconds):
            self.now += 1
            point = TrendPoint(
                start_s=self.now - 10,
                end_s=self.now,
                values={"st_change_uv": 5.0} if st else {},
                gap_reason="" if st else "Too noisy",
            )
            self.rules.observe(
                Status(**{"time_s": self.now, "heart_rate_bpm": 70} | status),
                Output(points=(point,) * (self.now % 10 == 0), events=events),
            )
            self.machine.update(self.rules.conditions(equipment or Equipment()), self.now, self.now)
            events = ()
        return [alarm.kind for alarm in self.state.alarms if alarm.active]

    def acknowledge(self):
        self.machine.acknowledge(self.now, self.now)

    @property
    def state(self):
        return self.machine.state(self.now)

    @property
    def top(self):
        return self.state.alarms[0]


def test_a_well_patient_who_turns_over_raises_nothing():
    ward = Ward()
    harmless = EventKind.POSTURE, EventKind.ST_RESOLUTION, EventKind.REFERENCE, EventKind.NOISE
    ward.run(900, events=tuple(replace(EPISODE, kind=kind) for kind in harmless))
    assert (ward.log, ward.state.sounding) == ([], None)


def test_ischaemia_sounds_latches_and_goes_when_acknowledged():
    ward = Ward(latching=False)
    assert ward.run(600, events=(EPISODE,)) == [AlarmKind.ISCHAEMIA]
    assert ward.top.text == "ST change of 90 µV. Check the patient."
    assert ward.run(events=(replace(EPISODE, end_s=500),)) == []
    assert (ward.top.since_s, ward.state.sounding) == (3, Priority.HIGH)
    ward.acknowledge()
    assert (ward.state.alarms, ward.state.sounding) == ((), None)
    assert [(e.time_s, e.action) for e in ward.log] == [
        (1, "raised"),
        (601, "ended"),
        (601, "acknowledged"),
    ]


def test_the_log_names_the_region_as_an_estimate_and_the_banner_stays_short():
    ward = Ward()
    ward.run(events=(replace(EPISODE, details={"region": "anterior"}),))
    assert ward.log[0].text.endswith("Check the patient. Region (model estimate): anterior.")
    assert "anterior" not in ward.top.text


def test_an_acknowledged_episode_stays_shown_and_silent_and_the_next_one_sounds():
    ward = Ward()
    ward.run(events=(EPISODE,))
    ward.acknowledge()
    assert ward.run(600, events=(replace(EPISODE, text="Worse"),)) == [AlarmKind.ISCHAEMIA]
    assert (ward.state.sounding, ward.top.text[:5]) == (None, "Worse")
    ward.run(events=(replace(EPISODE, end_s=500), replace(EPISODE, start_s=540)))
    assert (ward.state.sounding, ward.top.since_s) == (Priority.HIGH, 540)


def test_an_episode_that_is_over_when_first_heard_of_still_alarms():
    ward = Ward()
    ward.run(5, events=(EPISODE, replace(EPISODE, end_s=99)))
    assert (ward.top.kind, ward.top.active) == (AlarmKind.ISCHAEMIA, False)


def test_an_episode_from_before_a_restart_alarms_again_and_outlasts_signal_loss():
    ward = Ward([replace(EPISODE, start_s=0, end_s=1), EPISODE])
    assert ward.run(5, signal_lost=True) == [AlarmKind.ISCHAEMIA, AlarmKind.SIGNAL_LOSS]


def test_a_conduction_change_is_of_medium_priority():
    ward = Ward()
    ward.run(events=(replace(EPISODE, kind=EventKind.CONDUCTION_CHANGE),))
    assert (ward.top.kind, ward.top.priority) == (AlarmKind.CONDUCTION_CHANGE, Priority.MEDIUM)


@pytest.mark.parametrize(
    "kind", ["ventricular_fibrillation", "ventricular_tachycardia", "no_beats"]
)
def test_an_arrest_sounds_again_after_acknowledging_and_always_latches(kind):
    ward, arrest = Ward(latching=False), replace(EPISODE, kind=EventKind(kind))
    assert ward.run(events=(arrest,)) == [kind]
    ward.acknowledge()
    assert ward.run(int(REMINDER_S) - 1, heart_rate_bpm=190, arrhythmia=arrest.kind) == [kind]
    assert ward.state.sounding is None
    ward.run()
    assert ward.run(events=(replace(arrest, end_s=99),)) == []
    assert ward.state.sounding is Priority.HIGH


@pytest.mark.parametrize(("beyond", "extreme"), [(35, 34), (150, 151)])
def test_an_extreme_rate_sounds_again_at_high_priority(beyond, extreme):
    ward = Ward()
    ward.run(20, heart_rate_bpm=beyond)
    ward.acknowledge()
    ward.run(4, heart_rate_bpm=extreme)
    assert (ward.top.priority, ward.state.sounding) == (Priority.MEDIUM, None)
    ward.run(2, heart_rate_bpm=extreme)
    assert ward.state.sounding is Priority.HIGH


@pytest.mark.parametrize(
    ("kind", "limit", "outwards"), [(AlarmKind.RATE_LOW, 50, -1), (AlarmKind.RATE_HIGH, 110, 1)]
)
def test_a_rate_alarm_has_a_delay_and_hysteresis(kind, limit, outwards):
    ward = Ward(rate_low_bpm=50, rate_high_bpm=110, latching=False)
    assert ward.run(30, heart_rate_bpm=limit + 0.4 * outwards) == []
    assert ward.run(4, heart_rate_bpm=limit + 9 * outwards) == []
    assert ward.run(30, heart_rate_bpm=limit) == []
    assert ward.run(6, heart_rate_bpm=limit + outwards) == [kind]
    assert f"is {limit + outwards} bpm" in ward.top.text and f"limit is {limit}" in ward.top.text
    assert ward.run(30, heart_rate_bpm=limit - outwards) == [kind]
    ward.run(heart_rate_bpm=limit - 3 * outwards)
    assert ward.state.alarms == ()


def test_a_rate_alarm_latches_by_default_and_ends_with_wider_limits():
    ward = Ward()
    ward.run(10, heart_rate_bpm=44)
    ward.rules.change_limits(AlarmLimits(rate_low_bpm=43))
    assert ward.run(10, heart_rate_bpm=44) == []
    assert (ward.top.kind, ward.state.sounding) == (AlarmKind.RATE_LOW, Priority.MEDIUM)


def test_lead_off_names_the_electrode_escalates_and_does_not_latch():
    ward = Ward()
    off = {"leads_off": ("X", "Z"), "equipment": Equipment(electrodes_off=("C",))}
    assert ward.run(1, **off) == []
    assert ward.run(2, **off) == [AlarmKind.LEAD_OFF]
    assert ward.top.priority is Priority.LOW and "electrode C" in ward.top.text
    assert ward.top.text.endswith("ST is watched on the remaining leads.")
    ward.acknowledge()
    ward.run(heart_rate_bpm=None, **off)
    assert ward.state.sounding is Priority.MEDIUM
    ward.run()
    assert ward.state.alarms == ()


def test_st_that_stays_unmeasurable_alarms_with_the_reason():
    ward = Ward(st_unmeasurable_s=120)
    ward.run(10)
    assert ward.run(119, st=False) == []
    assert ward.run(1, st=False) == [AlarmKind.ST_UNMEASURABLE]
    assert ward.top.text == "Ischaemia has not been watched for 2 min. Too noisy."
    assert ward.run(10) == []


@pytest.mark.parametrize(
    ("problem", "kinds"),
    [
        ("signal_problem", [AlarmKind.SIGNAL_LOSS]),
        ("analysis_problem", [AlarmKind.ANALYSIS_FAILURE]),
        ("recording_problem", [AlarmKind.RHYTHM_UNREADABLE, AlarmKind.RECORDING_FAILURE]),
    ],
)
def test_a_technical_alarm_gives_its_cause_and_a_stale_status_raises_nothing(problem, kinds):
    ward = Ward()
    assert ward.run(rhythm_unreadable_s=9, equipment=Equipment(**{problem: "it broke"})) == kinds
    assert ward.state.alarms[-1].text.startswith("It broke. ")


def test_an_unplug_is_one_alarm_though_the_engine_learns_of_it_late():
    ward = Ward()
    ward.run(10)
    ward.run(1, equipment=Equipment(time_s=12, signal_problem="unplugged"))
    ward.acknowledge()
    assert ward.run(1) == ward.run(4, signal_lost=True) == [AlarmKind.SIGNAL_LOSS]
    assert ward.run(1) == []
    assert [entry.action for entry in ward.log] == ["raised", "acknowledged", "ended"]


def test_the_sound_pause_counts_down_and_runs_out():
    ward = Ward()
    ward.machine.pause_sound(0, 0)
    ward.run(20, heart_rate_bpm=150)
    assert (ward.state.sounding, ward.state.pause_left_s) == (None, SOUND_PAUSE_S - 20)
    ward.run(int(SOUND_PAUSE_S) - 20, heart_rate_bpm=150)
    assert (ward.state.sounding, ward.state.pause_left_s) == (Priority.MEDIUM, 0)
    assert [entry.action for entry in ward.log] == ["sound_paused", "raised", "sound_resumed"]


def test_only_a_new_high_priority_alarm_ends_the_sound_pause():
    ward = Ward()
    ward.run(events=(EPISODE,))
    ward.machine.pause_sound(1, 1)
    ward.run(10)
    assert ward.state.sounding is None
    ward.run(events=(replace(EPISODE, kind=EventKind.NO_BEATS),))
    assert (ward.state.sounding, ward.top.kind) == (Priority.HIGH, AlarmKind.NO_BEATS)


@pytest.mark.parametrize(
    "limits", [{"rate_low_bpm": 140}, {"rate_high_bpm": 999}, {"st_unmeasurable_s": float("nan")}]
)
def test_impossible_limits_are_refused(limits):
    with pytest.raises(SettingsError, match="must be"):
        AlarmLimits(**limits)
