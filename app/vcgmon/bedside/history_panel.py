"""The patient's course: the notices, the trends and the log."""

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from vcgcore.messages.snapshot import Snapshot
from vcgmon.bedside.log_view import LogView
from vcgmon.bedside.monitor import Monitor
from vcgmon.toolkit.notice_bar import NoticeBar
from vcgmon.toolkit.theme import Theme
from vcgmon.views import TrendLayout, TrendPanels
from vcgmon.views.trends.content import thresholds_for
from vcgmon.views.trends.layouts import clinical_layout, first_layout

TRENDS_EVERY_S = 0.5  # a fast replay makes trend points faster than anyone can look at them
_BOTH_FROM_PX = 470  # of height; below it, the log takes the place of the trends


class HistoryPanel(QWidget):
    def __init__(self, theme: Theme, monitor: Monitor) -> None:
        super().__init__()
        self._monitor = monitor
        self._pictured: Snapshot | None = None
        self._due_s = 0.0
        self._research = False
        self._research_layout: TrendLayout | None = None  # kept while the clinical one is shown
        self.notices = NoticeBar(theme)
        self.trends = TrendPanels(theme)
        self.log = LogView(monitor.snapshot)
        self.log.hide()
        info = monitor.snapshot.info
        self.trends.set_start_time(info.start_time if info else None)
        if scenario := monitor.scenario:
            self.trends.follow(scenario.duration_s)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(3)
        column.addWidget(self.notices)
        column.addWidget(self.trends, 62)
        column.addWidget(self.log, 38)

    def set_research(self, research: bool) -> None:
        if self._research and not research:
            self._research_layout = self.trends.trend_layout
        self._research = research
        self.trends.offer_choice(research)
        self._choose_trends(self._monitor.snapshot)

    def show_log(self, shown: bool) -> None:
        self.log.setVisible(shown)
        self._share_room()
        self.log.show_snapshot(self._monitor.snapshot)

    def follow_newest(self) -> None:
        self.trends.set_cursor(None)
        if not self.trends.chart.following:
            start_s, end_s = self.trends.range_s
            self.trends.follow(end_s - start_s)

    def advance(self) -> bool:
        """Pass on what has changed. True if the trends have grown, which is slow to draw."""
        if self._monitor.now_s < self._due_s:
            return False
        snapshot, trends = self._monitor.snapshot, self.trends
        last, self._pictured = self._pictured, snapshot
        if last is None or snapshot.settings != last.settings:
            trends.set_thresholds(thresholds_for(snapshot.settings, snapshot.system))
            trends.set_lead_system(snapshot.system)
            elevated = snapshot.settings.admitted_with_st_elevation
            if last is None or elevated != last.settings.admitted_with_st_elevation:
                self._research_layout = None
                self._choose_trends(snapshot)
        if last is None or snapshot.events is not last.events:
            trends.set_events(snapshot.events)
        if last is None or snapshot.notes is not last.notes:
            trends.set_notes((note.time_s, note.text) for note in snapshot.notes)
        has_grown = last is None or snapshot.trends is not last.trends
        if last is None or has_grown or snapshot.standbys != last.standbys:
            trends.set_spans(
                (away.start_s, away.end_s or snapshot.time_s, f"Standby: {away.place}")
                for away in snapshot.standbys
            )
        if has_grown:
            self._due_s = self._monitor.now_s + TRENDS_EVERY_S
            trends.set_table(snapshot.trends)
        return has_grown

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.notices.most = 1 + (self.height() > 300) + (self.height() > 450)
        self._share_room()

    def _share_room(self) -> None:
        self.trends.setVisible(self.log.isHidden() or self.height() >= _BOTH_FROM_PX)

    def _choose_trends(self, snapshot: Snapshot) -> None:
        case = snapshot.system, snapshot.settings.admitted_with_st_elevation
        if self._research:
            self.trends.set_layout(self._research_layout or first_layout(*case))
        else:
            self.trends.set_layout(clinical_layout(*case))
