"""From conditioned signal to one summary per interval: its beats, its average, what was amiss."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.beats.averaging import RawAverage, average_beats
from vcgcore.beats.classes import ShapeClassifier
from vcgcore.beats.finder import BeatFinder
from vcgcore.leads.system import LeadSystem
from vcgcore.results import BEAT_CENTRE, BEAT_RATE_HZ, BEAT_SAMPLES, BeatLabel

# Beats this far outside an interval give it knots and context. Waiting longer delays the trend.
_CONTEXT_BEFORE = round(2.2 * BEAT_RATE_HZ)
_CONTEXT_AFTER = round(0.55 * BEAT_RATE_HZ)
_SLACK = BEAT_RATE_HZ // 5  # for alignment
_TAIL = BEAT_SAMPLES - BEAT_CENTRE + _SLACK


@dataclass(frozen=True, eq=False)
class Interval:
    """Positions are grid samples."""

    beats: list[tuple[int, BeatLabel]]
    heart_rate_bpm: float | None
    average: RawAverage | None
    usable_share: float  # of the time, with every lead that the average rests on
    clean_share: float  # of the detections, those that are not noise or in noise
    shape_number: int  # see ShapeClassifier


class IntervalAnalyser:
    def __init__(self, system: LeadSystem, finder: BeatFinder) -> None:
        self._system, self._finder = system, finder
        self._classifier = ShapeClassifier()

    def accept_any_shape(self) -> None:
        """The next interval is to be a reference, so its commonest shape will do."""
        self._classifier.stop_waiting()

    def can_close(self, stop: int) -> bool:
        finder = self._finder
        return finder.decided_until >= stop + _CONTEXT_AFTER and finder.signal.end >= stop + _TAIL

    def close(
        self,
        start: int,
        stop: int,
        excluded: Sequence[tuple[int, int]],
        barred: Sequence[tuple[int, int]] = (),
    ) -> Interval:
        """Summarise the next interval, leaving the `excluded` stretches out of its average.

        The beats in the `barred` stretches are never dominant, and no shape is learnt from them.
        """
        near = self._finder.detections_before(stop + _CONTEXT_AFTER)
        marks = np.array([detection.sample for detection in near], dtype=int)
        sure = np.array([detection.sure for detection in near], dtype=bool)
        inside = (marks >= start) & (marks < stop)
        allowed = np.ones(len(marks), dtype=bool)
        for low, high in barred:
            allowed &= (marks < low) | (marks > high)
        likeness = self._classifier.compare(
            self._finder.shapes, marks, sure & allowed, (stop - start) / BEAT_RATE_HZ
        )
        is_beat = self._finder.settle(near, likeness.correlation, marks[sure & inside].tolist())
        dominant = likeness.dominant(is_beat) & allowed

        first = start - _CONTEXT_BEFORE - BEAT_CENTRE - _SLACK
        signal = self._read(first, stop)
        wanted = inside.copy()
        for low, high in excluded:
            wanted &= (marks + BEAT_SAMPLES - BEAT_CENTRE < low) | (marks - BEAT_CENTRE > high)
        positions = likeness.samples[is_beat] - first
        present = np.isfinite(signal[:, start - first : stop - first])
        shares = present.mean(axis=1)
        axes = self._system.axes(shares > 0.6 * shares.max())
        average = None
        if axes.any():
            average = average_beats(signal, axes, positions, dominant[is_beat], wanted[is_beat])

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
            heart_rate_bpm=self._finder.count(counted, first, stop + _TAIL),
            average=average,
            usable_share=float(present[axes.any(axis=0)].all(axis=0).mean()) if axes.any() else 0.0,
            clean_share=sum(clean) / len(clean) if clean else 1.0,
            shape_number=self._classifier.shape_number,
        )
        self._finder.forget_before(stop - _CONTEXT_BEFORE)
        return interval

    def _read(self, first: int, stop: int) -> Floats:
        """The same samples however far the input has run ahead, with room for a last window."""
        known = self._finder.signal.read(first, stop + _TAIL)
        return np.concatenate([known, np.full((len(known), _CONTEXT_AFTER), np.nan)], axis=1)
