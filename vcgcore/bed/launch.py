"""Starts the program's other processes, and keeps them looking like one.

The process that the user started is only a keeper. It lasts while a window or a bed does, so a
terminal, a kiosk session or a service manager does not take a replaced window for the end.
"""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

from vcgcore.messages.local_socket import QUIT, Address, Channel, Server

BED_COMMAND = "_bed"
_KEEPER = "VCGMON_KEEPER"
_POLL_S = 0.05
_LINGER_S = 0.5  # for a process that was started just before its parent died


def own_command() -> list[str]:
    """Runs `vcgmon` again, also from a bundle, and never a module of the working directory."""
    return [sys.executable, *(() if getattr(sys, "frozen", False) else ("-P", "-m", "vcgmon"))]


def launch(arguments: Sequence[str], environment: Mapping[str, str]) -> subprocess.Popen[bytes]:
    return subprocess.Popen([*own_command(), *arguments], env={**os.environ, **environment})


class StopRequest:
    """Unlike an Event it takes no lock, so a signal handler may set it."""

    def __init__(self) -> None:
        self.made = False

    def make(self, *_: object) -> None:
        self.made = True


@contextmanager
def stop_signals() -> Iterator[StopRequest]:
    """By SIGINT, SIGTERM or SIGHUP."""
    stop = StopRequest()
    numbers = [signal.SIGINT, signal.SIGTERM]
    # Under nohup, SIGHUP is ignored and must stay so.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    previous = {number: signal.signal(number, stop.make) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def is_kept() -> bool:
    return _KEEPER in os.environ


class Membership:
    """Keeps the keeper alive for as long as this process is, and passes on its request to stop."""

    def __init__(self, stop: Callable[[], None]) -> None:
        self.keeper_died = False
        self._stop = stop
        self._address = Address.from_text(os.environ[_KEEPER]) if is_kept() else None
        if self._address:
            try:
                Channel(self._receive).connect(self._address)
            except OSError:
                self._receive(None)

    def _receive(self, data: bytes | None) -> None:
        if data == QUIT:
            self._stop()
        elif data is None and self._address:
            self.keeper_died = True
            self._address.remove()


def keep(arguments: Sequence[str]) -> int:
    """Run a command, and wait for it and for all that take its place. Returns the exit status."""
    members: set[Channel] = set()

    def welcome() -> Channel:
        channel = Channel(lambda data: members.discard(channel) if data is None else None)
        members.add(channel)
        return channel

    address = Address.new()
    server = Server(address, welcome)
    try:
        with stop_signals() as stop:
            first = launch(arguments, {_KEEPER: address.text})
            outlived_s = alone_s = 0.0
            while first.poll() is None or members or (first.returncode < 0 and alone_s < _LINGER_S):
                time.sleep(_POLL_S)
                if first.returncode is not None:
                    outlived_s += _POLL_S * bool(members)
                    alone_s = 0.0 if members else alone_s + _POLL_S
                if stop.made:
                    for member in tuple(members):
                        member.send(QUIT)
    finally:
        server.close()
        address.remove()
    if outlived_s > _LINGER_S or (stop.made and first.returncode < 0):
        return 0
    return first.returncode if first.returncode >= 0 else 128 - first.returncode


def ignore_suspension() -> None:
    """Ctrl+Z in the terminal must not stop the monitoring."""
    with suppress(AttributeError):
        signal.signal(signal.SIGTSTP, signal.SIG_IGN)
