"""The trend picture as a widget: cursor, zoom, pan and tooltips."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QHelpEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPixmap,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QSizePolicy, QToolTip, QWidget

from vcgcore.measures.catalogue import MEASURES
from vcgmon.theme import Theme, plain_tooltip
from vcgmon.views import measure_text
from vcgmon.views.trends.content import TrendContent
from vcgmon.views.trends.picture import Sheet, TrendPicture

SHORTEST_SPAN_S = 1.0
_LEAST_WHOLE_SPAN_S = 60.0
_LONGEST_SPAN_S = 72 * 3600.0  # or the whole table, if that is longer
_HEIGHT_PER_PANEL_PX = 34  # the least; the time axis and the events take as much again
_GRIP_PX = 10
_CLICK_PX = 5
_WHEEL_ZOOM = 1.4


class TrendChart(QWidget):
    """Curves are kept as a pixmap, so moving the cursor redraws only the cursor and the values."""

    time_clicked = Signal(float)
    range_changed = Signal(float, float)

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.theme = theme
        self.content = TrendContent()
        self.range_s = (0.0, _LEAST_WHOLE_SPAN_S)
        self.cursor_s: float | None = None
        self.following = True
        self.followed_span_s: float | None = None  # None: everything
        self._sheet: Sheet | None = None
        self._pixmap: QPixmap | None = None
        self._press: tuple[QPointF, tuple[float, float]] | None = None
        self._gesture = ""
        self.setMinimumSize(320, 170)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMouseTracking(True)
        self.setAccessibleName("Trends")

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
            self.update()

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

    def zoom(self, factor: float, about_s: float | None = None) -> None:
        """Magnify by `factor` about a moment: by default the cursor, the newest or the middle."""
        start_s, end_s = self.range_s
        span_s = max((end_s - start_s) / factor, SHORTEST_SPAN_S)
        if about_s is None and self.cursor_s is not None and start_s <= self.cursor_s <= end_s:
            about_s = self.cursor_s
        if factor < 1 and span_s >= self.content.end_s:
            self.follow(self._span_s if self._span_s > self.content.end_s + 1 else None)
        elif about_s is None and self.following:
            self.follow(span_s)
        else:
            about_s = (start_s + end_s) / 2 if about_s is None else about_s
            self._pan_to(about_s - span_s * (about_s - start_s) / (end_s - start_s), span_s)

    def _pan_to(self, start_s: float, span_s: float) -> None:
        """Like `set_range`, but not past the newest point; reaching it takes up following."""
        if start_s + span_s < self.content.end_s:
            self.set_range(start_s, start_s + span_s)
        elif not (self.following and abs(span_s - self._span_s) < 1e-6):
            self.follow(span_s)

    @property
    def _span_s(self) -> float:
        return self.range_s[1] - self.range_s[0]

    def _show(self, start_s: float, end_s: float) -> None:
        if (start_s, end_s) != self.range_s:
            self.range_s = (start_s, end_s)
            self._invalidate()
            self.range_changed.emit(start_s, end_s)

    def _invalidate(self) -> None:
        self._sheet = self._pixmap = None
        self.update()

    def picture(self) -> TrendPicture:
        return TrendPicture(self.theme, self.content, *self.range_s)

    def sheet(self) -> Sheet:
        if self._sheet is None:
            self._sheet = self.picture().sheet(QRectF(self.rect()), self.fontMetrics())
        return self._sheet

    def _background(self) -> QPixmap:
        ratio = self.devicePixelRatio()
        if self._pixmap is None or self._pixmap.devicePixelRatio() != ratio:
            self._pixmap = QPixmap(self.size() * ratio)
            self._pixmap.setDevicePixelRatio(ratio)
            self._pixmap.fill(QColor(self.theme.panel))
            with QPainter(self._pixmap) as painter:
                painter.setFont(self.font())
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                self.picture().paint_sheet(painter, self.sheet())
        return self._pixmap

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._background())
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self.picture().paint_cursor(painter, QRectF(self.rect()), self.sheet(), self.cursor_s)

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

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent):
            text = plain_tooltip(self.tooltip_at(QPointF(event.pos())))
            QToolTip.showText(event.globalPos(), text, self)
            return True
        if event.type() == QEvent.Type.FontChange:
            self._invalidate()
        return super().event(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._invalidate()

    def _pick(self, time_s: float) -> None:
        if len(self.content.table):
            self.time_clicked.emit(min(max(time_s, 0.0), self.content.end_s))

    def _pick_at(self, x: float) -> None:
        window = self.sheet().window
        self._pick(window.time_s(min(max(x, window.left_px), window.right_px)))

    def _grips_cursor(self, x: float) -> bool:
        return (
            self.cursor_s is not None and abs(self.sheet().window.x(self.cursor_s) - x) < _GRIP_PX
        )

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._press, self._gesture = (event.position(), self.range_s), ""

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        x = event.position().x()
        if self._press is None:
            grips = self._grips_cursor(x)
            self.setCursor(Qt.CursorShape.SizeHorCursor if grips else Qt.CursorShape.ArrowCursor)
            return
        pressed_at, (start_s, end_s) = self._press
        if not self._gesture and abs(x - pressed_at.x()) > _CLICK_PX:
            nothing_to_pan = start_s <= 0 and end_s >= self.content.end_s
            self._gesture = (
                "scrub" if nothing_to_pan or self._grips_cursor(pressed_at.x()) else "pan"
            )
        if self._gesture == "scrub":
            self._pick_at(x)
        elif self._gesture == "pan":
            moved_s = (x - pressed_at.x()) / self.sheet().window.px_per_s
            self._pan_to(start_s - moved_s, end_s - start_s)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._press and not self._gesture:
            self._pick_at(event.position().x())
        self._press = None

    def wheelEvent(self, event: QWheelEvent) -> None:
        across, along = event.angleDelta().x() / 120, event.angleDelta().y() / 120
        if abs(across) > abs(along):
            self._pan_to(self.range_s[0] - across * self._span_s / 10, self._span_s)
        elif along:
            self.zoom(_WHEEL_ZOOM**along, self.sheet().window.time_s(event.position().x()))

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
                super().keyPressEvent(event)
