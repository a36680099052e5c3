import pytest

from tests.hospital.checking import Hospital
from vcgcore.hospital import sender


@pytest.fixture
def hospital():
    with Hospital() as hospital:
        yield hospital


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(sender, "PAUSES_S", (0.02,))
    monkeypatch.setattr(sender, "_POLL_S", 0.05)
