"""The fields of the alarm limits and the analysis settings, for one patient or as the ward's."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from PySide6.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QGridLayout, QWidget

from vcgcore import settings as ranges
from vcgcore.alarms.policy import POLICIES
from vcgcore.alarms.types import (
    RATE_LIMIT_RANGE_BPM,
    ST_UNMEASURABLE_RANGE_S,
    SWITCHABLE,
    AlarmLimits,
)
from vcgcore.events.wording import episode_rule
from vcgcore.leads.names import XYZ
from vcgcore.leads.system import LeadSystem, lead_system
from vcgcore.settings import ST_POINTS_MS, Settings, threshold_field
from vcgmon.toolkit.dialogs import group
from vcgmon.toolkit.theme import plain_tooltip


class _Number(NamedTuple):
    label: str
    allowed: tuple[float, float]
    unit: str
    step: float = 5


# By the name of the field in AlarmLimits or Settings.
_RHYTHM = {
    "rate_low_bpm": _Number("Heart rate &below", RATE_LIMIT_RANGE_BPM, "bpm"),
    "rate_high_bpm": _Number("Heart rate &above", RATE_LIMIT_RANGE_BPM, "bpm"),
    "vt_beats": _Number("&VT: a run of", ranges.VT_BEATS_RANGE, "beats", 1),
    "vt_rate_bpm": _Number("… faster &than", ranges.VT_RATE_RANGE_BPM, "bpm"),
    "pause_s": _Number("Pa&use of", ranges.PAUSE_RANGE_S, "s", 0.25),
}
_ST_AND_QT = {
    "threshold": _Number("ST &change of", ranges.THRESHOLD_RANGE_UV, "µV"),
    "ischaemia_duration_s": _Number("… &for at least", ranges.EPISODE_RANGE_S, "s"),
    "st_unmeasurable_s": _Number("&ST not measurable for", ST_UNMEASURABLE_RANGE_S, "s"),
    "qtc_limit_ms": _Number("&QTc above", ranges.QTC_LIMIT_RANGE_MS, "ms"),
    "qtc_rise_ms": _Number("… or &risen by", ranges.QTC_RISE_RANGE_MS, "ms"),
}
_INTERVAL = {"interval_s": _Number("Averaging &interval", ranges.INTERVAL_RANGE_S, "s")}


def _number_box(number: _Number) -> QDoubleSpinBox:
    box = QDoubleSpinBox(suffix=f" {number.unit}", singleStep=number.step)
    box.setRange(*number.allowed)
    # A number typed out of range becomes the nearest allowed, not silently the old one.
    box.setCorrectionMode(QDoubleSpinBox.CorrectionMode.CorrectToNearestValue)
    return box


class LimitsForm(QWidget):
    """`system` is the patient's. Without one it is the ward's form, which switches nothing off."""

    def __init__(self, system: LeadSystem | None) -> None:
        super().__init__()
        self._system = system or lead_system(XYZ)
        self._numbers = _RHYTHM | _ST_AND_QT | _INTERVAL
        self.numbers = {name: _number_box(number) for name, number in self._numbers.items()}
        self.st_point = QComboBox()
        for point_ms in ST_POINTS_MS:
            self.st_point.addItem(f"J + {point_ms} ms", point_ms)
        self.transform = QComboBox()
        self.transform.addItem("Kors", "kors")
        self.transform.addItem("Inverse Dower", "dower")
        self.normalise = QCheckBox("&Normalise for body position")
        self.latching = QCheckBox("&Keep yellow alarms until seen")
        self.latching.setToolTip("They then stay until acknowledged, as red ones always do.")
        self.switches = {kind: QCheckBox(POLICIES[kind].title) for kind in SWITCHABLE if system}

        analysis = self._rows(_INTERVAL) | {"ST &point": self.st_point}
        if system is None or system.xyz_derived:
            analysis["&X, Y, Z by"] = self.transform
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.addWidget(group("Rate and rhythm", self._rows(_RHYTHM)), 0, 0)
        grid.addWidget(group("ST and QTc", self._rows(_ST_AND_QT)), 0, 1)
        grid.addWidget(group("Analysis", analysis, self.normalise, self.latching), 0, 2)
        if self.switches:
            title = "Alarms that sound for this patient (arrests, rate and ischaemia always do)"
            grid.addWidget(group(title, {}, *self.switches.values(), across=True), 1, 0, 1, 3)

    def _rows(self, numbers: Mapping[str, _Number]) -> dict[str, QWidget]:
        return {number.label: self.numbers[name] for name, number in numbers.items()}

    def fill(self, settings: Settings, limits: AlarmLimits) -> None:
        values = vars(settings) | vars(limits) | {"threshold": settings.threshold_uv(self._system)}
        for name, box in self.numbers.items():
            is_whole = values[name] % 1 == 0 and self._numbers[name].step >= 1
            box.setDecimals(0 if is_whole else 2)
            box.setValue(values[name])
        self.numbers["threshold"].setToolTip(plain_tooltip(episode_rule(settings, self._system)))
        self.st_point.setCurrentIndex(self.st_point.findData(settings.st_point_ms))
        self.transform.setCurrentIndex(self.transform.findData(settings.transform))
        self.normalise.setChecked(settings.normalise)
        self.latching.setChecked(limits.latching)
        for kind, switch in self.switches.items():
            switch.setChecked(kind not in limits.switched_off)

    def chosen(self, settings: Settings) -> tuple[Settings, AlarmLimits]:
        """`settings` with the form's values, and the limits. Raises SettingsError."""
        limits = AlarmLimits(
            **self._fields_of(AlarmLimits()),
            latching=self.latching.isChecked(),
            switched_off=tuple(kind for kind, on in self.switches.items() if not on.isChecked()),
        )
        changes = self._fields_of(Settings())
        if (threshold_uv := self.numbers["threshold"].value()) != settings.threshold_uv(
            self._system
        ):
            changes[threshold_field(self._system)] = threshold_uv
        return replace(
            settings,
            **changes,
            st_point_ms=self.st_point.currentData(),
            transform=self.transform.currentData(),
            normalise=self.normalise.isChecked(),
        ), limits

    def _fields_of(self, usual: Settings | AlarmLimits) -> dict[str, Any]:
        """The numbers that belong to one of the two, each as the int or float that it has there."""
        fields = vars(usual)
        return {
            name: type(fields[name])(box.value())
            for name, box in self.numbers.items()
            if name in fields
        }
