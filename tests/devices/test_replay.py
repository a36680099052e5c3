import math
from types import SimpleNamespace

import numpy as np
import pytest

from tests.recording.samples import counts, new_writer
from vcgcore.devices import replay
from vcgcore.devices.replay import ReplayDevice
from vcgcore.errors import InputError, SettingsError
from vcgcore.recording import Recording
from vcgcore.simulation import demo_patient
from vcgcore.stream import Gap


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(replay, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def play(device, clock, seconds):
    """How many samples come in that time."""
    before = device.status.received_samples
    for _ in range(seconds * 16):
        clock.now += 1 / 16
        device.read()
    return device.status.received_samples - before


def test_it_keeps_its_speed_and_does_not_make_up_for_a_pause(clock):
    device = ReplayDevice(demo_patient(rate_hz=500))
    device.open()
    assert play(device, clock, 2) == 1000
    device.paused = True
    assert play(device, clock, 5) == 0
    device.paused, device.speed = False, 4
    assert play(device, clock, 1) == 2000


def test_it_waits_for_a_reader_that_stalls(clock):
    device = ReplayDevice(demo_patient(rate_hz=500), speed=100)
    device.open()
    clock.now += 60
    assert sum(len(block.values) for block in device.read()) == 10 * 500


def test_a_recording_is_played_in_microvolts_with_its_gaps(tmp_path, clock):
    with new_writer(tmp_path / "a.vcgrec") as writer:
        for item in (counts(700), Gap(2000, "unplugged"), counts(900), Gap(1, "lost"), counts(50)):
            writer.add(item)
    recording = Recording(writer.path)
    device = ReplayDevice(recording, speed=3)
    info, played, reasons = device.open(), [], set()
    while (items := device.read()) is not None:
        clock.now += 0.37
        for item in items:
            if isinstance(item, Gap):
                reasons.add(item.reason)
                played.append(np.full((item.n_samples, 3), np.nan))
            else:
                played.append(info.leads_uv(item))
    np.testing.assert_array_equal(np.concatenate(played), recording.read_uv(0, 9999))
    assert reasons == {"unplugged", "lost"}
    device.close()


@pytest.mark.parametrize("speed", [0, -1, 1e9, math.nan])
def test_an_impossible_speed_is_refused(speed):
    with pytest.raises(SettingsError, match="the speed must be"):
        ReplayDevice(demo_patient(), speed=speed)


def test_an_empty_file_is_refused(tmp_path):
    new_writer(tmp_path / "a.vcgrec").close()
    with Recording(tmp_path / "a.vcgrec") as empty, pytest.raises(InputError, match="no samples"):
        ReplayDevice(empty).open()
