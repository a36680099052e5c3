"""Announces a QRS that conducts otherwise, once. ST is watched all the while."""

from vcgcore.events.lasting import LastingCondition
from vcgcore.results import AverageBeat, Event, EventKind

WIDTH_CHANGE_MS = 24.0
_LASTS_S = 30.0
_ANNOUNCED_FOR_S = 300.0
_BLOCK = "as in bundle branch block or pacing"


class ConductionWatch:
    def __init__(self, reference: AverageBeat) -> None:
        self._first = reference
        self._condition = LastingCondition(EventKind.CONDUCTION_CHANGE, _LASTS_S, _LASTS_S)
        self._familiar = {reference.start_s}  # the references of the shapes that are no news
        self._being_announced: set[float] = set()
        self._said_enough = False

    def update(
        self, beat: AverageBeat, reference: AverageBeat, *, stranger: bool, reshaped: bool
    ) -> list[Event]:
        """A `stranger` has no reference of its shape yet; a `reshaped` beat has left its own."""
        sudden = stranger or reference.start_s not in self._familiar
        before_ms = (self._first if sudden else reference).qrs_ms
        wider = abs(beat.qrs_ms - before_ms) >= WIDTH_CHANGE_MS
        widths = f"{beat.qrs_ms:.0f} ms, reference {before_ms:.0f} ms"
        text = ""
        # In a lead or two, a turn can change the shape as much as a block does.
        if sudden and (wider or beat.has_vector):
            text = f"The QRS has a new shape ({widths}), {_BLOCK}"
        elif reshaped and wider:
            text = f"The QRS has {'widened' if beat.qrs_ms > before_ms else 'narrowed'} ({widths})"
        if self._condition.event:
            self._being_announced.add(reference.start_s)
        else:
            self._familiar |= self._being_announced
        return self._update((beat.start_s, beat.end_s), text)

    def note_gap(self, span_s: tuple[float, float], other_shape: bool) -> list[Event]:
        """An interval with no average; `other_shape` if its beats were clean but unfamiliar."""
        if other_shape:
            return self._update(span_s, f"The beats have a new shape, {_BLOCK}")
        if self._condition.event is None:  # a failing lead changes the shape too
            self._condition.close(span_s[0])
        return []

    def close(self, end_s: float) -> list[Event]:
        return self._condition.close(end_s)

    def _update(self, span_s: tuple[float, float], text: str) -> list[Event]:
        self._said_enough &= bool(text)
        event = self._condition.event
        if event and span_s[1] - event.detected_s >= _ANNOUNCED_FOR_S:
            self._said_enough = True
            return self.close(span_s[1])
        return [] if self._said_enough else self._condition.update(span_s, text)
