"""What a reviewer adds to a recording. It cannot reach the samples or the live analysis."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from vcgcore.recording import database
from vcgcore.recording.analysis_rows import AnalysisRows
from vcgcore.recording.database import Statement, explained
from vcgcore.recording.records import LIVE, RecordingError, to_json
from vcgcore.results import Output
from vcgcore.settings import Command, Settings

_BATCH_ROWS = 256  # per transaction, so that a live writer never waits for long
_RESULT_TABLES = ("trends", "averages", "reference_beats", "beats", "events", "commands")


class RecordingEditor(database.SharedConnection):
    """Any thread may use it, also while the recording is being written."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with explained(path, "write"):
            super().__init__(database.open_for_writing(path))

    def add_edit(self, edit: object) -> None:
        """Log an edit, as anything that JSON can hold. Undone edits can then not be redone."""
        self._execute(
            ("DELETE FROM edits WHERE undone", ()),
            ("INSERT INTO edits VALUES (NULL, 0, ?)", (to_json(edit),)),
        )

    def undo(self) -> None:
        last = "SELECT max(id) FROM edits WHERE NOT undone"
        self._execute((f"UPDATE edits SET undone = 1 WHERE id = ({last})", ()))

    def redo(self) -> None:
        first = "SELECT min(id) FROM edits WHERE undone"
        self._execute((f"UPDATE edits SET undone = 0 WHERE id = ({first})", ()))

    def add_analysis(
        self,
        outputs: Iterable[Output],
        settings: Settings,
        commands: Iterable[Command] = (),
        label: str = "",
        started: Callable[[int], None] = lambda _: None,
    ) -> int:
        """Store an analysis as it is computed, and return its number.

        It is listed only once it is complete. `started` is told its number at once, by which it
        can be read as it grows. To cancel, raise from `outputs`.
        """
        with self._mutex, explained(self._path, "write"):
            sql = "INSERT INTO analyses VALUES (NULL, 0, ?, '[]', ?)"
            analysis = self._connection.execute(sql, (to_json(asdict(settings)), label)).lastrowid
        assert analysis is not None
        try:
            started(analysis)
            rows = AnalysisRows(analysis)
            statements = [rows.command(command) for command in commands]
            for output in outputs:
                statements += rows.output(output)
                while len(statements) >= _BATCH_ROWS:
                    self._execute(*statements[:_BATCH_ROWS])
                    del statements[:_BATCH_ROWS]
            complete = "UPDATE analyses SET complete = 1 WHERE id = ?", (analysis,)
            self._execute(*statements, *rows.beats_before(math.inf), complete)
        except BaseException:
            with suppress(RecordingError):
                self.remove_analysis(analysis)
            raise
        return analysis

    def remove_analysis(self, analysis: int) -> None:
        if analysis == LIVE:
            raise RecordingError("the analysis that was shown live cannot be removed")
        self._execute(("UPDATE analyses SET complete = 0 WHERE id = ?", (analysis,)))
        for table in _RESULT_TABLES:
            some = f"SELECT rowid FROM {table} WHERE analysis = ? LIMIT {_BATCH_ROWS}"
            while self._execute((f"DELETE FROM {table} WHERE rowid IN ({some})", (analysis,))):
                pass
        self._execute(("DELETE FROM analyses WHERE id = ?", (analysis,)))

    def _execute(self, *statements: Statement) -> int:
        """Run one transaction, and count the rows that it changed."""
        with self._mutex, explained(self._path, "write"):
            before = self._connection.total_changes
            database.execute_all(self._connection, statements)
            return self._connection.total_changes - before
