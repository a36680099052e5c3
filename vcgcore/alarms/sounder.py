"""Plays the alarm bursts on a thread of its own, and knows when it cannot."""

import ctypes
import logging
import math
import sys
import threading
import time
from collections.abc import Generator
from typing import Any

import numpy as np

from vcgcore.alarms.audibility import FAILED, NO_DEVICE, Audibility, audibility
from vcgcore.alarms.tones import BURSTS, synthesise
from vcgcore.alarms.types import Priority
from vcgcore.alarms.volume import Volume

_RATE_HZ = 44100
_PERIOD_MS = 80
_LEAD_IN_S = 0.1  # a sleeping output swallows the first of what it is given
_DRAIN_S = 0.4
_HUNG_AFTER_S = 10.0
_LOOK_EVERY_S = 5.0
# Not miniaudio's null back end, which would pass for a loudspeaker.
_BACK_ENDS = ("WASAPI", "DSOUND", "WINMM", "COREAUDIO", "PULSEAUDIO", "ALSA")
_IGNORE_ALSA_ERROR = ctypes.CFUNCTYPE(None)(lambda: None)

_log = logging.getLogger(__name__)


class Sounder:
    """Repeats the burst of the priority that should sound, on the system's default output,
    whichever that is when a burst is due. No method waits, but `close`."""

    def __init__(self, volume: Volume | None = None) -> None:
        self.volume = volume or Volume()  # any thread may replace it
        self._audibility = Audibility()
        self._looked_at = time.monotonic()
        self._sounding: Priority | None = None
        self._sounding_since, self._burst_due = self._looked_at, math.inf
        self._playing = self._trying = self._closed = False
        self._logged = ""
        self._change = threading.Event()
        self._thread = threading.Thread(target=self._run, name="sounder", daemon=True)
        self._thread.start()

    @property
    def problem(self) -> str:
        """Why alarms cannot be heard, in a few words. It is empty only on recent evidence."""
        is_stale = time.monotonic() - self._looked_at > _LOOK_EVERY_S + _HUNG_AFTER_S
        return FAILED if is_stale else self._audibility.problem

    @property
    def caution(self) -> str:
        """Why it cannot be told whether alarms are heard, so that a person should test it."""
        return self._audibility.caution

    def follow(self, sounding: Priority | None, *, new_alarm: bool = False) -> None:
        """A change of priority is heard at once, and so is a new alarm between two bursts."""
        if sounding != self._sounding:
            self._sounding_since = time.monotonic()
        elif not new_alarm or self._playing:
            return
        self._sounding = sounding
        self._change.set()

    def try_out(self) -> None:
        """Play one burst at the present volume, unless a real alarm is sounding."""
        if self._sounding is None:
            self._trying = True
            self._change.set()

    def close(self) -> None:
        self._closed = True
        self._change.set()
        self._thread.join(1.0)

    def _run(self) -> None:
        _quieten_alsa()
        changed = True
        while True:
            self._change.clear()
            if self._closed:
                return
            sounding, trying, self._trying = self._sounding, self._trying, False
            now, burst = time.monotonic(), None
            if sounding is None:
                self._burst_due, burst = math.inf, Priority.MEDIUM if trying else None
            elif changed or now >= self._burst_due or self._audibility.problem:
                self._burst_due, burst = now + BURSTS[sounding].repeat_s, sounding
            self._attempt(burst, now - self._sounding_since if sounding else 0.0)
            wait_s = min(_LOOK_EVERY_S, self._burst_due - time.monotonic())
            changed = self._change.wait(wait_s) or sounding != self._sounding

    def _attempt(self, priority: Priority | None, sounded_s: float) -> None:
        """Whatever goes wrong, the next burst is still tried. Each new cause is logged."""
        self._playing = priority is not None
        try:
            cause = self._play(priority, sounded_s)
        except Exception as error:
            self._audibility, cause = Audibility(FAILED), repr(error)
            if cause != self._logged:
                _log.exception("the alarm sound failed")
        else:
            if cause and cause != self._logged:
                _log.warning("alarms cannot be heard: %s", cause)
        self._logged, self._playing, self._looked_at = cause, False, time.monotonic()

    def _play(self, priority: Priority | None, sounded_s: float) -> str:
        """Look at the output, and play a burst if one is given. Returns what is wrong, if any."""
        import miniaudio

        try:
            device = _open_device()
        except miniaudio.MiniaudioError as error:
            self._audibility = Audibility(NO_DEVICE)
            return f"{NO_DEVICE} {error}"
        with device:
            played = threading.Event()
            if priority is not None:  # first, so that no trouble in asking can keep it silent
                gain = self.volume.gain(priority, time.localtime().tm_hour, sounded_s)
                frames = _frames(priority, gain, played)
                next(frames)
                device.start(frames)
            try:
                found = audibility(device.backend)
            finally:
                completed = priority is None or self._await(played, device)
            self._audibility = found if completed else Audibility(FAILED)
        return self._audibility.problem

    def _await(self, played: threading.Event, device: Any) -> bool:
        """Wait for the burst's end, or for a change. False if the device stops or hangs."""
        deadline = time.monotonic() + _HUNG_AFTER_S
        while not (played.is_set() or self._change.wait(0.05)):
            if time.monotonic() > deadline or not (device.running or played.is_set()):
                return False
        self._change.wait(_DRAIN_S)
        return True


def _open_device() -> Any:
    import miniaudio

    return miniaudio.PlaybackDevice(
        nchannels=1,
        sample_rate=_RATE_HZ,
        buffersize_msec=_PERIOD_MS,
        backends=[miniaudio.Backend[name] for name in _BACK_ENDS],
        app_name="VCG Monitor",
    )


def _frames(
    priority: Priority, gain: float, played: threading.Event
) -> Generator[bytes, int, None]:
    wave = np.pad(synthesise(BURSTS[priority], _RATE_HZ), (round(_LEAD_IN_S * _RATE_HZ), 0))
    samples = (wave * gain * 32767).astype(np.int16)
    count = yield b""
    while len(samples):
        part, samples = samples[:count], samples[count:]
        count = yield part.tobytes()
    played.set()
    while True:
        time.sleep(count / _RATE_HZ / 2)  # a device without a clock would ask without end
        count = yield b""


def _quieten_alsa() -> None:
    """Without a sound card ALSA fills the terminal; the screen says it better."""
    if sys.platform == "linux":
        try:
            ctypes.CDLL("libasound.so.2").snd_lib_error_set_handler(_IGNORE_ALSA_ERROR)
        except OSError as error:
            _log.info("ALSA is not installed: %s", error)
