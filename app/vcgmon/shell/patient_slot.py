"""The window's one place for a patient: connects a source, builds its screens, and clears them."""

import gc
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer, Signal

from vcgcore.errors import VcgError
from vcgmon.toolkit.theme import DARK

if TYPE_CHECKING:
    from vcgcore.bed import Session
    from vcgcore.bed.sources import Source
    from vcgmon.bedside.alarm_sound import AlarmSound
    from vcgmon.bedside.header import Header
    from vcgmon.bedside.monitor import Monitor
    from vcgmon.bedside.screen import BedsideScreen

POLL_MS = 20
RETRY_MS = 3000
_BUILT_MS = 1000  # by then a new patient's screens are complete


def _load() -> None:
    """Import what monitoring needs, which the start screen does without."""
    import vcgmon.bedside.header
    import vcgmon.bedside.screen  # noqa: F401


class Bed(QObject):
    """Every patient gets a new session and new widgets, so nothing can be inherited."""

    connecting = Signal(str)  # what is going on, in words
    failed = Signal(str, object)  # why, and how to try again if that could help
    started = Signal()
    released = Signal()  # the last session has let go of its port and its recording

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.monitor: Monitor | None = None
        self.header: Header | None = None
        self.screen: BedsideScreen | None = None
        self._sound: AlarmSound | None = None
        self._make_source: Callable[[], Source] | None = None
        self._persist = self._retrying = False
        self._closing: list[Session] = []
        self._later = QTimer(self, singleShot=True)
        self._later.timeout.connect(self._connect)
        self._watch = QTimer(self, interval=POLL_MS)
        self._watch.timeout.connect(self._forget_closed)
        # Modules and screens outlast the stay. Scanning them would make each full collection
        # stall the sweep.
        self._built = QTimer(self, singleShot=True, interval=_BUILT_MS)
        self._built.timeout.connect(gc.freeze)

    @property
    def is_live(self) -> bool:
        return self.monitor is not None and self.monitor.is_live

    def start(self, make_source: Callable[[], "Source"], *, persist: bool = False) -> None:
        """With `persist`, try until it connects or is stopped."""
        self.stop()
        self._make_source, self._persist, self._retrying = make_source, persist, False
        self.connecting.emit("Connecting…")
        self._later.start(POLL_MS)

    def stop(self, *, finished: bool = True) -> None:
        """Returns at once; the session closes on its own thread."""
        self._later.stop()
        self._built.stop()
        gc.unfreeze()
        monitor, widgets = self.monitor, (self.header, self.screen)
        self.monitor = self.header = self.screen = None
        for widget in filter(None, widgets):
            widget.hide()
            widget.deleteLater()
        if monitor is not None:
            monitor.stop(finished=finished)
            monitor.deleteLater()
            self._closing.append(monitor.session)
            self._watch.start()

    def close(self) -> None:
        """Wait until every recording is complete. A live one stays resumable."""
        self.stop(finished=False)
        self._watch.stop()
        while self._closing:
            self._closing.pop().close()

    def _forget_closed(self) -> None:
        self._closing = [session for session in self._closing if not session.closed]
        if not self._closing:
            self._watch.stop()
            # A patient's parts refer to one another, and would wait long for a full collection.
            gc.collect()
            self.released.emit()

    def _connect(self) -> None:
        if self._closing:  # it may still hold the port
            self._later.start(POLL_MS)
            return
        _load()
        from vcgmon.bedside.alarm_sound import AlarmSound
        from vcgmon.bedside.monitor import Monitor

        assert self._make_source is not None
        self._sound = self._sound or AlarmSound()
        try:
            self.monitor = Monitor(self._make_source(), self._sound, self)
        except (VcgError, OSError) as error:
            self._fail(str(error))
            return
        self.monitor.ticked.connect(self._advance)
        if not self._retrying:  # else the cause of the last failure stays in sight
            self.connecting.emit(f"Connecting: {self.monitor.source.title}…")

    def _fail(self, cause: str) -> None:
        make_source = self._make_source
        assert make_source is not None
        retry = self.monitor is not None and self.monitor.source.profile is not None
        self.stop(finished=False)
        problem = f"Not monitoring: {cause.rstrip('.')}."
        if self._persist:
            self._retrying = True
            self.connecting.emit(f"{problem} Trying again…")
            self._later.start(RETRY_MS)
        else:
            self.failed.emit(problem, partial(self.start, make_source) if retry else None)

    def _advance(self) -> None:
        if self.header is not None and self.screen is not None:
            self.header.advance()  # first: a fault further down must not hide an alarm
            self.screen.advance()
        elif self.monitor is not None:
            self._await_samples(self.monitor)

    def _await_samples(self, monitor: "Monitor") -> None:
        from vcgmon.bedside.header import Header
        from vcgmon.bedside.screen import BedsideScreen

        if monitor.snapshot.info and (first := monitor.session.sweep()) is not None:
            self.header, self.screen = Header(DARK, monitor), BedsideScreen(DARK, monitor, first)
            self.started.emit()
            self._built.start()
        elif monitor.snapshot.error:
            self._fail(monitor.snapshot.error)
