"""The window's one place for a patient: starts a bed, builds its screens, and clears them."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from vcgcore.alarms.types import Alarm
from vcgcore.bed.link import BedLink
from vcgcore.bed.plan import Handover, Plan
from vcgcore.errors import VcgError
from vcgcore.messages.snapshot import Phase
from vcgmon.toolkit import redraws
from vcgmon.toolkit.theme import DARK

if TYPE_CHECKING:
    from vcgmon.bedside.header import Header
    from vcgmon.bedside.monitor import Monitor
    from vcgmon.bedside.screen import BedsideScreen
    from vcgmon.bedside.waiting_alarm import WaitingAlarm

POLL_MS = 20
_BUILT_MS = 1000  # by then a new patient's screens are complete
_BUILT_WITHIN_S = 30.0
_KEEPS_FAILING = "the monitor's process fails again and again"

MakePlan = Callable[[], Plan | Handover]


def _load() -> None:
    """Import what monitoring needs, which the start screen does without."""
    import vcgmon.bedside.header
    import vcgmon.bedside.screen
    import vcgmon.views.trends.chart  # noqa: F401


class PatientSlot(QObject):
    """Every patient gets a new bed and new widgets, so nothing can be inherited."""

    connecting = Signal(str)  # what is going on, in words
    failed = Signal(str, object)  # why, and how to try again if that could help
    launched = Signal()  # the bed is starting, and there is time for slow work
    alarm_raised = Signal(QWidget)  # while connecting; the widget must be kept in sight
    started = Signal()
    released = Signal()  # the last bed has let go of its port and its recording
    problem = Signal(str)  # a command that failed, or what a closed recording lacks
    bed_failure = Signal(str)  # an unexpected error in the bed, which goes on
    quit_requested = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.link: BedLink | None = None
        self.monitor: Monitor | None = None
        self.header: Header | None = None
        self.screen: BedsideScreen | None = None
        self.waiting_alarm: WaitingAlarm | None = None
        self._make_plan: MakePlan | None = None
        self._said = ""
        self._failures: tuple[str, ...] = ()
        self._closing: list[BedLink] = []
        self._poll = QTimer(self, interval=POLL_MS)
        self._poll.timeout.connect(self._connect)
        self._watch = QTimer(self, interval=POLL_MS)
        self._watch.timeout.connect(self._forget_closed)
        # Modules and screens outlast the stay. Scanning them would make each full collection
        # stall the sweep.
        self._built = QTimer(self, singleShot=True, interval=_BUILT_MS)
        self._built.timeout.connect(gc.freeze)

    @property
    def is_live(self) -> bool:
        return self.monitor is not None and self.monitor.is_live

    @property
    def is_empty(self) -> bool:
        return self.link is None and not self._poll.isActive()

    def start(self, make_plan: MakePlan) -> None:
        self.stop()
        self._make_plan, self._said, self._failures = make_plan, "", ()
        self.connecting.emit("Connecting…")
        self._poll.start()
        redraws.start_pacing(self)  # so that the pages prepare as they would beside a sweep

    def stop(self, *, finished: bool = True) -> None:
        """Returns at once; the bed closes by itself."""
        self._end_waiting()
        self._clear_screens()
        link, self.link = self.link, None
        if link is not None:
            link.stop(finished=finished)
            self._closing.append(link)
            self._watch.start()

    def cancel(self) -> None:
        """The user gives up connecting."""
        if self.link is not None:
            self.link.cancel()
        self.stop(finished=False)

    def close(self) -> None:
        """Wait until every recording is complete. A live one stays resumable."""
        self.stop(finished=False)
        self._watch.stop()
        while self._closing:
            self._closing.pop().close()

    def _clear_screens(self) -> None:
        self._built.stop()
        gc.unfreeze()
        monitor, widgets = self.monitor, (self.header, self.screen)
        self.monitor = self.header = self.screen = None
        for widget in filter(None, widgets):
            widget.hide()
            widget.deleteLater()
        if monitor is not None:
            monitor.stop()
            monitor.deleteLater()

    def _forget_closed(self) -> None:
        problems = {link: link.parting_problem for link in self._closing if link.closed}
        self._closing = [link for link in self._closing if link not in problems]
        for problem in filter(None, problems.values()):
            self.problem.emit(problem)
        problems.clear()
        if not self._closing:
            self._watch.stop()
            # A patient's parts refer to one another, and would wait long for a full collection.
            gc.collect()
            self.released.emit()

    @contextmanager
    def _building(self, link: BedLink) -> Iterator[None]:
        """On a slow computer this takes longer than the bed waits for a frozen window."""
        link.vouch(_BUILT_WITHIN_S)
        yield
        link.vouch(_BUILT_WITHIN_S)  # for the first painting; the next frame ends it

    def _connect(self) -> None:
        if self.link is not None:
            redraws.serve()
            self._await_bed(self.link)
        elif not self._closing and self._make_plan is not None:  # else the port may be held
            try:
                self.link = link = BedLink(self._make_plan())
            except (VcgError, OSError) as error:
                self._fail(str(error))
                return
            self._say(f"Connecting: {link.plan.title}…")
            with self._building(link):
                _load()
                self.launched.emit()

    def _say(self, text: str) -> None:
        if text != self._said:
            self._said = text
            self.connecting.emit(text)

    def _await_bed(self, link: BedLink) -> None:
        snapshot = link.snapshot()
        if snapshot is not None and not snapshot.info:
            self._show_waiting_alarm(link, snapshot.alarms.alarms)
        if link.quit_requested:
            self.quit_requested.emit()
        elif link.given_up and link.has_patient:  # its alarm sounds until this is cancelled
            self._say(_not_monitoring(_KEEPS_FAILING))
        elif link.given_up:
            self._fail(_KEEPS_FAILING)
        elif snapshot is None:
            return
        elif snapshot.info:
            self._poll.stop()
            self._build(link)
            self._end_waiting()
        elif snapshot.phase is Phase.FAILED and not link.has_patient:
            self._fail(snapshot.error)
        elif snapshot.error:
            self._say(f"{_not_monitoring(snapshot.error)} Trying again…")

    def _show_waiting_alarm(self, link: BedLink, alarms: tuple[Alarm, ...]) -> None:
        from vcgmon.bedside.waiting_alarm import WaitingAlarm

        if alarms and self.waiting_alarm is None:
            self.waiting_alarm = WaitingAlarm(DARK, link)
            self.alarm_raised.emit(self.waiting_alarm)
        if self.waiting_alarm is not None:
            self.waiting_alarm.show_alarms(alarms)
        for refusal in link.take_refusals():
            self.problem.emit(refusal)

    def _fail(self, cause: str) -> None:
        retry = self.link is not None and self.link.plan.profile is not None
        again = partial(self.start, self._make_plan) if retry and self._make_plan else None
        self.stop(finished=False)
        self.failed.emit(_not_monitoring(cause), again)

    def _build(self, link: BedLink) -> None:
        from vcgmon.bedside.header import Header
        from vcgmon.bedside.monitor import Monitor
        from vcgmon.bedside.screen import BedsideScreen

        self.monitor = monitor = Monitor(link, self, link.plan.scenario)
        with self._building(link):
            self.header, self.screen = Header(DARK, monitor), BedsideScreen(DARK, monitor)
            monitor.ticked.connect(self._advance)
            self.started.emit()
        self._built.start()

    def _advance(self) -> None:
        link, monitor = self.link, self.monitor
        if link is None or monitor is None or self.header is None or self.screen is None:
            return
        self.header.advance()  # first: a fault further down must not hide an alarm
        self.screen.restart = link.try_again if link.given_up else None
        self.screen.advance()
        link.showing = True
        if (failures := monitor.snapshot.failures) and failures != self._failures:
            self._failures = failures
            self.bed_failure.emit(failures[-1])
        if link.quit_requested:
            self.quit_requested.emit()

    def _end_waiting(self) -> None:
        self._poll.stop()
        if self.waiting_alarm is not None:
            self.waiting_alarm.hide()
            self.waiting_alarm.deleteLater()
            self.waiting_alarm = None
        redraws.stop_pacing(self)


def _not_monitoring(cause: str) -> str:
    return f"Not monitoring: {cause.rstrip('.')}."
