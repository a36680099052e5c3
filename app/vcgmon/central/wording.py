"""A bed's place on the board, in the words of the station's screen."""

from vcgcore.alarms.types import Alarm, AlarmKind
from vcgcore.stream import DeviceKind
from vcgcore.ward.board import Link, Place
from vcgcore.ward.keys import number_of
from vcgmon.bedside.wording import person_text

_SHORT = {
    AlarmKind.VENTRICULAR_FIBRILLATION: "VF",
    AlarmKind.VENTRICULAR_TACHYCARDIA: "VT",
    AlarmKind.RATE_LOW: "HR low",
    AlarmKind.RATE_HIGH: "HR high",
    AlarmKind.CONDUCTION_CHANGE: "Conduction",
    AlarmKind.RHYTHM_UNREADABLE: "Unreadable",
    AlarmKind.ST_UNMEASURABLE: "No ST",
}
SILENCES = {Link.LOST: "No contact", Link.IDLE: "Empty", Link.AWAITED: "Connecting…"}


def bed_name(place: Place) -> str:
    return f"Bed {number_of(place.name)}"


def occupant(place: Place, *, brief: bool = False) -> str:
    """The bedside's own name for the bed is given where it differs from the key's."""
    if place.patient is None:
        return ""
    label = place.patient.bed
    same = label.lower().removeprefix("bed").strip(" -") in ("", str(number_of(place.name)))
    kind = None if place.kind is DeviceKind.LIVE else place.kind
    parts = (
        "SIM" if brief and kind is DeviceKind.SIMULATED else kind,
        person_text(place.patient) or "Unnamed patient",
        "" if same else label,
    )
    return " ".join(" · ".join(filter(None, parts)).split())


def short_title(alarm: Alarm) -> str:
    return _SHORT.get(alarm.kind, alarm.title)


def alarm_titles(alarms: tuple[Alarm, ...]) -> tuple[str, str]:
    """In full, and for a small tile. The marks give the priority without its colour."""
    alarm, more = alarms[0], f" +{len(alarms) - 1}" * (len(alarms) > 1)
    marks, state = "!" * alarm.priority, " ended" * (not alarm.active) + " ✓" * alarm.acknowledged
    return f"{marks} {alarm.title}{state}{more}", f"{marks} {short_title(alarm)}{state}{more}"


def pause_text(place: Place) -> str:
    left_s = place.alarms.pause_left_s
    return f"Sound paused {left_s // 60}:{left_s % 60:02}" if left_s else ""
