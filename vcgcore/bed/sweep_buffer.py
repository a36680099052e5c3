"""The samples in memory as viewers want them: filtered for the sweep, or read like a file."""

import threading
from dataclasses import dataclass
from typing import Self

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.bed.display_filter import DisplayFilter
from vcgcore.bed.stream_buffer import Piece, StreamBuffer
from vcgcore.leads.system import lead_system
from vcgcore.messages.playout import SWEEP_S, Playout
from vcgcore.messages.snapshot import SweepChunk, display_leads
from vcgcore.recording.writer import joined
from vcgcore.stream import Block, StreamInfo
from vcgcore.thorax.aimed import aimed_uv, source_leads

_MOST_AT_ONCE_S = 8.0  # of a fast replay: filtering more would cost the screen its frame


def as_one_block(pieces: list[Piece], n_channels: int) -> Block:
    """Gaps become NaN."""
    return joined(
        [
            item if isinstance(item, Block) else Block(np.full((stop - start, n_channels), np.nan))
            for start, stop, item, _ in pieces
        ]
    )


@dataclass(frozen=True)
class BufferedSignal:
    """A SignalFile over the samples in memory. It reads as missing before them."""

    info: StreamInfo
    n_samples: int
    buffer: StreamBuffer

    @classmethod
    def since(cls, time_s: float, info: StreamInfo, buffer: StreamBuffer) -> Self | None:
        """None if some of the stream from that moment on has left the memory."""
        first = max(0, round(time_s * info.rate_hz))
        held = buffer.read(first, 1)
        return cls(info, buffer.head, buffer) if held and held[0].start == first else None

    def read_uv(self, start: int, stop: int) -> Floats:
        stop = max(start, min(stop, self.n_samples))
        leads_uv = np.full((stop - start, len(self.info.leads)), np.nan)
        for piece in self.buffer.read(start, stop - start):
            if piece.start < stop and isinstance((part := piece.cut(start, stop)).item, Block):
                leads_uv[part.start - start : part.stop - start] = self.info.leads_uv(part.item)
        return leads_uv

    def close(self) -> None:
        pass


class Sweep:
    def __init__(self, info: StreamInfo, transform: str, buffer: StreamBuffer) -> None:
        self.transform = transform
        self._info = info
        self._buffer = buffer
        self._system = lead_system(info.leads, transform)
        self._has_aimed = bool(source_leads(self._system))
        self._leads = display_leads(self._system)
        self._filter = DisplayFilter(info.rate_hz, len(self._leads))
        self._filtered = Playout()
        self._position = 0
        self._mutex = threading.Lock()

    def since(self, sample: int) -> SweepChunk | None:
        """From `sample`, or from a later one if that is too long ago; None if none is new."""
        with self._mutex:
            self._catch_up()
            return self._filtered.since(sample)

    def _catch_up(self) -> None:
        rate_hz = self._info.rate_hz
        most = round((_MOST_AT_ONCE_S if self._position else SWEEP_S) * rate_hz)
        pieces = self._buffer.read(max(self._position, self._buffer.head - most), most)
        if not pieces:
            return
        if pieces[0].start > self._position:
            self._filter = DisplayFilter(rate_hz, len(self._leads))
        block = as_one_block(pieces, len(self._info.channels or self._info.leads))
        samples_uv = self._filter.apply(self._display_leads(block))
        self._filtered.add(SweepChunk(pieces[0].start, rate_hz, self._leads, samples_uv))
        self._position = pieces[-1].stop

    def _display_leads(self, block: Block) -> Floats:
        system = self._system
        leads_uv = self._info.leads_uv(block)[:, system.columns]
        if not system.has_xyz:
            return leads_uv
        groups = [system.xyz(leads_uv), system.twelve_leads(leads_uv)]
        if self._has_aimed:
            groups.append(aimed_uv(system, leads_uv))
        return np.hstack(groups)
