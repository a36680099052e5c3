"""One patient on one device, from connecting to closing. Its own thread does the acquisition."""

import threading
import uuid
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

from vcgcore.alarms.types import AlarmKind, AlarmLimits
from vcgcore.bed.acquisition import Acquisition
from vcgcore.bed.failures import Failures
from vcgcore.bed.history import History
from vcgcore.bed.places import remove_temporary_recording, temporary_recording_path
from vcgcore.bed.running_stream import RunningStream
from vcgcore.bed.stay import Stay
from vcgcore.bed.sweep_buffer import BufferedSignal, Sweep, as_one_block
from vcgcore.bed.worker import Analysis
from vcgcore.devices.replay import ReplayDevice
from vcgcore.devices.serial_device import SerialDevice
from vcgcore.messages.commands import CommandError
from vcgcore.messages.snapshot import Numerics, Phase, RecordingState, Snapshot, SweepChunk
from vcgcore.recording import Recording, RecordingWriter, TrendTable, database
from vcgcore.recording.records import Discharged
from vcgcore.results import Status, TrendPoint
from vcgcore.settings import Settings
from vcgcore.stream import Block, Device, DeviceKind, Patient, StreamInfo

_IDLE_S = 0.02
_CLOSE_WITHIN_S = 60.0
_NO_TRENDS = TrendTable()
_RESTORED = "The recording's file was deleted, and has been written again in full."


class Session(Stay):
    """A stay with its device, recording and analysis. None of its methods waits, but `close`.

    Without a `path` the recording is temporary, and is called `name`. With `resume`, the patient,
    settings and limits are those of the interrupted recording at `path`. `profile` is stored for
    that occasion, and `readmit` also resumes one that was finished. With `persist` it keeps trying
    to connect.
    After `duration_s` of signal, gaps included, the session ends as a replay does.
    """

    def __init__(
        self,
        device: Device,
        settings: Settings | None = None,
        patient: Patient | None = None,
        path: Path | None = None,
        *,
        name: str = "replay",
        title: str = "",
        stay: str = "",
        temporary: bool = False,
        resume: bool = False,
        readmit: bool = False,
        after_failure: bool = False,
        persist: bool = False,
        limits: AlarmLimits | None = None,
        profile: str = "",
        duration_s: float | None = None,
    ) -> None:
        if path and device.kind is DeviceKind.LIVE:
            database.refuse_network(path, "record on this computer, and copy the file afterwards")
        if path and not resume:
            database.refuse_existing(path)
        super().__init__(
            settings or Settings(), patient or Patient(), limits or AlarmLimits(), resume
        )
        self.device = device
        self.stay = _identifier(path) if path and resume else stay or str(uuid.uuid4())
        self.stirred = threading.Event()  # set when samples come
        self._title = title
        self._began_s = 0.0
        self._path = path
        self._name = name
        self._temporary = temporary or path is None
        self._after_failure = after_failure
        self._readmit = resume and readmit
        self._profile = profile
        self._duration_s = duration_s
        self._error = ""
        self._nothing_yet = Analysis(point=None, events=())
        self.failures = Failures()
        self._sweep: Sweep | None = None
        self._finished = self._discharged = False
        self._stopping = threading.Event()
        self._acquisition = Acquisition(device, self._stopping, self.failures, persist=persist)
        self._thread = threading.Thread(target=self._run, name="acquisition", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self, finished: bool = True, *, discharged: bool = True) -> None:
        """Stop, and wait until the port is free and the recording complete.

        One that is not `finished` will be offered for resuming. Only one that is both finished and
        `discharged` empties the bed at the station, and cannot simply be resumed.
        """
        if not self._stopping.is_set():
            self._finished, self._discharged = finished, finished and discharged
            self._stopping.set()
        if self._thread.ident is None:
            self.device.close()
        else:
            self._thread.join(_CLOSE_WITHIN_S)

    @property
    def closed(self) -> bool:
        return self._stopping.is_set() and not self._thread.is_alive()

    def snapshot(self) -> Snapshot:
        phase, pipeline = self._phase, self._pipeline
        analysis = pipeline.worker.analysis if pipeline else self._nothing_yet
        reason = "connecting" if phase is Phase.CONNECTING else "no signal"
        numerics, recording = Numerics({}, reason, reason), RecordingState()
        status, error = Status(), self._error
        if phase is Phase.CONNECTING:
            self.alarms.await_amplifier(error := self._acquisition.problem)
        if pipeline:
            pipeline.supervise()
            recorded_s = pipeline.buffer.recorded / pipeline.info.rate_hz
            recorder = pipeline.recorder
            recording = RecordingState(
                recorder.path,
                self._temporary,
                recorded_s,
                recorder.problem,
                recorder.parting_problem,
            )
            if phase is Phase.RUNNING:
                numerics = pipeline.numerics(analysis, self._settings.interval_s)
                status = pipeline.status(analysis)
        reference = analysis.point.reference if analysis.point else None
        asked_s = self._reference_asked_s
        alarms, alarm_log = self.alarms.state_and_log()
        return Snapshot(
            stay=self.stay,
            title=self._title,
            began_s=self._began_s,
            speed=getattr(self.device, "speed", None),
            phase=self._phase if phase is Phase.RUNNING else phase,  # as new as the alarms
            error=error,
            kind=self.device.kind,
            info=pipeline.info if pipeline else None,
            patient=self._patient,
            settings=self._settings,
            limits=self._limits,
            time_s=pipeline.buffer.time_s if pipeline else 0.0,
            paused=getattr(self.device, "paused", False),
            link=self.device.status,
            status=status,
            numerics=numerics,
            point=analysis.point,
            reference_pending=asked_s is not None and not (reference and reference.end_s > asked_s),
            trends=_NO_TRENDS,
            events=analysis.events,
            notes=self._notes,
            alarms=alarms,
            alarm_log=alarm_log,
            recording=recording,
            failures=self.failures.latest,
            standbys=self._standbys,
            discharged=self._discharged,
            amplifier_question=getattr(self.device, "question", ""),
        )

    @property
    def recording_path(self) -> Path | None:
        return self._pipeline.recorder.path if self._pipeline else None

    @property
    def recent_points(self) -> tuple[tuple[float, TrendPoint], ...]:
        """Each with the start of the one before."""
        return self._pipeline.worker.analysis.recent if self._pipeline else ()

    def sweep(self, since_sample: int = 0) -> SweepChunk | None:
        """The display leads from a sample on; None when there is nothing new."""
        if (pipeline := self._pipeline) is None:
            return None
        if self._sweep is None or self._sweep.transform != self._settings.transform:
            self._sweep = Sweep(pipeline.info, self._settings.transform, pipeline.buffer)
        return self._sweep.since(since_sample)

    def raw(self, since_sample: int, most_s: float) -> tuple[int, Block] | None:
        """The first sample and the newest raw channels, 30 s at most, with NaN in gaps."""
        if (pipeline := self._pipeline) is None:
            return None
        info, buffer = pipeline.info, pipeline.buffer
        length = round(most_s * info.rate_hz)
        if not (pieces := buffer.read(max(since_sample, buffer.head - length), length)):
            return None
        return pieces[0].start, as_one_block(pieces, len(info.channels or info.leads))

    def signal_in_memory(self, since_s: float) -> BufferedSignal | None:
        """The stream from a moment on, if that is still held. It needs no disk."""
        if (pipeline := self._pipeline) is None:
            return None
        return BufferedSignal.since(since_s, pipeline.info, pipeline.buffer)

    def set_pace(self, speed: float, paused: bool) -> None:
        if not isinstance(self.device, ReplayDevice):
            raise CommandError("only a replay has a speed")
        self.device.speed, self.device.paused = speed, paused

    def confirm_amplifier(self, same_patient: bool) -> None:
        if not (isinstance(self.device, SerialDevice) and self.device.question):
            raise CommandError("the question is no longer open")
        self.device.answer(same_patient)

    def hold_alarm(self, kind: AlarmKind, text: str) -> None:
        if not self._stopping.is_set():
            self.alarms.hold(kind, text)

    def _run(self) -> None:
        try:
            with ExitStack() as cleanup:
                cleanup.callback(self.device.close)
                if pipeline := self._connect(cleanup):
                    self._acquire(pipeline)
        except Exception as error:
            self._fail(error)
        if self._pipeline is None:
            self.alarms.end()
        if self._phase is not Phase.FAILED:
            self._phase = Phase.ENDED

    def _fail(self, error: Exception) -> None:
        self._error = self.failures.explain("the acquisition", error)
        self._phase = Phase.FAILED

    def _connect(self, cleanup: ExitStack) -> RunningStream | None:
        path = self._path or temporary_recording_path(self._name)
        if self._temporary:
            cleanup.callback(remove_temporary_recording, path)
        past = writer = None
        if self._resume:
            durable = not self._temporary
            writer = RecordingWriter.reopen(path, durable=durable, readmit=self._readmit)
            # An undone discharge stands until the amplifier has answered.
            cleanup.callback(writer.close, finished=self._readmit)
            past = History.of(path)
            self.alarms.resume(past, self._after_failure)
        if (info := self._acquisition.open(past)) is None:
            return None
        with self._mutex:
            history = past or History.new(self._settings, self._limits, self._patient, info)
            if self.device.kind is DeviceKind.LIVE and not info.start_time:
                info = replace(info, start_time=datetime.now().astimezone())
            info = history.info or replace(info, patient=history.patient)
            create = partial(self._create_recording, info, history.settings)
            open_writer = (lambda: writer) if writer else partial(create, path)
            pipeline = RunningStream(
                self.device, info, history, open_writer, self.failures, self.alarms
            )
            self._begin(pipeline, history)
            cleanup.callback(self._wind_down, pipeline, create)
        return pipeline

    def _create_recording(
        self, info: StreamInfo, settings: Settings, path: Path
    ) -> RecordingWriter:
        return RecordingWriter.create(
            path,
            info,
            settings,
            kind=self.device.kind,
            profile=self._profile,
            durable=not self._temporary,
            identifier=self.stay,
        )

    def _begin(self, pipeline: RunningStream, history: History) -> None:
        buffer, recorder, rate_hz = pipeline.buffer, pipeline.recorder, pipeline.info.rate_hz
        self._began_s = buffer.time_s
        if history.info:
            if pipeline.live:  # a replay goes on from where it was
                buffer.add(history.gap_until_now(rate_hz))
            recorder.flush()  # the worker starts by reading the file
        if self._duration_s:
            buffer.limit = buffer.head + max(1, round(self._duration_s * rate_hz))
        recorder.add(history.limits)
        recorder.on_restored = partial(self.mark, _RESTORED)
        self._attach(pipeline, history)
        if self._readmit:
            self.mark("The discharge was undone.")
        recorder.start()
        pipeline.worker.start()
        self._phase = Phase.RUNNING

    def _acquire(self, pipeline: RunningStream) -> None:
        while not self._stopping.is_set():
            if self._phase is not Phase.RUNNING or not pipeline.wants_samples:
                self._stopping.wait(_IDLE_S)
            else:
                self._read(pipeline)
            pipeline.supervise()
            self._follow_standby(pipeline)

    def _read(self, pipeline: RunningStream) -> None:
        head = pipeline.buffer.head
        try:
            goes_on = self._acquisition.read(pipeline)
        except Exception as error:
            pipeline.worker.end(conclude=True)
            self._fail(error)
            return
        if pipeline.buffer.head > head:
            self.stirred.set()
        if not goes_on:
            # The recorder stays, for notes and acknowledgements, until the session is closed.
            self._discharged = bool(self._duration_s)  # a person chose that end
            pipeline.end(conclude=True)
            pipeline.recorder.flush()
            self._phase = Phase.ENDED

    def _wind_down(
        self, pipeline: RunningStream, create: Callable[[Path], RecordingWriter]
    ) -> None:
        finished = self._finished
        self._stopping.set()
        if self._phase is Phase.RUNNING:  # first, so that no viewer takes the alarms for over
            self._phase = Phase.ENDED
        pipeline.recorder.flush()
        pipeline.end(conclude=finished)
        if finished:  # else the standby goes on when the stay is resumed
            self._follow_standby(pipeline)
            pipeline.recorder.add(Discharged(self._discharged))
        pipeline.recorder.close(finished, create)


def _identifier(path: Path) -> str:
    with Recording(path) as recording:
        return recording.identifier
