"""Keeps the screen on and the computer awake while a patient is monitored."""

import ctypes
import ctypes.util
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

X11_RESET_S = 20.0


@contextmanager
def _x11_display() -> Iterator[tuple[ctypes.CDLL, ctypes.c_void_p] | None]:
    """A connection of our own to the X server, since Qt's belongs to the GUI thread."""
    on_x11 = sys.platform == "linux" and "DISPLAY" in os.environ
    name = ctypes.util.find_library("X11") if on_x11 else None
    if name is None or "WAYLAND_DISPLAY" in os.environ:
        yield None
        return
    xlib = ctypes.CDLL(name)
    xlib.XOpenDisplay.restype = ctypes.c_void_p
    display = ctypes.c_void_p(xlib.XOpenDisplay(None))
    try:
        yield (xlib, display) if display else None
    finally:
        if display:
            xlib.XCloseDisplay(display)


class KeepAwake:
    """Holds off sleep from construction until `release`. Asking the desktop may block, so a
    thread does it."""

    def __init__(self) -> None:
        self.refused = False  # true once every way has been tried in vain
        self._released = threading.Event()
        self._thread = threading.Thread(target=self._hold, name="keep-awake", daemon=True)
        self._thread.start()

    def release(self) -> None:
        self._released.set()
        self._thread.join(timeout=0.05)

    def _hold(self) -> None:
        from wakepy import keep

        with keep.presenting(on_fail="pass") as mode:
            if mode.active:
                self._released.wait()
                return
        # A kiosk has an X server but no desktop to ask: keep resetting its idle timer.
        with _x11_display() as connection:
            if connection is None:
                self.refused = True
                return
            xlib, display = connection
            while True:
                xlib.XResetScreenSaver(display)
                xlib.XFlush(display)
                if self._released.wait(X11_RESET_S):
                    return
