"""The real alarm machine drives the tracker."""

import pytest

from vcgcore.alarms.conditions import Condition
from vcgcore.alarms.machine import AlarmMachine
from vcgcore.alarms.types import AlarmKind, AlarmLimits
from vcgcore.hospital.alerts import RETURN_S, AlertTracker

FAST = Condition(AlarmKind.RATE_HIGH, "Fast.", 1.0)
LEAD_OFF = Condition(AlarmKind.LEAD_OFF, "Off.", 1.0)


class Bedside:
    def __init__(self, known=()):
        self.log = []
        self.machine = AlarmMachine(AlarmLimits(), self.log.append)
        self.tracker = AlertTracker(0.0, known)
        self.alerts = []

    def hold(self, *conditions):
        self.machine.update(conditions, 2.0, 0.0)
        return self.told()

    def told(self, time_s=2.0):
        alerts = list(self.tracker.follow(self.machine.state(0.0), self.log, time_s))
        self.alerts += alerts
        return [(alert.phase, alert.state, alert.inactivation) for alert in alerts]


@pytest.fixture
def bedside():
    return Bedside()


def test_an_alarm_is_one_alert_from_its_start_until_its_latch_is_reset(bedside):
    assert bedside.hold(FAST) == [("start", "active", "enabled")]
    assert bedside.hold(Condition(FAST.kind, "Faster.", 1.0)) == []
    assert bedside.hold(Condition(FAST.kind, "Fastest.", 1.0, escalated=True)) == [
        ("escalate", "active", "enabled")
    ]
    bedside.machine.pause_sound(2.0, 0.0)
    assert bedside.told() == [("update", "active", "audio-paused")]
    assert bedside.hold() == [("update", "latched", "audio-paused")]
    assert bedside.told() == []
    bedside.machine.acknowledge(2.0, 0.0)
    assert bedside.told()[0][:2] == ("reset", "inactive")
    assert len({alert.identifier for alert in bedside.alerts}) == 1


def test_an_acknowledged_alarm_ends_with_its_cause(bedside):
    bedside.hold(FAST)
    bedside.machine.acknowledge(2.0, 0.0)
    assert bedside.told() == [("update", "active", "audio-off~alert-acknowledged")]
    assert bedside.hold()[0][:2] == ("end", "inactive")


def test_an_alarm_that_returns_while_latched_is_a_new_alert(bedside):
    for conditions in ([FAST], [], [FAST]):
        bedside.hold(*conditions)
    assert [alert.phase for alert in bedside.alerts] == ["start", "update", "reset", "start"]
    assert bedside.alerts[0].identifier != bedside.alerts[-1].identifier


@pytest.mark.parametrize(("condition", "last"), [(FAST, "latched"), (LEAD_OFF, "inactive")])
def test_an_alarm_that_came_and_went_between_two_looks_is_told_once(bedside, condition, last):
    bedside.machine.update([condition], 1.0, 0.0)
    assert [state for _, state, _ in bedside.hold()] == ["active", last]
    assert bedside.told() == []


def test_the_end_of_monitoring_is_not_told_as_a_recovery(bedside):
    bedside.hold(LEAD_OFF)
    bedside.machine.stop(3.0)
    bedside.told()
    assert bedside.alerts[-1].text.startswith("Monitoring ended during the alarm")


def test_a_lasting_alert_is_continued_in_its_newest_words(bedside):
    bedside.hold(FAST)
    bedside.hold(Condition(FAST.kind, "Faster.", 1.0))
    (again,) = bedside.tracker.continued()
    assert (again.phase, again.identifier) == ("continue", bedside.alerts[0].identifier)
    assert again.text.endswith("Faster.")


def test_the_links_own_alarm_is_not_sent(bedside):
    assert (
        bedside.hold(Condition(AlarmKind.HOSPITAL_LINK_DOWN, "Down.", 1.0)) + bedside.hold() == []
    )


def test_after_a_restart_an_alert_goes_on_if_its_alarm_returns_and_else_ends(bedside):
    bedside.hold(FAST, LEAD_OFF)
    again = Bedside(bedside.tracker.open)
    assert again.hold() + again.hold(Condition(FAST.kind, "Fast.", 9.0)) == []
    assert again.told(RETURN_S) == [("end", "inactive", "enabled")]
    assert again.alerts[0].identifier == bedside.alerts[1].identifier
