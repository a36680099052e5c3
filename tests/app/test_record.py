"""`vcgmon record` against the emulator, through pyserial, with real signals and real kills."""

import csv
import os
import random
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager

import numpy as np
import pytest

from tests.bed.rig import assert_reanalysis_repeats_the_live_trends, wait_for
from vcgcore.alarms.types import AlarmAction, AlarmLogEntry
from vcgcore.devices.emulation.emulator import Emulator
from vcgcore.devices.profile import Profile
from vcgcore.devices.serial_device import SerialDevice
from vcgcore.leads.names import XYZ
from vcgcore.recording import Recording, RecordingWriter, unfinished_recordings
from vcgcore.settings import Settings
from vcgcore.simulation import demo_patient
from vcgcore.stream import DeviceKind
from vcgmon.cli import main

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the emulator needs a pseudo-terminal")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.vcgrec"


def board(speed=1.0):
    return Emulator(Profile("olimex"), demo_patient(leads=XYZ), speed=speed)


def arguments(port, out, *more):
    return ["record", "--amplifier", "olimex", "--port", port, "--out", str(out), *more]


@contextmanager
def recorder(emulator, out, *more, prelude=""):
    code = f"{prelude}\nimport sys, vcgmon.cli; sys.exit(vcgmon.cli.main())"
    command = [sys.executable, "-c", code, *arguments(emulator.profile.port, out, *more)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stderr.readline().startswith("Recording")
            yield process
        finally:
            process.kill()


def duration_s(path):
    with Recording(path) as recording:
        return recording.duration_s


def received(path):
    with Recording(path) as recording:
        return recording.n_samples - sum(gap.n_samples for _, gap in recording.gaps())


def test_it_records_exactly_the_duration_and_analyze_reads_the_file(out, tmp_path, capsys):
    with board(speed=50) as emulator:
        options = "--duration", "25", "--bed", "7", "--interval", "5"
        assert main(arguments(emulator.profile.port, out, *options)) == 0
    assert "Recorded 25.0 s" in capsys.readouterr().err
    with Recording(out) as recording:
        assert (recording.duration_s, recording.finished, recording.patient.bed) == (25, True, "7")
        assert Profile.from_json(recording.profile) == emulator.profile
        live_uv = recording.trends().column("st_vm_uv")
    assert main(["analyze", str(out), "--out", str(tmp_path / "tables")]) == 0
    with (tmp_path / "tables/trends.csv").open(encoding="utf-8-sig", newline="") as file:
        again_uv = [float(row["st_vm_uv"] or "nan") for row in csv.DictReader(file)]
    assert np.isfinite(live_uv).sum() >= 4
    np.testing.assert_allclose(again_uv, live_uv, atol=0.01)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ((), "no-port"),
        (("--duration", "0"), "the duration must be"),
        (("--duration", "nan"), "the duration must be"),
        (("--out", "out.csv"), "must end in .vcgrec"),
        (("--out", "nowhere/out.vcgrec"), "there is no folder"),
        (("--resume",), "no such file"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_file(out, capsys, monkeypatch, more, message):
    monkeypatch.chdir(out.parent)
    assert main(arguments(str(out.with_name("no-port")), out, *more)) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and list(out.parent.iterdir()) == []


def test_an_existing_file_is_refused_before_the_port_is_tried(out, capsys):
    out.write_text("precious")
    assert main(arguments(str(out.with_name("no-port")), out)) == 2
    assert "already exists" in capsys.readouterr().err and out.read_text() == "precious"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_in_good_order_and_only_ctrl_c_ends_the_stay(out, number):
    def send():
        wait_for(lambda: out.exists() and duration_s(out))
        os.kill(os.getpid(), number)

    with board() as emulator:
        sender = threading.Thread(target=send)
        sender.start()
        assert main(arguments(emulator.profile.port, out)) == 0
        sender.join()
    assert list(out.parent.iterdir()) == [out]
    with Recording(out) as recording:
        assert (recording.finished, recording.discharged) == (True, number == signal.SIGINT)
    with board(speed=50) as emulator:
        status = main(arguments(emulator.profile.port, out, "--resume", "--duration", "5"))
    assert status == (2 if number == signal.SIGINT else 0)


def kill_while_recording(out, speed, new_points=0):
    """Start or resume, kill at a random moment, and give the real seconds of samples lost."""
    resume = ["--resume"] if out.exists() else []
    before = received(out) if resume else 0
    with board(speed) as emulator, recorder(emulator, out, *resume) as process:
        assert unfinished_recordings(out.parent) == []
        with Recording(out) as recording:
            wanted = len(recording.trends()) + new_points
            wait_for(lambda: len(recording.trends()) >= wanted)
        time.sleep(random.Random().uniform(0, 1))
        sent = emulator.accounts.sent
        process.kill()
    return (sent - (received(out) - before)) / emulator.profile.rate_hz / speed


def test_after_kills_at_random_moments_it_resumes_with_the_same_reference(out):
    kept_uv, losses_s = np.empty((0, 3)), []
    for new_points in (3, 3):
        losses_s.append(kill_while_recording(out, 20, new_points))
        assert [found.path for found in unfinished_recordings(out.parent)] == [out]
        with Recording(out) as recording:
            samples_uv = recording.read_uv(0, recording.n_samples)[:, :3]
            np.testing.assert_array_equal(samples_uv[: len(kept_uv)], kept_uv)
            kept_uv, references_s = samples_uv, recording.trends().reference_s
    assert len(set(references_s[np.isfinite(references_s)])) == 1
    assert_reanalysis_repeats_the_live_trends(out)
    assert min(losses_s) < 1  # a loaded machine may stall; the benchmark reports the worst of many


def test_resuming_refuses_another_patient_and_does_not_print_the_old_alarms(out, capsys):
    with board(speed=50) as emulator:
        with closing(SerialDevice(emulator.profile)) as device:
            writer = RecordingWriter.create(out, device.open(), Settings(), kind=DeviceKind.LIVE)
        writer.add(AlarmLogEntry(0.0, AlarmAction.RAISED, "Long ago"))
        writer.close(finished=False)
        assert main(arguments(emulator.profile.port, out, "--resume", "--patient-id", "2")) == 2
        assert main(arguments(emulator.profile.port, out, "--resume", "--duration", "10")) == 0
    said = capsys.readouterr().err
    assert "not '2'" in said and "Recording" in said and "Long ago" not in said


def test_a_disk_that_fills_up_is_reported_and_the_file_opens(out):
    no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))"
    options = "--duration", "100"
    with board(40) as emulator, recorder(emulator, out, *options, prelude=no_room) as process:
        said = process.stderr.read()
        assert process.wait(60) == 2
    assert "Not recording: Cannot write the recording: the disk is full" in said
    assert "Traceback" not in said and "s are saved" in said
    with Recording(out) as recording:
        assert 0 < len(recording.read_uv(0, 10**9)) < 100 * recording.info.rate_hz
