"""Everything that happened in a recording and in its review, as one list in time order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum

from vcgcore.results import EventKind
from vcgcore.review.edits import (
    AddFinding,
    AddNote,
    ChangeAnalysis,
    Conclude,
    CorrectJPoint,
    Edit,
    ExcludeStretch,
    JudgeEpisode,
    JudgeFindings,
    MoveReference,
    RelabelBeats,
    SaveStrip,
    SignReport,
    Withdraw,
    stretches_s,
)
from vcgcore.review.findings import Findings
from vcgcore.review.kinds import CLINICAL, NAMES, SIGNAL_FAULTS, ST_EPISODES, in_sentence
from vcgcore.review.signature import Signature
from vcgcore.review.verdicts import Finding

_EXTREMES_FROM_S = 600.0  # in a shorter signal, they say little
_LISTED_TIMES = 3  # of the findings that one verdict names
_SETTING_WORDS = {
    "interval_s": "interval {:g} s",
    "st_point_ms": "ST at J+{} ms",
    "transform": "transform {}",
    "normalise": "normalisation {}",
    "ischaemia_threshold_uv": "threshold {:g} µV",
    "lead_threshold_uv": "threshold {:g} µV",
    "ischaemia_duration_s": "shortest episode {:g} s",
    "admitted_with_st_elevation": "admitted with ST elevation {}",
    "vt_beats": "ventricular tachycardia from {} beats",
    "vt_rate_bpm": "ventricular tachycardia above {} bpm",
    "pause_s": "pause from {:g} s",
    "qtc_limit_ms": "QTc limit {} ms",
    "qtc_rise_ms": "limit of QTc's rise {} ms",
    "age_years": "age {}",
}


class Topic(StrEnum):
    EPISODE = "ST episodes"
    ARRHYTHMIA = "Rhythm and QTc"
    EXTREME = "Extremes"
    EVENT = "Other events"
    NOTE = "Notes"
    STRIP = "Saved strips"
    SIGNAL = "Signal faults"
    ALARM = "Alarms"
    EDIT = "Edits"


_TOPICS = (
    dict.fromkeys(CLINICAL, Topic.ARRHYTHMIA)
    | dict.fromkeys(ST_EPISODES, Topic.EPISODE)
    | dict.fromkeys(SIGNAL_FAULTS, Topic.SIGNAL)
    | {EventKind.CONDUCTION_CHANGE: Topic.EVENT}
)


@dataclass(frozen=True, slots=True)
class Entry:
    topic: Topic
    start_s: float
    focus_s: float  # where the cursor goes: an episode's peak, or just inside anything else
    text: str
    kind: EventKind | None = None
    finding: Finding | None = None
    edit_index: int | None = None  # of the edit that made it, which can be withdrawn
    signature: Signature | None = None


def timeline(findings: Findings, time_text: Callable[[float], str]) -> list[Entry]:
    entries = [
        Entry(
            *(_TOPICS.get(f.kind, Topic.EVENT), f.start_s, f.focus_s, f.event.text, f.kind),
            *(f, f.added_by, f.signature),
        )
        for f in findings.judged
    ]
    for event in findings.unjudged_events:
        middle_s = (event.start_s + (event.end_s or event.start_s)) / 2
        entries.append(Entry(Topic.EVENT, event.start_s, middle_s, event.text, event.kind))
    entries += extremes(findings)
    entries += [Entry(Topic.NOTE, m.time_s, m.time_s, m.text) for m in findings.marks]
    entries += [Entry(Topic.ALARM, a.time_s, a.time_s, a.text) for a in findings.alarms]
    for index, edit in findings.edits.items():
        if isinstance(edit, JudgeEpisode | JudgeFindings | SignReport):
            continue
        topic, text, at_s = Topic.EDIT, describe(edit, time_text), _moment_s(edit)
        if isinstance(edit, AddNote | SaveStrip):
            topic, text = Topic.NOTE if isinstance(edit, AddNote) else Topic.STRIP, edit.text
        entries.append(Entry(topic, at_s, at_s, text, edit_index=index, signature=edit.signature))
    return sorted(entries, key=lambda entry: entry.start_s)


def extremes(findings: Findings) -> list[Entry]:
    """The report quotes these, and noise often makes them, so the reviewer should see them."""
    totals, moments = findings.totals, []
    if (rate := totals.heart_rate) and totals.length_s >= _EXTREMES_FROM_S:
        moments.append((rate.low_s, f"Lowest rate, {rate.low:.0f} bpm"))
        moments.append((rate.high_s, f"Highest rate, {rate.high:.0f} bpm"))
        if totals.qtc:
            moments.append((totals.qtc.high_s, f"Longest QTc, {totals.qtc.high:.0f} ms"))
    return [Entry(Topic.EXTREME, at_s, at_s, text) for at_s, text in moments]


def _moment_s(edit: Edit) -> float:
    start_s, end_s = next(iter(stretches_s(edit)), (0.0, 0.0))
    return (start_s + end_s) / 2 if isinstance(edit, SaveStrip) else start_s


def describe(edit: Edit, time_text: Callable[[float], str], history: Sequence[Edit] = ()) -> str:
    """An edit in one line. With the history, a removal says what it removed."""
    match edit:
        case JudgeEpisode():
            return describe(edit.as_findings(), time_text)
        case JudgeFindings(targets, verdict, renamed):
            kinds = ", ".join(dict.fromkeys(NAMES[target.kind] for target in targets))
            times = ", ".join(time_text(target.start_s) for target in targets[:_LISTED_TIMES])
            more = f" and {len(targets) - _LISTED_TIMES} more" * (len(targets) > _LISTED_TIMES)
            outcome = f"renamed {in_sentence(renamed)}" if renamed else verdict
            return f"{kinds} at {times}{more}: {outcome}"
        case AddFinding((kind, start_s, end_s)):
            return f"{NAMES[kind]} added, {time_text(start_s)} to {time_text(end_s)}"
        case RelabelBeats(_, beat_class):
            count, first = len(edit.times_s), time_text(float(edit.times_s[0]))
            beats = f"Beat at {first}" if count == 1 else f"{count} beats from {first}"
            return f"{beats} labelled {beat_class}"
        case SaveStrip(start_s):
            return f"Strip at {time_text(start_s)} saved for the report"
        case Conclude():
            return "Conclusion written"
        case SignReport(start_s, end_s):
            return f"Report signed for {time_text(start_s)} to {time_text(end_s)}"
        case AddNote(at_s, _):
            return f"Note at {time_text(at_s)}"
        case MoveReference(at_s, whole_signal):
            scope = "the whole recording" if whole_signal else "the time after it"
            return f"Reference moved to {time_text(at_s)}, for {scope}"
        case CorrectJPoint(from_s, shift_ms):
            scope = f"from {time_text(from_s)}" if from_s else "throughout"
            return f"J point {shift_ms:+g} ms from the detected one, {scope}"
        case ExcludeStretch(start_s, end_s):
            return f"Excluded {time_text(start_s)} to {time_text(end_s)}"
        case ChangeAnalysis(changes):
            return "Analysis changed: " + ", ".join(
                _SETTING_WORDS.get(name, f"{name} {{}}").format(
                    ("on" if value else "off") if isinstance(value, bool) else value
                )
                for name, value in changes.items()
            )
        case Withdraw(index) if 0 <= index < len(history):
            return f"Removed: {describe(history[index], time_text)}"
        case Withdraw():
            return "Removal of an edit"
