"""Trend panels with their controls."""

from collections.abc import Collection, Iterable
from datetime import datetime

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QVBoxLayout, QWidget

from vcgcore.leads.system import LeadSystem
from vcgcore.recording.trend_table import TrendTable
from vcgcore.results import Event, EventKind
from vcgmon.toolkit.theme import Theme, with_role
from vcgmon.views.controls import choice, control_row, tool_button
from vcgmon.views.time_axis import TimeAxis, duration_text
from vcgmon.views.trends.content import Thresholds
from vcgmon.views.trends.layouts import LAYOUTS, TrendLayout, checked_layout, ready_layouts
from vcgmon.views.trends.picker import TrendPicker

_SPANS_S = {"All": None} | {
    duration_text(60 * minutes): 60.0 * minutes for minutes in (2, 10, 30, 60, 240, 480, 1440, 4320)
}


class TrendPanels(QWidget):
    """A click only emits `time_clicked`; the owner answers with `set_cursor`."""

    time_clicked = Signal(float)
    range_changed = Signal(float, float)
    layout_changed = Signal(object)

    def __init__(self, theme: Theme, *, controls: bool = True) -> None:
        from vcgmon.views.trends.chart import TrendChart  # pyqtgraph is slow to import

        super().__init__()
        with_role(self, "card")
        self.chart = TrendChart(theme)
        self._start_time: datetime | None = None
        self.layout_box = choice("Ready layouts", dict.fromkeys(LAYOUTS, ""))
        self.layout_box.setPlaceholderText("Own choice")
        self.choose_button = tool_button("Choose…", "Choose the measures to trend")
        self.latest_button = tool_button("Latest", "Go to the newest point and follow it (End)")
        self.span_box = choice("Time in view", dict.fromkeys(_SPANS_S, ""))
        self.span_box.setMinimumContentsLength(9)
        self.clock_button = tool_button("Clock", "Clock time or elapsed time", checked=True)
        self.clock_button.hide()

        bar = QWidget()
        choices = (self.layout_box, self.choose_button)
        bar.setLayout(
            control_row(*choices, None, self.latest_button, self.span_box, self.clock_button)
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(1, 1, 1, 3)
        layout.setSpacing(0)
        layout.addWidget(bar)
        layout.addWidget(self.chart, 1)
        bar.setVisible(controls)

        self.chart.time_clicked.connect(self.time_clicked)
        self.chart.range_changed.connect(self.range_changed)
        self.chart.range_changed.connect(self._show_range)
        self.layout_box.textActivated.connect(self._choose_layout)
        self.choose_button.clicked.connect(self.choose_trends)
        self.latest_button.clicked.connect(self._follow_latest)
        self.span_box.textActivated.connect(self._choose_span)
        self.clock_button.toggled.connect(self._show_clock)
        self._show_range()

    @property
    def range_s(self) -> tuple[float, float]:
        return self.chart.range_s

    @property
    def trend_layout(self) -> TrendLayout:
        return self.chart.content.layout

    def set_table(self, table: TrendTable) -> None:
        """Call it again whenever the table has grown."""
        self.chart.change(table=table)
        self._show_range()

    def set_events(
        self, events: Iterable[Event], rejected: Collection[tuple[EventKind, float]] = ()
    ) -> None:
        self.chart.change(events=tuple(events), rejected=frozenset(rejected))

    def set_notes(self, notes: Iterable[tuple[float, str]]) -> None:
        self.chart.change(notes=tuple(notes))

    def set_spans(self, spans: Iterable[tuple[float, float, str]]) -> None:
        """Shade named stretches, such as those left out of the analysis."""
        self.chart.change(spans=tuple(spans))

    def set_thresholds(self, thresholds: Thresholds) -> None:
        self.chart.change(thresholds=dict(thresholds))

    def set_lead_system(self, system: LeadSystem | None) -> None:
        """Offer what these leads can give, under their names."""
        if system is not self.chart.content.system:
            self.chart.change(system=system)
            self.layout_box.clear()
            self.layout_box.addItems(list(ready_layouts(system)))
            self.set_layout(self.trend_layout)

    def set_start_time(self, start: datetime | None) -> None:
        self._start_time = start
        self.clock_button.setVisible(start is not None)
        self._show_clock()

    def set_layout(self, layout: Iterable[Iterable[str]]) -> None:
        if (checked := checked_layout(layout)) != self.trend_layout:
            self.chart.change(layout=checked)
            self.layout_changed.emit(checked)
        layouts = ready_layouts(self.chart.content.system)
        name = next((name for name, ready in layouts.items() if ready == checked), "")
        self.layout_box.setCurrentIndex(self.layout_box.findText(name))

    def offer_choice(self, offered: bool) -> None:
        """Whether the user may choose the measures, and elapsed time in place of the clock."""
        self.layout_box.setVisible(offered)
        self.choose_button.setVisible(offered)
        self.clock_button.setVisible(offered and self._start_time is not None)

    def set_cursor(self, time_s: float | None) -> None:
        self.chart.set_cursor(time_s)

    def set_range(self, start_s: float, end_s: float) -> None:
        self.chart.set_range(start_s, end_s)

    def follow(self, span_s: float | None = None) -> None:
        """Keep the last `span_s` in view, or everything, as the table grows."""
        self.chart.follow(span_s)
        self._show_range()

    def show_all(self) -> None:
        self.follow()

    def zoom(self, factor: float) -> None:
        """Magnify: 2 halves the time in view."""
        self.chart.zoom(factor)

    def choose_trends(self) -> TrendPicker:
        """Open the picker and return at once."""
        picker = TrendPicker(self.chart.theme, self.trend_layout, self.chart.content.system, self)
        picker.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        picker.chosen.connect(self.set_layout)
        picker.open()
        return picker

    def _choose_layout(self, name: str) -> None:
        self.set_layout(ready_layouts(self.chart.content.system)[name])

    def _choose_span(self, text: str) -> None:
        span_s, (start_s, end_s) = _SPANS_S[text], self.range_s
        if span_s is None or span_s >= self.chart.content.end_s:
            self.follow(span_s)
        else:
            self.zoom((end_s - start_s) / span_s)

    def _follow_latest(self) -> None:
        self.follow(self.range_s[1] - self.range_s[0])

    def _show_range(self) -> None:
        chart, (start_s, end_s) = self.chart, self.range_s
        is_all = chart.following and chart.followed_span_s is None
        text = "All" if is_all else duration_text(end_s - start_s)
        self.span_box.setPlaceholderText(text)
        self.span_box.setCurrentIndex(self.span_box.findText(text))
        self.span_box.update()
        self.latest_button.setVisible(end_s < chart.content.end_s)

    def _show_clock(self) -> None:
        self.chart.change(
            axis=TimeAxis(self._start_time if self.clock_button.isChecked() else None)
        )
