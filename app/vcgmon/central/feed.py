"""The ward as the station's window knows it, from its sentinel. No Qt."""

import math
import os
import subprocess
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from msgspec import structs

from vcgcore.alarms.sounder import Sounder
from vcgcore.alarms.types import Alarm, AlarmKind, AlarmState, Priority
from vcgcore.alarms.watchdog import Health, Watchdog
from vcgcore.messages.codec import MessageError, decode, decode_message, encode
from vcgcore.messages.commands import STATION
from vcgcore.messages.local_socket import Address, Channel
from vcgcore.messages.view import BedView
from vcgcore.ward.board import Board, Link, Place
from vcgcore.ward.envelopes import LOST_AFTER_S
from vcgcore.ward.keys import Key, number_of
from vcgcore.ward.log import Refusals
from vcgmon.central import notes

_STALE_S = 2.0
_ALIVE_EVERY_S = 0.25
_WORK_PER_FRAME_S = 0.015  # of processor time, so that a busy computer still keeps up
_MOST_WAITING = 4096
_SMOOTH_S = 0.3
_START_WITHIN_S = 15.0
_RETRY_SENTINEL_S = 30.0
_FAILED = "The station has failed, and no alarm can arrive. It is being restarted."


class Feed:
    """Call `advance` at every frame. If the sentinel fails, it blanks, sounds and replaces it."""

    def __init__(
        self, key: Key, address: Address, launch_sentinel: Callable[[], subprocess.Popen[bytes]]
    ) -> None:
        self.board = Board(key.ward.title, tuple(Place(name, Link.AWAITED) for name in key.beds))
        self.sound_problem = ""
        self.told_to_stop = False
        self.watchdog = Watchdog(
            launch_sentinel,
            silent_after_s=_STALE_S,
            start_within_s=_START_WITHIN_S,
            retry_s=_RETRY_SENTINEL_S,
        )
        self._address = address
        self._channel: Channel | None = None
        self._report: notes.Report | None = None
        self._relayed: deque[notes.Relayed] = deque(maxlen=_MOST_WAITING)
        self._views: dict[str, tuple[str, BedView]] = {}  # with the link that each follows
        self._alive_at = -math.inf
        self._failure: Alarm | None = None
        self._sounder: Sounder | None = None
        self._refusals = Refusals()
        self._has_launched = False
        self._connect()

    def advance(self) -> None:
        now = time.monotonic()
        if now - self._alive_at >= _ALIVE_EVERY_S:
            self._alive_at = now
            self._connect()
            self._ask(notes.Alive(os.getpid()))
        health, report = self.watchdog.check(), self._report
        if report and now - report.at < _STALE_S and not health.alarming:
            self.board, self.sound_problem, self._failure = report.board, report.sound_problem, None
        elif health.alarming:
            self._fail(health)
        elif report:  # this window was held up, and has yet to hear the present
            self.board = self._blank(Link.AWAITED, AlarmState())
        if self._sounder:
            failure = self._failure
            self._sounder.follow(failure.priority if failure and not failure.acknowledged else None)
        enough = time.thread_time() + _WORK_PER_FRAME_S
        while self._relayed and time.thread_time() < enough:
            if now - (relayed := self._relayed.popleft()).at < _STALE_S:
                self._fold(relayed)
        for place in self.board.places:
            if place.link is Link.LOST and place.name in self._views:
                self._views[place.name][1].lose()

    def view(self, place: Place) -> BedView | None:
        """Only ever of the patient whom the place names."""
        _, view = self._views.get(place.name, ("", None))
        return view if view and view.stay == place.stay else None

    def take_refusals(self) -> list[str]:
        """A sentence, with the bed's number, for each command that failed since the last call."""
        return [
            f"Bed {number_of(name)}: {text}"
            for name, (_, view) in self._views.items()
            for text in view.take_refusals()
        ]

    def acknowledge(self, place: Place) -> None:
        if self._failure:
            self._failure = replace(self._failure, acknowledged=True)
        else:
            kinds = tuple(alarm.kind for alarm in place.alarms.alarms)
            self._ask(notes.Acknowledge(place.name, place.stay, kinds))

    def pause_sound(self, place: Place, paused: bool) -> None:
        self._ask(notes.PauseSound(place.name, place.stay, paused))

    def vacate(self, place: Place) -> None:
        self._ask(notes.Vacate(place.name, place.stay))

    def try_sound(self) -> None:
        self._ask(notes.TrySound())

    def close(self) -> None:
        self._ask(notes.Stop())
        if channel := self._channel:
            channel.close(1.0)
        self.watchdog.release(3.0)
        if self._sounder:
            self._sounder.close()

    def _connect(self) -> None:
        """The first window finds no sentinel and starts one. A replacement finds it running."""
        if self._channel is None:
            self._channel = Channel(self._receive)
            try:
                self._channel.connect(self._address)
            except OSError:
                self._channel = None
                if not (self._has_launched or self._report):
                    self._has_launched = True
                    self.watchdog.start()

    def _ask(self, note: notes.Request) -> None:
        if channel := self._channel:
            channel.send(encode(notes.ToSentinel(note)))

    def _receive(self, data: bytes | None) -> None:
        """On the socket's thread."""
        if data is None:
            self._channel = None
            if self._report:
                self.watchdog.gone(self._report.pid)
            return
        with suppress(MessageError):
            match note := decode(data, notes.ToWindow).note:
                case notes.Report() if self.watchdog.heard(note.pid):
                    self._report = note
                case notes.Relayed():
                    self._relayed.append(note)
                case notes.Stop():
                    self.told_to_stop = True

    def _fold(self, relayed: notes.Relayed) -> None:
        bed = relayed.bed
        if self._views.get(bed, ("",))[0] != relayed.link:
            view = BedView(
                lambda order: self._ask(notes.Forward(bed, order)),
                STATION,
                lost_after_s=LOST_AFTER_S,
                smooth_s=_SMOOTH_S,
            )
            self._views[bed] = relayed.link, view
        try:
            self._views[bed][1].receive(decode_message(relayed.message))
        except Exception as error:  # whatever one bed sends, the others go on
            self._refusals.add(bed, error)

    def _fail(self, health: Health) -> None:
        """An emergency that was sounding goes on sounding as one."""
        urgent = health is Health.GIVEN_UP or self.board.sounding is Priority.HIGH
        if self._failure is None or (urgent and self._failure.priority is not Priority.HIGH):
            self._failure = Alarm(
                kind=AlarmKind.MONITOR_FAILURE,
                priority=Priority.HIGH if urgent else Priority.MEDIUM,
                title="Station failed",
                text=_FAILED,
                since_s=0.0,
            )
        self._sounder = self._sounder or Sounder()
        sounding = None if self._failure.acknowledged else self._failure.priority
        self.board = self._blank(Link.LOST, AlarmState((self._failure,), sounding), _FAILED)

    def _blank(self, link: Link, alarms: AlarmState, problem: str = "") -> Board:
        places = (
            structs.replace(place, link=link, heart_rate_bpm=None, st_change_uv=None, alarms=alarms)
            for place in self.board.places
        )
        return Board(self.board.title, tuple(places), problem)
