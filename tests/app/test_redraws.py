"""Slow redraws beside a sweep: one to a frame, none lost, and the same picture in the end."""

import pytest
import shiboken6
from PySide6.QtCore import QObject
from PySide6.QtWidgets import QApplication

from tests.app.views.examples import HOUR_S, three_days
from vcgmon.toolkit import redraws
from vcgmon.toolkit.theme import DARK
from vcgmon.views import TrendPanels


@pytest.fixture
def pacer(qapp):
    pacer = QObject()
    redraws.start_pacing(pacer)
    yield pacer
    redraws.stop_pacing(pacer)


def test_without_a_sweep_a_job_is_done_at_once(qapp):
    done = []
    redraws.take(qapp, lambda: done.append("a"))
    assert done == ["a"]


def test_jobs_are_done_one_to_a_frame_and_the_rest_when_the_sweep_stops(pacer):
    done, deleted = [], QObject()
    jobs = {name: lambda name=name: done.append(name) for name in "abcd"}
    for name in "abcad":
        redraws.take(deleted if name == "c" else pacer, jobs[name])
    shiboken6.delete(deleted)
    assert done == []
    redraws.serve()
    assert done == ["a"]
    redraws.stop_pacing(pacer)
    assert done == ["a", "b", "d"]


def test_trends_catch_up_in_two_turns_and_never_come_back_with_an_old_picture(qtbot, pacer):
    panels, (table, events) = TrendPanels(DARK), three_days()
    qtbot.addWidget(panels)
    panels.set_table(table)
    panels.set_events(events)
    with qtbot.waitExposed(panels):
        panels.show()

    def after(frames):
        QApplication.processEvents()
        for _ in range(frames):
            redraws.serve()
        for _ in range(3):  # the items are updated, then the scene, then the screen
            QApplication.processEvents()
        # Not the widget's own grab, which would paint it afresh.
        return panels.screen().grabWindow(panels.winId()).toImage().copy(panels.chart.geometry())

    blank, whole = after(0), after(2)
    panels.chart.hide()
    panels.set_range(0, HOUR_S)
    panels.chart.show()
    assert after(0) == blank
    hour = after(2)
    assert hour not in (blank, whole)
    redraws.stop_pacing(pacer)
    panels.set_range(0, 2 * HOUR_S)
    panels.set_range(0, HOUR_S)
    assert after(0) == hour
