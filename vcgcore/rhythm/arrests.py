"""Decides when fibrillation, ventricular tachycardia and asystole begin and end."""

from collections import deque
from dataclasses import replace
from itertools import takewhile
from operator import attrgetter
from statistics import fmean

from vcgcore.results import Event, EventKind
from vcgcore.rhythm.ticks import ABSENT, CountedBeat, Tick, are_clear, mean_rate_bpm
from vcgcore.settings import VT_BEATS_RANGE, VT_RATE_RANGE_BPM, Settings

NO_BEATS_S = 4.0
FIBRILLATION = EventKind.VENTRICULAR_FIBRILLATION
TACHYCARDIA = EventKind.VENTRICULAR_TACHYCARDIA
NAMES = {
    FIBRILLATION: "Ventricular fibrillation or flutter",
    TACHYCARDIA: "Ventricular tachycardia",
    EventKind.NO_BEATS: "Asystole",
}

# The mean of a sign over so many of the latest ticks.
_FIBRILLATION_TICKS, _FIBRILLATION_SIGN = 6, 0.75
_CHAOS_TICKS, _CHAOS_SIGN = 9, 0.6
_RUN_SIGN = 0.35  # at its height, in a run of ventricular beats
_VENTRICULAR_SHARE = 0.55  # of a run; the rest may be fusions
_SURELY_WIDE = 0.8  # a beat of an unusual shape then counts as ventricular in a fast run
_BEATS_BEFORE, _LONG_RUN = 12, 12
_NEARLY_ALL = 0.75
_STILL_FAST = 0.95  # of the tachycardia's limit
_FLUTTER_BPM = 200  # a fibrillation that turns regular at this rate is not over
_TICKS_KEPT = 12
_BEATS_TO_RECOVER = 3
_GONE_S = {TACHYCARDIA: 3.0, FIBRILLATION: 6.0}  # without a sign of it
_LOST_S = 10.0  # a shock blanks the amplifier for less


class Arrests:
    """One event at a time. Noise ends none: only beats do, or another of the three."""

    def __init__(self, start_s: float) -> None:
        self.event: Event | None = None
        self._ticks: deque[Tick] = deque(maxlen=_TICKS_KEPT)
        self._beats: deque[CountedBeat] = deque(maxlen=VT_BEATS_RANGE[1])
        self._silent_since_s = start_s  # the last beat or fibrillation
        self._blind_s = 0.0  # since then
        self._seen_until_s = start_s
        self._last_sign_s = start_s  # of the event
        self._changes: list[Event] = []

    def beatless_s(self, now_s: float) -> float:
        """Usable signal since the last beat."""
        return max(0.0, now_s - self._silent_since_s - self._blind_s)

    def step(self, tick: Tick, beats: list[CountedBeat], settings: Settings) -> list[Event]:
        """Take a tick with its beats, and give the events that changed."""
        if not tick.lost:
            self._ticks.append(tick)
            self._seen_until_s = tick.end_s
        for beat in beats:
            self._take_beat(beat, tick, settings)
        if not tick.quiet:
            self._blind_s += tick.end_s - max(tick.start_s, self._silent_since_s)
        if not tick.lost:
            self._judge(tick, settings)
        elif tick.end_s - self._seen_until_s >= _LOST_S:
            self._end(self._seen_until_s)
            self._ticks.clear()
            self._silent_since_s, self._blind_s = tick.end_s, 0.0
        changes, self._changes = self._changes, []
        return changes

    def close(self, end_s: float) -> list[Event]:
        self._end(end_s)
        return self._changes

    def _is(self, kind: EventKind) -> bool:
        return self.event is not None and self.event.kind is kind

    def _take_beat(self, beat: CountedBeat, tick: Tick, settings: Settings) -> None:
        self._look_for_asystole(beat.time_s, tick)
        if self._is(EventKind.NO_BEATS):
            self._end(beat.time_s)
        self._silent_since_s, self._blind_s = beat.time_s, 0.0
        self._beats.append(beat)
        if not beat.suspect or self._is(FIBRILLATION):
            return
        run = list(takewhile(attrgetter("suspect"), reversed(self._beats)))[::-1]
        if self._is(TACHYCARDIA):
            run = run[-4:]
            fast = len(run) > 2 and mean_rate_bpm(run) > _STILL_FAST * settings.vt_rate_bpm
            if fast and sum(each.ventricular for each in run) > 1:
                self._last_sign_s = tick.end_s
        elif len(run) >= settings.vt_beats and self._is_tachycardia(run, settings):
            run = run[-settings.vt_beats :]
            self._begin(TACHYCARDIA, run[0].time_s, tick, mean_rate_bpm(run))

    def _is_tachycardia(self, whole_run: list[CountedBeat], settings: Settings) -> bool:
        """Where the ECG before it was small or noisy, a run must be beyond doubt, or long."""
        run = whole_run[-settings.vt_beats :]
        sign = max((t.tachycardia for t in self._ticks if t.end_s > run[0].time_s), default=0)
        if sign <= _RUN_SIGN or mean_rate_bpm(run) <= settings.vt_rate_bpm:
            return False
        if are_clear(list(self._beats)[-len(run) - _BEATS_BEFORE : -len(run)]):
            return fmean(b.ventricular or b.wide > _SURELY_WIDE for b in run) >= _VENTRICULAR_SHARE
        if all(beat.ventricular for beat in run) and fmean(b.wide for b in run) > _SURELY_WIDE:
            return True
        wide = sum(beat.ventricular and beat.wide > ABSENT for beat in whole_run[-_LONG_RUN:])
        return wide >= _NEARLY_ALL * _LONG_RUN

    def _judge(self, tick: Tick, settings: Settings) -> None:
        if tick.tachycardia > ABSENT or self.event:
            ticks = list(self._ticks)
            fibrillation = sum(t.fibrillation for t in ticks[-_FIBRILLATION_TICKS:])
            fibrillation /= _FIBRILLATION_TICKS
            chaos = sum(t.tachycardia for t in ticks[-_CHAOS_TICKS:]) / _CHAOS_TICKS
            if fibrillation > _FIBRILLATION_SIGN:
                onset_s = next(t.start_s for t in ticks[-_CHAOS_TICKS:] if t.fibrillation > 0.5)
                self._begin(FIBRILLATION, onset_s, tick)
            elif chaos > _CHAOS_SIGN and tick.tachycardia > 0.5:
                self._name_the_chaos(ticks[-_CHAOS_TICKS:], settings)
            self._look_for_recovery(tick)
        self._look_for_asystole(tick.end_s, tick)

    def _name_the_chaos(self, ticks: list[Tick], settings: Settings) -> None:
        """It is fast and ventricular, though its beats may be hard to count."""
        now, onset_s = ticks[-1], next(t.start_s for t in ticks if t.tachycardia > 0.5)
        beats = [beat for beat in self._beats if beat.time_s >= onset_s]
        fibrillation = [t.fibrillation for t in ticks]
        counted = len(beats) > 2 and now.end_s - beats[-1].time_s < 1.5
        rate_bpm = mean_rate_bpm(beats) if counted else 0.0
        if rate_bpm < VT_RATE_RANGE_BPM[0] and fmean(fibrillation) > ABSENT:
            self._begin(
                FIBRILLATION, next(t.start_s for t in ticks if t.fibrillation > ABSENT), now
            )
        elif self._is(FIBRILLATION) and (max(fibrillation) > ABSENT or rate_bpm > _FLUTTER_BPM):
            self._last_sign_s = now.end_s
        elif not counted:
            self._silent_since_s, self._blind_s = now.end_s, 0.0
            self._begin(TACHYCARDIA, onset_s, now)
        elif rate_bpm > settings.vt_rate_bpm:
            run = list(self._beats)[-max(settings.vt_beats, len(beats)) :]
            if fmean(beat.ventricular for beat in run) > _NEARLY_ALL:
                self._begin(TACHYCARDIA, onset_s, now, rate_bpm)

    def _look_for_recovery(self, tick: Tick) -> None:
        if self._is(FIBRILLATION) and tick.fibrillation > ABSENT:
            self._last_sign_s = tick.end_s
        gone_s = _GONE_S.get(self.event.kind) if self.event else None
        if gone_s and tick.quiet and tick.end_s - self._last_sign_s > gone_s:
            n_beats = sum(beat.time_s > self._last_sign_s for beat in self._beats)
            if n_beats >= _BEATS_TO_RECOVER:
                self._end(self._last_sign_s)

    def _look_for_asystole(self, now_s: float, tick: Tick) -> None:
        if self.beatless_s(now_s) >= NO_BEATS_S:
            self._begin(EventKind.NO_BEATS, self._silent_since_s, tick)

    def _begin(self, kind: EventKind, start_s: float, tick: Tick, rate_bpm: float = 0.0) -> None:
        """Start an event of this kind, or extend the open one."""
        if kind is FIBRILLATION:
            self._silent_since_s, self._blind_s = tick.end_s, 0.0
        if not self._is(kind):
            start_s = max(start_s, self.event.detected_s if self.event else self._last_sign_s)
            self._end(start_s)
            self.event = Event(
                kind=kind,
                start_s=start_s,
                end_s=None,
                detected_s=tick.end_s,
                text=NAMES[kind] + (f" at {rate_bpm:.0f} bpm" if rate_bpm else ""),
                details={"rate_bpm": rate_bpm} if rate_bpm else {},
            )
            self._changes.append(self.event)
        self._last_sign_s = tick.end_s

    def _end(self, end_s: float) -> None:
        if self.event:
            self._changes.append(replace(self.event, end_s=end_s))
            self.event, self._last_sign_s = None, end_s
