"""Names a moment that the user has marked."""

from functools import partial

from PySide6.QtWidgets import QCheckBox, QDialog, QGridLayout, QLineEdit, QPushButton, QWidget

from vcgmon.toolkit.dialogs import button_row
from vcgmon.toolkit.theme import plain_label

COMMON_MARKS = (
    "Chest pain",
    "Pain gone",
    "Nitrate given",
    "Thrombolysis started",
    "Balloon up",
    "Balloon down",
    "Shock given",
    "Drug given",
    "Patient turned",
    "Electrode changed",
)
_COLUMNS = 2


class MarkDialog(QDialog):
    """One touch for a common mark, or any text. It is for now, unless the user ticks the past."""

    def __init__(self, parent: QWidget, now_text: str, past_text: str = "") -> None:
        super().__init__(parent)
        self.setWindowTitle("Mark event")
        question = plain_label(f"What happened now, at {now_text}?", "heading")
        self.field = QLineEdit(placeholderText="Type a note, or choose below", maxLength=500)
        self.in_the_past = QCheckBox(f"Mark the &past moment that is shown, {past_text}")
        self.in_the_past.toggled.connect(
            lambda past: question.setText(
                f"What happened at {past_text}?" if past else f"What happened now, at {now_text}?"
            )
        )
        grid = QGridLayout(self)
        for row, widget in enumerate((question, self.field, self.in_the_past)):
            grid.addWidget(widget, row, 0, 1, _COLUMNS)
        self.in_the_past.setVisible(bool(past_text))
        for index, text in enumerate(COMMON_MARKS):
            button = QPushButton(text, autoDefault=False)
            button.clicked.connect(partial(self._choose, text))
            grid.addWidget(button, 3 + index // _COLUMNS, index % _COLUMNS)
        grid.addWidget(button_row(self, "Mark"), grid.rowCount(), 0, 1, _COLUMNS)
        self.setMinimumWidth(420)

    @property
    def text(self) -> str:
        return self.field.text().strip() or "Mark"

    def _choose(self, text: str) -> None:
        typed = self.field.text().strip()
        self.field.setText(f"{text}: {typed}" if typed else text)
        self.accept()
