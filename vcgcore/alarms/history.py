"""The alarms that the bedside would have raised for an analysis, had nobody touched them."""

from collections import deque
from dataclasses import dataclass, replace

from vcgcore.alarms.machine import AlarmMachine
from vcgcore.alarms.rules import ALARMS, AlarmRules, Equipment, event_condition
from vcgcore.alarms.types import AlarmAction, AlarmKind, AlarmLimits, AlarmLogEntry, Priority
from vcgcore.results import Event, EventKind, Output, TrendPoint

_LAG_S = 1.1  # from a sample's arrival to the engine's word on it
_POINT_LAG_S = 1.1  # a trend point is surely out before the status so long after its end
_NO_OUTPUT, _SOUND_EQUIPMENT = Output(), Equipment()


@dataclass(frozen=True)
class RaisedAlarm:
    kind: AlarmKind
    priority: Priority
    start_s: float  # when it would first sound
    end_s: float  # when its cause ended, or it rose in priority
    text: str


class AlarmHistory:
    """Give it every output in order. The result does not depend on how they are cut."""

    def __init__(self) -> None:
        self._rules = AlarmRules(AlarmLimits())
        self._machine = AlarmMachine(self._rules.limits, self._note)
        self._points: deque[TrendPoint] = deque()
        self._open: dict[AlarmKind, RaisedAlarm] = {}
        self._ended: list[RaisedAlarm] = []
        self._of_events: dict[tuple[EventKind, float], RaisedAlarm] = {}
        self._time_s = 0.0

    def add(self, output: Output) -> None:
        self._points += output.points
        for status in output.statuses:
            self._time_s = time_s = status.time_s
            due = self._points and self._points[0].end_s + _POINT_LAG_S <= time_s
            self._rules.observe(
                status, Output(points=(self._points.popleft(),)) if due else _NO_OUTPUT
            )
            self._machine.update(self._rules.conditions(_SOUND_EQUIPMENT), time_s, time_s)
        for event in output.events:
            self._follow(event)

    def close(self) -> list[RaisedAlarm]:
        """By start. What the last second of signal raises is given at its end."""
        self._machine.stop(self._time_s)
        alarms = []
        for alarm in (*self._ended, *self._of_events.values()):
            start_s = min(alarm.start_s + _LAG_S, self._time_s)
            alarms.append(replace(alarm, start_s=start_s, end_s=max(alarm.end_s, start_s)))
        return sorted(alarms, key=lambda alarm: (alarm.start_s, alarm.kind))

    def _follow(self, event: Event) -> None:
        """An event's alarm lasts as it does, and the event knows its own times best."""
        if condition := event_condition(event):
            priority, title = ALARMS[condition.kind]
            text, at_s = f"{title}: {condition.text}{condition.aside}", event.detected_s
            raised = RaisedAlarm(condition.kind, priority, at_s, at_s, text)
            raised = self._of_events.get(event.key, raised)
            self._of_events[event.key] = replace(raised, end_s=event.end_s or at_s)

    def _note(self, entry: AlarmLogEntry) -> None:
        kind, at_s = entry.kind, entry.time_s
        if kind is None or entry.priority is None:
            return
        if kind in self._open:
            self._ended.append(replace(self._open.pop(kind), end_s=at_s))
        if entry.action is AlarmAction.RAISED:
            self._open[kind] = RaisedAlarm(kind, entry.priority, at_s, at_s, entry.text)
