"""Announces a QRS that conducts otherwise, once for each shape. ST is watched all the while."""

from dataclasses import dataclass
from typing import NamedTuple

from vcgcore.events import thresholds
from vcgcore.events.lasting import ABSENT, LastingCondition
from vcgcore.events.observation import Observation
from vcgcore.measures.comparison import BeatComparison, BeatOutline
from vcgcore.results import Event, EventKind

_BLOCK = "as in bundle branch block or pacing"


class ShapeKey(NamedTuple):
    """What a QRS is recognised by when it comes again."""

    number: int  # in the memory of shapes; 0 for beats that gave no average
    reference_s: float | None  # the start of its reference, if it has one
    qrs_ms: float

    def matches(self, other: "ShapeKey") -> bool:
        shares_reference = self.reference_s is not None and self.reference_s == other.reference_s
        is_as_wide = abs(self.qrs_ms - other.qrs_ms) < thresholds.WIDTH_CHANGE_MS
        return is_as_wide and (shares_reference or self.number == other.number)


@dataclass(frozen=True)
class Conduction:
    """The announcement under way with the shapes seen in it, and the shapes that are no news."""

    condition: LastingCondition = ABSENT
    announcing: tuple[ShapeKey, ...] = ()
    announced: tuple[ShapeKey, ...] = ()

    def step(self, first: BeatOutline, seen: Observation) -> tuple["Conduction", list[Event]]:
        """Take the next average. `first` is the patient's own reference."""
        beat, reference_s = seen.beat, None if seen.new_shape else seen.reference.start_s
        key = ShapeKey(seen.shape, reference_s, round(beat.qrs_ms, -1))
        return self._step((beat.start_s, beat.end_s), key, _describe(first, seen))

    def gap(
        self, span_s: tuple[float, float], other_shape: bool
    ) -> tuple["Conduction", list[Event]]:
        """Take an interval with no average; `other_shape` if its beats were clean but new."""
        if other_shape:
            return self._step(
                span_s, ShapeKey(0, None, 0.0), f"The beats have a new shape, {_BLOCK}"
            )
        # A failing lead changes the shape too, so a gap starts the count anew.
        return self if self.condition.event else Conduction(announced=self.announced), []

    def _step(
        self, span_s: tuple[float, float], key: ShapeKey, text: str
    ) -> tuple["Conduction", list[Event]]:
        text *= not any(map(key.matches, self.announced))
        event, kind = self.condition.event, EventKind.CONDUCTION_CHANGE
        condition, events = self.condition.step(kind, thresholds.CONDUCTION_S, span_s, text)
        if event and condition.event and span_s[1] - event.detected_s >= thresholds.ANNOUNCED_FOR_S:
            condition, events = ABSENT, condition.ended(span_s[1])
        keys = (key, *self.announcing) if text and key not in self.announcing else self.announcing
        if condition.first_s is not None:
            return Conduction(condition, keys, self.announced), events
        announced = (*keys, *self.announced) if event else self.announced
        return Conduction(announced=announced[: thresholds.MOST_ANNOUNCED]), events


def _describe(first: BeatOutline, seen: Observation) -> str:
    """Say how a beat conducts otherwise than the patient's reference; empty if it does not."""
    widening_ms = seen.beat.qrs_ms - first.qrs_ms
    is_wider = abs(widening_ms) >= thresholds.WIDTH_CHANGE_MS
    widths = f"{seen.beat.qrs_ms:.0f} ms, reference {first.qrs_ms:.0f} ms"
    # In a lead or two, a turn can change the shape as much as a block does.
    if (seen.new_shape or seen.reference.end_s != first.end_s) and (is_wider or seen.has_vector):
        return f"The QRS has a new shape ({widths}), {_BLOCK}"
    if is_wider:  # but a J point that merely wanders leaves the waveform as it was
        narrow, wide = (first, seen.beat) if widening_ms > 0 else (seen.beat, first)
        if BeatComparison(narrow, wide, seen.axes).reshaping >= thresholds.CONDUCTION_RESHAPING:
            return f"The QRS has {'widened' if widening_ms > 0 else 'narrowed'} ({widths})"
    return ""
