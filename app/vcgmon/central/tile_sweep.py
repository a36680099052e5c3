"""One lead at 25 mm/s, cheap enough to draw for every bed of a ward at once."""

import math

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QWidget

from vcgcore.arrays import Floats
from vcgcore.messages.snapshot import SweepChunk
from vcgcore.messages.view import BedView
from vcgmon.bedside.sweep import SPEED_MM_S
from vcgmon.toolkit.theme import Theme, pen
from vcgmon.views.ecg_paper import pixels_per_mm

GAINS_MM_MV = (2.5, 3.5, 5.0, 7.5, 10.0, 15.0, 20.0, 30.0)
_GAP_PX = 10
_MARGIN_PX = 26  # for the lead's name and the calibration bar
_CATCH_UP_PX = 16  # a frame beyond what is new, so that a whole ward's redraw stalls nothing
_FIT_EVERY_S = 3.0
_SILENT_AFTER_S = 2.0
_REDRAWS = (QEvent.Type.Resize, QEvent.Type.Show, QEvent.Type.DevicePixelRatioChange)


class TileSweep(QWidget):
    def __init__(self, theme: Theme, parent: QWidget) -> None:
        super().__init__(parent)
        self._theme = theme
        self.lead = ""  # empty while nothing is drawn
        self._gain_mm_mv = self._centre_uv = 0.0
        self._position = 0  # the next sample to draw
        self._last: list[QPointF] = []
        self._fit_due_s = self._drawn_at_s = 0.0
        self._canvas = QPixmap()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)

    def clear(self) -> None:
        self.lead, self._position, self._fit_due_s = "", 0, 0.0
        self._wipe()

    def advance(self, view: BedView, measured_lead: str, speed: float, now_s: float) -> None:
        """Draw one frame. Another lead stands in while `measured_lead` has no signal."""
        chunk = view.sweep(self._position)
        if chunk is None:
            if self.lead and now_s - self._drawn_at_s > _SILENT_AFTER_S:
                self.lead, self._fit_due_s = "", 0.0  # a frozen trace would pass for a heartbeat
                self._wipe()
            return
        new_s, self._drawn_at_s = min(now_s - self._drawn_at_s, 1.0) * speed, now_s
        new_s *= bool(self.lead)
        if now_s >= self._fit_due_s or self.lead not in chunk.leads:
            self._fit_due_s = now_s + _FIT_EVERY_S
            recent = view.sweep(chunk.stop - round(2 * _FIT_EVERY_S * chunk.rate_hz)) or chunk
            if self._fit(recent, measured_lead):
                self._wipe()
                self._position = 0
                chunk = view.sweep(0) or chunk
        self._draw(chunk, new_s)

    def event(self, event: QEvent) -> bool:
        if event.type() in _REDRAWS:
            self.clear()
        return super().event(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._canvas)

    def _fit(self, recent: SweepChunk, measured_lead: str) -> bool:
        """Choose the lead, the gain and the centre. True if the picture must change."""
        newest = np.isfinite(recent.samples_uv[-round(recent.rate_hz) :]).any(axis=0)
        working = [recent.leads[column] for column in np.flatnonzero(newest)]
        lead = measured_lead if measured_lead in working else (*working, *recent.leads)[0]
        values_uv = np.nan_to_num(recent.samples_uv[:, recent.leads.index(lead)])
        low, high = float(values_uv.min()), float(values_uv.max())
        # No more gain than suits 1 mV, or the noise of asystole would look like fibrillation.
        room_mm_mv = self.height() / self._px_per_mm / max((high - low) / 1000, 1.0)
        fitting = [g for g in GAINS_MM_MV if g * (1 + 0.1 * (g > self._gain_mm_mv)) <= room_mm_mv]
        gain, centre_uv = max(fitting, default=GAINS_MM_MV[0]), (low + high) / 2
        moved_px = abs(centre_uv - self._centre_uv) * self._px_per_uv
        if (lead, gain) == (self.lead, self._gain_mm_mv) and moved_px < self.height() / 6:
            return False
        self.lead, self._gain_mm_mv, self._centre_uv = lead, gain, centre_uv
        return True

    @property
    def _px_per_uv(self) -> float:
        return self._gain_mm_mv * self._px_per_mm / 1000

    def _wipe(self) -> None:
        self._px_per_mm = pixels_per_mm(self.screen())
        self._last = []
        self._canvas = QPixmap(self.size() * self.devicePixelRatioF())
        self._canvas.setDevicePixelRatio(self.devicePixelRatioF())
        self._canvas.fill(QColor(self._theme.panel))
        if self.lead and not self._canvas.isNull():
            with QPainter(self._canvas) as painter:
                font = self.font()
                font.setPixelSize(11)
                painter.setFont(font)
                painter.setPen(pen(self._theme.muted))
                box = QRectF(0, 0, _MARGIN_PX - 7, self.height())
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, self.lead[:3])
                millivolt_px = 1000 * self._px_per_uv
                bar = QRectF(_MARGIN_PX - 6, (self.height() - millivolt_px) / 2, 2, millivolt_px)
                painter.fillRect(bar, QColor(self._theme.muted))
        self.update()

    def _draw(self, chunk: SweepChunk, new_s: float) -> None:
        px_per_sample = SPEED_MM_S * self._px_per_mm / chunk.rate_hz
        one_pass = max(1, int((self.width() - _MARGIN_PX) / px_per_sample))
        start = max(self._position, chunk.stop - one_pass)
        if start != self._position:  # never join two stretches as if they were one
            self._wipe()
            start = max(start, chunk.start)
        most = math.ceil(new_s * chunk.rate_hz + _CATCH_UP_PX / px_per_sample)
        stop = min(chunk.stop, start + most, (start // one_pass + 1) * one_pass)
        rows = np.arange(start, stop) - chunk.start
        values_uv = chunk.samples_uv[np.maximum(rows, 0), chunk.leads.index(self.lead)]
        values_uv = np.where(rows < 0, np.nan, values_uv)  # these were lost on the way
        if start % one_pass == 0:
            self._last = []
        xs = _MARGIN_PX + (start % one_pass + np.arange(stop - start)) * px_per_sample
        ys = self.height() / 2 - (values_uv - self._centre_uv) * self._px_per_uv
        self._stroke(xs, np.clip(ys, 1, self.height() - 1))
        self._position = stop

    def _stroke(self, xs: Floats, ys: Floats) -> None:
        left = int(xs[0]) + (1 if self._last else -1)
        strip = QRectF(left, 0, xs[-1] - left + _GAP_PX, self.height())
        with QPainter(self._canvas) as painter:
            painter.fillRect(strip, QColor(self._theme.panel))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(pen(self._theme.good, 1.5 if self.height() < 90 else 2))
            line = self._last
            for x, y in zip(xs.tolist(), ys.tolist(), strict=True):
                if not math.isnan(y):
                    line.append(QPointF(x, y))
                    continue
                if line:
                    painter.drawPolyline(line)
                    line = []
                if int(x) % 6 == 0:  # dots, which no one can take for asystole
                    painter.fillRect(int(x), self.height() // 2, 2, 2, QColor(self._theme.disabled))
            painter.drawPolyline(line)
        self._last = line[-1:]
        self.update(strip.adjusted(-4, 0, 2, 0).toAlignedRect())
