"""One patient on one device, from connecting to closing. Its own thread does the acquisition."""

import threading
import uuid
from collections.abc import Callable, Collection
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

from vcgcore.alarms.types import AlarmKind, AlarmLimits, AlarmState
from vcgcore.bed.failures import Failures
from vcgcore.bed.history import History, for_patient
from vcgcore.bed.places import remove_temporary_recording, temporary_recording_path
from vcgcore.bed.running_stream import RunningStream
from vcgcore.bed.sweep_buffer import Sweep, as_one_block
from vcgcore.bed.worker import Analysis
from vcgcore.devices.replay import ReplayDevice
from vcgcore.errors import VcgError
from vcgcore.messages.snapshot import Numerics, Phase, RecordingState, Snapshot, SweepChunk
from vcgcore.recording import Note, Recording, RecordingWriter, TrendTable, database
from vcgcore.results import Status, TrendPoint
from vcgcore.settings import ChangeSettings, NewReference, Settings
from vcgcore.stream import Block, Device, DeviceKind, Patient, StreamInfo

_IDLE_S = 0.02
_RETRY_READ_S = 0.5
_RETRY_CONNECT_S = 2.0
_CLOSE_WITHIN_S = 60.0
_NO_TRENDS = TrendTable()


class Session:
    """None of its methods waits, but `close`.

    Without a `path` the recording is temporary, and is called `name`. With `resume`, the patient,
    settings and limits are those of the interrupted recording at `path`. `profile` is stored for
    that occasion. With `persist` it keeps trying to connect.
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
        self.device = device
        self.stay = _identifier(path) if path and resume else stay or str(uuid.uuid4())
        self.stirred = threading.Event()  # set when samples come
        self._title = title
        self._began_s = 0.0
        self._path = path
        self._name = name
        self._temporary = temporary or path is None
        self._resume = resume
        self._after_failure = after_failure
        self._persist = persist
        self._profile = profile
        self._duration_s = duration_s
        self._settings = settings or Settings()
        self._patient = patient or Patient()
        self._limits = limits or AlarmLimits()
        self._notes: tuple[Note, ...] = ()
        self._reference_asked_s: float | None = None
        self._phase, self._error = Phase.CONNECTING, ""
        self._nothing_yet = Analysis(point=None, events=())
        self.failures = Failures()
        self._pipeline: RunningStream | None = None
        self._sweep: Sweep | None = None
        self._finished = True
        self._mutex = threading.RLock()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="acquisition", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self, finished: bool = True) -> None:
        """Begin to close. A recording that is not `finished` will be offered for resuming."""
        if not self._stopping.is_set():
            self._finished = finished
            self._stopping.set()

    def close(self, finished: bool = True) -> None:
        """Stop, and wait until the port is free and the recording complete."""
        self.stop(finished)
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
        if pipeline:
            pipeline.supervise()
            recorded_s = pipeline.buffer.recorded / pipeline.info.rate_hz
            recorder = pipeline.recorder
            recording = RecordingState(recorder.path, self._temporary, recorded_s, recorder.problem)
            if phase is Phase.RUNNING:
                numerics = pipeline.numerics(analysis, self._settings.interval_s)
        reference = analysis.point.reference if analysis.point else None
        asked_s = self._reference_asked_s
        alarms, alarm_log = pipeline.alarms.state_and_log() if pipeline else (AlarmState(), ())
        return Snapshot(
            stay=self.stay,
            title=self._title,
            began_s=self._began_s,
            speed=getattr(self.device, "speed", None),
            phase=phase,
            error=self._error,
            kind=self.device.kind,
            info=pipeline.info if pipeline else None,
            patient=self._patient,
            settings=self._settings,
            limits=self._limits,
            time_s=pipeline.buffer.time_s if pipeline else 0.0,
            paused=getattr(self.device, "paused", False),
            link=self.device.status,
            status=analysis.status if phase is Phase.RUNNING else Status(),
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
        )

    @property
    def settings(self) -> Settings:
        return self._settings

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

    def set_reference(self) -> None:
        """The next good average becomes the reference."""
        if (pipeline := self._pipeline) and self._phase is Phase.RUNNING:
            self._reference_asked_s = pipeline.worker.command(NewReference).at_s

    def change_settings(self, settings: Settings) -> None:
        with self._mutex:
            if self._pipeline and settings != self._settings:
                self._pipeline.worker.command(lambda at_s: ChangeSettings(at_s, settings))
            self._settings = settings

    def set_patient(self, patient: Patient) -> None:
        """Correct the details. Another patient needs another session."""
        with self._mutex:
            self._patient = patient
            if self._pipeline:
                self._pipeline.recorder.add(patient)
            self.change_settings(for_patient(self._settings, patient))

    def set_limits(self, limits: AlarmLimits) -> None:
        with self._mutex:
            if self._pipeline and limits != self._limits:
                self._pipeline.recorder.add(limits)
                self._pipeline.alarms.change_limits(limits)
            self._limits = limits

    def mark(self, text: str, time_s: float | None = None) -> None:
        """Note something that happens now, or happened at `time_s`."""
        if pipeline := self._pipeline:
            note = Note(pipeline.buffer.time_s if time_s is None else time_s, text)
            self._notes = (*self._notes, note)
            pipeline.recorder.add(note)

    def set_pace(self, speed: float, paused: bool) -> None:
        if isinstance(self.device, ReplayDevice):
            self.device.speed, self.device.paused = speed, paused

    def hold_alarm(self, kind: AlarmKind, text: str) -> None:
        if self._pipeline and not self._stopping.is_set():
            self._pipeline.alarms.hold(kind, text)

    def acknowledge(self, kinds: Collection[AlarmKind] = tuple(AlarmKind), where: str = "") -> None:
        if self._pipeline:
            self._pipeline.alarms.acknowledge(kinds, where)

    def pause_sound(self, where: str = "") -> None:
        if self._pipeline:
            self._pipeline.alarms.pause_sound(where)

    def resume_sound(self, where: str = "") -> None:
        if self._pipeline:
            self._pipeline.alarms.resume_sound(where)

    def _run(self) -> None:
        try:
            with ExitStack() as cleanup:
                cleanup.callback(self.device.close)
                if pipeline := self._connect(cleanup):
                    self._acquire(pipeline)
        except Exception as error:
            self._fail(error)
        if self._phase is not Phase.FAILED:
            self._phase = Phase.ENDED

    def _fail(self, error: Exception) -> None:
        self._error = self._explain(error)
        self._phase = Phase.FAILED

    def _explain(self, error: Exception) -> str:
        if isinstance(error, VcgError | OSError):
            return str(error)
        return self.failures.report("the acquisition", error)

    def _connect(self, cleanup: ExitStack) -> RunningStream | None:
        path = self._path or temporary_recording_path(self._name)
        if self._temporary:
            cleanup.callback(remove_temporary_recording, path)
        past = writer = None
        if self._resume:
            writer = RecordingWriter.reopen(path, durable=not self._temporary)
            cleanup.callback(writer.close, finished=False)
            past = History.of(path)
        if (info := self._open_device()) is None:
            return None
        live = self.device.kind is DeviceKind.LIVE  # a replay goes on from where it was
        gap = past.gap_until_now(info) if past and live else None
        with self._mutex:
            history = past or History.new(self._settings, self._limits, self._patient, info.patient)
            if live and not info.start_time:
                info = replace(info, start_time=datetime.now().astimezone())
            info = history.info or replace(info, patient=history.patient)
            create = partial(
                RecordingWriter.create,
                path,
                info,
                history.settings,
                kind=self.device.kind,
                profile=self._profile,
                durable=not self._temporary,
                identifier=self.stay,
            )
            open_writer: Callable[[], RecordingWriter] = (lambda: writer) if writer else create
            pipeline = RunningStream(self.device, info, history, open_writer, self.failures)
            self._began_s = pipeline.buffer.time_s
            if gap:
                pipeline.buffer.add(gap)
            if past:
                pipeline.recorder.flush()  # the worker starts by reading the file
            if past and self._after_failure:
                pipeline.alarms.recover(self._began_s, pipeline.buffer.time_s)
            if self._duration_s:
                n_samples = max(1, round(self._duration_s * info.rate_hz))
                pipeline.buffer.limit = pipeline.buffer.head + n_samples
            pipeline.recorder.add(history.limits)
            self._settings, self._patient = history.last_settings, history.patient
            self._limits, self._notes = history.limits, history.notes
            pipeline.recorder.start()
            pipeline.worker.start()
            cleanup.callback(self._wind_down, pipeline)
            self._pipeline, self._phase = pipeline, Phase.RUNNING
        return pipeline

    def _open_device(self) -> StreamInfo | None:
        """None if the session is stopped meanwhile."""
        while True:
            try:
                info = self.device.open()
            except VcgError as error:
                if not self._persist:
                    raise
                self._error = str(error)
                if self._stopping.wait(_RETRY_CONNECT_S):
                    return None
            else:
                self._error = ""
                return None if self._stopping.is_set() else info

    def _acquire(self, pipeline: RunningStream) -> None:
        while not self._stopping.is_set():
            if self._phase is not Phase.RUNNING or not pipeline.wants_samples:
                self._stopping.wait(_IDLE_S)
            else:
                self._read(pipeline)
            pipeline.supervise()

    def _read(self, pipeline: RunningStream) -> None:
        try:
            items = self.device.read()
        except Exception as error:
            pipeline.device_problem = self._explain(error)
            if pipeline.live:  # a patient depends on it: keep trying
                self._stopping.wait(_RETRY_READ_S)
            else:
                pipeline.worker.end(conclude=True)
                self._fail(error)
            return
        for item in items or ():
            pipeline.buffer.add(item)
            pipeline.device_problem = ""
            self.stirred.set()
        if items is None or pipeline.buffer.head >= pipeline.buffer.limit:
            # The recorder stays, for notes and acknowledgements, until the session is closed.
            pipeline.end(conclude=True)
            pipeline.recorder.flush()
            self._phase = Phase.ENDED

    def _wind_down(self, pipeline: RunningStream) -> None:
        finished = self._stopping.is_set() and self._finished
        self._stopping.set()
        pipeline.recorder.flush()
        pipeline.end(conclude=finished)
        pipeline.recorder.close(finished)


def _identifier(path: Path) -> str:
    with Recording(path) as recording:
        return recording.identifier
