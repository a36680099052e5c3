"""Pauses, and P waves that are not conducted."""

from vcgcore.results import Event, EventKind
from vcgcore.rhythm.arrests import NO_BEATS_S
from vcgcore.rhythm.episode import Episode
from vcgcore.rhythm.p_waves import has_blocked_wave
from vcgcore.rhythm.slopes import Slopes
from vcgcore.rhythm.ticks import CountedBeat
from vcgcore.settings import Settings

DROPS = 2  # within DROPS_WITHIN_S, for an event of dropped beats
DROPS_WITHIN_S = 30.0

_LONGEST_S = 10.0  # a longer pause is reported as asystole alone
_ROOM_FOR_A_DROP_S = 1.2  # in a shorter interval, a blocked P wave would lie on the T wave


class Pauses:
    """Looks into each long interval in which no beat could hide."""

    def __init__(self, signal: Slopes, changes: list[Event]) -> None:
        self.dropped_beats = Episode(EventKind.DROPPED_BEATS, changes)
        self._pause = Episode(EventKind.PAUSE, changes)
        self._signal = signal
        self._drop_s: float | None = None  # the start of the last interval with a dropped beat

    def add(self, beat: CountedBeat, conducting: bool, now_s: float, settings: Settings) -> None:
        """`conducting` says that the last beat came from the atria, which do not fibrillate."""
        rr_s = beat.rr_s
        if not rr_s or not _ROOM_FOR_A_DROP_S <= rr_s <= _LONGEST_S:
            return
        start_s = beat.time_s - rr_s
        dropped = conducting and has_blocked_wave(self._signal, beat, rr_s)
        if dropped:
            if self._drop_s is not None and start_s - self._drop_s < DROPS_WITHIN_S:
                text = "Dropped beats: P waves without a QRS, as in second-degree block"
                self.dropped_beats.note(self._drop_s, now_s, text)
            self._drop_s = start_s
        if rr_s >= settings.pause_s:
            text = f"Pause of {rr_s:.1f} s" + (", with a dropped beat" if dropped else "")
            details = {"length_s": rr_s} | ({"known": 1} if rr_s >= NO_BEATS_S else {})
            self._pause.report(start_s, beat.time_s, now_s, text, **details)

    def advance(self, now_s: float) -> None:
        self.dropped_beats.expire(DROPS_WITHIN_S, now_s)
