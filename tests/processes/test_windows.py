"""What differs on Windows. The rules are tested everywhere, and the real thing only there."""

import os
import subprocess
import sys
import threading

import psutil
import pytest

from tests.bed.rig import wait_for
from vcgcore.bed import plan
from vcgcore.bed.link import BedLink
from vcgcore.bed.registry import running_beds
from vcgcore.messages.snapshot import Phase
from vcgcore.processes import launch
from vcgcore.processes.stopping import StopRequest, hear_console_event
from vcgcore.recording import Recording
from vcgcore.settings import Settings
from vcgmon.cli import main, windowed

CTRL_C, CLOSE, LOGOFF, SHUTDOWN = 0, 2, 5, 6
PORT = os.environ.get("VCGMON_TEST_PORT")

# It starts its replacement and is killed before that one has reached the keeper.
_KILLED_AS_ON_WINDOWS = """
import os, subprocess, sys, time
from vcgcore.processes.launch import Membership
if sys.argv[1] == "first":
    child = subprocess.Popen([sys.executable, __file__, "second", sys.argv[2]], -1, None, -1, -1)
    child.stdout.readline()
    os._exit(15)
print(flush=True)
time.sleep(0.15)
Membership(lambda: None)
time.sleep(1)
open(sys.argv[2], "w").close()
"""


@pytest.mark.parametrize(
    ("event", "with_console", "stops"),
    [
        (CTRL_C, True, False),
        (CLOSE, True, True),
        (CLOSE, False, False),
        (LOGOFF, False, True),
        (SHUTDOWN, False, True),
    ],
)
def test_a_logoff_or_shutdown_stops_it_but_is_no_discharge(event, with_console, stops):
    stop, stopped = StopRequest(), threading.Event()
    stopped.set()
    assert hear_console_event(event, stop, stopped, with_console) == (event != CTRL_C)
    assert (stop.made, stop.by_keyboard) == (stops, False)


def test_the_keeper_outlasts_a_kill_whose_exit_status_is_positive(tmp_path, monkeypatch):
    script, done = tmp_path / "program.py", tmp_path / "done"
    script.write_text(_KILLED_AS_ON_WINDOWS)
    monkeypatch.setattr(launch, "own_command", lambda: [sys.executable, str(script)])
    monkeypatch.setattr(launch, "_LINGER_S", 2.0)
    launch.keep(["first", str(done)])
    assert done.exists()


def test_the_windowed_entry_shows_bad_input_in_a_box(monkeypatch):
    shown = []
    monkeypatch.setattr(sys, "argv", ["vcgmonw", "central"])
    monkeypatch.setattr(windowed, "show", lambda text, failed: shown.append((text, failed)))
    assert windowed.main() == 2
    ((text, failed),) = shown
    assert "--ward KEY" in text and failed


@pytest.mark.skipif(sys.platform != "win32", reason="test_processes.py has it for Linux")
def test_a_bed_has_a_console_of_its_own_and_is_replaced_when_killed(monkeypatch):
    flags, popen = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess,
        "Popen",
        lambda *a, **k: flags.append(k.get("creationflags", 0)) or popen(*a, **k),
    )
    link = BedLink(plan.demo(Settings(), 1))
    try:
        first = wait_for(lambda: (now := link.snapshot()) and now.recording.recorded_s and now)
        psutil.Process(link._bed.watchdog.pid).kill()
        after = wait_for(
            lambda: (now := link.snapshot()).began_s and now.phase is Phase.RUNNING and now
        )
        assert (after.stay, len(running_beds())) == (first.stay, 1)
        assert flags[-1] & subprocess.CREATE_NO_WINDOW
    finally:
        link.close()


@pytest.mark.skipif(not PORT, reason="VCGMON_TEST_PORT names no port with an emulated Cyton")
def test_record_reads_a_real_serial_port(tmp_path):
    out = tmp_path / "live.vcgrec"
    source = ["--amplifier", "cyton", "--port", PORT]
    assert main(["record", *source, "--out", str(out), "--duration", "15"]) == 0
    with Recording(out) as recording:
        assert (recording.duration_s, recording.finished) == (15, True)
        assert 50 < recording.trends().column("heart_rate_bpm")[0] < 100
