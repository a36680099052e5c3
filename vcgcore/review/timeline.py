"""Everything that happened in a recording, as one list in time order."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

from vcgcore.results import EventKind
from vcgcore.review import edits
from vcgcore.review.findings import Episode, Findings

_SIGNAL_FAULTS = (EventKind.SIGNAL_LOSS, EventKind.LEAD_OFF, EventKind.NOISE)


class Topic(StrEnum):
    EPISODE = "Episodes"
    EVENT = "Other events"
    NOTE = "Notes"
    SIGNAL = "Signal faults"
    ALARM = "Alarms"
    EDIT = "Edits"


@dataclass(frozen=True)
class Entry:
    topic: Topic
    start_s: float
    focus_s: float  # where the cursor goes: an episode's peak, or just inside anything else
    text: str
    duration_s: float = 0.0
    kind: EventKind | None = None
    episode: Episode | None = None
    edit_index: int | None = None  # of the edit that made it, which can be withdrawn


def timeline(findings: Findings, time_text: Callable[[float], str]) -> list[Entry]:
    entries = [
        Entry(Topic.EPISODE, e.start_s, e.peak_s, e.event.text, e.duration_s, e.event.kind, e)
        for e in findings.episodes
    ]
    for event in findings.events:
        if event.kind is not EventKind.ISCHAEMIA:
            topic = Topic.SIGNAL if event.kind in _SIGNAL_FAULTS else Topic.EVENT
            end_s = findings.duration_s if event.end_s is None else event.end_s
            duration_s = end_s - event.start_s
            focus_s = event.start_s + min(duration_s, findings.plan.settings.interval_s) / 2
            focus_s = min(focus_s, findings.duration_s)
            entries.append(Entry(topic, event.start_s, focus_s, event.text, duration_s, event.kind))
    entries += [Entry(Topic.NOTE, m.time_s, m.time_s, m.text) for m in findings.marks]
    entries += [Entry(Topic.ALARM, a.time_s, a.time_s, a.text) for a in findings.alarms]
    for index, edit in findings.edits.items():
        if isinstance(edit, edits.AddNote):
            entries.append(Entry(Topic.NOTE, edit.at_s, edit.at_s, edit.text, edit_index=index))
        elif not isinstance(edit, edits.JudgeEpisode):
            at_s, text = _moment_s(edit), edits.describe(edit, time_text)
            entries.append(Entry(Topic.EDIT, at_s, at_s, text, edit_index=index))
    return sorted(entries, key=lambda entry: entry.start_s)


def _moment_s(edit: edits.Edit) -> float:
    match edit:
        case edits.MoveReference(at_s) | edits.CorrectJPoint(at_s) | edits.ExcludeStretch(at_s):
            return at_s
    return 0.0
