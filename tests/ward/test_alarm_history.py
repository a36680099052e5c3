"""The ward's alarm history, from the beds' logs and the station's own alarms."""

from dataclasses import replace
from types import SimpleNamespace

from vcgcore.alarms.types import Alarm, AlarmAction, AlarmKind, AlarmLogEntry, AlarmState, Priority
from vcgcore.stream import Patient
from vcgcore.ward.alarm_history import AlarmHistory
from vcgcore.ward.board import Link, Place

NOW = 1e9
ANN = Place("bed-1", Link.LIVE, "ann", Patient(name="Ann"), occupied=True)
LOG = tuple(
    AlarmLogEntry(time_s, action, text, AlarmKind.RATE_LOW, priority)
    for time_s, action, text, priority in (
        (100.0, AlarmAction.RAISED, "42 bpm", Priority.MEDIUM),
        (112.0, AlarmAction.ACKNOWLEDGED, "Acknowledged at the bedside: Heart rate low.", None),
        (130.0, AlarmAction.ENDED, "Alarm over", None),
        (140.0, AlarmAction.RETURNED, "43 bpm", None),
        (200.0, AlarmAction.RAISED, "25 bpm", Priority.HIGH),
    )
)


def told(history, log, place=ANN):
    snapshot = SimpleNamespace(stay="ann", alarm_log=log, time_s=300.0, speed=None)
    history.follow_log(place, snapshot, NOW)


def test_a_log_becomes_one_record_an_alarm_on_the_stations_clock():
    history = AlarmHistory()
    told(history, LOG[:2])
    told(history, LOG)
    worse, first = history.records
    assert (first.raised_at, first.acknowledged_at, first.ended_at) == (
        NOW - 200,
        NOW - 188,
        NOW - 100,
    )
    assert first.acknowledgement == "Acknowledged at the bedside"
    assert (worse.alarm.priority, worse.acknowledged_at, worse.ended_at) == (
        Priority.HIGH,
        None,
        None,
    )


def test_a_bed_that_restarts_and_sends_its_log_again_adds_nothing():
    history = AlarmHistory()
    for log in (LOG, (), LOG[:2], tuple(map(replace, LOG))):
        told(history, log)
    assert len(history.records) == 2


def test_it_keeps_a_lost_link_and_a_patient_who_has_left():
    history = AlarmHistory()
    told(history, LOG)
    loss = Alarm(
        kind=AlarmKind.WARD_LINK_LOST,
        priority=Priority.MEDIUM,
        title="Link lost",
        text="",
        since_s=0,
    )
    lost = Place("bed-1", Link.LOST, "ann", ANN.patient, alarms=AlarmState((loss,)), occupied=True)
    for later_s, place in ((1, lost), (2, lost), (9, Place("bed-1", Link.IDLE))):
        history.follow_places([place], NOW + later_s)
        assert history.records[1].bed_is_lost
    told(history, LOG, Place("bed-1", Link.LIVE, "next", Patient(name="Bo"), occupied=True))
    link, worse, _ = history.records
    assert (link.alarm.title, link.raised_at, link.ended_at) == ("Link lost", NOW + 1, NOW + 9)
    assert (worse.patient.name, worse.ended_at) == ("Ann", NOW + 9)
