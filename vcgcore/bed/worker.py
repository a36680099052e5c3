"""The thread that runs the engine. When the engine fails, it starts a new one and catches up."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from vcgcore.bed.failures import Failures
from vcgcore.bed.history import History
from vcgcore.bed.recorder import Recorder
from vcgcore.bed.stream_buffer import StreamBuffer
from vcgcore.engine import Engine
from vcgcore.messages.news import BEFORE_ALL_S
from vcgcore.recording import Recording, RecordingError
from vcgcore.recording.rerun import ended_by_restart, feed, shortened, start_engine
from vcgcore.results import Event, Output, Status, TrendPoint
from vcgcore.settings import Command, Resume
from vcgcore.stream import Block, Gap, StreamInfo

_STEP_S = 0.25  # each step has a fixed cost
_LONGEST_PUSH_S = 4.0  # of signal, so that a fast replay logs its alarms near their times
_HURRIED_STEP_S = 0.03
_RESTART_DELAYS_S = (0.5, 1.0, 2.0, 5.0, 10.0)
_PROVEN_AFTER_S = 15.0  # of signal past a failure, if no trend point comes sooner
_RECENT_POINTS = 32  # kept for viewers, until the recording surely has them
_DRAIN_S = 20.0  # how long closing waits for a worker that is behind


@dataclass(frozen=True, kw_only=True, eq=False)
class Analysis:
    """All that the worker knows. It replaces the whole at each step."""

    point: TrendPoint | None
    recent: tuple[tuple[float, TrendPoint], ...] = ()  # each with the start of the one before
    events: tuple[Event, ...]
    status: Status = field(default_factory=Status)
    samples_at: float = -math.inf  # when the newest samples behind `status` came


class Worker:
    def __init__(
        self,
        info: StreamInfo,
        history: History,
        buffer: StreamBuffer,
        recorder: Recorder,
        observe: Callable[[Status, Output, float], None],
        failures: Failures,
    ) -> None:
        self.problem = ""
        self.started = False  # until it has loaded its libraries and caught up once
        self.vet: Callable[[Output], Output] = lambda output: output  # what may be kept and shown
        self.analysis = Analysis(
            point=history.point,
            recent=((history.before_point_s, history.point),) if history.point else (),
            events=history.events,
        )
        self._info = info
        self._settings = history.settings
        self._is_restart = history.info is not None
        self._events = {event.key: event for event in history.events}
        self._commands = list(history.commands)
        self._n_applied = 0
        self._buffer = buffer
        self._recorder = recorder
        self._observe = observe
        self._failures = failures
        self._failures_in_a_row = 0
        self._failed_at_s = 0.0
        self._restarted_at = 0
        self._mutex = threading.Lock()
        self._ending = threading.Event()
        self._abandoned = False
        self._conclude = False
        self._thread = threading.Thread(target=self._run, name="compute worker", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def command(self, at: Callable[[float], Command]) -> Command:
        """Give a command the time of the newest sample, which the engine cannot have passed."""
        with self._mutex:
            command = at(self._buffer.time_s)
            self._commands.append(command)
            self._recorder.add(command)
        return command

    def end(self, conclude: bool) -> None:
        if not self._ending.is_set():
            self._conclude = conclude
            self._ending.set()
            self._thread.join(_DRAIN_S if conclude else 0.0)  # else resuming will catch up
            self._abandoned = True
            self._thread.join(_DRAIN_S)

    def _run(self) -> None:
        while True:
            try:
                self._analyse(self._start_engine(self._first_sample()))
                return
            except RecordingError:
                self.problem = "the analysis fell behind, and the recording cannot fill it in"
                self._failures_in_a_row += 1
            except Exception as error:
                self.problem = self._failures.report("the analysis", error)
            self.problem += "; it restarts by itself"
            delay_s = _RESTART_DELAYS_S[min(self._failures_in_a_row, len(_RESTART_DELAYS_S) - 1)]
            self._failures_in_a_row += 1
            self._failed_at_s = self._buffer.time_s
            self._is_restart = True
            if self._ending.wait(delay_s) and self._failures_in_a_row > 1:
                return

    def _first_sample(self) -> int | None:
        """Where a new engine takes over; None for the very first."""
        if not self._is_restart:
            return None
        if self._failures_in_a_row > 1:  # samples that made the engine fail twice are left behind
            return self._buffer.head
        point = self.analysis.point
        return max(round(point.end_s * self._info.rate_hz) if point else 0, self._restarted_at)

    def _start_engine(self, start: int | None) -> Engine:
        resume = None
        if start is not None:
            self._restarted_at = self._buffer.analysed = start
            point = self.analysis.point
            reference, memory = (point.reference, point.memory) if point else (None, {})
            resume = Resume(start / self._info.rate_hz, reference, memory)
            self._recorder.add(resume)
            self._publish(ended_by_restart(self._events.values(), resume), Status(), -math.inf)
        commands = self._commands.copy()
        self._n_applied = len(commands)
        return start_engine(self._info, self._settings, commands, resume)

    def _analyse(self, engine: Engine) -> None:
        first_status = engine.status
        while not self._abandoned:
            ending = self._ending.is_set()
            engine = self._catch_up(engine)
            # The engine loads libraries as it first needs them, which an empty buffer would hide.
            self.started |= engine.status.time_s != first_status.time_s
            if ending:
                if self._conclude and not self._abandoned:
                    last = self.analysis  # finishing pads the signal, which spoils the status
                    self._publish(engine.finish(), last.status, last.samples_at)
                return
            point = self.analysis.point
            point_is_due = point and engine.status.time_s > 2 * point.end_s - point.start_s - 0.5
            self._ending.wait(_HURRIED_STEP_S if point_is_due else _STEP_S)

    def _catch_up(self, engine: Engine) -> Engine:
        """Analyse what has come so far, and return the engine to go on with."""
        head = self._buffer.head
        with self._mutex:
            commands, self._n_applied = self._commands[self._n_applied :], len(self._commands)
        for command in commands:
            engine.apply(command)
        while (start := self._buffer.analysed) < head and not self._abandoned:
            items, stop, samples_at = self._take(
                start, min(head, start + round(_LONGEST_PUSH_S * self._info.rate_hz))
            )
            if isinstance(items[-1], Gap):
                items[-1] = shortened(items[-1], self._info.rate_hz)
            for output in feed(engine, self._info, items):
                self._buffer.analysed = round(engine.time_s * self._info.rate_hz)
                self._publish(output, engine.status, samples_at)
            if self._buffer.analysed < stop:
                engine = self._start_engine(stop)
        return engine

    def _take(self, start: int, stop: int) -> tuple[list[Block | Gap], int, float]:
        """Some of the stream, where it ends, and when its last samples came."""
        pieces = self._buffer.read(start, stop - start)
        if (in_memory := pieces[0].start if pieces else stop) > start:
            stop = min(stop, in_memory, self._buffer.recorded)
            if self._recorder.path is None or stop <= start:
                raise RecordingError("the samples are gone")
            with Recording(self._recorder.path) as recording:
                return list(recording.stream(start, stop)), stop, -math.inf
        arrivals = [piece.arrived_at for piece in pieces if isinstance(piece.item, Block)]
        samples_at = max(arrivals, default=self.analysis.samples_at)
        return [piece.item for piece in pieces], pieces[-1].stop, samples_at

    def _publish(self, output: Output, status: Status, samples_at: float) -> None:
        found, output = output, self.vet(output)
        if output.beats or output.points or output.events:
            self._recorder.add(output)
        analysis = replace(self.analysis, status=status, samples_at=samples_at)
        if output.points:
            starts_s = [p.start_s if p else BEFORE_ALL_S for p in (analysis.point, *output.points)]
            recent = (*analysis.recent, *zip(starts_s, output.points, strict=False))
            analysis = replace(
                analysis,
                point=output.points[-1],
                recent=recent[-_RECENT_POINTS:],
            )
            self._failures_in_a_row = 0
        if output.events:
            self._events |= {event.key: event for event in output.events}
            by_start = sorted(self._events.values(), key=lambda event: event.start_s)
            analysis = replace(analysis, events=tuple(by_start))
        self.analysis = analysis
        self._observe(status, found, self._buffer.analysed / self._info.rate_hz)
        if not self._failures_in_a_row or status.time_s > self._failed_at_s + _PROVEN_AFTER_S:
            self.problem = ""
