"""What an alarm is. Priorities follow IEC 60601-1-8."""

from dataclasses import dataclass
from enum import IntEnum, StrEnum

from vcgcore.errors import SettingsError

SOUND_PAUSE_S = 120.0
RATE_LIMIT_RANGE_BPM = (20, 250)
ST_UNMEASURABLE_RANGE_S = (30.0, 1800.0)


class Priority(IntEnum):
    LOW = 1
    MEDIUM = 2
    HIGH = 3


class AlarmKind(StrEnum):
    """Within one priority, the earlier kind is shown first."""

    VENTRICULAR_FIBRILLATION = "ventricular_fibrillation"
    NO_BEATS = "no_beats"
    VENTRICULAR_TACHYCARDIA = "ventricular_tachycardia"
    ISCHAEMIA = "ischaemia"
    RATE_LOW = "rate_low"
    RATE_HIGH = "rate_high"
    CONDUCTION_CHANGE = "conduction_change"
    MONITOR_FAILURE = "monitor_failure"
    SIGNAL_LOSS = "signal_loss"
    ANALYSIS_FAILURE = "analysis_failure"
    RHYTHM_UNREADABLE = "rhythm_unreadable"
    WINDOW_FAILURE = "window_failure"
    WARD_LINK_LOST = "ward_link_lost"
    LEAD_OFF = "lead_off"
    ST_UNMEASURABLE = "st_unmeasurable"
    RECORDING_FAILURE = "recording_failure"
    HOSPITAL_LINK_DOWN = "hospital_link_down"

    @property
    def technical(self) -> bool:
        """Whether it is about the equipment, not the patient."""
        return self not in (
            AlarmKind.VENTRICULAR_FIBRILLATION,
            AlarmKind.NO_BEATS,
            AlarmKind.VENTRICULAR_TACHYCARDIA,
            AlarmKind.ISCHAEMIA,
            AlarmKind.RATE_LOW,
            AlarmKind.RATE_HIGH,
            AlarmKind.CONDUCTION_CHANGE,
        )


@dataclass(frozen=True, kw_only=True)
class AlarmLimits:
    """One patient's limits. The ischaemia threshold is in Settings, as it defines episodes."""

    rate_low_bpm: int = 45
    rate_high_bpm: int = 130
    st_unmeasurable_s: float = 300.0
    latching: bool = True  # medium-priority patient alarms latch too, not only high-priority ones

    def __post_init__(self) -> None:
        for name, value, (low, high), unit in (
            ("the low rate limit", self.rate_low_bpm, RATE_LIMIT_RANGE_BPM, "bpm"),
            ("the high rate limit", self.rate_high_bpm, RATE_LIMIT_RANGE_BPM, "bpm"),
            ("the time without ST", self.st_unmeasurable_s, ST_UNMEASURABLE_RANGE_S, "s"),
        ):
            if not low <= value <= high:
                raise SettingsError(f"{name} must be {low:g} to {high:g} {unit}, not {value:g}")
        if self.rate_low_bpm >= self.rate_high_bpm:
            raise SettingsError("the low rate limit must be below the high one")

    @property
    def extreme_low_bpm(self) -> int:
        """Beyond this and `extreme_high_bpm`, a rate alarm is of high priority."""
        return min(self.rate_low_bpm, max(self.rate_low_bpm - 10, 30))

    @property
    def extreme_high_bpm(self) -> int:
        return max(self.rate_high_bpm, min(self.rate_high_bpm + 20, 200))


@dataclass(frozen=True, kw_only=True)
class Alarm:
    kind: AlarmKind
    priority: Priority
    title: str  # two or three words, to be read from across the room
    text: str  # why, and what to do
    since_s: float
    active: bool = True  # false: it is over, and latched until acknowledged
    acknowledged: bool = False  # shown steadily and silently


@dataclass(frozen=True)
class AlarmState:
    """What to show and to sound."""

    alarms: tuple[Alarm, ...] = ()  # the most urgent first
    sounding: Priority | None = None  # the burst to play; None for silence
    pause_left_s: int = 0  # of the sound pause


class AlarmAction(StrEnum):
    RAISED = "raised"
    ENDED = "ended"
    ACKNOWLEDGED = "acknowledged"
    SOUND_PAUSED = "sound_paused"
    SOUND_RESUMED = "sound_resumed"
    LIMITS_CHANGED = "limits_changed"


@dataclass(frozen=True)
class AlarmLogEntry:
    time_s: float
    action: AlarmAction
    text: str
    kind: AlarmKind | None = None  # None when the entry is about no single alarm
    priority: Priority | None = None
