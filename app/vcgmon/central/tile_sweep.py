"""One lead at 25 mm/s, cheap enough to draw for every bed of a ward at once."""

import numpy as np
from PySide6.QtCore import QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QWidget

from vcgcore.arrays import Floats
from vcgcore.messages.snapshot import SweepChunk
from vcgcore.messages.view import BedView
from vcgmon.toolkit.theme import Theme, pen
from vcgmon.views import painting
from vcgmon.views.ecg_paper import STANDARD_MM_PER_S, pixels_per_mm

GAINS_MM_MV = (1.5, 2.5, 3.5, 5.0, 7.5, 10.0, 15.0, 20.0, 30.0)
MARGIN_PX = 36  # for the lead's name and the calibration bar
_MARGIN_FROM_PX = 130  # of width; a narrower sweep gives all of it to the trace
_LEAST_PASS_S = 1.5  # a shorter pass may hold no beat, so the sweep runs at half speed
_GAP_PX = 8
_FIT_EVERY_S = 3.0
_SILENT_AFTER_S = 2.0
_WIDE_LINE_FROM_PX = 60  # of height
# Qt draws a hairline many times faster than a wide line, so a trace is hairlines side by side.
_HAIRS = (QPointF(0, 0), QPointF(0.6, 0.4), QPointF(-0.4, -0.5))


class TileSweep(QWidget):
    """Whenever its size, lead or gain changes, it draws a whole pass again at once."""

    def __init__(self, theme: Theme, parent: QWidget) -> None:
        super().__init__(parent)
        self._theme = theme
        self.lead = ""  # empty while nothing is drawn
        self._wanted = ""
        self._gain_mm_mv = self._centre_uv = self._px_per_mm = 0.0
        self._position = 0  # the next sample to draw
        self._last: Floats = np.empty((0, 2))  # the point that the next stroke goes on from
        self._fit_due_s = self._drawn_at_s = 0.0
        self._canvas = QPixmap()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)

    def clear(self) -> None:
        self.lead, self._position, self._canvas = "", 0, QPixmap()
        self.update()

    def advance(self, view: BedView, lead: str, derived: tuple[str, ...], now_s: float) -> None:
        """Draw one frame. Another lead stands in while `lead` has no signal."""
        if chunk := view.sweep(self._position):
            self._drawn_at_s = now_s
        elif self.lead and now_s - self._drawn_at_s > _SILENT_AFTER_S:
            position = self._position
            self.clear()  # a frozen trace would pass for a heartbeat
            self._position = position
        if not (chunk or self.lead) or self.size().isEmpty():
            return
        outdated = not self._fits_canvas or lead != self._wanted
        outdated |= chunk is not None and self.lead not in chunk.leads
        if (outdated or now_s >= self._fit_due_s) and (recent := view.sweep(0)):
            self._fit_due_s, self._wanted = now_s + _FIT_EVERY_S, lead
            if self._fit(recent) or outdated:
                self._start_over(self.lead in derived)
                chunk = recent
        if chunk:
            self._draw(chunk)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            if self._canvas.isNull():
                painter.fillRect(self.rect(), QColor(self._theme.panel))
                painting.write_message(painter, QRectF(self.rect()), "No trace", self._theme)
            elif self._fits_canvas:
                painter.drawPixmap(0, 0, self._canvas)
            else:  # for the few frames until its turn comes, so that it is never blank
                painter.drawPixmap(self.rect(), self._canvas)

    @property
    def margin_px(self) -> int:
        return MARGIN_PX * (self.width() >= _MARGIN_FROM_PX)

    @property
    def _fits_canvas(self) -> bool:
        return self._canvas.size() == self.size() * self.devicePixelRatioF()

    @property
    def _px_per_uv(self) -> float:
        return self._gain_mm_mv * self._px_per_mm / 1000

    def _fit(self, recent: SweepChunk) -> bool:
        """Choose the lead, the gain and the centre. True if the picture must change."""
        self._px_per_mm = pixels_per_mm(self.screen())
        samples_uv = recent.samples_uv[-round(2 * _FIT_EVERY_S * recent.rate_hz) :]
        newest = np.isfinite(samples_uv[-round(recent.rate_hz) :]).any(axis=0)
        working = [recent.leads[column] for column in np.flatnonzero(newest)] or recent.leads
        lead = self._wanted if self._wanted in working else working[0]
        values_uv = np.nan_to_num(samples_uv[:, recent.leads.index(lead)])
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

    def _start_over(self, derived: bool) -> None:
        """An empty canvas, with the lead's name and a bar of 1 mV."""
        self._position, self._last = 0, self._last[:0]
        self._canvas = QPixmap(self.size() * self.devicePixelRatioF())
        self._canvas.setDevicePixelRatio(self.devicePixelRatioF())
        self._canvas.fill(QColor(self._theme.panel))
        self.update()
        if not self.margin_px:
            return
        with QPainter(self._canvas) as painter:
            font = self.font()
            font.setPixelSize(12 if len(self.lead) + derived < 4 else 10)
            painter.setFont(font)
            painter.setPen(pen(self._theme.text))
            name = "d" * derived + self.lead[:4] + "\n▾" * (self.height() >= 34)
            box = QRectF(0, 0, MARGIN_PX - 7, self.height())
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, name)
            millivolt_px = 1000 * self._px_per_uv
            bar = QRectF(MARGIN_PX - 6, (self.height() - millivolt_px) / 2, 2, millivolt_px)
            painter.fillRect(bar, QColor(self._theme.muted))

    def _draw(self, chunk: SweepChunk) -> None:
        """A sample's place follows from its number, so a redrawn pass lies where it lay."""
        room_px, px_per_s = self.width() - self.margin_px, STANDARD_MM_PER_S * self._px_per_mm
        px_per_sample = px_per_s / chunk.rate_hz / (2 if room_px < _LEAST_PASS_S * px_per_s else 1)
        one_pass = max(1, int(room_px / px_per_sample))
        values_uv = chunk.samples_uv[:, chunk.leads.index(self.lead)]
        start = max(self._position or chunk.start, chunk.stop - one_pass)
        if start < chunk.start:  # these were lost on the way
            values_uv = np.concatenate([np.full(chunk.start - start, np.nan), values_uv])
        ys = (
            self.height() / 2
            - (values_uv[start - chunk.stop :] - self._centre_uv) * self._px_per_uv
        )
        ys = np.clip(ys, 1, self.height() - 2)
        with QPainter(self._canvas) as painter:
            while len(ys):
                offset = start % one_pass
                count = min(len(ys), one_pass - offset)
                if not offset or start != self._position:  # never join what does not follow on
                    self._last = self._last[:0]
                points = np.empty((count, 2))
                points[:, 0] = self.margin_px + np.arange(offset, offset + count) * px_per_sample
                points[:, 1], ys = ys[:count], ys[count:]
                self._stroke(painter, points)
                start = self._position = start + count

    def _stroke(self, painter: QPainter, points: Floats) -> None:
        left, right = int(points[0, 0]) + (2 if len(self._last) else -1), int(points[-1, 0])
        strip = QRect(left, 0, right - left + _GAP_PX, self.height())
        painter.fillRect(strip, QColor(self._theme.panel))
        points = np.concatenate([self._last, points])
        runs = [points]
        if (missing := np.isnan(points[:, 1])).any():
            edges = np.flatnonzero(np.diff(~missing, prepend=False, append=False))
            runs = [points[first:stop] for first, stop in edges.reshape(-1, 2)]
            # Dots, which no one can take for asystole.
            for x in {int(x) for x in points[missing, 0] if int(x) % 6 == 0}:
                painter.fillRect(x, self.height() // 2, 2, 2, QColor(self._theme.disabled))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(pen(self._theme.good))
        for run in runs:
            line = painting.polygon(run)
            for hair in _HAIRS[: 2 + (self.height() >= _WIDE_LINE_FROM_PX)]:
                painter.drawPolyline(line.translated(hair))
        self._last = points[-1:]
        self.update(strip.adjusted(-5, 0, 2, 0))
