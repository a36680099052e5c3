"""Waveforms that sweep at 25 mm/s. Each frame redraws only the strip under the moving gap."""

import math
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPixmap, QResizeEvent
from PySide6.QtWidgets import QWidget

from vcgcore.arrays import Floats
from vcgmon.toolkit.theme import Theme, pen

SPEED_MM_S = 25.0
GAINS_MM_MV = (2.5, 5.0, 10.0, 20.0)
STANDARD_GAIN_MM_MV = 10.0
HISTORY_S = 45.0  # longer than one pass of the widest screen
FIT_EVERY_S = 3.0
OVERLAP = 1.4  # a trace may be this much taller than its lane, as on paper
GAP_PX = 14
CATCH_UP_PX = 900  # of trace a frame, so that a full redraw never stalls the window
CALIBRATION_PX = 44
LABEL_PX = 70


@dataclass(frozen=True)
class Traces:
    """Which of the stream's columns are shown, filling `rows` lanes and then the next column."""

    names: tuple[str, ...]
    columns: tuple[int, ...]
    colours: tuple[str, ...]
    rows: int = 3


class Sweep(QWidget):
    """Give it consecutive samples; NaN draws a dotted line, which no one can take for asystole."""

    def __init__(self, theme: Theme, rate_hz: float, n_leads: int, traces: Traces) -> None:
        super().__init__()
        self._theme = theme
        self._rate_hz = rate_hz
        self._history = np.full((round(HISTORY_S * rate_hz), n_leads), np.nan, np.float32)
        self._head = 0  # samples received
        self._drawn = 0
        self._fitted_at = 0
        self._fixed_gain: float | None = None
        self.gain_mm_mv = STANDARD_GAIN_MM_MV
        self.message = ""
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(240, 84)
        self.set_traces(traces)

    def set_traces(self, traces: Traces) -> None:
        self.traces = traces
        self._centres_uv = np.zeros(len(traces.names))
        self._start_over()

    def set_rate(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        shape = round(HISTORY_S * rate_hz), self._history.shape[1]
        self._history = np.full(shape, np.nan, np.float32)
        self.clear()

    def set_gain(self, gain_mm_mv: float | None) -> None:
        """A fixed gain, or None for the largest up to 10 mm/mV that fits."""
        self._fixed_gain = gain_mm_mv
        self._start_over()

    def set_message(self, message: str) -> None:
        if message != self.message:
            self.message = message
            self.update()

    def clear(self) -> None:
        self._head = self._fitted_at = 0
        self._start_over()

    def append(self, samples_uv: Floats) -> None:
        """Call at every frame, with no samples if none came."""
        kept = samples_uv[-len(self._history) :]
        self._head += len(samples_uv)
        self._history[np.arange(self._head - len(kept), self._head) % len(self._history)] = kept
        if not self.isVisible():
            return
        if self._head - self._fitted_at >= FIT_EVERY_S * self._rate_hz:
            self._fitted_at = self._head
            if self._fit():
                self._start_over()
        self._draw_new()

    @property
    def px_per_mm(self) -> float:
        dots_per_inch = self.screen().physicalDotsPerInch()
        # Projectors and virtual screens report sizes that cannot be true.
        return (dots_per_inch if 40 <= dots_per_inch <= 250 else 96.0) / 25.4

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._start_over()

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.DevicePixelRatioChange, QEvent.Type.Show):
            self._start_over()
        return super().event(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._canvas)
            if self.message:
                self._paint_message(painter)

    def _paint_message(self, painter: QPainter) -> None:
        font = self.font()
        font.setPixelSize(20)
        font.setBold(True)
        painter.setFont(font)
        box = QRectF(painter.fontMetrics().boundingRect(self.message)).adjusted(-16, -8, 16, 8)
        box.moveCenter(QRectF(self.rect()).center())
        painter.fillRect(box, QColor(self._theme.raised))
        painter.setPen(pen(self._theme.text))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, self.message)

    def _start_over(self) -> None:
        """Lay out the lanes on an empty canvas; the next frames redraw the last pass."""
        names, rows = self.traces.names, self.traces.rows
        self._label_px = min(max(map(self.fontMetrics().horizontalAdvance, names)), LABEL_PX) + 14
        self._lane_px = self.height() / (rows + OVERLAP - 1)
        self._column_px = (self.width() - CALIBRATION_PX) // math.ceil(len(names) / rows)
        self._px_per_sample = SPEED_MM_S * self.px_per_mm / self._rate_hz
        self._bucket = max(1, int(1 / (self._px_per_sample * self.devicePixelRatioF())))
        fitting = (self._column_px - self._label_px - 4) / self._px_per_sample
        buckets = int(min(fitting, len(self._history) * 0.9) / self._bucket)
        self._pass = max(1, buckets) * self._bucket
        self._drawn = 0
        self._fit()
        self._canvas = QPixmap(self.size() * self.devicePixelRatioF())
        self._canvas.setDevicePixelRatio(self.devicePixelRatioF())
        self._canvas.fill(QColor(self._theme.panel))
        with QPainter(self._canvas) as painter:
            self._paint_labels(painter)
        self.update()

    def _fit(self) -> bool:
        """Choose the gain and centre each trace. True if the picture must change."""
        recent = self._values_uv(max(0, self._head - round(6 * self._rate_hz)), self._head)
        recent = np.nan_to_num(recent) if len(recent) else np.zeros((1, recent.shape[1]))
        low, high = np.percentile(recent, (0.1, 99.9), axis=0)
        room_mm_mv = OVERLAP * self._lane_px / self.px_per_mm / max((high - low).max() / 1000, 0.1)
        fitting = [
            gain
            for gain in GAINS_MM_MV
            # A larger gain needs room to spare, or the picture would flip between two.
            if gain <= min(STANDARD_GAIN_MM_MV, room_mm_mv / (1.2 if gain > self.gain_mm_mv else 1))
        ]
        gain = self._fixed_gain or max(fitting, default=GAINS_MM_MV[0])
        centres = (low + high) / 2
        moved_px = np.abs(centres - self._centres_uv).max() * self._px_per_uv
        if gain == self.gain_mm_mv and moved_px < self._lane_px / 5:
            return False
        self.gain_mm_mv, self._centres_uv = gain, centres
        return True

    @property
    def _px_per_uv(self) -> float:
        return self.gain_mm_mv * self.px_per_mm / 1000

    def _values_uv(self, start: int, stop: int) -> Floats:
        rows = np.arange(start, stop) % len(self._history)
        return self._history[rows[:, None], self.traces.columns]

    def _origin(self, index: int) -> tuple[float, float]:
        """Where a trace's lane begins, at mid-height."""
        column, row = divmod(index, self.traces.rows)
        left = CALIBRATION_PX + column * self._column_px + self._label_px
        return left, (row + OVERLAP / 2) * self._lane_px

    def _paint_labels(self, painter: QPainter) -> None:
        painter.setFont(self.font())
        for index, name in enumerate(self.traces.names):
            left, middle = self._origin(index)
            painter.setPen(pen(self.traces.colours[index]))
            box = QRectF(left - self._label_px, middle - 12, self._label_px - 6, 24)
            text = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, LABEL_PX + 2)
            painter.drawText(box, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, text)
        height = 1000 * self._px_per_uv
        x, top = CALIBRATION_PX / 2, (self.height() - height) / 2 - 6
        painter.setPen(pen(self._theme.muted, 2))
        painter.drawLine(QPointF(x, top), QPointF(x, top + height))
        painter.setPen(pen(self._theme.muted))
        for y in (top, top + height):
            painter.drawLine(QPointF(x - 5, y), QPointF(x + 5, y))
        font = self.font()
        font.setPixelSize(11)
        painter.setFont(font)
        box = QRectF(0, min(top + height + 2, self.height() - 16), CALIBRATION_PX, 16)
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, "1 mV")

    def _draw_new(self) -> None:
        bucket = self._bucket
        head = self._head // bucket * bucket
        start = max(self._drawn, head - self._pass)
        budget = max(CATCH_UP_PX / len(self.traces.names), 40) / self._px_per_sample
        stop = min(head, start + int(budget / bucket) * bucket)
        if start >= stop:
            return
        with QPainter(self._canvas) as painter:
            while start < stop:
                end = min(stop, (start // self._pass + 1) * self._pass)
                self._draw_strip(painter, start, end)
                start = end
        self._drawn = stop

    def _draw_strip(self, painter: QPainter, start: int, stop: int) -> None:
        """Whole buckets that lie within one pass."""
        place = start % self._pass
        first_px = place * self._px_per_sample
        last_px = first_px + (stop - start) * self._px_per_sample
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        for index in range(0, len(self.traces.names), self.traces.rows):
            left = self._origin(index)[0]
            erase_from = left + first_px + (1.5 if place else -2)
            erase_to = left + min(last_px + GAP_PX, self._pass * self._px_per_sample + 2)
            strip = QRectF(erase_from, 0, erase_to - erase_from, self.height())
            painter.fillRect(strip, QColor(self._theme.panel))
            self.update(strip.adjusted(-6, 0, 2, 0).toAlignedRect())
        joined = self._bucket if place else 0  # the previous bucket, to continue its line
        offsets, values_uv = _extremes(self._values_uv(start - joined, stop), self._bucket)
        if joined:
            offsets, values_uv = offsets[1:] - joined, values_uv[1:]
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for index, colour in enumerate(self.traces.colours):
            left, middle = self._origin(index)
            xs = left + first_px + offsets[:, index] * self._px_per_sample
            ys = middle - (values_uv[:, index] - self._centres_uv[index]) * self._px_per_uv
            known = np.isfinite(ys)
            points = list(map(QPointF, xs.tolist(), np.clip(ys, -5, self.height() + 5).tolist()))
            painter.setPen(pen(colour, 1.5))
            edges = np.flatnonzero(np.diff(known, prepend=False, append=False))
            for begin, end in edges.reshape(-1, 2):
                painter.drawPolyline(points[begin:end])
            for x in {int(x) for x in xs[~known] if int(x) % 6 == 0}:
                painter.fillRect(QRectF(x, middle, 2, 2), QColor(self._theme.disabled))


def _extremes(values: Floats, bucket: int) -> tuple[Floats, Floats]:
    """The lowest and highest sample of each bucket in time order, so that no peak is lost."""
    n_traces = values.shape[1]
    buckets = values.reshape(-1, bucket, n_traces)
    within = np.sort(np.stack([buckets.argmin(axis=1), buckets.argmax(axis=1)], axis=1), axis=1)
    offsets = (within + np.arange(len(buckets))[:, None, None] * bucket).reshape(-1, n_traces)
    return offsets.astype(float), np.take_along_axis(values, offsets, axis=0)
