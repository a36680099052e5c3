"""One channel's first seconds, as the import dialog shows them."""

import numpy as np
from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QSizePolicy

from vcgcore.arrays import Floats
from vcgcore.formats.raw import Channel
from vcgmon.toolkit.theme import Theme, pen
from vcgmon.views.painting import Canvas, draw_segments, write, write_message

_PREVIEW_S = 5
_SAMPLES_WITHOUT_RATE = 2500
_MARGIN_PX = 3


class ChannelTrace(Canvas):
    """Fills its height whatever the unit; the size beside it and the grid show what was chosen."""

    def __init__(self, theme: Theme, counts: Floats, channel: Channel) -> None:
        super().__init__(theme)
        self._counts, self._channel, self._used = counts, channel, True
        self.setMinimumSize(320, 40)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_as(self, channel: Channel, used: bool) -> None:
        self._channel, self._used = channel, used
        self.update()

    @property
    def size_text(self) -> str:
        """Peak to peak, in millivolts once the unit is known."""
        counts = self._counts[: self._n_shown]
        counts = counts[np.isfinite(counts)]
        if not len(counts):
            return ""
        uv_per_count = abs(self._channel.uv_per_count)
        size = np.ptp(counts) * (uv_per_count / 1000 or abs(self._channel.units_per_count))
        figure = f"{size:.3g}" if size < 100 or size >= 1e7 else f"{size:.0f}"
        return f"{figure} {'mV' if uv_per_count else self._channel.unit or '?'}"

    @property
    def _n_shown(self) -> int:
        rate_hz = self._channel.rate_hz
        return max(2, round(_PREVIEW_S * rate_hz)) if rate_hz else _SAMPLES_WITHOUT_RATE

    def paint(self, painter: QPainter, area: QRectF) -> None:
        theme = self.theme
        size_px = painter.fontMetrics().horizontalAdvance("0.000123 mV") + 12
        plot = area.adjusted(0, _MARGIN_PX, -size_px, -_MARGIN_PX)
        counts = self._counts[: self._n_shown] * np.sign(self._channel.units_per_count)
        known = counts[np.isfinite(counts)]
        if not len(known):
            write_message(painter, area, "No samples here", theme)
            return
        if self._channel.rate_hz:
            painter.setPen(pen(theme.border))
            for x in np.linspace(plot.left(), plot.right(), _PREVIEW_S + 1)[1:]:
                painter.drawLine(QLineF(x, area.top(), x, area.bottom()))
        xs = plot.left() + np.arange(len(counts)) * plot.width() / self._n_shown
        middle = (known.min() + known.max()) / 2
        ys = plot.center().y() - (counts - middle) * plot.height() / (np.ptp(known) or 1)
        points = np.column_stack([xs, ys])[:: 1 + len(counts) // 5000]
        segments = np.hstack([points[:-1], points[1:]])
        painter.setPen(pen(theme.series[0] if self._used else theme.disabled))
        draw_segments(painter, segments[np.isfinite(segments).all(axis=1)])
        ink = theme.text if self._used else theme.disabled
        write(painter, area.right() - 6, area.center().y(), self.size_text, ink, across=1.0)
