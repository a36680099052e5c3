"""Reads all that was found in a recording and said about it, also while it is being written."""

import json
import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vcgcore.alarms.types import AlarmAction, AlarmKind, AlarmLimits, AlarmLogEntry, Priority
from vcgcore.arrays import Floats, Ints
from vcgcore.recording import coding
from vcgcore.recording.analysis_rows import READ_MEMORY, beat_from_row, command_from_row
from vcgcore.recording.database import explained
from vcgcore.recording.recorded_signal import PAGE_ROWS, RecordedSignal
from vcgcore.recording.records import (
    LIVE,
    Note,
    RecordingError,
    StandbyPeriod,
    from_fields,
)
from vcgcore.recording.trend_table import TrendTable
from vcgcore.results import AverageBeat, Beat, Event, EventKind, TrendPoint
from vcgcore.settings import Command, Settings

_TREND_PAGE_ROWS = 2048

_POINTS = """SELECT t.start_s, end_s, (SELECT max(from_s) FROM reference_beats r
        WHERE reference_s NOT NULL AND r.analysis = t.analysis AND from_s <= t.start_s),
    gap_reason, caution, measures, memory, details, samples
    FROM trends t JOIN averages USING (analysis, start_s) WHERE t.analysis = ?"""


def _event_from_row(
    kind: str, start_s: float, end_s: float | None, detected_s: float, text: str, details: str
) -> Event:
    return Event(
        kind=EventKind(kind),
        start_s=start_s,
        end_s=end_s,
        detected_s=detected_s,
        text=text,
        details=json.loads(details),
    )


class Recording(RecordedSignal):
    """An open `.vcgrec` file, and a SignalFile. Any thread may use it; it never writes.

    Every answer is the file's state at that moment. Results come from the analysis that was shown
    live, unless `analysis` names a later one. A bad file raises RecordingError.
    """

    def __init__(self, path: Path | str) -> None:
        super().__init__(path)
        self._references: dict[tuple[int, float], AverageBeat] = {}
        self._events: dict[tuple[Any, ...], Event] = {}  # the last answer, by row

    def limits(self) -> AlarmLimits:
        """The alarm limits last set."""
        with explained(self.path):
            return from_fields(AlarmLimits, self._meta("limits"))

    def notes(self) -> list[Note]:
        """The marks made at the bedside."""
        return [Note(*row) for row in self._rows("SELECT time_s, text FROM notes ORDER BY id")]

    def amplifier_seen(self) -> Any:
        """Where the amplifier was last, as JSON; None if that was not kept."""
        rows = self._rows("SELECT value FROM meta WHERE key = 'amplifier_seen'")
        with explained(self.path):
            return json.loads(rows[0][0]) if rows else None

    def standbys(self) -> list[StandbyPeriod]:
        """The times for which the patient was away, in order. The last may have no end."""
        rows = self._rows("SELECT value FROM meta WHERE key GLOB 'standby *'")
        with explained(self.path):
            standbys = [from_fields(StandbyPeriod, json.loads(value)) for (value,) in rows]
            return sorted(standbys, key=lambda standby: standby.start_s)

    def alarm_log(self) -> list[AlarmLogEntry]:
        rows = self._rows("SELECT time_s, action, text, kind, priority FROM alarms ORDER BY id")
        with explained(self.path):
            return [
                AlarmLogEntry(
                    time_s,
                    AlarmAction(action),
                    text,
                    AlarmKind(kind) if kind else None,
                    Priority(priority) if priority else None,
                )
                for time_s, action, text, kind, priority in rows
            ]

    def edits(self, undone: bool = False) -> list[Any]:
        """The reviewers' edits in force, oldest first; or those undone, next to redo first."""
        rows = self._rows("SELECT edit FROM edits WHERE undone = ? ORDER BY id", undone)
        with explained(self.path):
            return [json.loads(edit) for (edit,) in rows]

    def analyses(self) -> dict[int, str]:
        """The label of each complete analysis, by its number."""
        return dict(self._rows("SELECT id, label FROM analyses WHERE complete ORDER BY id"))

    def settings(self, analysis: int = LIVE) -> Settings:
        """The settings at the start. Later changes are among the commands."""
        with explained(self.path):
            return from_fields(Settings, self._analysis_json("settings", analysis))

    def setting_names(self, analysis: int = LIVE) -> set[str]:
        """The settings that the release which began an analysis knew: they tell what it sought."""
        return set(self._analysis_json("settings", analysis))

    def measure_keys(self, analysis: int = LIVE) -> list[str]:
        return list(self._analysis_json("measures", analysis))

    def commands(self, analysis: int = LIVE) -> list[Command]:
        rows = self._rows(
            "SELECT kind, details FROM commands WHERE analysis = ? ORDER BY id", analysis
        )
        with explained(self.path):
            return [command_from_row(*row) for row in rows]

    def trends(self, analysis: int = LIVE, into: TrendTable | None = None) -> TrendTable:
        """Every trend column. Given the table of an earlier call, it adds only what is new."""
        table = TrendTable() if into is None else into
        while True:
            after_s = float(table.start_s[-1]) if len(table) else -math.inf
            if not self._add_trends(table, analysis, after_s, _TREND_PAGE_ROWS):
                return table

    def trend_page(self, after_s: float, most: int, keys: Collection[str]) -> TrendTable:
        """Some measures of the first intervals that start after a moment."""
        table = TrendTable()
        self._add_trends(table, LIVE, after_s, most, keys)
        return table

    def _add_trends(
        self,
        table: TrendTable,
        analysis: int,
        after_s: float,
        most: int,
        only: Collection[str] | None = None,
    ) -> int:
        rows = self._rows(
            "SELECT start_s, end_s, reference_s, gap_reason, measures FROM trends"
            " WHERE analysis = ? AND start_s > ? ORDER BY start_s LIMIT ?",
            analysis,
            after_s,
            most,
        )
        if rows:
            keys = self.measure_keys(analysis)
            values = np.full((len(rows), len(keys)), np.nan, np.float32)
            with explained(self.path):
                for target, row in zip(values, rows, strict=True):
                    stored = coding.decode_values(row[4])
                    target[: len(stored)] = stored
                times_s = np.array([row[:3] for row in rows], dtype=float)
            if only is not None:
                values = values[:, [key in only for key in keys]]
                keys = [key for key in keys if key in only]
            table.extend_columns(times_s, keys, values, [row[3] for row in rows])
        return len(rows)

    def point_at(self, time_s: float, analysis: int = LIVE) -> TrendPoint | None:
        """The interval that holds a moment, its end included, with its average and reference."""
        point = self.point_before(time_s, analysis)
        return point if point and time_s <= point.end_s else None

    def point_before(self, time_s: float = math.inf, analysis: int = LIVE) -> TrendPoint | None:
        """The last interval that starts at or before a moment."""
        sql = f"{_POINTS} AND t.start_s <= ? ORDER BY t.start_s DESC LIMIT 1"
        return next(self._points(self._rows(sql, analysis, float(time_s)), analysis), None)

    def point_to_resume(self) -> TrendPoint | None:
        """The last live interval, with the engine's memory as it was then."""
        point, stored = self.point_before(), self._rows(READ_MEMORY)
        if point is None or not stored:
            return point  # format 1 kept a few numbers with every point instead
        with explained(self.path):
            return replace(point, memory=coding.decode_memory(stored[0][0]))

    def points(
        self, start_s: float = 0.0, end_s: float = math.inf, analysis: int = LIVE
    ) -> Iterator[TrendPoint]:
        """The intervals that overlap a stretch, in order."""
        first = self.point_at(start_s, analysis)
        from_s = first.start_s if first and first.end_s > start_s else float(start_s)
        sql = f"{_POINTS} AND t.start_s >= ? AND t.start_s < ? ORDER BY t.start_s LIMIT ?"
        while rows := self._rows(sql, analysis, from_s, float(end_s), PAGE_ROWS):
            yield from self._points(rows, analysis)
            from_s = math.nextafter(rows[-1][0], math.inf)

    def events(self, analysis: int = LIVE) -> list[Event]:
        """Each event as last reported, by start."""
        rows = self._rows(
            "SELECT kind, start_s, end_s, detected_s, text, details FROM events"
            " WHERE analysis = ? ORDER BY start_s, kind",
            analysis,
        )
        known = self._events  # a running recording is asked every second
        with explained(self.path):
            self._events = events = {row: known.get(row) or _event_from_row(*row) for row in rows}
        return list(events.values())

    def beats(
        self, start_s: float = 0.0, end_s: float = math.inf, analysis: int = LIVE
    ) -> list[Beat]:
        """The beats from `start_s` to before `end_s`."""
        rows = self._rows(
            "SELECT beats FROM beats WHERE analysis = ?1 AND last_s BETWEEN ?2 AND coalesce("
            "(SELECT min(last_s) FROM beats WHERE analysis = ?1 AND last_s >= ?3), ?3)"
            " ORDER BY last_s",
            analysis,
            float(start_s),
            float(end_s),
        )
        with explained(self.path):
            beats = (beat for (blob,) in rows for beat in coding.decode_beats(blob))
            return [beat for beat in beats if start_s <= beat.time_s < end_s]

    def beat_columns(self, after_s: float = -math.inf, analysis: int = LIVE) -> tuple[Floats, Ints]:
        """Days of beats at once: their times, and their places in `coding.BEAT_KINDS`.

        `after_s` is the latest time that an earlier call gave, to get only what is new.
        """
        sql = "SELECT beats FROM beats WHERE analysis = ? AND last_s > ? ORDER BY last_s"
        rows = self._rows(sql, analysis, float(after_s))
        with explained(self.path):
            return coding.decode_beat_columns(blob for (blob,) in rows)

    def _analysis_json(self, column: str, analysis: int) -> Any:
        rows = self._rows(f"SELECT {column} FROM analyses WHERE id = ?", analysis)
        if not rows:
            raise RecordingError(f"{self.path} holds no analysis number {analysis}")
        with explained(self.path):
            return json.loads(rows[0][0])

    def _points(self, rows: list[Any], analysis: int) -> Iterator[TrendPoint]:
        keys = self.measure_keys(analysis)
        for start_s, end_s, reference_from_s, gap_reason, caution, measures, memory, *beat in rows:
            with explained(self.path):
                values = zip(keys, coding.decode_values(measures).tolist(), strict=False)
                point = TrendPoint(
                    start_s=start_s,
                    end_s=end_s,
                    values={key: value for key, value in values if not math.isnan(value)},
                    beat=beat_from_row(*beat) if beat[0] else None,
                    reference=self._reference(analysis, reference_from_s),
                    gap_reason=gap_reason,
                    caution=caution,
                    memory=json.loads(memory),
                )
            yield point

    def _reference(self, analysis: int, from_s: float | None) -> AverageBeat | None:
        if from_s is None:
            return None
        if (analysis, from_s) not in self._references:
            sql = "SELECT details, samples FROM reference_beats WHERE analysis = ? AND from_s = ?"
            self._references[analysis, from_s] = beat_from_row(
                *self._rows(sql, analysis, from_s)[0]
            )
        return self._references[analysis, from_s]
