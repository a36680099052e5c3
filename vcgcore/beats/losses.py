"""Keeps the rhythm readable on a link that loses packets.

The beat finder sees a straight line across each short loss, and is told where a beat may have been
lost with it. The averages never see that line. Positions are grid samples.
"""

from bisect import bisect_left, bisect_right
from collections import deque
from operator import itemgetter

import numpy as np

from vcgcore.arrays import Bools, Floats
from vcgcore.beats.boundaries import samples
from vcgcore.beats.detection import Detection
from vcgcore.beats.network import FRAME, Sign
from vcgcore.beats.qrs_band import QrsBand
from vcgcore.beats.tape import Tape, windows

Gap = tuple[int, int]  # its first sample, and the one after its last

_LONGEST_BRIDGE = samples(480)
_HIDING, _SWALLOWING = samples(12), samples(64)  # a gap that can take an R wave; a whole QRS
_CUTTING = samples(30)  # lost within _QRS_REACH of a beat's mark
_QRS_REACH = samples(70)
_MOST_LOST = 0.35  # of an RR interval that is trusted, and of the stretch around a frame
_JUDGED = (-samples(3000), samples(500))  # that stretch
_COUNTED_FRAMES = samples(1150) // FRAME  # of each gap, so that one alone is not too much
_SUSPECT_RR = 1.65  # times the second shortest of the latest _RR_KEPT, taken in pairs
_RR_KEPT, _LONGEST_RR = 8, samples(4000)
_JITTER = 0.06  # of an RR interval: how far from even spacing a lost beat is looked for
_BEATLESS_FRAMES = samples(2000) // FRAME
_WAVES, _FLAT_UV = samples(350), 14.0  # a T wave of 0.1 mV within this reach is larger


class LossBridge:
    """Draws a line across a loss in every lead. It holds the signal back only during a loss."""

    def __init__(self, n_leads: int) -> None:
        self._last: Floats = np.full((n_leads, 1), np.nan)
        self._n_given = self._n_waiting = 0

    def push(self, signal_uv: Floats) -> tuple[Floats, list[Gap]]:
        """The signal so far, and the gaps in it that were bridged."""
        gaps, stop = [], signal_uv.shape[1]
        if self._n_waiting or np.isnan(signal_uv[0]).any():
            waiting = np.full((len(signal_uv), self._n_waiting), np.nan)
            joined = np.concatenate([self._last, waiting, signal_uv], axis=1)
            lost, stop = np.isnan(joined).all(axis=0), joined.shape[1] - 1
            edges = np.flatnonzero(np.diff(lost, prepend=False, append=False))
            for first, after in edges.reshape(-1, 2).tolist():
                if not first or after - first > _LONGEST_BRIDGE:
                    continue
                if after == joined.shape[1]:
                    stop = first - 1
                    break
                ends = joined[:, first - 1], joined[:, after]
                joined[:, first:after] = np.linspace(*ends, after - first + 2, axis=1)[:, 1:-1]
                gaps.append((self._n_given + first - 1, self._n_given + after - 1))
            signal_uv = joined[:, 1:]
        self._n_waiting, self._n_given = signal_uv.shape[1] - stop, self._n_given + stop
        if stop:
            self._last = signal_uv[:, stop - 1 : stop].copy()
        return signal_uv[:, :stop], gaps


class Losses:
    """The bridged gaps, and what they may have hidden."""

    def __init__(self, signs: Tape, band: QrsBand) -> None:
        self.gaps: list[Gap] = []
        self._signs, self._band = signs, band
        self._dead = Tape(1)  # 1 for each frame of a gap that was too long to bridge
        self._any_dead = False  # near the latest signs
        self._blind_until = 0  # a frame
        self._beats: deque[int] = deque(maxlen=_RR_KEPT + 1)

    def append(self, signs: Floats, gaps: list[Gap], live: Bools) -> None:
        """Put the network's signs on their tape, as noise where too much is lost to trust them."""
        self.gaps += gaps
        self._dead.append(np.where(live.any(axis=1), 0.0, 1.0)[None])
        first = self._signs.end
        noise = self._too_lossy(first, signs.shape[1])
        if self.gaps or first < self._blind_until:
            noise |= self._blind(first, signs)
        if noise.any():
            signs[Sign.TACHYCARDIA :, noise & np.isfinite(signs[0])] = [[0], [0], [1]]
        self._signs.append(signs)

    def review(self, detections: list[Detection]) -> list[Detection]:
        """Mark the detections that a gap has cut, or that may follow a lost beat."""
        for index, found in enumerate(detections):
            at = found.sample
            if self.gaps or self._any_dead:
                dead = self._dead.read((at - _QRS_REACH) // FRAME, (at + _WAVES) // FRAME + 1) > 0
                lost = self._n_lost(at - _QRS_REACH, at + _QRS_REACH)
                detections[index] = found._replace(
                    cut=bool(dead.any() or lost >= _CUTTING),
                    after_loss=self._may_follow_a_lost_beat(at),
                )
            if found.sure:
                self._beats.append(found.sample)
        return detections

    def forget_before(self, sample: int) -> None:
        del self.gaps[: bisect_left(self.gaps, (sample - _LONGEST_RR,))]
        self._dead.forget_before((sample - _LONGEST_RR) // FRAME)

    def _within(self, start: float, stop: float) -> list[Gap]:
        """The gaps that overlap a stretch."""
        first = bisect_right(self.gaps, start, key=itemgetter(1))
        return self.gaps[first : bisect_left(self.gaps, stop, key=itemgetter(0))]

    def _n_lost(self, start: int, stop: int) -> int:
        return sum(min(last, stop) - max(first, start) for first, last in self._within(start, stop))

    def _has_gap(self, start: float, stop: float, length: int) -> bool:
        return any(last - first >= length for first, last in self._within(start, stop))

    def _may_follow_a_lost_beat(self, sample: int) -> bool:
        """Whether the time since the last beat may be that of two or more RR intervals.

        Short gaps take a beat now and then, which shows as an interval that is longer than the
        rest. Long ones can take every second or third beat, and then no interval stands out.
        """
        if not self._beats or (rr := sample - self._beats[-1]) > _LONGEST_RR:
            return False
        last = self._beats[-1]
        beats = list(self._beats)  # in a pair of intervals, an early beat and its pause cancel
        recent = sorted(
            (later - earlier) / 2 for earlier, later in zip(beats, beats[2:], strict=False)
        )
        is_long = len(recent) < 2 or rr > _SUSPECT_RR * recent[1]
        return (
            self._n_lost(last, sample) > _MOST_LOST * rr
            or (is_long and self._has_gap(last + rr / 8, sample - rr / 8, _HIDING))
            or any(
                self._has_gap(at - _JITTER * rr, at + _JITTER * rr, _SWALLOWING)
                for at in (last + rr / 3, last + rr / 2, sample - rr / 3)
            )
        )

    def _too_lossy(self, first: int, count: int) -> Bools:
        """The network takes scraps of any rhythm for fibrillation. A flat line it still reads."""
        back, ahead = (reach // FRAME for reach in _JUDGED)
        dead = self._dead.read(first + back - _COUNTED_FRAMES, first + count + ahead)[0] > 0
        self._any_dead = bool(dead.any())
        if not (self.gaps or self._any_dead):
            return np.zeros(count, dtype=bool)
        long_dead = windows(dead, _COUNTED_FRAMES + 1).all(axis=1)
        dead = dead[_COUNTED_FRAMES:]
        lost = FRAME * np.r_[0, np.cumsum(dead & ~long_dead)]
        if self.gaps:
            edges = np.ravel(self.gaps)
            bridged = np.cumsum(np.diff(edges, prepend=0) * (np.arange(len(edges)) % 2))
            frames = first + back + np.arange(len(lost))
            lost += np.rint(np.interp(frames * FRAME, edges, bridged)).astype(int)
        lossy = (lost[ahead - back :] - lost[: back - ahead])[:count]
        lossy = lossy > _MOST_LOST * (ahead - back) * FRAME
        for index in np.flatnonzero(lossy & ~dead[-back : count - back]).tolist():
            start, stop = ((first + index + reach) * FRAME for reach in (back, ahead))
            lossy[index] = dead[index : index + ahead - back].any() or self._has_waves(start, stop)
        return np.asarray(lossy)

    def _has_waves(self, start: int, stop: int) -> bool:
        return self._band.largest_wave_uv(start, stop) > _FLAT_UV

    def _blind(self, first: int, signs: Floats) -> Bools:
        """Losses in step with the heart can take every QRS, which must not pass for asystole.

        So a gap begins blind time if no QRS came for a while, and yet there are waves around it.
        """
        stop, earliest = first + signs.shape[1], first - _BEATLESS_FRAMES
        qrs = np.r_[self._signs.read(earliest, first)[Sign.QRS], signs[Sign.QRS]] > 0.5
        blind = np.arange(first, stop) < self._blind_until
        for start, end in self._within(first * FRAME - 1, stop * FRAME):
            at = end // FRAME - first
            if (
                end - start >= _CUTTING
                and 0 <= at < len(blind)
                and not qrs[at : at + _BEATLESS_FRAMES].any()
                and self._has_waves(start - _WAVES, end + _WAVES)
            ):
                blind[at : at + _BEATLESS_FRAMES] = True
                self._blind_until = first + at + _BEATLESS_FRAMES
        return np.asarray(blind & ~(signs[Sign.TACHYCARDIA] > 0.5))
