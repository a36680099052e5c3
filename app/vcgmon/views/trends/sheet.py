"""Where the parts of the trend panels lie, and the backdrop that the screen and a page share."""

from dataclasses import dataclass, field

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QFontMetrics, QPainter

from vcgcore.review.kinds import RHYTHMS
from vcgmon.toolkit.theme import Theme, pen
from vcgmon.views import painting
from vcgmon.views.trends.content import Mark, TrendContent
from vcgmon.views.trends.layouts import has_legend, is_in_words
from vcgmon.views.trends.marks import BAR_PX, paint_marks
from vcgmon.views.trends.plot import Plot, Window

_REACH_PX = 6
_INSIDE_S = 1.0


@dataclass(frozen=True)
class Sheet:
    theme: Theme
    content: TrendContent
    window: Window
    lane: QRectF  # for the names of events
    plots: list[Plot]
    ticks: list[tuple[float, str]]
    names: list[tuple[QRectF, Mark]] = field(default_factory=list)  # once they are painted

    @property
    def bottom(self) -> float:
        return self.plots[-1].box.bottom()

    def clicked_s(self, position: QPointF) -> float:
        """The moment that a click means. An arrhythmia may be too short to hit, and attracts it."""
        time_s, reach_s = self.window.time_s(position.x()), _REACH_PX / self.window.px_per_s
        near = [mark for box, mark in self.names if box.contains(position)] or [
            mark
            for mark in self.content.marks
            if mark.kind in RHYTHMS and abs(mark.start_s - time_s) <= reach_s
        ]
        if not near:
            return time_s
        mark = min(near, key=lambda mark: abs(mark.start_s - time_s))
        return min(mark.start_s + _INSIDE_S, mark.end_s)

    def paint_backdrop(self, painter: QPainter) -> None:
        """Grid, events and gaps: what lies behind the curves."""
        boxes = [plot.box for plot in self.plots]
        columns = [round(self.window.x(time_s)) + 0.5 for time_s, _ in self.ticks]
        painter.setPen(pen(self.theme.grid))
        lines = [[x, box.top(), x, box.bottom()] for x in columns for box in boxes]
        painting.draw_segments(painter, np.array(lines))
        marks = self.content.marks
        self.names[:] = paint_marks(painter, self.theme, marks, self.window, self.lane, boxes)
        for plot in self.plots:
            plot.paint_backdrop(painter)
        if not len(self.content.table):
            clear_of_limit = boxes[0].adjusted(0, boxes[0].height() / 2, 0, 0)
            painting.write_message(painter, clear_of_limit, "No trend points yet", self.theme)


def lay_out(
    theme: Theme,
    content: TrendContent,
    range_s: tuple[float, float],
    area: QRectF,
    metrics: QFontMetrics,
) -> Sheet:
    line_px, layout = metrics.height(), content.layout
    left = area.left() + metrics.horizontalAdvance("-0.000") + 4
    right = area.right() - metrics.horizontalAdvance("0.00") - 8
    start_s, end_s = range_s[0], max(range_s[1], range_s[0] + 1e-3)
    window = Window(start_s, end_s, left, right)
    lane = QRectF(left, area.top() + 1, right - left, line_px + BAR_PX + 1)
    legends_px = [4 + line_px * has_legend(keys) for keys in layout]
    # The first panel is the one that matters most. A band of words needs only a line.
    weights = [0.0 if is_in_words(keys) else 1.0 if n else 1.5 for n, keys in enumerate(layout)]
    room = area.bottom() - line_px - 5 - lane.bottom() - sum(legends_px)
    room -= line_px * weights.count(0)
    plots, y = [], lane.bottom()
    for keys, weight, legend_px in zip(layout, weights, legends_px, strict=True):
        height = max(room * weight / sum(weights), 9) if weight else line_px
        box = QRectF(left, round(y + legend_px), right - left, round(height))
        plots.append(Plot(theme, content, keys, window, box, line_px))
        y += legend_px + height
    max_ticks = lane.width() / metrics.horizontalAdvance("00 h 00 min ")
    return Sheet(theme, content, window, lane, plots, content.axis.ticks(start_s, end_s, max_ticks))
