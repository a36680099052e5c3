"""The station's window: the ward's highest alarm, and under it the tiles or one opened bed."""

import gc
import time
from collections import Counter
from importlib import import_module

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent, QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from vcgcore.alarms.rules import sentence
from vcgcore.stream import DeviceKind
from vcgcore.ward.board import Link
from vcgmon import NOT_CERTIFIED, PRODUCT_NAME
from vcgmon.bedside.elided_label import ElidedLabel
from vcgmon.bedside.monitor import FRAME_MS
from vcgmon.bedside.state_label import StateLabel
from vcgmon.bedside.wording import NO_ALARMS, SOUND_REMEDY
from vcgmon.central.alarm_bar import AlarmBar
from vcgmon.central.bed_page import BedPage
from vcgmon.central.bed_strip import BedStrip
from vcgmon.central.feed import Feed
from vcgmon.central.overview import Overview
from vcgmon.toolkit.shortcuts import Key, bind
from vcgmon.toolkit.theme import DARK, apply_theme, confirm, plain_label
from vcgmon.views.loop.availability import opengl_problem

_QUIT_QUESTION = "Nobody will be watching the ward here, and each bed without a station will alarm."


def warm_up(*, opengl: bool = True) -> None:
    """Load now what the first opening of a bed would otherwise stall every sweep for."""
    import_module("vcgmon.views.trends.chart")
    if opengl and not opengl_problem():
        import_module("vcgmon.views.loop.gl_window")
    gc.freeze()  # a full collection of all that is loaded takes longer than a frame


class StationWindow(QWidget):
    def __init__(self, feed: Feed) -> None:
        super().__init__()
        self._feed = feed
        self._error = ""
        self.title, self.census = ElidedLabel("heading"), ElidedLabel("muted")
        self.alarms = AlarmBar(DARK, feed)
        self.link, self.sound = StateLabel(DARK), StateLabel(DARK)
        self.test_sound = QPushButton("Test\nsound")
        self.clock = plain_label(role="title")
        self.strip = BedStrip(DARK)
        self.overview = Overview(DARK, feed)
        self.page: BedPage | None = None
        self.setWindowTitle(f"{feed.board.title} · {PRODUCT_NAME}")
        self.clock.setToolTip(NOT_CERTIFIED)
        apply_theme(self, DARK)
        self._lay_out()
        for source in (self.overview, self.strip, self.alarms):
            source.chosen.connect(self.open_bed)
        self.test_sound.clicked.connect(feed.try_sound)
        bind(Key.FULL_SCREEN, self, self._toggle_full_screen)
        bind(Key.QUIT, self, self.close)
        self._timer = QTimer(self, interval=FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.advance)
        self._timer.start()

    def _lay_out(self) -> None:
        ward, state = QVBoxLayout(), QVBoxLayout()
        for column, labels in ((ward, (self.title, self.census)), (state, (self.link, self.sound))):
            column.setSpacing(0)
            for label in labels:
                label.setMinimumWidth(label.fontMetrics().horizontalAdvance("✕ No sound device  "))
                column.addWidget(label)
        self.test_sound.setStyleSheet("min-height: 48px; padding: 0 10px")
        self.test_sound.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        row = QHBoxLayout()
        row.setContentsMargins(8, 4, 10, 0)
        row.setSpacing(6)
        row.addLayout(ward, 3)
        row.addWidget(self.alarms, 16)
        row.addWidget(self.test_sound)
        row.addLayout(state, 1)
        row.addWidget(self.clock)
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(0)
        self._layout.addLayout(row)
        self._layout.addWidget(self.strip)
        self._layout.addWidget(self.overview, 1)
        self.strip.hide()
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setFocus()

    def advance(self) -> None:
        """Draw one frame: first what matters most, in case the rest should fail."""
        self._feed.advance()
        board, now_s = self._feed.board, time.monotonic()
        links = Counter(place.link for place in board.places)
        connecting = links[Link.AWAITED] == len(board.places)
        quiet = NO_ALARMS if links[Link.LIVE] else "Connecting…" if connecting else "No patients"
        self.alarms.show_places(board.alarming, quiet, now_s)
        self.overview.advance(now_s)
        self.title.set_text(board.title)
        self.census.set_text(f"{links[Link.LIVE]} of {len(board.places)} beds live")
        if board.problem or connecting:
            self.link.show_state("Not connected", sentence(board.problem) * (not connecting), False)
        elif self._error:
            self.link.show_state("Display error", self._error, False)
        else:
            self.link.show_state("Connected", "", True)
        if problem := self._feed.sound_problem:
            self.sound.show_state(problem, f"Alarms cannot be heard. {SOUND_REMEDY}", False)
        else:
            self.sound.show_state("Sound on", "", True)
        self.test_sound.setEnabled(not (problem or board.sounding))
        self.clock.setText(time.strftime("%H:%M"))
        if page := self.page:
            self.strip.show_places(board.places, page.place.name, now_s)
            if place := next((p for p in board.places if p.name == page.place.name), None):
                page.show_place(place, now_s)
            else:
                self.show_ward()

    def open_bed(self, name: str) -> None:
        if self.page and self.page.place.name == name:
            return
        self._close_page()
        place = next(place for place in self._feed.board.places if place.name == name)
        self.page = BedPage(DARK, self._feed, place)
        self.page.back_requested.connect(self.show_ward)
        self._layout.addWidget(self.page, 1)
        self._arrange()

    def show_ward(self) -> None:
        self._close_page()
        self._arrange()

    def show_error(self, text: str) -> None:
        """From any thread."""
        self._error = text

    def shut_down(self) -> None:
        self._timer.stop()
        self._close_page()
        self.hide()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.alarms.banner.setMinimumHeight(max(50, self.height() // 14))

    def closeEvent(self, event: QCloseEvent) -> None:
        places = self._feed.board.places
        if any(p.link is Link.LIVE and p.kind is not DeviceKind.SIMULATED for p in places):
            event.setAccepted(confirm(self, "Close the station", _QUIT_QUESTION, "Close"))

    def _close_page(self) -> None:
        if page := self.page:
            self.page = None
            page.release()
            page.hide()
            page.deleteLater()

    def _arrange(self) -> None:
        opened = self.page is not None
        self.overview.setVisible(not opened)
        self.strip.setVisible(opened)
        self.alarms.show_buttons(not opened)  # the opened bed has its own
        self.setFocus()

    def _toggle_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)
