"""Waveforms that sweep at 25 mm/s. Each frame redraws only the strip under the moving gap."""

import math
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPixmap, QResizeEvent
from PySide6.QtWidgets import QWidget

from vcgcore.arrays import Floats
from vcgmon.bedside.sweep.lanes import STANDARD_GAIN_MM_MV, Lanes, fit_lanes
from vcgmon.toolkit.theme import Theme, pen
from vcgmon.views.ecg_paper import pixels_per_mm

SPEED_MM_S = 25.0
HISTORY_S = 45.0  # longer than one pass of the widest screen
FIT_EVERY_S = 3.0
FITTED_S = 8.0
GAP_PX = 14
CATCH_UP_PX = 500  # of trace a frame, so that a full redraw never stalls the window
CALIBRATION_PX = 44
LABEL_PX = 70
MARKS_PX = 13  # the band above the traces, for the letters of beats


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
        self.traces = traces
        self._n_leads = n_leads
        self._fixed_gain: float | None = None
        self._lanes: Lanes | None = None
        self.marks: dict[float, str] = {}  # the letters of beats, by their times
        self.message = ""
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(240, 50)
        self.set_rate(rate_hz)

    @property
    def gain_mm_mv(self) -> float:
        return self._lanes.gain_mm_mv if self._lanes else STANDARD_GAIN_MM_MV

    def set_traces(self, traces: Traces) -> None:
        self.traces, self._lanes = traces, None
        self._start_over()

    def set_rate(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        length = round(HISTORY_S * rate_hz)
        self._history = np.full((length, self._n_leads), np.nan, np.float32)
        self._times_s = np.full(length, np.nan)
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
        self._head = self._fitted_at = 0  # in samples received
        self._times_s[:] = np.nan
        self.marks.clear()
        self._start_over()

    def mark_beat(self, time_s: float, letter: str) -> None:
        """Write a letter over the sample of that time, now or when it is drawn."""
        if time_s not in self.marks:
            self.marks = {t: mark for t, mark in self.marks.items() if t > time_s - HISTORY_S}
            self.marks[time_s] = letter
            self._unwritten.add(time_s)

    def append(self, samples_uv: Floats, times_s: Floats | None = None) -> None:
        """Call at every frame, with no samples if none came. Only marks need the times."""
        kept = min(len(samples_uv), len(self._history))
        self._head += len(samples_uv)
        if kept:
            rows = np.arange(self._head - kept, self._head) % len(self._history)
            self._history[rows] = samples_uv[-kept:]
            self._times_s[rows] = np.nan if times_s is None else times_s[-kept:]
        if not self.isVisible():
            return
        if self._head - self._fitted_at >= FIT_EVERY_S * self.rate_hz:
            self._fitted_at = self._head
            extremes_uv = self._extremes_uv()
            if self._lanes and self._lanes.is_worth_replacing(self._fit(extremes_uv), extremes_uv):
                self._start_over()
        self._draw_new()

    @property
    def px_per_mm(self) -> float:
        return pixels_per_mm(self.screen())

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
        self._column_px = (self.width() - CALIBRATION_PX) // math.ceil(len(names) / rows)
        self._px_per_sample = SPEED_MM_S * self.px_per_mm / self.rate_hz
        self._bucket = max(1, int(1 / (self._px_per_sample * self.devicePixelRatioF())))
        fitting = (self._column_px - self._label_px - 4) / self._px_per_sample
        buckets = int(min(fitting, len(self._history) * 0.9) / self._bucket)
        self._pass = max(1, buckets) * self._bucket
        self._drawn = 0
        self._unwritten = set(self.marks)
        self._lanes = lanes = self._fit(self._extremes_uv())
        self._canvas = QPixmap(self.size() * self.devicePixelRatioF())
        self._canvas.setDevicePixelRatio(self.devicePixelRatioF())
        self._canvas.fill(QColor(self._theme.panel))
        with QPainter(self._canvas) as painter:
            self._paint_labels(painter, lanes)
        self.update()

    def _extremes_uv(self) -> Floats:
        """The lowest and the highest of each trace's recent values, but for a rare spike."""
        first = max(0, self._head - round(FITTED_S * self.rate_hz))
        recent = np.nan_to_num(self._values_uv(first, self._head))
        if not len(recent):
            return np.zeros((2, len(self.traces.names)))
        return np.asarray(np.percentile(recent, (0.05, 99.95), axis=0))

    def _fit(self, extremes_uv: Floats) -> Lanes:
        room_px, rows = (MARKS_PX * (self.traces.rows > 1), self.height()), self.traces.rows
        return fit_lanes(
            extremes_uv, rows, room_px, self.px_per_mm, self._fixed_gain, self.gain_mm_mv
        )

    def _values_uv(self, start: int, stop: int) -> Floats:
        rows = np.arange(start, stop) % len(self._history)
        return self._history[rows[:, None], self.traces.columns]

    def _left_px(self, index: int) -> float:
        """Where a trace's lane begins."""
        return CALIBRATION_PX + index // self.traces.rows * self._column_px + self._label_px

    def _paint_labels(self, painter: QPainter, lanes: Lanes) -> None:
        painter.setFont(self.font())
        for index, name in enumerate(self.traces.names):
            left = self._left_px(index) - self._label_px
            top = np.clip(
                lanes.zero_px[index] - 12, lanes.top_px[index], lanes.bottom_px[index] - 24
            )
            painter.setPen(pen(self.traces.colours[index]))
            box = QRectF(left, top, self._label_px - 6, 24)
            text = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, LABEL_PX + 2)
            painter.drawText(box, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, text)
        height = 1000 * lanes.px_per_uv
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
        if self._lanes is None or (start >= stop and not self._unwritten):
            return
        with QPainter(self._canvas) as painter:
            while start < stop:
                end = min(stop, (start // self._pass + 1) * self._pass)
                self._draw_strip(painter, self._lanes, start, end)
                start = end
            self._drawn = max(stop, self._drawn)
            self._write_marks(painter)

    def _write_marks(self, painter: QPainter) -> None:
        """A beat's kind is known a second after it was drawn. The gap must have passed it."""
        clear = round(GAP_PX / self._px_per_sample)
        first, stop = max(self._drawn - self._pass + 2 * clear, 0), self._drawn - clear // 2
        if not self._unwritten or stop <= first:
            return
        times_s = self._times_s[np.arange(first, stop) % len(self._times_s)]
        font = self.font()
        font.setPixelSize(MARKS_PX - 1)
        font.setBold(True)
        painter.setFont(font)
        passed_s = np.nanmax(times_s, initial=-np.inf)
        for time_s in [time_s for time_s in self._unwritten if time_s <= passed_s]:
            self._unwritten.remove(time_s)
            found = np.flatnonzero(np.abs(times_s - time_s) <= 1 / self.rate_hz)
            if time_s not in self.marks or not len(found):
                continue
            along_px = (first + found[0]) % self._pass * self._px_per_sample
            along_px = min(max(along_px, 4), self._pass * self._px_per_sample - 4)
            painter.setPen(
                pen(self._theme.arrhythmia if self.marks[time_s] == "V" else self._theme.text)
            )
            for index in range(0, len(self.traces.names), self.traces.rows):
                box = QRectF(self._left_px(index) + along_px - 6, 0, 12, MARKS_PX)
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, self.marks[time_s])
                self.update(box.toAlignedRect())

    def _draw_strip(self, painter: QPainter, lanes: Lanes, start: int, stop: int) -> None:
        """Whole buckets that lie within one pass."""
        place = start % self._pass
        first_px = place * self._px_per_sample
        last_px = first_px + (stop - start) * self._px_per_sample
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        for index in range(0, len(self.traces.names), self.traces.rows):
            left = self._left_px(index)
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
        for index, (colour, ys) in enumerate(
            zip(self.traces.colours, lanes.ys(values_uv).T, strict=True)
        ):
            xs = self._left_px(index) + first_px + offsets[:, index] * self._px_per_sample
            middle = (lanes.top_px[index] + lanes.bottom_px[index]) / 2
            known = np.isfinite(ys)
            points = list(map(QPointF, xs.tolist(), ys.tolist()))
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
