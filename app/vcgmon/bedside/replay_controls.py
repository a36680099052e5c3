"""Pause and speed of a replay or the demo."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractButton, QComboBox, QHBoxLayout, QWidget

from vcgcore.messages.commands import SetPace
from vcgcore.messages.snapshot import Phase
from vcgmon.bedside.monitor import Monitor
from vcgmon.toolkit.shortcuts import Key, bind, command_button

SPEEDS = (0.5, 1.0, 2.0, 5.0, 10.0, 30.0, 60.0, 120.0)


class ReplayControls(QWidget):
    def __init__(self, monitor: Monitor) -> None:
        super().__init__()
        self._view = monitor.view
        self._paused = self._told_paused = monitor.snapshot.paused
        self.pause = command_button("Pause", Key.PAUSE, self._toggle)
        self.speed = QComboBox()
        self.speed.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.speed.setAccessibleName("Speed")
        self.speed.setToolTip(f"Speed ({Key.SLOWER.text}, {Key.FASTER.text})")
        chosen = monitor.snapshot.speed or 1.0
        for speed in sorted({*SPEEDS, chosen}):
            self.speed.addItem(f"× {speed:g}", speed)
        self.speed.setCurrentIndex(self.speed.findData(chosen))
        self.speed.currentIndexChanged.connect(self._send)
        bind(Key.PAUSE, self, self._take_space)
        bind(Key.SLOWER, self, lambda: self._step(-1))
        bind(Key.FASTER, self, lambda: self._step(1))
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(4)
        row.addWidget(self.pause)
        row.addWidget(self.speed)

    def show_state(self, phase: Phase, paused: bool) -> None:
        if paused != self._told_paused:
            self._paused = self._told_paused = paused
        self.setEnabled(phase is Phase.RUNNING)
        self.pause.setMinimumWidth(max(self.pause.minimumWidth(), self.pause.sizeHint().width()))
        self.pause.setText("Play" if self._paused else "Pause")

    def _take_space(self) -> None:
        """On a button that has the focus, the space bar must still press that."""
        if isinstance(focused := self.window().focusWidget(), QAbstractButton):
            focused.click()
        else:
            self._toggle()

    def _toggle(self) -> None:
        self._paused = not self._paused
        self._send()
        self.show_state(Phase.RUNNING, self._told_paused)

    def _send(self) -> None:
        self._view.send(SetPace(self.speed.currentData(), self._paused))

    def _step(self, step: int) -> None:
        index = self.speed.currentIndex() + step
        self.speed.setCurrentIndex(min(max(index, 0), self.speed.count() - 1))
