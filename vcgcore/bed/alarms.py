"""A session's alarms: the pure rules and state machine behind one lock, with a clock and a log."""

import threading
import time
from collections.abc import Callable, Collection
from dataclasses import replace

from vcgcore.alarms.machine import AlarmMachine
from vcgcore.alarms.rules import AlarmRules, Condition, Equipment, sentence
from vcgcore.alarms.types import AlarmKind, AlarmLimits, AlarmLogEntry, AlarmState
from vcgcore.bed.history import History
from vcgcore.messages.snapshot import LOG_ENTRIES_SHOWN
from vcgcore.results import Output, Status


class Alarms:
    def __init__(self, history: History, record: Callable[[AlarmLogEntry], None]) -> None:
        self._log = history.alarm_log[-LOG_ENTRIES_SHOWN:]
        self._record = record
        self._rules = AlarmRules(history.limits, history.events)
        self._machine = AlarmMachine(history.limits, self._add_to_log)
        self._equipment = Equipment()
        self._held: dict[AlarmKind, Condition] = {}
        self._ended = False
        self._mutex = threading.Lock()

    def state_and_log(self) -> tuple[AlarmState, tuple[AlarmLogEntry, ...]]:
        """Of one moment: an alarm that is only in the log is taken to be over."""
        with self._mutex:
            return self._machine.state(time.monotonic()), self._log

    def observe(self, status: Status, output: Output, time_s: float) -> None:
        """After every step of the engine, so that the speed of a replay hides nothing."""
        with self._mutex:
            for earlier in output.statuses[:-1]:
                self._rules.observe(earlier, Output())
                self._update(time_s)
            self._rules.observe(status, output)
            self._update(time_s)

    def supervise(self, equipment: Equipment) -> None:
        with self._mutex:
            self._equipment = equipment
            self._update(self._equipment.time_s)

    def recover(self, failed_s: float, time_s: float) -> None:
        """The last process died. The window sounded for that, and could not log it."""
        with self._mutex:
            self._machine.restore(self._log)
            text = "It stopped, and was restarted on the same recording."
            failure = Condition(AlarmKind.MONITOR_FAILURE, text, failed_s)
            self._machine.update([failure], failed_s, time.monotonic())
            self._machine.update([], time_s, time.monotonic())

    def hold(self, kind: AlarmKind, text: str) -> None:
        """An alarm about the window or a link, until the text is empty."""
        with self._mutex:
            held, time_s = self._held.pop(kind, None), self._equipment.time_s
            if text and (not self._ended or kind is AlarmKind.WINDOW_FAILURE):
                since_s = held.since_s if held else time_s
                self._held[kind] = Condition(kind, sentence(text), since_s)
            if self._held.get(kind) != held:
                self._update(time_s)

    def end(self) -> None:
        """No more signal will come. Latched alarms stay."""
        with self._mutex:
            self._ended = True
            self._held.clear()
            self._machine.stop(self._equipment.time_s)

    def acknowledge(self, kinds: Collection[AlarmKind], where: str) -> None:
        with self._mutex:
            self._machine.acknowledge(self._equipment.time_s, time.monotonic(), kinds, where)

    def pause_sound(self, where: str) -> None:
        with self._mutex:
            self._machine.pause_sound(self._equipment.time_s, time.monotonic(), where)

    def resume_sound(self, where: str) -> None:
        with self._mutex:
            self._machine.resume_sound(self._equipment.time_s, where)

    def change_limits(self, limits: AlarmLimits) -> None:
        with self._mutex:
            self._rules.change_limits(limits)
            self._machine.change_limits(limits, self._equipment.time_s)

    def _update(self, time_s: float) -> None:
        conditions = () if self._ended else self._rules.conditions(self._equipment)
        self._machine.update((*conditions, *self._held.values()), time_s, time.monotonic())

    def _add_to_log(self, entry: AlarmLogEntry) -> None:
        if self._log:  # the worker's time is behind that of the newest sample
            entry = replace(entry, time_s=max(entry.time_s, self._log[-1].time_s))
        self._log = (*self._log[1 - LOG_ENTRIES_SHOWN :], entry)
        self._record(entry)
