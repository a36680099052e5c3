"""The real screen, by mouse and keyboard, against the emulator."""

import math
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QInputDialog

from tests.app.bedside.near_link import NearLink
from tests.devices.rig import ArrayFile
from vcgcore.bed.plan import Plan
from vcgcore.devices.emulation.emulator import Emulator
from vcgcore.devices.emulation.faults import Fault, FaultKind
from vcgcore.devices.ports import Port, open_port
from vcgcore.devices.profile import Profile
from vcgcore.folders import settings_folder
from vcgcore.simulation import demo_patient
from vcgmon.setup import SetupScreen, port_box, profile_form, profiles
from vcgmon.setup.channel_rows import pin_of
from vcgmon.toolkit.theme import DARK, apply_theme


@pytest.fixture
def plugged_in(monkeypatch):
    ports = []
    monkeypatch.setattr(port_box, "serial_ports", lambda: list(ports))
    return ports


@pytest.fixture
def screen(qtbot, plugged_in):
    screen = SetupScreen()
    qtbot.addWidget(screen)
    apply_theme(screen, DARK)
    screen.resize(1366, 650)
    screen.show()
    return screen


@pytest.fixture
def user(qtbot, screen):
    class User:
        def waits(self, done):
            qtbot.waitUntil(lambda: bool(done()), timeout=60_000)

        def clicks(self, button):
            self.waits(lambda: button.isEnabled() and button.isVisible())
            qtbot.mouseClick(button, Qt.MouseButton.LeftButton)

        def reads(self, words):
            self.waits(lambda: any(words in finding.text for finding in screen.panel.findings))

        def gets_dialog(self):
            self.waits(QApplication.activeModalWidget)
            return QApplication.activeModalWidget()

        def connects(self, profile):
            screen.form.edit(profile)
            self.clicks(screen.connect_button)

    return User()


def contacts(screen):
    return " ".join(reading.contact for reading in screen.bench.readings.values())


def test_from_a_typed_port_to_monitoring(qtbot, screen, user):
    assert not screen.start_button.isEnabled()
    with Emulator(Profile("cyton"), demo_patient(), speed=10) as emulator:
        qtbot.keyClicks(screen.form.port, emulator.profile.port)
        user.clicks(screen.connect_button)
        user.reads("No sign of swapped")
        assert contacts(screen) == " ".join(["good"] * 7)
        assert screen.rows.figures("I")[2] == "−290"
        user.clicks(screen.impedance_button)
        user.reads("Impedance was under")
        assert int(screen.rows.figures("E")[3]) == pytest.approx(14, abs=1)
        user.clicks(screen.calibration_button)
        user.reads("Calibration passed")
        emulator.inject(Fault(FaultKind.LEAD_OFF, 0, math.inf, "E"))
        user.reads("E: no contact")
        assert screen.rows.figures("E") == [""] * 4
        assert screen.minimumSizeHint().height() <= 650
        screen.start_requested.connect(lambda chosen: open_port(chosen.port, chosen.baud).close())
        with qtbot.waitSignal(screen.start_requested) as started:
            user.clicks(screen.start_button)
    assert started.args == [emulator.profile]
    profiles.remember_profile(emulator.profile)
    assert SetupScreen().form.profile == emulator.profile


def test_an_unplug_blanks_every_state_and_heals(screen, user):
    with Emulator(Profile("olimex"), demo_patient(), speed=3) as emulator:
        user.connects(emulator.profile)
        user.reads("unfit for ST")
        user.waits(lambda: screen.bench.readings)
        emulator.inject(Fault(FaultKind.UNPLUG, 0, 1.0))
        user.reads("is unplugged")
        assert (contacts(screen), screen.panel.mains.text()) == ("", "—")
        user.waits(lambda: screen.bench.readings)
        assert "%" in screen.panel.loss.text()
        screen.hide()
        open_port(emulator.profile.port, 57600).close()


def test_swapped_wires_are_found_and_put_right_in_the_dialog(screen, user):
    wired = Profile("generic", montage="12-lead")
    swapped = replace(wired, channels=("LA", "LL", "V5", "V2", "V3", "V4", "V1", "V6"))
    with Emulator(swapped, demo_patient(), speed=10) as emulator:
        user.connects(replace(wired, port=emulator.profile.port))
        user.reads("V1 and V5 may be swapped")
        user.clicks(screen.form.wiring_button)
        dialog = user.gets_dialog()
        dialog.channels["V1"].setCurrentText("7")
        dialog.accept()
        assert "V1 and V5 are both on channel 7" in dialog.problem.text()
        dialog.channels["V5"].setCurrentText("3")
        dialog.accept()
        user.reads("No sign of swapped")
        assert screen.form.profile == emulator.profile


def test_an_outside_square_wave_corrects_the_gains(screen, user):
    square_uv = np.repeat(np.tile([0.0, 1.0], 20), 125)[:, None] * [1000, 1250, 800]
    with Emulator(
        Profile("olimex", montage="xyz"), ArrayFile(square_uv, 250), speed=10
    ) as emulator:
        user.connects(emulator.profile)
        user.clicks(screen.calibration_button)
        user.gets_dialog().accept()
        user.reads("Calibration failed: Y reads +25")
        user.clicks(screen.apply_button)
        assert screen.form.profile.corrections == pytest.approx([1, 0.8, 1.25], abs=0.02)


def test_a_plugged_in_amplifier_is_chosen_and_stays_chosen(screen, user, plugged_in):
    plugged_in += [Port("COM1"), Port("COM7", "Arduino Due", "2341:003e", "hackeeg")]
    user.waits(lambda: screen.form.profile.port)
    assert screen.form.profile == Profile("hackeeg", "COM7")
    assert "Arduino Due" in screen.form.port.currentText()
    plugged_in.pop()
    user.waits(lambda: screen.form.port.count() == 1)
    assert screen.form.port.port == "COM7"


def test_profiles_are_saved_loaded_and_deleted(qtbot, screen, user, monkeypatch):
    form, name = screen.form, "../Bed <b>2</b> & =1+1"
    (settings_folder() / "profile-damaged.json").write_text("{")
    form.edit(chosen := Profile("hackeeg", "COM9", "12-lead", inverted=("V2",)))
    user.clicks(form.save_button)
    dialog = user.gets_dialog()
    assert isinstance(dialog, QInputDialog)
    dialog.setTextValue(name)
    dialog.accept()
    qtbot.keyClick(form.amplifier, Qt.Key.Key_End)
    assert (form.profile.amplifier, form.profile.montage, form.profile.name) == (
        "olimex",
        "xyz",
        "",
    )
    qtbot.keyClick(form.saved, Qt.Key.Key_Down)
    assert form.profile == replace(chosen, name=name) == profiles.load_profile(name)
    monkeypatch.setattr(profile_form, "confirm", lambda *_: True)
    user.clicks(form.delete_button)
    assert profiles.saved_profiles() == []


def test_a_running_session_is_shown_and_left_alone(screen, user):
    faults = [Fault(FaultKind.LEAD_OFF, 0, math.inf, "Y")]
    with Emulator(
        Profile("olimex", montage="xyz"), demo_patient(), speed=5, faults=faults
    ) as board:
        link = NearLink(Plan(title="A test", profile=board.profile))
        try:
            screen.watch(link, board.profile)
            user.waits(lambda: contacts(screen) == "good off good")
            assert not screen.form.isEnabled()
            assert not screen.start_button.isVisible()
            user.clicks(screen.back_button)
            screen.watch(None)
            assert link.session.device.status.connected
            assert screen.form.isEnabled()
        finally:
            link.close()


def test_the_patient_s_left_is_not_mirrored(screen):
    x = {(label, front): at.x() for label, front, at in screen.body.spots()}
    assert x["I", True] < x["E", True] < x["C", True] < x["A", True]
    assert x["A", False] < x["M", False] < x["I", False]
    assert x["N", True] < x["F", True]


def test_an_inverted_olimex_at_another_rate_is_put_right_and_saved(screen, user):
    truth = Profile("olimex", montage="xyz", polarity="inverted")
    with Emulator(truth, demo_patient(), speed=2) as emulator:
        stated = replace(emulator.profile, polarity="", name="Bed 1")
        profiles.save_profile(stated)
        user.connects(stated)
        user.reads("press Check polarity")
        user.clicks(screen.polarity_button)
        dialog = user.gets_dialog()
        assert dialog.verdict.text().endswith("the board is inverted.")
        user.clicks(dialog.buttons["inverted"])
        assert not any("polarity" in finding.text for finding in screen.panel.findings)
        user.clicks(screen.rate_button)
    saved = profiles.load_profile("Bed 1")
    assert saved == screen.form.profile
    assert (saved.polarity, saved.rate_hz) == ("inverted", pytest.approx(500, rel=0.1))


def test_the_hackeeg_s_wiring_help_names_what_reaches_the_chip(screen, user):
    screen.form.edit(profile := Profile("hackeeg"))
    user.reads("JP9")
    user.reads("negative input of every channel")
    assert [pin_of(profile, name) for name in "AHN"] == ["IN1P", "IN1N, IN2N…", "BIAS_ELEC"]
