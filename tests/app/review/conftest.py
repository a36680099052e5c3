import pytest

from tests.app.review.driving import Desk
from tests.review.signals import write_recording
from vcgmon.shell.main_window import MainWindow


@pytest.fixture
def window(qtbot):
    window = MainWindow()
    window.resize(1366, 740)
    with qtbot.waitExposed(window):
        window.show()
    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow, timeout=30_000)
    yield window
    errors = window.errors.texts
    window.shut_down()
    window.hide()
    window.deleteLater()
    assert not errors


@pytest.fixture
def desk(qtbot, window, tmp_path, monkeypatch):
    """A recording, open in the real window. Only the whole-path test pays for OpenGL."""
    monkeypatch.setenv("VCGMON_NO_OPENGL", "1")
    window.review(write_recording(tmp_path / "bed4.vcgrec"))
    return Desk(qtbot, window)
