"""The window and its bed as real processes, under real signals, with the sound captured.

How soon each thing happens is in tests/benchmarks/failures.py; the deadlines themselves are in
tests/processes/test_watchdog.py.
"""

import json
import os
import signal
import stat
import subprocess
import sys
from contextlib import suppress
from multiprocessing import AuthenticationError
from multiprocessing.connection import Client
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from tests.bed.rig import wait_for
from tests.loudspeaker import Loudspeaker
from tests.program import VCGMON, Program, kinds
from vcgcore.alarms.types import AlarmKind, Priority
from vcgcore.bed import plan, registry
from vcgcore.bed.link import BedLink
from vcgcore.bed.registry import running_beds
from vcgcore.devices.emulation.emulator import Emulator
from vcgcore.devices.emulation.faults import Fault, FaultKind
from vcgcore.devices.profile import Profile
from vcgcore.folders import log_folder, recordings_folder, running_folder
from vcgcore.leads.names import XYZ
from vcgcore.messages.commands import Mark, SetPace
from vcgcore.messages.local_socket import Address
from vcgcore.messages.snapshot import Phase
from vcgcore.processes import pairing, watchdog
from vcgcore.processes.launch import BED_COMMAND
from vcgcore.recording import Recording, unfinished_recordings
from vcgcore.settings import Settings
from vcgcore.simulation import REST, Arrest, Scenario, demo_patient
from vcgmon.setup.profiles import remember_profile

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it needs ALSA and SIGSTOP")


@pytest.fixture
def speaker(tmp_path, monkeypatch):
    speaker = Loudspeaker(tmp_path)
    for name, value in (speaker.environment | {"VCGMON_NO_OPENGL": "1"}).items():
        monkeypatch.setenv(name, value)
    return speaker


@pytest.fixture
def board():
    profile = Profile("generic", montage="xyz", baud=921600)
    with Emulator(profile, demo_patient(REST, leads=XYZ)) as emulator:
        yield emulator


def amplifier_options(board):
    options = {"amplifier": "generic", "montage": "xyz", "baud": 921600, "port": board.profile.port}
    return [part for name, value in options.items() for part in (f"--{name}", value)]


def printed_status():
    return list(map(json.loads, subprocess.check_output([*VCGMON, "status"]).splitlines()))


def settled(status):
    return status["window_pid"] and status["recording"] and not status["alarms"]


def test_a_live_bed_outlives_its_window_and_is_restarted_by_the_next(board, speaker):
    remember_profile(board.profile)
    with Program("--full-screen", "--name", "Anna") as program:
        first = program.wait(lambda now: settled(now) and now["time_s"] > 1)
        (printed,) = printed_status()
        assert printed | {"time_s": 0} == first | {"time_s": 0} and printed["sounding"] is None
        bed = psutil.Process(first["monitor_pid"])
        assert not any("Qt" in region.path for region in bed.memory_maps())
        assert "Anna" not in " ".join(bed.cmdline())

        speaker.forget()
        os.kill(first["window_pid"], signal.SIGSTOP)
        frozen = program.wait(lambda now: now["sounding"])
        assert (kinds(frozen), frozen["sounding"]) == (["window_failure"], "medium")
        wait_for(lambda: speaker.heard() == {Priority.MEDIUM})
        second = program.wait(lambda now: settled(now) and now["window_pid"] != first["window_pid"])
        assert second["monitor_pid"] == first["monitor_pid"] and len(program.processes()) >= 3

        speaker.forget()
        os.kill(second["monitor_pid"], signal.SIGKILL)
        wait_for(speaker.heard)
        third = program.wait(lambda now: settled(now) and now["monitor_pid"] != bed.pid)
        assert (third["window_pid"], third["recording"]) == (
            second["window_pid"],
            first["recording"],
        )

        program.keeper.terminate()
        assert "ALSA" not in program.end()
    (resumable,) = unfinished_recordings(recordings_folder())
    assert list(recordings_folder().iterdir()) == [resumable.path]
    assert not [*running_folder().iterdir(), *log_folder().iterdir()]
    with Recording(first["recording"]) as recording:
        ((gap_start, gap),) = recording.gaps()
        logged = [entry.kind for entry in recording.alarm_log() if entry.action == "raised"]
        assert gap_start / recording.info.rate_hz > second["time_s"] - 2
        assert (gap.reason, recording.patient.name) == ("the monitor was not running", "Anna")
        assert {AlarmKind.WINDOW_FAILURE, AlarmKind.MONITOR_FAILURE} <= set(logged)


def test_a_killed_window_is_replaced_and_closing_that_one_ends_all(speaker, private_home):
    with Program("--demo", "--speed", 1) as program:
        first = program.wait(settled)
        speaker.forget()
        os.kill(first["window_pid"], signal.SIGKILL)
        wait_for(speaker.heard)
        second = program.wait(lambda now: settled(now) and now["window_pid"] != first["window_pid"])
        assert second["recording"] == first["recording"] and program.keeper.poll() is None
        # Both at once: either would show in the status, if it were not handled.
        for number in (signal.SIGSTOP, signal.SIGINT, signal.SIGTERM, signal.SIGCONT):
            os.kill(second["window_pid"], number)
        program.end()
    assert not list((private_home / "temporary").iterdir())


def test_record_sounds_its_alarms_and_only_its_user_can_reach_it(
    board, speaker, tmp_path, monkeypatch
):
    with Program(
        "record", *amplifier_options(board), "--out", tmp_path / "a.vcgrec", "--sound"
    ) as run:
        assert run.wait(lambda now: now["recording"])["window_pid"] is None
        (entry,) = running_folder().iterdir()
        address = Address.from_text(entry.read_text().split("\n")[1])
        for private in (entry, address.file.parent):
            assert not private.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO)
        with pytest.raises(AuthenticationError):
            Client(address.name, authkey=b"a guess")
        assert not speaker.heard()
        board.inject(Fault(FaultKind.SILENCE, duration_s=3600))
        assert run.wait(lambda now: "signal_loss" in kinds(now))["sounding"] == "medium"
        wait_for(lambda: speaker.heard() == {Priority.MEDIUM})
        run.keeper.kill()
        run.keeper.wait()
    assert printed_status() == [] and entry.exists()
    monkeypatch.setattr(registry, "_RESTARTED_WITHIN_S", 0)
    assert running_beds() == {} and not (entry.exists() or address.file.parent.exists())


def test_a_replay_goes_on_after_a_hang_and_a_crash_loop_ends_in_a_standing_alarm(
    speaker, monkeypatch
):
    """This process is the window."""
    monkeypatch.setattr(pairing, "SERVICE_KILLED_AFTER_S", 3.0)
    monkeypatch.setattr(watchdog, "MOST_FAILURES", 3)
    arrest = Scenario(duration_s=120, arrests=(Arrest(25, 37, 37, 37),))

    def until(condition):
        return wait_for(lambda: (now := link.snapshot()) and condition(now) and now)

    def beds():
        # Not every child: while this process sounds, the test loudspeaker's `cat` is one too.
        found = []
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                found += [child] * (child.cmdline()[-1:] == [BED_COMMAND])
        return found

    others = beds()
    link = BedLink(plan.demo(Settings(), 20, arrest))
    try:
        until(lambda now: now.status.time_s > 52 and now.numerics.values)
        link.send(SetPace(2.0, paused=False))
        link.send(Mark("Chest pain", 12.0))
        marked = until(lambda now: now.notes and now.speed == 2)
        before = until(lambda now: now.recording.recorded_s > marked.time_s + 1)
        (bed,) = set(beds()) - set(others)
        bed.suspend()
        speaker.forget()
        lost = until(lambda now: now.alarms.alarms[0].kind is AlarmKind.MONITOR_FAILURE)
        assert (lost.phase, lost.numerics.values) == (Phase.LOST, {})
        assert lost.alarms.sounding is Priority.HIGH  # as it was, for the tachycardia
        link.send(Mark("Typed meanwhile", 50.0))

        after = until(lambda now: now.began_s and link.caught_up and len(now.notes) == 2)
        assert (after.stay, after.notes[:1], after.speed) == (before.stay, before.notes, 2)
        assert AlarmKind.VENTRICULAR_TACHYCARDIA in [alarm.kind for alarm in after.alarms.alarms]
        np.testing.assert_array_equal(
            after.trends.column("heart_rate_bpm")[:5], before.trends.column("heart_rate_bpm")[:5]
        )
        with Recording(after.recording.path) as recording:
            assert recording.gaps() == [] and after.began_s >= before.recording.recorded_s

        (bed,) = set(beds()) - set(others)
        bed.suspend()  # or it would write its deleted recording again
        for file in after.recording.path.parent.iterdir():
            file.unlink()
        after.recording.path.write_text("No later bed can open this.")
        bed.kill()
        standing = until(lambda now: "keeps failing" in now.alarms.alarms[0].text)
        assert "demo.vcgrec" in standing.alarms.alarms[0].text and link.given_up
        assert standing.alarms.sounding is Priority.HIGH
        wait_for(lambda: beds() == others)
        link.acknowledge()
        assert link.snapshot().alarms.sounding is None and link.snapshot().alarms.alarms[0].active
    finally:
        link.close()
    assert not Path(before.recording.path).parent.exists()


def test_a_window_that_lives_but_does_not_draw_alarms_and_a_second_one_is_turned_away(monkeypatch):
    link = BedLink(plan.demo(Settings(), 1))
    try:
        wait_for(lambda: (now := link.snapshot()) and now.info)
        ((bed_pid, status),) = running_beds().items()
        with monkeypatch.context() as other_process:
            other_process.setattr(pairing, "os", SimpleNamespace(getpid=os.getppid))
            second = BedLink(plan.Handover(link.plan, link._address, bed_pid))
        wait_for(lambda: second.quit_requested)
        second.close()
        wait_for(lambda: "window_failure" in kinds(running_beds()[bed_pid] or status))
        wait_for(lambda: link.snapshot() and not kinds(running_beds()[bed_pid] or status))
    finally:
        link.close()
