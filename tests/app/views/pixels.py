"""Finds colours in rendered images, and sends the input that qtbot lacks."""

import numpy as np
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QImage, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

HEART, TORSO = "#b05480", "#96a2b0"
LEFT_BUTTON = Qt.MouseButton.LeftButton


def rgb(image):
    image = image.convertToFormat(QImage.Format.Format_RGBA8888)
    return np.array(image.constBits()).reshape(image.height(), image.width(), 4)[..., :3] * 1.0


def mask(image, ink):
    """Pixels of the ink's hue and saturation, however they are lit."""
    pixels, wanted = rgb(image), np.array(QColor(ink).getRgb()[:3])
    size = np.linalg.norm(pixels, axis=2)
    cosine = pixels @ wanted / np.maximum(size, 1) / np.linalg.norm(wanted)
    return (cosine > 0.998) & (size > 0.5 * np.linalg.norm(wanted))


def middle(found):
    """x and y."""
    assert found.sum() > 10
    return np.argwhere(found).mean(axis=0)[::-1]


def drag(widget, start, end):
    start, end = QPointF(start).toPoint(), QPointF(end).toPoint()
    QTest.mousePress(widget, LEFT_BUTTON, pos=start)
    for position in (start + end) / 2, end:
        QTest.qWait(15)  # pyqtgraph drops moves that come faster than a hand makes them
        QTest.mouseMove(widget, position)
    QTest.mouseRelease(widget, LEFT_BUTTON, pos=end)


def wheel(widget, position, notches):
    held = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
    turn = QPoint(), QPoint(0, 120 * notches)
    event = QWheelEvent(
        position, widget.mapToGlobal(position), *turn, *held, Qt.ScrollPhase.NoScrollPhase, False
    )
    QApplication.sendEvent(widget, event)
