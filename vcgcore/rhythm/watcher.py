"""Follows the rhythm in ticks of half a second. Positions are grid samples."""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from vcgcore.beats.detection import Detection
from vcgcore.beats.finder import BeatFinder
from vcgcore.beats.network import FRAME, Sign
from vcgcore.results import BEAT_RATE_HZ, BeatOrigin, Event, EventKind, Status
from vcgcore.rhythm.arrests import FIBRILLATION, Arrests
from vcgcore.rhythm.findings import Findings
from vcgcore.rhythm.origin import Origins, Verdict
from vcgcore.rhythm.rate import HeartRate
from vcgcore.rhythm.slopes import Slopes
from vcgcore.rhythm.summary import RhythmSummary
from vcgcore.rhythm.ticks import CountedBeat, Tick
from vcgcore.settings import Settings

_TICK_FRAMES = 16
TICK = _TICK_FRAMES * FRAME
_SAME_BEAT = BEAT_RATE_HZ // 10  # alignment moves a mark by less
_COUNTED = 0.55  # belief in a beat that a heart rate may rest on
_READABLE_AFTER_S = 2.0
_MARKED_S = 12.0  # for which a status names a ventricular or paced beat
_BEFORE_A_BEAT = BEAT_RATE_HZ // 4  # its P wave lies here, and no other beat
_NO_FIBRILLATION = 0.1  # of its sign


class RhythmWatcher:
    def __init__(
        self,
        finder: BeatFinder,
        time_s: Callable[[int], float],
        before: RhythmSummary | None = None,
    ) -> None:
        self._finder, self._time_s = finder, time_s
        self._origins = Origins(finder.shapes)
        self._rate = HeartRate()
        self._arrests = Arrests(time_s(0))
        self._slopes = Slopes(finder.system)
        self._findings = Findings(self._slopes, before)
        self._marks: tuple[tuple[float, BeatOrigin], ...] = ()
        self._stated: list[Verdict] = []
        self._events: dict[tuple[EventKind, float], Event] = {}
        # Of each coming tick: its mean signs, its frames with signal, and where beats may hide.
        self._ahead: deque[tuple[list[float], int, list[int]]] = deque()
        self._readable_s = 0.0
        self._last_beat = 0  # that was counted in the heart rate
        self.position = 0
        self.heart_rate_bpm: float | None = None
        self.unreadable_s = 0.0

    @property
    def arrhythmia(self) -> EventKind | None:
        return self._arrests.event.kind if self._arrests.event else None

    @property
    def beatless_s(self) -> float:
        return self._arrests.beatless_s(self._time_s(self.position))

    def status(self, lost: bool, leads_off: tuple[str, ...]) -> Status:
        """The status at `position`, given the signal's faults."""
        return Status(
            time_s=self._time_s(self.position),
            heart_rate_bpm=None if lost else self.heart_rate_bpm,
            beatless_s=0.0 if lost else self.beatless_s,
            rhythm_unreadable_s=self.unreadable_s,
            arrhythmia=self.arrhythmia,
            leads_off=leads_off,
            signal_lost=lost,
            rhythm="" if lost else self._findings.line,
            pvc_per_min=None if lost else self._findings.pvc_per_min,
            beat_marks=self._marks,
        )

    def summary(self, start_s: float, end_s: float) -> RhythmSummary:
        """The rhythm in the next trend interval."""
        return self._findings.summary(end_s)

    def add_spikes(self, times_s: list[float]) -> None:
        self._origins.spikes_s += times_s
        self._findings.pacing.add_spikes([self._time_s(0) + time_s for time_s in times_s])

    def advance(
        self, until: int, settings_at: Callable[[float], Settings], last: bool = False
    ) -> Iterator[list[Event]]:
        """Each whole tick's events. With `last`, the stream ends at `until`."""
        n_ticks = -((self.position - until) // TICK) if last else (until - self.position) // TICK
        for _ in range(n_ticks):
            if not self._ahead:
                self._read_ahead()
            (tachycardia, fibrillation, noise), n_seen, gaps = self._ahead.popleft()
            start, self.position = self.position, min(self.position + TICK, until)
            found = self._finder.detections(start, self.position)
            gaps = gaps and gaps[: bisect_left(gaps, self.position)]
            lost = 2 * n_seen * FRAME < self.position - start
            sure = found and [detection for detection in found if detection.sure]
            span_s = self._time_s(start), self._time_s(self.position)
            tick = Tick(*span_s, tachycardia, fibrillation, noise, lost, len(sure) < len(found))
            if (gaps or not tick.quiet) and n_seen == _TICK_FRAMES:
                tick, gaps = self._checked(tick, start, gaps, found)
            rr_s = self._count(found, gaps) if found or gaps else {}
            beats, settings = self._beats(sure, rr_s, tick), settings_at(tick.start_s)
            events = self._arrests.step(tick, beats, settings)
            for event in events:
                self._events[event.key] = event
            self._take_stock(tick, bool(sure))
            rate_bpm = self.heart_rate_bpm
            yield events + self._findings.step(tick, beats, self.arrhythmia, rate_bpm, settings)

    def close(self, end_s: float) -> list[Event]:
        return self._arrests.close(end_s) + self._findings.close(end_s)

    def origin(self, sample: int) -> BeatOrigin:
        """Of a beat that `advance` has passed."""
        index = bisect_left(self._stated, (sample - _SAME_BEAT,))
        if index < len(self._stated) and self._stated[index].sample < sample + _SAME_BEAT:
            return self._stated[index].origin
        return BeatOrigin.UNSTATED

    def ectopic_beats(self) -> list[int]:
        """The premature ventricular beats that are not yet forgotten."""
        return [v.sample for v in self._stated if v.early and v.origin is BeatOrigin.VENTRICULAR]

    def events_since(self, time_s: float) -> list[Event]:
        """The arrests that were not over by then."""
        return [e for e in self._events.values() if e.end_s is None or e.end_s > time_s]

    def forget_before(self, sample: int) -> None:
        self._origins.forget_before(sample)
        del self._stated[: bisect_left(self._stated, (sample - _SAME_BEAT,))]
        self._events = {event.key: event for event in self.events_since(self._time_s(sample))}

    def _read_ahead(self) -> None:
        """Read the signs of every tick whose beats are decided, as many at once are quicker."""
        finder, first = self._finder, self.position
        count = max((finder.decided_until - first) // TICK, 1)
        stop = first + count * TICK
        self._slopes.append(finder.signal.read(first, stop))
        signs = finder.signs(first, stop)[Sign.TACHYCARDIA :].reshape(3, count, -1)
        missing = np.isnan(signs[0])
        seen = _TICK_FRAMES - missing.sum(axis=1)
        means = (np.where(missing, 0, signs).sum(axis=2) / np.maximum(seen, 1)).T.tolist()
        hidden: list[list[int]] = [[] for _ in range(count)]
        for frame in np.flatnonzero(finder.hidden(first, stop)).tolist():
            hidden[frame // _TICK_FRAMES].append(first + frame * FRAME)
        self._ahead.extend(zip(means, seen.tolist(), hidden, strict=True))

    def _checked(
        self, tick: Tick, start: int, gaps: list[int], found: list[Detection]
    ) -> tuple[Tick, list[int]]:
        """Correct two mistakes of the network, by the signal itself.

        In a long pause it takes the faintest noise for a hidden rhythm, and it can take the slow
        sway of a moving patient for the start of fibrillation.
        """
        if any(beat.after_loss for beat in found):
            return tick, gaps
        if tick.fibrillation < _NO_FIBRILLATION:
            first, stop = (gaps[0], gaps[-1] + FRAME) if gaps else (start, self.position)
            if found and found[0].belief > _COUNTED and found[0].sample + FRAME >= stop:
                stop = min(stop, found[0].sample - _BEFORE_A_BEAT)
            if self._slopes.is_still(min(first, stop), stop, self._last_beat):
                return tick._replace(noise=0.0), []
        elif self.arrhythmia is not FIBRILLATION and self._slopes.only_sways(self.position):
            return tick._replace(tachycardia=0.0, fibrillation=0.0, noise=1.0), gaps
        return tick, gaps

    def _beats(
        self, sure: list[Detection], rr_s: dict[int, float | None], tick: Tick
    ) -> list[CountedBeat]:
        beats = []
        for beat in sure:
            time_s = self._time_s(beat.sample)
            verdict = self._origins.judge(beat, tick.tachycardia, bool(self.arrhythmia))
            if verdict.origin:
                self._stated.append(verdict)
            if beat.obscured:
                continue
            if verdict.origin:
                self._marks += ((time_s, verdict.origin),)
            beats.append(
                CountedBeat(
                    time_s,
                    beat.sample,
                    rr_s.get(beat.sample),
                    verdict.origin is BeatOrigin.VENTRICULAR,
                    verdict.suspect,
                    verdict.origin is BeatOrigin.PACED,
                    beat.ventricular,
                    beat.clearance,
                )
            )
        while self._marks and self._marks[0][0] < tick.end_s - _MARKED_S:
            self._marks = self._marks[1:]
        return beats

    def _count(self, found: list[Detection], hidden: list[int]) -> dict[int, float | None]:
        """Feed the heart rate, and give the RR interval before each beat that it counts."""
        beliefs = [(beat.sample, beat.belief * beat.sure) for beat in found if beat.belief > 0.3]
        rr_s = {}
        for sample, belief in sorted(beliefs + [(sample, -1.0) for sample in hidden]):
            if belief > _COUNTED:
                self._last_beat = sample
                rr_s[sample] = self._rate.add_beat(self._time_s(sample))
            else:
                self._rate.interrupt(FRAME / BEAT_RATE_HZ if belief < 0 else 0.0)
        return rr_s

    def _take_stock(self, tick: Tick, has_beats: bool) -> None:
        arrhythmia = self.arrhythmia
        if arrhythmia and arrhythmia is not EventKind.VENTRICULAR_TACHYCARDIA:
            self._rate.forget()
        self.heart_rate_bpm = self._rate.bpm(tick.end_s)
        length_s = tick.end_s - tick.start_s
        self._readable_s = self._readable_s + length_s if self.heart_rate_bpm else 0.0
        if arrhythmia or self._readable_s >= _READABLE_AFTER_S:
            self.unreadable_s = 0.0
        elif not (self.heart_rate_bpm or tick.lost) and (has_beats or not tick.quiet):
            self.unreadable_s += length_s
