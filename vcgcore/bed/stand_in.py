"""The window's own alarm and sound, for as long as its bed can give none."""

import threading
import time

from vcgcore.alarms.machine import AlarmMachine
from vcgcore.alarms.rules import Condition, sentence
from vcgcore.alarms.sounder import Sounder
from vcgcore.alarms.types import AlarmKind, AlarmLimits, AlarmState, Priority
from vcgcore.alarms.watchdog import Health

_TEXTS = {
    Health.SILENT: "The monitor does not answer, so the patient is not watched.",
    Health.RESTARTING: "The monitor is restarting. The patient is not watched meanwhile.",
    Health.GIVEN_UP: "The monitor keeps failing. The patient is not watched: use another monitor.",
}


class StandIn:
    def __init__(self) -> None:
        self._machine: AlarmMachine | None = None
        self._sounder: Sounder | None = None
        self._mutex = threading.Lock()

    @property
    def sound_problem(self) -> str:
        return self._sounder.problem if self._sounder else ""

    def fail(self, health: Health, last: AlarmState, cause: str = "") -> None:
        """Call it often. A high alarm that was sounding goes on sounding."""
        given_up = health is Health.GIVEN_UP
        condition = Condition(
            AlarmKind.MONITOR_FAILURE,
            f"{_TEXTS[health]} {sentence(cause)}" if cause else _TEXTS[health],
            since_s=0.0,
            identity=given_up,
            escalated=given_up or last.sounding is Priority.HIGH,
        )
        with self._mutex:
            self._machine = self._machine or AlarmMachine(AlarmLimits(), lambda _: None)
            self._sounder = self._sounder or Sounder()
            self._machine.update([condition], 0.0, time.monotonic())
            self._sounder.follow(self._machine.state(time.monotonic()).sounding)

    def recover(self) -> None:
        with self._mutex:
            self._machine = None
            if self._sounder:
                self._sounder.follow(None)

    def acknowledge(self) -> None:
        with self._mutex:
            if self._machine:
                self._machine.acknowledge(0.0, time.monotonic())

    def alarms_before(self, last: AlarmState) -> AlarmState | None:
        """Its own, and then the last that the bed told of. None while the bed is well."""
        with self._mutex:
            if self._machine is None:
                return None
            own = self._machine.state(time.monotonic())
        return AlarmState((*own.alarms, *last.alarms), own.sounding)

    def close(self) -> None:
        self.recover()
        if self._sounder:
            self._sounder.close()
