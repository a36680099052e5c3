"""What an alarm is. Priorities follow IEC 60601-1-8."""

from dataclasses import dataclass
from enum import IntEnum, StrEnum

from vcgcore.errors import SettingsError

SOUND_PAUSE_S = 120.0
RATE_LIMIT_RANGE_BPM = (20, 250)
ST_UNMEASURABLE_RANGE_S = (30.0, 1800.0)
STANDBY_RANGE_S = (60.0, 6 * 3600.0)


class Priority(IntEnum):
    LOW = 1
    MEDIUM = 2
    HIGH = 3


class AlarmKind(StrEnum):
    """What an alarm is about. Within one priority, the earlier kind is shown first."""

    VENTRICULAR_FIBRILLATION = "ventricular_fibrillation"
    NO_BEATS = "no_beats"
    VENTRICULAR_TACHYCARDIA = "ventricular_tachycardia"
    ISCHAEMIA = "ischaemia"
    RATE_LOW = "rate_low"
    RATE_HIGH = "rate_high"
    NON_CAPTURE = "non_capture"
    PAUSE = "pause"
    VENTRICULAR_RHYTHM = "ventricular_rhythm"
    SUPRAVENTRICULAR_TACHYCARDIA = "supraventricular_tachycardia"
    ATRIAL_FIBRILLATION = "atrial_fibrillation"
    ATRIAL_FIBRILLATION_END = "atrial_fibrillation_end"
    ST_DEVIATION = "st_deviation"
    QTC_HIGH = "qtc_high"
    CONDUCTION_CHANGE = "conduction_change"
    # The kinds from here on are technical.
    MONITOR_FAILURE = "monitor_failure"
    STANDBY_EXPIRED = "standby_expired"
    SIGNAL_LOSS = "signal_loss"
    ANALYSIS_FAILURE = "analysis_failure"
    WRONG_SAMPLE_RATE = "wrong_sample_rate"
    RHYTHM_UNREADABLE = "rhythm_unreadable"
    WINDOW_FAILURE = "window_failure"
    WARD_LINK_LOST = "ward_link_lost"
    LEAD_OFF = "lead_off"
    ST_UNMEASURABLE = "st_unmeasurable"
    SOUND_FAILURE = "sound_failure"
    RECORDING_FAILURE = "recording_failure"
    HOSPITAL_LINK_DOWN = "hospital_link_down"

    @property
    def rank(self) -> int:
        """Its place in the order of display."""
        return _RANKS[self]

    @property
    def technical(self) -> bool:
        """Whether it is about the equipment, not the patient."""
        return self.rank >= AlarmKind.MONITOR_FAILURE.rank


_RANKS = {kind: rank for rank, kind in enumerate(AlarmKind)}
# The alarms that can be switched off for a patient. The end of AF goes with its onset.
SWITCHABLE = (
    AlarmKind.ATRIAL_FIBRILLATION,
    AlarmKind.SUPRAVENTRICULAR_TACHYCARDIA,
    AlarmKind.VENTRICULAR_RHYTHM,
    AlarmKind.PAUSE,
    AlarmKind.NON_CAPTURE,
    AlarmKind.QTC_HIGH,
    AlarmKind.ST_DEVIATION,
)


@dataclass(frozen=True, kw_only=True)
class AlarmLimits:
    """One patient's limits. The ischaemia threshold is in Settings, as it defines episodes."""

    rate_low_bpm: int = 45
    rate_high_bpm: int = 130
    st_unmeasurable_s: float = 300.0
    latching: bool = True  # medium-priority patient alarms latch too, not only high-priority ones
    switched_off: tuple[AlarmKind, ...] = ()  # of SWITCHABLE; their findings are still events

    def __post_init__(self) -> None:
        if refused := [str(kind) for kind in self.switched_off if kind not in SWITCHABLE]:
            raise SettingsError(f"this alarm cannot be switched off: {', '.join(refused)}")
        # A file gives a list of plain strings, in any order.
        switched_off = tuple(kind for kind in SWITCHABLE if kind in self.switched_off)
        object.__setattr__(self, "switched_off", switched_off)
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

    @property
    def urgency(self) -> tuple[bool, int, bool, int]:
        """A key that sorts the most urgent alarm first."""
        return self.acknowledged, -self.priority, not self.active, self.kind.rank


@dataclass(frozen=True)
class Standby:
    """A person has declared that the patient is away, and for how long."""

    place: str  # such as "Cath lab"; the user's own text
    since_s: float
    left_s: int  # until it runs out and alarms; 0 from then on


@dataclass(frozen=True)
class AlarmState:
    """What to show and to sound."""

    alarms: tuple[Alarm, ...] = ()  # the most urgent first
    sounding: Priority | None = None  # the burst to play; None for silence
    pause_left_s: int = 0  # of the sound pause
    standby: Standby | None = None


class AlarmAction(StrEnum):
    RAISED = "raised"  # new, or worse
    RETURNED = "returned"  # back within its time-out and no worse, so it is the same alarm
    REMINDED = "reminded"  # its acknowledgement wore off
    ENDED = "ended"
    ACKNOWLEDGED = "acknowledged"
    SOUND_PAUSED = "sound_paused"
    SOUND_RESUMED = "sound_resumed"
    LIMITS_CHANGED = "limits_changed"
    STANDBY_BEGAN = "standby_began"
    STANDBY_ENDED = "standby_ended"


@dataclass(frozen=True)
class AlarmLogEntry:
    time_s: float
    action: AlarmAction
    text: str
    kind: AlarmKind | None = None  # None when the entry is about no single alarm
    priority: Priority | None = None
