"""Beats, trends, events and alarms as CSV. A missing value is an empty cell."""

import csv
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from vcgcore.alarms.history import AlarmHistory, RaisedAlarm
from vcgcore.errors import InputError
from vcgcore.formats.export.destination import staged
from vcgcore.measures.catalogue import MEASURES
from vcgcore.results import Beat, Event, EventKind, Output, TrendPoint

BEAT_COLUMNS = ("time_s", "label", "origin")
TREND_COLUMNS = (
    "start_s",
    "end_s",
    *MEASURES,
    "reference_s",
    "derived_leads",
    "gap_reason",
    "caution",
)
_EVENT_DETAILS = (
    *("peak_uv", "peak_s", "burden_uv_min", "x_uv", "y_uv", "z_uv", "direction", "region"),
    *("resolution_pct", "turn_deg", "size_change_pct", "artery", "lead", "finding", "rate_bpm"),
    *("beats", "length_s", "qtc_ms", "rise_ms", "lead_mm", "cause"),
)
EVENT_COLUMNS = ("kind", "start_s", "end_s", "duration_s", "detected_s", *_EVENT_DETAILS, "text")
ALARM_COLUMNS = ("kind", "priority", "start_s", "end_s", "text")

_CATEGORICAL = [(i, m) for i, m in enumerate(MEASURES.values()) if m.categories]


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    return "'" + text if text.lstrip(" ").startswith(tuple("=+-@\t\r\n")) else text


def _time(time_s: float | None) -> str:
    return "" if time_s is None else f"{time_s:.3f}"


def derived_leads(point: TrendPoint) -> str:
    """Which leads were computed from the others: `xyz`, `12-lead` or neither."""
    if point.beat is None or not point.beat.system.has_xyz:
        return ""
    system = point.beat.system
    return "xyz" if system.xyz_derived else "12-lead" if system.twelve_lead_derived else ""


def beat_row(beat: Beat) -> list[str]:
    return [_time(beat.time_s), beat.label, beat.origin]


def trend_row(point: TrendPoint) -> list[str]:
    values = list(map(point.values.get, MEASURES))
    cells = ["" if value is None else f"{value:z.6g}" for value in values]
    for column, measure in _CATEGORICAL:
        if (value := values[column]) is not None:
            cells[column] = measure.text(value)
    return [
        _time(point.start_s),
        _time(point.end_s),
        *cells,
        _time(point.reference.start_s if point.reference else None),
        derived_leads(point),
        spreadsheet_text(point.gap_reason),
        spreadsheet_text(point.caution),
    ]


def event_row(event: Event) -> list[str]:
    details = (event.details.get(key, "") for key in _EVENT_DETAILS)
    return [
        event.kind,
        _time(event.start_s),
        _time(event.end_s),
        _time(None if event.end_s is None else event.end_s - event.start_s),
        _time(event.detected_s),
        *(spreadsheet_text(d) if isinstance(d, str) else f"{d:z.1f}" for d in details),
        spreadsheet_text(event.text),
    ]


def alarm_row(alarm: RaisedAlarm) -> list[str]:
    times = _time(alarm.start_s), _time(alarm.end_s)
    return [alarm.kind, alarm.priority.name.lower(), *times, spreadsheet_text(alarm.text)]


ANALYSIS_FILES = {
    "beats.csv": BEAT_COLUMNS,
    "trends.csv": TREND_COLUMNS,
    "events.csv": EVENT_COLUMNS,
    "alarms.csv": ALARM_COLUMNS,
}


def write_analysis(outputs: Iterable[Output], folder: Path) -> list[Event]:
    """Write the four files and return the events. A failure leaves earlier files as they were."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    with staged([folder / name for name in ANALYSIS_FILES], None) as scratch:
        return _write_files(outputs, scratch)


def _write_files(outputs: Iterable[Output], folder: Path) -> list[Event]:
    latest: dict[tuple[EventKind, float], Event] = {}
    with ExitStack() as stack:
        writers = []
        for name, columns in ANALYSIS_FILES.items():
            file = stack.enter_context((folder / name).open("w", newline="", encoding="utf-8"))
            writers.append(csv.writer(file, lineterminator="\n"))
            writers[-1].writerow(columns)
        beats, trends, events, alarms = writers
        history = AlarmHistory()
        for output in outputs:
            beats.writerows(map(beat_row, output.beats))
            trends.writerows(map(trend_row, output.points))
            latest.update((event.key, event) for event in output.events)
            history.add(output)
        alarms.writerows(map(alarm_row, history.close()))
        ordered = sorted(latest.values(), key=lambda event: (event.start_s, event.kind))
        events.writerows(map(event_row, ordered))
    return ordered
