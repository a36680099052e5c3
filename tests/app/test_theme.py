import numpy as np
import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QColor, QTextDocument
from PySide6.QtWidgets import QApplication, QPushButton, QVBoxLayout, QWidget

from vcgmon.toolkit.theme import DARK, LIGHT, apply_theme, confirm, plain_label, plain_tooltip

THEMES = pytest.mark.parametrize("theme", [DARK, LIGHT], ids=["dark", "light"])


def contrast(*inks):
    """The ratio of WCAG 2."""
    shares = np.array([QColor(ink).getRgbF()[:3] for ink in inks])
    linear = np.where(shares < 0.04045, shares / 12.92, ((shares + 0.055) / 1.055) ** 2.4)
    light = linear @ (0.2126, 0.7152, 0.0722) + 0.05
    return light.max() / light.min()


@THEMES
def test_text_and_curves_stand_out(theme):
    for ink in (theme.text, theme.muted, theme.good, theme.episode, *theme.axes, *theme.series):
        assert contrast(ink, theme.panel) >= 4.5, ink
    assert contrast(theme.on_accent, theme.accent) >= 4.5
    assert contrast(theme.reference, theme.panel) >= 3


@THEMES
def test_red_and_yellow_are_left_to_alarms(theme):
    for ink in (theme.accent, theme.good, theme.episode, *theme.series, *theme.ramp):
        colour = QColor(ink)
        assert colour.saturationF() < 0.55 or 75 < colour.hue() < 335, ink


def test_a_light_page_in_a_dark_window_has_touch_sized_buttons(qtbot):
    window, page, button = QWidget(), QWidget(), QPushButton("Press")
    qtbot.addWidget(window)
    QVBoxLayout(window).addWidget(page)
    QVBoxLayout(page).addWidget(button)
    apply_theme(window, DARK)
    apply_theme(page, LIGHT)
    image = window.grab().toImage()
    assert image.pixelColor(1, 1).name() == DARK.window
    assert image.pixelColor(page.pos()).name() == LIGHT.window
    assert button.height() >= 40


def test_a_users_text_stays_text(qtbot):
    text = "<b>bold</b> & <img src=x>\n=1+1"
    tooltip = QTextDocument()
    tooltip.setHtml(plain_tooltip(text))
    assert tooltip.toPlainText() == text
    assert plain_label(text).textFormat() == Qt.TextFormat.PlainText


@pytest.mark.parametrize(("answer", "agreed"), [("Enter", False), ("Stop", True)])
def test_only_the_named_button_confirms(qtbot, answer, agreed):
    def reply():
        box = QApplication.activeModalWidget()
        if answer == "Enter":
            qtbot.keyClick(box, Qt.Key.Key_Return)
        else:
            next(button for button in box.buttons() if button.text() == answer).click()

    QTimer.singleShot(0, reply)
    assert confirm(None, "Stop", "Stop monitoring?", "Stop") is agreed
