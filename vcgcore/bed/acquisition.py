"""Opens a session's device and moves its samples into the running stream."""

import math
import threading
import time

import msgspec

from vcgcore.bed.failures import Failures
from vcgcore.bed.history import NOT_RUNNING, History
from vcgcore.bed.running_stream import RunningStream
from vcgcore.errors import VcgError
from vcgcore.recording.records import AmplifierSeen
from vcgcore.stream import Device, Gap, StreamInfo

_RETRY_READ_S = 0.5
_RETRY_CONNECT_S = 2.0


class Acquisition:
    """For the session's own thread. With `persist`, a device that fails to open is tried again."""

    def __init__(
        self, device: Device, stopping: threading.Event, failures: Failures, *, persist: bool
    ) -> None:
        self.problem = ""  # why the device is not open yet
        self._device = device
        self._stopping = stopping
        self._failures = failures
        self._persist = persist
        self._awaited_by: History | None = None  # a stay that goes on without its amplifier
        self._gap_until = 0.0
        self._sighting: object = None  # as last recorded

    def open(self, past: History | None) -> StreamInfo | None:
        """Give the stream's facts, or None if the session is stopped first.

        A resumed stay knows them already. It does not wait for its amplifier, so that its alarms,
        log and standby go on meanwhile.
        """
        while True:
            try:
                info = self._open_once(past)
            except VcgError as error:
                if not self._persist:
                    raise
                self.problem = str(error)
                if past and past.info:
                    self._awaited_by, self._gap_until = past, time.monotonic()
                    return past.info
                if self._stopping.wait(_RETRY_CONNECT_S):
                    return None
            else:
                return None if self._stopping.is_set() else info

    def read(self, stream: RunningStream) -> bool:
        """Add what has come, and say whether more will. Only a replay's errors are raised."""
        try:
            if self._awaited_by:
                self._await_amplifier(stream)
                return True
            items = self._device.read()
        except Exception as error:
            stream.device_problem = self._failures.explain("the acquisition", error)
            if not stream.live:
                raise
            self._stopping.wait(_RETRY_READ_S)  # a patient depends on it, so it is tried again
            return True
        if (sighting := getattr(self._device, "sighting", None)) != self._sighting:
            self._sighting = sighting
            stream.recorder.add(AmplifierSeen(msgspec.to_builtins(sighting)))
        for item in items or ():
            stream.buffer.add(item)
            stream.device_problem = ""
        return items is not None and stream.buffer.head < stream.buffer.limit

    def _open_once(self, past: History | None) -> StreamInfo:
        info = self._device.open()
        try:
            if past:
                past.require_same_device(info)
        except VcgError:
            self._device.close()
            raise
        self.problem = ""
        return info

    def _await_amplifier(self, stream: RunningStream) -> None:
        stream.buffer.samples_at = -math.inf
        stream.device_problem = self.problem
        try:
            self._open_once(self._awaited_by)
            self._awaited_by = None
        except VcgError as error:
            self.problem = str(error)
            raise
        finally:
            missed = int((time.monotonic() - self._gap_until) * stream.info.rate_hz)
            self._gap_until += missed / stream.info.rate_hz
            stream.buffer.add(Gap(missed, NOT_RUNNING))
