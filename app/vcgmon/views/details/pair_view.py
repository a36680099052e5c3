"""The frame of a picture that lays the current beat over the reference, and its small plots."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter, QPen

from vcgcore.arrays import Floats
from vcgcore.measures.catalogue import MEASURES
from vcgcore.results import AverageBeat, TrendPoint
from vcgmon.toolkit.theme import Theme, pen, plain_tooltip
from vcgmon.views import painting
from vcgmon.views.comparison import NAMES, why_no_beat, why_no_vector
from vcgmon.views.painting import BOTTOM, CENTRE, LEFT, RIGHT, TOP, Canvas, Key, write

_Picture = TypeVar("_Picture")
_MARGIN_PX = 6


class PairView(Canvas, Generic[_Picture]):
    """A subclass says what to draw of a beat, and draws it. Nothing is computed while hidden."""

    needs_vector = True

    def __init__(self, theme: Theme, name: str, help_text: str) -> None:
        super().__init__(theme)
        self._point: TrendPoint | None = None
        self._pictures: dict[AverageBeat, _Picture] = {}
        self._names = NAMES
        self.reference_pen = pen(theme.reference, 1.3, painting.DASHED)
        self.current_pen = pen(theme.series[0], 1.8)
        self.setMinimumSize(320, 130)
        self.setAccessibleName(name)
        self.setToolTip(plain_tooltip(help_text))

    def show_point(self, point: TrendPoint | None) -> None:
        self._point = point
        shown = (point.reference, point.beat) if point else ()
        self._pictures = {beat: p for beat, p in self._pictures.items() if beat in shown}
        self.update()

    def set_names(self, reference: str = NAMES[0], current: str = NAMES[1]) -> None:
        self._names = (reference, current)
        self.update()

    def picture(self, beat: AverageBeat) -> _Picture:
        raise NotImplementedError

    def paint_pair(
        self, painter: QPainter, area: QRectF, reference: _Picture | None, current: _Picture | None
    ) -> None:
        raise NotImplementedError

    def headline(self, point: TrendPoint) -> str:
        """The picture's main figure, for the top right corner."""
        raise NotImplementedError

    def footnote(self, beat: AverageBeat) -> str:
        raise NotImplementedError

    def _can_draw(self, beat: AverageBeat | None) -> bool:
        return beat is not None and (beat.has_vector or not self.needs_vector)

    def _picture_of(self, beat: AverageBeat | None) -> _Picture | None:
        if beat is None or not self._can_draw(beat):
            return None
        if beat not in self._pictures:
            self._pictures[beat] = self.picture(beat)
        return self._pictures[beat]

    def paint(self, painter: QPainter, area: QRectF) -> None:
        point, theme = self._point, self.theme
        if point is None or not (point.beat or point.reference):
            painting.write_message(painter, area, why_no_beat(point), theme)
            return
        if (newest := point.beat or point.reference) and not self._can_draw(newest):
            painting.write_message(painter, area, why_no_vector(newest), theme)
            return
        area = area.adjusted(_MARGIN_PX, 2, -_MARGIN_PX, -2)
        line_px = painter.fontMetrics().height()
        header = QRectF(area.left(), area.top(), area.width(), line_px)
        if point.beat:
            text = painting.elided(painter, self.headline(point), area.width())
            box = write(painter, header.right(), header.top(), text, theme.text, RIGHT, TOP)
            header.setRight(box.left() - _MARGIN_PX)
        keys = [Key(self._names[0], self.reference_pen)] * self._can_draw(point.reference)
        keys += [Key(self._names[1], self.current_pen)] * bool(point.beat)
        painting.draw_legend(painter, header, keys, theme)
        note = self.footnote(point.beat) if point.beat else why_no_beat(point)
        note = painting.elided(painter, note, area.width())
        ink = theme.muted if point.beat else theme.text
        write(painter, area.left(), area.bottom(), note, ink, LEFT, BOTTOM)
        self.paint_pair(
            painter,
            area.adjusted(0, line_px + 4, 0, -line_px - 1),
            self._picture_of(point.reference),
            self._picture_of(point.beat),
        )


def value_text(point: TrendPoint, key: str) -> str:
    """A measure with its unit, or a dash."""
    measure, value = MEASURES[key], point.values.get(key)
    return "–" if value is None else f"{measure.text(value)} {measure.unit}".strip()


def derived_note(beat: AverageBeat) -> str:
    return "Derived X, Y, Z. " * beat.system.xyz_derived


def round_range(values: Floats, least_span: float) -> tuple[float, float]:
    """Round limits around the values and zero."""
    low, high = float(np.nanmin(values, initial=0)), float(np.nanmax(values, initial=0))
    step = painting.round_step(max(high - low, least_span) / 10)
    low = step * np.floor(low / step + 0.02)  # a sliver below zero is not worth a step
    return low, max(step * np.ceil(high / step), low + least_span)


@dataclass(frozen=True)
class Plot:
    """A framed plot, with its tick labels outside `box`."""

    box: QRectF
    x_range: tuple[float, float]
    y_range: tuple[float, float]

    def pixels(self, x: Floats | float, y: Floats | float) -> Floats:
        across = (x - self.x_range[0]) / (self.x_range[1] - self.x_range[0])
        up = (y - self.y_range[0]) / (self.y_range[1] - self.y_range[0])
        box = self.box
        return np.column_stack(
            np.broadcast_arrays(box.left() + across * box.width(), box.bottom() - up * box.height())
        )

    def draw_axes(self, painter: QPainter, theme: Theme, *, x_labels: bool, y_labels: bool) -> None:
        box, line_px = self.box, painter.fontMetrics().height()
        x_ticks = _ticks(self.x_range, box.width() / (2.8 * line_px))
        y_ticks = _ticks(self.y_range, box.height() / (1.1 * line_px))
        xs, ys = self.pixels(x_ticks, 0.0)[:, 0], self.pixels(0.0, y_ticks)[:, 1]
        lines = np.array(
            [[x, box.top(), x, box.bottom()] for x in xs]
            + [[box.left(), y, box.right(), y] for y in ys]
        )
        painter.setPen(pen(theme.grid))
        painting.draw_segments(painter, lines)
        painter.setPen(pen(theme.border))
        painting.draw_segments(painter, lines[np.r_[x_ticks, y_ticks] == 0])
        painter.drawRect(box)
        room = box.adjusted(-3, -3, 3, 3)
        for tick, x in zip(x_ticks, xs, strict=True) if x_labels else ():
            label = painting.text_box(painter, x, box.bottom() + 1, _number(tick), CENTRE, TOP)
            label.moveLeft(painting.kept_inside(label, room).left())
            painting.write_in(painter, label, _number(tick), theme.muted)
        for tick, y in zip(y_ticks, ys, strict=True) if y_labels else ():
            label = painting.text_box(painter, box.left() - 4, y, _number(tick), RIGHT)
            label.moveTop(painting.kept_inside(label, room).top())
            painting.write_in(painter, label, _number(tick), theme.muted)

    def draw_curve(self, painter: QPainter, x: Floats, y: Floats, line: QPen) -> None:
        if np.isfinite(y).all():
            painter.setPen(line)
            painter.drawPolyline(painting.polygon(self.pixels(x, y)))


def _ticks(limits: tuple[float, float], at_most: float) -> Floats:
    low, high = limits
    return painting.multiples(
        painting.round_step((high - low) / min(max(at_most, 2), 8)), low, high
    )


def _number(value: float) -> str:
    return f"{value:zg}".replace("-", "−")
