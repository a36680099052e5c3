"""HackEEG's firmware on an Arduino Due, with an ADS1299 or one of its ADS129x relatives.

The shield is wired as the setup screen says: the reference on every N pin, and JP9 bridged.
"""

import binascii
import json

import numpy as np

from vcgcore.arrays import Floats, Ints
from vcgcore.devices.emulation.firmware import Firmware, Inputs, Reply, big_endian_24, square_wave
from vcgcore.devices.profile import Profile

_CHIP_CHANNELS = {"ADS1299": 8, "ADS1298": 8, "ADS1296": 6, "ADS1294": 4}
_MESSAGEPACK_HEADER = bytes.fromhex("82 A1 43 CC C8 A1 44 C4")
_MODES = ("text", "jsonlines", "messagepack")
_OK = (200, "Ok")


def _framed(before: bytes, rows: Ints, after: bytes) -> bytes:
    head, tail = (
        np.tile(np.frombuffer(part, np.uint8), (len(rows), 1)) for part in (before, after)
    )
    return np.hstack([head, rows, tail]).tobytes()


def _base64(payloads: Ints) -> Ints:
    """Each row on its own. A payload is always one byte short of a multiple of three."""
    text = binascii.b2a_base64(np.pad(payloads, ((0, 0), (0, 1))).tobytes(), newline=False)
    rows = np.frombuffer(text, np.uint8).reshape(len(payloads), -1).copy()
    rows[:, -1] = ord("=")
    return rows


class HackEegFirmware(Firmware):
    heeds_baud = False

    def __init__(self, profile: Profile, *, chip: str = "ADS1299") -> None:
        super().__init__(profile)
        self._chip = chip
        self._is_1299 = chip == "ADS1299"
        self._n_channels = _CHIP_CHANNELS[chip]
        self._mode = "text"
        self._base64 = True
        self._reading = False
        self._sample_number = 0
        self._unfinished = b""
        self._reset_chip()

    def greeting(self) -> bytes:
        return b"Ready\r\n"

    def receive(self, data: bytes) -> list[Reply]:
        *lines, self._unfinished = (self._unfinished + data).split(b"\n")
        return [self._answer(line.decode("latin-1")) for line in lines if line.strip()]

    def skip(self, n_samples: int) -> None:
        """The sample number counts reads, so only the time stamp moves on."""

    def encode(self, inputs: Inputs) -> bytes:
        times_s = inputs.times_s(self.rate_hz)
        numbers = self._sample_number + np.arange(len(times_s))
        self._sample_number += len(numbers)
        stamps_us = np.rint(times_s * 1e6).astype(np.int64) + numbers * 7 % 23  # read a little late
        header = (np.column_stack([stamps_us, numbers]) % 2**32).astype("<u4").view(np.uint8)
        words = np.column_stack([self._status(inputs), self._counts(inputs, times_s)])
        payloads = np.hstack([header, big_endian_24(words)])
        if self._mode == "messagepack":
            return _framed(_MESSAGEPACK_HEADER + bytes([payloads.shape[1]]), payloads, b"")
        if self._mode == "jsonlines":
            return _framed(b'{"C":200,"D":"', _base64(payloads), b'"}\n')
        if self._base64:
            return _framed(b"", _base64(payloads), b"\r\n")
        digits = np.frombuffer(binascii.hexlify(payloads.tobytes()).upper(), np.uint8)
        return _framed(b"", digits.reshape(len(payloads), -1), b"\r\n")

    @property
    def _adrift(self) -> bool:
        """Switched to SRB1, which ends at an open jumper, or with no bias drive for a ground."""
        return bool(self._registers[0x15] & 0x20 or not self._registers[3] & 0x04)

    def _status(self, inputs: Inputs) -> Ints:
        positive = inputs.open_circuit @ (1 << np.arange(8)) & self._registers[0x0F]
        negative = self._registers[0x10] if inputs.reference_off or self._adrift else 0
        comparators_on = bool(self._registers[0x17] & 0x02)
        return np.asarray((0xC00000 - 2**24) + comparators_on * (positive << 12 | negative << 4))

    def _counts(self, inputs: Inputs, times_s: Floats) -> Floats:
        settings = np.array(self._registers[5:13])
        if self._is_1299:
            reference_uv, gains = 4.5e6, np.array([1, 2, 4, 6, 8, 12, 24, 24])
        else:
            reference_uv = 4e6 if self._registers[3] & 0x20 else 2.4e6
            gains = np.array([6, 1, 2, 3, 4, 8, 12, 12])
        floating = inputs.floating | self._adrift
        volts_uv = np.where(floating, 5e6, inputs.signal_uv + inputs.offset_uv)
        volts_uv[:, settings & 0x87 != 0] = 0.0
        if self._registers[2] & 0x10:
            wave = reference_uv / 2400 * square_wave(times_s, 0.9766)
            volts_uv[:, settings & 0x87 == 5] = wave[:, None]
        if not self._registers[3] & 0x80:  # no reference, no conversion
            volts_uv[:] = 5e6
        counts = volts_uv * (gains[settings >> 4 & 7] * (2**23 - 1) / reference_uv)
        return np.asarray(counts[:, : self._n_channels])

    def _reset_chip(self) -> None:
        self._registers = [0] * 0x1A
        if self._is_1299:
            self._registers[:13] = [0x3E, 0x96, 0xC0, 0xE0, 0x00, *[0x61] * 8]
        else:
            self._registers[:4] = [0x8E + self._n_channels // 2, 0x06, 0x00, 0xC0]
        self._converting = True
        self._update()

    def _update(self) -> None:
        config1 = self._registers[1]
        top_hz = 32000 if not self._is_1299 and config1 & 0x80 else 16000
        self.rate_hz = top_hz / 2 ** min(config1 & 7, 6)
        self.streaming = self._reading and self._converting

    def _answer(self, line: str) -> Reply:
        try:
            if self._mode == "text":
                name, *words = line.lower().split()
                arguments = [int(word, 16) for word in words]
            else:
                request = json.loads(line)
                name, arguments = request["COMMAND"], request.get("PARAMETERS") or []
            (code, text), data = self._obey(name, arguments)
        except (ValueError, TypeError, KeyError, IndexError):
            name, (code, text), data = "", (400, "Bad request"), None
        self._update()
        delay_s = 1.1 if name == "reset" else 0.0
        if self._mode != "text":
            document = {"STATUS_CODE": code, "STATUS_TEXT": text}
            document |= {} if data is None else {"DATA": data}
            return Reply(json.dumps(document, separators=(",", ":")).encode() + b"\r\n", delay_s)
        lines = [f"{code} {text}"]
        if isinstance(data, dict):
            lines += [f"{key.replace('_', ' ').capitalize()}: {data[key]}" for key in data]
        elif data is not None:
            lines.append(f"{data:02X}")
        if name in ("status", "rreg", "wreg") or code == 406:
            lines.append("")
        return Reply("".join(f"{line}\r\n" for line in lines).encode(), delay_s)

    def _obey(
        self, name: str, arguments: list[int]
    ) -> tuple[tuple[int, str], int | dict[str, str | int] | None]:
        active = sum(value & 7 != 1 for value in self._registers[5 : 5 + self._n_channels])
        in_text = self._mode == "text"
        match name:
            case "version":
                return (200, "v0.4.0"), None
            case "status":
                return _OK, {
                    "driver_version": "v0.4.0",
                    "board_name": "HackEEG",
                    "board_maker": "Starcat LLC",
                    "hardware_type": self._chip,
                    "max_channels": self._n_channels,
                    "number_of_active_channels": active,
                }
            case "rreg":
                said = f"Ok (Read Register {arguments[0]:02X}) " if in_text else "Ok"
                return (200, said), self._registers[arguments[0]]
            case "wreg":
                address, value = arguments
                if not self._reading:  # the chip ignores writes while it streams
                    self._registers[address] = value & 0xFF
                said = f"Ok (Write Register {address:02X} {value:02X}) " if in_text else "Ok"
                return (200, said), None
            case "reset":
                self._reset_chip()
            case "rdatac" if not active:
                return (502, "No Active Channels"), None
            case "rdatac" | "sdatac":
                self._reading = name == "rdatac"
            case "start":
                self._converting, self._sample_number = True, 0
            case "stop":
                self._converting = False
            case "base64" | "hex" if in_text:
                self._base64 = name == "base64"
                said = f"{name.capitalize()} mode on - rdata command will respond with {name}"
                return (200, f"{said} encoded data"), None
            case _ if name in _MODES:
                self._mode = name
            case _ if name != "nop":
                return (406, "Error: Unrecognized command."), None
        return _OK, None


FIRMWARE = HackEegFirmware
