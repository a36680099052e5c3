"""Makes the bed that a plan describes."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

import msgspec

from vcgcore.alarms.sounder import Sounder
from vcgcore.bed.bed import Bed
from vcgcore.bed.plan import Plan
from vcgcore.bed.session import Session
from vcgcore.devices.identity import Sighting
from vcgcore.devices.replay import ReplayDevice
from vcgcore.devices.serial_device import SerialDevice
from vcgcore.errors import SettingsError, VcgError
from vcgcore.formats import open_signal
from vcgcore.messages.outlet import Outlet
from vcgcore.recording import Recording
from vcgcore.simulation import demo_patient
from vcgcore.stream import Device, DeviceKind, LinkStatus

DEMO_ROUNDS = 18
OUTLETS = ("ward", "hospital")


@dataclass(frozen=True)
class _Unopenable:
    """Carries an error to the window by the way that a device's would take."""

    error: Exception
    kind = DeviceKind.REPLAY
    status = LinkStatus(connected=False)

    def open(self) -> NoReturn:
        raise self.error

    read = open

    def close(self) -> None:
        pass


def make_outlet(name: str, options: Mapping[str, Any]) -> Outlet:
    """Loaded on demand: a bed on its own needs no network library."""
    if name not in OUTLETS:
        raise SettingsError(f"there is no link named {name!r}")
    outlet: Outlet = import_module(f"vcgcore.{name}.outlet").make_outlet(options)
    return outlet


def open_bed(plan: Plan) -> Bed:
    """Not yet started. What is wrong with the plan will be in its snapshot."""
    try:
        session = open_session(plan)
    except (VcgError, OSError) as error:
        session = Session(_Unopenable(error), title=plan.title, stay=plan.stay)
    outlets = [make_outlet(name, options) for name, options in plan.outlets.items()]
    return Bed(session, outlets, Sounder(), plan.volume, plan.sound_test)


def open_session(plan: Plan) -> Session:
    # The last bed may have died just after making the file.
    resume = plan.path.exists() if plan.after_failure and plan.path else plan.resume
    return Session(
        _device(plan, plan.path if resume else None),
        plan.settings,
        plan.patient,
        plan.path,
        name=plan.file.stem if plan.file else "demo",
        title=plan.title,
        stay=plan.stay,
        temporary=plan.profile is None,
        resume=resume,
        readmit=plan.readmit,
        after_failure=plan.after_failure,
        persist=plan.persist,
        limits=plan.limits,
        profile=plan.profile.to_json() if plan.profile else "",
    )


def _device(plan: Plan, resumed: Path | None) -> Device:
    start, last_seen = 0, None
    if resumed:
        with Recording(resumed) as recording, suppress(msgspec.ValidationError):
            start = recording.n_samples
            last_seen = msgspec.convert(recording.amplifier_seen(), Sighting)
    if plan.profile:
        return SerialDevice(plan.profile, last_seen=last_seen)
    if plan.scenario:
        patient = demo_patient(plan.scenario, duration_s=DEMO_ROUNDS * plan.scenario.duration_s)
        device = ReplayDevice(patient, DeviceKind.SIMULATED, plan.speed, start)
    else:
        assert plan.file is not None
        file = open_signal(plan.file, plan.options)
        device = ReplayDevice(file, DeviceKind.REPLAY, plan.speed, start)
    device.paused = plan.paused
    return device
