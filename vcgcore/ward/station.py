"""The station's end of the link: every bed of a ward, without a screen or a sound."""

import itertools
import math
import re
import secrets
import threading
import time
from collections.abc import Callable, Collection
from functools import partial

from vcgcore.alarms.types import AlarmKind
from vcgcore.messages.codec import MessageError, decode, encode
from vcgcore.messages.commands import Order
from vcgcore.messages.news import EDITION
from vcgcore.ward.board import Board, Link
from vcgcore.ward.connection import Connection
from vcgcore.ward.envelopes import (
    CALL_EVERY_S,
    LARGEST_CALL_BYTES,
    LARGEST_FRAME_BYTES,
    Call,
    Frame,
    Presence,
    is_recent,
)
from vcgcore.ward.keys import NAME_PATTERN, Key, number_of, role_of
from vcgcore.ward.log import Refusals, log
from vcgcore.ward.topics import Topics, parts_of
from vcgcore.ward.watched_bed import WatchedBed


class Station:
    """Call `look` several times a second: the beds alarm when nobody does. No method waits.

    `relay` is given each live message, still encoded, with its bed and its link.
    """

    def __init__(self, key: Key, relay: Callable[[str, str, bytes], None] | None = None) -> None:
        self._key = key
        self._relay = relay
        self._topics = Topics(key.ward.id)
        self._caller = secrets.token_hex(6)
        self._numbers = itertools.count()
        self._called_at = -math.inf
        self._beds: dict[str, WatchedBed] = {}
        self._refusals = Refusals()
        self._mutex = threading.RLock()
        self._connection = Connection(key, self._topics.read_by(key.name), self._receive)
        for name in key.beds:
            self._bed(name)
        self._connection.start()

    def close(self) -> None:
        self._connection.close()

    def look(self) -> Board:
        with self._mutex:
            now, connection = time.monotonic(), self._connection
            if now - self._called_at >= CALL_EVERY_S and connection.count:
                self._called_at = now
                for name in self._beds:
                    self._call(name)
            problem = "" if is_recent(connection.answered_at, now) else connection.problem
            names = sorted(self._beds, key=number_of)
            places = tuple(self._beds[name].place(now, problem) for name in names)
        settled = any(place.link is Link.LOST for place in places)
        return Board(self._key.ward.title, places, problem * settled)

    def forward(self, bed: str, order: Order) -> None:
        with self._mutex:
            if self._bed(bed).is_live(time.monotonic()):
                self._call(bed, order)

    def acknowledge(self, bed: str, stay: str, kinds: Collection[AlarmKind]) -> None:
        with self._mutex:
            self._bed(bed).acknowledge(stay, kinds, time.monotonic())

    def take_refusals(self) -> list[str]:
        """A sentence for each acknowledgement or pause that failed since the last call."""
        with self._mutex:
            return [
                f"Bed {number_of(name)}: {text}"
                for name, bed in self._beds.items()
                for text in bed.take_refusals()
            ]

    def forget_missed(self, bed: str, kinds: Collection[AlarmKind]) -> None:
        """Let go of alarms from an outage, and acknowledge nothing at the bed."""
        with self._mutex:
            self._bed(bed).forget_missed(kinds)

    def pause_sound(self, bed: str, stay: str, paused: bool) -> None:
        with self._mutex:
            self._bed(bed).pause_sound(stay, paused, time.monotonic())

    def vacate(self, bed: str, stay: str) -> None:
        """For a monitor that was switched off without a discharge. Every station is told."""
        with self._mutex:
            if vacancy := self._bed(bed).vacancy(stay, now := time.monotonic()):
                log.info("%s: marked as empty at this station", bed)
                self._bed(bed).hear_presence(vacancy, now)
                topic = self._topics.vacated(self._key.name, bed)
                self._connection.publish(topic, encode(vacancy), retain=True)

    def _bed(self, name: str) -> WatchedBed:
        if name not in self._beds:
            if not re.match(NAME_PATTERN, name) or role_of(name) != "bed":
                raise MessageError("that is not a bed's name")
            self._beds[name] = WatchedBed(name, partial(self._call, name), time.monotonic())
        return self._beds[name]

    def _call(self, bed: str, order: Order | None = None) -> None:
        receipt = self._beds[bed].receipt
        call = Call(self._caller, next(self._numbers), time.monotonic(), receipt, order, EDITION)
        self._connection.publish(self._topics.calls(self._key.name, bed), encode(call))

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        writer, kind, *rest = parts_of(topic)
        with self._mutex:
            now, bed = time.monotonic(), None
            try:
                if kind == "vacated" and role_of(writer) == "station":
                    self._hear_vacated(rest[0], payload, now)
                    return
                bed = self._bed(writer)
                if kind == "presence":
                    bed.hear_presence(decode(payload, Presence, LARGEST_CALL_BYTES), now)
                    self._call(writer)
                elif retained:
                    raise MessageError("the frame was retained")
                else:
                    self._hear_frame(bed, decode(payload, Frame, LARGEST_FRAME_BYTES), now)
            except Exception as error:  # whatever one bed sends, the others go on
                cause = error if isinstance(error, MessageError) else repr(error)
                if bed:
                    bed.refuse(cause, now)
                else:
                    self._refusals.add(writer, cause)

    def _hear_vacated(self, name: str, payload: bytes, now: float) -> None:
        bed, vacancy = self._bed(name), decode(payload, Presence, LARGEST_CALL_BYTES)
        if vacancy.link == bed.link and not bed.is_live(now):
            bed.hear_presence(vacancy, now)

    def _hear_frame(self, bed: WatchedBed, frame: Frame, now: float) -> None:
        echo = frame.echoes.get(self._caller, -math.inf)
        if bed.hear_frame(frame, echo, now) and self._relay:
            self._relay(bed.name, frame.link, frame.message)
