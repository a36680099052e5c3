"""Decides which values may be shown as the patient's present ones."""

from dataclasses import replace

from vcgcore.messages.snapshot import Numerics
from vcgcore.results import Event, EventKind, Output, Status, TrendPoint

_POINT_GRACE_S = 3.0  # the engine closes an interval a little after its end
_UNREADABLE_S = 2.0  # the first two beats give no rate either
_STATUS_FAULTS = ("No signal", "Lead off or flat")  # of an interval; the status knows if they last
WRONG_RATE = "wrong sample rate"
_TIMED_DETAILS = {"rate_bpm", "length_s", "qtc_ms", "rise_ms"}
_ARRHYTHMIAS = {
    EventKind.VENTRICULAR_FIBRILLATION: "VF",
    EventKind.VENTRICULAR_TACHYCARDIA: "VT",
    EventKind.NO_BEATS: "asystole",
}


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
    values: dict[str, float] = {}
    lost = set(status.leads_off) & set(vector_leads)
    if status.arrhythmia:
        reason = _ARRHYTHMIAS[status.arrhythmia]
    elif lost and not (point and point.beat and lost <= set(point.beat.leads_off)):
        reason = "lead off"  # until there is an average of the remaining leads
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
        return Numerics(values, reason, reason if status.arrhythmia else _why_no_rate(status))
    return Numerics(values | {"heart_rate_bpm": status.heart_rate_bpm}, reason)


def untimed_status(status: Status) -> Status:
    """What is still true of a status when the sample rate is known to be wrong."""
    return Status(
        time_s=status.time_s,
        arrhythmia=status.arrhythmia,
        leads_off=status.leads_off,
        signal_lost=status.signal_lost,
    )


def untimed_output(output: Output) -> Output:
    """The same for an output: it keeps its averages and events, and loses their figures."""
    points = tuple(replace(p, values={}, caution=WRONG_RATE.capitalize()) for p in output.points)
    return replace(output, points=points, events=tuple(map(_untimed_event, output.events)))


def _untimed_event(event: Event) -> Event:
    if _TIMED_DETAILS.isdisjoint(event.details):
        return event
    details = {key: value for key, value in event.details.items() if key not in _TIMED_DETAILS}
    text = f"{event.kind.replace('_', ' ').capitalize()}, at a {WRONG_RATE}"
    return replace(event, text=text, details=details)


def _why_no_rate(status: Status) -> str:
    if status.leads_off:
        return "lead off"
    return "unreadable" if status.rhythm_unreadable_s >= _UNREADABLE_S else "too few beats"


def _lifetime_s(point: TrendPoint, interval_s: float) -> float:
    """Until the next point is due. After a change of interval, that may be by either length."""
    return max(interval_s, point.end_s - point.start_s) + _POINT_GRACE_S
