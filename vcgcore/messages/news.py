"""What a bed tells. Any message may be lost or come twice: State shows what a viewer lacks."""

from dataclasses import astuple
from typing import Annotated

from msgspec import Meta, Struct

from vcgcore.alarms.types import AlarmLimits, AlarmLogEntry, AlarmState
from vcgcore.alarms.volume import Volume
from vcgcore.leads.system import lead_system
from vcgcore.messages.packing import (
    Count,
    Hertz,
    Names,
    Packed,
    PackedPoint,
    Seconds,
    require_finite,
)
from vcgcore.messages.snapshot import OutletState, Phase, RecordingState, SoundTest
from vcgcore.recording import Note, StandbyPeriod
from vcgcore.results import Event, Status
from vcgcore.settings import Settings
from vcgcore.stream import DeviceKind, LinkStatus, Patient, StreamInfo

BEFORE_ALL_S = -1.0
# A later edition adds kinds, fields and commands. See first_edition.py for the older end's view.
EDITION = 2
Identity = Annotated[str, Meta(min_length=1, max_length=64)]


class _News(Struct, frozen=True, array_like=True, tag=True):
    """Fields are told apart by position: add one at the end with a default, or raise VERSION."""


class Description(_News, frozen=True):
    """What seldom changes."""

    revision: Count
    kind: DeviceKind
    title: str
    info: StreamInfo | None
    patient: Patient
    settings: Settings
    limits: AlarmLimits
    began_s: Seconds
    standbys: tuple[StandbyPeriod, ...] = ()
    volume: Volume = Volume()
    sound_test: SoundTest = SoundTest.NOT_MADE

    def __post_init__(self) -> None:
        require_finite(time_s for standby in self.standbys for time_s in astuple(standby))
        if self.info:
            if not 10 <= self.info.rate_hz <= 1e5:
                raise ValueError("the sample rate is impossible")
            lead_system(self.info.leads)


class State(_News, frozen=True):
    """The present: twice a second or more, and at once when an alarm changes."""

    phase: Phase
    error: str
    time_s: Seconds
    speed: float | None
    paused: bool
    link: LinkStatus
    status: Status
    heart_rate_bpm: float | None
    rate_reason: str
    point_is_current: bool  # whether the newest point's values may be shown as the present ones
    reason: str
    reference_pending: bool
    alarms: AlarmState
    recording: RecordingState
    sound_problem: str
    outlets: tuple[OutletState, ...]
    failures: tuple[str, ...]
    description_revision: Count
    journal_revision: Count
    point_s: Seconds  # the start of the newest point
    edition: int = 1
    discharged: bool = False
    amplifier_question: str = ""
    sound_caution: str = ""

    def __post_init__(self) -> None:
        since_s = (alarm.since_s for alarm in self.alarms.alarms)
        require_finite((self.heart_rate_bpm, self.speed, self.recording.recorded_s, *since_s))


class Sweep(_News, frozen=True):
    start: Count
    rate_hz: Hertz
    leads: Names
    samples_uv: Packed


class Point(_News, frozen=True):
    """A new interval, with its average beat."""

    after_s: Seconds  # the start of the one before
    point: PackedPoint


class Journal(_News, frozen=True):
    """The events, marks and alarm log entries that came or changed between two revisions."""

    after: Count
    revision: Count
    events: tuple[Event, ...]
    notes: tuple[tuple[Count, Note], ...]  # each with its revision
    alarm_log: tuple[tuple[Count, AlarmLogEntry], ...]

    def __post_init__(self) -> None:
        times_s = [time_s for e in self.events for time_s in (e.start_s, e.end_s or 0.0)]
        times_s += [note.time_s for _, note in self.notes]
        times_s += [entry.time_s for _, entry in self.alarm_log]
        if not all(-1e9 <= time_s <= 1e9 for time_s in times_s):
            raise ValueError("a time is impossible")


class Trends(_News, frozen=True):
    """Answers AskTrends: all the intervals that start after `after_s`, up to `until_s`."""

    after_s: Seconds
    until_s: Seconds
    times_s: Packed  # (intervals, 3): start, end, and the start of the reference
    keys: tuple[str, ...]
    values: Packed  # (intervals, keys)
    gap_reasons: tuple[str, ...]
    measured: tuple[str, ...]  # in the first page: every measure that has had a value


class Moment(_News, frozen=True):
    """Answers AskMoment."""

    time_s: Seconds
    point: PackedPoint | None


class PastEcg(_News, frozen=True):
    """Answers AskEcg. Without samples, `caption` says why."""

    asked_s: Seconds
    start_s: Seconds
    rate_hz: Hertz
    leads: tuple[str, ...]
    samples_uv: Packed
    caption: str
    twelve_leads: bool = False  # as was asked


class Raw(_News, frozen=True):
    """Answers AskRaw."""

    start: Count
    values: Packed
    off: Packed | None
    notes: tuple[str, ...]  # the amplifier's, for the technician


class Reply(_News, frozen=True):
    """Answers an order that has a ticket."""

    ticket: str
    refusal: str  # why it was not carried out; empty if it was


News = Description | State | Sweep | Point | Journal | Trends | Moment | PastEcg | Raw | Reply


class Message(Struct, frozen=True, array_like=True):
    stay: Identity  # one patient's time in the bed: the recording's identifier
    run: Identity  # one start of the bed; a resumed stay has several
    number: Count  # rises within a run
    news: News
