"""What a viewer may ask of a bed."""

from typing import Annotated, Any

from msgspec import Meta, Struct

from vcgcore.alarms.types import AlarmKind, AlarmLimits
from vcgcore.alarms.volume import Volume
from vcgcore.errors import VcgError
from vcgcore.messages.packing import Count, Seconds
from vcgcore.settings import Settings
from vcgcore.stream import Patient

BEDSIDE = "the bedside"
STATION = "the central station"
STANDBY_PLACES = ("Cath lab", "X-ray", "CT", "Theatre", "Bathroom")  # offered; any text will do


class CommandError(VcgError):
    """A bed does not carry out a command. The text tells the user why."""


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
    twelve_leads: bool = False  # or all that there are; else up to three, for the rhythm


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


class ConfirmSound(_Command, frozen=True):
    """The user's answer after TrySound. A bed that is not heard alarms at the station."""

    heard: bool


class SetVolume(_Command, frozen=True):
    volume: Volume


class StartStandby(_Command, frozen=True):
    """The patient is away. During a standby it changes the place, and the time from now."""

    place: str
    duration_s: float


class EndStandby(_Command, frozen=True):
    pass


class ConfirmAmplifier(_Command, frozen=True):
    """The user's answer to Snapshot.amplifier_question."""

    same_patient: bool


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
    | Mark
)
Command = (
    RemoteCommand
    | AskRaw
    | SetReference
    | SetSettings
    | SetLimits
    | SetPatient
    | SetPace
    | SetOutlet
    | TrySound
    | ConfirmSound
    | SetVolume
    | StartStandby
    | EndStandby
    | ConfirmAmplifier
    | Stop
)


class Order(Struct, frozen=True, array_like=True):
    """A command on its way. One meant for another stay is not carried out."""

    stay: Annotated[str, Meta(max_length=64)]
    where: Annotated[str, Meta(max_length=80)]  # completes "Acknowledged at ..." in the log
    command: Command
    ticket: Annotated[str, Meta(max_length=64)] = ""  # asks for a Reply that bears it


# The commands that a person gives, and who is therefore told when one fails.
_NOT_DONE: dict[type, str] = {
    Acknowledge: "The alarm was not acknowledged",
    PauseSound: "The sound was not paused",
    ResumeSound: "The sound pause was not cancelled",
    SetReference: "No new reference was set",
    SetSettings: "The settings were not changed",
    SetLimits: "The alarm limits were not changed",
    SetPatient: "The patient's details were not saved",
    Mark: "The mark was not saved",
    SetPace: "The speed was not changed",
    SetOutlet: "The link was not changed",
    TrySound: "The sound was not tried",
    ConfirmSound: "The sound test was not noted",
    SetVolume: "The volume was not changed",
    StartStandby: "Standby did not begin",
    EndStandby: "Standby was not ended",
    ConfirmAmplifier: "The answer about the amplifier was not taken",
}


def needs_reply(command: Command) -> bool:
    return type(command) in _NOT_DONE


def failure_text(command: Command, cause: str) -> str:
    return f"{_NOT_DONE[type(command)]}: {cause.rstrip('.')}."
