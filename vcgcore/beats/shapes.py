"""The one memory of the patient's QRS shapes.

Every beat is matched to a remembered shape, or founds a new one. The origin of a beat, the choice
of beats to average and the ST references all rest on these shapes.
"""

from dataclasses import astuple, dataclass, field
from math import sqrt
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats, frozen
from vcgcore.beats.complexes import MAX_SHIFT, POINTS, QRS_POINTS, Complex

MOST_SHAPES = 16
# A mismatch is 1 less the correlation. A beat has a shape if its mismatch is within a multiple of
# the patient's typical one, between these bounds. Chosen on MIT-BIH and svdb.
_OVER_TYPICAL, _TOLERANCE = 3.0, (0.05, 0.22)
_FIRST_MISMATCH, _MISMATCH_STEP = 0.025, 1.08
_SIZE_RANGE = (0.55, 1.7)  # of the shape's size
_TEMPLATE_BEATS = 6  # a template is about the mean of so many of the latest beats that it took
_YOUNG_BEATS = 16  # after these it takes only every second beat, which saves time
_EVIDENCE_BEATS = 16
_SHARE_BEATS = 64
_DISPLACING = 0.6  # share of the beats
_MERGED = 0.7  # of the tolerance: two templates as close as this are one shape
_OFF_CENTRE = 2.0  # band samples by which a template may creep from the beats' marks
_HALF_LIFE_BEATS = 200  # of a passing shape's claim to its place in the memory
_TINY = np.array(1e-9, np.float32)  # quicker to add than a Python number


@dataclass(slots=True)
class Evidence:
    """What the beats of one shape have shown. The means are over its latest beats."""

    n_beats: int = 0
    last_beat: int = 0  # the memory's count of beats when this shape was last seen
    share: float = 0.0  # of the beats up to then
    shift: float = 0.0  # mean, in band samples from the marks to the template
    sharpness: float = 0.0  # mean; see Complex
    ventricular: float = 0.0  # mean log odds of the network's sign
    proofs: int = 0  # beats that spoke for a supraventricular origin, less those that did not
    supraventricular: bool = False  # proven so, for good
    presumed: bool = False  # to be supraventricular, as the first or the only shape for long
    commonest_s: float = 0.0  # for how long it has been the commonest shape
    lasting: bool = False  # it may be averaged
    paced: float = 0.0  # the share that the network took for paced

    @property
    def own(self) -> bool:
        """Whether it counts as one of the patient's own shapes, which are not ventricular."""
        return self.supraventricular or self.presumed

    def mean_with(self, mean: float, value: float) -> float:
        """One of the means, once it includes the latest beat's value."""
        return mean + (value - mean) / min(self.n_beats, _EVIDENCE_BEATS)


@dataclass(eq=False, slots=True)
class Shape:
    """A QRS shape. Its number is never given to another, and is kept while it changes slowly."""

    number: int
    template_uv: Floats  # (POINTS, leads), zero in a lead that it was never seen in
    evidence: Evidence = field(default_factory=Evidence)
    merged_into: "Shape | None" = None

    @property
    def current(self) -> "Shape":
        """Itself, or the shape that it has since proved to be."""
        return self.merged_into.current if self.merged_into else self


@dataclass(frozen=True, eq=False)
class StoredShape:
    """A QRS shape as a restart finds it."""

    number: int
    template_uv: Floats  # float32 (POINTS, leads)
    evidence: tuple[float, ...]  # the fields of Evidence, to which new ones are added at the end


@dataclass(frozen=True, eq=False)
class StoredShapes:
    """What a restart needs of the memory: the shapes that are more than passing."""

    shapes: tuple[StoredShape, ...] = ()
    last_number: int = 0


class Comparison(NamedTuple):
    """One beat against every remembered shape, in the order of `ShapeMemory.shapes`."""

    correlations: list[float]
    sizes_uv: list[float]  # of the templates, weighted as the beat is
    scores: Floats  # (shapes, shifts); the highest is at the best shift
    match: int | None  # the shape that it has


class ShapeMemory:
    """Compares beats with the shapes seen so far, and learns from them one by one."""

    def __init__(self, n_leads: int, stored: StoredShapes) -> None:
        self.shapes: list[Shape] = []
        self.typical_mismatch = _FIRST_MISMATCH  # a running median, over supraventricular beats
        self.of_beat: dict[int, Shape] = {}  # by the grid sample of each recent beat
        self._templates_uv = np.zeros((MOST_SHAPES, POINTS, n_leads), np.float32)
        self._qrs_uv = self._templates_uv.reshape(MOST_SHAPES, -1)[:, -QRS_POINTS * n_leads :]
        self._energies = np.zeros((MOST_SHAPES, n_leads), np.float32)
        self._partial: set[int] = set()  # the templates that lack a lead
        self._n_beats, self._last_number = 0, stored.last_number
        for each in stored.shapes:
            if each.template_uv.shape == self._templates_uv.shape[1:]:
                self._add(each.number, each.template_uv).evidence = _restored(each.evidence)

    @property
    def tolerance(self) -> float:
        """The mismatch up to which a beat has a shape."""
        return min(max(_OVER_TYPICAL * self.typical_mismatch, _TOLERANCE[0]), _TOLERANCE[1])

    def stored(self) -> StoredShapes:
        kept = []
        for shape in self.shapes:
            if shape.evidence.own or shape.evidence.lasting or shape.evidence.commonest_s:
                values = [float(getattr(shape.evidence, name)) for name in Evidence.__slots__]
                values[1] -= self._n_beats
                template_uv = frozen(shape.template_uv.copy())
                kept.append(StoredShape(shape.number, template_uv, tuple(values)))
        return StoredShapes(tuple(kept), self._last_number)

    def number_of(self, sample: int) -> int:
        """The number of a recent beat's shape; 0 if it has none."""
        shape = self.of_beat.get(sample)
        return shape.current.number if shape else 0

    def share(self, shape: Shape) -> float:
        """Of the latest beats, about a minute's."""
        evidence = shape.evidence
        return evidence.share * (1 - 1 / _SHARE_BEATS) ** (self._n_beats - evidence.last_beat)

    def compare(self, qrs: Complex) -> Comparison:
        count = len(self.shapes)
        scores = self._qrs_uv[:count].dot(qrs.probes.T)
        sizes_uv = np.sqrt(self._energies[:count].dot(qrs.weights) + _TINY)
        fits = np.maximum.reduce(scores, 1) / sizes_uv
        for index in self._partial:  # a lead that was off says nothing
            seen = np.sqrt(qrs.shares @ (self._energies[index] > 0) + 1e-9)
            fits[index] = min(fits[index] / seen, 1.0)
            sizes_uv[index] /= seen
        correlations, sizes = fits.tolist(), sizes_uv.tolist()
        match, best = None, 1 - self.tolerance
        for index, correlation in enumerate(correlations):
            if correlation > best and _SIZE_RANGE[0] < qrs.size_uv / sizes[index] < _SIZE_RANGE[1]:
                match, best = index, correlation
        return Comparison(correlations, sizes, scores, match)

    def learn(
        self,
        sample: int,
        qrs: Complex,
        found: Comparison,
        noisy: bool,
        protected: bool,
        in_arrest: bool,
    ) -> Shape | None:
        """Count a beat to its shape, whose template follows unless it is `protected`.

        A beat of no known shape founds a new one. A `noisy` beat founds none and bends none.
        The beats of an arrest add nothing to their shape's share.
        """
        if found.match is None and (noisy or qrs.size_uv < 1):
            return None
        self._n_beats += 1
        if found.match is None:
            self._last_number += 1
            shape, shift = self._add(self._last_number, qrs.points_uv(MAX_SHIFT)), MAX_SHIFT
        else:
            shape, shift = self.shapes[found.match], int(found.scores[found.match].argmax())
        evidence = shape.evidence
        evidence.share = self.share(shape) + (0 if in_arrest else 1 / _SHARE_BEATS)
        evidence.n_beats, evidence.last_beat = evidence.n_beats + 1, self._n_beats
        evidence.shift = evidence.mean_with(evidence.shift, shift - MAX_SHIFT)
        evidence.sharpness = evidence.mean_with(evidence.sharpness, qrs.sharpness)
        is_due = evidence.n_beats < _YOUNG_BEATS or evidence.n_beats % 2 == 0
        if found.match is not None and is_due and not (noisy or protected):
            self._follow(found.match, qrs, shift)
            if evidence.n_beats % 4 == 0:
                self._merge_twins(found, qrs)
        if evidence.supraventricular and evidence.share > _DISPLACING and self._n_beats % 8 == 0:
            self._drop_presumptions()
        self.of_beat[sample] = shape = shape.current
        return shape

    def note_mismatch(self, mismatch: float) -> None:
        """Take that of a beat that is probably supraventricular, to its nearest shape."""
        above = mismatch > self.typical_mismatch
        self.typical_mismatch *= _MISMATCH_STEP if above else 1 / _MISMATCH_STEP
        self.typical_mismatch = max(self.typical_mismatch, 1e-3)

    def forget_before(self, sample: int) -> None:
        self.of_beat = {at: shape for at, shape in self.of_beat.items() if at >= sample}

    def _drop_presumptions(self) -> None:
        """A proven shape prevails, so one that was only presumed may have been ventricular."""
        for shape in self.shapes:
            if shape.evidence.presumed and self.share(shape) < 1 - _DISPLACING:
                shape.evidence.presumed, shape.evidence.commonest_s = False, 0.0

    def _follow(self, index: int, qrs: Complex, shift: int) -> None:
        shape = self.shapes[index]
        creep = shape.evidence.shift
        if abs(creep) > _OFF_CENTRE:
            shift = min(max(shift + (-1 if creep > 0 else 1), 0), 2 * MAX_SHIFT)
        step = qrs.points_uv(shift) - shape.template_uv
        rate: float | Floats = 1 / min(shape.evidence.n_beats, _TEMPLATE_BEATS)
        if index in self._partial or 0 in qrs.weights.tolist():
            rate = np.where(self._energies[index] > 0, rate, 1) * (qrs.weights > 0)
            self._partial.add(index)
        step *= rate
        shape.template_uv += step
        self._weigh(index, index in self._partial)

    def _weigh(self, index: int, may_lack_leads: bool = True) -> None:
        qrs_uv = self._templates_uv[index, -QRS_POINTS:]
        np.add.reduce(qrs_uv * qrs_uv, out=self._energies[index])
        if may_lack_leads:
            lacking = not self._energies[index].all()
            self._partial = self._partial | {index} if lacking else self._partial - {index}

    def _merge_twins(self, found: Comparison, qrs: Complex) -> None:
        """Noise founds shapes that grow alike as they are averaged. The better known one stays."""
        assert found.match is not None
        least, shape = 1 - self.tolerance, self.shapes[found.match]
        for index, correlation in enumerate(found.correlations):
            if correlation > least and index != found.match:
                other = self.shapes[index]
                lag = int(found.scores[index].argmax() - found.scores[found.match].argmax())
                same_size = 0.8 < found.sizes_uv[index] / found.sizes_uv[found.match] < 1.25
                if same_size and _mismatch(shape, other, lag, qrs) < _MERGED * self.tolerance:
                    self._merge(*sorted((shape, other), key=_seniority))
                    return

    def _merge(self, junior: Shape, senior: Shape) -> None:
        kept, lost = senior.evidence, junior.evidence
        kept.share, kept.last_beat = self.share(senior) + self.share(junior), self._n_beats
        kept.supraventricular |= lost.supraventricular
        kept.presumed |= lost.presumed
        junior.merged_into = senior
        self._remove(junior)

    def _add(self, number: int, template_uv: Floats) -> Shape:
        if len(self.shapes) == MOST_SHAPES:
            self._remove(self._least_needed())
        index = len(self.shapes)
        self._templates_uv[index] = template_uv
        self.shapes.append(Shape(number, self._templates_uv[index]))
        self._weigh(index)
        return self.shapes[index]

    def _least_needed(self) -> Shape:
        """A passing shape, unless the patient's own fill half of the memory."""
        own = [s for s in self.shapes if s.evidence.lasting or s.evidence.own]
        if len(own) > MOST_SHAPES // 2:
            return min(own, key=lambda s: (s.evidence.lasting, s.evidence.last_beat))

        def claim(shape: Shape) -> float:
            age = self._n_beats - shape.evidence.last_beat
            return float(min(shape.evidence.n_beats, 32) * 0.5 ** (age / _HALF_LIFE_BEATS))

        return min((shape for shape in self.shapes if shape not in own), key=claim)

    def _remove(self, shape: Shape) -> None:
        """The last shape moves into its row of the templates."""
        index, last = self.shapes.index(shape), self.shapes.pop()
        shape.template_uv = shape.template_uv.copy()
        self._partial.discard(len(self.shapes))
        if last is not shape:
            self._templates_uv[index] = last.template_uv
            self.shapes[index], last.template_uv = last, self._templates_uv[index]
            self._weigh(index)


def _seniority(shape: Shape) -> tuple[bool, bool, int]:
    return shape.evidence.lasting, shape.evidence.own, -shape.number


def _mismatch(shape: Shape, other: Shape, lag: int, qrs: Complex) -> float:
    """Of two templates, the second of which fits a beat `lag` band samples later."""
    if lag < 0:
        shape, other, lag = other, shape, -lag
    first, second = shape.template_uv[-QRS_POINTS:], other.template_uv[-QRS_POINTS - lag // 2 - 1 :]
    second = (second[1:] + second[:-1]) / 2 if lag % 2 else second[1:]
    second = second[:QRS_POINTS]
    pairs = (first, second), (first, first), (second, second)
    product, *energies = (float((a * b).sum(axis=0) @ qrs.weights) for a, b in pairs)
    return 1 - product / sqrt(energies[0] * energies[1] + 1e-9)


def _restored(values: tuple[float, ...]) -> Evidence:
    kinds = map(type, astuple(Evidence()))
    return Evidence(*(kind(value) for kind, value in zip(kinds, values, strict=False)))
