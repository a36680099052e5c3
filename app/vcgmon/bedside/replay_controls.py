"""Pause and speed of a replay or the demo."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QWidget

from vcgcore.devices.replay import ReplayDevice
from vcgmon.toolkit.shortcuts import Key, bind, command_button

SPEEDS = (0.5, 1.0, 2.0, 5.0, 10.0, 30.0, 60.0, 120.0)


class ReplayControls(QWidget):
    def __init__(self, device: ReplayDevice) -> None:
        super().__init__()
        self._device = device
        self.pause = command_button("Pause", Key.PAUSE, self._toggle)
        self.speed = QComboBox()
        self.speed.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.speed.setAccessibleName("Speed")
        self.speed.setToolTip(f"Speed ({Key.SLOWER.text}, {Key.FASTER.text})")
        for speed in sorted({*SPEEDS, device.speed}):
            self.speed.addItem(f"× {speed:g}", speed)
        self.speed.setCurrentIndex(self.speed.findData(device.speed))
        self.speed.currentIndexChanged.connect(self._set_speed)
        bind(Key.PAUSE, self, self._toggle)
        bind(Key.SLOWER, self, lambda: self._step(-1))
        bind(Key.FASTER, self, lambda: self._step(1))
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(4)
        row.addWidget(self.pause)
        row.addWidget(self.speed)

    def show_state(self, *, running: bool) -> None:
        self.setEnabled(running)
        self.pause.setMinimumWidth(max(self.pause.minimumWidth(), self.pause.sizeHint().width()))
        self.pause.setText("Play" if self._device.paused else "Pause")

    def _toggle(self) -> None:
        self._device.paused = not self._device.paused
        self.show_state(running=True)

    def _set_speed(self) -> None:
        self._device.speed = self.speed.currentData()

    def _step(self, step: int) -> None:
        index = self.speed.currentIndex() + step
        self.speed.setCurrentIndex(min(max(index, 0), self.speed.count() - 1))
