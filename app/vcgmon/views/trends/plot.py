"""One trend panel: its scales and curves as numbers, and the gaps, limits and legend it paints."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QBrush, QFontMetrics, QPainter, QPen

from vcgcore.arrays import Floats
from vcgcore.measures.catalogue import MEASURES
from vcgcore.rhythm.summary import Rhythm
from vcgmon.toolkit.theme import Theme, colour, pen
from vcgmon.views import measure_text, painting
from vcgmon.views.key_figures import WATCHED
from vcgmon.views.painting import BOTTOM, LEFT, RIGHT, TOP, write
from vcgmon.views.trends.content import EVENT_NAMES, SHORT_EVENT_NAMES, TrendContent
from vcgmon.views.trends.decimation import curve_segments, runs
from vcgmon.views.trends.layouts import Panel, has_legend, is_in_words, raw_key, scale_of

# An axis never spans less than this, so that noise at rest does not look like an event.
_LEAST_SPAN = {
    "µV": 100,
    "µVs": 20,
    "°": 20,
    "bpm": 30,
    "/min": 10,
    "ms": 40,
    "%": 20,
    "scale_factor": 0.4,
}
_ABBREVIATIONS = {EVENT_NAMES[kind]: short for kind, short in SHORT_EVENT_NAMES.items()} | {
    Rhythm.BIGEMINY: "Bigeminy",
    Rhythm.SINUS_BRADYCARDIA: "Brady",
    Rhythm.SINUS_TACHYCARDIA: "Tachy",
}
_SYMBOL_GAP_PX = 130
_SWATCH_PX = 20
_HEADROOM_PX = 4
_LEAST_REASON_PX = 40
_ASKED_ROWS = 60  # of a gap, for their reasons
# Each curve of a panel carries its own symbol, so that colour is not the only cue.
SYMBOLS = tuple(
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

    def times_s(self, xs: Floats) -> Floats:
        return self.start_s + (xs - self.left_px) / self.px_per_s


@dataclass(frozen=True)
class Scale:
    """A vertical axis: the values at the bottom and top of `box`, and its labels."""

    low: float
    high: float
    ticks: list[tuple[float, str]]
    box: QRectF

    def ys(self, values: Floats) -> Floats:
        return self.box.bottom() - (values - self.low) / (self.high - self.low) * self.box.height()

    def y(self, value: float) -> float:
        return self.box.bottom() - (value - self.low) / (self.high - self.low) * self.box.height()


@dataclass(frozen=True, eq=False)
class Trace:
    """A curve, decimated for the panel's width. Points are a time and a value."""

    segments: Floats  # (lines, 2, 2)
    symbols: Floats  # (symbols, 2)
    pen: QPen


class Plot:
    def __init__(
        self,
        theme: Theme,
        content: TrendContent,
        keys: Panel,
        window: Window,
        box: QRectF,
        line_px: int,
    ) -> None:
        self.theme, self.content, self.keys = theme, content, keys
        self.window, self.box, self._line_px = window, box, line_px
        table = content.table
        self._rows = slice(
            int(np.searchsorted(table.end_s, window.start_s, side="right")),
            int(np.searchsorted(table.start_s, window.end_s, side="left")),
        )
        self._left_px = window.xs(table.start_s[self._rows])
        self._right_px = window.xs(table.end_s[self._rows])
        self._values = {key: content.column(key)[self._rows].astype(float) for key in keys}
        self._raw = {raw_key(key) for key in keys}
        strong = [key for key in keys if key not in self._raw]
        self._inks = dict.fromkeys(keys, theme.reference) | dict(
            zip(strong, theme.series, strict=False)
        )

    @cached_property
    def scales(self) -> dict[str, Scale]:
        """By `scale_of`: the left axis, then any right one."""
        return {name: self._scale(name) for name in dict.fromkeys(map(scale_of, self.keys))}

    @property
    def in_words(self) -> bool:
        return is_in_words(self.keys)

    @property
    def limits(self) -> dict[tuple[str, float], str]:
        """The measure that each line belongs to, by the line's scale and level."""
        return {(scale_of(k), limit): k for k in self.keys for limit in self.content.limits(k)}

    def _range(self, scale: str) -> tuple[float, float] | None:
        keys = [key for key in self.keys if scale_of(key) == scale]
        values = np.concatenate([self._values[key] for key in keys])
        values = np.r_[values[np.isfinite(values)], *(self.content.limits(key) for key in keys)]
        if not len(values):
            return None
        low, high = float(values.min()), float(values.max())
        resolution = 10.0 ** -MEASURES[keys[0]].decimals
        least = _LEAST_SPAN.get(scale, max(0.2 * max(abs(low), abs(high)), 10 * resolution))
        if 0 <= low < max(high / 2, least / 2):
            low, high = 0.0, max(high, least)
        elif high - low < least:
            low, high = (low + high - least) / 2, (low + high + least) / 2
        grain = painting.round_step((high - low) / 12)
        low, high = grain * math.floor(low / grain), grain * math.ceil(high / grain)
        return low, high

    def _scale(self, name: str) -> Scale:
        if self.in_words or (span := self._range(name)) is None:
            return Scale(0, 1, [], self.box)
        (low, high), height_px = span, self.box.height() - 2 * _HEADROOM_PX
        step = painting.round_step((high - low) / max(height_px / (1.4 * self._line_px), 2.5))
        ticks = painting.multiples(step, low, high).tolist()
        if step / (high - low) * height_px < self._line_px - 3:
            ticks = ticks[-1:]
        spare = _HEADROOM_PX * (high - low) / max(height_px, 1)
        return Scale(low - spare, high + spare, [(t, f"{t:z.6g}") for t in ticks], self.box)

    def pen(self, key: str) -> QPen:
        return pen(self._inks[key], 1.2 if key in self._raw else 2.4 if key == WATCHED else 1.9)

    @cached_property
    def traces(self) -> dict[str, Trace]:
        return {key: self._trace(key) for key in self.keys}

    def pixels(self, key: str, points: Floats) -> Floats:
        """Of a trace's points."""
        scale = self.scales[scale_of(key)]
        return np.stack([self.window.xs(points[..., 0]), scale.ys(points[..., 1])], axis=-1)

    def _trace(self, key: str) -> Trace:
        values, scale, stroke = self._values[key], self.scales[scale_of(key)], self.pen(key)
        if self.in_words:  # the backdrop has its band
            return Trace(np.empty((0, 2, 2)), np.empty((0, 2)), stroke)
        segments = curve_segments(self._left_px, self._right_px, values).reshape(-1, 2, 2)
        if (segments[:, 0, 0] == segments[:, 1, 0]).all():
            # Columns of one pixel: lengthen them, or a level stretch would have no height.
            half = stroke.widthF() / 2 * (scale.high - scale.low) / self.box.height()
            segments[..., 1] += (-half, half)
            stroke.setWidthF(1.0)
        known = np.flatnonzero(np.isfinite(values) & (len(self.keys) > 1))
        xs = (self._left_px[known] + self._right_px[known]) / 2
        first_px = self.box.left() + _SYMBOL_GAP_PX * (self.keys.index(key) + 0.5) / len(self.keys)
        at = np.searchsorted(xs, np.arange(first_px, self.box.right(), _SYMBOL_GAP_PX))
        at = at[at < len(xs)]
        segments[..., 0] = self.window.times_s(segments[..., 0])
        return Trace(segments, np.c_[self.window.times_s(xs[at]), values[known[at]]], stroke)

    def paint_backdrop(self, painter: QPainter) -> None:
        box, scale = self.box, self.scales[scale_of(self.keys[0])]
        for value, _ in scale.ticks:
            y = round(scale.y(value)) + 0.5
            painter.setPen(pen(self.theme.grid))
            painter.drawLine(QLineF(box.left(), y, box.right(), y))
        self._paint_gaps(painter)
        if self.in_words:
            self._paint_band(painter)
        painter.setPen(pen(self.theme.border))
        painter.drawRect(box.adjusted(-0.5, -0.5, 0.5, 0.5))
        sides = ((box.left() - 4, RIGHT), (box.right() + 4, LEFT))
        for scale, (x, across) in zip(self.scales.values(), sides, strict=False):
            for value, text in scale.ticks:
                write(painter, x, scale.y(value), text, self.theme.muted, across)
        for symbol, key in zip(SYMBOLS, self.keys, strict=False):
            for place in self.pixels(key, self.traces[key].symbols):
                if box.left() <= place[0] <= box.right():
                    painting.fill_polygon(painter, symbol + place, self._inks[key])

    def _paint_band(self, painter: QPainter) -> None:
        """A measure in words is a row of coloured stretches, each named if there is room."""
        box, theme, key = self.box, self.theme, self.keys[0]
        edges = np.clip([self._left_px, self._right_px], box.left(), box.right())
        inks, names = (theme.reference, *theme.series), []
        for number, word in enumerate(MEASURES[key].categories):
            fill = colour(inks[number and 1 + (number - 1) % len(theme.series)], 0.4)
            brief = _ABBREVIATIONS.get(word, word.removesuffix(" rhythm"))
            spellings = [(t, painter.fontMetrics().horizontalAdvance(t)) for t in (word, brief)]
            for left, right in runs(edges[0], edges[1], self._values[key] == number, 1).tolist():
                painter.fillRect(QRectF(left, box.top(), max(right - left, 1), box.height()), fill)
                names += [(left + 3, t) for t, px in spellings if px < right - left - 4][:1]
        for x, word in names:
            write(painter, x, box.center().y(), word, theme.text)

    def _paint_gaps(self, painter: QPainter) -> None:
        """Hatch where no curve has a value. A gap too short for that is a tick along the top."""
        box, theme = self.box, self.theme
        missing = np.asarray(np.isnan(list(self._values.values())).all(axis=0))
        hatch = QBrush(colour(theme.muted, 0.3), Qt.BrushStyle.BDiagPattern)
        edges = np.clip([self._left_px, self._right_px], box.left(), box.right())
        gaps, tick = runs(edges[0], edges[1], missing), colour(theme.muted)
        is_wide = gaps[:, 1] - gaps[:, 0] >= 3
        for left, right in runs(gaps[:, 0], gaps[:, 1], ~is_wide, merge_px=1).tolist():
            painter.fillRect(QRectF(left, box.top(), max(right - left, 1), 3), tick)
        for left, right in gaps[is_wide].tolist():
            gap = QRectF(left, box.top(), right - left, box.height())
            painter.fillRect(gap, hatch)
            if gap.width() < _LEAST_REASON_PX:
                continue
            rows = self._rows.start + np.flatnonzero(
                missing & (self._right_px > left) & (self._left_px < right)
            )
            asked = [*rows[:: 1 + len(rows) // _ASKED_ROWS], rows[-1]]
            reasons = {self.content.why_missing(row, self.keys[0]) for row in asked}
            reason = min(reasons)
            label = painting.text_box(painter, gap.center().x(), gap.center().y(), reason, 0.5)
            if len(reasons) == 1 and label.width() + 8 < gap.width():
                painter.fillRect(label.adjusted(-3, 0, 3, 0), colour(theme.panel, 0.85))
                painting.write_in(painter, label, reason, theme.muted)

    def name_limits(self, painter: QPainter) -> None:
        for (scale, limit), key in self.limits.items():
            y = self.scales[scale].y(limit)
            down = BOTTOM if y - self._line_px > self.box.top() else TOP
            text = f"Limit {limit:g}"  # in its curve's colour: others may well lie above the line
            label = painting.text_box(painter, self.box.left() + 3, y, text, LEFT, down)
            painter.fillRect(label.adjusted(-2, 2, 2, -1), colour(self.theme.panel, 0.75))
            painting.write_in(painter, label, text, self._inks[key])

    def legend(self, metrics: QFontMetrics, index: int | None) -> list[tuple[str, str, QRectF]]:
        """Key, text and place of each entry, with its value in interval `index` or its unit."""
        box = self.box
        if not has_legend(self.keys):
            return []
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
        name = (brief and measure.short_name) or measure_text.name(measure, system)
        if key in self._raw:
            name = "raw" if brief else f"{name.removesuffix(', raw')}, raw"
        if system and measure.is_derived(system):
            name += " (der.)" if brief else " (derived)"
        is_right = scale_of(key) != scale_of(self.keys[0])
        name += " →" * (is_right and brief)
        facts = [measure.unit * (index is None), "right axis" * (is_right and not brief)]
        if any(facts):
            name += f" ({', '.join(filter(None, facts))})"
        if index is None:
            return name
        value = float(self.content.column(key)[index])
        return f"{name}  {'–' if math.isnan(value) else measure_text.value_text(measure, value)}"

    def paint_legend(self, painter: QPainter, index: int | None) -> None:
        for number, (key, text, place) in enumerate(self.legend(painter.fontMetrics(), index)):
            x, y, ink = place.left(), place.center().y(), self._inks[key]
            painter.setPen(self.pen(key))
            painter.drawLine(QLineF(x, y, x + _SWATCH_PX, y))
            if len(self.keys) > 1:
                painting.fill_polygon(painter, SYMBOLS[number] + (x + _SWATCH_PX / 2, y), ink)
            write(painter, x + _SWATCH_PX + 4, y, text, self.theme.text)


def limit_pen(theme: Theme) -> QPen:
    return pen(colour(theme.text, 0.65), 1, painting.DASHED)
