import math
import sys
from dataclasses import replace

import pytest

from tests.bed.rig import wait_for
from vcgcore.alarms import sounder as module
from vcgcore.alarms.sounder import FAILED, NO_DEVICE, Sounder
from vcgcore.alarms.tones import BURSTS
from vcgcore.alarms.types import Priority


@pytest.fixture
def sounder():
    made = []
    yield lambda: made.append(Sounder()) or made[-1]
    for sounder in made:
        sounder.close()


def test_bursts_repeat_and_a_higher_priority_cuts_in(sounder, monkeypatch):
    played = []
    monkeypatch.setattr(Sounder, "_play", lambda _, priority: played.append(priority) or "")
    monkeypatch.setitem(BURSTS, Priority.HIGH, replace(BURSTS[Priority.HIGH], repeat_s=0.02))
    sound = sounder()
    sound.follow(Priority.LOW)
    wait_for(lambda: Priority.LOW in played)
    wait_for(lambda: sound._busy_since == math.inf)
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
def test_no_device_does_not_pass_for_a_silent_one(sounder):
    sound = sounder()
    wait_for(lambda: sound.problem == NO_DEVICE)


def test_a_device_that_stops_is_reported(sounder, monkeypatch):
    class Unplugged:
        running = False
        __enter__ = __exit__ = start = lambda *_: None

    monkeypatch.setattr(module, "_open_device", Unplugged)
    sound = sounder()
    sound.follow(Priority.HIGH)
    wait_for(lambda: sound.problem == FAILED)
