"""The row of buttons along the bottom of the bedside screen."""

from collections.abc import Callable, Mapping

from PySide6.QtWidgets import QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from vcgcore.messages.snapshot import OutletState, Phase, Snapshot
from vcgcore.stream import DeviceKind
from vcgmon.bedside.monitor import Monitor
from vcgmon.bedside.replay_controls import ReplayControls
from vcgmon.toolkit.labels import StateLabel
from vcgmon.toolkit.shortcuts import Key, bind, command_button
from vcgmon.toolkit.theme import Theme

# What a shift needs is on the left, and what is done once in a stay on the right.
_LEFT = {
    Key.MONITOR: "Back to the ward",
    Key.PRINT: "Print ECG",
    Key.MARK: "Mark event",
    Key.STANDBY: "Standby",
    Key.SUMMARY: "Summary",
    Key.LOG: "Log",
    Key.REVIEW: "Review",
    Key.RESEARCH: "Research",
}
_RIGHT = {
    Key.PATIENT: "Patient",
    Key.SETTINGS: "Settings",
    Key.SETUP: "Setup",
    Key.STOP: "Discharge",
    Key.ABOUT: "?",
}
_TOGGLES = (Key.SUMMARY, Key.LOG, Key.RESEARCH)
_OF_THE_WINDOW = (Key.REVIEW, Key.SETUP, Key.ABOUT)  # it binds these itself, for every page
_NEED_THE_BED = (Key.PRINT, Key.MARK, Key.STANDBY, Key.PATIENT, Key.SETTINGS)


class LinkStates(QWidget):
    """A line for each link, to the ward and to the hospital."""

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.labels = StateLabel(theme), StateLabel(theme)
        column = QVBoxLayout(self)
        column.setContentsMargins(6, 0, 0, 0)
        column.setSpacing(0)
        for label in self.labels:
            label.hide()
            column.addWidget(label)

    def show_outlets(self, outlets: tuple[OutletState, ...]) -> None:
        shown = [outlet for outlet in outlets if outlet.line]
        for index, label in enumerate(self.labels):
            label.setVisible(index < len(shown))
            if index < len(shown):
                label.show_state(shown[index].line, shown[index].explanation, shown[index].well)


class CommandRow(QWidget):
    """It has a button for each key in `actions`."""

    def __init__(
        self, theme: Theme, monitor: Monitor, actions: Mapping[Key, Callable[[], object]]
    ) -> None:
        super().__init__()
        snapshot = monitor.snapshot
        self.links = LinkStates(theme)
        is_replay = snapshot.speed and Key.STOP in actions
        self.replay = ReplayControls(monitor) if is_replay else None
        self.buttons: dict[Key, QPushButton] = {}
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(0, 0, 0, 0)
        self._row.setSpacing(4)
        self._add(_LEFT, actions)
        self._row.addWidget(self.links, 1)
        if self.replay is not None:
            self._row.addWidget(self.replay)
            self._row.addSpacing(12)
        self._add(
            _RIGHT | ({} if snapshot.kind is DeviceKind.LIVE else {Key.STOP: "Stop"}), actions
        )

    def show_snapshot(self, snapshot: Snapshot) -> None:
        self.links.show_outlets(snapshot.outlets)
        for key in self.buttons.keys() & _NEED_THE_BED:
            self.buttons[key].setEnabled(snapshot.phase is not Phase.LOST)
        if self.replay is not None:
            self.replay.show_state(snapshot.phase, snapshot.paused)

    def _add(self, texts: Mapping[Key, str], actions: Mapping[Key, Callable[[], object]]) -> None:
        for key, text in texts.items():
            if key in actions:
                self.buttons[key] = button = command_button(text, key, actions[key])
                button.setCheckable(key in _TOGGLES)
                self._row.addWidget(button)
                if key not in _OF_THE_WINDOW:
                    bind(key, button, button.click)
