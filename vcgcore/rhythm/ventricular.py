"""Ventricular beats short of a tachycardia: their count, runs, bigeminy and a slow rhythm."""

from collections import deque
from itertools import pairwise
from statistics import median

from vcgcore.results import Event, EventKind
from vcgcore.rhythm import p_waves
from vcgcore.rhythm.episode import Episode
from vcgcore.rhythm.slopes import Slopes
from vcgcore.rhythm.ticks import CountedBeat, Tick, mean_rate_bpm
from vcgcore.settings import Settings

COUNTED_S = 60.0
RUN_BEATS = 3
RHYTHM_S = 15.0  # a run that lasts so long is a ventricular rhythm
BIGEMINY_CYCLES = 3  # as on Mindray's monitors

_FEWEST_COUNTED_S = 20.0  # of readable signal, for a count a minute
_LONGEST_RR_S = 3.0  # within a run
_BIGEMINY_GONE_S, _RHYTHM_GONE_S = 10.0, 6.0  # without a sign of it
_RHYTHM_BEATS = 32  # that are kept of a run
_WIDE = 0.5
_UNEVEN = 0.08  # typical change from one interval to the next, over the interval


class VentricularCount:
    """Ventricular beats a minute, over the readable part of the last minute."""

    def __init__(self) -> None:
        self._ticks: deque[tuple[float, float, int]] = deque()  # end, length and count
        self._seen_s, self._count = 0.0, 0
        self.latest_s = 0.0  # of a ventricular beat

    def add(self, tick: Tick, count: int, readable: bool) -> None:
        ticks = self._ticks
        if count:
            self.latest_s = tick.end_s
        if readable:
            ticks.append((tick.end_s, tick.end_s - tick.start_s, count))
            self._seen_s += ticks[-1][1]
            self._count += count
        while ticks and ticks[0][0] - ticks[0][1] < tick.end_s - COUNTED_S:
            _, length_s, old = ticks.popleft()
            self._seen_s -= length_s
            self._count -= old

    @property
    def per_min(self) -> float | None:
        if self._seen_s < _FEWEST_COUNTED_S:
            return None
        return float(round(60 * self._count / self._seen_s))


class Bigeminy:
    """Every other beat is ventricular."""

    def __init__(self, changes: list[Event]) -> None:
        self.episode = Episode(EventKind.BIGEMINY, changes)
        self._alternating = 0  # beats in a row
        self._start_s, self._was_ventricular = 0.0, True

    def add(self, beat: CountedBeat, now_s: float) -> None:
        if beat.ventricular == self._was_ventricular or not beat.rr_s:
            self._alternating, self._start_s = 0, beat.time_s
        self._alternating += 1
        self._was_ventricular = beat.ventricular
        if beat.ventricular and self._alternating >= 2 * BIGEMINY_CYCLES:
            self.episode.note(self._start_s, now_s, "Ventricular bigeminy")

    def advance(self, now_s: float) -> None:
        self.episode.expire(_BIGEMINY_GONE_S, now_s)


def run_text(n_beats: int, rate_bpm: float) -> str:
    return f"Run of {n_beats} ventricular beats at {rate_bpm:.0f} bpm"


class Runs:
    """Ventricular beats in a row that no tachycardia event covers. Fusions may be among them."""

    def __init__(self, changes: list[Event]) -> None:
        self._episode = Episode(EventKind.VENTRICULAR_RUN, changes)
        self._run: list[CountedBeat] = []
        self._covered = False

    @property
    def under_way(self) -> bool:
        run = self._run
        return len(run) >= RUN_BEATS and all(beat.ventricular for beat in run[-RUN_BEATS:])

    def add(self, beat: CountedBeat, now_s: float, covered: bool) -> None:
        """`covered` says that a graver ventricular event is open."""
        if self._run and not (beat.suspect and beat.time_s - self._run[-1].time_s < _LONGEST_RR_S):
            self.close(now_s)
        if beat.suspect and not beat.paced:
            self._covered = covered or (self._covered and bool(self._run))
            self._run = [beat] if self._covered else [*self._run[-_RHYTHM_BEATS:], beat]

    def advance(self, now_s: float, covered: bool) -> None:
        if self._run:
            self._covered |= covered
            if now_s - self._run[-1].time_s > _LONGEST_RR_S:
                self.close(now_s)

    def close(self, now_s: float) -> None:
        run, self._run = self._run, []
        ventricular = [index for index, beat in enumerate(run) if beat.ventricular]
        if len(ventricular) >= RUN_BEATS and not self._covered:
            run = run[ventricular[0] : ventricular[-1] + 1]
            rate_bpm = mean_rate_bpm(run)
            details = {"beats": len(run), "rate_bpm": rate_bpm}
            text = run_text(len(run), rate_bpm)
            self._episode.report(run[0].time_s, run[-1].time_s, now_s, text, **details)


class VentricularRhythm:
    """A lasting, even rhythm of ventricular beats without P waves, that is no tachycardia event.

    A wide rhythm at the start of monitoring is taken for the patient's usual one, so its beats are
    not called ventricular. It counts here all the same if it is fast.
    """

    def __init__(self, signal: Slopes, changes: list[Event]) -> None:
        self.episode = Episode(EventKind.VENTRICULAR_RHYTHM, changes)
        self.unproven = False  # the open event is of a wide tachycardia whose onset was not seen
        self._signal = signal
        self._run: deque[CountedBeat] = deque(maxlen=_RHYTHM_BEATS)
        self._start_s = 0.0
        self._others = 0  # narrow or paced beats in a row
        self._from_the_start = True

    def add(self, beat: CountedBeat, now_s: float, settings: Settings) -> None:
        run = self._run
        if beat.paced or not (beat.ventricular or beat.wide > _WIDE):
            self._others += 1
            # One capture beat does not end it, but bigeminy is no ventricular rhythm.
            if self._others > 1 or len(run) < RUN_BEATS or beat.time_s - run[-1].time_s > 3:
                self._from_the_start &= self._others < RUN_BEATS
                run.clear()
            return
        self._others -= self._others > 0 and len(run) % RUN_BEATS == 0
        if not run or beat.time_s - run[-1].time_s > _RHYTHM_GONE_S:
            run.clear()
            self._start_s, self._others = beat.time_s, 0
        run.append(beat)
        if self.episode.event and len(run) >= RUN_BEATS:
            self.episode.last_sign_s = beat.time_s
        elif not self.episode.event and beat.time_s - self._start_s >= RHYTHM_S:
            self._judge(now_s, settings)

    def advance(self, now_s: float, in_arrest: bool) -> None:
        if in_arrest:
            self._run.clear()
            self.episode.end(self.episode.last_sign_s)
        self.episode.expire(_RHYTHM_GONE_S, now_s)

    def _judge(self, now_s: float, settings: Settings) -> None:
        run = list(self._run)
        rr_s = [beat.rr_s for beat in run[1:] if beat.rr_s]
        if len(rr_s) >= max(RUN_BEATS, len(run) // 2):
            rate_bpm = 60 / median(rr_s)
            even = median(abs(a - b) for a, b in pairwise(rr_s)) < _UNEVEN * median(rr_s)
            fast = rate_bpm > settings.vt_rate_bpm
            labelled = 2 * sum(beat.ventricular for beat in run) > len(run)
            self._from_the_start &= fast
            self.unproven = self._from_the_start and not labelled
            if (
                even
                and (labelled or self.unproven)
                and p_waves.survey(self._signal, run).likeness < p_waves.SEEN
            ):
                text = f"Ventricular rhythm at {rate_bpm:.0f} bpm"
                if self.unproven:
                    text = (
                        f"Wide-QRS tachycardia at {rate_bpm:.0f} bpm since monitoring began;"
                        " it may be ventricular"
                    )
                self.episode.begin(self._start_s, now_s, text, rate_bpm=rate_bpm)
                return
        self._run.clear()
