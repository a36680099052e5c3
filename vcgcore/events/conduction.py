"""Announces a QRS that conducts otherwise, once for each shape. ST is watched all the while."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from vcgcore.events import thresholds
from vcgcore.events.comparison import BeatComparison, BeatOutline
from vcgcore.events.lasting import ABSENT, LastingCondition
from vcgcore.events.observation import Observation
from vcgcore.results import Event, EventKind

_BLOCK = "as in bundle branch block or pacing"


class ShapeKey(NamedTuple):
    """What a QRS is recognised by when it comes again."""

    number: int  # in the memory of shapes
    reference_s: float | None  # the start of its reference, if it has one
    qrs_ms: float

    def matches(self, other: "ShapeKey") -> bool:
        shares_reference = self.reference_s is not None and self.reference_s == other.reference_s
        is_as_wide = abs(self.qrs_ms - other.qrs_ms) < thresholds.WIDTH_CHANGE_MS
        return is_as_wide and (shares_reference or self.number == other.number)


@dataclass(frozen=True)
class Conduction:
    """The announcement under way, and the shapes that are no news."""

    condition: LastingCondition = ABSENT
    announced: tuple[ShapeKey, ...] = ()
    announcing: tuple[ShapeKey, ...] = ()  # those seen during the open event
    unaveraged_announced: bool = False  # beats of another shape that gave no average


def follow(
    state: Conduction, first: BeatOutline, seen: Observation
) -> tuple[Conduction, list[Event]]:
    """Take the next average. `first` is the patient's own reference."""
    beat = seen.beat
    key = ShapeKey(seen.shape, None if seen.new_shape else seen.reference.start_s, beat.qrs_ms)
    is_known = any(key.matches(each) for each in state.announced)
    text = "" if is_known else _describe(first, seen)
    if state.unaveraged_announced and text and not state.condition.event:
        # These are the beats that were announced before they could be averaged.
        text, state = "", replace(state, announced=(key, *state.announced))
    if (
        text
        and state.condition.event
        and not any(key.matches(k) and k[:2] == key[:2] for k in state.announcing)
    ):
        state = replace(state, announcing=(key, *state.announcing))
    elif text and not state.condition.event:
        state = replace(state, announcing=(key,))
    return _step(replace(state, unaveraged_announced=False), (beat.start_s, beat.end_s), text)


def follow_gap(
    state: Conduction, span_s: tuple[float, float], other_shape: bool
) -> tuple[Conduction, list[Event]]:
    """Take an interval with no average; `other_shape` if its beats were clean but unfamiliar."""
    if other_shape and not state.unaveraged_announced:
        state, events = _step(state, span_s, f"The beats have a new shape, {_BLOCK}")
        return replace(
            state, unaveraged_announced=bool(events) and not state.condition.event
        ), events
    if state.condition.event is None:  # a failing lead changes the shape too
        return replace(state, condition=ABSENT), []
    return state, []


def _describe(first: BeatOutline, seen: Observation) -> str:
    """Say how a beat conducts otherwise than the patient's reference; empty if it does not."""
    beat = seen.beat
    is_other_shape = seen.new_shape or seen.reference.end_s != first.end_s
    is_wider = abs(beat.qrs_ms - first.qrs_ms) >= thresholds.WIDTH_CHANGE_MS
    widths = f"{beat.qrs_ms:.0f} ms, reference {first.qrs_ms:.0f} ms"
    # In a lead or two, a turn can change the shape as much as a block does.
    if is_other_shape and (is_wider or seen.has_vector):
        return f"The QRS has a new shape ({widths}), {_BLOCK}"
    if is_wider:  # a J point that merely wanders leaves the waveform as it was
        comparison = BeatComparison(first, beat, seen.axes)
        if comparison.reshaping_uv >= thresholds.CONDUCTION_RESHAPING * comparison.qrs_size_uv:
            return (
                f"The QRS has {'widened' if beat.qrs_ms > first.qrs_ms else 'narrowed'} ({widths})"
            )
    return ""


def _step(
    state: Conduction, span_s: tuple[float, float], text: str
) -> tuple[Conduction, list[Event]]:
    event = state.condition.event
    if event and span_s[1] - event.detected_s >= thresholds.ANNOUNCED_FOR_S:
        condition, events = ABSENT, state.condition.ended(span_s[1])
    else:
        kind, needed_s = EventKind.CONDUCTION_CHANGE, thresholds.CONDUCTION_S
        condition, events = state.condition.step(kind, needed_s, span_s, text)
    if event and not condition.event:
        announced = (*state.announcing, *state.announced)[: thresholds.MOST_ANNOUNCED]
        return Conduction(announced=announced), events
    return replace(state, condition=condition), events
