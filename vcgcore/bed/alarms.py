"""A session's alarms: the pure rules and state machine behind one lock, with a clock and a log."""

import threading
import time
from collections.abc import Callable, Collection
from dataclasses import replace

from vcgcore.alarms.claims import Equipment
from vcgcore.alarms.conditions import ON_STANDBY, STOPPED, Condition, sentence
from vcgcore.alarms.machine import AlarmMachine, at
from vcgcore.alarms.rules import UNTIMED_TEXT, AlarmRules
from vcgcore.alarms.standby import Homecoming, StandbyTimer, check_duration
from vcgcore.alarms.types import AlarmAction, AlarmKind, AlarmLimits, AlarmLogEntry, AlarmState
from vcgcore.bed.history import History
from vcgcore.errors import SettingsError
from vcgcore.messages.snapshot import LOG_ENTRIES_SHOWN
from vcgcore.results import Output, Status

CONNECT_WITHIN_S = 10.0


class Alarms:
    """They exist before the amplifier is open, so that a bed without one alarms too."""

    def __init__(self, limits: AlarmLimits, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._log: tuple[AlarmLogEntry, ...] = ()
        self._unrecorded: list[AlarmLogEntry] = []
        self._record: Callable[[AlarmLogEntry], None] | None = None
        self._rules = AlarmRules(limits)
        self._machine = AlarmMachine(limits, self._add_to_log)
        self._equipment = Equipment()
        self._held: dict[AlarmKind, Condition] = {}
        self._standby: StandbyTimer | None = None
        self._homecoming: Homecoming | None = None
        self._amplifier_due_at = clock() + CONNECT_WITHIN_S
        self._ended = False
        self._mutex = threading.Lock()

    def resume(self, past: History, after_failure: bool) -> None:
        """Go on with an interrupted stay: what nobody acknowledged sounds again."""
        time_s = past.n_samples / past.info.rate_hz if past.info else 0.0
        with self._mutex:
            self._log, self._unrecorded = past.alarm_log[-LOG_ENTRIES_SHOWN:], []
            self._rules = AlarmRules(past.limits, past.events)
            self._machine = AlarmMachine(past.limits, self._add_to_log)
            self._machine.restore(past.alarm_log)
            self._equipment = Equipment(time_s=time_s)
            if past.standbys and (last := past.standbys[-1]).end_s is None:
                left_s = last.due_s - time_s - max(0.0, time.time() - past.written_at)
                self._standby = StandbyTimer(last.place, left_s, last.start_s, self._clock())
                self._rules.claims.withdraw()
            if after_failure:  # the window sounded for that, and could not log it
                text = "It stopped, and was restarted on the same recording."
                failure = Condition(AlarmKind.MONITOR_FAILURE, text, time_s)
                self._machine.update([failure], time_s, self._clock())
            self._update(time_s)

    def await_amplifier(self, problem: str) -> None:
        """Call it often until the amplifier is open. `problem` is why opening it failed."""
        with self._mutex:
            if self._record is None and (problem or self._clock() >= self._amplifier_due_at):
                problem = problem or "the amplifier has not started yet"
                self._equipment = replace(self._equipment, signal_problem=problem)
            self._update(self._equipment.time_s)

    def begin(self, record: Callable[[AlarmLogEntry], None]) -> None:
        """The stream has begun, and `record` keeps the log: first the entries made so far."""
        with self._mutex:
            self._record = record
            while self._unrecorded:
                record(self._unrecorded.pop(0))

    def state_and_log(self) -> tuple[AlarmState, tuple[AlarmLogEntry, ...]]:
        """Both are of one moment, so an alarm that is only in the log is over."""
        with self._mutex:
            now = self._clock()
            standby = self._standby.shown(now) if self._standby else None
            return replace(self._machine.state(now), standby=standby), self._log

    def observe(self, status: Status, output: Output, time_s: float) -> None:
        """Call it after every step of the engine, so that the speed of a replay hides nothing."""
        with self._mutex:
            for earlier in output.statuses[:-1]:
                self._rules.observe(earlier, Output())
                self._update(time_s)
            self._rules.observe(status, output)
            self._update(time_s)

    def supervise(self, equipment: Equipment) -> None:
        with self._mutex:
            if equipment.rate_problem and not self._equipment.rate_problem:
                self._machine.withdraw_figures(UNTIMED_TEXT)
            self._equipment = equipment
            self._update(equipment.time_s)

    def hold(self, kind: AlarmKind, text: str) -> None:
        """Hold an alarm about the window or a link, until the text is empty."""
        with self._mutex:
            held, time_s = self._held.pop(kind, None), self._equipment.time_s
            if text and (not self._ended or kind is AlarmKind.WINDOW_FAILURE):
                since_s = held.since_s if held else time_s
                self._held[kind] = Condition(kind, sentence(text), since_s)
            if self._held.get(kind) != held:
                self._update(time_s)

    def conclude(self, output: Output, time_s: float) -> None:
        """Take the engine's last output, which closes the open events though they are not over."""
        with self._mutex:
            self._rules.findings.observe(output.events, self._rules.claims.status.time_s)
            self._update(time_s, stopping=True)

    def end(self) -> None:
        """No more signal will come. Latched alarms stay."""
        with self._mutex:
            self._ended, self._standby = True, None
            self._held.clear()
            self._machine.stop(self._equipment.time_s)

    def acknowledge(self, kinds: Collection[AlarmKind], where: str) -> None:
        with self._mutex:
            self._machine.acknowledge(self._equipment.time_s, self._clock(), kinds, where)

    def pause_sound(self, where: str) -> None:
        with self._mutex:
            self._machine.pause_sound(self._equipment.time_s, self._clock(), where)

    def resume_sound(self, where: str) -> None:
        with self._mutex:
            self._machine.resume_sound(self._equipment.time_s, where)

    def change_limits(self, limits: AlarmLimits) -> None:
        with self._mutex:
            self._rules.change_limits(limits)
            self._machine.change_limits(limits, self._equipment.time_s)

    def begin_standby(self, place: str, duration_s: float, where: str) -> None:
        """Begin a standby, or give the present one a new length. Raises SettingsError."""
        check_duration(duration_s)
        with self._mutex:
            if self._ended:
                raise SettingsError("monitoring has ended")
            time_s = self._equipment.time_s
            self._standby = standby = StandbyTimer(place, duration_s, time_s, self._clock())
            away = f": {standby.place}" if standby.place else ""
            text = f"Standby for {duration_s / 60:g} min, set{at(where)}{away}."
            self._add_to_log(AlarmLogEntry(time_s, AlarmAction.STANDBY_BEGAN, text))
            self._update(time_s)

    def end_standby(self, where: str) -> None:
        with self._mutex:
            if self._standby:
                self._leave_standby(self._equipment.time_s, f"Standby ended{at(where)}.")
                self._update(self._equipment.time_s)

    def _leave_standby(self, time_s: float, text: str) -> None:
        self._standby = None
        self._add_to_log(AlarmLogEntry(time_s, AlarmAction.STANDBY_ENDED, text))

    def _update(self, time_s: float, stopping: bool = False) -> None:
        now, claims = self._clock(), self._rules.claims
        conditions = [] if self._ended else self._rules.conditions(self._equipment)
        if self._standby and (reason := self._standby.reason_to_end(claims, now)):
            self._leave_standby(time_s, f"Standby ended by itself: {reason}.")
        holding = {condition.kind for condition in conditions}
        if self._standby:
            if claims.is_blind:
                self._homecoming = Homecoming(conditions, claims)
            conditions = self._standby.excuse(conditions, claims, now)
        if self._homecoming:
            conditions = self._homecoming.excuse(conditions, claims)

        def ending(kind: AlarmKind) -> str:
            if kind in holding:
                return ON_STANDBY
            return STOPPED if stopping else self._rules.ending(kind)

        self._machine.update((*conditions, *self._held.values()), time_s, now, ending)

    def _add_to_log(self, entry: AlarmLogEntry) -> None:
        if self._log:  # the worker's time is behind that of the newest sample
            entry = replace(entry, time_s=max(entry.time_s, self._log[-1].time_s))
        self._log = (*self._log[1 - LOG_ENTRIES_SHOWN :], entry)
        (self._record or self._unrecorded.append)(entry)
