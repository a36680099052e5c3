import ctypes
import sys
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
import wakepy

from vcgmon.bedside import keep_awake
from vcgmon.bedside.keep_awake import KeepAwake


@pytest.fixture
def desktop(monkeypatch):
    """Stands in for the desktop's power manager."""
    state = SimpleNamespace(active=True, held=False)

    @contextmanager
    def presenting(**_):
        state.held = True
        yield state
        state.held = False

    monkeypatch.setattr(wakepy.keep, "presenting", presenting)
    return state


def test_the_screen_is_kept_awake_for_as_long_as_a_session_runs(user, desktop):
    assert not desktop.held
    user.click("Try the demo")
    user.wait_for_bedside()
    user.wait(lambda: desktop.held)
    user.click("Stop")
    user.wait(lambda: not desktop.held)


@pytest.mark.skipif(sys.platform != "linux", reason="X11")
def test_without_a_desktop_the_x_servers_idle_timer_is_reset(qtbot, desktop, monkeypatch):
    desktop.active = False
    monkeypatch.setattr(keep_awake, "X11_RESET_S", 0.01)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    resets = []

    class Counting(ctypes.CDLL):
        def XResetScreenSaver(self, display):
            resets.append(self["XResetScreenSaver"](display))

    monkeypatch.setattr(keep_awake.ctypes, "CDLL", Counting)
    awake = KeepAwake()
    qtbot.waitUntil(lambda: len(resets) > 2, timeout=60_000)
    awake.release()
    qtbot.waitUntil(lambda: "keep-awake" not in [t.name for t in threading.enumerate()])
    assert not awake.refused


def test_it_says_so_when_nothing_can_be_asked(qtbot, desktop, monkeypatch):
    desktop.active = False
    monkeypatch.delenv("DISPLAY", raising=False)
    awake = KeepAwake()
    qtbot.waitUntil(lambda: awake.refused, timeout=60_000)
