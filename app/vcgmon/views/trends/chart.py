"""The trend panels as a pyqtgraph view: which time is shown, the cursor, keys and tooltips."""

from dataclasses import replace
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QHelpEvent, QKeyEvent, QPainter, QPixmap, QShowEvent
from PySide6.QtWidgets import QToolTip

from vcgcore.measures.catalogue import MEASURES
from vcgmon.toolkit import redraws
from vcgmon.toolkit.theme import Theme, plain_tooltip
from vcgmon.views import measure_text, painting
from vcgmon.views.trends.content import TrendContent
from vcgmon.views.trends.graph import Layer, PanelGraph, TimeBox
from vcgmon.views.trends.layouts import TrendLayout
from vcgmon.views.trends.sheet import Sheet, lay_out

SHORTEST_SPAN_S = 1.0
_LEAST_WHOLE_SPAN_S = 60.0
_LONGEST_SPAN_S = 72 * 3600.0  # or the whole table, if that is longer
_HEIGHT_PER_PANEL_PX = 34  # the least; the time axis and the events take as much again
_GRIP_PX = 10
_SAME_S = 1e-3
_NEED_THE_SHEET = (QEvent.Type.MouseButtonPress, QEvent.Type.Wheel)


class TrendChart(pg.GraphicsView):  # type: ignore[misc]
    """Changes are gathered and laid out once, when the view is next painted.

    Beside a sweep that takes two turns, and the last picture stays until then.
    """

    time_clicked = Signal(float)
    range_changed = Signal(float, float)
    _stale = False  # Qt sends events before __init__ has ended

    def __init__(self, theme: Theme) -> None:
        super().__init__(background=theme.panel)
        self.theme = theme
        self.content = TrendContent()
        self.range_s = (0.0, _LEAST_WHOLE_SPAN_S)
        self.cursor_s: float | None = None
        self.following = True
        self.followed_span_s: float | None = None  # None: everything
        self._sheet: Sheet | None = None
        self._drawn: tuple[Sheet, QPixmap] | None = None  # the newest backdrop
        self._behind: QPixmap | None = None  # the backdrop that goes with the items
        self._layout: TrendLayout = ()
        self._graphs: list[PanelGraph] = []
        self._time_box = TimeBox(self._scrubs_from)
        self._backdrop = Layer(self._paint_backdrop, -10)
        self._readings = Layer(self._paint_readings, 5)
        for item in (self._time_box, self._backdrop, self._readings):
            self.addItem(item)
        self._time_box.clicked.connect(self._take_click)
        self._time_box.picked.connect(self._pick_in_view)
        self._time_box.sigRangeChangedManually.connect(self._take_mouse_range)
        self._update_timer = QTimer(self, singleShot=True, interval=0)
        self._update_timer.timeout.connect(self._await_turn)
        # A queued call comes before the next paint and the timer after it, which would paint twice.
        self.range_changed.connect(self._await_turn, Qt.ConnectionType.QueuedConnection)
        self.sigDeviceRangeChanged.connect(self._invalidate)
        self.setMinimumSize(320, 170)
        self.setAccessibleName("Trends")
        self._invalidate()

    def change(self, **fields: Any) -> None:
        """Replace fields of the content."""
        self.content = replace(self.content, **fields)
        self.setMinimumHeight(_HEIGHT_PER_PANEL_PX * max(len(self.content.layout) + 1, 5))
        self._invalidate()
        if self.following and "table" in fields:
            self.follow(self.followed_span_s)

    def set_cursor(self, time_s: float | None) -> None:
        if time_s != self.cursor_s:
            self.cursor_s = time_s
            if not self._stale:
                self._show_cursor()

    def set_range(self, start_s: float, end_s: float) -> None:
        """Show a stretch, and stop following the newest point."""
        last_s = max(self.content.end_s, _LEAST_WHOLE_SPAN_S)
        span_s = min(max(end_s - start_s, SHORTEST_SPAN_S), max(last_s, _LONGEST_SPAN_S))
        start_s = max((start_s + end_s - span_s) / 2, 0.0)
        self.following = False
        self._show(start_s, start_s + span_s)

    def follow(self, span_s: float | None = None) -> None:
        """Keep the last `span_s` in view, or everything, as points arrive."""
        self.following, self.followed_span_s = True, span_s
        end_s = max(self.content.end_s, span_s or _LEAST_WHOLE_SPAN_S)
        self._show(end_s - span_s if span_s else 0.0, end_s)

    def zoom(self, factor: float) -> None:
        """Magnify by `factor` about the cursor, or else the newest point or the middle."""
        start_s, end_s = self.range_s
        span_s = max((end_s - start_s) / factor, SHORTEST_SPAN_S)
        about_s = end_s if self.following else (start_s + end_s) / 2
        if self.cursor_s is not None and start_s <= self.cursor_s <= end_s:
            about_s = self.cursor_s
        self._pan_to(about_s - span_s * (about_s - start_s) / (end_s - start_s), span_s)

    def _pan_to(self, start_s: float, span_s: float) -> None:
        """Like `set_range`, but not past the newest point; reaching it takes up following."""
        last_s = self.content.end_s
        if span_s >= last_s - _SAME_S:
            has_spare_room = self._span_s > last_s + 1
            self.follow(min(span_s, self._span_s) if has_spare_room else None)
        elif start_s + span_s >= last_s - _SAME_S:
            self.follow(span_s)
        else:
            self.set_range(start_s, start_s + span_s)

    def _take_mouse_range(self) -> None:
        start_s, end_s = self._time_box.viewRange()[0]
        self._pan_to(start_s, end_s - start_s)
        self._invalidate()

    @property
    def _span_s(self) -> float:
        return self.range_s[1] - self.range_s[0]

    def _show(self, start_s: float, end_s: float) -> None:
        if (start_s, end_s) != self.range_s:
            self.range_s = (start_s, end_s)
            self._invalidate()
            self.range_changed.emit(start_s, end_s)

    def sheet(self) -> Sheet:
        if self._sheet is None:
            area = QRectF(self.rect())
            self._sheet = lay_out(self.theme, self.content, self.range_s, area, self.fontMetrics())
        return self._sheet

    def _invalidate(self) -> None:
        self._sheet, self._stale = None, True
        self._update_timer.start()

    def _await_turn(self) -> None:
        if self._stale and self.isVisible():
            redraws.take(self, self._prepare)

    def _prepare(self) -> None:
        if self._stale and self.isVisible():
            self._backdrop_pixmap()
            redraws.take(self, self._update_if_visible)

    def _update_if_visible(self) -> None:
        if self._stale and self.isVisible():
            self._update_items()

    def _backdrop_pixmap(self) -> QPixmap:
        sheet, ratio = self.sheet(), self.devicePixelRatio()
        if self._drawn is None or self._drawn[0] is not sheet:
            pixmap = QPixmap(self.size() * ratio)
            pixmap.setDevicePixelRatio(ratio)
            pixmap.fill(QColor(self.theme.panel))
            with QPainter(pixmap) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                painter.setFont(self.font())
                sheet.paint_backdrop(painter)
            self._drawn = sheet, pixmap
        return self._drawn[1]

    def _update_items(self) -> None:
        self._stale = False
        sheet, area = self.sheet(), QRectF(self.rect())
        if self._layout != self.content.layout:
            for graph in self._graphs:
                graph.remove()
            self._layout = self.content.layout
            self._graphs = [PanelGraph(self.scene(), keys, self.theme) for keys in self._layout]
        for graph, plot in zip(self._graphs, sheet.plots, strict=True):
            graph.show_plot(plot)
        lane, last_s = sheet.lane, max(self.content.end_s, self.range_s[1])
        self._time_box.setGeometry(QRectF(lane.left(), 0, lane.width(), area.height()))
        self._time_box.setLimits(xMin=0, xMax=last_s, minXRange=SHORTEST_SPAN_S)
        self._time_box.setXRange(*self.range_s, padding=0)
        # Left to the next paint, this would ask for another, and the mouse may come before it.
        self.scene().prepareForPaint()
        if self._behind is None:
            self.viewport().update()  # after a blank paint, Qt ignores the items' own updates
        self._behind = self._backdrop_pixmap()
        self._backdrop.cover(area)
        self._readings.cover(area)
        self._show_cursor()

    def _cursor_label(self) -> tuple[QRectF, str]:
        """The cursor's time and its box on the time axis; empty when the cursor is out of view."""
        if self.cursor_s is None or not self.range_s[0] <= self.cursor_s <= self.range_s[1]:
            return QRectF(), ""
        text = self.content.axis.text(self.cursor_s)
        box = self._time_label(self.cursor_s, text).adjusted(-6, -1, 6, 1)
        return painting.kept_inside(box, QRectF(self.rect())), text

    def _time_label(self, time_s: float, text: str) -> QRectF:
        sheet, metrics = self.sheet(), self.fontMetrics()
        width = metrics.horizontalAdvance(text)
        return QRectF(sheet.window.x(time_s) - width / 2, sheet.bottom + 3, width, metrics.height())

    def _show_cursor(self) -> None:
        for graph in self._graphs:
            graph.show_cursor(self.cursor_s)
        self._readings.update()

    def _paint_backdrop(self, painter: QPainter) -> None:
        if self._behind is not None:
            painter.drawPixmap(0, 0, self._behind)

    def _paint_readings(self, painter: QPainter) -> None:
        painter.setFont(self.font())
        for plot in self.sheet().plots:
            plot.name_limits(painter)
            plot.paint_legend(painter, self.content.index_at(self.cursor_s))
        box, text = self._cursor_label()
        for time_s, name in self.sheet().ticks:
            label = self._time_label(time_s, name)
            if QRectF(self.rect()).contains(label) and not label.intersects(box):
                painting.write_in(painter, label, name, self.theme.muted)
        if text:
            painter.fillRect(box, QColor(self.theme.accent))
            painting.write_in(painter, box.translated(6, 1), text, self.theme.on_accent)

    def tooltip_at(self, position: QPointF) -> str:
        sheet = self.sheet()
        for plot in sheet.plots:
            for key, _, place in plot.legend(
                self.fontMetrics(), self.content.index_at(self.cursor_s)
            ):
                if place.contains(position):
                    return measure_text.explanation(MEASURES[key], self.content.system)
        if not sheet.lane.left() <= position.x() <= sheet.lane.right():
            return ""
        keys = next((plot.keys for plot in sheet.plots if plot.box.contains(position)), ())
        window = sheet.window
        return self.content.describe(window.time_s(position.x()), keys, 4 / window.px_per_s)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if self._stale:
            self._behind = None  # the last picture may be of another recording
            self._update_timer.start()

    def viewportEvent(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent):
            text = plain_tooltip(self.tooltip_at(QPointF(event.pos())))
            QToolTip.showText(event.globalPos(), text, self)
            return True
        if event.type() == QEvent.Type.DevicePixelRatioChange:
            self._invalidate()
        if self._stale and event.type() in _NEED_THE_SHEET:
            self._update_items()
        if self._stale and event.type() == QEvent.Type.Paint:
            if not redraws.are_paced():
                self._update_items()
            elif self._behind is None:
                with QPainter(self.viewport()) as painter:
                    painter.fillRect(self.rect(), QColor(self.theme.panel))
                return True
        return bool(super().viewportEvent(event))

    def _pick(self, time_s: float) -> None:
        if len(self.content.table):
            # An arrhythmia can be newer than the last trend point.
            last_s = max([self.content.end_s, *(mark.end_s for mark in self.content.marks)])
            self.time_clicked.emit(min(max(time_s, 0.0), last_s))

    def _take_click(self, position: QPointF) -> None:
        self._pick(self.sheet().clicked_s(position))

    def _pick_in_view(self, time_s: float) -> None:
        self._pick(min(max(time_s, self.range_s[0]), self.range_s[1]))

    def _scrubs_from(self, x: float) -> bool:
        """A drag moves the cursor if it starts on it, or if there is nowhere to pan to."""
        if self.range_s[0] <= 0 and self.range_s[1] >= self.content.end_s:
            return True
        return (
            self.cursor_s is not None and abs(self.sheet().window.x(self.cursor_s) - x) < _GRIP_PX
        )

    def _step_cursor(self, intervals: int) -> None:
        table = self.content.table
        if not len(table):
            return
        here = (
            len(table)
            if self.cursor_s is None
            else table.start_s.searchsorted(self.cursor_s, "right") - 1
        )
        index = min(max(here + intervals, 0), len(table) - 1)
        time_s = float(table.start_s[index] + table.end_s[index]) / 2
        if not self.range_s[0] <= time_s <= self.range_s[1]:
            self._pan_to(time_s - self._span_s / 2, self._span_s)
        self._pick(time_s)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        match event.key():
            case Qt.Key.Key_Left:
                self._step_cursor(-1)
            case Qt.Key.Key_Right:
                self._step_cursor(1)
            case Qt.Key.Key_Plus | Qt.Key.Key_Equal:
                self.zoom(2)
            case Qt.Key.Key_Minus:
                self.zoom(0.5)
            case Qt.Key.Key_PageUp:
                self._pan_to(self.range_s[0] - 0.8 * self._span_s, self._span_s)
            case Qt.Key.Key_PageDown:
                self._pan_to(self.range_s[0] + 0.8 * self._span_s, self._span_s)
            case Qt.Key.Key_Home:
                self.follow()
            case Qt.Key.Key_End:
                self.follow(self._span_s)
            case _:
                event.ignore()
