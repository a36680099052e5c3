"""Replaying and opening files from the start screen."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QFileDialog, QLabel

from tests.windows import ON_WINDOWS
from vcgcore.formats import ImportOptions
from vcgcore.leads.names import EIGHT_LEADS, XYZ
from vcgcore.recording import RecordingWriter
from vcgcore.settings import Settings
from vcgcore.simulation import REST, demo_patient
from vcgcore.stream import Block, Patient
from vcgmon import ARRHYTHMIA_SCOPE, NOT_CERTIFIED
from vcgmon.bedside.numerics import BLANK
from vcgmon.toolkit.shortcuts import Key


def write_csv(path, leads, duration_s=24, gain=1):
    samples_uv = demo_patient(REST, leads=leads).read_uv(0, round(duration_s * 500)) * gain
    table = np.column_stack([np.arange(len(samples_uv)) / 500, samples_uv])
    header = ",".join(["time (s)", *(f"{lead} (uV)" for lead in leads)])
    np.savetxt(path, table, fmt="%.3f", delimiter=",", header=header, comments="")
    return path


@pytest.mark.parametrize(
    ("leads", "captions"),
    [
        (XYZ, ["Derived leads (Dower)", "25 mm/s", "Derived leads (Dower)"]),
        (EIGHT_LEADS, ["25 mm/s", "Derived X, Y, Z (Kors)", "25 mm/s", "Model estimate"]),
    ],
)
def test_leads_are_labelled_as_derived_when_they_are(user, tmp_path, leads, captions):
    user.window.replay(write_csv(tmp_path / "rest.csv", leads, 8))
    user.wait_for_bedside()
    user.click("Research")
    panel = user.screen.sweep_panel
    for caption in captions:
        user.wait(lambda caption=caption: panel.caption.full_text.startswith(caption))
        user.press(Key.LEADS)
    assert panel.sweep.traces.names == ("II", "V2", "V5")


def test_a_real_recording_replays_to_its_end_and_then_blanks(user, data):
    user.window.replay(data / "ptb" / "s0173lre.hea")
    user.pause_at(30)
    assert user.header.kind.text() == "REPLAY"
    user.wait(lambda: user.numeric("ST-VM").value != BLANK)
    assert 65 < int(user.numeric("HR").value) < 90
    user.screen.commands.replay.speed.setCurrentText("× 120")
    user.click("Play")
    user.wait(lambda: user.screen.sweep_panel.sweep.message == "End of the recording")
    user.wait(lambda: user.numeric("HR").value == user.numeric("ST-VM").value == BLANK)
    assert user.header.banner.title == "Not monitoring"


@pytest.mark.parametrize(
    ("details", "cause"), [({"gain": 0}, "flat"), ({"duration_s": 2}, "too short")]
)
def test_a_bad_file_is_refused_with_its_cause(user, tmp_path, monkeypatch, details, cause):
    path = write_csv(tmp_path / "bad.csv", XYZ, **details)
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path), ""))
    user.click("Replay a file…")
    user.wait(lambda: cause in "".join(user.window.start_screen.status.texts))
    assert user.window.start_screen.demo.isEnabled() and user.screen is None


def test_a_dropped_file_is_reviewed_and_becomes_a_recent_file(user, tmp_path):
    name = "&amp;dropped.csv" if ON_WINDOWS else "<b>dropped.csv"  # markup that a name may hold
    window, path = user.window, write_csv(tmp_path / name, XYZ)
    mime = QMimeData()
    mime.setUrls([QUrl.fromLocalFile(str(path))])
    drag = (Qt.DropAction.CopyAction, mime, Qt.MouseButton.LeftButton, Qt.KeyboardModifier(0))
    for event in (QDragEnterEvent(QPoint(9, 9), *drag), QDropEvent(QPointF(9, 9), *drag)):
        QApplication.sendEvent(window, event)
    user.wait(lambda: window.desk and window.desk.path == path and window.desk.isVisible())
    user.press(Key.MONITOR)
    recent = window.start_screen.recent
    assert window.desk.path is None and recent.item(0).text() == path.name
    user.wait(recent.isVisible)
    user.click_at(recent.viewport(), 0.5, 10 / recent.height())
    user.wait(lambda: window.desk.path == path)


def test_the_about_box_says_what_the_product_is_not(user):
    user.click("About")
    text = " ".join(label.text() for label in user.dialog().findChildren(QLabel))
    assert NOT_CERTIFIED in text and ARRHYTHMIA_SCOPE in text
    user.click("Close")


def test_the_command_lines_interval_applies_to_a_reviewed_file(open_window, tmp_path):
    user = open_window(Settings(interval_s=6))
    user.window.review_with_settings(write_csv(tmp_path / "rest.csv", XYZ), ImportOptions())
    state = user.window.desk.workspace.state
    user.wait(lambda: state.point and state.point.end_s - state.point.start_s == 6)


def test_a_recording_replays_with_its_own_settings_and_patient(open_window, tmp_path):
    file, path = demo_patient(REST, leads=XYZ), tmp_path / "infarct.vcgrec"
    info = replace(file.info, patient=Patient(bed="CCU 2"))
    with RecordingWriter.create(path, info, Settings(admitted_with_st_elevation=True)) as writer:
        writer.add(Block(file.read_uv(0, 5000)))
        writer.commit()
    user = open_window(Settings(interval_s=6))
    user.window.replay(path)
    user.wait_for_bedside()
    assert user.snapshot.settings == Settings(interval_s=6, admitted_with_st_elevation=True)
    assert user.header.bed.text() == "CCU 2"
