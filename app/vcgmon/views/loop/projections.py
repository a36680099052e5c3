"""The three classic plane projections, side by side at one scale. They need no OpenGL."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetrics, QPainter

from vcgcore.arrays import Floats, magnitude
from vcgmon.toolkit.theme import Theme, colour, pen
from vcgmon.views import painting
from vcgmon.views.loop import captions
from vcgmon.views.loop.camera import PRESETS, Frame
from vcgmon.views.loop.scene import Curve, Exhibit, Scene
from vcgmon.views.painting import BOTTOM, CENTRE, Picture

_PLANES = {"Frontal": "Frontal", "Horizontal": "Horizontal", "Sagittal": "Left sagittal"}
_MARGIN_PX = 16


@dataclass(frozen=True)
class ProjectionsPicture(Picture):
    theme: Theme
    scene: Scene
    zoom: float = 1.0

    def frames(self, area: QRectF, metrics: QFontMetrics) -> list[tuple[QRectF, Frame]]:
        """The box of each plane, and how the scene is placed in it."""
        area = captions.picture_area(area, metrics, self.scene.note).adjusted(2, 0, -2, 0)
        columns = max((3, 2, 1), key=lambda n: min(area.width() / n, area.height() / -(-3 // n)))
        width, height = area.width() / columns, area.height() / -(-3 // columns)
        boxes = [
            QRectF(n % columns * width, n // columns * height, width, height)
            .translated(area.topLeft())
            .adjusted(2, metrics.height() + 1, -2, -1)
            for n in range(3)
        ]
        rotations = [PRESETS[name].camera.rotation for name in _PLANES]
        scene = self.scene
        points = np.vstack([c.points for e in scene.exhibits for c in e.curves] + [np.zeros(3)])
        reach = np.max(
            [np.abs((points - scene.centre) @ r[:2].T).max(axis=0) for r in rotations], 0
        )
        # In tenths of the scene's radius, so that the scale holds from one beat to the next.
        reach = np.ceil(np.maximum(reach / scene.radius, 0.1) * 10) / 10 * scene.radius
        room_px = np.maximum(np.array([boxes[0].width(), boxes[0].height()]) - _MARGIN_PX, 1) / 2
        px_per_unit = float((room_px / reach).min()) * self.zoom
        centre = scene.centre / self.zoom
        return [
            (box, Frame(rotation, centre, (box.center().x(), box.center().y()), px_per_unit))
            for box, rotation in zip(boxes, rotations, strict=True)
        ]

    def paint(self, painter: QPainter, area: QRectF) -> None:
        scene, theme = self.scene, self.theme
        if not scene.exhibits:
            painting.write_message(painter, area, scene.note, theme)
            return
        frames = self.frames(area, painter.fontMetrics())
        for title, (box, frame) in zip(_PLANES.values(), frames, strict=True):
            painting.write(painter, box.center().x(), box.top(), title, theme.muted, CENTRE, BOTTOM)
            painter.save()
            painter.setClipRect(box, Qt.ClipOperation.IntersectClip)
            labels = captions.Labels(painter, box, theme, scene.exhibits, frame)
            self._paint_axes(painter, box, frame, labels)
            for exhibit in scene.exhibits:
                self._paint_exhibit(painter, exhibit, frame)
            labels.name_waves()
            painter.restore()
            painter.setPen(pen(theme.border))
            painter.drawRect(box)
        captions.draw_captions(painter, area, scene, frames[0][1], theme, dashed=True)

    def _paint_axes(
        self, painter: QPainter, box: QRectF, frame: Frame, labels: captions.Labels
    ) -> None:
        x, y = origin_px = frame.project(np.zeros(3))
        step_px = captions.tick_step(frame) * frame.px_per_unit
        columns = x + painting.multiples(step_px, box.left() - x, box.right() - x)
        rows = y + painting.multiples(step_px, box.top() - y, box.bottom() - y)
        lines = [[at, box.top(), at, box.bottom()] for at in columns]
        lines += [[box.left(), at, box.right(), at] for at in rows]
        painter.setPen(pen(self.theme.grid))
        painting.draw_segments(painter, np.array(lines))
        corners = np.array([[box.left(), box.top()], [box.right(), box.bottom()]])
        for axis, name, ink in zip(np.eye(3), captions.AXIS_NAMES, self.theme.axes, strict=True):
            heading = np.round(frame.rotation[:2] @ axis) * [1, -1]
            if heading.any():
                tail, tip = np.clip(origin_px + np.outer([-1e5, 1e5], heading), *corners)
                painter.setPen(pen(colour(ink, 0.6)))
                painter.drawLine(QLineF(*tail, *tip))
                _arrowhead(painter, tip, heading, 8, ink)
                labels.add(name, ink, tip - 4 * heading, -np.abs(heading[::-1]) - 0.9 * heading)

    def _paint_exhibit(self, painter: QPainter, exhibit: Exhibit, frame: Frame) -> None:
        for disc in exhibit.discs:
            painting.fill_polygon(painter, frame.project(disc.rim), colour(disc.ink, 0.14))
        for fan in exhibit.fans:
            painter.setPen(pen(colour(fan.ink, 0.6)))
            painting.draw_segments(painter, frame.project(fan.segments).reshape(-1, 4))
        for curve in exhibit.curves:
            _paint_curve(painter, curve, frame)


def _paint_curve(painter: QPainter, curve: Curve, frame: Frame) -> None:
    points_px = frame.project(curve.points)
    if curve.shades is None:
        painter.setPen(captions.curve_pen(curve))
        painter.drawPolyline(painting.polygon(points_px))
    else:
        for start, end, shade in zip(points_px, points_px[1:], curve.shades, strict=False):
            painter.setPen(pen(QColor.fromRgbF(*shade), 2.4))
            painter.drawLine(QLineF(*start, *end))
    size_px = min(7 if curve.is_reference else 10, 0.4 * np.ptp(points_px, axis=0).max())
    for tip, direction in zip(*curve.arrowheads(), strict=True):
        heading = frame.rotation[:2] @ direction * [1, -1]
        if magnitude(heading) > 0.2:
            _arrowhead(
                painter, frame.project(tip), heading / magnitude(heading), size_px, curve.ink
            )


def _arrowhead(painter: QPainter, tip: Floats, heading: Floats, size_px: float, ink: str) -> None:
    base, wing = tip - size_px * heading, 0.42 * size_px * heading[::-1] * [1, -1]
    painting.fill_polygon(painter, np.array([tip, base + wing, base - wing]), ink)
