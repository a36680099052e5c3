"""Trend panels above one time axis, with events shaded and named."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QColor, QFontMetrics, QPainter

from vcgcore.results import EventKind
from vcgmon.theme import Theme, colour, pen
from vcgmon.views import painting
from vcgmon.views.painting import CENTRE, LEFT, RIGHT, TOP, Picture
from vcgmon.views.trends.content import Mark, TrendContent
from vcgmon.views.trends.plot import Plot, Window

_BAR_PX = 6
_FEW_MARKS = 12
_SIGNAL_FAULTS = (EventKind.NOISE, EventKind.LEAD_OFF, EventKind.SIGNAL_LOSS)
_NOTE_WIDTH_PX = 150


@dataclass(frozen=True)
class Sheet:
    """Where the parts lie."""

    window: Window
    lane: QRectF  # for the names of events
    plots: list[Plot]
    ticks: list[tuple[float, str]]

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
        max_ticks = lane.width() / metrics.horizontalAdvance("00 h 00 min ")
        return Sheet(
            window, lane, plots, self.content.axis.ticks(self.start_s, self.end_s, max_ticks)
        )

    def paint(self, painter: QPainter, area: QRectF) -> None:
        sheet = self.sheet(area, painter.fontMetrics())
        self.paint_sheet(painter, sheet)
        self.paint_cursor(painter, area, sheet, None)

    def paint_sheet(self, painter: QPainter, sheet: Sheet) -> None:
        """Everything that does not depend on the cursor."""
        columns = [round(sheet.window.x(time_s)) + 0.5 for time_s, _ in sheet.ticks]
        lines = [[x, p.box.top(), x, p.box.bottom()] for x in columns for p in sheet.plots]
        painter.setPen(pen(self.theme.grid))
        painting.draw_segments(painter, np.array(lines))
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

    def paint_cursor(
        self, painter: QPainter, area: QRectF, sheet: Sheet, cursor_s: float | None
    ) -> None:
        """The cursor and all that follows it: the values, and the times that make room for it."""
        theme, y = self.theme, sheet.bottom + 3
        for plot in sheet.plots:
            plot.paint_legend(painter, self.content.index_at(cursor_s))
        taken = [QRectF()]
        if cursor_s is not None and self.start_s <= cursor_s <= self.end_s:
            x, text = sheet.window.x(cursor_s), self.content.axis.text(cursor_s)
            painter.setPen(pen(theme.text, 1.5))
            for plot in sheet.plots:
                painter.drawLine(QLineF(x, plot.box.top(), x, plot.box.bottom() + 3))
            label = painting.text_box(painter, x, y, text, CENTRE, TOP)
            label = painting.kept_inside(label, area.adjusted(6, 0, -6, 0))
            taken = [label.adjusted(-6, -1, 6, 1)]
            painter.fillRect(taken[0], QColor(theme.accent))
            painting.write_in(painter, label, text, theme.on_accent)
        for time_s, text in sheet.ticks:
            label = painting.text_box(painter, sheet.window.x(time_s), y, text, CENTRE, TOP)
            label = painting.kept_inside(label, area)
            if not any(label.intersects(other) for other in taken):
                painting.write_in(painter, label, text, theme.muted)
                taken.append(label.adjusted(0, 0, 4, 0))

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
        if mark.end_s > mark.start_s:
            # An episode stays in sight however far the view is zoomed out.
            is_episode = mark.kind is EventKind.ISCHAEMIA
            width = min(sheet.window.x(mark.end_s), lane.right()) - left
            width = max(width, 3 * is_episode)
            top, height = (0, _BAR_PX - 2) if is_episode else (_BAR_PX - 2, 2)
            bar = QRectF(left, lane.bottom() - _BAR_PX + top, max(width, 1), height)
            painter.fillRect(bar, QColor(ink))
            for plot in sheet.plots if width >= 1 else ():
                box = QRectF(left, plot.box.top(), width, plot.box.height())
                painter.fillRect(box, colour(ink, 0.13 if width > 8 or not is_episode else 0.3))
            return
        y = lane.bottom() - _BAR_PX
        painting.fill_polygon(painter, np.array([[left - 4, y], [left + 4, y], [left, y + 6]]), ink)
        is_reference = mark.kind is EventKind.REFERENCE
        painter.setPen(
            pen(colour(ink, 0.6), 1, painting.DASHED if is_reference else painting.DOTTED)
        )
        for plot in sheet.plots:
            painter.drawLine(QLineF(left, plot.box.top(), left, plot.box.bottom()))

    def _name(self, painter: QPainter, sheet: Sheet, marks: list[Mark]) -> None:
        """A name starts at its mark. Among few marks it may end there instead, to find room."""
        lane, crowded = sheet.lane, len(marks) > _FEW_MARKS
        taken: list[QRectF] = []
        for mark in marks:
            left, right = max(sheet.window.x(mark.start_s), lane.left()), sheet.window.x(mark.end_s)
            if crowded and mark.kind in _SIGNAL_FAULTS and right - left < 8:
                continue
            name = painting.elided(painter, mark.name, _NOTE_WIDTH_PX)
            latest = right - 8 if crowded else right + 40
            later = [box.right() + 1 for box in taken if left < box.right() < latest]
            places = [(x, LEFT) for x in (left - 2, *later)]
            for x, across in places if crowded else [*places, (right + 2, RIGHT)]:
                box = painting.text_box(painter, x, lane.top(), name, across, TOP)
                box = painting.kept_inside(box, lane.adjusted(-20, 0, 20, 0))
                if not any(box.intersects(other) for other in taken):
                    painting.write_in(painter, box, name, self._ink(mark))
                    taken.append(box.adjusted(-6, 0, 6, 0))
                    break
