"""Whatever else fails, every sample is recorded and the failure is shown."""

import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest

from tests.bed.rig import (
    RATE_HZ,
    active,
    assert_reanalysis_repeats_the_live_trends,
    assert_recorded,
    reached,
    recorded_trends,
    stretch,
    until,
    wait_for,
)
from vcgcore.alarms.types import AlarmKind
from vcgcore.bed import running_stream, stream_buffer, worker
from vcgcore.devices.replay import ReplayDevice
from vcgcore.engine import Engine
from vcgcore.errors import InputError
from vcgcore.leads.names import XYZ
from vcgcore.messages.snapshot import Phase
from vcgcore.recording import Recording, RecordingWriter, database
from vcgcore.simulation import demo_patient


@pytest.fixture
def before_push(monkeypatch):
    """Hooks that the engine calls with its time, on the worker's thread."""
    hooks, push = [], Engine.push

    def hooked(engine, samples_uv):
        for hook in hooks.copy():
            hook(engine.time_s)
        return push(engine, samples_uv)

    monkeypatch.setattr(Engine, "push", hooked)
    return hooks


def trickle(session, samples_uv):
    """A function that sends one more sample, so that the device is never silent."""
    samples = iter(samples_uv[:, None])
    return lambda: session.device.send(next(samples))


def test_a_screen_that_never_polls_costs_no_sample_and_no_alarm(start, path):
    session = start()
    session.device.send(stretch(0, 150))
    wait_for(path.exists)
    with Recording(path) as recording:
        wait_for(lambda: AlarmKind.ISCHAEMIA in [entry.kind for entry in recording.alarm_log()])
        wait_for(lambda: recording.duration_s == 150)
    assert_recorded(path, stretch(0, 150))


def test_a_worker_that_fails_once_restarts_and_leaves_no_hole(start, path, before_push, caplog):
    def fail_once(time_s):
        if time_s > 35:
            before_push.clear()
            raise ZeroDivisionError

    before_push.append(fail_once)
    session = start()
    session.device.send(stretch(0, 75))
    now = until(session, reached(70))
    session.close()
    assert now.failures == ("the analysis failed with an internal error (ZeroDivisionError)",)
    assert AlarmKind.ANALYSIS_FAILURE in [alarm.kind for alarm in now.alarms.alarms]
    trends = recorded_trends(session, 7)
    assert list(trends.end_s[:7]) == list(range(10, 80, 10)) and set(trends.reference_s) == {0}
    assert "ZeroDivisionError" in caplog.text
    assert_recorded(path, stretch(0, 75))
    assert assert_reanalysis_repeats_the_live_trends(path) == 0


def test_samples_that_always_break_the_engine_are_left_behind(start, path, before_push):
    before_push.append(lambda time_s: 1 / (not 14 < time_s < 19))
    session = start()
    session.device.send(stretch(0, 25))
    more = trickle(session, stretch(25, 300))
    failed = until(session, lambda now: now.numerics.reason == "analysis failed", more)
    assert AlarmKind.ANALYSIS_FAILURE in active(failed) and not failed.numerics.values
    until(session, lambda now: now.status.time_s >= 25, more)
    session.device.send(stretch(0, 30))
    mended = until(session, lambda now: reached(40)(now) and now.point.beat)
    assert AlarmKind.ANALYSIS_FAILURE not in active(mended)
    assert mended.point.reference.start_s == 0


def test_an_engine_that_never_works_does_not_stop_the_recording(start, path, before_push):
    before_push.append(lambda _: 1 / 0)
    session = start()
    for second in range(5):
        session.device.send(stretch(second, second + 1))
        until(session, lambda now, second=second: now.recording.recorded_s > second)
    until(session, lambda now: AlarmKind.ANALYSIS_FAILURE in active(now))
    session.close()
    assert_recorded(path, stretch(0, 5))


def test_a_slow_first_push_of_the_engine_raises_no_alarm(start, monkeypatch, before_push):
    """At any rate but 500 Hz it imports scipy, by when the worker has found nothing to do."""
    monkeypatch.setattr(running_stream, "_STALLED_AFTER_S", 2)
    monkeypatch.setattr(running_stream, "_STARTED_WITHIN_S", 999)
    idled, loaded, catch_up = threading.Event(), threading.Event(), worker.Worker._catch_up
    monkeypatch.setattr(worker.Worker, "_catch_up", lambda *a: (catch_up(*a), idled.set())[0])
    before_push.append(lambda _: loaded.wait(60))
    session = start()
    idled.wait(60)
    session.device.send(stretch(0, 5))
    now = until(session, lambda now: session._pipeline.buffer.lag_s(0) > 2.5)
    loaded.set()
    assert AlarmKind.ANALYSIS_FAILURE not in [entry.kind for entry in now.alarm_log]


@pytest.mark.parametrize(("freezes", "alarmed"), [(1, False), (2, True)])
def test_a_freeze_of_the_whole_program_is_blamed_on_no_part_but_hides_no_failure(
    start, monkeypatch, freezes, alarmed
):
    clock = SimpleNamespace(now_s=time.monotonic())
    clock.monotonic = lambda: clock.now_s
    for module in (running_stream, stream_buffer):
        monkeypatch.setattr(module, "time", clock)
    session = start()
    session.device.send(stretch(0, 1))
    until(session, lambda now: now.time_s == 1)
    for _ in range(freezes):
        clock.now_s += 60
        now = session.snapshot()
    assert bool(now.alarm_log) == alarmed and not now.numerics.values


def test_a_stalled_worker_alarms_and_then_catches_up_from_the_file(
    start, path, before_push, monkeypatch
):
    monkeypatch.setattr(stream_buffer, "MAX_BYTES", 150_000)  # about 20 s
    monkeypatch.setattr(running_stream, "_STALLED_AFTER_S", 0.3)
    release = threading.Event()
    before_push.append(lambda time_s: time_s < 1 or release.wait(60))
    session = start()
    session._pipeline.worker.started = True  # as if its libraries were loaded
    for start_s in range(0, 75, 15):
        session.device.send(stretch(start_s, start_s + 15))
        until(session, lambda now, start_s=start_s: now.recording.recorded_s > start_s + 14)
    until(session, lambda now: AlarmKind.ANALYSIS_FAILURE in active(now))
    assert len(session.raw(0, 75)[1].values) < 25 * RATE_HZ
    release.set()
    assert not until(session, reached(70)).failures
    session.close()
    assert assert_reanalysis_repeats_the_live_trends(path) == 0


def test_a_full_disk_alarms_while_monitoring_goes_on_and_loses_nothing(start, path, disk_full):
    session = start()
    until(session, lambda now: now.recording.path)
    disk_full.set()
    session.device.send(stretch(0, 65))
    now = until(session, lambda now: reached(60)(now) and now.recording.problem)
    assert "the disk is full" in active(now)[AlarmKind.RECORDING_FAILURE].text
    disk_full.clear()
    until(session, lambda now: AlarmKind.RECORDING_FAILURE not in active(now))
    session.close()
    assert_recorded(path, stretch(0, 65))
    assert assert_reanalysis_repeats_the_live_trends(path) == 0
    with Recording(path) as recording:
        assert AlarmKind.RECORDING_FAILURE in [entry.kind for entry in recording.alarm_log()]


def test_a_disk_that_stays_full_leaves_a_marked_gap(start, path, disk_full, monkeypatch):
    monkeypatch.setattr(stream_buffer, "MAX_BYTES", 250_000)
    session = start()
    until(session, lambda now: now.recording.path)
    disk_full.set()
    for start_s in range(0, 120, 20):
        session.device.send(stretch(start_s, start_s + 20))
        until(session, lambda now, t=start_s: now.status.time_s > t + 17 and now.recording.problem)
    disk_full.clear()
    session.close()
    expected = stretch(0, 120)
    with Recording(path) as recording:
        ((first, gap),) = recording.gaps()
        assert len(recording.trends()) == 12
    assert gap.reason == "the recording could not be written" and gap.n_samples < 80 * RATE_HZ
    expected[first : first + gap.n_samples] = np.nan
    assert_recorded(path, expected)


def test_monitoring_starts_though_the_file_cannot_yet_be_made(start, path, monkeypatch):
    def no_room(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as full:
        full.setattr(database, "create", no_room)
        session = start()
        session.device.send(stretch(0, 13))
        now = until(session, lambda now: now.point and AlarmKind.RECORDING_FAILURE in active(now))
        assert now.recording.path is None and "the disk is full" in now.recording.problem
    session.close()
    assert_recorded(path, stretch(0, 13))


def test_a_disk_that_hangs_alarms(start, monkeypatch):
    monkeypatch.setattr(running_stream, "_STALLED_AFTER_S", 0.3)
    release, commit = threading.Event(), RecordingWriter.commit
    monkeypatch.setattr(RecordingWriter, "commit", lambda self: release.wait(60) and commit(self))
    session = start()
    session.device.send(stretch(0, 13))
    until(session, lambda now: now.point and AlarmKind.RECORDING_FAILURE in active(now))
    release.set()
    until(session, lambda now: now.recording.recorded_s == 13)


def test_a_fault_in_a_driver_is_shown_and_reading_goes_on(start, path):
    session = start()
    session.device.items.put(IndexError())
    assert "IndexError" in until(session, lambda now: now.failures).failures[0]
    session.device.send(stretch(0, 2))
    assert until(session, lambda now: now.time_s == 2).phase is Phase.RUNNING


def test_a_replayed_file_that_breaks_ends_with_its_message(start, monkeypatch):
    file = demo_patient(leads=XYZ)
    session = start(ReplayDevice(file, speed=50), path=None)

    def broken(*_):
        raise InputError("the file is truncated")

    monkeypatch.setattr(type(file), "read_uv", broken)
    assert until(session, lambda now: now.phase is Phase.FAILED).error == "the file is truncated"
