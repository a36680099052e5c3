"""What files and devices hand to the engine and the recording. Time is the sample count."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from functools import cached_property
from typing import Protocol

import numpy as np

from vcgcore.arrays import Bools, Floats
from vcgcore.leads.names import FRANK_ELECTRODES

# ST needs 0.05 Hz or less (AHA 2007). The margin admits a time constant of 3 s. A zero-phase
# filter may go higher, but no file says that it is one.
HIGHEST_HIGH_PASS_HZ = 0.06


@dataclass(frozen=True)
class Patient:
    """Who is monitored. Every field is optional, and all text is the user's own."""

    bed: str = ""
    identifier: str = ""
    name: str = ""
    sex: str = ""  # "female", "male" or unknown
    age_years: int | None = None
    birth_date: str = ""  # as 1950-01-31
    pacemaker: bool = False
    known_af: bool = False  # atrial fibrillation


@dataclass(frozen=True)
class Block:
    """Consecutive samples of a device's raw channels."""

    values: Floats  # (samples, channels): an amplifier's counts, else microvolts
    off: Bools | None = None  # same shape: true where the electrode is off or railed


@dataclass(frozen=True)
class Gap:
    """Samples that were due and never came."""

    n_samples: int
    reason: str


@dataclass(frozen=True)
class StreamInfo:
    """The fixed facts of a stream, and how its raw channels become leads."""

    rate_hz: float
    leads: tuple[str, ...]  # spelt as in vcgcore.leads.names where the lead is known
    channels: tuple[str, ...] = ()  # raw channels; empty when they are the leads, in microvolts
    uv_per_count: tuple[tuple[float, ...], ...] = ()  # one row per lead, one column per channel
    source: str = ""  # the amplifier and montage, or the file format
    start_time: datetime | None = None  # of the first sample
    patient: Patient = field(default_factory=Patient)
    warnings: tuple[str, ...] = ()
    high_pass_hz: float = 0.0  # of a filter that the signal is known to have passed; else 0

    @property
    def st_caution(self) -> str:
        """What must stand beside every ST value; empty unless a filter is known to distort ST."""
        if self.high_pass_hz <= HIGHEST_HIGH_PASS_HZ:
            return ""
        return f"ST is distorted by a {self.high_pass_hz:.2g} Hz high-pass filter"

    def leads_uv(self, block: Block) -> Floats:
        """(samples, leads), NaN where a channel that the lead needs is off."""
        off = ~np.isfinite(block.values)
        if block.off is not None:
            off |= block.off
        if not self.channels:
            return np.where(off, np.nan, block.values)
        weights = np.array(self.uv_per_count)
        # einsum, unlike BLAS, rounds the same way whatever the length of the block.
        leads = np.einsum("nc,lc->nl", np.where(off, 0.0, block.values), weights)
        return np.where((off @ self._needs.T) | off.all(axis=1, keepdims=True), np.nan, leads)

    @cached_property
    def _needs(self) -> Bools:
        """(leads, channels). A Frank electrode needs only its own channel: the others make up
        the common reference, which merely changes when one of them is left out."""
        needs = np.array(self.uv_per_count) != 0
        for row, lead in enumerate(self.leads):
            if lead in FRANK_ELECTRODES:
                needs[row] = [lead == f"Frank {channel}" for channel in self.channels]
        return np.asarray(needs)


class SignalFile(Protocol):
    """An open ECG file, read in pieces."""

    @property
    def info(self) -> StreamInfo: ...

    @property
    def n_samples(self) -> int: ...

    def read_uv(self, start: int, stop: int) -> Floats:
        """(samples, leads) in microvolts, NaN where missing; clipped to the file's end."""

    def close(self) -> None: ...


def blocks_uv(file: SignalFile, block_s: float = 300.0) -> Iterator[Floats]:
    """The whole file in order, in pieces small enough to keep memory flat."""
    step = max(1, min(round(block_s * file.info.rate_hz), 2**20 // len(file.info.leads)))
    for start in range(0, file.n_samples, step):
        yield file.read_uv(start, start + step)


class DeviceKind(StrEnum):
    LIVE = "LIVE"
    REPLAY = "REPLAY"
    SIMULATED = "SIMULATED"


@dataclass(frozen=True)
class LinkStatus:
    """How a device's connection is doing."""

    connected: bool = True
    message: str = ""  # what is wrong and the remedy; empty when all is well
    received_samples: int = 0
    lost_samples: int = 0
    measured_rate_hz: float | None = None
    electrodes_off: tuple[str, ...] = ()
    true_rate_hz: float | None = None  # the measured rate, rounded, while it is not the stated one


class Device(Protocol):
    """A source of samples in real time. One thread opens, reads and closes it."""

    @property
    def kind(self) -> DeviceKind: ...

    @property
    def status(self) -> LinkStatus:
        """Safe to read from any thread."""

    def open(self) -> StreamInfo:
        """Start the stream, or raise a VcgError that names the cause and the remedy."""

    def read(self) -> list[Block | Gap] | None:
        """What has arrived, after waiting some 20 ms at most; None once the stream has ended."""

    def close(self) -> None: ...
