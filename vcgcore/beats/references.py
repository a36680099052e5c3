"""The patient's reference, and one more for each other beat shape that has lasted.

The memory of shapes tells which shape an average has. Each shape is tied to a reference here.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats, frozen
from vcgcore.beats.averaging import noise_limit_uv
from vcgcore.beats.boundaries import samples
from vcgcore.beats.marking import with_j_moved
from vcgcore.beats.pooling import Pool, add_to_its_pool
from vcgcore.beats.tracking import QrsTracker, in_axes
from vcgcore.leads.names import FRANK_ELECTRODES
from vcgcore.results import BEAT_CENTRE, AverageBeat
from vcgcore.settings import Settings

# Shares of the QRS's slopes that remain after rotating and scaling; chosen on MIT-BIH and PTB.
_NEW_SHAPE = 0.4  # over this, a QRS is of another shape
_SAME_SHAPE = 0.2  # under this, no other reference is tried
_LOYALTY = 0.75  # the present reference is kept unless another fits this much better
_QUIET_SHARE = 0.34  # of the noise limit: for X, Y, Z, a quarter of the usual threshold
_PATIENCE_S = 60.0  # noisier averages are pooled for this long
_LEARNT_AFTER_S, _LEARNT_FROM_BEATS = 20.0, 8  # a briefer shape is a run of ectopic beats
_MOST_REFERENCES, _MOST_SHAPES = 6, 16  # they bound the work and the stored state
_LATER = slice(BEAT_CENTRE - samples(100), BEAT_CENTRE + samples(130), 2)
_EARLIER = slice(_LATER.start - samples(20), _LATER.stop - samples(20), 2)

# Marks the waves of an average: on a reference's time base, or else afresh.
Marker = Callable[[QrsTracker | None], AverageBeat]


@dataclass(frozen=True, eq=False)
class Reference:
    """An average that later ones are compared with."""

    found: AverageBeat  # with its J point as detected
    j_shift_ms: float = 0.0  # the user's correction of that
    learnt: bool = False  # for another shape, beside the patient's own reference

    @cached_property
    def beat(self) -> AverageBeat:
        return with_j_moved(self.found, self.j_shift_ms)

    @cached_property
    def tracker(self) -> QrsTracker:
        return QrsTracker(self.found)


@dataclass(frozen=True, eq=False)
class References:
    """The references in force, and the averages that are being gathered for the next one."""

    known: tuple[Reference, ...] = ()  # the present one first
    ties: tuple[tuple[int, float], ...] = ()  # a shape's number, and its reference's `start_s`
    wanted: bool = True  # the patient's own reference is being sought; any old ones still hold
    candidates: tuple[AverageBeat, ...] = ()
    unmatched_s: float = 0.0  # recent time in shapes that match no reference

    @property
    def present(self) -> Reference | None:
        return self.known[0] if self.known else None


class Match(Enum):
    """How an average relates to the references."""

    KNOWN = auto()  # it has the shape of the present one, or there is none yet
    NEW_SHAPE = auto()  # it has the shape of none
    LEARNT = auto()  # it has become the reference for its shape
    FIRST = auto()  # it has become the patient's reference, in place of all others


class Placed(NamedTuple):
    """An average, marked on the time base of the reference that it is to be compared with."""

    beat: AverageBeat
    match: Match


def seeking_anew(references: References) -> References:
    """Start the search for a new reference. The old ones hold until it is found."""
    return replace(references, wanted=True, candidates=())


def measured_as(references: References, settings: Settings, j_shift_ms: float) -> References:
    """Measure every reference as the settings ask, so that both ends of a comparison agree."""
    point_ms, transform, old = settings.st_point_ms, settings.transform, references.present
    wanted = point_ms, transform, j_shift_ms
    if old is None or (old.found.st_point_ms, old.found.transform, old.j_shift_ms) == wanted:
        return references
    known = tuple(
        Reference(replace(r.found, st_point_ms=point_ms, transform=transform), j_shift_ms, r.learnt)
        for r in references.known
    )
    return replace(references, known=known)


def place(
    references: References,
    mark: Marker,
    shape: int,
    settings: Settings,
    j_shift_ms: float,
    may_learn: Callable[[AverageBeat, AverageBeat], bool],
) -> tuple[References, Placed]:
    """Find the reference of an average, which becomes the present one, or else make it one.

    `may_learn` takes a beat of a new shape and the present reference.
    """
    if references.wanted:
        references, found = _offer(references, beat := mark(None), settings, 0)
        if found:
            first = Reference(found, j_shift_ms)
            ties = ((shape, found.start_s),)
            return References((first,), ties, wanted=False), Placed(first.beat, Match.FIRST)
        if not references.known:
            return references, Placed(with_j_moved(beat, j_shift_ms), Match.KNOWN)

    beat, reference = _best_match(references, mark, shape)
    length_s = beat.end_s - beat.start_s
    if reference:
        # Two shapes may take turns, so a known one only wears the other's time down.
        unmatched_s = max(references.unmatched_s - length_s / 4, 0.0)
        references = _presenting(references, _completed(reference, beat), shape, unmatched_s)
        return references, Placed(with_j_moved(beat, j_shift_ms), Match.KNOWN)

    references = replace(references, unmatched_s=references.unmatched_s + length_s)
    has_lasted = references.unmatched_s > _LEARNT_AFTER_S and not references.wanted
    if has_lasted and may_learn(own := mark(None), references.known[0].beat):
        references, found = _offer(references, own, settings, _LEARNT_FROM_BEATS)
        if found:
            learnt = Reference(found, j_shift_ms, learnt=True)
            return _presenting(references, learnt, shape, 0.0), Placed(learnt.beat, Match.LEARNT)
    return references, Placed(with_j_moved(beat, j_shift_ms), Match.NEW_SHAPE)


def _best_match(
    references: References, mark: Marker, shape: int
) -> tuple[AverageBeat, Reference | None]:
    """The likest reference. A shape that changes by degrees, as in ischaemia, keeps its own."""
    tied_s = dict(references.ties).get(shape)
    beats, matches = [], []
    for reference in references.known:
        beats.append(beat := mark(reference.tracker))
        unlikeness = _unlikeness(beat, reference.found)
        if unlikeness < _NEW_SHAPE or reference.found.start_s == tied_s:
            loyalty = _LOYALTY if reference is references.present else 1.0
            matches.append((loyalty * unlikeness, beat, reference))
        if unlikeness < _SAME_SHAPE:
            break
    return min(matches, key=lambda match: match[0])[1:] if matches else (beats[0], None)


def _presenting(
    references: References, reference: Reference, shape: int, unmatched_s: float
) -> References:
    """Make a reference the present one, and forget the learnt one that was seen longest ago."""
    start_s = reference.found.start_s
    known = [reference, *(each for each in references.known if each.found.start_s != start_s)]
    if len(known) > _MOST_REFERENCES:
        known.remove(next(each for each in reversed(known) if each.learnt))
    ties = ((shape, start_s), *(tie for tie in references.ties if tie[0] != shape))
    return References(
        tuple(known), ties[:_MOST_SHAPES], references.wanted, references.candidates, unmatched_s
    )


def _offer(
    references: References, beat: AverageBeat, settings: Settings, fewest_beats: int
) -> tuple[References, AverageBeat | None]:
    """Add a candidate, and give the reference once there is one.

    A reference's error enters every later ST change, so noisy averages are pooled. Waiting for one
    that looks quiet would only pick a lucky one.
    """
    earlier = references.candidates
    is_fresh = earlier and beat.start_s - earlier[-1].end_s < _PATIENCE_S
    candidates = (*earlier, beat) if is_fresh else (beat,)
    pools: list[Pool] = []
    for candidate in candidates:
        pool = add_to_its_pool(pools, candidate)
    is_quiet = pool.noise_uv <= _QUIET_SHARE * noise_limit_uv(beat.system)
    has_waited = beat.end_s - candidates[0].start_s >= _PATIENCE_S
    if has_waited or (is_quiet and pool.n_beats >= fewest_beats):
        found = pool.average((beat.start_s, beat.end_s), settings)
        return replace(references, candidates=()), found
    return replace(references, candidates=candidates), None


def _unlikeness(beat: AverageBeat, other: AverageBeat) -> float:
    """The share of a QRS's slopes that differs from the other's, even when rotated and scaled."""
    axes = beat.system.axes(beat.live & other.live)
    own, others = (
        in_axes(axes, (b.leads_uv[_LATER] - b.leads_uv[_EARLIER]).T) for b in (beat, other)
    )
    power, products = others @ others.T, others @ own.T
    power.flat[:: len(power) + 1] += 0.005 * power.trace() + 1
    fitted = float(np.vdot(products, np.linalg.solve(power, products)))
    return float(np.sqrt(max(0.0, 1 - (fitted + 1) / (float(np.vdot(own, own)) + 1))))


def _completed(reference: Reference, beat: AverageBeat) -> Reference:
    """Add the leads that were off when a reference was taken, once a quiet average has them."""
    found = reference.found
    lacking = beat.live & ~found.live
    if not lacking.any() or beat.noise_uv > 2 * _QUIET_SHARE * noise_limit_uv(beat.system):
        return reference
    leads_uv: Floats = np.where(lacking, beat.leads_uv, found.leads_uv)
    electrodes = np.isin(found.leads, FRANK_ELECTRODES)
    if (shared := electrodes & beat.live & found.live).any():  # their common level is arbitrary
        common_uv = (found.leads_uv - beat.leads_uv)[:, shared].mean(axis=1, keepdims=True)
        leads_uv[:, lacking & electrodes] += common_uv
    return replace(reference, found=replace(found, leads_uv=frozen(leads_uv)))
