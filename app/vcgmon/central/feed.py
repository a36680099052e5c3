"""The ward as the station's window knows it, from its sentinel. No Qt."""

import time
from collections import deque

from msgspec import structs

from vcgcore.alarms.types import AlarmState
from vcgcore.messages import commands
from vcgcore.messages.codec import decode, decode_message, encode
from vcgcore.messages.local_socket import QUIT, Address
from vcgcore.messages.view import BedView
from vcgcore.processes.pairing import SERVICE_SILENT_AFTER_S, WindowEnd
from vcgcore.processes.stand_in import StandIn
from vcgcore.processes.watchdog import Health, Launch
from vcgcore.ward.board import Board, Link, Place
from vcgcore.ward.envelopes import LOST_AFTER_S
from vcgcore.ward.keys import Key, number_of
from vcgcore.ward.log import Refusals
from vcgmon.central import notes

_STALE_S = SERVICE_SILENT_AFTER_S
_WORK_PER_FRAME_S = 0.015  # of processor time, so that a busy computer still keeps up
_MOST_WAITING = 4096
_SMOOTH_S = 0.3
_BUILT_WITHIN_S = 30.0  # the window, on a slow computer
_RETRY_SENTINEL_S = 30.0
_SENTINEL_ENDS_WITHIN_S = 3.0
_FAILED = "The station has failed, and no alarm can arrive. It is being restarted."


class Feed:
    """Call `advance` at every frame. If the sentinel fails, it blanks, sounds and replaces it."""

    def __init__(self, key: Key, address: Address, launch_sentinel: Launch) -> None:
        self.board = Board(key.ward.title, tuple(Place(name, Link.AWAITED) for name in key.beds))
        self.sound_problem = ""
        self._report: notes.Report | None = None
        self._relayed: deque[notes.Relayed] = deque(maxlen=_MOST_WAITING)
        self._refused: deque[str] = deque(maxlen=_MOST_WAITING)
        self._views: dict[str, tuple[str, BedView]] = {}  # with the link that each follows
        self._refusals = Refusals()
        self._stand_in = StandIn("Station failed", dict.fromkeys(Health, _FAILED))
        self._sentinel = WindowEnd(
            address, launch_sentinel, self._receive, self._supervise, _RETRY_SENTINEL_S
        )
        self.watchdog = self._sentinel.watchdog
        self._sentinel.vouch(_BUILT_WITHIN_S)
        self._sentinel.start()

    @property
    def told_to_stop(self) -> bool:
        return self._sentinel.told_to_quit

    def advance(self) -> None:
        now, report = time.monotonic(), self._report
        self._sentinel.vouch()
        if failure := self._stand_in.state():
            self.board = self._blank(Link.LOST, failure, _FAILED)
            self.sound_problem = self._stand_in.sound_problem
        elif report and now - report.at < _STALE_S:
            self.board, self.sound_problem = report.board, report.sound_problem
        elif report:  # this window was held up, and has yet to hear the present
            self.board = self._blank(Link.AWAITED, AlarmState())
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
        told = [self._refused.popleft() for _ in range(len(self._refused))]
        return told + [
            f"Bed {number_of(name)}: {text}"
            for name, (_, view) in self._views.items()
            for text in view.take_refusals()
        ]

    def acknowledge(self, place: Place) -> None:
        if self._stand_in.state():
            self._stand_in.acknowledge()
        else:
            kinds = tuple(alarm.kind for alarm in place.alarms.alarms)
            self._ask(notes.Request(place.name, place.stay, commands.Acknowledge(kinds)))

    def pause_sound(self, place: Place, paused: bool) -> None:
        command = commands.PauseSound() if paused else commands.ResumeSound()
        self._ask(notes.Request(place.name, place.stay, command))

    def vacate(self, place: Place) -> None:
        self._ask(notes.Request(place.name, place.stay, commands.Stop(finished=True)))

    def try_sound(self) -> None:
        self._ask(notes.Request("", "", commands.TrySound()))

    def close(self) -> None:
        self._sentinel.leave(QUIT, _SENTINEL_ENDS_WITHIN_S)
        self._stand_in.close()

    def _supervise(self, health: Health) -> None:
        self._stand_in.follow(health, self._report.board.sounding if self._report else None)

    def _ask(self, note: notes.Request) -> None:
        if self.watchdog.health.alarming:
            self._refused.append("That was not done: the station is being restarted.")
        else:
            self._sentinel.send(encode(note))

    def _receive(self, data: bytes) -> None:
        match note := decode(data, notes.ToWindow):
            case notes.Report():
                self._report = note
            case notes.Relayed():
                self._relayed.append(note)
            case str():
                self._refused.append(note)

    def _fold(self, relayed: notes.Relayed) -> None:
        bed = relayed.bed
        if self._views.get(bed, ("",))[0] != relayed.link:
            view = BedView(
                lambda order: self._sentinel.send(encode(notes.Forward(bed, order))),
                commands.STATION,
                lost_after_s=LOST_AFTER_S,
                smooth_s=_SMOOTH_S,
            )
            self._views[bed] = relayed.link, view
        try:
            self._views[bed][1].receive(decode_message(relayed.message))
        except Exception as error:  # whatever one bed sends, the others go on
            self._refusals.add(bed, error)

    def _blank(self, link: Link, alarms: AlarmState, problem: str = "") -> Board:
        places = (
            structs.replace(place, link=link, heart_rate_bpm=None, st_change_uv=None, alarms=alarms)
            for place in self.board.places
        )
        return Board(self.board.title, tuple(places), problem)
