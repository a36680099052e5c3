"""The pyqtgraph items that show a sheet of trends on the screen."""

from collections.abc import Callable
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QPainter, QPen
from PySide6.QtWidgets import QGraphicsItem, QGraphicsScene

from vcgmon.toolkit.theme import Theme, pen
from vcgmon.views.trends.layouts import Panel, scale_of
from vcgmon.views.trends.plot import Plot, limit_pen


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


class PanelGraph:
    """One panel: a view box for each scale, its curves, limits and cursor.

    Labels and symbols are in the backdrop: as items they cost more than all the rest.
    """

    def __init__(self, scene: QGraphicsScene, keys: Panel, theme: Theme) -> None:
        self._scene, self._theme = scene, theme
        self._boxes: dict[str, Any] = {}
        for name, z in zip(dict.fromkeys(map(scale_of, keys)), (1, 0), strict=False):
            box = self._boxes[name] = pg.ViewBox(enableMouse=False, enableMenu=False)
            box.disableAutoRange()
            box.setZValue(z)
            scene.addItem(box)
        self._curves: dict[str, Any] = {}
        for key in reversed(keys):
            curve = self._curves[key] = pg.PlotCurveItem(antialias=True)
            curve.setSegmentedLineMode("on")  # Qt is slow to stroke one wide, jagged path
            # The cursor moves over it far more often than it changes.
            curve.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
            self._boxes[scale_of(key)].addItem(curve, ignoreBounds=True)
        self._limits: dict[tuple[str, float], Any] = {}
        self._cursor = pg.InfiniteLine(pen=self._on_screen(pen(theme.text, 1.5)))
        self._boxes[scale_of(keys[0])].addItem(self._cursor, ignoreBounds=True)

    def _on_screen(self, stroke: QPen) -> QPen:
        """A pen whose width follows the screen's scaling and not the view box's."""
        stroke.setCosmetic(True)
        stroke.setWidthF(stroke.widthF() * self._scene.views()[0].devicePixelRatio())
        return stroke

    def remove(self) -> None:
        for item in self._boxes.values():
            self._scene.removeItem(item)

    def show_cursor(self, time_s: float | None) -> None:
        self._cursor.setVisible(time_s is not None)
        self._cursor.setValue(time_s or 0.0)

    def show_plot(self, plot: Plot) -> None:
        area, range_s = plot.box, (plot.window.start_s, plot.window.end_s)
        for name, scale in plot.scales.items():
            self._boxes[name].setGeometry(area)
            self._boxes[name].setRange(xRange=range_s, yRange=(scale.low, scale.high), padding=0)
        for key, curve in self._curves.items():
            trace = plot.traces[key]
            times_s, values = trace.segments.reshape(-1, 2).T
            stroke = self._on_screen(QPen(trace.pen))
            curve.setData(times_s, values, connect="pairs", pen=stroke, antialias=True)
        for name, limit in self._limits.keys() - plot.limits.keys():
            self._boxes[name].removeItem(self._limits.pop((name, limit)))
        for name, limit in plot.limits.keys() - self._limits.keys():
            line = pg.InfiniteLine(limit, angle=0, pen=self._on_screen(limit_pen(self._theme)))
            self._boxes[name].addItem(line, ignoreBounds=True)
            self._limits[name, limit] = line
