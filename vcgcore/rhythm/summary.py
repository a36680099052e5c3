"""The names of the rhythms, and what the rhythm analysis says of one trend interval."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from vcgcore.results import EventKind


class Rhythm(StrEnum):
    """The trend stores a rhythm by its place in this list, so a new one goes at the end."""

    SINUS = "Sinus rhythm"
    SINUS_BRADYCARDIA = "Sinus bradycardia"
    SINUS_TACHYCARDIA = "Sinus tachycardia"
    REGULAR = "Regular rhythm"  # with no P wave seen
    IRREGULAR = "Irregular rhythm"  # but not shown to be fibrillation
    ATRIAL_FIBRILLATION = "Atrial fibrillation"
    SUPRAVENTRICULAR_TACHYCARDIA = "Supraventricular tachycardia"
    PACED = "Paced rhythm"
    BIGEMINY = "Ventricular bigeminy"
    VENTRICULAR_RHYTHM = "Ventricular rhythm"
    WIDE_TACHYCARDIA = "Wide-QRS tachycardia"
    VENTRICULAR_TACHYCARDIA = "Ventricular tachycardia"
    VENTRICULAR_FIBRILLATION = "Ventricular fibrillation"
    ASYSTOLE = "Asystole"
    DROPPED_BEATS = "Dropped beats"
    NON_CAPTURE = "Pacing without capture"
    VENTRICULAR_RUN = "Ventricular run"
    FREQUENT_PVCS = "Frequent PVCs"  # too many to tell the rhythm between them


# What the rhythm is called while an event of each kind lasts.
RHYTHM_OF_EVENT = {
    EventKind.VENTRICULAR_FIBRILLATION: Rhythm.VENTRICULAR_FIBRILLATION,
    EventKind.VENTRICULAR_TACHYCARDIA: Rhythm.VENTRICULAR_TACHYCARDIA,
    EventKind.NO_BEATS: Rhythm.ASYSTOLE,
    EventKind.NON_CAPTURE: Rhythm.NON_CAPTURE,
    EventKind.VENTRICULAR_RHYTHM: Rhythm.VENTRICULAR_RHYTHM,
    EventKind.VENTRICULAR_RUN: Rhythm.VENTRICULAR_RUN,
    EventKind.SUPRAVENTRICULAR_TACHYCARDIA: Rhythm.SUPRAVENTRICULAR_TACHYCARDIA,
    EventKind.DROPPED_BEATS: Rhythm.DROPPED_BEATS,
    EventKind.BIGEMINY: Rhythm.BIGEMINY,
    EventKind.ATRIAL_FIBRILLATION: Rhythm.ATRIAL_FIBRILLATION,
}


@dataclass(frozen=True)
class RhythmSummary:
    """The rhythm in one trend interval. After a restart, the analysis goes on from the last."""

    values: Mapping[str, float] = field(default_factory=dict)  # of measures/rhythm.py
    irregular: bool = False  # atrial fibrillation, or otherwise uneven RR intervals
    tachyarrhythmia: bool = False  # a tachycardia that is not sinus, or fast fibrillation
    lasting: tuple[EventKind, ...] = ()  # the findings going on at its end
