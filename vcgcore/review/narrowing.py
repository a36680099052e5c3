"""Findings cut down to a range of time, or to what a de-identified export may tell."""

from dataclasses import replace
from pathlib import Path

from vcgcore.errors import InputError
from vcgcore.formats.export.signals import anonymous, checked_range
from vcgcore.review.edits import AddNote, Conclude, Edit, SaveStrip
from vcgcore.review.findings import Findings
from vcgcore.review.totals import touches
from vcgcore.review.verdicts.finding import numbered


def narrowed(findings: Findings, start_s: float, end_s: float | None) -> Findings:
    """For a report or an export. Raises InputError if the range is impossible, or has no trends."""
    part = in_range(findings, *checked_range(start_s, end_s, findings.duration_s))
    if not len(part.table):
        raise InputError("no averaging interval ends within the range: make it longer")
    return part


def in_range(findings: Findings, start_s: float, end_s: float) -> Findings:
    """A finding that reaches out of the range keeps its whole extent; totals count its part."""
    return replace(
        findings,
        from_s=start_s,
        duration_s=end_s,
        table=findings.table.ending_in(start_s, end_s),
        beat_table=findings.beat_table.part(start_s, end_s),
        judged=tuple(numbered(f for f in findings.judged if touches(f.event, start_s, end_s))),
        marks=tuple(mark for mark in findings.marks if start_s <= mark.time_s <= end_s),
        alarms=tuple(entry for entry in findings.alarms if start_s <= entry.time_s <= end_s),
    )


def deidentified(findings: Findings) -> Findings:
    """Without the patient's identity, dates, free text, signatures and the file's name."""

    def unsigned(edit: Edit) -> Edit:
        if isinstance(edit, AddNote | Conclude | SaveStrip):
            edit = replace(edit, text="")
        return replace(edit, signature=None)

    return replace(
        findings,
        path=Path("ecg"),
        info=replace(findings.info, patient=anonymous(findings.info.patient), start_time=None),
        judged=tuple(replace(finding, signature=None) for finding in findings.judged),
        history=tuple(map(unsigned, findings.history)),
        marks=(),
        alarms=(),  # the log says who answered an alarm, and where
    )
