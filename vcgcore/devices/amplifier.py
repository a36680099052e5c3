"""What a driver provides. Drivers do no I/O: they say what to send, and decode what came."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from dataclasses import dataclass
from enum import StrEnum
from typing import ClassVar, Protocol

import numpy as np

from vcgcore.arrays import Bools, Floats, Ints
from vcgcore.errors import DeviceError


class BoardSettings(Protocol):
    """What a driver may know of a profile. A profile knows its driver, and not the reverse."""

    @property
    def port(self) -> str: ...
    @property
    def baud(self) -> int: ...
    @property
    def rate_hz(self) -> float: ...
    @property
    def uv_per_count(self) -> float: ...
    @property
    def counter_modulus(self) -> int: ...
    @property
    def channels(self) -> tuple[str, ...]: ...
    @property
    def columns(self) -> list[int]: ...
    @property
    def bipolar(self) -> bool: ...


class Mode(StrEnum):
    ECG = "ECG"
    TEST_SIGNAL = "test signal"
    IMPEDANCE = "impedance"


@dataclass(frozen=True)
class Ask:
    """Send `command`, and collect the reply until it matches `until` or the time is up."""

    command: bytes
    until: bytes | None  # a regular expression; None waits for the line to fall quiet
    timeout_s: float = 2.0


# Yields each request and is sent the reply.
Handshake = Generator[Ask, bytes, None]


@dataclass(frozen=True)
class Packets:
    """Decoded samples of all the board's channels."""

    counts: Floats  # (samples, channels)
    lost_before: Ints  # (samples,): by the board's own count
    off: Bools  # as `counts`: railed, or flagged by the board

    def __len__(self) -> int:
        return len(self.counts)

    @classmethod
    def none(cls) -> "Packets":
        return cls(np.empty((0, 0)), np.empty(0, np.int64), np.empty((0, 0), np.bool_))


class Decoder(ABC):
    """Turns bytes, cut anywhere and mixed with any rubbish, into samples."""

    # `lost_before` is right only modulo this: 1 without a counter, 0 when it is simply right.
    counter_modulus: int

    @abstractmethod
    def feed(self, data: bytes) -> Packets: ...

    def flush(self) -> Packets:
        """The line fell silent: give up whatever was held back for confirmation."""
        return Packets.none()


class Amplifier(ABC):
    """One connection to one kind of board."""

    label: ClassVar[str]
    n_channels: ClassVar[int]
    usual_baud: ClassVar[int]
    usual_rate_hz: ClassVar[float]
    usual_uv_per_count: ClassVar[float]
    usual_port: ClassVar[str] = ""  # only where there is no real one
    through_brainflow: ClassVar[bool] = False
    rates_hz: ClassVar[tuple[float, ...]] = ()  # empty when only the user can know the rate
    calibrated: ClassVar[bool] = False
    known_polarity: ClassVar[bool] = True  # otherwise its setup has a step to find it
    known_range: ClassVar[bool] = True  # its decoder marks the samples at its digital limits
    high_pass_hz: ClassVar[float] = 0.0  # of a filter that it is known to have
    senses_lead_off: ClassVar[bool] = False
    optional_counter: ClassVar[bool] = False
    modes: ClassVar[tuple[Mode, ...]] = (Mode.ECG,)
    usb_ids: ClassVar[tuple[tuple[int, int], ...]] = ()
    warnings: ClassVar[tuple[str, ...]] = ()
    silence_remedy: ClassVar[str] = "switch the board on and check its cable"
    burst_remedy: ClassVar[str] = "plug the amplifier straight into the computer, without a hub"
    stop_command: ClassVar[bytes] = b""
    # Pin names for the technician; {} is the channel number.
    electrode_pin: ClassVar[str] = "channel {}"
    bipolar_pins: ClassVar[str] = "channel {}"
    reference_pin: ClassVar[str] = "reference"
    ground_pin: ClassVar[str] = "ground"
    wiring_help: ClassVar[tuple[str, ...]] = ()  # what the pin names leave unsaid
    reference_help: ClassVar[tuple[str, ...]] = ()  # the same, where there is a reference

    def __init__(self, profile: BoardSettings, mode: Mode = Mode.ECG) -> None:
        self.profile = profile
        self.mode = mode
        # The handshake may change these three.
        self.uv_per_count = profile.uv_per_count  # negative where the board inverts
        self.test_signal_uv: float | None = None  # peak to peak
        self.notes: tuple[str, ...] = ()

    def handshake(self) -> Handshake:
        """Set the board up from any state, and start its stream."""
        yield from ()

    @abstractmethod
    def decoder(self) -> Decoder:
        """A fresh decoder for the stream that the handshake started."""

    def unanswered(self, received: bool) -> DeviceError:
        """The error for a board that sent nothing, or only what cannot be understood."""
        port, baud = self.profile.port, self.profile.baud
        if received:
            remedy = "" if baud == self.usual_baud else f" (usually {self.usual_baud})"
            return DeviceError(
                f"unreadable data from {port} at {baud} baud: check the baud rate{remedy}, "
                f"and that the amplifier is the chosen one ({self.label})"
            )
        remedy = "" if baud == self.usual_baud else f"; its baud rate is usually {self.usual_baud}"
        return DeviceError(f"no answer on {port}: {self.silence_remedy}{remedy}")
