"""The loops and details of one interval: the newest, or one from the past, framed as such."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QSplitter, QTabBar, QVBoxLayout, QWidget

from vcgcore.results import TrendPoint
from vcgmon.shortcuts import Key, command_button
from vcgmon.theme import Theme, plain_label, with_role
from vcgmon.views import DetailTabs, LoopPanel

BOTH_FROM_PX = 390  # of height; below it, the loops and the details take turns
_FRAME_PX = 4


class MomentPanel(QFrame):
    live_requested = Signal()

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.point: TrendPoint | None = None
        self._name = ""
        self.loops = LoopPanel(theme)
        self.details = DetailTabs(theme)
        self.past_label = plain_label(wrap=True)
        self.past_label.setStyleSheet(f"color: {theme.window}; font-weight: bold; font-size: 12pt")
        self.back = command_button("Back to live", Key.LIVE, self.live_requested.emit)
        self.past_strip = QWidget()
        strip = QHBoxLayout(self.past_strip)
        strip.setContentsMargins(6, 0, 0, 3)
        strip.addWidget(self.past_label, 1)
        strip.addWidget(with_role(self.back, "compact"))
        self.past_strip.hide()
        self._past_colour = theme.series[1]

        self.turns = QTabBar()
        self.turns.setStyleSheet(f"QTabBar::tab:!selected {{ background: {theme.window} }}")
        self.turns.addTab("Loops")
        self.turns.addTab("Beat and details")
        self.turns.currentChanged.connect(self._share_room)
        self._splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        self._splitter.addWidget(self.loops)
        self._splitter.addWidget(self.details)
        self._splitter.setSizes([5600, 4400])
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(0)
        self._layout.addWidget(self.past_strip)
        self._layout.addWidget(self.turns)
        self._layout.addWidget(self._splitter, 1)
        self.details.hide()
        self.setMinimumSize(self.loops.sizeHint().width() + 2 * _FRAME_PX, 250)

    def show_newest(self, point: TrendPoint | None, name: str) -> None:
        self._show(point, name, past=False)

    def show_past(self, point: TrendPoint | None, time_text: str) -> None:
        self.past_label.setText(f"NOT LIVE: {time_text}")
        self._show(point, f"At {time_text}", past=True)

    def _show(self, point: TrendPoint | None, name: str, *, past: bool) -> None:
        if past != self.past_strip.isVisibleTo(self):
            self.past_strip.setVisible(past)
            self._layout.setContentsMargins(*[_FRAME_PX * past] * 4)
            self.update()
        for view in (self.loops, self.details):
            if name != self._name:
                view.set_names("Reference", name)
            if point is not self.point:
                view.show_point(point)
        self.point, self._name = point, name

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.past_strip.isVisible():
            with QPainter(self) as painter:
                painter.fillRect(self.rect(), QColor(self._past_colour))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._share_room()

    def _share_room(self) -> None:
        both = self.height() >= BOTH_FROM_PX
        self.turns.setVisible(not both)
        self.loops.setVisible(both or self.turns.currentIndex() == 0)
        self.details.setVisible(both or self.turns.currentIndex() == 1)
