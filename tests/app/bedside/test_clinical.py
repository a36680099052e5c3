"""What the clinical screen promises besides the story: its limits, its sound and its honesty."""

import time
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog

from tests.app.bedside.near_link import Listener
from tests.app.bedside.test_live import feed_until, hand_fed
from tests.bed.rig import RATE_HZ, HandFedDevice, stretch
from vcgcore.alarms.types import SWITCHABLE, Alarm, AlarmKind, AlarmLimits, AlarmState, Priority
from vcgcore.bed.ward_defaults import defaults_path, load_defaults
from vcgcore.devices.replay import ReplayDevice
from vcgcore.leads.names import XYZ
from vcgcore.messages.commands import StartStandby
from vcgcore.messages.snapshot import RecordingState
from vcgcore.simulation import Arrest, Scenario, demo_patient
from vcgcore.stream import Patient, StreamInfo
from vcgmon.bedside.dialogs.patient import age_on
from vcgmon.bedside.past import look_back
from vcgmon.toolkit.dialogs import open_dialog
from vcgmon.toolkit.night import NightShade
from vcgmon.toolkit.shortcuts import Key


def test_an_arrest_ends_a_look_at_the_past_and_one_click_shows_its_onset(user, monkeypatch):
    scenario = Scenario(duration_s=90, arrests=(Arrest(40, 40, 80, 82),))
    user.monitor(ReplayDevice(demo_patient(scenario, leads=XYZ, rate_hz=RATE_HZ)))
    user.pause_at(35)
    screen = user.screen
    with monkeypatch.context() as patched:
        patched.setattr(look_back, "RETURN_AFTER_S", 0.3)
        screen.show_moment(15)
        assert screen.past_s == 15
        user.wait(lambda: screen.past_s is None and not screen.moment.bar.isVisible())

    monkeypatch.setattr(look_back, "RETURN_AFTER_S", 3600)
    screen.show_moment(15)
    user.pause_at(55)
    user.wait(lambda: "VF" in user.header.banner.title and screen.past_s is None)
    user.wait(lambda: user.numeric("HR").value == "VF")
    user.press(Key.SETUP)
    user.wait(user.window.setup.isVisible)
    user.click_at(user.header.banner, 0.5, 0.5)
    paper = screen.evidence.strip
    user.wait(lambda: paper.isVisible() and paper.strip)
    assert 35 < paper.strip.start_s < 40


@pytest.mark.parametrize("by", ["key", "mouse"])
def test_an_alarm_can_be_acknowledged_under_any_dialog(user, by):
    device = hand_fed(user)
    user.session.set_limits(AlarmLimits(rate_low_bpm=100))
    feed_until(user, device, stretch(0, 35), lambda: user.sounding)
    user.click("Settings")
    open_dialog(QFileDialog(user.dialog(), options=QFileDialog.Option.DontUseNativeDialog))
    dialog, over = user.dialog(), user.header.over_dialogs
    user.wait(lambda: over.twin and over.twin.parent() is dialog and over.twin.isVisible())
    # Through the windows, since only there does Qt block input for a modal dialog.
    if by == "key":
        dialog.activateWindow()
        user.wait(dialog.isActiveWindow)
        QTest.keyClick(dialog.windowHandle(), Qt.Key.Key_F9)
    else:
        assert over.twin.pos() == user.header.acknowledge.mapToGlobal(QPoint())
        QTest.mouseClick(over.twin.windowHandle(), Qt.MouseButton.LeftButton)
    # On a slow computer the unfed signal may be lost meanwhile, which is an alarm of its own.
    user.wait(lambda: any(alarm.acknowledged for alarm in user.snapshot.alarms.alarms))
    assert dialog.isVisible()
    while dialog := QApplication.activeModalWidget():
        dialog.reject()
    user.wait(lambda: over.twin is None)


def test_a_refused_command_and_a_doubted_loudspeaker_are_shown(user, monkeypatch):
    monkeypatch.setattr(Listener, "caution", "the output's volume cannot be read")
    hand_fed(user)
    user.window.bed.link.send(StartStandby("X-ray", 1.0))
    user.wait(lambda: "Standby did not begin" in "".join(user.header.notices.texts))
    assert user.screen.sweep_panel.sweep.height() > 0.29 * user.window.height()
    user.click("Hide", user.header)
    user.wait(lambda: not user.header.notices.isVisible())

    assert user.header.sound.text() == "✕ Sound not verified"
    user.click("Test sound")
    user.click("Heard", user.dialog())
    user.wait(lambda: user.header.sound.text() == "✓ Sound on" and not user.screen.notices.texts)


def test_a_switched_off_alarm_stays_in_sight_and_a_bad_birth_date_is_refused(user):
    hand_fed(user)
    user.click("Settings")
    user.dialog().form.switches[AlarmKind.PAUSE].click()
    user.type_into(user.dialog().form.numbers["qtc_limit_ms"], "530")
    user.click("Save")
    user.wait(lambda: user.header.switched_off.text() == "✕ Alarms off: Pause")
    assert user.snapshot.settings.qtc_limit_ms == 530

    user.click("Patient")
    dialog = user.dialog()
    user.type_into(dialog.birth_date, "01/02/1950")
    user.click("Save")
    assert dialog.isVisible() and "1950-01-31" in dialog.complaint.text()
    user.type_into(dialog.birth_date, "19500201")
    user.click("Save")
    user.wait(lambda: "born 1950-02-01" in user.header.details.text())


@pytest.mark.parametrize(
    ("born", "years"),
    [
        ("1950-06-15", 70),
        ("1950-06-16", 69),
        ("2020-06-16", None),
        ("1850-01-01", None),
        ("", None),
    ],
)
def test_the_age_turns_on_the_birthday(born, years):
    assert age_on(date(2020, 6, 15), born) == years


def test_the_ward_defaults_reach_the_next_patient_and_night_dims_a_calm_screen(user):
    defaults_path().write_text("{")
    user.window.start_screen.refresh()
    assert "factory" in user.window.start_screen.warnings.texts[0]
    user.press(Key.SETUP)
    panel, hour = user.window.setup.defaults, time.localtime().tm_hour
    user.window.setup.tabs.setCurrentIndex(3)
    user.type_into(panel.form.numbers["rate_low_bpm"], "100")
    panel.level.setValue(5)
    panel.floor.setValue(7)
    panel.night_mode.click()
    panel.night_from.setValue((hour - 1) % 24)
    panel.night_until.setValue((hour + 2) % 24)
    user.click("Save defaults")
    volume = load_defaults()[0].volume
    assert (volume.level, volume.night_level, volume.floor) == (7, 7, 7)

    user.window.start_demo(speed=1)
    user.wait_for_bedside()
    shade = user.screen.findChild(NightShade)
    user.wait(shade.isVisible)
    user.pause_at(30)
    user.wait(lambda: "Heart rate low" in user.header.banner.title and not shade.isVisible())
    user.click("Settings")
    assert user.dialog().volume.minimum() == 7
    user.click("Cancel")


def test_research_and_the_chosen_leads_are_remembered(user):
    hand_fed(user)
    screen = user.screen
    assert screen.moment.leads.isVisible() and not screen.moment.loops.mode_box.isVisible()
    for box, lead in zip(screen.sweep_panel.lead_boxes, ("aVF", "Z", "–"), strict=True):
        box.setCurrentText(lead)
    user.press(Key.RESEARCH)
    user.window.bed.stop()
    hand_fed(user)
    screen = user.screen
    assert screen.sweep_panel.sweep.traces.names == ("aVF", "Z")
    assert screen.moment.details.isVisible() and screen.moment.loops.mode_box.isVisible()
    assert ("turn_angle_deg", "scale_factor") in screen.trends.trend_layout


def test_a_filter_that_distorts_st_is_named_wherever_st_is_shown(user):
    device = HandFedDevice(info := StreamInfo(RATE_HZ, XYZ, high_pass_hz=0.5))
    user.monitor(device)
    feed_until(user, device, stretch(0, 35), lambda: "filter" in user.numeric("ST change").note)
    assert "filter" in user.numeric("ST-VM").note
    assert user.screen.moment.leads.picture.caution == info.st_caution != ""
    user.press(Key.RESEARCH)
    assert user.screen.moment.details.caution.isVisible()


def test_ventricular_beats_are_marked_and_bigeminy_is_one_click_from_the_log(user, data):
    user.window.replay(data / "mitdb" / "119.hea")
    user.pause_at(70)
    user.wait(lambda: "V" in user.screen.sweep_panel.sweep.marks.values())
    rate = user.numeric("HR")
    assert rate.line and 10 < int(rate.note.removeprefix("PVC ").removesuffix("/min")) < 35
    assert np.isfinite(user.snapshot.trends.column("pvc_per_min")).any()
    user.click("Log")
    log = user.screen.log
    row = next(n for n, entry in enumerate(log.entries) if "bigeminy" in entry.text)
    log.scrollTo(index := log.model().index(row, 2))
    QTest.mouseClick(log.viewport(), Qt.MouseButton.LeftButton, pos=log.visualRect(index).center())
    user.wait(lambda: user.screen.evidence.strip.strip)
    assert user.screen.past_s == log.entries[row].time_s


def test_the_question_about_an_amplifier_is_put_on_every_page_and_answered(user, monkeypatch):
    hand_fed(user)
    session, answers = user.session, []
    truth = session.snapshot
    monkeypatch.setattr(session, "confirm_amplifier", answers.append)
    monkeypatch.setattr(
        session,
        "snapshot",
        lambda: replace(truth(), amplifier_question="" if answers else "Is it the same one?"),
    )
    user.press(Key.SETUP)
    user.wait(user.window.setup.isVisible)
    user.click("Another patient")
    user.wait(lambda: answers == [False] and not user.header.notices.isVisible())


def test_a_failing_recording_shows_no_rec_and_is_not_promised_at_discharge(user, monkeypatch):
    hand_fed(user)
    truth, lost = user.session.snapshot, RecordingState(problem="the disk is full")
    monkeypatch.setattr(user.session, "snapshot", lambda: replace(truth(), recording=lost))
    user.wait(lambda: user.header.recording.text() == "✕ NOT RECORDING")
    user.window.bed.link.parting_problem = "The last 20 s could not be saved."
    question = user.answering("Discharge", lambda: user.click("Discharge"))
    assert "NOT complete. The disk is full." in question and "is kept" not in question
    user.wait(lambda: user.window.errors.texts == ["The last 20 s could not be saved."])


def test_a_long_name_yields_to_the_identifier_and_the_states(user):
    hand_fed(user)
    user.session.set_patient(Patient("12", "1234567890" * 6, "Wolfeschlegelsteinhausen " * 3))
    header = user.header
    user.wait(lambda: header.identifier.text() == "ID " + "1234567890" * 6)
    assert header.sound.text() == "✓ Sound on" and header.bed.text() == "Bed 12"
    assert user.window.width() == 1366


def test_every_further_alarm_has_a_button_that_shows_its_evidence(user, monkeypatch):
    hand_fed(user)
    kinds = (AlarmKind.RATE_HIGH, *SWITCHABLE, AlarmKind.RECORDING_FAILURE)
    alarms = tuple(
        Alarm(kind=kind, priority=Priority.MEDIUM, title=kind.name, text="Why", since_s=20.0)
        for kind in kinds
    )
    truth = user.session.snapshot
    monkeypatch.setattr(
        user.session, "snapshot", lambda: replace(truth(), alarms=AlarmState(alarms))
    )
    evidence = user.screen.evidence
    user.click("!! PAUSE")
    user.wait(lambda: evidence.strip.isVisible() and evidence.strip.strip)
    assert evidence.strip.strip.start_s < 20 and evidence.text.text() == "Why"
    user.click("!! RECORDING_FAILURE")
    assert evidence.history.isVisible() and user.window.width() == 1366
