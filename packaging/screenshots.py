"""Regenerates docs/images from the real window, with the simulated patient only.

xvfb-run -a -s "-screen 0 1920x1080x24" .venv/bin/python packaging/screenshots.py
"""

import os
import tempfile
import time
from collections.abc import Callable
from contextlib import chdir
from dataclasses import replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, QTimer

from vcgcore.devices.emulation.emulator import Emulator
from vcgcore.devices.profile import Profile
from vcgcore.formats.export import export_signal
from vcgcore.results import EventKind
from vcgcore.review.edits import Verdict
from vcgcore.simulation import DEMO, REST, RHYTHMS, demo_patient
from vcgmon.bedside.screen import BedsideScreen
from vcgmon.setup.profiles import remember_profile
from vcgmon.shell.application import qt_application
from vcgmon.shell.main_window import MainWindow
from vcgmon.views import grab_image

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
SIZE_PX = (1600, 900)
PATIENCE_S = 120.0


def wait(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the window did not reach the state to be pictured")
        loop = QEventLoop()
        QTimer.singleShot(20, loop.quit)
        loop.exec()


def settle(seconds: float) -> None:
    until = time.monotonic() + seconds
    wait(lambda: time.monotonic() > until)


def save(window: MainWindow, name: str) -> None:
    if header := window.bed.header:
        wait(lambda: header.banner.lit or not header.acknowledge.isEnabled())
    if window.errors.texts:
        raise RuntimeError(window.errors.texts[0])
    if not grab_image(window).save(str(IMAGES / f"{name}.png")):
        raise OSError(f"cannot write to {IMAGES}")
    print(IMAGES / f"{name}.png")


def play(window: MainWindow, until_s: float) -> BedsideScreen:
    """Run the replay quickly to a moment, and then for one whole pass of the sweep."""
    wait(lambda: window.bed.screen)
    monitor, screen = window.bed.monitor, window.bed.screen
    assert monitor and screen and screen.commands.replay
    speed = screen.commands.replay.speed
    speed.setCurrentIndex(speed.findData(30.0))
    wait(lambda: monitor.snapshot.time_s > until_s)
    speed.setCurrentIndex(speed.findData(1.0))
    settle(12)
    return screen


def picture_the_demo(window: MainWindow) -> None:
    window.start_demo()
    episode = DEMO.episodes[0]
    screen = play(window, episode.end_s - episode.ramp_s - 35)
    save(window, "bedside")
    header = window.bed.header
    assert header
    header.banner.clicked.emit()
    settle(1)
    save(window, "evidence")

    header.acknowledge.click()
    screen.show_live()
    play(window, DEMO.duration_s - 30)
    screen.show_moment(DEMO.turns[0].start_s + 60)
    settle(2)
    save(window, "bedside-past")


def picture_the_review(window: MainWindow) -> None:
    file = demo_patient(RHYTHMS, leads=("II", "V2"), rate_hz=250, duration_s=7200)
    window.review(export_signal(file, Path("holter.edf"), "edf")[0])
    assert window.desk
    state, views = window.desk.workspace.state, window.desk.workspace.views
    wait(lambda: not state.analysis.running)
    views.show_page(1)
    state.go_to(state.findings.of_kind(EventKind.VENTRICULAR_RUN)[0])
    for _ in range(5):
        state.judge(Verdict.CONFIRMED)
    settle(2)
    save(window, "review")


def picture_two_leads(window: MainWindow) -> None:
    file = demo_patient(RHYTHMS, leads=("II", "V2"), rate_hz=250)
    path = Path("two-leads.csv")
    table = np.column_stack([np.arange(file.n_samples) / 250, file.read_uv(0, file.n_samples)])
    np.savetxt(path, table, "%.3f", ",", header="time (s),II (uV),V2 (uV)", comments="")
    window.replay(path)
    play(window, 165)
    save(window, "two-leads")


def picture_the_setup(window: MainWindow) -> None:
    with Emulator(Profile("cyton"), demo_patient(REST)) as emulator:
        Path("emulator").symlink_to(emulator.profile.port)
        remember_profile(replace(emulator.profile, port="emulator"))
        window.show_setup()
        assert window.setup
        window.setup.connect_button.click()
        settle(15)
        save(window, "setup")
        window.show_home()


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as home, chdir(home):
        os.environ.update(VCGMON_HOME=home, LOGNAME="demo")
        _application = qt_application()
        for picture in (picture_the_setup, picture_the_demo, picture_two_leads, picture_the_review):
            window = MainWindow()
            window.setGeometry(0, 0, *SIZE_PX)
            window.show()
            try:
                picture(window)
            finally:
                window.shut_down()
                window.hide()


if __name__ == "__main__":
    main()
