"""Findings cut down to what an export may tell, so that its report tells no more."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from vcgcore.formats.export import Annotations
from vcgcore.recording import TrendTable
from vcgcore.review.edits import AddNote, Edit, JudgeEpisode, Verdict
from vcgcore.review.findings import Findings
from vcgcore.stream import StreamInfo


def narrowed(
    findings: Findings, info: StreamInfo, start_s: float, end_s: float, deidentify: bool
) -> Findings:
    def tells(time_s: float) -> bool:
        return start_s <= time_s <= end_s

    def unsigned(edit: Edit) -> Edit:
        return replace(edit, signature=None) if deidentify else edit

    table = _rows_ending_in(findings.table, start_s, end_s)
    events = Annotations(events=findings.events).within(start_s, end_s, deidentify).events
    edits = {
        index: unsigned(edit)
        for index, edit in findings.edits.items()
        if not isinstance(edit, AddNote) or (tells(edit.at_s) and not deidentify)
    }
    for episode in findings.episodes:
        # An episode that had not ended now ends with the range, and its verdict must follow it.
        if episode.event.end_s is None and episode.verdict is not Verdict.UNREVIEWED and len(table):
            until_s = float(table.end_s[-1])
            verdict = JudgeEpisode(
                episode.start_s, until_s, episode.verdict, signature=episode.signature
            )
            edits[max(edits) + 1] = unsigned(verdict)
    return replace(
        findings,
        path=Path("ecg") if deidentify else findings.path,
        info=info,
        from_s=min([start_s, *table.start_s[:1].tolist()]),
        duration_s=end_s,
        table=table,
        events=tuple(events),
        edits=edits,
        marks=tuple(mark for mark in findings.marks if tells(mark.time_s) and not deidentify),
        # The log says who answered an alarm, and where.
        alarms=tuple(entry for entry in findings.alarms if tells(entry.time_s) and not deidentify),
    )


def _rows_ending_in(table: TrendTable, start_s: float, end_s: float) -> TrendTable:
    rows = np.flatnonzero((table.end_s > start_s) & (table.end_s <= end_s + 1e-6))
    if len(rows) == len(table):
        return table
    times_s = np.column_stack([table.start_s, table.end_s, table.reference_s])[rows]
    values = np.array([table.column(key)[rows] for key in table.keys]).T
    cut = TrendTable()
    cut.extend_columns(times_s, table.keys, values, [table.gap_reason(int(row)) for row in rows])
    return cut
