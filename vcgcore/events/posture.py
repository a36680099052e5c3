"""A change of body position: a step in how the heart lies, that then holds."""

from collections import deque
from collections.abc import Sequence
from math import sqrt

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.events.poses import Pose, describe_turn
from vcgcore.results import Event, EventKind

_HOLD_S = 20.0
_SETTLED_S = 30.0
_LONGEST_TURN_S = 40.0  # slower than this is drift
_LONGEST_WAIT_S = 90.0

# Injury bends the QRS, and the fit takes part of that for a turn. It gives itself away by moving
# the normalised ST, and by changing the shape much for so small a step.
_INJURY_ST_SHARE = 0.9  # of the usual threshold
_PLAIN_TURN = 1.4  # steps
_BENDING_PCT_WITH_ST, _BENDING_PCT = 4.5, 11.0  # change of misfit per step


def _mean(poses: Sequence[Pose]) -> Pose:
    _, _, positions, misfits, sts, leads = zip(*poses, strict=True)
    position, st_shares = (np.asarray(sum(each) / len(poses)) for each in (positions, sts))
    misfit_pct = sum(misfits) / len(poses)
    return Pose(poses[0].start_s, poses[-1].end_s, position, misfit_pct, st_shares, leads[0])


def _distance(first: Floats, second: Floats) -> float:
    apart = first - second
    return sqrt(apart @ apart)


def _step(before: Pose, after: Pose) -> float:
    """How far apart two poses are: 1 is the least that counts as a turn."""
    return _distance(before.position, after.position)


def _is_injury(before: Pose, after: Pose) -> bool:
    step = _step(before, after)
    if _distance(before.st_shares, after.st_shares) < _INJURY_ST_SHARE:
        return not before.leads and abs(after.misfit_pct - before.misfit_pct) / step > _BENDING_PCT
    bending_pct = sqrt(abs(after.misfit_pct**2 - before.misfit_pct**2)) / step
    return step < _PLAIN_TURN or bending_pct > _BENDING_PCT_WITH_ST


class PostureDetector:
    def __init__(self) -> None:
        self._settled: deque[Pose] = deque()
        self._moving: list[Pose] = []

    def update(self, pose: Pose) -> list[Event]:
        if self._settled and self._settled[0].leads != pose.leads:
            # Turning often costs a lead for a moment. Start anew only if it stays away.
            if pose.end_s - (self._moving or self._settled)[-1].end_s < _LONGEST_WAIT_S:
                return []
            self._settled.clear()
        if not self._settled:
            self._settled, self._moving = deque([pose]), []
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
        text, details = describe_turn(before, self._moving[-1])
        return Event(
            kind=EventKind.POSTURE,
            start_s=max(last_still.end_s, turned.start_s - _LONGEST_TURN_S),
            end_s=max(after.start_s, turned.end_s),
            detected_s=after.end_s,
            text=f"Change of body position: {text}",
            details=details,
        )
