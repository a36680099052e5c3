"""While one bed is opened: every bed's number, heart rate and alarm, in one row."""

from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from vcgcore.ward.board import Place
from vcgcore.ward.keys import number_of
from vcgmon.bedside.alarm_banner import alarm_colours
from vcgmon.bedside.numerics import fitted_font
from vcgmon.central.tile import is_lit, shown_alarm
from vcgmon.toolkit.theme import Theme, pen

_WIDEST_PX = 130


class BedStrip(QWidget):
    chosen = Signal(str)

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self._shown: tuple[tuple[Place, ...], str, list[bool]] = (), "", []
        self.setFixedHeight(38)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def show_places(self, places: tuple[Place, ...], opened: str, now_s: float) -> None:
        lit = [is_lit(shown_alarm(place), now_s) for place in places]
        if (places, opened, lit) != self._shown:
            self._shown = places, opened, lit
            self.update()

    def box(self, index: int) -> QRectF:
        width = min((self.width() - 10) / len(self._shown[0]), _WIDEST_PX)
        return QRectF(6 + index * width, 3, width - 2, self.height() - 6)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        for index, place in enumerate(self._shown[0]):
            if self.box(index).contains(event.position()):
                self.chosen.emit(place.name)

    def paintEvent(self, event: QPaintEvent) -> None:
        (places, opened, lit), theme = self._shown, self._theme
        with QPainter(self) as painter:
            for index, place in enumerate(places):
                box, alarm = self.box(index), shown_alarm(place)
                fill = theme.accent if place.name == opened else theme.raised
                ink = theme.text if place.occupied else theme.disabled
                if alarm and lit[index]:
                    fill, ink = alarm_colours(theme, alarm.priority)
                painter.fillRect(box, QColor(fill))
                if place.name == opened:
                    painter.fillRect(box.adjusted(0, box.height() - 2, 0, 0), QColor(theme.text))
                rate = "" if place.heart_rate_bpm is None else f"{place.heart_rate_bpm:.0f}"
                number = f"{number_of(place.name)}{'!' * alarm.priority if alarm else ''}"
                stacked = box.width() < 90
                across, down = (0, box.height() / 2) if stacked else (box.width() / 2, 0)
                for text, bold, room, colour in (
                    (number, True, box.adjusted(0, 0, -across, -down), ink),
                    (rate, False, box.adjusted(across, down, 0, 0), ink if alarm else theme.good),
                ):
                    font = self.font()
                    font.setBold(bold)
                    painter.setFont(fitted_font(font, text, 13 if stacked else 19, room.width()))
                    painter.setPen(pen(colour))
                    painter.drawText(room, Qt.AlignmentFlag.AlignCenter, text)
