"""Ischaemic episodes: a sustained ST change, with hysteresis."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import hypot

from vcgcore.results import Event, EventKind
from vcgcore.settings import Settings

Vector = Sequence[float]

RELEASE_SHARE = 0.7  # of the threshold: an episode ends below this...
RELEASE_S = 30.0  # ...once it has stayed there this long
_ABOVE_SHARE = 0.6  # of the time since the onset must have been above the threshold
_BLIND_S = 120.0  # a rise that has not yet alarmed is forgotten after so long a gap
_CALM_S = 300.0
_STEADY_S = 40.0
_DIRECTIONS = (("right", "left"), ("head", "feet"), ("front", "back"))


def direction_in_words(vector: Vector) -> str:
    """The axes that carry most of a vector, largest first."""
    parts = sorted(zip(vector, _DIRECTIONS, strict=True), key=lambda part: -abs(part[0]))
    names = [words[value > 0] for value, words in parts if abs(value) >= 0.4 * hypot(*vector)]
    return "towards the " + " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


@dataclass
class Rise:
    """A stretch of ST change. All numbers, so that it can be carried over a restart."""

    start_s: float
    release_uv: float
    high_until_s: float = 0.0
    seen_s: float = 0.0
    above_s: float = 0.0
    low_s: float = 0.0
    burden_uv_min: float = 0.0
    peak_uv: float = 0.0
    peak_s: float = 0.0
    x_uv: float = 0.0
    y_uv: float = 0.0
    z_uv: float = 0.0
    detected_s: float = 0.0  # zero until it has lasted long enough to be an episode


class EpisodeDetector:
    """An interval that cannot be measured neither starts an episode nor ends one."""

    def __init__(self, rise: Rise | None = None) -> None:
        self.rise = rise
        self._region = ""
        self._calm: deque[tuple[float, float]] = deque()
        self._recent: deque[tuple[float, Vector]] = deque()

    def update(
        self,
        span_s: tuple[float, float],
        size_uv: float,
        change_uv: Vector,
        settings: Settings,
        locate: Callable[[], str],
    ) -> list[Event]:
        """`locate` names the region of this interval's change. It is asked only at a peak."""
        start_s, end_s = span_s
        threshold = settings.ischaemia_threshold_uv
        rise = self.rise
        if rise and not rise.detected_s and start_s - rise.high_until_s > _BLIND_S:
            rise = self.rise = None
        if rise is None:
            if size_uv < threshold:
                self._calm.append((end_s, size_uv))
                while self._calm[0][0] < end_s - _CALM_S:
                    self._calm.popleft()
                return []
            rise = self.rise = Rise(start_s, self._release_uv(threshold))
            self._region = ""
            self._recent.clear()
        length_s = end_s - start_s
        steady_uv = min(size_uv, self._mean_change_uv(end_s, change_uv))
        if steady_uv < min(max(rise.release_uv, RELEASE_SHARE * threshold), threshold):
            rise.low_s += length_s
            over = rise.low_s >= RELEASE_S or not rise.detected_s
            return self.close(rise.high_until_s) if over else []

        rise.low_s, rise.high_until_s = 0.0, end_s
        rise.seen_s += length_s
        rise.above_s += length_s * (steady_uv >= threshold)
        rise.burden_uv_min += size_uv * length_s / 60
        if size_uv > rise.peak_uv:
            rise.peak_uv, rise.peak_s = size_uv, (start_s + end_s) / 2
            rise.x_uv, rise.y_uv, rise.z_uv = change_uv
            self._region = locate()
        if not rise.detected_s:
            needed_s = settings.ischaemia_duration_s - 1e-6
            if rise.above_s < _ABOVE_SHARE * min(rise.seen_s, needed_s) and rise.seen_s >= needed_s:
                self.rise = None  # it only hovers at the threshold
                return self.update(span_s, size_uv, change_uv, settings, locate)
            lasted = end_s - rise.start_s >= needed_s and rise.above_s >= _ABOVE_SHARE * needed_s
            if not (lasted and steady_uv >= threshold):
                return []
            rise.detected_s = end_s
        return [self._event(None)]

    def patient_turned(self) -> None:
        self._calm.clear()

    def _mean_change_uv(self, end_s: float, change_uv: Vector) -> float:
        """Noise has a size too, but no lasting direction, so it cancels in a mean of vectors."""
        self._recent.append((end_s, change_uv))
        while self._recent[0][0] <= end_s - _STEADY_S:
            self._recent.popleft()
        axes = zip(*(vector for _, vector in self._recent), strict=True)
        return hypot(*map(sum, axes)) / len(self._recent)

    def _release_uv(self, threshold_uv: float) -> float:
        """A posture may leave a level that normalising cannot remove: back to that will do."""
        levels = sorted(size_uv for _, size_uv in self._calm)
        return levels[len(levels) // 4] + 0.2 * threshold_uv if levels else 0.0

    def close(self, end_s: float, remark: str = "") -> list[Event]:
        events = [self._event(end_s, remark)] if self.rise and self.rise.detected_s else []
        self.rise = None
        return events

    def _event(self, end_s: float | None, remark: str = "") -> Event:
        rise = self.rise
        assert rise is not None
        direction = direction_in_words((rise.x_uv, rise.y_uv, rise.z_uv))
        kept = ("peak_uv", "peak_s", "burden_uv_min", "x_uv", "y_uv", "z_uv")
        details: dict[str, float | str] = {k: v for k, v in vars(rise).items() if k in kept}
        details["direction"] = direction
        if self._region:
            details["region"] = self._region
        return Event(
            kind=EventKind.ISCHAEMIA,
            start_s=rise.start_s,
            end_s=end_s,
            detected_s=rise.detected_s,
            text=f"Sustained ST change of up to {rise.peak_uv:.0f} µV, {direction}{remark}",
            details=details,
        )
