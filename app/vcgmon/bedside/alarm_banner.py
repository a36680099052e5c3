"""The visible alarm signal, after the colours and flashing of IEC 60601-1-8."""

import re

from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QFontMetricsF, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from vcgcore.alarms.conditions import sentence
from vcgcore.alarms.prominence import is_unanswered_arrest
from vcgcore.alarms.types import Alarm, Priority
from vcgmon.bedside.numerics import WRAPPED, fitted_font, wrapped_font
from vcgmon.bedside.wording import NO_ALARMS
from vcgmon.toolkit.theme import Theme, pen, plain_tooltip

FLASH_HZ = {Priority.HIGH: 2.0, Priority.MEDIUM: 0.6, Priority.LOW: 0.0}
_LIT_SHARE = 0.55
_AFTER_A_NUMBER = re.compile(r"(?<=\d) ")  # a line must not end there, before the unit


def alarm_colours(theme: Theme, priority: Priority) -> tuple[str, str]:
    """The fill and the text on it."""
    return {
        Priority.HIGH: (theme.alarm_high, "#ffffff"),
        Priority.MEDIUM: (theme.alarm_medium, "#000000"),
        Priority.LOW: (theme.alarm_low, "#000000"),
    }[priority]


def is_lit(alarm: Alarm, now_s: float) -> bool:
    """Whether an alarm's flash is on. An acknowledged one no longer flashes."""
    return alarm.acknowledged or now_s * FLASH_HZ[alarm.priority] % 1 < _LIT_SHARE


def alarm_look(theme: Theme, alarm: Alarm, now_s: float) -> tuple[str, str]:
    """The fill and the text on it at this moment. The border always has the priority's colour.

    An unanswered arrest never goes dark, and nothing acknowledged is filled, so the arrest stands
    out most at every phase of the flashing.
    """
    fill, ink = alarm_colours(theme, alarm.priority)
    if alarm.acknowledged:
        return theme.raised, theme.text
    if is_lit(alarm, now_s):
        return fill, ink
    return (ink, fill) if is_unanswered_arrest(alarm) else (theme.panel, theme.text)


def headline(alarm: Alarm) -> str:
    """The marks give the priority to those who cannot tell the colours apart."""
    state = " (acknowledged)" if alarm.acknowledged else "" if alarm.active else " (ended)"
    return f"{'!' * alarm.priority} {alarm.title}{state}"


def _beside_title(alarm: Alarm) -> str:
    """Without the title's own words, which leaves the title more room."""
    rest = alarm.text.removeprefix(alarm.title).removeprefix(" or flutter").lstrip(".,: ")
    return sentence(rest) if rest else ""


class AlarmBanner(QWidget):
    clicked = Signal()

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self._alarms: tuple[Alarm, ...] = ()
        self.lit = False
        self.title = ""
        self.text = ""
        self._recalled = ""
        self._shown_at_s = 0.0
        self.setMinimumSize(250, 48)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)

    def show_alarms(
        self, alarms: tuple[Alarm, ...], quiet_title: str, now_s: float, recalled: str = ""
    ) -> None:
        """Call at every frame, to keep it flashing.

        Without alarms it shows `quiet_title` and, beside that, the episodes that are `recalled`.
        """
        alarm = next(iter(alarms), None)
        lit = alarm is not None and is_lit(alarm, now_s)
        title = headline(alarm) if alarm else quiet_title
        if len(alarms) > 1:
            title += f"  +{len(alarms) - 1}"
        if (alarms, lit, title, recalled) == (self._alarms, self.lit, self.title, self._recalled):
            return
        self._alarms, self.lit, self.title, self._recalled = alarms, lit, title, recalled
        self._shown_at_s = now_s
        self.text = _beside_title(alarm) if alarm else recalled
        self.setCursor(
            Qt.CursorShape.PointingHandCursor if alarm or recalled else Qt.CursorShape.ArrowCursor
        )
        self.setToolTip(plain_tooltip("\n".join(f"{headline(a)}: {a.text}" for a in alarms)))
        self.setAccessibleName(f"{title} {self.text}")
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self.rect().contains(event.position().toPoint()):
            self.clicked.emit()
        event.ignore()  # for an owner that listens for the mouse itself

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, alarm = self._theme, next(iter(self._alarms), None)
        if alarm is None:
            fill, is_calm = theme.panel, self.title == NO_ALARMS
            edge, ink = (fill, theme.muted) if is_calm else (theme.border, theme.text)
        else:
            edge = alarm_colours(theme, alarm.priority)[0]
            fill, ink = alarm_look(theme, alarm, self._shown_at_s)
        frame = QRectF(self.rect()).adjusted(1.5, 1.5, -1.5, -1.5)
        box = frame.adjusted(10, 1, -8, -1)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(pen(edge, 3))
            painter.setBrush(QColor(fill))
            painter.drawRoundedRect(frame, 6, 6)
            painter.setPen(pen(ink))
            font = self.font()
            font.setBold(alarm is not None)
            size_px, share = (
                (box.height() * 0.55, 0.5)
                if alarm
                else (0.42 * box.height(), 0.6 if self.text else 1.0)
            )
            font = fitted_font(font, self.title, size_px, box.width() * share)
            painter.setFont(font)
            painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, self.title)
            box.setLeft(box.left() + QFontMetricsF(font).horizontalAdvance(self.title) + 14)
            if alarm is None:
                painter.setPen(pen(theme.episode))
            text = _AFTER_A_NUMBER.sub("\N{NO-BREAK SPACE}", self.text)
            painter.setFont(wrapped_font(self.font(), text, 0.39 * box.height(), box))
            painter.drawText(box, WRAPPED, text)
