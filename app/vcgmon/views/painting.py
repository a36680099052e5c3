"""What the views share of drawing with QPainter, on a screen or on a page."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetrics, QPainter, QPaintEvent, QPen, QPixmap, QPolygonF
from PySide6.QtWidgets import QWidget
from shiboken6 import VoidPtr

from vcgcore.arrays import Floats
from vcgmon.toolkit import redraws
from vcgmon.toolkit.theme import Theme, pen

LEFT = TOP = 0.0
CENTRE = 0.5
RIGHT = BOTTOM = 1.0
DASHED = Qt.PenStyle.DashLine
DOTTED = Qt.PenStyle.DotLine

_SCREEN_FONT_PX = 12  # the size of text that pen widths and margins are chosen for
_SWATCH_PX = 20
_NOTE_FLAGS = Qt.AlignmentFlag.AlignBottom | Qt.TextFlag.TextWordWrap


class Picture:
    """Something to draw. It is no widget, so a report may draw it in any thread."""

    theme: Theme

    def paint(self, painter: QPainter, area: QRectF) -> None:
        raise NotImplementedError

    def draw(self, painter: QPainter, area: QRectF) -> None:
        """Draw on a page, with lines and margins in proportion to the painter's font."""
        font = painter.font()
        size = font.pointSizeF() * painter.device().logicalDpiY() / 72
        scale = (size if size > 0 else font.pixelSize()) / _SCREEN_FONT_PX
        font.setPixelSize(_SCREEN_FONT_PX)
        painter.save()
        painter.translate(area.topLeft())
        painter.scale(scale, scale)
        painter.setFont(font)
        self.fill(painter, QRectF(0, 0, area.width() / scale, area.height() / scale))
        painter.restore()

    def fill(self, painter: QPainter, area: QRectF) -> None:
        """Draw the background and the picture in the painter's own units."""
        painter.setClipRect(area, Qt.ClipOperation.IntersectClip)
        painter.fillRect(area, QColor(self.theme.panel))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        self.paint(painter, area)


class Canvas(QWidget, Picture):
    """A picture that is a widget."""

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.theme = theme
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self.fill(painter, QRectF(self.rect()))


class PacedCanvas(Canvas):
    """A canvas that is slow to draw. Beside a sweep, it draws in a turn of its own and keeps that.

    Call `redraw`, not `update`, when the picture has changed.
    """

    def __init__(self, theme: Theme) -> None:
        super().__init__(theme)
        self._kept = QPixmap()
        self._is_stale = True

    def redraw(self) -> None:
        self._is_stale = True
        if self.isVisible():
            redraws.take(self, self._draw)
        else:
            self._kept = QPixmap()  # or the old picture would show for a moment

    def paintEvent(self, event: QPaintEvent) -> None:
        if not redraws.are_paced():
            super().paintEvent(event)
            return
        is_usable = self._kept.size() == self.size() * self.devicePixelRatioF()
        with QPainter(self) as painter:
            if is_usable:
                painter.drawPixmap(0, 0, self._kept)
            else:
                painter.fillRect(self.rect(), QColor(self.theme.panel))
        if self._is_stale or not is_usable:
            self._is_stale = True
            redraws.take(self, self._draw)

    def _draw(self) -> None:
        if self._is_stale and redraws.are_paced():
            self._is_stale = False
            self._kept = QPixmap(self.size() * self.devicePixelRatioF())
            self._kept.setDevicePixelRatio(self.devicePixelRatioF())
            with QPainter(self._kept) as painter:
                painter.setFont(self.font())
                self.fill(painter, QRectF(self.rect()))
        self.update()


@dataclass(frozen=True)
class Key:
    """One entry of a legend."""

    text: str
    pen: QPen


def round_step(at_least: float) -> float:
    """The smallest of 1, 2, 5, 10, 20 ... that is no less than `at_least`."""
    decade = 10.0 ** math.floor(math.log10(at_least))
    return next(m * decade for m in (1, 2, 5, 10) if m * decade >= at_least * (1 - 1e-9))


def multiples(step: float, low: float, high: float) -> Floats:
    return np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1.0) * step


def millivolts(size_uv: float) -> str:
    return f"{size_uv / 1000:g} mV"


def polygon(points: Floats) -> QPolygonF:
    """Fills Qt's own buffer, which is fifty times faster than a QPointF for each point."""
    result = QPolygonF()
    result.resize(len(points))
    if len(points):
        memory: Any = VoidPtr(result.data(), 16 * len(points), True)  # type: ignore[call-arg, arg-type]
        np.frombuffer(memory, float).reshape(-1, 2)[:] = points
    return result


def draw_segments(painter: QPainter, segments: Floats) -> None:
    """Rows of x1, y1, x2, y2. Qt strokes these many times faster than one wide polyline."""
    if len(segments):
        painter.drawLines(list(map(QLineF, *segments.T.tolist())))


def fill_polygon(painter: QPainter, points: Floats, fill: str | QColor) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(fill))
    painter.drawPolygon(polygon(points))
    painter.setBrush(Qt.BrushStyle.NoBrush)


def text_box(
    painter: QPainter, x: float, y: float, text: str, across: float = LEFT, down: float = CENTRE
) -> QRectF:
    """Where a line of text lies when the given shares of its width and height are at x, y."""
    metrics = painter.fontMetrics()
    width, height = metrics.horizontalAdvance(text), metrics.height()
    return QRectF(x - across * width, y - down * height, width, height)


def write_in(painter: QPainter, box: QRectF, text: str, ink: str) -> None:
    painter.setPen(QColor(ink))
    painter.drawText(QPointF(box.left(), box.top() + painter.fontMetrics().ascent()), text)


def write(
    painter: QPainter,
    x: float,
    y: float,
    text: str,
    ink: str,
    across: float = LEFT,
    down: float = CENTRE,
) -> QRectF:
    box = text_box(painter, x, y, text, across, down)
    write_in(painter, box, text, ink)
    return box


def kept_inside(box: QRectF, area: QRectF) -> QRectF:
    x = max(area.left(), min(box.left(), area.right() - box.width()))
    y = max(area.top(), min(box.top(), area.bottom() - box.height()))
    return QRectF(x, y, box.width(), box.height())


def elided(painter: QPainter, text: str, width: float) -> str:
    return painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, math.ceil(width))


def write_message(painter: QPainter, area: QRectF, text: str, theme: Theme) -> None:
    """Say, in place of a picture, why there is none."""
    painter.setPen(QColor(theme.muted))
    flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
    painter.drawText(area.adjusted(12, 0, -12, 0), flags, text)


def note_height(metrics: QFontMetrics, text: str, width: float) -> int:
    """The height of a wrapped note; one line when it is empty."""
    box = QRect(0, 0, int(width), 0)
    return max(metrics.boundingRect(box, _NOTE_FLAGS, text).height(), metrics.height())


def write_note(painter: QPainter, area: QRectF, text: str, ink: str) -> None:
    """Wrap a note into the bottom left of an area."""
    painter.setPen(QColor(ink))
    painter.drawText(area, _NOTE_FLAGS, text)


def draw_legend(painter: QPainter, row: QRectF, keys: Iterable[Key], theme: Theme) -> float:
    """Draw keys along a row, and return where they end."""
    x, y = row.left(), row.center().y()
    for key in keys:
        if x + 2 * _SWATCH_PX > row.right():
            break
        painter.setPen(key.pen)
        painter.drawLine(QLineF(x, y, x + _SWATCH_PX, y))
        x += _SWATCH_PX + 5
        text = elided(painter, key.text, row.right() - x)
        x = write(painter, x, y, text, theme.text).right() + 12
    return x


def draw_scale_bar(
    painter: QPainter, corner: QPointF, length_px: float, text: str, theme: Theme
) -> None:
    """A bar that ends at the bottom right `corner`, with its size written before it."""
    right, y = corner.x(), corner.y() - painter.fontMetrics().height() / 2
    left = right - length_px
    painter.setPen(pen(theme.muted, 1.5))
    ends = [[x, y - 4, x, y + 4] for x in (left, right)]
    draw_segments(painter, np.array([[left, y, right, y], *ends]))
    write(painter, left - 6, y, text, theme.muted, RIGHT)
