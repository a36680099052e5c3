"""One trend panel: its vertical axes, curves, gaps and legend."""

import math
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QBrush, QFontMetrics, QPainter

from vcgcore.arrays import Floats
from vcgcore.measures.catalogue import MEASURES
from vcgmon.theme import Theme, colour, pen
from vcgmon.views import measure_text, painting
from vcgmon.views.painting import BOTTOM, LEFT, RIGHT, TOP, write
from vcgmon.views.trends.content import TrendContent
from vcgmon.views.trends.decimation import curve_segments, runs
from vcgmon.views.trends.layouts import Panel, raw_key, scale_of

# An axis never spans less than this, so that noise at rest does not look like an event.
_LEAST_SPAN = {"µV": 100, "µVs": 20, "°": 20, "bpm": 30, "ms": 40, "%": 20, "scale_factor": 0.4}
_SYMBOL_GAP_PX = 130
_SWATCH_PX = 20
# Each curve of a panel carries its own symbol, so that colour is not the only cue.
_SYMBOLS = tuple(
    size * np.c_[np.sin(angles), -np.cos(angles)]
    for size, corners, turn in (
        (3.4, 12, 0),
        (4, 4, 0.5),
        (4.6, 3, 0),
        (4.4, 4, 0),
        (4.6, 3, 0.5),
        (4.6, 3, 0.25),
    )
    for angles in [2 * np.pi * (np.arange(corners) + turn) / corners]
)


@dataclass(frozen=True)
class Window:
    """The stretch of time in view, and the pixels it covers."""

    start_s: float
    end_s: float
    left_px: float
    right_px: float

    @property
    def px_per_s(self) -> float:
        return max(self.right_px - self.left_px, 1) / (self.end_s - self.start_s)

    def x(self, time_s: float) -> float:
        return self.left_px + (time_s - self.start_s) * self.px_per_s

    def xs(self, times_s: Floats) -> Floats:
        return self.left_px + (times_s - self.start_s) * self.px_per_s

    def time_s(self, x: float) -> float:
        return self.start_s + (x - self.left_px) / self.px_per_s


@dataclass(frozen=True)
class _Axis:
    low: float
    high: float
    ticks: list[tuple[float, str]]
    box: QRectF

    def y(self, values: Floats) -> Floats:
        share = (values - self.low) / (self.high - self.low)
        return self.box.bottom() - 4 - share * (self.box.height() - 8)


class Plot:
    def __init__(
        self, theme: Theme, content: TrendContent, keys: Panel, window: Window, box: QRectF
    ) -> None:
        self.theme, self.content, self.keys, self.window, self.box = (
            theme,
            content,
            keys,
            window,
            box,
        )
        table = content.table
        self._rows = slice(
            int(np.searchsorted(table.end_s, window.start_s, side="right")),
            int(np.searchsorted(table.start_s, window.end_s, side="left")),
        )
        self._left_px = window.xs(table.start_s[self._rows])
        self._right_px = window.xs(table.end_s[self._rows])
        self._values = {key: table.column(key)[self._rows].astype(float) for key in keys}
        self._raw = {raw_key(key) for key in keys}
        strong = [key for key in keys if key not in self._raw]
        self._inks = dict.fromkeys(keys, theme.reference) | dict(
            zip(strong, theme.series, strict=False)
        )
        self._scales = list(dict.fromkeys(map(scale_of, keys)))

    def _axis(self, scale: str, line_px: float) -> _Axis:
        keys = [key for key in self.keys if scale_of(key) == scale]
        if words := MEASURES[keys[0]].categories:
            return _Axis(-0.3, len(words) - 0.7, list(enumerate(words)), self.box)
        values = np.concatenate([self._values[key] for key in keys])
        values = np.r_[values[np.isfinite(values)], *(self.content.limits(key) for key in keys)]
        if not len(values):
            return _Axis(0, 1, [], self.box)
        low, high = float(values.min()), float(values.max())
        resolution = 10.0 ** -MEASURES[keys[0]].decimals
        least = _LEAST_SPAN.get(scale, max(0.2 * max(abs(low), abs(high)), 10 * resolution))
        if 0 <= low < max(high / 2, least / 2):
            low, high = 0.0, max(high, least)
        elif high - low < least:
            low, high = (low + high - least) / 2, (low + high + least) / 2
        grain = painting.round_step((high - low) / 12)
        low, high = grain * math.floor(low / grain), grain * math.ceil(high / grain)
        step = painting.round_step((high - low) / max(self.box.height() / (1.5 * line_px), 2.5))
        ticks = painting.multiples(step, low, high).tolist()
        return _Axis(low, high, [(tick, f"{tick:z.6g}") for tick in ticks], self.box)

    def paint(self, painter: QPainter) -> None:
        line_px = painter.fontMetrics().height()
        axes = {scale: self._axis(scale, line_px) for scale in self._scales}
        for number, axis in enumerate(axes.values()):
            self._paint_axis(painter, axis, on_right=number > 0)
        painter.save()
        painter.setClipRect(self.box, Qt.ClipOperation.IntersectClip)
        self._paint_gaps(painter)
        for key in reversed(self.keys):
            self._paint_curve(painter, key, axes[scale_of(key)])
        limits = {(scale_of(k), limit): k for k in self.keys for limit in self.content.limits(k)}
        for (scale, limit), key in limits.items():
            self._paint_limit(painter, key, limit, axes[scale])
        painter.restore()

    def _paint_axis(self, painter: QPainter, axis: _Axis, *, on_right: bool) -> None:
        box, theme, above = self.box, self.theme, math.inf
        in_words = MEASURES[self.keys[0]].categories
        for value, text in axis.ticks:
            y = float(axis.y(np.array(value)))
            if not on_right:
                painter.setPen(pen(theme.grid))
                painter.drawLine(QLineF(box.left(), round(y) + 0.5, box.right(), round(y) + 0.5))
            x, across = (box.right() + 4, LEFT) if on_right else (box.left() - 4, RIGHT)
            if in_words:
                x, across = box.left() + 4, LEFT
            label = painting.text_box(painter, x, y, text, across)
            if label.bottom() - 3 <= above:
                painting.write_in(painter, label, text, theme.muted)
                above = label.top()

    def _paint_gaps(self, painter: QPainter) -> None:
        """Hatch where no curve has a value. A gap too short for that is a tick along the top."""
        box, theme = self.box, self.theme
        missing = np.asarray(np.isnan(list(self._values.values())).all(axis=0))
        hatch = QBrush(colour(theme.muted, 0.3), Qt.BrushStyle.BDiagPattern)
        for left, right in runs(self._left_px, self._right_px, missing).tolist():
            left, right = max(left, box.left()), min(right, box.right())
            if right - left < 3:
                painter.fillRect(
                    QRectF(left, box.top(), max(right - left, 1), 4), colour(theme.muted)
                )
                continue
            gap = QRectF(left, box.top(), right - left, box.height())
            painter.fillRect(gap, hatch)
            rows = self._rows.start + np.flatnonzero(
                missing & (self._right_px > left) & (self._left_px < right)
            )
            reasons = {
                self.content.why_missing(row, self.keys[0]) for row in rows[[0, len(rows) // 2, -1]]
            }
            reason = min(reasons)
            label = painting.text_box(painter, gap.center().x(), gap.center().y(), reason, 0.5)
            if len(reasons) == 1 and label.width() + 8 < gap.width():
                painter.fillRect(label.adjusted(-3, 0, 3, 0), colour(theme.panel, 0.85))
                painting.write_in(painter, label, reason, theme.muted)

    def _paint_curve(self, painter: QPainter, key: str, axis: _Axis) -> None:
        ys = axis.y(self._values[key])
        segments = curve_segments(self._left_px, self._right_px, ys)
        width = 1.2 if key in self._raw else 1.9
        stroke = pen(self._inks[key], width)
        if len(segments) and (segments[:, 0] == segments[:, 2]).all():
            segments[:, 1::2] += (-width / 2, width / 2)  # or a level stretch would have no height
            stroke.setWidthF(1.0)
        painter.setPen(stroke)
        painting.draw_segments(painter, segments)
        known = np.flatnonzero(np.isfinite(ys))
        if len(self.keys) > 1 and len(known):
            xs = (self._left_px[known] + self._right_px[known]) / 2
            number = self.keys.index(key)
            first_px = self.box.left() + _SYMBOL_GAP_PX * (number + 0.5) / len(self.keys)
            wanted = np.arange(first_px, max(xs[-1], first_px + 1), _SYMBOL_GAP_PX)
            for at in np.unique(np.minimum(np.searchsorted(xs, wanted), len(xs) - 1)):
                symbol = _SYMBOLS[number] + (xs[at], ys[known[at]])
                painting.fill_polygon(painter, symbol, self._inks[key])

    def _paint_limit(self, painter: QPainter, key: str, limit: float, axis: _Axis) -> None:
        box, y = self.box, round(float(axis.y(np.array(limit)))) + 0.5
        painter.setPen(pen(colour(self.theme.text, 0.65), 1, painting.DASHED))
        painter.drawLine(QLineF(box.left(), y, box.right(), y))
        down = BOTTOM if y - painter.fontMetrics().height() > box.top() else TOP
        measure = MEASURES[raw_key(key) or key]  # other curves may well lie above the line
        text = f"{measure.short_name or measure.label} limit {limit:g}"
        label = painting.text_box(painter, box.left() + 3, y, text, LEFT, down)
        painter.fillRect(label.adjusted(-2, 2, 2, -1), colour(self.theme.panel, 0.75))
        painting.write_in(painter, label, text, self.theme.muted)

    def legend(self, metrics: QFontMetrics, index: int | None) -> list[tuple[str, str, QRectF]]:
        """Key, text and place of each entry, with its value in interval `index` or its unit."""
        box = self.box
        room = box.width() - len(self.keys) * (_SWATCH_PX + 14)
        for brief in (False, True):
            texts = [self._legend_text(key, index, brief) for key in self.keys]
            widths = [metrics.horizontalAdvance(text) + 1 for text in texts]
            if sum(widths) <= room:
                break
        entries, x = [], box.left()
        for key, text, width in zip(self.keys, texts, widths, strict=True):
            if sum(widths) > room:  # shorten the name and keep the value
                width = max(round(width * room / sum(widths)), 0)
                text = metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, width)
            place = QRectF(
                x, box.top() - metrics.height() - 1, _SWATCH_PX + 4 + width, metrics.height()
            )
            entries.append((key, text, place))
            x = place.right() + 10
        return entries

    def _legend_text(self, key: str, index: int | None, brief: bool) -> str:
        measure, system = MEASURES[key], self.content.system
        name = (brief and measure.short_name) or measure.label
        if key in self._raw:
            name = "raw" if brief else f"{name}, raw"
        if system and measure.is_derived(system):
            name += " (der.)" if brief else " (derived)"
        if self._scales.index(scale_of(key)):
            name += " →" if brief else " (right axis)"
        if index is None:
            return f"{name} ({measure.unit})" if measure.unit else name
        value = float(self.content.table.column(key)[index])
        return f"{name}  {'–' if math.isnan(value) else measure_text.value_text(measure, value)}"

    def paint_legend(self, painter: QPainter, index: int | None) -> None:
        for number, (key, text, place) in enumerate(self.legend(painter.fontMetrics(), index)):
            x, y, ink = place.left(), place.center().y(), self._inks[key]
            painter.setPen(pen(ink, 1.2 if key in self._raw else 1.9))
            painter.drawLine(QLineF(x, y, x + _SWATCH_PX, y))
            if len(self.keys) > 1:
                painting.fill_polygon(painter, _SYMBOLS[number] + (x + _SWATCH_PX / 2, y), ink)
            write(painter, x + _SWATCH_PX + 4, y, text, self.theme.text)
