import os
import shutil
import time
from dataclasses import replace

import numpy as np
import pytest

from tests.bed.rig import (
    RATE_HZ,
    HandFedDevice,
    active,
    assert_reanalysis_repeats_the_live_trends,
    patient_uv,
    recorded_trends,
    stretch,
    until,
)
from tests.windows import not_on_windows
from vcgcore.alarms.types import AlarmKind, AlarmLimits, Priority
from vcgcore.bed import running_stream
from vcgcore.bed.places import new_recording_path, temporary_recording_path
from vcgcore.bed.session import Session
from vcgcore.devices.replay import ReplayDevice
from vcgcore.errors import DeviceError
from vcgcore.leads.names import EIGHT_LEADS, TWELVE_LEADS, XYZ
from vcgcore.messages.snapshot import Phase
from vcgcore.recording import Note, Recording, RecordingError, unfinished_recordings
from vcgcore.results import EventKind
from vcgcore.settings import Settings
from vcgcore.simulation import demo_patient
from vcgcore.stream import DeviceKind, Gap, Patient, StreamInfo
from vcgcore.thorax.regions import REGIONS


def play(session, start_s, end_s):
    """Send a stretch of the patient and wait until the engine has seen it."""
    target_s = session.snapshot().time_s + end_s - start_s
    session.device.send(stretch(start_s, end_s))
    return until(session, lambda now: now.status.time_s > target_s - 2.5)


@pytest.fixture
def never_stale(monkeypatch):
    monkeypatch.setattr(running_stream, "SIGNAL_LOSS_DELAY_S", 999)
    monkeypatch.setattr(running_stream, "STALE_AFTER_S", 999)


def test_reanalysis_repeats_a_session_with_commands_gaps_and_a_lead_off(start, path):
    session = start()
    play(session, 0, 23.3)
    session.set_reference()
    assert session.snapshot().reference_pending
    session.change_settings(Settings(interval_s=15, st_point_ms=80))
    assert not play(session, 23.3, 64).reference_pending
    session.device.items.put([Gap(1, "packets lost"), *[Gap(RATE_HZ, "unplugged")] * 20])
    lead_off = stretch(0, 70)
    lead_off[1000:6000, 1] = np.nan
    session.device.send(lead_off)
    until(session, lambda now: now.status.time_s > 152)
    session.close()
    assert assert_reanalysis_repeats_the_live_trends(path) == 0
    with Recording(path) as recording:
        stored = recording.trends()
    assert list(stored.end_s[:5]) == [10, 20, 30, 45, 60]
    assert list(stored.reference_s[:4]) == [0, 0, 20, 20]


def test_what_the_user_enters_is_recorded(start, path):
    session = start(patient=Patient(bed="4"), limits=AlarmLimits(rate_low_bpm=35), profile="{}")
    play(session, 0, 4)
    session.mark("=1+1")
    session.set_patient(Patient(bed="5", sex="female"))
    session.set_limits(AlarmLimits(rate_high_bpm=99))
    session.alarms.pause_sound("")
    assert session.snapshot().alarms.pause_left_s > 0
    session.close()
    last = session.snapshot()
    assert (last.phase, last.settings.sex, session.device.closed) == (Phase.ENDED, "female", True)
    with Recording(path) as recording:
        assert recording.notes() == [Note(4.0, "=1+1")] == list(last.notes)
        assert (recording.patient.bed, recording.limits().rate_high_bpm) == ("5", 99)
        assert recording.alarm_log() == list(last.alarm_log)
        assert {"limits_changed", "sound_paused"} <= {entry.action for entry in last.alarm_log}
        assert recording.finished and recording.profile == "{}"
        assert recording.info.start_time.tzinfo


def test_numerics_are_blank_within_three_seconds_of_the_last_sample(start):
    session = start()
    play(session, 0, 13)
    samples = iter(stretch(13, 300).reshape(-1, 10, 3))

    def send_more():
        session.device.send(next(samples))

    shown = until(session, lambda now: "st_vm_uv" in now.numerics.values, send_more)
    assert 50 < shown.numerics.values["heart_rate_bpm"] < 90
    until(session, lambda _: session.device.items.empty())
    time.sleep(3)  # the time itself is the requirement, and a slow machine only waits longer
    blank = session.snapshot()
    assert (blank.numerics.values, blank.numerics.reason) == ({}, "no signal")
    assert AlarmKind.SIGNAL_LOSS in active(blank)
    back = until(session, lambda now: now.numerics.values and not active(now), send_more)
    assert back.alarms.sounding is None


def test_with_a_lead_off_the_heart_rate_goes_on_and_st_is_blank(start, never_stale):
    session = start()
    assert "st_vm_uv" in play(session, 0, 13).numerics.values
    lead_off = stretch(13, 19)
    lead_off[:, 2] = np.nan
    session.device.send(lead_off)
    now = until(session, lambda now: AlarmKind.LEAD_OFF in active(now))
    assert (list(now.numerics.values), now.numerics.reason) == (["heart_rate_bpm"], "lead off")


def test_a_pause_of_five_seconds_alarms_even_when_it_comes_in_one_piece(start, never_stale):
    session, samples_uv = start(), stretch(0, 39)
    pause = slice(21 * RATE_HZ, 26 * RATE_HZ)
    quiet_uv = np.median(samples_uv[pause], axis=0)
    samples_uv[pause] = quiet_uv + np.random.default_rng(0).normal(0, 8, (5 * RATE_HZ, 3))
    session.device.send(samples_uv)
    top = until(session, lambda now: now.status.time_s > 36).alarms.alarms[0]
    assert (top.kind, top.priority, top.active) == (AlarmKind.NO_BEATS, Priority.HIGH, False)


def interrupt(session, path):
    """Leave the file as a kill would."""
    until(session, lambda now: now.recording.recorded_s == now.time_s)
    session.close(finished=False)
    assert [found.path for found in unfinished_recordings(path.parent)] == [path]


def test_a_resumed_session_keeps_patient_reference_limits_and_the_episode(start, path, never_stale):
    first = start(patient=Patient(name="A"), limits=AlarmLimits(rate_low_bpm=33))
    first.change_settings(Settings(st_point_ms=80))
    first.mark("before")
    before = play(first, 0, 145)
    assert AlarmKind.ISCHAEMIA in active(before)
    interrupt(first, path)

    second = start(resume=True)
    until(second, lambda now: AlarmKind.ISCHAEMIA in active(now))
    after = play(second, 145, 290)
    second.close()
    assert (after.patient.name, after.limits.rate_low_bpm) == ("A", 33)
    assert (after.settings.st_point_ms, after.notes[0].text) == (80, "before")
    np.testing.assert_array_equal(after.point.reference.leads_uv, before.point.reference.leads_uv)
    trends = recorded_trends(second, 29)
    np.testing.assert_array_equal(trends.start_s[1:], trends.end_s[:-1])
    (episode,) = [event for event in after.events if event.kind is EventKind.ISCHAEMIA]
    assert episode.start_s < 70 and episode.end_s > 180
    assert assert_reanalysis_repeats_the_live_trends(path) == 0
    with Recording(path) as recording:
        ((gap_start, gap),) = recording.gaps()
        beats_s = [beat.time_s for beat in recording.beats()]
    assert (gap_start, gap.reason) == (145 * RATE_HZ, "the monitor was not running")
    assert min(np.diff(beats_s)) > 0.2
    log = [entry for entry in after.alarm_log if entry.kind is AlarmKind.ISCHAEMIA]
    assert [entry.text.split(":")[0] for entry in log] == [
        "Ischaemia",
        "Monitoring ended during the alarm",
        "Ischaemia",
        "Alarm over",
    ]
    assert log[1].time_s == 145 <= log[2].time_s


def test_resuming_days_later_steps_over_the_gap(start, path, monkeypatch, never_stale):
    first = start()
    play(first, 0, 25)
    interrupt(first, path)
    monkeypatch.setattr(time, "time", lambda real=time.time: real() + 6 * 86400)
    second = start(resume=True)
    now = play(second, 0, 23)
    second.close()
    (loss,) = [event for event in now.events if event.kind is EventKind.SIGNAL_LOSS]
    assert (loss.start_s, loss.end_s) == pytest.approx((25, now.time_s - 23), abs=0.1)
    assert len(recorded_trends(second, 1)) < 40 and now.point.start_s > 6 * 86400
    assert now.point.reference.start_s == 0 and now.point.values["stc_vm_uv"] < 40
    assert assert_reanalysis_repeats_the_live_trends(path) == 0


def test_a_reference_asked_for_just_before_the_interruption_is_still_taken(start, path):
    first = start()
    play(first, 0, 14)
    first.set_reference()
    interrupt(first, path)
    second = start(resume=True)
    assert play(second, 0, 35).point.reference.end_s > 14
    second.close()
    assert_reanalysis_repeats_the_live_trends(path)


def test_resuming_with_other_wiring_is_refused_and_the_offer_stays(start, path):
    first = start()
    play(first, 0, 3)
    interrupt(first, path)
    second = start(HandFedDevice(StreamInfo(500, XYZ)), resume=True)
    second.close()
    assert "not that of the interrupted recording" in second.snapshot().error
    assert len(unfinished_recordings(path.parent)) == 1


@pytest.mark.parametrize("step_s", [-3600, 86400])
def test_a_step_of_the_system_clock_bends_nothing(start, path, monkeypatch, never_stale, step_s):
    session = start()
    play(session, 0, 12)
    session.alarms.pause_sound("")
    monkeypatch.setattr(time, "time", lambda real=time.time: real() + step_s)
    now = play(session, 12, 33)
    assert (now.time_s, list(recorded_trends(session, 3).end_s)) == (33, [10, 20, 30])
    assert 0 < now.alarms.pause_left_s <= 120
    interrupt(session, path)
    monkeypatch.setattr(time, "time", lambda real=time.time: real() - 7200)
    assert until(start(resume=True), lambda now: now.time_s > 33).time_s == 34


def test_a_replay_has_a_temporary_recording_and_all_sweep_leads(start):
    file = demo_patient(duration_s=34, leads=XYZ + EIGHT_LEADS)
    device = ReplayDevice(file, DeviceKind.SIMULATED, speed=200)
    session = start(device, path=None)
    end = until(session, lambda now: now.phase is Phase.ENDED)
    assert (end.time_s, end.point.end_s, end.numerics.values) == (34, 30, {})
    assert end.alarms.alarms == () and end.recording.temporary
    chunk = session.sweep()
    assert (chunk.leads, chunk.stop) == ((*XYZ, *TWELVE_LEADS, *REGIONS), file.n_samples)
    assert np.isfinite(chunk.samples_uv).all() and session.sweep(chunk.stop) is None
    np.testing.assert_array_equal(session.sweep(chunk.stop - 9).samples_uv, chunk.samples_uv[-9:])
    session.close()
    assert not end.recording.path.parent.exists()


def test_a_paused_replay_keeps_its_numerics_and_raises_no_alarm(start, monkeypatch):
    monkeypatch.setattr(running_stream, "SIGNAL_LOSS_DELAY_S", 0)
    session = start(ReplayDevice(demo_patient(leads=XYZ), speed=30), path=None)
    until(session, lambda now: now.point)
    session.device.paused = True
    now = until(session, lambda now: now.time_s - now.status.time_s < 2 and now.numerics.values)
    assert now.paused and not now.alarms.alarms


def test_the_raw_preview_and_the_sweep_show_a_gap_as_missing(start):
    session = start()
    session.device.items.put([Gap(50, "lost")])
    session.device.send(stretch(0, 1))
    until(session, lambda now: now.time_s == 1.2)
    np.testing.assert_array_equal(session.raw(0, 1.04)[1].values[10:], patient_uv()[:RATE_HZ])
    assert np.isnan(session.raw(0, 1.04)[1].values[:10]).all()
    assert np.isnan(session.sweep().samples_uv[:, 0]).tolist() == [True] * 50 + [False] * RATE_HZ


@pytest.mark.parametrize(
    ("info", "message"),
    [
        (DeviceError("the board is off"), "the board is off"),
        (StreamInfo(250, ()), "no usable leads"),
        (StreamInfo(50, XYZ), "sampling rate must be"),
    ],
)
def test_a_device_that_will_not_do_fails_with_the_cause_and_no_file(start, path, info, message):
    session = start(HandFedDevice(info))
    session.close()
    now = session.snapshot()
    assert (now.phase, session.device.closed) == (Phase.FAILED, True) and message in now.error
    assert list(path.parent.iterdir()) == []


def test_an_existing_file_is_refused_at_once(path):
    path.write_text("precious")
    with pytest.raises(RecordingError, match="already exists"):
        Session(HandFedDevice(), path=path)


def test_a_file_gives_its_patient_unless_the_user_names_one(start):
    info = replace(
        HandFedDevice().info, patient=Patient(name="From file", sex="male", age_years=70)
    )
    now = start(HandFedDevice(info), path=None).snapshot()
    assert (now.patient.name, now.settings.sex, now.settings.age_years) == ("From file", "male", 70)
    named = start(HandFedDevice(info), path=None, patient=Patient(identifier="2")).snapshot()
    assert named.patient == Patient(identifier="2")
    placed = start(HandFedDevice(info), patient=Patient(bed="2")).snapshot()
    assert placed.patient == replace(info.patient, bed="2")


@not_on_windows("an open file cannot be made to look old there")
def test_new_names_are_free_and_only_abandoned_temporary_files_are_cleared(start):
    new_recording_path().touch()
    assert not new_recording_path().exists()
    in_use = until(start(path=None), lambda now: now.recording.path).recording.path
    abandoned, restarting = (temporary_recording_path(in_use.stem) for _ in range(2))
    for path in (abandoned, restarting):
        shutil.copy(__file__, path)
    for path in (abandoned, *in_use.parent.iterdir()):
        os.utime(path, (0, 0))
    namesake = temporary_recording_path(in_use.stem)
    assert namesake.name == in_use.name and in_use.exists()
    assert set(in_use.parents[1].iterdir()) == {p.parent for p in (in_use, restarting, namesake)}


def test_once_the_signal_is_back_the_numerics_do_not_say_that_there_is_none(start):
    session = start()
    session.device.items.put([Gap(19 * RATE_HZ, "unplugged")])
    session.device.send(stretch(0, 6))
    reasons = "no signal", "waiting for the analysis"
    samples = iter(stretch(6, 30)[:, None])
    now = until(
        session,
        lambda now: now.status.time_s > 23 and now.numerics.reason not in reasons,
        lambda: session.device.send(next(samples)),
    )
    assert "unplugged" in now.point.gap_reason and now.numerics.reason == "waiting for an average"
