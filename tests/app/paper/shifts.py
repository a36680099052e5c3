"""A made-up day in a coronary care unit, as a viewer would hold it."""

from datetime import datetime

import numpy as np

from vcgcore.alarms.types import AlarmAction, AlarmKind, AlarmLogEntry, Priority
from vcgcore.recording import Note, StandbyPeriod, TrendTable
from vcgcore.results import Event, EventKind
from vcgcore.review.shift import last_shift
from vcgcore.rhythm.summary import Rhythm

HOUR_S = 3600.0
NOW_S = 30 * HOUR_S + 4
START = datetime(2031, 3, 4, 8, 20)
ST_TEXT = (
    "ST elevation V2-V5, I, aVL, up to 2.9 mm; depression III (derived leads). Probable LAD. "
    "Vector change 182 µV, towards the left and front"
)


def event(kind, start_h, length_s, text="", **details):
    start_s = start_h * HOUR_S
    end_s = start_s + length_s
    return Event(
        kind=kind, start_s=start_s, end_s=end_s, detected_s=end_s, text=text, details=details
    )


def day(hours, runs=30):
    """Ischaemia at 25 h, away from 26 h to 27.5 h, and fast fibrillation from 28 h to 29 h."""
    starts_s = np.arange(0, 30 * HOUR_S, 10.0)
    hour = starts_s / HOUR_S
    fibrillating, ischaemic = (hour >= 28) & (hour < 29), (hour >= 25) & (hour < 25.25)
    columns = {
        "heart_rate_bpm": np.where(fibrillating, 128.0, 70.0) + 4 * np.sin(starts_s),
        "st_change_uv": np.where(ischaemic, 182.0, 9.0),
        "qtc_steady_ms": 400 + 2 * np.floor(hour),
        "pvc_per_min": np.full(len(hour), 2.0),
        "rhythm": np.where(fibrillating, list(Rhythm).index(Rhythm.ATRIAL_FIBRILLATION), 0.0),
    }
    values = np.column_stack(list(columns.values()))
    values[(hour >= 26) & (hour < 27.5)] = np.nan
    table = TrendTable()
    times_s = np.column_stack([starts_s, starts_s + 10, 0 * starts_s])
    table.extend_columns(times_s, list(columns), values, [""] * len(hour))
    events = [
        event(EventKind.ISCHAEMIA, 2, 600, "An episode before the shift"),
        event(EventKind.PAUSE, 23.3, 3.2, "Pause of 3.2 s"),
        event(EventKind.ISCHAEMIA, 25, 900, ST_TEXT, peak_uv=182.0, peak_s=25.1 * HOUR_S),
        event(EventKind.SIGNAL_LOSS, 26, 1.5 * HOUR_S),
        event(EventKind.ATRIAL_FIBRILLATION, 28, HOUR_S, "Atrial fibrillation, 128 bpm"),
        *(event(EventKind.VENTRICULAR_RUN, 22.5 + n / 10, 2, "Run of 4") for n in range(runs)),
    ]
    raised = AlarmAction.RAISED, "", AlarmKind.ISCHAEMIA, Priority.HIGH
    return last_shift(
        hours * HOUR_S,
        NOW_S,
        table,
        events,
        interval_s=10.0,
        start_time=START,
        notes=[Note(HOUR_S, "Too early"), Note(25.05 * HOUR_S, "<b>Chest pain</b>")],
        standbys=[StandbyPeriod("Cath lab", 26 * HOUR_S, 28 * HOUR_S, 27.5 * HOUR_S)],
        alarm_log=[AlarmLogEntry(at_h * HOUR_S, *raised) for at_h in (2, 25)],
    )
