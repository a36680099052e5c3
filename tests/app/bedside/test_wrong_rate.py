"""A board whose rate is not the stated one: in the recording, and in the window."""

import gzip
import json
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from tests.bed.rig import HandFedDevice, wait_for
from vcgcore.alarms.types import AlarmLimits
from vcgcore.bed.session import Session
from vcgcore.devices.emulation.emulator import Emulator
from vcgcore.devices.profile import Profile
from vcgcore.recording import Recording
from vcgcore.simulation import REST, demo_patient
from vcgcore.stream import LinkStatus, Patient
from vcgmon.setup.profiles import last_profile


def warnings_of(path):
    with Recording(path) as recording:
        return " ".join(recording.info.warnings)


def test_the_monitored_patient_goes_on_at_the_right_rate(user):
    truth = Profile("generic", montage="xyz", rate_hz=500, baud=921600)
    with Emulator(truth, demo_patient(REST)) as board:
        user.window.connect_to(replace(board.profile, rate_hz=250))
        user.wait_for_bedside()
        patient, limits = Patient("4", name="Test patient"), AlarmLimits(rate_low_bpm=35)
        user.session.set_patient(patient)
        user.session.set_limits(limits)
        user.click("Setup")
        button = user.window.setup.rate_button
        user.wait(button.isVisible)
        first = user.snapshot.recording.path
        user.answering("Correct and restart", button.click)
        user.wait_for_bedside()
        now = user.snapshot
        assert (now.patient, now.limits) == (patient, limits)
        assert now.info.rate_hz == last_profile().rate_hz == pytest.approx(500, rel=0.02)
    assert "recorded as 250 samples a second" in warnings_of(first)
    assert "too long, and heart rates too low" in warnings_of(first)


def test_a_passing_doubt_leaves_no_mark(tmp_path):
    device, path = HandFedDevice(), tmp_path / "bed.vcgrec"
    device.status = LinkStatus(true_rate_hz=256.0)
    with closing(Session(device, path=path)) as session:
        session.start()
        wait_for(lambda: path.exists() and "256 came" in warnings_of(path))
        device.status = LinkStatus()
        wait_for(lambda: not warnings_of(path))


@pytest.mark.parametrize(("took_s", "words"), [(124.3, "125 came"), (62.1, ""), (3662, "")])
def test_the_first_release_s_recordings_are_judged_by_their_times(took_s, words, tmp_path):
    """Its 62.1 s of samples took that long to come; or the clock was set meanwhile."""
    path, saved = tmp_path / "old.vcgrec", Path(__file__).parents[2] / "recording" / "version_1.gz"
    path.write_bytes(gzip.decompress(saved.read_bytes()))
    with Recording(path) as recording:
        ended = recording.info.start_time.timestamp() + took_s + 257 / 250
    with closing(sqlite3.connect(path)) as file, file:
        file.execute("UPDATE meta SET value = ? WHERE key = 'written_at'", (json.dumps(ended),))
    assert words in warnings_of(path) and bool(warnings_of(path)) == bool(words)
