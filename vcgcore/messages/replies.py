"""The commands that a viewer has given, until the bed has said what became of each."""

import secrets
from collections import deque
from dataclasses import dataclass

from vcgcore.messages.commands import Command, failure_text
from vcgcore.messages.news import Reply

CONFIRMED_WITHIN_S = 4.0  # longer than it takes a station to call a bed lost
_MOST_UNREAD = 32


@dataclass(frozen=True)
class _Awaited:
    command: Command
    given_at: float


class Replies:
    """Turns each refusal, and each reply that never comes, into a sentence for the user."""

    def __init__(self) -> None:
        self._awaited: dict[str, _Awaited] = {}
        self._failures: deque[str] = deque(maxlen=_MOST_UNREAD)

    def expect(self, command: Command, now: float) -> str:
        """Return the ticket that the bed's reply will bear. Every station hears every reply."""
        ticket = secrets.token_hex(6)
        self._awaited[ticket] = _Awaited(command, now)
        return ticket

    def hear(self, reply: Reply) -> None:
        if (awaited := self._awaited.pop(reply.ticket, None)) and reply.refusal:
            self.refuse(awaited.command, reply.refusal)

    def refuse(self, command: Command, cause: str) -> None:
        self._failures.append(failure_text(command, cause))

    def take_failures(self, now: float) -> list[str]:
        for ticket, awaited in list(self._awaited.items()):
            if now - awaited.given_at > CONFIRMED_WITHIN_S:
                del self._awaited[ticket]
                self.refuse(awaited.command, "the monitor did not confirm it. Check, and try again")
        failures = list(dict.fromkeys(self._failures))
        self._failures.clear()
        return failures
