"""The one protocol between a window and its service, which is a bed or a station's sentinel.

The service listens on a local socket and the window connects to it. Each sends a pulse that bears
its process number, and each kills and replaces the other when the pulses stop. Everything else on
the socket is an encoded message, which is passed on unread.
"""

import logging
import math
import os
import threading
import time
from collections.abc import Callable

from vcgcore.messages.local_socket import QUIT, Address, Channel, Server
from vcgcore.processes.watchdog import Health, Launch, Watchdog

WINDOW_SILENT_AFTER_S = 2.7
WINDOW_KILLED_AFTER_S = 6.0
SERVICE_SILENT_AFTER_S = 2.0
SERVICE_KILLED_AFTER_S = 5.0
_WINDOW_RETRY_S = 60.0
_WINDOW_ENDS_WITHIN_S = 5.0
_POLL_S = 0.1
_PULSE_EVERY_S = 0.25
_FRAME_WITHIN_S = 0.7
_PULSE, _PULSE_UNREADY = b"ready ", b"unready "  # each is followed by the process number
_TAKEN = b"taken"  # the service has another window
_GREETING = b"{"  # how the service's status begins, which only `vcgmon status` reads

_log = logging.getLogger(__name__)


class _End:
    """What the two ends have in common. `receive` is called on the socket's thread."""

    def __init__(self, watchdog: Watchdog, receive: Callable[[bytes], None]) -> None:
        self.watchdog = watchdog
        self.told_to_quit = False
        self.welcome: Callable[[], None] = lambda: None  # called for each new window
        self._receive = receive
        self._own_pid = os.getpid()
        self._channel: Channel | None = None
        self._pids: dict[Channel, int] = {}
        self._turned_away = False
        self._pulse_due = -math.inf

    def send(self, data: bytes) -> None:
        """Send a message to the other process. It is dropped while there is none."""
        if channel := self._channel:
            channel.send(data)

    def pulse(self, *, ready: bool = True) -> None:
        """Show that this process does its work. It is not `ready` until it shows the patient."""
        if self._channel and (now := time.monotonic()) >= self._pulse_due:
            self._pulse_due = now + _PULSE_EVERY_S
            self.send(b"%s%d" % (_PULSE if ready else _PULSE_UNREADY, self._own_pid))

    def _new_channel(self) -> Channel:
        channel = Channel(lambda data: self._hear(channel, data))
        return channel

    def _hear(self, channel: Channel, data: bytes | None) -> None:
        if data is None:
            if channel is self._channel:
                self._channel = None
            if pid := self._pids.pop(channel, None):
                self.watchdog.gone(pid)
        elif data.startswith((_PULSE, _PULSE_UNREADY)):
            self._hear_pulse(channel, int(data.split()[1]), data.startswith(_PULSE))
        elif channel is not self._channel or data.startswith(_GREETING):
            return
        elif data in (QUIT, _TAKEN):
            self._turned_away |= data == _TAKEN
            self.told_to_quit = True
        else:
            try:
                self._receive(data)
            except Exception as error:  # the channel must outlive one bad message
                _log.error("a message was refused", exc_info=error)

    def _hear_pulse(self, channel: Channel, pid: int, ready: bool) -> None:
        if not self.watchdog.heard(pid, ready=ready):
            channel.send(_TAKEN)
            return
        self._pids[channel] = pid
        if channel is not self._channel:
            self._channel = channel
            self.welcome()


class ServiceEnd(_End):
    """The end in the process without Qt. Call `watchdog.check` and `pulse` several times a second.

    A window that is not `killable` is only alarmed about.
    """

    def __init__(
        self, launch_window: Launch, receive: Callable[[bytes], None], *, killable: bool = True
    ) -> None:
        kill_after_s = WINDOW_KILLED_AFTER_S if killable else math.inf
        watchdog = Watchdog(launch_window, WINDOW_SILENT_AFTER_S, kill_after_s, _WINDOW_RETRY_S)
        super().__init__(watchdog, receive)
        self._killable = killable

    def listen(self, address: Address, status: Callable[[], bytes] = lambda: b"{}") -> None:
        """Open the socket. Whoever connects is first sent `status`, a JSON object."""

        def greet() -> Channel:
            channel = self._new_channel()
            channel.send(status())
            return channel

        self._server = Server(address, greet)

    def dismiss_window(self, has_left: Callable[[], object] = lambda: False) -> None:
        """Tell the window to quit and wait for that. One that is frozen is killed."""
        deadline = time.monotonic() + _WINDOW_ENDS_WITHIN_S
        while not (self.watchdog.ended or self.told_to_quit or has_left()):
            if time.monotonic() > deadline:
                if self._killable:
                    self.watchdog.release(0.0)
                return
            self.send(QUIT)
            time.sleep(_POLL_S / 4)

    def close(self) -> None:
        self._server.close()
        if channel := self._channel:
            channel.close(wait_s=1.0)


class WindowEnd(_End):
    """The end in the window. The thread that draws calls `vouch` at every frame.

    A thread of its own connects, pulses and calls `supervise` with the service's health, so an
    alarm about the service sounds even while the window is busy.
    """

    def __init__(
        self,
        address: Address,
        launch_service: Launch,
        receive: Callable[[bytes], None],
        supervise: Callable[[Health], None],
        retry_s: float | None = None,
    ) -> None:
        watchdog = Watchdog(launch_service, SERVICE_SILENT_AFTER_S, SERVICE_KILLED_AFTER_S, retry_s)
        super().__init__(watchdog, receive)
        self.ready = True  # false while the window does not show its patient yet
        self._address = address
        self._supervise = supervise
        self._vouched_until = time.monotonic() + _FRAME_WITHIN_S
        self._leaving = threading.Event()
        self._thread = threading.Thread(target=self._run, name="service watch", daemon=True)

    def start(self) -> None:
        """Join the service if it is running, and else launch it."""
        if not self._connect() and self.watchdog.pid is None:
            self.watchdog.start()
        self._thread.start()

    def vouch(self, for_s: float = _FRAME_WITHIN_S) -> None:
        """Say that the thread that draws is not frozen, and may be busy for so long."""
        self._vouched_until = time.monotonic() + for_s

    def leave(self, farewell: bytes, patience_s: float) -> bool:
        """End the service with `farewell`, and wait. False if it belongs to another window.

        One that is not well is killed, and so is one that is then silent for `patience_s`.
        """
        self._leaving.set()
        self._thread.join()
        if not self._turned_away:
            well = self.watchdog.health is Health.WELL
            while well and not self.watchdog.ended and self.watchdog.quiet_s < patience_s:
                self.send(farewell)
                time.sleep(_POLL_S / 4)
            self.watchdog.release(0.0)
        if channel := self._channel:
            channel.close()
        return not self._turned_away

    def _run(self) -> None:
        while not self._leaving.wait(_POLL_S if self._channel else _POLL_S / 4):
            if not self.told_to_quit:
                if self._channel in self._pids and self.watchdog.pid is None:
                    self._channel = None  # it was killed, and may be too stuck to hang up
                if self._channel is None:
                    self._connect()
                self._supervise(self.watchdog.check())
            elif self.watchdog.quiet_s > SERVICE_SILENT_AFTER_S:  # it should have quit by now
                self._supervise(Health.SILENT)
            if time.monotonic() < self._vouched_until:
                self.pulse(ready=self.ready)

    def _connect(self) -> bool:
        self._channel = channel = self._new_channel()
        self._pulse_due = -math.inf
        self.pulse(ready=self.ready)  # first of all, so that what follows it is taken
        try:
            channel.connect(self._address)
        except OSError:
            self._channel = None
            return False
        return True
