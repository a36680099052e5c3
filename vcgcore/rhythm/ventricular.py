"""Ventricular beats short of a tachycardia: their count, runs, bigeminy and a slow rhythm."""

from collections import deque
from itertools import pairwise
from statistics import median

from vcgcore.results import Event, EventKind
from vcgcore.rhythm import p_waves
from vcgcore.rhythm.episode import Episode
from vcgcore.rhythm.slopes import Slopes
from vcgcore.rhythm.ticks import CountedBeat, Tick, are_clear
from vcgcore.settings import Settings

COUNTED_S = 60.0
RUN_BEATS = 3
RHYTHM_S = 15.0  # a run that lasts so long is a ventricular rhythm
BIGEMINY_CYCLES = 3  # as on Mindray's monitors

_FEWEST_COUNTED_S = 20.0  # of readable signal, for a count a minute
_LONGEST_RR_S = 3.0  # within a run
_BIGEMINY_GONE_S, _RHYTHM_GONE_S = 10.0, 6.0  # without a sign of it
_RHYTHM_BEATS = 32  # that are kept of a run
_MOST_FUSIONS = 2  # in a row, within a run
_LATEST = 4  # beats, of which one may be narrow in a ventricular rhythm
_WIDE = 0.5  # of the network's ventricular sign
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
    """Ventricular beats in a row that no graver event covers. Fusions may be among them."""

    def __init__(self, changes: list[Event]) -> None:
        self._episode = Episode(EventKind.VENTRICULAR_RUN, changes)
        self._first_s = self._last_s = 0.0  # of the run's ventricular beats
        self._n_ventricular = self._n_fusions = 0
        self._n_trailing = 0  # possible fusions since the last ventricular beat
        self._covered = False

    @property
    def under_way(self) -> bool:
        return self._n_ventricular >= RUN_BEATS and not self._n_trailing

    def add(self, beat: CountedBeat, now_s: float) -> None:
        # In a small or noisy ECG any beat may have an odd shape, so it must look wide as well.
        member = beat.suspect and (beat.wide > _WIDE or are_clear([beat]))
        if not member or beat.time_s - self._last_s > _LONGEST_RR_S:
            self.close(now_s)
        if member and beat.ventricular:
            if self._n_ventricular:
                self._n_fusions += self._n_trailing
            else:
                self._first_s = beat.time_s
            self._n_ventricular += 1
            self._last_s, self._n_trailing = beat.time_s, 0
        elif self._n_ventricular:
            self._n_trailing += 1
            if self._n_trailing > _MOST_FUSIONS:
                self.close(now_s)

    def advance(self, now_s: float, covered: bool) -> None:
        """`covered` says that a graver ventricular event is open."""
        if self._n_ventricular:
            self._covered |= covered
            if now_s - self._last_s > _LONGEST_RR_S:
                self.close(now_s)

    def close(self, now_s: float) -> None:
        if self._n_ventricular >= RUN_BEATS and not self._covered:
            count = self._n_ventricular + self._n_fusions
            rate_bpm = 60 * (count - 1) / (self._last_s - self._first_s)
            span_s, text = (self._first_s, self._last_s), run_text(count, rate_bpm)
            self._episode.report(*span_s, now_s, text, beats=count, rate_bpm=rate_bpm)
        self._n_ventricular = self._n_fusions = self._n_trailing = 0
        self._covered = False


class VentricularRhythm:
    """A lasting, even rhythm of ventricular beats without P waves, that is no tachycardia event.

    A wide rhythm at the start of monitoring is taken for the patient's own, so its beats are not
    called ventricular. It counts here all the same if it is fast.
    """

    def __init__(self, signal: Slopes, changes: list[Event]) -> None:
        self.episode = Episode(EventKind.VENTRICULAR_RHYTHM, changes)
        self.unproven = False  # the open event is of a wide tachycardia whose onset was not seen
        self._signal = signal
        self._run: deque[CountedBeat] = deque(maxlen=_RHYTHM_BEATS)
        self._start_s = 0.0
        self._were_wide: deque[bool] = deque(maxlen=_LATEST)
        self._from_the_start = True  # no other rhythm has been seen

    def add(self, beat: CountedBeat, now_s: float, settings: Settings) -> None:
        run, wide = self._run, not beat.paced and (beat.ventricular or beat.wide > _WIDE)
        self._were_wide.append(wide)
        n_others = self._were_wide.count(False)
        if not wide:
            self._from_the_start &= n_others < _LATEST
            if n_others > 1:  # one capture beat does not end it
                run.clear()
            return
        if not run or beat.time_s - run[-1].time_s > _RHYTHM_GONE_S:
            run.clear()
            self._start_s = beat.time_s
        run.append(beat)
        if self.episode.event and len(run) >= RUN_BEATS:
            self.episode.last_sign_s = beat.time_s
        elif not self.episode.event and beat.time_s - self._start_s >= RHYTHM_S:
            self._judge(list(run), now_s, settings)

    def advance(self, now_s: float, in_arrest: bool) -> None:
        if in_arrest:
            self._run.clear()
            self.episode.end(self.episode.last_sign_s)
        self.episode.expire(_RHYTHM_GONE_S, now_s)

    def _judge(self, run: list[CountedBeat], now_s: float, settings: Settings) -> None:
        rr_s = [beat.rr_s for beat in run[1:] if beat.rr_s]
        if len(rr_s) < max(RUN_BEATS, len(run) // 2):
            self._run.clear()
            return
        rate_bpm = 60 / median(rr_s)
        even = median(abs(a - b) for a, b in pairwise(rr_s)) < _UNEVEN * median(rr_s)
        conducted = p_waves.survey(self._signal, run).likeness >= p_waves.SEEN
        labelled = 2 * sum(beat.ventricular for beat in run) > len(run)
        self._from_the_start &= rate_bpm > settings.vt_rate_bpm and not conducted
        self.unproven = self._from_the_start and not labelled
        if conducted or not (even and (labelled or self.unproven)):
            self._run.clear()
            return
        text = f"Ventricular rhythm at {rate_bpm:.0f} bpm"
        if self.unproven:
            text = (
                f"Wide-QRS tachycardia at {rate_bpm:.0f} bpm from the start; it may be ventricular"
            )
        self.episode.begin(self._start_s, now_s, text, rate_bpm=rate_bpm)
