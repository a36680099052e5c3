"""The keys of the window and the bedside screen, declared once for the buttons and the help."""

from collections.abc import Callable
from enum import Enum

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QPushButton, QWidget


class Key(Enum):
    ACKNOWLEDGE = "F9", "Acknowledge the alarms"
    PAUSE_SOUND = "F8", "Pause or resume the alarm sound"
    EVIDENCE = "F10", "Show the evidence for the alarm"
    PRINT = "Ctrl+P", "Print the ECG"
    STANDBY = "Ctrl+B", "Standby"
    SUMMARY = "U", "Show or hide the summary"
    HISTORY = "H", "The ward’s alarm history, at the station"
    RESEARCH = "F4", "Research or clinical layout"
    REFERENCE = "Ctrl+R", "Set a new reference"
    MARK = "M", "Mark an event"
    LEADS = "W", "Change the waveforms’ leads"
    TRENDS = "T", "Choose the trends"
    LOG = "E", "Show or hide the log"
    EARLIER = "Ctrl+Left", "Show the interval before"
    LATER = "Ctrl+Right", "Show the interval after"
    LIVE = "Esc", "Back to live"
    PAUSE = "Space", "Pause or play a replay"
    SLOWER = "Ctrl+Down", "Replay slower"
    FASTER = "Ctrl+Up", "Replay faster"
    PATIENT = "F2", "Patient details"
    SETTINGS = "F3", "Settings and alarm limits"
    MONITOR = "F5", "Bedside or start screen"
    REVIEW = "F6", "Review"
    SETUP = "F7", "Setup"
    STOP = "Ctrl+D", "Discharge, or stop a replay"
    FULL_SCREEN = "F11", "Full screen"
    ABOUT = "F1", "This box"
    QUIT = "Ctrl+Q", "Quit"

    def __init__(self, sequence: str, meaning: str) -> None:
        self.sequence = sequence
        self.meaning = meaning

    @property
    def text(self) -> str:
        """As this platform writes it."""
        return QKeySequence(self.sequence).toString(QKeySequence.SequenceFormat.NativeText)


def bind(key: Key, owner: QWidget, action: Callable[[], object]) -> None:
    """The key works while `owner` is visible and enabled."""
    shortcut = QShortcut(QKeySequence(key.sequence), owner)
    shortcut.setAutoRepeat(key in (Key.EARLIER, Key.LATER))
    shortcut.activated.connect(action)


def command_button(text: str, key: Key, action: Callable[[], object]) -> QPushButton:
    """A button that names its key. A click leaves the focus alone, so that no key repeats it."""
    button = QPushButton(text)
    button.setToolTip(f"{key.meaning} ({key.text})")
    button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    button.clicked.connect(lambda: action())
    return button
