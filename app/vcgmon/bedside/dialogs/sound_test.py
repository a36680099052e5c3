"""Plays the alarm tone, and asks whether it was heard."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QDialog, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from vcgcore.messages.commands import Command, ConfirmSound, TrySound
from vcgmon.bedside.wording import SOUND_REMEDY
from vcgmon.toolkit.dialogs import button_row
from vcgmon.toolkit.theme import plain_label


class SoundTestRow(QWidget):
    """The computer cannot know that its loudspeaker is heard. Only a person can say so."""

    def __init__(self, send: Callable[[Command], None], problem: str) -> None:
        super().__init__()
        self._send = send
        self.play = QPushButton("Test sound", autoDefault=False)
        self.words = plain_label(f"{problem}. {SOUND_REMEDY}" if problem else "", wrap=True)
        self.answers = {
            True: QPushButton("Heard", autoDefault=False),
            False: QPushButton("Not heard", autoDefault=False),
        }
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.play)
        row.addWidget(self.words, 1)
        for heard, button in self.answers.items():
            button.clicked.connect(partial(self._answer, heard))
            row.addWidget(button)
            button.hide()
        self.play.clicked.connect(self._play)

    def _play(self) -> None:
        self._send(TrySound())
        self.words.setText("Did you hear the tone?")
        for button in self.answers.values():
            button.show()

    def _answer(self, heard: bool, _checked: bool = False) -> None:
        self._send(ConfirmSound(heard))
        self.words.setText(
            "The tone was heard." if heard else f"Alarms cannot be heard. {SOUND_REMEDY}"
        )
        self.play.setFocus()
        for button in self.answers.values():
            button.hide()


class SoundTestDialog(QDialog):
    """The test alone. It plays the tone at once, and closes on the answer."""

    def __init__(self, parent: QWidget, send: Callable[[Command], None]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Sound test")
        self.row = SoundTestRow(send, "")
        for button in self.row.answers.values():
            button.clicked.connect(self.accept)
        layout = QVBoxLayout(self)
        layout.addWidget(self.row)
        layout.addWidget(button_row(self))
        self.row.play.click()
