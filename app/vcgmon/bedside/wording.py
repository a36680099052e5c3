"""A session's state in the words of the screen."""

import math

from vcgcore.messages.snapshot import Phase, Snapshot
from vcgcore.results import Event, EventKind
from vcgcore.review.kinds import CLINICAL
from vcgcore.stream import DeviceKind, Patient
from vcgmon.views.time_axis import TimeAxis, duration_text
from vcgmon.views.trends.content import SHORT_EVENT_NAMES

NO_ALARMS = "No alarms"
SOUND_REMEDY = "Connect a loudspeaker."
RECALLED_S = 24 * 3600.0  # for so long after its end, the screen says that there was an episode
_EVERYDAY = (EventKind.PACING, EventKind.BIGEMINY, EventKind.VENTRICULAR_RUN)
_RECALLED_RANKS: dict[EventKind, int] = {
    kind: rank for rank, kind in enumerate(CLINICAL) if kind not in _EVERYDAY
}


def moment_text(snapshot: Snapshot, time_s: float) -> str:
    """As on the trends' time axis."""
    return TimeAxis(snapshot.info.start_time if snapshot.info else None).text(time_s)


def span_text(snapshot: Snapshot, event: Event) -> str:
    """When an event began and, if it is over, how long it lasted."""
    start = moment_text(snapshot, event.start_s)
    if event.end_s is None:
        return f"since {start}"
    lasted_s = event.end_s - event.start_s
    return f"at {start}, for {duration_text(lasted_s)}" if lasted_s >= 1 else f"at {start}"


def past_episodes(snapshot: Snapshot) -> list[Event]:
    """Those that are over and recent: the gravest kind first, and within a kind the latest."""
    since_s = snapshot.time_s - RECALLED_S
    recent = [
        event
        for event in snapshot.events
        if event.end_s is not None and event.end_s > since_s and event.kind in _RECALLED_RANKS
    ]
    return sorted(recent, key=lambda event: (_RECALLED_RANKS[event.kind], -event.start_s))


def episodes_text(snapshot: Snapshot) -> str:
    """That there was an episode, in a line; empty if there was none."""
    if not (episodes := past_episodes(snapshot)):
        return ""
    text = f"Earlier: {SHORT_EVENT_NAMES[episodes[0].kind]} {span_text(snapshot, episodes[0])}"
    return text + f", and {len(episodes) - 1} more in 24 h" * (len(episodes) > 1)


def standby_text(snapshot: Snapshot) -> str:
    if (standby := snapshot.alarms.standby) is None:
        return ""
    left = duration_text(60 * math.ceil(standby.left_s / 60))
    return f"Standby: {standby.place}, {f'{left} left' if standby.left_s > 0 else 'overdue'}"


def details_text(patient: Patient) -> str:
    """What the header says after the name and the identifier."""
    facts = (
        patient.birth_date and f"born {patient.birth_date}",
        "" if patient.age_years is None else f"{patient.age_years} y",
        patient.sex,
        "pacemaker" * patient.pacemaker,
        "known AF" * patient.known_af,
    )
    return " · ".join(filter(None, facts))


def bed_text(patient: Patient, kind: DeviceKind) -> str:
    if patient.bed:
        return f"Bed {patient.bed}" if patient.bed[0].isdigit() else patient.bed
    names = {DeviceKind.LIVE: "No bed", DeviceKind.REPLAY: "File", DeviceKind.SIMULATED: "Demo"}
    return names[kind]


def person_text(patient: Patient) -> str:
    return " · ".join(filter(None, (patient.name, patient.identifier)))


def quiet_text(snapshot: Snapshot) -> str:
    """For the banner while there is no alarm, which is not always good news."""
    if snapshot.phase is Phase.LOST:
        return "No contact with the monitor"
    if snapshot.paused or snapshot.phase is not Phase.RUNNING:
        return "Paused" if snapshot.paused else "Not monitoring"
    if standby := standby_text(snapshot):
        return standby
    return (
        "Abnormal ST in the reference · no new alarm" if snapshot.reference_finding else NO_ALARMS
    )


def electrodes_text(snapshot: Snapshot) -> tuple[str, str, bool]:
    """A few words, their explanation, and whether all is well."""
    link, status = snapshot.link, snapshot.status
    if snapshot.phase is not Phase.RUNNING or not link.connected or status.signal_lost:
        return "No signal", link.message, False
    if link.electrodes_off:
        return f"Off: {', '.join(link.electrodes_off)}", "These electrodes are off.", False
    if status.leads_off:
        return f"Off: {', '.join(status.leads_off)}", "These leads have no signal.", False
    return "Electrodes on" if snapshot.kind is DeviceKind.LIVE else "Leads good", "", True


def recording_text(snapshot: Snapshot) -> tuple[str, str, bool]:
    recording = snapshot.recording
    if snapshot.phase is Phase.LOST:
        return "No contact", "The monitor does not answer.", False
    if recording.problem:
        return "NOT RECORDING", recording.problem, False
    if recording.temporary:
        return f"Played {TimeAxis().text(snapshot.time_s)}", "Nothing is saved.", True
    return f"REC {TimeAxis().text(recording.recorded_s)}", str(recording.path or ""), True


def sound_text(snapshot: Snapshot) -> tuple[str, str, bool]:
    if left_s := snapshot.alarms.pause_left_s:
        return f"Sound paused {left_s // 60}:{left_s % 60:02}", "", False
    if snapshot.sound_problem:
        return snapshot.sound_problem, f"Alarms cannot be heard. {SOUND_REMEDY}", False
    if snapshot.sound_caution:
        return "Sound not verified", snapshot.sound_caution, False
    return "Sound on", "", True


def quality_text(snapshot: Snapshot) -> str:
    """How far the numerics can be trusted, and what they are compared with."""
    values, point = snapshot.numerics.values, snapshot.point
    facts = []
    if (quality := values.get("signal_quality_pct")) is not None:
        facts.append(f"Signal quality {quality:.0f} %")
    if snapshot.reference_pending or point is None or point.reference is None:
        facts.append("Awaiting a reference")
    else:
        facts.append(f"Reference {moment_text(snapshot, point.reference.start_s)}")
    return " · ".join(facts)
