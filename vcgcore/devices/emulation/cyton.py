"""The Cyton's firmware, 3.1.5 or 2.0.1, and its dongle."""

import re
import time

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.devices.emulation.firmware import Firmware, Inputs, Reply, big_endian_24, square_wave
from vcgcore.devices.profile import Profile

_GAINS = np.array([1, 2, 4, 6, 8, 12, 24])
_POWER_DOWN, _GAIN, _INPUT, _BIAS, _SRB2 = range(5)
_DEFAULT_CHANNEL = (0, 6, 0, 1, 1)
_SHORTED, _TEST_INPUT = 1, 5
_RATES_HZ = (16000, 8000, 4000, 2000, 1000, 500, 250)
# Amplitude in µV and frequency in Hz.
_TEST_SIGNALS = {
    "-": (1875, 0.9766),
    "=": (1875, 1.953),
    "[": (3750, 0.9766),
    "]": (3750, 1.953),
    "p": (3750, 0.0),
}
_CHANNEL_OFF, _CHANNEL_ON = "12345678", "!@#$%^&*"
_COMMAND_LENGTHS = {"x": 9, "z": 5, "~": 2, "/": 2, "\xf0": 2}
_NEW_IN_VERSION_3 = "~/V"
_TIMEOUT = b"Timeout processing multi byte message - please send all commands at once as of v2$$$"
_SERIES_OHM = 2200
_LEAD_OFF_CURRENT_UA = 0.006


def _in_the_words_of_version_2(reply: str) -> str:
    if not reply or "test signal" in reply:
        return ""
    reply = re.sub("^(Success|Failure): ", "", reply).replace("v3.1.2", "v2.0.1")
    return reply.removesuffix("\n").replace("\n", "\r\n") + "\r\n"


class CytonFirmware(Firmware):
    battery_powered = True

    def __init__(self, profile: Profile, *, daisy: bool = False, version: int = 3) -> None:
        super().__init__(profile)
        self._old = version == 2
        self.streaming = False
        self._daisy_fitted = self._daisy_on = daisy
        self._test_signal = (0, 0.0)
        self._rate_setting_hz = 250
        self._time_stamps = False
        self._muted = False
        self._counter = 0
        self._unfinished = ""
        self._heard_s = 0.0
        self._default_channels()
        self._lead_off_at_31_hz = True

    def receive(self, data: bytes) -> list[Reply]:
        replies = []
        if self._unfinished and not self._old and time.monotonic() - self._heard_s > 1.0:
            self._unfinished = ""
            replies.append(Reply(_TIMEOUT))
        self._unfinished += data.decode("latin-1")
        self._heard_s = time.monotonic()
        while self._unfinished:
            if self._old and self._unfinished[0] in _NEW_IN_VERSION_3:
                self._unfinished = self._unfinished[1:]  # so `~6` switches channel 6 off
                continue
            length = _COMMAND_LENGTHS.get(self._unfinished[0], 1)
            if length > 2 and (end := self._unfinished.find(self._unfinished[0].upper())) > 0:
                length = min(length, end + 1)
            if len(self._unfinished) < length:
                break
            command, self._unfinished = self._unfinished[:length], self._unfinished[length:]
            text, to_dongle = self._obey(command), command[0] == "\xf0"
            if self._old and not to_dongle:
                text = _in_the_words_of_version_2(text)
            if text and (to_dongle or not self.streaming):
                replies.append(Reply(f"{text}$$$".encode(), 1.0 if command in "v?" else 0.02))
        return replies

    def receive_while_away(self, data: bytes) -> list[Reply]:
        if data.startswith(b"\xf0\x07"):
            return [Reply(b"Failure: System is Down$$$")]
        return [Reply(b"Failure: Communications timeout - Device failed to poll Host$$$")]

    def skip(self, n_samples: int) -> None:
        self._counter += n_samples

    def encode(self, inputs: Inputs) -> bytes:
        counters = self._counter + np.arange(len(inputs.signal_uv))
        self._counter += len(counters)
        counts = self._input_uv(inputs) * (_GAINS[self._channels[:, _GAIN]] * (2**23 - 1) / 4.5e6)
        if self._daisy_on:  # even packets are then the Daisy's own, unconnected, channels
            counts[counters % 2 == 0] = -(2**23)
        packets = np.zeros((len(counters), 33), np.uint8)
        packets[:, 0], packets[:, 1], packets[:, 32] = 0xA0, counters % 256, 0xC0
        packets[:, 2:26] = big_endian_24(counts)
        if self._time_stamps:
            stamps_ms = (inputs.times_s(self.rate_hz) * 1000).astype(">u4")
            packets[:, 28:32], packets[:, 32] = stamps_ms.view(np.uint8).reshape(-1, 4), 0xC4
        else:
            packets[counters % 10 == 0, 30:32] = (0x1F, 0x40)  # 1 g, at 25 Hz
        return packets.tobytes()

    def _input_uv(self, inputs: Inputs) -> Floats:
        times_s = inputs.times_s(self.rate_hz)[:, None]
        on_srb2 = self._channels[:, _SRB2] == 1
        # Electrodes need exactly one of the two reference pins; a bipolar pair needs neither.
        closed = on_srb2.astype(np.int64) + self._srb1 == (0 if self.profile.bipolar else 1)
        electrode_uv = inputs.signal_uv + inputs.offset_uv
        if self._injecting.any() and self._lead_off_at_31_hz:
            drop_uv = self._injecting * _LEAD_OFF_CURRENT_UA * (inputs.impedance_ohm + _SERIES_OHM)
            electrode_uv = electrode_uv + drop_uv * np.sin(2 * np.pi * 31.25 * times_s)
        floating = inputs.floating | ~closed
        volts_uv = np.where(floating, 5e6, electrode_uv) * np.where(on_srb2, -1, 1)
        sources = self._channels[:, _INPUT]
        volts_uv[:, (sources != 0) | (self._channels[:, _POWER_DOWN] == 1)] = 0.0
        if (testing := sources == _TEST_INPUT).any():
            amplitude_uv, frequency_hz = self._test_signal
            volts_uv[:, testing] = amplitude_uv * square_wave(times_s, frequency_hz) - 40.0
        return np.asarray(volts_uv)

    def _obey(self, command: str) -> str:
        """Carry one command out, and return its reply."""
        key = command[0]
        if key in "xzd0" + _CHANNEL_OFF + _CHANNEL_ON or key in _TEST_SIGNALS:
            self._counter = 0  # conversion is stopped and started again
            return self._set_channels(command)
        match key:
            case "b":
                if self._rate_setting_hz != 250:
                    self._set_rate(250)
                self.streaming, self._counter = True, 0
            case "s" | "j":
                self.streaming = self._muted = False
            case "v":
                return self._soft_reset()
            case "c" if self._daisy_on:
                self._daisy_on = False
                return "" if self._muted else "daisy removed"
            case "C":
                was_on, self._daisy_on = self._daisy_on, self._daisy_fitted
                if not self._daisy_fitted:
                    return "no daisy to attach!8"
                return "16" if was_on else "daisy attached16"
            case "~":
                return self._rate_command(command[1])
            case "<" | ">":
                self._time_stamps = key == "<"
                return f"Time stamp {'ON' if self._time_stamps else 'OFF'}"
            case "?" if not self._muted:
                return self._register_dump()
        fixed = {"V": "v3.1.5", "D": "060110", "\xf0\x07": "Success: System is Up"}
        return "Success: default" if command in ("//", "/0") else fixed.get(command, "")

    def _set_channels(self, command: str) -> str:
        key = command[0]
        if key in "xz":
            length = _COMMAND_LENGTHS[key]
            if len(command) < length:
                return "Failure: too few chars"
            if command[-1] != key.upper():
                return f"Failure: Err: {length}th char not {key.upper()}"
            column = max(_CHANNEL_OFF.find(command[1]), 0)
            if key == "z":
                self._injecting[column] = "1" in command[2:4]
                return f"Success: Lead off set for {column + 1}"
            gain, source = (int(c) if re.match("[0-7]", c) else 0 for c in command[3:5])
            gain = gain if command[3] in "0123456" else 6
            power_down, bias, srb2, self._srb1 = (command[i] == "1" for i in (2, 5, 6, 7))
            self._channels[column] = power_down, gain, source, bias, srb2
            return f"Success: Channel set for {column + 1}"
        if key == "d":
            self._default_channels()
            return "updating channel settings to default"
        if key in _CHANNEL_OFF + _CHANNEL_ON:
            self._channels[(_CHANNEL_OFF + _CHANNEL_ON).index(key) % 8, _POWER_DOWN] = key.isdigit()
            return ""
        self._test_signal = _TEST_SIGNALS.get(key, self._test_signal)
        self._channels[:, _INPUT] = _SHORTED if key == "0" else _TEST_INPUT
        return "Success: Configured internal test signal."

    def _default_channels(self) -> None:
        self._channels = np.tile(_DEFAULT_CHANNEL, (8, 1))
        self._injecting = np.zeros(8, np.bool_)
        self._srb1 = False

    def _reset_converter(self) -> None:
        self._default_channels()
        self._daisy_on = self._daisy_fitted
        self._test_signal = (0, 0.0)

    def _soft_reset(self) -> str:
        self._muted |= self.streaming
        self.streaming = False
        self._reset_converter()
        self._lead_off_at_31_hz = True
        daisy = "On Daisy ADS1299 Device ID: 0x3E\n" if self._daisy_fitted else ""
        return (
            "OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n"
            f"{daisy}LIS3DH Device ID: 0x33\nFirmware: v3.1.2\n"
        )

    def _set_rate(self, rate_hz: int) -> None:
        self._rate_setting_hz = rate_hz
        self._reset_converter()
        self._lead_off_at_31_hz = False

    def _rate_command(self, argument: str) -> str:
        if argument in "0123456":
            self._set_rate(_RATES_HZ[int(argument)])
        elif argument in "789":
            return "Failure: sample value out of bounds"
        elif argument != "~":
            return "Failure: invalid sample value"
        return f"Success: Sample rate is {self._rate_setting_hz}Hz"

    def _register_dump(self) -> str:
        registers = [
            ("ADS_ID", 0, 0x3E),
            ("CONFIG1", 1, 0x90 + _RATES_HZ.index(self._rate_setting_hz)),
        ]
        for column, (power_down, gain, source, _, srb2) in enumerate(self._channels):
            value = int(power_down << 7 | gain << 4 | srb2 << 3 | source)
            registers.append((f"CH{column + 1}SET", 5 + column, value))
        registers.append(("MISC1", 0x15, self._srb1 << 5))
        return "\nBoard ADS Registers\n" + "".join(
            f"{name}, {address:02X}, {value:02X}, {', '.join(f'{value:08b}')}\n"
            for name, address, value in registers
        )


FIRMWARE = CytonFirmware
