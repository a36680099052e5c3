"""A viewer's knowledge of one bed. It folds messages into snapshots, and asks for what it lacks."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

from vcgcore.alarms.types import AlarmLogEntry
from vcgcore.errors import VcgError
from vcgcore.messages import commands, first_edition, news
from vcgcore.messages.codec import MessageError
from vcgcore.messages.commands import BEDSIDE, Command, Order
from vcgcore.messages.packing import PackedBeat
from vcgcore.messages.playout import Playout
from vcgcore.messages.replies import Replies
from vcgcore.messages.snapshot import LOG_ENTRIES_SHOWN, Numerics, Phase, Snapshot, SweepChunk
from vcgcore.messages.trend_columns import TrendColumns
from vcgcore.recording import Note
from vcgcore.results import AverageBeat, Event, EventKind, Status, TrendPoint
from vcgcore.review.strip import Strip
from vcgcore.stream import Block

LOST_REASON = "no contact with the monitor"
_WRONG_RATE = "wrong sample rate"
_ASK_AGAIN_S = 2.0
_MOST_ENTRIES = 100_000
_PAST_WITHIN_S = 8.0

# Given the ECG or why there is none, and the interval that was asked for if there is one.
PastReceiver = Callable[[Strip | str, TrendPoint | None], None]


@dataclass(eq=False)
class _PastRequest:
    ecg_question: commands.AskEcg
    moment_question: commands.AskMoment
    receiver: PastReceiver
    give_up_at: float
    ask_at: float = -math.inf
    ecg: Strip | str | None = None
    moment: tuple[TrendPoint | None] | None = None


class _Journal:
    def __init__(self) -> None:
        self.revision = 0
        self.events: tuple[Event, ...] = ()
        self.notes: tuple[Note, ...] = ()
        self.alarm_log: tuple[AlarmLogEntry, ...] = ()
        self._events: dict[tuple[EventKind, float], Event] = {}

    def add(self, page: news.Journal) -> None:
        if not page.after <= self.revision < page.revision:
            return
        if page.events and len(self._events) < _MOST_ENTRIES:
            self._events |= {event.key: event for event in page.events}
            self.events = tuple(sorted(self._events.values(), key=lambda event: event.start_s))
        if notes := [note for at, note in page.notes if at > self.revision]:
            self.notes = (*self.notes, *notes)[-_MOST_ENTRIES:]
        if entries := [entry for at, entry in page.alarm_log if at > self.revision]:
            self.alarm_log = (*self.alarm_log, *entries)[-LOG_ENTRIES_SHOWN:]
        self.revision = page.revision


class BedView:
    """Give it every message in `receive`, and read `snapshot` often. For one thread.

    `send` must not wait. `where` names this viewer in the alarm log. Samples that come in batches
    are let out evenly over `smooth_s`.
    """

    def __init__(
        self,
        send: Callable[[Order], None],
        where: str = BEDSIDE,
        *,
        lost_after_s: float = 2.0,
        smooth_s: float = 0.0,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.where = where
        self.stay = self.run = ""
        self._send = send
        self._lost_after_s = lost_after_s
        self._smooth_s = smooth_s
        self._clock = clock
        self._former_runs: deque[str] = deque(maxlen=64)
        self._snapshot: Snapshot | None = None
        self._trends = TrendColumns()
        self._replies = Replies()
        self._past_requests: list[_PastRequest] = []
        self._start_over()

    def _start_over(self) -> None:
        self.moment: tuple[float, TrendPoint | None] | None = None  # the answer to AskMoment
        self.ecg: tuple[float, Strip | str] | None = None  # to AskEcg: the strip, or why not
        self.raw: tuple[int, Block, tuple[str, ...]] | None = None  # to AskRaw
        self._description: news.Description | None = None
        self._state: news.State | None = None
        self._state_number = -1
        self._heard_at = -math.inf
        self._points: deque[TrendPoint] = deque(maxlen=64)  # since the one that the state names
        self._point: TrendPoint | None = None
        self._reference: tuple[PackedBeat | None, AverageBeat | None] = None, None
        self._journal = _Journal()
        self._playout = Playout(self._smooth_s)
        self._asked: dict[type, tuple[Command, float]] = {}
        self._changed = True

    @property
    def silent_s(self) -> float:
        """Since the last State."""
        return self._clock() - self._heard_at

    @property
    def caught_up(self) -> bool:
        """Whether it has all that the last State spoke of."""
        return self._state is not None and not self._questions(self._state)

    @property
    def has_journal(self) -> bool:
        """Whether it has the events and the alarm log, which need not wait for the trends."""
        return self._state is not None and self._journal.revision >= self._state.journal_revision

    def send(self, command: Command) -> None:
        """Give a command. `take_refusals` tells if one of a person's is not carried out."""
        ticket = ""
        if commands.needs_reply(command):
            if self._state is None or self._state.edition > 1:
                ticket = self._replies.expect(command, self._clock())
            elif isinstance(command, commands.Mark):
                self._replies.refuse(command, "this bed's older version takes only its own marks")
                return
            elif isinstance(command, commands.Acknowledge):
                known = first_edition.ALARM_KINDS
                command = commands.Acknowledge(tuple(k for k in command.kinds if k in known))
        self._send(Order(self.stay, self.where, command, ticket))

    def take_refusals(self) -> list[str]:
        """A sentence for each command that has failed since the last call. Show them all."""
        return self._replies.take_failures(self._clock())

    def ask_past(
        self, start_s: float, length_s: float, moment_s: float, receiver: PastReceiver
    ) -> None:
        """Fetch the twelve leads from `start_s`, and the interval that holds `moment_s`.

        A later call of `snapshot` calls `receiver` once, also if the bed does not answer.
        """
        ecg = commands.AskEcg(max(0.0, start_s), length_s, twelve_leads=True)
        moment = commands.AskMoment(max(0.0, moment_s))
        give_up_at = self._clock() + _PAST_WITHIN_S
        self._past_requests.append(_PastRequest(ecg, moment, receiver, give_up_at))

    def acknowledge(self) -> None:
        """The alarms of the last snapshot."""
        if self._snapshot:
            self.send(commands.Acknowledge(tuple(a.kind for a in self._snapshot.alarms.alarms)))

    def lose(self) -> None:
        """The transport knows that the bed is gone: blank without waiting."""
        self._heard_at = -math.inf

    def receive(self, message: news.Message) -> None:
        """Raises MessageError if its contents do not fit together."""
        if (message.stay, message.run) != (self.stay, self.run):
            if message.run in self._former_runs:
                return
            self._former_runs.append(self.run)
            if message.stay == self.stay:
                self._trends = TrendColumns(self._trends.held)
            else:
                self._snapshot, self._trends = None, TrendColumns()
                self._past_requests.clear()
            self.stay, self.run = message.stay, message.run
            self._start_over()
        try:
            self._fold(message)
        except (ValueError, KeyError, VcgError) as error:
            raise MessageError(f"the message is malformed: {str(error)[:200]!a}") from error

    def snapshot(self) -> Snapshot | None:
        """None until this stay is known. When the bed falls silent: no numbers, and Phase.LOST."""
        state, description = self._state, self._description
        lost = self.silent_s > self._lost_after_s
        if state and not lost:
            self._ask(state)
        self._follow_past_requests()
        restarting = (
            self._snapshot and self._snapshot.info and not (description and description.info)
        )
        if state and description and not (lost or restarting):
            if self._changed or (self._snapshot and self._snapshot.phase is Phase.LOST):
                self._snapshot, self._changed = self._built(state, description), False
        elif self._snapshot and self._snapshot.phase is not Phase.LOST:
            blank = Numerics({}, LOST_REASON, LOST_REASON)
            self._snapshot = replace(
                self._snapshot, phase=Phase.LOST, numerics=blank, status=Status(), paused=False
            )
        return self._snapshot

    def sweep(self, since_sample: int = 0) -> SweepChunk | None:
        """The display leads from a sample on; None when there is nothing new."""
        return self._playout.since(since_sample, self._clock())

    def _fold(self, message: news.Message) -> None:
        match item := message.news:
            case news.Sweep():
                samples_uv = item.samples_uv.unpacked(None, len(item.leads))
                chunk = SweepChunk(item.start, item.rate_hz, item.leads, samples_uv)
                self._playout.add(chunk, self._clock())
                return
            case news.State() if message.number > self._state_number:
                self._state, self._state_number = item, message.number
                self._heard_at = self._clock()
            case news.Description() if (
                not self._description or item.revision > self._description.revision
            ):
                self._description = item
            case news.Point():
                self._add_point(item)
            case news.Journal():
                self._journal.add(item)
            case news.Trends():
                self._trends.add_page(item)
            case news.Moment():
                self.moment = item.time_s, item.point.unpacked() if item.point else None
                for request in self._past_requests:
                    if request.moment_question.time_s == item.time_s:
                        request.moment = self.moment[1:]
            case news.PastEcg():
                samples_uv = item.samples_uv.unpacked(None, len(item.leads))
                strip = Strip(item.start_s, item.rate_hz, item.leads, samples_uv, item.caption)
                answer = strip if samples_uv.size else item.caption
                if not item.twelve_leads:
                    self.ecg = item.asked_s, answer
                if item.twelve_leads or (self._state and self._state.edition == 1):
                    for request in self._past_requests:
                        if request.ecg_question.start_s == item.asked_s:
                            request.ecg = answer
            case news.Reply():
                self._replies.hear(item)
            case news.Raw():
                values = item.values.unpacked(None, item.values.columns)
                off = item.off.unpacked(*values.shape) > 0 if item.off else None
                self.raw = item.start, Block(values, off), item.notes
        while self._points and self._state and self._points[0].start_s <= self._state.point_s:
            self._point = self._points.popleft()
        self._changed = True

    def _add_point(self, item: news.Point) -> None:
        newest = self._points[-1] if self._points else self._point
        if newest is None or item.point.start_s > newest.start_s:
            packed, reference = self._reference
            point = item.point.unpacked(reference if item.point.reference == packed else None)
            self._reference = item.point.reference, point.reference
            self._points.append(point)
        self._trends.add_point(item)

    def _has_point(self, state: news.State) -> bool:
        return state.point_s == (self._point.start_s if self._point else news.BEFORE_ALL_S)

    def _questions(self, state: news.State) -> list[Command]:
        questions: list[Command] = []
        described = self._description.revision if self._description else 0
        if described < state.description_revision or not self._has_point(state):
            questions.append(commands.AskPresent())
        if self._journal.revision < state.journal_revision:
            questions.append(commands.AskJournal(self._journal.revision))
        if question := self._trends.question(state.point_s):
            questions.append(question)
        return questions

    def _ask(self, state: news.State) -> None:
        for question in self._questions(state):
            last, asked_at = self._asked.get(type(question), (None, 0.0))
            if question != last or self._clock() - asked_at > _ASK_AGAIN_S:
                self._asked[type(question)] = question, self._clock()
                self.send(question)

    def _follow_past_requests(self) -> None:
        now = self._clock()
        for request in list(self._past_requests):
            if request not in self._past_requests:  # a receiver may have called `snapshot`
                continue
            if (request.ecg and request.moment) or now > request.give_up_at:
                self._past_requests.remove(request)
                request.receiver(request.ecg or LOST_REASON, (request.moment or (None,))[0])
            elif now >= request.ask_at:
                request.ask_at = now + _ASK_AGAIN_S
                self.send(request.ecg_question)
                self.send(request.moment_question)

    def _numerics(self, state: news.State) -> Numerics:
        if state.link.true_rate_hz:  # the first release sends its numbers all the same
            return Numerics({}, _WRONG_RATE, _WRONG_RATE)
        values: dict[str, float] = {}
        reason = state.reason
        if state.point_is_current and self._point and self._has_point(state):
            values |= self._point.values
            values.pop("heart_rate_bpm", None)
        elif state.point_is_current:
            reason = "waiting for an average"
        if state.heart_rate_bpm is not None:
            values["heart_rate_bpm"] = state.heart_rate_bpm
        return Numerics(values, reason, state.rate_reason)

    def _built(self, state: news.State, description: news.Description) -> Snapshot:
        return Snapshot(
            stay=self.stay,
            title=description.title,
            began_s=description.began_s,
            kind=description.kind,
            info=description.info,
            patient=description.patient,
            settings=description.settings,
            limits=description.limits,
            phase=state.phase,
            error=state.error,
            time_s=state.time_s,
            speed=state.speed,
            paused=state.paused,
            link=state.link,
            status=state.status,
            numerics=self._numerics(state),
            point=self._point,
            reference_pending=state.reference_pending,
            trends=self._trends.table,
            events=self._journal.events,
            notes=self._journal.notes,
            alarms=state.alarms,
            alarm_log=self._journal.alarm_log,
            recording=state.recording,
            failures=state.failures,
            sound_problem=state.sound_problem,
            sound_caution=state.sound_caution,
            outlets=state.outlets,
            standbys=description.standbys,
            volume=description.volume,
            sound_test=description.sound_test,
            discharged=state.discharged,
            amplifier_question=state.amplifier_question,
        )
