"""One unbroken run of the engine, from a start or a restart."""

import math
from dataclasses import replace

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.beats.conditioning import Conditioner
from vcgcore.beats.finder import BeatFinder
from vcgcore.beats.intervals import IntervalAnalyser
from vcgcore.engine.schedule import Schedule
from vcgcore.engine.trending import Slot, TrendBuilder
from vcgcore.events.signal_faults import SignalFaults
from vcgcore.leads.system import LeadSystem, lead_system
from vcgcore.results import BEAT_RATE_HZ, Beat, BeatLabel, Event, EventKind, Output, Status
from vcgcore.rhythm.arrests import NAMES
from vcgcore.rhythm.watcher import TICK, RhythmWatcher
from vcgcore.settings import Resume

_FLUSH_S = 4.0  # enough to carry the last sample through every stage
_BARRED_MARGIN = BEAT_RATE_HZ // 10


class Run:
    def __init__(
        self,
        rate_hz: float,
        system: LeadSystem,
        schedule: Schedule,
        start_s: float,
        resume: Resume | None,
    ) -> None:
        self._input_rate_hz, self._schedule, self._start_s = rate_hz, schedule, start_s
        self._leads = system.leads
        self._conditioner = Conditioner(rate_hz, system.leads)
        self._rate_hz = self._conditioner.rate_hz
        self._finder = BeatFinder(system)
        self._analyser = IntervalAnalyser(system, self._finder)
        self.faults = SignalFaults(system, self._rate_hz, start_s)
        self._trends = TrendBuilder(resume, schedule.j_shift_ms(start_s))
        self._interval_start_s = start_s
        self._rhythm = RhythmWatcher(self._finder, self._conditioner.spikes, self._time_s)

    def push(self, block_uv: Floats) -> Output:
        """Take (leads, samples)."""
        signal = self._conditioner.push(block_uv)
        if not signal.size:
            return Output()
        events = self.faults.push(signal)
        self._finder.push(signal)
        beats: list[Beat] = []
        statuses: list[Status] = []
        slots = []
        while True:
            # An interval is closed on the same knowledge of the rhythm, whatever the blocks.
            stop, decided = (
                self._sample(end_s := self._interval_end_s()),
                self._finder.decided_until,
            )
            self._watch(min(stop + TICK, decided), events, statuses)
            if decided < stop + TICK or not self._analyser.can_close(stop):
                break
            slots.append(self._close(end_s, beats))
        points, found = self._trends.build(slots)
        return Output(tuple(beats), tuple(points), (*events, *found), tuple(statuses))

    def finish(self, end_s: float) -> Output:
        """Close what is open. A last, short interval counts if it has half the length."""
        padding = np.full((len(self._leads), round(_FLUSH_S * self._input_rate_hz)), np.nan)
        self._finder.push(self._conditioner.push(padding))
        beats: list[Beat] = []
        events: list[Event] = []
        statuses: list[Status] = []
        slots = []
        self._watch(self._sample(end_s), events, statuses, last=True)
        while self._sample(self._interval_start_s) < self._sample(end_s):
            is_first, full_end_s = self._interval_start_s == self._start_s, self._interval_end_s()
            slot = self._close(min(full_end_s, end_s), beats)
            long_enough = slot.end_s - slot.start_s >= slot.settings.interval_s / 2
            whole = slot.end_s > full_end_s - 0.1
            if whole or ((long_enough or is_first) and slot.interval.average):
                slots.append(slot)
        points, found = self._trends.build(slots)
        events += found + self._rhythm.close(end_s) + self.faults.close(end_s)
        events += self._trends.close(end_s, "; still going on at the end")
        return Output(tuple(beats), tuple(points), tuple(events), tuple(statuses))

    @property
    def status(self) -> Status:
        mains = self._conditioner.mains
        return replace(self._status(math.inf), mains_hz=mains.hz, mains_uv=mains.amplitude_uv)

    def _watch(
        self, until: int, events: list[Event], statuses: list[Status], last: bool = False
    ) -> None:
        for found in self._rhythm.advance(until, self._schedule.settings, last):
            events += found
            statuses.append(self._status(self._time_s(self._rhythm.position + TICK)))

    def _status(self, faults_at_s: float) -> Status:
        """Faults are known sooner than beats."""
        rhythm = self._rhythm
        lost, leads_off = self.faults.at(faults_at_s)
        return Status(
            time_s=self._time_s(rhythm.position),
            heart_rate_bpm=None if lost else rhythm.heart_rate_bpm,
            beatless_s=0.0 if lost else rhythm.beatless_s,
            rhythm_unreadable_s=rhythm.unreadable_s,
            arrhythmia=rhythm.arrhythmia,
            leads_off=leads_off,
            signal_lost=lost,
        )

    def _interval_end_s(self) -> float:
        start_s = self._interval_start_s
        return round(start_s + self._schedule.settings(start_s).interval_s, 6)

    def _close(self, end_s: float, beats: list[Beat]) -> Slot:
        start_s, self._interval_start_s = self._interval_start_s, end_s
        schedule = self._schedule
        settings = schedule.settings(start_s)
        excluded = [
            (self._sample(a), self._sample(b)) for a, b in schedule.excluded(start_s, end_s)
        ]
        wants_reference = schedule.asks_for_reference(start_s, end_s)
        if wants_reference:
            self._analyser.accept_any_shape()
        start, stop = self._sample(start_s), self._sample(end_s)
        arrests = [event for event in self._rhythm.events_since(start_s) if event.start_s < end_s]
        barred = [
            (self._sample(e.start_s) - _BARRED_MARGIN, self._sample(e.end_s or end_s + 1))
            for e in arrests
            if e.kind is not EventKind.NO_BEATS
        ]
        barred += [(sample - 1, sample + 1) for sample in self._rhythm.ectopic_beats()]
        interval = self._analyser.close(start, stop, excluded, barred)
        if any(event.kind is not EventKind.VENTRICULAR_TACHYCARDIA for event in arrests):
            interval = replace(interval, heart_rate_bpm=None)
        beats += [self._beat(sample, label) for sample, label in interval.beats]
        self._rhythm.forget_before(stop)
        self.faults.forget_before(start_s)
        self._conditioner.spikes.forget_before(start_s - self._start_s)
        return Slot(
            start_s=start_s,
            end_s=end_s,
            interval=interval,
            settings=settings,
            system=lead_system(self._leads, settings.transform),
            j_shift_ms=schedule.j_shift_ms(end_s),
            wants_reference=wants_reference,
            fault=self.faults.during(start_s, end_s),
            excluded=bool(excluded),
            arrhythmia=NAMES[arrests[-1].kind] if arrests else "",
        )

    def _beat(self, sample: int, label: BeatLabel) -> Beat:
        if label is BeatLabel.NOISE:
            return Beat(self._time_s(sample), label)
        return Beat(self._time_s(sample), label, self._rhythm.origin(sample))

    def _time_s(self, sample: int) -> float:
        return self._start_s + sample / self._rate_hz

    def _sample(self, time_s: float) -> int:
        return round((time_s - self._start_s) * self._rate_hz)
