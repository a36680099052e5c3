"""A bed's place on the board, in the words of the station's screen."""

from vcgcore.alarms.policy import switched_off_text
from vcgcore.alarms.prominence import prominence
from vcgcore.alarms.types import Alarm, Standby
from vcgcore.measures.st_summary import why_st_differs
from vcgcore.messages.snapshot import Phase, Snapshot
from vcgcore.results import EventKind
from vcgcore.stream import DeviceKind
from vcgcore.ward.board import Link, Place
from vcgcore.ward.keys import number_of
from vcgcore.ward.tile_lead import LeadChoice
from vcgmon.bedside.wording import NO_ALARMS, moment_text, person_text, quiet_text
from vcgmon.views.time_axis import duration_text

_SHORT_TITLES = {
    "Heart rate low": "HR low",
    "Heart rate high": "HR high",
    "Pacer not capturing": "No capture",
    "Ventricular rhythm": "Vent. rhythm",
    "Conduction change": "Conduction",
    "Rhythm unreadable": "Unreadable",
    "ST not measurable": "No ST",
    "Bed not watching": "Not watching",
    "Bed has no sound": "No sound",
}
# A released bed spells these out, and one ward should not show both wordings.
_WARD_TERMS = {"Ventricular fibrillation": "VF", "Ventricular tachycardia": "VT"}
_RECENT_EPISODE_S = 12 * 3600.0  # a shift
_VISIBLE_MM = 0.5  # of ST change in a lead; less cannot be read from paper either
SILENCES = {Link.LOST: "No contact", Link.IDLE: "Empty", Link.AWAITED: "Connecting…"}


def joined(*parts: str | None) -> str:
    """On one line, whatever a bed has sent."""
    return " ".join(" · ".join(filter(None, parts)).split())


def bed_name(place: Place) -> str:
    return f"Bed {number_of(place.name)}"


def occupant(place: Place, *, brief: bool = False) -> str:
    """The bedside's own name for the bed is given where it differs from the key's."""
    if place.patient is None:
        return ""
    label = place.patient.bed
    same = label.lower().removeprefix("bed").strip(" -") in ("", str(number_of(place.name)))
    kind = None if place.kind is DeviceKind.LIVE else place.kind
    return joined(
        "SIM" if brief and kind is DeviceKind.SIMULATED else kind,
        person_text(place.patient) or "Unnamed patient",
        "" if same else label,
    )


def alarms_of(place: Place) -> list[Alarm]:
    """The one that must catch the eye comes first."""
    return sorted(place.alarms.alarms, key=prominence)


def title(alarm: Alarm) -> str:
    return _WARD_TERMS.get(alarm.title, alarm.title)


def short_title(alarm: Alarm) -> str:
    return _SHORT_TITLES.get(alarm.title) or title(alarm)


def alarm_titles(alarms: list[Alarm]) -> tuple[str, str]:
    """In full, and for a small tile. The marks give the priority without its colour."""
    alarm, more = alarms[0], f" +{len(alarms) - 1}" * (len(alarms) > 1)
    marks, state = "!" * alarm.priority, " (ended)" * (not alarm.active) + " ✓" * alarm.acknowledged
    return f"{marks} {title(alarm)}{state}{more}", f"{marks} {short_title(alarm)}{state}{more}"


def pause_text(place: Place) -> str:
    left_s = place.alarms.pause_left_s
    return f"Sound paused {left_s // 60}:{left_s % 60:02}" if left_s else ""


def _minute(snapshot: Snapshot, time_s: float) -> str:
    return moment_text(snapshot, time_s).rpartition(":")[0]


def standby_text(standby: Standby, snapshot: Snapshot | None) -> tuple[str, str]:
    """Where the patient is, and since when and for how much longer."""
    since = f"since {_minute(snapshot, standby.since_s)}" if snapshot else ""
    left = f"{duration_text(-(-standby.left_s // 60) * 60)} left" if standby.left_s else "overdue"
    return joined(f"Standby: {standby.place[:60]}"), joined(left, since)


def caution_text(place: Place, snapshot: Snapshot | None) -> str:
    """Why no alarm is not good news."""
    quiet = off = ""
    if snapshot and snapshot.phase is not Phase.LOST and not place.alarms.standby:
        quiet, off = quiet_text(snapshot).partition(" ·")[0], switched_off_text(snapshot.limits)
    quiet *= quiet not in (NO_ALARMS, off) and not place.alarms.alarms
    return joined(pause_text(place), quiet, off, "Messages refused" * bool(place.note))


def st_text(snapshot: Snapshot, choice: LeadChoice) -> str:
    """The lead that has changed most, and the last episode for as long as it is news."""
    worst = last = ""
    episode = next((e for e in reversed(snapshot.events) if e.kind is EventKind.ISCHAEMIA), None)
    if (changes := choice.changes) and abs(size_mm := changes.mm[choice.worst]) >= _VISIBLE_MM:
        worst = f"{choice.worst}{' (derived)' * changes.derived} {size_mm:+.1f} mm"
        ischaemic = episode is not None and episode.end_s is None
        if snapshot.point and not ischaemic and (cause := why_st_differs(snapshot.point)):
            worst += f", {cause}"
    if episode and episode.end_s and snapshot.time_s - episode.end_s < _RECENT_EPISODE_S:
        last = f"ischaemia at {_minute(snapshot, episode.start_s)}"
    distorted = "distorted by a filter" * bool(snapshot.info and snapshot.info.st_caution)
    return joined(distorted, worst, last)
