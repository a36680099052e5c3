"""Through pyserial, against the emulators."""

import errno
import math
import os
import sys
import threading
import time
from dataclasses import replace
from functools import partial

import numpy as np
import psutil
import pytest
import serial

from tests.devices.rig import Rig, error_from_tones_uv, rig, tones_file
from tests.windows import not_on_windows
from vcgcore.devices import port_session, ports
from vcgcore.devices.amplifier import Mode
from vcgcore.devices.amplifiers import cyton
from vcgcore.devices.amplifiers.cyton import Cyton
from vcgcore.devices.amplifiers.hackeeg import HackEeg
from vcgcore.devices.checks import calibration
from vcgcore.devices.emulation.cyton import CytonFirmware
from vcgcore.devices.emulation.emulator import Emulator
from vcgcore.devices.emulation.faults import Fault, FaultKind
from vcgcore.devices.emulation.hackeeg import HackEegFirmware
from vcgcore.devices.emulation.wired_signal import IMPEDANCES_OHM
from vcgcore.devices.profile import Profile
from vcgcore.devices.serial_device import (
    ASLEEP,
    DISCONNECTED,
    PACKETS_LOST,
    POLARITY_WARNING,
    SerialDevice,
)
from vcgcore.errors import DeviceError
from vcgcore.leads.system import lead_system
from vcgcore.stream import Gap

AMPLIFIERS = ("cyton", "hackeeg", "olimex", "generic")
CYTON_2 = partial(CytonFirmware, version=2)


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    """A handshake takes a poll for each of its many requests."""
    monkeypatch.setattr(port_session, "POLL_S", 0.005)
    monkeypatch.setattr(port_session, "_NAP_S", 0.0025)
    monkeypatch.setattr("vcgcore.devices.serial_device._RETRY_S", 0.05)


def assert_gives_the_tones(test):
    test.read_for(1.5)
    system = lead_system(test.info.leads)
    xyz_uv = system.xyz(test.info.leads_uv(test.raw())[:, list(system.columns)])
    assert error_from_tones_uv(xyz_uv, test.info.rate_hz) < 5


def used_before(firmware, commands, **options):
    def power_up(profile):
        board = firmware(profile, **options)
        board.receive(commands)
        return board

    return power_up


@pytest.mark.parametrize(
    "profile",
    [
        *map(Profile, AMPLIFIERS),
        Profile("cyton", montage="12-lead"),
        Profile("cyton", montage="xyz", channels=("Z", "", "X", "Y")),
        Profile("hackeeg", montage="xyz", rate_hz=1000),
        Profile("hackeeg", channels=("H", "M", "", "A", "F", "I", "C"), inverted=("M",)),
        Profile("generic", channels=tuple("HFMIECA"), gains={"F": 2.5}, counter_modulus=100),
    ],
    ids=lambda profile: f"{profile.amplifier}-{profile.montage}-{''.join(profile.channels)}",
)
def test_xyz_comes_back_in_size_and_sign(profile):
    with rig(profile) as test:
        assert_gives_the_tones(test)
        assert not test.gaps
        assert ("unfit for ST" in "".join(test.info.warnings)) == (profile.amplifier == "olimex")


def test_polarity_and_gain_are_applied_as_the_profile_says():
    with Emulator(Profile("olimex", montage="xyz"), tones_file()) as emulator:
        scales = []
        for profile in emulator.profile, replace(emulator.profile, inverted=("Y",), gains={"Z": 2}):
            device = SerialDevice(profile)
            scales.append(np.diag(device.open().uv_per_count))
            device.close()
    assert (scales[1] / scales[0]).tolist() == [1, -1, 2]


@pytest.mark.parametrize(
    ("amplifier", "firmware"),
    [
        ("cyton", used_before(CytonFirmware, b"<=b")),
        ("cyton", used_before(CytonFirmware, b"~5", daisy=True)),
        ("cyton", used_before(CytonFirmware, b"b", daisy=True)),
        ("cyton", used_before(CytonFirmware, b"b", version=2)),
        ("cyton", partial(CytonFirmware, daisy=True, version=2)),
        ("hackeeg", used_before(HackEegFirmware, b"wreg 15 20\n")),
        ("hackeeg", used_before(HackEegFirmware, b"hex\nwreg 05 00\nrdatac\n")),
        (
            "hackeeg",
            used_before(HackEegFirmware, b'wreg 05 00\nmessagepack\n{"COMMAND":"rdatac"}\n'),
        ),
        ("hackeeg", partial(HackEegFirmware, chip="ADS1298")),
        ("hackeeg", partial(HackEegFirmware, chip="ADS1296")),
    ],
)
def test_a_board_is_set_up_from_whatever_state_it_is_in(amplifier, firmware):
    with rig(Profile(amplifier), firmware=firmware) as test:
        assert_gives_the_tones(test)


def test_a_daisy_is_reported():
    with rig(Profile("cyton"), firmware=partial(CytonFirmware, daisy=True)) as test:
        assert "Daisy" in test.info.warnings[0]


@pytest.mark.parametrize(
    ("amplifier", "kind"),
    [
        ("cyton", FaultKind.UNPLUG),
        ("cyton", FaultKind.POWER_CYCLE),
        ("hackeeg", FaultKind.POWER_CYCLE),
        ("generic", FaultKind.UNPLUG),
    ],
)
def test_the_stream_goes_on_unaided_across_a_marked_gap(amplifier, kind, monkeypatch):
    monkeypatch.setattr(port_session, "WATCHDOG_S", 1.2)
    with rig(Profile(amplifier), faults=[Fault(kind, at_s=2, duration_s=0.5)]) as test:
        test.read_until(lambda: not test.device.status.connected)
        assert ("unplugged" if kind is FaultKind.UNPLUG else "silent") in test.device.status.message
        assert test.device.status.received_samples >= test.emulator.accounts.sent - 1
        test.read_until(lambda: test.device.status.connected)
        assert_gives_the_tones(test)
        assert {gap.reason for gap in test.gaps} == {DISCONNECTED}
        lost, missed = sum(gap.n_samples for gap in test.gaps), test.emulator.accounts.missed
        assert lost == test.device.status.lost_samples
        assert lost == pytest.approx(missed, abs=test.info.rate_hz)


@pytest.mark.parametrize("amplifier", AMPLIFIERS)
def test_every_sample_is_accounted_for_at_full_speed_with_damaged_bytes(amplifier):
    faults = [Fault((FaultKind.DROP, FaultKind.CORRUPT)[n % 2], 2 + n) for n in range(100)]
    faults.append(Fault(FaultKind.UNPLUG, 120, math.inf))
    profile = Profile(amplifier, counter_modulus=256 * (amplifier == "generic"))
    with rig(profile, speed=math.inf, faults=faults) as test:
        test.read_until(lambda: not test.device.status.connected)
    status, accounts = test.device.status, test.emulator.accounts
    spoilt = sum(gap.n_samples for gap in test.gaps if gap.reason != DISCONNECTED)
    assert status.received_samples + spoilt == accounts.sent
    assert 0 < spoilt <= 2 * accounts.damaged_bytes == 200
    leads_uv = np.vstack([test.info.leads_uv(b) for b in test.items if b not in test.gaps])
    leads_uv[:, 3:] -= leads_uv[:, -1:]  # the electrodes' common reference may change
    assert np.nanmax(np.abs(leads_uv - np.nanmedian(leads_uv, axis=0))) < 4000


@pytest.mark.parametrize("amplifier", AMPLIFIERS)
def test_lead_off_blanks_only_the_leads_that_need_the_electrode(amplifier):
    faults = [Fault(FaultKind.LEAD_OFF, 1, math.inf, "F")]
    with rig(Profile(amplifier), faults=faults) as test:
        test.read_for(3)
        assert test.device.status.electrodes_off == ("F",)
        lost = np.isnan(test.info.leads_uv(test.raw())[-1])
        assert np.array(test.info.leads)[lost].tolist() == ["Y", "Frank F"]
        test.emulator.inject(Fault(FaultKind.LEAD_OFF, 0, math.inf, "H"))
        test.read_until(lambda: test.device.status.electrodes_off[0] == "H")


@pytest.mark.parametrize(
    ("amplifier", "firmware"), [("cyton", None), ("cyton", CYTON_2), ("hackeeg", None)]
)
def test_the_test_signal_reads_true(amplifier, firmware):
    profile = Profile(amplifier, gains={"A": 2.0})
    with rig(profile, mode=Mode.TEST_SIGNAL, firmware=firmware) as test:
        test.read_for(4)
    gains = calibration.measure_internal_gains(test.window(), test.device.amplifier.test_signal_uv)
    assert list(gains.values()) == pytest.approx([1] * 6, rel=0.001)


@pytest.mark.parametrize("firmware", [used_before(CytonFirmware, b"~4"), CYTON_2])
def test_cyton_impedance_on_either_firmware_and_after_a_change_of_rate(firmware):
    faults = [Fault(FaultKind.LEAD_OFF, 0, math.inf, "F")]
    with rig(Profile("cyton"), mode=Mode.IMPEDANCE, firmware=firmware, faults=faults) as test:
        test.read_for(4)
    *attached, detached = calibration.measure_impedances(test.window()).values()
    assert attached == pytest.approx(IMPEDANCES_OHM[:5], abs=600)
    assert detached is None


def test_a_usb_amplifier_is_followed_to_its_new_port_and_no_other_is_taken(monkeypatch):
    plugged_in = []
    monkeypatch.setattr(ports, "serial_ports", lambda: plugged_in)
    with (
        Emulator(Profile("olimex"), tones_file()) as old,
        Emulator(Profile("olimex"), tones_file()) as new,
    ):
        ours = ports.Port(old.profile.port, usb_id="2341:0043", serial_number="1")
        plugged_in[:] = [ours]
        test = Rig(old, SerialDevice(old.profile))
        plugged_in[:] = [replace(ours, serial_number="2")]
        old.inject(Fault(FaultKind.UNPLUG, 0, 0.1))
        test.read_until(lambda: test.gaps)
        assert test.device.status.message == ports.UNPLUGGED
        plugged_in.append(replace(ours, device=new.profile.port))
        test.read_until(lambda: test.device.status.connected)
        test.device.close()
    assert new.accounts.sent > 0


def test_a_wrong_sample_rate_is_reported():
    with rig(Profile("olimex"), speed=1.5) as test:
        test.read_until(lambda: "samples a second, not 250" in test.device.status.message)
        assert test.device.status.connected
        assert test.device.status.true_rate_hz == pytest.approx(375, rel=0.1)


@pytest.mark.parametrize(("name", "speed", "wrong"), [("cyton", 2, True), ("olimex", 4, False)])
def test_twice_the_rate_is_wrong_on_any_board_and_an_emulator_in_haste_is_not(name, speed, wrong):
    with rig(Profile(name), speed=speed) as test:
        test.read_until(lambda: "samples a second, not 250" in test.device.status.message)
        assert bool(test.device.status.true_rate_hz) == wrong


def refusal(profile):
    with pytest.raises(DeviceError) as error:
        SerialDevice(profile).open()
    return str(error.value)


@not_on_windows("the emulator needs a pseudo-terminal")
def test_each_trouble_with_a_port_has_its_own_remedy(tmp_path, monkeypatch):
    assert "there is no port" in refusal(Profile("cyton", str(tmp_path / "tty")))
    (tmp_path / "file").touch()
    assert "not a serial port" in refusal(Profile("cyton", str(tmp_path / "file")))
    with rig(Profile("olimex")) as test:
        assert "is busy" in refusal(test.emulator.profile)
        assert_gives_the_tones(test)

    def forbidden(*_):  # permissions do not bind the root user, who may be running this
        raise PermissionError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", forbidden)
        assert "dialout" in refusal(Profile("cyton", str(tmp_path / "tty")))


@pytest.mark.parametrize(
    ("board", "chosen", "off", "words"),
    [
        (Profile("olimex"), {"baud": 115200}, False, "check the baud rate (usually 57600)"),
        (Profile("olimex"), {}, True, "no answer on"),
        (Profile("cyton"), {}, True, "board is off"),
        (Profile("generic", montage="xyz"), {"montage": "frank", "channels": ()}, False, "sends 3"),
    ],
)
def test_each_trouble_with_a_board_has_its_own_remedy(board, chosen, off, words, monkeypatch):
    monkeypatch.setattr(port_session, "_FIRST_PACKET_S", 1.5)
    monkeypatch.setattr(port_session, "_FIRST_BYTE_S", 1.5)
    faults = [Fault(FaultKind.POWER_CYCLE, 0, math.inf)] * off
    with Emulator(board, tones_file(), faults=faults) as emulator:
        assert words in refusal(replace(emulator.profile, **chosen))


def test_connecting_again_and_again_leaks_nothing():
    with Emulator(Profile("olimex"), tones_file()) as emulator:
        before = psutil.Process().num_fds(), threading.active_count()
        for _ in range(10):
            device = SerialDevice(emulator.profile)
            Rig(emulator, device).read_for(0.02)
            device.close()
        assert psutil.Process().num_fds() <= before[0]
        assert threading.active_count() <= before[1]


def test_the_emulated_cyton_has_the_real_one_s_traps():
    def ask(command):
        port.write(command)
        return port.read_until(b"$$$")

    def first_counts():
        port.write(b"b")
        packet = port.read(33)
        assert (packet[0], packet[1], packet[32]) == (0xA0, 0, 0xC0)
        port.write(b"sV")
        port.read_until(b"v3.1.5$$$")
        return [int.from_bytes(packet[i : i + 3], "big", signed=True) for i in (2, 5)]

    with (
        Emulator(Profile("cyton"), tones_file(), speed=5) as emulator,
        serial.Serial(emulator.profile.port, 115200, timeout=30) as port,
    ):
        assert ask(b"v") == (
            b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n"
            b"LIS3DH Device ID: 0x33\nFirmware: v3.1.2\n$$$"
        )
        assert b"CH1SET, 05, 68, 0, 1, 1, 0, 1, 0, 0, 0" in ask(b"?")
        railed, inverted = first_counts()  # the offsets are +240 and -35 mV
        assert (railed, inverted * 0.022352) == (-(2**23), pytest.approx(35_000, abs=2000))
        assert ask(b"x1050110X") == b"Success: Channel set for 1$$$"
        assert first_counts()[0] * 0.044703 == pytest.approx(-240_000, abs=2000)
        ask(b"~5")
        ask(b"x1050110X")
        assert first_counts()[0] == -(2**23)
        ask(b"bv")
        assert ask(b"?V") == b"v3.1.5$$$"


def test_the_emulated_firmware_2_answers_as_its_source_does():
    board = CYTON_2(Profile("cyton"))
    replies = [reply.text for reply in board.receive(b"x1050110Xz101Z-~~V")]
    assert replies == [b"Channel set for 1\r\n$$$", b"Lead off set for 1\r\n$$$"]


def test_the_emulated_hackeeg_floats_when_switched_to_srb1(monkeypatch):
    usual = HackEeg._registers
    monkeypatch.setattr(HackEeg, "_registers", lambda *given: usual(*given) | {0x15: 0x20})
    with rig(Profile("hackeeg")) as test:
        test.read_for(1)
        assert test.device.status.electrodes_off[0] == "H"


def test_a_port_is_found_without_its_folder(monkeypatch):
    with Emulator(Profile("olimex"), tones_file()) as emulator:
        whole = os.path.realpath(emulator.profile.port)
        device = SerialDevice(replace(emulator.profile, port=whole.removeprefix("/dev/")))
        Rig(emulator, device).read_for(0.1)
        device.close()
        assert ports.full_name(whole[1:]) == whole
    monkeypatch.setattr(ports, "serial_ports", lambda: [ports.Port("/dev/ttyUSB77")])
    assert ports.full_name("ttyusb77") == "/dev/ttyUSB77"
    assert "there is no port ttyUSB78" in refusal(Profile("olimex", "ttyUSB78"))


def test_bursts_are_reported_with_the_board_s_remedy_and_lose_nothing(monkeypatch):
    monkeypatch.setattr(Cyton, "burst_remedy", cyton._LATENCY_REMEDIES["win32"])
    monkeypatch.setattr("vcgcore.devices.emulation.emulator._BURST_S", 0.8)
    with rig(Profile("cyton"), speed=1, faults=[Fault(FaultKind.BURSTS, 0, math.inf)]) as test:
        test.read_until(lambda: "bursts" in test.device.status.message)
        assert "set Latency Timer to 1 ms" in test.device.status.message
        assert test.device.status.connected
        assert not test.gaps


@pytest.mark.parametrize("amplifier", ["olimex", "hackeeg"])
@not_on_windows("the emulator needs a pseudo-terminal")
def test_the_computer_s_sleep_is_a_gap_although_the_board_counted_none(amplifier, monkeypatch):
    awake, slept_s = time.clock_gettime, [0]
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(
        time,
        "clock_gettime",
        lambda clock: awake(clock) + slept_s[0] * (clock == time.CLOCK_MONOTONIC_RAW),
    )
    monkeypatch.setattr(ports, "serial_ports", list)
    with rig(Profile(amplifier), speed=2) as test:
        test.read_for(0.3)
        slept_s[0] = 20
        test.read_until(lambda: test.gaps and test.device.status.connected)
    assert {gap.reason for gap in test.gaps} == {ASLEEP}
    assert 20 <= test.device.status.lost_samples / test.info.rate_hz < 30


@pytest.mark.parametrize("fault", [FaultKind.DROP, FaultKind.SILENCE])
@pytest.mark.parametrize("amplifier", ["cyton", "hackeeg", "olimex"])
def test_one_lost_sample_is_one_missing_sample(amplifier, fault):
    profile = Profile(amplifier)
    with rig(profile, speed=4, faults=[Fault(fault, 0.5, 0.5 / profile.rate_hz)]) as test:
        test.read_for(1)
        assert test.gaps == [Gap(1, PACKETS_LOST)]


def test_an_unchecked_polarity_is_warned_of_and_a_checked_one_applied():
    with rig(Profile("olimex", polarity="inverted")) as test:
        assert_gives_the_tones(test)
        assert POLARITY_WARNING not in test.info.warnings
        test.device.close()
        unchecked = SerialDevice(replace(test.emulator.profile, polarity=""))
        info = unchecked.open()
        unchecked.close()
    assert POLARITY_WARNING in info.warnings
    assert (np.array(info.uv_per_count) == -np.array(test.info.uv_per_count)).all()
