"""Recordings seen from outside: a line for a list, and which of them can be resumed."""

import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from pathlib import Path

from vcgcore.recording.database import FINISHED, SUFFIX, beside, explained
from vcgcore.recording.reader import Recording
from vcgcore.recording.records import RecordingError
from vcgcore.recording.writer import RecordingWriter
from vcgcore.results import EventKind
from vcgcore.stream import DeviceKind, Patient

# After a week the old reference says little, and the bed most likely holds someone else.
RESUME_WITHIN_S = 7 * 24 * 3600
UNDO_DISCHARGE_WITHIN_S = 3600


class FileState(StrEnum):
    RECORDING = "recording"
    INTERRUPTED = "interrupted"  # its writer died
    FINISHED = "finished"


@dataclass(frozen=True, kw_only=True)
class Summary:
    path: Path
    patient: Patient
    kind: DeviceKind
    source: str
    profile: str  # the amplifier's set-up, as JSON
    start_time: datetime | None
    written_at: float  # POSIX time of the last samples
    duration_s: float
    episodes: int  # of ischaemia, as found live
    state: FileState


def summarise(path: Path) -> Summary:
    """A few small rows of a recording, whatever its length."""
    with Recording(path) as recording:
        # The lock first: a writer marks its file finished before it lets go.
        state = FileState.RECORDING if recording.is_being_written else FileState.INTERRUPTED
        info = recording.info
        return Summary(
            path=path,
            patient=info.patient,
            kind=recording.kind,
            source=info.source,
            profile=recording.profile,
            start_time=info.start_time,
            written_at=recording.written_at,
            duration_s=recording.duration_s,
            episodes=sum(event.kind is EventKind.ISCHAEMIA for event in recording.events()),
            state=FileState.FINISHED if recording.finished else state,
        )


def unfinished_recordings(folder: Path) -> list[Summary]:
    """The live recordings whose writer died lately, the newest first."""
    found = []
    for path in folder.glob(f"*{SUFFIX}"):
        with suppress(RecordingError):
            with Recording(path) as recording:
                if recording.finished or recording.kind is not DeviceKind.LIVE:
                    continue
            summary = summarise(path)
            recent = time.time() - summary.written_at <= RESUME_WITHIN_S
            if summary.state is FileState.INTERRUPTED and recent:
                found.append(summary)
    return sorted(found, key=lambda summary: -summary.written_at)


def last_discharged(folder: Path) -> Summary | None:
    """The live recording that was finished last, if that was so lately that it can be undone."""
    since, found = time.time() - UNDO_DISCHARGE_WITHIN_S, []
    for path in folder.glob(f"*{SUFFIX}"):
        with suppress(RecordingError, OSError):
            if path.stat().st_mtime >= since:
                found.append(summarise(path))
    live = [s for s in found if s.kind is DeviceKind.LIVE and s.written_at >= since]
    newest = max(live, key=lambda summary: summary.written_at, default=None)
    return newest if newest and newest.state is FileState.FINISHED else None


def mark_finished(path: Path) -> None:
    """Close an interrupted recording for good, so that it is not offered again."""
    with Recording(path) as recording:
        if recording.is_being_written:
            raise RecordingError(f"{path} is being written by another VCG Monitor")
    try:
        RecordingWriter.reopen(path).close()
    except RecordingError:
        with Recording(path) as recording, explained(path, "write"):
            if not recording.finished:  # the disk is too full even to open it
                beside(path, FINISHED).touch(mode=0o600)
