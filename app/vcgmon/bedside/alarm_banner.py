"""The visible alarm signal, after the colours and flashing of IEC 60601-1-8."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from vcgcore.alarms.rules import sentence
from vcgcore.alarms.types import Alarm, Priority
from vcgmon.bedside.numerics import WRAPPED, fitted_font, wrapped_font
from vcgmon.bedside.wording import NO_ALARMS
from vcgmon.toolkit.theme import Theme, pen, plain_tooltip

FLASH_HZ = {Priority.HIGH: 2.0, Priority.MEDIUM: 0.6, Priority.LOW: 0.0}
_LIT_SHARE = 0.55


def alarm_colours(theme: Theme, priority: Priority) -> tuple[str, str]:
    """The fill and the text on it."""
    return {
        Priority.HIGH: (theme.alarm_high, "#ffffff"),
        Priority.MEDIUM: (theme.alarm_medium, "#000000"),
        Priority.LOW: (theme.alarm_low, "#000000"),
    }[priority]


def headline(alarm: Alarm) -> str:
    """The marks give the priority to those who cannot tell the colours apart."""
    state = " (acknowledged)" if alarm.acknowledged else "" if alarm.active else " (ended)"
    return f"{'!' * alarm.priority} {alarm.title}{state}"


def _beside_title(alarm: Alarm) -> str:
    """Without the title's own words, which leaves the title more room."""
    rest = alarm.text.removeprefix(alarm.title).removeprefix(" or flutter").lstrip(".,: ")
    return sentence(rest) if rest else ""


class AlarmBanner(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self._alarms: tuple[Alarm, ...] = ()
        self.lit = False
        self.title = ""
        self.text = ""
        self.setMinimumSize(250, 50)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)

    def show_alarms(self, alarms: tuple[Alarm, ...], quiet_title: str, now_s: float) -> None:
        """Call at every frame, to keep it flashing. `quiet_title` is shown when there are none."""
        alarm = next(iter(alarms), None)
        lit = alarm is not None and (
            alarm.acknowledged or now_s * FLASH_HZ[alarm.priority] % 1 < _LIT_SHARE
        )
        title = headline(alarm) if alarm else quiet_title
        if len(alarms) > 1:
            title += f"  +{len(alarms) - 1}"
        if (alarms, lit, title) == (self._alarms, self.lit, self.title):
            return
        self._alarms, self.lit, self.title = alarms, lit, title
        self.text = _beside_title(alarm) if alarm else ""
        self.setToolTip(plain_tooltip("\n".join(f"{headline(a)}: {a.text}" for a in alarms)))
        self.setAccessibleName(f"{title} {self.text}")
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, alarm = self._theme, next(iter(self._alarms), None)
        quiet = (
            (theme.panel, theme.muted) if self.title == NO_ALARMS else (theme.border, theme.text)
        )
        fill, ink = alarm_colours(theme, alarm.priority) if alarm else quiet
        frame = QRectF(self.rect()).adjusted(1, 1, -1, -1)
        box = frame.adjusted(10, 1, -8, -1)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            # The words stay legible between flashes.
            painter.setPen(pen(fill, 2))
            painter.setBrush(QColor(fill if self.lit else theme.panel))
            painter.drawRoundedRect(frame, 6, 6)
            painter.setPen(pen(ink if self.lit or alarm is None else theme.text))
            font = self.font()
            font.setBold(alarm is not None)
            size_px, share = (box.height() * 0.55, 0.66) if alarm else (18, 1.0)
            font = fitted_font(font, self.title, size_px, box.width() * share)
            painter.setFont(font)
            painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, self.title)
            box.setLeft(box.left() + QFontMetricsF(font).horizontalAdvance(self.title) + 14)
            painter.setFont(wrapped_font(self.font(), self.text, 16, box))
            painter.drawText(box, WRAPPED, self.text)
