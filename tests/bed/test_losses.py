"""A stay outlives its file, a full disk, a restart without the amplifier and a wrong discharge."""

import gzip
import os
import shutil
import sqlite3
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.bed.rig import (
    RATE_HZ,
    HandFedDevice,
    active,
    assert_recorded,
    reached,
    stretch,
    until,
    wait_for,
)
from vcgcore.alarms.types import AlarmKind
from vcgcore.bed import acquisition, plan
from vcgcore.bed.rebuilding import rebuild_recording
from vcgcore.bed.session import Session
from vcgcore.errors import DeviceError
from vcgcore.folders import recordings_folder
from vcgcore.messages.packing import PackedPoint
from vcgcore.messages.snapshot import Phase
from vcgcore.recording import (
    Recording,
    RecordingError,
    database,
    last_discharged,
    unfinished_recordings,
)
from vcgcore.stream import Patient

posix_only = pytest.mark.skipif(os.name != "posix", reason="Windows deletes no open file")


@pytest.fixture
def path():
    return recordings_folder() / "live.vcgrec"


def st_change_after(session, start_s, end_s):
    """Send more of the infarct, and give the ST change that is then shown."""
    sent_at_s = session.snapshot().time_s
    session.device.send(stretch(start_s, end_s))
    now = until(session, lambda now: reached(sent_at_s + 21)(now) and now.point.beat)
    return now.point.values["st_change_uv"]


def put_another_in_its_place(path):
    path.unlink()
    path.write_text("precious")


@posix_only
@pytest.mark.parametrize(
    "delete",
    [
        Path.unlink,
        lambda path: shutil.rmtree(path.parent),
        lambda path: database.beside(path, "-wal").unlink(),
        put_another_in_its_place,
    ],
)
def test_a_deleted_recording_is_written_again_in_full(start, path, delete):
    session = start()
    session.device.send(stretch(0, 25))
    until(session, lambda now: now.recording.recorded_s == 25)
    with session._pipeline.recorder._writing:  # so that the deletion is of one moment
        delete(path)
    now = until(session, lambda now: now.notes)
    assert "deleted" in now.notes[0].text
    session.device.send(stretch(25, 30))
    until(session, lambda now: now.recording.recorded_s == 30)
    session.close()
    kept = session.snapshot().recording.path
    assert_recorded(kept, stretch(0, 30))
    assert kept == path or path.read_text() == "precious"
    assert set(path.parent.iterdir()) == {path, kept}


@posix_only
def test_a_deleted_recording_that_has_no_room_to_return_alarms(start, path, monkeypatch):
    session = start()
    until(session, lambda now: now.recording.path)
    with monkeypatch.context() as full:
        full.setattr(shutil, "disk_usage", lambda _: shutil._ntuple_diskusage(1, 1, 0))
        path.unlink()
        session.device.send(stretch(0, 5))
        now = until(session, lambda now: AlarmKind.RECORDING_FAILURE in active(now))
        assert "deleted" in active(now)[AlarmKind.RECORDING_FAILURE].text
    until(session, lambda now: now.notes and now.recording.recorded_s == 5)
    assert_recorded(path, stretch(0, 5))


def test_a_restart_without_its_file_keeps_the_reference_and_the_alarm(start, path):
    first = start(patient=Patient(name="Anna"))
    first.device.send(stretch(0, 135))
    last = until(first, lambda now: reached(130)(now) and AlarmKind.ISCHAEMIA in active(now))
    first.close(finished=False)
    path.unlink()
    as_a_window_knows_it = replace(last, point=PackedPoint.of(last.point).unpacked())
    rebuild_recording(plan.Plan(title="", path=path), as_a_window_knows_it)
    second = start(resume=True, after_failure=True)
    now = second.snapshot()
    assert (now.stay, now.patient.name) == (last.stay, "Anna")
    assert None not in [event.end_s for event in now.events if event.start_s < 130]
    assert AlarmKind.ISCHAEMIA in [alarm.kind for alarm in now.alarms.alarms]
    assert st_change_after(second, 135, 170) > 150


def fill_the_disk_then_discharge(session, disk_full):
    session.device.send(stretch(0, 5))
    until(session, lambda now: now.recording.recorded_s == 5)
    disk_full.set()
    session.device.send(stretch(5, 65))
    until(session, lambda now: reached(60)(now) and AlarmKind.RECORDING_FAILURE in active(now))
    session.close()
    assert unfinished_recordings(recordings_folder()) == []
    return session.snapshot().recording.parting_problem


def test_a_discharge_on_a_full_disk_uses_the_room_that_was_set_aside(start, path, disk_full):
    session, reserve = start(), database.beside(path, "-reserve")
    wait_for(lambda: reserve.exists() and reserve.stat().st_size > 2**20)
    disk_full.applies = lambda _: reserve.exists()
    assert fill_the_disk_then_discharge(session, disk_full) == ""
    assert_recorded(path, stretch(0, 65))
    assert list(path.parent.iterdir()) == [path]


def test_what_still_finds_no_room_goes_into_a_second_recording(start, path, disk_full):
    disk_full.applies = lambda file: file == path.resolve()
    told = fill_the_disk_then_discharge(start(patient=Patient(name="Anna")), disk_full)
    rest_path = path.with_name("live_rest.vcgrec")
    assert "the disk is full" in told and f"are saved in {rest_path}" in told
    with Recording(path) as first, Recording(rest_path) as rest:
        samples_uv = rest.read_uv(0, 10**9)
        samples_uv[: first.n_samples] = first.read_uv(0, 10**9)
        np.testing.assert_array_equal(samples_uv, stretch(0, 65))
        assert AlarmKind.RECORDING_FAILURE in [entry.kind for entry in rest.alarm_log()]
        assert (rest.patient.name, first.finished, rest.finished) == ("Anna", True, True)


def test_with_no_room_anywhere_the_loss_is_told_and_no_resume_is_offered(start, disk_full):
    told = fill_the_disk_then_discharge(start(), disk_full)
    assert "The first 5 s are saved" in told and told.endswith("the alarm log are lost.")


def test_a_discharge_can_be_undone_until_another_patient_comes(start, path):
    first = start()
    first.device.send(stretch(0, 135))
    until(first, reached(130))
    assert last_discharged(path.parent) is None
    first.close()
    assert last_discharged(path.parent).path == path
    assert "cannot be resumed" in until(start(resume=True), lambda now: now.error).error

    start(HandFedDevice(DeviceError("off")), resume=True, readmit=True).close(finished=False)
    assert last_discharged(path.parent).path == path  # it stands until the amplifier answers

    second = start(resume=True, readmit=True)
    assert second.stay == first.stay and st_change_after(second, 135, 170) > 150
    assert AlarmKind.ISCHAEMIA in active(until(second, lambda now: now.alarms.alarms))
    second.close()
    other = start(path=path.with_name("next.vcgrec"))
    until(other, lambda now: now.recording.path)
    assert last_discharged(path.parent) is None


def test_a_resumed_stay_alarms_and_logs_while_it_waits_for_its_amplifier(start, path, monkeypatch):
    monkeypatch.setattr(acquisition, "_RETRY_READ_S", 0.02)
    first = start()
    first.device.send(stretch(0, 135))
    until(first, lambda now: reached(130)(now) and AlarmKind.ISCHAEMIA in active(now))
    first.close(finished=False)

    device = HandFedDevice(DeviceError("there is no port"))
    second = start(device, resume=True, persist=True)
    now = until(second, lambda now: AlarmKind.SIGNAL_LOSS in active(now) and now.time_s > 136.2)
    assert now.phase is Phase.RUNNING and now.alarms.sounding and not now.numerics.values
    assert AlarmKind.ISCHAEMIA in [alarm.kind for alarm in now.alarms.alarms]
    until(second, lambda now: "no port" in active(now)[AlarmKind.SIGNAL_LOSS].text)
    device.info = first.device.info
    assert st_change_after(second, 135, 175) > 150


def test_a_new_bed_that_waits_for_its_amplifier_alarms(path):
    session = Session(HandFedDevice(DeviceError("there is no port")), path=path, persist=True)
    session.start()
    with closing(session):
        now = until(session, lambda now: now.alarms.sounding)
        assert (now.phase, list(active(now))) == (Phase.CONNECTING, [AlarmKind.SIGNAL_LOSS])


@pytest.mark.parametrize(("version", "patient", "standbys"), [(1, "sim-2", 0), (2, "sim-3", 1)])
def test_an_interrupted_recording_of_each_version_is_resumed(
    start, path, version, patient, standbys
):
    """Each stops during an occlusion. Commit 1b12972 wrote the first. Never make them again."""
    kept = Path(__file__).parents[1] / "recording" / f"version_{version}_interrupted.gz"
    path.write_bytes(gzip.decompress(kept.read_bytes()))
    with closing(sqlite3.connect(path)) as file, file:
        file.execute("UPDATE meta SET value = ? WHERE key = 'written_at'", (str(time.time()),))
    session = start(resume=True)
    now = session.snapshot()
    assert (now.patient.identifier, now.notes[0].text) == (patient, "Chest pain")
    assert len(now.standbys) == standbys
    assert st_change_after(session, 126, 165) > 150
    assert AlarmKind.ISCHAEMIA in active(session.snapshot())
    session.close()
    with Recording(path) as recording:
        assert set(recording.trends().reference_s) == {0}
    with closing(sqlite3.connect(path)) as file:
        assert file.execute("PRAGMA user_version").fetchone() == (database.FORMAT_VERSION,)


@pytest.mark.parametrize(
    "claim",
    [
        f"INSERT INTO gaps VALUES ({RATE_HZ}, {10**12}, 'lost')",
        f"INSERT INTO gaps VALUES ({RATE_HZ}, {10**9}, 'lost')",
        f"UPDATE blocks SET start = {10**12}, stop = {10**12 + RATE_HZ}",
    ],
)
def test_a_recording_that_claims_an_impossible_length_is_refused(start, path, claim):
    session = start()
    session.device.send(stretch(0, 1))
    until(session, lambda now: now.time_s == 1)
    session.close()
    with closing(sqlite3.connect(path)) as file, file:
        file.execute(claim)
    with pytest.raises(RecordingError, match=r"is damaged: it claims .* days"):
        Recording(path)
