"""A file played as if it were an amplifier."""

import math
import threading
import time
from collections.abc import Iterator
from typing import Protocol, runtime_checkable

import numpy as np

from vcgcore.errors import InputError, SettingsError
from vcgcore.stream import Block, DeviceKind, Gap, LinkStatus, SignalFile, StreamInfo

SPEED_RANGE = (0.1, 1000.0)
_TICK_S = 0.02
_MAX_ARREARS_S = 0.1  # a reader that falls further behind slows a fast replay down
_READ_AHEAD_S = 5.0


@runtime_checkable
class _HasGaps(Protocol):
    def gaps(self, start: int, stop: int) -> list[tuple[int, Gap]]: ...


def checked_speed(speed: float) -> float:
    low, high = SPEED_RANGE
    if not low <= speed <= high:
        raise SettingsError(f"the speed must be {low:g} to {high:g}, not {speed:g}")
    return speed


class ReplayDevice:
    """A stream.Device. `speed` and `paused` may be set from any thread. It closes the file."""

    def __init__(
        self,
        file: SignalFile,
        kind: DeviceKind = DeviceKind.REPLAY,
        speed: float = 1.0,
        start: int = 0,
    ) -> None:
        self.paused = False
        self._file = file
        self._kind = kind
        self._speed = checked_speed(speed)
        self._rate_hz = file.info.rate_hz
        self._n_samples = file.n_samples
        self._position = start
        self._due = float(start)
        self._ticked_at = 0.0
        self._ahead = np.empty((0, len(file.info.leads)))
        self._closed = threading.Event()

    @property
    def kind(self) -> DeviceKind:
        return self._kind

    @property
    def status(self) -> LinkStatus:
        return LinkStatus(received_samples=self._position)

    @property
    def speed(self) -> float:
        return self._speed

    @speed.setter
    def speed(self, speed: float) -> None:
        self._speed = checked_speed(speed)

    @property
    def duration_s(self) -> float:
        return self._n_samples / self._rate_hz

    def open(self) -> StreamInfo:
        if not self._n_samples:
            raise InputError("the file holds no samples")
        self._ticked_at = time.monotonic()
        info = self._file.info
        # The blocks are leads in microvolts, whatever raw channels the file was made from.
        return StreamInfo(
            info.rate_hz,
            info.leads,
            source=info.source,
            start_time=info.start_time,
            patient=info.patient,
            warnings=info.warnings,
            high_pass_hz=info.high_pass_hz,
        )

    def read(self) -> list[Block | Gap] | None:
        if self._position >= self._n_samples:
            return None
        if self._closed.wait(self._ticked_at + _TICK_S - time.monotonic()):
            return None
        now = time.monotonic()
        elapsed_s, self._ticked_at = now - self._ticked_at, now
        if not self.paused:
            longest_s = max(_READ_AHEAD_S, _MAX_ARREARS_S * self._speed)
            self._due += min(elapsed_s * self._speed, longest_s) * self._rate_hz
        return list(self._play_to(min(math.floor(self._due), self._n_samples)))

    def close(self) -> None:
        if not self._closed.is_set():
            self._closed.set()
            self._file.close()

    def _play_to(self, stop: int) -> Iterator[Block | Gap]:
        gaps = self._file.gaps(self._position, stop) if isinstance(self._file, _HasGaps) else []
        for start, gap in gaps:
            yield from self._samples_to(start)
            self._position += gap.n_samples
            self._ahead = self._ahead[gap.n_samples :]
            yield gap
        yield from self._samples_to(stop)

    def _samples_to(self, stop: int) -> Iterator[Block]:
        count = stop - self._position
        if count <= 0:
            return
        if len(self._ahead) < count:
            first = self._position + len(self._ahead)
            more = self._file.read_uv(first, stop + round(_READ_AHEAD_S * self._rate_hz))
            self._ahead = np.concatenate([self._ahead, more])
        block, self._ahead = Block(self._ahead[:count].copy()), self._ahead[count:]
        self._position = stop
        yield block
