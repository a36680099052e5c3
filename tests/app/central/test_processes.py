"""The real commands in their own processes, frozen and killed."""

import json
import os
import signal
import subprocess
import threading
from contextlib import closing, suppress

import psutil
import pytest

from tests.bed.rig import stretch
from tests.loudspeaker import Loudspeaker
from tests.program import VCGMON, Program
from tests.program import kinds as json_kinds
from tests.ward.rig import Broker, key_of, kinds, new_ward, start_bed, until
from vcgcore.alarms.types import AlarmKind, Priority
from vcgcore.bed import plan
from vcgcore.bed.link import BedLink
from vcgcore.bed.registry import running_beds
from vcgcore.devices.emulation.emulator import Emulator
from vcgcore.devices.emulation.faults import Fault, FaultKind
from vcgcore.devices.profile import Profile
from vcgcore.folders import log_folder
from vcgcore.leads.names import XYZ
from vcgcore.messages.commands import SetPatient, StartStandby
from vcgcore.settings import Settings
from vcgcore.simulation import Arrest, Scenario, demo_patient
from vcgcore.stream import Patient
from vcgcore.ward.joining import outlet_options
from vcgmon.cli import main

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it needs signals and a terminal")
LOST, FIBRILLATION = AlarmKind.WARD_LINK_LOST, AlarmKind.VENTRICULAR_FIBRILLATION


class JsonStation:
    def __init__(self, *arguments):
        command = [*VCGMON, "central", "--json", *map(str, arguments)]
        self.process = psutil.Popen(command, stdout=subprocess.PIPE, text=True)
        self.lines = []
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for line in self.process.stdout:
            self.lines.append(json.loads(line))

    def until(self, link, bed="bed-1", since=0):
        def found():
            lines = (line for line in self.lines[since:] if line["bed"] == bed)
            return next((line for line in lines if line["link"] == link), None)

        return until(found, 60)

    def close(self):
        if self.process.poll() is None:
            self.process.kill()
        self.process.wait()
        self._reader.join()
        self.process.stdout.close()


class Site:
    """A ward of which one part fails. Only a bed that fails needs a process of its own."""

    def __init__(self, stack, path, part):
        self.stack, self.part, self.ward = stack, part, new_ward(path / part)
        self.broker = stack.enter_context(Broker(self.ward.path, [*VCGMON, "ward", "serve", "."]))
        self.start_station()
        if part == "bed":
            self.board = stack.enter_context(Emulator(Profile("olimex"), demo_patient(leads=XYZ)))
            self.start_record("first")
        else:
            self.bed = start_bed(key_of(self.ward, "bed-1"))
            stack.callback(self.bed.close)
            self.bed.device.send(stretch(0, 25))

    def start_station(self):
        station = JsonStation("--ward", self.ward.key_path("station"))
        self.station, self.since = self.stack.enter_context(closing(station)), 0

    def start_record(self, name):
        source = "--amplifier", "olimex", "--port", self.board.profile.port
        files = "--out", self.ward.path / f"{name}.vcgrec", "--ward", self.ward.key_path("bed-1")
        self.record = self.stack.enter_context(Program("record", *source, *files))

    def signal(self, number):
        self.since = len(self.station.lines)
        if self.part == "bed":
            self.record.keeper.send_signal(number)
        else:
            getattr(self, self.part).process.send_signal(number)

    def start_again(self):
        self.since = len(self.station.lines)
        if self.part == "bed":
            self.start_record("second")
        elif self.part == "broker":
            self.broker.process.wait()
            self.broker.start()
        else:
            self.start_station()

    def assert_alarms(self):
        if self.part != "station":
            line = self.station.until("lost", since=self.since)
            assert (line["heart_rate_bpm"], line["st_change_uv"]) == (None, None)
            assert [(a["kind"], a["priority"]) for a in line["alarms"]] == [(LOST, "medium")]
        if self.part != "bed":
            until(lambda: kinds(self.bed.snapshot.alarms) == [LOST])
            assert self.bed.snapshot.numerics.values["heart_rate_bpm"] > 60

    def assert_well(self):
        line = self.station.until("live", since=self.since)
        if self.part == "bed":
            self.record.wait(lambda status: LOST not in json_kinds(status))
        else:
            until(lambda: not self.bed.snapshot.alarms.alarms)
        assert LOST not in json_kinds(line)


def test_each_part_frozen_and_then_killed_alarms_at_the_other_ends_and_recovers(stack, tmp_path):
    sites = [Site(stack, tmp_path, part) for part in ("bed", "broker", "station")]
    for step, outcome in (
        (lambda site: None, Site.assert_well),
        (lambda site: site.signal(signal.SIGSTOP), Site.assert_alarms),
        (lambda site: site.signal(signal.SIGCONT), Site.assert_well),
        (lambda site: site.signal(signal.SIGKILL), Site.assert_alarms),
        (Site.start_again, Site.assert_well),
    ):
        for action in (step, outcome):
            for site in sites:
                action(site)
    site = sites[0]
    site.signal(signal.SIGINT)
    site.record.end()
    assert site.station.until("idle", since=site.since)["alarms"] == []
    assert {line["link"] for line in site.station.lines if line["bed"] == "bed-2"} == {"idle"}


def test_a_bed_that_is_shut_down_in_fibrillation_goes_on_alarming_at_the_station(
    ward, mosquitto, stack, tmp_path
):
    arrest = demo_patient(Scenario(duration_s=600, arrests=(Arrest(15, 15, 590, 595),)), leads=XYZ)
    board = stack.enter_context(Emulator(Profile("olimex"), arrest, speed=5))
    station = stack.enter_context(closing(JsonStation("--ward", ward.key_path("station"))))
    source = "--amplifier", "olimex", "--port", board.profile.port
    files = "--out", tmp_path / "a.vcgrec", "--ward", ward.key_path("bed-1")
    record = stack.enter_context(Program("record", *source, *files))
    until(lambda: any(FIBRILLATION in json_kinds(line) for line in station.lines), 90)
    since = len(station.lines)
    record.keeper.terminate()
    assert "not discharged" in record.end()
    line = station.until("lost", since=since)
    assert {LOST, FIBRILLATION} <= set(json_kinds(line))
    assert {line["sounding"] for line in station.lines[since:] if line["bed"] == "bed-1"} == {
        "high"
    }


def test_a_standby_outlives_its_bed_and_its_file_and_only_the_discharge_empties_the_tile(
    ward, mosquitto, stack
):
    """This process is the bedside window."""
    board = stack.enter_context(Emulator(Profile("olimex"), demo_patient(leads=XYZ), speed=5))
    station = stack.enter_context(closing(JsonStation("--ward", ward.key_path("station"))))
    outlets = {"ward": outlet_options(ward.key_path("bed-1"))}
    link = BedLink(plan.amplifier(board.profile, Patient(), Settings()).but(outlets=outlets))
    stack.callback(link.close)
    link.send(SetPatient(Patient(name="Anna")))  # before the bed's process has even started

    def bed_shows(condition):
        return until(lambda: (now := link.snapshot()) and condition(now) and now, 90)

    def station_shows(condition):
        since = len(station.lines)

        def found():
            link.snapshot()
            lines = (line for line in station.lines[since:] if line["bed"] == "bed-1")
            return next(filter(condition, lines), None)

        return until(found, 90)

    first = bed_shows(lambda now: now.patient.name and now.point and now.point.reference)
    link.send(StartStandby("Cath lab", 3600))
    bed_shows(lambda now: now.standbys)
    board.inject(Fault(FaultKind.UNPLUG, 0, 3600))
    line = station_shows(lambda line: line["standby"] and line["heart_rate_bpm"] is None)
    assert (line["link"], line["standby_place"]) == ("live", "Cath lab")

    (bed,) = map(psutil.Process, running_beds())
    bed.suspend()
    first.recording.path.unlink()
    bed.kill()
    again = bed_shows(lambda now: now.began_s and now.time_s > now.began_s + 4 and now.point)
    assert (again.stay, again.patient.name) == (first.stay, "Anna")
    assert again.point.reference.start_s == first.point.reference.start_s
    line = station_shows(lambda line: line["link"] == "live" and line["standby"])
    assert set(json_kinds(line)) <= {AlarmKind.SOUND_FAILURE, AlarmKind.ANALYSIS_FAILURE}

    link.stop(finished=True)
    assert station_shows(lambda line: line["link"] == "idle")["alarms"] == []


def part_of(program, part):
    for process in program.processes():
        with suppress(psutil.Error):
            if process.cmdline()[-1:] and process.cmdline()[-1].endswith(part):
                return process
    return None


def test_the_sound_outlives_the_window_and_each_part_replaces_the_other(
    ward, admit, stack, tmp_path
):
    bed, speaker = admit(), Loudspeaker(tmp_path)
    key, environment = ward.key_path("station"), speaker.environment | {"VCGMON_NO_OPENGL": "1"}
    program = stack.enter_context(Program("central", "--ward", key, environment=environment))
    logs = log_folder()

    def times_logged(text):
        path = logs / "ward-station.log"
        return path.read_text().count(text) if path.exists() else 0

    until(lambda: times_logged("window: well") and times_logged("bed-1 is live"), 90)
    window = part_of(program, "window")
    window.suspend()
    speaker.forget()
    until(lambda: Priority.MEDIUM in speaker.heard())
    bed.device.send(stretch(0, 150))
    until(lambda: Priority.HIGH in speaker.heard())
    with suppress(psutil.NoSuchProcess):
        window.kill()
    until(lambda: times_logged("window: well") == 2, 90)

    part_of(program, "sentinel").kill()
    until(lambda: times_logged("window: well") == 3, 90)
    program.keeper.terminate()
    program.end()


def test_the_demo_is_eight_beds_and_leaves_nothing_behind(stack, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    station = stack.enter_context(closing(JsonStation("--demo")))
    for number in range(1, 9):
        station.until("live", f"bed-{number}")
    children = station.process.children(recursive=True)
    links = [link for process in children for link in process.net_connections()]
    assert {link.laddr.ip for link in links} == {"127.0.0.1"}
    station.process.terminate()
    assert station.process.wait(60) == 0
    assert not psutil.wait_procs(children, 5)[1]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["central"], "--ward KEY"),
        (["central", "--demo", "--ward", "station.vcgkey"], "not allowed"),
        (["central", "--json", "--ward", "bed-1.vcgkey"], "a station's is needed"),
        (["central", "--ward", "absent.vcgkey"], "No such file"),
        (["--demo", "--ward", "station.vcgkey"], "a bed's is needed"),
        (["--demo", "--ward", "ward.json"], "not a ward key"),
    ],
)
def test_a_wrong_key_gets_one_line(ward, monkeypatch, capsys, arguments, cause):
    monkeypatch.chdir(ward.path)
    assert main(arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
