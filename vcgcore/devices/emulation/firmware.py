"""What an emulated board provides. It shares no code with its driver, so mistakes do not cancel."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from vcgcore.arrays import Bools, Floats, Ints
from vcgcore.devices.profile import Profile


@dataclass(frozen=True)
class Inputs:
    """What is on a board's pins. The patient's side knows nothing of gains or registers."""

    first_sample: int
    signal_uv: Floats  # (samples, channels): electrode minus reference
    offset_uv: Floats  # (channels,): the electrodes' half-cell potentials
    impedance_ohm: Floats  # (channels,)
    open_circuit: Bools  # (samples, channels): the channel's own electrode is off, or absent
    reference_off: bool

    @property
    def floating(self) -> Bools:
        return self.open_circuit | self.reference_off

    def times_s(self, rate_hz: float) -> Floats:
        return (self.first_sample + np.arange(len(self.signal_uv))) / rate_hz


@dataclass(frozen=True)
class Reply:
    text: bytes
    after_s: float = 0.0


class Firmware(ABC):
    """A board as it is after power-up."""

    battery_powered = False  # then it runs on when the USB plug is pulled
    heeds_baud = True

    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.rate_hz = profile.rate_hz
        self.streaming = True

    def greeting(self) -> bytes:
        return b""

    def receive(self, data: bytes) -> list[Reply]:
        return []

    def receive_while_away(self, data: bytes) -> list[Reply]:
        """The host wrote while the board was off or out of reach."""
        return []

    @abstractmethod
    def encode(self, inputs: Inputs) -> bytes: ...

    @abstractmethod
    def skip(self, n_samples: int) -> None:
        """Conversions that were made and never reached the host."""


def big_endian_24(counts: Floats) -> Ints:
    """(samples, 3 * channels) bytes, clipped as the converter clips."""
    words = np.clip(np.rint(counts), -(2**23), 2**23 - 1).astype(">i4", order="C")
    return words.view(np.uint8).reshape(len(counts), -1, 4)[..., 1:].reshape(len(counts), -1)


def square_wave(times_s: Floats, frequency_hz: float) -> Floats:
    return np.where(times_s * frequency_hz % 1 < 0.5, 1.0, -1.0)
