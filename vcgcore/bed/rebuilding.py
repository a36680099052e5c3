"""Saves a stay whose recording vanished together with its bed, from what the window knows."""

from dataclasses import replace

from vcgcore.bed.plan import Plan
from vcgcore.messages.snapshot import Snapshot
from vcgcore.recording import Note, RecordingWriter
from vcgcore.recording.writer import Entry
from vcgcore.results import Output
from vcgcore.stream import Gap

_NOTE = "The recording was deleted. The ECG and trends before this are lost; the reference is kept."


def rebuild_recording(plan: Plan, last: Snapshot) -> None:
    """If the plan's recording is gone, write one that a new bed can resume.

    It has no samples, but it has the reference, so an infarct cannot become the new one.
    """
    if last.info is None or last.recording.path is None or not plan.path or plan.path.exists():
        return
    plan.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    writer = RecordingWriter.create(
        plan.path,
        last.info,
        last.settings,
        kind=last.kind,
        profile=plan.profile.to_json() if plan.profile else "",
        identifier=last.stay,
    )
    try:
        writer.add(Gap(round(last.time_s * last.info.rate_hz), "the recording was deleted"))
        # The engine's memory is lost too, so nothing would ever end an event that is left open.
        events = (replace(e, end_s=last.time_s) if e.end_s is None else e for e in last.events)
        writer.add(Output(points=(last.point,) if last.point else (), events=tuple(events)))
        entries: list[Entry] = [last.patient, last.limits, *last.notes, *last.standbys]
        for entry in (*entries, *last.alarm_log):
            writer.add(entry)
        writer.add(Note(last.time_s, _NOTE))
    finally:
        writer.close(finished=False)
