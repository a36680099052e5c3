"""The station's process without Qt: the link, the alarms and their sound. It outlives a window."""

import logging
import os
import queue
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress

from vcgcore.alarms.sounder import Sounder
from vcgcore.alarms.types import Priority
from vcgcore.alarms.watchdog import Health, Watchdog
from vcgcore.bed.launch import StopRequest
from vcgcore.messages.codec import decode, encode
from vcgcore.messages.local_socket import Address, Channel, Server
from vcgcore.ward.keys import Key
from vcgcore.ward.log import log
from vcgcore.ward.station import Station
from vcgmon.central import notes

_LOOK_EVERY_S = 0.1
_REPORT_EVERY_S = 0.4
_KILL_AFTER_S = 8.0
_RETRY_WINDOW_S = 30.0


class Sentinel:
    def __init__(
        self,
        key: Key,
        address: Address,
        launch_window: Callable[[], subprocess.Popen[bytes]],
        stop: StopRequest,
    ) -> None:
        self._stop = stop
        self._windows: dict[Channel, int] = {}  # with each one's process
        self._requests: queue.SimpleQueue[tuple[Channel, bytes | None]] = queue.SimpleQueue()
        self._watchdog = Watchdog(
            launch_window, kill_after_s=_KILL_AFTER_S, retry_s=_RETRY_WINDOW_S
        )
        self._sounder = Sounder()
        self._server = Server(address, self._welcome)
        self._station = Station(key, self._relay)

    def run(self) -> None:
        """Until the window is closed, or `stop` is made."""
        reported, reported_at, health = None, 0.0, Health.STARTING
        try:
            while not self._stop.made:
                board, before, health = self._station.look(), health, self._watchdog.check()
                if health is not before:
                    level = logging.WARNING if health.alarming else logging.INFO
                    log.log(level, "The station's window: %s", health.name.lower())
                own = Priority.HIGH if health is Health.GIVEN_UP else Priority.MEDIUM
                sounding = [board.sounding, own if health.alarming else None]
                self._sounder.follow(max(filter(None, sounding), default=None))
                if board != reported or time.monotonic() - reported_at > _REPORT_EVERY_S:
                    reported, reported_at = board, time.monotonic()
                    self._tell(notes.Report(reported_at, os.getpid(), board, self._sounder.problem))
                self._serve_until(time.monotonic() + _LOOK_EVERY_S)
        finally:
            self._sounder.close()
            self._station.close()
        self._tell_to_stop()

    def _tell_to_stop(self) -> None:
        self._tell(notes.Stop())
        deadline = time.monotonic() + 5.0
        while not self._watchdog.ended and time.monotonic() < deadline:
            self._serve_until(time.monotonic() + 0.02)
        self._watchdog.release(0.0)
        self._server.close()

    def _welcome(self) -> Channel:
        channel = Channel(lambda data: self._requests.put((channel, data)))
        return channel

    def _tell(self, note: notes.Report | notes.Relayed | notes.Stop) -> None:
        data = encode(notes.ToWindow(note))
        for channel in tuple(self._windows):
            channel.send(data)

    def _relay(self, bed: str, link: str, message: bytes) -> None:
        self._tell(notes.Relayed(time.monotonic(), bed, link, message))

    def _serve_until(self, deadline: float) -> None:
        with suppress(queue.Empty):
            while (left_s := deadline - time.monotonic()) > 0:
                channel, data = self._requests.get(timeout=left_s)
                if data is not None:
                    self._obey(channel, decode(data, notes.ToSentinel).note)
                elif pid := self._windows.pop(channel, None):
                    self._watchdog.gone(pid)

    def _obey(self, channel: Channel, note: notes.Request) -> None:
        match note:
            case notes.Alive(pid) if self._watchdog.heard(pid):
                self._windows[channel] = pid
            case notes.Forward(bed, order):
                self._station.forward(bed, order)
            case notes.Acknowledge(bed, stay, kinds):
                self._station.acknowledge(bed, stay, kinds)
            case notes.PauseSound(bed, stay, paused):
                self._station.pause_sound(bed, stay, paused)
            case notes.Vacate(bed, stay):
                self._station.vacate(bed, stay)
            case notes.TrySound():
                self._sounder.try_out()
            case notes.Stop():
                self._stop.make()
