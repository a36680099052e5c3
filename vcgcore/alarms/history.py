"""The alarms that the bedside would have raised for an analysis, had nobody touched them."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from operator import itemgetter

from vcgcore.alarms.conditions import Condition
from vcgcore.alarms.findings import can_alarm
from vcgcore.alarms.machine import AlarmMachine
from vcgcore.alarms.policy import AF_END_DELAY_S
from vcgcore.alarms.rules import AlarmRules
from vcgcore.alarms.types import AlarmAction, AlarmKind, AlarmLimits, AlarmLogEntry, Priority
from vcgcore.results import Event, EventKind, Output, TrendPoint

_LAG_S = 1.1  # from a sample's arrival to the engine's word on it
_POINT_LAG_S = 1.1  # a trend point is surely out before the status so long after its end

_Change = tuple[float, Event | list[Condition] | None]  # None only lets time pass


@dataclass(frozen=True)
class RaisedAlarm:
    """One row of alarms.csv. Repeats within the time-out belong to the same row."""

    kind: AlarmKind
    priority: Priority
    start_s: float  # when it would first sound
    end_s: float  # when its cause last ended, or it rose in priority
    text: str


class AlarmHistory:
    """Give it every output in order. The result does not depend on how they are cut.

    An output does not say when among its statuses an event was given. So the events and the
    changes of the other conditions are kept, and are merged by their own times at the close.
    """

    def __init__(self) -> None:
        self._rules = AlarmRules(AlarmLimits())
        self._points: deque[TrendPoint] = deque()
        self._changes: list[_Change] = []
        self._gravities: list[object] = []
        self._events: dict[tuple[EventKind, float], tuple[Event, Event]] = {}  # first, last
        self._time_s = 0.0

    def add(self, output: Output) -> None:
        self._points += output.points
        for status in output.statuses:
            self._time_s = time_s = status.time_s
            due = self._points and self._points[0].end_s + _POINT_LAG_S <= time_s
            self._rules.observe(status, Output(points=(self._points.popleft(),) if due else ()))
            conditions = self._rules.signal_conditions()
            if (gravities := [(c.kind, c.gravity) for c in conditions]) != self._gravities:
                self._gravities = list(gravities)
                self._changes.append((time_s, conditions))
        for event in filter(can_alarm, output.events):
            self._events[event.key] = self._events.get(event.key, (event,))[0], event

    def moments(self) -> Iterator[tuple[float, list[Condition]]]:
        """Each time at which anything changed, with all the conditions that held from then on."""
        changes = sorted([*self._changes, *self._event_changes()], key=itemgetter(0))
        rules, signal_conditions = AlarmRules(AlarmLimits()), list[Condition]()
        for time_s, group in groupby(changes, itemgetter(0)):
            events = []
            for _, change in group:
                if isinstance(change, Event):
                    events.append(change)
                elif change is not None:
                    signal_conditions = change
            for step in (events, []):  # the second ends what held for a step only
                rules.findings.observe(step, time_s)
                yield time_s, rules.with_findings(signal_conditions)

    def close(self) -> list[RaisedAlarm]:
        """The alarms by start. What the last second of signal raises is given at its end."""
        log: list[AlarmLogEntry] = []
        machine, end_s = AlarmMachine(AlarmLimits(), log.append), self._time_s
        for time_s, conditions in self.moments():
            machine.update(conditions, time_s, time_s)
            end_s = max(end_s, time_s)
        machine.stop(end_s)
        alarms = []
        for alarm in _rows(log):
            start_s = min(alarm.start_s + _LAG_S, self._time_s)
            alarms.append(replace(alarm, start_s=start_s, end_s=max(alarm.end_s, start_s)))
        return sorted(alarms, key=lambda alarm: (alarm.start_s, alarm.kind))

    def _event_changes(self) -> Iterator[_Change]:
        for first, last in sorted(self._events.values(), key=lambda pair: pair[0].start_s):
            start_s = float(first.details.get("sustained_s", first.detected_s))
            yield start_s, first
            if last.end_s is not None:
                end_s = max(last.end_s, start_s)
                yield end_s, last
                if last.details.get("converted") and end_s + AF_END_DELAY_S <= self._time_s:
                    yield end_s + AF_END_DELAY_S, None


def _rows(log: list[AlarmLogEntry]) -> list[RaisedAlarm]:
    """An alarm that worsens while it sounds is a new row only if its priority rises."""
    rows: list[RaisedAlarm] = []
    latest: dict[AlarmKind, int] = {}
    lasting: dict[AlarmKind, Priority] = {}
    for entry in log:
        kind, time_s = entry.kind, entry.time_s
        if kind is None or entry.priority is None:
            continue
        if kind in lasting and (
            entry.action is AlarmAction.ENDED or lasting[kind] == rows[latest[kind]].priority
        ):
            rows[latest[kind]] = replace(rows[latest[kind]], end_s=time_s)
        if entry.action is AlarmAction.RAISED and entry.priority > lasting.get(kind, 0):
            latest[kind] = len(rows)
            rows.append(RaisedAlarm(kind, entry.priority, time_s, time_s, entry.text))
        lasting[kind] = max(entry.priority, lasting.get(kind, entry.priority))
        if entry.action is AlarmAction.ENDED:
            del lasting[kind]
    return rows
