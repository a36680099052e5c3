"""The `.vcgrec` recording: one SQLite file of raw samples and everything found in them."""

from vcgcore.recording.database import SUFFIX
from vcgcore.recording.editor import RecordingEditor
from vcgcore.recording.reader import Recording
from vcgcore.recording.records import LIVE, Note, RecordingError, StandbyPeriod, clock_time
from vcgcore.recording.summaries import (
    FileState,
    Summary,
    last_discharged,
    mark_finished,
    summarise,
    unfinished_recordings,
)
from vcgcore.recording.trend_table import TrendTable
from vcgcore.recording.writer import RecordingWriter

__all__ = [
    "LIVE",
    "SUFFIX",
    "FileState",
    "Note",
    "Recording",
    "RecordingEditor",
    "RecordingError",
    "RecordingWriter",
    "StandbyPeriod",
    "Summary",
    "TrendTable",
    "clock_time",
    "last_discharged",
    "mark_finished",
    "summarise",
    "unfinished_recordings",
]
