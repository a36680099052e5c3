"""The ST change that episodes are judged by: what no innocent cause explains.

Each QRS that the patient has shown, in a posture or a beat shape, has a resting ST of its own. The
two together are an *anchor*, and the reference is the first. An average is compared with the anchor
whose QRS is nearest. When the QRS *steps* to where there is none, the ST change from before is
carried across, and a new anchor is set once the QRS is still again.
"""

from dataclasses import dataclass, replace
from functools import cache, lru_cache
from statistics import median
from typing import NamedTuple, Self

import numpy as np

from vcgcore.arrays import Floats, frozen
from vcgcore.events import causes, thresholds
from vcgcore.events.causes import at_most, fit_causes
from vcgcore.events.comparison import BeatComparison, BeatOutline
from vcgcore.events.observation import Observation
from vcgcore.leads.system import LeadSystem, dipole_vectors
from vcgcore.measures.st import Cause
from vcgcore.results import AverageBeat

_OF_THE_QRS = (Cause.TURN, Cause.NEW_SHAPE, Cause.J_POINT)  # these alone are without bound


@dataclass(frozen=True, eq=False)
class Anchor:
    """A beat, and the ST that each lead would have had in it without ischaemia."""

    beat: BeatOutline
    resting_uv: Floats

    @property
    def change_uv(self) -> Floats:
        return self.beat.st_uv - self.resting_uv

    def remeasured(self, j_samples: int, st_samples: int) -> Self:
        beat = self.beat.remeasured(j_samples, st_samples)
        return type(self)(beat, beat.st_uv - self.change_uv)


@dataclass(frozen=True, eq=False)
class StBaseline:
    """What is known of the patient's resting ST."""

    anchors: tuple[Anchor, ...]  # the reference's first, and then the newest
    still: tuple[Anchor, ...]  # the latest averages, for as long as their QRS has not moved
    drift_uv: Floats  # along the axes
    before_step: Anchor | None = None  # until the QRS has settled
    stepping_s: float = 0.0  # measured time since then
    jitter: tuple[float, ...] = ()  # the latest changes of the QRS from one average to the next

    @classmethod
    def starting(cls, reference: AverageBeat, change_uv: Floats | None = None) -> Self:
        """Start from a reference, which held no ST change unless one is given along the axes."""
        beat, zero_uv = BeatOutline.of(reference), np.zeros(reference.system.n_axes)
        held_uv = spread(reference.system) @ (zero_uv if change_uv is None else change_uv)
        anchor = Anchor(beat, beat.st_uv - held_uv)
        return cls((anchor,), (anchor,), zero_uv, before_step=anchor)

    def remeasured(self, j_samples: int, st_samples: int) -> Self:
        """Move the J point and the ST point of every beat, as the user has asked."""
        return replace(
            self,
            anchors=tuple(each.remeasured(j_samples, st_samples) for each in self.anchors),
            still=tuple(each.remeasured(j_samples, st_samples) for each in self.still),
            before_step=self.before_step and self.before_step.remeasured(j_samples, st_samples),
        )


class Step(NamedTuple):
    """A sudden change of the QRS that has then held."""

    comparison: BeatComparison
    st_jump_uv: float  # what it left unexplained
    jitter: float  # the usual change of the QRS from one average to the next


class StChange(NamedTuple):
    """One average's ST change, along the axes, with more and more of it explained."""

    raw_uv: Floats  # from the reference
    witnessed_uv: Floats  # less what the QRS explains
    levelled_uv: Floats  # and less a moved zero level
    left_uv: Floats  # and less every other cause
    in_leads_uv: Floats  # `levelled_uv` in each lead
    taken_uv: list[tuple[Cause, Floats]]

    def main_cause(self, of_the_qrs: bool = True) -> Cause:
        """The cause that has taken most, with or without those that the QRS witnesses."""
        taken_uv = [each for each in self.taken_uv if of_the_qrs or each[0] not in _OF_THE_QRS]
        return max(taken_uv, key=lambda each: each[1] @ each[1])[0] if taken_uv else Cause.NONE


@cache
def spread(system: LeadSystem) -> Floats:
    """(leads, axes): how a change along the axes shows in each lead, for one fixed dipole."""
    if not system.has_xyz:
        return frozen(np.eye(system.n_axes))
    vectors = dipole_vectors(system.leads)
    return frozen(vectors @ np.linalg.inv(system.xyz_weights @ vectors[: system.n_vector_leads]))


def follow(baseline: StBaseline, seen: Observation) -> tuple[StBaseline, StChange, Step | None]:
    """Take the next average. Give its ST change, and the step that it completes, if any."""
    beat = seen.beat
    baseline = _note_movement(_with_reference(baseline, seen), seen)
    anchor, comparison = _nearest(baseline.anchors, seen)
    is_new = seen.just_learnt or comparison.qrs_change > thresholds.NEW_QRS_SHARE
    origin, has_stepped = baseline.before_step, False
    if origin and not _has_leads(origin, seen):  # a lead is back, and may have missed a turn
        origin = anchor
    if origin and is_new:
        across = BeatComparison(origin.beat, beat, seen.axes)
        if has_stepped := across.qrs_change > thresholds.NEW_QRS_SHARE:
            anchor = _across_step(origin, across, seen)
            comparison = BeatComparison(beat, beat, seen.axes)

    change = _fit_all(baseline, anchor, comparison, seen)
    still = (*baseline.still, Anchor(beat, beat.st_uv - change.in_leads_uv))
    while _length_s(still[1:]) >= thresholds.SETTLED_S:
        still = still[1:]
    baseline = replace(baseline, still=still, drift_uv=_drift_uv(baseline, change, seen))
    if not seen.settings.normalise and not seen.new_shape:
        change = _unexcused(baseline, change, seen)
    is_settled = seen.just_learnt or _length_s(still) >= thresholds.SETTLED_S
    if not (is_settled and (is_new or origin)):
        return baseline, change, None

    settled, step = _pooled(still, beat), None
    if origin:
        jump_uv = float(seen.system.size(seen.axes @ (settled.change_uv - origin.change_uv)))
        across = BeatComparison(origin.beat, settled.beat, seen.axes)
        step = Step(across, jump_uv, median(baseline.jitter))
    anchors = _with_anchor(baseline, settled, has_stepped, seen) if is_new else baseline.anchors
    return replace(baseline, anchors=anchors, before_step=None), change, step


def _with_anchor(
    baseline: StBaseline, anchor: Anchor, has_stepped: bool, seen: Observation
) -> tuple[Anchor, ...]:
    """Add an anchor. A QRS that has changed slowly gets none while ST is off, as in ischaemia."""
    change_uv, (first, *others) = seen.axes @ anchor.change_uv, baseline.anchors
    if seen.system.size(change_uv - baseline.drift_uv) < thresholds.CALM_SHARE * seen.threshold_uv:
        # What a turn has done to single leads, beyond the vector, is then at rest too.
        anchor = Anchor(anchor.beat, anchor.beat.st_uv - spread(seen.system) @ change_uv)
    elif not (has_stepped or seen.just_learnt):
        return baseline.anchors
    return (first, anchor, *others)[: thresholds.MOST_ANCHORS]


def _has_leads(anchor: Anchor, seen: Observation) -> bool:
    return bool(anchor.beat.live.all()) or not seen.axes[:, ~anchor.beat.live].any()


def _with_reference(baseline: StBaseline, seen: Observation) -> StBaseline:
    """If no anchor has all the leads that are on, the reference has gained some: take it anew."""
    if any(_has_leads(anchor, seen) for anchor in baseline.anchors):
        return baseline
    beat = _outline(seen.reference)
    same = [each for each in baseline.anchors if each.beat.end_s == beat.end_s]
    held = same[0] if same else baseline.still[-1]
    anchor = Anchor(beat, beat.st_uv - held.beat.live * held.change_uv)
    others = (each for each in baseline.anchors if each is not held)
    return replace(baseline, anchors=(anchor, *others))


def _note_movement(baseline: StBaseline, seen: Observation) -> StBaseline:
    """Begin a step if the QRS has moved, or give one up that has gone on for too long."""
    still, beat = baseline.still, seen.beat
    first, last = still[0].beat, still[-1].beat
    jitter, moved = baseline.jitter or (0.0,), True
    if first.live.tobytes() == beat.live.tobytes():
        most = max(thresholds.STILL_SHARE, thresholds.STILL_OVER_JITTER * median(jitter))
        moved = BeatComparison(first, beat, seen.axes).qrs_change > most
        latest = BeatComparison(last, beat, seen.axes).qrs_change
        jitter = (*jitter, latest)[-thresholds.JITTER_COUNT :]
    origin, stepping_s = baseline.before_step, baseline.stepping_s + beat.end_s - beat.start_s
    if moved and origin is None and _length_s(still) >= thresholds.SETTLED_S:
        origin, stepping_s = _pooled(still, first), 0.0
    elif moved and stepping_s > thresholds.LONGEST_STEP_S and not seen.new_shape:
        origin = None
    return StBaseline(
        baseline.anchors, () if moved else still, baseline.drift_uv, origin, stepping_s, jitter
    )


def _nearest(anchors: tuple[Anchor, ...], seen: Observation) -> tuple[Anchor, BeatComparison]:
    usable = (anchor for anchor in anchors if _has_leads(anchor, seen))
    pairs = ((anchor, BeatComparison(anchor.beat, seen.beat, seen.axes)) for anchor in usable)
    return min(pairs, key=lambda pair: pair[1].qrs_change_uv)


def _across_step(origin: Anchor, comparison: BeatComparison, seen: Observation) -> Anchor:
    """The anchor beyond a step. Only the jump of ST can be excused, never the change before it."""
    axes = seen.axes
    resting_uv, carried_uv = axes @ origin.resting_uv, axes @ origin.change_uv
    if comparison.keeps_conduction:
        carried_uv = comparison.axis_shift @ carried_uv
    excuses = [
        *causes.turn(comparison, resting_uv, seen.has_vector),
        *causes.moved_j_point(comparison),
        *causes.moved_zero_level(comparison),
        *causes.step(comparison, seen.has_vector),
    ]
    jump_uv = axes @ seen.beat.st_uv - resting_uv - carried_uv
    excused_uv = jump_uv - fit_causes(jump_uv, excuses).left_uv
    return Anchor(seen.beat, origin.resting_uv + spread(seen.system) @ excused_uv)


def _fit_all(
    baseline: StBaseline, anchor: Anchor, comparison: BeatComparison, seen: Observation
) -> StChange:
    system, axes, beat = seen.system, seen.axes, seen.beat
    leads_uv, resting_uv = beat.st_uv - anchor.resting_uv, axes @ anchor.resting_uv
    rise_bpm = beat.rate_bpm - 60 / seen.reference.rr_s
    excuses = [
        *causes.turn(comparison, resting_uv, seen.has_vector),
        *causes.moved_j_point(comparison),
        *causes.moved_zero_level(comparison),
        *causes.drift(seen.shown @ baseline.drift_uv),
        *causes.wide_qrs(anchor.beat, float(system.size(resting_uv))),
        *causes.heart_rate(rise_bpm, seen.rhythm.tachyarrhythmia, seen.threshold_uv),
    ]
    change_uv = axes @ leads_uv
    fit = fit_causes(change_uv, excuses)
    witnessed_uv = change_uv - sum(uv for cause, uv in fit.taken_uv if cause in _OF_THE_QRS)
    levelled_uv = witnessed_uv - sum(uv for cause, uv in fit.taken_uv if cause is Cause.ZERO_LEVEL)
    in_leads_uv = leads_uv - spread(system) @ (change_uv - levelled_uv)
    raw_uv = axes @ (beat.st_uv - _outline(seen.reference).st_uv)
    widening_ms = abs(beat.qrs_ms - seen.reference.qrs_ms)
    is_turned = not seen.new_shape and widening_ms < thresholds.WIDTH_CHANGE_MS
    by_anchor = Cause.TURN if is_turned else Cause.NEW_SHAPE, raw_uv - change_uv
    taken_uv = [by_anchor, *fit.taken_uv]
    return StChange(raw_uv, witnessed_uv, levelled_uv, fit.left_uv, in_leads_uv, taken_uv)


def _unexcused(baseline: StBaseline, change: StChange, seen: Observation) -> StChange:
    """With normalisation off: the raw change, and what the reference held when it was learnt."""
    reference = _outline(seen.reference)
    held = [each.change_uv for each in baseline.anchors if each.beat.end_s == reference.end_s]
    leads_uv = seen.beat.st_uv - reference.st_uv + sum(held[:1])
    change_uv = seen.axes @ leads_uv
    return StChange(change.raw_uv, change_uv, change_uv, change_uv, leads_uv, [])


@lru_cache(maxsize=8)
def _outline(reference: AverageBeat) -> BeatOutline:
    return BeatOutline.of(reference)


def _drift_uv(baseline: StBaseline, change: StChange, seen: Observation) -> Floats:
    """Follow the change slowly while it is under the threshold, and only so far."""
    system, drift_uv = seen.system, baseline.drift_uv
    if system.size(change.left_uv) >= seen.threshold_uv:
        return drift_uv
    minutes = (seen.beat.end_s - seen.beat.start_s) / 60
    lag_uv = change.levelled_uv - seen.shown @ drift_uv
    drift_uv = drift_uv + at_most(
        lag_uv, thresholds.DRIFT_SHARE_PER_MIN * minutes * seen.threshold_uv
    )
    return at_most(drift_uv, thresholds.MOST_DRIFT_SHARE * seen.threshold_uv)


def _pooled(still: tuple[Anchor, ...], beat: BeatOutline) -> Anchor:
    """Join the averages of a still QRS: one of their outlines, with the mean of their levels."""
    st_uv = np.mean([each.beat.st_uv for each in still], axis=0)
    resting_uv = np.mean([each.resting_uv for each in still], axis=0)
    diastole_uv = np.mean([each.beat.diastole_uv for each in still], axis=0)
    start_s, end_s = still[0].beat.start_s, still[-1].beat.end_s
    beat = replace(beat, start_s=start_s, end_s=end_s, st_uv=st_uv, diastole_uv=diastole_uv)
    return Anchor(beat, resting_uv)


def _length_s(anchors: tuple[Anchor, ...]) -> float:
    return sum(each.beat.end_s - each.beat.start_s for each in anchors) + 1e-6
