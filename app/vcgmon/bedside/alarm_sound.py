"""Plays the alarm bursts, and knows when it cannot."""

import math

import numpy as np
from PySide6.QtCore import QBuffer, QIODevice, QObject, qInstallMessageHandler

from vcgcore.alarms.tones import BURSTS, synthesise
from vcgcore.alarms.types import Priority

NO_DEVICE = "No sound device"


class Speaker(QObject):
    """The system's default output, whichever that is when a burst is due."""

    def __init__(self, parent: QObject | None = None) -> None:
        # Imported here: the module needs system libraries that a machine may lack.
        from PySide6.QtMultimedia import QAudioSink, QMediaDevices

        super().__init__(parent)
        self._devices = QMediaDevices(self)
        self._devices.audioOutputsChanged.connect(self._look_for_device)
        self._sink: QAudioSink | None = None
        self.problem = ""
        self._look_for_device()

    def play(self, priority: Priority) -> None:
        from PySide6.QtMultimedia import QAudioFormat, QAudioSink

        self.stop()
        self._look_for_device()
        if self.problem:
            return
        device = self._devices.defaultAudioOutput()
        audio = device.preferredFormat()
        audio.setSampleFormat(QAudioFormat.SampleFormat.Int16)
        mono = (synthesise(BURSTS[priority], audio.sampleRate()) * 32767).astype(np.int16)
        self._sink = QAudioSink(device, audio, self)
        buffer = QBuffer(self._sink)
        buffer.setData(np.repeat(mono, audio.channelCount()).tobytes())
        buffer.open(QIODevice.OpenModeFlag.ReadOnly)
        self._sink.setBufferSize(buffer.size())  # a busy window must not break up the burst
        self._sink.start(buffer)
        if self._sink.error().name != "NoError":
            self.problem = "Sound has failed"

    def stop(self) -> None:
        if self._sink is not None:
            self._sink.reset()
            self._sink.stop()
            self._sink.deleteLater()
            self._sink = None

    def _look_for_device(self) -> None:
        self.problem = NO_DEVICE if self._devices.defaultAudioOutput().isNull() else ""


class AlarmSound:
    """Repeats the burst of the priority that should sound."""

    def __init__(self) -> None:
        self._sounding: Priority | None = None
        self._due_s = math.inf
        self._speaker: Speaker | None = None
        self._missing = ""
        # Without a sound server Qt complains on the terminal; the screen says it better.
        handler = qInstallMessageHandler(lambda *_: None)
        try:
            self._speaker = Speaker()
        except ImportError as error:
            self._missing = str(error)
        finally:
            qInstallMessageHandler(handler)

    @property
    def problem(self) -> str:
        """Why alarms cannot be heard, in a few words; empty when they can."""
        return self._speaker.problem if self._speaker else "No sound support"

    @property
    def remedy(self) -> str:
        if self._missing:
            return f"Install the system library that Qt Multimedia lacks ({self._missing})."
        return "Connect a loudspeaker." if self.problem else ""

    def follow(self, sounding: Priority | None, now_s: float) -> None:
        """Call often. A change of priority is heard at once."""
        if self._speaker is None or (sounding == self._sounding and now_s < self._due_s):
            return
        self._sounding = sounding
        if sounding is None:
            self._speaker.stop()
            self._due_s = math.inf
        else:
            self._speaker.play(sounding)
            self._due_s = now_s + BURSTS[sounding].repeat_s

    def test(self) -> None:
        """Play one burst, unless a real alarm is sounding."""
        if self._speaker is not None and self._sounding is None:
            self._speaker.play(Priority.MEDIUM)
