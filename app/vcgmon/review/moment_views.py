"""The views that the one cursor drives."""

import math

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QSizePolicy, QSplitter, QStackedLayout, QTabBar, QVBoxLayout, QWidget

from vcgcore.results import TrendPoint
from vcgmon.report.figures import trend_content
from vcgmon.review.ecg_panel import EcgPanel
from vcgmon.review.event_list import EventList
from vcgmon.review.pages.beats import BeatsPage
from vcgmon.review.pages.disclosure import DisclosurePage
from vcgmon.review.pages.strips import StripsPage
from vcgmon.review.state import ReviewState
from vcgmon.toolkit import redraws
from vcgmon.toolkit.theme import LIGHT
from vcgmon.views import DetailTabs, LoopPanel, TrendLayout, TrendPanels
from vcgmon.views.controls import control_row, tool_button
from vcgmon.views.time_axis import TimeAxis


def _column(*shares: tuple[QWidget, int]) -> QSplitter:
    column = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
    for index, (widget, share) in enumerate(shares):
        column.addWidget(widget)
        column.setStretchFactor(index, share)
    column.setSizes([100 * share for _, share in shares])
    return column


class MomentViews(QSplitter):
    """The list is on the left. One of four pages lies over the ECG; only Trends has the loops."""

    def __init__(self, state: ReviewState) -> None:
        super().__init__(childrenCollapsible=False)
        self._state = state
        self._shown: tuple[TrendPoint | None, float | None] | None = None
        self._drawn: object = None
        self._time_s: float | None = None
        self._first_layout: TrendLayout | None = None
        self.events = EventList(state)
        self.trends = TrendPanels(LIGHT)
        self.ecg = EcgPanel()
        self.loop = LoopPanel(LIGHT)
        self.details = DetailTabs(LIGHT)
        self._right = _column((self.loop, 10), (self.details, 9))
        self.addWidget(self.events)
        self.strips, self.beats = StripsPage(state), BeatsPage(state)
        self.disclosure = DisclosurePage(state)
        self.tabs, self._pages, self._upper = QTabBar(expanding=False), QStackedLayout(), QWidget()
        self._ordered = (self.trends, self.strips, self.beats, self.disclosure)
        for name, page in zip(
            ("Trends", "Strips", "Beats", "Full disclosure"), self._ordered, strict=True
        ):
            self.tabs.addTab(f"{self.tabs.count() + 1}  {name}")
            self._pages.addWidget(page)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        upper = QVBoxLayout(self._upper)
        upper.setContentsMargins(0, 0, 0, 0)
        upper.setSpacing(0)
        self.print_button = tool_button("Print ECG", "One page of the ECG at the cursor (Ctrl+P)")
        row = control_row(self.tabs, None, self.print_button)
        row.setContentsMargins(0, 0, 0, 1)
        upper.addLayout(row)
        upper.addLayout(self._pages, 1)
        self._middle = _column((self._upper, 11), (self.ecg, 9))
        self.addWidget(self._middle)
        self.addWidget(self._right)
        for index, stretch in enumerate((0, 3, 1)):
            self.setStretchFactor(index, stretch)
        self.setSizes([260, 620, 480])

        self.tabs.currentChanged.connect(self._show_page)
        self.trends.time_clicked.connect(state.pick)
        self.ecg.view.time_chosen.connect(state.move_to)
        self.ecg.enlarge_button.toggled.connect(self._enlarge_ecg)
        self._show_page(0)
        state.opened.connect(self._start_afresh)
        state.findings_changed.connect(self._show_findings)
        state.cursor_changed.connect(self._show_cursor)

    def sizeHint(self) -> QSize:
        """Under wrapped text, a scroll area gives a page the height it prefers, not its least."""
        return self.minimumSizeHint()

    @property
    def pictures(self) -> dict[str, QWidget]:
        """What can be saved as an image."""
        return {
            "Trends": self.trends.chart,
            "ECG": self.ecg.view,
            "Loops": self.loop.view,
            "Selected tab": self.details.current_view,
        }

    @property
    def page(self) -> QWidget:
        return self._ordered[self.tabs.currentIndex()]

    def show_page(self, index: int) -> None:
        self.ecg.enlarge_button.setChecked(False)
        self.tabs.setCurrentIndex(index)
        (self.trends.chart if self.page is self.trends else self.page).setFocus()

    def leave(self) -> None:
        """The review has been released, so nothing more may be read from it."""
        self.tabs.setCurrentIndex(0)
        self.beats.forget()
        self.strips.forget()
        self.disclosure.view.loader.clear()

    def _show_page(self, index: int) -> None:
        is_trends = self.page is self.trends
        self._right.setVisible(is_trends)
        self._middle.setSizes([1100, 900] if is_trends else [1300, 700])
        # A hidden page must not hold the others to its own least size.
        for page in self._ordered:
            is_shown = page is self.page
            policy = QSizePolicy.Policy.Preferred if is_shown else QSizePolicy.Policy.Ignored
            page.setSizePolicy(policy, policy)
        self._pages.setCurrentIndex(index)
        if self.page is self.disclosure:
            self.disclosure.apply()
        if self._state.review:
            self.show_page(index)
            self._show_cursor()
            redraws.finish_layouts()
        self.ecg.fit_gain(may_halve=bool(self._state.review) and not is_trends)

    def _enlarge_ecg(self, enlarged: bool) -> None:
        for widget in (self.events, self._upper):
            widget.setVisible(not enlarged)
        self._right.setVisible(not enlarged and self.page is self.trends)

    def _start_afresh(self) -> None:
        findings = self._state.findings
        self._shown = self._time_s = self._drawn = None
        self.ecg.offer_leads(findings.info.leads)
        self.trends.set_start_time(findings.info.start_time)
        self.trends.show_all()
        self._first_layout = None
        self.details.set_lead_system(findings.system)
        self.details.set_caution(findings.info.st_caution)
        self.loop.setVisible(findings.system.has_xyz)

    def _show_findings(self) -> None:
        # A running recording is read every second, but seldom has anything new for the trends.
        findings = self._state.findings
        drawn = (findings.analysis, findings.marks, findings.history)
        if drawn == self._drawn:
            return
        self._drawn = drawn
        content, trends = trend_content(findings), self.trends
        trends.set_table(content.table)
        trends.set_events(findings.events, findings.rejected)
        trends.set_spans(content.spans)
        trends.set_thresholds(content.thresholds)
        trends.set_lead_system(content.system)
        if content.layout != self._first_layout:
            self._first_layout = content.layout
            trends.set_layout(content.layout)
        self._shown = None

    def _show_cursor(self) -> None:
        state, cursor = self._state, self._state.cursor
        # A refresh leaves the view alone, since the user may have panned away on purpose.
        if cursor.time_s != self._time_s and not (cursor.at_end and self.trends.chart.following):
            in_view_s = self.trends.range_s
            whole = in_view_s[0] <= 0 and in_view_s[1] >= state.findings.analysed_until_s
            if not whole and (wanted_s := cursor.kept_in(*in_view_s)) != in_view_s:
                self.trends.set_range(*wanted_s)
        # After the range, or the old range would be painted with the new cursor first.
        self.trends.set_cursor(min(cursor.time_s, state.point.end_s if state.point else math.inf))
        self._time_s = cursor.time_s
        self.ecg.view.show_moment(state.findings, cursor.time_s)
        if self._shown is None or self._shown[1] != state.pinned_s:
            self._show_pin()
        if self._shown != (state.point, state.pinned_s) and self.page is self.trends:
            self._shown = state.point, state.pinned_s
            self.loop.show_point(state.point)
            self.details.show_point(state.point)

    def _show_pin(self) -> None:
        state = self._state
        notes = [(note.time_s, note.text) for note in state.findings.notes]
        names = ("Reference", "Cursor")
        if state.pinned_s is not None:
            notes.insert(0, (state.pinned_s, "A"))
            names = (
                f"A {TimeAxis(state.findings.info.start_time).text(state.pinned_s)}",
                "B, cursor",
            )
        self.trends.set_notes(notes)
        self.loop.set_names(*names)
        self.details.set_names(*names)
