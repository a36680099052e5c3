"""A bed as other processes reach it: its local socket, and the watch over its window."""

import json
import logging
import math
import os
import subprocess
import time
from contextlib import closing

from vcgcore.alarms.types import AlarmKind
from vcgcore.alarms.watchdog import Health, Watchdog
from vcgcore.bed import registry
from vcgcore.bed.bed import Bed, Viewer
from vcgcore.bed.error_log import BED_LOG, ErrorLog
from vcgcore.bed.launch import Membership, ignore_suspension, launch, stop_signals
from vcgcore.bed.opening import make_outlet, open_bed
from vcgcore.bed.plan import Handover, Plan, with_outlet
from vcgcore.messages import commands
from vcgcore.messages.codec import MessageError, decode_order, encode
from vcgcore.messages.local_socket import QUIT, TAKEN, Address, Channel, Server

WINDOW_SILENT_AFTER_S = 2.7
WINDOW_KILLED_AFTER_S = 6.0
_WINDOW_RETRY_S = 60.0
_WITHOUT_OPENGL_FROM = 3  # failures: the graphics driver is the likeliest cause
_POLL_S = 0.1
_WINDOW_ENDS_WITHIN_S = 5.0
_STILL_WATCHED = "Monitoring and alarm sounds go on."
_WINDOW_ALARMS = {
    Health.SILENT: f"The window does not answer. {_STILL_WATCHED}",
    Health.RESTARTING: f"The window stopped, and a new one is opening. {_STILL_WATCHED}",
    Health.GIVEN_UP: f"The window keeps failing: start VCG Monitor again. {_STILL_WATCHED}",
}

_log = logging.getLogger(__name__)


class Host:
    """Whoever connects first gets the bed's status as JSON. A window then says that it is Alive."""

    def __init__(self, bed: Bed, address: Address, plan: Plan | None = None) -> None:
        """With a `plan`, the bed is to have a window."""
        self.stop: commands.Stop | None = None
        self.bed = bed
        self._address = address
        self._plan = plan
        self._window: Channel | None = None
        self._window_pid: int | None = None
        self._replacing = False  # until the new window shows the patient
        self.watchdog = Watchdog(
            self._launch_window,
            silent_after_s=WINDOW_SILENT_AFTER_S,
            kill_after_s=WINDOW_KILLED_AFTER_S if plan and plan.replace_window else math.inf,
            retry_s=_WINDOW_RETRY_S,
        )
        self._server = Server(address, lambda: _Caller(self).channel)
        registry.enter(address)

    def watch_window(self) -> None:
        health = self.watchdog.check()
        if health in (Health.RESTARTING, Health.GIVEN_UP):
            self._replacing = True
        elif self._replacing:
            health = Health.RESTARTING
        self.bed.session.hold_alarm(AlarmKind.WINDOW_FAILURE, _WINDOW_ALARMS.get(health, ""))
        self._window_pid = None if self._replacing else self.watchdog.pid

    def dismiss_window(self) -> None:
        if self._window:
            self._window.send(QUIT)

    def close(self) -> None:
        registry.strike(self._address)
        self._server.close()
        self._address.remove()
        if self._window:
            self._window.close(wait_s=1.0)

    def status(self) -> registry.Status:
        window_pid, snapshot = self._window_pid, self.bed.look()
        path, sounding = snapshot.recording.path, snapshot.alarms.sounding
        status: registry.Status = {
            "monitor_pid": os.getpid(),
            "window_pid": window_pid,
            "time_s": round(snapshot.time_s, 3),
            "recording": str(path.absolute()) if path else None,
            "sounding": sounding.name.lower() if sounding and self.bed.has_sound else None,
            "alarms": [
                {
                    "kind": alarm.kind,
                    "priority": alarm.priority.name.lower(),
                    "active": alarm.active,
                    "acknowledged": alarm.acknowledged,
                }
                for alarm in snapshot.alarms.alarms
            ],
            "source": snapshot.kind.lower(),
            "phase": snapshot.phase,
            "sound_problem": snapshot.sound_problem or None,
            "links": {outlet.name: outlet.line for outlet in snapshot.outlets},
        }
        if self._plan and self.watchdog.health is Health.GIVEN_UP:
            status["handover"] = self._handover().text
        return status

    def admit(self, alive: commands.Alive, channel: Channel) -> bool:
        if admitted := self._plan is not None and self.watchdog.heard(alive.pid):
            self._window = channel
            self._replacing &= not alive.showing
        return admitted

    def obey(self, order: commands.Order, viewer: Viewer) -> None:
        match order.command:
            case commands.Stop():
                self.stop = order.command
            case commands.SetOutlet(name, options) if self._plan:
                if (
                    outlets := with_outlet(self._plan.outlets, name, options)
                ) != self._plan.outlets:
                    self._plan = self._plan.but(outlets=outlets)
                    self.bed.set_outlet(
                        name, None if options is None else make_outlet(name, options)
                    )
                self.bed.reply(order, viewer)
            case _:
                self.bed.obey(order, viewer)

    def _handover(self) -> Handover:
        assert self._plan is not None
        return Handover(self._plan.after(self.bed.snapshot), self._address, os.getpid())

    def _launch_window(self) -> subprocess.Popen[bytes]:
        if not (self._plan and self._plan.replace_window):
            self.stop = commands.Stop(finished=False)
            raise OSError("the program that held the window has ended")
        plain = {"VCGMON_NO_OPENGL": "1"} if self.watchdog.failures >= _WITHOUT_OPENGL_FROM else {}
        return launch([], self._handover().environment | plain)


class _Caller:
    def __init__(self, host: Host) -> None:
        self.channel = Channel(self._receive)
        self.channel.send(json.dumps(host.status()).encode())
        self._host = host
        self._viewer = Viewer(lambda message: self.channel.send(encode(message)))
        self._pid: int | None = None

    def _receive(self, data: bytes | None) -> None:
        host = self._host
        if data is None:
            host.bed.remove_viewer(self._viewer)
            if self._pid is not None:
                host.watchdog.gone(self._pid)
            return
        try:
            order = decode_order(data)
            if isinstance(order.command, commands.Alive):
                self._hear(order.command)
            elif self._pid is not None:
                host.obey(order, self._viewer)
        except MessageError as error:
            _log.error("a command was refused", exc_info=error)
        except Exception as error:
            host.bed.session.failures.report("a command", error)

    def _hear(self, alive: commands.Alive) -> None:
        if not self._host.admit(alive, self.channel):
            self.channel.send(TAKEN)
        elif self._pid is None:
            self._pid = alive.pid
            self._host.bed.add_viewer(self._viewer)


def serve(handover: Handover) -> None:
    """Be the bed of the window that sent this, until it or a signal says to stop."""
    ignore_suspension()
    with stop_signals() as stop, closing(ErrorLog(BED_LOG)):
        Membership(stop.make)
        bed = open_bed(handover.plan)
        host = Host(bed, handover.address, handover.plan)
        host.watchdog.heard(handover.pid)
        host.watch_window()
        bed.start()
        try:
            while not (stop.made or host.stop):
                host.watch_window()
                time.sleep(_POLL_S)
        finally:
            if stop.made:
                host.dismiss_window()
            bed.close(finished=bool(host.stop and host.stop.finished))
            deadline = time.monotonic() + _WINDOW_ENDS_WITHIN_S
            while not (host.stop or host.watchdog.ended) and time.monotonic() < deadline:
                host.dismiss_window()
                time.sleep(_POLL_S)
            if handover.plan.replace_window and stop.made and not host.stop:  # it is frozen
                host.watchdog.release(0.0)
            host.close()
