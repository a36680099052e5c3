"""The process that runs BrainFlow, with the read, write and close of a serial port."""

import contextlib
import importlib.util
import os
import queue
import subprocess
import sys
import threading
from pathlib import Path

import serial

from vcgcore.devices.amplifier import Amplifier
from vcgcore.devices.ports import open_port
from vcgcore.errors import DeviceError

_READER = Path(__file__).with_name("brainflow_reader.py")
_CHUNK_BYTES = 4096
_WAITING_CHUNKS = 4096  # beyond these, samples wait in BrainFlow's own buffer
_STOP_S = 0.5


class BrainFlowPort:
    def __init__(self, amplifier: Amplifier) -> None:
        if getattr(sys, "frozen", False):
            raise DeviceError("the bundle has no BrainFlow: install VCG Monitor with pip to use it")
        if importlib.util.find_spec("brainflow") is None:
            raise DeviceError(
                "this amplifier needs BrainFlow; install it in VCG Monitor's folder and "
                'environment with: python -m pip install ".[brainflow]"'
            )
        self._claim = _claim(amplifier)
        self._chunks: queue.Queue[bytes] = queue.Queue(_WAITING_CHUNKS)
        self._process = subprocess.Popen(
            [sys.executable, "-P", _READER],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl+C is for the monitor, which then ends this in order
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._pump = threading.Thread(target=self._collect, name="brainflow", daemon=True)
        self._pump.start()

    def read(self, size: int) -> bytes:
        """Whatever has come, in pieces of no fixed size."""
        ended = not self._pump.is_alive()
        with contextlib.suppress(queue.Empty):
            return self._chunks.get_nowait()
        if self._claim:
            _ = self._claim.in_waiting  # raises after an unplug, which BrainFlow does not report
        if ended:
            raise DeviceError("BrainFlow has stopped: check the board and its cable")
        return b""

    def write(self, data: bytes) -> None:
        assert self._process.stdin
        with contextlib.suppress(BrokenPipeError):  # the next read says so
            self._process.stdin.write(data)

    def close(self) -> None:
        assert self._process.stdin
        self._process.stdin.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_STOP_S)
        self._process.kill()
        self._process.wait()
        while self._pump.is_alive():
            with contextlib.suppress(queue.Empty):
                self._chunks.get(timeout=0.005)
        if self._claim:
            self._claim.close()

    def _collect(self) -> None:
        assert self._process.stdout
        with self._process.stdout as output:
            while chunk := output.read(_CHUNK_BYTES):
                self._chunks.put(chunk)


def _claim(amplifier: Amplifier) -> serial.Serial | None:
    """Lock the port, or say what is wrong with it. BrainFlow does neither."""
    name = amplifier.profile.port
    if amplifier.usual_port or os.path.isfile(name):  # noqa: PTH113 (it never raises)
        return None
    port = open_port(name, amplifier.usual_baud)
    if os.name == "posix":
        return port
    port.close()  # Windows lets only one handle have a port
    return None
