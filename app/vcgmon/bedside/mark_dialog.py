"""Names a moment that the user has marked."""

from functools import partial

from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QLineEdit,
    QPushButton,
    QWidget,
)

from vcgmon.toolkit.theme import plain_label

COMMON_MARKS = (
    "Chest pain",
    "Pain gone",
    "Nitrate given",
    "Thrombolysis started",
    "Patient turned",
    "Electrode changed",
)
_COLUMNS = 2


class MarkDialog(QDialog):
    """One touch for a common mark, or any text."""

    def __init__(self, parent: QWidget, time_text: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("Mark event")
        grid = QGridLayout(self)
        grid.addWidget(plain_label(f"What happened at {time_text}?", "heading"), 0, 0, 1, _COLUMNS)
        self.field = QLineEdit(placeholderText="Type a note, or choose below", maxLength=500)
        grid.addWidget(self.field, 1, 0, 1, _COLUMNS)
        for index, text in enumerate(COMMON_MARKS):
            button = QPushButton(text, autoDefault=False)
            button.clicked.connect(partial(self._choose, text))
            grid.addWidget(button, 2 + index // _COLUMNS, index % _COLUMNS)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel, self)
        buttons.addButton("Mark", QDialogButtonBox.ButtonRole.AcceptRole).setDefault(True)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        grid.addWidget(buttons, grid.rowCount(), 0, 1, _COLUMNS)

    @property
    def text(self) -> str:
        return self.field.text().strip() or "Mark"

    def _choose(self, text: str) -> None:
        typed = self.field.text().strip()
        self.field.setText(f"{text}: {typed}" if typed else text)
        self.accept()
