"""Amplifiers without serial numbers that are unplugged and return."""

import os
import time
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest

from tests.bed.rig import active, until
from tests.devices.rig import PATIENCE_S, tones_file
from vcgcore.alarms.types import AlarmKind
from vcgcore.bed.opening import open_session
from vcgcore.bed.plan import Plan
from vcgcore.devices import ports, serial_device
from vcgcore.devices.emulation.emulator import Emulator
from vcgcore.devices.emulation.faults import Fault, FaultKind
from vcgcore.devices.identity import AmplifierIdentity
from vcgcore.devices.profile import Profile
from vcgcore.devices.serial_device import SerialDevice
from vcgcore.folders import running_folder


def read_until(devices, done):
    deadline = time.monotonic() + PATIENCE_S
    while not all(map(done, devices)):
        assert time.monotonic() < deadline, [device.status for device in devices]
        for device in devices:
            device.read()


@pytest.mark.skipif(os.name != "posix", reason="the emulator needs a pseudo-terminal")
def test_two_that_return_under_each_others_names_give_nothing_until_each_is_found(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(serial_device, "_RETRY_S", 0.05)
    with ExitStack() as stack:
        boards = [stack.enter_context(Emulator(Profile("olimex"), tones_file())) for _ in "ab"]
        names = [tmp_path / "ttyUSB0", tmp_path / "ttyUSB1"]
        devices = []
        for board, name in zip(boards, names, strict=True):
            name.symlink_to(board.profile.port)
            device = SerialDevice(replace(board.profile, port=str(name)))
            devices.append(stack.enter_context(closing(device)))
            device.open()
        for board, name in zip(boards, names, strict=True):
            name.unlink()
            board.inject(Fault(FaultKind.UNPLUG, 0, 0.2))
        read_until(devices, lambda device: device.status.message == ports.UNPLUGGED)
        received = [device.status.received_samples for device in devices]
        for board, name in zip(boards, reversed(names), strict=True):
            name.symlink_to(board.profile.port)

        read_until(devices, lambda device: device.question and device.status.lost_samples)
        assert [device.status.received_samples for device in devices] == received
        assert str(names[0]) in devices[0].question and not devices[0].status.connected
        for device in devices:
            device.answer(same_patient=False)
        read_until(
            devices, lambda device: device.question and device.profile.port not in device.question
        )
        assert [device.status.received_samples for device in devices] == received
        for device in devices:
            device.answer(same_patient=True)
        read_until(devices, lambda device: device.status.connected and not device.question)
    assert list(running_folder().iterdir()) == []


@pytest.mark.parametrize(
    ("change", "in_doubt"),
    [({}, False), ({"device": "B"}, False), ({"location": "1-3"}, True), ({"usb_id": "2:2"}, True)],
)
def test_one_alone_is_trusted_only_in_its_own_socket(monkeypatch, change, in_doubt):
    plugged_in = [ports.Port("A", usb_id="1:1", location="1-2")]
    monkeypatch.setattr(ports, "serial_ports", lambda: plugged_in)
    with closing(AmplifierIdentity("olimex", "A")) as identity:
        identity.accept("A")
        identity.note_absence()
        plugged_in[0] = replace(plugged_in[0], **change)
        assert identity.port_to_try() == plugged_in[0].device
        assert identity.is_in_doubt(plugged_in[0].device) == in_doubt


@pytest.mark.skipif(os.name != "posix", reason="the emulator needs a pseudo-terminal")
@pytest.mark.parametrize("socket", ["1-2", "1-3"])
def test_a_resumed_stay_asks_about_an_amplifier_in_another_socket(tmp_path, monkeypatch, socket):
    with Emulator(Profile("olimex"), tones_file()) as board:
        plugged_in = [ports.Port(board.profile.port, usb_id="1:1", location="1-2")]
        monkeypatch.setattr(ports, "serial_ports", lambda: plugged_in)
        plan = Plan(title="", profile=board.profile, path=tmp_path / "a.vcgrec")
        first = open_session(plan)
        first.start()
        until(first, lambda now: now.recording.recorded_s)
        first.close(finished=False)

        plugged_in[0] = replace(plugged_in[0], location=socket)
        with closing(open_session(plan.but(resume=True))) as second:
            second.start()
            now = until(
                second, lambda now: now.info and (now.amplifier_question or now.link.connected)
            )
            assert bool(now.amplifier_question) == (socket == "1-3")
            if now.amplifier_question:
                now = until(second, lambda now: AlarmKind.SIGNAL_LOSS in active(now))
                assert now.link.received_samples == 0
                second.confirm_amplifier(same_patient=True)
            until(second, lambda now: now.link.received_samples and not now.amplifier_question)


def test_another_kind_of_board_that_is_away_too_raises_no_doubt():
    with (
        closing(AmplifierIdentity("olimex", "A")) as ours,
        closing(AmplifierIdentity("cyton", "B")) as other,
    ):
        for identity, name in ((ours, "A"), (other, "B")):
            identity.accept(name)
            identity.note_absence()
        assert not ours.is_in_doubt("A")
