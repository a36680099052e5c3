"""Asks where the patient is going, and for how long."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QDialog, QVBoxLayout, QWidget

from vcgcore.alarms.types import Standby
from vcgcore.messages.commands import STANDBY_PLACES
from vcgmon.toolkit.dialogs import button_row, form
from vcgmon.toolkit.theme import plain_label
from vcgmon.views.time_axis import duration_text

_MINUTES = (5, 15, 30, 60, 90, 120, 180, 240, 360)
_USUAL_MINUTES = 60
_EXPLANATION = (
    "The reference and trends are kept, and the station shows where the patient is. Monitoring "
    "starts again by itself when the patient is reconnected. An alarm sounds if the time runs "
    "out first."
)


class StandbyDialog(QDialog):
    """During a standby it extends that, or ends it."""

    end_requested = Signal()

    def __init__(self, parent: QWidget, present: Standby | None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Standby")
        self.place = QComboBox(editable=True)
        self.place.addItems(STANDBY_PLACES)
        if editor := self.place.lineEdit():
            editor.setMaxLength(40)
        if present:
            self.place.setCurrentText(present.place)
        self.duration = QComboBox()
        for minutes in _MINUTES:
            self.duration.addItem(duration_text(60 * minutes), 60.0 * minutes)
        self.duration.setCurrentIndex(_MINUTES.index(_USUAL_MINUTES))
        buttons = button_row(self, "Extend standby" if present else "Start standby")
        if present:
            end = buttons.addButton("End standby", buttons.ButtonRole.ResetRole)
            end.clicked.connect(self.end_requested)
            end.clicked.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(plain_label("The patient will not be watched", "heading"))
        layout.addLayout(form({"&Place": self.place, "&For, from now": self.duration}))
        layout.addWidget(plain_label(_EXPLANATION, "muted", wrap=True))
        layout.addWidget(buttons)
        self.setMinimumWidth(440)
        self.place.setFocus()
