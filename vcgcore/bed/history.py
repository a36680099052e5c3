"""What a session starts from: nothing, or all that an interrupted recording holds."""

import math
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import date
from pathlib import Path

from vcgcore.alarms.types import AlarmLimits, AlarmLogEntry
from vcgcore.errors import VcgError
from vcgcore.messages.news import BEFORE_ALL_S
from vcgcore.recording import Note, Recording, RecordingError, StandbyPeriod
from vcgcore.recording.summaries import RESUME_WITHIN_S
from vcgcore.results import Event, TrendPoint
from vcgcore.settings import ChangeSettings, Command, Settings
from vcgcore.stream import Gap, Patient, StreamInfo

NOT_RUNNING = "the monitor was not running"
_SHORTEST_GAP_S = 1.0  # also when the clock was set back meanwhile


@dataclass(frozen=True, kw_only=True)
class History:
    settings: Settings  # at the start
    patient: Patient
    limits: AlarmLimits
    info: StreamInfo | None = None  # None for a new recording
    n_samples: int = 0
    written_at: float = 0.0
    commands: tuple[Command, ...] = ()
    point: TrendPoint | None = None
    before_point_s: float = BEFORE_ALL_S  # the start of the interval before it
    events: tuple[Event, ...] = ()
    notes: tuple[Note, ...] = ()
    alarm_log: tuple[AlarmLogEntry, ...] = ()
    standbys: tuple[StandbyPeriod, ...] = ()

    @classmethod
    def new(
        cls, settings: Settings, limits: AlarmLimits, given: Patient, info: StreamInfo
    ) -> "History":
        named = given.identifier or given.name  # then nothing of the file's may pass for theirs
        blank = asdict(Patient())
        details = {name: value for name, value in asdict(given).items() if value != blank[name]}
        patient = with_age(given if named else replace(info.patient, **details))
        known = for_patient(settings.for_stream(info), patient)
        settings = replace(
            known,
            sex=known.sex or settings.sex,
            age_years=settings.age_years if known.age_years is None else known.age_years,
            pacemaker=known.pacemaker or settings.pacemaker,
            known_af=known.known_af or settings.known_af,
        )
        # The form shows the patient's flags, and sending it must not switch these off unseen.
        patient = replace(patient, pacemaker=settings.pacemaker, known_af=settings.known_af)
        return cls(settings=settings, patient=patient, limits=limits)

    @classmethod
    def of(cls, path: Path) -> "History":
        with Recording(path) as recording:
            if time.time() - recording.written_at > RESUME_WITHIN_S:
                raise RecordingError(f"{path} stopped over a week ago: start a new recording")
            point = recording.point_to_resume()
            before = recording.point_before(math.nextafter(point.start_s, -1)) if point else None
            return cls(
                settings=recording.settings(),
                patient=recording.patient,
                limits=recording.limits(),
                info=recording.info,
                n_samples=recording.n_samples,
                written_at=recording.written_at,
                commands=tuple(recording.commands()),
                point=point,
                before_point_s=before.start_s if before else BEFORE_ALL_S,
                events=tuple(recording.events()),
                standbys=tuple(recording.standbys()),
                notes=tuple(recording.notes()),
                alarm_log=tuple(recording.alarm_log()),
            )

    @property
    def last_settings(self) -> Settings:
        changes = [c.settings for c in self.commands if isinstance(c, ChangeSettings)]
        return changes[-1] if changes else self.settings

    def require_same_device(self, device_info: StreamInfo) -> None:
        """Raise RecordingError unless the device can continue this stream."""
        if _calibration(device_info) != _calibration(self.info or device_info):
            raise RecordingError(
                "the amplifier, wiring or sample rate is not that of the interrupted recording: "
                "connect as before, or start a new recording"
            )

    def gap_until_now(self, rate_hz: float) -> Gap:
        """The time without a monitor."""
        gap_s = max(_SHORTEST_GAP_S, time.time() - self.written_at)
        return Gap(round(gap_s * rate_hz), NOT_RUNNING)


def with_age(patient: Patient) -> Patient:
    """The patient, with the age that the date of birth gives if none was stated."""
    with suppress(ValueError):
        born, today = date.fromisoformat(patient.birth_date), date.today()
        age = today.year - born.year - ((today.month, today.day) < (born.month, born.day))
        if patient.age_years is None and age >= 0:
            return replace(patient, age_years=age)
    return patient


def for_patient(settings: Settings, patient: Patient) -> Settings:
    """Copy into the settings what the analysis needs to know of the patient.

    Sex and age set the 12-lead ST limits. A file's impossible ones are not used.
    """
    settings = replace(settings, pacemaker=patient.pacemaker, known_af=patient.known_af)
    with suppress(VcgError):
        return replace(settings, sex=patient.sex, age_years=patient.age_years)
    return settings


def _calibration(info: StreamInfo) -> tuple[object, ...]:
    return info.rate_hz, info.leads, info.channels, info.uv_per_count
