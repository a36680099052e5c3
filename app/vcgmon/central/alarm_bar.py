"""The bedside's alarm banner, with the buttons that answer it."""

from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QHBoxLayout, QWidget

from vcgcore.ward.board import Place
from vcgmon.bedside.alarm_banner import AlarmBanner
from vcgmon.central.feed import Feed
from vcgmon.central.wording import bed_name, pause_text, short_title
from vcgmon.toolkit.shortcuts import Key, bind, command_button
from vcgmon.toolkit.theme import Theme

_PAUSE = "Pause alarm\nsound"


def _looks(place: Place) -> object:
    alarms = [(alarm.kind, alarm.priority, alarm.acknowledged) for alarm in place.alarms.alarms]
    return alarms, bool(place.alarms.pause_left_s)


class AlarmBar(QWidget):
    """The buttons act on the bed that the banner names, and on no other."""

    chosen = Signal(str)

    def __init__(self, theme: Theme, feed: Feed) -> None:
        super().__init__()
        self._feed = feed
        self._named: list[Place] = []
        self.banner = AlarmBanner(theme)
        self.acknowledge = command_button("Acknowledge", Key.ACKNOWLEDGE, self._acknowledge)
        self.pause = command_button(_PAUSE, Key.PAUSE_SOUND, self._toggle_sound)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.banner, 1)
        for key, button in ((Key.ACKNOWLEDGE, self.acknowledge), (Key.PAUSE_SOUND, self.pause)):
            button.setStyleSheet("min-height: 48px; padding: 0 10px")
            bind(key, button, button.click)
            row.addWidget(button)
        self.pause.setMinimumWidth(self.fontMetrics().horizontalAdvance("Sound paused") + 30)

    def show_buttons(self, shown: bool) -> None:
        self.acknowledge.setVisible(shown)
        self.pause.setVisible(shown)

    def show_places(self, places: list[Place], quiet_title: str, now_s: float) -> None:
        """The most urgent first. A fault that all beds share is one alarm."""
        first = places[0].alarms if places else None
        self._named = places[:1]
        if first and first.alarms and self._feed.board.problem:
            self._named = [place for place in places if _looks(place) == _looks(places[0])]
        who = bed_name(places[0]) if places else ""
        if len(self._named) > 1:
            whole = len(self._named) == len(self._feed.board.places)
            who = "All beds" if whole else f"{len(self._named)} beds"
        others = [(bed_name(p), p.alarms) for p in places if p not in self._named]
        alarms = tuple(
            replace(alarm, title=f"{name}: {short_title(alarm)}")
            for name, state in ([(who, first), *others] if first else [])
            for alarm in state.alarms
        )
        self.banner.show_alarms(alarms, quiet_title, now_s)
        waiting = first and any(not (a.acknowledged and a.active) for a in first.alarms)
        self.acknowledge.setEnabled(bool(waiting))
        self.pause.setEnabled(bool(places))
        paused = pause_text(places[0]) if places else ""
        self.pause.setText(f"Paused {paused.split()[-1]}\nResume" if paused else _PAUSE)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if len(self._named) == 1 and self.banner.geometry().contains(event.position().toPoint()):
            self.chosen.emit(self._named[0].name)

    def _acknowledge(self) -> None:
        for place in self._named:
            self._feed.acknowledge(place)

    def _toggle_sound(self) -> None:
        for place in self._named:
            self._feed.pause_sound(place, not place.alarms.pause_left_s)
