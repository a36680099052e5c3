"""The station's process without Qt: the link, the alarms and their sound. It outlives a window."""

import logging
import time

from vcgcore.alarms.sounder import Sounder
from vcgcore.alarms.types import Priority
from vcgcore.bed.ward_defaults import load_defaults
from vcgcore.messages import commands
from vcgcore.messages.codec import decode, encode
from vcgcore.messages.local_socket import Address
from vcgcore.processes.pairing import ServiceEnd
from vcgcore.processes.stopping import StopRequest
from vcgcore.processes.watchdog import Health, Launch
from vcgcore.ward.keys import Key
from vcgcore.ward.log import log
from vcgcore.ward.station import Station
from vcgmon.central import notes

_LOOK_EVERY_S = 0.1
_REPORT_EVERY_S = 0.4


class Sentinel:
    def __init__(
        self, key: Key, address: Address, launch_window: Launch, stop: StopRequest
    ) -> None:
        self._stop = stop
        self._sounder = Sounder(load_defaults()[0].volume)
        self._window = ServiceEnd(launch_window, self._obey)
        self._station = Station(key, self._relay)
        self._window.listen(address)

    def run(self) -> None:
        """Watch the ward until the window is closed, or `stop` is made."""
        reported, reported_at, health = None, 0.0, Health.STARTING
        try:
            while not (self._stop.made or self._window.told_to_quit):
                board, before, health = self._station.look(), health, self._window.watchdog.check()
                if health is not before:
                    level = logging.WARNING if health.alarming else logging.INFO
                    log.log(level, "The station's window: %s", health.name.lower())
                own = Priority.HIGH if health is Health.GIVEN_UP else Priority.MEDIUM
                sounding = [board.sounding, own if health.alarming else None]
                self._sounder.follow(max(filter(None, sounding), default=None))
                if board != reported or time.monotonic() - reported_at > _REPORT_EVERY_S:
                    reported, reported_at = board, time.monotonic()
                    self._window.send(
                        encode(notes.Report(reported_at, board, self._sounder.problem))
                    )
                for text in self._station.take_refusals():
                    self._window.send(encode(text))
                self._window.pulse()
                time.sleep(_LOOK_EVERY_S)
        finally:
            self._sounder.close()
            self._station.close()
        self._window.dismiss_window()
        self._window.close()

    def _relay(self, bed: str, link: str, message: bytes) -> None:
        self._window.send(encode(notes.Relayed(time.monotonic(), bed, link, message)))

    def _obey(self, data: bytes) -> None:
        match decode(data, notes.ToSentinel):
            case notes.Forward(bed, order):
                self._station.forward(bed, order)
            case notes.Request(bed, stay, commands.Acknowledge(kinds)):
                self._station.acknowledge(bed, stay, kinds)
            case notes.Request(bed, stay, commands.Stop()):
                self._station.vacate(bed, stay)
            case notes.Request(command=commands.TrySound()):
                self._sounder.try_out()
            case notes.Request(bed, stay, command):
                self._station.pause_sound(bed, stay, isinstance(command, commands.PauseSound))
