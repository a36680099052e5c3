"""Whatever a link to the ward or the hospital does, the bed goes on."""

import threading

import pytest

from tests.bed.rig import HandFedDevice, active, stretch, wait_for
from vcgcore.alarms.types import AlarmKind, AlarmLimits
from vcgcore.bed import outlet_runner
from vcgcore.bed.bed import Bed
from vcgcore.bed.session import Session
from vcgcore.errors import VcgError
from vcgcore.messages import commands, news
from vcgcore.messages.commands import STATION, Order
from vcgcore.messages.snapshot import Phase

LOST = AlarmKind.WARD_LINK_LOST


class Outlet:
    name, alarm_kind, wants_sweep = "ward", LOST, False
    port = None
    closed = False

    def __init__(self, before_delivery=lambda: None):
        self.states = []
        self._before_delivery = before_delivery

    def open(self, port):
        self.port = port

    def deliver(self, message):
        self._before_delivery()
        if isinstance(message.news, news.State):
            self.states.append(message.news)

    def close(self):
        self.closed = True


@pytest.fixture
def bed_with():
    beds = []

    def start(outlet):
        beds.append(bed := Bed(Session(HandFedDevice()), [outlet]))
        bed.start()
        wait_for(lambda: outlet.port and bed.snapshot.info)
        return bed

    yield start
    for bed in beds:
        bed.close()


def test_an_outlet_alarms_acknowledges_and_is_told_the_end(bed_with):
    bed = bed_with(outlet := Outlet())
    port, stay = outlet.port, bed.session.stay
    port.show("No station", well=False)
    port.alarm("the station does not answer")
    wait_for(lambda: LOST in active(bed.snapshot) and bed.snapshot.outlets)
    assert "another patient" in port.send(Order("other", STATION, commands.Acknowledge((LOST,))))
    assert "only at the bedside" in port.send(
        Order(stay, STATION, commands.SetLimits(AlarmLimits()))
    )
    assert not port.send(Order(stay, STATION, commands.Acknowledge((AlarmKind.ISCHAEMIA,))))
    assert not active(bed.session.snapshot())[LOST].acknowledged
    assert not port.send(Order(stay, STATION, commands.Acknowledge((LOST,))))
    log = [entry.text for entry in bed.session.snapshot().alarm_log]
    assert "Acknowledged at the central station: Ward link lost." in log
    bed.set_outlet("ward", successor := Outlet())
    wait_for(lambda: outlet.closed and successor.states and LOST not in active(bed.snapshot))
    bed.close()
    assert successor.closed and successor.states[-1].phase is Phase.ENDED


def test_one_that_hangs_alarms_and_delays_nothing(bed_with, monkeypatch):
    monkeypatch.setattr(outlet_runner, "_HUNG_AFTER_S", 0.1)
    release = threading.Event()
    bed = bed_with(Outlet(release.wait))
    bed.session.device.send(stretch(0, 13))
    wait_for(lambda: bed.snapshot.point and LOST in active(bed.snapshot))
    monkeypatch.undo()
    release.set()
    wait_for(lambda: LOST not in active(bed.snapshot))


@pytest.mark.parametrize(("error", "words"), [(VcgError("no key"), "No key"), (KeyError(), "KeyE")])
def test_one_that_fails_alarms_with_the_cause(bed_with, error, words):
    def fail():
        raise error

    bed = bed_with(Outlet(fail))
    assert words in wait_for(lambda: active(bed.snapshot).get(LOST)).text


def test_a_failed_window_ends_the_sound_pause(bed_with):
    session = bed_with(Outlet()).session
    session.alarms.pause_sound("")
    session.hold_alarm(AlarmKind.WINDOW_FAILURE, "it is frozen")
    assert session.snapshot().alarms.sounding
