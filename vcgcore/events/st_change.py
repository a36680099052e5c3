"""The ST change that episodes are judged by: what no innocent cause explains.

Each QRS that the patient has shown, in a posture or a beat shape, has a resting ST of its own. The
two together are an *anchor*, and the reference is the first. An average is compared with the anchor
whose QRS is nearest. When the QRS *steps* to where there is none, the ST change from before is
carried across, and a new anchor is set once the QRS is still again.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from vcgcore.arrays import Floats, frozen, median
from vcgcore.events import causes, thresholds
from vcgcore.events.causes import Excuse, at_most, fit_causes
from vcgcore.events.observation import Observation
from vcgcore.events.posture import Stillness
from vcgcore.leads.system import LeadSystem, dipole_vectors
from vcgcore.measures.comparison import BeatComparison, BeatOutline, outline_of_reference
from vcgcore.measures.st import Cause
from vcgcore.results import AverageBeat

_OF_THE_QRS = (Cause.TURN, Cause.NEW_SHAPE, Cause.J_POINT)  # the causes that the QRS witnesses


@dataclass(frozen=True, eq=False)
class Anchor:
    """A beat, and the ST that each lead would have had in it without ischaemia."""

    beat: BeatOutline
    resting_uv: Floats
    unsure_uv: Floats  # along the axes: the part of that which is not the best guess at a turn

    @property
    def change_uv(self) -> Floats:
        return (self.beat.st_uv - self.resting_uv) * self.beat.live

    def remeasured(self, j_samples: int, st_samples: int) -> Self:
        beat = self.beat.remeasured(j_samples, st_samples)
        return replace(self, beat=beat, resting_uv=beat.st_uv - self.change_uv)


@dataclass(frozen=True, eq=False)
class StBaseline:
    """What is known of the patient's resting ST."""

    anchors: tuple[Anchor, ...]  # the reference's first, and then the newest
    latest: tuple[Anchor, ...]  # the last averages, as they were judged
    before_step: tuple[Anchor, ...]  # the same, but they stay while a step is under way
    drift_uv: Floats  # along the axes
    stepping_s: float = 0.0  # the measured time for which one has been

    @classmethod
    def starting(cls, reference: AverageBeat, change_uv: Floats | None = None) -> Self:
        """Start from a reference, which held no ST change unless one is given along the axes."""
        beat, zero_uv = outline_of_reference(reference), np.zeros(reference.system.n_axes)
        held_uv = spread(reference.system) @ (zero_uv if change_uv is None else change_uv)
        first = (Anchor(beat, beat.st_uv - held_uv, zero_uv),)
        return cls(first, first, first, zero_uv)

    def remeasured(self, j_samples: int, st_samples: int) -> Self:
        """Move the J point and the ST point of every beat, as the user has asked."""
        anchors, latest, before_step = (
            tuple(anchor.remeasured(j_samples, st_samples) for anchor in each)
            for each in (self.anchors, self.latest, self.before_step)
        )
        return replace(self, anchors=anchors, latest=latest, before_step=before_step)


class StChange(NamedTuple):
    """One average's ST change, along the axes, with more and more of it explained."""

    raw_uv: Floats  # from the reference
    witnessed_uv: Floats  # less what the QRS explains
    levelled_uv: Floats  # and less a moved zero level
    left_uv: Floats  # and less every other cause
    leads_uv: Floats  # in each lead, from the anchor, with nothing explained
    taken_uv: list[tuple[Cause, Floats]]

    def in_leads_uv(self, vector_uv: Floats, seen: Observation) -> Floats:
        """One of these vectors in each lead, with what the leads show beyond any vector."""
        return self.leads_uv + spread(seen.system) @ (vector_uv - seen.axes @ self.leads_uv)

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


def follow(
    baseline: StBaseline, stillness: Stillness, seen: Observation
) -> tuple[StBaseline, StChange]:
    """Take the next average, which `stillness` has taken already, and give its ST change."""
    # Find the anchor: a known one, or one beyond a step. Then fit the causes from there.
    beat, baseline = seen.beat, _with_reference(baseline, seen)
    anchor, comparison = _nearest(baseline.anchors, seen)
    least_step = max(thresholds.NEW_QRS_SHARE, thresholds.NEW_OVER_JITTER * stillness.jitter)
    is_new = seen.just_learnt or comparison.qrs_change > least_step
    is_other_shape = seen.new_shape or seen.just_learnt
    moving_s = baseline.stepping_s + beat.length_s - stillness.length_s
    may_be_step = is_new and (is_other_shape or moving_s <= thresholds.LONGEST_STEP_S)
    crossed = _across_step(baseline.before_step, anchor, least_step, seen) if may_be_step else None
    if crossed:
        anchor, comparison = crossed, BeatComparison(beat, beat, seen.axes)
    change = _fit_all(baseline, anchor, comparison, seen)

    # Remember the average, and make an anchor of a new QRS that has settled.
    now = Anchor(beat, beat.st_uv - change.in_leads_uv(change.witnessed_uv, seen), anchor.unsure_uv)
    latest = (*baseline.latest, now)[-stillness.n_to_settle :]
    anchors, before_step = baseline.anchors, baseline.before_step
    if is_settled := seen.just_learnt or stillness.is_settled:
        before_step = latest[-len(stillness.beats) :]
        is_calm = seen.system.size(change.left_uv) < thresholds.CALM_SHARE * seen.threshold_uv
        # A QRS that changes slowly while ST is off, as in ischaemia, gets no anchor.
        if is_new and (is_calm or crossed or seen.just_learnt):
            new = _settled(before_step, bool(is_calm), seen)
            anchors = (anchors[0], new, *anchors[1:])[: thresholds.MOST_ANCHORS]
    elif not may_be_step:
        before_step = (*before_step, now)[-stillness.n_to_settle :]
    stepping_s = baseline.stepping_s + beat.length_s if is_new and not is_settled else 0.0
    drift_uv = _drift_uv(baseline, change, seen)
    baseline = StBaseline(anchors, latest, before_step, drift_uv, stepping_s)
    is_raw = not (seen.settings.normalise or seen.new_shape)
    return baseline, _unexcused(baseline, change, seen) if is_raw else change


def _with_reference(baseline: StBaseline, seen: Observation) -> StBaseline:
    """If no anchor has all the leads that are on, the reference has gained some: take it anew."""
    if any(seen.has_leads(anchor.beat) for anchor in baseline.anchors):
        return baseline
    beat = outline_of_reference(seen.reference)
    same = (each for each in baseline.anchors if each.beat.end_s == beat.end_s)
    old = next(same, baseline.latest[-1])
    anchor = Anchor(beat, beat.st_uv - old.change_uv, old.unsure_uv)
    return replace(baseline, anchors=(anchor, *(a for a in baseline.anchors if a is not old)))


def _nearest(anchors: tuple[Anchor, ...], seen: Observation) -> tuple[Anchor, BeatComparison]:
    """The anchor with the nearest QRS. Of several that are about as near, the one nearest in ST."""
    usable = (anchor for anchor in anchors if seen.has_leads(anchor.beat))
    pairs = [(anchor, BeatComparison(anchor.beat, seen.beat, seen.axes)) for anchor in usable]
    near_uv = thresholds.AS_NEAR * min(comparison.qrs_change_uv for _, comparison in pairs)
    near = [pair for pair in pairs if pair[1].qrs_change_uv <= near_uv]
    if len(near) == 1:
        return near[0]
    st_uv, size = seen.beat.st_uv, seen.system.size
    return min(near, key=lambda pair: float(size(seen.axes @ (st_uv - pair[0].resting_uv))))


def _across_step(
    before: tuple[Anchor, ...], nearest: Anchor, least_step: float, seen: Observation
) -> Anchor | None:
    """The anchor beyond a step, or None if the QRS has changed by degrees.

    Only the jump of ST can be excused, and never the change that was there before it.
    """
    axes = seen.axes
    # A lead that is back may have missed a turn, which then shows against an anchor.
    origin = before[0] if seen.has_leads(before[0].beat) else nearest
    step = BeatComparison(origin.beat, seen.beat, axes)
    if step.qrs_change <= least_step:
        return None
    resting_uv = axes @ origin.resting_uv
    carried_uv = axes @ median(np.array([each.change_uv for each in before]), axis=0)
    if causes.keeps_conduction(step):
        carried_uv = step.axis_shift @ carried_uv
    jump_uv = axes @ seen.beat.st_uv - resting_uv - carried_uv
    turn = causes.turn(step, resting_uv, seen)
    excuses = [
        *causes.moved_zero_level(origin.beat, seen),
        *turn,
        *causes.moved_j_point(origin.beat, seen),
        *causes.activation(step, seen),
        *causes.changed_qrs(step, jump_uv, seen, is_step=True),
    ]
    _, taken_uv = fit_causes(jump_uv, excuses)
    excused_uv = sum((uv for cause, uv in taken_uv if cause in _OF_THE_QRS), 0 * jump_uv)
    turned_uv = sum(uv for _, uv, _ in turn[:1] if uv is not None)
    unsure_uv = origin.unsure_uv + excused_uv - turned_uv
    if seen.new_shape or seen.just_learnt:  # ischaemia behind a block may oppose its resting ST
        unsure_uv = 0 * unsure_uv
    return Anchor(seen.beat, origin.resting_uv + spread(seen.system) @ excused_uv, unsure_uv)


def _fit_all(
    baseline: StBaseline, anchor: Anchor, comparison: BeatComparison, seen: Observation
) -> StChange:
    axes, beat = seen.axes, seen.beat
    reference = outline_of_reference(seen.reference)
    leads_uv, resting_uv = beat.st_uv - anchor.resting_uv, axes @ anchor.resting_uv
    change_uv, raw_uv = axes @ leads_uv, axes @ (beat.st_uv - reference.st_uv)
    excuses = [
        *causes.moved_zero_level(baseline.anchors[0].beat, seen),
        Excuse(Cause.TURN, -seen.shown @ anchor.unsure_uv),
        *causes.moved_j_point(anchor.beat, seen),
        *causes.drift(baseline.drift_uv, seen),
        *causes.large_resting_st(anchor.beat.qrs_ms, resting_uv, seen),
        *causes.heart_rate(seen),
    ]
    if comparison.qrs_change > thresholds.STILL_SHARE:
        excuses += causes.turn(comparison, resting_uv, seen)
        excuses += causes.changed_qrs(comparison, change_uv, seen, is_step=False)
    left_uv, taken_uv = fit_causes(change_uv, excuses)
    witnessed_uv = change_uv - sum(uv for cause, uv in taken_uv if cause in _OF_THE_QRS)
    levelled_uv = witnessed_uv - sum(uv for cause, uv in taken_uv if cause is Cause.ZERO_LEVEL)
    is_as_wide = abs(beat.qrs_ms - reference.qrs_ms) < thresholds.WIDTH_CHANGE_MS
    by_anchor = Cause.TURN if is_as_wide and not seen.new_shape else Cause.NEW_SHAPE
    taken_uv.append((by_anchor, raw_uv - change_uv))
    return StChange(raw_uv, witnessed_uv, levelled_uv, left_uv, leads_uv, taken_uv)


def _unexcused(baseline: StBaseline, change: StChange, seen: Observation) -> StChange:
    """With normalisation off: the raw change, and what the reference held when it was learnt."""
    reference = outline_of_reference(seen.reference)
    held = [each.change_uv for each in baseline.anchors if each.beat.end_s == reference.end_s]
    leads_uv = seen.beat.st_uv - reference.st_uv + sum(held[:1])
    change_uv = seen.axes @ leads_uv
    return StChange(change.raw_uv, change_uv, change_uv, change_uv, leads_uv, [])


def _drift_uv(baseline: StBaseline, change: StChange, seen: Observation) -> Floats:
    """Follow the change slowly while it is under the threshold, and only so far."""
    drift_uv, threshold_uv = baseline.drift_uv, seen.threshold_uv
    if seen.system.has_xyz and seen.system.size(change.left_uv) < threshold_uv:
        most_uv = thresholds.DRIFT_SHARE_PER_MIN * threshold_uv * seen.beat.length_s / 60
        drift_uv = drift_uv + at_most(change.levelled_uv - seen.shown @ drift_uv, most_uv)
    return at_most(drift_uv, thresholds.MOST_DRIFT_SHARE * threshold_uv)


def _settled(still: tuple[Anchor, ...], is_calm: bool, seen: Observation) -> Anchor:
    """Make an anchor of the averages of a still QRS, whose mean has less noise than any one."""
    last = still[-1]
    st_uv = np.mean([each.beat.st_uv for each in still], axis=0)
    change_uv, unsure_uv = np.mean([each.change_uv for each in still], axis=0), last.unsure_uv
    if is_calm:  # what a turn has done to single leads, beyond the vector, is then at rest too
        change_uv = spread(seen.system) @ (seen.axes @ change_uv)
        unsure_uv = at_most(unsure_uv, thresholds.UNSURE_SHARE * seen.threshold_uv)
    return Anchor(replace(last.beat, st_uv=st_uv), st_uv - change_uv, unsure_uv)
