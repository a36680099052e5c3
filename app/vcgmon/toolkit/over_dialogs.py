"""Keeps a button and its key working while a dialog blocks the window that they belong to."""

from PySide6.QtCore import QObject, QPoint, QRect, Qt, QTimer
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QPushButton, QWidget
from shiboken6 import isValid

from vcgmon.toolkit.shortcuts import Key

_LOOK_EVERY_MS = 100  # Qt has no signal for a window becoming blocked
_FLOATING = (
    Qt.WindowType.Tool | Qt.WindowType.FramelessWindowHint | Qt.WindowType.WindowDoesNotAcceptFocus
)


class OverDialogs(QObject):
    """Binds `key` to `button`, whichever dialog or menu is open. It lives as long as the button.

    A modal dialog lets input through only to its own children. So it is given the key, and a twin
    of the button that floats exactly over the original.
    """

    def __init__(self, button: QPushButton, key: Key) -> None:
        super().__init__(button)
        self._button, self._key = button, key
        self._dialog: QWidget | None = None
        self.twin: QPushButton | None = None
        self._dialog_key: QShortcut | None = None
        self._bind(button)
        timer = QTimer(self, interval=_LOOK_EVERY_MS)
        timer.timeout.connect(self._follow_dialog)
        timer.start()

    def _bind(self, owner: QWidget) -> QShortcut:
        shortcut = QShortcut(QKeySequence(self._key.sequence), owner, autoRepeat=False)
        shortcut.setContext(Qt.ShortcutContext.ApplicationShortcut)
        shortcut.activated.connect(self._button.click)
        shortcut.activatedAmbiguously.connect(self._button.click)  # under a dialog's own menu
        return shortcut

    def _follow_dialog(self) -> None:
        button = self._button
        dialog = QApplication.activeModalWidget() if button.isVisible() else None
        if dialog is not self._dialog:
            self._leave_dialog()
            self._dialog = dialog
            if dialog is not None:
                self._enter(dialog)
        if self.twin is not None:
            self.twin.setText(button.text())
            self.twin.setGeometry(QRect(button.mapToGlobal(QPoint()), button.size()))
            self.twin.setVisible(button.isEnabled())

    def _enter(self, dialog: QWidget) -> None:
        self._dialog_key = self._bind(dialog)
        self.twin = QPushButton(dialog, autoDefault=False)
        self.twin.setStyleSheet(self._button.styleSheet())
        self.twin.setWindowFlags(_FLOATING)
        self.twin.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        self.twin.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.twin.clicked.connect(self._button.click)
        self._button.destroyed.connect(self.twin.deleteLater)

    def _leave_dialog(self) -> None:
        for part in (self.twin, self._dialog_key):
            if part is not None and isValid(part):  # else it went with its dialog
                part.deleteLater()
        self.twin = self._dialog_key = None
