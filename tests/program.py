"""The real program in its own processes, seen from outside."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil

from vcgcore.bed.registry import running_beds

VCGMON = [sys.executable, "-m", "vcgmon"]
PATIENCE_S = 120.0


class Program:
    """In a session of its own, by which its processes are known whoever their parent is."""

    def __init__(self, *arguments, environment=None, command=VCGMON):
        self.keeper = subprocess.Popen(
            [*command, *map(str, arguments)],
            env=os.environ | (environment or {}),
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(ProcessLookupError):
            if self.processes():
                os.killpg(self.keeper.pid, signal.SIGKILL)
        self.keeper.wait()
        self.keeper.stderr.close()

    def processes(self):
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error, OSError):
                ours = os.getsid(process.pid) == self.keeper.pid
                if ours and process.status() != psutil.STATUS_ZOMBIE:
                    found.append(process)
        return found

    def status(self):
        """Of its bed; empty while there is none that answers."""
        for pid, status in running_beds().items():
            with suppress(OSError):
                if status and os.getsid(pid) == self.keeper.pid:
                    return status
        return {}

    def wait(self, condition):
        """The first status that meets a condition."""
        deadline = time.monotonic() + PATIENCE_S
        while not ((status := self.status()) and condition(status)):
            assert time.monotonic() < deadline and self.processes(), status
            time.sleep(0.05)
        return status

    def end(self):
        """What it said on stderr, once it has ended well and left nothing behind."""
        said = self.keeper.communicate(timeout=PATIENCE_S)[1]
        assert self.keeper.returncode == 0 and "Traceback" not in said, said
        deadline = time.monotonic() + 5
        while left := self.processes():
            assert time.monotonic() < deadline, left
            time.sleep(0.05)
        return said


def kinds(status):
    return [alarm["kind"] for alarm in status["alarms"]]
