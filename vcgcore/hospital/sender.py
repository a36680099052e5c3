"""The thread that empties the outbox, one message at a time, and the setup screen's test."""

import logging
import threading
import time
import uuid
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import product
from typing import NamedTuple

from vcgcore.errors import VcgError
from vcgcore.hospital import pcd
from vcgcore.hospital.mllp import Answer, Connection, HungUp, LinkError
from vcgcore.hospital.outbox import REFUSED, Message, Outbox, OutboxError
from vcgcore.hospital.receiver import Receiver

# By the number of failures in a row; the last holds from then on.
ANSWER_WITHIN_S = (10.0, 20.0)
PAUSES_S = (0.5, 1.0, 2.0, 4.0)
TRIES_BEFORE_ANOTHER = 5
# Before each new try of a refused alert, as a receiver's fault may pass. Then it is parked.
RETRY_AFTER_S = (1.0, 2.0, 4.0, 8.0, 15.0)

_POLL_S = 1.0  # for what other beds and the setup screen put in the outbox
_CLAIM_SPARE_S = 2.0
_OUTBOX_REST_S = 10.0  # one that cannot be written must not hold up the other
_IDLE_CONNECTION_S = 120.0  # a firewall may forget it later, and an alert would go into the void
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Trouble:
    cause: str
    since: float  # on the monotonic clock


class _Retry(NamedTuple):
    refusals: int
    due: float  # on the monotonic clock


class Sender:
    """Sends what waits in the outboxes, and keeps count of how that goes."""

    def __init__(self, receiver: Receiver, outboxes: Sequence[Outbox], stay: str) -> None:
        self.trouble: Trouble | None = None
        self.accepted = 0
        self.refused_in_a_row = 0
        self.last_refusal = ""
        self._receiver, self._stay = receiver, stay
        self._connection: Connection | None = None
        self._used_at = 0.0
        self._resting_until = dict.fromkeys(outboxes, 0.0)
        self._failures = 0
        self._ignored, self._times_ignored = "", 0  # a message that went out but got no answer
        self._others_answered = False
        self._retries: dict[str, _Retry] = {}  # by alert
        self._wake = threading.Event()
        self._finishing = self._stopped = False
        self._thread = threading.Thread(target=self._run, name="hospital sender", daemon=True)
        self._thread.start()

    @property
    def is_flowing(self) -> bool:
        """Whether the receiver takes what it is sent."""
        return not (self.trouble or self._resting_alerts())

    def wake(self) -> None:
        self._wake.set()

    def close(self, within_s: float) -> None:
        """Go on until nothing waits, an attempt fails, or the time is up."""
        self._finishing = True
        self.wake()
        self._thread.join(within_s)
        self._stopped = True
        if connection := self._connection:
            connection.interrupt()
        self._thread.join(0.2)

    def _run(self) -> None:
        while not self._stopped:
            self._wake.clear()
            is_last_chance, pause_s = self._finishing, _POLL_S
            try:
                if self._send_one():
                    continue
            except Exception as error:
                pause_s = self._fail(error)
            if is_last_chance:
                break
            if time.monotonic() > self._used_at + _IDLE_CONNECTION_S:
                self._disconnect()
            self._wake.wait(pause_s)
        self._disconnect()

    def _send_one(self) -> bool:
        if self._next() is None:
            self.trouble = None
            return False
        is_fresh = self._connection is None
        connection = self._connection = self._connection or Connection(self._receiver)
        if (found := self._next()) is None:  # again, as an alert may have come while connecting
            return False
        outbox, message = found
        try:
            self._exchange(outbox, message, connection, is_fresh)
        except OutboxError:
            self._resting_until[outbox] = time.monotonic() + _OUTBOX_REST_S
            raise
        return True

    def _exchange(
        self, outbox: Outbox, message: Message, connection: Connection, is_fresh: bool
    ) -> None:
        within_s = ANSWER_WITHIN_S[min(self._times_ignored, len(ANSWER_WITHIN_S) - 1)]
        if not outbox.claim(message, self._stay, within_s + _CLAIM_SPARE_S):
            return
        try:
            answer = connection.send(message.text, message.identifier, within_s)
        except LinkError as error:
            self._disconnect()
            if isinstance(error, HungUp) and not is_fresh:
                return  # many receivers close after each message
            if not (self._others_answered and message.identifier == self._ignored):
                self._note_ignored(message)
                raise
            self._settle(outbox, message, Answer("no answer, though it answers other messages"))
        else:
            self._settle(outbox, message, answer)
        finally:
            outbox.release(self._stay)

    def _next(self) -> tuple[Outbox, Message] | None:
        """Alerts first. But one that the receiver ignores must not hold up the rest for ever."""
        try_another = self._times_ignored % (TRIES_BEFORE_ANOTHER + 1) == TRIES_BEFORE_ANOTHER
        try_another &= not self._others_answered
        usable = [box for box, until in self._resting_until.items() if until <= time.monotonic()]
        address, resting, waiting = self._receiver.address, self._resting_alerts(), []
        for skip, alerts, outbox in product(range(1 + try_another), (True, False), usable):
            with suppress(OutboxError):  # the outlet reports it
                message = outbox.first(
                    address, self._stay, alerts=alerts, skip=skip, resting=resting
                )
                if message:
                    waiting.append((outbox, message))
        others = (pair for pair in waiting if try_another and pair[1].identifier != self._ignored)
        return next(others, None) or next(iter(waiting), None)

    def _resting_alerts(self) -> list[str]:
        now = time.monotonic()
        return [alert for alert, retry in self._retries.copy().items() if retry.due > now]

    def _note_ignored(self, message: Message) -> None:
        if self._others_answered or not self._times_ignored:
            self._ignored, self._times_ignored = message.identifier, 0
        self._others_answered = False
        self._times_ignored += 1

    def _settle(self, outbox: Outbox, message: Message, answer: Answer) -> None:
        self.trouble, self._failures, self._used_at = None, 0, time.monotonic()
        refusals = self._retries.pop(message.alert, _Retry(0, 0.0)).refusals
        if answer.may_pass and message.alert and refusals < len(RETRY_AFTER_S):
            due = time.monotonic() + RETRY_AFTER_S[refusals]
            self._retries[message.alert] = _Retry(refusals + 1, due)
        elif answer.refusal:
            outbox.park(message, REFUSED + answer.refusal)
            self.last_refusal = answer.refusal
            self.refused_in_a_row += 1
        else:
            outbox.remove([message])
            self.accepted += 1
            self.refused_in_a_row = 0
        was_another = self._times_ignored >= TRIES_BEFORE_ANOTHER and not self._others_answered
        self._others_answered = was_another and message.identifier != self._ignored
        if not self._others_answered:
            self._ignored, self._times_ignored = "", 0

    def _fail(self, error: Exception) -> float:
        cause = str(error)
        if isinstance(error, OutboxError):
            cause = f"the outbox cannot be used: {error}"
        elif not isinstance(error, VcgError):
            _log.exception("the hospital sender failed")
            cause = f"an unexpected error ({type(error).__name__})"
        self._disconnect()
        self.trouble = Trouble(cause, self.trouble.since if self.trouble else time.monotonic())
        self._failures += 1
        return PAUSES_S[min(self._failures, len(PAUSES_S)) - 1]

    def _disconnect(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            with suppress(OSError):
                connection.close()


def try_receiver(receiver: Receiver) -> Answer:
    """Send a message that is marked as a test, and has no patient and no value."""
    context = pcd.Context(patient=None, equipment=uuid.UUID(int=0), production=False)
    identifier, now = pcd.new_identifier(), pcd.Moment(datetime.now().astimezone())
    message = pcd.observation_message(context, identifier, now)
    with closing(Connection(receiver)) as connection:
        return connection.send(message, identifier, ANSWER_WITHIN_S[0])
