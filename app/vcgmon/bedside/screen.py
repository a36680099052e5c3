"""The bedside screen below its header: sweep, numerics, loops, leads, trends and commands."""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from vcgcore.alarms.policy import POLICIES
from vcgcore.alarms.prominence import is_unanswered_arrest
from vcgcore.alarms.types import Alarm, AlarmKind, AlarmLogEntry
from vcgcore.messages.snapshot import Phase, Snapshot
from vcgcore.results import Event
from vcgcore.review.kinds import CLINICAL, RHYTHMS
from vcgmon.bedside import commands
from vcgmon.bedside.command_row import CommandRow
from vcgmon.bedside.history_panel import HistoryPanel
from vcgmon.bedside.live_strip import LiveStrip
from vcgmon.bedside.log_view import Entry
from vcgmon.bedside.moment_panel import MomentPanel
from vcgmon.bedside.monitor import Monitor
from vcgmon.bedside.notices import further_alarms, notices
from vcgmon.bedside.past.evidence import Evidence, EvidencePanel, Exhibit, of_alarm, of_event
from vcgmon.bedside.past.look_back import SUMMARY_RETURN_AFTER_S, LookBack
from vcgmon.bedside.preferences import load_preferences, remember
from vcgmon.bedside.readings import Readings
from vcgmon.bedside.sweep.panel import SweepPanel
from vcgmon.bedside.wording import moment_text
from vcgmon.paper.printing import print_ecg
from vcgmon.paper.summary_view import SummaryView
from vcgmon.toolkit.night import NightShade
from vcgmon.toolkit.notice_bar import Notice, NoticeBar
from vcgmon.toolkit.shortcuts import Key, bind, command_button
from vcgmon.toolkit.theme import Theme, with_role
from vcgmon.views.trends.content import LASTING_FINDINGS

TEXT_EVERY_S = 0.25
_SWEEP_PERCENT = 46  # of the height above the buttons: the traces get a third of the window's


class BedsideScreen(QWidget):
    """Under the live sweep it has one page at a time: the overview, evidence or the summary."""

    review_requested = Signal()
    setup_requested = Signal()
    stop_requested = Signal()
    about_requested = Signal()
    back_requested = Signal()

    def __init__(self, theme: Theme, monitor: Monitor, *, remote: bool = False) -> None:
        """A `remote` screen can mark an event, and changes nothing else at the bed."""
        super().__init__()
        self.restart: Callable[[], None] | None = None  # on offer while the bed is given up
        self._theme, self._monitor, self._remote = theme, monitor, remote
        self._was_lost = False
        # A new arrest ends any look at the past. Those known at the start are not new.
        self._arrests = {alarm.kind for alarm in monitor.snapshot.alarms.alarms}
        self._text_due_s = 0.0
        self.past = LookBack(monitor)
        self.sweep_panel = SweepPanel(theme, monitor)
        self.set_reference = None if remote else self._reference_button()
        self.readings = Readings(theme, monitor.snapshot.system, self.set_reference)
        self.moment = MomentPanel(theme, monitor.snapshot, self.show_live)
        self.history = HistoryPanel(theme, monitor)
        self.trends, self.log, self.notices = (
            self.history.trends,
            self.history.log,
            self.history.notices,
        )
        self.further_alarms = NoticeBar(theme)
        self.evidence = EvidencePanel(theme, monitor, self.show_live)
        self.live_strip = LiveStrip(theme, monitor)
        self.summary: SummaryView | None = None  # built when it is first needed
        self.commands = CommandRow(theme, monitor, self._actions())
        self.buttons, self.links = self.commands.buttons, self.commands.links
        self._lay_out()
        self._page: QWidget = self._overview
        self._shade = NightShade(self)
        self._connect()
        self.buttons[Key.RESEARCH].setChecked(load_preferences().research)
        self._show_layout()
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)

    @property
    def past_s(self) -> float | None:
        """The moment that is shown, unless it is the present."""
        return self.past.time_s

    def advance(self) -> None:
        """Draw one frame: first what matters most, in case the rest should fail."""
        monitor = self._monitor
        is_lost = monitor.snapshot.phase is Phase.LOST
        if self.isVisible() and (monitor.now_s >= self._text_due_s or is_lost != self._was_lost):
            self._was_lost = is_lost
            self._text_due_s = monitor.now_s + TEXT_EVERY_S
            self._show_text(monitor.snapshot)
        self.sweep_panel.advance()
        self.live_strip.advance()
        arrests = {a.kind for a in monitor.snapshot.alarms.alarms if is_unanswered_arrest(a)}
        if self.past.left_s <= 0 or arrests - self._arrests:
            self.show_live()
        self._arrests = arrests
        # The pictures wait a frame for new trends: together they would stall the sweep.
        if self.isVisible() and not self.history.advance():
            self._show_pictures()

    def show_moment(self, time_s: float) -> None:
        """Loops and leads go to the past. The sweep, numerics and alarms stay live."""
        snapshot = self._monitor.snapshot
        if event := _rhythm_finding_at(snapshot, time_s):
            self.show_event(event)
        elif len(trends := snapshot.trends):
            self._go_to(float(np.clip(time_s, trends.start_s[0], trends.end_s[-1] - 1e-3)))
            self._turn_to(self._overview)

    def show_evidence(self, alarm: Alarm) -> None:
        snapshot = self._monitor.snapshot
        self._present(of_alarm(alarm.kind, alarm.title, alarm.text, alarm.since_s, snapshot))

    def show_event(self, event: Event) -> None:
        self._present(of_event(event, self._monitor.snapshot))

    def show_live(self) -> None:
        self.past.go_to(None)
        self.history.follow_newest()
        self._turn_to(self._overview)

    def _present(self, evidence: Evidence) -> None:
        self._go_to(evidence.time_s)
        self.evidence.show_evidence(evidence)
        self._turn_to(self.evidence)

    def _go_to(self, time_s: float | None) -> None:
        self.past.go_to(time_s)
        self.trends.set_cursor(time_s)

    def _turn_to(self, page: QWidget) -> None:
        """The summary needs the height, so above it the sweep is one lead."""
        is_summary = page is self.summary
        if page is not self._page:
            had_focus = self._page.isAncestorOf(self.focusWidget() or self)
            self._page.hide()
            self._page = page
            self._top.setVisible(not is_summary)
            self.live_strip.setVisible(is_summary)
            page.show()
            if had_focus or self.hasFocus():
                (self.log if self.log.isVisible() else self).setFocus()
        self.buttons[Key.SUMMARY].setChecked(is_summary)
        self._text_due_s = 0.0
        self._show_pictures()

    def _show_pictures(self) -> None:
        point, time_s = self.past.shown()
        name = self.past.name(point, time_s)
        if self._page is self.evidence:
            self.evidence.advance(point, name, self.past.left_s)
        elif self._page is self._overview:
            self.moment.show_point(point, name, past=time_s is not None)
            if time_s is not None:
                when = moment_text(self._monitor.snapshot, time_s)
                self.moment.bar.show_text(f"NOT LIVE: {when}", self.past.left_s)

    def _show_text(self, snapshot: Snapshot) -> None:
        self.readings.show_snapshot(snapshot)
        self.further_alarms.show_notices(further_alarms(snapshot, self._theme, self.show_evidence))
        self.log.show_snapshot(snapshot)
        found = [*notices(self._monitor, self._theme, self, remote=self._remote)]
        if self.restart:
            text = "The monitor is no longer restarted. The recording so far is kept."
            found.insert(0, Notice(text, self._theme.alarm_high, {"Try again": self.restart}))
        self.notices.show_notices(found)
        self.commands.show_snapshot(snapshot)
        if self.set_reference is not None:
            self.set_reference.setEnabled(snapshot.phase is Phase.RUNNING)
        if self.summary is not None and self._page is self.summary:
            self.summary.show_snapshot(snapshot)
        is_live = self._page is self._overview and self.past_s is None
        if is_live and self.trends.chart.following:
            self.past.touch()
        else:
            self.past.notice_pointer()
        is_calm = all(alarm.acknowledged for alarm in snapshot.alarms.alarms)
        dimmed = is_live and is_calm and snapshot.volume.is_night(time.localtime().tm_hour)
        self._shade.set_dimmed(dimmed and not self._remote)
        self.moment.loops.view.set_dimmed(self._shade.isVisible())

    def _step(self, intervals: int) -> None:
        table = self._monitor.snapshot.trends
        index = len(table) - 1
        if self.past_s is not None:
            index = min(index, int(np.searchsorted(table.end_s, self.past_s)))
        index += intervals
        if index >= len(table):
            self.show_live()
        elif index >= 0:
            self._go_to((table.start_s[index] + table.end_s[index]) / 2)
            self._turn_to(self._overview)

    def _show_strip(self) -> None:
        if (time_s := self.past_s) is not None:
            self._present(
                Evidence(moment_text(self._monitor.snapshot, time_s), "", Exhibit.STRIP, time_s)
            )

    def _show_entry(self, entry: Entry) -> None:
        match entry.source:
            case Event() as event:
                self.show_event(event)
            case AlarmLogEntry(kind=AlarmKind() as kind):
                title, snapshot = POLICIES[kind].title, self._monitor.snapshot
                self._present(of_alarm(kind, title, entry.text, entry.time_s, snapshot))
            case _:
                self.show_moment(entry.time_s)

    def _show_from_summary(self, time_s: float) -> None:
        events = self._monitor.snapshot.events
        if event := next((e for e in events if e.start_s == time_s and e.kind in CLINICAL), None):
            self.show_event(event)
        else:
            self.show_moment(time_s)

    def _toggle_summary(self) -> None:
        if self._page is self.summary:
            self.show_live()
            return
        if self.summary is None:
            self.summary = SummaryView(self._theme, self._monitor.view)
            self.summary.time_clicked.connect(self._show_from_summary)
            self._column.insertWidget(self._column.indexOf(self.commands), self.summary, 1)
        self.past.go_to(None, SUMMARY_RETURN_AFTER_S)
        self._turn_to(self.summary)
        self.summary.setFocus()

    def _toggle_log(self) -> None:
        """From another page, the button leads to the log whether or not that was open."""
        if self._page is not self._overview:
            self.buttons[Key.LOG].setChecked(True)
            self.show_live()
        self.history.show_log(self.buttons[Key.LOG].isChecked())
        (self.log if self.log.isVisible() else self).setFocus()

    def _toggle_research(self) -> None:
        remember(research=self.buttons[Key.RESEARCH].isChecked())
        self._show_layout()
        self._turn_to(self._overview)

    def _show_layout(self) -> None:
        research = self.buttons[Key.RESEARCH].isChecked()
        self.history.set_research(research)
        self.sweep_panel.offer_aimed_leads(research)
        self.moment.set_research(research)
        percent = (66 if research else 57) if self._monitor.snapshot.system.has_xyz else 40
        self._overview.row.setStretch(0, percent)
        self._overview.row.setStretch(1, 100 - percent)

    def _reference_button(self) -> QWidget:
        action = partial(commands.set_reference, self, self._monitor)
        button = with_role(command_button("Set reference", Key.REFERENCE, action), "compact")
        bind(Key.REFERENCE, button, button.click)
        return button

    def _actions(self) -> dict[Key, Callable[[], object]]:
        monitor = self._monitor
        everywhere: dict[Key, Callable[[], object]] = {
            Key.PRINT: lambda: print_ecg(self, monitor.view, monitor.snapshot, self.past_s),
            Key.MARK: lambda: commands.mark_event(self, monitor, self.past_s),
            Key.SUMMARY: self._toggle_summary,
            Key.LOG: self._toggle_log,
            Key.RESEARCH: self._toggle_research,
        }
        if self._remote:
            return everywhere | {Key.MONITOR: self.back_requested.emit}
        return everywhere | {
            Key.STANDBY: partial(commands.stand_by, self, monitor),
            Key.PATIENT: partial(commands.edit_patient, self, monitor),
            Key.SETTINGS: partial(commands.edit_settings, self, monitor),
            Key.REVIEW: self.review_requested.emit,
            Key.SETUP: self.setup_requested.emit,
            Key.STOP: self.stop_requested.emit,
            Key.ABOUT: self.about_requested.emit,
        }

    def _connect(self) -> None:
        self.trends.time_clicked.connect(self.show_moment)
        self.log.entry_chosen.connect(self._show_entry)
        self.evidence.exhibit_changed.connect(self.past.touch)
        self.moment.loops.view.camera_changed.connect(self.past.touch)
        self.moment.ecg_button.clicked.connect(self._show_strip)
        self.live_strip.clicked.connect(self.show_live)
        bind(Key.LIVE, self, self.show_live)
        bind(Key.LEADS, self, self.sweep_panel.next_leads)
        bind(Key.TRENDS, self.trends.choose_button, self.trends.choose_trends)
        bind(Key.EARLIER, self, lambda: self._step(-1))
        bind(Key.LATER, self, lambda: self._step(1))

    def _lay_out(self) -> None:
        self._top = _Part({self.sweep_panel: 66, self.readings: 34})
        self._overview = _Part({self.moment: 1, self.history: 1})
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(6, 4, 6, 4)
        self._column.setSpacing(4)
        self._column.addWidget(self.further_alarms)
        self._column.addWidget(self.live_strip)
        self._column.addWidget(self._top, _SWEEP_PERCENT)
        for page in (self._overview, self.evidence):
            self._column.addWidget(page, 100 - _SWEEP_PERCENT)
        self._column.addWidget(self.commands)
        self.live_strip.hide()
        self.evidence.hide()


def _rhythm_finding_at(snapshot: Snapshot, time_s: float) -> Event | None:
    """The latest that holds a moment. One that can last for days counts only near its onset."""

    def holds(event: Event) -> bool:
        end_s = math.inf if event.end_s is None else event.end_s
        if event.kind in LASTING_FINDINGS:
            end_s = event.start_s + snapshot.settings.interval_s
        return event.kind in RHYTHMS and event.start_s <= time_s <= end_s

    return next(filter(holds, reversed(snapshot.events)), None)


class _Part(QWidget):
    """Widgets side by side, each with its share of the width."""

    def __init__(self, shares: dict[QWidget, int]) -> None:
        super().__init__()
        self.row = QHBoxLayout(self)
        self.row.setContentsMargins(0, 0, 0, 0)
        self.row.setSpacing(4)
        for widget, share in shares.items():
            self.row.addWidget(widget, share)

    def hasHeightForWidth(self) -> bool:
        """Else one wrapped notice would make this part claim all that it likes, from the sweep."""
        return False
