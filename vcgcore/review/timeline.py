"""Everything that happened in a recording, as one list in time order."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

from vcgcore.results import EventKind
from vcgcore.review import edits
from vcgcore.review.findings import ARRHYTHMIAS, Episode, Findings
from vcgcore.review.signature import Signature

_SIGNAL_FAULTS = (EventKind.SIGNAL_LOSS, EventKind.LEAD_OFF, EventKind.NOISE)
_ONSET_S = 2.0  # of an arrhythmia, in whose middle the cursor goes, so that the ECG shows it begin


class Topic(StrEnum):
    EPISODE = "Episodes"
    ARRHYTHMIA = "Arrhythmias"
    EVENT = "Other events"
    NOTE = "Notes"
    SIGNAL = "Signal faults"
    ALARM = "Alarms"
    EDIT = "Edits"


_TOPICS = dict.fromkeys(_SIGNAL_FAULTS, Topic.SIGNAL) | dict.fromkeys(ARRHYTHMIAS, Topic.ARRHYTHMIA)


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
    signature: Signature | None = None


def timeline(findings: Findings, time_text: Callable[[float], str]) -> list[Entry]:
    entries = [
        Entry(
            *(Topic.EPISODE, e.start_s, e.peak_s, e.event.text, e.duration_s, e.event.kind),
            episode=e,
            signature=e.signature,
        )
        for e in findings.episodes
    ]
    for event in findings.events:
        if event.kind is not EventKind.ISCHAEMIA:
            topic = _TOPICS.get(event.kind, Topic.EVENT)
            duration_s = findings.end_of(event) - event.start_s
            reach_s = _ONSET_S if topic is Topic.ARRHYTHMIA else findings.plan.settings.interval_s
            focus_s = min(event.start_s + min(duration_s, reach_s) / 2, findings.duration_s)
            entries.append(Entry(topic, event.start_s, focus_s, event.text, duration_s, event.kind))
    entries += [Entry(Topic.NOTE, m.time_s, m.time_s, m.text) for m in findings.marks]
    entries += [Entry(Topic.ALARM, a.time_s, a.time_s, a.text) for a in findings.alarms]
    for index, edit in findings.edits.items():
        if isinstance(edit, edits.JudgeEpisode):
            continue
        topic, text, at_s = Topic.EDIT, edits.describe(edit, time_text), _moment_s(edit)
        if isinstance(edit, edits.AddNote):
            topic, text, at_s = Topic.NOTE, edit.text, edit.at_s
        entries.append(Entry(topic, at_s, at_s, text, edit_index=index, signature=edit.signature))
    return sorted(entries, key=lambda entry: entry.start_s)


def _moment_s(edit: edits.Edit) -> float:
    match edit:
        case edits.MoveReference(at_s) | edits.CorrectJPoint(at_s) | edits.ExcludeStretch(at_s):
            return at_s
    return 0.0
