"""Long work in a thread, with progress and cancel, so that the screen and the alarms go on."""

import logging
import threading
from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer, Signal

from vcgcore.errors import VcgError

Progress = Callable[[float], None]  # is given the share that is done

_POLL_MS = 40
_log = logging.getLogger(__name__)


class _Cancelled(Exception):
    pass


class Task(QObject):
    """One piece of work at a time. When it ends, exactly one of the three outcomes is emitted."""

    succeeded = Signal(object)
    failed = Signal(str)
    cancelled = Signal()
    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.title = ""
        self.share_done = 0.0
        self._thread: threading.Thread | None = None
        self._stop = threading.Event()
        self._announce: Callable[[], None] = self.cancelled.emit
        self._poll = QTimer(self, interval=_POLL_MS)
        self._poll.timeout.connect(self._check)

    @property
    def running(self) -> bool:
        return self._thread is not None

    def start(self, title: str, work: Callable[[Progress], object]) -> None:
        assert not self.running
        self.title, self.share_done = title, 0.0
        self._stop.clear()
        self._thread = threading.Thread(target=self._run, args=(work,), name="task")
        self._thread.start()
        self._poll.start()
        self.changed.emit()

    def cancel(self) -> None:
        self._stop.set()

    def abandon(self) -> None:
        """Cancel and wait, with no outcome: the work's files are about to be closed."""
        self.cancel()
        self._end()

    def _end(self) -> None:
        self._poll.stop()
        if self._thread:
            self._thread.join()
            self._thread = None
            self.changed.emit()

    def _progress(self, share_done: float) -> None:
        self.share_done = share_done
        if self._stop.is_set():
            raise _Cancelled

    def _run(self, work: Callable[[Progress], object]) -> None:
        try:
            result = work(self._progress)
            self._announce = lambda: self.succeeded.emit(result)
        except _Cancelled:
            self._announce = self.cancelled.emit
        except Exception as error:
            cause = str(error)
            if not isinstance(error, VcgError):
                _log.exception("a background task failed")
                cause = f"an unexpected error ({type(error).__name__})"
            self._announce = lambda: self.failed.emit(cause)

    def _check(self) -> None:
        if self._thread and self._thread.is_alive():
            self.changed.emit()
        else:
            self._end()
            self._announce()
