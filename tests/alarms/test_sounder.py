import logging
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.bed.rig import wait_for
from vcgcore.alarms import audibility
from vcgcore.alarms import sounder as module
from vcgcore.alarms.audibility import DUMMY_OUTPUT, FAILED, MUTED, NO_DEVICE, VIRTUAL_OUTPUT
from vcgcore.alarms.sounder import Sounder
from vcgcore.alarms.tones import BURSTS
from vcgcore.alarms.types import Priority
from vcgcore.alarms.volume import UNANSWERED_S, Volume
from vcgcore.errors import SettingsError


@pytest.fixture
def sounder():
    made = []
    yield lambda *volume: made.append(Sounder(*volume)) or made[-1]
    for sounder in made:
        sounder.close()


def test_bursts_repeat_and_a_higher_priority_cuts_in(sounder, monkeypatch):
    played = []
    monkeypatch.setattr(Sounder, "_play", lambda _, priority, __: played.append(priority) or "")
    monkeypatch.setitem(BURSTS, Priority.HIGH, replace(BURSTS[Priority.HIGH], repeat_s=0.02))
    sound = sounder()
    sound.follow(Priority.LOW)
    wait_for(lambda: Priority.LOW in played)
    wait_for(lambda: not sound._playing)
    sound.follow(Priority.LOW, new_alarm=True)
    wait_for(lambda: played.count(Priority.LOW) == 2)
    sound.follow(Priority.HIGH)
    wait_for(lambda: played.count(Priority.HIGH) > 2)
    sound.follow(None)
    wait_for(lambda: played[-1] is None)
    sound.try_out()
    wait_for(lambda: played[-1] is Priority.MEDIUM)
    assert played.count(Priority.LOW) == 2


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the tests cannot hide the device")
def test_no_device_does_not_pass_for_a_silent_one(sounder, caplog):
    sound = sounder()
    wait_for(lambda: sound.problem == NO_DEVICE and NO_DEVICE in caplog.text)


def test_a_device_that_stops_is_reported(sounder, monkeypatch):
    class Unplugged:
        running, backend = False, "ALSA"
        __enter__ = __exit__ = start = lambda *_: None

    monkeypatch.setattr(module, "_open_device", Unplugged)
    sound = sounder()
    sound.follow(Priority.HIGH)
    wait_for(lambda: sound.problem == FAILED)


def test_an_error_is_shown_and_logged_once_and_the_sounder_goes_on(sounder, monkeypatch, caplog):
    tries = []
    monkeypatch.setattr(module, "_LOOK_EVERY_S", 0.01)
    monkeypatch.setattr(module, "_open_device", lambda: tries.append(1) or 1 / 0)
    sound = sounder()
    wait_for(lambda: len(tries) > 3)
    assert sound.problem == FAILED
    (record,) = caplog.records
    assert (record.levelno, record.exc_info[0]) == (logging.ERROR, ZeroDivisionError)


def test_a_sounder_that_no_longer_looks_is_not_trusted(sounder, monkeypatch):
    monkeypatch.setattr(Sounder, "_run", lambda _: None)
    sound = sounder()
    assert sound.problem == ""
    sound._looked_at -= 20
    assert sound.problem == FAILED


def test_an_output_that_cannot_be_asked_says_so():
    assert audibility.audibility("WASAPI") == ("", audibility.MUTE_UNKNOWN)


def test_the_volume_keeps_to_its_floor_and_night_spares_high_alarms():
    def level(volume, priority, hour, sounded_s=0.0):
        return round(10 + 8 * np.log10(volume.gain(priority, hour, sounded_s)))

    night = Volume(level=8, floor=3, night_mode=True, night_level=1)
    assert [level(night, Priority.MEDIUM, hour) for hour in (21, 22, 0, 5, 6)] == [8, 3, 3, 3, 8]
    assert level(night, Priority.HIGH, 0) == level(replace(night, night_mode=False), 1, 0) == 8
    assert level(night, Priority.MEDIUM, 0, UNANSWERED_S) == 10
    assert level(Volume(level=1, floor=5), Priority.HIGH, 12) == 5
    with pytest.raises(SettingsError, match="must be 1 to 10"):
        Volume(level=0)


@pytest.fixture
def pulse(monkeypatch):
    """A PulseAudio server of the test's own, with no output but its Dummy Output."""
    if not shutil.which("pulseaudio"):
        pytest.skip("PulseAudio is not installed")
    import pulsectl

    monkeypatch.setattr(module, "_LOOK_EVERY_S", 0.1)
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        for name in ("HOME", "XDG_CONFIG_HOME", "XDG_RUNTIME_DIR", "PULSE_STATE_PATH"):
            monkeypatch.setenv(name, folder)
        socket = Path(folder, "socket")
        monkeypatch.setenv("PULSE_SERVER", f"unix:{socket}")
        command = ["pulseaudio", "-n", "--exit-idle-time=-1", "--disable-shm", "--use-pid-file=no"]
        modules = f"native-protocol-unix auth-anonymous=1 socket={socket}", "always-sink"
        command += [f"--load=module-{name}" for name in (*modules, "stream-restore")]
        no_bus = os.environ | {"DBUS_SESSION_BUS_ADDRESS": f"unix:path={folder}/none"}
        with subprocess.Popen(command, env=no_bus, stderr=subprocess.DEVNULL) as daemon:
            try:
                wait_for(socket.exists)
                with pulsectl.Pulse("test") as server:
                    yield server
            finally:
                daemon.terminate()


def test_a_dummy_or_muted_output_does_not_pass_for_a_loudspeaker(pulse, sounder):
    sound = sounder()

    def becomes(problem, caution=""):
        wait_for(lambda: (sound.problem, sound.caution) == (problem, caution))

    becomes(DUMMY_OUTPUT)
    virtual = pulse.module_load("module-null-sink", "sink_name=virtual")
    becomes("", VIRTUAL_OUTPUT)
    card = pulse.module_load(
        "module-null-sink", "sink_name=card sink_properties=device.class=sound"
    )
    pulse.module_unload(virtual)
    becomes("")
    sink = pulse.get_sink_by_name("card")
    pulse.mute(sink)
    becomes(MUTED)
    pulse.mute(sink, False)
    becomes("")
    pulse.volume_set_all_chans(sink, 0.05)
    becomes(MUTED)
    pulse.volume_set_all_chans(sink, 1.0)
    becomes("")
    pulse.stream_restore_write(
        "sink-input-by-application-name:VCG Monitor", volume=1.0, mute=True, mode="replace"
    )
    becomes(MUTED)
    pulse.module_unload(card)
    becomes(DUMMY_OUTPUT)


def test_the_volume_reaches_the_samples():
    def peak(gain):
        frames = module._frames(Priority.LOW, gain, None)
        next(frames)
        return np.frombuffer(frames.send(10_000), np.int16).max()

    assert peak(Volume(level=6).gain(Priority.LOW, 12)) / peak(1.0) == pytest.approx(0.316, 0.01)
