"""A change of body position: a step in the fitted rotation or scale that then holds."""

from collections import deque
from math import exp, hypot, log
from typing import NamedTuple

from vcgcore.results import Event, EventKind

# Either of these alone is a turn, and so is a mixture of the two.
TURN_DEG = 9.0
SIZE_CHANGE = 0.15
_HOLD_S = 20.0
_SETTLED_S = 30.0
_LONGEST_TURN_S = 40.0  # slower than this is drift


class Pose(NamedTuple):
    start_s: float
    end_s: float
    turn_deg: tuple[float, float, float]  # the rotation's axis times its angle
    scale: float


def _mean(poses: list[Pose]) -> list[float]:
    rows = [(*pose.turn_deg, log(pose.scale)) for pose in poses]
    return [sum(column) / len(rows) for column in zip(*rows, strict=True)]


def _step(before: list[float], after: list[float]) -> tuple[float, float, float]:
    """The turn in degrees, the change of size as a logarithm, and both against their limits."""
    *turn, growth = (a - b for a, b in zip(before, after, strict=True))
    return hypot(*turn), growth, hypot(hypot(*turn) / TURN_DEG, growth / SIZE_CHANGE)


class PostureDetector:
    def __init__(self) -> None:
        self._settled: deque[Pose] = deque()
        self._moving: list[Pose] = []

    def update(self, pose: Pose) -> list[Event]:
        if not self._settled:
            self._settled.append(pose)
            return []
        self._moving.append(pose)
        held = [p for p in self._moving if p.end_s > pose.end_s - _HOLD_S + 1e-6]
        before = _mean(list(self._settled))
        away = [_step(before, _mean([p]))[2] for p in self._moving]
        holds = sum(p.end_s - p.start_s for p in held) >= _HOLD_S - 1e-6
        if holds and min(away[-len(held) :]) >= 1:
            still_turning = _step(_mean(held[:1]), _mean(held[-1:]))[2] > 0.4
            if still_turning and len(self._moving) < 12:
                return []
            return [self._name_turn(before, held, away)]
        while away[0] < 1 and self._moving[0].end_s <= pose.end_s - _LONGEST_TURN_S:
            del away[0]
            self._settle(self._moving.pop(0))
        if away[0] >= 1 and away[-1] < 1:  # it did not hold
            self._moving = [pose]
        return []

    def _settle(self, pose: Pose) -> None:
        self._settled.append(pose)
        while self._settled[0].end_s < pose.end_s - _SETTLED_S:
            self._settled.popleft()

    def _name_turn(self, before: list[float], held: list[Pose], away: list[float]) -> Event:
        first = len(away) - len(held)
        while first and away[first - 1] > 0.5:
            first -= 1
        # Moving spoils the signal, so the turn may have begun in a gap before its first average.
        last_still = self._moving[first - 1] if first else self._settled[-1]
        start_s = max(last_still.end_s, self._moving[first].start_s - _LONGEST_TURN_S)
        turn_deg, growth, _ = _step(before, _mean(held))
        size_pct = 100 * (exp(growth) - 1)
        self._settled, self._moving = deque(held), []
        return Event(
            kind=EventKind.POSTURE,
            start_s=start_s,
            end_s=held[0].end_s,
            detected_s=held[-1].end_s,
            text=f"Change of body position: loop turned {turn_deg:.0f}°, size {size_pct:+z.0f} %",
            details={"turn_deg": turn_deg, "size_change_pct": size_pct},
        )
