"""An event for a condition that must last before it counts."""

from dataclasses import replace

from vcgcore.results import Event, EventKind


class LastingCondition:
    """Opens after `onset_s` of the condition and closes after `release_s` without it."""

    def __init__(self, kind: EventKind, onset_s: float, release_s: float) -> None:
        self._kind, self._onset_s, self._release_s = kind, onset_s, release_s
        self._first_s: float | None = None
        self._last_s = self._present_s = self._absent_s = 0.0
        self.event: Event | None = None

    def update(self, span_s: tuple[float, float], text: str) -> list[Event]:
        """`text` describes the condition, and is empty when it is absent."""
        start_s, end_s = span_s
        if not text:
            self._absent_s += end_s - start_s
            if self.event is None or self._absent_s >= self._release_s - 1e-6:
                return self.close(self._last_s)
            return []
        self._first_s = start_s if self._first_s is None else self._first_s
        self._last_s, self._absent_s = end_s, 0.0
        self._present_s += end_s - start_s
        if self.event or self._present_s < self._onset_s - 1e-6:
            return []
        self.event = Event(
            kind=self._kind, start_s=self._first_s, end_s=None, detected_s=end_s, text=text
        )
        return [self.event]

    def close(self, end_s: float) -> list[Event]:
        event, self.event, self._first_s, self._present_s = self.event, None, None, 0.0
        return [replace(event, end_s=end_s)] if event else []
