"""What a viewer may ask of a bed."""

from typing import Annotated, Any

from msgspec import Meta, Struct

from vcgcore.alarms.types import AlarmKind, AlarmLimits
from vcgcore.messages.packing import Count, Seconds
from vcgcore.settings import Settings
from vcgcore.stream import Patient

BEDSIDE = "the bedside"
STATION = "the central station"


class _Command(Struct, frozen=True, array_like=True, tag=True):
    pass


class Acknowledge(_Command, frozen=True):
    kinds: tuple[AlarmKind, ...]  # those that the user saw: one raised meanwhile still sounds


class PauseSound(_Command, frozen=True):
    pass


class ResumeSound(_Command, frozen=True):
    pass


class AskPresent(_Command, frozen=True):
    """For the Description, the newest Point and the State."""


class AskJournal(_Command, frozen=True):
    after: Count


class AskTrends(_Command, frozen=True):
    after_s: Seconds
    keys: Annotated[tuple[str, ...], Meta(max_length=1024)]


class AskMoment(_Command, frozen=True):
    time_s: Seconds


class AskEcg(_Command, frozen=True):
    start_s: Seconds
    length_s: Annotated[float, Meta(gt=0.0, le=60.0)]


class AskRaw(_Command, frozen=True):
    since_sample: Count
    length_s: Annotated[float, Meta(gt=0.0, le=30.0)]


class SetReference(_Command, frozen=True):
    pass


class SetSettings(_Command, frozen=True):
    settings: Settings


class SetLimits(_Command, frozen=True):
    limits: AlarmLimits


class SetPatient(_Command, frozen=True):
    patient: Patient


class Mark(_Command, frozen=True):
    text: str
    time_s: Seconds


class SetPace(_Command, frozen=True):
    """Of a replay."""

    speed: float
    paused: bool


class SetOutlet(_Command, frozen=True):
    name: str
    options: dict[str, Any] | None  # None ends it


class TrySound(_Command, frozen=True):
    pass


class Alive(_Command, frozen=True):
    """From the thread that draws the window."""

    pid: int
    showing: bool  # the patient, not yet or no longer the start screen


class Stop(_Command, frozen=True):
    finished: bool  # else the recording is offered for resuming


Question = AskPresent | AskJournal | AskTrends | AskMoment | AskEcg | AskRaw
# All that a bed takes from an outlet.
RemoteCommand = (
    Acknowledge
    | PauseSound
    | ResumeSound
    | AskPresent
    | AskJournal
    | AskTrends
    | AskMoment
    | AskEcg
)
Command = (
    RemoteCommand
    | AskRaw
    | SetReference
    | SetSettings
    | SetLimits
    | SetPatient
    | Mark
    | SetPace
    | SetOutlet
    | TrySound
    | Alive
    | Stop
)


class Order(Struct, frozen=True, array_like=True):
    """A command on its way. One meant for another stay is not carried out."""

    stay: Annotated[str, Meta(max_length=64)]
    where: Annotated[str, Meta(max_length=80)]  # completes "Acknowledged at ..." in the log
    command: Command
