"""Turns the standby that the alarms show into the periods that summaries count as unwatched."""

from dataclasses import replace

from vcgcore.alarms.types import Standby
from vcgcore.recording import StandbyPeriod

_SAME_WITHIN_S = 10.0  # the signal's clock moves in steps while the amplifier is away


def with_standby(
    periods: tuple[StandbyPeriod, ...], standby: Standby | None, time_s: float
) -> tuple[StandbyPeriod, ...]:
    """Bring the periods up to date. Only the last changes, or one is added."""
    last = periods[-1] if periods and periods[-1].end_s is None else None
    if standby is None:
        return (*periods[:-1], replace(last, end_s=max(time_s, last.start_s))) if last else periods
    due_s = time_s + standby.left_s
    if last is None:
        return (*periods, StandbyPeriod(standby.place, standby.since_s, due_s))
    moved = standby.left_s > 0 and abs(due_s - last.due_s) > _SAME_WITHIN_S
    if moved or standby.place != last.place:
        return (*periods[:-1], replace(last, place=standby.place, due_s=due_s))
    return periods
