"""The real window on the simulated patient, by keys and clicks."""

import re

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from vcgcore.alarms.types import Priority
from vcgcore.results import EventKind
from vcgcore.settings import Settings
from vcgcore.simulation import DEMO, DEMO_SPEED
from vcgmon.bedside.numerics import BLANK
from vcgmon.toolkit.shortcuts import Key


def paused_demo(user, points=3):
    user.window.start_demo(speed=1)
    user.pause_at(10 * points + 5)


def test_the_demo_makes_its_point_within_a_minute(user, monkeypatch):
    monkeypatch.delenv("VCGMON_NO_OPENGL")
    user.click("Try the demo")
    user.wait_for_bedside()
    assert user.header.kind.text() == "SIMULATED" and user.snapshot.speed == DEMO_SPEED
    user.press(Key.SLOWER)
    user.wait(lambda: user.snapshot.speed == 5)
    user.press(Key.PAUSE)
    user.wait(lambda: user.screen.sweep_panel.sweep.message == "Paused")
    user.pause_at(330)
    user.wait(lambda: "Ischaemia" in user.header.banner.title)

    keys = "stc_vm_uv", "stc_vm_ms_uv"
    user.wait(lambda: all(np.isfinite(user.snapshot.trends.column(key)[-1]) for key in keys))
    snapshot = user.snapshot
    turn, episode = DEMO.turns[0], DEMO.episodes[0]
    assert episode.start_s < snapshot.alarm_log[0].time_s < 60 * DEMO_SPEED
    trends, limit_uv = snapshot.trends, snapshot.settings.ischaemia_threshold_uv
    raw, normalised = trends.column("stc_vm_uv"), trends.column("stc_vm_ms_uv")
    turned = (trends.start_s > turn.start_s + 10) & (trends.end_s < episode.start_s)
    assert np.nanmin(raw[turned]) > limit_uv > 2 * np.nanmax(normalised[turned])
    assert min(raw[-1], normalised[-1]) > 2 * limit_uv
    user.wait(lambda: user.numeric("ST change").alarm)
    assert float(user.numeric("ST change").value) > 2 * limit_uv
    assert user.header.banner.title == "!!! Ischaemia" and user.sounding is Priority.HIGH
    assert user.screen.moment.loops.view.is_3d

    user.click("Pause alarm sound")
    user.wait(lambda: "Sound paused 1:" in user.header.sound.text())
    assert user.sounding is None
    user.press(Key.PAUSE_SOUND)
    user.wait(lambda: user.sounding is Priority.HIGH)
    user.click("Acknowledge")
    user.wait(lambda: "acknowledged" in user.header.banner.title)
    assert user.sounding is None
    warning = user.answering("Cancel", lambda: user.click("Set reference"))
    assert re.match(r"ST is \d+ µV off its reference, in an ischaemic episode", warning)
    assert not user.session.snapshot().reference_pending
    user.click("Log")
    user.wait(lambda: user.screen.log.entries)
    log = "\n".join(entry.text for entry in user.screen.log.entries)
    assert "body position" in log and "Acknowledged at the bedside: Ischaemia" in log


def test_a_click_on_a_trend_shows_that_moment_and_one_click_returns(user):
    paused_demo(user, points=12)
    screen, moment = user.screen, user.screen.moment
    user.click_at(screen.trends.chart.viewport(), 0.13, 0.5)
    assert 10 < screen.past_s < 100
    user.wait(moment.bar.isVisible)
    user.wait(lambda: moment.point)
    clicked = moment.point
    assert clicked.start_s <= screen.past_s <= clicked.end_s and clicked.beat is not None
    assert moment.bar.label.text().startswith("NOT LIVE")
    user.press(Key.EARLIER)
    user.wait(lambda: moment.point and moment.point.end_s == clicked.start_s)

    user.press(Key.MARK)
    user.click("Chest pain", user.dialog())
    user.press(Key.MARK)
    user.dialog().in_the_past.click()
    user.click("Balloon up", user.dialog())
    user.wait(lambda: len(user.snapshot.notes) == 2)
    marked = {note.text: note.time_s for note in user.snapshot.notes}
    assert marked == {"Chest pain": user.snapshot.time_s, "Balloon up": screen.past_s}

    user.pause_at(160)
    assert moment.point.end_s == clicked.start_s
    moment.bar.back.click()
    assert not moment.bar.isVisible()
    user.wait(lambda: moment.point is user.snapshot.point)

    user.press(Key.LOG)
    user.wait(lambda: screen.log.entries)
    user.click_at(screen.log.viewport(), 0.5, 0.1)
    user.wait(lambda: screen.past_s)
    user.press(Key.LIVE)
    assert screen.past_s is None


def test_a_new_reference_is_confirmed_first_and_then_marked(user):
    paused_demo(user)
    user.answering("Cancel", lambda: user.click("Set reference"))
    assert not user.session.snapshot().reference_pending
    user.answering("Set reference", lambda: user.press(Key.REFERENCE))
    user.wait(lambda: "Awaiting a reference" in user.screen.readings.quality.full_text)
    asked_s = user.snapshot.time_s
    user.pause_at(asked_s + 25)
    assert user.snapshot.point.reference.end_s > asked_s
    assert [event.kind for event in user.snapshot.events].count(EventKind.REFERENCE) == 2


def test_settings_are_checked_and_then_reach_the_analysis(user):
    paused_demo(user, points=2)
    user.click("Settings")
    dialog = user.dialog()
    numbers = dialog.form.numbers
    user.type_into(numbers["interval_s"], "20")
    QTest.keyClick(dialog.form.st_point, Qt.Key.Key_Down)
    user.type_into(numbers["rate_high_bpm"], "40")
    user.click("Save")
    assert dialog.isVisible() and "below the high one" in dialog.complaint.text()
    user.type_into(numbers["rate_high_bpm"], "55")
    user.type_into(numbers["vt_beats"], "8")
    user.click("Save")
    user.pause_at(user.snapshot.time_s + 60)
    assert user.snapshot.point.beat.st_point_ms == 80 and user.snapshot.settings.vt_beats == 8
    assert user.snapshot.point.end_s - user.snapshot.point.start_s == 20
    user.wait(lambda: user.numeric("HR").alarm and user.numeric("HR").unit == "45–55 bpm")


def test_st_resolution_is_shown_only_after_admission_with_st_elevation(open_window):
    user = open_window(Settings(admitted_with_st_elevation=True))
    paused_demo(user)
    user.wait(lambda: user.numeric("ST resolution").value != BLANK)
    assert ("st_vm_uv", "st_resolution_pct") in user.screen.trends.trend_layout
    user.press(Key.STOP)
    paused_demo(user, points=1)
    assert not user.screen.readings.tiles["ST resolution"].isVisible()


def test_numerics_blank_when_the_screen_is_no_longer_updated(user):
    paused_demo(user, points=2)
    user.wait(lambda: user.numeric("HR").value != BLANK)
    user.window.bed.monitor.ticked.disconnect()
    user.wait(lambda: user.numeric("HR").value == user.numeric("ST change").value == BLANK)
