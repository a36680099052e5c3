"""One bed as a station hears it: whether it is live, and which alarms follow."""

import math
from collections.abc import Callable, Collection
from dataclasses import replace

from vcgcore.alarms.conditions import sentence
from vcgcore.alarms.types import Alarm, AlarmKind, AlarmState, Priority
from vcgcore.messages import commands
from vcgcore.messages.codec import MessageError, decode_message
from vcgcore.messages.commands import STATION, Order
from vcgcore.messages.news import Journal, State, Sweep, Trends
from vcgcore.messages.snapshot import Snapshot
from vcgcore.messages.view import BedView
from vcgcore.stream import Patient
from vcgcore.ward.board import Link, Place
from vcgcore.ward.envelopes import LOST_AFTER_S, Frame, Presence, Receipt, is_recent
from vcgcore.ward.log import Refusals, log, one_line
from vcgcore.ward.missed_alarms import MissedAlarms
from vcgcore.ward.own_alarms import OwnAlarms

_REFUSAL_SHOWN_S = 60.0
_LINKS_KEPT = 64


class WatchedBed:
    """`send` takes an order to the bed. Times are of the station's steady clock."""

    def __init__(self, name: str, send: Callable[[Order], None], now: float) -> None:
        self.name = name
        self.link = ""  # of the monitor that has the bed, or had it last
        self.receipt: Receipt | None = None
        self._send = send
        self._occupied = False
        self._awaited_since = now
        self._presences: dict[str, tuple[int, bool]] = {}  # each link's newest: number, empty
        self._live_at = -math.inf  # the stamp that the newest State echoed
        self._rival_since, self._two_monitors_at = math.inf, -math.inf
        self._number = -1
        self._view = self._new_view()
        self._snapshot: Snapshot | None = None  # the last that was live
        self._last_alarms: tuple[Alarm, ...] = ()  # its alarms, until the station takes them over
        self._has_log = False  # whether its alarm log is whole
        self._stay, self._missed = "", MissedAlarms(0.0)
        self._own = OwnAlarms()
        self._refused: list[str] = []
        self._refusals, self._refusal = Refusals(), ("", -math.inf)
        self._logged: tuple[Link, set[AlarmKind]] = Link.AWAITED, set()

    def is_live(self, now: float) -> bool:
        return is_recent(self._live_at, now)

    def refuse(self, cause: object, now: float) -> None:
        self._refusals.add(self.name, cause)
        self._refusal = f"A message was refused: {one_line(str(cause))}.", now

    def hear_presence(self, presence: Presence, now: float) -> None:
        """From the bed, or from a station at which it was marked as empty."""
        rank = presence.number, not presence.occupied
        known = self._presences.get(presence.link)
        self._note(presence.link, max(rank, known or rank))
        if presence.link == self.link:
            is_news = known is None or rank > known
        else:  # a broker that restarts can bring back the presence of an earlier monitor
            is_news = known is None and not self.is_live(now)
        if is_news:
            self._adopt(presence.link, now)
            if not presence.occupied:
                self._empty()

    def hear_frame(self, frame: Frame, echo: float, now: float) -> bool:
        """Whether it is live news of this bed. Raises MessageError."""
        if not is_recent(echo, now):
            return False
        message = decode_message(frame.message)
        if frame.link != self.link and self.is_live(now):
            self._rival_since = min(self._rival_since, now)
            return False
        self._adopt(frame.link, now)
        if frame.number <= self._number:
            raise MessageError("the frame is a replay of an earlier one")
        if message.stay != self._stay:
            self._keep_unanswered()
            self._stay, self._missed = message.stay, self._missed.for_next_stay(frame.seen_s)
            self._snapshot, self._live_at = None, -math.inf
        self._number = frame.number
        if not isinstance(message.news, Sweep):
            self._view.receive(message)
        if isinstance(message.news, State):
            self.receipt = Receipt(frame.link, frame.stamp, message.news.time_s)
            if snapshot := self._view.snapshot():
                if self._rival_since < echo:  # so the other is no successor: both go on
                    self._rival_since, self._two_monitors_at = math.inf, now
                self._live_at, self._snapshot = echo, _abridged(snapshot)
                self._last_alarms = self._snapshot.alarms.alarms
                self._own.hear(self._snapshot, now)
                self._has_log = self._view.has_journal
        elif isinstance(message.news, Journal | Trends) and self.is_live(now):
            self._view.snapshot()  # asks for the next page
        return True

    def acknowledge(self, stay: str, kinds: Collection[AlarmKind], now: float) -> None:
        """Only the alarms that the user saw, of the patient that they saw."""
        command = commands.Acknowledge(tuple(kinds))
        if self._is_for(stay, command):
            log.info("%s: acknowledged at this station: %s", self.name, ", ".join(kinds))
            self._own.acknowledge(kinds, now)
            self._missed.clear(kinds)
            if self.is_live(now):
                self._view.send(command)

    def take_refusals(self) -> list[str]:
        refused, self._refused = self._refused, []
        return refused + self._view.take_refusals()

    def forget_missed(self, kinds: Collection[AlarmKind]) -> None:
        self._missed.clear(kinds)

    def pause_sound(self, stay: str, paused: bool, now: float) -> None:
        """The bed's own pause, or while it is lost, this station's."""
        command = commands.PauseSound() if paused else commands.ResumeSound()
        if not self._is_for(stay, command):
            return
        log.info("%s: sound %s at this station", self.name, "paused" if paused else "resumed")
        if self.is_live(now):
            self._view.send(command)
        else:
            self._own.pause_sound(paused, now)

    def vacancy(self, stay: str, now: float) -> Presence | None:
        """What marks it as empty, unless it has changed since the user saw it."""
        if stay != self._stay or not self._occupied or self.is_live(now):
            return None
        return Presence(self.link, self._presences[self.link][0], occupied=False)

    def place(self, now: float, broker_problem: str) -> Place:
        snapshot, live = self._snapshot, self.is_live(now)
        link = Link.LIVE if live else self._silence(now, broker_problem)
        refusal, refused_at = self._refusal
        note = refusal * (now - refused_at < _REFUSAL_SHOWN_S)
        values = snapshot.numerics.values if snapshot and live else {}
        place = Place(
            self.name,
            link,
            self._stay,
            snapshot.patient if snapshot else None,
            snapshot.kind if snapshot else None,
            values.get("heart_rate_bpm"),
            values.get("st_change_uv"),
            self._alarms(link, sentence(broker_problem) if broker_problem else note, now),
            note,
            self._occupied,
        )
        self._log_changes(place)
        return place

    def _is_for(self, stay: str, command: commands.Command) -> bool:
        if stay != self._stay:
            self._refused.append(commands.failure_text(command, "the bed has another patient now"))
        return stay == self._stay

    def _new_view(self) -> BedView:
        return BedView(self._send, STATION, lost_after_s=math.inf)

    def _note(self, link: str, rank: tuple[int, bool]) -> None:
        self._presences[link] = rank
        if len(self._presences) > _LINKS_KEPT:
            del self._presences[next(old for old in self._presences if old != self.link)]

    def _adopt(self, link: str, now: float) -> None:
        if link != self.link:
            self._keep_unanswered()
            self._note(link, self._presences.get(link, (0, False)))
            self.link, self._number, self._view = link, -1, self._new_view()
            self._rival_since = math.inf
        if not self._occupied:
            self._occupied, self._awaited_since = True, now

    def _empty(self) -> None:
        self._occupied, self._live_at, self.receipt = False, -math.inf, None
        self._snapshot, self._view = None, self._new_view()
        self._stay, self._missed = "", MissedAlarms(0.0)
        self._last_alarms, self._own = (), OwnAlarms()

    def _silence(self, now: float, broker_problem: str) -> Link:
        if self._occupied or broker_problem:
            young = now - self._awaited_since < LOST_AFTER_S and not self._snapshot
            return Link.AWAITED if young and not self._own.alarms else Link.LOST
        return Link.IDLE

    def _alarms(self, link: Link, cause: str, now: float) -> AlarmState:
        beds, pause_left_s, standby = [], 0, None
        if link is Link.LOST:
            self._keep_unanswered()
            self._own.while_lost(cause, now)
            pause_left_s = self._own.pause_left_s(now)
        elif link is Link.LIVE and (snapshot := self._snapshot):
            self._missed.follow(snapshot, self._has_log)
            self._own.while_live(snapshot, is_recent(self._two_monitors_at, now), now)
            pause_left_s, standby = snapshot.alarms.pause_left_s, snapshot.alarms.standby
            # The bed learns a moment later that the link is back.
            beds = [a for a in snapshot.alarms.alarms if a.kind is not AlarmKind.WARD_LINK_LOST]
        elif link is Link.IDLE:
            self._own = OwnAlarms()
        told = {alarm.kind for alarm in beds if alarm.active}
        own = [a for a in self._own.alarms if a.kind not in told or a.priority is Priority.HIGH]
        alarms = sorted((*beds, *own, *self._missed.alarms.values()), key=lambda a: a.urgency)
        sounding = alarms[0].priority if alarms and not alarms[0].acknowledged else None
        return AlarmState(tuple(alarms), None if pause_left_s else sounding, pause_left_s, standby)

    def _keep_unanswered(self) -> None:
        """The bed has gone or been replaced, and must not take an emergency with it."""
        self._missed.keep(self._last_alarms)
        self._last_alarms = ()

    def _log_changes(self, place: Place) -> None:
        (link, kinds), alarms = self._logged, place.alarms.alarms
        self._logged = place.link, {alarm.kind for alarm in alarms}
        if place.link is not link:
            log.info("%s is %s", self.name, place.link)
        for alarm in alarms:
            if alarm.kind not in kinds:
                log.info("%s: %s", self.name, one_line(f"{alarm.title}: {alarm.text}"))


def _abridged(snapshot: Snapshot) -> Snapshot:
    """No bed's texts may be so long that they hold up the board that all beds share."""
    who, state = snapshot.patient, snapshot.alarms
    patient = Patient(one_line(who.bed), one_line(who.identifier), one_line(who.name))
    alarms = {a.kind: replace(a, title=a.title[:60], text=one_line(a.text)) for a in state.alarms}
    state = replace(state, alarms=tuple(alarms.values()))
    return replace(snapshot, patient=patient, alarms=state, error=one_line(snapshot.error))
