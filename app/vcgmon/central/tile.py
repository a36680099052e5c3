"""One bed on the ward's screen: who, the alarm, a sweep, the ST trend and two numbers."""

from msgspec.structs import replace
from PySide6.QtCore import QRect, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontMetricsF,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
)
from PySide6.QtWidgets import QWidget

from vcgcore.alarms.types import Alarm, AlarmKind
from vcgcore.messages.snapshot import Phase
from vcgcore.messages.view import BedView
from vcgcore.ward.board import Link, Place
from vcgcore.ward.keys import number_of
from vcgmon.bedside.alarm_banner import FLASH_HZ, alarm_colours
from vcgmon.bedside.numerics import fitted_font
from vcgmon.bedside.wording import NO_ALARMS, quiet_text
from vcgmon.central.tile_sweep import TileSweep
from vcgmon.central.tile_trend import TileTrend
from vcgmon.central.wording import SILENCES, alarm_titles, bed_name, occupant, pause_text
from vcgmon.toolkit.theme import Theme, pen, plain_tooltip

_EDGE_PX = 3
_LIT_SHARE = 0.55
_TWO_LINES_FROM_PX = 130
_BLANK = "– –"
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_CENTRE = Qt.AlignmentFlag.AlignCenter


def shown_alarm(place: Place) -> Alarm | None:
    """When the whole ward is lost, only the beds with patients stand out."""
    return next(iter(place.alarms.alarms), None) if place.occupied else None


def is_lit(alarm: Alarm | None, now_s: float) -> bool:
    """In step with the banner."""
    return alarm is not None and (
        alarm.acknowledged or now_s * FLASH_HZ[alarm.priority] % 1 < _LIT_SHARE
    )


class Tile(QWidget):
    chosen = Signal(str)

    def __init__(self, theme: Theme, name: str) -> None:
        super().__init__()
        self._theme = theme
        self.place = Place(name, Link.AWAITED)
        self.lit = False
        self.caution = ""  # why no alarm is not good news
        self._view: BedView | None = None
        self.sweep, self.trend = TileSweep(theme, self), TileTrend(theme, self)
        self._band = self._line = self._numbers = self._body = QRect()
        self.sweep.hide()
        self.trend.hide()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def show_place(self, place: Place, now_s: float) -> None:
        lit = is_lit(shown_alarm(place), now_s)
        if place != self.place:
            before, self.place = self.place, place
            alarms = [f"{alarm.title}: {alarm.text}" for alarm in place.alarms.alarms]
            lines = [f"{bed_name(place)} {occupant(place)}", *alarms, place.note]
            self.setToolTip(plain_tooltip("\n".join(filter(None, lines))))
            self.setAccessibleName(" ".join([*lines, *self.numbers]))
            if (place.link, place.stay) != (before.link, before.stay):
                self._follow(None)
            numbers = {key: getattr(place, key) for key in ("heart_rate_bpm", "st_change_uv")}
            self.update(self._numbers if replace(before, **numbers) == place else self.rect())
        if lit != self.lit:
            self.update(self._band)
        self.lit = lit

    def draw(self, view: BedView | None, now_s: float) -> None:
        """One frame of the sweep."""
        snapshot = view.snapshot() if view and self.place.link is Link.LIVE else None
        if view is None or snapshot is None or snapshot.info is None:
            self._follow(None)
            return
        self._follow(view)
        caution = quiet_text(snapshot).partition(" ·")[0]
        caution = "" if caution == NO_ALARMS or snapshot.phase is Phase.LOST else caution
        if caution != self.caution:
            self.caution = caution
            self.update()
        self.trend.show_snapshot(snapshot)
        lead = "X" if snapshot.system.twelve_lead_derived else "II"
        self.sweep.advance(view, lead, snapshot.speed or 1.0, now_s)

    @property
    def numbers(self) -> tuple[str, str]:
        rate_bpm, change_uv = self.place.heart_rate_bpm, self.place.st_change_uv
        return (
            _BLANK if rate_bpm is None else f"{rate_bpm:.0f}",
            _BLANK if change_uv is None else f"{change_uv:.0f}",
        )

    def _follow(self, view: BedView | None) -> None:
        if view is not self._view:
            self._view, self.caution = view, ""
            self.sweep.clear()
            self.trend.show_snapshot(None)
            self.sweep.setVisible(view is not None)
            self.trend.setVisible(view is not None)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self.rect().contains(
            event.position().toPoint()
        ):
            self.chosen.emit(self.place.name)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Space):
            self.chosen.emit(self.place.name)
        else:
            super().keyPressEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        """A large tile has a line for the name under its band; a small one gives all to numbers."""
        inner = self.rect().adjusted(_EDGE_PX, _EDGE_PX, -_EDGE_PX, -_EDGE_PX)
        x, y, width, height = inner.x(), inner.y(), inner.width(), inner.height()
        numbers_px = round(
            min(width * 0.29, height * (1.0 if height >= _TWO_LINES_FROM_PX else 1.25))
        )
        band_px = round(min(max(height * 0.2, min(32, height * 0.4)), 76))
        roomy = height >= _TWO_LINES_FROM_PX
        self._band = QRect(x, y, width if roomy else width - numbers_px, band_px)
        self._line = QRect(
            x, y + band_px, width - numbers_px, round(max(17, height * 0.06)) * roomy
        )
        top = y + band_px * roomy
        self._numbers = QRect(x + width - numbers_px, top, numbers_px, y + height - top)
        top = y + band_px + self._line.height() + 1
        self._body = body = QRect(x, top, width - numbers_px - 2, y + height - top)
        trend_px = round(body.height() * 0.33)
        self.sweep.setGeometry(body.adjusted(0, 0, 0, -trend_px))
        self.trend.setGeometry(body.adjusted(2, body.height() - trend_px, 0, 0))

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, place = self._theme, self.place
        alarm = shown_alarm(place)
        edge = alarm_colours(theme, alarm.priority)[0] if alarm else theme.panel
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.text if self.hasFocus() else edge))
            inner = self.rect().adjusted(_EDGE_PX, _EDGE_PX, -_EDGE_PX, -_EDGE_PX)
            painter.fillRect(inner, QColor(theme.panel if place.occupied else theme.window))
            if event.rect().intersects(self._band):
                self._paint_band(painter, alarm)
            if self._band.contains(event.rect()):
                return
            if place.link is Link.LIVE:
                self._paint_numbers(painter)
            else:
                self._paint_silence(painter)
            if self._line.height():
                words = (occupant(place) * bool(alarm), self._aside() * (place.link is Link.LIVE))
                box = QRectF(self._line).adjusted(8, 0, 0, 0)
                self._write_elided(painter, " · ".join(filter(None, words)), box, theme.text)

    def _paint_silence(self, painter: QPainter) -> None:
        place, box = self.place, QRectF(self._body).adjusted(6, 0, 0, 0)
        box.setRight(self._numbers.right() - 6)
        ink = self._theme.text if place.occupied else self._theme.disabled
        text = " · ".join(filter(None, (SILENCES[place.link], self._aside())))
        if place.patient and not self._line.height():
            text = f"{text} · {occupant(place, brief=True)}"
            self._write_elided(painter, text, box, ink, 0.34)
        else:
            self._write(painter, text, box, min(box.height() * 0.42, 44), ink, _CENTRE)

    def _aside(self) -> str:
        return pause_text(self.place) or self.caution or "Messages refused" * bool(self.place.note)

    def _paint_band(self, painter: QPainter, alarm: Alarm | None) -> None:
        theme, place, band = self._theme, self.place, QRectF(self._band)
        fill, ink = theme.raised, theme.text
        if not place.occupied:
            fill, ink = theme.window, theme.muted
        elif alarm and self.lit:
            fill, ink = alarm_colours(theme, alarm.priority)
        painter.fillRect(band, QColor(fill))
        number, size_px = str(number_of(place.name)), band.height() * 0.86
        band.adjust(6, 0, -4, 0)
        used_px = self._write(painter, number, band, size_px, ink, _LEFT, bold=True)
        band.setLeft(band.left() + used_px + band.height() * 0.3)
        aside = self._aside() * (place.link is Link.LIVE and not self._line.height())
        if alarm is None:
            text = " · ".join(filter(None, (aside, occupant(place, brief=not self._line.height()))))
            self._write_elided(painter, text, band, theme.alarm_low if aside else ink, 0.5)
            return
        size_px, paused = band.height() * 0.74, " · paused" * bool(aside and pause_text(place))
        full, short = alarm_titles(place.alarms.alarms)
        fits = (
            fitted_font(self._font(True), full, size_px, band.width()).pixelSize() >= 0.85 * size_px
        )
        self._write(
            painter, (full if fits else short) + paused, band, size_px, ink, _LEFT, bold=True
        )

    def _paint_numbers(self, painter: QPainter) -> None:
        theme, box = self._theme, QRectF(self._numbers).adjusted(4, 0, -4, 0)
        rate = QRectF(box.left(), box.top(), box.width(), box.height() * 0.66)
        change = QRectF(rate.bottomLeft(), box.bottomRight())
        small_px = min(max(box.height() / 12, 10), 22)
        ischaemic = any(
            a.kind is AlarmKind.ISCHAEMIA and a.active for a in self.place.alarms.alarms
        )
        if self._line.height():
            caption = QRectF(rate.left(), rate.top() + 2, rate.width(), small_px * 1.3)
            self._write(painter, "HR", caption, small_px, theme.good, _LEFT, bold=True)
            self._write(painter, "bpm", caption, small_px, theme.muted, _RIGHT)
            rate.setTop(caption.bottom())
        inks = theme.good, theme.episode if ischaemic else theme.series[0]
        label_px = self._write(painter, "ΔST\nµV", change, small_px, theme.muted, _LEFT)
        change.setLeft(change.left() + label_px + 4)
        for text, room, ink in zip(self.numbers, (rate, change), inks, strict=True):
            # Sized for three digits, so that the number does not jump as it passes 100.
            font = fitted_font(self._font(True), "888", room.height() * 1.05, room.width())
            ink = theme.disabled if text == _BLANK else ink
            self._write(painter, text, room, font.pixelSize(), ink, _RIGHT, bold=True)

    def _font(self, bold: bool) -> QFont:
        font = self.font()
        font.setBold(bold)
        return font

    def _write(
        self,
        painter: QPainter,
        text: str,
        box: QRectF,
        size_px: float,
        ink: str,
        where: Qt.AlignmentFlag,
        *,
        bold: bool = False,
    ) -> float:
        """As large as fits. Returns the width taken."""
        widest = max(text.split("\n"), key=len)
        font = fitted_font(self._font(bold), widest, size_px, box.width())
        painter.setFont(font)
        painter.setPen(pen(ink))
        painter.drawText(box, where | Qt.TextFlag.TextDontClip, text)
        return QFontMetricsF(font).horizontalAdvance(widest)

    def _write_elided(
        self, painter: QPainter, text: str, box: QRectF, ink: str, share: float = 0.75
    ) -> None:
        font = self._font(False)
        font.setPixelSize(max(1, round(box.height() * share)))
        text = QFontMetricsF(font).elidedText(text, Qt.TextElideMode.ElideRight, box.width())
        self._write(painter, text, box, font.pixelSize(), ink, _LEFT)
