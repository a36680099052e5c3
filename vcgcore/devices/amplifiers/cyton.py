"""OpenBCI Cyton over its USB dongle. Protocol: OpenBCI_Cyton_Library 2 and 3, OpenBCI_Radios."""

import re
import sys
from collections.abc import Generator

import numpy as np

from vcgcore.arrays import Bools, Floats, Ints
from vcgcore.devices import ads129x
from vcgcore.devices.amplifier import Amplifier, Ask, BoardSettings, Handshake, Mode
from vcgcore.devices.framing import CountedFrames
from vcgcore.errors import DeviceError

_END = rb"\$\$\$"
_GAIN = 12  # ±375 mV; the board's default of 24 rails on a 300 mV electrode offset
_RESET_TIMEOUT_S = 4.0
_LATENCY_REMEDIES = {
    "win32": "in Device Manager, open the dongle's COM port, then Port Settings and Advanced, "
    "set Latency Timer to 1 ms, and plug the dongle in again",
    "linux": "set the dongle's latency_timer, under /sys/bus/usb-serial/devices, to 1",
}


class CytonDecoder(CountedFrames):
    size = 33
    first_byte = 0xA0
    counter_offset = 1

    def well_formed(self, frames: Ints) -> Bools:
        return np.asarray(frames[:, -1] >> 4 == 0xC)

    def unpack(self, frames: Ints) -> tuple[Floats, Bools]:
        counts = ads129x.int24(frames[:, 2:26])
        return counts, ads129x.railed(counts)


def channel_commands(profile: BoardSettings, gain: int = _GAIN, in_bias: bool = True) -> list[str]:
    """One for each channel. Those without an electrode are switched off and shorted."""
    used = f"0{ads129x.ADS1299_GAINS.index(gain)}0{in_bias:d}{not profile.bipolar:d}0"
    settings = (used if column in profile.columns else "161000" for column in range(8))
    return [f"x{number}{setting}X" for number, setting in enumerate(settings, start=1)]


class Cyton(Amplifier):
    label = "OpenBCI Cyton"
    n_channels = 8
    usual_baud = 115200
    usual_rate_hz = 250.0
    usual_uv_per_count = ads129x.ADS1299_REFERENCE_UV / _GAIN / ads129x.FULL_SCALE_COUNTS
    rates_hz = (250.0,)
    calibrated = True
    modes = (Mode.ECG, Mode.TEST_SIGNAL, Mode.IMPEDANCE)
    usb_ids = ((0x0403, 0x6015),)
    silence_remedy = "set the dongle's switch to GPIO6 and the board's to PC, and check the battery"
    burst_remedy = _LATENCY_REMEDIES.get(sys.platform, Amplifier.burst_remedy)
    stop_command = b"s"
    electrode_pin = "N{}P bottom"
    bipolar_pins = "N{}P, + top"
    reference_pin = "SRB bottom"
    ground_pin = "BIAS bottom"

    def decoder(self) -> CytonDecoder:
        return CytonDecoder()

    def handshake(self) -> Handshake:
        # The board may still be streaming, and a reset in mid-stream mutes later replies.
        yield Ask(b"s", until=None)
        banner = yield from self._reset()
        version_3 = re.search(rb"Firmware: v[3-9]", banner) is not None
        if version_3:
            rate = yield Ask(b"~~", _END, timeout_s=1.0)
            if b"Hz" in rate and b" 250Hz" not in rate:
                # Left alone, `b` would force 250 Hz and with it put the gain back to 24.
                yield from self._command(b"~6", b"Success")
                yield from self._reset()
        if b"On Daisy" in banner:
            yield from self._command(b"c", b"daisy removed")
            self.notes = (
                "A Daisy module is fitted: it is switched off, and channels 1-8 are used.",
            )
        yield from self._set_channels(version_3)
        yield Ask(b"b", until=b"")

    def _set_channels(self, version_3: bool) -> Handshake:
        impedance, on_srb2 = self.mode is Mode.IMPEDANCE, not self.profile.bipolar
        gain = 1 if impedance else _GAIN
        for command in channel_commands(self.profile, gain, in_bias=not impedance):
            yield from self._command(command.encode(), b"Channel set for")
        if impedance:
            for column in self.profile.columns:
                yield from self._command(f"z{column + 1}01Z".encode(), b"Lead off set for")
        if self.mode is Mode.TEST_SIGNAL:
            if version_3:
                yield from self._command(b"-", b"Success")
            else:  # firmware 2 obeys without a word
                yield Ask(b"-", until=None)
            self.test_signal_uv = ads129x.ADS1299_REFERENCE_UV * ads129x.TEST_SIGNAL_PER_REFERENCE
        # SRB2 is on the positive inputs, so a channel reads reference minus electrode.
        self.uv_per_count = self.usual_uv_per_count * _GAIN / gain * (-1 if on_srb2 else 1)

    def _reset(self) -> Generator[Ask, bytes, bytes]:
        until = rb"(?s)(OpenBCI|ADS1299|Failure).*" + _END
        banner = yield Ask(b"v", until, _RESET_TIMEOUT_S)
        self._check_radio(banner)
        if not re.search(until, banner):
            raise self.unanswered(received=bool(banner))
        return banner

    def _command(self, command: bytes, expected: bytes) -> Handshake:
        reply = yield Ask(command, _END)
        self._check_radio(reply)
        if expected not in reply:
            said = reply.removesuffix(b"$$$").decode("ascii", "replace")[:80]
            raise DeviceError(
                f"the Cyton answered {command.decode()} with {said or 'nothing'!r}: "
                "switch it off and on, and check that its firmware is version 2 or later"
            )

    @staticmethod
    def _check_radio(reply: bytes) -> None:
        if b"Failure: Communications timeout" in reply:
            raise DeviceError(
                "the dongle answers but the Cyton board is off or out of range: set its switch "
                "to PC, check the battery, and check that both are on the same radio channel"
            )


DRIVER = Cyton
