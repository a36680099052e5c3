"""The slopes of the latest signal, which a wandering baseline hardly touches."""

import numpy as np

from vcgcore.arrays import Floats, Ints
from vcgcore.beats.tape import Tape
from vcgcore.leads.system import LeadSystem
from vcgcore.results import BEAT_RATE_HZ

KEPT_S = 45.0
_STEP = 4  # grid samples to a kept one
BIN = 2 * _STEP  # grid samples
BIN_S = BIN / BEAT_RATE_HZ

_QRS_BINS = 12  # around a beat's mark
_STILL_SHARE = 0.15  # of the steepest slope of the last beats
_STILL_UV = 100.0  # the steepest slope of a QRS of about 0.15 mV, the smallest that counts
_SWAY_BINS = 192  # 3 s
_TAPER = np.hanning(_SWAY_BINS - 2)
_HZ = np.fft.rfftfreq(_SWAY_BINS - 2, BIN_S)
_FIBRILLATION_HZ = (2.2, 9.0)
# In the fibrillation of vfdb, cudb and the Challenge 2015, that band has 0.4 of the power or more.
_SWAY_SHARE, _SWAY_UV = 0.25, 50.0
_SWAY_LASTS = 10 * BEAT_RATE_HZ  # unless the fast waves grow to _COARSE_UV; beats add to that band
_COARSE_UV = 100.0


class Slopes:
    """A slope is the change in microvolts over two bins of 16 ms. Positions are grid samples."""

    def __init__(self, system: LeadSystem) -> None:
        self._system = system
        self._tape = Tape(len(system.leads))  # thinned signal
        self._slopes = Tape(len(system.leads))  # the one that ends with each of its samples
        self._qrs: tuple[int, float] = (0, 0.0)  # the last beat measured, and its steepest slope
        self._swayed_at = -_SWAY_LASTS

    def append(self, signal_uv: Floats) -> None:
        """Take the next whole bins."""
        end = self._tape.end
        for tape in (self._tape, self._slopes):
            tape.forget_before(end - round(KEPT_S * BEAT_RATE_HZ / _STEP))
        pairs = signal_uv[:, ::2] + signal_uv[:, 1::2]
        self._tape.append((pairs[:, ::2] + pairs[:, 1::2]) / _STEP)
        kept = self._tape.read(end - 5, self._tape.end)
        bins = kept[:, :-1] + kept[:, 1:]
        self._slopes.append((bins[:, 4:] - bins[:, :-4]) / 2)

    def before(self, samples: Ints, n_bins: int) -> Floats:
        """(leads, samples, n_bins - 2) up to each of these; zero where signal is missing."""
        ends = (samples + _STEP // 2) // _STEP
        first = int(ends[0]) - 2 * n_bins
        kept = self._slopes.read(first, int(ends[-1]))
        slopes = kept.take(ends[:, None] + np.arange(5 - 2 * n_bins - first, -first, 2), axis=1)
        missing = np.isnan(slopes)
        if not missing.any():
            return self._system.without_common_level(slopes, np.ones(len(slopes), dtype=bool))
        slopes[missing] = 0
        live = np.asarray(~missing.all(axis=(1, 2)))
        return self._system.without_common_level(slopes, live) * ~missing

    def is_still(self, start: int, stop: int, last_beat: int) -> bool:
        """Whether every lead is too flat to hide a beat like the last one."""
        if not self._is_whole(start - 3 * BIN, stop):
            return False
        if last_beat != self._qrs[0]:
            kept = stop - last_beat < (KEPT_S - 1) * BEAT_RATE_HZ
            end = min(last_beat + _QRS_BINS // 2 * BIN, stop)
            self._qrs = last_beat, self._steepest_uv(end, _QRS_BINS) if kept else 0.0
        limit_uv = min(_STILL_SHARE * self._qrs[1], _STILL_UV)
        return self._steepest_uv(stop, (stop - start) // BIN + 3) < limit_uv

    def only_sways(self, stop: int) -> bool:
        """Whether the leads have slow waves, and next to none as fast as fibrillation."""
        if not self._is_whole(stop - _SWAY_BINS * BIN, stop):
            return False
        slopes = self.before(np.array([stop]), _SWAY_BINS)[:, 0] * _TAPER
        power = 2 * np.abs(np.fft.rfft(slopes)) ** 2 / (len(_TAPER) * (_TAPER @ _TAPER))
        low_hz, high_hz = _FIBRILLATION_HZ
        slow, both = (power[:, hz >= _HZ].sum(axis=1) for hz in (low_hz, high_hz))
        fast = both - slow
        if (fast <= np.minimum(_SWAY_SHARE * both, _SWAY_UV**2)).all():
            self._swayed_at = stop
        return stop - self._swayed_at < _SWAY_LASTS and bool(fast.max() < _COARSE_UV**2)

    def _is_whole(self, start: int, stop: int) -> bool:
        """Whether some lead has every sample. What is missing must not pass for calm."""
        kept = self._tape.read(start // _STEP, stop // _STEP)
        return bool(np.isfinite(kept).all(axis=1).any())

    def _steepest_uv(self, end: int, n_bins: int) -> float:
        return float(np.abs(self.before(np.array([end]), n_bins)).max())
