"""From conditions to alarms: latching, acknowledgement, the sound pause and the log."""

import math
from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import replace

from vcgcore.alarms.rules import ALARMS, Condition
from vcgcore.alarms.types import (
    SOUND_PAUSE_S,
    Alarm,
    AlarmAction,
    AlarmKind,
    AlarmLimits,
    AlarmLogEntry,
    AlarmState,
    Priority,
)

REMINDER_S = 120.0
# While one of these lasts the patient may be dying or unwatched, so acknowledging wears off.
_REMINDED = (
    AlarmKind.VENTRICULAR_FIBRILLATION,
    AlarmKind.NO_BEATS,
    AlarmKind.VENTRICULAR_TACHYCARDIA,
    AlarmKind.SIGNAL_LOSS,
    AlarmKind.ANALYSIS_FAILURE,
    AlarmKind.RHYTHM_UNREADABLE,
    AlarmKind.MONITOR_FAILURE,
    AlarmKind.WINDOW_FAILURE,
    AlarmKind.WARD_LINK_LOST,
)
_ORDER = list(AlarmKind)


def _at(where: str) -> str:
    return f" at {where}" if where else ""


class AlarmMachine:
    """One patient's alarms. `time_s` is signal time, for the log; `clock_s` is any steady clock."""

    def __init__(self, limits: AlarmLimits, log: Callable[[AlarmLogEntry], None]) -> None:
        self._limits = limits
        self._write = log
        self._alarms: dict[AlarmKind, Alarm] = {}
        self._identities: dict[AlarmKind, Hashable] = {}
        self._acknowledged_at: dict[AlarmKind, float] = {}
        self._pause_ends_at: float | None = None

    def update(self, conditions: Iterable[Condition], time_s: float, clock_s: float) -> None:
        """`conditions` are all that hold now."""
        holding = {condition.kind: condition for condition in conditions}
        for alarm in list(self._alarms.values()):
            if alarm.active and alarm.kind not in holding:
                self._end(alarm, time_s)
        for condition in holding.values():
            self._hold(condition, time_s, clock_s)
        if self._pause_ends_at is not None and clock_s >= self._pause_ends_at:
            self._end_pause(time_s, "The sound pause ran out.")

    def restore(self, log: Iterable[AlarmLogEntry]) -> None:
        """After a crash: latch what was raised and never acknowledged."""
        unseen: dict[AlarmKind, AlarmLogEntry] = {}
        for entry in log:
            if entry.kind and entry.action is AlarmAction.RAISED:
                unseen[entry.kind] = entry
            elif entry.kind and entry.action is AlarmAction.ACKNOWLEDGED:
                unseen.pop(entry.kind, None)
        for kind, entry in unseen.items():
            priority, title = ALARMS[kind]
            alarm = Alarm(
                kind=kind,
                priority=entry.priority or priority,
                title=title,
                text=entry.text.removeprefix(f"{title}: "),
                since_s=entry.time_s,
                active=False,
            )
            if self._latches(alarm):
                self._alarms[kind] = alarm

    def stop(self, time_s: float) -> None:
        """Nothing is watched any longer. The log must not claim that the conditions are over."""
        for alarm in [alarm for alarm in self._alarms.values() if alarm.active]:
            self._end(alarm, time_s, "Monitoring ended during the alarm")

    def state(self, clock_s: float) -> AlarmState:
        alarms = sorted(
            self._alarms.values(),
            key=lambda a: (a.acknowledged, -a.priority, not a.active, _ORDER.index(a.kind)),
        )
        left_s = 0 if self._pause_ends_at is None else math.ceil(self._pause_ends_at - clock_s)
        waiting = [alarm.priority for alarm in alarms if not alarm.acknowledged]
        sounding = max(waiting) if waiting and left_s <= 0 else None
        return AlarmState(tuple(alarms), sounding, max(0, left_s))

    def acknowledge(
        self, time_s: float, clock_s: float, kinds: Collection[AlarmKind] = _ORDER, where: str = ""
    ) -> None:
        """Silence the present alarms. Those that are over go; the others stay while they last."""
        for alarm in [a for a in self._alarms.values() if not a.acknowledged and a.kind in kinds]:
            text = f"Acknowledged{_at(where)}: {alarm.title}."
            self._log(time_s, AlarmAction.ACKNOWLEDGED, alarm, text)
            if alarm.active:
                self._alarms[alarm.kind] = replace(alarm, acknowledged=True)
                self._acknowledged_at[alarm.kind] = clock_s
            else:
                del self._alarms[alarm.kind]

    def pause_sound(self, time_s: float, clock_s: float, where: str = "") -> None:
        self._pause_ends_at = clock_s + SOUND_PAUSE_S
        text = f"Sound paused for {SOUND_PAUSE_S:.0f} s{_at(where)}."
        self._write(AlarmLogEntry(time_s, AlarmAction.SOUND_PAUSED, text))

    def resume_sound(self, time_s: float, where: str = "") -> None:
        self._end_pause(time_s, f"The sound pause was cancelled{_at(where)}.")

    def _end_pause(self, time_s: float, why: str) -> None:
        if self._pause_ends_at is not None:
            self._pause_ends_at = None
            self._write(AlarmLogEntry(time_s, AlarmAction.SOUND_RESUMED, why))

    def change_limits(self, limits: AlarmLimits, time_s: float) -> None:
        self._limits = limits
        text = (
            f"Heart rate {limits.rate_low_bpm} to {limits.rate_high_bpm} bpm; ST not measurable "
            f"after {limits.st_unmeasurable_s:g} s; latching {'on' if limits.latching else 'off'}."
        )
        self._write(AlarmLogEntry(time_s, AlarmAction.LIMITS_CHANGED, text))

    def _hold(self, condition: Condition, time_s: float, clock_s: float) -> None:
        kind = condition.kind
        priority, title = ALARMS[kind]
        priority = Priority(priority + condition.escalated)
        alarm = self._alarms.get(kind)
        if alarm and alarm.active and self._identities[kind] != condition.identity:
            self._end(alarm, time_s)
            alarm = None
        if alarm is None or not alarm.active or priority > alarm.priority:
            alarm = Alarm(
                kind=kind,
                priority=priority,
                title=title,
                text=condition.text,
                since_s=condition.since_s,
            )
            self._identities[kind] = condition.identity
            text = f"{title}: {condition.text}{condition.aside}"
            self._log(time_s, AlarmAction.RAISED, alarm, text)
            if priority is Priority.HIGH:
                self._end_pause(time_s, "A new high-priority alarm ended the sound pause.")
            elif kind is AlarmKind.WINDOW_FAILURE:  # now no alarm can be seen either
                self._end_pause(time_s, "The screen's failure ended the sound pause.")
        elif (
            alarm.acknowledged
            and kind in _REMINDED
            and clock_s - self._acknowledged_at[kind] >= REMINDER_S
        ):
            alarm = replace(alarm, acknowledged=False)
        self._alarms[kind] = replace(alarm, text=condition.text)

    def _end(self, alarm: Alarm, time_s: float, how: str = "Alarm over") -> None:
        self._log(time_s, AlarmAction.ENDED, alarm, f"{how}: {alarm.title}.")
        if self._latches(alarm) and not alarm.acknowledged:
            self._alarms[alarm.kind] = replace(alarm, active=False)
        else:
            del self._alarms[alarm.kind]

    def _latches(self, alarm: Alarm) -> bool:
        return (
            alarm.priority is Priority.HIGH
            or alarm.kind is AlarmKind.ANALYSIS_FAILURE  # it restarts too soon to be noticed
            or (self._limits.latching and not alarm.kind.technical)
        )

    def _log(self, time_s: float, action: AlarmAction, alarm: Alarm, text: str) -> None:
        self._write(AlarmLogEntry(time_s, action, text, alarm.kind, alarm.priority))
