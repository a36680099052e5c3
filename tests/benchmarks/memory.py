"""72 hours of the simulated patient, with an episode and its alarm every 10 minutes, through the
engine, the recording, the bed's messages and the window. Bed and window share one process here, and
the engine takes minutes of signal at a time. What still grows is what the screen draws: the events
and the chosen trends."""

import time
from unittest.mock import patch

import numpy as np
import psutil

from tests.app.bedside.near_link import NearLink
from tests.benchmarks.endurance import spin
from vcgcore.bed import worker
from vcgcore.bed.plan import Plan
from vcgcore.bed.session import Session
from vcgcore.leads.names import XYZ
from vcgcore.simulation import DEMO, demo_patient
from vcgcore.stream import Block, DeviceKind, LinkStatus, StreamInfo
from vcgmon.shell import patient_slot
from vcgmon.shell.application import qt_application
from vcgmon.shell.main_window import MainWindow

HOURS = 72
_RATE_HZ = 250
_PUSH_S = 200
_AHEAD_S = 1200


class _Loop:
    """One round of the demo again and again, as fast as it is analysed."""

    kind, status = DeviceKind.SIMULATED, LinkStatus()

    def __init__(self):
        file = demo_patient(leads=XYZ, rate_hz=_RATE_HZ)
        round_uv = np.rint(file.read_uv(0, round(DEMO.duration_s * _RATE_HZ)))
        self._pieces = round_uv.reshape(-1, _PUSH_S * _RATE_HZ, len(XYZ))
        self._count = 0
        self.session = Session(self)

    def open(self):
        return StreamInfo(_RATE_HZ, XYZ)

    def read(self):
        if self._count * _PUSH_S > self.session.snapshot().status.time_s + _AHEAD_S:
            time.sleep(0.02)
            return []
        self._count += 1
        return [Block(self._pieces[(self._count - 1) % len(self._pieces)])]

    def close(self):
        pass


def run(hours=HOURS) -> list[tuple[str, str, str]]:
    _application = qt_application()
    window = MainWindow()
    window.setGeometry(0, 0, 1920, 1080)
    window.show()
    NearLink.session, by_hour = _Loop().session, [[] for _ in range(hours + 1)]
    with (
        patch.object(patient_slot, "BedLink", NearLink),
        patch.multiple(worker, _LONGEST_PUSH_S=_PUSH_S, _STEP_S=0.01),
    ):
        window.start(lambda: Plan(title="Memory"))
        spin(lambda: window.bed.screen)
        monitor, process = window.bed.monitor, psutil.Process()

        def done():
            hour = min(hours, int(monitor.snapshot.status.time_s / 3600))
            by_hour[hour].append(process.memory_info().rss / 2**20)
            return hour == hours

        spin(done, lambda: monitor.snapshot.status.time_s)
        last = monitor.snapshot
        assert len(last.trends) > 0.99 * 360 * hours and not window.errors.texts
        window.shut_down()
    sixths_mb = [
        np.median(np.concatenate(by_hour[h : h + hours // 6])) for h in range(0, hours, hours // 6)
    ]
    daily_mb = np.polyfit(np.arange(1, 6) * hours / 6 / 24, sixths_mb[1:], 1)[0]
    return [
        (f"Memory, by {hours // 6} h", " ".join(f"{mb:.0f}" for mb in sixths_mb) + " MB", "flat"),
        (f"Growth after the first {hours // 6} h", f"{daily_mb:.1f} MB a day", ""),
    ]
