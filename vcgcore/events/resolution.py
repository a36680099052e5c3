"""ST resolution and re-elevation in a patient whose reference was taken during the infarct."""

from collections import deque
from dataclasses import dataclass
from statistics import median

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.results import Event, EventKind

MILESTONES_PCT = (50, 70)
_STEADY_S = 50.0  # the peak and the lowest level are medians over this long, so noise sets neither


@dataclass
class Course:
    """All numbers, so that it can be carried over a restart."""

    peak_uv: float
    lowest_x_uv: float
    lowest_y_uv: float
    lowest_z_uv: float
    marked_pct: float = 0.0


class ResolutionTracker:
    def __init__(self, reference_st_uv: Floats, course: Course | None = None) -> None:
        size_uv = float(np.linalg.norm(reference_st_uv))
        self._injury = reference_st_uv / max(size_uv, 1e-9)
        self.course = course or Course(size_uv, *reference_st_uv.tolist())
        self._recent: deque[tuple[float, list[float]]] = deque()

    def update(
        self, span_s: tuple[float, float], st_uv: Floats
    ) -> tuple[float, float, Floats, list[Event]]:
        """Resolution in percent, the rise from the lowest level, its vector, and milestones."""
        course = self.course
        steady = self._steady(span_s, st_uv)
        events = []
        if steady is not None:
            course.peak_uv = max(course.peak_uv, float(np.linalg.norm(steady)))
            if self._is_lower(steady):
                course.lowest_x_uv, course.lowest_y_uv, course.lowest_z_uv = steady.tolist()
            events = self._milestones(self._resolution_pct(steady), span_s[1])
        lowest = self._lowest
        change = st_uv - lowest
        growth_uv = float(np.linalg.norm(st_uv) - np.linalg.norm(lowest))
        # Back towards the injury, or growing in any direction, as from a new artery.
        rise_uv = max(float(change @ self._injury), growth_uv, 0.0)
        return self._resolution_pct(st_uv), rise_uv, change, events

    def shift(self, by_uv: Floats) -> None:
        """The reference's ST has been measured anew, and what is remembered must move with it."""
        course = self.course
        course.lowest_x_uv, course.lowest_y_uv, course.lowest_z_uv = (self._lowest + by_uv).tolist()
        course.peak_uv += float(by_uv @ self._injury)
        self._recent.clear()

    @property
    def _lowest(self) -> Floats:
        return np.array([self.course.lowest_x_uv, self.course.lowest_y_uv, self.course.lowest_z_uv])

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
        return max(0.0, 100 * (1 - float(np.linalg.norm(st_uv)) / max(self.course.peak_uv, 1e-9)))

    def _milestones(self, resolution_pct: float, now_s: float) -> list[Event]:
        passed = [pct for pct in MILESTONES_PCT if self.course.marked_pct < pct <= resolution_pct]
        if not passed:
            return []
        # One at a time: two events of a kind cannot share an onset.
        self.course.marked_pct = passed[0]
        onset_s = (self._recent[0][0] + now_s) / 2
        return [
            Event(
                kind=EventKind.ST_RESOLUTION,
                start_s=onset_s,
                end_s=onset_s,
                detected_s=now_s,
                text=f"ST resolved by {passed[0]} % from its peak of {self.course.peak_uv:.0f} µV",
                details={"resolution_pct": passed[0], "peak_uv": self.course.peak_uv},
            )
        ]
