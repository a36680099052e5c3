"""A change of body position: a step in the fitted rotation or scale that then holds."""

from collections import deque
from collections.abc import Sequence
from math import dist, exp, hypot, sqrt
from typing import NamedTuple

from vcgcore.results import Event, EventKind

# Either of these alone is a turn, and so is a mixture of the two.
TURN_DEG = 9.0
SIZE_CHANGE = 0.15
_HOLD_S = 20.0
_SETTLED_S = 30.0
_LONGEST_TURN_S = 40.0  # slower than this is drift
_LONGEST_WAIT_S = 90.0

# Injury bends the QRS, and the fit takes part of that for a turn. It gives itself away by moving
# the normalised ST, and by changing the shape much for so small a step.
_INJURY_ST_UV = 45.0
_PLAIN_TURN = 1.4  # steps
_BENDING_PCT_WITH_ST, _BENDING_PCT = 4.5, 11.0  # change of misfit per step


class Pose(NamedTuple):
    """One interval's fit, or the mean of several."""

    start_s: float
    end_s: float
    turn_deg: Sequence[float]  # the rotation's axis times its angle
    log_scale: float
    misfit_pct: float
    st_uv: Sequence[float]  # normalised


def _mean(poses: Sequence[Pose]) -> Pose:
    _, _, turns, scales, misfits, sts = zip(*poses, strict=True)
    count = len(poses)
    return Pose(
        poses[0].start_s,
        poses[-1].end_s,
        [sum(axis) / count for axis in zip(*turns, strict=True)],
        sum(scales) / count,
        sum(misfits) / count,
        [sum(axis) / count for axis in zip(*sts, strict=True)],
    )


def _step(before: Pose, after: Pose) -> float:
    """How far apart two poses are: 1 is the least that counts as a turn."""
    growth = before.log_scale - after.log_scale
    return hypot(dist(before.turn_deg, after.turn_deg) / TURN_DEG, growth / SIZE_CHANGE)


def _is_injury(before: Pose, after: Pose) -> bool:
    step = _step(before, after)
    if dist(before.st_uv, after.st_uv) < _INJURY_ST_UV:
        return abs(after.misfit_pct - before.misfit_pct) / step > _BENDING_PCT
    bending_pct = sqrt(abs(after.misfit_pct**2 - before.misfit_pct**2)) / step
    return step < _PLAIN_TURN or bending_pct > _BENDING_PCT_WITH_ST


class PostureDetector:
    def __init__(self) -> None:
        self._settled: deque[Pose] = deque()
        self._moving: list[Pose] = []

    def update(self, pose: Pose) -> list[Event]:
        if not self._settled:
            self._settled.append(pose)
            return []
        self._moving.append(pose)
        before = _mean(self._settled)
        away = [_step(before, each) for each in self._moving]
        held = self._last_poses(_HOLD_S)
        if held and min(away[-len(held) :]) >= 1:
            waited_s = pose.end_s - self._moving[0].start_s
            if _step(held[0], held[-1]) > 0.2 * max(away[-1], 2) and waited_s < _LONGEST_WAIT_S:
                return []  # still turning
            after = _mean(held)
            events = [] if _is_injury(before, after) else [self._name(before, after, away)]
            self._settled, self._moving = deque(held), []
            return events
        if max(away[-max(len(held), 1) :]) < 1:
            while self._moving and self._moving[0].end_s <= pose.end_s - _LONGEST_TURN_S:
                self._settled.append(self._moving.pop(0))
            while self._settled[0].end_s < self._settled[-1].end_s - _SETTLED_S:
                self._settled.popleft()
        elif len(self._moving) > 4 * len(held) + 8:  # it hovers at the limit
            del self._moving[0]
        return []

    def _last_poses(self, duration_s: float) -> list[Pose]:
        """The fewest latest poses that add up to a duration; none if they do not."""
        for count, pose in enumerate(reversed(self._moving), start=1):
            duration_s -= pose.end_s - pose.start_s
            if duration_s < 1e-6:
                return self._moving[-count:]
        return []

    def _name(self, before: Pose, after: Pose, away: list[float]) -> Event:
        first = len(away) - 1
        while first and away[first - 1] > 0.4 * away[-1]:
            first -= 1
        # Moving spoils the signal, so the turn may have begun in a gap before its first average.
        last_still = self._moving[first - 1] if first else self._settled[-1]
        turned = self._moving[first]
        turn_deg = dist(before.turn_deg, after.turn_deg)
        size_pct = 100 * (exp(before.log_scale - after.log_scale) - 1)
        return Event(
            kind=EventKind.POSTURE,
            start_s=max(last_still.end_s, turned.start_s - _LONGEST_TURN_S),
            end_s=max(after.start_s, turned.end_s),
            detected_s=after.end_s,
            text=f"Change of body position: loop turned {turn_deg:.0f}°, size {size_pct:+z.0f} %",
            details={"turn_deg": turn_deg, "size_change_pct": size_pct},
        )
