"""The pyqtgraph items that show a sheet of trends on the screen."""

from collections.abc import Callable
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QFont, QPainter, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsItem, QGraphicsScene

from vcgmon.toolkit.theme import Theme, pen
from vcgmon.views import painting
from vcgmon.views.trends.layouts import Panel, scale_of
from vcgmon.views.trends.plot import SYMBOLS, Plot, limit_pen

_SYMBOL_PX = 10
_AXIS_PX = 60


class Layer(pg.GraphicsObject):  # type: ignore[misc]
    """Shows what a function paints, in the view's pixels."""

    def __init__(self, paint: Callable[[QPainter], None], z: int) -> None:
        super().__init__()
        self._paint, self._area = paint, QRectF()
        self.setZValue(z)

    def cover(self, area: QRectF) -> None:
        self.prepareGeometryChange()
        self._area = area
        self.update()

    def boundingRect(self) -> QRectF:
        return self._area

    def paint(self, painter: QPainter, *_: object) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        self._paint(painter)


class TimeBox(pg.ViewBox):  # type: ignore[misc]
    """Lies over all the panels and takes the mouse: pyqtgraph pans and zooms it in time."""

    clicked = Signal(QPointF)
    picked = Signal(float)  # by a drag

    def __init__(self, scrubs_from: Callable[[float], bool]) -> None:
        """`scrubs_from` tells whether a drag that starts at an x moves the cursor instead."""
        super().__init__(enableMenu=False, defaultPadding=0)
        self._scrubs_from, self._scrubbing = scrubs_from, False
        self.setMouseEnabled(x=True, y=False)
        self.disableAutoRange()
        self.setZValue(10)

    def mouseClickEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            event.accept()
            self.clicked.emit(QPointF(event.scenePos()))

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        if event.isStart():
            self._scrubbing = self._scrubs_from(event.buttonDownScenePos().x())
        if self._scrubbing:
            event.accept()
            self.picked.emit(self.mapToView(event.pos()).x())
        else:
            super().mouseDragEvent(event, axis)


def axis_item(side: str, box: Any, theme: Theme, font: QFont) -> Any:
    """Labels alone: the grid is part of the backdrop."""
    axis = pg.AxisItem(side, linkView=box, pen=pg.mkPen(None), textPen=theme.muted)
    axis.setStyle(tickLength=0, tickFont=font, tickTextOffset=3, hideOverlappingLabels=False)
    axis.setStyle(tickAlpha=0)
    axis.enableAutoSIPrefix(False)
    if side != "bottom":
        axis.setWidth(_AXIS_PX)
    return axis


class PanelGraph:
    """One panel: a view box and an axis for each scale, its curves, limits and cursor."""

    def __init__(self, scene: QGraphicsScene, keys: Panel, theme: Theme, font: QFont) -> None:
        self._scene, self._theme = scene, theme
        self._boxes: dict[str, Any] = {}
        self._axes: dict[str, Any] = {}
        for name, side in zip(dict.fromkeys(map(scale_of, keys)), ("left", "right"), strict=False):
            box = self._boxes[name] = pg.ViewBox(enableMouse=False, enableMenu=False)
            box.disableAutoRange()
            box.setZValue(1 if side == "left" else 0)
            self._axes[name] = axis_item(side, box, theme, font)
            scene.addItem(box)
            scene.addItem(self._axes[name])
        self._curves: dict[str, tuple[Any, Any]] = {}
        for key in reversed(keys):
            curve = pg.PlotCurveItem(antialias=True)
            curve.setSegmentedLineMode("on")  # Qt is slow to stroke one wide, jagged path
            outline = QPainterPath()
            outline.addPolygon(painting.polygon(SYMBOLS[keys.index(key)] / _SYMBOL_PX))
            symbols = pg.ScatterPlotItem(symbol=outline, size=_SYMBOL_PX, pen=None)
            self._curves[key] = curve, symbols
            for item in self._curves[key]:
                # The cursor moves over them far more often than they change.
                item.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
                self._boxes[scale_of(key)].addItem(item, ignoreBounds=True)
        self._limits: dict[tuple[str, float], Any] = {}
        self._cursor = pg.InfiniteLine(pen=self._on_screen(pen(theme.text, 1.5)))
        self._boxes[scale_of(keys[0])].addItem(self._cursor, ignoreBounds=True)

    def _on_screen(self, stroke: QPen) -> QPen:
        """A pen whose width follows the screen's scaling and not the view box's."""
        stroke.setCosmetic(True)
        stroke.setWidthF(stroke.widthF() * self._scene.views()[0].devicePixelRatio())
        return stroke

    def remove(self) -> None:
        for item in (*self._axes.values(), *self._boxes.values()):
            self._scene.removeItem(item)

    def show_cursor(self, time_s: float | None) -> None:
        self._cursor.setVisible(time_s is not None)
        self._cursor.setValue(time_s or 0.0)

    def show_plot(self, plot: Plot) -> None:
        area, range_s = plot.box, (plot.window.start_s, plot.window.end_s)
        for (name, scale), x in zip(
            plot.scales.items(), (area.left() - _AXIS_PX, area.right()), strict=False
        ):
            self._boxes[name].setGeometry(area)
            self._boxes[name].setRange(xRange=range_s, yRange=(scale.low, scale.high), padding=0)
            self._axes[name].setGeometry(QRectF(x, area.top(), _AXIS_PX, area.height()))
            self._axes[name].setTicks([[] if plot.in_words else scale.ticks])
        for key, (curve, symbols) in self._curves.items():
            trace = plot.trace(key)
            times_s, values = trace.segments.reshape(-1, 2).T
            curve.setData(
                times_s, values, connect="pairs", pen=self._on_screen(trace.pen), antialias=True
            )
            symbols.setBrush(trace.pen.color(), update=False)
            symbols.setData(*trace.symbols.T)
        for name, limit in self._limits.keys() - plot.limits.keys():
            self._boxes[name].removeItem(self._limits.pop((name, limit)))
        for name, limit in plot.limits.keys() - self._limits.keys():
            line = pg.InfiniteLine(limit, angle=0, pen=self._on_screen(limit_pen(self._theme)))
            self._boxes[name].addItem(line, ignoreBounds=True)
            self._limits[name, limit] = line
