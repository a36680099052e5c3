"""One unbroken run of the engine, from a start or a restart."""

from collections import deque
from itertools import pairwise

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.beats.conditioning import Conditioner
from vcgcore.beats.finder import BeatFinder
from vcgcore.beats.intervals import IntervalAnalyser
from vcgcore.events.signal_faults import SignalFaults
from vcgcore.leads.system import LeadSystem, lead_system
from vcgcore.results import Beat, Output, Status
from vcgcore.schedule import Schedule
from vcgcore.settings import Resume
from vcgcore.trending import Slot, TrendBuilder

_FLUSH_S = 4.0  # enough to carry the last sample through every stage
_RATE_BEATS = 9
_RATE_STALE_S = 3.0


class Pipeline:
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
        self._beats_s: deque[float] = deque(maxlen=_RATE_BEATS)

    def push(self, block_uv: Floats) -> Output:
        """Take (leads, samples)."""
        signal = self._conditioner.push(block_uv)
        if not signal.size:
            return Output()
        events = self.faults.push(signal)
        self._beats_s.extend(map(self._time_s, self._finder.push(signal)))
        beats: list[Beat] = []
        slots = []
        while self._analyser.can_close(self._sample(end_s := self._interval_end_s())):
            slots.append(self._close(end_s, beats))
        points, found = self._trends.build(slots)
        return Output(tuple(beats), tuple(points), (*events, *found))

    def finish(self, end_s: float) -> Output:
        """Close what is open. A last, short interval counts if it has half the length."""
        padding = np.full((len(self._leads), round(_FLUSH_S * self._input_rate_hz)), np.nan)
        self._finder.push(self._conditioner.push(padding))
        beats: list[Beat] = []
        slots = []
        while self._sample(self._interval_start_s) < self._sample(end_s):
            is_first, full_end_s = self._interval_start_s == self._start_s, self._interval_end_s()
            slot = self._close(min(full_end_s, end_s), beats)
            long_enough = slot.end_s - slot.start_s >= slot.settings.interval_s / 2
            whole = slot.end_s > full_end_s - 0.1
            if whole or ((long_enough or is_first) and slot.interval.average):
                slots.append(slot)
        points, events = self._trends.build(slots)
        events += self._trends.close(end_s, "; still going on at the end")
        return Output(tuple(beats), tuple(points), (*events, *self.faults.close(end_s)))

    @property
    def status(self) -> Status:
        now_s = self._time_s(max(self._finder.decided_until, 0))
        lost, since_s = self.faults.lost, self.faults.last_loss_s
        last_beat_s = self._beats_s[-1] if self._beats_s else self._start_s
        intervals_s = [
            later - earlier
            for earlier, later in pairwise(self._beats_s)
            if not self.faults.interrupts(earlier, later) and earlier >= since_s
        ]
        current = len(intervals_s) >= 2 and now_s - last_beat_s < _RATE_STALE_S and not lost
        return Status(
            time_s=now_s,
            heart_rate_bpm=60 * len(intervals_s) / sum(intervals_s) if current else None,
            beatless_s=0.0 if lost else max(0.0, now_s - max(last_beat_s, since_s)),
            leads_off=self.faults.leads_off,
            signal_lost=lost,
            mains_hz=self._conditioner.mains.hz,
            mains_uv=self._conditioner.mains.amplitude_uv,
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
        interval = self._analyser.close(self._sample(start_s), self._sample(end_s), excluded)
        beats += [Beat(self._time_s(sample), label) for sample, label in interval.beats]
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
        )

    def _time_s(self, sample: int) -> float:
        return self._start_s + sample / self._rate_hz

    def _sample(self, time_s: float) -> int:
        return round((time_s - self._start_s) * self._rate_hz)
