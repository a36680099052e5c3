"""Looking back: the past moment that the user has chosen, and the bar that says it is not live."""

import math
from collections.abc import Callable

from PySide6.QtGui import QCursor
from PySide6.QtWidgets import QHBoxLayout, QWidget

from vcgcore.messages.commands import AskMoment
from vcgcore.results import TrendPoint
from vcgmon.bedside.monitor import Monitor
from vcgmon.bedside.wording import moment_text
from vcgmon.toolkit.labels import ElidedLabel
from vcgmon.toolkit.shortcuts import Key, command_button
from vcgmon.toolkit.theme import Theme, with_role

RETURN_AFTER_S = 60.0  # untouched; long enough to read twelve leads
SUMMARY_RETURN_AFTER_S = 300.0  # a handover is read aloud
_ASK_AGAIN_S = 1.0


class LookBack:
    """Fetches the interval of a past moment, and counts down to the return to live."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self.time_s: float | None = None  # None while the present is shown
        self._answered: tuple[TrendPoint | None, float] | None = None
        self._asked_at_s = self._touched_at_s = monitor.now_s
        self._allowed_s = RETURN_AFTER_S
        self._pointer = QCursor.pos()

    @property
    def left_s(self) -> float:
        return self._allowed_s - (self._monitor.now_s - self._touched_at_s)

    def go_to(self, time_s: float | None, allowed_s: float | None = None) -> None:
        self.time_s, self._allowed_s = time_s, allowed_s or RETURN_AFTER_S
        self.touch()
        if time_s is None:
            self._answered = None
        else:
            self._ask(time_s)

    def touch(self) -> None:
        """Someone is using the screen, so the count starts again."""
        self._touched_at_s = self._monitor.now_s

    def notice_pointer(self) -> None:
        if (pointer := QCursor.pos()) != self._pointer:
            self._pointer = pointer
            self.touch()

    def shown(self) -> tuple[TrendPoint | None, float | None]:
        """The interval to draw and its moment, which is None for the present.

        Until the bed has answered, these stay what they were, so that they always belong together.
        """
        monitor, time_s = self._monitor, self.time_s
        if time_s is not None and (moment := monitor.view.moment) and moment[0] == time_s:
            self._answered = moment[1], time_s
        elif time_s is not None and monitor.now_s - self._asked_at_s > _ASK_AGAIN_S:
            self._answered = None, time_s
            self._ask(time_s)
        return self._answered or (monitor.snapshot.point, None)

    def name(self, point: TrendPoint | None, time_s: float | None) -> str:
        """For the legend. Once the numerics have blanked, the newest average is not current."""
        snapshot = self._monitor.snapshot
        if time_s is not None:
            return f"At {moment_text(snapshot, time_s)}"
        if point is not None and snapshot.numerics.reason:
            return f"Last, {moment_text(snapshot, point.end_s)}"
        return "Current"

    def _ask(self, time_s: float) -> None:
        self._asked_at_s = self._monitor.now_s
        self._monitor.view.send(AskMoment(time_s))


class PastBar(QWidget):
    """The violet bar over whatever has taken the place of the live pictures."""

    def __init__(self, theme: Theme, back: Callable[[], None]) -> None:
        super().__init__()
        with_role(self, "card").setObjectName("past")
        self.setStyleSheet(
            f"#past {{ background: {theme.series[1]}; border: none; border-radius: 0 }}"
        )
        self.label = ElidedLabel("heading")
        self.label.setStyleSheet(f"color: {theme.window}")
        self.back = with_role(command_button("", Key.LIVE, back), "compact")
        self.back.setMinimumWidth(self.fontMetrics().horizontalAdvance("Back to live (00 s)") + 24)
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(8, 2, 2, 2)
        self._row.addWidget(self.label, 1)
        self._row.addWidget(self.back)

    def add_control(self, control: QWidget) -> None:
        self._row.insertWidget(self._row.count() - 1, control)

    def show_text(self, text: str, left_s: float) -> None:
        self.label.set_text(text)
        self.back.setText(f"Back to live ({math.ceil(left_s)} s)")
