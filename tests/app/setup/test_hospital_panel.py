import argparse
from dataclasses import asdict

import pytest

from tests.hospital.checking import Hospital
from tests.hospital.test_sender import context, message
from vcgcore.errors import SettingsError
from vcgcore.hospital.outbox import Outbox
from vcgcore.hospital.receiver import Receiver
from vcgmon.cli.hl7_options import add_hl7_options, hl7_options
from vcgmon.setup import hospital_dialogs
from vcgmon.setup.hospital_panel import HospitalPanel


def options(flags=""):
    parser = argparse.ArgumentParser()
    add_hl7_options(parser)
    return hl7_options(parser.parse_args(flags.split()))


@pytest.fixture
def panel(qtbot):
    panel = HospitalPanel()
    qtbot.addWidget(panel)
    panel.show()
    return panel


def result_of_test(qtbot, panel):
    panel.test_button.click()
    qtbot.waitUntil(panel.test_button.isEnabled, timeout=30_000)
    return panel.result.text()


def test_a_receiver_is_tested_applied_and_remembered(qtbot, panel):
    applied = []
    panel.changed.connect(applied.append)
    panel.sending.click()
    panel.apply_button.click()
    assert "HOST:PORT" in panel.result.text() and not applied
    with Hospital() as hospital:
        qtbot.keyClicks(panel.address, hospital.address)
        assert result_of_test(qtbot, panel).startswith("Test passed")
        hospital.answer = lambda m: m.message.create_ack("AE")
        assert "refused the test" in result_of_test(qtbot, panel)
    assert result_of_test(qtbot, panel).startswith("Test failed: nothing is listening")
    assert options() is None
    panel.apply_button.click()
    assert applied == [options()] == [asdict(Receiver(hospital.address))]
    assert options("--hl7 off") is None
    assert options("--hl7 [::1]:9 --hl7-every 5") == asdict(Receiver("[::1]:9", 5))
    panel.sending.click()
    panel.apply_button.click()
    assert applied[1] is options() is None
    panel.show_options(None)
    assert panel.address.text() == hospital.address


def test_parked_messages_are_listed_sent_and_deleted(panel, monkeypatch):
    here, old = "127.0.0.1:2", "127.0.0.1:1"
    with Outbox() as outbox:
        outbox.put(
            [message("o1", here), message("o2", old, "earlier"), message("o3", here, "third")]
        )
        outbox.park_misaddressed("stay", context("<b>B</b>"))
        panel.show_options(asdict(Receiver(here)))
        assert panel.queue.text() == "Outbox: 1 waiting, 2 parked."
        panel.parked_button.click()
        dialog = panel.findChild(hospital_dialogs.ParkedDialog)
        reasons = [dialog.list.topLevelItem(row).text(3) for row in range(2)]
        assert reasons[0].endswith("now <b>B</b>") and reasons[1].endswith(old)
        dialog.all_button.click()
        assert dialog.send_button.isEnabled() and not dialog.correct_button.isEnabled()
        dialog.list.setCurrentItem(dialog.list.topLevelItem(0))
        dialog.correct_button.click()
        assert "PID|1||<b>B</b>^" in outbox.first(here, "bed", alerts=False).text
        monkeypatch.setattr(hospital_dialogs, "confirm", lambda *_: True)
        dialog.all_button.click()
        dialog.delete_button.click()
        dialog.accept()
        assert panel.queue.text() == "Outbox: 2 waiting, 0 parked."


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--hl7 nowhere", "HOST:PORT"),
        ("--hl7 localhost:0", "HOST:PORT"),
        ("--hl7 localhost:65536", "HOST:PORT"),
        ("--hl7 a..b:1", "cannot be the name"),
        ("--hl7 localhost:1 --hl7-every 0", "1 to 3600"),
        ("--hl7 localhost:1 --hl7-every nan", "1 to 3600"),
        ("--hl7-every 5", "needs --hl7"),
        ("--hl7 localhost:1 --hl7-ca absent.pem", "cannot read .*absent.pem"),
        (f"--hl7 localhost:1 --hl7-ca {__file__}", "not a PEM certificate"),
        ("--hl7 localhost:1 --hl7-key bed.key", "needs its certificate"),
    ],
)
def test_bad_options_are_refused_at_once(flags, cause):
    with pytest.raises(SettingsError, match=cause):
        options(flags)
