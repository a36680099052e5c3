"""What the station's window and its sentinel tell each other, over their local socket."""

from msgspec import Struct

from vcgcore.alarms.types import AlarmKind
from vcgcore.messages.commands import Order
from vcgcore.ward.board import Board

ADDRESS = "VCGMON_STATION"  # the variable of the environment that holds the socket's


class _Note(Struct, frozen=True, array_like=True, tag=True):
    pass


class Report(_Note, frozen=True):
    at: float  # by the computer's steady clock, so that a window that thaws can skip the old
    board: Board
    sound_problem: str


class Relayed(_Note, frozen=True):
    at: float
    bed: str
    link: str
    message: bytes


class Refused(_Note, frozen=True):
    """An acknowledgement or a pause was not carried out."""

    text: str


class Forward(_Note, frozen=True):
    bed: str
    order: Order


class Acknowledge(_Note, frozen=True):
    bed: str
    stay: str
    kinds: tuple[AlarmKind, ...]


class PauseSound(_Note, frozen=True):
    bed: str
    stay: str
    paused: bool


class Vacate(_Note, frozen=True):
    bed: str
    stay: str


class TrySound(_Note, frozen=True):
    pass


Request = Forward | Acknowledge | PauseSound | Vacate | TrySound


class ToWindow(Struct, frozen=True, array_like=True):
    note: Report | Relayed | Refused


class ToSentinel(Struct, frozen=True, array_like=True):
    note: Request
