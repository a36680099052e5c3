"""What a bed is to monitor, in a form that can be handed to another process."""

import base64
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from msgspec import Struct, field, structs

from vcgcore.alarms.types import AlarmLimits
from vcgcore.alarms.volume import Volume
from vcgcore.analysis import analyze_file, require_beats
from vcgcore.bed.places import new_recording_path
from vcgcore.bed.ward_defaults import departures, load_defaults
from vcgcore.devices.profile import Profile
from vcgcore.devices.replay import checked_speed
from vcgcore.formats import ImportOptions
from vcgcore.leads.system import lead_system
from vcgcore.messages.codec import decode, encode
from vcgcore.messages.local_socket import Address
from vcgcore.messages.snapshot import Snapshot, SoundTest
from vcgcore.recording import FileState, Recording, Summary
from vcgcore.settings import Settings
from vcgcore.simulation import DEMO, DEMO_SPEED, Scenario
from vcgcore.stream import Patient, SignalFile

LONGEST_CHECKED_S = 130.0
_HANDOVER = "VCGMON_HANDOVER"  # not an argument, which other users could read

OutletOptions = dict[str, dict[str, Any]]  # by the outlet's name


def with_outlet(outlets: OutletOptions, name: str, options: dict[str, Any] | None) -> OutletOptions:
    others = {key: value for key, value in outlets.items() if key != name}
    return others if options is None else others | {name: options}


class Plan(Struct, frozen=True, kw_only=True):
    """It has one of `profile`, `file` and `scenario`."""

    title: str
    profile: Profile | None = None
    file: Path | None = None
    options: ImportOptions = field(default_factory=ImportOptions)
    scenario: Scenario | None = None
    speed: float = 1.0
    paused: bool = False
    settings: Settings = field(default_factory=Settings)
    patient: Patient = field(default_factory=Patient)
    limits: AlarmLimits = field(default_factory=AlarmLimits)
    volume: Volume = field(default_factory=Volume)
    sound_test: SoundTest = SoundTest.NOT_MADE
    path: Path | None = None  # of the recording; without one, a replay makes a temporary one
    resume: bool = False
    readmit: bool = False  # resume it although it was finished: the discharge is undone
    persist: bool = False  # keep trying to connect
    after_failure: bool = False
    stay: str = ""  # of the bed that failed
    outlets: OutletOptions = {}
    # For a window that takes the place of one that failed.
    replace_window: bool = False  # not when it is part of another program
    full_screen: bool = False
    default_settings: Settings = field(default_factory=Settings)

    def but(self, **changes: Any) -> Self:
        return structs.replace(self, **changes)

    def after(self, last: Snapshot | None) -> Self:
        """To go on from where a bed had come to."""
        if last is None or last.info is None:
            return self
        return self.but(
            speed=last.speed or 1.0,
            paused=last.paused,
            settings=last.settings,
            patient=last.patient,
            limits=last.limits,
            volume=last.volume,
            sound_test=last.sound_test,
            path=last.recording.path or self.path,
            resume=self.resume or last.recording.path is not None,
            readmit=False,
            persist=self.profile is not None,
            after_failure=True,
            stay=last.stay,
        )


class Handover(Struct, frozen=True):
    """What a bed and its window tell each other's replacements."""

    plan: Plan
    address: Address
    pid: int  # of the one that tells

    @property
    def text(self) -> str:
        return base64.b64encode(encode(self)).decode()

    @classmethod
    def from_text(cls, text: str) -> Self:
        return decode(base64.b64decode(text), cls)

    @property
    def environment(self) -> dict[str, str]:
        return {_HANDOVER: self.text}

    @classmethod
    def received(cls) -> Self | None:
        """By this process. It can be taken once."""
        text = os.environ.pop(_HANDOVER, "")
        return cls.from_text(text) if text else None


def _for_new_patient(settings: Settings, **source: Any) -> Plan:
    """A plan with the ward's defaults, but for the settings that the user has changed."""
    ward, _ = load_defaults()
    return Plan(
        settings=ward.settings_with(settings), limits=ward.limits, volume=ward.volume, **source
    )


def demo(settings: Settings, speed: float | None = None, scenario: Scenario = DEMO) -> Plan:
    speed = checked_speed(DEMO_SPEED if speed is None else speed)
    return _for_new_patient(settings, title="Simulated patient", scenario=scenario, speed=speed)


def replay(
    path: Path, file: SignalFile, options: ImportOptions, settings: Settings, speed: float = 1.0
) -> Plan:
    """`file` is `path`, open. Raises a VcgError at once if it cannot be monitored."""
    require_ecg(file)
    if isinstance(file, Recording):
        settings = replace(file.settings(), **departures(settings))
    speed = checked_speed(speed)
    return _for_new_patient(
        settings, title=path.name, file=path.absolute(), options=options, speed=speed
    )


def require_ecg(file: SignalFile) -> None:
    """Refuse a file without usable leads, or a short one without beats. A long one that begins
    badly is played, and the alarms say what is wrong."""
    lead_system(file.info.leads)
    duration_s = file.n_samples / file.info.rate_hz
    if duration_s <= LONGEST_CHECKED_S:
        for _ in require_beats(analyze_file(file), duration_s):
            pass


def amplifier(profile: Profile, patient: Patient, settings: Settings) -> Plan:
    title, path = profile_title(profile), new_recording_path()
    return _for_new_patient(settings, title=title, profile=profile, patient=patient, path=path)


def resumed(recording: Summary, connected: Profile | None) -> Plan:
    """Go on with an interrupted recording, or undo the discharge that finished one.

    `connected` was used last, and knows the port if the amplifier has moved to another.
    """
    profile = Profile.from_json(recording.profile)
    if connected is not None and replace(connected, port=profile.port) == profile:
        profile = connected
    return Plan(
        title=profile_title(profile),
        profile=profile,
        volume=load_defaults()[0].volume,
        path=recording.path,
        resume=True,
        readmit=recording.state is FileState.FINISHED,
    )


def profile_title(profile: Profile) -> str:
    return f"{profile.board.label} on {profile.port}"
