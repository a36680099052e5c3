"""How a link to the ward or the hospital lives inside a bed's process."""

from typing import Protocol

from vcgcore.alarms.types import AlarmKind
from vcgcore.messages.commands import Order
from vcgcore.messages.news import Message

STATE_EVERY_S = 0.5
SWEEP_EVERY_S = 0.2
CLOSE_WITHIN_S = 8.0


class BedPort(Protocol):
    """The bed, as an outlet sees it. Any thread may call it, and it never waits."""

    def send(self, order: Order) -> str:
        """Why it is refused, or else empty. An answer comes to this outlet's `deliver`."""

    def show(self, line: str, *, well: bool = True, explanation: str = "") -> None:
        """A few words for the bedside screen. When all is not well it shows the explanation too."""

    def alarm(self, text: str) -> None:
        """Hold the outlet's technical alarm with this text, until an empty one ends it."""


class Outlet(Protocol):
    """The bed calls it on one thread of the outlet's own, so it may wait. The oldest messages are
    dropped if it falls far behind, which a BedView mends. An exception raises its alarm."""

    @property
    def name(self) -> str: ...

    @property
    def alarm_kind(self) -> AlarmKind: ...

    @property
    def wants_sweep(self) -> bool: ...

    def open(self, bed: BedPort) -> None:
        """After an exception it is tried again."""

    def deliver(self, message: Message) -> None:
        """A State comes every STATE_EVERY_S at least. A run's last is not Phase.RUNNING."""

    def close(self) -> None:
        """After the last message. The bed's process waits CLOSE_WITHIN_S for it.

        The patient has left only if the last State is `discharged`.
        """
