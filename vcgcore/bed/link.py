"""The window's end of its bed: it starts the bed's process, views it, and stands in if it fails."""

import json
import logging
import os
import subprocess
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import replace

from vcgcore.alarms.types import AlarmState
from vcgcore.alarms.watchdog import Health, Watchdog
from vcgcore.bed import registry
from vcgcore.bed.launch import BED_COMMAND, launch
from vcgcore.bed.places import remove_temporary_recording
from vcgcore.bed.plan import Handover, Plan, with_outlet
from vcgcore.bed.stand_in import StandIn
from vcgcore.errors import VcgError
from vcgcore.messages import commands, news
from vcgcore.messages.codec import MessageError, decode_message, encode
from vcgcore.messages.local_socket import QUIT, TAKEN, Address, Channel
from vcgcore.messages.snapshot import Phase, Snapshot
from vcgcore.messages.view import BedView
from vcgcore.recording import mark_finished

BED_SILENT_AFTER_S = 2.0
BED_KILLED_AFTER_S = 5.0
_POLL_S = 0.1
_PULSE_S = 0.3
_FRAME_WITHIN_S = 0.7
_ENDS_WITHIN_S = 12.0  # of silence: its outlets have their last word after the window's
_MOST_WAITING = 4000
_LASTING = (commands.Mark, commands.SetSettings, commands.SetLimits, commands.SetPatient)

_log = logging.getLogger(__name__)


class BedLink(BedView):
    """For the thread that draws, which shows that it lives by calling `snapshot`.

    Given a Handover it joins a bed that is running.
    """

    def __init__(self, start: Plan | Handover) -> None:
        super().__init__(self._post, lost_after_s=BED_SILENT_AFTER_S)
        self.plan = start if isinstance(start, Plan) else start.plan
        self.has_patient = isinstance(start, Handover) and start.plan.after_failure
        self.quit_requested = False
        self.parting_problem = ""  # once `closed`: what the recording lacks, for the user
        self.showing = False  # the window sets it, once it has drawn the patient
        self._address = Address.new() if isinstance(start, Plan) else start.address
        self._inbox: deque[news.Message] = deque(maxlen=_MOST_WAITING)
        self._channel: Channel | None = None
        self._pid: int | None = None
        self._last: Snapshot | None = None
        self._told: news.State | None = None  # by the process that is in touch
        self._told_at = time.monotonic()
        self._vouched_until = time.monotonic() + _FRAME_WITHIN_S
        self._own_pid = os.getpid()
        self._turned_away = False
        self._cause = ""
        self._held: list[commands.Order] = []  # given while the bed was away
        self._stop: commands.Stop | None = None
        self._stand_in = StandIn()
        self._watchdog = Watchdog(
            self._launch_bed, silent_after_s=BED_SILENT_AFTER_S, kill_after_s=BED_KILLED_AFTER_S
        )
        if isinstance(start, Plan):
            self._watchdog.start()
        else:
            self._watchdog.heard(start.pid)
        self._thread = threading.Thread(target=self._run, name="bed link", daemon=True)
        self._thread.start()

    @property
    def given_up(self) -> bool:
        return self._watchdog.health is Health.GIVEN_UP

    @property
    def closed(self) -> bool:
        """Whether the bed has let go of its port and its recording."""
        return not self._thread.is_alive()

    def snapshot(self) -> Snapshot | None:
        self.vouch(_FRAME_WITHIN_S)
        for _ in range(len(self._inbox)):
            self.receive(self._inbox.popleft())
        if self._told is None or self._watchdog.health.alarming:
            self.lose()
        if snapshot := super().snapshot():
            self._last = snapshot
            self.has_patient |= snapshot.info is not None
            while self._held and snapshot.phase is not Phase.LOST and (channel := self._channel):
                channel.send(encode(self._held.pop(0)))
            if alarms := self._stand_in.alarms_before(snapshot.alarms):
                return replace(snapshot, alarms=alarms, sound_problem=self._stand_in.sound_problem)
        return snapshot

    def vouch(self, for_s: float) -> None:
        """Before work that will keep this thread busy: it is not frozen."""
        self._vouched_until = time.monotonic() + for_s

    def acknowledge(self) -> None:
        self._stand_in.acknowledge()
        super().acknowledge()

    def set_outlet(self, name: str, options: dict[str, object] | None) -> None:
        self.plan = self.plan.but(outlets=with_outlet(self.plan.outlets, name, options))
        self.send(commands.SetOutlet(name, options))

    def try_again(self) -> None:
        if self.given_up:
            self._watchdog.start()

    def stop(self, *, finished: bool) -> None:
        """Does not wait. An unfinished recording is offered for resuming at the next start."""
        if self._stop is None:
            self._stop = commands.Stop(finished)
            self.send(self._stop)

    def cancel(self) -> None:
        """The user gives up connecting. That empties the bed, unless it had a patient before."""
        self.stop(finished=not (self.has_patient or self.plan.resume))

    def close(self) -> None:
        self.stop(finished=False)
        self._thread.join()

    def _post(self, order: commands.Order) -> None:
        if isinstance(order.command, _LASTING) and self._last and self._last.phase is Phase.LOST:
            self._held.append(order)
        elif channel := self._channel:
            channel.send(encode(order))

    def _launch_bed(self) -> subprocess.Popen[bytes]:
        self._hang_up()
        self.plan = self.plan.after(self._last)
        if self._watchdog.failures:
            self.plan = self.plan.but(after_failure=True)
        return launch([BED_COMMAND], Handover(self.plan, self._address, self._own_pid).environment)

    def _hang_up(self) -> None:
        channel, self._channel, self._told = self._channel, None, None
        if channel:
            channel.close()

    def _run(self) -> None:
        pulse_due = 0.0
        while self._stop is None:
            now = time.monotonic()
            if self._channel is None and not (self.quit_requested or self.given_up):
                self._connect()
            if pulse_due <= now < self._vouched_until:
                pulse_due = now + _PULSE_S
                self.send(commands.Alive(self._own_pid, self.showing))
            if not self.quit_requested:
                self._supervise()
            time.sleep(_POLL_S if self._channel else _POLL_S / 4)
        self._stand_in.close()
        if self._turned_away:
            self._hang_up()
        else:
            self._see_off(self._stop)

    def _connect(self) -> None:
        channel = Channel(lambda data: self._receive(channel, data))
        channel.send(
            encode(commands.Order("", self.where, commands.Alive(self._own_pid, self.showing)))
        )
        self._channel, self._pid = channel, None
        try:
            channel.connect(self._address)
        except OSError:
            self._channel = None

    def _receive(self, channel: Channel, data: bytes | None) -> None:
        if channel is not self._channel:
            return
        if data is None:
            if self._pid is not None:
                self._watchdog.gone(self._pid)
            self._channel = self._told = None
        elif self._pid is None:
            self._pid = json.loads(data)["monitor_pid"]
        elif data in (QUIT, TAKEN):
            self._turned_away |= data == TAKEN
            self.quit_requested = True
        else:
            try:
                message = decode_message(data)
            except MessageError as error:
                _log.error("a message was refused", exc_info=error)
                return
            self._inbox.append(message)
            if isinstance(message.news, news.State):
                self._watchdog.heard(self._pid)
                self._told, self._told_at = message.news, time.monotonic()

    def _supervise(self) -> None:
        health, told, last = self._watchdog.check(), self._told, self._last
        if not self.has_patient:
            return  # the start screen says what is wrong
        begun = told is not None and told.recording.path is not None
        if told and told.phase is Phase.FAILED and (self.plan.profile or not begun):
            self._cause = told.error  # a replay that breaks off has merely ended
            self._watchdog.condemn()
            health = self._watchdog.health
        elif told and told.phase is Phase.CONNECTING:
            health, self._cause = Health.RESTARTING, told.error
        if health.alarming:
            self._stand_in.fail(health, last.alarms if last else AlarmState(), self._cause)
        elif told:
            self._cause = ""
            self._stand_in.recover()

    def _see_off(self, stop: commands.Stop) -> None:
        """A bed that is well completes its recording. Any other is killed."""
        watchdog = self._watchdog
        well = watchdog.health is Health.WELL
        while well and not watchdog.ended and time.monotonic() - self._told_at < _ENDS_WITHIN_S:
            self.send(stop)
            time.sleep(_POLL_S / 4)
        watchdog.release(0.0)
        self._hang_up()
        registry.strike(self._address)
        self._address.remove()
        path = self.plan.after(self._last).path
        if path and self.plan.profile is None:
            remove_temporary_recording(path)
        elif path and stop.finished and self._last and self._last.info:
            with suppress(VcgError, OSError):  # unless the bed has done so
                mark_finished(path)
