"""A bed as other processes reach it: its local socket, and the watch over its window."""

import json
import os
import subprocess
import time
from contextlib import closing

from vcgcore.alarms.types import AlarmKind
from vcgcore.bed import registry
from vcgcore.bed.bed import Bed, Viewer
from vcgcore.bed.error_log import BED_LOG, ErrorLog
from vcgcore.bed.opening import make_outlet, open_bed
from vcgcore.bed.plan import Handover, Plan, with_outlet
from vcgcore.messages import commands
from vcgcore.messages.codec import decode_order, encode
from vcgcore.messages.local_socket import QUIT, Address
from vcgcore.messages.news import Message, State
from vcgcore.processes.launch import Membership, launch
from vcgcore.processes.pairing import ServiceEnd
from vcgcore.processes.stopping import ignore_suspension, stop_signals
from vcgcore.processes.watchdog import Health

_WITHOUT_OPENGL_FROM = 3  # failures: the graphics driver is the likeliest cause
_POLL_S = 0.1
_STILL_WATCHED = "Monitoring and alarm sounds go on."
_WINDOW_ALARMS = {
    Health.SILENT: f"The window does not answer. {_STILL_WATCHED}",
    Health.RESTARTING: f"The window stopped, and a new one is opening. {_STILL_WATCHED}",
    Health.GIVEN_UP: f"The window keeps failing: start VCG Monitor again. {_STILL_WATCHED}",
}


class Host:
    """Gives a bed's status to whoever asks. With a `plan`, it also serves the bed's window."""

    def __init__(self, bed: Bed, address: Address, plan: Plan | None = None) -> None:
        self.stop: commands.Stop | None = None
        self._bed = bed
        self._address = address
        self._plan = plan
        self._viewer = Viewer(self._deliver)
        killable = bool(plan and plan.replace_window)
        self.window = ServiceEnd(self._launch_window, self._obey, killable=killable)
        self.window.welcome = self._welcome
        self.window.listen(address, self._status)
        registry.enter(address)

    def watch_window(self) -> None:
        text = _WINDOW_ALARMS.get(self.window.watchdog.check(), "")
        self._bed.session.hold_alarm(AlarmKind.WINDOW_FAILURE, text)

    def close(self) -> None:
        registry.strike(self._address)
        self.window.close()
        self._address.remove()

    def _status(self) -> bytes:
        watchdog = self.window.watchdog
        window_pid = None if watchdog.health is Health.RESTARTING else watchdog.pid
        status = registry.status_of(self._bed.look(), window_pid, has_sound=self._bed.has_sound)
        if watchdog.health is Health.GIVEN_UP:
            status["handover"] = self._handover().text
        return json.dumps(status).encode()

    def _welcome(self) -> None:
        self._bed.remove_viewer(self._viewer)
        self._viewer = Viewer(self._deliver)
        self._bed.add_viewer(self._viewer)

    def _deliver(self, message: Message) -> None:
        self.window.send(encode(message))
        if isinstance(message.news, State):  # it proves that the alarms are being looked after
            self.window.pulse()

    def _obey(self, data: bytes) -> None:
        order = decode_order(data)
        match order.command:
            case commands.Stop():
                self.stop = order.command
            case commands.SetOutlet(name, options):
                self._set_outlet(name, options)
                self._bed.reply(order, self._viewer)
            case _:
                self._bed.obey(order, self._viewer)

    def _set_outlet(self, name: str, options: dict[str, object] | None) -> None:
        assert self._plan is not None
        if (outlets := with_outlet(self._plan.outlets, name, options)) != self._plan.outlets:
            self._bed.set_outlet(name, None if options is None else make_outlet(name, options))
            self._plan = self._plan.but(outlets=outlets)

    def _handover(self) -> Handover:
        assert self._plan is not None
        return Handover(self._plan.after(self._bed.snapshot), self._address, os.getpid())

    def _launch_window(self) -> subprocess.Popen[bytes]:
        if not (self._plan and self._plan.replace_window):
            self.stop = commands.Stop(finished=False)
            raise OSError("the program that held the window has ended")
        suspect = self.window.watchdog.failures >= _WITHOUT_OPENGL_FROM
        plain = {"VCGMON_NO_OPENGL": "1"} if suspect else {}
        return launch([], self._handover().environment | plain)


def serve(handover: Handover) -> None:
    """Be the bed of the window that sent this, until it or a signal says to stop."""
    ignore_suspension()
    with stop_signals() as stop, closing(ErrorLog(BED_LOG)):
        Membership(stop.make)
        bed = open_bed(handover.plan)
        with closing(Host(bed, handover.address, handover.plan)) as host:
            host.window.watchdog.heard(handover.pid)
            host.watch_window()
            bed.start()
            try:
                while not (stop.made or host.stop):
                    host.watch_window()
                    time.sleep(_POLL_S)
            finally:
                if stop.made:
                    host.window.send(QUIT)
                bed.close(finished=bool(host.stop and host.stop.finished))
                host.window.dismiss_window(has_left=lambda: host.stop)
