"""Signal loss and leads off, to the sample."""

from collections import deque
from dataclasses import replace

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.leads.system import LeadSystem
from vcgcore.results import Event, EventKind


class SignalFaults:
    """Watches which leads are missing. A fault shorter than `SHORTEST_S` only costs its beats."""

    SHORTEST_S = 0.5

    def __init__(self, system: LeadSystem, rate_hz: float, start_s: float) -> None:
        self._leads, self._rate_hz, self._start_s = system.leads, rate_hz, start_s
        self._vector_leads = system.leads[: system.n_vector_leads]
        self._n_samples = 0
        self._missing: tuple[str, ...] = ()
        self._since = 0
        self._reasons: deque[tuple[float, str]] = deque(maxlen=64)
        self._open: Event | None = None
        self._open_missing: tuple[str, ...] = ()
        self._past: deque[tuple[Event, tuple[str, ...]]] = deque()  # each with its missing leads

    def at(self, time_s: float) -> tuple[bool, tuple[str, ...]]:
        """Whether the signal was known to be lost then, and otherwise which leads were off."""
        for fault, missing in (*self._past, (self._open, self._open_missing)):
            if (
                fault
                and fault.detected_s <= time_s
                and (fault.end_s is None or time_s < fault.end_s)
            ):
                return (True, ()) if fault.kind is EventKind.SIGNAL_LOSS else (False, missing)
        return False, ()

    def forget_before(self, time_s: float) -> None:
        while self._past and (self._past[0][0].end_s or 0) < time_s:
            self._past.popleft()

    def explain(self, start_s: float, reason: str) -> None:
        """Give the reason for a gap that is about to be pushed."""
        self._reasons.append((start_s, reason))

    def during(self, start_s: float, end_s: float) -> str:
        """The fault that took most of a stretch."""
        faults = [*(fault for fault, _ in self._past), *([self._open] if self._open else [])]
        overlaps = [
            (min(end_s, fault.end_s or end_s) - max(start_s, fault.start_s), fault.text)
            for fault in faults
        ]
        overlap_s, text = max(overlaps, default=(0.0, ""))
        return text if overlap_s > 0 else ""

    def push(self, signal_uv: Floats) -> list[Event]:
        missing = np.isnan(signal_uv)
        first, self._n_samples = self._n_samples, self._n_samples + missing.shape[1]
        if not missing.size or not (self._missing or missing.any()):
            return []
        events = []
        changes = np.flatnonzero((missing[:, 1:] != missing[:, :-1]).any(axis=0)) + 1
        for column in (0, *changes.tolist()):
            names = tuple(np.array(self._leads)[missing[:, column]].tolist())
            if names != self._missing:
                events += self._open_if_due(first + column)
                if not set(names) >= set(self._open_missing):  # a brief loss of more ends nothing
                    events += self.close(self._time(first + column))
                self._missing, self._since = names, first + column
        return events + self._open_if_due(self._n_samples)

    def close(self, end_s: float) -> list[Event]:
        if self._open is None:
            return []
        ended, self._open = replace(self._open, end_s=end_s), None
        self._past.append((ended, self._open_missing))
        return [ended]

    def _time(self, sample: int) -> float:
        return self._start_s + sample / self._rate_hz

    def _open_if_due(self, now: int) -> list[Event]:
        is_told = not self._missing or (self._open and self._missing == self._open_missing)
        if is_told or now - self._since < self.SHORTEST_S * self._rate_hz:
            return []
        start_s = self._time(self._since)
        ended = self.close(start_s + self.SHORTEST_S)
        self._open_missing = self._missing
        if self._missing == self._leads:
            kind = EventKind.SIGNAL_LOSS
            reasons = [text for at_s, text in self._reasons if abs(at_s - start_s) < 0.2]
            text = f"No signal: {reasons[0] if reasons else 'every lead is off or flat'}"
        else:
            named = [name for name in self._missing if name in self._vector_leads] or self._missing
            kind, text = EventKind.LEAD_OFF, f"Lead off or flat: {', '.join(named)}"
        self._open = Event(
            kind=kind, start_s=start_s, end_s=None, detected_s=start_s + self.SHORTEST_S, text=text
        )
        return [*ended, self._open]
