"""An extract as the HL7 messages that a bed would send, in order of time."""

import heapq
from collections.abc import Iterator
from dataclasses import replace

from vcgcore.alarms.conditions import sentence
from vcgcore.alarms.policy import POLICIES
from vcgcore.alarms.types import AlarmKind
from vcgcore.hospital import pcd
from vcgcore.hospital.extract import Extract, verdict_text
from vcgcore.recording import Note
from vcgcore.review.kinds import CLINICAL
from vcgcore.review.verdicts import Finding

_Timed = Iterator[tuple[float, str]]
_ALARM_NAMES = {kind.value for kind in AlarmKind}


def hl7_messages(extract: Extract) -> Iterator[tuple[float, str]]:
    """Each with its time from the start of the recording."""
    context = pcd.Context(
        patient=extract.patient,
        equipment=extract.equipment,
        production=extract.production,
        authority=pcd.APPLICATION if extract.is_pseudonym else extract.choices.authority,
    )
    alerts = sorted(_alerts(extract, context), key=lambda timed: timed[0])
    parts = (alerts, _observations(extract, context), _notes(extract, context))
    return iter(heapq.merge(*parts, key=lambda timed: timed[0]))


def _moment(extract: Extract, time_s: float) -> pcd.Moment:
    return pcd.Moment(extract.clock(time_s), time_s)


def _identifier(extract: Extract, *content: object) -> str:
    """A receiver drops a message whose identifier it knows, so it follows the content."""
    return extract.identifier("hl7", extract.start_time, *content)[: pcd.ID_LENGTH]


def _observations(extract: Extract, context: pcd.Context) -> _Timed:
    for time_s, readings in extract.observations():
        identifier = _identifier(extract, time_s, [(r.key, r.value) for r in readings])
        yield (
            time_s,
            pcd.observation_message(context, identifier, _moment(extract, time_s), readings),
        )


def _standing(extract: Extract, *, alerts: bool) -> list[Finding]:
    """The findings that a bed sends as alerts, or else those that never sound."""
    standing = (f for f in extract.clinical_findings if f.stands and f.kind in CLINICAL)
    return [finding for finding in standing if (finding.kind.value in _ALARM_NAMES) == alerts]


def _notes(extract: Extract, context: pcd.Context) -> _Timed:
    notes = extract.notes + [
        Note(finding.start_s, f"{sentence(finding.event.text)} {verdict_text(finding)}".strip())
        for finding in _standing(extract, alerts=False)
    ]
    if closing := extract.closing_note:
        notes.append(Note(extract.end_s, closing))
    for note in sorted(dict.fromkeys(notes), key=lambda note: note.time_s):
        identifier, moment = (
            _identifier(extract, note.time_s, note.text),
            _moment(extract, note.time_s),
        )
        yield note.time_s, pcd.observation_message(context, identifier, moment, note=note.text)


def _alerts(extract: Extract, context: pcd.Context) -> _Timed:
    for finding in _standing(extract, alerts=True):
        event, comments = finding.event, [*filter(None, [verdict_text(finding)])]
        kind = AlarmKind(event.kind.value)
        priority, title = POLICIES[kind].priority, POLICIES[kind].title
        identifier = _identifier(extract, kind.value, event.start_s, finding.end_s, comments)
        start = pcd.Alert(
            identifier=identifier,
            kind=kind,
            priority=priority,
            text=f"{title}: {sentence(event.text)}",
        )
        how = "The recording ended during it" if event.end_s is None else "Over"
        end = replace(start, phase="end", state="inactive", text=f"{how}: {title}.")
        for time_s, own, alert in (
            (event.start_s, identifier, start),
            (finding.end_s, _identifier(extract, identifier), end),
        ):
            moment = _moment(extract, time_s)
            yield time_s, pcd.alert_message(context, own, moment, alert, comments=comments)
