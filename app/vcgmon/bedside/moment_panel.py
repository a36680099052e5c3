"""The loops and details of one interval: the newest, or one from the past, framed as such."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QSplitter, QTabBar, QVBoxLayout, QWidget

from vcgcore.leads.system import LeadSystem
from vcgcore.results import TrendPoint
from vcgmon.bedside.past_strip import PastStrip
from vcgmon.toolkit.shortcuts import Key, command_button
from vcgmon.toolkit.theme import Theme, plain_label, with_role
from vcgmon.views import DetailTabs, LoopPanel
from vcgmon.views.controls import tool_button

BOTH_FROM_PX = 390  # of height; below it, the loops and the details take turns
_FRAME_PX = 4


class MomentPanel(QFrame):
    live_requested = Signal()

    def __init__(self, theme: Theme, system: LeadSystem) -> None:
        super().__init__()
        self.point: TrendPoint | None = None
        self._name = ""
        self.loops = LoopPanel(theme)
        self.details = DetailTabs(theme)
        self.details.set_lead_system(system)
        self._has_loops = system.has_xyz
        self.past_label = plain_label(wrap=True)
        self.past_label.setStyleSheet(f"color: {theme.window}; font-weight: bold; font-size: 12pt")
        self.back = command_button("Back to live", Key.LIVE, self.live_requested.emit)
        self.ecg = PastStrip()
        self.ecg.hide()
        self.ecg_button = tool_button("ECG", "The ECG of this moment", checked=False)
        self.ecg_button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.ecg_button.toggled.connect(self._share_room)
        self.past_bar = QWidget()
        strip = QHBoxLayout(self.past_bar)
        strip.setContentsMargins(6, 0, 0, 3)
        strip.addWidget(self.past_label, 1)
        strip.addWidget(self.ecg_button)
        strip.addWidget(with_role(self.back, "compact"))
        self.past_bar.hide()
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
        self._layout.addWidget(self.past_bar)
        self._layout.addWidget(self.turns)
        self._layout.addWidget(self._splitter, 1)
        self._layout.addWidget(self.ecg, 1)
        self.details.hide()
        self.loops.setVisible(self._has_loops)
        self.setMinimumSize(self.loops.sizeHint().width() + 2 * _FRAME_PX, 250)

    def show_newest(self, point: TrendPoint | None, name: str) -> None:
        self.ecg_button.setChecked(False)
        self._show(point, name, past=False)

    def show_past(self, point: TrendPoint | None, time_text: str) -> None:
        self.past_label.setText(f"NOT LIVE: {time_text}")
        self._show(point, f"At {time_text}", past=True)

    def _show(self, point: TrendPoint | None, name: str, *, past: bool) -> None:
        if past != self.past_bar.isVisibleTo(self):
            self.past_bar.setVisible(past)
            self._layout.setContentsMargins(*[_FRAME_PX * past] * 4)
            self.update()
        for view in (self.loops, self.details):
            if name != self._name:
                view.set_names("Reference", name)
            if point is not self.point:
                view.show_point(point)
        self.point, self._name = point, name

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.past_bar.isVisible():
            with QPainter(self) as painter:
                painter.fillRect(self.rect(), QColor(self._past_colour))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._share_room()

    def _share_room(self) -> None:
        in_turns = self._has_loops and self.height() < BOTH_FROM_PX
        shows_ecg = self.ecg_button.isChecked()
        self.ecg.setVisible(shows_ecg)
        self._splitter.setVisible(not shows_ecg)
        self.turns.setVisible(in_turns and not shows_ecg)
        self.loops.setVisible(self._has_loops and not (in_turns and self.turns.currentIndex()))
        self.details.setVisible(not in_turns or self.turns.currentIndex() == 1)
