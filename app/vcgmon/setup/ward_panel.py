"""Joins this bed to a ward's central station, by its key file."""

from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFileDialog, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from vcgcore.ward import joining
from vcgcore.ward.keys import SUFFIX, WardError, number_of, read_key
from vcgmon.toolkit.dialogs import open_dialog
from vcgmon.toolkit.theme import Theme, confirm, plain_label, show_message

_HELP = (
    f"Choose this bed’s key file, such as bed-1{SUFFIX}, once. It is copied to this computer, and "
    "every patient monitored here is then shown at the central station. The bed alarms whenever "
    "no station is watching."
)
_LEAVE_QUESTION = (
    "The central station will show this bed as empty, and none of its alarms. "
    "This computer’s copy of the key is deleted."
)


class WardPanel(QWidget):
    changed = Signal(object)  # the outlet's options, or None

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.state = plain_label(role="notice", wrap=True)
        self.choose_button = QPushButton("Choose the &key file…")
        self.leave_button = QPushButton("Leave the ward")
        buttons = QHBoxLayout()
        buttons.addWidget(self.choose_button)
        buttons.addWidget(self.leave_button)
        buttons.addStretch()
        layout = QVBoxLayout(self)
        layout.setSpacing(10)
        layout.addWidget(plain_label("Central station", "heading"))
        layout.addWidget(plain_label(_HELP, "muted", wrap=True))
        layout.addWidget(self.state)
        layout.addLayout(buttons)
        layout.addStretch()
        self.choose_button.clicked.connect(self._choose)
        self.leave_button.clicked.connect(self._leave)
        self.show_options(joining.joined())

    def show_options(self, options: dict[str, Any] | None) -> None:
        self.leave_button.setEnabled(options is not None)
        self.state.setText(_described(Path(options["key"])) if options else "Not on a ward.")

    def join(self, path: Path) -> None:
        try:
            kept = joining.keep_key(path)
        except WardError as error:
            show_message(self, "Join a ward", str(error))
            return
        # The copy's path is always the same, and a new key must still count as a change.
        self._change(joining.outlet_options(kept) | {"saved_at": kept.stat().st_mtime})

    def _choose(self) -> None:
        dialog = QFileDialog(self, "This bed’s key file", "", f"Ward keys (*{SUFFIX})")
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
        open_dialog(dialog, lambda: self.join(Path(dialog.selectedFiles()[0])))

    def _leave(self) -> None:
        if confirm(self, "Leave the ward", _LEAVE_QUESTION, "Leave the ward"):
            try:
                joining.leave()
            except WardError as error:
                show_message(self, "Leave the ward", str(error))
            else:
                self._change(None)

    def _change(self, options: dict[str, Any] | None) -> None:
        self.show_options(options)
        self.changed.emit(options)


def _described(path: Path) -> str:
    try:
        key = read_key(path, "bed")
    except WardError as error:
        return f"The key cannot be used: {error}"
    ward = key.ward
    return f"Bed {number_of(key.name)} of {ward.title}\nBroker: {ward.host}, port {ward.port}"
