"""Takes the details of the patient who is being monitored, at admission or to correct them."""

from datetime import date

from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QHBoxLayout,
    QLineEdit,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from vcgcore.stream import Patient
from vcgmon.toolkit.dialogs import button_row, form
from vcgmon.toolkit.theme import plain_label

_SEXES = {"Unknown": "", "Female": "female", "Male": "male"}
_LONGEST_TEXT = 80
_OLDEST_YEARS = 130
_ADMITTING = "Monitoring has begun. Every field is optional, and Patient opens this form again."
_CORRECTING = "This corrects the same patient's details. For another, discharge this one first."


def age_on(today: date, birth_text: str) -> int | None:
    """The age in whole years, or None if the text is no date on which a patient can be born."""
    try:
        born = date.fromisoformat(birth_text.strip())
    except ValueError:
        return None
    years = today.year - born.year - ((today.month, today.day) < (born.month, born.day))
    return years if 0 <= years <= _OLDEST_YEARS else None


class PatientDialog(QDialog):
    """At admission it is given `sound_test`, the row that tries the loudspeaker."""

    def __init__(
        self, parent: QWidget, patient: Patient, st_elevation: bool, sound_test: QWidget | None
    ) -> None:
        super().__init__(parent)
        admitting = sound_test is not None
        self.setWindowTitle("Admit a patient" if admitting else "Patient details")
        self.bed, self.identifier, self.name, self.birth_date = (
            QLineEdit(text, maxLength=max(_LONGEST_TEXT, len(text)))
            for text in (patient.bed, patient.identifier, patient.name, patient.birth_date)
        )
        self.birth_date.setPlaceholderText("Year-month-day, as 1950-01-31")
        self.age = QSpinBox(minimum=-1, maximum=_OLDEST_YEARS, suffix=" years")
        self.age.setSpecialValueText("Unknown")
        self.age.setValue(-1 if patient.age_years is None else patient.age_years)
        self.sex = QComboBox()
        for label, sex in _SEXES.items():
            self.sex.addItem(label, sex)
        self.sex.setCurrentIndex(max(0, self.sex.findData(patient.sex)))
        self.pacemaker = QCheckBox("&Pacemaker")
        self.pacemaker.setChecked(patient.pacemaker)
        self.known_af = QCheckBox("&Known atrial fibrillation")
        self.known_af.setChecked(patient.known_af)
        self.st_elevation = QCheckBox("Admitted with ST &elevation")
        self.st_elevation.setChecked(st_elevation)
        self.complaint = plain_label(role="notice", wrap=True)
        self.complaint.hide()
        self.birth_date.textChanged.connect(self._show_age)
        self._show_age()
        self._lay_out(sound_test)
        self.bed.setFocus()

    def _lay_out(self, sound_test: QWidget | None) -> None:
        fields = {
            "&Bed": self.bed,
            "&Identifier": self.identifier,
            "&Name": self.name,
            "&Date of birth": self.birth_date,
            "&Age": self.age,
            "&Sex": self.sex,
        }
        history = QVBoxLayout()
        history.setSpacing(0)
        for box, meaning in (
            (self.pacemaker, "Pacing is recognised without this too."),
            (self.known_af, "It is shown, and does not sound."),
            (self.st_elevation, "Resolution is followed, and only re-elevation alarms."),
        ):
            history.addWidget(box)
            history.addWidget(plain_label(meaning, "muted", wrap=True))
            history.addSpacing(12)
        history.addStretch()
        columns = QHBoxLayout()
        columns.addLayout(form(fields), 3)
        columns.addSpacing(12)
        columns.addLayout(history, 2)
        layout = QVBoxLayout(self)
        layout.addWidget(plain_label(_ADMITTING if sound_test else _CORRECTING, "muted", wrap=True))
        layout.addLayout(columns)
        layout.addWidget(self.complaint)
        last_row = QHBoxLayout()
        if sound_test is not None:
            last_row.addWidget(sound_test, 1)
            last_row.addSpacing(12)
        last_row.addWidget(button_row(self, "Save", "Later" if sound_test else "Cancel"))
        layout.addLayout(last_row)
        self.setMinimumWidth(760)

    @property
    def patient(self) -> Patient:
        born = self.birth_date.text().strip()
        return Patient(
            bed=self.bed.text().strip(),
            identifier=self.identifier.text().strip(),
            name=self.name.text().strip(),
            sex=self.sex.currentData(),
            age_years=None if self.age.value() < 0 else self.age.value(),
            birth_date=born and date.fromisoformat(born).isoformat(),
            pacemaker=self.pacemaker.isChecked(),
            known_af=self.known_af.isChecked(),
        )

    def accept(self) -> None:
        if self.birth_date.text().strip() and self.age.isEnabled():
            self.complaint.setText(
                "Not saved: the date of birth must be a past day, written as 1950-01-31."
            )
            self.complaint.show()
            self.birth_date.setFocus()
        else:
            super().accept()

    def _show_age(self) -> None:
        """A date of birth settles the age. Without one, the user can give an estimate."""
        years = age_on(date.today(), self.birth_date.text())
        self.age.setEnabled(years is None)
        if years is not None:
            self.age.setValue(years)
