"""Live monitoring without Qt: acquisition, recording, analysis and alarms on plain threads."""

from vcgmon.session.places import new_recording_path
from vcgmon.session.session import Session
from vcgmon.session.snapshot import Numerics, Phase, RecordingState, Snapshot, SweepChunk

__all__ = [
    "Numerics",
    "Phase",
    "RecordingState",
    "Session",
    "Snapshot",
    "SweepChunk",
    "new_recording_path",
]
