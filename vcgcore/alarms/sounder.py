"""Plays the alarm bursts on a thread of its own, and knows when it cannot."""

import ctypes
import math
import sys
import threading
import time
from collections.abc import Generator
from contextlib import suppress
from typing import Any

import numpy as np

from vcgcore.alarms.tones import BURSTS, synthesise
from vcgcore.alarms.types import Priority
from vcgcore.alarms.volume import Volume

NO_DEVICE = "No sound device"
FAILED = "Sound has failed"
_RATE_HZ = 44100
_PERIOD_MS = 80
_LEAD_IN_S = 0.1  # a sleeping output swallows the first of what it is given
_DRAIN_S = 0.4
_HUNG_AFTER_S = 10.0
_LOOK_EVERY_S = {True: 30.0, False: 3.0}  # by whether there was a device last time
# Not miniaudio's null back end, which would pass for a loudspeaker.
_BACK_ENDS = ("WASAPI", "DSOUND", "WINMM", "COREAUDIO", "PULSEAUDIO", "ALSA")
_IGNORE_ALSA_ERROR = ctypes.CFUNCTYPE(None)(lambda: None)


class Sounder:
    """Repeats the burst of the priority that should sound, on the system's default output,
    whichever that is when a burst is due. No method waits, but `close`."""

    def __init__(self, volume: Volume | None = None) -> None:
        self.volume = volume or Volume()  # any thread may replace it
        self.caution = ""  # why it cannot be told whether alarms are heard
        self._problem = ""
        self._sounding: Priority | None = None
        self._trying = self._closed = False
        self._busy_since = math.inf
        self._change = threading.Event()
        self._thread = threading.Thread(target=self._run, name="sounder", daemon=True)
        self._thread.start()

    @property
    def problem(self) -> str:
        """Why alarms cannot be heard, in a few words; empty when they can."""
        return FAILED if time.monotonic() - self._busy_since > _HUNG_AFTER_S else self._problem

    def follow(self, sounding: Priority | None, *, new_alarm: bool = False) -> None:
        """A change of priority is heard at once, and so is a new alarm between two bursts."""
        if sounding != self._sounding or (new_alarm and self._busy_since == math.inf):
            self._sounding = sounding
            self._change.set()

    def try_out(self) -> None:
        """Play one burst, unless a real alarm is sounding."""
        if self._sounding is None:
            self._trying = True
            self._change.set()

    def close(self) -> None:
        self._closed = True
        self._change.set()
        self._thread.join(1.0)

    def _run(self) -> None:
        _quieten_alsa()
        while True:
            self._change.clear()
            if self._closed:
                return
            sounding, trying, self._trying = self._sounding, self._trying, False
            self._busy_since = began = time.monotonic()
            self._problem = self._play(sounding or (Priority.MEDIUM if trying else None))
            self._busy_since = math.inf
            pause_s = _LOOK_EVERY_S[not self._problem]
            if sounding and not self._problem:
                pause_s = began + BURSTS[sounding].repeat_s - time.monotonic()
            self._change.wait(pause_s)

    def _play(self, priority: Priority | None) -> str:
        """Without a priority, only see whether there is a device."""
        try:
            device = _open_device()
        except Exception:
            return NO_DEVICE
        try:
            with device:
                if priority is None:
                    return ""
                played = threading.Event()
                frames = _frames(priority, played)
                next(frames)
                device.start(frames)
                deadline = time.monotonic() + _HUNG_AFTER_S
                while not (played.is_set() or self._change.wait(0.05)):
                    if time.monotonic() > deadline or not (device.running or played.is_set()):
                        return FAILED
                self._change.wait(_DRAIN_S)
        except Exception:
            return FAILED
        return ""


def _open_device() -> Any:
    import miniaudio

    return miniaudio.PlaybackDevice(
        nchannels=1,
        sample_rate=_RATE_HZ,
        buffersize_msec=_PERIOD_MS,
        backends=[miniaudio.Backend[name] for name in _BACK_ENDS],
        app_name="VCG Monitor",
    )


def _frames(priority: Priority, played: threading.Event) -> Generator[bytes, int, None]:
    wave = np.pad(synthesise(BURSTS[priority], _RATE_HZ), (round(_LEAD_IN_S * _RATE_HZ), 0))
    samples = (wave * 32767).astype(np.int16)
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
        with suppress(OSError):
            ctypes.CDLL("libasound.so.2").snd_lib_error_set_handler(_IGNORE_ALSA_ERROR)
