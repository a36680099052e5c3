"""Unexpected errors of any thread: written to a rotating log, and announced to the window.

An exception's message can hold a patient's name, a note or a file name. So the log keeps only the
type of the error and where in the code it arose. PYTHONDEVMODE=1 prints the whole error as well.
"""

import errno
import logging
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from logging.handlers import RotatingFileHandler
from pathlib import Path
from types import TracebackType

from vcgcore.folders import log_folder

WINDOW_LOG, BED_LOG = "errors.log", "bed-errors.log"
MAX_BYTES = 500_000
OLD_LOGS_KEPT = 3
REPEAT_AFTER_S = 60.0


def describe(error: BaseException) -> str:
    """The error and its causes as a traceback without messages, values or home folders."""
    lines = []
    seen = set()
    link: BaseException | None = error
    while link is not None and id(link) not in seen:
        seen.add(id(link))
        code = errno.errorcode.get(link.errno or 0, "") if isinstance(link, OSError) else ""
        lines.append(f"{'caused by ' if link is not error else ''}{type(link).__name__} {code}")
        for frame, line in traceback.walk_tb(link.__traceback__):
            module = frame.f_globals.get("__name__", "?")
            lines.append(f"  {module}:{line} in {frame.f_code.co_qualname}")
        link = link.__cause__ or link.__context__
    return "\n".join(line.rstrip() for line in lines)


class _Forwarder(logging.Handler):
    """For errors that a thread catches, logs and survives."""

    def __init__(self, report: Callable[[BaseException], None]) -> None:
        super().__init__(logging.ERROR)
        self._report = report

    def emit(self, record: logging.LogRecord) -> None:
        if record.exc_info and record.exc_info[1] is not None:
            self._report(record.exc_info[1])


class ErrorLog:
    """Takes over the exception hooks and the logged exceptions until `close`.

    `announce` gets one sentence for the user, on any thread.
    """

    def __init__(self, name: str, announce: Callable[[str], None] = lambda _: None) -> None:
        self.path: Path = log_folder() / name
        self._announce = announce
        self._handler = RotatingFileHandler(
            self.path, maxBytes=MAX_BYTES, backupCount=OLD_LOGS_KEPT, encoding="utf-8", delay=True
        )
        self._handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
        self._logged_at: dict[str, float] = {}
        self._hooks = sys.excepthook, threading.excepthook
        sys.excepthook = self._on_exception
        threading.excepthook = self._on_thread_exception
        self._forwarder = _Forwarder(self.report)
        logging.getLogger().addHandler(self._forwarder)

    def close(self) -> None:
        logging.getLogger().removeHandler(self._forwarder)
        sys.excepthook, threading.excepthook = self._hooks
        self._handler.close()

    def report(self, error: BaseException) -> None:
        text = describe(error)
        record = logging.makeLogRecord({"msg": f"version {version('vcg-monitor')}: {text}"})
        # A fault in drawing recurs at every frame, and would push its own cause out of the log.
        if abs(record.created - self._logged_at.get(text, 0.0)) < REPEAT_AFTER_S:
            return
        self._logged_at[text] = record.created
        with suppress(OSError):  # a full disk must not hide the error from the screen
            self._handler.handle(record)
            if sys.flags.dev_mode:
                traceback.print_exception(error)
        self._announce(
            f"Unexpected error ({type(error).__name__}): the display may be wrong. "
            f"Details are in {self.path}"
        )

    def _on_exception(
        self, _kind: type[BaseException], error: BaseException, _traceback: TracebackType | None
    ) -> None:
        self.report(error)

    def _on_thread_exception(self, arguments: threading.ExceptHookArgs) -> None:
        if arguments.exc_value is not None and arguments.exc_type is not SystemExit:
            self.report(arguments.exc_value)
