"""The window's one place for a patient: connects a source, builds its screens, and clears them."""

import gc
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer, Signal

from vcgcore.errors import VcgError
from vcgmon.theme import DARK

if TYPE_CHECKING:
    from vcgmon.bedside.alarm_sound import AlarmSound
    from vcgmon.bedside.header import Header
    from vcgmon.bedside.screen import BedsideScreen
    from vcgmon.monitor import Monitor
    from vcgmon.sources import Source

RETRY_MS = 3000


@cache
def _load() -> None:
    """Import what monitoring needs, which the start screen does without."""
    import vcgmon.bedside.header
    import vcgmon.bedside.screen  # noqa: F401

    # Modules live for ever. Scanning them would make each full collection stall the sweep.
    gc.freeze()


class Bed(QObject):
    """Every patient gets a new session and new widgets, so nothing can be inherited."""

    connecting = Signal(str)  # what is going on, in words
    failed = Signal(str)
    started = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.monitor: Monitor | None = None
        self.header: Header | None = None
        self.screen: BedsideScreen | None = None
        self._sound: AlarmSound | None = None
        self._persistent: Callable[[], Source] | None = None
        self._retry = QTimer(self, singleShot=True, interval=RETRY_MS)
        self._retry.timeout.connect(self._try_again)

    @property
    def is_live(self) -> bool:
        return self.monitor is not None and self.monitor.is_live

    def start(self, make_source: Callable[[], "Source"], *, persist: bool = False) -> None:
        """With `persist`, try until it connects or is stopped."""
        self.stop()
        self._persistent = make_source if persist else None
        if self._connect(make_source) and self.monitor is not None:
            self.connecting.emit(f"Connecting: {self.monitor.source.title}…")

    def stop(self, *, finished: bool = True) -> None:
        self._retry.stop()
        monitor, widgets = self.monitor, (self.header, self.screen)
        self.monitor = self.header = self.screen = None
        for widget in filter(None, widgets):
            widget.hide()
            widget.deleteLater()
        if monitor is not None:
            monitor.close(finished=finished)
            monitor.deleteLater()

    def _connect(self, make_source: Callable[[], "Source"]) -> bool:
        _load()
        from vcgmon.bedside.alarm_sound import AlarmSound
        from vcgmon.monitor import Monitor

        self._sound = self._sound or AlarmSound()
        try:
            self.monitor = Monitor(make_source(), self._sound, self)
        except (VcgError, OSError) as error:
            self._fail(str(error))
            return False
        self.monitor.ticked.connect(self._advance)
        return True

    def _try_again(self) -> None:
        if self._persistent is not None:
            self._connect(self._persistent)

    def _fail(self, cause: str) -> None:
        self.stop(finished=False)
        problem = f"Not monitoring: {cause.rstrip('.')}."
        if self._persistent is None:
            self.failed.emit(problem)
        else:
            self.connecting.emit(f"{problem} Trying again…")
            self._retry.start()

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
        elif monitor.snapshot.error:
            self._fail(monitor.snapshot.error)
