"""Finding fixed-size packets that have an 8-bit counter and no checksum."""

from abc import abstractmethod

import numpy as np

from vcgcore.arrays import Bools, Floats, Ints
from vcgcore.devices.amplifier import Decoder, Packets

LOCK_PACKETS = 3  # header and footer bytes occur in data too: only a run of packets is believed
_LARGEST_STEP_IN_RUN = 16


class CountedFrames(Decoder):
    """A packet is given up once the next one confirms it, so the delay is one sample."""

    counter_modulus = 256
    size: int
    first_byte: int
    counter_offset: int

    def __init__(self) -> None:
        self._tail = b""
        self._done = 0  # where in the tail the last packet given up ends
        self._counter: int | None = None

    @abstractmethod
    def well_formed(self, frames: Ints) -> Bools:
        """Which rows of (frames, size) bytes could be packets."""

    @abstractmethod
    def unpack(self, frames: Ints) -> tuple[Floats, Bools]:
        """The counts, and which of them are railed."""

    def feed(self, data: bytes) -> Packets:
        return self._decode(self._tail + data, final=False)

    def flush(self) -> Packets:
        return self._decode(self._tail, final=True)

    def _decode(self, buffer: bytes, final: bool) -> Packets:
        octets = np.frombuffer(buffer, np.uint8)
        starts = self._packet_starts(octets, final)
        if len(starts):
            self._done = int(starts[-1]) + self.size
        self._tail = buffer[-(2 * LOCK_PACKETS + 1) * self.size :]
        self._done -= len(buffer) - len(self._tail)
        if not len(starts):
            return Packets.none()
        frames = self._frames(octets, starts)
        counters = frames[:, self.counter_offset].astype(np.int64)
        before = counters[0] - 1 if self._counter is None else self._counter
        self._counter = int(counters[-1])
        counts, off = self.unpack(frames)
        return Packets(counts, (np.diff(counters, prepend=before) - 1) % 256, off)

    def _frames(self, octets: Ints, starts: Ints) -> Ints:
        return np.asarray(np.lib.stride_tricks.sliding_window_view(octets, self.size)[starts])

    def _packet_starts(self, octets: Ints, final: bool) -> Ints:
        chosen: list[Ints] = []
        end = -self.size
        for run in self._runs(octets):
            # A run that lies within an earlier one is an accident of the data.
            run = run[run > end - self.size]
            if len(run) < LOCK_PACKETS:
                continue
            if run[0] < end:  # the packet before lost bytes, and borrowed its end from this one
                chosen[-1] = chosen[-1][:-1]
            end = int(run[-1]) + self.size
            # Only a step of one vouches for the counter at either end of a run.
            steps = np.diff(octets[run + self.counter_offset])
            chosen.append(run[int(steps[0] != 1) : len(run) - int(steps[-1] != 1)])
            if steps[-1] != 1:
                end -= self.size
        if not chosen:
            return np.empty(0, np.int64)
        if not final and end + LOCK_PACKETS * self.size > len(octets):
            chosen[-1] = chosen[-1][:-1]
        starts = np.concatenate(chosen)
        return np.asarray(starts[starts >= self._done])

    def _runs(self, octets: Ints) -> list[Ints]:
        """The starts of back-to-back packets whose counter rises, ordered by the first."""
        if len(octets) < LOCK_PACKETS * self.size:
            return []
        starts = np.flatnonzero(octets[: 1 - self.size] == self.first_byte)
        starts = starts[(starts >= self._done) | ((starts - self._done) % self.size == 0)]
        starts = starts[self.well_formed(self._frames(octets, starts))]
        starts = starts[np.argsort(starts % self.size, kind="stable")]
        steps = np.diff(octets[starts + self.counter_offset])
        linked = (np.diff(starts) == self.size) & (steps >= 1) & (steps <= _LARGEST_STEP_IN_RUN)
        edges = np.concatenate([[0], np.flatnonzero(~linked) + 1, [len(starts)]])
        long_enough = np.flatnonzero(np.diff(edges) >= LOCK_PACKETS)
        return sorted((starts[edges[i] : edges[i + 1]] for i in long_enough), key=lambda r: r[0])
