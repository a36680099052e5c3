"""The real window on an emulated amplifier, through pyserial."""

import weakref
from dataclasses import replace
from itertools import cycle

import numpy as np
from PySide6.QtWidgets import QPushButton

from tests.app.bedside.near_link import Listener
from tests.bed.rig import RATE_HZ, HandFedDevice, stretch
from vcgcore.alarms.audibility import NO_DEVICE
from vcgcore.alarms.types import AlarmLimits, Priority
from vcgcore.bed import acquisition
from vcgcore.devices.emulation.faults import Fault, FaultKind
from vcgcore.folders import recordings_folder
from vcgcore.leads.names import XYZ
from vcgcore.recording import FileState, summarise
from vcgcore.results import EventKind
from vcgcore.settings import Settings
from vcgcore.stream import Patient, StreamInfo
from vcgmon.bedside.numerics import BLANK
from vcgmon.setup.profiles import remember_profile
from vcgmon.shell.main_window import MainWindow
from vcgmon.toolkit.shortcuts import Key

NAME = "<b>Anna</b> O'Neil"


def monitor_until_referenced(user, board):
    user.wait_for_bedside()
    board.speed = 20
    user.wait(lambda: user.snapshot.point and user.snapshot.point.reference)
    board.speed = 1


def admit(user, board):
    remember_profile(board.profile)
    user.window.start_screen.refresh()
    user.click("Admit a patient")
    dialog = user.dialog()
    user.type_into(dialog.focusWidget(), "4")
    user.type_into(dialog.name, NAME)
    user.click("Admitted with ST elevation")
    user.click("Save")
    monitor_until_referenced(user, board)


def test_a_new_patient_inherits_nothing(user, board):
    admit(user, board)
    assert (user.header.bed.text(), user.header.person.text()) == ("Bed 4", NAME)
    assert user.header.kind.text() == "LIVE" and "REC 0:00:" in user.header.recording.text()
    assert user.snapshot.settings.admitted_with_st_elevation
    first = user.snapshot.recording.path
    user.session.set_limits(AlarmLimits(rate_low_bpm=100))
    user.session.mark("Chest pain")
    board.speed = 20
    user.wait(lambda: "Heart rate low" in user.header.banner.title)
    board.speed = 1
    user.press(Key.PAUSE_SOUND)

    user.answering("Cancel", lambda: user.click("Discharge"))
    assert user.window.bed.is_live
    samples = weakref.ref(user.session._pipeline.buffer)
    user.answering("Discharge", lambda: user.click("Discharge"))
    user.click("Admit a patient")
    user.click("Later", user.dialog())
    assert samples() is None
    now = user.snapshot
    assert (now.patient, now.settings, now.limits) == (Patient(), Settings(), AlarmLimits())
    assert (now.point, len(now.trends), now.events, now.notes) == (None, 0, (), ())
    assert (now.alarms.alarms, now.alarms.pause_left_s, now.alarm_log) == ((), 0, ())
    assert user.screen.moment.point is None and user.header.person.text() == "Unnamed patient"
    assert not user.window.offer.texts
    discharged = summarise(first)
    assert (discharged.state, discharged.patient.name) == (FileState.FINISHED, NAME)


def test_closing_asks_first_and_the_patient_can_be_resumed(open_window, board):
    user = open_window()
    admit(user, board)
    path, reference = user.snapshot.recording.path, user.snapshot.point.reference
    assert "being monitored" in user.answering("Cancel", user.window.close)
    assert user.window.isVisible() and user.window.bed.is_live
    user.answering("Stop and close", lambda: user.press(Key.QUIT))
    assert not user.window.isVisible()

    user = open_window()
    user.wait(lambda: user.window.offer.isVisible())
    assert NAME in user.window.offer.texts[0]
    user.click("Resume")
    user.wait_for_bedside()
    user.wait(lambda: user.window.bed.link.caught_up and len(user.snapshot.trends))
    count, board.speed = len(user.snapshot.trends), 20
    user.wait(lambda: len(user.snapshot.trends) > count + 1 and user.snapshot.point.beat)
    assert np.array_equal(user.snapshot.point.reference.xyz_uv, reference.xyz_uv)
    assert user.header.person.text() == NAME and not user.window.offer.isVisible()
    assert list(recordings_folder().glob("*.vcgrec")) == [path]
    user.window.shut_down()

    user = open_window()
    user.wait(lambda: user.window.offer.isVisible())
    board.inject(Fault(FaultKind.SILENCE, duration_s=3600))
    user.click("Resume")
    user.wait(lambda: user.window.bed.link)
    user.click("Cancel")
    user.wait(lambda: user.window.offer.isVisible())
    user.answering("Discharge", lambda: user.click("Do not resume"))
    assert summarise(path).state is FileState.FINISHED
    assert "interrupted" not in "".join(user.window.offer.texts)


def test_alarms_are_seen_and_heard_in_review_and_setup(open_window, board, monkeypatch):
    monkeypatch.setattr(MainWindow, "prepares_pages", True)
    monkeypatch.delenv("VCGMON_NO_OPENGL")
    user = open_window()
    user.window.connect_to(board.profile)
    monitor_until_referenced(user, board)
    user.wait(lambda: user.numeric("ST-VM").value != BLANK)
    loops = user.window.desk.workspace.views.loop.view
    user.wait(lambda: loops.gl_window)
    assert loops.gl_window.isValid() and not loops.gl_window.isExposed()  # ready, and out of sight
    user.click("Review")
    strip = user.header.live_strip
    user.wait(lambda: strip.isVisible() and strip.rate.reading.value.isdigit())
    drawn = strip.sweep.position
    user.wait(lambda: strip.sweep.position > drawn)
    user.wait(loops.gl_window.isExposed)
    user.wait(lambda: user.window.desk.path == user.snapshot.recording.path)
    assert not user.screen.isVisible()
    board.inject(Fault(FaultKind.UNPLUG, duration_s=3600))
    user.wait(lambda: "Signal lost" in user.header.banner.title)
    assert user.header.banner.isVisible() and user.sounding is Priority.MEDIUM

    user.press(Key.SETUP)
    user.wait(user.window.setup.isVisible)
    assert user.header.banner.isVisible() and strip.isVisible()
    user.wait(lambda: strip.rate.reading.value == BLANK and strip.sweep.message == "No signal")
    user.press(Key.ACKNOWLEDGE)
    user.wait(lambda: user.sounding is None)
    user.press(Key.MONITOR)
    user.wait(lambda: user.screen.sweep_panel.sweep.message == "No signal")
    user.wait(lambda: {user.numeric(title).value for title in ("HR", "ST-VM")} == {BLANK})
    assert "No signal" in user.header.electrodes.text()


def test_an_absent_amplifier_is_explained_and_waited_for(user, board, tmp_path, monkeypatch):
    monkeypatch.setattr(acquisition, "_RETRY_CONNECT_S", 0.05)
    port, status = tmp_path / "port", user.window.start_screen.status
    profile = replace(board.profile, port=str(port))
    user.window.connect_to(profile)
    user.wait(lambda: "Not monitoring" in "".join(status.texts))
    assert str(port) in status.texts[0] and not list(recordings_folder().iterdir())
    user.click("Try again")
    assert "Connecting" in status.texts[0]
    user.click("Cancel")

    user.window.connect_to(profile, persist=True)
    user.wait(lambda: "Trying again" in "".join(status.texts))
    user.wait(lambda: user.sounding and user.window.bed.waiting_alarm)
    assert "Signal lost" in user.window.bed.waiting_alarm.banner.title
    user.press(Key.ACKNOWLEDGE)
    user.wait(lambda: user.sounding is None)
    port.symlink_to(board.profile.port)
    user.wait_for_bedside()


def hand_fed(user, warnings=()):
    device = HandFedDevice(StreamInfo(RATE_HZ, XYZ, warnings=warnings))
    device.send(stretch(0, 35))
    user.monitor(device)
    return device


def feed_until(user, device, samples_uv, condition):
    """Round and round, as fast as the analysis takes it."""
    pieces = cycle(np.array_split(samples_uv, len(samples_uv) // RATE_HZ))

    def met():
        if device.items.empty() and user.snapshot.status.time_s > user.snapshot.time_s - 3:
            device.send(next(pieces))
        return condition()

    user.wait(met)


def test_a_lead_off_blanks_the_vector_numerics_but_not_the_rate(user):
    device = hand_fed(user)
    samples_uv = stretch(0, 35)
    samples_uv[:, 2] = np.nan

    def blanked():
        return user.numeric("ST-VM").note == "needs Z" and user.numeric("HR").value != BLANK

    feed_until(user, device, samples_uv, blanked)
    assert user.numeric("ST-VM").value == BLANK
    user.wait(lambda: "Off: Z" in user.header.electrodes.full_text)  # it has its own refresh


def test_warnings_and_a_missing_sound_device_are_shown(user, monkeypatch):
    monkeypatch.setattr(Listener, "problem", NO_DEVICE)
    hand_fed(user, warnings=("this board is unfit for ST",))
    user.wait(lambda: "alarms cannot be heard" in "".join(user.screen.notices.texts))
    assert "This board is unfit for ST." in user.screen.notices.texts
    assert "No sound device" in user.header.sound.text()


def test_a_conduction_change_is_announced_and_no_new_reference_is_advised(user):
    device = hand_fed(user)
    wide_uv = np.repeat(stretch(0, 35), 2, axis=0)[:, [2, 0, 1]] * [-1, 1, -1]
    feed_until(user, device, wide_uv, lambda: user.numeric("QRS-VD").alarm)
    buttons = user.screen.notices.findChildren(QPushButton)
    assert "Set reference" not in [button.text() for button in buttons]
    (change,) = (e for e in user.snapshot.events if e.kind is EventKind.CONDUCTION_CHANGE)
    user.screen.show_event(change)
    beats = user.screen.evidence.beats
    user.wait(lambda: beats.picture.names[1].startswith("At "))
    assert beats.picture.point.beat.qrs_ms > 1.5 * beats.picture.point.reference.qrs_ms


def test_a_link_chosen_in_setup_reaches_the_running_bed_and_the_next(user):
    hand_fed(user)
    user.press(Key.SETUP)
    user.window.setup.links.hospital.changed.emit(options := {"address": "127.0.0.1:2575"})
    assert user.window.bed.link.outlets == {"hospital": options}
    user.window.bed.stop()
    hand_fed(user)
    assert user.window.bed.link.plan.outlets == {"hospital": options}


def test_start_monitoring_in_setup_watches_the_patient_before_the_form_is_sent(user, board):
    remember_profile(board.profile)
    user.press(Key.SETUP)
    user.click("Connect")
    user.wait(lambda: user.window.setup.bench.link.connected)
    user.click("Start monitoring")
    form = user.dialog()
    user.wait(lambda: user.snapshot.recording.recorded_s > 0)
    assert form.isVisible() and user.window.bed.is_live and user.screen.isVisible()
    user.click("Later")
