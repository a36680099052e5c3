"""No text is cut off, on any screen from 1366x768 to 4K at any scaling."""

import json
import os
import subprocess
import sys

import pytest
from PySide6.QtCore import QPoint, QRect
from PySide6.QtWidgets import QAbstractButton, QComboBox, QLabel, QWidget

from vcgcore.devices.profile import Profile
from vcgcore.settings import Settings
from vcgmon.shell.application import NEEDED_PX
from vcgmon.toolkit.labels import ElidedLabel
from vcgmon.toolkit.shortcuts import Key

TITLE_BAR_PX = 30


def cut_off(window):
    """The texts that are elided, squeezed or partly outside their parent."""
    found = []
    for widget in window.findChildren(QWidget):
        if not widget.isVisible() or not isinstance(widget, QLabel | QAbstractButton | QComboBox):
            continue
        text = widget.currentText() if isinstance(widget, QComboBox) else widget.text()
        needed = widget.sizeHint()
        if isinstance(widget, ElidedLabel):
            fits = text == widget.full_text
        elif isinstance(widget, QLabel) and widget.wordWrap():
            fits = widget.heightForWidth(widget.width()) <= widget.height()
        else:
            fits = needed.width() <= widget.width() and needed.height() <= widget.height()
        place = QRect(widget.mapTo(widget.window(), QPoint()), widget.size())
        if text and not (fits and widget.window().rect().contains(place)):
            found.append(text)
    return found


def test_nothing_is_cut_off_on_the_busiest_screen_or_in_a_dialog(open_window):
    smallest = NEEDED_PX[0], NEEDED_PX[1] - TITLE_BAR_PX
    user = open_window(Settings(admitted_with_st_elevation=True), smallest)
    assert not cut_off(user.window)
    user.window.start_demo()
    user.pause_at(330)
    user.wait(lambda: "Ischaemia" in user.header.banner.title)
    for key in (Key.PAUSE_SOUND, Key.LEADS, Key.LOG, Key.EARLIER):
        user.press(key)
    user.wait(lambda: "paused" in user.header.sound.full_text)
    for size in ((3840, 2160), (2560, 1440), (1920, 1080), (1366, 768 - TITLE_BAR_PX), smallest):
        user.window.resize(*size)

        def settled(size=size):
            assert user.window.size().toTuple() == size and user.screen.width() == size[0]
            assert cut_off(user.window) == []

        user.qtbot.waitUntil(settled, timeout=20_000)
    for key in (Key.SETTINGS, Key.PATIENT, Key.STANDBY, Key.MARK, Key.ABOUT):
        user.press(key)
        dialog = user.dialog()
        assert cut_off(dialog) == []
        assert dialog.width() <= smallest[0] and dialog.height() <= smallest[1]
        dialog.reject()
    assert user.snapshot.recording.path.name == "demo.vcgrec"  # which names exports and reports
    user.press(Key.SETUP)
    user.wait(lambda: user.window.page is user.window.setup)

    def nothing_cut_off():
        assert cut_off(user.window) == []

    for amplifier, montage in (("cyton", "frank"), ("hackeeg", "12-lead"), ("generic", "xyz")):
        user.window.setup.form.edit(Profile(amplifier, "COM3", montage))
        user.qtbot.waitUntil(nothing_cut_off, timeout=20_000)
    for tab, size in ((2, smallest), (3, (1366, 768 - TITLE_BAR_PX))):  # the links; the defaults
        user.window.resize(*size)
        user.window.setup.tabs.setCurrentIndex(tab)
        user.qtbot.waitUntil(nothing_cut_off, timeout=20_000)
    user.click("Wiring and board…")
    dialog = user.dialog()
    assert cut_off(dialog) == [] and dialog.height() <= smallest[1]
    dialog.reject()


def test_the_check_notices_a_squeezed_button(user):
    user.window.start_screen.demo.setFixedWidth(40)
    assert cut_off(user.window) == ["Try the demo"]


@pytest.mark.parametrize(
    ("width", "height", "scaling", "kept"), [(1366, 768, 2, False), (3840, 2160, 3, True)]
)
def test_a_scaling_too_large_for_the_screen_is_reduced(tmp_path, width, height, scaling, kept):
    screen = {"name": "a", "width": width, "height": height, "logicalDpi": 96 * scaling}
    (tmp_path / "screens.json").write_text(json.dumps({"screens": [screen]}))
    script = (
        "from vcgmon.shell.application import qt_application\n"
        "screen = qt_application().primaryScreen()\n"
        "print(*screen.size().toTuple(), screen.devicePixelRatio())"
    )
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen:configfile=screens.json"}
    output = subprocess.check_output([sys.executable, "-c", script], env=environment, cwd=tmp_path)
    logical_width, logical_height, ratio = map(float, output.split())
    assert logical_width >= NEEDED_PX[0] and logical_height >= NEEDED_PX[1]
    assert ratio > 1 and (ratio == scaling) == kept
