"""One row per electrode: its pin, state and figures, beside its raw trace."""

from collections.abc import Mapping

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QPainter

from vcgcore.arrays import Floats
from vcgcore.devices.checks.electrodes import Contact, Reading
from vcgcore.devices.checks.window import Window
from vcgcore.devices.profile import Profile
from vcgcore.leads.montage import MONTAGES
from vcgmon.setup.badges import contact_colour, draw_badge
from vcgmon.setup.body_diagram import GROUND, GROUND_PLACE
from vcgmon.toolkit.theme import Theme, pen
from vcgmon.views import painting
from vcgmon.views.painting import RIGHT, Canvas, elided, write

_SHOWN_S = 4.0
_USUAL_SIZE = (660, 480)  # in more room than this, the text grows
_SPANS_UV = (1000, 2000, 4000, 8000, 16000)
_FIGURES = (("Noise", "µV"), ("Mains", "µV"), ("Offset", "mV"), ("Imp.", "kΩ"))


def pin_of(profile: Profile, name: str) -> str:
    board = profile.board
    if name not in profile.channels:
        return board.ground_pin if name == GROUND else board.reference_pin
    pin = board.bipolar_pins if profile.bipolar else board.electrode_pin
    return pin.format(profile.channels.index(name) + 1)


def _figure(value: float | None) -> str:
    return "" if value is None else str(round(value)).replace("-", "−")


class ChannelRows(Canvas):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme)
        self._profile: Profile | None = None
        self._window: Window | None = None
        self._readings: Mapping[str, Reading] = {}
        self._impedances_ohm: Mapping[str, float | None] = {}
        self._span_uv = _SPANS_UV[1]
        self.setAccessibleName("Electrodes and their raw channels")
        self.setMinimumSize(400, 220)

    def show_state(
        self,
        profile: Profile,
        window: Window | None,
        readings: Mapping[str, Reading],
        impedances_ohm: Mapping[str, float | None],
    ) -> None:
        if window or self._window or profile != self._profile or impedances_ohm:
            self.update()
        self._profile, self._readings, self._impedances_ohm = profile, readings, impedances_ohm
        self._window = window.last(_SHOWN_S) if window else None

    def figures(self, name: str) -> list[str]:
        """As under the headings; empty where there is no measurement."""
        reading = self._readings.get(name, Reading(Contact.OFF))
        ohms = self._impedances_ohm.get(name)
        kilohms = None if ohms is None else ohms / 1000
        return list(map(_figure, (reading.noise_uv, reading.mains_uv, reading.offset_mv, kilohms)))

    def paint(self, painter: QPainter, area: QRectF) -> None:
        if (profile := self._profile) is None:
            return
        font = painter.font()
        room = min(area.height() / _USUAL_SIZE[1], area.width() / _USUAL_SIZE[0])
        font.setPixelSize(round(self.fontInfo().pixelSize() * min(max(room, 1.0), 1.35)))
        painter.setFont(font)
        theme, metrics = self.theme, painter.fontMetrics()
        names = [*profile.wired, *filter(None, [profile.reference]), GROUND]
        top, cell = 2.0 * metrics.height() + 8, metrics.horizontalAdvance("Offset") + 10
        height = (area.height() - top) / len(names)
        radius = min(0.8 * metrics.height(), 0.4 * height)
        pin_x = 2 * radius + 22
        state_x = pin_x + max(metrics.horizontalAdvance(pin_of(profile, n)) for n in names) + 12
        figures_x = state_x + metrics.horizontalAdvance("Railed")
        headings = _FIGURES if self._impedances_ohm else _FIGURES[:-1]
        traces_x = figures_x + cell * len(headings) + 14
        traces = QRectF(traces_x, top, area.width() - traces_x - 8, height)
        write(painter, pin_x, top / 2, "Pin", theme.muted)
        if self._window:
            write(painter, state_x, top / 2, "State", theme.muted)
            for column, lines in enumerate(headings, start=1):
                for down, text in zip((1.0, 0.0), lines, strict=True):
                    write(
                        painter, figures_x + column * cell, top / 2, text, theme.muted, RIGHT, down
                    )
            self._draw_traces(painter, traces, self._window)
        else:
            write(painter, state_x, top / 2, "Where it goes", theme.muted)
        for row, name in enumerate(names):
            y = top + (row + 0.5) * height
            contact = self._readings[name].contact if name in self._readings else None
            painter.setPen(pen(theme.grid))
            painter.drawLine(
                QLineF(0, round(y - height / 2) + 0.5, area.width(), round(y - height / 2) + 0.5)
            )
            draw_badge(painter, QPointF(radius + 10, y), radius, name, contact, theme)
            write(painter, pin_x, y, pin_of(profile, name), theme.text)
            if self._window is None:
                place = MONTAGES[profile.montage].places.get(name, GROUND_PLACE)
                write(
                    painter, state_x, y, elided(painter, place, area.width() - state_x), theme.text
                )
                continue
            if contact:
                write(painter, state_x, y, contact.capitalize(), contact_colour(theme, contact))
            if name not in profile.wired:
                role = "ground: not sensed" if name == GROUND else "reference of every channel"
                write(painter, figures_x + 14, y, role, theme.muted)
            for column, text in enumerate(self.figures(name), start=1):
                write(painter, figures_x + column * cell, y, text, theme.text, RIGHT)

    def _draw_traces(self, painter: QPainter, row: QRectF, window: Window) -> None:
        """Unfiltered but for the offset, and all on one scale."""
        signals = [np.ma.masked_invalid(signal) for signal in window.usable_uv.T]
        sizes_uv = [float(np.ptp(signal.compressed())) for signal in signals if signal.count()]
        needed_uv = np.percentile(sizes_uv, 90) if sizes_uv else self._span_uv
        if not self._span_uv / 3 < needed_uv < self._span_uv * 1.05:
            self._span_uv = next((span for span in _SPANS_UV if span > needed_uv), _SPANS_UV[-1])
        title = f"Raw: {_SHOWN_S:g} s, {painting.millivolts(self._span_uv)} a row"
        write(
            painter,
            row.left(),
            row.top() / 2,
            elided(painter, title, row.width()),
            self.theme.muted,
        )
        painter.setPen(pen(self.theme.series[0], 1.0))
        for signal in signals:
            if signal.count():
                middle_uv = np.percentile(signal.compressed(), [0.5, 99.5]).mean()
                self._draw_trace(painter, row, signal.filled(np.nan) - middle_uv, window.rate_hz)
            row = row.translated(0, row.height())

    def _draw_trace(self, painter: QPainter, row: QRectF, trace_uv: Floats, rate_hz: float) -> None:
        # Each pixel column is drawn from its lowest to its highest sample, so hum shows as a band.
        per_px = _SHOWN_S * rate_hz / max(row.width(), 1.0)
        y = row.center().y() - row.height() * np.clip(trace_uv / self._span_uv, -0.6, 0.6)
        starts = np.unique(np.arange(0, len(y) - 1, max(per_px, 1.0)).astype(np.int64))
        if not len(starts):
            return
        upper = np.minimum.reduceat(np.minimum(y[:-1], y[1:]), starts)
        lower = np.maximum.reduceat(np.maximum(y[:-1], y[1:]), starts)
        falling = y[starts] <= y[np.append(starts[1:], len(y) - 1)]
        x = row.right() - (len(y) - np.append(starts, len(y))) / per_px
        ends = np.where(falling, upper, lower), np.where(falling, lower, upper)
        segments = np.column_stack([x[:-1], ends[0], x[1:], ends[1]])
        painting.draw_segments(painter, segments[np.isfinite(upper)])
