"""Joins the averages of several intervals into one, shape by shape."""

import numpy as np

from vcgcore.beats.averaging import RawAverage
from vcgcore.beats.marking import mark_waves
from vcgcore.beats.tracking import SAME_SHAPE, QrsTracker, advance
from vcgcore.results import BEAT_RATE_HZ, AverageBeat
from vcgcore.settings import Settings

_MOST_SHAPES = 6


class Pool:
    """The running sum of the averages that look alike."""

    def __init__(self, first: AverageBeat) -> None:
        self.tracker = QrsTracker(first)
        self.n_beats = 0
        self._first = first
        self._sum_uv = np.zeros(first.leads_uv.T.shape)
        self._lead_counts = np.zeros((len(first.leads), 1))
        self._rr_s = self._variance_uv2 = 0.0
        self._n_with_p = 0
        self.add(first, 0.0)

    @property
    def noise_uv(self) -> float:
        return float(np.sqrt(self._variance_uv2)) / self.n_beats

    def add(self, beat: AverageBeat, shift: float) -> None:
        leads_uv = advance(beat.leads_uv.T.astype(float), shift)
        self._sum_uv += beat.n_beats * np.nan_to_num(leads_uv)
        self._lead_counts += beat.n_beats * np.isfinite(leads_uv[:, :1])
        self.n_beats += beat.n_beats
        self._rr_s += beat.n_beats * beat.rr_s
        self._variance_uv2 += (beat.n_beats * beat.noise_uv) ** 2
        self._n_with_p += beat.n_beats * (beat.boundaries.p_onset is not None)

    def average(self, span_s: tuple[float, float], settings: Settings) -> AverageBeat:
        """A lone average is returned as it came, with its own span."""
        if self.n_beats == self._first.n_beats:
            return self._first
        rr = self._rr_s / self.n_beats * BEAT_RATE_HZ
        raw = RawAverage(
            leads_uv=self._sum_uv / np.where(self._lead_counts > 0, self._lead_counts, np.nan),
            n_beats=self.n_beats,
            noise_uv=self.noise_uv,
            lead_noise_uv=np.full(len(self._sum_uv), self.noise_uv),
            rr=rr,
            room_before=rr,
            room_after=rr,
            fibrillating=self._n_with_p < self.n_beats / 2,
            paced=self._first.paced,
        )
        return mark_waves(raw, self._first.system, span_s, settings)


def add_to_its_pool(pools: list[Pool], beat: AverageBeat) -> Pool:
    """The pool that took it, which is a new one for a new shape."""
    for pool in pools:
        match = pool.tracker.match(beat.leads_uv.T)
        if match.likeness >= SAME_SHAPE and abs(match.stretch - 1) < 0.15:
            pool.add(beat, match.shift)
            return pool
    if len(pools) == _MOST_SHAPES:
        pools.remove(min(pools, key=lambda pool: pool.n_beats))
    pools.append(Pool(beat))
    return pools[-1]
