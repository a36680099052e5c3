"""Dims a screen at night."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QShowEvent
from PySide6.QtWidgets import QWidget

NIGHT_SHADE = QColor(0, 0, 0, 115)  # the heart rate stays legible from the door


class NightShade(QWidget):
    """While it is shown it darkens all of its parent, and lets the mouse through."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._covered = parent
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.hide()

    def set_dimmed(self, dimmed: bool) -> None:
        """Call it often: it also follows the parent's size."""
        self.setGeometry(self._covered.rect())
        self.setVisible(dimmed)

    def showEvent(self, event: QShowEvent) -> None:
        self.raise_()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(event.rect(), NIGHT_SHADE)
