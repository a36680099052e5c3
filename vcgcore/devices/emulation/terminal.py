"""The board's end of a pseudo-terminal, under a name that outlives an unplug. POSIX only."""

import contextlib
import fcntl
import os
import select
import sys
import tempfile
import termios
import tty
from pathlib import Path

from vcgcore.devices.ports import HASTE, HASTY_EMULATOR


class Terminal:
    def __init__(self, baud: int, speed: float = 1.0) -> None:
        prefix = HASTY_EMULATOR if speed >= HASTE else "vcgmon-emulator-"
        self._folder = Path(tempfile.mkdtemp(prefix=prefix))
        self.link = self._folder / "tty"
        self._speed: int | None = getattr(termios, f"B{baud}", None)
        self._master: int | None = None
        self.plug()

    def plug(self) -> None:
        self._master, slave = os.openpty()
        tty.setraw(slave)
        if self._speed is not None:
            attributes = termios.tcgetattr(slave)
            attributes[4:6] = self._speed, self._speed
            termios.tcsetattr(slave, termios.TCSANOW, attributes)
        self.link.symlink_to(os.ttyname(slave))
        os.close(slave)
        os.set_blocking(self._master, False)

    def unplug(self) -> None:
        if self._master is not None:
            # The name goes first: the system may give the terminal's number to someone else.
            self.link.unlink(missing_ok=True)
            os.close(self._master)
            self._master = None

    def close(self) -> None:
        self.unplug()
        with contextlib.suppress(OSError):
            self._folder.rmdir()

    def host_present(self) -> bool:
        if self._master is None:
            return False
        poller = select.poll()
        poller.register(self._master, select.POLLHUP)
        return not poller.poll(0)

    def baud_matches(self) -> bool:
        if self._master is None or self._speed is None:
            return True
        return bool(termios.tcgetattr(self._master)[5] == self._speed)

    def unread_bytes(self) -> int:
        """What has been written and the host has not yet read."""
        try:
            slave = os.open(self.link, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        except OSError:
            return 0
        try:
            select.select([slave], [], [], 0)  # makes the kernel hand over what it still holds
            return int.from_bytes(fcntl.ioctl(slave, termios.FIONREAD, bytes(4)), sys.byteorder)
        finally:
            os.close(slave)

    def read(self) -> bytes:
        with contextlib.suppress(OSError):
            if self._master is not None:
                return os.read(self._master, 4096)
        return b""

    def write(self, data: bytes | bytearray) -> int:
        """Returns how many bytes there was room for."""
        with contextlib.suppress(OSError):
            if self._master is not None:
                return os.write(self._master, data)
        return 0

    def wait_for_room(self, timeout_s: float) -> None:
        if self._master is not None:
            select.select([], [self._master], [], timeout_s)
