"""ECG paper in true millimetres, for the screen and the page."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QScreen

from vcgcore.arrays import Floats
from vcgcore.review.strip import Strip
from vcgmon.toolkit.theme import LIGHT, colour, pen
from vcgmon.views import painting
from vcgmon.views.painting import BOTTOM

STANDARD_MM_PER_S = 25.0
STANDARD_MM_PER_MV = 10.0
STANDARD_SCALE = f"{STANDARD_MM_PER_S:g} mm/s, {STANDARD_MM_PER_MV:g} mm/mV"

_FINE_INK, _BOLD_INK = "#f7e4e1", "#eab9b2"
_CALIBRATION_MM = 10  # the margin that holds the 1 mV pulse
_PULSE_MM = 5
_LEAST_ROW_MM = 15
_MOST_COLUMNS = 4
_MOST_ROOM_MM = 45
_MOST_EDGE_MM = 30
_LINE_MM = 19  # at least, for each lead of a strip that runs over several lines
_PIECE = 200  # samples stroked at once: Qt's time grows faster than a wide line's length
_PLAUSIBLE_DPI = (60, 260)
_ASSUMED_DPI = 96


def pixels_per_mm(screen: QScreen) -> float:
    """By the size that the screen reports, unless that is absurd, as a projector's often is."""
    dpi = screen.physicalDotsPerInch()
    return (dpi if _PLAUSIBLE_DPI[0] <= dpi <= _PLAUSIBLE_DPI[1] else _ASSUMED_DPI) / 25.4


@dataclass(frozen=True)
class Paper:
    """Leads run down and then across. Every column shows the same stretch of time."""

    area: QRectF
    px_per_mm: float
    n_leads: int
    mm_per_s: float = STANDARD_MM_PER_S
    mm_per_mv: float = STANDARD_MM_PER_MV
    leads_across: int = 0  # when given, leads run across first, so many to a row
    baselines_mm: tuple[float, ...] = ()  # of each row, from the top; evenly spread by default

    @cached_property
    def columns(self) -> int:
        if self.leads_across:
            return self.leads_across
        rows = max(3, self.area.height() / self.px_per_mm // _LEAST_ROW_MM)
        columns = min(math.ceil(self.n_leads / rows), _MOST_COLUMNS)
        return 4 if (self.n_leads, columns) == (12, 3) else columns  # the familiar groups of three

    @property
    def rows(self) -> int:
        return math.ceil(self.n_leads / self.columns)

    @property
    def px_per_s(self) -> float:
        return self.mm_per_s * self.px_per_mm

    @property
    def px_per_uv(self) -> float:
        return self.mm_per_mv * self.px_per_mm / 1000

    @cached_property
    def _column_mm(self) -> float:
        room_mm = self.area.width() / self.px_per_mm - _CALIBRATION_MM
        return max(room_mm if self.columns == 1 else room_mm / self.columns // 5 * 5, 5)

    @property
    def length_s(self) -> float:
        """The time that a column shows, less a break before the next."""
        return (self._column_mm - 2 * (self.columns > 1)) / self.mm_per_s

    @property
    def scale_text(self) -> str:
        together = " · columns are simultaneous" * (self.columns > 1)
        return f"{self.mm_per_s:g} mm/s · {self.mm_per_mv:g} mm/mV{together}"

    def origin(self, lead: int) -> QPointF:
        """Where a lead's trace starts, at its zero level, which lies on a line of the grid."""
        column, row = self._cell(lead)
        across_mm = _CALIBRATION_MM + column * self._column_mm
        return QPointF(self.area.left() + across_mm * self.px_per_mm, self._baseline(row))

    def _cell(self, lead: int) -> tuple[int, int]:
        if self.leads_across:
            return lead % self.leads_across, lead // self.leads_across
        return divmod(lead, self.rows)

    def _baseline(self, row: int) -> float:
        height_mm = self.area.height() / self.px_per_mm
        if self.baselines_mm:
            down_mm = self.baselines_mm[row]
        else:
            top_mm = min(max(0.55 * height_mm / self.rows, 11), height_mm / 2)
            down_mm = top_mm + row * (height_mm - top_mm) / (self.rows - 0.5)
        return self.area.top() + round(down_mm) * self.px_per_mm

    def fitted_to(self, *strips: Strip) -> "Paper":
        """Give each row room in proportion to its waves, so that few overlap or are cut off."""
        up_mm, down_mm = np.full(self.rows, self.mm_per_mv), np.full(self.rows, 2.0)
        for strip in strips:
            for lead, lead_mm in enumerate(
                np.nan_to_num(strip.samples_uv.T) * self.mm_per_mv / 1e3
            ):
                row = self._cell(lead)[1]
                up_mm[row] = lead_mm.max(initial=up_mm[row])
                down_mm[row] = (-lead_mm).max(initial=down_mm[row])
        gaps_mm = np.minimum(np.r_[up_mm, 0] + np.r_[0, down_mm] + 1, _MOST_ROOM_MM)
        # A shock must not leave half the paper to itself.
        gaps_mm[[0, -1]] = np.minimum(gaps_mm[[0, -1]], _MOST_EDGE_MM)
        spare_mm = self.area.height() / self.px_per_mm - gaps_mm.sum()
        # Where room is short, traces may cross each other rather than leave the paper.
        yielding = np.r_[0.4, np.ones(self.rows - 1), 0.4] * (gaps_mm if spare_mm < 0 else 1)
        gaps_mm += spare_mm * yielding / yielding.sum()
        return replace(self, baselines_mm=tuple(np.cumsum(gaps_mm)[:-1]))

    def lead_at(self, position: QPointF) -> int:
        across_mm = (position.x() - self.area.left()) / self.px_per_mm - _CALIBRATION_MM
        column = min(max(int(across_mm // self._column_mm), 0), self.columns - 1)
        leads = [lead for lead in range(self.n_leads) if self._cell(lead)[0] == column]
        return min(leads or [0], key=lambda lead: abs(self.origin(lead).y() - position.y()))

    def offset_s(self, lead: int, x: float) -> float:
        """The time from the strip's start at a place in a lead."""
        return min(max((x - self.origin(lead).x()) / self.px_per_s, 0.0), self.length_s)

    def draw_grid(self, painter: QPainter, line_px: float) -> None:
        area = self.area
        painter.fillRect(area, QColor(LIGHT.panel))
        for step_mm, ink in ((1, _FINE_INK), (5, _BOLD_INK)):
            step_px = step_mm * self.px_per_mm
            across = area.left() + painting.multiples(step_px, 0, area.width())
            down = area.top() + painting.multiples(step_px, 0, area.height())
            lines = [[x, area.top(), x, area.bottom()] for x in across]
            lines += [[area.left(), y, area.right(), y] for y in down]
            painter.setPen(pen(ink, line_px))
            painting.draw_segments(painter, np.array(lines))
        painter.setPen(pen(LIGHT.text, line_px))
        pulse_mm = np.array([[2, 0], [3, 0], [3, 1], [3, 1], [3, 0], [4, 0]], dtype=float)
        pulse_mm[3:, 0] += _PULSE_MM
        pulse_mm[:, 1] *= -self.mm_per_mv
        for row in range(self.rows):
            corner = np.array([area.left(), self._baseline(row)])
            painter.drawPolyline(painting.polygon(corner + pulse_mm * self.px_per_mm))

    def draw_strip(self, painter: QPainter, strip: Strip, line: QPen) -> None:
        painter.save()
        painter.setClipRect(self.area, Qt.ClipOperation.IntersectClip)
        for lead, name in enumerate(strip.leads):
            origin, lead_uv = self.origin(lead), strip.samples_uv[:, lead]
            painter.setPen(line)
            for run in self._runs(origin, lead_uv, strip.rate_hz):
                painter.drawPolyline(painting.polygon(run))
            if not name:
                continue
            label = f"{name}: no signal" if lead_uv.size and np.isnan(lead_uv).all() else name
            above_px = 7 * self.px_per_mm
            box = painting.text_box(painter, origin.x() + 2, origin.y() - above_px, label)
            write_label(painter, box, label, LIGHT.accent)
        painter.restore()

    def _runs(self, origin: QPointF, lead_uv: Floats, rate_hz: float) -> list[Floats]:
        """The trace's unbroken pieces. A wild value is kept within Qt's range."""
        x = origin.x() + np.arange(len(lead_uv)) * self.px_per_s / rate_hz
        y = np.clip(origin.y() - lead_uv * self.px_per_uv, -1e4, 1e4)
        edges = np.flatnonzero(np.diff(np.isfinite(y), prepend=False, append=False))
        points = np.c_[x, y].round(2)  # finer would only swell a PDF
        return [
            points[first : min(first + _PIECE + 2, stop)]  # overlapping, so that corners are joined
            for start, stop in edges.reshape(-1, 2).tolist()
            for first in range(start, stop, _PIECE)
        ]


def draw_in_lines(
    painter: QPainter,
    area: QRectF,
    px_per_mm: float,
    strip: Strip,
    time_text: Callable[[float], str],
    grid_px: float,
    trace_px: float,
) -> None:
    """As much of a strip as fits. Few leads go on in further lines, each with its time."""
    low_uv, high_uv = np.percentile(np.nan_to_num(strip.samples_uv), (1, 99), axis=0)
    rooms_mm = np.clip((high_uv - low_uv) * STANDARD_MM_PER_MV / 1000 + 3, _LINE_MM, _MOST_ROOM_MM)
    count = max(1, int(area.height() / px_per_mm / rooms_mm.sum()))
    height = area.height() / count
    for line in range(count):
        box = QRectF(area.left(), area.top() + line * height, area.width(), height)
        paper = Paper(box.adjusted(0, px_per_mm * bool(line), 0, 0), px_per_mm, len(strip.leads))
        part = strip.part(line * paper.length_s, paper.length_s)
        paper = paper.fitted_to(part)
        paper.draw_grid(painter, grid_px)
        paper.draw_strip(painter, part, pen(LIGHT.text, trace_px))
        if len(part.samples_uv):
            x, text = paper.origin(0).x(), time_text(part.start_s)
            write_label(
                painter, painting.text_box(painter, x, box.bottom(), text, down=BOTTOM), text
            )


def write_label(painter: QPainter, box: QRectF, text: str, ink: str = LIGHT.muted) -> None:
    painter.fillRect(box.adjusted(-1, 0, 1, 0), colour(LIGHT.panel, 0.7))
    painting.write_in(painter, box, text, ink)
