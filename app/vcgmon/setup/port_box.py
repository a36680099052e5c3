"""The list of serial ports, which follows what is plugged in. A port may also be typed."""

from concurrent.futures import Future, ThreadPoolExecutor

from PySide6.QtCore import QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QComboBox

from vcgcore.devices.ports import Port, serial_ports
from vcgmon.toolkit.theme import plain_tooltip

_SCAN_MS = 500
_SEPARATOR = "  —  "


class PortBox(QComboBox):
    chosen = Signal()
    amplifier_guessed = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setEditable(True)
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self._ports: list[Port] = []
        self._scanner: ThreadPoolExecutor | None = None  # listing can take 100 ms on Windows
        self._scan: Future[list[Port]] | None = None
        self._timer = QTimer(self, interval=_SCAN_MS)
        self._timer.timeout.connect(self._look)
        self.activated.connect(self._picked)
        if editor := self.lineEdit():
            editor.setPlaceholderText("Plug in, or type a port")
            editor.editingFinished.connect(self.chosen)

    @property
    def port(self) -> str:
        return self.currentText().partition(_SEPARATOR)[0].strip()

    def set_port(self, device: str) -> None:
        with QSignalBlocker(self):
            index = self.findData(device)
            self.setCurrentIndex(index)
            self.setEditText(self.itemText(index) if index >= 0 else device)
        self.setToolTip(plain_tooltip(self.currentText()))
        if editor := self.lineEdit():
            editor.setCursorPosition(0)

    def showEvent(self, event: QShowEvent) -> None:
        self._timer.start()
        self._look()

    def hideEvent(self, event: QHideEvent) -> None:
        self._timer.stop()
        if self._scanner:
            self._scanner.shutdown(wait=False)
        self._scanner = self._scan = None

    def _look(self) -> None:
        if self._scan and not self._scan.done():
            return
        self._scanner = self._scanner or ThreadPoolExecutor(1, "port scan")
        finished, self._scan = self._scan, self._scanner.submit(serial_ports)
        if finished and finished.result() != self._ports:
            self._list(finished.result())

    def _list(self, ports: list[Port]) -> None:
        current, known, self._ports = self.port, self._ports, ports
        with QSignalBlocker(self):
            self.clear()
            for port in ports:
                self.addItem(
                    _SEPARATOR.join(filter(None, (port.device, port.description))), port.device
                )
        self.view().setTextElideMode(Qt.TextElideMode.ElideNone)
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 16)
        self.set_port(current)
        new = [port for port in ports if port.usb_id and port not in known]
        if new and not current:
            self._picked(ports.index(new[0]))

    def _picked(self, index: int) -> None:
        port = self._ports[index]
        self.set_port(port.device)
        if port.likely_amplifier:
            self.amplifier_guessed.emit(port.likely_amplifier)
        self.chosen.emit()
