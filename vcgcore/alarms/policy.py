"""Each alarm's title and priority, and the bounds on every way of keeping it quiet."""

from collections.abc import Iterable
from dataclasses import dataclass

from vcgcore.alarms.types import AlarmKind, AlarmLimits, Priority
from vcgcore.results import Event

# How long an acknowledgement lasts. All are our own choices; docs/alarms.md gives the reasons.
REMINDER_S = 120.0  # while the patient may be dying, or is not watched
_ISCHAEMIA_REMINDER_S = 300.0
_ROUTINE_REMINDER_S = 1800.0
_SHIFT_S = 8 * 3600.0  # for a finding that, once known, needs nothing more at the bedside
REPEAT_TIME_OUT_S = 600.0
RELAPSE_S = 15.0  # an extreme rate that returns sooner had not recovered; chosen on afpdb
AF_END_DELAY_S = 300.0  # AF that returns sooner is the same spell: neither end nor onset sounds


@dataclass(frozen=True)
class Policy:
    """How one kind of alarm behaves."""

    title: str  # the ward's own term, to be read from across the room
    priority: Priority  # the usual one: some conditions escalate
    reminder_s: float = REMINDER_S  # an acknowledgement wears off after so long
    time_out_s: float = 0.0  # a return within so long is the same alarm, unless it is worse
    momentary: bool = False  # it can be over before it is heard, so it always latches

    def reminder_at_s(self, priority: Priority) -> float:
        """How long an acknowledgement lasts at a priority, which may be an escalated one."""
        return REMINDER_S if priority > self.priority else self.reminder_s


def _finding(
    title: str, reminder_s: float = _ROUTINE_REMINDER_S, *, momentary: bool = False
) -> Policy:
    return Policy(title, Priority.MEDIUM, reminder_s, REPEAT_TIME_OUT_S, momentary)


POLICIES = {
    AlarmKind.VENTRICULAR_FIBRILLATION: Policy("VF", Priority.HIGH),
    AlarmKind.NO_BEATS: Policy("Asystole", Priority.HIGH),
    AlarmKind.VENTRICULAR_TACHYCARDIA: Policy("VT", Priority.HIGH),
    AlarmKind.ISCHAEMIA: Policy("Ischaemia", Priority.HIGH, _ISCHAEMIA_REMINDER_S),
    AlarmKind.RATE_LOW: _finding("Heart rate low"),
    AlarmKind.RATE_HIGH: _finding("Heart rate high"),
    AlarmKind.NON_CAPTURE: _finding("Pacer not capturing", momentary=True),
    AlarmKind.PAUSE: _finding("Pause", momentary=True),
    AlarmKind.VENTRICULAR_RHYTHM: _finding("Ventricular rhythm"),
    AlarmKind.SUPRAVENTRICULAR_TACHYCARDIA: _finding("SVT"),
    AlarmKind.ATRIAL_FIBRILLATION: Policy("AF", Priority.MEDIUM, _SHIFT_S, AF_END_DELAY_S),
    AlarmKind.ATRIAL_FIBRILLATION_END: Policy("AF ended", Priority.LOW, momentary=True),
    AlarmKind.ST_DEVIATION: _finding("ST deviation"),
    AlarmKind.QTC_HIGH: _finding("QTc high", _SHIFT_S),
    AlarmKind.CONDUCTION_CHANGE: _finding("Conduction change"),
    AlarmKind.MONITOR_FAILURE: Policy("Monitor failed", Priority.MEDIUM),
    AlarmKind.STANDBY_EXPIRED: Policy("Standby ran out", Priority.MEDIUM),
    AlarmKind.SIGNAL_LOSS: Policy("Signal lost", Priority.MEDIUM),
    AlarmKind.ANALYSIS_FAILURE: Policy("Analysis failed", Priority.MEDIUM, momentary=True),
    AlarmKind.WRONG_SAMPLE_RATE: Policy("Wrong sample rate", Priority.MEDIUM),
    AlarmKind.RHYTHM_UNREADABLE: Policy("Rhythm unreadable", Priority.MEDIUM),
    AlarmKind.WINDOW_FAILURE: Policy("Screen failed", Priority.MEDIUM),
    AlarmKind.WARD_LINK_LOST: Policy("Ward link lost", Priority.MEDIUM),
    AlarmKind.LEAD_OFF: Policy("Lead off", Priority.LOW, _ROUTINE_REMINDER_S, REPEAT_TIME_OUT_S),
    AlarmKind.ST_UNMEASURABLE: _finding("ST not measurable"),
    AlarmKind.SOUND_FAILURE: Policy("Bed has no sound", Priority.LOW, _ROUTINE_REMINDER_S),
    AlarmKind.RECORDING_FAILURE: Policy("Not recording", Priority.LOW, _ROUTINE_REMINDER_S),
    AlarmKind.HOSPITAL_LINK_DOWN: Policy("Hospital link down", Priority.LOW, _ROUTINE_REMINDER_S),
}


def switched_off_text(limits: AlarmLimits) -> str:
    """The line that a screen shows while any alarm is switched off; otherwise empty."""
    titles = ", ".join(POLICIES[kind].title for kind in limits.switched_off)
    return titles and f"Alarms off: {titles}"


def event_of(kind: AlarmKind, time_s: float, events: Iterable[Event]) -> Event | None:
    """The event behind an alarm, given the alarm's `since_s` or the time of its log entry.

    Rate alarms and most technical ones have no event: their evidence is the strip at that time.
    """
    if kind is AlarmKind.ATRIAL_FIBRILLATION_END:
        kind = AlarmKind.ATRIAL_FIBRILLATION
    begun = [e for e in events if e.kind.value == kind.value and e.start_s <= time_s]
    if kind.technical:  # these can also be raised without an event
        begun = [event for event in begun if event.end_s is None or event.end_s >= time_s]
    return max(begun, key=lambda event: event.start_s, default=None)
