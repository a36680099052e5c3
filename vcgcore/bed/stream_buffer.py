"""The newest part of the stream, in memory. Each reader keeps its own position in it."""

import bisect
import math
import threading
import time
from typing import NamedTuple

from vcgcore.stream import Block, Gap

MAX_BYTES = 32 * 2**20
RECENT_S = 30.0  # kept for the sweep and the raw preview
_BYTES_PER_PIECE = 500  # Python's own, which outweigh the samples of a small block


class Piece(NamedTuple):
    start: int
    stop: int
    item: Block | Gap
    arrived_at: float  # time.monotonic()

    def cut(self, start: int, stop: int) -> "Piece":
        start, stop = max(start, self.start), min(stop, self.stop)
        if (start, stop) == (self.start, self.stop):
            return self
        if isinstance(self.item, Gap):
            return Piece(start, stop, Gap(stop - start, self.item.reason), self.arrived_at)
        rows = slice(start - self.start, stop - self.start)
        off = None if self.item.off is None else self.item.off[rows]
        return Piece(start, stop, Block(self.item.values[rows], off), self.arrived_at)

    @property
    def size_bytes(self) -> int:
        samples = 0 if isinstance(self.item, Gap) else 9 * self.item.values.size
        return samples + _BYTES_PER_PIECE


class StreamBuffer:
    """Holds what the recorder or the worker still needs, up to MAX_BYTES. Adding never waits.

    Beyond that the oldest goes: a worker so far behind reads the recording, and a recorder so far
    behind, whose disk has long been full, writes a gap.
    """

    def __init__(self, rate_hz: float, start: int) -> None:
        self.rate_hz = rate_hz
        self.head = start  # the sample after the newest
        self.limit = math.inf  # samples from here on are not taken
        self.recorded = start  # the recorder's position
        self.analysed = start  # the worker's position
        self.samples_at = time.monotonic()  # when the last real samples came
        self._pieces: list[Piece] = []
        self._size_bytes = 0
        self._mutex = threading.Lock()

    @property
    def time_s(self) -> float:
        return self.head / self.rate_hz

    @property
    def half_full(self) -> bool:
        return self._size_bytes > MAX_BYTES // 2

    def lag_s(self, position: int) -> float:
        """How long ago the oldest samples came that a reader has yet to take."""
        waiting = self.read(position, 1)
        return time.monotonic() - waiting[0].arrived_at if waiting else 0.0

    def add(self, item: Block | Gap) -> None:
        length = int(item.n_samples) if isinstance(item, Gap) else len(item.values)
        stop = math.ceil(min(self.head + length, self.limit))
        if stop <= self.head:
            return
        piece = Piece(self.head, self.head + length, item, time.monotonic()).cut(self.head, stop)
        with self._mutex:
            self._pieces.append(piece)
            self._size_bytes += piece.size_bytes
            self.head = piece.stop
            self._trim()
        if isinstance(item, Block):
            self.samples_at = piece.arrived_at

    def read(self, start: int, max_samples: int | None = None) -> list[Piece]:
        """From `start`, or from a later sample if that one is gone. A gap is given to its end."""
        with self._mutex:
            first = bisect.bisect_right(self._pieces, start, key=lambda piece: piece.stop)
            if first == len(self._pieces):
                return []
            start = max(start, self._pieces[first].start)
            stop = self.head if max_samples is None else start + max_samples
            last = bisect.bisect_left(self._pieces, stop, key=lambda piece: piece.start)
            pieces = self._pieces[first:last]
        return [p.cut(start, p.stop if isinstance(p.item, Gap) else stop) for p in pieces]

    def _trim(self) -> None:
        needed = min(self.recorded, self.analysed)
        recent = self.head - RECENT_S * self.rate_hz
        count = 0
        for piece in self._pieces:
            spare = piece.stop <= needed and (piece.stop <= recent or self.half_full)
            if piece is self._pieces[-1] or not (spare or self._size_bytes > MAX_BYTES):
                break
            self._size_bytes -= piece.size_bytes
            count += 1
        del self._pieces[:count]
