"""One live lead and the heart rate, for above a page that has taken the bedside screen's place."""

from dataclasses import replace

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QMouseEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QWidget

from vcgcore.leads.names import TWELVE_LEADS
from vcgcore.messages.snapshot import display_leads
from vcgmon.bedside.monitor import Monitor
from vcgmon.bedside.numerics import Numeric
from vcgmon.bedside.readings import rate_reading, with_alarm
from vcgmon.bedside.sweep.canvas import Traces
from vcgmon.bedside.sweep.live import LiveSweep
from vcgmon.bedside.sweep.panel import preferred_leads, traces_of
from vcgmon.toolkit.shortcuts import Key
from vcgmon.toolkit.theme import Theme

HEIGHT_PX = 58


class LiveStrip(QWidget):
    clicked = Signal()

    def __init__(self, theme: Theme, monitor: Monitor) -> None:
        super().__init__()
        self._theme, self._monitor = theme, monitor
        self.sweep = LiveSweep(theme, monitor, self._choices())
        self.rate = Numeric(theme, theme.good, has_line=True)
        self.rate.setFixedWidth(300)
        self.setFixedHeight(HEIGHT_PX)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setToolTip(f"Back to the bedside screen ({Key.MONITOR.text})")
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(4)
        row.addWidget(self.sweep, 1)
        row.addWidget(self.rate)

    def advance(self) -> None:
        if self.isVisible():
            self._show_rate()
            self.sweep.advance()

    def showEvent(self, event: QShowEvent) -> None:
        self.sweep.set_choices(self._choices())
        self.sweep.start_afresh()
        self._show_rate()

    def _show_rate(self) -> None:
        snapshot = self._monitor.snapshot
        self.rate.show_reading(with_alarm(rate_reading(snapshot), snapshot, self._theme))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.clicked.emit()

    def _choices(self) -> list[Traces]:
        """The bedside's first lead, and then any other that has a signal."""
        system = self._monitor.snapshot.system
        choices = []
        for lead in dict.fromkeys((*preferred_leads(system), *display_leads(system))):
            is_derived = system.twelve_lead_derived if lead in TWELVE_LEADS else system.xyz_derived
            name = f"{lead} der." if is_derived else lead
            choices.append(replace(traces_of(self._theme, system, [lead]), names=(name,)))
        return choices
