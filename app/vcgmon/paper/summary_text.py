"""A shift in words: the figures at the top of its summary, and the lists at the bottom."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from vcgcore.alarms.types import Priority
from vcgcore.results import Event, EventKind
from vcgcore.review.kinds import CLINICAL, NAMES, SIGNAL_FAULTS, ST_EPISODES
from vcgcore.review.shift import Period, Shift
from vcgcore.review.totals import Spread, Tally
from vcgmon.views.time_axis import duration_text

MISSING = "–"
_LEAST_UNWATCHED_S = 0.5

TimeText = Callable[[float], str]


class Card(NamedTuple):
    title: str
    value: str
    detail: str = ""


class Line(NamedTuple):
    time_s: float  # the moment that it leads to
    when: str
    text: str
    kind: EventKind | None = None


def cards(shift: Shift) -> list[Card]:
    """Never a bare "none" where none could have been found."""
    sums = shift.whole.totals
    return [
        _ischaemia(shift.whole),
        _rhythm(shift),
        _spread("Heart rate", sums.heart_rate, "bpm"),
        _spread("QTc", sums.qtc, "ms"),
        _alarms(shift),
        _unwatched(shift),
    ]


def _ischaemia(whole: Period) -> Card:
    if tally := whole.totals.by_kind.get(EventKind.ISCHAEMIA):
        count, lasts = len(tally.events), tally.events[-1].end_s is None
        detail = f"{duration_text(tally.total_s)} in all" + "; goes on" * lasts
        return Card("Ischaemia", f"{count} episode{'s' * (count > 1)}", detail)
    if not whole.totals.st_watched_s:
        return Card("Ischaemia", "Not known", "ST was not measured")
    return Card("Ischaemia", "No episode", f"in {duration_text(whole.totals.st_watched_s)} watched")


def _rhythm(shift: Shift) -> Card:
    times_s, sums = shift.rhythms_s, shift.whole.totals
    if not times_s:
        return Card("Rhythm", "Not named")
    rhythm, time_s = next(iter(times_s.items()))
    parts = [f"{100 * time_s / max(sums.rhythm_watched_s, time_s):.0f} %"]
    if burden_pct := sums.af_burden_pct:
        parts.append(f"AF burden {burden_pct:.0f} %" if burden_pct >= 1 else "AF under 1 %")
    if sums.pvc_count is not None:
        parts.append(f"{sums.pvc_count} PVCs")
    return Card("Commonest rhythm", rhythm.value, " · ".join(parts))


def _spread(title: str, spread: Spread | None, unit: str) -> Card:
    if spread is None:
        return Card(title, "Not measured")
    extremes = f"{spread.low:.0f} to {spread.high:.0f}"
    return Card(f"{title}, median", f"{spread.median:.0f} {unit}", extremes)


def _alarms(shift: Shift) -> Card:
    counts = Counter(entry.priority for entry in shift.alarms)
    parts = [f"{counts[p]} {p.name.lower()}" for p in sorted(Priority, reverse=True) if counts[p]]
    return Card("Alarms", str(len(shift.alarms) or "None"), " · ".join(parts))


def _unwatched(shift: Shift) -> Card:
    whole = shift.whole
    parts = [f"ST: {duration_text(whole.st_unwatched_s)}"]
    if shift.standbys:
        parts.append(f"standby {duration_text(shift.standby_s)}")
    return Card("Rhythm unwatched", duration_text(whole.unwatched_s), " · ".join(parts))


def hour_rows(shift: Shift) -> dict[str, list[str]]:
    """One cell for each hour, under each row's title."""

    def row(value: Callable[[Period], float | None]) -> list[str]:
        values = map(value, shift.hours)
        return [MISSING if value is None else f"{value:.0f}" for value in values]

    def part(spread: Spread | None, name: str) -> float | None:
        return None if spread is None else float(getattr(spread, name))

    return {
        "Heart rate, bpm": row(lambda hour: part(hour.totals.heart_rate, "median")),
        "    highest": row(lambda hour: part(hour.totals.heart_rate, "high")),
        "    lowest": row(lambda hour: part(hour.totals.heart_rate, "low")),
        "QTc, ms": row(lambda hour: part(hour.totals.qtc, "median")),
        "PVCs": row(lambda hour: hour.totals.pvc_count),
        "Peak ST change, µV": row(lambda hour: hour.st_peak_uv),
        "Unwatched, min": [_minutes(hour.unwatched_s) for hour in shift.hours],
    }


def _minutes(time_s: float) -> str:
    return "<1" if _LEAST_UNWATCHED_S < time_s < 60 else f"{time_s / 60:.0f}"


def finding_lines(shift: Shift, when: TimeText, fits: Callable[[list[Line]], bool]) -> list[Line]:
    """The gravest kind first. While they do not fit, the least grave kinds share a line each."""
    by_kind = shift.whole.totals.by_kind
    groups = {
        kind: [_event_line(event, when) for event in by_kind[kind].events]
        for kind in CLINICAL
        if kind in by_kind
    }
    for kind in reversed(groups):
        if len(groups[kind]) > 1 and not fits([line for g in groups.values() for line in g]):
            groups[kind] = [_tally_line(kind, by_kind[kind], when)]
    return [line for group in groups.values() for line in group]


def _event_line(event: Event, when: TimeText) -> Line:
    lasted = "goes on" if event.end_s is None else duration_text(event.end_s - event.start_s)
    text = event.text.rstrip(".") or NAMES[event.kind]
    if event.kind in ST_EPISODES:
        text = f"{NAMES[event.kind]}, {lasted}: {text}"
    elif "length_s" not in event.details:
        text += f" ({lasted})"
    time_s = float(event.details.get("peak_s", event.start_s))
    return Line(time_s, when(event.start_s), text, event.kind)


def _tally_text(kind: EventKind, tally: Tally) -> str:
    count, total = len(tally.events), duration_text(tally.total_s)
    return f"{NAMES[kind]} ×{count}, {total} in all" if count > 1 else f"{NAMES[kind]}, {total}"


def _tally_line(kind: EventKind, tally: Tally, when: TimeText) -> Line:
    text = _tally_text(kind, tally)
    if kind not in ST_EPISODES:
        text += f"; the longest, at this time, {duration_text(tally.longest_s)}"
        return Line(tally.longest.start_s, when(tally.longest.start_s), text, kind)
    largest = max(tally.events, key=lambda event: float(event.details.get("peak_uv", 0)))
    text += f"; the largest, at this time: {largest.text}"
    return _event_line(largest, when)._replace(text=text)


def care_lines(shift: Shift, when: TimeText) -> list[Line]:
    """Marks and standbys, the newest first, and then a line for each kind of signal fault."""
    lines = [Line(note.time_s, when(note.time_s), note.text) for note in shift.notes]
    for standby in shift.standbys:
        end_s, start_s = standby.end_s, standby.start_s
        lasted = "goes on" if end_s is None else duration_text(end_s - start_s)
        lines.append(Line(start_s, when(start_s), f"Standby: {standby.place} ({lasted})"))
    lines.sort(key=lambda line: -line.time_s)
    for kind in SIGNAL_FAULTS:
        if tally := shift.whole.totals.by_kind.get(kind):
            start_s = tally.longest.start_s
            lines.append(Line(start_s, when(start_s), _tally_text(kind, tally), kind))
    return lines
