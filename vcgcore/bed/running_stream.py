"""A running stream: its buffer, recorder, worker and alarms, and how each is faring."""

import threading
import time
from collections.abc import Callable

from vcgcore.alarms.claims import SIGNAL_LOSS_DELAY_S, Equipment
from vcgcore.bed.alarms import Alarms
from vcgcore.bed.failures import Failures
from vcgcore.bed.history import History
from vcgcore.bed.numerics import WRONG_RATE, current_numerics, untimed_output, untimed_status
from vcgcore.bed.recorder import Recorder
from vcgcore.bed.stream_buffer import StreamBuffer
from vcgcore.bed.worker import Analysis, Worker
from vcgcore.engine import check_rate
from vcgcore.leads.system import lead_system
from vcgcore.messages.snapshot import Numerics
from vcgcore.recording import RecordingWriter
from vcgcore.recording.records import TrueRate
from vcgcore.results import Output, Status
from vcgcore.stream import Device, DeviceKind, StreamInfo

STALE_AFTER_S = 2.5
_STALLED_AFTER_S = 10.0
_STARTED_WITHIN_S = 30.0
_FROZEN_AFTER_S = 1.0  # without supervision, which comes many times a second
_THAW_S = 2.0
_REPLAY_LEAD_S = 0.6  # of real time that a replay may run ahead of the worker


class RunningStream:
    def __init__(
        self,
        device: Device,
        info: StreamInfo,
        history: History,
        open_writer: Callable[[], RecordingWriter],
        failures: Failures,
        alarms: Alarms,
    ) -> None:
        check_rate(info.rate_hz)
        system = lead_system(info.leads)
        self.info = info
        self.live = device.kind is DeviceKind.LIVE
        self.buffer = StreamBuffer(info.rate_hz, history.n_samples)
        self.recorder = Recorder(self.buffer, open_writer, failures)
        self.alarms = alarms
        alarms.begin(self.recorder.add)
        self.worker = Worker(info, history, self.buffer, self.recorder, self._observe, failures)
        self.worker.vet = lambda output: untimed_output(output) if self._noted_rate_hz else output
        self.device_problem = ""
        self._ending = False
        self._status = Status()
        self._status_sample, self._status_at = self.buffer.head, time.monotonic()  # of its advance
        self._noted_rate_hz: float | None = None
        self._wrong_rate_lead = 0  # looks that found the rate wrong, less those that did not
        self._supervised_at = time.monotonic()
        self._thawed_at: float | None = None
        self._supervising = threading.Lock()
        self._device = device
        self._vector_leads = system.leads[: system.n_vector_leads]

    @property
    def _analysis_lag_s(self) -> float:
        return self.buffer.lag_s(self.buffer.analysed)

    @property
    def wants_samples(self) -> bool:
        """A replay waits for the worker and the disk. An amplifier cannot."""
        if self.live:
            return True
        crowded = self.buffer.half_full and self.buffer.recorded < self.buffer.head
        waits_for_disk = crowded and not self.recorder.problem
        return self._analysis_lag_s < _REPLAY_LEAD_S and not waits_for_disk

    def end(self, conclude: bool) -> None:
        """No more samples are wanted. `conclude` closes the last interval and the open events."""
        self.supervise()
        self._ending = True
        self.worker.end(conclude)
        self.alarms.end()

    def supervise(self) -> None:
        """Bring the technical alarms up to date. Any thread may, so that none is indispensable."""
        with self._supervising:
            if not self._ending:
                self._note_rate()
                equipment = self._equipment()  # first, in case the freeze comes in its midst
                if not self._is_thawing():
                    self.alarms.supervise(equipment)

    def _observe(self, status: Status, output: Output, time_s: float) -> None:
        """Take each step of the worker. Its very last repeats the status before it."""
        if status is self._status and (self._ending or self.device_problem):
            self.alarms.conclude(output, time_s)
            return
        if status.time_s != self._status.time_s:
            self._status_sample, self._status_at = self.buffer.analysed, time.monotonic()
        self._status = status
        self.alarms.observe(status, output, time_s)

    def _note_rate(self) -> None:
        """Keep a wrong sample rate in the recording, until it has been right for as long."""
        link = self._device.status
        if link.connected:
            self._wrong_rate_lead = max(0, self._wrong_rate_lead + (1 if link.true_rate_hz else -1))
        true_hz = (link.true_rate_hz or self._noted_rate_hz) if self._wrong_rate_lead else None
        if true_hz != self._noted_rate_hz:
            self._noted_rate_hz = true_hz
            self.recorder.add(TrueRate(true_hz))

    def _is_thawing(self) -> bool:
        """When the whole program was held up, all threads look late: let them catch up first.

        The wait is never extended, so repeated freezes cannot hide a failure.
        """
        now = time.monotonic()
        was_frozen, self._supervised_at = now - self._supervised_at > _FROZEN_AFTER_S, now
        if self._thawed_at is None:
            self._thawed_at = now + _THAW_S if was_frozen else None
        elif now >= self._thawed_at:
            self._thawed_at = None
        return self._thawed_at is not None

    def _equipment(self) -> Equipment:
        link = self._device.status
        signal_problem = self.device_problem
        if self.live and time.monotonic() - self.buffer.samples_at >= SIGNAL_LOSS_DELAY_S:
            explained = "" if link.connected else link.message
            signal_problem = explained or signal_problem or "no data comes from the amplifier"
        analysis_problem = self.worker.problem or self._stall(has_signal=not signal_problem)
        recording_problem = self.recorder.problem
        if not recording_problem and self.buffer.lag_s(self.buffer.recorded) >= _STALLED_AFTER_S:
            recording_problem = "the disk does not answer"
        return Equipment(
            time_s=self.buffer.time_s,
            signal_problem=signal_problem,
            analysis_problem=analysis_problem,
            recording_problem=recording_problem,
            electrodes_off=link.electrodes_off,
            rate_problem=self._rate_problem(),
            true_to_stated_rate=(self._noted_rate_hz or self.info.rate_hz) / self.info.rate_hz,
        )

    def _stall(self, has_signal: bool) -> str:
        """Why the engine's last word is too old to be evidence, or else empty."""
        now = time.monotonic()
        unjudged_s = (self.buffer.analysed - self._status_sample) / self.info.rate_hz
        if not has_signal or not (self.live or unjudged_s > _STALLED_AFTER_S):
            self._status_at = now  # no new word is due: a replay may be paused
        patience_s = _STALLED_AFTER_S if self.worker.started else _STARTED_WITHIN_S
        if self._analysis_lag_s >= patience_s:
            return "the analysis is far behind the signal"
        return "the analysis gives no results" if now - self._status_at >= patience_s else ""

    def _rate_problem(self) -> str:
        link = self._device.status
        if not self._noted_rate_hz:
            return ""
        return (link.message if link.connected and link.true_rate_hz else "") or (
            f"the amplifier sends {self._noted_rate_hz:g} samples a second, "
            f"not {self.info.rate_hz:g}"
        )

    def status(self, analysis: Analysis) -> Status:
        """The engine's status for viewers, without the rates and times that are known to be off."""
        return untimed_status(analysis.status) if self._noted_rate_hz else analysis.status

    def numerics(self, analysis: Analysis, interval_s: float) -> Numerics:
        now = time.monotonic()
        reason = ""
        if self.live and now - self.buffer.samples_at >= SIGNAL_LOSS_DELAY_S:
            reason = "no signal"
        elif self._noted_rate_hz:
            reason = WRONG_RATE
        elif self.worker.problem:
            reason = "analysis failed"
        elif self._analysis_lag_s >= STALE_AFTER_S or (
            self.live and now - min(analysis.samples_at, self._status_at) >= STALE_AFTER_S
        ):
            reason = "waiting for the analysis"
        return current_numerics(
            analysis.status,
            analysis.point,
            interval_s=interval_s,
            vector_leads=self._vector_leads,
            stale_reason=reason,
        )
