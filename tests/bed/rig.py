"""A live device that sends what the test tells it to, and ways to wait for a session."""

import queue
import time
from functools import cache

import numpy as np
import pytest

from vcgcore.leads.names import XYZ
from vcgcore.recording import Recording
from vcgcore.recording.rerun import analyse_recording
from vcgcore.simulation import Ischaemia, Scenario, demo_patient
from vcgcore.stream import Block, DeviceKind, LinkStatus, StreamInfo

RATE_HZ = 250
PATIENCE_S = 90


@cache
def patient_uv():
    """Five minutes in whole microvolts, with ischaemia from 40 to 200 s."""
    scenario = Scenario(duration_s=300, episodes=(Ischaemia(40, 200, "anterior"),))
    file = demo_patient(scenario, rate_hz=RATE_HZ, leads=XYZ)
    return np.rint(file.read_uv(0, file.n_samples))


def stretch(start_s, end_s):
    return patient_uv()[round(start_s * RATE_HZ) : round(end_s * RATE_HZ)].copy()


class HandFedDevice:
    kind = DeviceKind.LIVE
    status = LinkStatus()

    def __init__(self, info=None):
        self.info = info or StreamInfo(RATE_HZ, XYZ, source="a test")
        self.items = queue.SimpleQueue()
        self.closed = False

    def send(self, samples_uv):
        seconds = range(0, len(samples_uv), RATE_HZ)
        self.items.put([Block(samples_uv[start : start + RATE_HZ]) for start in seconds])

    def open(self):
        if isinstance(self.info, Exception):
            raise self.info
        return self.info

    def read(self):
        try:
            items = self.items.get(timeout=0.02)
        except queue.Empty:
            return []
        if isinstance(items, Exception):
            raise items
        return items

    def close(self):
        self.closed = True


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return result


def until(session, condition, meanwhile=lambda: None):
    """The first snapshot that meets a condition."""

    def look():
        meanwhile()
        snapshot = session.snapshot()
        return snapshot if condition(snapshot) else None

    return wait_for(look)


def recorded_trends(session, count):
    """Once the recording has so many intervals."""
    with Recording(wait_for(lambda: session.recording_path)) as recording:
        wait_for(lambda: len(recording.trends()) >= count)
        return recording.trends()


def reached(end_s):
    return lambda now: now.point and now.point.end_s >= end_s


def active(snapshot):
    return {alarm.kind: alarm for alarm in snapshot.alarms.alarms if alarm.active}


def assert_reanalysis_repeats_the_live_trends(path):
    with Recording(path) as recording:
        live = list(recording.points())
        again = {p.start_s: p for output in analyse_recording(recording) for p in output.points}
    assert any(point.beat for point in live)
    for point in live:
        other = again[point.start_s]
        assert (other.end_s, other.gap_reason) == (point.end_s, point.gap_reason)
        assert dict(other.values) == pytest.approx(point.values, rel=1e-5, abs=1e-6)  # float32
    return len(again) - len(live)


def assert_recorded(path, samples_uv):
    with Recording(path) as recording:
        np.testing.assert_array_equal(recording.read_uv(0, 10**9), samples_uv)
