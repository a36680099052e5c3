"""Bytes between two processes of one user: a Unix socket in a private folder, or a named pipe.

Each end proves that it knows a secret before anything else is read. Nothing here waits for the
other process, but `connect`.
"""

import json
import logging
import os
import secrets
import socket
import sys
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import astuple, dataclass
from multiprocessing import AuthenticationError
from multiprocessing.connection import Client, Listener, answer_challenge, deliver_challenge
from pathlib import Path
from typing import Any, Self

LARGEST_MESSAGE_BYTES = 2**21
QUIT = b"quit"  # the whole program is to end
_MOST_WAITING_BYTES = 2**22
_LONGEST_FOLDER = 70  # a socket's path has about 100 bytes
_PREFIX = "vcgmon-"

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Address:
    """Keep it where only the user can read it."""

    label: str
    name: str
    secret: str

    @classmethod
    def new(cls) -> Self:
        label = f"{_PREFIX}{secrets.token_hex(6)}"
        return cls(label, _name_for(label), secrets.token_hex(32))

    @property
    def text(self) -> str:
        return json.dumps(astuple(self))

    @classmethod
    def from_text(cls, text: str) -> Self:
        return cls(*json.loads(text))

    @property
    def file(self) -> Path | None:
        return Path(self.name) if self.name.startswith("/") else None

    def remove(self) -> None:
        if self.file:
            with suppress(OSError):
                self.file.unlink(missing_ok=True)
                self.file.parent.rmdir()


def _name_for(label: str) -> str:
    if sys.platform == "win32":
        return rf"\\.\pipe\{label}"
    # The runtime folder is in memory, and nothing clears it while the user is logged in.
    for parent in (os.environ.get("XDG_RUNTIME_DIR"), os.environ.get("TMPDIR"), "/tmp", "/dev/shm"):
        if parent and parent.startswith("/") and len(os.fsencode(parent)) < _LONGEST_FOLDER:
            with suppress(OSError):
                Path(parent, label).mkdir(mode=0o700)
                return str(Path(parent, label, "socket"))
    raise OSError("no folder for a local socket can be made in /tmp")


class Channel:
    """`receive` gets each message on the channel's own thread, and None at the end.

    While the other end does not read, the oldest of what waits for it is dropped.
    """

    def __init__(self, receive: Callable[[bytes | None], None]) -> None:
        self._receive = receive
        self._waiting: deque[bytes] = deque()
        self._waiting_bytes = 0
        self._closing = False
        self._change = threading.Condition()
        self._ended = threading.Event()

    def connect(self, address: Address) -> None:
        """Raises OSError if nobody listens."""
        self.adopt(Client(address.name), address, (answer_challenge, deliver_challenge))

    def adopt(self, connection: Any, address: Address, proofs: tuple[Any, Any]) -> None:
        arguments = connection, address.secret.encode(), proofs
        threading.Thread(target=self._read, args=arguments, name="socket", daemon=True).start()

    def send(self, data: bytes) -> None:
        with self._change:
            self._waiting.append(data)
            self._waiting_bytes += len(data)
            while self._waiting_bytes > _MOST_WAITING_BYTES:
                self._waiting_bytes -= len(self._waiting.popleft())
            self._change.notify()

    def close(self, wait_s: float = 0.0) -> None:
        """After what waits has been sent."""
        with self._change:
            self._closing = True
            self._change.notify()
        self._ended.wait(wait_s)

    def _read(self, connection: Any, secret: bytes, proofs: tuple[Any, Any]) -> None:
        writer = threading.Thread(target=self._write, args=(connection,), daemon=True)
        try:
            with suppress(OSError, EOFError, AuthenticationError, AssertionError):
                for proof in proofs:
                    proof(connection, secret)
                writer.start()
                while data := connection.recv_bytes(LARGEST_MESSAGE_BYTES):
                    self._receive(data)
        finally:
            self.close()
            self._receive(None)
            if writer.ident:
                writer.join()
            connection.close()
            self._ended.set()

    def _write(self, connection: Any) -> None:
        with suppress(OSError):
            while True:
                with self._change:
                    self._change.wait_for(lambda: self._waiting or self._closing)
                    data = self._waiting.popleft() if self._waiting else b""
                    self._waiting_bytes -= len(data)
                connection.send_bytes(data)  # an empty message ends both directions
                if not data:
                    return


class Server:
    """`welcome` makes a Channel for each process that connects."""

    def __init__(self, address: Address, welcome: Callable[[], Channel]) -> None:
        self._address = address
        self._welcome = welcome
        self._closed = False
        if address.file:
            address.file.parent.mkdir(mode=0o700, exist_ok=True)  # old folders in /tmp get cleared
            address.file.unlink(missing_ok=True)  # of a process that was killed
        self._listener = Listener(address.name, backlog=socket.SOMAXCONN)
        threading.Thread(target=self._accept, name="listener", daemon=True).start()

    def close(self) -> None:
        self._closed = True
        with suppress(OSError):
            Client(self._address.name).close()  # wakes the thread
        with suppress(OSError):
            self._listener.close()

    def _accept(self) -> None:
        while not self._closed:
            try:
                connection = self._listener.accept()
                if self._closed:
                    connection.close()
                else:
                    proofs = deliver_challenge, answer_challenge
                    self._welcome().adopt(connection, self._address, proofs)
            except OSError:
                continue
            except Exception as error:  # the next caller must still get through
                _log.error("a connection was not taken", exc_info=error)
