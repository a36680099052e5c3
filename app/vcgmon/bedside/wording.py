"""A session's state in the words of the screen."""

from vcgcore.messages.snapshot import Phase, Snapshot
from vcgcore.stream import DeviceKind, Patient
from vcgmon.views.time_axis import TimeAxis

NO_ALARMS = "No alarms"
SOUND_REMEDY = "Connect a loudspeaker."


def moment_text(snapshot: Snapshot, time_s: float) -> str:
    """As on the trends' time axis."""
    return TimeAxis(snapshot.info.start_time if snapshot.info else None).text(time_s)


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


def quality_text(snapshot: Snapshot) -> str:
    """How far the numerics can be trusted, and what they are compared with."""
    values, settings, point = snapshot.numerics.values, snapshot.settings, snapshot.point
    facts = []
    if (quality := values.get("signal_quality_pct")) is not None:
        facts.append(f"Signal quality {quality:.0f} %")
    if snapshot.reference_pending or point is None or point.reference is None:
        facts.append("Awaiting a reference")
    else:
        facts.append(f"Reference {moment_text(snapshot, point.reference.start_s)}")
    facts.append(f"{settings.interval_s:g} s averages")
    return " · ".join(facts)
