"""Trend panels for a report, which is drawn in a thread where pyqtgraph's widgets cannot go."""

from dataclasses import dataclass

from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QPainter

from vcgmon.toolkit.theme import Theme
from vcgmon.views import painting
from vcgmon.views.painting import CENTRE, TOP, Picture
from vcgmon.views.trends.content import TrendContent
from vcgmon.views.trends.plot import limit_pen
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
            painter.save()
            painter.setClipRect(box, Qt.ClipOperation.IntersectClip)
            for key in reversed(plot.keys):
                trace = plot.traces[key]
                painter.setPen(trace.pen)
                painting.draw_segments(painter, plot.pixels(key, trace.segments).reshape(-1, 4))
            painter.restore()
            painter.setPen(limit_pen(self.theme))
            for name, limit in plot.limits:
                y = plot.scales[name].y(limit)
                painter.drawLine(QLineF(box.left(), y, box.right(), y))
            plot.name_limits(painter)
            plot.paint_legend(painter, None)
