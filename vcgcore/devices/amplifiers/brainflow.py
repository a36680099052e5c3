"""The ECG-capable serial boards of BrainFlow, an optional library. None of its network boards.

The library runs in `brainflow_reader`, a process that is spoken to as a board is.
Scales and counters: brainflow-dev/brainflow, src/board_controller.
"""

import json
import os
import re
from typing import ClassVar

import numpy as np

from vcgcore.arrays import Floats, Ints
from vcgcore.devices import ads129x
from vcgcore.devices.amplifier import Amplifier, Ask, Handshake, Packets
from vcgcore.devices.amplifiers.cyton import Cyton, channel_commands
from vcgcore.devices.amplifiers.generic import LineDecoder
from vcgcore.errors import DeviceError

_REPLY = rb"(?m)^vcgmon (\S+) (.*)\n"
_ANSWER_S = 40.0  # BrainFlow looks for a Ganglion for 15 s
_UNTRIED = "This board's scale, polarity and filters are not verified: calibrate it before use."


class CountDecoder(LineDecoder):
    """Lines of a packet number and 24-bit counts."""

    def feed(self, data: bytes) -> Packets:
        packets = super().feed(data)
        return Packets(
            packets.counts, packets.lost_before, packets.off | ads129x.railed(packets.counts)
        )


class UnnumberedDecoder(CountDecoder):
    def _parse(self, lines: re.Pattern[bytes], text: bytes) -> tuple[Floats, Ints]:
        rows, lost = super()._parse(lines, text)
        return rows[:, 1:], lost


class GanglionDecoder(CountDecoder):
    """Two samples share a packet's number, which runs through a hundred values."""

    def __init__(self, rate_hz: float) -> None:
        super().__init__(rate_hz, counter_modulus=200)
        self._packet: float | None = None
        self._sample = 0.0

    def _counted(self, rows: Floats) -> tuple[Floats, Ints]:
        steps = np.diff(rows[:, 0], prepend=rows[0, 0] if self._packet is None else self._packet)
        samples = self._sample + np.cumsum(1 + 2 * np.maximum(steps % 100 - 1, 0))
        self._packet, self._sample = float(rows[-1, 0]), float(samples[-1] % 200)
        return super()._counted(np.column_stack([samples, rows[:, 1:]]))


class BrainFlowBoard(Amplifier):
    """With a file for its port, BrainFlow's playback board plays that file in a loop."""

    board_id: ClassVar[str]  # a name in BrainFlow's BoardIds
    through_brainflow = True
    usual_baud = 115200  # BrainFlow sets its own
    calibrated = True
    known_polarity = False
    warnings: ClassVar[tuple[str, ...]] = (_UNTRIED,)

    def decoder(self) -> LineDecoder:
        return CountDecoder(self.profile.rate_hz, counter_modulus=256)

    def handshake(self) -> Handshake:
        port = self.profile.port
        if not self.usual_port and os.path.isfile(port):  # noqa: PTH113 (it never raises)
            self.notes = ("BrainFlow is playing a file: this is not a live patient.",)
            yield from self._call("play", self.board_id, port)
        else:
            yield from self._call("open", self.board_id, port)
            yield from self._configure()
        # BrainFlow gives microvolts where it knows the scale, and counts otherwise.
        per_count = self.usual_uv_per_count if self.calibrated else 1.0
        yield from self._call("start", len(self.profile.channels), per_count)
        yield Ask(b'["send"]\n', until=b"")

    def _configure(self) -> Handshake:
        yield from ()

    def _call(self, *request: object, expected: bytes = b"", times: int = 0) -> Handshake:
        text = yield Ask(json.dumps(request).encode() + b"\n", _REPLY, _ANSWER_S)
        reply = re.search(_REPLY, text)
        if reply is None or reply[1] in (b"BOARD_NOT_READY_ERROR", b"SYNC_TIMEOUT_ERROR"):
            raise self.unanswered(received=False)
        said = reply[2].decode("ascii", "replace")[:200]
        if reply[1] == b"unusable":
            raise DeviceError(f"BrainFlow does not work: {said}")
        if reply[1] != b"ok":
            raise DeviceError(
                f"BrainFlow cannot use {self.profile.port} ({reply[1].decode()}): check the port, "
                f"and that the amplifier is the chosen one ({self.label})"
            )
        if reply[2].count(expected) < times:
            raise DeviceError(f"the board answered {said or 'nothing'!r}: switch it off and on")


class BrainFlowCyton(BrainFlowBoard):
    label = "Cyton, by BrainFlow"
    board_id = "CYTON_BOARD"
    n_channels = Cyton.n_channels
    usual_rate_hz = Cyton.usual_rate_hz
    usual_uv_per_count = Cyton.usual_uv_per_count
    rates_hz = Cyton.rates_hz
    known_polarity = True
    warnings = ()
    silence_remedy = Cyton.silence_remedy
    burst_remedy = Cyton.burst_remedy
    electrode_pin, bipolar_pins = Cyton.electrode_pin, Cyton.bipolar_pins
    reference_pin, ground_pin = Cyton.reference_pin, Cyton.ground_pin

    def handshake(self) -> Handshake:
        if not self.profile.bipolar:  # against SRB2, a channel reads reference minus electrode
            self.uv_per_count = -self.usual_uv_per_count
        yield from super().handshake()

    def _configure(self) -> Handshake:
        """250 Hz, no Daisy, and gain 12. BrainFlow takes a second over each call."""
        yield from self._call("configure", "~6")
        yield from self._call("configure", "c")
        commands = channel_commands(self.profile)
        yield from self._call(
            "configure", "".join(commands), expected=b"Channel set for", times=len(commands)
        )


class Ganglion(BrainFlowBoard):
    label = "Ganglion, by BrainFlow"
    board_id = "GANGLION_BOARD"
    n_channels = 4
    usual_rate_hz = 200.0
    usual_uv_per_count = 1.2e6 / (1.5 * 51) / ads129x.FULL_SCALE_COUNTS
    rates_hz = (200.0,)
    high_pass_hz = 0.3
    warnings = (
        "The Ganglion is unfit for ST measurement: its high-pass filter distorts the ST segment.",
    )
    silence_remedy = "switch the Ganglion on, and choose the port of its Bluetooth dongle"
    bipolar_pins = "+{0}−"
    ground_pin = "D_G"
    wiring_help = ("Set the channels' switches so that their − pins are not joined to REF.",)

    def decoder(self) -> GanglionDecoder:
        return GanglionDecoder(self.profile.rate_hz)


class FreeEeg32(BrainFlowBoard):
    label = "FreeEEG32, by BrainFlow"
    board_id = "FREEEEG32_BOARD"
    n_channels = 32
    usual_rate_hz = 512.0
    usual_uv_per_count = 2.5e6 / 8 / ads129x.FULL_SCALE_COUNTS


class FreeEeg128(FreeEeg32):
    label = "FreeEEG128, by BrainFlow"
    board_id = "FREEEEG128_BOARD"
    n_channels = 128
    usual_rate_hz = 256.0


class IronBci32(FreeEeg32):
    label = "IronBCI 32, by BrainFlow"
    board_id = "IRONBCI_32_BOARD"


class Shimmer3(BrainFlowBoard):
    label = "Shimmer3, by BrainFlow"
    board_id = "SHIMMER3_BOARD"
    n_channels = 4
    usual_rate_hz = 512.0
    usual_uv_per_count = 1.0
    calibrated = False
    wiring_help = ("Enable both ExG chips, and set their gain and rate, in Shimmer's software.",)

    def decoder(self) -> LineDecoder:
        # BrainFlow numbers these samples as they arrive, so only the clock can show loss.
        return UnnumberedDecoder(self.profile.rate_hz)


class Synthetic(BrainFlowBoard):
    label = "BrainFlow's test waves"
    board_id = "SYNTHETIC_BOARD"
    n_channels = 16
    usual_port = "synthetic"
    usual_rate_hz = 250.0
    usual_uv_per_count = 0.01
    rates_hz = (250.0,)
    known_polarity = True
    warnings = ("These are BrainFlow's test waves, not a patient's ECG.",)


DRIVERS = {
    "brainflow-cyton": BrainFlowCyton,
    "brainflow-freeeeg128": FreeEeg128,
    "brainflow-freeeeg32": FreeEeg32,
    "brainflow-ganglion": Ganglion,
    "brainflow-ironbci32": IronBci32,
    "brainflow-shimmer3": Shimmer3,
    "brainflow-synthetic": Synthetic,
}
