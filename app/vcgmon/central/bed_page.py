"""One bed, opened: the bedside's own screen, under the station's alarms for it."""

from itertools import zip_longest

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from vcgcore.alarms.types import Alarm
from vcgcore.messages.snapshot import Snapshot
from vcgcore.messages.view import BedView
from vcgcore.ward.alarm_history import is_from_station
from vcgcore.ward.board import Link, Place
from vcgmon.bedside.alarm_banner import AlarmBanner
from vcgmon.bedside.monitor import Monitor
from vcgmon.bedside.screen import BedsideScreen
from vcgmon.bedside.wording import (
    electrodes_text,
    episodes_text,
    past_episodes,
    quiet_text,
    recording_text,
)
from vcgmon.central.feed import Feed
from vcgmon.central.wording import SILENCES, alarms_of, bed_name, occupant
from vcgmon.toolkit import redraws
from vcgmon.toolkit.dialogs import open_dialog
from vcgmon.toolkit.labels import ElidedLabel, StateLabel
from vcgmon.toolkit.shortcuts import Key, bind, command_button
from vcgmon.toolkit.theme import Theme, message_box, plain_label

_VACATE_QUESTION = (
    "Only if you have seen that no patient in this bed needs monitoring. Its alarm ends at every "
    "station. It comes back by itself when its monitor does."
)


class BedPage(QWidget):
    back_requested = Signal()

    def __init__(self, theme: Theme, feed: Feed, place: Place) -> None:
        super().__init__()
        self._theme = theme
        self._feed = feed
        self.place = place
        self.screen_of_bed: BedsideScreen | None = None
        self._monitor: Monitor | None = None
        self._snapshot: Snapshot | None = None
        self._recalled = ""
        self._request: Key | Alarm | None = None  # that waits for the screen to be built
        self.bed, self.person = ElidedLabel("heading"), ElidedLabel()
        self.banner = AlarmBanner(theme)
        self.banner.clicked.connect(self.show_evidence)
        self.vacate = QPushButton("Mark as\nempty…")
        self.vacate.setStyleSheet("min-height: 48px")
        self.vacate.clicked.connect(self._ask_to_vacate)
        self.vacate.hide()
        self.states = [StateLabel(theme) for _ in range(3)]
        self.message = plain_label(role="title", wrap=True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._waiting = QWidget()
        self._lay_out()

    def _lay_out(self) -> None:
        who, state = QVBoxLayout(), QVBoxLayout()
        for column, labels in ((who, (self.bed, self.person)), (state, self.states)):
            column.setSpacing(0)
            for label in labels:
                label.setMinimumWidth(label.fontMetrics().horizontalAdvance("✕ NOT RECORDING  "))
                column.addWidget(label)
        row = QHBoxLayout()
        row.setContentsMargins(6, 4, 6, 0)
        row.setSpacing(6)
        row.addLayout(who, 7)
        row.addWidget(self.banner, 14)
        row.addWidget(self.vacate)
        row.addLayout(state, 2)
        back = command_button("Back to the ward", Key.MONITOR, self.back_requested.emit)
        bind(Key.MONITOR, back, back.click)
        waiting = QVBoxLayout(self._waiting)
        waiting.setContentsMargins(6, 4, 6, 4)
        waiting.addWidget(self.message, 1)
        waiting.addWidget(back, alignment=Qt.AlignmentFlag.AlignLeft)
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(0)
        self._layout.addLayout(row)
        self._layout.addWidget(self._waiting, 1)

    def request(self, what: Key | Alarm | None) -> None:
        """Press one of the screen's buttons, or show an alarm's evidence, once there is a screen.

        Key.EVIDENCE stands for the bed's first alarm. A bed that is not live takes no request.
        """
        if what is Key.EVIDENCE:
            what = next((a for a in alarms_of(self.place) if not is_from_station(a)), None)
        self._request = what

    def show_place(self, place: Place, now_s: float) -> None:
        if place.link is not Link.LIVE or place.stay != self.place.stay:
            self._request = None
        self.place, view = place, self._feed.view(place)
        if self._monitor and self._monitor.view is not view:
            self.release()
        if view and self._monitor is None and self.isVisible():
            self._show_bed(view)
        snapshot = self._monitor.snapshot if self._monitor and place.link is Link.LIVE else None
        if snapshot is not self._snapshot:
            self._snapshot, self._recalled = snapshot, episodes_text(snapshot) if snapshot else ""
        quiet = quiet_text(snapshot) if snapshot else SILENCES.get(place.link, "")
        self.banner.show_alarms(tuple(alarms_of(place)), quiet, now_s, self._recalled)
        self.bed.set_text(bed_name(place))
        self.person.set_text(occupant(place))
        self.message.setText(place.note or SILENCES.get(place.link, "Waiting for the signal…"))
        self.vacate.setVisible(place.link is Link.LOST and not self._feed.board.problem)
        states = [electrodes_text(snapshot), recording_text(snapshot)] if snapshot else []
        if snapshot and snapshot.sound_problem:
            states.append(("No sound at bed", snapshot.sound_problem, False))
        for label, state in zip_longest(self.states, states):
            label.setVisible(state is not None)
            if state:
                label.show_state(*state)
        if (screen := self.screen_of_bed) and screen.isVisible():
            screen.links.setVisible(snapshot is not None)  # a lost bed last said "connected"
            request, self._request = self._request, None
            if isinstance(request, Alarm):
                screen.show_evidence(request)
            elif request and not screen.buttons[request].isChecked():
                screen.buttons[request].click()

    def release(self) -> None:
        """Another patient gets new widgets, so that nothing of the last one can remain."""
        if self._monitor and self.screen_of_bed:
            self._monitor.stop()
            self._monitor.deleteLater()
            self.screen_of_bed.hide()
            self.screen_of_bed.deleteLater()
        self._monitor = self.screen_of_bed = None
        self._waiting.show()

    def show_evidence(self) -> None:
        """For the alarm, or else for the episode that the banner recalls."""
        self.request(Key.EVIDENCE)
        if not self._request and self._monitor and self.screen_of_bed:
            for episode in past_episodes(self._monitor.snapshot)[:1]:
                self.screen_of_bed.show_event(episode)

    def _show_bed(self, view: BedView) -> None:
        snapshot = view.snapshot()
        if snapshot is None or snapshot.info is None:
            return
        self._monitor = monitor = Monitor(view, self)
        self.screen_of_bed = screen = BedsideScreen(self._theme, monitor, remote=True)
        policy = screen.links.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        screen.links.setSizePolicy(policy)
        screen.back_requested.connect(self.back_requested)
        monitor.ticked.connect(screen.advance)
        redraws.take(screen, self._put_screen)  # styling it takes as long as building it

    def _put_screen(self) -> None:
        if self.screen_of_bed:
            self._waiting.hide()
            self._layout.addWidget(self.screen_of_bed, 1)

    def _ask_to_vacate(self) -> None:
        place = self.place
        box = message_box(self, f"Mark {bed_name(place)} as empty", _VACATE_QUESTION)
        accept = box.addButton("Mark as empty", box.ButtonRole.AcceptRole)
        box.setDefaultButton(box.addButton(box.StandardButton.Cancel))
        accept.clicked.connect(lambda: self._feed.vacate(place))
        open_dialog(box)
