"""The station's window: the highest alarm, the tiles, and beside them a bed or the history."""

import gc
import time
from importlib import import_module

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent, QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QSizePolicy, QVBoxLayout, QWidget

from vcgcore.alarms.conditions import sentence
from vcgcore.alarms.types import Alarm
from vcgcore.stream import DeviceKind
from vcgcore.ward.alarm_history import AlarmHistory, AlarmRecord, is_from_station
from vcgcore.ward.board import Board, Link, Place
from vcgcore.ward.keys import number_of
from vcgmon import NOT_CERTIFIED, PRODUCT_NAME
from vcgmon.bedside.monitor import FRAME_MS
from vcgmon.bedside.wording import SOUND_REMEDY
from vcgmon.central.alarm_bar import AlarmBar
from vcgmon.central.bed_page import BedPage
from vcgmon.central.feed import Feed
from vcgmon.central.history_page import HistoryPage
from vcgmon.central.overview import Overview
from vcgmon.central.tile import COMMANDS
from vcgmon.toolkit.labels import ElidedLabel, StateLabel
from vcgmon.toolkit.notice_bar import Notice, NoticeBar
from vcgmon.toolkit.shortcuts import Key, bind, command_button
from vcgmon.toolkit.theme import DARK, apply_theme, confirm, plain_label
from vcgmon.views.loop.availability import opengl_problem

_QUIT_QUESTION = "Nobody will be watching the ward here, and each bed without a station will alarm."
_TEXT_EVERY_S = 0.25
_NOTICE_S = 60.0
_PAGE_PX = 1090  # the least width of an opened bed
_SIDE_SHARE, _WIDE_SIDE_SHARE = 0.2, 0.3  # of the width, for the tiles beside a page
_FEW_BEDS = 12  # these fit the narrower column
_QWIDGETSIZE_MAX = 2**24 - 1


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
        self._text_due_s = 0.0
        self._told: dict[str, float] = {}  # each notice, and until when it is shown
        self.history = AlarmHistory()
        self.title, self.census = ElidedLabel("heading"), ElidedLabel("muted")
        self.alarms = AlarmBar(DARK, feed)
        self.link, self.sound = StateLabel(DARK), StateLabel(DARK)
        self.history_button = command_button("Alarm\nhistory", Key.HISTORY, self._toggle_history)
        self.test_sound = QPushButton("Test\nsound")
        self.clock = plain_label(role="title")
        self.notices = NoticeBar(DARK)
        self.overview = Overview(DARK, feed)
        self.page: BedPage | HistoryPage | None = None
        self.setWindowTitle(f"{feed.board.title} · {PRODUCT_NAME}")
        self.clock.setToolTip(NOT_CERTIFIED)
        apply_theme(self, DARK)
        self._lay_out()
        for source in (self.overview, self.alarms):
            source.chosen.connect(self.open_bed)
        self.test_sound.clicked.connect(feed.try_sound)
        bind(Key.EVIDENCE, self, self._show_evidence)
        bind(Key.HISTORY, self, self.history_button.click)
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
        row = QHBoxLayout()
        row.setContentsMargins(8, 4, 10, 0)
        row.setSpacing(6)
        row.addLayout(ward, 3)
        row.addWidget(self.alarms, 16)
        for button in (self.history_button, self.test_sound):
            button.setStyleSheet("min-height: 48px; padding: 0 10px")
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            row.addWidget(button)
        self.history_button.setCheckable(True)
        row.addLayout(state, 1)
        row.addWidget(self.clock)
        self._body = QHBoxLayout()
        self._body.addWidget(self.overview)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addLayout(row)
        column.addWidget(self.notices)
        column.addLayout(self._body, 1)
        self.notices.setContentsMargins(4, 4, 4, 0)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setFocus()

    @property
    def opened(self) -> str:
        """The name of the bed that is open; empty if none is."""
        return self.page.place.name if isinstance(self.page, BedPage) else ""

    def advance(self) -> None:
        """Draw one frame: first what matters most, in case the rest should fail."""
        began_s = time.thread_time()
        self._feed.advance()
        board, now_s = self._feed.board, time.monotonic()
        self.alarms.show_board(board, self.opened, now_s)
        self.overview.show_places(now_s)
        try:
            if isinstance(self.page, BedPage):
                self._show_opened(self.page, now_s)
        finally:  # a fault in one bed's screen must not freeze the ward's traces
            self.overview.draw_sweeps(now_s, time.thread_time() - began_s)
        if now_s >= self._text_due_s:
            self._text_due_s = now_s + _TEXT_EVERY_S
            self._show_state(board)
            self._show_notices(now_s)
            self._keep_history(board)

    def open_bed(self, name: str, request: Key | Alarm | None = None) -> None:
        """Show a bed beside the tiles. See `BedPage.request`."""
        if name != self.opened and (place := self._place(name)):
            self._set_page(BedPage(DARK, self._feed, place))
        if isinstance(self.page, BedPage):
            self.page.request(request)

    def show_ward(self) -> None:
        """Give the tiles the whole window. The keyboard goes on from the bed that was open."""
        tile = self.overview.tiles.get(self.opened)
        self._set_page(None)
        if tile:
            tile.setFocus()

    def show_error(self, text: str) -> None:
        """From any thread."""
        self._error = text

    def tell(self, text: str) -> None:
        """Show a notice under the banner, for a minute or until it is hidden."""
        self._told = {text: time.monotonic() + _NOTICE_S} | self._told

    def shut_down(self) -> None:
        self._timer.stop()
        self._set_page(None)
        self.hide()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """The keys that no open page has taken act on the focused tile, or on the banner's bed."""
        pressed = QKeySequence(event.keyCombination())
        key = next((k for k in (*COMMANDS, Key.LEADS) if QKeySequence(k.sequence) == pressed), None)
        if key is None:
            self.overview.move_focus(event)
            return
        tiles = self.overview.tiles
        named = tiles.get(self.alarms.named[0].name) if len(self.alarms.named) == 1 else None
        if (tile := self.overview.focused or named) is None:
            self.tell("Choose a bed first, with the arrow keys or a click.")
        elif key is Key.LEADS:
            tile.show_menu(tile.boxes.sweep.topLeft(), leads_only=True)
        else:
            self.open_bed(tile.place.name, key)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.alarms.banner.setMinimumHeight(max(50, self.height() // 14))
        self._share_width()

    def closeEvent(self, event: QCloseEvent) -> None:
        places = self._feed.board.places
        if any(p.link is Link.LIVE and p.kind is not DeviceKind.SIMULATED for p in places):
            event.setAccepted(confirm(self, "Close the station", _QUIT_QUESTION, "Close"))

    def _place(self, name: str) -> Place | None:
        return next((place for place in self._feed.board.places if place.name == name), None)

    def _show_opened(self, page: BedPage, now_s: float) -> None:
        if place := self._place(page.place.name):
            page.show_place(place, now_s)
        else:
            self.show_ward()

    def _show_state(self, board: Board) -> None:
        live = [place for place in board.places if place.link is Link.LIVE]
        away = sum(place.alarms.standby is not None for place in live)
        census = f"{len(live) - away} of {len(board.places)} live" + f", {away} standby" * bool(
            away
        )
        self.title.set_text(board.title)
        self.census.set_text(census)
        connecting = all(place.link is Link.AWAITED for place in board.places)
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

    def _show_notices(self, now_s: float) -> None:
        for refusal in self._feed.take_refusals():
            self.tell(refusal)
        self._told = {text: until_s for text, until_s in self._told.items() if now_s < until_s}
        self.notices.show_notices(Notice(text, dismissible=True) for text in self._told)

    def _keep_history(self, board: Board) -> None:
        now = time.time()
        self.history.follow_places(board.places, now)
        for tile in self.overview.tiles.values():
            if tile.snapshot:
                self.history.follow_log(tile.place, tile.snapshot, now)
        if isinstance(self.page, HistoryPage):
            self.page.advance()

    def _toggle_history(self) -> None:
        if isinstance(self.page, HistoryPage):
            self.show_ward()
            return
        page = HistoryPage(DARK, self.history, list(self.overview.tiles))
        page.chosen.connect(self._show_record)
        page.advance()
        self._set_page(page)
        page.setFocus()

    def _show_evidence(self) -> None:
        """Of the alarm that Acknowledge would answer."""
        if len(places := self.alarms.answered) != 1:
            return
        if isinstance(self.page, BedPage) and places[0].name == self.opened:
            self.page.show_evidence()
        else:
            self.open_bed(places[0].name, Key.EVIDENCE)

    def _show_record(self, record: AlarmRecord) -> None:
        """Never the bed's next patient in place of the one whom the alarm was about."""
        place = self._place(record.bed)
        if place and place.stay == record.stay:
            self.open_bed(record.bed, None if is_from_station(record.alarm) else record.alarm)
        else:
            self.tell(
                f"That patient has left bed {number_of(record.bed)}. "
                "The ECG is in the recording, on the bed's computer."
            )

    def _set_page(self, page: BedPage | HistoryPage | None) -> None:
        if old := self.page:
            if isinstance(old, BedPage):
                old.release()
            old.hide()
            old.deleteLater()
        self.page = page
        if page:
            page.back_requested.connect(self.show_ward)
            # No page may push the window, and so the banner's buttons, beyond the screen.
            page.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
            self._body.addWidget(page, 1)
        self.history_button.setChecked(isinstance(page, HistoryPage))
        for name, tile in self.overview.tiles.items():
            tile.set_open(name == self.opened)
        self._share_width()
        self.setFocus()

    def _share_width(self) -> None:
        if self.page is None:
            self.overview.setMinimumWidth(0)
            self.overview.setMaximumWidth(_QWIDGETSIZE_MAX)
            return
        share = _SIDE_SHARE if len(self.overview.tiles) <= _FEW_BEDS else _WIDE_SIDE_SHARE
        spare_px = max(self.width() - _PAGE_PX, _SIDE_SHARE * self.width())
        self.overview.setFixedWidth(round(min(share * self.width(), spare_px)))

    def _toggle_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)
