"""Numbers large enough to read from three metres."""

from dataclasses import dataclass

from PySide6.QtCore import QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from vcgmon.toolkit.theme import Theme, pen, plain_tooltip

BLANK = "– – –"
WRAPPED = Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextWordWrap
STALE_AFTER_MS = 2000
_PADDING_PX = 8
_LOW_PX = 66  # a tile lower than this, and wide, has its words beside the number


@dataclass(frozen=True)
class Reading:
    title: str
    unit: str
    value: str = BLANK
    note: str = ""  # a detail in small print, or why there is no value
    explanation: str = ""
    alarm: tuple[str, str] | None = None  # the fill and text colours of an alarm on this value
    line: str = ""  # in bold under the value, such as the rhythm
    frame: str = ""  # the colour of an alarm on this value, which stays after an acknowledgement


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

    def __init__(self, theme: Theme, colour: str, *, has_line: bool = False) -> None:
        super().__init__()
        self._theme = theme
        self._colour = colour
        self._has_line = has_line
        self.reading = Reading("", "")
        self.setMinimumSize(90, 50)
        # Whatever stops the updates, the last number must not stay up.
        self._watchdog = QTimer(self, singleShot=True, interval=STALE_AFTER_MS)
        self._watchdog.timeout.connect(self._blank)

    def show_reading(self, reading: Reading) -> None:
        self._watchdog.start()
        if reading != self.reading:
            self.reading = reading
            self.setToolTip(plain_tooltip(reading.explanation))
            self.setAccessibleName(f"{reading.title} {reading.value} {reading.unit} {reading.line}")
            self.update()

    def _blank(self) -> None:
        self.show_reading(Reading(self.reading.title, self.reading.unit, note="not updated"))

    def _places(self) -> tuple[QRectF, QRectF, QRectF, QRectF]:
        """Where the title, the value, the line and the note go."""
        box = QRectF(self.rect()).adjusted(_PADDING_PX, 3, -_PADDING_PX, -3)
        left, top, width, height = box.left(), box.top(), box.width(), box.height()
        if height < _LOW_PX and width > 4 * height:
            rows = [QRectF(left, top + n * height / 3, 0.6 * width, height / 3) for n in range(3)]
            return rows[0], box.adjusted(0.62 * width, -4, 0, 4), rows[1], rows[2]
        small_px = 1.35 * min(max(height / 10, 12), max(width / 11, 12), 34)
        title = QRectF(left, top, width, small_px)
        note = QRectF(left, box.bottom() - small_px, width, small_px)
        line = note.translated(0, -1.1 * small_px).adjusted(0, 0, 0, 0.2 * small_px)
        value = QRectF(title.bottomLeft(), (line if self._has_line else note).topRight())
        return title, value, line, note

    def paintEvent(self, event: QPaintEvent) -> None:
        reading, theme = self.reading, self._theme
        fill, ink = reading.alarm or (theme.panel, "")
        title, value, line, note = self._places()
        plain, bold = self.font(), self.font()
        bold.setBold(True)
        left, centre = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignHCenter
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(pen(reading.frame or fill, 3))
            painter.setBrush(QColor(fill))
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(1.5, 1.5, -1.5, -1.5), 5, 5)

            def write(
                text: str, font: QFont, colour: str, box: QRectF, at: Qt.AlignmentFlag = centre
            ) -> None:
                painter.setFont(font)
                painter.setPen(pen(ink or colour))
                painter.drawText(box, at | WRAPPED | Qt.TextFlag.TextDontClip, text)

            words = f"{reading.title} {reading.unit}"
            heading = fitted_font(bold, words, title.height() / 1.25, title.width())
            write(reading.title, heading, self._colour, title, left)
            heading.setBold(False)
            write(reading.unit, heading, theme.muted, title, Qt.AlignmentFlag.AlignRight)
            # Sized for three digits, so that the number does not jump as it passes 100.
            widest = max("888", reading.value, key=len)
            digits = fitted_font(bold, widest, 1.05 * value.height(), value.width())
            if reading.value == BLANK:
                digits.setPixelSize(max(digits.pixelSize() // 2, 1))
            colour = theme.disabled if reading.value == BLANK else self._colour
            write(reading.value, digits, colour, value)
            across = left if value.left() > title.left() else centre
            font = fitted_font(bold, reading.line, line.height() / 1.25, line.width())
            write(reading.line, font, theme.text, line, across)
            largest_px = note.height() / 1.3
            if not reading.line and (self._has_line or reading.value == BLANK):
                note.setTop(line.top() if self._has_line else value.center().y() + 5)
            font = wrapped_font(plain, reading.note, largest_px, note)
            write(reading.note, font, theme.muted, note, across)
