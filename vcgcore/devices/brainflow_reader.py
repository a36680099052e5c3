"""BrainFlow as a program of its own: requests on stdin, replies and then samples on stdout.

Its native code blocks for seconds, and could crash. Here that costs a gap, and not the monitor.
A request is a JSON list: a method of `Reader` and its arguments. A reply is `vcgmon STATE TEXT`.
The program ends when stdin does.
"""

import json
import os
import sys
import threading
from importlib import import_module
from typing import Any

import numpy as np

_POLL_S = 0.01
_BUFFER_SAMPLES = 2**15


def _write(text: str) -> None:
    sys.stdout.buffer.write(text.encode("ascii", "replace"))
    sys.stdout.buffer.flush()


class Reader:
    def __init__(self) -> None:
        self._board: Any = None
        self._rows: list[int] = []
        self._per_count = 1.0

    def open(self, name: str, port: str, playback: bool = False) -> None:
        library = import_module("brainflow.board_shim")
        library.BoardShim.disable_board_logger()
        if name not in library.BoardIds.__members__:
            raise ImportError("it is too old for this board: pip install --upgrade brainflow")
        board_id, settings = library.BoardIds[name].value, library.BrainFlowInputParams()
        if playback:
            settings.file, settings.master_board = port, board_id
            board_id = library.BoardIds.PLAYBACK_FILE_BOARD.value
        else:
            settings.serial_port = port
        self._board = library.BoardShim(board_id, settings)
        self._board.prepare_session()

    def play(self, name: str, file: str) -> None:
        self.open(name, file, playback=True)
        self.configure("loopback_true")

    def configure(self, commands: str) -> str:
        return str(self._board.config_board(commands))

    def start(self, n_channels: int, per_count: float) -> None:
        layout = self._board.get_board_descr(self._board.get_board_id())
        self._rows = [layout["package_num_channel"], *layout["ecg_channels"][:n_channels]]
        self._per_count = per_count
        self._board.start_stream(_BUFFER_SAMPLES)

    def send(self) -> None:
        """One line a sample, until stdin ends: the packet's number, then the counts."""
        listener = threading.Thread(target=os.read, args=(sys.stdin.fileno(), 1), daemon=True)
        listener.start()
        line = " ".join(["%.0f"] * len(self._rows)) + "\n"
        while listener.is_alive():
            samples = self._board.get_board_data()[self._rows].T
            samples[:, 1:] /= self._per_count
            _write(line * len(samples) % tuple(np.ravel(samples)))
            listener.join(_POLL_S)

    def close(self) -> None:
        if self._board is not None and self._board.is_prepared():
            self._board.release_session()


def main() -> None:
    reader = Reader()
    try:
        for line in sys.stdin.buffer:
            method, *arguments = json.loads(line)
            try:
                state, text = "ok", getattr(reader, method)(*arguments) or ""
            except Exception as error:
                # BrainFlow's own errors begin with their name, as in BOARD_NOT_READY_ERROR:7.
                named = hasattr(error, "exit_code")
                state, text = str(error).partition(":")[0] if named else "unusable", str(error)
            _write(f"vcgmon {state} {' '.join(text.split())}\n")
    finally:
        reader.close()


if __name__ == "__main__":
    main()
