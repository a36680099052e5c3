"""How a patient's signal is analysed, and the timed commands that change an analysis."""

from dataclasses import dataclass, field, replace
from typing import Self

from vcgcore.errors import SettingsError
from vcgcore.leads.system import LeadSystem
from vcgcore.leads.transforms import XYZ_TRANSFORMS
from vcgcore.results import AverageBeat, Memory
from vcgcore.stream import StreamInfo

ST_POINTS_MS = (20, 60, 80)
INTERVAL_RANGE_S = (5.0, 240.0)
THRESHOLD_RANGE_UV = (20.0, 500.0)
EPISODE_RANGE_S = (10.0, 600.0)
VT_RATE_RANGE_BPM = (100, 200)
VT_BEATS_RANGE = (3, 30)
PAUSE_RANGE_S = (1.5, 4.0)  # a longer one is asystole
QTC_LIMIT_RANGE_MS = (400, 700)
QTC_RISE_RANGE_MS = (30, 200)
VECTOR_THRESHOLD_UV = 50.0
LEAD_THRESHOLD_UV = 100.0


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Analysis settings. A value outside its range raises SettingsError."""

    interval_s: float = 10.0
    st_point_ms: int = 60  # after the J point
    transform: str = "kors"  # or "dower": gives X, Y, Z when only the 12 leads are measured
    normalise: bool = True  # find episodes in the normalised ST change, not the raw one
    ischaemia_threshold_uv: float = VECTOR_THRESHOLD_UV
    lead_threshold_uv: float | None = None  # takes its place without X, Y, Z; see threshold_uv
    ischaemia_duration_s: float = 60.0
    admitted_with_st_elevation: bool = False
    sex: str = ""  # "female", "male" or unknown; with the age, sets the 12-lead ST limits
    age_years: int | None = None
    vt_beats: int = 5  # ventricular tachycardia is so many ventricular beats in a row,
    vt_rate_bpm: int = 100  # faster than this
    pause_s: float = 2.5  # the shortest time between beats that is a pause
    qtc_limit_ms: int = 500
    qtc_rise_ms: int = 60  # the limit of its rise from the patient's baseline
    known_af: bool = False  # atrial fibrillation is then shown, and is silent
    pacemaker: bool = False  # stated at admission; pacing is recognised without it too
    st_distorted: bool = False  # by a high-pass filter before the signal reached us

    def __post_init__(self) -> None:
        for name, value, (low, high), unit in (
            ("the interval", self.interval_s, INTERVAL_RANGE_S, "s"),
            ("the ischaemia threshold", self.ischaemia_threshold_uv, THRESHOLD_RANGE_UV, "µV"),
            ("the ischaemia threshold", self._lead_threshold_uv, THRESHOLD_RANGE_UV, "µV"),
            ("the ischaemia duration", self.ischaemia_duration_s, EPISODE_RANGE_S, "s"),
            ("the age", self.age_years or 0, (0, 130), "years"),
            ("the ventricular tachycardia run", self.vt_beats, VT_BEATS_RANGE, "beats"),
            ("the ventricular tachycardia rate", self.vt_rate_bpm, VT_RATE_RANGE_BPM, "bpm"),
            ("the pause", self.pause_s, PAUSE_RANGE_S, "s"),
            ("the QTc limit", self.qtc_limit_ms, QTC_LIMIT_RANGE_MS, "ms"),
            ("the limit of QTc's rise", self.qtc_rise_ms, QTC_RISE_RANGE_MS, "ms"),
        ):
            if not low <= value <= high:
                raise SettingsError(f"{name} must be {low:g} to {high:g} {unit}, not {value:g}")
        if self.st_point_ms not in ST_POINTS_MS:
            raise SettingsError(f"the ST point must be 20, 60 or 80 ms, not {self.st_point_ms}")
        if self.transform not in XYZ_TRANSFORMS:
            raise SettingsError(f"the transform must be kors or dower, not {self.transform!r}")
        if self.sex not in ("", "female", "male"):
            raise SettingsError(f"the sex must be female, male or empty, not {self.sex!r}")

    def for_stream(self, info: StreamInfo) -> Self:
        """These settings, with what the stream says of its own filters."""
        return replace(self, st_distorted=self.st_distorted or bool(info.st_caution))

    def threshold_uv(self, system: LeadSystem) -> float:
        """The ischaemia threshold for these leads."""
        return self.ischaemia_threshold_uv if system.has_xyz else self._lead_threshold_uv

    @property
    def _lead_threshold_uv(self) -> float:
        if self.lead_threshold_uv is not None:
            return self.lead_threshold_uv
        chosen = self.ischaemia_threshold_uv != VECTOR_THRESHOLD_UV
        return self.ischaemia_threshold_uv if chosen else LEAD_THRESHOLD_UV


def threshold_field(system: LeadSystem) -> str:
    """The field of Settings that sets the threshold for these leads."""
    return "ischaemia_threshold_uv" if system.has_xyz else "lead_threshold_uv"


@dataclass(frozen=True)
class NewReference:
    """The first good average whose interval ends after `at_s` becomes the reference."""

    at_s: float


@dataclass(frozen=True)
class ChangeSettings:
    """Settings for the intervals that start at or after `at_s`."""

    at_s: float
    settings: Settings


@dataclass(frozen=True)
class ShiftJPoint:
    """Put the J point `shift_ms` after the detected one, in intervals that end after `at_s`."""

    at_s: float
    shift_ms: float


@dataclass(frozen=True)
class Exclude:
    """Keep the beats from `at_s` to `end_s` out of the averages."""

    at_s: float
    end_s: float


@dataclass(frozen=True)
class Resume:
    """The program restarted at `at_s`: go on from the last trend point's reference and memory."""

    at_s: float
    reference: AverageBeat | None
    memory: Memory = field(default_factory=dict)


Command = NewReference | ChangeSettings | ShiftJPoint | Exclude | Resume
