"""Watches another process by its signs of life, and replaces it when it dies or hangs."""

import os
import signal
import subprocess
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto

MOST_FAILURES = 5
_FAILURES_WITHIN_S = 300.0
_LONGEST_STEP_S = 0.5  # a longer one means that this process was held up, or the computer slept
_STARTS_WITHIN_S = 40.0
_DIES_WITHIN_S = 2.0  # unless it is stuck in a driver, and then waiting longer would not help

Launch = Callable[[], subprocess.Popen[bytes] | None]


class Health(Enum):
    STARTING = auto()  # for the first time
    WELL = auto()
    SILENT = auto()
    RESTARTING = auto()
    GIVEN_UP = auto()  # it failed MOST_FAILURES times in a short while

    @property
    def alarming(self) -> bool:
        return self not in (Health.STARTING, Health.WELL)


class Watchdog:
    """Call `check` several times a second. Any thread may call the rest.

    `launch` starts a replacement, once the failed process has let go of its port and files.
    Having given up, it tries again every `retry_s`, if that is given.
    """

    def __init__(
        self,
        launch: Launch,
        silent_after_s: float,
        kill_after_s: float,
        retry_s: float | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.pid: int | None = None  # while the process is in touch
        self.health = Health.STARTING
        self._launch = launch
        self._silent_after_s = silent_after_s
        self._kill_after_s = kill_after_s
        self._retry_s = retry_s
        self._clock = clock
        self._checked_at = self._heard_at = clock()
        self._silent_s = 0.0
        self._lost = False
        self._child: subprocess.Popen[bytes] | None = None
        self._unreaped: list[subprocess.Popen[bytes]] = []
        self._killed: int | None = None
        self._dying = False  # it was killed, and its connection has yet to end
        self._launch_is_due = False
        self._failed_at: deque[float] = deque(maxlen=MOST_FAILURES)
        self._mutex = threading.RLock()

    @property
    def failures(self) -> int:
        """How many there were in the last five minutes."""
        return sum(self._clock() - at < _FAILURES_WITHIN_S for at in tuple(self._failed_at))

    @property
    def quiet_s(self) -> float:
        """The time since the last sign of life."""
        return self._clock() - self._heard_at

    def start(self) -> None:
        """Launch the process now: the first, or one more after giving up."""
        with self._mutex:
            self._failed_at.clear()
            if self.health is Health.GIVEN_UP:
                self.health = Health.RESTARTING
            self._replace()

    def heard(self, pid: int, *, ready: bool = True) -> bool:
        """Take a sign of life, and say False if another process has the place.

        A replacement counts as restarting until it is `ready`.
        """
        with self._mutex:
            if pid == self._killed or self.pid not in (None, pid):
                return False
            self.pid, self._silent_s = pid, 0.0
            opening = not ready and self.health in (Health.RESTARTING, Health.GIVEN_UP)
            self.health = Health.RESTARTING if opening else Health.WELL
            self._heard_at, self._launch_is_due = self._clock(), False
            return True

    def gone(self, pid: int) -> None:
        """Its connection has ended."""
        with self._mutex:
            if pid == self._killed:  # Windows soon gives its number to another, such as the next
                self._killed, self._dying = None, False
            if pid == self.pid:
                self.pid, self._lost = None, True

    def condemn(self) -> None:
        """It answers, but is of no use."""
        with self._mutex:
            if self.pid is not None:
                self._fail()

    def check(self) -> Health:
        with self._mutex:
            now = self._clock()
            self._silent_s += min(now - self._checked_at, _LONGEST_STEP_S)
            self._checked_at = now
            if self.pid is not None:
                self._lost = False
                if self._silent_s > self._kill_after_s:
                    self._fail()
                elif self._silent_s > self._silent_after_s and self.health is Health.WELL:
                    self.health = Health.SILENT
            elif self._launch_is_due:
                self._launch_if_clear()
            elif self._lost:
                self._fail()
            elif self.health is Health.GIVEN_UP:
                if self._retry_s is not None and self._silent_s > self._retry_s:
                    self._replace()
            elif self._silent_s > _STARTS_WITHIN_S or (
                self._child and self._child.poll() is not None
            ):
                self._fail()
            return self.health

    def release(self, wait_s: float) -> None:
        """The process should be ending: wait for it so long, and then kill it."""
        deadline = time.monotonic() + wait_s
        while not self.ended and time.monotonic() < deadline:
            time.sleep(0.02)
        with self._mutex:
            self._kill()
        for child in self._unreaped:
            with suppress(subprocess.TimeoutExpired):
                child.wait(1.0)

    @property
    def ended(self) -> bool:
        return self.pid is None and (self._child is None or self._child.poll() is not None)

    def _fail(self) -> None:
        self._failed_at.append(self._clock())
        if self.failures >= MOST_FAILURES:
            self._kill()
            self.health = Health.GIVEN_UP
        else:
            self.health = Health.RESTARTING
            self._replace()

    def _replace(self) -> None:
        self._kill()
        self._launch_is_due = True
        self._launch_if_clear()

    def _launch_if_clear(self) -> None:
        self._unreaped = [child for child in self._unreaped if child.poll() is None]
        if (self._unreaped or self._dying) and self._silent_s < _DIES_WITHIN_S:
            return
        self._launch_is_due = self._dying = False
        try:
            self._child = self._launch()
        except OSError:
            self._lost = True

    def _kill(self) -> None:
        """Only a child, or a process whose connection is open: any other number may be reused."""
        if self.pid is not None:
            with suppress(OSError):
                os.kill(self.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
            self._killed, self._dying = self.pid, True
        if self._child is not None:
            self._child.kill()
            self._unreaped.append(self._child)
        self.pid, self._child, self._silent_s, self._lost = None, None, 0.0, False
