"""An engine for long files, whose beat stage runs in a process of its own.

The two processes work on neighbouring blocks, so outputs come up to two calls late.
Nothing else differs.
"""

import gc
import os
import pickle
import signal
import subprocess
import sys
import traceback
import weakref
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import IO, Any

from vcgcore.engine.beat_stage import BeatStage, Beginning, Found, Piece, Stage
from vcgcore.engine.streaming import Engine, spare_the_allocator
from vcgcore.errors import VcgError
from vcgcore.results import Status

WORTH_A_PROCESS_S = 1500.0  # of signal
_UNDER_WAY = 2  # pieces that the other process has in hand while this one builds trends


def engine_type_for(duration_s: float) -> type[Engine]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    can_start_python = not getattr(sys, "frozen", False)
    helps = duration_s >= WORTH_A_PROCESS_S and (cores or 1) > 1
    return TwoCoreEngine if helps and can_start_python else Engine


class TwoCoreEngine(Engine):
    def _new_stage(self, beginning: Beginning) -> Stage:
        return _RemoteStage(beginning)


class _RemoteStage:
    """The process ends with its input, so it cannot outlive this one."""

    def __init__(self, beginning: Beginning) -> None:
        self.status = Status()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            pipesize=2**20,
            start_new_session=True,  # Ctrl-C is for the parent
        )
        self._stop = weakref.finalize(self, _stop, self._process)
        self._beginning: Beginning | None = beginning
        self._n_unanswered = 0

    def push(self, piece: Piece) -> Found:
        requests, answers = self._process.stdin, self._process.stdout
        assert requests and answers
        parts = []
        try:
            if self._beginning:
                _send(self._beginning, requests)
                self._beginning = None
            _send(piece, requests)
            self._n_unanswered += 1
            while self._n_unanswered > (_UNDER_WAY if piece.end_s is None else 0):
                found, self.status = pickle.load(answers)
                parts.append(found)
                self._n_unanswered -= 1
        except (EOFError, OSError, pickle.UnpicklingError) as error:
            self._stop()
            raise VcgError("the analysis's second process ended before its work did") from error
        if piece.end_s is not None:
            self._stop()
        return Found.joined(parts)


def collect_seldom() -> None:
    """For a process that only analyses: it makes many short-lived objects, and hardly a cycle."""
    gc.set_threshold(50_000)


def _stop(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), process:  # closes the pipes
        process.kill()
    process.wait()


def _send(message: Any, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def _serve(requests: IO[bytes], answers: IO[bytes]) -> None:
    spare_the_allocator()
    stage = BeatStage(pickle.load(requests))
    collect_seldom()
    # Threads tend the pipes, so that neither process waits for the other while it has work.
    sys.setswitchinterval(1e-4)  # a piece takes many reads, and each waits this long for its turn
    reader, writer = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
    coming = deque(reader.submit(pickle.load, requests) for _ in range(_UNDER_WAY))
    while True:
        piece = coming.popleft().result()
        coming.append(reader.submit(pickle.load, requests))
        answer = pickle.dumps((stage.push(piece), stage.status), pickle.HIGHEST_PROTOCOL)
        writer.submit(answers.write, answer)
        writer.submit(answers.flush)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        with suppress(EOFError, OSError, pickle.UnpicklingError):  # the parent has gone
            _serve(sys.stdin.buffer, sys.stdout.buffer)
    except Exception:
        traceback.print_exc()
    os._exit(0)  # without flushing into a broken pipe, or waiting for a thread that reads
