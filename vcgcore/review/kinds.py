"""The kinds of event that a reviewer judges: their names and their families."""

from vcgcore.results import EventKind

# The gravest first, which is the order in which they are reviewed and reported.
NAMES = {
    EventKind.VENTRICULAR_FIBRILLATION: "Ventricular fibrillation",
    EventKind.NO_BEATS: "Asystole",
    EventKind.VENTRICULAR_TACHYCARDIA: "Ventricular tachycardia",
    EventKind.ISCHAEMIA: "Ischaemia",
    EventKind.PAUSE: "Pause",
    EventKind.DROPPED_BEATS: "Dropped beats",
    EventKind.NON_CAPTURE: "Non-capture",
    EventKind.VENTRICULAR_RHYTHM: "Ventricular rhythm",
    EventKind.ATRIAL_FIBRILLATION: "Atrial fibrillation",
    EventKind.SUPRAVENTRICULAR_TACHYCARDIA: "Supraventricular tachycardia",
    EventKind.VENTRICULAR_RUN: "Ventricular run",
    EventKind.BIGEMINY: "Bigeminy",
    EventKind.QTC_HIGH: "QTc high",
    EventKind.ST_DEVIATION: "ST deviation",
    EventKind.CONDUCTION_CHANGE: "Conduction change",
    EventKind.PACING: "Pacing",
    EventKind.POSTURE: "Posture",
    EventKind.NOISE: "Noise",
    EventKind.LEAD_OFF: "Lead off",
    EventKind.SIGNAL_LOSS: "Signal lost",
}

ST_EPISODES = (EventKind.ISCHAEMIA, EventKind.ST_DEVIATION)
SIGNAL_FAULTS = (EventKind.NOISE, EventKind.LEAD_OFF, EventKind.SIGNAL_LOSS)
# Those that say something of the heart, and so await a verdict.
CLINICAL = tuple(kind for kind in NAMES if kind not in (EventKind.POSTURE, *SIGNAL_FAULTS))
RHYTHMS = tuple(
    kind
    for kind in CLINICAL
    if kind not in (*ST_EPISODES, EventKind.QTC_HIGH, EventKind.CONDUCTION_CHANGE)
)
# The names that a reviewer may give. Only the amplifier knows of a lead that is off.
OFFERED_KINDS = (*CLINICAL, EventKind.POSTURE, EventKind.NOISE)
# There is no heart rate during these, although the rhythm is known.
ARRESTS = (EventKind.VENTRICULAR_FIBRILLATION, EventKind.NO_BEATS)
GRAVE = (*ARRESTS, EventKind.VENTRICULAR_TACHYCARDIA, EventKind.ISCHAEMIA)
# These consist of consecutive ventricular beats.
VENTRICULAR_RUNS = (
    EventKind.VENTRICULAR_TACHYCARDIA,
    EventKind.VENTRICULAR_RHYTHM,
    EventKind.VENTRICULAR_RUN,
)


def in_sentence(kind: EventKind) -> str:
    """A kind's name for the middle of a sentence."""
    name = NAMES[kind]
    return name if name[:2].isupper() else name[0].lower() + name[1:]
