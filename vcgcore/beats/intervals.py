"""From conditioned signal to one summary per interval: its beats, its average, what was amiss."""

from bisect import bisect_left
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import numpy as np

from vcgcore.arrays import Bools, Floats
from vcgcore.beats.averaging import FEWEST_BEATS, RawAverage, average_beats
from vcgcore.beats.boundaries import samples
from vcgcore.beats.classes import ShapeClassifier
from vcgcore.beats.detection import BeatDetector, Detection
from vcgcore.beats.qrs_band import BAND_STEP, QrsBand
from vcgcore.beats.rhythm import Rhythm
from vcgcore.beats.tape import Tape
from vcgcore.leads.names import FRANK_ELECTRODES
from vcgcore.leads.system import LeadSystem
from vcgcore.results import BEAT_CENTRE, BEAT_RATE_HZ, BEAT_SAMPLES, BeatLabel

# Beats this far outside an interval give it knots and context. Waiting longer delays the trend.
_CONTEXT_BEFORE = round(2.2 * BEAT_RATE_HZ)
_CONTEXT_AFTER = round(0.55 * BEAT_RATE_HZ)
_SLACK = BEAT_RATE_HZ // 5  # for alignment


@dataclass(frozen=True, eq=False)
class Interval:
    """Positions are grid samples."""

    beats: list[tuple[int, BeatLabel]]
    heart_rate_bpm: float | None
    average: RawAverage | None
    usable_share: float  # of the time, with every lead that X, Y, Z need
    clean_share: float  # of the detections, those that are not noise or in noise
    shape_number: int  # see ShapeClassifier


class IntervalAnalyser:
    def __init__(self, system: LeadSystem) -> None:
        self._system = system
        self._signal = Tape(len(system.leads))
        self._on_electrodes = system.leads[0] in FRANK_ELECTRODES
        n_replaced = len(FRANK_ELECTRODES) - 3 if self._on_electrodes else 0
        self._band = QrsBand(len(system.leads) - n_replaced)
        self._detector = BeatDetector()
        self._classifier = ShapeClassifier()
        self._detections: list[Detection] = []
        self._settled: deque[int] = deque(maxlen=17)

    @property
    def decided_until(self) -> int:
        return self._detector.decided_until

    def push(self, signal_uv: Floats) -> list[int]:
        """Take conditioned signal; give the beats found, which `close` may yet revise."""
        self._signal.append(signal_uv)
        if self._on_electrodes:  # their common reference may be anywhere, and noisy
            others = signal_uv[len(FRANK_ELECTRODES) :]
            signal_uv = np.vstack([self._system.xyz(signal_uv.T).T, others])
        peaks = self._band.push(signal_uv)
        found = self._detector.push(peaks, self._band.known_until)
        self._detections += found
        return [detection.sample for detection in found if detection.sure]

    def accept_any_shape(self) -> None:
        """The next interval is to be a reference, so its commonest shape will do."""
        self._classifier.stop_waiting()

    def can_close(self, stop: int) -> bool:
        return self.decided_until >= stop + _CONTEXT_AFTER and self._signal.end >= stop + (
            BEAT_SAMPLES - BEAT_CENTRE + _SLACK
        )

    def close(self, start: int, stop: int, excluded: list[tuple[int, int]]) -> Interval:
        """Summarise the next interval, leaving the `excluded` stretches out of its average."""
        near = self._detections[: bisect_left(self._detections, (stop + _CONTEXT_AFTER,))]
        marks = np.array([detection.sample for detection in near], dtype=int)
        sure = np.array([detection.sure for detection in near], dtype=bool)
        inside = (marks >= start) & (marks < stop)
        likeness = self._classifier.compare(
            self._band.band, marks, sure, (stop - start) / BEAT_RATE_HZ
        )
        is_beat = self._settle(near, likeness.correlation, marks[sure & inside].tolist())
        dominant = likeness.dominant(is_beat)

        first = start - _CONTEXT_BEFORE - BEAT_CENTRE - _SLACK
        signal = self._read(first, stop)
        wanted = inside.copy()
        for low, high in excluded:
            wanted &= (marks + BEAT_SAMPLES - BEAT_CENTRE < low) | (marks - BEAT_CENTRE > high)
        positions = likeness.samples[is_beat] - first
        average = average_beats(signal, self._system, positions, dominant[is_beat], wanted[is_beat])

        own = signal[:, start - first : stop - first]
        shown = np.flatnonzero(inside & (is_beat | sure))
        labels = [
            BeatLabel.DOMINANT
            if dominant[i]
            else BeatLabel.OTHER
            if is_beat[i]
            else BeatLabel.NOISE
            for i in shown
        ]
        clean = [is_beat[i] and (dominant[i] or near[i].clearance > 4) for i in shown]
        counted = likeness.samples[is_beat & inside].tolist()
        interval = Interval(
            beats=list(zip(likeness.samples[shown].tolist(), labels, strict=True)),
            heart_rate_bpm=_heart_rate([*list(self._settled)[-1:], *counted], signal, first),
            average=average,
            usable_share=float(np.isfinite(own[: self._system.n_vector_leads].sum(axis=0)).mean()),
            clean_share=sum(clean) / len(clean) if clean else 1.0,
            shape_number=self._classifier.shape_number,
        )
        self._settled.extend(counted)
        self._forget_before(stop - _CONTEXT_BEFORE)
        return interval

    def _settle(self, near: list[Detection], correlation: Floats, own: list[int]) -> Bools:
        gaps = [later - earlier for earlier, later in pairwise([*self._settled, *own])]
        rr = median(gaps) if len(gaps) > 1 else BEAT_RATE_HZ
        is_beat = np.zeros(len(near), dtype=bool)
        is_beat[Rhythm(near, correlation.tolist(), rr, self._jump).settle()] = True
        return is_beat

    def _jump(self, sample: int) -> float:
        """1 for a step of the baseline, near 0 for a complex that comes back to where it began."""
        piece = self._signal.read(sample - samples(140), sample + samples(140))
        piece = piece[np.isfinite(piece).all(axis=1)]
        step = piece[:, -samples(60) :].mean(axis=1) - piece[:, : samples(60)].mean(axis=1)
        return float(np.linalg.norm(step) / (np.linalg.norm(np.ptp(piece, axis=1)) + 1e-9))

    def _read(self, first: int, stop: int) -> Floats:
        """The same samples however far the input has run ahead, with room for a last window."""
        known = self._signal.read(first, stop + BEAT_SAMPLES - BEAT_CENTRE + _SLACK)
        return np.concatenate([known, np.full((len(known), _CONTEXT_AFTER), np.nan)], axis=1)

    def _forget_before(self, sample: int) -> None:
        del self._detections[: bisect_left(self._detections, (sample,))]
        self._signal.forget_before(sample - BEAT_CENTRE - _SLACK)
        self._band.band.forget_before((sample - BEAT_CENTRE) // BAND_STEP)


def _heart_rate(beats: list[int], signal_uv: Floats, first: int) -> float | None:
    """From the RR intervals that hold no gap, in which a beat could have hidden."""
    lost = np.flatnonzero(np.isnan(signal_uv).all(axis=0)) + first
    crossings = np.searchsorted(lost, beats).tolist()
    intervals = [
        later - earlier
        for (earlier, later), (a, b) in zip(pairwise(beats), pairwise(crossings), strict=True)
        if a == b and earlier >= first
    ]
    if len(intervals) < FEWEST_BEATS - 1:
        return None
    return 60 * BEAT_RATE_HZ * len(intervals) / sum(intervals)
