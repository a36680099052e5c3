"""The ST level of each lead, drawn along that lead's direction in its plane."""

import math
from collections.abc import Mapping

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from vcgcore.arrays import Floats
from vcgcore.measures.st_leads import CHEST_LEADS, LIMB_LEADS, st_by_lead_uv
from vcgcore.results import AverageBeat, TrendPoint
from vcgmon.toolkit.theme import Theme, colour, pen
from vcgmon.views import painting
from vcgmon.views.details.pair_view import PairView, value_text
from vcgmon.views.painting import BOTTOM, CENTRE, LEFT, TOP, write

_Levels = Mapping[str, float]
# Schematic directions, clockwise from the patient's left. Down is the feet, or the front.
_PLANES = {
    "Limb": dict(zip(LIMB_LEADS, range(-30, 121, 30), strict=True)),
    "Chest": dict(zip(CHEST_LEADS, range(125, -1, -25), strict=True)),
}
_SCALE_STEP_UV = 200
_GAP_PX = 10
_HELP = (
    "Each lead's ST level is marked along its axis: elevation towards the lead's name, depression "
    "away from it. The outline is open where a lead is missing. The conventional criteria are "
    "judged at the J point, and do not hold in bundle branch block or pacing. An unknown sex "
    "counts as male, and an unknown age as 40 or more."
)


class StMap(PairView[_Levels]):
    needs_vector = False

    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "ST map", _HELP)

    def picture(self, beat: AverageBeat) -> _Levels:
        return st_by_lead_uv(beat)

    def headline(self, point: TrendPoint) -> str:
        return f"Criteria at J: {value_text(point, 'st_criteria')}"

    def footnote(self, beat: AverageBeat) -> str:
        derived = "Leads derived from X, Y, Z. " * beat.system.twelve_lead_derived
        return f"{derived}ST at J+{beat.st_point_ms} ms, in µV."

    def paint_pair(
        self, painter: QPainter, area: QRectF, reference: _Levels | None, current: _Levels | None
    ) -> None:
        levels_uv = [level for each in (reference, current) if each for level in each.values()]
        largest_uv = float(np.nanmax(np.abs(levels_uv), initial=0))
        full_uv = _SCALE_STEP_UV * max(math.ceil(largest_uv / _SCALE_STEP_UV), 1)
        metrics = painter.fontMetrics()
        line_px, width = metrics.height(), area.width() / 2 - _GAP_PX / 2
        # On a small picture the dials need the room of the figures.
        table_px = 2 * line_px * (area.height() >= 9 * line_px and width >= 12 * line_px)
        height = area.height() - table_px - line_px - 3
        radius = max(min(width / 2 - metrics.horizontalAdvance("−aVR"), height / 2), 1)
        top = area.top() + height / 2 - radius
        for column, (title, angles) in enumerate(_PLANES.items()):
            left = area.left() + column * (width + _GAP_PX)
            centre = np.array([left + width / 2, top + radius])
            radians = np.radians(list(angles.values()))
            axes = radius * np.c_[np.cos(radians), np.sin(radians)]
            write(painter, left, top, title, self.theme.muted, LEFT, TOP)
            self._paint_dial(painter, centre, axes, list(angles), full_uv)
            for levels, line in ((reference, self.reference_pen), (current, self.current_pen)):
                if levels:
                    shares = np.array([levels[name] for name in angles]) / full_uv
                    points = centre + axes * shares[:, None]
                    self._paint_outline(painter, centre, points, line, levels is current)
            if current and table_px:
                table = QRectF(left, top + 2 * radius + line_px + 3, width, table_px)
                self._paint_table(painter, table, {name: current[name] for name in angles})

    def _paint_dial(
        self, painter: QPainter, centre: Floats, axes: Floats, names: list[str], full_uv: int
    ) -> None:
        theme, radius = self.theme, math.hypot(*axes[0])
        painter.setPen(pen(theme.grid))
        painting.draw_segments(painter, np.c_[centre - axes, np.broadcast_to(centre, axes.shape)])
        painter.setPen(pen(theme.border))
        painting.draw_segments(painter, np.c_[centre + axes, np.broadcast_to(centre, axes.shape)])
        for share in (0.5, 1):
            painter.drawEllipse(QPointF(*centre), share * radius, share * radius)
        for name, axis in zip(names, axes, strict=True):
            across, down = 0.5 - 0.5 * np.clip(1.3 * axis / radius, -1, 1)
            x, y = centre + axis * (1 + 2 / radius)
            write(painter, x, y, name, theme.text, across, down)
        write(painter, centre[0], centre[1] - radius + 1, f"{full_uv} µV", theme.muted, CENTRE, TOP)

    def _paint_outline(
        self, painter: QPainter, centre: Floats, points: Floats, line: QPen, filled: bool
    ) -> None:
        known = np.isfinite(points[:, 0])
        if filled:
            for pair in np.stack([points[:-1], points[1:]], axis=1)[known[:-1] & known[1:]]:
                wedge = np.vstack([centre, pair])
                painting.fill_polygon(painter, wedge, colour(self.theme.series[0], 0.25))
            painter.setBrush(QColor(self.theme.series[0]))
            for point in points[known]:
                painter.drawEllipse(QPointF(*point), 2.5, 2.5)
            painter.setBrush(Qt.BrushStyle.NoBrush)
        path = np.vstack([centre, points, centre])
        segments = np.c_[path[:-1], path[1:]]
        painter.setPen(line)
        painting.draw_segments(painter, segments[np.isfinite(segments).all(axis=1)])

    def _paint_table(self, painter: QPainter, box: QRectF, levels: _Levels) -> None:
        theme, step = self.theme, box.width() / len(levels)
        missing = "off" if all(beat.system.has_xyz for beat in self._pictures) else "–"
        texts = [
            missing if math.isnan(uv) else f"{uv:z.0f}".replace("-", "−") for uv in levels.values()
        ]
        painter.fillRect(box, colour(theme.grid, 0.6))
        for column, (name, text) in enumerate(zip(levels, texts, strict=True)):
            x = box.left() + (column + 0.5) * step
            write(painter, x, box.top(), name, theme.muted, CENTRE, TOP)
            write(painter, x, box.bottom(), text, theme.text, CENTRE, BOTTOM)
