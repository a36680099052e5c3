"""What the window's dialogs share."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QGridLayout, QLabel, QWidget


def open_dialog(dialog: QDialog, accepted: Callable[[], object] | None = None) -> None:
    """Show a dialog that deletes itself, and return at once."""
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    if accepted is not None:
        dialog.accepted.connect(accepted)
    dialog.open()


def form(fields: Mapping[str, QWidget]) -> QGridLayout:
    """Labels beside their fields. QFormLayout would put them at the top of touch-sized ones."""
    grid = QGridLayout()
    grid.setColumnStretch(1, 1)
    for row, (text, field) in enumerate(fields.items()):
        label = QLabel(text)
        label.setBuddy(field)
        grid.addWidget(label, row, 0)
        grid.addWidget(field, row, 1)
    return grid
