"""The hospital panel's dialogs: the TLS files, and the messages that wait for a decision."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import (
    QAbstractItemView,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QHBoxLayout,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from vcgcore.hospital.outbox import Message, Outbox, OutboxError
from vcgcore.hospital.pcd import patient_named
from vcgmon.toolkit.dialogs import form
from vcgmon.toolkit.theme import confirm, plain_label

_MOST_LISTED = 2000
_TLS_FILES = {
    "&Trusted certificate": "empty: those that the system trusts",
    "&Bed's certificate": "if the receiver asks for one",
    "Bed's &key": "if it is not in the certificate's file",
}


class CertificatesDialog(QDialog):
    def __init__(self, parent: QWidget, files: tuple[str, str, str]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Certificates for the hospital link")
        self.setMinimumWidth(640)
        self.fields = [
            QLineEdit(file, placeholderText=hint)
            for file, hint in zip(files, _TLS_FILES.values(), strict=True)
        ]
        grid = form(dict(zip(_TLS_FILES, self.fields, strict=True)))
        for row, field in enumerate(self.fields):
            button = QPushButton("Choose…", autoDefault=False)
            button.clicked.connect(partial(self._choose, field))
            grid.addWidget(button, row, 2)
        standard = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(standard.Ok | standard.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addLayout(grid)
        layout.addWidget(plain_label("PEM files. The key must have no password.", "muted"))
        layout.addWidget(buttons)

    @property
    def files(self) -> tuple[str, str, str]:
        names = (field.text().strip() for field in self.fields)
        trusted, certificate, key = (name and str(Path(name).absolute()) for name in names)
        return trusted, certificate, key

    def _choose(self, field: QLineEdit) -> None:
        if name := QFileDialog.getOpenFileName(self, "Choose a PEM file", field.text())[0]:
            field.setText(name)


class ParkedDialog(QDialog):
    """`address` is the receiver in force, to which they would go; empty if there is none."""

    def __init__(self, parent: QWidget, address: str) -> None:
        super().__init__(parent)
        self._address = address
        self._messages: list[Message] = []
        self.setWindowTitle("Parked messages")
        self.resize(1100, 520)  # low enough to leave the alarm banner in view
        self.list = QTreeWidget()
        self.list.setRootIsDecorated(False)
        self.list.setUniformRowHeights(True)
        self.list.setHeaderLabels(["Made", "Patient", "Content", "Why it is parked"])
        self.list.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.text = QPlainTextEdit(readOnly=True, tabChangesFocus=True)
        self.text.setAccessibleName("The message")
        self.text.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.hint = plain_label(role="muted", wrap=True)
        self.all_button = QPushButton("Select &all")
        self.send_button = QPushButton("&Send unchanged")
        self.correct_button = QPushButton("Send with the &new identifier")
        self.delete_button = QPushButton("&Delete…")
        close_button = QPushButton("Close")
        row = QHBoxLayout()
        for button, action in {
            self.all_button: self.list.selectAll,
            self.send_button: partial(self._send, False),
            self.correct_button: partial(self._send, True),
            self.delete_button: self._delete,
            close_button: self.accept,
        }.items():
            button.setAutoDefault(False)
            button.clicked.connect(lambda _=False, action=action: action())
            row.addWidget(button)
        row.insertStretch(row.count() - 1)
        layout = QVBoxLayout(self)
        layout.addWidget(self.list, 3)
        layout.addWidget(self.text, 2)
        layout.addWidget(self.hint)
        layout.addLayout(row)
        self.list.itemSelectionChanged.connect(self._show_selection)
        self._change(lambda _: None)

    @property
    def _selected(self) -> list[Message]:
        rows = sorted(index.row() for index in self.list.selectionModel().selectedRows())
        return [self._messages[row] for row in rows]

    def _change(self, action: Callable[[Outbox], None]) -> None:
        try:
            with Outbox() as outbox:
                action(outbox)
                messages = outbox.stranded(self._address, _MOST_LISTED)
        except OutboxError as error:
            self.hint.setText(f"The outbox cannot be used: {error}.")
            return
        self.list.clear()
        self._messages = messages
        self.list.addTopLevelItems([QTreeWidgetItem(self._cells(m)) for m in messages])
        for column in range(self.list.columnCount()):
            self.list.resizeColumnToContents(column)
            self.list.setColumnWidth(column, self.list.columnWidth(column) + 16)
        where = f"It would go to {self._address}, where an old alert may page someone."
        where = where if self._address else "No receiver is set."
        more = f" These are the oldest {_MOST_LISTED}." * (len(messages) == _MOST_LISTED)
        self.hint.setText(f"A parked message is kept until you send or delete it. {where}{more}")
        self._show_selection()

    def _cells(self, message: Message) -> list[str]:
        made = datetime.fromtimestamp(message.made_at)
        why = message.parked or f"It was meant for {message.address}"
        if message.correction:
            why += f"; now {patient_named(message.correction)}"
        return [f"{made.day} {made:%b %H:%M:%S}", patient_named(message.text), message.summary, why]

    def _show_selection(self) -> None:
        chosen = self._selected
        can_send = bool(chosen and self._address)
        self.text.setPlainText(chosen[0].text.replace("\r", "\n") if chosen else "")
        self.send_button.setEnabled(can_send)
        self.correct_button.setEnabled(can_send and all(m.correction for m in chosen))
        self.delete_button.setEnabled(bool(chosen))

    def _send(self, corrected: bool) -> None:
        chosen = self._selected
        self._change(lambda outbox: outbox.send_again(chosen, self._address, corrected=corrected))

    def _delete(self) -> None:
        chosen = self._selected
        count = f"{len(chosen)} message{'s' * (len(chosen) > 1)}"
        text = f"{count} will never reach the hospital record. The recording is not changed."
        if confirm(self, "Delete parked messages", text, "Delete"):
            self._change(lambda outbox: outbox.remove(chosen))
