"""The ward's default limits, the alarm volume with its floor, and the night mode."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QPushButton, QSpinBox, QVBoxLayout, QWidget

from vcgcore.alarms.volume import LEVEL_RANGE, Volume
from vcgcore.bed.ward_defaults import WardDefaults, load_defaults, save_defaults
from vcgcore.errors import SettingsError
from vcgmon.bedside.dialogs.limits_form import LimitsForm
from vcgmon.toolkit.dialogs import group
from vcgmon.toolkit.theme import plain_label, with_role

_SAVED = "Saved. The volume applies at once, and the limits from the next patient."
_HOURS = (0, 23)


def _spin_box(allowed: tuple[int, int], suffix: str) -> QSpinBox:
    return QSpinBox(minimum=allowed[0], maximum=allowed[1], suffix=suffix)


class DefaultsPanel(QWidget):
    volume_changed = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.form = LimitsForm(None)
        self.level, self.floor, self.night_level = (
            _spin_box(LEVEL_RANGE, f" of {LEVEL_RANGE[1]}") for _ in range(3)
        )
        self.night_from, self.night_until = (_spin_box(_HOURS, ":00") for _ in range(2))
        self.night_mode = QCheckBox("Night &mode: a dim screen, and softer yellow alarms")
        self.night_mode.toggled.connect(self._offer_night)
        self.floor.valueChanged.connect(self._raise_to_floor)
        self.state = plain_label(role="muted", wrap=True)
        save = with_role(QPushButton("Save defaults"), "primary")
        save.clicked.connect(self._save)
        factory = QPushButton("Factory defaults")
        factory.clicked.connect(self._fill_factory)

        sound = QHBoxLayout()
        sound.addWidget(group("Alarm volume", {"Usual": self.level, "Never below": self.floor}), 1)
        night = QHBoxLayout()
        for text, box in (
            ("From", self.night_from),
            ("until", self.night_until),
            ("volume", self.night_level),
        ):
            night.addWidget(plain_label(text))
            night.addWidget(box, 1)
            box.setAccessibleName(f"Night: {text}")
        self._night = QWidget()
        self._night.setLayout(night)
        night.setContentsMargins(0, 0, 0, 0)
        sound.addWidget(group("Night", {}, self.night_mode, self._night), 2)
        buttons = QHBoxLayout()
        buttons.addWidget(self.state, 1)
        buttons.addWidget(factory)
        buttons.addWidget(save)
        layout = QVBoxLayout(self)
        layout.addWidget(self.form)
        layout.addLayout(sound)
        layout.addLayout(buttons)
        layout.addStretch()
        self._stored, warning = load_defaults()
        self._fill(self._stored, warning or "Every new patient on this computer starts with these.")

    def _fill(self, defaults: WardDefaults, state: str) -> None:
        self._stored, volume = defaults, defaults.volume
        self.form.fill(defaults.settings, defaults.limits)
        self.floor.setValue(volume.floor)
        self._raise_to_floor()
        self.level.setValue(volume.level)
        self.night_level.setValue(volume.night_level)
        self.night_from.setValue(volume.night_from_hour)
        self.night_until.setValue(volume.night_until_hour)
        self.night_mode.setChecked(volume.night_mode)
        self._offer_night()
        self.state.setText(state)

    def _fill_factory(self) -> None:
        self._fill(WardDefaults(), "These are the factory's defaults. They are not yet saved.")

    def _raise_to_floor(self) -> None:
        for box in (self.level, self.night_level):
            box.setMinimum(self.floor.value())

    def _offer_night(self) -> None:
        self._night.setEnabled(self.night_mode.isChecked())

    def _save(self) -> None:
        try:
            if self.night_mode.isChecked() and self.night_from.value() == self.night_until.value():
                raise SettingsError("night must begin and end at different hours")
            settings, limits = self.form.chosen(self._stored.settings)
            volume = Volume(
                level=self.level.value(),
                floor=self.floor.value(),
                night_mode=self.night_mode.isChecked(),
                night_level=self.night_level.value(),
                night_from_hour=self.night_from.value(),
                night_until_hour=self.night_until.value(),
            )
            save_defaults(WardDefaults(limits=limits, settings=settings, volume=volume))
        except SettingsError as error:
            self.state.setText(f"Not saved: {error}.")
        else:
            self.state.setText(_SAVED)
            self.volume_changed.emit(volume)
