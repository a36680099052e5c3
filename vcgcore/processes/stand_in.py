"""The window's own alarm and sound, for as long as its bed or sentinel can give none."""

import threading
import time
from collections.abc import Mapping
from dataclasses import replace

from vcgcore.alarms.conditions import Condition, sentence
from vcgcore.alarms.machine import AlarmMachine
from vcgcore.alarms.sounder import Sounder
from vcgcore.alarms.types import AlarmKind, AlarmLimits, AlarmState, Priority
from vcgcore.processes.watchdog import Health


class StandIn:
    """`texts` has the alarm's words for each Health that alarms. Any thread may use it."""

    def __init__(self, title: str, texts: Mapping[Health, str]) -> None:
        self._title = title
        self._texts = texts
        self._machine: AlarmMachine | None = None
        self._sounder: Sounder | None = None
        self._mutex = threading.Lock()

    @property
    def sound_problem(self) -> str:
        return self._sounder.problem if self._sounder else ""

    def follow(self, health: Health, last_sounding: Priority | None, cause: str = "") -> None:
        """Call it often. A high alarm that was sounding before the failure goes on as high."""
        with self._mutex:
            if health.alarming:
                given_up = health is Health.GIVEN_UP
                condition = Condition(
                    AlarmKind.MONITOR_FAILURE,
                    f"{self._texts[health]} {cause and sentence(cause)}".strip(),
                    since_s=0.0,
                    identity=given_up,
                    escalated=given_up or last_sounding is Priority.HIGH,
                )
                self._machine = self._machine or AlarmMachine(AlarmLimits(), lambda _: None)
                self._sounder = self._sounder or Sounder()
                self._machine.update([condition], 0.0, time.monotonic())
            else:
                self._machine = None
        if self._sounder:
            self._sounder.follow(state.sounding if (state := self.state()) else None)

    def acknowledge(self) -> None:
        with self._mutex:
            if self._machine:
                self._machine.acknowledge(0.0, time.monotonic())

    def state(self) -> AlarmState | None:
        """Its alarm, or None while the other process is well."""
        with self._mutex:
            if self._machine is None:
                return None
            state = self._machine.state(time.monotonic())
        return replace(state, alarms=tuple(replace(a, title=self._title) for a in state.alarms))

    def close(self) -> None:
        self.follow(Health.WELL, None)
        if self._sounder:
            self._sounder.close()
