"""ST change by region of the left ventricle, with its likeliest reading and the other ones."""

import math
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QLinearGradient, QPainter

from vcgcore.events.wording import direction_in_words
from vcgcore.measures.location_summary import (
    SMALLEST_CHANGE_UV,
    LocationSummary,
    summarise_location,
)
from vcgcore.results import TrendPoint
from vcgmon.toolkit.theme import Theme, pen, plain_tooltip
from vcgmon.views import painting
from vcgmon.views.comparison import NAMES, why_no_beat
from vcgmon.views.painting import BOTTOM, CENTRE, LEFT, RIGHT, TOP, Canvas, Picture, write
from vcgmon.views.region_disc import draw_disc, shade, signed

_MARGIN_PX = 6
_GAP_PX = 14
_SCALE_STEP_UV = 200
_COLUMN_PX = 340
# The vertical axis of each dial, the sign that points down, and the words at top and bottom.
_DIALS = ((1, 1, "Head", "Feet"), (2, -1, "Back", "Front"))
_HELP = (
    "The left ventricle seen from its apex, with the ST change in the lead aimed at each region. "
    "The solid outline is the likeliest region. Depression in one wall looks like elevation in the "
    "opposite one; the dashed outline is that other reading. All of it is an estimate. The "
    "artery is named only when the pattern points clearly to one."
)


class Line(NamedTuple):
    text: str
    style: str = "plain"  # or "strong", "muted", "caption"


def _reading(summary: LocationSummary) -> list[Line]:
    if summary.is_small:
        return [Line(f"No change to locate (under {SMALLEST_CHANGE_UV:g} µV)")]
    place = summary.location
    if place is None:
        x, y, z = summary.vector_uv.tolist()
        words = direction_in_words((x, y, z))
        return [Line(f"{math.hypot(x, y, z):.0f} µV {words}", "strong")]
    kind, opposite = ("elevation", "depression")[:: 1 if place.transmural else -1]
    lines = [
        Line(f"{place.region.capitalize()} {kind}", "strong"),
        *[Line(f"Likely artery: {place.artery}")] * bool(place.artery),
        Line(f"Mirror: {place.mirror} {opposite}"),
    ]
    if place.runner_up:
        lines.append(Line(f"Also fits: {place.runner_up}"))
    return lines


class BullsEyePicture(Picture):
    def __init__(self, theme: Theme, point: TrendPoint | None = None) -> None:
        self.theme = theme
        self.names = NAMES
        self.summary = summarise_location(point) if point and point.beat else why_no_beat(point)

    @property
    def lines(self) -> list[Line]:
        """The words beside the picture, the most needed first."""
        summary = self.summary
        if isinstance(summary, str):
            return [Line(summary, "muted")]
        how = "normalised" if summary.normalised else "raw"
        since = "" if self.names[0] == NAMES[0] else f", from {self.names[0]}"
        if summary.regions_uv is None:
            cause = "a lead is off" if summary.basis else "X, Y, Z alone"
            return [
                Line(f"Direction only: {cause}", "muted"),
                *_reading(summary),
                Line(f"ST change, {how}{since}", "muted"),
                Line("Regions need all 12 leads or Frank’s seven electrodes", "muted"),
            ]
        lines = [Line(f"Model estimate, {summary.basis}", "muted"), *_reading(summary)]
        if summary.injury_region:
            lines.append(Line(f"Absolute ST points to: {summary.injury_region}"))
        if since:  # the caption is one short line
            lines.append(Line(f"Change from {self.names[0]}", "muted"))
        return [*lines, Line(f"ST change, {how}, µV", "caption")]

    def paint(self, painter: QPainter, area: QRectF) -> None:
        summary = self.summary
        if isinstance(summary, str):
            painting.write_message(painter, area, summary, self.theme)
            return
        area = area.adjusted(_MARGIN_PX, _MARGIN_PX - 2, -_MARGIN_PX, 2 - _MARGIN_PX)
        has_regions = summary.regions_uv is not None
        width = min(area.height() * (1 if has_regions else 2), area.width() * 0.52)
        height = width / (1 if has_regions else 2)
        column_px = min(area.width() - width - _GAP_PX, _COLUMN_PX)
        left = area.center().x() - (width + _GAP_PX + column_px) / 2
        figure = QRectF(left, area.center().y() - height / 2, width, height)
        column = QRectF(figure.right() + _GAP_PX, area.top(), column_px, area.height())
        spare = max(column.height() - 14 * painter.fontMetrics().height(), 0) / 2
        column.adjust(0, spare, 0, -spare)
        lines = self.lines
        if summary.regions_uv is None:
            self._paint_dials(painter, figure, summary)
        else:
            largest_uv = np.abs(summary.regions_uv).max()
            full_uv = _SCALE_STEP_UV * max(math.ceil(largest_uv / _SCALE_STEP_UV), 1)
            place = summary.location
            marks = {"solid": place.region, "dashed": place.mirror} if place else {}
            draw_disc(painter, figure, summary.regions_uv.tolist(), full_uv, self.theme, **marks)
            column.setBottom(self._paint_scale(painter, column, lines.pop().text, full_uv))
        self._paint_lines(painter, column, lines)

    def _paint_lines(self, painter: QPainter, column: QRectF, lines: list[Line]) -> None:
        """As many whole lines as fit."""
        plain, top = painter.font(), column.top()
        strong = QFont(plain)
        strong.setBold(True)
        strong.setPixelSize(round(1.2 * painter.fontInfo().pixelSize()))
        for text, style in lines:
            painter.setFont(strong if style == "strong" else plain)
            room = QRectF(column.left(), top, column.width(), column.height())
            box = painter.boundingRect(room, Qt.TextFlag.TextWordWrap, text)
            if box.bottom() > column.bottom() + 1:
                break
            painter.setPen(QColor(self.theme.muted if style == "muted" else self.theme.text))
            painter.drawText(room, Qt.TextFlag.TextWordWrap, text)
            top = box.bottom() + column.height() / 60
        painter.setFont(plain)

    def _paint_scale(self, painter: QPainter, column: QRectF, caption: str, full_uv: int) -> float:
        """Draw the colour scale at the foot of the column, and return its top."""
        theme, line_px = self.theme, painter.fontMetrics().height()
        bar = QRectF(column.left(), column.bottom() - line_px, column.width(), line_px)
        gradient = QLinearGradient(bar.topLeft(), bar.topRight())
        for share in (-1, 0, 1):
            gradient.setColorAt((share + 1) / 2, shade(theme, share))
        painter.fillRect(bar, gradient)
        for share, across in ((-1, LEFT), (0, CENTRE), (1, RIGHT)):
            x = bar.center().x() + share * (bar.width() / 2 - 4)
            write(painter, x, bar.top(), signed(share * full_uv), theme.text, across, TOP)
        caption = painting.elided(painter, caption, bar.width())
        return write(painter, bar.left(), bar.top() - 1, caption, theme.muted, LEFT, BOTTOM).top()

    def _paint_dials(self, painter: QPainter, figure: QRectF, summary: LocationSummary) -> None:
        """The change of the ST vector from the front and from above."""
        theme, line_px = self.theme, painter.fontMetrics().height()
        radius = figure.width() / 4 - 4
        full_uv = max(float(np.linalg.norm(summary.vector_uv)), 2 * SMALLEST_CHANGE_UV)
        for index, (axis, down, above, below) in enumerate(_DIALS):
            centre = QPointF(
                figure.left() + figure.width() * (0.25 + index / 2), figure.center().y()
            )
            reach = min(radius, figure.height() / 2 - line_px / 2)
            painter.setPen(pen(theme.border))
            painter.drawEllipse(centre, reach, reach)
            for half in (QPointF(reach, 0), QPointF(0, reach)):
                painter.drawLine(QLineF(centre - half, centre + half))
            x, y = centre.x(), centre.y()
            write(painter, x, y - reach, above, theme.muted, CENTRE, BOTTOM)
            write(painter, x, y + reach, below, theme.muted, CENTRE, TOP)
            write(painter, x - reach + 3, y, "R", theme.muted, LEFT, TOP)
            write(painter, x + reach - 3, y, "L", theme.muted, RIGHT, TOP)
            vector = QPointF(summary.vector_uv[0], down * summary.vector_uv[axis])
            tip = centre + vector * (reach / full_uv)
            painter.setPen(pen(theme.series[0], 2.2))
            painter.setBrush(QColor(theme.series[0]))
            painter.drawLine(QLineF(centre, tip))
            painter.drawEllipse(tip, 2.5, 2.5)
            painter.setBrush(Qt.BrushStyle.NoBrush)


class BullsEye(Canvas):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme)
        self.picture = BullsEyePicture(theme)
        self.setMinimumSize(320, 130)
        self.setAccessibleName("Bull’s eye")
        self._describe()

    def show_point(self, point: TrendPoint | None) -> None:
        names, self.picture = self.picture.names, BullsEyePicture(self.theme, point)
        self.set_names(*names)

    def set_names(self, reference: str = NAMES[0], current: str = NAMES[1]) -> None:
        self.picture.names = (reference, current)
        self._describe()
        self.update()

    def paint(self, painter: QPainter, area: QRectF) -> None:
        self.picture.paint(painter, area)

    def _describe(self) -> None:
        """A small picture drops its last lines, so the tooltip has them all."""
        words = "\n".join(line.text for line in self.picture.lines)
        self.setAccessibleDescription(words)
        self.setToolTip(plain_tooltip(f"{words}\n\n{_HELP}"))
