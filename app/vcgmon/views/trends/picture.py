"""Trend panels for a report, which is drawn in a thread where pyqtgraph's widgets cannot go."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QPainter

from vcgcore.arrays import Floats
from vcgmon.toolkit.theme import Theme
from vcgmon.views import painting
from vcgmon.views.painting import CENTRE, LEFT, RIGHT, TOP, Picture
from vcgmon.views.trends.content import TrendContent
from vcgmon.views.trends.layouts import scale_of
from vcgmon.views.trends.plot import SYMBOLS, Plot, limit_pen
from vcgmon.views.trends.sheet import lay_out


@dataclass(frozen=True)
class TrendPicture(Picture):
    theme: Theme
    content: TrendContent
    start_s: float
    end_s: float

    def paint(self, painter: QPainter, area: QRectF) -> None:
        range_s, muted = (self.start_s, self.end_s), self.theme.muted
        sheet = lay_out(self.theme, self.content, range_s, area, painter.fontMetrics())
        sheet.paint_backdrop(painter)
        for time_s, text in sheet.ticks:
            label = painting.text_box(
                painter, sheet.window.x(time_s), sheet.bottom + 3, text, CENTRE, TOP
            )
            painting.write_in(painter, painting.kept_inside(label, area), text, muted)
        for plot in sheet.plots:
            box = plot.box
            sides = ((box.left() - 4, RIGHT), (box.right() + 4, LEFT))
            for scale, (x, across) in zip(plot.scales.values(), sides, strict=False):
                for value, text in () if plot.in_words else scale.ticks:
                    painting.write(painter, x, scale.y(value), text, muted, across)
            painter.save()
            painter.setClipRect(box, Qt.ClipOperation.IntersectClip)
            for key in reversed(plot.keys):
                _paint_trace(painter, plot, key)
            painter.restore()
            painter.setPen(limit_pen(self.theme))
            for name, limit in plot.limits:
                y = plot.scales[name].y(limit)
                painter.drawLine(QLineF(box.left(), y, box.right(), y))
            plot.name_limits(painter)
            plot.paint_legend(painter, None)


def _paint_trace(painter: QPainter, plot: Plot, key: str) -> None:
    trace, scale = plot.trace(key), plot.scales[scale_of(key)]

    def pixels(points: Floats) -> Floats:
        return np.stack([plot.window.xs(points[..., 0]), scale.ys(points[..., 1])], axis=-1)

    painter.setPen(trace.pen)
    painting.draw_segments(painter, pixels(trace.segments).reshape(-1, 4))
    for place in pixels(trace.symbols):
        painting.fill_polygon(painter, SYMBOLS[plot.keys.index(key)] + place, trace.pen.color())
