"""Tells ventricular and paced beats from the rest."""

from bisect import bisect_left
from collections import deque
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.beats.detection import Detection
from vcgcore.beats.qrs_band import BAND_STEP
from vcgcore.beats.tape import Tape, windows
from vcgcore.results import BEAT_RATE_HZ, BeatOrigin

_HALF_WIDTH, _MAX_SHIFT = 28, 8  # band samples
_ALIKE, _AGREED = 0.9, 0.85
_SUSPECT, _IF_UNUSUAL = 0.01, 0.3  # of the ventricular sign
_ALERT = 0.1  # of the tachycardia sign: even a harmless-looking beat is checked
_SIZE_RANGE = (0.6, 1.6)
_SHAPES_KEPT = 16
_LEARN_EVERY = 3 * BEAT_RATE_HZ
_EARLY = 0.85  # of the RR interval before
_SLOW_RR = 0.6 * BEAT_RATE_HZ
_FIRST_SHAPES, _FIRST_RR = 4, 60 / 130 * BEAT_RATE_HZ
_SPIKE_LEAD_S = (0.02, 0.14)  # from a ventricular pacing spike to the beat's mark
_SPIKE_JITTER_S = 0.016


class Verdict(NamedTuple):
    sample: int
    origin: BeatOrigin
    suspect: bool  # ventricular, or at least not of the usual shape, as a fusion is
    early: bool
    shape: int = 0  # its number in the memory of shapes; 0 if it has none


class Origins:
    """A wide beat is not ventricular if it is the usual one, as in bundle branch block.

    The first steady rhythm is taken for the usual one, however wide, unless it is over 130 bpm.
    """

    def __init__(self, shapes: Tape) -> None:
        self.spikes_s: list[float] = []  # of a pacemaker, from the first sample
        self._shapes = shapes
        self._usual: deque[Floats] = deque(maxlen=_SHAPES_KEPT)
        self._learnt_at = -_LEARN_EVERY
        self._last = self._last_rr = 0
        self._spike_lead_s = 0.0

    def judge(self, beat: Detection, tachycardia: float, in_arrest: bool) -> Verdict:
        """Take every beat, in order, with the network's sign of tachycardia around it."""
        rr = beat.sample - self._last
        on_time = rr > _EARLY * self._last_rr
        steady = on_time and _EARLY * rr < self._last_rr
        self._last, self._last_rr = beat.sample, rr
        origin, suspect, usual = BeatOrigin.UNSTATED, False, None
        if self._follows_a_spike(beat) or beat.paced:
            origin = BeatOrigin.PACED
        elif in_arrest or tachycardia > _ALERT or beat.ventricular > _SUSPECT:
            usual = self._is_usual(beat) if len(self._usual) > 1 else None
            if usual is False and not self.usual_is_reliable:
                usual = None
            if beat.ventricular > (0.5 if usual is None else _IF_UNUSUAL) and not usual:
                origin = BeatOrigin.VENTRICULAR
            suspect = bool(origin) or usual is False
        due = on_time and beat.sample >= self._learnt_at + _LEARN_EVERY
        if in_arrest:
            learn = due and beat.ventricular < _SUSPECT and tachycardia < _ALERT
        elif len(self._usual) < _FIRST_SHAPES:
            learn = (steady and rr > _FIRST_RR) or (on_time and beat.ventricular < _IF_UNUSUAL)
            if learn and self._usual and not self._is_usual(beat):
                self._usual.clear()
        else:
            harmless = tachycardia < 0.5 and (origin is not BeatOrigin.VENTRICULAR or rr > _SLOW_RR)
            learn = due and (bool(usual) or harmless)
        if learn and not beat.obscured:
            self._usual.append(self._shape(beat, _HALF_WIDTH))
            self._learnt_at = beat.sample
        return Verdict(beat.sample, origin, suspect, not on_time)

    def forget_before(self, sample: int) -> None:
        del self.spikes_s[: bisect_left(self.spikes_s, sample / BEAT_RATE_HZ - 1)]

    def _spikes_between(self, start_s: float, end_s: float) -> list[float]:
        spikes_s = self.spikes_s
        return spikes_s[bisect_left(spikes_s, start_s) : bisect_left(spikes_s, end_s)]

    def _follows_a_spike(self, beat: Detection) -> bool:
        """Twice at the same distance, unlike futile pacing; and among few, unlike noise."""
        time_s, (least_s, most_s) = beat.sample / BEAT_RATE_HZ, _SPIKE_LEAD_S
        spikes_s = self._spikes_between(time_s - most_s, time_s - least_s)
        if not spikes_s:
            return False
        around_s = self._spikes_between(time_s - 0.7, time_s + 0.4)
        if (np.diff(around_s) > _SPIKE_JITTER_S).sum() > 4:
            return False
        before_s, self._spike_lead_s = self._spike_lead_s, time_s - spikes_s[0]
        return abs(self._spike_lead_s - before_s) < _SPIKE_JITTER_S

    def _shape(self, beat: Detection, reach: int) -> Floats:
        centre = beat.sample // BAND_STEP
        shape = self._shapes.read(centre - reach, centre + reach + 1)
        return np.where(np.isnan(shape), 0.0, shape)

    @property
    def usual_is_reliable(self) -> bool:
        """In a small, noisy ECG no beat resembles another, so an odd shape says nothing."""
        if len(self._usual) < 2:
            return False
        usual = np.array(self._usual).reshape(len(self._usual), -1)
        usual /= np.linalg.norm(usual, axis=1, keepdims=True) + 1e-9
        return bool(np.median(usual @ usual.T) > _AGREED)

    def _is_usual(self, beat: Detection) -> bool:
        shifted = windows(self._shape(beat, _HALF_WIDTH + _MAX_SHIFT), 2 * _HALF_WIDTH + 1)
        live = np.asarray(shifted.any(axis=(1, 2)))
        own = shifted.transpose(1, 0, 2).reshape(2 * _MAX_SHIFT + 1, -1)
        usual = (np.array(self._usual) * live[:, None]).reshape(len(self._usual), -1)
        own_size, usual_size = (np.linalg.norm(s, axis=1) + 1e-9 for s in (own, usual))
        correlation = ((usual @ own.T) / own_size).max(axis=1) / usual_size
        size = own_size[_MAX_SHIFT] / usual_size
        alike = (correlation > _ALIKE) & (size > _SIZE_RANGE[0]) & (size < _SIZE_RANGE[1])
        return bool(alike.mean() > 0.6)
