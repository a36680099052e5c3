"""Through the real BrainFlow: its synthetic and playback boards, and its serial clients."""

import importlib.util
import math
from dataclasses import replace
from functools import partial

import numpy as np
import psutil
import pytest

from tests.devices.rig import Rig, error_from_tones_uv, rig, tones_uv
from vcgcore.devices.amplifiers import amplifier_types
from vcgcore.devices.amplifiers.brainflow import DRIVERS, GanglionDecoder
from vcgcore.devices.emulation.cyton import CytonFirmware
from vcgcore.devices.emulation.faults import Fault, FaultKind
from vcgcore.devices.emulation.firmware import Firmware, big_endian_24
from vcgcore.devices.profile import Profile
from vcgcore.devices.serial_device import DISCONNECTED, PACKETS_LOST, SerialDevice
from vcgcore.errors import DeviceError
from vcgcore.stream import Gap
from vcgmon.cli import main

shim = pytest.importorskip("brainflow.board_shim", reason="the brainflow extra is not installed")
pytestmark = pytest.mark.filterwarnings("ignore:.*pkg_resources")


def xyz_error_uv(test):
    return error_from_tones_uv(test.info.leads_uv(test.raw())[:, :3], test.info.rate_hz)


def layout(amplifier):
    return shim.BoardShim.get_board_descr(shim.BoardIds[amplifier_types()[amplifier].board_id])


@pytest.fixture
def connect():
    devices = []

    def connect(profile):
        devices.append(SerialDevice(profile))
        return Rig(None, devices[-1])

    yield connect
    for device in devices:
        device.close()


@pytest.mark.parametrize("amplifier", DRIVERS)
def test_each_board_is_as_brainflow_describes_it(amplifier):
    board, described = DRIVERS[amplifier], layout(amplifier)
    assert board.n_channels == len(described["ecg_channels"])
    assert board.usual_rate_hz == described["sampling_rate"]


def test_brainflow_s_own_cyton_client_reads_the_emulator():
    """Gain, sign, framing and the replies, all judged by code from elsewhere."""
    daisy = partial(CytonFirmware, daisy=True)
    with rig(Profile("brainflow-cyton"), firmware=daisy, speed=5) as test:
        test.read_for(1.5)
        assert xyz_error_uv(test) < 5
        assert not test.gaps
        offsets_mv = test.window().channels_uv.mean(axis=0) / 1000
        assert offsets_mv == pytest.approx([240, -35, 60, -290, 15, 110], abs=1)
        with pytest.raises(DeviceError, match="is busy"):
            SerialDevice(test.emulator.profile).open()
        test.emulator.inject(Fault(FaultKind.LEAD_OFF, 0, math.inf, "F"))
        test.read_until(lambda: test.device.status.electrodes_off == ("F",))


class FreeEegFirmware(Firmware):
    heeds_baud = False
    _counter = 0

    def skip(self, n_samples):
        self._counter += n_samples

    def encode(self, inputs):
        packets = np.zeros((len(inputs.signal_uv), 105), np.uint8)
        packets[:, 0], packets[:, -1] = 0xA0, 0xC0
        packets[:, 1] = (self._counter + np.arange(len(packets))) % 256
        packets[:, 2:26] = big_endian_24(inputs.signal_uv * 8 * 2**23 / 2.5e6)
        self._counter += len(packets)
        return packets.tobytes()


def test_a_freeeeg_goes_on_across_an_unplug():
    with rig(Profile("brainflow-freeeeg32"), firmware=FreeEegFirmware, speed=2) as test:
        test.read_for(0.2)
        test.emulator.inject(Fault(FaultKind.UNPLUG, 0, 0.3))
        test.read_until(lambda: "unplugged" in test.device.status.message)
        test.read_until(lambda: test.device.status.connected)
        test.read_for(1.2)
        assert xyz_error_uv(test) < 5
        assert {gap.reason for gap in test.gaps} == {DISCONNECTED}


@pytest.mark.parametrize(
    ("amplifier", "numbers", "gaps"),
    [
        ("brainflow-ironbci32", np.arange(1000) % 256, [Gap(2, PACKETS_LOST)]),
        ("brainflow-freeeeg128", np.arange(1000) % 256, [Gap(2, PACKETS_LOST)]),
        ("brainflow-ganglion", 100 + np.arange(1000) // 2 % 100, [Gap(2, PACKETS_LOST)]),
        ("brainflow-shimmer3", np.arange(1000), []),
    ],
)
def test_the_playback_board_gives_its_file_back(amplifier, numbers, gaps, tmp_path, connect):
    described = layout(amplifier)
    times_s = np.arange(1000) / described["sampling_rate"]
    rows = np.zeros((1000, described["num_rows"]))
    rows[:, described["package_num_channel"]] = numbers
    rows[:, described["ecg_channels"][:3]] = tones_uv(times_s)
    rows[:, described["timestamp_channel"]] = 1e9 + times_s
    np.savetxt(tmp_path / "board.tsv", np.delete(rows, [20, 21], axis=0), delimiter="\t")
    test = connect(Profile(amplifier, str(tmp_path / "board.tsv"), "xyz"))
    test.read_for(1.2)
    assert xyz_error_uv(test) < 1
    assert test.gaps == gaps
    assert "not a live patient" in "".join(test.info.warnings)


def test_the_ganglion_s_uncompressed_sample_is_no_loss():
    numbers = [*np.repeat(range(190, 201), 2), 0, *np.repeat([101, 102, 105, 106], 2)]
    decoder = GanglionDecoder(200)
    fed = [decoder.feed(b"%d %d\n" % (number, i)) for i, number in enumerate(numbers)]
    assert np.concatenate([p.lost_before for p in fed]).tolist() == [0] * 27 + [4, 0, 0, 0]


def test_a_crash_of_brainflow_costs_only_a_gap(connect):
    test = connect(Profile("brainflow-synthetic"))
    test.read_for(0.3)
    assert not test.gaps
    assert np.ptp(test.info.leads_uv(test.raw()), axis=0).min() > 10
    reader = test.device._connection._port._process
    reader.kill()
    test.read_until(lambda: "BrainFlow has stopped" in test.device.status.message)
    test.read_until(lambda: test.device.status.connected)
    assert {gap.reason for gap in test.gaps} == {DISCONNECTED}
    second = test.device._connection._port._process
    test.device.close()
    assert not psutil.pid_exists(second.pid)


def test_each_trouble_gets_one_line(tmp_path, monkeypatch, capsys):
    profile = Profile("brainflow-cyton", str(tmp_path / "tty"))
    with pytest.raises(DeviceError, match="there is no port"):
        SerialDevice(profile).open()
    (tmp_path / "empty").touch()
    with pytest.raises(DeviceError, match=r"BrainFlow cannot use|no answer"):
        SerialDevice(replace(profile, port=str(tmp_path / "empty"))).open()
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    out = str(tmp_path / "bed.vcgrec")
    assert main(["record", "--amplifier", "brainflow-synthetic", "--out", out]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert 'pip install ".[brainflow]"' in line
