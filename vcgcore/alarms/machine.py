"""Turns conditions into alarms: latching, acknowledgement, time-outs, the sound pause, the log."""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace

from vcgcore.alarms.conditions import OVER, STOPPED, Condition
from vcgcore.alarms.policy import POLICIES, RELAPSE_S, REMINDER_S, switched_off_text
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


def at(where: str) -> str:
    """Completes a log entry with the place where a person gave the command."""
    return f" at {where}" if where else ""


@dataclass
class _Course:
    """The course of one kind of alarm. It is kept after the end, for the time-out."""

    latest: Condition
    baseline: Condition  # as last announced or acknowledged: anything worse sounds again
    unanswered: Condition | None  # the gravest that nobody has acknowledged
    acknowledged_at: float = -math.inf  # by the clock
    ended_s: float | None = None  # None while its condition holds

    @property
    def alarm(self) -> Alarm | None:
        """What is shown, if anything."""
        if self.unanswered is None and self.ended_s is not None:
            return None
        shown = self.unanswered or self.latest
        return Alarm(
            kind=shown.kind,
            priority=shown.priority,
            title=POLICIES[shown.kind].title,
            text=shown.text,
            since_s=shown.since_s,
            active=self.ended_s is None,
            acknowledged=self.unanswered is None,
        )


class AlarmMachine:
    """One patient's alarms. `time_s` is signal time, for the log; `clock_s` is any steady clock."""

    def __init__(self, limits: AlarmLimits, log: Callable[[AlarmLogEntry], None]) -> None:
        self._limits = limits
        self._write = log
        self._courses: dict[AlarmKind, _Course] = {}
        self._pause_ends_at: float | None = None

    def update(
        self,
        conditions: Iterable[Condition],
        time_s: float,
        clock_s: float,
        ending: Callable[[AlarmKind], str] = lambda _: OVER,
    ) -> None:
        """`conditions` are all that hold now. `ending` words the end of any other for the log."""
        holding = {condition.kind: condition for condition in conditions}
        for kind, course in list(self._courses.items()):
            if course.ended_s is None and kind not in holding:
                self._end(course, time_s, ending(kind))
            elif course.ended_s is None and holding[kind].identity != course.latest.identity:
                self._end(course, time_s, OVER)
        for condition in holding.values():
            self._hold(condition, time_s, clock_s)
        if self._pause_ends_at is not None and clock_s >= self._pause_ends_at:
            self._end_pause(time_s, "The sound pause ran out.")

    def restore(self, log: Iterable[AlarmLogEntry]) -> None:
        """Latch again what an earlier run of the monitor sounded and nobody acknowledged."""
        for entry in log:
            if (kind := entry.kind) is None:
                continue
            if entry.action is AlarmAction.ACKNOWLEDGED:
                self._courses.pop(kind, None)
            elif entry.action in (AlarmAction.RAISED, AlarmAction.REMINDED):
                text = entry.text.partition(": ")[2] or entry.text
                escalated = (entry.priority or 0) > POLICIES[kind].priority
                condition = Condition(kind, text, entry.time_s, escalated=escalated)
                if self._latches(condition):
                    unanswered = self._gravest(condition, self._courses.get(kind))
                    self._courses[kind] = _Course(
                        condition, condition, unanswered, ended_s=-math.inf
                    )

    def withdraw_figures(self, text: str) -> None:
        """The figures in the patient's alarms have proved wrong. They stay, with this text."""
        for kind, course in self._courses.items():
            if course.unanswered and not kind.technical:
                course.unanswered = replace(course.unanswered, text=text, severity=-math.inf)

    def stop(self, time_s: float) -> None:
        """Nothing is watched any longer. The log must not claim that the conditions are over."""
        for course in [course for course in self._courses.values() if course.ended_s is None]:
            self._end(course, time_s, STOPPED)

    def state(self, clock_s: float) -> AlarmState:
        shown = filter(None, (course.alarm for course in self._courses.values()))
        alarms = sorted(shown, key=lambda alarm: alarm.urgency)
        left_s = 0 if self._pause_ends_at is None else math.ceil(self._pause_ends_at - clock_s)
        waiting = [alarm.priority for alarm in alarms if not alarm.acknowledged]
        sounding = max(waiting) if waiting and left_s <= 0 else None
        return AlarmState(tuple(alarms), sounding, max(0, left_s))

    def acknowledge(
        self,
        time_s: float,
        clock_s: float,
        kinds: Collection[AlarmKind] = tuple(AlarmKind),
        where: str = "",
    ) -> None:
        """Silence the present alarms. Those that are over go; the others stay while they last."""
        for kind, course in self._courses.items():
            if (seen := course.unanswered) and kind in kinds:
                text = f"Acknowledged{at(where)}: {POLICIES[kind].title}."
                self._log(time_s, AlarmAction.ACKNOWLEDGED, seen, text)
                course.baseline = course.latest if course.ended_s is None else seen
                course.unanswered, course.acknowledged_at = None, clock_s

    def pause_sound(self, time_s: float, clock_s: float, where: str = "") -> None:
        self._pause_ends_at = clock_s + SOUND_PAUSE_S
        text = f"Sound paused for {SOUND_PAUSE_S:.0f} s{at(where)}."
        self._write(AlarmLogEntry(time_s, AlarmAction.SOUND_PAUSED, text))

    def resume_sound(self, time_s: float, where: str = "") -> None:
        self._end_pause(time_s, f"The sound pause was cancelled{at(where)}.")

    def change_limits(self, limits: AlarmLimits, time_s: float) -> None:
        before, self._limits = self._limits, limits
        text = (
            f"Heart rate {limits.rate_low_bpm} to {limits.rate_high_bpm} bpm; ST not measurable "
            f"after {limits.st_unmeasurable_s:g} s; latching {'on' if limits.latching else 'off'}."
        )
        if limits.switched_off or before.switched_off:
            text += f" {switched_off_text(limits) or 'All alarms are on'}."
        self._write(AlarmLogEntry(time_s, AlarmAction.LIMITS_CHANGED, text))

    def _hold(self, condition: Condition, time_s: float, clock_s: float) -> None:
        kind, policy = condition.kind, POLICIES[condition.kind]
        course = self._courses.get(kind)
        if course and course.ended_s is None:
            condition = replace(condition, since_s=course.latest.since_s)
        if course is None or self._is_news(condition, course, time_s):
            self._courses[kind] = _Course(condition, condition, self._gravest(condition, course))
            self._announce(time_s, AlarmAction.RAISED, condition)
            if condition.priority is Priority.HIGH:
                self._end_pause(time_s, "A new high-priority alarm ended the sound pause.")
            elif kind is AlarmKind.WINDOW_FAILURE:  # now no alarm can be seen either
                self._end_pause(time_s, "The screen's failure ended the sound pause.")
            return
        quiet_s, absent_s = clock_s - course.acknowledged_at, 0.0
        if course.ended_s is not None:
            absent_s = time_s - course.ended_s
            self._announce(time_s, AlarmAction.RETURNED, condition)
        course.latest, course.ended_s = condition, None
        # A relapse must sound, but not each dip of a rate that hovers at the extreme limit.
        lapsed = course.unanswered is None and quiet_s >= REMINDER_S
        if condition.priority < course.baseline.priority and (lapsed or absent_s >= RELAPSE_S):
            course.baseline = condition
        if course.unanswered:
            course.unanswered = self._gravest(condition, course)
        elif quiet_s >= policy.reminder_at_s(condition.priority):
            course.baseline = course.unanswered = condition
            self._announce(time_s, AlarmAction.REMINDED, condition)

    def _is_news(self, condition: Condition, course: _Course, time_s: float) -> bool:
        """Whether it must sound anew."""
        time_out_s = POLICIES[condition.kind].time_out_s
        if condition.priority is Priority.HIGH:
            time_out_s = min(time_out_s, RELAPSE_S)
        # The engine's time is behind the amplifier's, so a return can be dated before the end.
        if course.ended_s is not None and max(0.0, time_s - course.ended_s) >= time_out_s:
            return True
        return condition.is_worse_than(course.baseline)

    def _gravest(self, condition: Condition, course: _Course | None) -> Condition:
        """A latching alarm keeps its gravest form until it is acknowledged."""
        earlier = course.unanswered if course else None
        if earlier and self._latches(earlier) and earlier.gravity > condition.gravity:
            return earlier
        return condition

    def _end(self, course: _Course, time_s: float, how: str) -> None:
        kind = course.latest.kind
        self._log(time_s, AlarmAction.ENDED, course.latest, f"{how}: {POLICIES[kind].title}.")
        course.ended_s = time_s
        if course.unanswered and not self._latches(course.unanswered):
            del self._courses[kind]  # nobody knows of it, so its return must sound

    def _end_pause(self, time_s: float, why: str) -> None:
        if self._pause_ends_at is not None:
            self._pause_ends_at = None
            self._write(AlarmLogEntry(time_s, AlarmAction.SOUND_RESUMED, why))

    def _latches(self, condition: Condition) -> bool:
        return (
            condition.priority is Priority.HIGH
            or condition.recurring
            or POLICIES[condition.kind].momentary
            or (self._limits.latching and not condition.kind.technical)
        )

    def _announce(self, time_s: float, action: AlarmAction, condition: Condition) -> None:
        prefix = {AlarmAction.RETURNED: "Repeat, ", AlarmAction.REMINDED: "Reminder, "}.get(
            action, ""
        )
        text = f"{prefix}{POLICIES[condition.kind].title}: {condition.text}{condition.aside}"
        self._log(time_s, action, condition, text)

    def _log(self, time_s: float, action: AlarmAction, condition: Condition, text: str) -> None:
        self._write(AlarmLogEntry(time_s, action, text, condition.kind, condition.priority))
