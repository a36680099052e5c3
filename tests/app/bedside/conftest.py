import math

import pytest

from tests.app.bedside.driving import User
from tests.app.bedside.near_link import NearLink
from vcgcore.devices.emulation.emulator import Emulator
from vcgcore.devices.profile import Profile
from vcgcore.devices.replay import ReplayDevice
from vcgcore.folders import log_folder
from vcgcore.simulation import REST, demo_patient
from vcgmon.shell import patient_slot
from vcgmon.shell.main_window import MainWindow


@pytest.fixture
def open_window(qtbot):
    """Opens main windows, and fails the test if any of them met an unexpected error."""
    windows = []

    def opened(settings=None, size=(1366, 740)):
        window = MainWindow(settings)
        windows.append(window)
        window.setGeometry(0, 0, *size)
        with qtbot.waitExposed(window, timeout=60_000):
            window.show()
        return User(qtbot, window)

    yield opened
    for window in reversed(windows):
        window.shut_down()
        window.hide()
        window.deleteLater()
    log = log_folder() / "errors.log"
    assert not log.exists(), log.read_text()


@pytest.fixture
def user(open_window):
    return open_window()


@pytest.fixture(autouse=True)
def near_bed(monkeypatch):
    """Processes are tested in tests/app/test_processes.py. Only some tests pay for OpenGL."""
    monkeypatch.setattr(patient_slot, "BedLink", NearLink)
    monkeypatch.setattr(MainWindow, "prepares_pages", False)
    monkeypatch.setenv("VCGMON_NO_OPENGL", "1")


@pytest.fixture(autouse=True)
def replay_stops(monkeypatch):
    """Lets `User.pause_at` hold a fast replay at a moment, however slow the machine is."""
    read = ReplayDevice.read

    def read_or_pause(device):
        if device.status.received_samples >= getattr(device, "pause_at_sample", math.inf):
            device.paused, device.pause_at_sample = True, math.inf
        return read(device)

    monkeypatch.setattr(ReplayDevice, "read", read_or_pause)


@pytest.fixture
def board():
    """An amplifier on a pseudo-terminal, with a patient at rest."""
    profile = Profile("generic", montage="xyz", rate_hz=500, uv_per_count=0.5, baud=921600)
    with Emulator(profile, demo_patient(REST)) as emulator:
        yield emulator
