"""The setup screen's link to the hospital record: where to, a test, and what is parked."""

from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import asdict
from threading import Thread
from typing import Any

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QDoubleSpinBox,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from vcgcore.errors import SettingsError, VcgError
from vcgcore.hospital.outbox import Outbox, OutboxError
from vcgcore.hospital.receiver import EVERY_RANGE_S, Receiver, SavedChoice, load_choice, save_choice
from vcgcore.hospital.sender import try_receiver
from vcgmon.setup.hospital_dialogs import CertificatesDialog, ParkedDialog
from vcgmon.toolkit.dialogs import form, open_dialog
from vcgmon.toolkit.theme import DARK, Theme, plain_label, with_role

_TEST_POLL_MS = 100
_COUNT_EVERY_MS = 2000
_NOT_APPLIED = "Not in force until you press Apply."


class HospitalPanel(QWidget):
    changed = Signal(object)  # the outlet's options, or None for no link

    def __init__(self, theme: Theme = DARK) -> None:
        super().__init__()
        self._in_force: Receiver | None = None
        self._files = ("", "", "")
        self._test: Future[str] | None = None
        self.sending = QCheckBox("Send results and alerts (&HL7)")
        self.address = QLineEdit(placeholderText="host:port")
        self.every = QDoubleSpinBox(suffix=" s", decimals=0, singleStep=10)
        self.every.setRange(*EVERY_RANGE_S)
        self.authority = QLineEdit(placeholderText="of the patient identifiers; optional")
        self.care_unit = QLineEdit(placeholderText="optional")
        self.tls = QCheckBox("Encrypt (TLS)")
        self.certificates_button = QPushButton("Certi&ficates…")
        self.test_button = QPushButton("&Test")
        self.apply_button = with_role(QPushButton("Appl&y"), "primary")
        self.result = plain_label(wrap=True)
        self.queue = plain_label(role="muted", wrap=True)
        self.parked_button = QPushButton("Parke&d messages…")
        self._lay_out()
        self._test_timer = QTimer(self, interval=_TEST_POLL_MS)
        self._test_timer.timeout.connect(self._show_test)
        self._count_timer = QTimer(self, interval=_COUNT_EVERY_MS)
        self._count_timer.timeout.connect(self._count)
        for box in (self.sending, self.tls):
            box.toggled.connect(self._edited)
        for field in (self.address, self.authority, self.care_unit):
            field.textEdited.connect(self._edited)
            field.returnPressed.connect(self.apply_button.click)
        self.every.valueChanged.connect(self._edited)
        self.certificates_button.clicked.connect(self._choose_certificates)
        self.test_button.clicked.connect(self._start_test)
        self.apply_button.clicked.connect(self._apply)
        self.parked_button.clicked.connect(self._list_parked)
        self.show_options(None)

    def show_options(self, options: Mapping[str, Any] | None) -> None:
        """Those in force. With none, the fields keep the receiver that was last saved."""
        self._in_force, shown, problem = None, None, ""
        try:
            self._in_force = Receiver.from_options(options) if options else None
            shown = self._in_force or load_choice().receiver
        except SettingsError as error:
            problem = _sentence(error)
        self.sending.setChecked(self._in_force is not None)
        self.address.setText(shown.address if shown else "")
        self.every.setValue((shown or Receiver).every_s)
        self.authority.setText((shown or Receiver).authority)
        self.care_unit.setText((shown or Receiver).care_unit)
        self.tls.setChecked((shown or Receiver).tls)
        self._files = (
            (shown.ca_file, shown.certificate_file, shown.key_file) if shown else ("", "", "")
        )
        self._edited()
        self.apply_button.setEnabled(bool(problem))
        self.result.setText(problem or self._standing())
        if self.isVisible():
            self._count()

    def showEvent(self, event: QShowEvent) -> None:
        self._count()
        self._count_timer.start()

    def hideEvent(self, event: QHideEvent) -> None:
        self._count_timer.stop()

    def _lay_out(self) -> None:
        fields = {
            "R&eceiver": self.address,
            "Results every": self.every,
            "A&uthority": self.authority,
            "Care u&nit": self.care_unit,
        }
        layout = QVBoxLayout(self)
        layout.addWidget(plain_label("Hospital record", "heading"))
        layout.addWidget(self.sending)
        layout.addLayout(form(fields))
        layout.addLayout(
            _row(self.tls, self.certificates_button, self.test_button, self.apply_button)
        )
        layout.addWidget(self.result)
        layout.addStretch()
        layout.addLayout(_row(self.queue, self.parked_button))

    def _standing(self) -> str:
        if self._in_force is None:
            return "Nothing is sent."
        return f"Alerts go to {self._in_force.address}, and values once there is an identifier."

    def _receiver(self) -> Receiver:
        ca_file, certificate_file, key_file = self._files
        receiver = Receiver(
            address=self.address.text().strip(),
            every_s=self.every.value(),
            tls=self.tls.isChecked(),
            ca_file=ca_file,
            certificate_file=certificate_file,
            key_file=key_file,
            authority=self.authority.text().strip(),
            care_unit=self.care_unit.text().strip(),
        )
        receiver.tls_context()
        return receiver

    def _edited(self) -> None:
        self._test = None  # its result would be taken for that of the new values
        self.certificates_button.setEnabled(self.tls.isChecked())
        self.test_button.setEnabled(True)
        self.apply_button.setEnabled(True)
        self.result.setText(_NOT_APPLIED)

    def _choose_certificates(self) -> None:
        def take() -> None:
            self._files = dialog.files
            self._edited()

        dialog = CertificatesDialog(self, self._files)
        open_dialog(dialog, take)

    def _apply(self) -> None:
        sending, receiver = self.sending.isChecked(), None
        try:
            with suppress(*[SettingsError] * (not sending)):  # switching off needs no address
                receiver = self._receiver()
            save_choice(SavedChoice(sending, receiver))
        except SettingsError as error:
            self.result.setText(_sentence(error))
            return
        before, self._in_force = self._in_force, receiver if sending else None
        self.apply_button.setEnabled(False)
        self.result.setText(self._standing())
        self._count()
        if self._in_force is None or self._in_force != before:
            self.changed.emit(self._in_force and asdict(self._in_force))

    def _start_test(self) -> None:
        try:
            receiver = self._receiver()
        except SettingsError as error:
            self.result.setText(_sentence(error))
            return
        test: Future[str] = Future()
        self._test = test
        Thread(target=lambda: test.set_result(_tested(receiver)), daemon=True).start()
        self.test_button.setEnabled(False)
        self.result.setText(f"Testing {receiver.address}…")
        self._test_timer.start()

    def _show_test(self) -> None:
        if self._test and not self._test.done():
            return
        self._test_timer.stop()
        self.test_button.setEnabled(True)
        if self._test:
            pending = self.apply_button.isEnabled() and self.sending.isChecked()
            self.result.setText(self._test.result() + f" {_NOT_APPLIED}" * pending)

    def _count(self) -> None:
        address = self._in_force.address if self._in_force else ""
        try:
            with Outbox() as outbox:
                waiting, stranded = outbox.waiting(address), outbox.count_stranded(address)
        except OutboxError as error:
            self.queue.setText(f"The outbox cannot be read: {error}.")
        else:
            self.queue.setText(f"Outbox: {waiting} waiting, {stranded} parked.")
            self.parked_button.setEnabled(stranded > 0)

    def _list_parked(self) -> None:
        dialog = ParkedDialog(self, self._in_force.address if self._in_force else "")
        dialog.finished.connect(self._count)
        open_dialog(dialog)


def _tested(receiver: Receiver) -> str:
    try:
        refusal = try_receiver(receiver).refusal
    except VcgError as error:
        return f"Test failed: {error}."
    if refusal:
        return f"The receiver answers, but refused the test, which names no patient: {refusal}."
    return f"Test passed: the receiver acknowledged it{', over TLS' * receiver.tls}."


def _row(first: QWidget, *rest: QWidget) -> QHBoxLayout:
    row = QHBoxLayout()
    row.addWidget(first, 1)
    for widget in rest:
        row.addWidget(widget)
    return row


def _sentence(error: Exception) -> str:
    return f"{str(error)[:1].upper()}{str(error)[1:]}."
