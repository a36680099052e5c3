"""Turns signals, and Windows' console events, into a request to stop in good order."""

import ctypes
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# Windows' numbers for a console that is closed, a logoff and a shutdown.
_CLOSE_EVENT, _LOGOFF_EVENT, _SHUTDOWN_EVENT = 2, 5, 6
_WINDOWS_WAITS_S = 5.0  # for the handler of such an event, before it ends the process


class StopRequest:
    """A request to stop. Unlike an Event it takes no lock, so a signal handler may make it."""

    def __init__(self) -> None:
        self.made = False
        self.by_keyboard = False  # a person pressed Ctrl+C, and nothing else asked before

    def make(self, signal_number: int = 0, _frame: object = None) -> None:
        self.by_keyboard |= signal_number == signal.SIGINT and not self.made
        self.made = True


@contextmanager
def stop_signals(*, with_console: bool = True) -> Iterator[StopRequest]:
    """Give the request that SIGINT, SIGTERM, SIGHUP, a logoff or a shutdown will make.

    Closing a Windows console makes it too, if the program is to end `with_console`. Otherwise only
    the processes in that console die, and the bed, which has none, goes on.
    """
    stop = StopRequest()
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        numbers.remove(signal.SIGHUP)  # under nohup it is ignored, and must stay so
    previous = {number: signal.signal(number, stop.make) for number in numbers}
    try:
        with _console_events(stop, with_console):
            yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def hear_console_event(
    event: int, stop: StopRequest, stopped: threading.Event, with_console: bool
) -> bool:
    """Handle one of Windows' events, and say whether it is ours.

    Windows ends the process as soon as this returns, so it waits until all has been closed.
    """
    if event not in (_CLOSE_EVENT, _LOGOFF_EVENT, _SHUTDOWN_EVENT):
        return False
    if with_console or event != _CLOSE_EVENT:
        stop.make()
        stopped.wait(_WINDOWS_WAITS_S)
    return True


@contextmanager
def _console_events(stop: StopRequest, with_console: bool) -> Iterator[None]:
    if sys.platform == "win32":
        stopped = threading.Event()
        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(
            lambda event: hear_console_event(event, stop, stopped, with_console)
        )
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
        try:
            yield
        finally:
            stopped.set()
            ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)
    else:
        yield


def ignore_suspension() -> None:
    """Keep Ctrl+Z in the terminal from stopping the monitoring."""
    if sys.platform != "win32":
        signal.signal(signal.SIGTSTP, signal.SIG_IGN)
