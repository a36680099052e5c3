"""Which channel each electrode is on, its polarity and gain, and the board's own settings."""

from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFormLayout,
    QGridLayout,
    QHBoxLayout,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from vcgcore.devices import profile as limits
from vcgcore.devices.profile import Profile
from vcgcore.errors import SettingsError
from vcgcore.leads.montage import MONTAGES
from vcgmon.toolkit.theme import plain_label, with_role

_Button = QDialogButtonBox.StandardButton


def _number(bounds: tuple[float, float], decimals: int, step: float, name: str) -> QDoubleSpinBox:
    box = QDoubleSpinBox()
    box.setDecimals(decimals)
    box.setRange(*bounds)
    box.setSingleStep(step)
    box.setAccessibleName(name)
    return box


class WiringDialog(QDialog):
    """`profile` is the edited one once the dialog is accepted."""

    def __init__(self, profile: Profile, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Wiring and board")
        self.profile = profile
        self.channels: dict[str, QComboBox] = {}
        self.inverted: dict[str, QCheckBox] = {}
        self.gains: dict[str, QDoubleSpinBox] = {}
        self.problem = plain_label(role="notice", wrap=True)
        self.problem.hide()
        columns = QHBoxLayout()
        columns.setSpacing(28)
        columns.addLayout(self._wiring_grid())
        columns.addLayout(self._board_form())
        buttons = QDialogButtonBox(_Button.Ok | _Button.Cancel | _Button.RestoreDefaults)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        buttons.button(_Button.RestoreDefaults).clicked.connect(self._show_usual)
        layout = QVBoxLayout(self)
        layout.addLayout(columns)
        layout.addWidget(self.problem)
        layout.addWidget(buttons)
        self._show(profile)

    def accept(self) -> None:
        try:
            self.profile = self._edited()
        except SettingsError as error:
            self.problem.setText(f"Not possible: {error}.")
            self.problem.show()
        else:
            super().accept()

    def _wiring_grid(self) -> QGridLayout:
        grid = QGridLayout()
        grid.setVerticalSpacing(4)
        grid.setHorizontalSpacing(14)
        for column, title in enumerate(("Input", "Channel", "Invert", "Multiply by")):
            grid.addWidget(plain_label(title, "muted"), 0, column)
        for row, name in enumerate(MONTAGES[self.profile.montage].inputs, start=1):
            channel = self.channels[name] = with_role(QComboBox(), "compact")
            channel.setAccessibleName(f"Channel of {name}")
            if not self.profile.bipolar:
                channel.addItem("Reference", 0)
            for number in range(1, self.profile.board.n_channels + 1):
                channel.addItem(str(number), number)
            channel.currentIndexChanged.connect(self._enable_rows)
            self.inverted[name] = QCheckBox()
            self.inverted[name].setAccessibleName(f"Invert {name}")
            self.gains[name] = _number(limits.GAIN_RANGE, 4, 0.01, f"Gain of {name}")
            grid.addWidget(plain_label(name, "heading"), row, 0)
            grid.addWidget(channel, row, 1)
            grid.addWidget(self.inverted[name], row, 2, Qt.AlignmentFlag.AlignHCenter)
            grid.addWidget(self.gains[name], row, 3)
        grid.setRowStretch(grid.rowCount(), 1)
        return grid

    def _board_form(self) -> QFormLayout:
        board = self.profile.board
        self.baud = QSpinBox(minimum=limits.BAUD_RANGE[0], maximum=limits.BAUD_RANGE[1])
        self.rate = _number(limits.RATE_RANGE_HZ, 1, 1, "Sample rate")
        self.rate_choice = QComboBox()
        for rate_hz in board.rates_hz:
            self.rate_choice.addItem(f"{rate_hz:g}", rate_hz)
        self.scale = _number(limits.SCALE_RANGE_UV, 6, 0.1, "Microvolts per count")
        self.counter = QSpinBox(maximum=2**31 - 1)
        self.counter.setSpecialValueText("No counter")
        self.counter.setToolTip("If the first column counts samples: the value at which it wraps")
        form = QFormLayout()
        form.setSpacing(4)
        form.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapAllRows)
        form.addRow(plain_label(board.label, "heading"))
        if not board.through_brainflow:
            form.addRow("&Baud rate", self.baud)
        form.addRow("&Sample rate, Hz", self.rate_choice if board.rates_hz else self.rate)
        if not board.calibrated:
            form.addRow("µV per &count", self.scale)
        if board.optional_counter:
            form.addRow("Counter &wraps at", self.counter)
        return form

    def _show_usual(self) -> None:
        self._show(Profile(self.profile.amplifier, montage=self.profile.montage))

    def _show(self, profile: Profile) -> None:
        for name, channel in self.channels.items():
            number = profile.channels.index(name) + 1 if name in profile.channels else 0
            channel.setCurrentIndex(channel.findData(number))
            self.inverted[name].setChecked(name in profile.inverted)
            self.gains[name].setValue(profile.gains.get(name, 1.0))
        self.baud.setValue(profile.baud)
        self.rate.setValue(profile.rate_hz)
        self.rate_choice.setCurrentText(f"{profile.rate_hz:g}")
        self.scale.setValue(profile.uv_per_count)
        self.counter.setValue(min(profile.counter_modulus, self.counter.maximum()))
        self._enable_rows()

    def _enable_rows(self) -> None:
        for name, gain in self.gains.items():
            gain.setEnabled(bool(self.channels[name].currentData()))
            self.inverted[name].setEnabled(gain.isEnabled())

    def _edited(self) -> Profile:
        on_channel: dict[int, str] = {}
        for name, box in self.channels.items():
            if (number := box.currentData()) in on_channel:
                where = f"channel {number}" if number else "the reference pin"
                raise SettingsError(f"{on_channel[number]} and {name} are both on {where}")
            on_channel[number] = name
        channels = tuple(on_channel.get(number, "") for number in range(1, max(on_channel) + 1))
        gains = {name: self.gains[name].value() for name in channels if name}
        board = self.profile.board
        return replace(
            self.profile,
            channels=channels,
            inverted=tuple(name for name in gains if self.inverted[name].isChecked()),
            gains={name: gain for name, gain in gains.items() if gain != 1},
            baud=self.baud.value(),
            rate_hz=self.rate_choice.currentData() or self.rate.value(),
            uv_per_count=0.0 if board.calibrated else self.scale.value(),
            counter_modulus=self.counter.value(),
        )
