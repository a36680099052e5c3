"""What the engine gives back. All of it is immutable; times are seconds from the first sample."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple, Self, SupportsBytes

import numpy as np

from vcgcore.arrays import Bools, Floats, frozen
from vcgcore.leads.system import LeadSystem, lead_system

# Every average beat lies on one grid, whatever the input's rate: -400 to +898 ms around the QRS.
BEAT_RATE_HZ = 500
BEAT_STEP_MS = 1000 / BEAT_RATE_HZ
BEAT_SAMPLES = 650
BEAT_CENTRE = 200
BEAT_TIME_MS = frozen((np.arange(BEAT_SAMPLES) - BEAT_CENTRE) * BEAT_STEP_MS)

WIDE_QRS_MS = 120.0

# What the engine needs to go on after a restart: its state, that state as bytes, or the named
# numbers that older recordings hold.
Memory = SupportsBytes | Mapping[str, float]


class BeatLabel(StrEnum):
    DOMINANT = "dominant"
    OTHER = "other"  # a beat of another shape
    NOISE = "noise"  # not a beat


class BeatOrigin(StrEnum):
    UNSTATED = ""
    VENTRICULAR = "ventricular"
    PACED = "paced"
    SUPRAVENTRICULAR = "supraventricular"  # only a reviewer says so


class _TimeAndLabel(NamedTuple):
    time_s: float
    label: BeatLabel


class Beat(_TimeAndLabel):
    """One beat. It unpacks and compares as (time_s, label); the rest is reached by name alone."""

    _origin = BeatOrigin.UNSTATED
    _shape = 0

    def __new__(
        cls,
        time_s: float,
        label: BeatLabel,
        origin: BeatOrigin = BeatOrigin.UNSTATED,
        shape: int = 0,
    ) -> Self:
        beat = super().__new__(cls, time_s, label)
        if origin:
            beat._origin = origin
        if shape:
            beat._shape = shape
        return beat

    @property
    def origin(self) -> BeatOrigin:
        return self._origin

    @property
    def shape(self) -> int:
        """The number of its group of like beats within one analysis; 0 if it has none."""
        return self._shape

    def _replace(self, **changes: Any) -> Self:
        fields = {**self._asdict(), "origin": self.origin, "shape": self.shape}
        return type(self)(**(fields | changes))


class Wave(StrEnum):
    P = "P"
    QRS = "QRS"
    T = "T"  # from the J point to the end of T


@dataclass(frozen=True)
class Boundaries:
    """Global wave boundaries as indices into an average beat; None where not measurable."""

    qrs_onset: int
    j_point: int
    t_end: int | None = None
    p_onset: int | None = None
    p_end: int | None = None

    def span(self, wave: Wave) -> tuple[int, int] | None:
        """The first and last index of a wave."""
        first, last = {
            Wave.P: (self.p_onset, self.p_end),
            Wave.QRS: (self.qrs_onset, self.j_point),
            Wave.T: (self.j_point, self.t_end),
        }[wave]
        return None if first is None or last is None else (first, last)


@dataclass(frozen=True, eq=False, kw_only=True)
class AverageBeat:
    """The dominant beats of one interval, aligned and averaged. Zero is the level before QRS."""

    start_s: float
    end_s: float
    leads: tuple[str, ...]
    leads_uv: Floats  # float32 (BEAT_SAMPLES, leads); NaN in a lead that is off or too noisy
    boundaries: Boundaries
    rr_s: float  # the typical time from one beat to the next
    n_beats: int
    noise_uv: float = 0.0  # standard error of the ST vector
    st_point_ms: int = 60
    transform: str = "kors"
    paced: bool = False  # a recording does not keep it

    @property
    def system(self) -> LeadSystem:
        return lead_system(self.leads, self.transform)

    @cached_property
    def live(self) -> Bools:
        return frozen(np.asarray(np.isfinite(self.leads_uv[BEAT_CENTRE])))

    @property
    def leads_off(self) -> tuple[str, ...]:
        """Those that are missing of the leads on which ST is watched."""
        watched = self.leads[: self.system.n_vector_leads]
        return tuple(name for name, live in zip(watched, self.live, strict=False) if not live)

    @property
    def has_vector(self) -> bool:
        """Whether X, Y and Z are all there."""
        return self.system.has_xyz and not self.leads_off

    @cached_property
    def xyz_uv(self) -> Floats:
        """(BEAT_SAMPLES, 3): +X left, +Y feet, +Z back; NaN in an axis that the leads lack."""
        return frozen(self.system.xyz(self.leads_uv.astype(float)))

    @property
    def qrs_ms(self) -> float:
        return (self.boundaries.j_point - self.boundaries.qrs_onset) * BEAT_STEP_MS

    @property
    def st_index(self) -> int:
        return self.boundaries.j_point + round(self.st_point_ms / BEAT_STEP_MS)

    def loop_uv(self, wave: Wave) -> Floats | None:
        span = self.boundaries.span(wave)
        return None if span is None else self.xyz_uv[span[0] : span[1] + 1]


@dataclass(frozen=True, eq=False, kw_only=True)
class TrendPoint:
    """One interval. A measure that could not be taken is absent from `values`."""

    start_s: float
    end_s: float
    values: Mapping[str, float]
    beat: AverageBeat | None = None
    reference: AverageBeat | None = None  # in force; its `start_s` identifies it
    gap_reason: str = ""  # why there is no average
    caution: str = ""  # what the reader must know about the values, such as an implausible fit
    memory: Memory = field(default_factory=dict)  # see settings.Resume


class EventKind(StrEnum):
    ISCHAEMIA = "ischaemia"
    ST_RESOLUTION = "st_resolution"
    POSTURE = "posture"
    CONDUCTION_CHANGE = "conduction_change"
    SIGNAL_LOSS = "signal_loss"
    LEAD_OFF = "lead_off"
    NOISE = "noise"
    REFERENCE = "reference"
    VENTRICULAR_FIBRILLATION = "ventricular_fibrillation"  # or flutter
    VENTRICULAR_TACHYCARDIA = "ventricular_tachycardia"
    NO_BEATS = "no_beats"  # asystole
    ST_DEVIATION = "st_deviation"  # a large ST change that is probably not ischaemia
    ATRIAL_FIBRILLATION = "atrial_fibrillation"
    SUPRAVENTRICULAR_TACHYCARDIA = "supraventricular_tachycardia"
    VENTRICULAR_RUN = "ventricular_run"  # too short to be a ventricular tachycardia
    VENTRICULAR_RHYTHM = "ventricular_rhythm"  # too slow to be one
    BIGEMINY = "bigeminy"
    PAUSE = "pause"
    DROPPED_BEATS = "dropped_beats"  # P waves that no QRS follows
    PACING = "pacing"
    NON_CAPTURE = "non_capture"  # a pacing pulse that no beat follows
    QTC_HIGH = "qtc_high"


@dataclass(frozen=True, kw_only=True)
class Event:
    """Something that happened. It is given again, with the same `key`, whenever it changes.

    An ischaemic episode's `details` are `peak_uv`, `peak_s`, `burden_uv_min`, the ST change at the
    peak (`x_uv`, `y_uv`, `z_uv`), `direction` in words and, where the leads allow, `region`
    and `artery`. Without X, Y, Z, `lead` names the one that changed most. `lead_mm` is the
    change in the worst lead. An ST deviation has the same details, and its `cause`.

    A rhythm finding gives its size as `rate_bpm`, `beats`, `length_s`, `qtc_ms` or `rise_ms`.
    `known` is 1 in a finding that the ward already knows of, which therefore does not sound.
    `brief` is 1 until a finding has lasted long enough to sound.
    """

    kind: EventKind
    start_s: float
    end_s: float | None  # None while it lasts
    detected_s: float  # when the engine first knew
    text: str  # in plain words
    details: Mapping[str, float | str] = field(default_factory=dict)

    @property
    def key(self) -> tuple[EventKind, float]:
        return self.kind, self.start_s


@dataclass(frozen=True, kw_only=True)
class Status:
    """The signal right now, for numerics and alarms."""

    time_s: float = 0.0  # beats are known up to here, about a second behind the input
    heart_rate_bpm: float | None = None
    beatless_s: float = 0.0  # usable signal since the last beat
    rhythm_unreadable_s: float = 0.0  # for how long noise has hidden the heart rate
    arrhythmia: EventKind | None = None  # the fibrillation, tachycardia or asystole going on
    leads_off: tuple[str, ...] = ()
    signal_lost: bool = False
    mains_hz: int | None = None
    mains_uv: float = 0.0
    rhythm: str = ""  # in a clinician's words; empty when the evidence allows no claim
    pvc_per_min: float | None = None
    beat_marks: tuple[tuple[float, BeatOrigin], ...] = ()  # recent ventricular and paced beats


@dataclass(frozen=True)
class Output:
    """What became known during one call to the engine."""

    beats: tuple[Beat, ...] = ()
    points: tuple[TrendPoint, ...] = ()
    events: tuple[Event, ...] = ()
    statuses: tuple[Status, ...] = ()  # one every half second, for the alarms
