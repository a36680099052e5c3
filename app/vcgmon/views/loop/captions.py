"""The words on a loop picture: legend, scale, names of the waves and axes."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QLinearGradient, QPainter, QPen

from vcgcore.arrays import Floats, magnitude
from vcgmon.theme import Theme, pen
from vcgmon.views import painting
from vcgmon.views.loop.camera import Frame
from vcgmon.views.loop.scene import SPEED_RANGE_UV_MS, Curve, Exhibit, Scene
from vcgmon.views.painting import BOTTOM, CENTRE, LEFT, RIGHT, Key

AXIS_NAMES = ("X left", "Y feet", "Z back")
_RAMP_PX = 56


def picture_area(area: QRectF, line_px: float) -> QRectF:
    """What is left between the legend and the note."""
    return area.adjusted(0, line_px + 4, 0, -line_px - 3)


def curve_pen(curve: Curve) -> QPen:
    return pen(curve.ink, 1.3, painting.DASHED) if curve.is_reference else pen(curve.ink, 2)


def tick_step(frame: Frame) -> float:
    return painting.round_step(28 / frame.px_per_unit)


def draw_captions(
    painter: QPainter, area: QRectF, scene: Scene, frame: Frame, theme: Theme, *, dashed: bool
) -> None:
    """The legend along the top; the note and the scale along the bottom."""
    row = QRectF(area.left() + 6, area.top() + 2, area.width() - 12, painter.fontMetrics().height())
    if scene.by_speed:
        row.setRight(_draw_speed_key(painter, row, theme) - 8)
    pens = {
        True: pen(theme.reference, 1.4, painting.DASHED) if dashed else pen(theme.reference, 1.6),
        False: pen(theme.series[0], 2.2 if dashed else 3.6),
    }
    keys = [Key(name, pens[is_reference]) for name, is_reference in scene.legend]
    if not scene.legend and dashed:  # on the planes, exhibits share their axes
        keys = [Key(e.title, curve_pen(e.curves[0])) for e in scene.exhibits]
    painting.draw_legend(painter, row, keys, theme)
    step = tick_step(frame)
    corner = QPointF(area.right() - 8, area.bottom() - 2)
    size = f"{step / 1000:g} {scene.unit}"
    bar = painting.draw_scale_bar(painter, corner, step * frame.px_per_unit, size, theme)
    note = painting.elided(painter, scene.note, bar.left() - area.left() - 14)
    painting.write(painter, area.left() + 6, corner.y(), note, theme.text, LEFT, BOTTOM)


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
    """Writes names beside points, inside an area and clear of one another."""

    def __init__(self, painter: QPainter, area: QRectF) -> None:
        self._painter = painter
        self._area = area.adjusted(2, 0, -2, 0)
        self._taken: list[QRectF] = []

    def add(self, text: str, ink: str, at_px: Floats, away_px: Floats) -> None:
        """Prefer the side of `at_px` towards which `away_px` points."""
        heading = np.arctan2(away_px[1], away_px[0])
        for turn in (0, 0.9, -0.9, 1.8, -1.8, np.pi):
            cos, sin = np.cos(heading + turn), np.sin(heading + turn)
            reach = 0.5 / max(abs(cos), abs(sin))
            x, y = at_px[0] + 5 * cos, at_px[1] + 3 * sin
            box = painting.text_box(
                self._painter, x, y, text, CENTRE - cos * reach, CENTRE - sin * reach
            )
            box = painting.kept_inside(box, self._area)
            covers = box.adjusted(1, 1, -1, -1).contains(QPointF(*at_px))
            if not covers and not any(box.intersects(other) for other in self._taken):
                self._taken.append(box)
                painting.write_in(self._painter, box, text, ink)
                return

    def add_curves(self, exhibit: Exhibit, frame: Frame) -> None:
        origin_px = frame.project(np.zeros(3))
        for curve in exhibit.curves:
            if curve.name:
                offsets_px = frame.project(curve.points) - origin_px
                tip_px = offsets_px[magnitude(offsets_px).argmax()]
                if magnitude(tip_px) > 6 and self._area.contains(QPointF(*origin_px + tip_px)):
                    self.add(curve.name, curve.ink, origin_px + tip_px, tip_px)
        for fan in exhibit.fans:
            ends_px = frame.project(fan.segments)
            root_px, tip_px = ends_px[magnitude(ends_px[:, 1] - ends_px[:, 0]).argmax()]
            self.add(fan.name, fan.ink, tip_px, tip_px - root_px)
