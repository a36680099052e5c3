"""Keeps the event of a finding that lasts."""

from dataclasses import replace

from vcgcore.results import Event, EventKind


class Episode:
    """At most one open event of a kind. Every version of it is added to `changes`."""

    def __init__(self, kind: EventKind, changes: list[Event]) -> None:
        self.kind, self._changes = kind, changes
        self.event: Event | None = None
        self.last_sign_s = 0.0  # when the finding was last seen
        self._ended_s = 0.0

    def begin(self, start_s: float, now_s: float, text: str, **details: float) -> None:
        """Open the event, no earlier than the one before it ended."""
        self.event = Event(
            kind=self.kind,
            start_s=max(start_s, self._ended_s),
            end_s=None,
            detected_s=now_s,
            text=text,
            details=details,
        )
        self.last_sign_s = now_s
        self._changes.append(self.event)

    def note(self, start_s: float, now_s: float, text: str, **details: float) -> None:
        """Record a sign of the finding, which opens the event unless it is open."""
        if not self.event:
            self.begin(start_s, now_s, text, **details)
        self.last_sign_s = now_s

    def report(
        self, start_s: float, end_s: float, now_s: float, text: str, **details: float
    ) -> None:
        """Give an event that is already over."""
        self.begin(start_s, now_s, text, **details)
        self._changes.pop()
        self.end(end_s)

    def sustain(self, after_s: float, now_s: float) -> None:
        """Give a brief event again as a sustained one, once it has lasted `after_s`."""
        event = self.event
        if event and "brief" in event.details and now_s - event.start_s >= after_s:
            details = {key: value for key, value in event.details.items() if key != "brief"}
            self.event = replace(event, details=details | {"sustained_s": now_s})
            self._changes.append(self.event)

    def expire(self, after_s: float, now_s: float) -> None:
        """End the event at its last sign, once that is `after_s` old."""
        if self.event and now_s - self.last_sign_s > after_s:
            self.end(self.last_sign_s)

    def end(self, end_s: float, text: str = "", **details: float) -> None:
        """End the event if it is open, with its last words and further details."""
        if event := self.event:
            self.event, self._ended_s = None, max(end_s, event.start_s)
            ended = replace(event, end_s=self._ended_s, text=text or event.text)
            self._changes.append(replace(ended, details={**event.details, **details}))
