import time

import numpy as np
import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication, QProgressDialog, QWidget

from tests.formats.samples import save_table, twelve_uv, xyz_uv
from vcgcore.errors import InputError
from vcgcore.formats import ImportOptions
from vcgcore.formats.opening import open_preview
from vcgcore.leads.names import TWELVE_LEADS, XYZ
from vcgmon.importing import opening
from vcgmon.importing.details_dialog import ImportDialog
from vcgmon.importing.opening import open_signal_asking


@pytest.fixture
def bare(tmp_path):
    return save_table(tmp_path / "bare.csv", "", twelve_uv())


@pytest.fixture
def window(qtbot):
    widget = QWidget()
    qtbot.addWidget(widget)
    return widget


def when_shown(window, kind, act):
    def look():
        for dialog in window.findChildren(kind):
            if dialog.isVisible():
                timer.stop()
                act(dialog)

    timer = QTimer(window, interval=10, timeout=look)
    timer.start()


def shown(qtbot, path):
    dialog = ImportDialog(path, open_preview(path), ImportOptions())
    qtbot.addWidget(dialog)
    dialog.show()
    return dialog


def test_nothing_is_guessed_and_a_wrong_unit_shows(qtbot, bare):
    dialog = shown(qtbot, bare)
    assert dialog.status.text() == "Still needed: the sampling rate, the unit, the leads."
    qtbot.keyClicks(dialog.rate, "500")
    qtbot.mouseClick(dialog.presets["12 leads"], Qt.MouseButton.LeftButton)
    assert (dialog.status.text(), dialog.open_button.isEnabled()) == (
        "Still needed: the unit.",
        False,
    )

    qtbot.keyClicks(dialog.unit, "mV")
    assert "implausibly large" in dialog.warnings.text()
    dialog.unit.setCurrentText("µV")
    assert not dialog.warnings.isVisible()
    assert dialog.traces[0].size_text == f"{np.ptp(twelve_uv()[:, 0]) / 1000:.3g} mV"
    assert dialog.open_button.isEnabled()


@pytest.mark.parametrize(
    ("change", "status"),
    [
        (lambda dialog: dialog.leads[1].setCurrentText("X"), "More than one channel is named X"),
        (lambda dialog: [box.setCurrentIndex(0) for box in dialog.leads], "needed: the leads"),
        (lambda dialog: dialog.rate.setCurrentText("fast"), "must be a number"),
        (lambda dialog: dialog.unit.setCurrentText("<b>"), "'<b>' is not a unit"),
    ],
)
def test_open_waits_for_choices_that_make_sense(qtbot, tmp_path, change, status):
    dialog = shown(qtbot, save_table(tmp_path / "a.csv", "fs=500, unit=uV\nvx,vy,vz", xyz_uv()))
    assert (dialog.options(), dialog.open_button.isEnabled()) == (ImportOptions(), True)
    change(dialog)
    assert status in dialog.status.text()
    assert not dialog.open_button.isEnabled()


def test_a_few_leads_keep_their_names_and_are_enough(qtbot, tmp_path):
    dialog = shown(qtbot, save_table(tmp_path / "a.csv", "fs=500\nMLII,V5,PLETH", xyz_uv()))
    assert [box.currentText() for box in dialog.leads] == ["MLII", "V5", "Not used"]
    qtbot.keyClicks(dialog.unit, "uV")
    assert (
        "with 2 ECG leads: heart rate, rhythm and ST change, but no loops" in dialog.status.text()
    )
    assert (dialog.options().leads, dialog.open_button.isEnabled()) == (None, True)


def test_the_answers_open_the_file(qtbot, window, bare):
    def answer(dialog):
        qtbot.keyClicks(dialog.rate, "250")
        qtbot.keyClicks(dialog.unit, "2uV")
        qtbot.mouseClick(dialog.presets["12 leads"], Qt.MouseButton.LeftButton)
        qtbot.keyClick(dialog.unit, Qt.Key.Key_Return)

    when_shown(window, ImportDialog, answer)
    file, options = open_signal_asking(window, bare)
    assert options == ImportOptions(250, "2uV", TWELVE_LEADS)
    np.testing.assert_allclose(file.read_uv(0, 1500), 2 * twelve_uv())


def test_escape_gives_up(qtbot, window, bare):
    when_shown(window, ImportDialog, lambda dialog: qtbot.keyClick(dialog, Qt.Key.Key_Escape))
    assert open_signal_asking(window, bare) is None


def test_a_complete_file_opens_unasked_and_a_bad_one_raises(window, tmp_path):
    path = save_table(tmp_path / "a.csv", "fs=500, unit=uV\nX,Y,Z", xyz_uv())
    assert open_signal_asking(window, path)[0].info.leads == XYZ
    with pytest.raises(InputError, match="no such file"):
        open_signal_asking(window, tmp_path / "gone.csv")
    assert QApplication.activeModalWidget() is None


def test_a_long_read_can_be_cancelled(qtbot, window, bare, monkeypatch):
    def endless(path, options, progress):
        while True:
            progress(0.1)
            time.sleep(0.001)

    monkeypatch.setattr(opening, "open_signal", endless)
    when_shown(window, QProgressDialog, lambda bar: qtbot.keyClick(bar, Qt.Key.Key_Escape))
    assert open_signal_asking(window, bare) is None
