"""The bedside screen at 1920x1080 under software OpenGL, live from an emulated Cyton, with 72 h of
trends loaded. The window and its bed are real processes."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from bisect import bisect_left
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

import psutil

from vcgmon.toolkit.shortcuts import Key

HOURS = 72
WATCHED_S = 25.0
_ROOT = Path(__file__).parents[2]


def run() -> list[tuple[str, str, str]]:
    command = [
        "xvfb-run",
        "-a",
        "-s",
        "-screen 0 1920x1080x24",
        sys.executable,
        "-m",
        __spec__.name,
    ]
    with tempfile.TemporaryDirectory() as home:
        environment = os.environ | {"VCGMON_HOME": home, "OPENBLAS_NUM_THREADS": "1"}
        child = subprocess.run(command, env=environment, cwd=_ROOT, text=True, capture_output=True)
    if child.returncode:
        raise RuntimeError(child.stdout + child.stderr)
    return [tuple(row) for row in json.loads(child.stdout.splitlines()[-1])]


_LAUNCH = """
import os, subprocess, sys
subprocess.run([sys.executable, "-c", "import vcgmon.cli"], check=True)  # as the keeper does
from vcgmon.cli import main
from vcgmon.shell.start_screen import StartScreen
StartScreen.paintEvent = lambda *_: os._exit(0)
sys.exit(main([]) or 1)
"""


def _launch_s():
    started = time.monotonic()
    subprocess.run([sys.executable, "-c", _LAUNCH], check=True, timeout=60)
    return time.monotonic() - started


def _interrupted_recording(profile, path):
    """The demo's trend points and events, repeated for 72 h, as if the monitor had just died."""
    from vcgcore.analysis import analyze_file
    from vcgcore.devices.serial_device import SerialDevice
    from vcgcore.recording import RecordingWriter, summarise
    from vcgcore.results import EventKind, Output
    from vcgcore.settings import Settings
    from vcgcore.simulation import DEMO, demo_patient
    from vcgcore.stream import DeviceKind, Gap

    with closing(SerialDevice(profile)) as device:
        info = replace(device.open(), start_time=datetime.now() - timedelta(hours=HOURS))
    outputs = list(analyze_file(demo_patient(leads=info.leads)))
    points = [point for output in outputs for point in output.points]
    events = {e.key: e for o in outputs for e in o.events if e.kind is not EventKind.REFERENCE}
    writer = RecordingWriter.create(
        path, info, Settings(), kind=DeviceKind.LIVE, profile=profile.to_json(), durable=False
    )
    writer.add(Gap(round(HOURS * 3600 * info.rate_hz), "left out of the benchmark"))
    for offset_s in range(0, HOURS * 3600, round(DEMO.duration_s)):
        moved = [replace(i, start_s=i.start_s + offset_s, end_s=i.end_s + offset_s) for i in points]
        happened = [
            replace(event, start_s=event.start_s + offset_s, end_s=event.end_s + offset_s)
            for event in events.values()
        ]
        # Beats only where the benchmark clicks, to keep the file small.
        if offset_s % (6 * 3600):
            moved = [replace(point, beat=None) for point in moved]
        writer.add(Output(points=tuple(moved), events=tuple(happened)))
        writer.commit()
    writer.close(finished=False)
    return summarise(path)


def _spin(seconds, until=lambda: False):
    from PySide6.QtCore import QEventLoop, QTimer

    loop, deadline = QEventLoop(), time.monotonic() + seconds
    timer = QTimer(interval=100)
    timer.timeout.connect(lambda: (time.monotonic() > deadline or until()) and loop.quit())
    timer.start()
    loop.exec()


def _watch(window, seconds, actions=(), every_ms=500):
    """The clock and the GUI thread's processor time at each frame, while actions are done."""
    from PySide6.QtCore import QTimer

    frames, monitor, waiting = [], window.bed.monitor, iter(actions)

    def note():
        frames.append((time.monotonic(), time.thread_time()))

    timer = QTimer(interval=every_ms)
    timer.timeout.connect(lambda: next(waiting, lambda: None)())
    timer.start()
    monitor.ticked.connect(note)
    _spin(seconds)
    monitor.ticked.disconnect(note)
    timer.stop()
    return frames


def _longest(frames):
    wall, processor = (max(b[i] - a[i] for a, b in pairwise(frames)) for i in (0, 1))
    return f"{1000 * wall:.0f} ms ({1000 * processor:.0f} ms of processor time)"


def _steady(window, emulator):
    """Frame rate, load and delay while nobody touches anything."""
    from PySide6.QtCore import QEvent, QObject

    sweep, link = window.bed.screen.sweep_panel.sweep, window.bed.link
    (bed,) = [child for child in psutil.Process().children() if "_bed" in child.cmdline()]
    painted, sent = [], []

    class Probe(QObject):
        def eventFilter(self, watched, event):
            if event.type() == QEvent.Type.Paint:
                painted.append((sweep.position, time.monotonic()))
            return False

    stop = threading.Event()

    def watch_the_wire():
        while not stop.wait(0.01):
            sent.append((emulator.accounts.sent, time.monotonic()))

    wire = threading.Thread(target=watch_the_wire)
    wire.start()
    board = next(thread for thread in threading.enumerate() if thread.name == "emulator")
    others = [time.pthread_getcpuclockid(thread.ident) for thread in (wire, board)]

    def own_time():
        window_s = time.process_time() - sum(map(time.clock_gettime, others))
        return window_s, sum(bed.cpu_times()[:2])

    probe = Probe()
    sweep.installEventFilter(probe)
    before = own_time()
    frames = _watch(window, WATCHED_S)
    loads = [(now - then) / WATCHED_S for now, then in zip(own_time(), before, strict=True)]
    load = f"{sum(loads):.2f} of a core (window {loads[0]:.2f}, bed {loads[1]:.2f})"
    stop.set()
    wire.join()
    sweep.removeEventFilter(probe)
    # With the board silent, all that it sent has arrived: that relates the two counts.
    emulator.speed = 1e-9
    _spin(0.5)
    offset = link.sweep().stop - emulator.accounts.sent
    emulator.speed = 1.0
    delays = [
        painted[index][1] - at
        for count, at in sent[10:]
        if (index := bisect_left(painted, (count + offset,))) < len(painted)
    ]
    p95_s = statistics.quantiles(delays, n=20)[-1]
    return [
        ("Sweep", f"{len(painted) / WATCHED_S:.1f} frames/s", "30 frames/s"),
        ("Processor load, window and bed", load, "under 0.5"),
        ("Longest time between frames, untouched", _longest(frames), "100 ms"),
        ("Serial byte to screen, 95th centile", f"{1000 * p95_s:.0f} ms", "100 ms"),
    ]


def _close_dialog():
    from PySide6.QtWidgets import QApplication, QDialog

    for widget in QApplication.topLevelWidgets():
        if isinstance(widget, QDialog) and widget.isVisible():
            widget.reject()


def _tours(window):
    """What a user does, by its name: the actions, and the milliseconds between them."""
    screen = window.bed.screen
    press = {key: button.click for key, button in screen.buttons.items()}
    episode = [e for e in window.bed.monitor.snapshot.events if e.kind == "ischaemia"][360]
    looking = [
        *(lambda h=hour: screen.show_moment(h * 3600.0 + 300) for hour in (6, 36, 66)),
        screen.moment.ecg_button.click,
        lambda: screen.show_event(episode),
        screen.show_live,
        *[screen.sweep_panel.next_leads] * screen.sweep_panel.leads.count(),
        *(lambda factor=factor: screen.trends.zoom(factor) for factor in (8, 8, 1 / 64)),
        *[press[Key.LOG]] * 2,
    ]
    tabs = (lambda n=n: screen.moment.details.tab_bar.setCurrentIndex(n) for n in range(6, -1, -1))
    forms = [Key.PRINT, Key.MARK, Key.STANDBY, Key.PATIENT, Key.SETTINGS]
    return {
        "clicking trends, evidence, leads and the log": (looking, 500),
        "turning to Research and through its tabs": (
            [press[Key.RESEARCH], *tabs, press[Key.RESEARCH]],
            500,
        ),
        "opening the summary, Print ECG and the forms": (
            [
                *[press[Key.SUMMARY]] * 2,
                *(step for key in forms for step in (press[key], _close_dialog)),
            ],
            1000,
        ),
        "first opening Review and Setup": (
            [window.show_review, window.show_home, window.show_setup, window.show_home],
            2000,
        ),
    }


def _in_use(window):
    return [
        (
            f"Longest time between frames while {name}",
            _longest(_watch(window, len(actions) * every_ms / 1000 + 1, actions, every_ms)),
            "100 ms",
        )
        for name, (actions, every_ms) in _tours(window).items()
    ]


def _dragging(window):
    from PySide6.QtCore import QPoint, Qt
    from PySide6.QtTest import QTest

    view = window.bed.screen.moment.loops.view
    swaps, start = [], view.rect().center()
    view.gl_window.frameSwapped.connect(lambda: swaps.append(None))
    QTest.mousePress(view, Qt.MouseButton.LeftButton, pos=start)
    moves = (lambda x=x: QTest.mouseMove(view, start + QPoint(x % 200, 0)) for x in range(9999))
    frames = _watch(window, 5, moves, every_ms=16)
    QTest.mouseRelease(view, Qt.MouseButton.LeftButton, pos=start)
    measured = f"{len(swaps) / 5:.0f} frames/s, and the sweep {len(frames) / 5:.0f}"
    return [("Loop while it is dragged", measured, "30 frames/s")]


def _measure():
    from vcgcore.devices.emulation.emulator import Emulator
    from vcgcore.devices.profile import Profile
    from vcgcore.folders import log_folder, recordings_folder
    from vcgcore.simulation import demo_patient
    from vcgmon.shell.application import qt_application
    from vcgmon.shell.main_window import MainWindow

    launch_s = statistics.median(_launch_s() for _ in range(3))
    _application = qt_application()
    with Emulator(Profile("cyton"), demo_patient()) as emulator:
        recording = _interrupted_recording(emulator.profile, recordings_folder() / "long.vcgrec")
        window = MainWindow()
        window.setGeometry(0, 0, 1920, 1080)
        window.show()
        window.resume(recording)
        _spin(120, until=lambda: window.bed.screen and window.bed.monitor.snapshot.numerics.values)
        _spin(6)
        _spin(20, until=lambda: len(window.bed.monitor.snapshot.trends) > HOURS * 360)
        assert len(window.bed.monitor.snapshot.trends) > HOURS * 360
        rows = _steady(window, emulator) + _dragging(window) + _in_use(window)
        assert not window.errors.texts, (log_folder() / "errors.log").read_text()
        window.shut_down()
    return [("Launch to the first window", f"{launch_s:.2f} s", "2 s"), *rows]


if __name__ == "__main__":
    print(json.dumps(_measure()))
