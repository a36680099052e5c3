"""A tile's trend of ST change over the last two hours, with the bed's limit and its episodes."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QWidget

from vcgcore.arrays import Floats
from vcgcore.messages.snapshot import Snapshot
from vcgcore.recording import TrendTable
from vcgcore.results import EventKind
from vcgmon.central.wording import joined
from vcgmon.toolkit.theme import Theme, colour, pen
from vcgmon.views import painting
from vcgmon.views.key_figures import WATCHED

SPANS_S = {"10 min": 600.0, "30 min": 1800.0, "2 h": 7200.0}  # shorter while the stay is
_COLUMN_PX = 2
_BREAK_S = 1.0


class TileTrend(QWidget):
    def __init__(self, theme: Theme, parent: QWidget) -> None:
        super().__init__(parent)
        self._theme = theme
        self.table: TrendTable | None = None
        self.caption = ""
        self._limit_uv = self._now_s = self._span_s = 0.0
        self._episodes_s: list[tuple[float, float]] = []
        self._picture = QPixmap()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)

    def show_snapshot(self, snapshot: Snapshot | None, remark: str) -> None:
        """`remark` goes into the caption, and says what the trend cannot."""
        table, caption = None, ""
        if snapshot:
            table, self._now_s = snapshot.trends, snapshot.time_s
            spans = (span for span in SPANS_S.items() if self._now_s <= span[1])
            name, self._span_s = next(spans, [*SPANS_S.items()][-1])
            self._limit_uv = snapshot.settings.threshold_uv(snapshot.system)
            caption = joined(f"ΔST {name}", remark, f"limit {self._limit_uv:g} µV")
        if table is not self.table or caption != self.caption:
            self.table, self.caption = table, caption
            self._episodes_s = [
                (event.start_s, event.end_s or self._now_s)
                for event in (snapshot.events if snapshot else ())
                if event.kind is EventKind.ISCHAEMIA
            ]
            self._picture = QPixmap()
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        ratio = self.devicePixelRatioF()
        if self._picture.size() != self.size() * ratio:
            self._picture = QPixmap(self.size() * ratio)
            self._picture.setDevicePixelRatio(ratio)
            self._draw()
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)

    def _draw(self) -> None:
        theme = self._theme
        with QPainter(self._picture) as painter:
            painter.fillRect(self.rect(), QColor(theme.window))
            if self.table is None:
                return
            xs, values_uv = self._columns(self.table, self._span_s)
            for episode_s in self._episodes_s:
                left, right = (
                    self.width() * (1 + (t - self._now_s) / self._span_s) for t in episode_s
                )
                box = QRectF(left, 0, max(right - left, _COLUMN_PX), self.height())
                painter.fillRect(box, colour(theme.episode, 0.3))
            top_uv = max(2 * self._limit_uv, 1.1 * np.nan_to_num(values_uv).max(initial=1.0))
            floor, px_per_uv = self.height() - 1.5, (self.height() - 3) / top_uv
            limit_y = floor - self._limit_uv * px_per_uv
            painter.setPen(pen(theme.disabled, 1, Qt.PenStyle.DotLine))
            painter.drawLine(QPointF(0, limit_y), QPointF(self.width(), limit_y))
            known = np.isfinite(values_uv)
            for begin, end in np.flatnonzero(np.diff(known, prepend=0, append=0)).reshape(-1, 2):
                ys = floor - values_uv[begin:end] * px_per_uv
                self._paint_run(painter, xs[begin:end], ys, floor)
            font = self.font()
            font.setPixelSize(max(10, min(15, self.height() // 3)))
            painter.setFont(font)
            caption = self.caption
            while painter.fontMetrics().horizontalAdvance(caption) > self.width() - 4 and caption:
                caption = caption.rpartition(" · ")[0]
            box = painting.text_box(painter, 4, 0, caption, down=painting.TOP)
            painter.fillRect(box, colour(theme.window, 0.75))
            painting.write_in(painter, box, caption, theme.muted)

    def _paint_run(self, painter: QPainter, xs: Floats, ys: Floats, floor: float) -> None:
        corners = (np.diff(ys, prepend=np.nan) != 0) | (np.diff(ys, append=np.nan) != 0)
        line = list(map(QPointF, xs[corners].tolist(), ys[corners].tolist()))
        line.append(line[-1] + QPointF(_COLUMN_PX, 0))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour(self._theme.series[0], 0.35))
        painter.drawPolygon([QPointF(line[0].x(), floor), *line, QPointF(line[-1].x(), floor)])
        painter.setPen(pen(self._theme.series[0]))
        painter.drawPolyline(line)

    def _columns(self, table: TrendTable, span_s: float) -> tuple[Floats, Floats]:
        """The highest value in each column of pixels, so that no episode is lost. Now is right."""
        count = max(1, self.width() // _COLUMN_PX)
        values_uv = np.full(count, np.nan)
        end_s = float(table.end_s[-1]) if len(table) else 0.0
        if not math.isclose(end_s, self._now_s, abs_tol=120):  # still being filled in
            end_s = self._now_s
        rows = slice(int(np.searchsorted(table.end_s, end_s - span_s)), None)
        starts_s, ends_s = table.start_s[rows], table.end_s[rows]
        changes_uv = np.abs(table.column(WATCHED)[rows])
        if len(starts_s):
            middles_s = end_s - span_s + (np.arange(count) + 0.5) * span_s / count
            within = np.clip(np.searchsorted(starts_s, middles_s) - 1, 0, None)
            covered = (starts_s[within] <= middles_s) & (middles_s <= ends_s[within] + _BREAK_S)
            values_uv[covered] = changes_uv[within[covered]]
            columns = ((starts_s + ends_s) / 2 - end_s + span_s) / span_s * count
            np.fmax.at(values_uv, np.clip(columns, 0, count - 1).astype(int), changes_uv)
        return np.arange(count, dtype=float) * _COLUMN_PX, values_uv
