"""ST resolution and re-elevation in a patient whose reference was taken during the infarct."""

from collections import deque
from collections.abc import Mapping
from statistics import median
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.events.memory import as_numbers, recall
from vcgcore.results import Event, EventKind

MILESTONES_PCT = (50, 70)
_STEADY_S = 50.0  # the peak and the lowest level are medians over this long, so noise sets neither


class Progress(NamedTuple):
    resolution_pct: float
    rise_uv: float  # from the lowest level
    vector_uv: Floats  # of that rise
    milestones: list[Event]


class ResolutionTracker:
    """Vectors are along the lead system's axes."""

    def __init__(self, reference_st_uv: Floats, memory: Mapping[str, float]) -> None:
        size_uv = float(np.linalg.norm(reference_st_uv))
        self._reference_uv = reference_st_uv
        self._injury = reference_st_uv / max(size_uv, 1e-9)
        self._peak_uv = memory.get("course.peak_uv", size_uv)
        self._marked_pct = memory.get("course.marked_pct", 0.0)
        self._lowest = reference_st_uv
        if "course.peak_uv" in memory:
            self._lowest = recall(memory, "course.lowest_", len(reference_st_uv))
        self._recent: deque[tuple[float, list[float]]] = deque()

    @property
    def memory(self) -> dict[str, float]:
        numbers = {"course.peak_uv": self._peak_uv, "course.marked_pct": self._marked_pct}
        return numbers | as_numbers("course.lowest_", self._lowest)

    def update(self, span_s: tuple[float, float], change_uv: Floats, shown: Floats) -> Progress:
        """Take the change from the reference. What the live leads do not show stays as it was."""
        st_uv = self._lowest + shown @ (self._reference_uv - self._lowest) + change_uv
        steady = self._steady(span_s, st_uv)
        events = []
        if steady is not None:
            self._peak_uv = max(self._peak_uv, float(np.linalg.norm(steady)))
            if self._is_lower(steady):
                self._lowest = steady
            events = self._milestones(self._resolution_pct(steady), span_s[1])
        rise = st_uv - self._lowest
        growth_uv = float(np.linalg.norm(st_uv) - np.linalg.norm(self._lowest))
        # Back towards the injury, or growing in any direction, as from a new artery.
        rise_uv = max(float(rise @ self._injury), growth_uv, 0.0)
        return Progress(self._resolution_pct(st_uv), rise_uv, rise, events)

    def shift(self, by_uv: Floats) -> None:
        """The reference's ST has been measured anew, and what is remembered must move with it."""
        self._reference_uv, self._lowest = self._reference_uv + by_uv, self._lowest + by_uv
        self._peak_uv += float(by_uv @ self._injury)
        self._recent.clear()

    def _steady(self, span_s: tuple[float, float], st_uv: Floats) -> Floats | None:
        self._recent.append((span_s[0], st_uv.tolist()))
        while len(self._recent) > 1 and span_s[1] - self._recent[1][0] >= _STEADY_S:
            self._recent.popleft()
        if span_s[1] - self._recent[0][0] < _STEADY_S:
            return None
        return np.array(
            [median(axis) for axis in zip(*(st for _, st in self._recent), strict=True)]
        )

    def _is_lower(self, st_uv: Floats) -> bool:
        """Smaller; or further from the injury, on the way to a resting ST that points elsewhere."""
        lowest = self._lowest
        step = st_uv - lowest
        if np.linalg.norm(st_uv) < np.linalg.norm(lowest):
            return bool(step @ self._injury < 0)
        return bool(
            -(step @ self._injury) > 0.5 * np.linalg.norm(step) and st_uv @ self._injury > 0
        )

    def _resolution_pct(self, st_uv: Floats) -> float:
        return max(0.0, 100 * (1 - float(np.linalg.norm(st_uv)) / max(self._peak_uv, 1e-9)))

    def _milestones(self, resolution_pct: float, now_s: float) -> list[Event]:
        passed = [pct for pct in MILESTONES_PCT if self._marked_pct < pct <= resolution_pct]
        if not passed:
            return []
        # One at a time: two events of a kind cannot share an onset.
        self._marked_pct = passed[0]
        onset_s = (self._recent[0][0] + now_s) / 2
        return [
            Event(
                kind=EventKind.ST_RESOLUTION,
                start_s=onset_s,
                end_s=onset_s,
                detected_s=now_s,
                text=f"ST resolved by {passed[0]} % from its peak of {self._peak_uv:.0f} µV",
                details={"resolution_pct": passed[0], "peak_uv": self._peak_uv},
            )
        ]
