"""Removes the recharge tail of a pacing pulse that no beat follows.

The tail is a step that dies away within some 4 to 100 ms (ANSI/AAMI EC13), and is as large and as
wide as a QRS. Left in, it would be counted as beats in a standstill. So an exponential is fitted
after each pulse, and is subtracted if it explains all that is there.
"""

from functools import cache

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.beats.boundaries import samples
from vcgcore.beats.tape import Tape, correlate_valid
from vcgcore.results import BEAT_STEP_MS

_LEVEL = slice(-samples(56), -samples(16))  # from the pulse: where the level before it is taken
_SETTLED, _FIRST, _LAST = samples(12), samples(20), samples(380)  # the fit begins at the second
_SHORTEST = samples(70)  # from the pulse, when the next one cuts the fit short
_SAME_PULSE = samples(30)
_TIME_CONSTANTS = np.geomspace(8, 140, 32) / BEAT_STEP_MS
_SUBTRACTED = samples(900)  # by when the slowest tail has gone
_SMOOTHING = np.full(samples(20), 1 / samples(20))
# A sharp QRS can look much like a pulse and its tail, and must never be subtracted. These limits
# are shares of the tail's height, chosen so that the public recordings all but never pass them.
_MOST_LEFT, _MOST_DRIFT, _MOST_BEFORE, _MOST_UNSETTLED = 0.25, 0.3, 0.2, 0.35
_MOST_LEFT_UV, _MOST_DRIFT_UV = 170.0, 250.0  # a P wave, but no T wave; a wandering baseline
_LEAST_TAIL_UV = 100.0


class PacingTails:
    """Holds the signal back while the 380 ms after a pulse are incomplete."""

    def __init__(self, n_leads: int) -> None:
        self._signal = Tape(n_leads)
        self._pulses: list[int] = []  # not yet judged
        self._last_pulse = -_SAME_PULSE
        self._tails: list[tuple[int, Floats]] = []  # where each starts, and (leads, samples)
        self._n_given = 0

    def push(self, signal_uv: Floats, pulses: list[int], known_until: int) -> Floats:
        """Take the signal on the grid, and the grid samples of the pulses before `known_until`."""
        self._signal.append(signal_uv)
        for pulse in pulses:
            if pulse - self._last_pulse >= _SAME_PULSE:
                self._pulses.append(pulse)
                self._last_pulse = pulse
        horizon = min(self._signal.end, known_until + _LEVEL.stop)
        while self._pulses and self._pulses[0] + _LAST <= horizon:
            pulse = self._pulses.pop(0)
            stop = min([pulse + _LAST, *(later + _LEVEL.stop for later in self._pulses[:1])])
            self._judge(pulse, stop)
        stop = max(min([horizon, *(p + _LEVEL.stop for p in self._pulses[:1])]), self._n_given)
        given, self._n_given = self._read(self._n_given, stop), stop
        oldest = stop + _LEVEL.start
        self._signal.forget_before(oldest)
        self._tails = [(at, tail) for at, tail in self._tails if at + tail.shape[1] > oldest]
        return given

    def _read(self, start: int, stop: int) -> Floats:
        """The signal less the tails found so far."""
        signal_uv = self._signal.read(start, stop)
        if tails := [each for each in self._tails if start - each[1].shape[1] < each[0] < stop]:
            signal_uv = signal_uv.copy()
        for at, tail_uv in tails:
            low, high = max(at, start), min(at + tail_uv.shape[1], stop)
            signal_uv[:, low - start : high - start] -= tail_uv[:, low - at : high - at]
        return signal_uv

    def _judge(self, pulse: int, stop: int) -> None:
        if stop - pulse >= _SHORTEST:
            tail_uv = _fit_tail(self._read(pulse + _LEVEL.start, stop))
            if tail_uv is not None:
                self._tails.append((pulse + _LEVEL.stop, tail_uv))


def _fit_tail(signal_uv: Floats) -> Floats | None:
    """The pulse and its tail, from the end of _LEVEL on. None if there is more than those."""
    n_level, n_before = _LEVEL.stop - _LEVEL.start, _FIRST - _LEVEL.start
    signal_uv = signal_uv - signal_uv[:, :n_level].mean(axis=1, keepdims=True)
    signal_uv[np.isnan(signal_uv).any(axis=1)] = 0
    after_uv = signal_uv[:, n_before:]
    if np.abs(after_uv[:, 0]).max() < _LEAST_TAIL_UV:
        return None
    ramp, decays, sizes = _model(after_uv.shape[1])
    products = after_uv @ decays.T
    best = int(np.square(products).sum(axis=0).argmax())
    heights_uv = products[:, best] / sizes[best]
    decay = np.exp(-np.arange(_SETTLED - _FIRST, _SUBTRACTED) / _TIME_CONSTANTS[best])
    settling_uv, tail_uv = np.hsplit(np.outer(heights_uv, decay), [_FIRST - _SETTLED])
    left_uv = after_uv - tail_uv[:, : after_uv.shape[1]]
    drift_uv = np.outer(left_uv @ ramp, ramp)
    height_uv = float(np.abs(settling_uv).max())
    unsettled_uv = signal_uv[:, _SETTLED - _LEVEL.start : n_before] - settling_uv
    is_alone = (
        _size_uv(left_uv - drift_uv) < min(_MOST_LEFT * height_uv, _MOST_LEFT_UV)
        and np.abs(drift_uv).max() < min(_MOST_DRIFT * height_uv, _MOST_DRIFT_UV)
        and np.abs(signal_uv[:, :n_level]).max() < _MOST_BEFORE * height_uv
        and np.abs(unsettled_uv).max() < _MOST_UNSETTLED * height_uv
    )
    return np.c_[signal_uv[:, n_level:n_before], tail_uv] if is_alone else None


def _size_uv(signal_uv: Floats) -> float:
    """The largest wave of any lead, without the noise."""
    return float(np.abs(correlate_valid(signal_uv, _SMOOTHING)).max())


@cache
def _model(length: int) -> tuple[Floats, Floats, Floats]:
    """A drifting baseline, the decays made orthogonal to it, and what each was divided by."""
    drift = np.arange(length) + float(_FIRST - _LEVEL.stop)
    drift /= np.linalg.norm(drift)
    decays = np.exp(-np.arange(length) / _TIME_CONSTANTS[:, None])
    decays -= np.outer(decays @ drift, drift)
    sizes = np.linalg.norm(decays, axis=1)
    return drift, decays / sizes[:, None], sizes
