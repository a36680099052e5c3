"""This patient's analysis settings and alarm limits."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QGridLayout,
    QGroupBox,
    QVBoxLayout,
    QWidget,
)

from vcgcore.alarms.types import RATE_LIMIT_RANGE_BPM, ST_UNMEASURABLE_RANGE_S, AlarmLimits
from vcgcore.errors import SettingsError
from vcgcore.leads.system import LeadSystem
from vcgcore.settings import (
    EPISODE_RANGE_S,
    INTERVAL_RANGE_S,
    ST_POINTS_MS,
    THRESHOLD_RANGE_UV,
    VT_BEATS_RANGE,
    VT_RATE_RANGE_BPM,
    Settings,
    threshold_field,
)
from vcgmon import ARRHYTHMIA_SCOPE
from vcgmon.toolkit.dialogs import form
from vcgmon.toolkit.theme import plain_label
from vcgmon.views.key_figures import LARGE_CHANGE_RULE

_Button = QDialogButtonBox.StandardButton


def _number(limits: tuple[float, float], unit: str, value: float) -> QDoubleSpinBox:
    box = QDoubleSpinBox(suffix=f" {unit}", singleStep=5, decimals=0 if value % 1 == 0 else 2)
    box.setRange(*limits)
    # A number typed out of range becomes the nearest allowed, not silently the old one.
    box.setCorrectionMode(QDoubleSpinBox.CorrectionMode.CorrectToNearestValue)
    return box


def _group(title: str, rows: Mapping[str, QWidget], *below: QWidget) -> QGroupBox:
    group = QGroupBox(title)
    column = QVBoxLayout(group)
    column.addLayout(form(rows))
    for widget in below:
        column.addWidget(widget)
    column.addStretch()
    return group


class SettingsDialog(QDialog):
    """After it is accepted, `settings` and `limits` hold the user's choice."""

    sound_test_requested = Signal()

    def __init__(
        self, parent: QWidget, settings: Settings, limits: AlarmLimits, system: LeadSystem
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Settings for this patient")
        self.settings, self.limits = settings, limits
        self._system = system
        self.interval = _number(INTERVAL_RANGE_S, "s", settings.interval_s)
        self.st_point = QComboBox()
        for point_ms in ST_POINTS_MS:
            self.st_point.addItem(f"J + {point_ms} ms", point_ms)
        self.transform = QComboBox()
        self.transform.addItem("Kors", "kors")
        self.transform.addItem("Inverse Dower", "dower")
        self.normalise = QCheckBox("&Normalise for body position")
        self.threshold = _number(THRESHOLD_RANGE_UV, "µV", settings.threshold_uv(system))
        self.duration = _number(EPISODE_RANGE_S, "s", settings.ischaemia_duration_s)
        self.rate_low = _number(RATE_LIMIT_RANGE_BPM, "bpm", limits.rate_low_bpm)
        self.rate_high = _number(RATE_LIMIT_RANGE_BPM, "bpm", limits.rate_high_bpm)
        self.vt_beats = _number(VT_BEATS_RANGE, "beats", settings.vt_beats)
        self.vt_beats.setSingleStep(1)
        self.vt_rate = _number(VT_RATE_RANGE_BPM, "bpm", settings.vt_rate_bpm)
        self.st_missing = _number(ST_UNMEASURABLE_RANGE_S, "s", limits.st_unmeasurable_s)
        self.latching = QCheckBox("&Keep yellow patient alarms until acknowledged")
        self.complaint = plain_label(role="notice", wrap=True)
        self.complaint.hide()
        self._fill(settings, limits)

        buttons = QDialogButtonBox(_Button.Ok | _Button.Cancel | _Button.RestoreDefaults, self)
        self.test_sound = buttons.addButton("Test sound", QDialogButtonBox.ButtonRole.ResetRole)
        self.test_sound.clicked.connect(self.sound_test_requested)
        buttons.button(_Button.RestoreDefaults).clicked.connect(self._restore_defaults)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)

        analysis = {"Averaging &interval": self.interval, "ST &point": self.st_point}
        if system.xyz_derived:
            analysis["&X, Y, Z from 12 leads"] = self.transform
        ischaemia = {
            "ST &change of at least": self.threshold,
            "… &for at least": self.duration,
            "&ST not measurable for": self.st_missing,
        }
        rhythm = {
            "Heart rate &below": self.rate_low,
            "Heart rate &above": self.rate_high,
            "&Ventricular run of": self.vt_beats,
            "… faster &than": self.vt_rate,
        }
        hint = plain_label("Changes apply from the next interval.", "muted", wrap=True)
        sooner = plain_label(LARGE_CHANGE_RULE, "muted", wrap=True)
        grid = QGridLayout(self)
        grid.addWidget(_group("Analysis", analysis, self.normalise, hint), 0, 0)
        grid.addWidget(_group("Ischaemia alarm", ischaemia, sooner), 0, 1)
        grid.addWidget(_group("Rate and ventricular tachycardia", rhythm), 0, 2)
        grid.addWidget(self.latching, 1, 0, 1, 3)
        grid.addWidget(plain_label(ARRHYTHMIA_SCOPE, "muted", wrap=True), 2, 0, 1, 3)
        grid.addWidget(self.complaint, 3, 0, 1, 3)
        grid.addWidget(buttons, 4, 0, 1, 3)

    def accept(self) -> None:
        try:
            self.limits = AlarmLimits(
                rate_low_bpm=round(self.rate_low.value()),
                rate_high_bpm=round(self.rate_high.value()),
                st_unmeasurable_s=self.st_missing.value(),
                latching=self.latching.isChecked(),
            )
            self.settings = replace(
                self.settings,
                interval_s=self.interval.value(),
                st_point_ms=self.st_point.currentData(),
                transform=self.transform.currentData(),
                normalise=self.normalise.isChecked(),
                ischaemia_duration_s=self.duration.value(),
                vt_beats=round(self.vt_beats.value()),
                vt_rate_bpm=round(self.vt_rate.value()),
            )
            if self.threshold.value() != self.settings.threshold_uv(self._system):
                threshold: dict[str, Any] = {threshold_field(self._system): self.threshold.value()}
                self.settings = replace(self.settings, **threshold)
        except SettingsError as error:
            self.complaint.setText(f"Not saved: {error}.")
            self.complaint.show()
        else:
            super().accept()

    def _restore_defaults(self) -> None:
        self._fill(Settings(), AlarmLimits())

    def _fill(self, settings: Settings, limits: AlarmLimits) -> None:
        self.interval.setValue(settings.interval_s)
        self.st_point.setCurrentIndex(self.st_point.findData(settings.st_point_ms))
        self.transform.setCurrentIndex(self.transform.findData(settings.transform))
        self.normalise.setChecked(settings.normalise)
        self.threshold.setValue(settings.threshold_uv(self._system))
        self.duration.setValue(settings.ischaemia_duration_s)
        self.vt_beats.setValue(settings.vt_beats)
        self.vt_rate.setValue(settings.vt_rate_bpm)
        self.rate_low.setValue(limits.rate_low_bpm)
        self.rate_high.setValue(limits.rate_high_bpm)
        self.st_missing.setValue(limits.st_unmeasurable_s)
        self.latching.setChecked(limits.latching)
