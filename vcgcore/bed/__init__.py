"""Live monitoring without Qt: acquisition, recording, analysis and alarms on plain threads."""

from vcgcore.bed.places import new_recording_path
from vcgcore.bed.session import Session
from vcgcore.messages.snapshot import Numerics, Phase, RecordingState, Snapshot, SweepChunk

__all__ = [
    "Numerics",
    "Phase",
    "RecordingState",
    "Session",
    "Snapshot",
    "SweepChunk",
    "new_recording_path",
]
