"""What goes around the bed's messages and orders on the ward's network.

Each end stamps what it sends with its own steady clock, and echoes the newest stamp that it has
had from the other. Only what echoes a recent stamp of the reader's own counts as live. So nothing
that was queued, retained or replayed ever does, and no two clocks are compared.
"""

from typing import Annotated

from msgspec import Meta, Struct

from vcgcore.messages.commands import Order
from vcgcore.messages.news import Identity
from vcgcore.messages.packing import Count, Seconds

CALL_EVERY_S = 0.5
LOST_AFTER_S = 3.5
MOST_STATIONS = 32  # on one bed
LARGEST_FRAME_BYTES = 2**20
LARGEST_CALL_BYTES = 2**17


class Presence(Struct, frozen=True, array_like=True):
    """Tells a silent bed from an empty one. It holds nothing of the patient."""

    link: Identity  # one start of a bed's end of the link
    number: Count  # rises, so that a bed that was marked as empty can outdate the mark
    occupied: bool


class Frame(Struct, frozen=True, array_like=True):
    """From a bed to all its stations."""

    link: Identity
    number: Count
    stamp: float
    echoes: Annotated[dict[Identity, float], Meta(max_length=MOST_STATIONS)]  # by caller
    seen_s: Seconds  # of the signal: up to here some station has had the alarms
    message: bytes


class Receipt(Struct, frozen=True, array_like=True):
    """For the newest frame with a State that the station took as live."""

    link: Identity
    stamp: float
    seen_s: Seconds


class Call(Struct, frozen=True, array_like=True):
    """From a station to one bed: its heartbeat, and any order."""

    caller: Identity  # one start of a station
    number: Count
    stamp: float
    receipt: Receipt | None
    order: Order | None
    edition: int = 1  # of the messages that the station can read


def is_recent(stamp: float, now: float) -> bool:
    return 0 <= now - stamp < LOST_AFTER_S
