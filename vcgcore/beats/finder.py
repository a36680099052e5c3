"""Finds the beats in conditioned signal: at once, and again with hindsight for each interval."""

from bisect import bisect_left
from collections import deque
from itertools import pairwise
from statistics import median

import numpy as np

from vcgcore.arrays import Bools, Floats
from vcgcore.beats.boundaries import samples
from vcgcore.beats.detection import BeatDetector, Detection
from vcgcore.beats.qrs_band import BAND_STEP, QrsBand
from vcgcore.beats.rhythm import Rhythm
from vcgcore.beats.tape import Tape
from vcgcore.leads.names import FRANK_ELECTRODES
from vcgcore.leads.system import LeadSystem
from vcgcore.results import BEAT_CENTRE, BEAT_RATE_HZ

_SLACK = BEAT_RATE_HZ // 5  # for alignment
_FEWEST_INTERVALS = 2


class BeatFinder:
    """Positions are grid samples."""

    def __init__(self, system: LeadSystem) -> None:
        self._system = system
        self.signal = Tape(len(system.leads))
        self._on_electrodes = system.has_xyz and system.leads[0] in FRANK_ELECTRODES
        n_replaced = len(FRANK_ELECTRODES) - 3 if self._on_electrodes else 0
        self._band = QrsBand(len(system.leads) - n_replaced)
        self._detector = BeatDetector()
        self._detections: list[Detection] = []
        self._settled: deque[int] = deque(maxlen=17)

    @property
    def decided_until(self) -> int:
        return self._detector.decided_until

    @property
    def shapes(self) -> Tape:
        """The band in which beats are compared, at every BAND_STEP of the grid."""
        return self._band.band

    def push(self, signal_uv: Floats) -> list[int]:
        """Take conditioned signal; give the beats found, which `settle` may yet revise."""
        self.signal.append(signal_uv)
        if self._on_electrodes:  # their common reference may be anywhere, and noisy
            others = signal_uv[len(FRANK_ELECTRODES) :]
            signal_uv = np.vstack([self._system.xyz(signal_uv.T).T, others])
        peaks = self._band.push(signal_uv)
        found = self._detector.push(peaks, self._band.known_until)
        self._detections += found
        return [detection.sample for detection in found if detection.sure]

    def detections_before(self, sample: int) -> list[Detection]:
        return self._detections[: bisect_left(self._detections, (sample,))]

    def settle(self, near: list[Detection], correlation: Floats, own: list[int]) -> Bools:
        """Which detections are beats, given each one's correlation with the dominant shape."""
        gaps = [later - earlier for earlier, later in pairwise([*self._settled, *own])]
        rr = median(gaps) if len(gaps) > 1 else BEAT_RATE_HZ
        is_beat = np.zeros(len(near), dtype=bool)
        is_beat[Rhythm(near, correlation.tolist(), rr, self._jump).settle()] = True
        return is_beat

    def count(self, beats: list[int], first: int, stop: int) -> float | None:
        """Take an interval's beats as final, and give its heart rate.

        That comes from the RR intervals since `first` that hold no gap, in which a beat could hide.
        """
        lost = np.flatnonzero(np.isnan(self.signal.read(first, stop)).all(axis=0)) + first
        counted = [*list(self._settled)[-1:], *beats]
        self._settled.extend(beats)
        crossings = np.searchsorted(lost, counted).tolist()
        intervals = [
            later - earlier
            for (earlier, later), (a, b) in zip(pairwise(counted), pairwise(crossings), strict=True)
            if a == b and earlier >= first
        ]
        if len(intervals) < _FEWEST_INTERVALS:
            return None
        return 60 * BEAT_RATE_HZ * len(intervals) / sum(intervals)

    def forget_before(self, sample: int) -> None:
        del self._detections[: bisect_left(self._detections, (sample,))]
        self.signal.forget_before(sample - BEAT_CENTRE - _SLACK)
        self.shapes.forget_before((sample - BEAT_CENTRE) // BAND_STEP)

    def _jump(self, sample: int) -> float:
        """1 for a step of the baseline, near 0 for a complex that comes back to where it began."""
        piece = self.signal.read(sample - samples(140), sample + samples(140))
        piece = piece[np.isfinite(piece).all(axis=1)]
        step = piece[:, -samples(60) :].mean(axis=1) - piece[:, : samples(60)].mean(axis=1)
        return float(np.linalg.norm(step) / (np.linalg.norm(np.ptp(piece, axis=1)) + 1e-9))
