"""Admits a patient, or corrects the details of the one who is monitored."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QLineEdit,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from vcgcore.stream import Patient
from vcgmon.toolkit.dialogs import form
from vcgmon.toolkit.theme import plain_label

_SEXES = {"Unknown": "", "Female": "female", "Male": "male"}
_LONGEST_TEXT = 80


class PatientDialog(QDialog):
    def __init__(
        self, parent: QWidget, patient: Patient, st_elevation: bool, *, admitting: bool
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Admit a patient" if admitting else "Patient details")
        self.bed, self.identifier, self.name = (
            QLineEdit(text, maxLength=max(_LONGEST_TEXT, len(text)))
            for text in (patient.bed, patient.identifier, patient.name)
        )
        self.sex = QComboBox()
        for label, sex in _SEXES.items():
            self.sex.addItem(label, sex)
        self.sex.setCurrentIndex(max(0, self.sex.findData(patient.sex)))
        self.age = QSpinBox(minimum=-1, maximum=130, suffix=" years")
        self.age.setSpecialValueText("Unknown")
        self.age.setValue(-1 if patient.age_years is None else patient.age_years)
        self.st_elevation = QCheckBox("Admitted with ST elevation")
        self.st_elevation.setChecked(st_elevation)

        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        action = "Start monitoring" if admitting else "Save"
        buttons.addButton(action, QDialogButtonBox.ButtonRole.AcceptRole).setDefault(True)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)

        introduction = (
            "Every field is optional. A new patient starts with a new recording, reference, "
            "trends and alarm limits."
            if admitting
            else "This corrects the details of the same patient. For another patient, discharge "
            "this one first."
        )
        fields = {
            "&Bed": self.bed,
            "&Identifier": self.identifier,
            "&Name": self.name,
            "&Sex": self.sex,
            "&Age": self.age,
        }
        hint = "Tick it to follow ST resolution, with the alarm on re-elevation only."
        layout = QVBoxLayout(self)
        layout.addWidget(plain_label(introduction, "muted", wrap=True))
        layout.addLayout(form(fields))
        layout.addWidget(self.st_elevation, alignment=Qt.AlignmentFlag.AlignLeft)
        layout.addWidget(plain_label(hint, "muted"))
        layout.addWidget(buttons)
        self.bed.setFocus()

    @property
    def patient(self) -> Patient:
        return Patient(
            bed=self.bed.text().strip(),
            identifier=self.identifier.text().strip(),
            name=self.name.text().strip(),
            sex=self.sex.currentData(),
            age_years=None if self.age.value() < 0 else self.age.value(),
        )
