"""Second thoughts about an interval's detections, from shape and timing together."""

from collections.abc import Callable
from itertools import pairwise

from vcgcore.beats.detection import Detection
from vcgcore.results import BEAT_RATE_HZ

_CLOSEST = round(0.25 * BEAT_RATE_HZ)
_ALIKE = 0.85
_CLEAN = 6.0  # clearance above which an odd shape is an ectopic beat, whatever its timing
_CLEAN_IF_SMALL, _SMALL = 9.0, 0.75
_JUMP, _PLAIN_JUMP = 0.55, 0.9
# In usual RR intervals, between the beats on either side.
_ROOM_FOR_NONE = 1.35
_ROOM_FOR_ONE = 1.5
_ROOM_FOR_ONE_AT_MOST = 2.3


class Rhythm:
    """`correlation` is with the dominant shape; `usual_rr` is in grid samples.

    `jump` tells, for a grid sample, how much of the swing there is a step of the baseline.
    """

    def __init__(
        self,
        detections: list[Detection],
        correlation: list[float],
        usual_rr: float,
        jump: Callable[[int], float],
    ) -> None:
        self._detections, self._correlation = detections, correlation
        self._rr, self._jump = usual_rr, jump
        self._beats = [i for i, detection in enumerate(detections) if detection.sure]

    def settle(self) -> list[int]:
        """The indices of the detections that are beats."""
        odd = [i for i in self._beats if self._correlation[i] < _ALIKE]
        for index in sorted(odd, key=self._merit):
            place = self._beats.index(index)
            if (rival := self._better_rival(place)) is not None:
                self._beats[place] = rival
            elif self._is_intruder(place):
                del self._beats[place]
        return self._beats + [i for pair in pairwise(self._beats) for i in self._fill_hole(*pair)]

    def _merit(self, index: int) -> float:
        return max(self._correlation[index], 0.1) * min(self._detections[index].share, 1)

    def _better_rival(self, place: int) -> int | None:
        """A true complex right beside an artefact that has won over it."""
        index, detections = self._beats[place], self._detections
        neighbours = self._beats[max(place - 1, 0) : place] + self._beats[place + 1 : place + 2]
        for rival in (index - 1, index + 1):
            if 0 <= rival < len(detections) and self._correlation[rival] > 0.9:
                at, share = detections[rival][:2]
                near = abs(at - detections[index].sample) < 1.2 * _CLOSEST
                free = all(abs(at - detections[other].sample) > _CLOSEST for other in neighbours)
                if near and free and share > 0.35 and self._correlation[index] < 0.8:
                    return rival
        return None

    def _is_intruder(self, place: int) -> bool:
        """An artefact squeezes in between beats without disturbing the rhythm."""
        if not 0 < place < len(self._beats) - 1:
            return False
        before, index, after = self._beats[place - 1 : place + 2]
        sample, share, clearance, _ = self._detections[index]
        room = (self._detections[after].sample - self._detections[before].sample) / self._rr
        if room >= _ROOM_FOR_NONE:
            return room < _ROOM_FOR_ONE_AT_MOST and self._jump(sample) > _PLAIN_JUMP
        worse, better = sorted((self._correlation[before], self._correlation[after]))
        in_a_run_of_ectopy = better < 0.7 or (worse < 0.55 and clearance > 4)
        unclear = clearance < (_CLEAN_IF_SMALL if share < _SMALL else _CLEAN)
        return (unclear and not in_a_run_of_ectopy) or self._jump(sample) > _JUMP

    def _fill_hole(self, before: int, after: int) -> list[int]:
        """Small complexes where the rhythm lacks a beat."""
        detections = self._detections
        start, end = detections[before].sample, detections[after].sample
        if end - start < _ROOM_FOR_ONE * self._rr:
            return []
        margin = max(_CLOSEST, 0.5 * self._rr)
        fitting = [
            i
            for i in range(before + 1, after)
            if start + margin < detections[i].sample < end - margin and self._could_be_a_beat(i)
        ]
        if not fitting:
            return []
        found = max(fitting, key=self._merit)
        return [found, *self._fill_hole(before, found), *self._fill_hole(found, after)]

    def _could_be_a_beat(self, index: int) -> bool:
        _, share, clearance, _ = self._detections[index]
        return self._correlation[index] > 0.9 or (share > 0.25 and clearance > 3)
