import threading
from pathlib import Path

import pytest

from tests.bed.rig import HandFedDevice, until
from vcgcore.bed import worker
from vcgcore.bed.session import Session
from vcgcore.messages.snapshot import Phase
from vcgcore.recording import database


@pytest.fixture
def disk_full(monkeypatch):
    """While it is set, SQLite refuses to let any file grow to which it `applies`."""
    full, execute_all = threading.Event(), database.execute_all
    full.applies = lambda file: True

    def limited(connection, statements):
        file = Path(connection.execute("PRAGMA database_list").fetchone()[2])
        no_room = full.is_set() and full.applies(file)
        connection.execute(f"PRAGMA max_page_count = {1 if no_room else 2**30}")
        execute_all(connection, statements)

    monkeypatch.setattr(database, "execute_all", limited)
    return full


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
