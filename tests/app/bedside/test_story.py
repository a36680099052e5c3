"""One patient from admission to discharge, by mouse alone and by keyboard alone."""

import time
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog

from tests.app.bedside.test_layout import TITLE_BAR_PX, cut_off
from tests.app.report.pdf_text import page_texts
from tests.bed.rig import RATE_HZ, HandFedDevice
from vcgcore.alarms.types import AlarmAction, Priority
from vcgcore.bed import opening
from vcgcore.devices.profile import Profile
from vcgcore.leads.names import XYZ
from vcgcore.messages.snapshot import SoundTest
from vcgcore.recording import FileState, summarise
from vcgcore.results import EventKind
from vcgcore.simulation import Ischaemia, Scenario, Turn, demo_patient
from vcgcore.stream import Block, Gap
from vcgmon.paper.print_dialog import PrintDialog
from vcgmon.setup.profiles import remember_profile
from vcgmon.toolkit.shortcuts import Key

ON_THE_SIDE = Scenario(duration_s=3600, turns=(Turn(0.0, "left side"),))
OCCLUDED = replace(ON_THE_SIDE, episodes=(Ischaemia(-60.0, 3600.0, "anterior", size_uv=320.0),))
IDENTIFIER = "0f8fad5b-d9cb-469f-a165-70867728950e"


class Actor(HandFedDevice):
    """The amplifier of a simulated patient who changes on cue, whatever the host's speed.

    It sends in real time, and more whenever the test is in a hurry.
    """

    def __init__(self):
        super().__init__()
        self.sent, self.hurry_s, self._read_at = 0, 0.0, time.monotonic()
        self.act(Scenario())

    def act(self, scenario):
        """None while the patient is away."""
        self._file = scenario and demo_patient(
            scenario, duration_s=3600, rate_hz=RATE_HZ, leads=XYZ
        )

    def read(self):
        time.sleep(0.04)
        hurry_s, self.hurry_s = self.hurry_s, 0.0
        last_read_at, self._read_at = self._read_at, time.monotonic()
        start, file = self.sent, self._file
        self.sent += round((min(self._read_at - last_read_at, 1) + hurry_s) * RATE_HZ)
        return [Block(file.read_uv(start, self.sent)) if file else Gap(self.sent - start, "away")]


class Mouse:
    def __init__(self, user):
        self.user = user

    def use(self, text, key=None, within=None):
        self.user.click(text, within)

    def ask_why(self):
        self.user.click_at(self.user.header.banner, 0.5, 0.5)

    def fill_in(self, dialog):
        """A mouse cannot type, and nothing in the form needs it to."""


class Keyboard:
    def __init__(self, user):
        self.user = user

    def use(self, text, key=None, within=None):
        """By its key, or else by Tab and the space bar."""
        button = self.user.button(text, within)
        if key is not None:
            self.user.press(key)
            return
        window = self.reach(button)
        QTest.keyClick(window.focusWidget(), Qt.Key.Key_Space)

    def reach(self, widget):
        window = widget.window()
        window.activateWindow()  # as a window manager would
        self.user.wait(window.isActiveWindow)
        for _ in range(60):
            if widget.hasFocus():
                return window
            QTest.keyClick(window.focusWidget() or window, Qt.Key.Key_Tab)
        raise AssertionError(f"Tab does not reach {widget}")

    def ask_why(self):
        self.user.press(Key.EVIDENCE)

    def fill_in(self, dialog):
        texts = {dialog.bed: "4", dialog.identifier: IDENTIFIER, dialog.birth_date: "1950-01-31"}
        for field, text in texts.items():
            QTest.keyClicks(self.reach(field).focusWidget(), text)


def run_until(user, patient, condition):
    def met():
        if user.snapshot.status.time_s > patient.sent / RATE_HZ - 8:
            patient.hurry_s = 5.0
        return condition()

    user.wait(met)


def admit(user, hand):
    hand.use("Admit a patient")
    form = user.dialog()
    user.wait(lambda: user.snapshot.recording.recorded_s > 0)  # while the form is still empty
    hand.fill_in(form)
    for text in ("Known atrial fibrillation", "Test sound", "Heard"):
        hand.use(text)
    assert cut_off(form) == []
    hand.use("Save")
    user.wait(lambda: user.snapshot.settings.known_af and user.header.details.text())
    assert user.snapshot.sound_test is SoundTest.HEARD and user.window.bed.link.speaker.tones == 1
    if isinstance(hand, Keyboard):
        user.wait(lambda: user.header.identifier.text() == f"ID {IDENTIFIER}")
        assert user.snapshot.patient.birth_date == "1950-01-31"
        assert user.snapshot.settings.age_years > 70


def turn(user, patient):
    run_until(user, patient, lambda: user.snapshot.point and user.snapshot.point.reference)
    turn_s = (patient.sent / RATE_HZ // 10 + 3) * 10 + 2  # at one place in an interval, on any host
    patient.act(replace(ON_THE_SIDE, turns=(Turn(turn_s, "left side"),)))
    run_until(user, patient, lambda: EventKind.POSTURE in [e.kind for e in user.snapshot.events])
    run_until(user, patient, lambda: "turn in bed" in user.numeric("ST change").note)
    assert float(user.numeric("ST change").value) < 50 and not user.snapshot.alarms.alarms
    assert user.screen.sweep_panel.sweep.height() > 0.32 * user.window.height()


def occlusion(user, hand, patient):
    patient.act(OCCLUDED)
    run_until(user, patient, lambda: "Ischaemia" in user.header.banner.title)
    assert "ST elevation" in user.header.banner.text and user.sounding is Priority.HIGH
    hand.ask_why()
    beats = user.screen.evidence.beats
    user.wait(lambda: beats.isVisible() and beats.picture.changes)
    changes = beats.picture.changes
    assert len(changes.mm) == 12 and changes.mm["V3"] > 2 and changes.derived
    assert cut_off(user.window) == []
    hand.use("Acknowledge", Key.ACKNOWLEDGE)
    user.wait(lambda: user.sounding is None)


def print_ecg(user, hand, folder):
    PrintDialog._last_folder = str(folder)
    hand.use("Print ECG", Key.PRINT)
    dialog = user.window.findChild(PrintDialog)
    hand.use("Save as PDF…", within=dialog)
    assert isinstance(user.dialog(), QFileDialog)
    hand.use("Save")
    user.wait(lambda: user.window.findChild(PrintDialog) is None)
    (page,) = page_texts(*folder.glob("*.pdf"))
    assert "V6" in page and "Ischaemia" in page and user.snapshot.patient.identifier in page
    hand.use("Back to live", Key.LIVE)
    assert user.screen.moment.isVisible()


def cath_lab(user, hand, patient):
    reference = user.snapshot.point.reference
    hand.use("Mark event", Key.MARK)
    hand.use("Chest pain")
    hand.use("Standby", Key.STANDBY)
    hand.use("Start standby")
    user.wait(lambda: user.screen.sweep_panel.sweep.message == "Standby: Cath lab, 1 h left")
    before = len(user.snapshot.alarm_log)
    patient.act(None)
    back_s = user.snapshot.time_s + 30
    run_until(user, patient, lambda: user.snapshot.time_s > back_s)
    assert user.snapshot.alarms.standby and user.sounding is None
    patient.act(ON_THE_SIDE)
    run_until(
        user, patient, lambda: not (user.snapshot.alarms.standby or user.snapshot.alarms.alarms)
    )
    user.wait(lambda: user.window.bed.link.caught_up)
    meanwhile = user.snapshot.alarm_log[before:]
    assert "the signal is back" in " ".join(entry.text for entry in meanwhile)
    assert AlarmAction.RAISED not in [entry.action for entry in meanwhile]
    assert np.array_equal(user.snapshot.point.reference.xyz_uv, reference.xyz_uv)
    run_until(user, patient, lambda: user.header.banner.text.startswith("Earlier: Ischaemia at"))
    hand.ask_why()
    beats = user.screen.evidence.beats
    user.wait(lambda: beats.picture.names[1].startswith("At ") and beats.picture.changes)
    assert beats.picture.changes.mm["V3"] > 2
    assert user.screen.evidence.bar.label.full_text.startswith("NOT LIVE: Ischaemia")


def hand_over(user, hand):
    hand.use("Summary", Key.SUMMARY)
    summary, strip = user.screen.summary, user.screen.live_strip
    user.wait(lambda: summary.shift and strip.rate.reading.value.isdigit())
    summary.repaint()
    lines = " ".join(line.text for _, line in summary.canvas.picture.lines)
    assert all(words in lines for words in ("ST elevation", "Chest pain", "Cath lab"))
    assert strip.isVisible() and cut_off(user.window) == []


def discharge(user, hand):
    path, answer = user.snapshot.recording.path, QTimer(interval=10)

    def confirm():
        if box := QApplication.activeModalWidget():
            answer.stop()
            hand.use("Discharge", within=box)

    answer.timeout.connect(confirm)
    answer.start()
    hand.use("Discharge", Key.STOP)
    user.wait(lambda: "discharge" in "".join(user.window.offer.texts))
    assert user.window.focusWidget() is user.window.start_screen.admit
    assert summarise(path).state is FileState.FINISHED

    hand.use("Undo discharge")
    user.wait_for_bedside()
    user.wait(lambda: user.snapshot.notes and user.snapshot.recording.path == path)
    assert user.snapshot.patient.known_af and user.window.bed.is_live


@pytest.mark.parametrize("size", [(1366, 768), (1920, 1080)], ids=["768", "1080"])
@pytest.mark.parametrize("hand_type", [Mouse, Keyboard])
def test_from_admission_through_the_cath_lab_to_discharge(
    open_window, tmp_path, monkeypatch, hand_type, size
):
    patient = Actor()
    monkeypatch.setattr(opening, "_device", lambda *_: patient)
    remember_profile(Profile("generic", "a port", montage="xyz", rate_hz=RATE_HZ))
    user = open_window(size=(size[0], size[1] - TITLE_BAR_PX))
    hand = hand_type(user)
    admit(user, hand)
    turn(user, patient)
    occlusion(user, hand, patient)
    print_ecg(user, hand, tmp_path)
    cath_lab(user, hand, patient)
    hand_over(user, hand)
    discharge(user, hand)
