"""From conditioned signal to one summary per interval: its beats, its average, what was amiss."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Bools, Floats
from vcgcore.beats.averaging import RawAverage, Selection, average_each, noise_limit_uv
from vcgcore.beats.classes import VENTRICULAR_AFTER_S, DominantShape, Likeness
from vcgcore.beats.finder import BeatFinder
from vcgcore.beats.marking import mark_waves
from vcgcore.beats.shapes import StoredShapes
from vcgcore.leads.system import LeadSystem
from vcgcore.results import (
    BEAT_CENTRE,
    BEAT_RATE_HZ,
    BEAT_SAMPLES,
    WIDE_QRS_MS,
    BeatLabel,
    BeatOrigin,
)
from vcgcore.settings import Settings

# Beats this far outside an interval give it knots and context. Waiting longer delays the trend.
_CONTEXT_BEFORE = round(2.2 * BEAT_RATE_HZ)
_CONTEXT_AFTER = round(0.55 * BEAT_RATE_HZ)
_SLACK = BEAT_RATE_HZ // 5  # for alignment
_MOSTLY_ON = 0.6  # of the time for which the best lead is
_STANDS_OUT = 2.0  # times the quietest lead's noise
_CLEAR = 4.0  # the clearance of a beat that is not in noise
_CONDUCTED_AFTER_S = 20.0
_TAIL = BEAT_SAMPLES - BEAT_CENTRE + _SLACK


@dataclass(frozen=True, eq=False)
class Interval:
    """Positions are grid samples."""

    beats: list[tuple[int, BeatLabel, int]]  # each with its shape's number
    heart_rate_bpm: float | None
    average: RawAverage | None
    usable_share: float  # of the time, with every lead that the average rests on
    clean_share: float  # of the detections, those that are not noise or in noise
    shape: int = 0  # the number of the dominant shape; 0 if there is none
    shapes: StoredShapes = field(default_factory=StoredShapes)


class Draft(NamedTuple):
    """An interval whose beats are settled, but not yet averaged."""

    interval: Interval
    selection: Selection
    present: Bools  # (leads, samples): where there is signal


class IntervalAnalyser:
    def __init__(self, system: LeadSystem, finder: BeatFinder) -> None:
        self._system, self._finder = system, finder
        self._dominant = DominantShape(finder.shapes)

    def accept_any_shape(self) -> None:
        """The next interval is to be a reference, so its commonest shape will do."""
        self._dominant.stop_waiting()

    def can_close(self, stop: int) -> bool:
        finder = self._finder
        return finder.decided_until >= stop + _CONTEXT_AFTER and finder.signal.end >= stop + _TAIL

    def close(
        self,
        start: int,
        stop: int,
        excluded: Sequence[tuple[int, int]],
        barred: Sequence[tuple[int, int]],
        origin: Callable[[int], BeatOrigin],
    ) -> Draft:
        """Settle the next interval's beats, leaving the `excluded` stretches out of its average.

        The beats in the `barred` stretches are never dominant, and no shape is learnt from them.
        """
        near = self._finder.detections_before(stop + _CONTEXT_AFTER)
        marks = np.array([detection.sample for detection in near], dtype=int)
        sure = np.array([detection.sure for detection in near], dtype=bool)
        paced = np.array(
            [d.paced or origin(d.sample) is BeatOrigin.PACED for d in near], dtype=bool
        )
        ectopic = np.array([detection.ventricular > 0.5 for detection in near], dtype=bool)
        inside = (marks >= start) & (marks < stop)
        allowed = np.ones(len(marks), dtype=bool)
        for low, high in barred:
            allowed &= (marks < low) | (marks > high)
        wanted = inside.copy()
        for low, high in excluded:
            wanted &= (marks + BEAT_SAMPLES - BEAT_CENTRE < low) | (marks - BEAT_CENTRE > high)
        first = start - _CONTEXT_BEFORE - BEAT_CENTRE - _SLACK
        signal = self._read(first, stop)
        present = np.isfinite(signal[:, start - first : stop - first])
        counts = np.array([np.count_nonzero(lead) for lead in present])
        on = counts > _MOSTLY_ON * counts.max()

        def dominant_of(likeness: Likeness, is_beat: Bools) -> Bools:
            dominant = likeness.dominant(is_beat) & allowed
            return dominant if _most(ectopic, dominant) else dominant & ~ectopic

        def select(likeness: Likeness, is_beat: Bools, dominant: Bools) -> Selection:
            beats = likeness.samples[is_beat] - first, dominant[is_beat], wanted[is_beat]
            return Selection(signal, on, *beats, _most(paced, dominant))

        likeness = self._dominant.choose(
            near,
            sure & allowed,
            (stop - start) / BEAT_RATE_HZ,
            lambda new: self._patience_s(select(new, sure, dominant_of(new, sure))),
        )
        is_beat = self._finder.settle(near, likeness.correlation, ~allowed)
        dominant = dominant_of(likeness, is_beat)

        beats, counted, after_loss, n_clean = [], [], [], 0
        rows = zip(
            near, likeness.samples.tolist(), is_beat.tolist(), dominant.tolist(), strict=True
        )
        for found, sample, beat, is_dominant in rows:
            if not (start <= found.sample < stop and (beat or found.sure)):
                continue
            label = BeatLabel.OTHER if beat else BeatLabel.NOISE
            label = BeatLabel.DOMINANT if is_dominant else label
            beats.append((sample, label, self._finder.shapes.number_of(found.sample)))
            if beat:
                counted.append(sample)
                n_clean += is_dominant or found.clearance > _CLEAR
            if found.after_loss:
                after_loss.append(sample)
        interval = Interval(
            beats=beats,
            heart_rate_bpm=self._finder.count(counted, after_loss, first, stop + _TAIL),
            average=None,
            usable_share=0.0,
            clean_share=n_clean / len(beats) if beats else 1.0,
            shape=self._dominant.shape.number if self._dominant.shape else 0,
            shapes=self._finder.shapes.stored(),
        )
        self._finder.forget_before(stop - _CONTEXT_BEFORE)
        return Draft(interval, select(likeness, is_beat, dominant), present)

    def averaged(self, drafts: Sequence[Draft]) -> list[Interval]:
        """Complete these intervals. Many at once are much quicker, and give the same."""
        intervals = []
        averages = average_each(self._system, [draft.selection for draft in drafts])
        for (interval, selection, present), whole in zip(drafts, averages, strict=True):
            average, live = self._quietened(selection, whole)
            needed = self._system.axes(live).any(axis=0)
            n_usable = np.count_nonzero(present[needed].all(axis=0)) if needed.any() else 0
            share = n_usable / max(present.shape[1], 1)
            intervals.append(replace(interval, average=average, usable_share=share))
        return intervals

    def _patience_s(self, selection: Selection) -> float:
        """How long a new shape must last before it is averaged."""
        (average,) = average_each(self._system, [selection])
        if average is None:
            return VENTRICULAR_AFTER_S
        if average.paced:
            return 0.0
        beat = mark_waves(average, self._system, (0.0, 0.0), Settings())
        conducted = beat.qrs_ms < WIDE_QRS_MS or beat.boundaries.p_onset is not None
        return _CONDUCTED_AFTER_S if conducted else VENTRICULAR_AFTER_S

    def _quietened(
        self, selection: Selection, whole: RawAverage | None
    ) -> tuple[RawAverage | None, Bools]:
        """The average and its leads: all that are on, unless a few of them spoil it."""
        system, average, live = self._system, whole, selection.live.copy()
        while average and average.noise_uv > noise_limit_uv(system, average.leeway_uv):
            harm = np.nan_to_num(average.lead_noise_uv) * system.axes(live).any(axis=0)
            worst = int(harm.argmax())
            live[worst] = False
            others = average.lead_noise_uv[live & np.isfinite(average.lead_noise_uv)]
            if not (system.axes(live).any() and harm[worst] > _STANDS_OUT * others.min()):
                return whole, selection.live
            (average,) = average_each(system, [selection._replace(live=live)])
        return (average, live) if average else (whole, selection.live)

    def _read(self, first: int, stop: int) -> Floats:
        """The same samples however far the input has run ahead, with room for a last window."""
        known = self._finder.signal.read(first, stop + _TAIL)
        return np.concatenate([known, np.full((len(known), _CONTEXT_AFTER), np.nan)], axis=1)


def _most(have: Bools, among: Bools) -> bool:
    return bool(2 * np.count_nonzero(have & among) > np.count_nonzero(among))
