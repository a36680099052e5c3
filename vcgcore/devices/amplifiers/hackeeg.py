"""HackEEG and other ADS129x boards on its firmware, in text mode with base64 frames.

Protocol: starcat-io/hackeeg-driver-arduino. Pins and jumpers: starcat-io/hackeeg-shield. In that
layout REF_ELEC does not reach the chip's SRB1, although the manual says so. The driver therefore
uses neither SRB pin, which is right whichever of the two is true.
"""

import binascii
import re
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from vcgcore.arrays import Bools, Ints
from vcgcore.devices import ads129x
from vcgcore.devices.amplifier import Amplifier, Ask, Decoder, Handshake, Mode, Packets
from vcgcore.errors import DeviceError

_CONFIG1, _CONFIG2, _CONFIG3, _LOFF, _CH1SET = 0x01, 0x02, 0x03, 0x04, 0x05
_BIAS_P, _BIAS_N, _LOFF_P, _LOFF_N, _CONFIG4 = 0x0D, 0x0E, 0x0F, 0x10, 0x17
_OFF_AND_SHORTED, _TEST_INPUT, _INTERNAL_TEST, _COMPARATORS_ON = 0x81, 0x05, 0x10, 0x02
_HEADER_BYTES = 11  # microseconds, sample number, status word
_STATUS_LINE = rb"(?m)^[245]\d\d [^\r\n]*\r?\n"


@dataclass(frozen=True)
class _Family:
    reference_uv: float
    gain: int  # the highest that takes a 300 mV offset
    gain_code: int
    config1_by_rate: dict[float, int]
    config2: int
    config3: int  # reference and bias amplifier on
    direct_current_lead_off: int


_ADS1299 = _Family(
    ads129x.ADS1299_REFERENCE_UV, 12, 5, {250: 0x96, 500: 0x95, 1000: 0x94}, 0xC0, 0xEC, 0x00
)
_ADS1298 = _Family(2.4e6, 6, 0, {250: 0x06, 500: 0x86, 1000: 0x85}, 0x00, 0xCC, 0x03)


class HackEegDecoder(Decoder):
    """Loss shows in the time stamp alone when a slow host has blocked the firmware."""

    counter_modulus = 0

    def __init__(self, n_channels: int, rate_hz: float, shared_negative: bool) -> None:
        self._payload_bytes = _HEADER_BYTES + 3 * n_channels
        self._period_us = 1e6 / rate_hz
        self._shared_negative = shared_negative
        # Every payload size leaves one "=" of padding.
        self._line_chars = (self._payload_bytes + 1) // 3 * 4
        self._lines = re.compile(rb"(?m)^(?:[A-Za-z0-9+/]{%d}=\r?\n)+" % (self._line_chars - 1))
        self._text = b""
        self._previous = np.empty((0, self._payload_bytes), np.uint8)
        self._previous_given = False
        self._last_given: Ints | None = None

    def feed(self, data: bytes) -> Packets:
        text, newline, rest = (self._text + data).rpartition(b"\n")
        self._text = rest[-2 * self._line_chars :]
        lines = b"".join(self._lines.findall(text + newline)).replace(b"=", b"A")
        frames = np.frombuffer(binascii.a2b_base64(lines), np.uint8)
        frames = frames.reshape(-1, self._payload_bytes + 1)[:, :-1]
        frames = frames[frames[:, 8] >> 4 == 0xC]
        if not len(frames):
            return Packets.none()
        frames = np.concatenate([self._previous, frames])
        trusted = self._trusted(frames)
        give = trusted.copy()
        give[0] &= not self._previous_given
        self._previous, self._previous_given = frames[-1:], bool(trusted[-1])
        return self._unpack(frames[give]) if give.any() else Packets.none()

    def _steps(self, frames: Ints) -> tuple[Ints, Ints]:
        """From frame to frame: sample periods by the time stamp, and reads by the number."""
        steps = np.diff(np.ascontiguousarray(frames[:, :8]).view("<i4"), axis=0).astype(np.int64)
        # A read may be almost a period late without a conversion being missed.
        return np.floor(steps[:, 0] / self._period_us + 0.1).astype(np.int64), steps[:, 1]

    def _trusted(self, frames: Ints) -> Bools:
        """A corrupt stamp or number neither follows closely on a neighbour nor lies between two."""
        periods, reads = self._steps(frames)
        close = np.concatenate([[False], (reads == 1) & (periods >= 0) & (periods <= 1), [False]])
        forward = np.concatenate([[False], (reads > 0) & (periods > 0), [False]])
        return np.asarray(close[:-1] | close[1:] | (forward[:-1] & forward[1:]))

    def _unpack(self, frames: Ints) -> Packets:
        before = frames[:1] if self._last_given is None else self._last_given
        self._last_given = frames[-1:]
        periods, reads = self._steps(np.concatenate([before, frames]))
        lost = np.where(reads > 0, np.maximum(periods, reads) - 1, 0)
        counts = ads129x.int24(frames[:, _HEADER_BYTES:])
        bits = np.unpackbits(frames[:, 8:_HEADER_BYTES].astype(np.uint8), axis=1).astype(np.bool_)
        positive, negative = bits[:, 11:3:-1], bits[:, 19:11:-1]
        if self._shared_negative:
            negative = np.asarray(negative.any(axis=1, keepdims=True))
        flagged = (positive | negative)[:, : counts.shape[1]]
        return Packets(counts, lost, flagged | ads129x.railed(counts))


class HackEeg(Amplifier):
    label = "HackEEG (ADS129x)"
    n_channels = 8
    usual_baud = 115200  # native USB ignores it
    usual_rate_hz = 500.0
    usual_uv_per_count = _ADS1299.reference_uv / _ADS1299.gain / ads129x.FULL_SCALE_COUNTS
    rates_hz = (250.0, 500.0, 1000.0)
    calibrated = True
    senses_lead_off = True
    modes = (Mode.ECG, Mode.TEST_SIGNAL)
    usb_ids = ((0x2341, 0x003E),)
    silence_remedy = "check the board's power, and use the Arduino Due's native USB socket"
    stop_command = b"sdatac\n"
    electrode_pin = "IN{}P"
    bipolar_pins = "IN{0}P +, IN{0}N −"
    reference_pin = "IN1N, IN2N…"
    ground_pin = "BIAS_ELEC"
    wiring_help = (
        "Bridge pins 1 and 2 of jumper JP9. As shipped it is open, and the ground (BIAS_ELEC, "
        "pin 24) is connected to nothing.",
        "The shield has no patient isolation: use a medical USB isolator, or battery power alone.",
    )
    reference_help = (
        "Wire the reference to the negative input of every channel in use (pins 8, 10, 12…). "
        "REF_ELEC and SRB1 are not used.",
    )

    _chip_channels = 8

    def decoder(self) -> HackEegDecoder:
        return HackEegDecoder(self._chip_channels, self.profile.rate_hz, not self.profile.bipolar)

    def handshake(self) -> Handshake:
        # Another program may have left it streaming, in a mode that takes only JSON.
        yield Ask(b'\n{"COMMAND":"text","PARAMETERS":[]}\n', until=None, timeout_s=0.3)
        reply = yield Ask(b"sdatac\n", rb"200 ", timeout_s=5.0)  # it may still be booting
        if b"200 " not in reply:
            raise self.unanswered(received=reply.strip() not in (b"", b"Ready"))
        yield Ask(b"", until=None)
        yield from self._command("reset", timeout_s=5.0)
        family = yield from self._identify()
        for address, value in self._registers(family).items():
            yield from self._command(f"wreg {address:02X} {value:02X}")
        self.uv_per_count = family.reference_uv / family.gain / ads129x.FULL_SCALE_COUNTS
        if self.mode is Mode.TEST_SIGNAL:
            self.test_signal_uv = family.reference_uv * ads129x.TEST_SIGNAL_PER_REFERENCE
        for command in ("base64", "stop", "rdatac", "start"):
            yield from self._command(command)

    def _identify(self) -> Generator[Ask, bytes, _Family]:
        status = yield Ask(b"status\n", until=rb"ADS129\d[^\n]*\n")
        yield Ask(b"", until=None)
        chip = re.search(rb"ADS129([4689])(?:-([46]))?", status)
        if chip is None:
            raise DeviceError("the board names no ADS129x chip: check that its shield is seated")
        self._chip_channels = min(int(chip[2] or chip[1]), 8)
        if len(self.profile.channels) > self._chip_channels:
            raise DeviceError(
                f"the {chip[0].decode()} has {self._chip_channels} channels, and this wiring "
                f"needs {len(self.profile.channels)}: choose another montage"
            )
        return _ADS1299 if chip[1] == b"9" else _ADS1298

    def _registers(self, family: _Family) -> dict[int, int]:
        columns, bipolar = self.profile.columns, self.profile.bipolar
        testing = self.mode is Mode.TEST_SIGNAL
        used = sum(1 << column for column in columns)
        # A shared reference is one electrode: sense it, and count it in the bias, only once.
        negatives = used if bipolar else 1 << columns[0]
        setting = family.gain_code << 4 | (_TEST_INPUT if testing else 0)
        registers = {
            _CONFIG1: family.config1_by_rate[self.profile.rate_hz],
            _CONFIG2: family.config2 | (_INTERNAL_TEST if testing else 0),
            _CONFIG3: family.config3,
            _LOFF: family.direct_current_lead_off,
            _BIAS_P: used,
            _BIAS_N: negatives,
            _LOFF_P: 0 if testing else used,
            _LOFF_N: 0 if testing else negatives,
            _CONFIG4: _COMPARATORS_ON,
        }
        for column in range(self._chip_channels):
            registers[_CH1SET + column] = setting if column in columns else _OFF_AND_SHORTED
        return registers

    def _command(self, command: str, timeout_s: float = 2.0) -> Handshake:
        reply = yield Ask(f"{command}\n".encode(), _STATUS_LINE, timeout_s)
        status = re.search(_STATUS_LINE, reply)
        if status is None:
            raise self.unanswered(received=False)
        if not status[0].startswith(b"200"):
            said = status[0].decode("ascii", "replace").strip()
            raise DeviceError(f"the board answered {command!r} with {said!r}: plug it in again")


DRIVER = HackEeg
