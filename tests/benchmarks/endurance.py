"""Accelerated signal through the emulator, pyserial, the engine, the recording, the bed's messages
and the window, with unplugs, corrupt bytes and leads off.

    python -m tests.benchmarks.endurance --hours 72    # takes about an hour
"""

import argparse
import gc
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
import zlib
from dataclasses import dataclass, field
from itertools import cycle
from pathlib import Path
from unittest.mock import patch

import numpy as np
import psutil

from vcgcore.devices.emulation.emulator import Emulator
from vcgcore.devices.emulation.faults import Fault, FaultKind
from vcgcore.devices.port_session import WATCHDOG_S
from vcgcore.devices.profile import Profile
from vcgcore.devices.serial_device import SerialDevice
from vcgcore.recording import Recording
from vcgcore.simulation import demo_patient
from vcgcore.stream import Block

USUAL_HOURS = 1.0
_FAULTS = (
    Fault(FaultKind.CORRUPT),
    Fault(FaultKind.LEAD_OFF, duration_s=25),
    Fault(FaultKind.DROP),
    Fault(FaultKind.UNPLUG, duration_s=1),
    Fault(FaultKind.CORRUPT),
    Fault(FaultKind.POWER_CYCLE, duration_s=1),
    Fault(FaultKind.LEAD_OFF, duration_s=400),
    Fault(FaultKind.SILENCE, duration_s=3),
)
_LEAD_S = 120  # of signal that the emulator may be ahead of the engine
_PATIENCE_S = 120


@dataclass
class Tally:
    """A stream's samples and gaps, whatever its blocks."""

    received: int = 0
    lost: int = 0
    end: int = 0  # of the last samples received
    checksum: int = 0

    def add(self, item):
        if not isinstance(item, Block):
            self.lost += item.n_samples
            return
        off = np.zeros(item.values.shape) if item.off is None else item.off
        position = self.received + self.lost + np.arange(len(item.values))
        # Adding zero turns -0.0 into 0.0, which the recording does not tell apart.
        rows = np.column_stack([position, item.values + 0.0, off])
        self.checksum = zlib.crc32(np.ascontiguousarray(rows, float).data, self.checksum)
        self.received += len(item.values)
        self.end = self.received + self.lost


class TalliedDevice(SerialDevice):
    def __init__(self, profile):
        super().__init__(profile)
        self.tally = Tally()

    def read(self):
        items = super().read()
        for item in items:
            self.tally.add(item)
        return items


@dataclass
class Soak:
    """What came of one run."""

    path: Path
    faults: list
    read: Tally  # what the driver handed on
    recorded: Tally = field(default_factory=Tally)
    unexplained: int = 0  # sent, but neither recorded nor spoilt by a damaged byte
    axis_error_s: float = 0.0  # the time axis against the patient's own time
    trend_holes: int = 0
    alarms: set = field(default_factory=set)
    errors: list = field(default_factory=list)
    speed: float = 0.0


def handles():
    """Python's threads and the open files. Qt's thread pools come and go by themselves."""
    gc.collect()
    return threading.active_count(), psutil.Process().num_fds()


def spin(until, progress=lambda: None):
    """Run the window until a condition holds, for as long as `progress` keeps changing."""
    from PySide6.QtCore import QEventLoop, QTimer

    loop, seen, since = QEventLoop(), None, time.monotonic()
    timer = QTimer(interval=20)
    timer.timeout.connect(loop.quit)
    timer.start()
    while not until():
        if (now := progress()) != seen:
            seen, since = now, time.monotonic()
        assert time.monotonic() - since < _PATIENCE_S, "it has come to a halt"
        loop.exec()
    timer.stop()


def soak(window, duration_s, fault_every_s, n_faults=sys.maxsize):

    from tests.app.bedside.near_link import NearLink
    from vcgcore.bed.places import new_recording_path
    from vcgcore.bed.plan import Plan
    from vcgcore.bed.session import Session
    from vcgmon.shell import patient_slot

    times_s = np.arange(fault_every_s, duration_s - 30, fault_every_s)[:n_faults].tolist()
    faults = [Fault(f.kind, t, f.duration_s) for t, f in zip(times_s, cycle(_FAULTS))]
    started = time.monotonic()
    with Emulator(Profile("cyton"), demo_patient(), speed=1000, faults=faults) as emulator:
        device = TalliedDevice(emulator.profile)
        session = Session(device, path=new_recording_path(), profile=emulator.profile.to_json())
        with patch.object(patient_slot, "BedLink", NearLink):
            NearLink.session = session
            window.start(lambda: Plan(title="Endurance", profile=emulator.profile))
            spin(lambda: window.bed.screen)
        monitor = window.bed.monitor

        def pace():
            ahead = emulator.time_s - monitor.snapshot.status.time_s > _LEAD_S
            emulator.speed = 2 if ahead else 1000
            return emulator.time_s >= duration_s and device.status.connected

        spin(pace, lambda: monitor.snapshot.status.time_s)
        speed = emulator.time_s / (time.monotonic() - started)
        emulator.speed = 1.0
        time.sleep(2)  # the GUI thread blocks
        # Falling silent lets the last bytes arrive, so that the two sides can be compared.
        end_s = emulator.time_s + 1
        emulator.inject(Fault(FaultKind.SILENCE, end_s, duration_s=9999))
        # The driver gives up what it has held back when it gives up the board.
        spin(lambda: emulator.time_s > end_s + WATCHDOG_S + 1 and not device.status.connected)
        accounts, last = emulator.accounts, session.snapshot()
        errors = [*last.failures, *window.errors.texts]
        window.bed.stop()
        window.bed.close()
    result = Soak(last.recording.path, faults, device.tally, errors=errors)
    with Recording(result.path) as recording:
        for item in recording.stream():
            result.recorded.add(item)
        trends = recording.trends()
        result.alarms = {entry.kind for entry in recording.alarm_log()}
        edges_s = np.r_[0, trends.end_s], np.r_[trends.start_s, recording.duration_s - 10]
    result.trend_holes = int((edges_s[1] > edges_s[0]).sum())
    spoilt = 2 * accounts.damaged_bytes
    result.unexplained = max(0, abs(accounts.sent - result.recorded.received) - spoilt)
    result.axis_error_s, result.speed = result.recorded.end / last.info.rate_hz - end_s, speed
    return result


def _measure(hours):
    from vcgmon.shell.application import qt_application
    from vcgmon.shell.main_window import MainWindow

    _application = qt_application()
    window = MainWindow()
    window.setGeometry(0, 0, 1920, 1080)
    window.show()
    soak(window, 60, 60)  # whatever is loaded or opened only once
    before = handles()
    result = soak(window, hours * 3600, min(1800.0, hours * 3600 / (len(_FAULTS) + 1)))
    leaked = np.subtract(handles(), before)
    window.shut_down()
    recorded = result.recorded
    length = f"{hours:g} h at {result.speed:.0f} times real time, {len(result.faults)} faults"
    return [
        ("Endurance run", length, ""),
        (
            "Recording equals what the driver read",
            "yes" if recorded == result.read else "NO",
            "yes",
        ),
        ("Samples unaccounted for", str(result.unexplained), "0"),
        ("Time axis against the patient's time", f"{result.axis_error_s:+.2f} s", ""),
        ("Holes in the trends", str(result.trend_holes), "0"),
        ("Threads and handles leaked", f"{leaked[0]} and {leaked[1]}", "0 and 0"),
        ("Unexpected errors", "; ".join(result.errors) or "none", "none"),
        ("Size of the recording", f"{result.path.stat().st_size / 1e6 / hours:.1f} MB an hour", ""),
    ]


def run(hours=USUAL_HOURS) -> list[tuple[str, str, str]]:
    """In a process, a folder and a virtual screen of its own."""
    code = f"import json, {__spec__.name} as it; print(json.dumps(it._measure({hours})))"
    command = ["xvfb-run", "-a", "-s", "-screen 0 1920x1080x24", sys.executable, "-c", code]
    with tempfile.TemporaryDirectory() as home:
        environment = os.environ | {"VCGMON_HOME": home, "OPENBLAS_NUM_THREADS": "1"}
        printed = subprocess.check_output(command, env=environment, cwd=Path(__file__).parents[2])
    return [tuple(row) for row in json.loads(printed.splitlines()[-1])]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n\n")[0])
    parser.add_argument("--hours", type=float, default=USUAL_HOURS, help="of signal")
    for row in run(parser.parse_args().hours):
        print(" | ".join(row))
