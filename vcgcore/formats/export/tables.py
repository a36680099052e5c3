"""Export trends, events and beats as CSV, with the columns of `analyze`. Times stay the input's."""

import csv
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from vcgcore.formats.export import cells
from vcgcore.formats.export.annotations import Annotations, Judgement
from vcgcore.formats.export.destination import staged
from vcgcore.results import Beat, TrendPoint

_EVENT_COLUMNS = (*cells.EVENT_COLUMNS, *Judgement._fields)


def export_trends(
    points: Iterable[TrendPoint],
    path: Path,
    *,
    start_s: float = 0.0,
    end_s: float | None = None,
    source: Path | None = None,
) -> list[Path]:
    """Write the intervals that overlap the range."""
    last_s = math.inf if end_s is None else end_s
    rows = (cells.trend_row(p) for p in points if p.end_s > start_s and p.start_s < last_s)
    return _write(path, source, cells.TREND_COLUMNS, rows)


def export_events(
    annotations: Annotations,
    path: Path,
    *,
    start_s: float = 0.0,
    end_s: float | None = None,
    deidentify: bool = False,
    source: Path | None = None,
) -> list[Path]:
    """Write the events that touch the range with their verdicts, and the notes as kind `note`."""
    chosen = annotations.within(start_s, math.inf if end_s is None else end_s, deidentify)

    def judgement(kind: str, time_s: float) -> list[str]:
        return list(map(cells.spreadsheet_text, chosen.judgement(kind, time_s)))

    rows = [(e.start_s, [*cells.event_row(e), *judgement(*e.key)]) for e in chosen.events]
    for time_s, text in chosen.notes:
        note = dict.fromkeys(("start_s", "end_s"), f"{time_s:.3f}")
        note |= {"kind": "note", "text": cells.spreadsheet_text(text)}
        row = [note.get(column, "") for column in cells.EVENT_COLUMNS]
        rows.append((time_s, [*row, *judgement("note", time_s)]))
    rows.sort(key=lambda row: row[0])
    return _write(path, source, _EVENT_COLUMNS, (row for _, row in rows))


def export_beats(beats: Iterable[Beat], path: Path, *, source: Path | None = None) -> list[Path]:
    return _write(path, source, cells.BEAT_COLUMNS, map(cells.beat_row, beats))


def _write(
    path: Path, source: Path | None, columns: Sequence[str], rows: Iterable[list[str]]
) -> list[Path]:
    if not path.suffix and not path.is_dir():
        path = path.with_suffix(".csv")
    with (
        staged([path], source) as scratch,
        (scratch / path.name).open("w", newline="", encoding="utf-8", errors="replace") as file,
    ):
        # With this terminator a note's carriage return is quoted too, and cannot start a row.
        writer = csv.writer(file, lineterminator="\r\n")
        writer.writerow(columns)
        writer.writerows(rows)
    return [path]
