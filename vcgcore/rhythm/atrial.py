"""The rhythm of the conducted beats: sinus, merely regular or irregular, or atrial fibrillation.

Each window of 16 intervals gives log odds of fibrillation, from its irregularity and its P waves.
A cumulative sum of those (Page's test) decides when an episode begins and ends, and dates both.
"""

from collections import deque
from collections.abc import Sequence
from itertools import accumulate, compress, takewhile
from math import log
from typing import NamedTuple

import numpy as np

from vcgcore.results import Event, EventKind
from vcgcore.rhythm import p_waves
from vcgcore.rhythm.episode import Episode
from vcgcore.rhythm.p_waves import Wave
from vcgcore.rhythm.slopes import KEPT_S, Slopes
from vcgcore.rhythm.summary import Rhythm
from vcgcore.rhythm.ticks import CountedBeat, are_clear
from vcgcore.settings import Settings

SUSTAINED_S = 30.0  # a shorter episode is counted and shown, and does not sound
BRADYCARDIA_BPM, TACHYCARDIA_BPM = 60, 100

_WINDOW, _FEWEST, _HOP = 16, 8, 4  # intervals
_STEADY_HOP = 12  # while they are regular
_SURVEY_EVERY_S = 35.0  # likewise, for the P waves
_UNSETTLED = 0.15  # a change of interval that ends such a wait
_EQUAL_SHARE, _EQUAL_S = 0.03, 0.004  # two intervals so near each other count as equal
_REGULAR = 0.4  # share of equal pairs; in fibrillation, under 1 % of windows have more
_MOST_ODDS = 3.0  # that one window may add or take
_TO_BEGIN, _TO_END = 9.0, 12.0  # summed log odds
_PERSISTENCE = 1.0  # the odds that each window is granted once an episode has lasted
_TO_SOUND = 21.0  # summed since the onset
_RECURRING_S = 120.0  # a brief episode that ended so recently counts towards the next one's length
_ONSET_AT, _END_AT = 2, 8  # the interval of a window that dates each; the odds are slow to turn
_LATEST, _WITH_P = 8, 4  # beats, and how many with the patient's P wave rule fibrillation out
_OTHER_RATE = 1.5  # a present rate so far from the window's is no longer that of its P waves
_STALE_S = 15.0  # without a new interval, after which the rhythm has no name and an episode ends
_DIAGONAL = np.eye(_WINDOW - 1)


class Window(NamedTuple):
    """The evidence in the latest intervals between conducted beats."""

    rr_s: float  # their median
    equal: float  # the share of all pairs of them that are equal
    novelty: float  # how far two in a row typically are from the nearest other two, over rr_s
    unbroken: float  # the share of the time that they fill; ectopy takes the rest
    p_likeness: float
    readable: bool  # if not, noise moves the marks and hides P waves

    @property
    def log_odds(self) -> float:
        """Of fibrillation. A logistic regression on MIT-BIH, cpsc2021, aftdb, afpdb and svdb."""
        odds = (
            8.6
            - 1.8 * log(_within(self.rr_s, 0.4, 1.3))
            - 8.6 * _within(self.equal, 0.1, 0.6)
            + 2.6 * log(_within(self.novelty, 0.01, 0.08))
            + 3.0 * self.unbroken
            - 11.7 * _within(self.p_likeness, 0.0, 0.6)
        )
        return _within(odds, -_MOST_ODDS, _MOST_ODDS if self.readable else 0.0)

    @property
    def has_p_waves(self) -> bool:
        return self.p_likeness >= p_waves.SEEN


class AtrialRhythm:
    """Ventricular and paced beats, and the intervals next to them, are left out."""

    def __init__(self, signal: Slopes, changes: list[Event], was_fibrillating: bool) -> None:
        self.fibrillation = Episode(EventKind.ATRIAL_FIBRILLATION, changes)
        self.announced = was_fibrillating  # and not seen to end, as over a restart or a long gap
        self.window: Window | None = None
        self._signal = signal
        self._beats: deque[CountedBeat] = deque(maxlen=2 * _WINDOW)
        self._intervals: deque[tuple[float, float]] = deque(maxlen=_WINDOW)  # end and length
        self._after_conducted = False
        self._due = _FEWEST  # intervals until the next window
        self._steady, self._surveyed_s = False, 0.0
        self._judged_s = self._rate_bpm = 0.0  # of the window
        self._sum = 0.0  # of the odds against the present state
        self._turn_s = 0.0  # when that sum left zero
        self._against = 0.0  # the odds against an announced fibrillation that is not seen now
        self._since_onset = 0.0  # the odds for the open episode
        self._brief_s = self._brief_end_s = 0.0  # the recent episodes' total length, and end
        self._p_wave: Wave | None = None  # the patient's own, from when it was last clear

    def add(self, beat: CountedBeat, now_s: float, settings: Settings) -> None:
        after_conducted = self._after_conducted
        self._after_conducted = not (beat.ventricular or beat.paced)
        if not (beat.rr_s and self._after_conducted):
            return
        self._beats.append(beat)
        if after_conducted:
            self._intervals.append((beat.time_s, beat.rr_s))
            self._due -= 1
            if self._due > _HOP and abs(beat.rr_s / self._intervals[0][1] - 1) > _UNSETTLED:
                self._due = _HOP
            if self._due <= 0 or (self.window and now_s - self._judged_s > _STALE_S):
                self._judge(now_s, settings)

    def advance(self, now_s: float) -> None:
        """Let old evidence lapse."""
        if self._intervals and now_s - self._intervals[-1][0] > _STALE_S:
            self.fibrillation.end(self._intervals[-1][0])
            self._intervals.clear()
            self.window = None
            self._sum, self._due = 0.0, _FEWEST

    def name(self, rate_bpm: float) -> Rhythm | None:
        """None without recent evidence."""
        window = self.window
        if window is None:
            return None
        if self.fibrillation.event:
            return Rhythm.ATRIAL_FIBRILLATION
        if not window.has_p_waves:
            if window.equal >= _REGULAR:
                return Rhythm.REGULAR
            return Rhythm.IRREGULAR if window.readable else None
        rates_bpm = sorted((round(rate_bpm), round(self._rate_bpm)))
        if rates_bpm[1] > _OTHER_RATE * rates_bpm[0]:
            return None
        if rates_bpm[1] < BRADYCARDIA_BPM:
            return Rhythm.SINUS_BRADYCARDIA
        return Rhythm.SINUS_TACHYCARDIA if rates_bpm[0] > TACHYCARDIA_BPM else Rhythm.SINUS

    def _judge(self, now_s: float, settings: Settings) -> None:
        ends_s, rr_s = zip(*self._intervals, strict=True)
        irregularity, last = _irregularity(rr_s), self.window
        self._judged_s, self._rate_bpm = now_s, 60 * len(rr_s) / sum(rr_s)
        if last and self._is_unchanged(last, *irregularity[:2]):
            self._due = _STEADY_HOP
            return
        recent = takewhile(lambda b: now_s - b.time_s < KEPT_S - 1, reversed(self._beats))
        beats = list(recent)[:_WINDOW][::-1]
        survey = p_waves.survey(self._signal, beats, self._p_wave)
        unbroken = sum(rr_s[1:]) / (ends_s[-1] - ends_s[0])
        window = Window(*irregularity, unbroken, survey.likeness, are_clear(beats))
        self.window, self._surveyed_s = window, now_s
        odds, whole = window.log_odds, len(rr_s) == _WINDOW
        with_p_s = [beat.time_s for beat in compress(beats, survey.matches)]
        sinus = sum(survey.matches[-_LATEST:]) >= _WITH_P and any(survey.matches[-2:])
        if self.fibrillation.event:
            turn_s = with_p_s[-_WITH_P] if sinus else ends_s[_END_AT if whole else 0]
            self._look_for_end(odds, turn_s, sinus)
        else:
            # The first window also speaks for all that came before it.
            turn_s = ends_s[_ONSET_AT] if whole else ends_s[0] - rr_s[0]
            lead = list(accumulate(2 * match - 1 for match in survey.matches))
            if max(lead) > 0:  # where the beats with the P wave give way to those without
                turn_s = beats[lead.index(max(lead))].time_s
            self._look_for_onset(-_MOST_ODDS if sinus else odds, turn_s, settings)
            if survey.wave and odds == -_MOST_ODDS:
                self._p_wave = survey.wave
        steady = whole and odds == -_MOST_ODDS and window.equal >= _REGULAR
        self._steady = steady and not (self.fibrillation.event or self.announced or self._sum)
        self._due = _STEADY_HOP if self._steady else _HOP

    def _is_unchanged(self, last: Window, rr_s: float, equal: float) -> bool:
        """A regular rhythm at the same rate needs no new look at its P waves for a while."""
        recent = self._judged_s - self._surveyed_s < _SURVEY_EVERY_S
        same_rate = abs(rr_s / last.rr_s - 1) < _UNSETTLED / 2
        return self._steady and recent and same_rate and equal >= _REGULAR

    def _add_to_sum(self, odds: float, turn_s: float) -> None:
        if not self._sum:
            self._turn_s = turn_s
        self._sum = max(0.0, self._sum + odds)

    def _look_for_onset(self, odds: float, turn_s: float, settings: Settings) -> None:
        self._add_to_sum(odds, turn_s)
        if self._sum >= _TO_BEGIN:
            rate_bpm = self._rate_bpm
            text = f"Atrial fibrillation at {rate_bpm:.0f} bpm"
            flag = {"known" if self.announced or settings.known_af else "brief": 1}
            self.fibrillation.begin(self._turn_s, self._judged_s, text, rate_bpm=rate_bpm, **flag)
            if self._turn_s - self._brief_end_s > _RECURRING_S:
                self._brief_s = self._since_onset = 0.0
            self._since_onset += self._sum
            self._sum = self._against = 0.0
            self._sustain()
        elif self.announced:
            self._against = max(0.0, self._against - odds)
            self.announced = self._against < _TO_END

    def _look_for_end(self, odds: float, turn_s: float, sinus: bool) -> None:
        self._add_to_sum(-odds - _PERSISTENCE * self.announced, turn_s)
        event = self.fibrillation.event
        if event and (sinus or self._sum >= _TO_END):
            end_s = min(turn_s, self._turn_s)
            self._brief_s += end_s - event.start_s
            self._brief_end_s = end_s
            self.fibrillation.end(end_s, converted=1)
            self._sum, self.announced = 0.0, False
        else:
            self._since_onset += odds
            self._sustain()

    def _sustain(self) -> None:
        episode = self.fibrillation
        if self._since_onset >= _TO_SOUND and not self._sum:
            episode.sustain(SUSTAINED_S - self._brief_s, self._judged_s)
        self.announced = episode.event is not None and "brief" not in episode.event.details


def _irregularity(rr_s: Sequence[float]) -> tuple[float, float, float]:
    """The first three fields of a Window. Ectopy and bigeminy repeat themselves, so score low."""
    count, intervals_s = len(rr_s), np.array(rr_s)
    typical_s = sorted(rr_s)[count // 2]
    apart_s = np.abs(intervals_s[:, None] - intervals_s)
    equal = np.count_nonzero(apart_s < _EQUAL_SHARE * typical_s + _EQUAL_S) - count
    pairs_apart_s = np.maximum(apart_s[1:, 1:], apart_s[:-1, :-1])
    nearest_s = (pairs_apart_s + _DIAGONAL[: count - 1, : count - 1]).min(axis=1).tolist()
    novelty = sorted(nearest_s)[(count - 1) // 2] / typical_s
    return typical_s, int(equal) / (count * (count - 1)), novelty


def _within(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
