"""The window's end of its bed: it starts the bed's process, views it, and stands in if it fails."""

import os
import subprocess
import threading
from collections import deque
from contextlib import suppress
from dataclasses import replace

from vcgcore.alarms.types import AlarmState
from vcgcore.bed import registry
from vcgcore.bed.places import remove_temporary_recording
from vcgcore.bed.plan import Handover, Plan, with_outlet
from vcgcore.bed.rebuilding import rebuild_recording
from vcgcore.errors import VcgError
from vcgcore.messages import commands, news
from vcgcore.messages.codec import decode_message, encode
from vcgcore.messages.local_socket import Address
from vcgcore.messages.snapshot import Phase, Snapshot
from vcgcore.messages.view import BedView
from vcgcore.processes.launch import BED_COMMAND, launch
from vcgcore.processes.pairing import SERVICE_SILENT_AFTER_S, WindowEnd
from vcgcore.processes.stand_in import StandIn
from vcgcore.processes.watchdog import Health
from vcgcore.recording import mark_finished

_ENDS_WITHIN_S = 12.0  # of silence: its outlets have their last word after the window's
_MOST_WAITING = 4000
# These still mean the same a little later, so they wait for a bed that is starting.
_LASTING = (
    commands.Mark,
    commands.SetSettings,
    commands.SetLimits,
    commands.SetPatient,
    commands.SetVolume,
    commands.SetOutlet,
)
_TEXTS = {
    Health.SILENT: "The monitor does not answer, so the patient is not watched.",
    Health.RESTARTING: "The monitor is restarting. The patient is not watched meanwhile.",
    Health.GIVEN_UP: "The monitor keeps failing. The patient is not watched: use another monitor.",
}


class BedLink(BedView):
    """A view of a bed in another process, for the thread that draws.

    That thread shows that it lives by calling `snapshot`. A Plan starts a new bed, and a Handover
    joins one that is running.
    """

    def __init__(self, start: Plan | Handover) -> None:
        super().__init__(
            lambda order: self._bed.send(encode(order)), lost_after_s=SERVICE_SILENT_AFTER_S
        )
        self.plan = start if isinstance(start, Plan) else start.plan
        self.has_patient = isinstance(start, Handover) and start.plan.after_failure
        self.showing = False  # the window sets it, once it has drawn the patient
        self.parting_problem = ""  # once `closed`: what the recording lacks, for the user
        self._address = Address.new() if isinstance(start, Plan) else start.address
        self._inbox: deque[news.Message] = deque(maxlen=_MOST_WAITING)
        self._last: Snapshot | None = None
        self._told: news.State | None = None  # by the process that is in touch
        self._cause = ""
        self._held: list[commands.Command] = []
        self._closer: threading.Thread | None = None
        self._stand_in = StandIn("Monitor failed", _TEXTS)
        self._bed = WindowEnd(self._address, self._launch_bed, self._receive, self._supervise)
        self._bed.ready = False
        if isinstance(start, Handover):
            self._bed.watchdog.heard(start.pid)
        self._bed.start()

    @property
    def quit_requested(self) -> bool:
        return self._bed.told_to_quit

    @property
    def given_up(self) -> bool:
        return self._bed.watchdog.health is Health.GIVEN_UP

    @property
    def closed(self) -> bool:
        """Whether the bed has let go of its port and its recording."""
        return self._closer is not None and not self._closer.is_alive()

    def snapshot(self) -> Snapshot | None:
        self._bed.vouch()
        self._bed.ready = self.showing
        for _ in range(len(self._inbox)):
            self.receive(self._inbox.popleft())
        if self._told is None or self._bed.watchdog.health.alarming:
            self.lose()
        if (snapshot := super().snapshot()) is None:
            return None
        self._last = snapshot
        self.has_patient |= snapshot.info is not None
        while self._held and self._takes_commands:
            super().send(self._held.pop(0))
        if own := self._stand_in.state():
            alarms = AlarmState((*own.alarms, *snapshot.alarms.alarms), own.sounding)
            return replace(snapshot, alarms=alarms, sound_problem=self._stand_in.sound_problem)
        return snapshot

    def vouch(self, for_s: float) -> None:
        """Say that this thread will be busy for so long, and is not frozen."""
        self._bed.vouch(for_s)

    def send(self, command: commands.Command) -> None:
        if isinstance(command, _LASTING) and not (self._takes_commands or self.given_up):
            self._held.append(command)
        else:
            super().send(command)

    def acknowledge(self) -> None:
        """While the bed is away, only the window's own alarm can be acknowledged."""
        self._stand_in.acknowledge()
        if not (self._last and self._last.phase is Phase.LOST):
            super().acknowledge()

    def take_refusals(self) -> list[str]:
        held, self._held = (self._held, []) if self.given_up else ([], self._held)
        dropped = [commands.failure_text(command, "the monitor keeps failing") for command in held]
        return dropped + super().take_refusals()

    def set_outlet(self, name: str, options: dict[str, object] | None) -> None:
        self.plan = self.plan.but(outlets=with_outlet(self.plan.outlets, name, options))
        self.send(commands.SetOutlet(name, options))

    def try_again(self) -> None:
        if self.given_up:
            self._bed.watchdog.start()

    def stop(self, *, finished: bool) -> None:
        """Begin to end the bed. `finished` is a discharge; otherwise the stay can be resumed."""
        if self._closer is None:
            self._closer = threading.Thread(target=self._end_bed, args=(finished,), daemon=True)
            self._closer.start()

    def cancel(self) -> None:
        """The user gives up connecting. That empties the bed, unless it had a patient before."""
        self.stop(finished=not (self.has_patient or self.plan.resume))

    def close(self) -> None:
        self.stop(finished=False)
        assert self._closer is not None
        self._closer.join()

    @property
    def _takes_commands(self) -> bool:
        return self._last is not None and self._last.phase is not Phase.LOST

    def _launch_bed(self) -> subprocess.Popen[bytes]:
        self._told, self.plan = None, self.plan.after(self._last)
        if self._bed.watchdog.failures:
            self.plan = self.plan.but(after_failure=True)
        if self._last:
            with suppress(VcgError, OSError):  # the new bed will tell what is wrong with the disk
                rebuild_recording(self.plan, self._last)
        return launch([BED_COMMAND], Handover(self.plan, self._address, os.getpid()).environment)

    def _receive(self, data: bytes) -> None:
        message = decode_message(data)
        self._inbox.append(message)
        if isinstance(message.news, news.State):
            self._told = message.news

    def _supervise(self, health: Health) -> None:
        told, last = self._told, self._last
        if not self.has_patient:
            return  # the start screen says what is wrong
        begun = told is not None and told.recording.path is not None
        if told and told.phase is Phase.FAILED and (self.plan.profile or not begun):
            self._cause = told.error  # a replay that breaks off has merely ended
            self._bed.watchdog.condemn()
            health = self._bed.watchdog.health
        elif not health.alarming and (told is None or told.phase is Phase.CONNECTING):
            if self._stand_in.state():  # the new bed answers, but does not watch yet
                health = Health.RESTARTING
        elif not health.alarming:
            self._cause = ""
        self._stand_in.follow(health, last.alarms.sounding if last else None, self._cause)

    def _end_bed(self, finished: bool) -> None:
        farewell = encode(commands.Order(self.stay, self.where, commands.Stop(finished)))
        was_ours = self._bed.leave(farewell, _ENDS_WITHIN_S)
        self._stand_in.close()
        if not was_ours:
            return
        registry.strike(self._address)
        self._address.remove()
        told = self._told.recording if self._told else None
        path = (told and told.path) or self.plan.after(self._last).path
        if path and self.plan.profile is None:
            remove_temporary_recording(path)
        elif path:
            self.parting_problem = told.parting_problem if told else ""
            if finished and self._last and self._last.info:
                with suppress(VcgError, OSError):  # unless the bed has done so
                    mark_finished(path)
