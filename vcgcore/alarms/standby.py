"""Standby excuses a missing signal for a stated time, because a person said the patient is away."""

import math
from collections.abc import Iterable

from vcgcore.alarms.claims import Claims
from vcgcore.alarms.conditions import Condition
from vcgcore.alarms.findings import ARRESTS
from vcgcore.alarms.types import STANDBY_RANGE_S, AlarmKind, Standby
from vcgcore.errors import SettingsError

LEAVE_WITHIN_S = 300.0  # a patient who is still watched after so long has not left
_LONGEST_PLACE = 60
REJUDGED_S = 60.0  # of ST: the engine needs 30 s of low ST to end an episode, and time to settle
_ST_KINDS = (AlarmKind.ISCHAEMIA, AlarmKind.ST_DEVIATION)
_EXCUSED = (
    AlarmKind.SIGNAL_LOSS,
    AlarmKind.RHYTHM_UNREADABLE,
    AlarmKind.LEAD_OFF,
    AlarmKind.ST_UNMEASURABLE,
)


def check_duration(duration_s: float) -> None:
    """Raise SettingsError unless a standby may last so long."""
    low_s, high_s = STANDBY_RANGE_S
    if not low_s <= duration_s <= high_s:
        raise SettingsError(
            f"standby must last {low_s / 60:g} to {high_s / 60:g} min, not {duration_s / 60:g}"
        )


class StandbyTimer:
    """One standby, from the command until the patient is watched again."""

    def __init__(self, place: str, duration_s: float, time_s: float, clock_s: float) -> None:
        self.place = " ".join(place.split())[:_LONGEST_PLACE]
        self._since_s = time_s
        self._ends_at = clock_s + duration_s
        self._leave_by = clock_s + min(duration_s, LEAVE_WITHIN_S)
        self._has_left = False

    def shown(self, clock_s: float) -> Standby:
        return Standby(self.place, self._since_s, max(0, math.ceil(self._ends_at - clock_s)))

    def reason_to_end(self, claims: Claims, clock_s: float) -> str:
        """Why it ends by itself now, or else empty. Call it at every update."""
        if claims.unwatched:
            self._has_left = True
            return ""
        if self._has_left:
            return "the signal is back"
        return "the patient is still connected" if clock_s >= self._leave_by else ""

    def excuse(
        self, conditions: Iterable[Condition], claims: Claims, clock_s: float
    ) -> list[Condition]:
        """The conditions that alarm in spite of it. A patient who is connected is still watched."""
        kept = [
            condition
            for condition in conditions
            if condition.kind not in _EXCUSED
            and (
                condition.kind.technical
                or not claims.unwatched
                or (condition.kind in ARRESTS and claims.has_evidence)
            )
        ]
        if clock_s >= self._ends_at:
            away = f" from {self.place}" if self.place else ""
            text = f"The patient is due back{away}, and is not watched. Reconnect, or extend it."
            kept.append(Condition(AlarmKind.STANDBY_EXPIRED, text, self._since_s))
        return kept


class Homecoming:
    """An ST episode from before a standby may have been treated meanwhile.

    It stays quiet until ST has been judged afresh, unless it is worse. If ST cannot be judged,
    that claim has its own alarm.
    """

    def __init__(self, conditions: Iterable[Condition], claims: Claims) -> None:
        self._stale = {(c.kind, c.identity): c for c in conditions if c.kind in _ST_KINDS}
        self._until_s = claims.judged_st_s + REJUDGED_S

    def excuse(self, conditions: Iterable[Condition], claims: Claims) -> list[Condition]:
        """The conditions that alarm in spite of it."""
        stale = self._stale if claims.judged_st_s < self._until_s else {}
        return [
            condition
            for condition in conditions
            if (before := stale.get((condition.kind, condition.identity))) is None
            or condition.is_worse_than(before)
        ]
