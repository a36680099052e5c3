"""A line for each link, to the ward and to the hospital."""

from PySide6.QtWidgets import QVBoxLayout, QWidget

from vcgcore.messages.snapshot import OutletState
from vcgmon.toolkit.labels import StateLabel
from vcgmon.toolkit.theme import Theme


class LinkStates(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.labels = StateLabel(theme), StateLabel(theme)
        column = QVBoxLayout(self)
        column.setContentsMargins(10, 0, 4, 0)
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
