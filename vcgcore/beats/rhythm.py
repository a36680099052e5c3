"""Second thoughts about doubtful beats, from shape and timing together; and the heart rate."""

from itertools import pairwise
from statistics import median

from vcgcore.beats.detection import Detection
from vcgcore.results import BEAT_RATE_HZ

_CLOSEST = round(0.25 * BEAT_RATE_HZ)
_CLEAN = 6.0  # clearance above which an odd shape is an ectopic beat, whatever its timing
_ROOM_FOR_ONE = 1.35  # usual RR intervals
_ROOM_FOR_TWO = 1.5


def settle(detections: list[Detection], correlation: list[float], usual_rr: float) -> list[bool]:
    """Which detections are beats. `usual_rr` is in grid samples."""
    beats = [i for i, detection in enumerate(detections) if detection.sure]
    _drop_intruders(beats, detections, correlation, usual_rr)
    for before, after in list(pairwise(beats)):
        beats += _fill_hole(before, after, detections, correlation, usual_rr)
    chosen = set(beats)
    return [i in chosen for i in range(len(detections))]


def usual_rr(samples: list[int]) -> float | None:
    return median(b - a for a, b in pairwise(samples)) if len(samples) > 2 else None


def _drop_intruders(
    beats: list[int], detections: list[Detection], correlation: list[float], rr: float
) -> None:
    """Drop odd shapes in noise that squeeze in between beats without disturbing the rhythm."""
    suspects = [i for i in beats if correlation[i] < 0.8 and detections[i].clearance < _CLEAN]
    for index in sorted(suspects, key=lambda i: correlation[i] * min(detections[i].share, 1)):
        place = beats.index(index)
        if 0 < place < len(beats) - 1:
            span = detections[beats[place + 1]].sample - detections[beats[place - 1]].sample
            if span < _ROOM_FOR_ONE * rr:
                del beats[place]


def _fill_hole(
    before: int, after: int, detections: list[Detection], correlation: list[float], rr: float
) -> list[int]:
    """Small complexes where the rhythm lacks a beat."""
    start, end = detections[before].sample, detections[after].sample
    if end - start < _ROOM_FOR_TWO * rr:
        return []
    margin = max(_CLOSEST, 0.5 * rr)
    fitting = [
        i
        for i in range(before + 1, after)
        if start + margin < detections[i].sample < end - margin
        and (correlation[i] > 0.8 or (detections[i].share > 0.25 and detections[i].clearance > 3))
    ]
    if not fitting:
        return []
    found = max(fitting, key=lambda i: detections[i].share * (1 + max(correlation[i], 0)))
    return [
        found,
        *_fill_hole(before, found, detections, correlation, rr),
        *_fill_hole(found, after, detections, correlation, rr),
    ]
