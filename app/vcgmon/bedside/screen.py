"""The bedside screen below its header: sweep, numerics, loops, trends and commands."""

import math
from collections.abc import Callable

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QSplitter, QVBoxLayout, QWidget

from vcgcore.messages.commands import AskMoment
from vcgcore.messages.snapshot import Phase, Snapshot
from vcgcore.review.findings import ARRHYTHMIAS
from vcgcore.stream import DeviceKind
from vcgmon.bedside import commands
from vcgmon.bedside.link_states import LinkStates
from vcgmon.bedside.log_view import LogView
from vcgmon.bedside.moment_panel import MomentPanel
from vcgmon.bedside.monitor import Monitor
from vcgmon.bedside.notices import notices
from vcgmon.bedside.readings import Readings
from vcgmon.bedside.replay_controls import ReplayControls
from vcgmon.bedside.sweep_panel import SweepPanel
from vcgmon.bedside.wording import moment_text
from vcgmon.toolkit.notice_bar import Notice, NoticeBar
from vcgmon.toolkit.shortcuts import Key, bind, command_button
from vcgmon.toolkit.theme import Theme
from vcgmon.views import TrendPanels
from vcgmon.views.trends.content import thresholds_for
from vcgmon.views.trends.layouts import first_layout

TEXT_EVERY_S = 0.25
ASK_AGAIN_S = 1.0
TRENDS_EVERY_S = 0.5  # a fast replay makes trend points faster than anyone can look at them


class BedsideScreen(QWidget):
    review_requested = Signal()
    setup_requested = Signal()
    stop_requested = Signal()
    about_requested = Signal()
    back_requested = Signal()

    def __init__(self, theme: Theme, monitor: Monitor, *, remote: bool = False) -> None:
        """A `remote` screen changes nothing at the bed."""
        super().__init__()
        self.restart: Callable[[], None] | None = None  # on offer while the bed is given up
        self._remote = remote
        self._was_lost = False
        self._theme = theme
        self._monitor = monitor
        self._pictured: Snapshot | None = None
        self._text_due_s = self._trends_due_s = self._past_asked_s = 0.0
        self.past_s: float | None = None  # the moment shown, unless it is the present
        self.sweep_panel = SweepPanel(theme, monitor.view, monitor.snapshot)
        self.readings = Readings(theme, monitor.snapshot.system)
        self.moment = MomentPanel(theme, monitor.snapshot.system)
        self.notices = NoticeBar(theme)
        self.trends = TrendPanels(theme)
        self.log = LogView(monitor.snapshot)
        self.replay = ReplayControls(monitor) if monitor.snapshot.speed and not remote else None
        self.links = LinkStates(theme)
        self.buttons: dict[Key, QPushButton] = {}
        self._lay_out(self._command_row())
        self.log.hide()

        self.trends.time_clicked.connect(self.show_moment)
        self.log.time_clicked.connect(self.show_moment)
        self.moment.live_requested.connect(self.show_live)
        bind(Key.LIVE, self, self.show_live)
        bind(Key.LEADS, self, self.sweep_panel.next_leads)
        bind(Key.EARLIER, self, lambda: self._step(-1))
        bind(Key.LATER, self, lambda: self._step(1))
        info = monitor.snapshot.info
        self.trends.set_start_time(info.start_time if info else None)
        if scenario := monitor.scenario:
            self.trends.follow(scenario.duration_s)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)

    def advance(self) -> None:
        """Draw one frame: first what matters most, in case the rest should fail."""
        monitor = self._monitor
        is_lost = monitor.snapshot.phase is Phase.LOST
        if self.isVisible() and (monitor.now_s >= self._text_due_s or is_lost != self._was_lost):
            self._was_lost = is_lost
            self._text_due_s = monitor.now_s + TEXT_EVERY_S
            self._show_text(monitor.snapshot)
        self.sweep_panel.advance(monitor.snapshot, monitor.elapsed_s)
        if not self.isVisible():
            return
        self._show_past()
        self._show_newest()  # a frame after the trends: together they would stall the sweep
        if monitor.now_s >= self._trends_due_s:
            self._show_trends(monitor.snapshot)

    def show_moment(self, time_s: float) -> None:
        """Loops and details go to the past. The sweep, numerics and alarms stay live."""
        snapshot = self._monitor.snapshot
        in_arrhythmia = any(
            event.kind in ARRHYTHMIAS and event.start_s <= time_s <= (event.end_s or math.inf)
            for event in snapshot.events
        )
        if not (in_arrhythmia or len(snapshot.trends)):
            return
        if not in_arrhythmia:  # which may be newer than the last average
            time_s = float(np.clip(time_s, snapshot.trends.start_s[0], snapshot.trends.end_s[-1]))
        self.past_s = time_s
        self.trends.set_cursor(time_s)
        self._monitor.view.send(AskMoment(time_s))
        self._past_asked_s = self._monitor.now_s
        if in_arrhythmia:
            self.moment.ecg_button.setChecked(True)

    def show_live(self) -> None:
        if self.past_s is None:
            return
        self.past_s = None
        self.trends.set_cursor(None)
        if not self.trends.chart.following:
            start_s, end_s = self.trends.range_s
            self.trends.follow(end_s - start_s)
        self._show_newest()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.notices.most = 1 + (self.height() > 560) + (self.height() > 900)

    def _step(self, intervals: int) -> None:
        table = self._monitor.snapshot.trends
        index = len(table) - 1
        if self.past_s is not None:
            index = min(index, int(np.searchsorted(table.end_s, self.past_s)))
        index += intervals
        if index >= len(table):
            self.show_live()
        elif index >= 0:
            self.show_moment((table.start_s[index] + table.end_s[index]) / 2)

    def _show_past(self) -> None:
        """Once the bed has answered, so that the picture and its time always belong together."""
        monitor, view, time_s = self._monitor, self._monitor.view, self.past_s
        if time_s is None:
            return
        if view.moment and view.moment[0] == time_s:
            self.moment.show_past(view.moment[1], moment_text(monitor.snapshot, time_s))
        elif monitor.now_s - self._past_asked_s > ASK_AGAIN_S:
            self._past_asked_s = monitor.now_s
            self.moment.show_past(None, moment_text(monitor.snapshot, time_s))
            view.send(AskMoment(time_s))
        if self.moment.ecg_button.isChecked():
            self.moment.ecg.show_moment(view, monitor.snapshot, time_s)

    def _show_text(self, snapshot: Snapshot) -> None:
        self.readings.show_snapshot(snapshot)
        self.log.show_snapshot(snapshot)
        found = [*notices(self._monitor, self._theme, self.show_moment, remote=self._remote)]
        if self.restart:
            text = "The monitor is no longer restarted. The recording so far is kept."
            found.insert(0, Notice(text, self._theme.alarm_high, {"Try again": self.restart}))
        self.notices.show_notices(found)
        self.links.show_outlets(snapshot.outlets)
        if self._remote:
            return
        self.buttons[Key.REFERENCE].setEnabled(snapshot.phase is Phase.RUNNING)
        for key in (Key.MARK, Key.PATIENT, Key.SETTINGS):
            self.buttons[key].setEnabled(snapshot.phase is not Phase.LOST)
        if self.replay is not None:
            self.replay.show_state(snapshot.phase, snapshot.paused)

    def _show_trends(self, snapshot: Snapshot) -> None:
        """Only what has changed."""
        last, self._pictured = self._pictured, snapshot
        if last is None or snapshot.settings != last.settings:
            settings, system = snapshot.settings, snapshot.system
            self.trends.set_thresholds(thresholds_for(settings, system))
            self.trends.set_lead_system(system)
            elevated = settings.admitted_with_st_elevation
            if last is None or elevated != last.settings.admitted_with_st_elevation:
                self.trends.set_layout(first_layout(system, elevated))
        if last is None or snapshot.events is not last.events:
            self.trends.set_events(snapshot.events)
        if last is None or snapshot.notes is not last.notes:
            self.trends.set_notes((note.time_s, note.text) for note in snapshot.notes)
        if last is None or snapshot.trends is not last.trends:
            self._trends_due_s = self._monitor.now_s + TRENDS_EVERY_S
            self.trends.set_table(snapshot.trends)

    def _show_newest(self) -> None:
        """Once the numerics have blanked, the newest average is no longer called current."""
        if (snapshot := self._pictured) is None or self.past_s is not None:
            return
        point, name = snapshot.point, "Current"
        if point is not None and snapshot.numerics.reason:
            name = f"Last, {moment_text(snapshot, point.end_s)}"
        self.moment.show_newest(point, name)

    def _set_reference(self) -> None:
        commands.set_reference(self, self._monitor)

    def _toggle_log(self) -> None:
        self.log.setVisible(self.buttons[Key.LOG].isChecked())
        self._text_due_s = 0.0

    def _command_row(self) -> QHBoxLayout:
        monitor = self._monitor
        live = monitor.snapshot.kind is DeviceKind.LIVE
        row = QHBoxLayout()
        row.setSpacing(4)

        def add(text: str, key: Key, action: Callable[[], object], *, ours: bool = True) -> None:
            self.buttons[key] = button = command_button(text, key, action)
            row.addWidget(button)
            if ours:  # the other keys are the main window's, and work on every page
                bind(key, button, button.click)

        if self._remote:
            add("Back to the ward", Key.MONITOR, self.back_requested.emit)
        else:
            add("Set reference", Key.REFERENCE, self._set_reference)
            add("Mark event", Key.MARK, lambda: commands.mark_event(self, monitor, self.past_s))
        add("Trends", Key.TRENDS, self.trends.choose_trends)
        add("Log", Key.LOG, self._toggle_log)
        self.buttons[Key.LOG].setCheckable(True)
        row.addWidget(self.links, 1)
        if self._remote:
            return row
        if self.replay is not None:
            row.addWidget(self.replay)
            row.addSpacing(24)
        add("Patient", Key.PATIENT, lambda: commands.edit_patient(self, monitor))
        add("Settings", Key.SETTINGS, lambda: commands.edit_settings(self, monitor))
        add("Review", Key.REVIEW, self.review_requested.emit, ours=False)
        add("Setup", Key.SETUP, self.setup_requested.emit, ours=False)
        add("Discharge" if live else "Stop", Key.STOP, self.stop_requested.emit)
        add("?", Key.ABOUT, self.about_requested.emit, ours=False)
        return row

    def _lay_out(self, command_row: QHBoxLayout) -> None:
        top = _splitter(Qt.Orientation.Horizontal, {self.sweep_panel: 58, self.readings: 42})
        history = QWidget()
        column = QVBoxLayout(history)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(3)
        column.addWidget(self.notices)
        column.addWidget(_splitter(Qt.Orientation.Vertical, {self.trends: 68, self.log: 32}), 1)
        middle = _splitter(Qt.Orientation.Horizontal, {self.moment: 38, history: 62})
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 4, 6, 4)
        layout.setSpacing(4)
        layout.addWidget(_splitter(Qt.Orientation.Vertical, {top: 27, middle: 73}), 1)
        layout.addLayout(command_row)


def _splitter(orientation: Qt.Orientation, shares: dict[QWidget, int]) -> QSplitter:
    splitter = QSplitter(orientation, childrenCollapsible=False)
    for widget in shares:
        splitter.addWidget(widget)
    splitter.setSizes([100 * share for share in shares.values()])
    return splitter
