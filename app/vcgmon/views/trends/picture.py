"""Trend panels above one time axis, with events shaded and named."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QColor, QFontMetrics, QPainter

from vcgcore.results import EventKind
from vcgmon.theme import Theme, colour, pen
from vcgmon.views import painting
from vcgmon.views.painting import CENTRE, TOP, Picture
from vcgmon.views.trends.content import Mark, TrendContent
from vcgmon.views.trends.plot import Plot, Window

_BAR_PX = 4
_NOTE_WIDTH_PX = 150


@dataclass(frozen=True)
class Sheet:
    """Where the parts lie."""

    window: Window
    lane: QRectF  # for the names of events
    plots: list[Plot]

    @property
    def bottom(self) -> float:
        return self.plots[-1].box.bottom()


@dataclass(frozen=True)
class TrendPicture(Picture):
    theme: Theme
    content: TrendContent
    start_s: float
    end_s: float

    def sheet(self, area: QRectF, metrics: QFontMetrics) -> Sheet:
        line_px, layout = metrics.height(), self.content.layout
        left = area.left() + metrics.horizontalAdvance("-0.000") + 4
        right = area.right() - metrics.horizontalAdvance("0.00") - 8
        window = Window(self.start_s, max(self.end_s, self.start_s + 1e-3), left, right)
        lane = QRectF(left, area.top() + 1, right - left, line_px + _BAR_PX + 1)
        legend_px = line_px + 4
        weights = [1.5] + [1.0] * (len(layout) - 1)  # the first panel is the one that matters most
        room = area.bottom() - line_px - 5 - lane.bottom() - legend_px * len(layout)
        plots, y = [], lane.bottom()
        for keys, weight in zip(layout, weights, strict=True):
            height = max(room * weight / sum(weights), 9)
            box = QRectF(left, round(y + legend_px), right - left, round(height))
            plots.append(Plot(self.theme, self.content, keys, window, box))
            y += legend_px + height
        return Sheet(window, lane, plots)

    def paint(self, painter: QPainter, area: QRectF) -> None:
        sheet = self.sheet(area, painter.fontMetrics())
        self.paint_sheet(painter, area, sheet)
        for plot in sheet.plots:
            plot.paint_legend(painter, None)

    def paint_sheet(self, painter: QPainter, area: QRectF, sheet: Sheet) -> None:
        """Everything that does not depend on the cursor."""
        self._paint_time_axis(painter, area, sheet)
        marks = [
            m for m in self.content.marks if m.end_s >= self.start_s and m.start_s <= self.end_s
        ]
        for mark in reversed(marks):
            self._shade(painter, sheet, mark)
        self._name(painter, sheet, marks)
        for plot in sheet.plots:
            plot.paint(painter)
            painter.setPen(pen(self.theme.border))
            painter.drawRect(plot.box.adjusted(-0.5, -0.5, 0.5, 0.5))
        if not len(self.content.table):
            painting.write_message(painter, sheet.plots[0].box, "No trend points yet", self.theme)

    def _paint_time_axis(self, painter: QPainter, area: QRectF, sheet: Sheet) -> None:
        room = sheet.lane.width() / painter.fontMetrics().horizontalAdvance("00 h 00 min ")
        lines, free_from = [], -np.inf
        for time_s, text in self.content.axis.ticks(self.start_s, self.end_s, room):
            x = round(sheet.window.x(time_s)) + 0.5
            lines += [[x, plot.box.top(), x, plot.box.bottom()] for plot in sheet.plots]
            label = painting.text_box(painter, x, sheet.bottom + 3, text, CENTRE, TOP)
            label = painting.kept_inside(label, area)
            if label.left() > free_from:
                painting.write_in(painter, label, text, self.theme.muted)
                free_from = label.right() + 4
        painter.setPen(pen(self.theme.grid))
        painting.draw_segments(painter, np.array(lines))

    def _ink(self, mark: Mark) -> str:
        theme = self.theme
        inks: dict[EventKind | None, str] = {
            EventKind.ISCHAEMIA: theme.episode,
            EventKind.ST_RESOLUTION: theme.good,
            EventKind.POSTURE: theme.series[3],
            EventKind.CONDUCTION_CHANGE: theme.series[5],
            EventKind.REFERENCE: theme.text,
            None: theme.text,
        }
        return theme.muted if mark.rejected else inks.get(mark.kind, theme.muted)

    def _shade(self, painter: QPainter, sheet: Sheet, mark: Mark) -> None:
        lane, ink = sheet.lane, self._ink(mark)
        left = max(sheet.window.x(mark.start_s), lane.left())
        width = max(min(sheet.window.x(mark.end_s), lane.right()) - left, 1.5)
        if mark.end_s > mark.start_s:
            painter.fillRect(QRectF(left, lane.bottom() - _BAR_PX, width, _BAR_PX), QColor(ink))
            shade = colour(ink, 0.16 if mark.kind is EventKind.ISCHAEMIA else 0.12)
            for plot in sheet.plots:
                painter.fillRect(QRectF(left, plot.box.top(), width, plot.box.height()), shade)
            return
        y = lane.bottom() - _BAR_PX - 1
        painting.fill_polygon(painter, np.array([[left - 4, y], [left + 4, y], [left, y + 6]]), ink)
        is_reference = mark.kind is EventKind.REFERENCE
        painter.setPen(
            pen(colour(ink, 0.6), 1, painting.DASHED if is_reference else painting.DOTTED)
        )
        for plot in sheet.plots:
            painter.drawLine(QLineF(left, plot.box.top(), left, plot.box.bottom()))

    def _name(self, painter: QPainter, sheet: Sheet, marks: list[Mark]) -> None:
        lane = sheet.lane
        taken: list[QRectF] = []
        for mark in marks:
            x = max(sheet.window.x(mark.start_s), lane.left())
            if any(box.left() < x < box.right() - 12 for box in taken):
                continue
            name = painting.elided(painter, mark.name, _NOTE_WIDTH_PX)
            for across in (0.0, 1.0):
                box = painting.text_box(painter, x - 3 + 6 * across, lane.top(), name, across, TOP)
                box = painting.kept_inside(box, lane.adjusted(-lane.left(), 0, 20, 0))
                if not any(box.intersects(other) for other in taken):
                    painting.write_in(painter, box, name, self._ink(mark))
                    taken.append(box.adjusted(-5, 0, 5, 0))
                    break
