"""The station's window by mouse and keyboard, with real beds behind the real broker."""

import stat
import threading
from argparse import Namespace

import numpy as np
import pytest
from PySide6.QtCore import Qt

from tests.bed.rig import stretch
from tests.ward.rig import key_of
from vcgcore.alarms.watchdog import Watchdog
from vcgcore.bed.launch import StopRequest
from vcgcore.messages.local_socket import Address
from vcgcore.stream import Patient
from vcgcore.ward.board import Link
from vcgcore.ward.keys import read_key
from vcgcore.ward.outlet import WardOutlet
from vcgmon.central.feed import Feed
from vcgmon.central.overview import columns_for
from vcgmon.central.sentinel import Sentinel
from vcgmon.central.window import StationWindow
from vcgmon.cli.ward_options import ward_options
from vcgmon.setup.ward_panel import WardPanel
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
        window.stop_sentinel = stop.make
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
    until(lambda: tile.sweep.lead == "X")
    assert tile.numbers[0] == f"{tile.place.heart_rate_bpm:.0f}"
    assert "&lt;img" in tile.toolTip() and "<img" not in tile.toolTip()

    qtbot.mouseClick(tile, LEFT)
    until(lambda: window.page.screen_of_bed and window.page.screen_of_bed.moment.point)
    page, screen = window.page, window.page.screen_of_bed
    assert page.person.full_text == f"REPLAY · {NAME}"
    assert {key.name for key in screen.buttons} == {"MONITOR", "TRENDS", "LOG"}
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
    assert stat.S_IMODE(kept.path.stat().st_mode) == 0o600
    assert panel.state.text().startswith("Bed 2 of Ward")

    monkeypatch.setattr("vcgmon.setup.ward_panel.confirm", lambda *_: True)
    qtbot.mouseClick(panel.leave_button, LEFT)
    assert (changes[1:], ward_options(no_flag)) == ([None], None)
