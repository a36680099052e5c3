"""Compact controls for the row above a picture."""

from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QToolButton, QWidget

from vcgmon.toolkit.theme import plain_tooltip, with_role


def tool_button(text: str, tip: str, *, checked: bool | None = None) -> QToolButton:
    """A push button or, when `checked` is given, a toggle."""
    button = with_role(QToolButton(), "compact")
    button.setText(text)
    button.setToolTip(plain_tooltip(tip))
    button.setAccessibleDescription(tip)
    button.setCheckable(checked is not None)
    button.setChecked(bool(checked))
    return button


def choice(name: str, tips: Mapping[str, str]) -> QComboBox:
    """A drop-down list of the keys of `tips`."""
    box = with_role(QComboBox(), "compact")
    box.setAccessibleName(name)
    box.setToolTip(name)
    for index, (text, tip) in enumerate(tips.items()):
        box.addItem(text)
        box.setItemData(index, plain_tooltip(tip), Qt.ItemDataRole.ToolTipRole)
    return box


def control_row(*widgets: QWidget | None) -> QHBoxLayout:
    """Widgets side by side; None is the stretch between them."""
    row = QHBoxLayout()
    row.setContentsMargins(3, 3, 3, 3)
    row.setSpacing(3)
    for widget in widgets:
        if widget is None:
            row.addStretch()
        else:
            row.addWidget(widget)
    return row
