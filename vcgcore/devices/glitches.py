"""Single corrupt samples, which no protocol here can reveal, because none has a checksum."""

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.devices.amplifier import Packets

# No QRS leaves and regains its course by this much within two samples.
GLITCH_UV = 1500.0


class GlitchMarker:
    """Marks a lone spike as off and keeps its count. Only a sample that jumps is delayed."""

    def __init__(self, uv_per_count: Floats) -> None:
        self._limit = GLITCH_UV / np.abs(uv_per_count)
        self._last: Floats | None = None
        self._held = Packets.none()

    def mark(self, packets: Packets) -> Packets:
        counts, lost, off = packets.counts, packets.lost_before, packets.off
        if held := self.release():
            counts, off = np.vstack([held.counts, counts]), np.vstack([held.off, off])
            lost = np.concatenate([held.lost_before, lost])
        steps = np.diff(counts, axis=0, prepend=counts[:1] if self._last is None else self._last)
        jumps = np.sign(steps) * (np.abs(steps) > self._limit)
        off = off | np.vstack([jumps[:-1] * jumps[1:] < 0, np.zeros_like(off[:1])])
        end = len(counts) - int(jumps[-1].any())
        self._held = Packets(counts[end:], lost[end:], off[end:])
        if end:
            self._last = counts[end - 1 : end]
        return Packets(counts[:end], lost[:end], off[:end])

    def release(self) -> Packets:
        held, self._held = self._held, Packets.none()
        return held
