"""The views that the one cursor drives."""

import math

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QSplitter, QWidget

from vcgcore.results import TrendPoint
from vcgmon.report.figures import trend_content
from vcgmon.review.ecg_panel import EcgPanel
from vcgmon.review.event_list import EventList
from vcgmon.review.state import ReviewState
from vcgmon.toolkit.theme import LIGHT
from vcgmon.views import DetailTabs, LoopPanel, TrendLayout, TrendPanels


def _column(*shares: tuple[QWidget, int]) -> QSplitter:
    column = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
    for index, (widget, share) in enumerate(shares):
        column.addWidget(widget)
        column.setStretchFactor(index, share)
    column.setSizes([100 * share for _, share in shares])
    return column


class MomentViews(QSplitter):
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
        self.addWidget(_column((self.trends, 10), (self.ecg, 9)))
        self.addWidget(self._right)
        for index, stretch in enumerate((0, 3, 1)):
            self.setStretchFactor(index, stretch)
        self.setSizes([260, 620, 480])

        self.trends.time_clicked.connect(state.move_to)
        self.ecg.view.time_chosen.connect(state.move_to)
        self.ecg.enlarge_button.toggled.connect(self._enlarge_ecg)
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

    def _enlarge_ecg(self, enlarged: bool) -> None:
        for widget in (self.events, self.trends, self._right):
            widget.setVisible(not enlarged)

    def _start_afresh(self) -> None:
        findings = self._state.findings
        self._shown = self._time_s = self._drawn = None
        self.ecg.offer_leads(findings.info.leads)
        self.trends.set_start_time(findings.info.start_time)
        self.trends.show_all()
        self._first_layout = None
        self.details.set_lead_system(findings.system)
        self.loop.setVisible(findings.system.has_xyz)

    def _show_findings(self) -> None:
        # A running recording is read every second, but seldom has anything new for the trends.
        findings = self._state.findings
        drawn = (
            findings.analysis,
            len(findings.table),
            findings.events,
            findings.marks,
            findings.edits,
        )
        if drawn == self._drawn:
            return
        self._drawn = drawn
        content, trends = trend_content(findings), self.trends
        trends.set_table(content.table)
        trends.set_events(content.events, content.rejected)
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
        if self._shown != (state.point, state.pinned_s):
            self._shown = state.point, state.pinned_s
            self.loop.show_point(state.point)
            self.details.show_point(state.point)

    def _show_pin(self) -> None:
        state = self._state
        notes = [(note.time_s, note.text) for note in state.findings.notes]
        names = ("Reference", "Cursor")
        if state.pinned_s is not None:
            notes.insert(0, (state.pinned_s, "A"))
            names = (f"A {state.time_text(state.pinned_s)}", "B, cursor")
        self.trends.set_notes(notes)
        self.loop.set_names(*names)
        self.details.set_names(*names)
