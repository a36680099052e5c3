"""What the window's dialogs share."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QBoxLayout,
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QGroupBox,
    QLabel,
    QPushButton,
    QWidget,
)

from vcgmon.toolkit.theme import with_role


def open_dialog(dialog: QDialog, accepted: Callable[[], object] | None = None) -> None:
    """Show a dialog that deletes itself, and return at once."""
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    if accepted is not None:
        dialog.accepted.connect(accepted)
    dialog.open()


def button_row(dialog: QDialog, action: str = "", refusal: str = "Cancel") -> QDialogButtonBox:
    """The buttons that accept and reject a dialog. Enter presses `action`, if there is one."""
    buttons = QDialogButtonBox(dialog)
    buttons.addButton(refusal, QDialogButtonBox.ButtonRole.RejectRole)
    if action:
        accept = with_role(QPushButton(action), "primary")
        buttons.addButton(accept, QDialogButtonBox.ButtonRole.AcceptRole)
        accept.setDefault(True)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    return buttons


def group(
    title: str, fields: Mapping[str, QWidget], *others: QWidget, across: bool = False
) -> QGroupBox:
    """A titled frame around labelled fields and other widgets, in a column unless `across`."""
    box = QGroupBox(title)
    directions = QBoxLayout.Direction
    layout = QBoxLayout(directions.LeftToRight if across else directions.TopToBottom, box)
    if fields:
        layout.addLayout(form(fields))
    if across:
        layout.setSpacing(20)
    for widget in others:
        layout.addWidget(widget)
    layout.addStretch()
    return box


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
