"""Finds the beats in conditioned signal: at once, and again with hindsight for each interval."""

from bisect import bisect_left
from itertools import pairwise

import numpy as np

from vcgcore.arrays import Bools, Floats
from vcgcore.beats.detection import CERTAIN, BeatDetector, Detection
from vcgcore.beats.losses import Losses
from vcgcore.beats.network import DELAY_FRAMES, FRAME, Network, Sign
from vcgcore.beats.qrs_band import QrsBand
from vcgcore.beats.shapes import ShapeMemory, StoredShapes
from vcgcore.beats.tape import Tape
from vcgcore.beats.views import Views, n_viewed
from vcgcore.leads.system import LeadSystem
from vcgcore.results import BEAT_CENTRE, BEAT_RATE_HZ

_SLACK = BEAT_RATE_HZ // 5  # for alignment
_FEWEST_INTERVALS = 2
_CLOSEST = BEAT_RATE_HZ // 4
_ALIKE, _UNLIKE = 0.9, 0.6  # correlation with the dominant shape
_FEWEST_ALIKE = 3
_BEYOND_DOUBT = 0.6
_MOST_HIDDEN = 0.4  # of an interval that has a heart rate


class BeatFinder:
    """Positions are grid samples."""

    def __init__(self, system: LeadSystem, shapes: StoredShapes) -> None:
        self.system = system
        self.signal = Tape(len(system.leads))
        self.shapes = ShapeMemory(n_viewed(system), shapes)
        self._band, self._network = QrsBand(n_viewed(system)), Network()
        self._signs = Tape(len(Sign), -DELAY_FRAMES)
        self._losses = Losses(self._signs, self._band)
        self._detector = BeatDetector(self._signs, self._band)
        self._detections: list[Detection] = []
        self._last_counted: list[int] = []

    @property
    def decided_until(self) -> int:
        return self._detector.decided_until

    def push(self, signal_uv: Floats, views: Views | None) -> None:
        self.signal.append(signal_uv)
        if views:
            self._band.append(views.band, views.energy)
            signs = views.signs
            if signs is None:
                signs = self._network.push(views.features, views.live)
            self._losses.append(signs, views.gaps, views.live)
            self._detections += self._losses.review(self._detector.advance())

    def detections_before(self, sample: int) -> list[Detection]:
        return self._detections[: bisect_left(self._detections, (sample,))]

    def detections(self, start: int, stop: int) -> list[Detection]:
        found = self._detections
        return found[bisect_left(found, (start,)) : bisect_left(found, (stop,))]

    def signs(self, start: int, stop: int) -> Floats:
        """(Sign, frames), NaN where no lead has signal."""
        return self._signs.read(start // FRAME, stop // FRAME)

    def hidden(self, start: int, stop: int) -> Bools:
        """The frames in which a gap, noise or fibrillation could hide a beat.

        A beat's own frame is among them if the one before it may have been lost with a packet.
        """
        hidden = self._obscured(start, stop)
        if self._losses.gaps:
            for found in self.detections(start // FRAME * FRAME, stop // FRAME * FRAME):
                hidden[found.sample // FRAME - start // FRAME] |= found.after_loss
        return hidden

    def _obscured(self, start: int, stop: int) -> Bools:
        signs = self.signs(start, stop)
        return np.asarray(~((signs[Sign.NOISE] < 0.5) & (signs[Sign.FIBRILLATION] < 0.3)))

    def _is_noisy(self, start: int, stop: int) -> bool:
        noisy = self.signs(start, stop)[Sign.NOISE] > 0.5
        return bool(np.count_nonzero(noisy) / max(len(noisy), 1) > _MOST_HIDDEN)

    def settle(self, near: list[Detection], correlation: Floats, barred: Bools) -> Bools:
        """Which detections are beats, given each one's correlation with the dominant shape.

        The `barred` ones belong to an arrhythmia, so another shape does not speak against them.
        """
        unlike = near and np.count_nonzero(correlation > _ALIKE) < _FEWEST_ALIKE
        if unlike and self._is_noisy(near[0].sample, near[-1].sample + FRAME):
            # The shape itself may be one of noise.
            return np.array([f.sure and not f.obscured and f.belief > CERTAIN for f in near])
        is_beat = [
            ((found.belief > _BEYOND_DOUBT or barred[index]) and not found.obscured)
            or likeness > _UNLIKE
            if found.sure
            else likeness > _ALIKE and not found.obscured and _has_room(near, index)
            for index, (found, likeness) in enumerate(zip(near, correlation.tolist(), strict=True))
        ]
        return np.array(is_beat, dtype=bool)

    def count(self, beats: list[int], after_loss: list[int], first: int, stop: int) -> float | None:
        """Take an interval's beats as final, and give its heart rate.

        That comes from the RR intervals since `first` in which no beat could hide.
        """
        counted = sorted(beat for beat in self._last_counted + beats if beat >= max(first, 0))
        self._last_counted = beats[-1:]
        if len(counted) <= _FEWEST_INTERVALS:
            return None
        hidden = self._obscured(counted[0], counted[-1]).nonzero()[0].tolist()
        crossings = [bisect_left(hidden, beat // FRAME - counted[0] // FRAME) for beat in counted]
        intervals = [
            later - earlier
            for (earlier, later), (a, b) in zip(pairwise(counted), pairwise(crossings), strict=True)
            if a == b and later not in after_loss
        ]
        if len(intervals) < _FEWEST_INTERVALS or self._is_noisy(max(first, 0), counted[-1]):
            return None
        return 60 * BEAT_RATE_HZ * len(intervals) / sum(intervals)

    def forget_before(self, sample: int) -> None:
        del self._detections[: bisect_left(self._detections, (sample,))]
        self._losses.forget_before(sample)
        self.shapes.forget_before(sample)
        self.signal.forget_before(sample - BEAT_CENTRE - _SLACK)
        self._band.forget_before(sample - BEAT_CENTRE)
        self._signs.forget_before((sample - BEAT_CENTRE - _SLACK) // FRAME - 1)


def _has_room(detections: list[Detection], index: int) -> bool:
    sample = detections[index].sample
    beside = detections[max(index - 1, 0) : index] + detections[index + 1 : index + 2]
    return all(abs(other.sample - sample) > _CLOSEST or not other.sure for other in beside)
