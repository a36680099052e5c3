"""A session with its sound, viewers and outlets. It needs none of them."""

import itertools
import math
import secrets
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

from vcgcore.alarms.sounder import Sounder
from vcgcore.alarms.types import AlarmKind
from vcgcore.alarms.volume import Volume
from vcgcore.bed.answers import Answers
from vcgcore.bed.outlet_runner import OutletRunner
from vcgcore.bed.session import Session
from vcgcore.errors import VcgError
from vcgcore.messages import commands
from vcgcore.messages.commands import CommandError
from vcgcore.messages.news import Message, News, Reply
from vcgcore.messages.outlet import CLOSE_WITHIN_S, STATE_EVERY_S, SWEEP_EVERY_S, Outlet
from vcgcore.messages.publisher import Publisher, thin_sweep, whole_sweep
from vcgcore.messages.snapshot import Snapshot, SoundTest

_LOOK_EVERY_S = 0.08
_NEAR_STATE_EVERY_S = 0.2
_FAR_SWEEP_BACKLOG_S = 4.0
_MOST_SWEEP_VALUES = 2**18
_LONGEST_FAR_MARK = 500  # characters
_NOT_HEARD = "Test sound not heard"


@dataclass(eq=False)
class Viewer:
    """Someone who is told the bed's news. `deliver` must not wait."""

    deliver: Callable[[Message], None]
    near: bool = True  # on this computer: gets every sample as it comes
    wants_sweep: bool = True
    sample: int = 0
    state_due: float = -math.inf
    sweep_due: float = -math.inf
    greeted: bool = False


def _one_line(text: str) -> str:
    return " ".join("".join(filter(str.isprintable, " ".join(text.split()))).split())


def _calling(snapshot: Snapshot) -> set[AlarmKind]:
    return {alarm.kind for alarm in snapshot.alarms.alarms if not alarm.acknowledged}


class Bed:
    """`start` it and `close` it. Any thread may call the rest, and none of it waits."""

    def __init__(
        self,
        session: Session,
        outlets: Iterable[Outlet] = (),
        sounder: Sounder | None = None,
        volume: Volume | None = None,
        sound_test: SoundTest = SoundTest.NOT_MADE,
    ) -> None:
        self.session = session
        self.snapshot = session.snapshot()  # the last that was told
        self._sounder = sounder
        self._sound_test = sound_test
        self._set_volume(volume or Volume())
        self._run_id = secrets.token_hex(6)
        self._numbers = itertools.count()
        self._publisher = Publisher()
        self._answers = Answers(session)
        self._viewers: tuple[Viewer, ...] = ()
        self._outlets: dict[str, tuple[OutletRunner, Viewer]] = {}
        self._ending: list[OutletRunner] = []
        self._mutex = threading.RLock()
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="publisher", daemon=True)
        for outlet in outlets:
            self.set_outlet(outlet.name, outlet)

    @property
    def has_sound(self) -> bool:
        return self._sounder is not None

    def start(self) -> None:
        self.session.start()
        self._thread.start()

    def close(self, finished: bool = True, *, discharged: bool = True) -> None:
        """Complete the recording, tell the last news, and give the outlets a moment."""
        if self._sounder:
            self._sounder.close()
        self._answers.close()
        self.session.close(finished, discharged=discharged)
        self._closing = True
        self.session.stirred.set()
        if self._thread.ident:
            self._thread.join()
        for name in list(self._outlets):
            self.set_outlet(name, None)
        deadline = time.monotonic() + CLOSE_WITHIN_S
        for runner in self._ending:
            runner.join(deadline - time.monotonic())

    def add_viewer(self, viewer: Viewer) -> None:
        with self._mutex:
            self._viewers = (*self._viewers, viewer)
        self.session.stirred.set()

    def remove_viewer(self, viewer: Viewer) -> None:
        with self._mutex:
            self._viewers = tuple(other for other in self._viewers if other is not viewer)

    def set_outlet(self, name: str, outlet: Outlet | None) -> None:
        """In place of any by that name."""
        with self._mutex:
            outlets, old = dict(self._outlets), None
            if name in outlets:
                old, viewer = outlets.pop(name)
                self.remove_viewer(viewer)
                self._ending.append(old)
                old.end()
            if outlet is not None:
                runner = OutletRunner(outlet, self.session, lambda order: self.obey(order, own))
                own = Viewer(runner.put, near=False, wants_sweep=outlet.wants_sweep)
                outlets[name] = runner, own
                self.add_viewer(own)
                runner.start(after=old)
            self._outlets = outlets
            if old:
                self.session.hold_alarm(old.outlet.alarm_kind, "")

    def obey(self, order: commands.Order, viewer: Viewer) -> str:
        """Why the order is refused, or else empty. The viewer is told too."""
        refusal = ""
        try:
            if order.stay != self.session.stay:
                raise CommandError("it was meant for another patient")
            if not (viewer.near or isinstance(order.command, commands.RemoteCommand)):
                raise CommandError("it can be given only at the bedside")
            self._carry_out(order, viewer)
        except VcgError as error:
            refusal = str(error)
        except Exception as error:
            refusal = self.session.failures.report("a command", error)
        self.reply(order, viewer, refusal)
        if not isinstance(order.command, commands.Question):
            viewer.state_due = -math.inf
            self.session.stirred.set()
        return refusal

    def reply(self, order: commands.Order, viewer: Viewer, refusal: str = "") -> None:
        if order.ticket:
            self._tell(viewer, Reply(order.ticket, refusal))

    def _carry_out(self, order: commands.Order, viewer: Viewer) -> None:
        session = self.session
        where = _one_line(order.where)
        match command := order.command:
            case commands.Acknowledge(kinds):
                session.acknowledge(kinds, where)
            case commands.PauseSound():
                session.alarms.pause_sound(where)
            case commands.ResumeSound():
                session.alarms.resume_sound(where)
            case commands.AskPresent():
                viewer.greeted = False
            case commands.AskJournal(after):
                self._tell(viewer, self._publisher.journal(after))
            case (
                commands.AskTrends() | commands.AskMoment() | commands.AskEcg() | commands.AskRaw()
            ):
                self._answers.ask(command, partial(self._tell, viewer))
            case commands.SetReference():
                session.set_reference()
            case commands.SetSettings(settings):
                session.change_settings(settings)
            case commands.SetLimits(limits):
                session.set_limits(limits)
            case commands.SetPatient(patient):
                session.set_patient(patient)
            case commands.Mark(text, time_s):
                session.mark(text if viewer.near else _one_line(text)[:_LONGEST_FAR_MARK], time_s)
            case commands.SetPace(speed, paused):
                session.set_pace(speed, paused)
            case commands.StartStandby(place, duration_s):
                session.begin_standby(place, duration_s, where)
            case commands.EndStandby():
                session.alarms.end_standby(where)
            case commands.ConfirmAmplifier(same_patient):
                session.confirm_amplifier(same_patient)
            case commands.SetVolume(volume):
                self._set_volume(volume)
            case commands.ConfirmSound(heard):
                self._sound_test = SoundTest.HEARD if heard else SoundTest.NOT_HEARD
            case commands.TrySound():
                if self._sounder is None:
                    raise CommandError("this bed makes no sound")
                self._sounder.try_out()

    def _set_volume(self, volume: Volume) -> None:
        self._volume = volume
        if self._sounder:
            self._sounder.volume = volume

    def _tell(self, viewer: Viewer, news: News) -> None:
        viewer.deliver(Message(self.session.stay, self._run_id, next(self._numbers), news))

    def _run(self) -> None:
        look_due = -math.inf
        while True:
            self.session.stirred.wait(_LOOK_EVERY_S)
            self.session.stirred.clear()
            closing, now, viewers = self._closing, time.monotonic(), self._viewers
            try:
                if closing or now >= look_due or any(now >= v.state_due for v in viewers):
                    look_due = now + _LOOK_EVERY_S
                    self._publish(viewers, now, closing)
                for viewer in viewers:
                    if viewer.wants_sweep and viewer.greeted and now >= viewer.sweep_due:
                        self._tell_sweep(viewer, now)
            except Exception as error:
                self.session.failures.report("the display's feed", error)
            if closing:
                return

    def look(self) -> Snapshot:
        with self._mutex:
            runners = [runner for runner, _ in self._outlets.values()]
            for runner in runners:
                self.session.hold_alarm(runner.outlet.alarm_kind, runner.alarm_text)
        snapshot = self.session.snapshot()
        sounder, test = self._sounder, self._sound_test
        unheard = _NOT_HEARD if test is SoundTest.NOT_HEARD else ""
        return replace(
            snapshot,
            sound_problem=(sounder.problem if sounder else "") or unheard,
            sound_caution=sounder.caution if sounder and test is not SoundTest.HEARD else "",
            sound_test=test,
            volume=self._volume,
            outlets=tuple(filter(None, (runner.state for runner in runners))),
        )

    def _publish(self, viewers: tuple[Viewer, ...], now: float, last: bool) -> None:
        before, snapshot = self.snapshot, self.look()
        self.snapshot = snapshot
        if self._sounder:
            new_alarm = not _calling(snapshot) <= _calling(before)
            self._sounder.follow(snapshot.alarms.sounding, new_alarm=new_alarm)
        newest_s = snapshot.point.start_s if snapshot.point else -math.inf
        recent = [pair for pair in self.session.recent_points if pair[1].start_s <= newest_s]
        changes = self._publisher.changes(snapshot, recent)
        urgent = last or (snapshot.alarms, snapshot.phase) != (before.alarms, before.phase)
        for viewer in viewers:
            told = changes if viewer.greeted else [*self._publisher.present(), *changes]
            viewer.greeted = True
            if told or urgent or now >= viewer.state_due:
                every_s = _NEAR_STATE_EVERY_S if viewer.near else STATE_EVERY_S - _LOOK_EVERY_S
                viewer.state_due = now + every_s
                for news in (*told, self._publisher.state(snapshot)):
                    self._tell(viewer, news)

    def _tell_sweep(self, viewer: Viewer, now: float) -> None:
        if not viewer.near and (info := self.snapshot.info):
            oldest = round((self.snapshot.time_s - _FAR_SWEEP_BACKLOG_S) * info.rate_hz)
            viewer.sample, viewer.sweep_due = max(viewer.sample, oldest), now + SWEEP_EVERY_S
        if (chunk := self.session.sweep(viewer.sample)) is None:
            return
        if viewer.near:
            rows = _MOST_SWEEP_VALUES // len(chunk.leads)
            chunk = replace(chunk, samples_uv=chunk.samples_uv[:rows])
            sweep, viewer.sample = whole_sweep(chunk), chunk.stop
            self._tell(viewer, sweep)
        else:
            thin, viewer.sample = thin_sweep(chunk)
            if thin:
                self._tell(viewer, thin)
