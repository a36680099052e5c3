"""What the station's window and its sentinel tell each other, over their local socket."""

from typing import Any

from msgspec import Struct

from vcgcore.messages.commands import Acknowledge, Order, PauseSound, ResumeSound, Stop, TrySound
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


class Forward(_Note, frozen=True):
    """An order of the window's view of a bed, which that bed answers."""

    bed: str
    order: Order


class Request(_Note, frozen=True):
    """A command for the sentinel itself. Stop marks a lost bed as empty."""

    bed: str
    stay: str
    command: Acknowledge | PauseSound | ResumeSound | TrySound | Stop


# A plain text tells why a Request was not carried out.
ToWindow: Any = Report | Relayed | str
ToSentinel: Any = Forward | Request
