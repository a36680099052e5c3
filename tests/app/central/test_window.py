"""The station's window by mouse and keyboard, with real beds behind the real broker."""

import stat
import threading
from argparse import Namespace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QMenu

from tests.bed.rig import stretch
from tests.ward.rig import key_of
from tests.windows import ON_WINDOWS
from vcgcore.messages import replies
from vcgcore.messages.commands import Mark
from vcgcore.messages.local_socket import Address
from vcgcore.processes.stopping import StopRequest
from vcgcore.processes.watchdog import Watchdog
from vcgcore.stream import Patient
from vcgcore.ward.board import Link
from vcgcore.ward.keys import read_key
from vcgcore.ward.outlet import WardOutlet
from vcgmon.bedside.dialogs.mark import MarkDialog
from vcgmon.central import tile_sweep
from vcgmon.central.feed import Feed
from vcgmon.central.history_page import cells
from vcgmon.central.overview import columns_for
from vcgmon.central.sentinel import Sentinel
from vcgmon.central.tile_sweep import MARGIN_PX
from vcgmon.central.window import StationWindow
from vcgmon.cli.ward_options import ward_options
from vcgmon.paper import print_dialog
from vcgmon.setup.ward_panel import WardPanel
from vcgmon.toolkit.over_dialogs import OverDialogs
from vcgmon.toolkit.shortcuts import Key
from vcgmon.toolkit.theme import DARK

NAME = "<img src=x> & Co"
LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def station(ward, mosquitto, stack, qtbot, monkeypatch):
    """With its sentinel on a thread, so that neither may kill or replace the other."""
    monkeypatch.setattr(Watchdog, "_kill", lambda _: None)
    monkeypatch.setenv("VCGMON_NO_OPENGL", "1")

    def start():
        key, address, stop = key_of(ward, "station"), Address.new(), StopRequest()
        stack.callback(address.remove)
        thread = threading.Thread(target=Sentinel(key, address, lambda: None, stop).run)
        thread.start()
        stack.callback(thread.join)
        stack.callback(stop.make)
        feed = Feed(key, address, lambda: None)
        stack.callback(feed.close)
        window = StationWindow(feed)
        stack.callback(window.deleteLater)
        stack.callback(window.shut_down)
        window.resize(1366, 768)
        window.show()
        window.activateWindow()
        window.feed, window.stop_sentinel = feed, stop.make
        return window

    return start


def test_from_an_alarm_on_a_tile_to_its_bed_and_on_to_the_next_patient(
    station, admit, qtbot, monkeypatch
):
    def until(condition):
        qtbot.waitUntil(lambda: bool(condition()), timeout=60_000)

    bed = admit("bed-2", Patient(name=NAME))
    bed.device.send(stretch(0, 145))
    until(lambda: bed.snapshot.status.time_s > 143)
    window = station()
    until(lambda: window.alarms.banner.title == "!!! Bed 2: Ischaemia")
    tile = window.overview.tiles["bed-2"]
    assert window.overview.tiles["bed-1"].place.link is Link.IDLE
    until(lambda: tile.trend.table is not None and len(tile.trend.table) == 14)
    assert np.nanmax(tile.trend.table.column("st_change_uv")) > 100
    with monkeypatch.context() as outage:
        outage.setattr(WardOutlet, "deliver", lambda *_: None)
        bed.device.send(stretch(145, 175))
        until(lambda: bed.snapshot.status.time_s > 173)
        qtbot.wait(100)
    until(lambda: tile.trend.table is not None and len(tile.trend.table) == 17)
    bed.device.send(stretch(175, 177))
    until(lambda: tile.sweep.lead == tile.choice.worst != "")
    assert tile.sweep.lead in ("V2", "V3", "V4") and "(derived) +" in tile.trend.caption
    assert tile.numbers[0] == f"{tile.place.heart_rate_bpm:.0f}"
    assert "&lt;img" in tile.explanation and "<img" not in tile.explanation

    qtbot.mouseClick(tile, LEFT)
    until(lambda: window.page.screen_of_bed and window.page.screen_of_bed.moment.point)
    page, screen = window.page, window.page.screen_of_bed
    assert page.person.full_text == f"REPLAY · {NAME}"
    assert not {Key.SETTINGS, Key.STANDBY, Key.STOP} & screen.buttons.keys()
    assert tile.isVisible() and tile.width() < window.width() / 4
    screen.show_moment(25.0)
    until(lambda: screen.moment.point and screen.moment.point.start_s == 20.0)
    until(window.isActiveWindow)
    for key in (Qt.Key.Key_E, Qt.Key.Key_F9):
        qtbot.keyClick(window, key)
    logged = "Acknowledged at the central station: Ischaemia."
    until(lambda: logged in [entry.text for entry in screen.log.entries])
    assert bed.snapshot.alarms.sounding is None

    bed.close()
    until(lambda: page.screen_of_bed is None and page.message.text() == "Empty")
    admit("bed-2", Patient(name="Next")).device.send(stretch(0, 25))
    until(lambda: page.screen_of_bed and page.screen_of_bed.moment.point)
    assert (page.person.full_text, page.place.alarms.alarms) == ("REPLAY · Next", ())
    qtbot.keyClick(window, Qt.Key.Key_F5)
    until(lambda: tile.trend.table is not None and len(tile.trend.table) == 2)
    assert np.nanmax(tile.trend.table.column("st_change_uv")) < 30

    window.stop_sentinel()
    until(lambda: window.alarms.banner.title == "!! All beds: Station failed")
    assert tile.numbers == ("– –", "– –") and not tile.sweep.isVisible()


def inked_share(sweep):
    """Of the columns of pixels, those that hold some of the trace."""
    image = sweep.grab().toImage().convertToFormat(QImage.Format.Format_RGB32)
    pixels = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4).astype(int)
    return (pixels[:, MARGIN_PX:, 1] - pixels[:, MARGIN_PX:, 2] > 40).any(axis=0).mean()


def test_by_keyboard_from_a_tiles_lead_to_evidence_mark_print_and_history(
    station, admit, qtbot, monkeypatch
):
    def until(condition):
        qtbot.waitUntil(lambda: bool(condition()), timeout=60_000)

    def press(key, modifier=Qt.KeyboardModifier.NoModifier):
        qtbot.keyClick(QApplication.focusWidget() or window, key, modifier)

    def dialog_of(kind):
        until(lambda: window.findChild(kind))
        return window.findChild(kind)

    monkeypatch.setattr(print_dialog, "find_printers", list)
    monkeypatch.setattr(tile_sweep, "_SILENT_AFTER_S", 600)  # these beds wait for their samples
    calm, ill = admit("bed-1", Patient(name="Calm")), admit("bed-2", Patient(name="Ill"))
    ill.device.send(stretch(0, 145))
    window = station()
    until(lambda: window.alarms.banner.title == "!!! Bed 2: Ischaemia" and window.isActiveWindow())
    tile = window.overview.tiles["bed-1"]
    until(lambda: tile.snapshot)
    for second in range(0, 12, 3):
        calm.device.send(stretch(second, second + 3))
        until(lambda: tile.snapshot.time_s == second + 3 and tile.sweep.lead == "X")  # noqa: B023
    press(Qt.Key.Key_Right)
    press(Qt.Key.Key_W)
    menu = dialog_of(QMenu)
    next(action for action in menu.actions() if action.text() == "V5 (derived)").trigger()
    menu.close()
    until(lambda: tile.sweep.lead == "V5" and inked_share(tile.sweep) > 0.9)

    press(Qt.Key.Key_F10)
    until(lambda: window.page.screen_of_bed and window.page.screen_of_bed.evidence.isVisible())
    assert window.opened == "bed-2" and tile.isVisible() and inked_share(tile.sweep) > 0.8
    press(Qt.Key.Key_M)
    mark = dialog_of(MarkDialog)
    until(lambda: any(keeper.twin for keeper in window.findChildren(OverDialogs)))
    mark.activateWindow()
    until(mark.isActiveWindow)
    press(Qt.Key.Key_F9)
    until(lambda: ill.snapshot.alarms.sounding is None)
    qtbot.keyClicks(mark.field, "Seen")
    press(Qt.Key.Key_Return)
    until(lambda: [note.text for note in ill.snapshot.notes] == ["Seen"])

    window.activateWindow()
    until(window.isActiveWindow)
    press(Qt.Key.Key_F5)
    assert window.page is None and window.overview.focused.place.name == "bed-2"
    for _ in range(5):
        qtbot.wait(20)
        assert inked_share(tile.sweep) > 0.7
    press(Qt.Key.Key_P, Qt.KeyboardModifier.ControlModifier)
    printing = dialog_of(print_dialog.PrintDialog)
    until(lambda: printing.sheets)
    assert printing.sheets[0].title.endswith("Ill")
    printing.reject()

    window.activateWindow()
    until(window.isActiveWindow)
    with monkeypatch.context() as deaf:
        deaf.setattr(ill, "obey", lambda *_: "")
        deaf.setattr(replies, "CONFIRMED_WITHIN_S", 0.2)
        window.feed.view(window.page.place).send(Mark("Lost", 1.0))
        until(lambda: window.notices.texts)
    assert window.notices.texts[0].startswith("Bed 2: The mark was not saved")

    press(Qt.Key.Key_H)
    (record,) = [r for r in window.page.records if r.alarm.title == "Ischaemia"]
    assert cells(record)[1:4] == ("2", "Ill", "!!! Ischaemia")
    assert cells(record)[-1].endswith("at the central station")
    window.page.table.selectRow(window.page.records.index(record))
    press(Qt.Key.Key_Return)
    until(lambda: window.page.screen_of_bed and window.page.screen_of_bed.evidence.isVisible())


@pytest.mark.parametrize(("beds", "columns"), [(1, 1), (4, 2), (8, 2), (32, 4)])
def test_tiles_fill_the_screen(beds, columns):
    assert columns_for(beds, 1366, 706) == columns_for(beds, 1920, 995) == columns


def test_a_key_is_chosen_once(ward, qtbot, monkeypatch):
    panel, changes, no_flag = WardPanel(DARK), [], Namespace(ward=None)
    qtbot.addWidget(panel)
    panel.changed.connect(changes.append)
    panel.join(ward.key_path("station"))
    assert (changes, ward_options(no_flag)) == ([], None)

    panel.join(ward.key_path("bed-2"))
    ward.key_path("bed-2").unlink()
    kept = read_key(ward.path / ward_options(no_flag)["key"], "bed")
    assert (kept.name, changes[0]["key"]) == ("bed-2", str(kept.path))
    assert stat.S_IMODE(kept.path.stat().st_mode) == 0o600 or ON_WINDOWS  # which has no modes
    assert panel.state.text().startswith("Bed 2 of Ward")

    monkeypatch.setattr("vcgmon.setup.ward_panel.confirm", lambda *_: True)
    qtbot.mouseClick(panel.leave_button, LEFT)
    assert (changes[1:], ward_options(no_flag)) == ([None], None)
