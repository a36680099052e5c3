"""Decides which values may be shown as the patient's present ones."""

from vcgcore.alarms.rules import NO_BEATS_S
from vcgcore.results import Status, TrendPoint
from vcgmon.session.snapshot import Numerics

_POINT_GRACE_S = 3.0  # the engine closes an interval a little after its end
_STATUS_FAULTS = ("No signal", "Lead off or flat")  # of an interval; the status knows if they last


def current_numerics(
    status: Status,
    point: TrendPoint | None,
    *,
    interval_s: float,
    vector_leads: tuple[str, ...],
    stale_reason: str,
) -> Numerics:
    """`stale_reason` says why `status` is no longer the present; it is empty while it is."""
    if reason := stale_reason or ("no signal" if status.signal_lost else ""):
        return Numerics({}, reason, reason)
    if status.beatless_s >= NO_BEATS_S:
        return Numerics({}, "no beats", "no beats")
    values: dict[str, float] = {}
    if set(status.leads_off) & set(vector_leads):
        reason = "lead off"
    elif (
        point is None
        or status.time_s > point.end_s + _lifetime_s(point, interval_s)
        or point.gap_reason.startswith(_STATUS_FAULTS)
    ):
        reason = "waiting for an average"
    else:
        values, reason = dict(point.values), point.gap_reason
    values.pop("heart_rate_bpm", None)
    if status.heart_rate_bpm is None:
        return Numerics(values, reason, "lead off" if status.leads_off else "too few beats")
    return Numerics(values | {"heart_rate_bpm": status.heart_rate_bpm}, reason)


def _lifetime_s(point: TrendPoint, interval_s: float) -> float:
    """Until the next point is due. After a change of interval, that may be by either length."""
    return max(interval_s, point.end_s - point.start_s) + _POINT_GRACE_S
