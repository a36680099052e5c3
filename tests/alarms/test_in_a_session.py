"""The alarms of a real session, with the real engine and recording."""

from contextlib import closing

import pytest

from tests.bed.rig import RATE_HZ, HandFedDevice, active, reached, stretch, until
from vcgcore.alarms.types import AlarmAction, AlarmKind, Priority
from vcgcore.bed import running_stream
from vcgcore.bed.session import Session
from vcgcore.engine import Engine
from vcgcore.errors import VcgError
from vcgcore.leads.names import XYZ
from vcgcore.recording import Recording
from vcgcore.results import Output
from vcgcore.simulation import Arrest, Scenario, demo_patient
from vcgcore.stream import DeviceKind, LinkStatus

VF = AlarmKind.VENTRICULAR_FIBRILLATION


def waiting_device():
    """A replay, whose values do not go stale while the test looks at them."""
    device = HandFedDevice()
    device.kind = DeviceKind.REPLAY
    return device


def test_a_wrong_sample_rate_blanks_every_number_and_alarms():
    device = waiting_device()
    with closing(Session(device)) as session:
        session.start()
        device.send(stretch(0, 25))
        until(session, lambda now: {"heart_rate_bpm", "qt_ms"} <= now.numerics.values.keys())
        device.status = LinkStatus(true_rate_hz=2.0 * RATE_HZ)
        now = until(session, lambda now: AlarmKind.WRONG_SAMPLE_RATE in active(now))
        assert (now.numerics.values, now.numerics.rate_reason) == ({}, "wrong sample rate")
        assert (now.status.heart_rate_bpm, now.status.rhythm) == (None, "")
        assert "500 samples a second, not 250" in now.alarms.alarms[0].text
        device.send(stretch(25, 45))
        point = until(session, reached(40)).point
        assert (point.values, point.caution) == ({}, "Wrong sample rate")


def test_an_engine_that_takes_samples_and_says_nothing_alarms(monkeypatch):
    for name in ("_STALLED_AFTER_S", "_STARTED_WITHIN_S"):
        monkeypatch.setattr(running_stream, name, 0.5)
    monkeypatch.setattr(Engine, "_step", lambda _: Output())
    device = waiting_device()
    with closing(Session(device)) as session:
        session.start()
        device.send(stretch(0, 25))
        until(session, lambda now: any("no results" in a.text for a in active(now).values()))


@pytest.mark.parametrize("finished", [True, False])
def test_stopping_in_fibrillation_is_not_alarm_over(finished, tmp_path):
    device, path = waiting_device(), tmp_path / "bed.vcgrec"
    scenario = Scenario(arrests=(Arrest(15, 15, 60, 60),))
    session = Session(device, path=path)
    session.start()
    device.send(demo_patient(scenario, rate_hz=RATE_HZ, leads=XYZ).read_uv(0, 30 * RATE_HZ))
    until(session, lambda now: VF in active(now))
    session.close(finished)
    with Recording(path) as recording:
        endings = [e.text for e in recording.alarm_log() if e.action is AlarmAction.ENDED]
    assert endings == ["Monitoring ended during the alarm: VF."]
    if finished:
        return
    absent = HandFedDevice(VcgError("no such port"))
    with closing(Session(absent, path=path, resume=True, persist=True)) as resumed:
        resumed.start()
        now = until(resumed, lambda now: AlarmKind.SIGNAL_LOSS in active(now))
        assert (now.alarms.alarms[0].kind, now.alarms.sounding) == (VF, Priority.HIGH)
