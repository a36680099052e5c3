"""An event for a condition that must last before it counts."""

from dataclasses import dataclass, replace

from vcgcore.results import Event, EventKind


@dataclass(frozen=True)
class LastingCondition:
    """It opens an event after the condition has held for a time, and ends it as long after."""

    first_s: float | None = None
    last_s: float = 0.0
    present_s: float = 0.0
    absent_s: float = 0.0
    event: Event | None = None

    def step(
        self, kind: EventKind, needed_s: float, span_s: tuple[float, float], text: str
    ) -> tuple["LastingCondition", list[Event]]:
        """Take the next interval. `text` describes the condition, and is empty if it is absent."""
        start_s, end_s = span_s
        length_s, needed_s = end_s - start_s, needed_s - 1e-6
        if not text:
            if self.event is None or self.absent_s + length_s >= needed_s:
                return ABSENT, self.ended(self.last_s)
            return replace(self, absent_s=self.absent_s + length_s), []
        first_s = start_s if self.first_s is None else self.first_s
        held = LastingCondition(first_s, end_s, self.present_s + length_s, 0.0, self.event)
        if held.event or held.present_s < needed_s:
            return held, []
        event = Event(kind=kind, start_s=first_s, end_s=None, detected_s=end_s, text=text)
        return replace(held, event=event), [event]

    def ended(self, end_s: float | None) -> list[Event]:
        """The open event with an end, if there is one."""
        return [replace(self.event, end_s=end_s)] if self.event else []


ABSENT = LastingCondition()
