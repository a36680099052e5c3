"""The newest seconds of every display lead, filtered when the screen asks for them."""

import threading
from collections import deque

import numpy as np

from vcgcore.arrays import Floats, frozen
from vcgcore.bed.display_filter import DisplayFilter
from vcgcore.bed.snapshot import SweepChunk
from vcgcore.bed.stream_buffer import Piece, StreamBuffer
from vcgcore.leads.names import TWELVE_LEADS, XYZ
from vcgcore.leads.system import lead_system
from vcgcore.recording.writer import joined
from vcgcore.stream import Block, StreamInfo
from vcgcore.thorax.aimed import aimed_uv, source_leads
from vcgcore.thorax.regions import REGIONS

SWEEP_S = 24.0  # the width of the widest screen at 25 mm/s
_MOST_AT_ONCE_S = 8.0  # of a fast replay: filtering more would cost the screen its frame


def as_one_block(pieces: list[Piece], n_channels: int) -> Block:
    """Gaps become NaN."""
    return joined(
        [
            item if isinstance(item, Block) else Block(np.full((stop - start, n_channels), np.nan))
            for start, stop, item, _ in pieces
        ]
    )


class Sweep:
    def __init__(self, info: StreamInfo, transform: str, buffer: StreamBuffer) -> None:
        self.transform = transform
        self._info = info
        self._buffer = buffer
        self._system = lead_system(info.leads, transform)
        self._has_aimed = bool(source_leads(self._system))
        computed = (*XYZ, *TWELVE_LEADS, *(REGIONS if self._has_aimed else ()))
        self._leads = computed if self._system.has_xyz else self._system.leads
        self._filter = DisplayFilter(info.rate_hz, len(self._leads))
        self._chunks: deque[tuple[int, Floats]] = deque()
        self._position = 0
        self._mutex = threading.Lock()

    def since(self, sample: int) -> SweepChunk | None:
        """From `sample`, or from a later one if that is too long ago; None if none is new."""
        with self._mutex:
            self._catch_up()
            parts = []
            for start, samples_uv in reversed(self._chunks):
                if start + len(samples_uv) <= sample:
                    break
                parts.append(samples_uv[max(0, sample - start) :])
            if not parts:
                return None
            samples_uv = frozen(np.concatenate(parts[::-1]))
            start = self._position - len(samples_uv)
        return SweepChunk(start, self._info.rate_hz, self._leads, samples_uv)

    def _catch_up(self) -> None:
        length = round(SWEEP_S * self._info.rate_hz)
        most = round(_MOST_AT_ONCE_S * self._info.rate_hz) if self._chunks else length
        pieces = self._buffer.read(max(self._position, self._buffer.head - most), most)
        if not pieces:
            return
        if pieces[0].start > self._position:
            self._filter = DisplayFilter(self._info.rate_hz, len(self._leads))
            self._chunks.clear()
        block = as_one_block(pieces, len(self._info.channels or self._info.leads))
        self._chunks.append((pieces[0].start, self._filter.apply(self._display_leads(block))))
        self._position = pieces[-1].stop
        while self._chunks[0][0] + len(self._chunks[0][1]) <= self._position - length:
            self._chunks.popleft()

    def _display_leads(self, block: Block) -> Floats:
        system = self._system
        leads_uv = self._info.leads_uv(block)[:, system.columns]
        if not system.has_xyz:
            return leads_uv
        groups = [system.xyz(leads_uv), system.twelve_leads(leads_uv)]
        if self._has_aimed:
            groups.append(aimed_uv(system, leads_uv))
        return np.hstack(groups)
