"""The summary of a shift, drawn alike on the screen and on paper."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter

from vcgcore.results import EventKind
from vcgcore.review.kinds import CLINICAL, SIGNAL_FAULTS, ST_EPISODES
from vcgcore.review.shift import Shift
from vcgcore.rhythm.summary import Rhythm
from vcgmon.paper import summary_text
from vcgmon.paper.summary_text import Line
from vcgmon.paper.typeset import Style, clipped, cut_off, draw_text
from vcgmon.toolkit.theme import Theme, colour
from vcgmon.views.painting import Picture
from vcgmon.views.time_axis import TimeAxis
from vcgmon.views.trends.content import SHORT_EVENT_NAMES

LEAST_SIZE = 980, 440  # in which all of it can be read
_GAP, _ROW, _TITLES_WIDTH = 8.0, 16.0, 132.0
_CARD_SHARES = (1.0, 1.45, 0.85, 0.8, 1.1, 1.4)
_FINDINGS_SHARE = 0.63
_LEAST_BAR = 2.0  # so that a pause of seconds shows among 24 hours
_CENTRED = Qt.AlignmentFlag.AlignHCenter
_ORDINARY = (Rhythm.SINUS, Rhythm.SINUS_BRADYCARDIA, Rhythm.SINUS_TACHYCARDIA, Rhythm.REGULAR)

_Bar = tuple[float, float, str, QColor]  # start, end, name and fill


class SummaryPicture(Picture):
    """Six figures, then the hours side by side, then the findings and the marks."""

    def __init__(self, theme: Theme, shift: Shift, axis: TimeAxis, st_caution: str = "") -> None:
        self.theme = theme
        self.lines: list[tuple[QRectF, Line]] = []  # as last drawn
        self._shift, self._axis, self._st_caution = shift, axis, st_caution
        self._text = Style(12, colour=theme.text)
        self._muted = replace(self._text, colour=theme.muted)
        self._heading = replace(self._muted, bold=True)

    def paint(self, painter: QPainter, area: QRectF) -> None:
        room, self.lines = area.adjusted(_GAP / 2, _GAP / 2, -_GAP / 2, 0), []
        self._paint_cards(painter, cut_off(room, 58))
        if self._st_caution:
            caution = replace(self._text, bold=True)
            draw_text(painter, cut_off(room, _ROW), f"{self._st_caution}.", caution)
        cut_off(room, _GAP / 2)
        self._paint_hours(painter, room)
        cut_off(room, _GAP)
        left = QRectF(room.left(), room.top(), _FINDINGS_SHARE * room.width(), room.height())
        right = room.adjusted(left.width() + 2 * _GAP, 0, 0, 0)

        def fits(lines: list[Line]) -> bool:
            rows = left.height() // _ROW - 1
            return len(lines) <= rows and sum(len(self._wrapped(n, left)) for n in lines) <= rows

        findings = summary_text.finding_lines(self._shift, self._when, fits)
        none = "None found" if self._shift.whole.totals.rhythm_watched_s else "Nothing was watched"
        self._paint_list(painter, left, "Episodes and rhythm findings", findings, none)
        care = summary_text.care_lines(self._shift, self._when)
        self._paint_list(painter, right, "Marks, standby and signal", care, "None")

    def _when(self, time_s: float) -> str:
        """To the minute, and with the date if it began before the shift."""
        before = time_s < self._shift.whole.start_s
        return self._axis.text(time_s, date=before).rpartition(":")[0]

    def _paint_cards(self, painter: QPainter, row: QRectF) -> None:
        left, unit = row.left(), (row.width() + _GAP) / sum(_CARD_SHARES)
        for card, share in zip(summary_text.cards(self._shift), _CARD_SHARES, strict=True):
            box = QRectF(left, row.top(), share * unit - _GAP, row.height())
            painter.fillRect(box, QColor(self.theme.window))
            box.adjust(_GAP, 2, -_GAP / 2, 0)
            large = Style(18, bold=True, colour=self.theme.text)
            for text, style in zip(card, (self._muted, large, self._muted), strict=True):
                line = cut_off(box, 1.25 * style.size_px + 0.5)
                draw_text(painter, line, text, _shrunk(style, text, box.width()))
            left += share * unit

    def _paint_hours(self, painter: QPainter, room: QRectF) -> None:
        """Every hour has a column of one width, and the bars of time lie over their own hours."""
        shift, theme = self._shift, self.theme
        width = (room.width() - _TITLES_WIDTH) / len(shift.hours)
        starts = [self._when(hour.start_s + 1e-3) for hour in shift.hours]
        if width < 44:
            starts = [text.partition(":")[0] for text in starts]
        self._paint_row(painter, cut_off(room, _ROW + 2), "Hour from", starts, self._heading)
        for title, bars in self._bars().items():
            band = cut_off(room, _ROW + 2).adjusted(0, 1, 0, -1)
            draw_text(painter, band, title, self._muted)
            band.setLeft(band.left() + _TITLES_WIDTH)
            painter.fillRect(band, QColor(theme.window))
            self._paint_bars(painter, band, bars)
        for index, (title, cells) in enumerate(summary_text.hour_rows(shift).items()):
            band = cut_off(room, _ROW)
            if index >= 3 and index % 2:
                painter.fillRect(band, QColor(theme.window))
            style = self._muted if title.startswith(" ") else self._text
            self._paint_row(painter, band, title, cells, style)

    def _paint_row(
        self, painter: QPainter, band: QRectF, title: str, cells: list[str], style: Style
    ) -> None:
        draw_text(painter, band, title, replace(style, colour=self.theme.muted))
        width = (band.width() - _TITLES_WIDTH) / len(cells)
        style = _shrunk(style, max(cells, key=len), width - 2)
        for index, text in enumerate(cells):
            left = band.left() + _TITLES_WIDTH + index * width
            painter.fillRect(QRectF(left, band.top(), 1, band.height()), QColor(self.theme.grid))
            draw_text(
                painter, QRectF(left, band.top(), width, band.height()), text, style, _CENTRED
            )

    def _bars(self) -> dict[str, list[_Bar]]:
        shift, theme, now_s = self._shift, self.theme, self._shift.whole.end_s
        by_kind = shift.whole.totals.by_kind

        def events(kinds: Iterable[EventKind]) -> list[_Bar]:
            return [
                (e.start_s, e.end_s or now_s, SHORT_EVENT_NAMES[kind], colour(self._ink(kind), 0.6))
                for kind in kinds
                if kind in by_kind
                for e in by_kind[kind].events
            ]

        ordinary, other = colour(theme.good, 0.3), colour(theme.arrhythmia, 0.6)
        away = colour(theme.accent, 0.6)
        return {
            "Findings": events(reversed(CLINICAL)),  # the gravest on top
            "Rhythm": [
                (r.start_s, r.end_s, r.rhythm.value, ordinary if r.rhythm in _ORDINARY else other)
                for r in shift.runs
            ],
            "Standby, faults": [
                *events(SIGNAL_FAULTS),
                *((s.start_s, s.end_s or now_s, s.place, away) for s in shift.standbys),
            ],
        }

    def _paint_bars(self, painter: QPainter, band: QRectF, bars: list[_Bar]) -> None:
        edges_s = [*(hour.start_s for hour in self._shift.hours), self._shift.whole.end_s]
        edges = np.linspace(band.left(), band.right(), len(edges_s))
        spans = np.interp([bar[:2] for bar in bars], edges_s, edges).tolist()
        style = replace(self._text, size_px=11)
        metrics = QFontMetricsF(style.font)
        named: list[tuple[QRectF, str]] = []
        for (left, right), (*_, name, fill) in zip(spans, bars, strict=True):
            box = QRectF(left, band.top(), max(right - left, _LEAST_BAR), band.height())
            painter.fillRect(box, fill)
            if box.width() > _ROW and metrics.horizontalAdvance(name) < box.width() - 2:
                named = [*(pair for pair in named if not pair[0].intersects(box)), (box, name)]
        for box, name in named:
            draw_text(painter, box, name, style, _CENTRED)

    def _ink(self, kind: EventKind) -> str:
        if kind in SIGNAL_FAULTS:
            return self.theme.disabled
        return self.theme.episode if kind in ST_EPISODES else self.theme.arrhythmia

    def _wrapped(self, line: Line, box: QRectF) -> list[str]:
        return clipped(line.text, self._text, box.width() - self._indent(line), 2) or [""]

    def _indent(self, line: Line) -> float:
        return QFontMetricsF(self._text.font).horizontalAdvance(line.when) + 2 * _GAP

    def _paint_list(
        self, painter: QPainter, room: QRectF, title: str, lines: list[Line], none: str
    ) -> None:
        draw_text(painter, cut_off(room, _ROW), title, self._heading)
        if not lines:
            draw_text(painter, cut_off(room, _ROW), none, self._text)
        for index, line in enumerate(lines):
            rows, is_last = self._wrapped(line, room), index + 1 == len(lines)
            if (len(rows) + (not is_last)) * _ROW > room.height():
                more = f"{len(lines) - index} more are in the log"
                draw_text(painter, cut_off(room, _ROW), more, self._heading)
                return
            box = cut_off(room, len(rows) * _ROW)
            self.lines.append((QRectF(box), line))
            if line.kind:
                painter.fillRect(
                    box.adjusted(0, 2, 3 - box.width(), -2), QColor(self._ink(line.kind))
                )
            draw_text(
                painter, QRectF(box.left() + _GAP, box.top(), 0, _ROW), line.when, self._muted
            )
            box.setLeft(box.left() + self._indent(line))
            for text in rows:
                draw_text(painter, cut_off(box, _ROW), text, self._text)


def _shrunk(style: Style, text: str, width: float) -> Style:
    """The style, made smaller if the text would not fit."""
    wanted = QFontMetricsF(style.font).horizontalAdvance(text)
    return replace(style, size_px=int(style.size_px * min(1.0, width / max(wanted, 1.0))) or 1)
