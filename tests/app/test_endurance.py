"""The short form of tests/benchmarks/endurance.py, and starting and stopping many times."""

import os
import random
import time

import pytest

from tests.bed.rig import assert_reanalysis_repeats_the_live_trends, until
from tests.benchmarks.endurance import handles, soak
from vcgcore.alarms.types import AlarmKind
from vcgcore.bed.session import Session
from vcgcore.devices.emulation.emulator import Emulator
from vcgcore.devices.profile import Profile
from vcgcore.devices.replay import ReplayDevice
from vcgcore.devices.serial_device import SerialDevice
from vcgcore.leads.names import XYZ
from vcgcore.messages.snapshot import Phase
from vcgcore.recording import Recording
from vcgcore.simulation import demo_patient
from vcgmon.shell.main_window import MainWindow

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the emulator needs a pseudo-terminal")


def test_minutes_of_faults_through_the_window_leave_every_sample_accounted_for(qtbot):
    window = MainWindow()
    qtbot.addWidget(window, before_close_func=MainWindow.shut_down)
    window.show()
    result = soak(window, duration_s=330, fault_every_s=40, n_faults=4)
    assert result.recorded == result.read and result.recorded.lost > 0
    assert (result.unexplained, result.trend_holes, result.errors) == (0, 0, [])
    assert AlarmKind.ISCHAEMIA in result.alarms
    with Recording(result.path) as recording:  # at this speed it may be over before it alarms
        assert "lead_off" in {event.kind for event in recording.events()}
    assert assert_reanalysis_repeats_the_live_trends(result.path) == 0


def test_connecting_again_and_again_leaks_no_thread_and_no_handle(tmp_path):
    with Emulator(Profile("olimex"), demo_patient(leads=XYZ)) as emulator:
        for cycle in range(9):
            path = tmp_path / f"{cycle}.vcgrec"
            session = Session(SerialDevice(emulator.profile), path=path)
            session.start()
            assert not until(session, lambda now: now.time_s or now.error).error
            session.close()
            with Recording(path) as recording:
                assert recording.finished and recording.n_samples
            if cycle == 0:
                before = handles()
        assert all(now <= then for now, then in zip(handles(), before, strict=True))
    assert len(list(tmp_path.iterdir())) == 9


def test_closing_at_any_moment_ends_cleanly(tmp_path, private_home):
    chance, before = random.Random(), handles()
    with Emulator(Profile("olimex"), demo_patient(leads=XYZ), speed=20) as emulator:
        for attempt in range(10):
            if attempt % 2:
                session = Session(
                    SerialDevice(emulator.profile), path=tmp_path / f"{attempt}.vcgrec"
                )
            else:
                session = Session(ReplayDevice(demo_patient(duration_s=30, leads=XYZ), speed=100))
            if attempt > 1:
                session.start()
            time.sleep(chance.uniform(0, 0.6) * (attempt > 3))
            session.close()
            last = session.snapshot()
            assert session.closed and last.phase is not Phase.FAILED and not last.failures
            if attempt % 2 and last.info:
                with Recording(last.recording.path) as recording:
                    assert recording.finished and recording.duration_s == last.time_s
    assert all(now <= then for now, then in zip(handles(), before, strict=True))
    assert {file.suffix for file in tmp_path.iterdir()} <= {".vcgrec"}
    assert list((private_home / "temporary").iterdir()) == []
