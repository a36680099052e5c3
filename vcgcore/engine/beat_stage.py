"""The middle of a run: from conditioned signal to beats, the rhythm and closed intervals."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import starmap
from typing import NamedTuple, Protocol

from vcgcore.arrays import Floats
from vcgcore.beats.finder import BeatFinder
from vcgcore.beats.intervals import Draft, Interval, IntervalAnalyser
from vcgcore.beats.shapes import StoredShapes
from vcgcore.beats.views import Views
from vcgcore.engine.schedule import Schedule
from vcgcore.events.signal_faults import SignalFaults
from vcgcore.leads.system import LeadSystem
from vcgcore.results import BEAT_RATE_HZ, Beat, BeatLabel, Event, EventKind, Status
from vcgcore.rhythm.arrests import NAMES
from vcgcore.rhythm.summary import RhythmSummary
from vcgcore.rhythm.watcher import TICK, RhythmWatcher

_BARRED_MARGIN = BEAT_RATE_HZ // 10


class Beginning(NamedTuple):
    """What a stage starts from. After a restart, that includes what the last one had learnt."""

    system: LeadSystem
    rate_hz: float  # of the grid
    start_s: float
    shapes: StoredShapes = StoredShapes()
    rhythm: RhythmSummary | None = None


class Piece(NamedTuple):
    signal_uv: Floats  # (leads, samples) on the grid
    views: Views | None  # they may lag behind the signal
    spikes_s: list[float]  # pacing spikes, from the run's start
    gaps: list[tuple[float, str]]  # the start and reason of each
    schedule: Schedule
    end_s: float | None  # in the last piece, whose signal is padded beyond it


@dataclass(frozen=True)
class Closed:
    start_s: float
    end_s: float
    interval: Interval
    fault: str
    arrhythmia: str
    rhythm: RhythmSummary


class Found(NamedTuple):
    beats: list[Beat]
    intervals: list[Closed]
    events: list[Event]
    statuses: list[Status]

    @classmethod
    def joined(cls, parts: Iterable["Found"]) -> "Found":
        whole = cls([], [], [], [])
        for part in parts:
            whole.beats.extend(part.beats)
            whole.intervals.extend(part.intervals)
            whole.events.extend(part.events)
            whole.statuses.extend(part.statuses)
        return whole


class Stage(Protocol):
    @property
    def status(self) -> Status: ...

    def push(self, piece: Piece) -> Found: ...


class BeatStage:
    def __init__(self, beginning: Beginning) -> None:
        system, rate_hz, start_s = beginning[:3]
        self._rate_hz, self._start_s = rate_hz, start_s
        self._finder = BeatFinder(system, beginning.shapes)
        self._analyser = IntervalAnalyser(system, self._finder)
        self._faults = SignalFaults(system, rate_hz, start_s)
        self._rhythm = RhythmWatcher(self._finder, self._time_s, beginning.rhythm)
        self._interval_start_s = start_s

    @property
    def status(self) -> Status:
        return self._status(math.inf)

    def push(self, piece: Piece) -> Found:
        found, schedule = Found([], [], [], []), piece.schedule
        for gap in piece.gaps:
            self._faults.explain(*gap)
        self._rhythm.add_spikes(piece.spikes_s)
        if not piece.signal_uv.size:
            return found
        self._finder.push(piece.signal_uv, piece.views)
        if piece.end_s is not None:
            self._finish(piece.end_s, schedule, found)
            return found
        found.events.extend(self._faults.push(piece.signal_uv))
        drafts = []
        while True:
            # An interval is closed on the same knowledge of the rhythm, whatever the blocks.
            end_s, decided = self._interval_end_s(schedule), self._finder.decided_until
            stop = self._sample(end_s)
            self._watch(min(stop + TICK, decided), schedule, found)
            if decided < stop + TICK or not self._analyser.can_close(stop):
                break
            drafts.append(self._close(end_s, schedule, found.beats))
        found.intervals.extend(self._averaged(drafts))
        return found

    def _averaged(self, drafts: list[tuple[Closed, Draft]]) -> list[Closed]:
        intervals = self._analyser.averaged([draft for _, draft in drafts])
        return [replace(c, interval=i) for (c, _), i in zip(drafts, intervals, strict=True)]

    def _finish(self, end_s: float, schedule: Schedule, found: Found) -> None:
        """Close what is open. A last, short interval counts if it has half the length."""
        self._watch(self._sample(end_s), schedule, found, last=True)
        while self._sample(start_s := self._interval_start_s) < self._sample(end_s):
            full_end_s = self._interval_end_s(schedule)
            (closed,) = self._averaged([self._close(min(full_end_s, end_s), schedule, found.beats)])
            long_enough = closed.end_s - start_s >= schedule.settings(start_s).interval_s / 2
            whole = closed.end_s > full_end_s - 0.1
            if whole or ((long_enough or start_s == self._start_s) and closed.interval.average):
                found.intervals.append(closed)
        found.events.extend(self._rhythm.close(end_s) + self._faults.close(end_s))

    def _watch(self, until: int, schedule: Schedule, found: Found, last: bool = False) -> None:
        for events in self._rhythm.advance(until, schedule.settings, last):
            found.events.extend(events)
            found.statuses.append(self._status(self._time_s(self._rhythm.position + TICK)))

    def _status(self, faults_at_s: float) -> Status:
        """Faults are known sooner than beats."""
        return self._rhythm.status(*self._faults.at(faults_at_s))

    def _interval_end_s(self, schedule: Schedule) -> float:
        start_s = self._interval_start_s
        return round(start_s + schedule.settings(start_s).interval_s, 6)

    def _close(self, end_s: float, schedule: Schedule, beats: list[Beat]) -> tuple[Closed, Draft]:
        start_s, self._interval_start_s = self._interval_start_s, end_s
        excluded = [
            (self._sample(a), self._sample(b)) for a, b in schedule.excluded(start_s, end_s)
        ]
        if schedule.asks_for_reference(start_s, end_s):
            self._analyser.accept_any_shape()
        start, stop = self._sample(start_s), self._sample(end_s)
        arrests = [event for event in self._rhythm.events_since(start_s) if event.start_s < end_s]
        barred = [
            (self._sample(e.start_s) - _BARRED_MARGIN, self._sample(e.end_s or end_s + 1))
            for e in arrests
            if e.kind is not EventKind.NO_BEATS
        ]
        barred += [(sample - 1, sample + 1) for sample in self._rhythm.ectopic_beats()]
        draft = self._analyser.close(start, stop, excluded, barred, self._rhythm.origin)
        if any(event.kind is not EventKind.VENTRICULAR_TACHYCARDIA for event in arrests):
            draft = draft._replace(interval=replace(draft.interval, heart_rate_bpm=None))
        beats += starmap(self._beat, draft.interval.beats)
        summary = self._rhythm.summary(start_s, end_s)
        self._rhythm.forget_before(stop)
        self._faults.forget_before(start_s)
        fault = self._faults.during(start_s, end_s)
        arrhythmia = NAMES[arrests[-1].kind] if arrests else ""
        return Closed(start_s, end_s, draft.interval, fault, arrhythmia, summary), draft

    def _beat(self, sample: int, label: BeatLabel, shape: int) -> Beat:
        if label is BeatLabel.NOISE:
            return Beat(self._time_s(sample), label)
        return Beat(self._time_s(sample), label, self._rhythm.origin(sample), shape)

    def _time_s(self, sample: int) -> float:
        return self._start_s + sample / self._rate_hz

    def _sample(self, time_s: float) -> int:
        return round((time_s - self._start_s) * self._rate_hz)
