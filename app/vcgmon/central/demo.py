"""A ward of eight simulated patients, with keys and a broker of its own, on loopback. No Qt."""

import os
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from vcgcore.bed.bed import Bed
from vcgcore.bed.session import Session
from vcgcore.devices.replay import ReplayDevice
from vcgcore.messages.news import Message, State
from vcgcore.simulation import Arrest, Ischaemia, Scenario, Turn, demo_patient
from vcgcore.stream import DeviceKind, Patient
from vcgcore.ward import broker
from vcgcore.ward.folder import WardFolder
from vcgcore.ward.keys import read_key
from vcgcore.ward.outlet import WardOutlet

ROUND_S = 600.0
DROP_OUT_S = (20.0, 40.0)
_DROPS_OUT = "bed-7"
_LOOPBACK = "127.0.0.1"
_RATE_HZ = 250.0
_DAYS_S = 3 * 86400.0
_OCCLUSION = Ischaemia(35.0, 330.0, "anterior", size_uv=230.0, ramp_s=20.0)
_ARREST = Arrest(tachycardia_s=105.0, fibrillation_s=120.0, shock_s=150.0, end_s=160.0)
_STORIES = (
    ("At rest", Scenario(heart_rate_bpm=64)),
    ("Turns over", Scenario(turns=(Turn(45.0, "left side"), Turn(400.0, "supine")))),
    ("Occlusion", Scenario(heart_rate_bpm=76, episodes=(_OCCLUSION,))),
    ("Ectopic beats", Scenario(heart_rate_bpm=82, ectopic_share=0.08)),
    ("Arrest", Scenario(heart_rate_bpm=91, arrests=(_ARREST,))),
    ("Slow rate", Scenario(heart_rate_bpm=54)),
    ("Drops out", Scenario(heart_rate_bpm=72)),
    ("Fast rate", Scenario(heart_rate_bpm=104)),
)


class _DroppingOutlet(WardOutlet):
    """Falls silent for a while in each round, as if its cable were pulled."""

    _time_s = 0.0

    def deliver(self, message: Message) -> None:
        if isinstance(message.news, State):
            self._time_s = message.news.time_s % ROUND_S
        if not DROP_OUT_S[0] <= self._time_s < DROP_OUT_S[1]:
            super().deliver(message)


@contextmanager
def _broker(program: str, folder: Path) -> Iterator[None]:
    command, quiet = [program, "-c", broker.CONFIGURATION], subprocess.DEVNULL
    if tethered := os.name == "posix":  # it ends with its input, even if this process is killed
        command = ["/bin/sh", "-c", '"$@" & read -r _; kill -9 $!; wait', "sh", *command]
    with subprocess.Popen(
        command,
        cwd=folder,
        env=broker.system_environment(),
        stdin=subprocess.PIPE,
        stdout=quiet,
        stderr=quiet,
        start_new_session=True,
    ) as server:
        try:
            yield
        finally:
            if not tethered:
                server.kill()


@contextmanager
def demo_ward() -> Iterator[Path]:
    """Gives the station's key. Nothing is left behind."""
    program = broker.find_mosquitto()
    with socket.create_server((_LOOPBACK, 0)) as trial:
        port = trial.getsockname()[1]
    with ExitStack() as stack:
        path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="vcgmon-ward-")))
        folder = WardFolder.create(path, _LOOPBACK, port, len(_STORIES), title="Demo ward")
        stack.enter_context(_broker(program, path))
        beds: list[Bed] = []
        closing = stack.enter_context(ThreadPoolExecutor(len(_STORIES)))
        stack.callback(closing.map, Bed.close, beds)
        for number, (story, scenario) in enumerate(_STORIES, start=1):
            key = read_key(folder.key_path(f"bed-{number}"), "bed")
            outlet = _DroppingOutlet(key) if key.name == _DROPS_OUT else WardOutlet(key)
            scenario = replace(scenario, duration_s=ROUND_S, seed=number)
            file = demo_patient(scenario, rate_hz=_RATE_HZ, duration_s=_DAYS_S)
            file.info = replace(file.info, start_time=datetime.now().astimezone())
            device = ReplayDevice(file, DeviceKind.SIMULATED)
            bed = Bed(Session(device, patient=Patient(name=story), name=key.name), [outlet])
            bed.start()
            beds.append(bed)
        yield folder.key_path("station")
