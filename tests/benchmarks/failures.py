"""The real `vcgmon --demo`, whose window and bed are each killed and frozen by signals. Sound is
captured from ALSA's null device. A window is back when it has drawn the patient."""

import os
import signal
import tempfile
import time
from pathlib import Path

from tests.loudspeaker import Loudspeaker
from tests.program import Program

_SETTLE_S = 4.0
# For each process: its name, and the targets for the sound and for its return.
_PARTS = {"window_pid": ("Window", "5 s", "15 s"), "monitor_pid": ("Bed", "3 s", "")}


def _failure(program, speaker, key, number):
    def settled(now):
        return now["window_pid"] and now["phase"] == "running" and not now["alarms"]

    time.sleep(_SETTLE_S)
    pid = program.wait(settled)[key]
    speaker.forget()
    began = time.monotonic()
    os.kill(pid, number)
    while not speaker.heard():
        assert time.monotonic() - began < 30, "nothing sounded"
        time.sleep(0.02)
    sounded_s = time.monotonic() - began
    program.wait(lambda now: settled(now) and now[key] != pid)
    return sounded_s, time.monotonic() - began


def run() -> list[tuple[str, str, str]]:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        speaker = Loudspeaker(Path(folder))
        environment = speaker.environment | {"PULSE_SERVER": f"unix:{os.devnull}"}
        with Program("--demo", "--speed", 1, environment=environment) as program:
            for key, (name, sound_target, back_target) in _PARTS.items():
                for how, number in (("killed", signal.SIGKILL), ("frozen", signal.SIGSTOP)):
                    sounded_s, back_s = _failure(program, speaker, key, number)
                    rows.append((f"{name} {how}: alarm heard", f"{sounded_s:.1f} s", sound_target))
                    rows.append((f"{name} {how}: back", f"{back_s:.1f} s", back_target))
            program.keeper.terminate()
            program.end()
    return rows
