"""A bed at one moment, as it knows itself and as its viewers know it. All of it is immutable."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

from vcgcore.alarms.types import AlarmLimits, AlarmLogEntry, AlarmState
from vcgcore.alarms.volume import Volume
from vcgcore.arrays import Floats
from vcgcore.events.advice import reference_finding
from vcgcore.leads.names import TWELVE_LEADS, XYZ
from vcgcore.leads.system import LeadSystem, lead_system
from vcgcore.recording import Note, StandbyPeriod, TrendTable
from vcgcore.results import Event, Status, TrendPoint
from vcgcore.settings import Settings
from vcgcore.stream import DeviceKind, LinkStatus, Patient, StreamInfo
from vcgcore.thorax.aimed import source_leads
from vcgcore.thorax.regions import REGIONS

LOG_ENTRIES_SHOWN = 1000


class Phase(StrEnum):
    CONNECTING = "connecting"
    RUNNING = "running"
    ENDED = "ended"  # the replay is over, or the session was stopped
    FAILED = "failed"  # it could not start or go on: see Snapshot.error
    LOST = "lost"  # the viewer does not hear the bed; all else is what it last heard


class SoundTest(StrEnum):
    """What the user answered when the alarm sound was tried for this patient."""

    NOT_MADE = "not_made"
    HEARD = "heard"
    NOT_HEARD = "not_heard"


@dataclass(frozen=True)
class Numerics:
    """The values that are true now. A stale or unmeasurable one is absent."""

    values: Mapping[str, float] = field(default_factory=dict)
    reason: str = ""  # why the measures of the average beat are blank; empty when they are shown
    rate_reason: str = ""  # why the heart rate is


@dataclass(frozen=True)
class RecordingState:
    path: Path | None = None  # None until the file exists
    temporary: bool = False  # deleted when the session closes
    recorded_s: float = 0.0  # safely in the file
    problem: str = ""  # why it cannot be written just now
    parting_problem: str = ""  # once it is closed: whole sentences on what could not be written


@dataclass(frozen=True)
class OutletState:
    """How the link to the ward or the hospital is doing."""

    name: str
    line: str  # a few words, such as "Station connected"
    well: bool
    explanation: str = ""  # the cause and the remedy


def display_leads(system: LeadSystem) -> tuple[str, ...]:
    """X, Y, Z, the 12 leads and any aimed leads; else those recorded."""
    computed = (*XYZ, *TWELVE_LEADS, *(REGIONS if source_leads(system) else ()))
    return computed if system.has_xyz else system.leads


@dataclass(frozen=True)
class SweepChunk:
    """Display-filtered samples, NaN where there are none."""

    start: int  # index of the first sample
    rate_hz: float
    leads: tuple[str, ...]
    samples_uv: Floats  # (samples, leads)

    @property
    def stop(self) -> int:
        return self.start + len(self.samples_uv)


@dataclass(frozen=True, kw_only=True, eq=False)
class Snapshot:
    """The trends, events, notes, log and point stay the same objects until they change."""

    stay: str  # differs for each patient
    title: str  # of the source
    began_s: float  # where the bed last started: later than 0 in a resumed stay
    phase: Phase
    error: str  # one line with the cause and the remedy, in phase FAILED
    kind: DeviceKind
    info: StreamInfo | None  # None until the device has opened
    patient: Patient
    settings: Settings
    limits: AlarmLimits
    time_s: float  # of the newest sample
    speed: float | None  # of a replay
    paused: bool
    link: LinkStatus
    status: Status
    numerics: Numerics
    point: TrendPoint | None  # the newest, however old: for pictures, never for numerics
    reference_pending: bool  # a new reference was asked for and awaits a good average
    trends: TrendTable  # in a viewer; the bed leaves them to the recording
    events: tuple[Event, ...]  # by start
    notes: tuple[Note, ...]
    alarms: AlarmState
    alarm_log: tuple[AlarmLogEntry, ...]  # the latest entries; the recording has them all
    recording: RecordingState
    failures: tuple[str, ...]  # the latest unexpected errors of the session's threads
    sound_problem: str = ""  # why the bed's alarms cannot be heard
    sound_caution: str = ""  # why the bed cannot tell whether they are heard
    outlets: tuple[OutletState, ...] = ()
    standbys: tuple[StandbyPeriod, ...] = ()  # all of this stay; `alarms` has the one that lasts
    volume: Volume = field(default_factory=Volume)
    sound_test: SoundTest = SoundTest.NOT_MADE
    discharged: bool = False  # a person has ended the stay, so the bed is empty
    amplifier_question: str = ""  # to put to the user; no signal is taken until it is answered

    @property
    def system(self) -> LeadSystem:
        """Once the device has opened."""
        assert self.info is not None
        return lead_system(self.info.leads, self.settings.transform)

    @property
    def reference_finding(self) -> str:
        reference = self.point.reference if self.point else None
        return reference_finding(reference, self.settings) if reference else ""
