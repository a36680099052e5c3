"""The loops and leads of one interval: the newest, or one from the past, framed as such."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QVBoxLayout

from vcgcore.messages.snapshot import Snapshot
from vcgcore.results import TrendPoint
from vcgmon.bedside.past.look_back import PastBar
from vcgmon.toolkit.theme import Theme, with_role
from vcgmon.views import DetailTabs, LoopPanel
from vcgmon.views.controls import tool_button
from vcgmon.views.lead_changes_view import LeadChangesView

_FRAME_PX = 3


class MomentPanel(QFrame):
    """In the research layout, the tabs of every detail take the place of the twelve leads."""

    def __init__(self, theme: Theme, snapshot: Snapshot, back: Callable[[], None]) -> None:
        super().__init__()
        self._theme, self._system = theme, snapshot.system
        self._caution = snapshot.info.st_caution if snapshot.info else ""
        self.point: TrendPoint | None = None
        self._name = "Current"
        self.loops = LoopPanel(theme)
        self.loops.setHidden(not self._system.has_xyz)
        self.leads = LeadChangesView(theme)
        self.leads.set_caution(self._caution)
        self._leads_card = with_role(QFrame(), "card")
        inside = QVBoxLayout(self._leads_card)
        inside.setContentsMargins(2, 2, 2, 2)
        inside.addWidget(self.leads)
        self.details: DetailTabs | None = None  # built when it is first needed
        self.bar = PastBar(theme, back)
        self.ecg_button = tool_button("ECG strip", "The ECG of this moment")
        self.ecg_button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.bar.add_control(self.ecg_button)
        self.bar.hide()
        self._pictures = QHBoxLayout()
        self._pictures.setSpacing(4)
        self._pictures.addWidget(self.loops, 11)
        self._pictures.addWidget(self._leads_card, 10)
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(0)
        self._layout.addWidget(self.bar)
        self._layout.addLayout(self._pictures, 1)

    def set_research(self, research: bool) -> None:
        if research and self.details is None:
            self.details = DetailTabs(self._theme)
            self.details.set_lead_system(self._system)
            self.details.set_caution(self._caution)
            self._pictures.addWidget(self.details, 10)
            self._feed()
        if self.details is not None:
            self.details.setVisible(research)
        self._leads_card.setVisible(not research)
        self.loops.show_controls(research)

    def show_point(self, point: TrendPoint | None, name: str, *, past: bool) -> None:
        if past != self.bar.isVisibleTo(self):
            self.bar.setVisible(past)
            self._layout.setContentsMargins(*[_FRAME_PX * past] * 4)
            self.update()
        if point is not self.point or name != self._name:
            self.point, self._name = point, name
            self._feed()

    def _feed(self) -> None:
        for view in (self.loops, self.leads, self.details):
            if view is not None:
                view.set_names("Reference", self._name)
                view.show_point(self.point)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.bar.isVisible():
            with QPainter(self) as painter:
                painter.fillRect(self.rect(), QColor(self._theme.series[1]))
