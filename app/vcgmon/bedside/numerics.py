"""Numbers large enough to read from three metres."""

from dataclasses import dataclass

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from vcgmon.toolkit.theme import Theme, pen, plain_tooltip

BLANK = "– – –"
WRAPPED = Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextWordWrap
_PADDING_PX = 8


@dataclass(frozen=True)
class Reading:
    title: str
    unit: str
    value: str = BLANK
    note: str = ""  # the raw value, the limits, or why there is no value
    explanation: str = ""
    alarm: tuple[str, str] | None = None  # the fill and text colours of an alarm on this value


def fitted_font(font: QFont, text: str, largest_px: float, width_px: float) -> QFont:
    """`font` as large as allowed, or smaller so that `text` fits."""
    font = QFont(font)
    font.setPixelSize(max(1, int(largest_px)))
    while (
        font.pixelSize() > 1
        and (needed_px := QFontMetricsF(font).horizontalAdvance(text)) > width_px
    ):
        font.setPixelSize(max(1, int(font.pixelSize() * width_px / needed_px)))
    return font


def wrapped_font(font: QFont, text: str, largest_px: float, box: QRectF) -> QFont:
    """Likewise, for text that may run over several lines."""
    font = QFont(font)
    for size_px in range(int(largest_px), 6, -1):
        font.setPixelSize(size_px)
        needed = QFontMetricsF(font).boundingRect(box, WRAPPED, text)
        if needed.height() <= box.height() and needed.width() <= box.width():
            break
    return font


class Numeric(QWidget):
    """One reading. Its text grows and shrinks with the tile, so it is never cut off."""

    def __init__(self, theme: Theme, colour: str) -> None:
        super().__init__()
        self._theme = theme
        self._colour = colour
        self.reading = Reading("", "")
        self.setMinimumSize(104, 84)

    def show_reading(self, reading: Reading) -> None:
        if reading != self.reading:
            self.reading = reading
            self.setToolTip(plain_tooltip(reading.explanation))
            self.setAccessibleName(f"{reading.title} {reading.value} {reading.unit}")
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        reading, theme = self.reading, self._theme
        fill, ink = reading.alarm or (theme.panel, "")
        box = QRectF(self.rect()).adjusted(_PADDING_PX, 4, -_PADDING_PX, -4)
        small_px = min(max(box.height() / 8, 12), max(box.width() / 9, 12), 34)
        title = QRectF(box.left(), box.top(), box.width(), small_px * 1.6)
        note = QRectF(box.left(), box.bottom() - small_px * 1.5, box.width(), small_px * 1.5)
        value = QRectF(title.bottomLeft(), note.topRight())
        bold = self.font()
        bold.setBold(True)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(fill))
            painter.drawRoundedRect(self.rect(), 6, 6)

            def write(
                text: str, font: QFont, colour: str, box: QRectF, at: Qt.AlignmentFlag
            ) -> None:
                painter.setFont(font)
                painter.setPen(pen(ink or colour))
                painter.drawText(box, at | WRAPPED, text)

            heading = fitted_font(bold, f"{reading.title} {reading.unit}", small_px, box.width())
            write(reading.title, heading, self._colour, title, Qt.AlignmentFlag.AlignLeft)
            heading.setBold(False)
            write(reading.unit, heading, theme.muted, title, Qt.AlignmentFlag.AlignRight)
            # Sized for three digits, so that the number does not jump as it passes 100.
            widest = "8" * max(3, len(reading.value)) if reading.value != BLANK else BLANK
            digits = fitted_font(bold, widest, value.height(), box.width())
            colour = theme.disabled if reading.value == BLANK else self._colour
            write(reading.value, digits, colour, value, Qt.AlignmentFlag.AlignHCenter)
            if reading.value == BLANK:  # the reason may take the digits' room
                note.setTop(value.center().y() + 6)
                font = wrapped_font(self.font(), reading.note, small_px * 0.9, note)
            else:
                font = fitted_font(self.font(), reading.note, small_px * 0.9, box.width())
            write(reading.note, font, theme.muted, note, Qt.AlignmentFlag.AlignHCenter)
