"""The ward's highest alarm in the bedside's banner, with the buttons that answer it."""

from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QWidget

from vcgcore.alarms.prominence import is_unanswered_arrest
from vcgcore.alarms.types import Alarm
from vcgcore.ward.board import Board, Link, Place
from vcgmon.bedside.alarm_banner import AlarmBanner
from vcgmon.bedside.wording import NO_ALARMS
from vcgmon.central.feed import Feed
from vcgmon.central.wording import alarms_of, bed_name, pause_text, short_title
from vcgmon.toolkit.over_dialogs import OverDialogs
from vcgmon.toolkit.shortcuts import Key, command_button
from vcgmon.toolkit.theme import Theme


def _looks(place: Place) -> object:
    alarms = [(alarm.kind, alarm.priority, alarm.acknowledged) for alarm in place.alarms.alarms]
    return alarms, bool(place.alarms.pause_left_s)


def _call(place: Place) -> tuple[bool, int]:
    """How strongly a bed calls for an acknowledgement: the larger, the more."""
    waiting = [alarm for alarm in place.alarms.alarms if not (alarm.acknowledged and alarm.active)]
    return any(map(is_unanswered_arrest, waiting)), max((a.priority for a in waiting), default=0)


def _quiet_title(board: Board) -> str:
    links = {place.link for place in board.places}
    if Link.LIVE in links:
        return NO_ALARMS
    return "Connecting…" if links == {Link.AWAITED} else "No patients"


class AlarmBar(QWidget):
    """Each button names the bed that it acts on, and acts on no other.

    That is the bed in the banner, or else the opened bed if no other calls more strongly.
    """

    chosen = Signal(str, object)  # as a Tile's

    def __init__(self, theme: Theme, feed: Feed) -> None:
        super().__init__()
        self._feed = feed
        self.named: list[Place] = []  # in the banner. A fault that all beds share is one alarm
        self.answered: list[Place] = []  # by the buttons
        self._shown: tuple[Board | None, str] = None, ""
        self._alarms: tuple[Alarm, ...] = ()
        self._quiet_title = ""
        self.banner = AlarmBanner(theme)
        self.banner.clicked.connect(self._ask_for_evidence)
        self.acknowledge = command_button("Acknowledge", Key.ACKNOWLEDGE, self._acknowledge)
        self.pause = command_button("Pause sound", Key.PAUSE_SOUND, self._toggle_sound)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.banner, 1)
        for key, button in ((Key.ACKNOWLEDGE, self.acknowledge), (Key.PAUSE_SOUND, self.pause)):
            button.setStyleSheet("min-height: 48px; padding: 0 6px")
            button.setFixedWidth(self.fontMetrics().horizontalAdvance("Resume bed 32") + 26)
            OverDialogs(button, key)
            row.addWidget(button)

    def show_board(self, board: Board, opened: str, now_s: float) -> None:
        """Call at every frame, to keep the banner flashing."""
        if board is not self._shown[0] or opened != self._shown[1]:
            self._shown = board, opened
            self._name_alarms(board)
            self._name_buttons(next((p for p in board.places if p.name == opened), None))
        self.banner.show_alarms(self._alarms, self._quiet_title, now_s)

    def _ask_for_evidence(self) -> None:
        if len(self.named) == 1:
            self.chosen.emit(self.named[0].name, Key.EVIDENCE)

    def _name_alarms(self, board: Board) -> None:
        places = sorted(board.alarming, key=lambda place: not _call(place)[0])  # arrests first
        self.named = places[:1]
        if places and board.problem:
            self.named = [place for place in places if _looks(place) == _looks(places[0])]
        named = {place.name for place in self.named}
        lines = [(self._who(self.named), place) for place in places[:1]]
        lines += [(bed_name(place), place) for place in places if place.name not in named]
        self._alarms = tuple(
            replace(alarm, title=f"{who}: {short_title(alarm)}")
            for who, place in lines
            for alarm in alarms_of(place)
        )
        self._quiet_title = _quiet_title(board)

    def _name_buttons(self, opened: Place | None) -> None:
        self.answered = places = self.named
        if opened and opened.occupied and all(_call(opened) >= _call(place) for place in places):
            self.answered = places = [opened]
        who = self._who(places).lower() if places else ""
        waiting = bool(places and _call(places[0])[1])
        self.acknowledge.setEnabled(waiting)
        self.acknowledge.setText("Acknowledge" + f"\n{who}" * waiting)
        self.pause.setEnabled(bool(places))
        text = f"Pause sound\n{who}".strip()
        if places and (paused := pause_text(places[0])):
            text = f"Paused {paused.split()[-1]}\nResume {who}"
        self.pause.setText(text)

    def _who(self, places: list[Place]) -> str:
        if len(places) == 1:
            return bed_name(places[0])
        return "All beds" if len(places) == len(self._feed.board.places) else f"{len(places)} beds"

    def _acknowledge(self) -> None:
        for place in self.answered:
            self._feed.acknowledge(place)

    def _toggle_sound(self) -> None:
        for place in self.answered:
            self._feed.pause_sound(place, not place.alarms.pause_left_s)
