"""The still part of a bed's tile: its band, its line of text and its numbers."""

from functools import lru_cache
from typing import NamedTuple

from PySide6.QtCore import QRect, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter

from vcgmon.bedside.numerics import fitted_font
from vcgmon.central.wording import joined
from vcgmon.toolkit.theme import Theme

BLANK = "– –"
EDGE_PX = 3
_LINE_FROM_PX, _TREND_FROM_PX = 110, 72  # of height
_WIDE_FROM_PX = 300  # a narrower tile has neither a trend nor a menu button
_TITLE_SHARE, _NAME_SHARE = 0.74, 0.44  # of the band's height, during an alarm
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_CENTRE = Qt.AlignmentFlag.AlignCenter
_WHITE = "#ffffff"


class Face(NamedTuple):
    """All that a tile says, but for its numbers."""

    number: str
    occupied: bool = False
    who: tuple[str, str] = ("", "")  # in full, and for a small tile
    alarm: tuple[str, str] = ("", "")  # likewise
    alarm_colours: tuple[str, str] | None = None  # the fill, and the text on it
    arrest: bool = False  # an unacknowledged one, which turns the whole tile red
    caution: str = ""
    rhythm: str = ""
    silence: tuple[str, str] = ("", "")  # what stands in place of the trace and the numbers
    ischaemic: bool = False
    has_menu: bool = False


class Boxes(NamedTuple):
    """Where the parts of a tile lie. One that a small tile has no room for is empty."""

    band: QRect
    menu: QRect
    line: QRect
    sweep: QRect
    trend: QRect
    numbers: QRect

    @classmethod
    def of(cls, size: QSize) -> "Boxes":
        x = y = EDGE_PX
        width, height = size.width() - 2 * EDGE_PX, size.height() - 2 * EDGE_PX
        roomy = height >= _LINE_FROM_PX
        numbers_px = round(min(width * 0.29, height * (1.0 if roomy else 1.25)))
        band_px = round(min(max(height * 0.2, min(28, height * 0.32)), 76))
        band = QRect(x, y, width - numbers_px * (not roomy), band_px)
        menu_px = band_px * (width >= _WIDE_FROM_PX and roomy)
        menu = QRect(x + band.width() - menu_px, y, menu_px, band_px)
        line = QRect(x, y + band_px, width - numbers_px, round(max(17, height * 0.08)) * roomy)
        top = y + band_px * roomy
        numbers = QRect(x + width - numbers_px, top, numbers_px, y + height - top)
        top = y + band_px + line.height() + 1
        body_px = y + height - top
        trend_px = round(body_px * 0.3) * (height >= _TREND_FROM_PX and width >= _WIDE_FROM_PX)
        sweep = QRect(x, top, width - numbers_px - 2, body_px - trend_px)
        trend = QRect(x, top + sweep.height(), sweep.width(), trend_px)
        return cls(band, menu, line, sweep, trend, numbers)


@lru_cache(maxsize=1024)
def _fitted(text: str, size_px: int, width_px: int, bold: bool) -> tuple[QFont, float]:
    """The largest font in which a text fits, and the text's width. A ward needs many a second."""
    font = QFont()
    font.setBold(bold)
    font = fitted_font(font, text, size_px, max(width_px, 1))
    return font, QFontMetricsF(font).horizontalAdvance(text)


class FacePainter:
    """Paints the parts of one tile, each by itself, so that a flash repaints only the band."""

    def __init__(self, painter: QPainter, theme: Theme, face: Face, boxes: Boxes) -> None:
        self._painter, self._theme, self._face, self._boxes = painter, theme, face, boxes

    def ground(self, rect: QRect, outline: str) -> None:
        """`outline` takes the place of the edge's own colour, unless it is empty."""
        theme, face = self._theme, self._face
        edge = face.alarm_colours[0] if face.alarm_colours else theme.panel
        self._painter.fillRect(rect, QColor(outline or edge))
        fill = edge if face.arrest else theme.panel if face.occupied else theme.window
        self._painter.fillRect(rect.adjusted(EDGE_PX, EDGE_PX, -EDGE_PX, -EDGE_PX), QColor(fill))

    def band(self, fill: str, ink: str) -> None:
        """The bed's number keeps the alarm's colour between flashes and once it is acknowledged."""
        face, boxes, band = self._face, self._boxes, QRectF(self._boxes.band)
        self._painter.fillRect(band, QColor(fill))
        height = band.height()
        number_px = _fitted(face.number, int(height * 0.86), 999, True)[1]
        chip = QRectF(band.left(), band.top(), number_px + min(height * 0.4, 12), height)
        chip_fill, chip_ink = face.alarm_colours or (fill, ink)
        self._painter.fillRect(chip.toRect(), QColor(chip_fill))
        self._write(face.number, chip, height * 0.86, chip_ink, _CENTRE, bold=True)
        band.adjust(chip.width() + height * 0.15, 0, -boxes.menu.width() - 3, 0)
        if face.has_menu and boxes.menu.width():
            self._write("•••", QRectF(boxes.menu), height * 0.5, ink, _CENTRE)
        roomy, (full, short) = bool(boxes.line.height()), face.alarm
        if not full:
            aside = "" if roomy else face.caution
            text = face.who[0] if roomy else joined(aside, face.who[1], face.rhythm)
            ink = self._theme.alarm_low if aside else ink
            self._write_elided(text, band, max(height * 0.5, min(height * 0.8, 12)), ink)
            return
        size_px = int(height * _TITLE_SHARE)
        fits = _fitted(full, size_px, int(band.width()), True)[0].pixelSize() >= 0.85 * size_px
        paused = " · paused" * (not roomy and "paused" in face.caution)
        self._write((full if fits else short) + paused, band, size_px, ink, _LEFT, bold=True)
        if self._band_holds_name:
            self._write(face.who[1], band, height * _NAME_SHARE, ink, _RIGHT)

    @property
    def _band_holds_name(self) -> bool:
        """Beside the alarm's title, which takes the band's left end."""
        face, band = self._face, self._boxes.band
        title_px = _fitted(face.alarm[0], int(band.height() * _TITLE_SHARE), 9999, True)[1]
        name_px = _fitted(face.who[1], int(band.height() * _NAME_SHARE), 9999, False)[1]
        roomy = bool(self._boxes.line.height())
        return roomy and title_px + name_px + 3.5 * band.height() < band.width()

    def line(self) -> None:
        """The name moves here when an alarm leaves it no room in the band."""
        theme, face, box = self._theme, self._face, QRectF(self._boxes.line).adjusted(6, 0, 0, 0)
        if face.silence[0]:
            box.setRight(self._boxes.numbers.right())
        name = face.who[1] if face.alarm[0] and not self._band_holds_name else ""
        text = joined(face.caution, name, face.rhythm)
        ink = _WHITE if face.arrest else theme.alarm_low if face.caution else theme.text
        self._write_elided(text, box, box.height() * 0.78, ink)

    def silence(self) -> None:
        face, boxes = self._face, self._boxes
        box = QRectF(boxes.sweep.united(boxes.trend)).adjusted(6, 0, 0, 0)
        box.setRight(boxes.numbers.right() - 6)
        ink = self._theme.text if face.occupied else self._theme.disabled
        headline, detail = face.silence
        if not boxes.line.height():
            detail = joined(detail, face.caution, face.who[1] * bool(face.alarm[0]))
        size_px = min(max(box.height() * 0.4, 12), 40)
        if detail:
            box.setTop(box.center().y() - min(size_px * 1.2, box.height() / 2))
            box.setHeight(min(size_px * 1.25, box.height() / 2))
            below = box.translated(0, box.height())
            self._write_elided(detail, below, max(size_px * 0.6, 10), ink, _CENTRE)
        self._write(headline, box, size_px, ink, _CENTRE)

    def numbers(self, rate: str, change: str) -> None:
        theme, face = self._theme, self._face
        box = QRectF(self._boxes.numbers).adjusted(3, 0, -3, 0)
        rate_box = QRectF(box.left(), box.top(), box.width(), box.height() * 0.66)
        change_box = QRectF(rate_box.bottomLeft(), box.bottomRight())
        inks = theme.good, theme.episode if face.ischaemic else theme.series[0], theme.muted
        rate_ink, change_ink, muted = (_WHITE,) * 3 if face.arrest else inks
        small_px = min(max(box.height() / 12, 10), 22)
        if self._boxes.line.height():
            caption = QRectF(box.left(), box.top() + 2, box.width(), small_px * 1.3)
            self._write("HR", caption, small_px, rate_ink, _LEFT, bold=True)
            self._write("bpm", caption, small_px, muted, _RIGHT)
            rate_box.setTop(caption.bottom())
        label = "ΔST\nµV" if change_box.height() >= 24 else "ΔST" * (box.width() >= 50)
        label_px = self._write(label, change_box, small_px, muted, _LEFT)
        change_box.setLeft(change_box.left() + label_px + 3)
        for text, room, ink in ((rate, rate_box, rate_ink), (change, change_box, change_ink)):
            # Sized for three digits, so that the number does not jump as it passes 100.
            font, _ = _fitted("888", int(room.height() * 1.05), int(room.width()), True)
            ink = theme.disabled if text == BLANK and not face.arrest else ink
            self._write(text, room, font.pixelSize(), ink, _RIGHT, bold=True)

    def _write(
        self,
        text: str,
        box: QRectF,
        size_px: float,
        ink: str,
        where: Qt.AlignmentFlag,
        *,
        bold: bool = False,
    ) -> float:
        """As large as fits. Returns the width taken."""
        font, width = _fitted(max(text.split("\n"), key=len), int(size_px), int(box.width()), bold)
        self._painter.setFont(font)
        self._painter.setPen(QColor(ink))
        self._painter.drawText(box, where | Qt.TextFlag.TextDontClip, text)
        return width

    def _write_elided(
        self, text: str, box: QRectF, size_px: float, ink: str, where: Qt.AlignmentFlag = _LEFT
    ) -> None:
        metrics = QFontMetricsF(_fitted("", int(size_px), 1, False)[0])
        text = metrics.elidedText(text, Qt.TextElideMode.ElideRight, box.width() - 1)
        self._write(text, box, size_px, ink, where)
