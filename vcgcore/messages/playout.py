"""The newest seconds of a sweep, for readers that each keep their own position."""

from collections import deque

import numpy as np

from vcgcore.arrays import frozen
from vcgcore.messages.snapshot import SweepChunk

SWEEP_S = 24.0  # the width of the widest screen at 25 mm/s


class Playout:
    """With `smooth_s`, what is added comes out evenly over that time."""

    def __init__(self, smooth_s: float = 0.0) -> None:
        self._smooth_s = smooth_s
        self._chunks: deque[SweepChunk] = deque()
        self._released = 0  # when the newest chunk came
        self._added_at = 0.0

    def add(self, chunk: SweepChunk, now_s: float = 0.0) -> None:
        """One that does not join on replaces all before it. One that is not new is dropped."""
        chunks = self._chunks
        if chunks and (chunk.leads, chunk.rate_hz) != (chunks[-1].leads, chunks[-1].rate_hz):
            chunks.clear()
        if not len(chunk.samples_uv) or (chunks and chunk.stop <= chunks[-1].stop):
            return
        if chunks and chunk.start != chunks[-1].stop:
            chunks.clear()
        self._released, self._added_at = self._edge(now_s) if chunks else chunk.start, now_s
        chunks.append(chunk)
        while chunks[0].stop <= chunk.stop - SWEEP_S * chunk.rate_hz:
            chunks.popleft()

    def since(self, sample: int, now_s: float = 0.0) -> SweepChunk | None:
        """From `sample`, or from a later one if that is too long ago; None if none is new."""
        if not self._chunks:
            return None
        start, stop = max(sample, self._chunks[0].start), self._edge(now_s)
        if stop <= start:
            return None
        parts = []
        for chunk in reversed(self._chunks):
            if chunk.stop <= start:
                break
            parts.append(chunk.samples_uv[max(0, start - chunk.start) : max(0, stop - chunk.start)])
        return SweepChunk(start, chunk.rate_hz, chunk.leads, frozen(np.concatenate(parts[::-1])))

    def _edge(self, now_s: float) -> int:
        head, waited_s = self._chunks[-1].stop, now_s - self._added_at
        if waited_s >= self._smooth_s:
            return head
        return self._released + int((head - self._released) * waited_s / self._smooth_s)
