"""This patient's analysis settings and alarm limits, and the alarm volume."""

from dataclasses import replace

from PySide6.QtWidgets import QDialog, QHBoxLayout, QSpinBox, QVBoxLayout, QWidget

from vcgcore.alarms.volume import LEVEL_RANGE
from vcgcore.bed.ward_defaults import load_defaults
from vcgcore.errors import SettingsError
from vcgcore.messages.commands import SetLimits, SetSettings, SetVolume
from vcgmon.bedside.dialogs.limits_form import LimitsForm
from vcgmon.bedside.dialogs.sound_test import SoundTestRow
from vcgmon.bedside.monitor import Monitor
from vcgmon.toolkit.dialogs import button_row, form
from vcgmon.toolkit.theme import plain_label


class SettingsDialog(QDialog):
    """The volume changes at once, so that the test plays it, and goes back on Cancel."""

    def __init__(self, parent: QWidget, monitor: Monitor) -> None:
        super().__init__(parent)
        self.setWindowTitle("Settings for this patient")
        self._monitor, snapshot = monitor, monitor.snapshot
        self._volume = snapshot.volume
        self.form = LimitsForm(snapshot.system)
        self.form.fill(snapshot.settings, snapshot.limits)
        self.volume = QSpinBox(minimum=self._volume.floor, maximum=LEVEL_RANGE[1])
        self.volume.setSuffix(f" of {LEVEL_RANGE[1]}")
        self.volume.setToolTip(f"The ward's lowest volume is {self._volume.floor}.")
        self.volume.setValue(self._volume.level)
        self.volume.valueChanged.connect(self._send_volume)
        self.sound_test = SoundTestRow(monitor.view.send, snapshot.sound_problem)
        self.complaint = plain_label(role="notice", wrap=True)
        self.complaint.hide()
        buttons = button_row(self, "Save")
        restore = buttons.addButton("Ward defaults", buttons.ButtonRole.ResetRole)
        restore.clicked.connect(self._restore_defaults)
        sound = QHBoxLayout()
        sound.addLayout(form({"Alarm vo&lume": self.volume}))
        sound.addWidget(self.sound_test, 1)
        layout = QVBoxLayout(self)
        layout.addWidget(self.form)
        layout.addLayout(sound)
        layout.addWidget(self.complaint)
        layout.addWidget(buttons)
        self.form.numbers["rate_low_bpm"].setFocus()

    def accept(self) -> None:
        try:
            settings, limits = self.form.chosen(self._monitor.snapshot.settings)
        except SettingsError as error:
            self.complaint.setText(f"Not saved: {error}.")
            self.complaint.show()
        else:
            self._monitor.view.send(SetSettings(settings))
            self._monitor.view.send(SetLimits(limits))
            super().accept()

    def reject(self) -> None:
        self.volume.setValue(self._volume.level)
        super().reject()

    def _send_volume(self, level: int) -> None:
        self._monitor.view.send(SetVolume(replace(self._volume, level=level)))

    def _restore_defaults(self) -> None:
        ward, _ = load_defaults()
        self.form.fill(ward.settings, ward.limits)
        self.volume.setValue(ward.volume.level)
