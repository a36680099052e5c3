"""The words on a loop picture: legend, scale, names of the waves and axes."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QFontMetrics, QLinearGradient, QPainter, QPen

from vcgcore.arrays import Floats, magnitude
from vcgmon.toolkit.theme import Theme, colour, pen
from vcgmon.views import painting
from vcgmon.views.loop.camera import Frame
from vcgmon.views.loop.scene import SPEED_RANGE_UV_MS, Curve, Exhibit, Scene
from vcgmon.views.painting import RIGHT, Key

AXIS_NAMES = ("X left", "Y feet", "Z back")
_RAMP_PX = 56
_LEAST_NAMED_PX = 12
_GAP_PX = np.array([5, 2])
_TURNS = np.radians([0, 45, -45, 90, -90, 135, -135, 180])
_LEAST_TICK_PX = 26


def _note_area(area: QRectF, metrics: QFontMetrics) -> QRectF:
    return area.adjusted(6, 0, -metrics.horizontalAdvance("0.05 mV") - 3 * _LEAST_TICK_PX, -2)


def picture_area(area: QRectF, metrics: QFontMetrics, note: str) -> QRectF:
    """What is left between the legend and the note."""
    note_px = painting.note_height(metrics, note, _note_area(area, metrics).width())
    return area.adjusted(0, metrics.height() + 4, 0, -note_px - 3)


def curve_pen(curve: Curve) -> QPen:
    return pen(curve.ink, 1.3, painting.DASHED) if curve.is_reference else pen(curve.ink, 2)


def tick_step(frame: Frame) -> float:
    return painting.round_step(_LEAST_TICK_PX / frame.px_per_unit)


def draw_captions(
    painter: QPainter, area: QRectF, scene: Scene, frame: Frame, theme: Theme, *, dashed: bool
) -> None:
    """The legend along the top; the note and the scale along the bottom."""
    row = QRectF(area.left() + 6, area.top() + 2, area.width() - 12, painter.fontMetrics().height())
    if scene.by_speed:
        row.setRight(_draw_speed_key(painter, row, theme) - 8)
    pens = {
        True: pen(theme.reference, 1.4, painting.DASHED) if dashed else pen(theme.reference, 1.6),
        False: pen(theme.ramp[2] if scene.by_speed else theme.series[0], 2.2 if dashed else 3.6),
    }
    keys = [Key(name, pens[is_reference]) for name, is_reference in scene.legend]
    if not scene.legend and dashed:  # on the planes, exhibits share their axes
        keys = [Key(e.title, curve_pen(e.curves[0])) for e in scene.exhibits]
    painting.draw_legend(painter, row, keys, theme)
    step = tick_step(frame)
    corner = QPointF(area.right() - 8, area.bottom() - 2)
    size = f"{step / 1000:g} {scene.unit}"
    painting.draw_scale_bar(painter, corner, step * frame.px_per_unit, size, theme)
    painting.write_note(painter, _note_area(area, painter.fontMetrics()), scene.note, theme.text)


def _draw_speed_key(painter: QPainter, row: QRectF, theme: Theme) -> float:
    low, high = SPEED_RANGE_UV_MS
    y = row.center().y()
    right = (
        painting.write(painter, row.right(), y, f"{high:g} µV/ms", theme.muted, RIGHT).left() - 4
    )
    gradient = QLinearGradient(right - _RAMP_PX, 0, right, 0)
    for number, ink in enumerate(theme.ramp):
        gradient.setColorAt(number / (len(theme.ramp) - 1), QColor(ink))
    painter.fillRect(QRectF(right - _RAMP_PX, y - 4, _RAMP_PX, 8), gradient)
    return painting.write(painter, right - _RAMP_PX - 4, y, f"{low:g}", theme.muted, RIGHT).left()


class Labels:
    """Writes names beside points, inside an area, clear of one another and at best of curves."""

    def __init__(
        self,
        painter: QPainter,
        area: QRectF,
        theme: Theme,
        exhibits: Sequence[Exhibit],
        frame: Frame,
    ) -> None:
        self._painter, self._exhibits, self._frame = painter, exhibits, frame
        self._area = area.adjusted(2, 0, -2, 0)
        self._backing = colour(theme.panel, 0.7)
        self._taken: list[QRectF] = []
        drawn = [curve.points for exhibit in exhibits for curve in exhibit.curves]
        self._curves_px = frame.project(np.vstack([np.empty((0, 3)), *drawn]))

    def add(self, text: str, ink: str, at_px: Floats, away_px: Floats) -> None:
        """Prefer the side of `at_px` towards which `away_px` points."""
        size = painting.text_box(self._painter, 0, 0, text)
        half = np.array([size.width(), size.height()]) / 2
        angles = np.arctan2(away_px[1], away_px[0]) + _TURNS
        sides = np.c_[np.cos(angles), np.sin(angles)]
        middles = at_px + sides / np.abs(sides).max(axis=1, keepdims=True) * (half + _GAP_PX)
        corners = np.array(self._area.getCoords()).reshape(2, 2)
        middles = np.clip(middles, corners[0] + half, corners[1] - half)
        across, down = (np.abs(self._curves_px[:, i] - middles[:, [i]]) < half[i] for i in (0, 1))
        covered = (across & down).sum(axis=1)
        on_its_point = (np.abs(middles - at_px) < half).all(axis=1)
        for x, y in middles[np.lexsort((covered, on_its_point))].tolist():
            box = size.translated(QPointF(x, y) - size.center())
            if not any(box.intersects(other) for other in self._taken):
                self._taken.append(box)
                self._painter.fillRect(box.adjusted(0, 2, 0, -2), self._backing)
                painting.write_in(self._painter, box, text, ink)
                return

    def name_waves(self) -> None:
        project = self._frame.project
        origin_px = project(np.zeros(3))
        for exhibit in self._exhibits:
            for curve in exhibit.curves:
                offsets_px = project(curve.points) - origin_px
                tip_px = offsets_px[magnitude(offsets_px).argmax()]
                in_view = self._area.contains(QPointF(*origin_px + tip_px))
                if curve.name and in_view and magnitude(tip_px) > _LEAST_NAMED_PX:
                    self.add(curve.name, curve.ink, origin_px + tip_px, tip_px)
            for fan in exhibit.fans:
                ends_px = project(fan.segments)
                root_px, tip_px = ends_px[magnitude(ends_px[:, 1] - ends_px[:, 0]).argmax()]
                if self._area.contains(QPointF(*tip_px)):
                    self.add(fan.name, fan.ink, tip_px, tip_px - root_px)
