"""Chooses the shape that an interval's average is made of, and aligns the beats of that shape."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from vcgcore.arrays import Bools, Floats, Ints, median
from vcgcore.beats.complexes import MAX_SHIFT, POINT_STEP, QRS_POINTS
from vcgcore.beats.detection import Detection
from vcgcore.beats.qrs_band import BAND_STEP
from vcgcore.beats.shapes import Shape, ShapeMemory

_KINDRED = 0.78  # correlation with the shape before; a turn of 35° still passes
_ALIKE = 0.91  # correlation with the dominant shape
_EARLY = 0.85  # of the following RR
_SIZE_RANGE = (0.55, 1.7)
_RARE_SHARE = 0.2  # of the beats; with fewer, a lasting shape does not count as present
_NEW_SHARE = 0.3  # noise resembles nothing, not even itself, and must not displace a known shape
_LOYALTY = 1.5  # how much commoner than the dominant shape another must be to take its place
VENTRICULAR_AFTER_S = 90.0  # so that a run of ventricular beats is not averaged

_OFFSETS = np.arange(QRS_POINTS) - QRS_POINTS // 2


@dataclass(frozen=True, eq=False)
class Likeness:
    """How each detection compares with one shape."""

    samples: Ints  # on the grid; aligned, where the detection is alike
    correlation: Floats
    alike: Bools

    def dominant(self, is_beat: Bools) -> Bools:
        """An early beat is likelier to be ectopic, so it must match more closely."""
        dominant = is_beat & self.alike
        early = _early(self.samples, is_beat) & dominant
        if early.any():
            usual_flaw = 1 - float(median(self.correlation[dominant]))
            dominant &= ~early | (self.correlation >= 1 - max(0.03, 2.5 * usual_flaw))
        return dominant


class DominantShape:
    """In each interval, the commonest of the shapes that have lasted is the dominant one."""

    def __init__(self, memory: ShapeMemory) -> None:
        self._memory = memory
        lasting = [shape for shape in memory.shapes if shape.evidence.lasting]
        self.shape = max(lasting, key=memory.share, default=None)
        self._impatient = self.shape is None

    def stop_waiting(self) -> None:
        """If no lasting shape is in the next interval, take its commonest one at once."""
        self._impatient = True

    def choose(
        self,
        near: Sequence[Detection],
        sure: Bools,
        duration_s: float,
        patience_s: Callable[[Likeness], float],
    ) -> Likeness:
        """Choose from the `sure` detections, and compare them all with the choice.

        `patience_s` tells how long the beats of a new shape must last to become dominant.
        """
        marks = np.array([found.sample for found in near], dtype=int)
        members: dict[Shape, list[int]] = {}
        for index in sure.nonzero()[0].tolist():
            if shape := self._memory.of_beat.get(near[index].sample):
                members.setdefault(shape.current, []).append(index)
        self.shape = self.shape and self.shape.current
        count = sum(map(len, members.values()))
        known, new = self._commonest_lasting(members, count), None
        n_known = len(members[known]) if known else 0
        if not known or (2 * n_known < count and not self._impatient):
            new = _likeliest_new(members, marks, sure)
        least = max(3, _NEW_SHARE * count, n_known + 1) if self.shape else 1
        if new and len(members[new]) >= least:
            new.evidence.commonest_s += duration_s
            wait_s = 0.0
            if not (self._impatient or self._is_kindred(new, near, members[new], sure, marks)):
                wait_s = patience_s(_likeness(new, near, marks))
            # Ventricular beats are averaged only where there is nothing else.
            ventricular = known and wait_s == VENTRICULAR_AFTER_S
            if new.evidence.commonest_s >= wait_s and not ventricular:
                new.evidence.lasting = new.evidence.presumed = True
                known = new
        else:
            new = None
            if known and not known.evidence.own and 2 * n_known > count:
                known.evidence.commonest_s += duration_s
                known.evidence.presumed = known.evidence.commonest_s >= VENTRICULAR_AFTER_S
        self.shape = known or self.shape
        if not (self.shape and sure.any()):
            return Likeness(marks, np.zeros(len(marks)), np.zeros(len(marks), dtype=bool))
        self._impatient = False
        likeness = _likeness(self.shape, near, marks)
        if new and not known:
            likeness.alike[members[new]] = False
        return likeness

    def _commonest_lasting(self, members: dict[Shape, list[int]], count: int) -> Shape | None:
        enough = max(2, _RARE_SHARE * count)
        present = [s for s, beats in members.items() if s.evidence.lasting and len(beats) >= enough]
        return max(
            present,
            key=lambda shape: len(members[shape]) * (_LOYALTY if shape is self.shape else 1),
            default=None,
        )

    def _is_kindred(
        self, new: Shape, near: Sequence[Detection], members: list[int], sure: Bools, marks: Ints
    ) -> bool:
        """Whether it is a lasting shape a little changed, as by a turn, and comes on time."""
        early = _early(marks, sure)
        others = np.delete(sure & ~early, members)
        if 2 * early[members].sum() >= len(members) and others.sum() > 2:
            return False
        beats = [near[index] for index in members]
        return any(
            median(_likeness(shape, beats, marks[members]).correlation) >= _KINDRED
            for shape in self._memory.shapes
            if shape.evidence.lasting
        )


def _likeliest_new(members: dict[Shape, list[int]], marks: Ints, sure: Bools) -> Shape | None:
    """The commonest shape, leaning to one that is narrow and comes on time, as in bigeminy."""
    beats, pause = np.flatnonzero(sure), np.ones(len(sure))
    if len(beats) > 2:
        gaps = np.diff(marks[beats])
        pause[beats[1:]] = np.minimum(gaps / gaps.mean(), 1.2)
    return max(
        (shape for shape in members if not shape.evidence.lasting),
        key=lambda shape: np.square(pause[members[shape]]).sum() * shape.evidence.sharpness**1.5,
        default=None,
    )


def _early(samples: Ints, is_beat: Bools) -> Bools:
    """Which beats come sooner after the one before than the next comes after them."""
    early, beats = np.zeros(len(samples), dtype=bool), is_beat.nonzero()[0]
    if len(beats) > 3:
        gaps = [later - earlier for earlier, later in pairwise(samples[beats].tolist())]
        early[beats[1:]] = [
            gap < _EARLY * following for gap, following in pairwise([*gaps, gaps[-2]])
        ]
    return early


def _likeness(shape: Shape, near: Sequence[Detection], marks: Ints) -> Likeness:
    """Each detection's correlation with a shape, at the best shift to a part of a sample."""
    qrs_uv = shape.template_uv[-QRS_POINTS:]
    power, flat_uv = qrs_uv * qrs_uv, qrs_uv.ravel()
    energies = power.sum(axis=0)
    own_uv = np.sqrt(np.array([found.qrs.weights for found in near]) @ energies + 1e-9)
    size = np.array([found.qrs.size_uv for found in near]) / own_uv
    scores = np.array([found.qrs.probes.dot(flat_uv) for found in near]) / own_uv[:, None]
    if not energies.all():  # a lead that was off says nothing
        seen = np.sqrt(np.array([found.qrs.shares for found in near]) @ (energies > 0) + 1e-9)
        scores, size = scores / seen[:, None], size * seen
    rows, best = np.arange(len(near)), scores[:, 1:-1].argmax(axis=1) + 1
    before, at, after = scores[rows, best - 1], scores[rows, best], scores[rows, best + 1]
    part = (after - before) / (2 * np.maximum(2 * at - before - after, 1e-6))
    part = np.minimum(np.maximum(part, -0.5), 0.5)
    correlation = at + part * (after - before) / 4
    size *= correlation

    # Where even the better beats match loosely, as behind a pacing spike, less will do.
    flaw = 1 - np.sort(correlation)[3 * (len(near) - 1) // 4]
    least = _ALIKE if flaw > 1 - _KINDRED else max(min(_ALIKE, 1 - 2.5 * flaw), _KINDRED)
    alike = (correlation >= least) & (size > _SIZE_RANGE[0]) & (size < _SIZE_RANGE[1])
    # The beats are centred on the template's energy, wherever that lies in it.
    centre = POINT_STEP * float(power.sum(axis=1) @ _OFFSETS / (energies.sum() + 1e-9))
    aligned = (marks // BAND_STEP + best + part - MAX_SHIFT) * BAND_STEP + round(centre)
    return Likeness(np.where(alike, np.rint(aligned).astype(int), marks), correlation, alike)
