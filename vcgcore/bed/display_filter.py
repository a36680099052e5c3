"""The sweep's filter. It only subtracts a slow baseline and a steady hum, so ST keeps its shape.

A high-pass filter answers every QRS with a shift of ST, and needs many seconds to recover from an
electrode's offset. A running trimmed mean ignores the QRS, and starts afresh after a step.
"""

import numpy as np

from vcgcore.arrays import Floats, Ints

_HOP_S = 0.5  # baseline and hum are estimated this often, from past samples only
_LEVEL_HOPS = 8
_LEVEL_RATE_HZ = 100
_GLIDE = 0.4  # the share of its error that the baseline makes good in one hop
# No wave stays this far to one side for one hop, or for two: the offset has changed.
_STEP_UV = {1: 3000.0, 2: 300.0}
_MAINS_HZ = (50.0, 60.0)
_VISIBLE_HUM_UV = 25.0


def _level(samples: Floats) -> Floats:
    """Each column's mean over its middle third by size, without NaNs.

    The plain median would flip between two levels when ST is raised for half of each beat.
    """
    counts = (~np.isnan(samples)).sum(axis=0)
    ranks = np.arange(len(samples))[:, None]
    middle = (ranks >= counts // 3) & (ranks < counts - counts // 3)
    sums = np.sort(samples, axis=0).sum(axis=0, where=middle)
    return np.asarray(sums / np.where(counts > 0, middle.sum(axis=0), np.nan))


class DisplayFilter:
    """Causal and without delay. Its output does not depend on the size of the blocks."""

    def __init__(self, rate_hz: float, n_leads: int) -> None:
        self._hop = round(_HOP_S * rate_hz)
        self._stride = max(1, int(rate_hz // _LEVEL_RATE_HZ))
        self._filled = 0
        self._last_two_hops = np.full((2 * self._hop, n_leads), np.nan)
        self._thinned_hop = len(range(0, self._hop, self._stride))
        self._history = np.full((_LEVEL_HOPS * self._thinned_hop, n_leads), np.nan)
        self._baseline = np.full(n_leads, np.nan)
        self._glide = np.zeros(n_leads)
        self._was_missing = np.ones(n_leads, bool)
        self._hum = _Hum(rate_hz, self._hop, n_leads)

    def apply(self, samples_uv: Floats) -> Floats:
        filtered = np.empty(samples_uv.shape, np.float32)
        done = 0
        while done < len(samples_uv):
            part = samples_uv[done : done + self._hop - self._filled]
            if len(returns := self._returns(part)):
                part = part[: returns[0] or 1]
                if returns[0] == 0:
                    self._recentre(part[0])
            rows = slice(self._filled, self._filled + len(part))
            share = np.arange(rows.start, rows.stop)[:, None] / self._hop
            baseline = self._baseline + share * self._glide
            filtered[done : done + len(part)] = part - baseline - self._hum.next_hop[rows]
            self._last_two_hops[self._hop :][rows] = part
            self._was_missing = np.isnan(part[-1])
            self._filled, done = rows.stop, done + len(part)
            if self._filled == self._hop:
                self._end_hop()
        return filtered

    def _returns(self, part: Floats) -> Ints:
        """The rows at which some lead comes back."""
        missing = np.vstack([self._was_missing, np.isnan(part)])
        return np.flatnonzero((missing[:-1] & ~missing[1:]).any(axis=1))

    def _recentre(self, sample: Floats) -> None:
        moved = self._was_missing & ~np.isnan(sample)
        moved &= ~(np.abs(sample - self._baseline) < _STEP_UV[1])
        self._baseline[moved], self._glide[moved] = sample[moved], 0.0
        self._history[:, moved] = np.nan
        self._last_two_hops[:, moved] = np.nan

    def _end_hop(self) -> None:
        self._hum.estimate(self._last_two_hops)
        newest = self._last_two_hops[self._hop :]
        clean = (newest - self._hum.last_hop)[:: self._stride]
        self._history = np.concatenate([self._history[self._thinned_hop :], clean])
        self._baseline += self._glide
        unsettled = np.isnan(self._history[: -2 * self._thinned_hop]).all(axis=0)
        for hops, step_uv in _STEP_UV.items():
            offsets = self._history[-hops * self._thinned_hop :] - self._baseline
            stepped = (np.fmin.reduce(offsets) > step_uv) | (np.fmax.reduce(offsets) < -step_uv)
            self._history[: -hops * self._thinned_hop, stepped] = np.nan
            self._baseline[stepped] = _level(self._history[:, stepped])
        target = _level(self._history)
        self._baseline[np.isnan(target)] = np.nan
        self._glide = np.nan_to_num(target - self._baseline) * np.where(unsettled, 1.0, _GLIDE)
        self._last_two_hops[: self._hop] = newest
        newest[:] = np.nan
        self._filled = 0


class _Hum:
    """Fits a sine to the last second and continues it, following a drift of its frequency."""

    def __init__(self, rate_hz: float, hop: int, n_leads: int) -> None:
        self._hop = hop
        self._turns = 2 * np.pi * np.array(_MAINS_HZ) / rate_hz  # radians per sample
        window = np.hanning(2 * hop)
        carriers = np.exp(-1j * np.outer(self._turns, np.arange(-hop, hop)))
        self._analysis = carriers * 2 * window / window.sum()
        self._previous = np.zeros((len(_MAINS_HZ), n_leads), complex)
        self.last_hop = self.next_hop = np.zeros((hop, n_leads))

    def estimate(self, last_two_hops: Floats) -> None:
        centred = np.nan_to_num(last_two_hops - _level(last_two_hops))
        phasors = self._analysis @ centred
        previous, self._previous = self._previous, phasors
        # A step or a QRS also has some power at these frequencies, but not twice alike.
        steady_uv = np.minimum(np.abs(phasors), np.abs(previous))
        mains = int(steady_uv.max(axis=1).argmax())
        if steady_uv[mains].max() < _VISIBLE_HUM_UV:
            self.last_hop = self.next_hop = np.zeros_like(self.next_hop)
            return
        turn = self._turns[mains]
        slip = np.vdot(previous[mains] * np.exp(1j * turn * self._hop), phasors[mains])
        turn += np.angle(slip) / self._hop
        phasor = steady_uv[mains] * np.exp(1j * np.angle(phasors[mains]))
        wave = np.outer(np.exp(1j * turn * np.arange(2 * self._hop)), phasor).real
        self.last_hop, self.next_hop = wave[: self._hop], wave[self._hop :]
