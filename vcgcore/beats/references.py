"""The patient's reference, and one more for each other beat shape that has lasted."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats, frozen
from vcgcore.beats.boundaries import samples
from vcgcore.beats.marking import with_j_moved
from vcgcore.beats.reference_search import ReferenceSearch, is_quiet
from vcgcore.beats.tracking import QrsTracker, in_axes
from vcgcore.leads.names import FRANK_ELECTRODES
from vcgcore.results import BEAT_CENTRE, AverageBeat
from vcgcore.settings import Settings

# Ischaemia bends the QRS little by little; a block or a pacemaker replaces it from beat to beat.
# So an average belongs to a reference if it is like that, or like the last one that belonged.
_NEW_SHAPE = 0.4
_RESHAPED = 0.2
_LOYALTY = 0.75  # to the present reference
_LEARNT_AFTER_S, _LEARNT_FROM_BEATS = 20.0, 8
MOST_REFERENCES = 6
_LATER = slice(BEAT_CENTRE - samples(100), BEAT_CENTRE + samples(130), 2)
_EARLIER = slice(_LATER.start - samples(20), _LATER.stop - samples(20), 2)


class Reference:
    """As it was found, and as a corrected J point makes it."""

    def __init__(self, found: AverageBeat, j_shift_ms: float, learnt: bool = False) -> None:
        self.found, self.j_shift_ms, self.learnt = found, j_shift_ms, learnt
        self.beat = with_j_moved(found, j_shift_ms)
        self.tracker = QrsTracker(found)


@dataclass(eq=False)
class _Shape:
    reference: Reference
    latest: AverageBeat


class Placed(NamedTuple):
    """An average, marked on the time base of the reference that it is to be compared with."""

    beat: AverageBeat
    stranger: bool = False  # it has a shape that no reference has
    reshaped: bool = False  # it has left the shape of its reference, if by degrees


class References:
    def __init__(
        self, resumed: Reference | None, may_learn: Callable[[AverageBeat, AverageBeat], bool]
    ) -> None:
        """`may_learn` takes a beat of a new shape, and the present reference."""
        self._shapes = [_Shape(resumed, resumed.found)] if resumed else []  # the present one first
        self._may_learn = may_learn
        self._wanted = None if resumed else ReferenceSearch()
        self._learning = ReferenceSearch(_LEARNT_FROM_BEATS)
        self._strangers_s = 0.0

    @property
    def current(self) -> Reference | None:
        return self._shapes[0].reference if self._shapes else None

    def ask_for_new(self) -> None:
        """The old ones hold until it is found."""
        self._wanted = ReferenceSearch()

    def follow(self, settings: Settings, j_shift_ms: float) -> None:
        """Both ends of a comparison must be measured in the same way."""
        wanted = settings.st_point_ms, settings.transform, j_shift_ms
        for shape in self._shapes:
            old = shape.reference
            if (old.beat.st_point_ms, old.beat.transform, old.j_shift_ms) != wanted:
                found = replace(old.found, st_point_ms=wanted[0], transform=wanted[1])
                shape.reference = Reference(found, j_shift_ms, old.learnt)

    def place(
        self,
        mark: Callable[[QrsTracker | None], AverageBeat],
        settings: Settings,
        j_shift_ms: float,
    ) -> Placed:
        """Find the next average its reference, which becomes the current one."""
        if self._wanted and (found := self._wanted.offer(mark(None), settings)):
            self._shapes, self._wanted = [], None
            return self._adopt(Reference(found, j_shift_ms))
        placed = self._among_known(mark) if self._shapes else Placed(mark(None))
        if not placed.stranger:  # two shapes may take turns, so this only wears their time down
            length_s = placed.beat.end_s - placed.beat.start_s
            self._strangers_s = max(self._strangers_s - length_s / 4, 0.0)
        elif not self._wanted and (found := self._learn(mark(None), settings)):
            return self._adopt(Reference(found, j_shift_ms, learnt=True))
        return placed._replace(beat=with_j_moved(placed.beat, j_shift_ms))

    def _among_known(self, mark: Callable[[QrsTracker | None], AverageBeat]) -> Placed:
        """A shape that comes back by degrees is compared with its own reference again."""
        beats, fitting = [], []
        for shape in self._shapes:
            beats.append(beat := mark(shape.reference.tracker))
            unlikeness = _unlikeness(beat, shape.reference.found)
            if unlikeness < _NEW_SHAPE or _unlikeness(beat, shape.latest) < _NEW_SHAPE:
                fitting.append((unlikeness, shape, beat))
            if unlikeness < _RESHAPED:
                break
        if not fitting:
            return Placed(beats[0], stranger=True)
        present = self._shapes[0]
        unlikeness, shape, beat = min(
            fitting, key=lambda each: each[0] * (_LOYALTY if each[1] is present else 1)
        )
        shape.latest, shape.reference = beat, _completed(shape.reference, beat)
        self._shapes.sort(key=lambda other: other is not shape)
        return Placed(beat, reshaped=unlikeness >= _RESHAPED)

    def _learn(self, beat: AverageBeat, settings: Settings) -> AverageBeat | None:
        self._strangers_s += beat.end_s - beat.start_s
        present = self._shapes[0].reference.beat
        if self._strangers_s <= _LEARNT_AFTER_S or not self._may_learn(beat, present):
            return None
        return self._learning.offer(beat, settings)

    def _adopt(self, reference: Reference) -> Placed:
        self._strangers_s, self._learning = 0.0, ReferenceSearch(_LEARNT_FROM_BEATS)
        self._shapes.insert(0, _Shape(reference, reference.found))
        if len(self._shapes) > MOST_REFERENCES:
            self._shapes.remove(next(s for s in reversed(self._shapes) if s.reference.learnt))
        return Placed(reference.beat)


def _unlikeness(beat: AverageBeat, other: AverageBeat) -> float:
    """The share of the QRS's slopes that no turn or change of gains makes of the other's."""
    axes = beat.system.axes(beat.live & other.live)
    own, others = (
        in_axes(axes, (b.leads_uv[_LATER] - b.leads_uv[_EARLIER]).T) for b in (beat, other)
    )
    power, products = others @ others.T, others @ own.T
    power.flat[:: len(power) + 1] += 0.005 * power.trace() + 1
    fitted = float(np.vdot(products, np.linalg.solve(power, products)))
    return float(np.sqrt(max(0.0, 1 - (fitted + 1) / (float(np.vdot(own, own)) + 1))))


def _completed(reference: Reference, beat: AverageBeat) -> Reference:
    """With the leads that were off when it was taken, once a quiet average has them."""
    found = reference.found
    lacking = beat.live & ~found.live
    if not (lacking.any() and is_quiet(beat.noise_uv / 2, beat.system)):
        return reference
    leads_uv: Floats = np.where(lacking, beat.leads_uv, found.leads_uv)
    electrodes = np.isin(found.leads, FRANK_ELECTRODES)
    if (shared := electrodes & beat.live & found.live).any():  # their common level is arbitrary
        common_uv = (found.leads_uv - beat.leads_uv)[:, shared].mean(axis=1, keepdims=True)
        leads_uv[:, lacking & electrodes] += common_uv
    whole = replace(found, leads_uv=frozen(leads_uv))
    return Reference(whole, reference.j_shift_ms, reference.learnt)
