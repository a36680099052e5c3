"""Supraventricular tachycardia, which is told from a sinus one by its sudden onset."""

from collections import deque
from statistics import median

from vcgcore.results import Event, EventKind
from vcgcore.rhythm.episode import Episode
from vcgcore.rhythm.ticks import CountedBeat

RATE_BPM = 130
UNSEEN_ONSET_BPM = 150  # is needed when no slower rhythm came before
RUN = 10  # intervals
SUSTAINED_S = 15.0  # a shorter episode is counted and shown, and does not sound

_BEFORE = 8  # intervals that give the rate before the run
_SUDDEN = 0.75  # of the interval before; the sinus node needs far longer for such a change
_EVEN = (
    0.1  # the spread of a run's intervals, less the two extremes on each side, over their median
)
_SLOWED, _STILL_FAST_BPM = 1.25, 115  # of the run's interval; it ends when either is passed
_LATEST = 5  # intervals that tell whether it goes on
_LOST_S = 10.0


class SupraventricularTachycardia:
    """A fast, even run of beats that are neither ventricular nor paced."""

    def __init__(self, changes: list[Event]) -> None:
        self.episode = Episode(EventKind.SUPRAVENTRICULAR_TACHYCARDIA, changes)
        self._beats: deque[CountedBeat] = deque(maxlen=_BEFORE + RUN)
        self._rr_s: deque[float] = deque(maxlen=_BEFORE + RUN)
        self._longest_s = 0.0  # of the intervals of the open episode
        self._onset_unseen = True  # since monitoring began, a gap or the last slower rhythm

    def add(self, beat: CountedBeat, now_s: float, fibrillating: bool) -> None:
        if not beat.rr_s:
            return
        if self._beats and beat.time_s - self._beats[-1].time_s > _LOST_S and self.episode.event:
            self._rr_s.clear()
        self._beats.append(beat)
        self._rr_s.append(beat.rr_s)
        if self.episode.event:
            self._follow(beat, now_s, fibrillating)
        elif len(self._rr_s) >= RUN and (self._onset_unseen or beat.rr_s <= 60 / RATE_BPM):
            self._look_for_onset(now_s, fibrillating)

    def advance(self, now_s: float) -> None:
        if self.episode.event:
            self.episode.expire(_LOST_S, now_s)
            # If it was only lost from view, it is found again without an onset.
            self._onset_unseen = not self.episode.event

    def _look_for_onset(self, now_s: float, fibrillating: bool) -> None:
        intervals_s = list(self._rr_s)
        ordered_s = sorted(intervals_s[-RUN:])
        rr_s = ordered_s[RUN // 2]
        self._onset_unseen &= rr_s <= 60 / UNSEEN_ONSET_BPM
        if fibrillating or rr_s > 60 / RATE_BPM or ordered_s[-3] - ordered_s[2] > _EVEN * rr_s:
            return
        before_s = intervals_s[:-RUN]
        sudden = len(before_s) > 2 and rr_s <= _SUDDEN * median(before_s)
        run = list(self._beats)[-RUN:]
        others = sum(beat.ventricular or beat.paced for beat in run)
        if (sudden or self._onset_unseen) and ordered_s[-1] < _SLOWED * rr_s and others < 2:
            text = f"Supraventricular tachycardia at {60 / rr_s:.0f} bpm"
            text += "" if sudden else "; its onset was not seen"
            self.episode.begin(run[0].time_s, now_s, text, rate_bpm=60 / rr_s, brief=1)
            self._longest_s = min(_SLOWED * rr_s, 60 / _STILL_FAST_BPM)
            self._onset_unseen = False

    def _follow(self, beat: CountedBeat, now_s: float, fibrillating: bool) -> None:
        episode = self.episode
        if fibrillating or median(list(self._rr_s)[-_LATEST:]) > self._longest_s:
            episode.end(episode.last_sign_s)
        elif self._rr_s[-1] <= self._longest_s and not beat.ventricular:
            episode.last_sign_s = beat.time_s
            episode.sustain(SUSTAINED_S, now_s)
