import pytest

from tests.bed.rig import HandFedDevice, until
from vcgcore.bed import worker
from vcgcore.bed.session import Session
from vcgcore.messages.snapshot import Phase


@pytest.fixture
def path(tmp_path):
    return tmp_path / "live.vcgrec"


@pytest.fixture
def start(path, monkeypatch):
    """Starts sessions, by default on a hand-fed device, and closes them after the test."""
    monkeypatch.setattr(worker, "_RESTART_DELAYS_S", (0.05,))
    sessions = []

    def start(device=None, **options):
        sessions.append(session := Session(device or HandFedDevice(), **{"path": path} | options))
        session.start()
        until(session, lambda now: now.phase is not Phase.CONNECTING)
        return session

    yield start
    for session in sessions:
        session.close()
        assert session.closed
