"""The bed's end of the link."""

import itertools
import math
import secrets
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from vcgcore.alarms.types import AlarmKind
from vcgcore.messages.codec import MessageError, decode, encode
from vcgcore.messages.commands import STATION, Acknowledge
from vcgcore.messages.first_edition import in_first_edition, shown_alarms
from vcgcore.messages.news import EDITION, Message, State
from vcgcore.messages.outlet import BedPort
from vcgcore.messages.snapshot import Phase
from vcgcore.ward.connection import Connection
from vcgcore.ward.envelopes import (
    LARGEST_CALL_BYTES,
    LARGEST_FRAME_BYTES,
    LOST_AFTER_S,
    MOST_STATIONS,
    Call,
    Frame,
    Presence,
    is_recent,
)
from vcgcore.ward.keys import Key, number_of, read_key
from vcgcore.ward.log import Refusals, keep_log, log
from vcgcore.ward.topics import Topics, parts_of

_PRESENCE_EVERY_S = 30.0


@dataclass(frozen=True)
class _Caller:
    number: int
    stamp: float
    heard_at: float
    edition: int


def make_outlet(options: Mapping[str, Any]) -> "WardOutlet":
    return WardOutlet(Path(options["key"]))


class WardOutlet:
    """A messages.outlet.Outlet. It publishes only while some station calls."""

    name = "ward"
    alarm_kind = AlarmKind.WARD_LINK_LOST
    wants_sweep = True

    def __init__(self, key: Key | Path) -> None:
        self._given = key
        self._link = secrets.token_hex(6)
        self._numbers = itertools.count()
        self._announcements = itertools.count()
        self._callers: dict[str, _Caller] = {}
        self._watched_at = -math.inf  # the stamp of the newest frame that a station has confirmed
        self._seen_s: float | None = None
        self._state: State | None = None
        self._announced = 0, -math.inf  # on which connection, and when
        self._alarming = False
        self._refusals = Refusals()
        self._mutex = threading.Lock()

    def open(self, bed: BedPort) -> None:
        key = self._given
        if isinstance(key, Path):
            key = read_key(key, "bed")
            keep_log(key.name)
        self._bed, self._key, self._topics = bed, key, Topics(key.ward.id)
        self._opened_at = time.monotonic()
        self._connection = Connection(key, self._topics.read_by(key.name), self._receive)
        self._connection.start()

    def deliver(self, message: Message) -> None:
        now = time.monotonic()
        if isinstance(state := message.news, State):
            self._state = state
            if self._seen_s is None:
                self._seen_s = state.time_s
            self._supervise(now)
        with self._mutex:
            callers = {n: c for n, c in self._callers.items() if is_recent(c.heard_at, now)}
        number = next(self._numbers)  # also of what is not sent, so that a station sees the gap
        # A station reads only the frames that echo it, so each edition can have its own.
        for edition in {caller.edition for caller in callers.values()}:
            echoes = {n: c.stamp for n, c in callers.items() if c.edition == edition}
            if news := in_first_edition(message.news) if edition == 1 else message.news:
                body = encode(replace(message, news=news))
                data = encode(Frame(self._link, number, now, echoes, self._seen_s or 0, body))
                if len(data) <= LARGEST_FRAME_BYTES:  # else the broker would cut this bed off
                    self._connection.publish(self._topics.frames(self._key.name), data)

    def close(self) -> None:
        """Only a discharge empties the bed. After any other end the station must miss it."""
        if self._state and self._state.discharged and self._state.phase is not Phase.FAILED:
            self._announce(occupied=False)
        self._connection.close()

    def _announce(self, *, occupied: bool) -> None:
        presence = encode(Presence(self._link, next(self._announcements), occupied))
        self._connection.publish(self._topics.presence(self._key.name), presence, retain=True)

    def _supervise(self, now: float) -> None:
        connection, (count, at) = self._connection, self._announced
        if connection.count != count or now - at > _PRESENCE_EVERY_S:
            self._announced = connection.count, now
            self._announce(occupied=True)
        problem = ""
        if is_recent(self._watched_at, now):
            place = f"Bed {number_of(self._key.name)} of {self._key.ward.title}"
            self._bed.show("Station connected", explanation=f"{place} at the central station.")
        elif now - self._opened_at < LOST_AFTER_S:
            self._bed.show("Calling the station")
        else:
            reached = is_recent(connection.answered_at, now)
            cause = "no station shows this bed" if reached else connection.problem
            problem = f"Alarms do not reach the central station: {cause}."
            self._bed.show("No station", well=False, explanation=problem)
        self._bed.alarm(problem)
        if bool(problem) != self._alarming:
            self._alarming = bool(problem)
            self._announced = 0, now  # it may have been marked as empty meanwhile
            log.info("%s", problem or "The central station is back.")

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        station = parts_of(topic)[0]
        try:
            if retained:
                raise MessageError("the call was retained")
            self._answer(station, decode(payload, Call, LARGEST_CALL_BYTES))
        except MessageError as error:
            self._refusals.add(station, error)

    def _answer(self, station: str, call: Call) -> None:
        now = time.monotonic()
        with self._mutex:
            callers = {n: c for n, c in self._callers.items() if is_recent(c.heard_at, now)}
            if call.caller in callers and call.number <= callers[call.caller].number:
                raise MessageError("the call is a replay of an earlier one")
            if call.caller not in callers and len(callers) >= MOST_STATIONS:
                raise MessageError(f"{MOST_STATIONS} stations are watching already")
            # A caller is forgotten only once all its receipts are too old to be replayed.
            caller = _Caller(call.number, call.stamp, now, min(max(call.edition, 1), EDITION))
            self._callers = callers | {call.caller: caller}
        receipt = call.receipt
        if receipt and receipt.link == self._link and is_recent(receipt.stamp, now):
            self._watched_at = max(self._watched_at, receipt.stamp)
            self._seen_s = max(self._seen_s or 0.0, receipt.seen_s)
        elif call.order:
            raise MessageError("the order is stale, or a replay of an earlier one")
        if call.order:
            # The broker vouches for the topic, so one station cannot sign for another.
            where = STATION if station == "station" else f"{STATION} ({station})"
            order = replace(call.order, where=where)
            if call.edition == 1 and isinstance(order.command, Acknowledge) and self._state:
                shown = shown_alarms(self._state.alarms)
                kinds = tuple(shown[kind].kind for kind in order.command.kinds if kind in shown)
                order = replace(order, command=Acknowledge(kinds))
            if cause := self._bed.send(order):
                raise MessageError(cause)
