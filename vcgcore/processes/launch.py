"""Starts the program's other processes, and keeps them looking like one.

The process that the user started is only a keeper. It lasts while a window or a bed does, so a
terminal, a kiosk session or a service manager does not take a replaced window for the end.
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence

from vcgcore.messages.local_socket import QUIT, Address, Channel, Server
from vcgcore.processes.stopping import stop_signals

BED_COMMAND = "_bed"
_KEEPER = "VCGMON_KEEPER"
_OWN_EXIT_STATUSES = (0, 2)  # a good end, and bad input
_POLL_S = 0.05
_LINGER_S = 0.5  # for a process that was started just before its parent died


def own_command() -> list[str]:
    """Runs `vcgmon` again, also from a bundle, and never a module of the working directory."""
    return [sys.executable, *(() if getattr(sys, "frozen", False) else ("-P", "-m", "vcgmon"))]


def launch(
    arguments: Sequence[str], environment: Mapping[str, str], *, in_console: bool = False
) -> subprocess.Popen[bytes]:
    """Start `vcgmon` with these arguments.

    On Windows it gets a hidden console of its own, so that closing the user's cannot end it. One
    that stays `in_console` can tell the user of bad input.
    """
    command, variables = [*own_command(), *arguments], {**os.environ, **environment}
    if sys.platform == "win32":
        if in_console:
            return subprocess.Popen(command, env=variables, stdout=sys.stdout, stderr=sys.stderr)
        detached = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        return subprocess.Popen(command, env=variables, creationflags=detached)
    return subprocess.Popen(command, env=variables)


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
        with stop_signals(with_console=False) as stop:
            first = launch(arguments, {_KEEPER: address.text}, in_console=True)
            outlived_s = alone_s = 0.0
            while first.poll() is None or members or (_crashed(first) and alone_s < _LINGER_S):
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
    if outlived_s > _LINGER_S or (stop.made and _crashed(first)):
        return 0
    return first.returncode if first.returncode >= 0 else 128 - first.returncode


def _crashed(process: subprocess.Popen[bytes]) -> bool:
    """Whether it was killed or crashed. On Windows the status is then any positive number."""
    return process.returncode not in _OWN_EXIT_STATUSES
