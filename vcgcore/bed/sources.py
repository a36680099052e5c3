"""The ways to start a session: the demo, a replay, an amplifier, or an interrupted recording."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from vcgcore.analysis import analyze_file, require_beats
from vcgcore.bed import Session, new_recording_path
from vcgcore.devices.profile import Profile
from vcgcore.devices.replay import ReplayDevice
from vcgcore.devices.serial_device import SerialDevice
from vcgcore.leads.system import lead_system
from vcgcore.recording import Recording, Summary
from vcgcore.settings import Settings
from vcgcore.simulation import DEMO, DEMO_SPEED, Scenario, demo_patient
from vcgcore.stream import DeviceKind, Patient, SignalFile

DEMO_ROUNDS = 18
LONGEST_CHECKED_S = 130.0


@dataclass(frozen=True)
class Source:
    session: Session  # not yet started
    title: str
    replay: ReplayDevice | None = None
    profile: Profile | None = None
    scenario: Scenario | None = None  # of the simulated patient


def departures(settings: Settings) -> dict[str, Any]:
    """What the command line changed: it overrides a recording's own settings."""
    usual = asdict(Settings())
    return {name: value for name, value in asdict(settings).items() if value != usual[name]}


def demo(settings: Settings, speed: float | None = None, scenario: Scenario = DEMO) -> Source:
    file = demo_patient(scenario, duration_s=DEMO_ROUNDS * scenario.duration_s)
    device = ReplayDevice(file, DeviceKind.SIMULATED, DEMO_SPEED if speed is None else speed)
    session = Session(device, settings, name="demo")
    return Source(session, "Simulated patient", device, scenario=scenario)


def replay(file: SignalFile, title: str, settings: Settings, speed: float = 1.0) -> Source:
    """Takes over the file. Raises a VcgError at once if it cannot be monitored."""
    try:
        require_ecg(file)
        if isinstance(file, Recording):
            settings = replace(file.settings(), **departures(settings))
        device = ReplayDevice(file, DeviceKind.REPLAY, speed)
    except BaseException:
        file.close()
        raise
    return Source(Session(device, settings, name=Path(title).stem), title, device)


def require_ecg(file: SignalFile) -> None:
    """Refuse a file without usable leads, or a short one without beats. A long one that begins
    badly is played, and the alarms say what is wrong."""
    lead_system(file.info.leads)
    duration_s = file.n_samples / file.info.rate_hz
    if duration_s <= LONGEST_CHECKED_S:
        for _ in require_beats(analyze_file(file), duration_s):
            pass


def amplifier(profile: Profile, patient: Patient, settings: Settings) -> Source:
    session = Session(
        SerialDevice(profile),
        settings,
        patient,
        path=new_recording_path(),
        profile=profile.to_json(),
    )
    return Source(session, _title(profile), profile=profile)


def resumed(recording: Summary, connected: Profile | None) -> Source:
    """`connected` was used last, and knows the port if the amplifier has moved to another."""
    profile = Profile.from_json(recording.profile)
    if connected is not None and replace(connected, port=profile.port) == profile:
        profile = connected
    session = Session(SerialDevice(profile), path=recording.path, resume=True)
    return Source(session, _title(profile), profile=profile)


def _title(profile: Profile) -> str:
    return f"{profile.board.label} on {profile.port}"
