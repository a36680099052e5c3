"""What the staff say and ask about one patient, carried to the recording and the analysis."""

import threading
from collections.abc import Collection
from dataclasses import replace

from vcgcore.alarms.types import AlarmKind, AlarmLimits, Standby
from vcgcore.bed.alarms import Alarms
from vcgcore.bed.history import History, for_patient, with_age
from vcgcore.bed.running_stream import RunningStream
from vcgcore.messages.commands import CommandError
from vcgcore.messages.snapshot import Phase
from vcgcore.recording import Note, StandbyPeriod
from vcgcore.settings import ChangeSettings, NewReference, Settings
from vcgcore.stream import Patient

_SAME_WITHIN_S = 10.0  # the signal's clock moves in steps while the amplifier is away


class Stay:
    """A patient's details, settings, limits, marks and standbys. Any thread may change them.

    They can be given before the amplifier has answered, unless the stay is to be resumed. What
    cannot be done raises CommandError.
    """

    def __init__(
        self, settings: Settings, patient: Patient, limits: AlarmLimits, resume: bool
    ) -> None:
        self.alarms = Alarms(limits)
        self._settings = settings
        self._patient = patient
        self._limits = limits
        self._resume = resume
        self._notes: tuple[Note, ...] = ()
        self._standbys: tuple[StandbyPeriod, ...] = ()
        self._reference_asked_s: float | None = None
        self._phase = Phase.CONNECTING
        self._pipeline: RunningStream | None = None
        self._mutex = threading.RLock()

    @property
    def settings(self) -> Settings:
        return self._settings

    def set_reference(self) -> None:
        """Make the next good average the reference."""
        if (pipeline := self._pipeline) is None or self._phase is not Phase.RUNNING:
            raise CommandError("there is no signal to take it from")
        self._reference_asked_s = pipeline.worker.command(NewReference).at_s

    def change_settings(self, settings: Settings) -> None:
        with self._mutex:
            if pipeline := self._pipeline:
                settings = settings.for_stream(pipeline.info)
                if settings != self._settings:
                    pipeline.worker.command(lambda at_s: ChangeSettings(at_s, settings))
            self._refuse_until_resumed()
            self._settings = settings

    def set_patient(self, patient: Patient) -> None:
        """Correct the details. Another patient needs another session."""
        with self._mutex:
            self._refuse_until_resumed()
            self._patient = patient = with_age(patient)
            if self._pipeline:
                self._pipeline.recorder.add(patient)
            self.change_settings(for_patient(self._settings, patient))

    def set_limits(self, limits: AlarmLimits) -> None:
        with self._mutex:
            self._refuse_until_resumed()
            if limits != self._limits:
                self.alarms.change_limits(limits)
                if self._pipeline:
                    self._pipeline.recorder.add(limits)
            self._limits = limits

    def mark(self, text: str, time_s: float | None = None) -> None:
        """Note something that happens now, or happened at `time_s`."""
        if (pipeline := self._pipeline) is None:
            raise CommandError("the recording has not begun")
        now_s = pipeline.buffer.time_s
        note = Note(now_s if time_s is None else min(max(time_s, 0.0), now_s), text)
        with self._mutex:
            self._notes = (*self._notes, note)
            pipeline.recorder.add(note)

    def begin_standby(self, place: str, duration_s: float, where: str = "") -> None:
        if self._phase is not Phase.RUNNING:
            raise CommandError("nobody is being monitored")
        self.alarms.begin_standby(place, duration_s, where)

    def acknowledge(self, kinds: Collection[AlarmKind] = tuple(AlarmKind), where: str = "") -> None:
        self.alarms.acknowledge(kinds, where)

    def _attach(self, pipeline: RunningStream, history: History) -> None:
        self._settings, self._patient = history.last_settings, history.patient
        self._limits, self._notes, self._standbys = history.limits, history.notes, history.standbys
        self._pipeline = pipeline

    def _refuse_until_resumed(self) -> None:
        if self._resume and self._pipeline is None:  # the recording's own would replace it
            raise CommandError("the monitor is still starting")

    def _follow_standby(self, pipeline: RunningStream) -> None:
        standby = self.alarms.state_and_log()[0].standby
        periods = _with_standby(self._standbys, standby, pipeline.buffer.time_s)
        if periods is not self._standbys:
            self._standbys = periods
            pipeline.recorder.add(periods[-1])


def _with_standby(
    periods: tuple[StandbyPeriod, ...], standby: Standby | None, time_s: float
) -> tuple[StandbyPeriod, ...]:
    """Bring the periods up to date. Only the last changes, or one is added."""
    last = periods[-1] if periods and periods[-1].end_s is None else None
    if standby is None:
        return (*periods[:-1], replace(last, end_s=max(time_s, last.start_s))) if last else periods
    due_s = time_s + standby.left_s
    if last is None:
        return (*periods, StandbyPeriod(standby.place, standby.since_s, due_s))
    moved = standby.left_s > 0 and abs(due_s - last.due_s) > _SAME_WITHIN_S
    if moved or standby.place != last.place:
        return (*periods[:-1], replace(last, place=standby.place, due_s=due_s))
    return periods
