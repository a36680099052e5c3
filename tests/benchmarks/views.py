"""Processor time, that of the software renderer's threads included."""

import time
from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QWidget

from tests.app.views.examples import HOUR_S, beat, point, three_days
from vcgmon.toolkit.theme import DARK, apply_theme
from vcgmon.views import LoopPanel, TrendPanels

REPEATS = 25
LOOP_SIZES = {"1920x1080": (760, 480), "4K": (1520, 960)}  # the panel's share of such a screen


def _show(widget: QWidget, width: int, height: int) -> None:
    apply_theme(widget, DARK)
    widget.resize(width, height)
    widget.show()
    QTest.qWaitForWindowExposed(widget)
    QTest.qWait(500)


def _median_ms(step: Callable[[int], None]) -> float:
    costs = []
    for number in range(REPEATS):
        started = time.process_time()
        step(number)
        costs.append(time.process_time() - started)
    return 1000 * float(np.median(costs))


def _loop_rows(screen: str) -> list[tuple[str, str, str]]:
    panel = LoopPanel(DARK)
    _show(panel, *LOOP_SIZES[screen])
    view, frames = panel.view, []
    if view.gl_window is None:
        return [(f"Loop view at {screen}", panel.notice.text(), "at least 30 frames/s")]
    view.gl_window.frameSwapped.connect(lambda: frames.append(None))
    panel.stage_box.setCurrentText("Fitted")

    def draw() -> None:
        before = len(frames)
        QApplication.sendEvent(view.gl_window, QEvent(QEvent.Type.UpdateRequest))
        assert len(frames) > before, "no frame was drawn"

    panel.show_point(point(beat(st_uv=(100, 0, 0)), beat()))

    def dragged(number: int) -> None:
        QTest.mouseMove(view, QPoint(100 + 5 * number, 100 + number))
        draw()

    QTest.mousePress(view, Qt.MouseButton.LeftButton, pos=QPoint(99, 99))
    drag_ms = _median_ms(dragged)
    QTest.mouseRelease(view, Qt.MouseButton.LeftButton)
    panel.close()
    return [
        (f"Loop view dragged, {screen}", f"{1000 / drag_ms:.0f} frames/s", "at least 30 frames/s"),
    ]


def _trend_rows() -> list[tuple[str, str, str]]:
    panels, (table, events) = TrendPanels(DARK), three_days()
    panels.set_table(table)
    panels.set_events(events)
    _show(panels, 1150, 720)

    def draw() -> None:
        for _ in range(3):  # the items are updated, then the scene, then the screen
            QApplication.processEvents()

    def new_table(number: int) -> None:
        panels.set_table(table)
        draw()

    def zoomed(number: int) -> None:
        panels.set_range(0, 3 * HOUR_S - number)  # the most lines: about one interval a pixel
        draw()

    rows = [
        (what, f"{_median_ms(step):.0f} ms", "under 100 ms")
        for what, step in (
            ("72 h of trends redrawn", new_table),
            ("3 h of trends redrawn", zoomed),
        )
    ]
    panels.close()
    return rows


def run() -> list[tuple[str, str, str]]:
    _application = QApplication.instance() or QApplication([])
    return [row for screen in LOOP_SIZES for row in _loop_rows(screen)] + _trend_rows()
