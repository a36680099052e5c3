"""The average beat over the reference, lead by lead, with its measuring points."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetrics, QPainter

from vcgcore.arrays import Floats
from vcgcore.measures.batch import Batch
from vcgcore.results import BEAT_SAMPLES, BEAT_STEP_MS, AverageBeat, TrendPoint
from vcgmon.toolkit.theme import Theme, colour, pen
from vcgmon.views import painting
from vcgmon.views.comparison import NAMES, Comparison, Stage, compare_leads
from vcgmon.views.painting import BOTTOM, CENTRE, LEFT, RIGHT, TOP, Key, Picture, write

_GAP_PX = 6


@dataclass(frozen=True)
class LeadPlot:
    """Where one lead is drawn."""

    area: QRectF
    first: int
    last: int
    low_uv: float
    high_uv: float

    @property
    def px_per_sample(self) -> float:
        return self.area.width() / (self.last - self.first)

    @property
    def px_per_uv(self) -> float:
        return self.area.height() / (self.high_uv - self.low_uv)

    def x(self, index: float) -> float:
        return self.area.left() + (index - self.first) * self.px_per_sample

    def y(self, level_uv: float) -> float:
        return self.area.bottom() - (level_uv - self.low_uv) * self.px_per_uv

    def curve(self, lead_uv: Floats) -> Floats:
        part_uv = lead_uv[self.first : self.last + 1]
        x = np.linspace(self.area.left(), self.area.right(), len(part_uv))
        points = np.c_[x, self.y(0) - part_uv * self.px_per_uv]
        return np.asarray(points[np.isfinite(part_uv)])


def _cells(area: QRectF, count: int) -> list[QRectF]:
    """The grid whose cells come nearest to a pleasant shape. Three leads stay in one line."""
    options = (1, 3) if count == 3 else range(1, count + 1)
    columns = max(
        options, key=lambda n: min(area.width() / n, 1.25 * area.height() / math.ceil(count / n))
    )
    width = (area.width() + _GAP_PX) / columns
    height = (area.height() + _GAP_PX) / math.ceil(count / columns)
    return [
        QRectF(n % columns * width, n // columns * height, width, height)
        .translated(area.topLeft())
        .adjusted(0, 0, -_GAP_PX, -_GAP_PX)
        for n in range(count)
    ]


@dataclass(frozen=True)
class BeatPicture(Picture):
    theme: Theme
    point: TrendPoint | None
    normalised: bool = False
    names: tuple[str, str] = NAMES
    zoomed: bool = False  # on the J point and the ST segment
    editable: bool = False
    j_shift: int = 0  # samples by which the user is moving the J point
    buttons_px: tuple[int, int] = (0, 0)  # width and height to leave free at the top right

    @property
    def beat(self) -> AverageBeat | None:
        return self.point.beat if self.point else None

    @cached_property
    def _comparison(self) -> Comparison:
        return compare_leads(self.point, Stage.FITTED if self.normalised else Stage.ORIGINAL)

    def _header_px(self, line_px: float) -> float:
        return max(line_px + 6, self.buttons_px[1])

    def plots(self, area: QRectF, metrics: QFontMetrics) -> list[LeadPlot]:
        beats, note, line_px = self._comparison.beats, self._comparison.note, metrics.height()
        # The reference sets the window, so that the picture stands still from beat to beat.
        bounds = beats[0].beat.boundaries
        first, last = bounds.j_point - 40, bounds.j_point + 75
        measured_from = bounds.j_point
        if not self.zoomed:
            ends = [s.beat.boundaries.t_end or s.beat.boundaries.j_point + 160 for s in beats]
            first, last = bounds.qrs_onset - 115, 25 * (max(ends) // 25 + 2)
            measured_from = first
        first, last = max(first, 0), min(last, BEAT_SAMPLES - 1)
        levels_uv = np.nan_to_num([s.traces_uv[max(measured_from, 0) : last + 1] for s in beats])
        step_uv = painting.round_step(max(float(np.ptp(levels_uv)), 500) / 10)
        low_uv = step_uv * (np.floor(min(levels_uv.min(), 0) / step_uv - 0.3))
        high_uv = step_uv * (np.ceil(max(levels_uv.max(), 0) / step_uv + 0.3))
        footer_px = (
            line_px + 3 + bool(note) * painting.note_height(metrics, note, area.width() - 12)
        )
        area = area.adjusted(4, self._header_px(line_px), -4, -footer_px)
        boxes = _cells(area, len(self._comparison.leads))
        return [LeadPlot(b.adjusted(0, line_px, 0, 0), first, last, low_uv, high_uv) for b in boxes]

    def paint(self, painter: QPainter, area: QRectF) -> None:
        theme, comparison = self.theme, self._comparison
        if not comparison.beats:
            painting.write_message(painter, area, comparison.note, theme)
            return
        line_px = painter.fontMetrics().height()
        header = QRectF(6, 0, area.width() - 10 - self.buttons_px[0], self._header_px(line_px))
        pens = {True: pen(theme.reference, 1.3, painting.DASHED), False: pen(theme.text, 1.8)}
        keys = [Key(self.names[not s.is_reference], pens[s.is_reference]) for s in comparison.beats]
        header.setLeft(painting.draw_legend(painter, header, keys, theme))
        plots = self.plots(area, painter.fontMetrics())
        for axis, plot in enumerate(plots):
            grid = self._paint_grid(painter, plot)
            self._paint_title(painter, plot, axis)
            if self.beat:
                lowest = plot.area.bottom() > plots[-1].area.bottom() - 1
                self._paint_marks(painter, plot, self.beat, named=lowest)
            painter.save()
            painter.setClipRect(plot.area, Qt.ClipOperation.IntersectClip)
            for shown in comparison.beats:
                points = plot.curve(shown.traces_uv[:, axis])
                painter.setPen(pens[True] if shown.is_reference else pen(self._ink(axis), 1.8))
                painter.drawPolyline(painting.polygon(points))
            painter.restore()
        box = painting.text_box(painter, header.right(), header.center().y(), grid, RIGHT)
        if box.left() < header.left() - 8:
            box.moveTopRight(plots[-1].area.adjusted(0, 1, -2, 0).topRight())
            painter.fillRect(box, colour(theme.panel, 0.8))
        painting.write_in(painter, box, grid, theme.muted)
        ink = theme.muted if comparison.current else theme.text
        painting.write_note(painter, area.adjusted(6, 0, -6, -2), comparison.note, ink)

    def _paint_grid(self, painter: QPainter, plot: LeadPlot) -> str:
        """Returns the size of a square."""
        box = plot.area
        step_uv = painting.round_step(22 / max(plot.px_per_uv, 1e-6))
        step_ms = painting.round_step(22 * BEAT_STEP_MS / plot.px_per_sample)
        lines = [
            [box.left(), plot.y(level), box.right(), plot.y(level)]
            for level in painting.multiples(step_uv, plot.low_uv, plot.high_uv)
        ] + [
            [plot.x(index), box.top(), plot.x(index), box.bottom()]
            for index in painting.multiples(step_ms / BEAT_STEP_MS, plot.first, plot.last)
        ]
        painter.setPen(pen(self.theme.grid))
        painting.draw_segments(painter, np.array(lines))
        painter.setPen(pen(self.theme.border))
        painter.drawRect(box)
        painter.drawLine(QLineF(box.left(), plot.y(0), box.right(), plot.y(0)))
        return f"□ {painting.millivolts(step_uv)}, {step_ms:g} ms"

    def _ink(self, axis: int) -> str:
        has_xyz = self._comparison.beats[0].beat.system.has_xyz
        return self.theme.axes[axis] if has_xyz else self.theme.series[0]

    @cached_property
    def _st_levels_uv(self) -> list[float]:
        """NaN in a lead that is off or only estimated."""
        assert self.point and self.beat
        if not self.beat.system.has_xyz:
            return list(Batch([self.beat]).st_leads_uv[0])
        fitted = "_ms" * (self.normalised and self.beat.has_vector)
        return [self.point.values.get(f"st_{axis}{fitted}_uv", math.nan) for axis in "xyz"]

    def _paint_title(self, painter: QPainter, plot: LeadPlot, axis: int) -> None:
        box, current, text = plot.area, self._comparison.current, ""
        if current and np.isnan(current.traces_uv[:, axis]).all():
            text = "no signal"
        elif current and math.isfinite(level_uv := self._st_levels_uv[axis]):
            text = f"ST {level_uv:+z.0f} µV" if box.width() > 130 else f"{level_uv:+z.0f} µV"
        room_px = box.width() - painter.fontMetrics().horizontalAdvance(text) - 8
        lead = painting.elided(painter, self._comparison.leads[axis], max(room_px, 30))
        name = write(painter, box.left(), box.top(), lead, self._ink(axis), LEFT, BOTTOM)
        write(painter, name.right() + 8, box.top(), text, self.theme.text, LEFT, BOTTOM)

    def _paint_marks(
        self, painter: QPainter, plot: LeadPlot, beat: AverageBeat, *, named: bool
    ) -> None:
        box, bounds, theme = plot.area, beat.boundaries, self.theme
        j_point, st_index = bounds.j_point + self.j_shift, beat.st_index + self.j_shift
        j_name = f"J {self.j_shift * BEAT_STEP_MS:+g} ms" if self.j_shift else "J"
        roomy = plot.px_per_sample * 80 > 110 or bounds.t_end is None
        st_name = f"ST (J+{beat.st_point_ms})" if roomy else "ST"
        taken: list[QRectF] = []
        for index, name, across, strong in (
            (j_point, j_name, RIGHT if self.j_shift else CENTRE, True),
            (st_index, st_name, 0.15, True),
            (bounds.qrs_onset, "Q", CENTRE, False),
            (bounds.t_end, "T", CENTRE, False),
            (bounds.p_onset, "P", CENTRE, False),
        ):
            if index is None or not plot.first <= index <= plot.last:
                continue
            x, ink = plot.x(index), theme.text if strong else theme.muted
            painter.setPen(pen(colour(ink, 0.6), 1, painting.DOTTED))
            painter.drawLine(QLineF(x, box.top(), x, box.bottom() + 2))
            label = painting.text_box(painter, x, box.bottom() + 1, name, across, TOP)
            if named and not any(label.intersects(other) for other in taken):
                painting.write_in(painter, label, name, ink)
                taken.append(label)
        if self.editable:
            x, y = plot.x(j_point), box.bottom()
            painter.setPen(pen(theme.accent, 1.5))
            painter.drawLine(QLineF(x, box.top(), x, y))
            handle = np.array([[x, y - 12], [x + 7, y], [x - 7, y]])
            painting.fill_polygon(painter, handle, QColor(theme.accent))
