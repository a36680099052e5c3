"""Pacing, and pulses that capture nothing."""

from collections import deque

from vcgcore.results import Event, EventKind
from vcgcore.rhythm.episode import Episode
from vcgcore.rhythm.ticks import CountedBeat, Tick
from vcgcore.settings import Settings

CAPTURE_S = 0.45  # from a pulse to its beat's mark, with the longest AV delay
REFRACTORY_S = 0.45  # after a beat, when no pulse can capture

_LATEST, _ENOUGH = 8, 4  # beats, and the paced ones among them that make a paced rhythm
_PACING_GONE_S, _NON_CAPTURE_GONE_S = 60.0, 30.0  # without a sign of it
_PULSE_S = 0.02  # spikes so close together are one pulse
_ALONE_S = 0.7  # on each side of a pulse, in which a pacemaker gives at most _MOST_NEAR others
_MOST_NEAR = 3
_JITTER_S = 0.02  # of a pacemaker's timing, as measured here
_ATRIAL_LEAD_S = (0.12, 0.35)  # from an atrial pulse to the mark of the beat that is conducted
_PERIOD_S = (0.33, 2.05)  # pacing at 30 to 180 a minute
_KEPT_S = 8.0


class Pacing:
    """A pulse is judged once the beats that it could have caused are known."""

    def __init__(self, changes: list[Event], was_paced: bool) -> None:
        self.pacing = Episode(EventKind.PACING, changes)
        self.non_capture = Episode(EventKind.NON_CAPTURE, changes)
        self._has_pacemaker = was_paced
        self._latest: deque[float | None] = deque(maxlen=_LATEST)  # the times of the paced ones
        self._beats_s: deque[float] = deque(maxlen=_LATEST)
        self._pulses_s: deque[float] = deque()
        self._waiting_s: deque[float] = deque()  # the pulses not yet judged
        self._last_spike_s = self._unreadable_s = self._doubtful_s = -_KEPT_S
        self._atrial_lead_s = 0.0

    @property
    def is_the_rhythm(self) -> bool:
        """Whether half of the latest beats, or more, are paced."""
        return len(self._latest) - self._latest.count(None) >= _ENOUGH

    def add_spikes(self, times_s: list[float]) -> None:
        """Take the samples that stood out as spikes, ahead of their ticks."""
        for time_s in times_s:
            if time_s - self._last_spike_s > _PULSE_S:
                self._pulses_s.append(time_s)
                self._waiting_s.append(time_s)
            self._last_spike_s = time_s

    def add(self, beat: CountedBeat, now_s: float) -> bool:
        """Take a beat, and say whether a pacemaker caused it, from the ventricle or the atrium."""
        paced = beat.paced or (bool(self._pulses_s) and self._follows_an_atrial_pulse(beat))
        self._latest.append(beat.time_s if paced else None)
        self._beats_s.append(beat.time_s)
        if paced and (self.pacing.event or self.is_the_rhythm):
            self._has_pacemaker = True
            self.pacing.note(min(t for t in self._latest if t is not None), now_s, "Paced beats")
        return paced

    def advance(self, tick: Tick, in_tachyarrhythmia: bool, settings: Settings) -> None:
        now_s = tick.end_s
        if in_tachyarrhythmia or not tick.quiet:
            self._unreadable_s = now_s
        if tick.doubtful:
            self._doubtful_s = now_s
        while self._waiting_s and self._waiting_s[0] < now_s - _ALONE_S:
            pulse_s = self._waiting_s.popleft()
            expected = self._has_pacemaker or settings.pacemaker
            if self._is_futile(pulse_s) and self._is_a_pacemakers(pulse_s, expected):
                self.non_capture.note(pulse_s, now_s, "Pacing pulse without capture")
        while self._pulses_s and self._pulses_s[0] < now_s - _KEPT_S:
            self._pulses_s.popleft()
        self.pacing.expire(_PACING_GONE_S, now_s)
        self.non_capture.expire(_NON_CAPTURE_GONE_S, now_s)

    def _between(self, start_s: float, end_s: float) -> list[float]:
        found = []
        for pulse_s in self._pulses_s:
            if pulse_s > end_s:
                break
            if pulse_s >= start_s:
                found.append(pulse_s)
        return found

    def _follows_an_atrial_pulse(self, beat: CountedBeat) -> bool:
        """Twice at the same distance, and alone, unlike noise."""
        pulses_s = self._between(beat.time_s - _ATRIAL_LEAD_S[1], beat.time_s - _ATRIAL_LEAD_S[0])
        before_s = self._atrial_lead_s
        self._atrial_lead_s = beat.time_s - pulses_s[0] if len(pulses_s) == 1 else 0.0
        return bool(before_s) and abs(self._atrial_lead_s - before_s) < _JITTER_S

    def _is_futile(self, pulse_s: float) -> bool:
        return pulse_s - REFRACTORY_S > self._unreadable_s and not any(
            -REFRACTORY_S < beat_s - pulse_s < CAPTURE_S for beat_s in self._beats_s
        )

    def _is_a_pacemakers(self, pulse_s: float, expected: bool) -> bool:
        """A stray spike is not: a pacemaker's pulses are few, and keep time."""
        if len(self._between(pulse_s - _ALONE_S, pulse_s + _ALONE_S)) > 1 + _MOST_NEAR:
            return False
        for before_s in self._between(pulse_s - _PERIOD_S[1], pulse_s - _PERIOD_S[0]):
            period_s = pulse_s - before_s
            earlier_s = (pulse_s - n * period_s for n in range(2, 3 if expected else 4))
            if all(self._between(at_s - _JITTER_S, at_s + _JITTER_S) for at_s in earlier_s):
                return len(self._between(pulse_s - 2 * period_s, pulse_s)) <= 6
        # A demand pacemaker times its pulse from the patient's own beat, so there is no train.
        alone = len(self._between(pulse_s - _PERIOD_S[1], pulse_s + _ALONE_S)) <= 2
        return expected and alone and self._doubtful_s < pulse_s - REFRACTORY_S
