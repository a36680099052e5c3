"""The step that settles a board's polarity: the same beat both ways up, and a choice."""

from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QGridLayout, QPushButton, QWidget

from vcgcore.arrays import Floats
from vcgcore.devices.checks.wiring import looks_inverted
from vcgcore.devices.profile import POLARITIES, Profile
from vcgcore.results import AverageBeat
from vcgmon.toolkit.theme import Theme, pen, plain_label, with_role
from vcgmon.views import painting

_QUESTION = (
    "Which is the right way up? In most people the P wave and the QRS point upwards in X and Y. "
    "If in doubt, compare them with leads I and aVF of this patient's 12-lead ECG."
)
_UNCLEAR = "This beat does not settle it: compare with an ECG, or attach a healthy volunteer."
_BEFORE_QRS, _AFTER_QRS = 130, 240  # samples of the average beat


class BeatPicture(painting.Canvas):
    def __init__(self, theme: Theme, xy_uv: Floats, name: str) -> None:
        super().__init__(theme)
        self._xy_uv = xy_uv
        self.setAccessibleName(f"Average beat in X and Y, if the board is {name}")
        self.setMinimumSize(300, 280)

    def paint(self, painter: QPainter, area: QRectF) -> None:
        height = area.height() / 2
        px_per_uv = 0.47 * height / max(float(np.abs(self._xy_uv).max()), 100.0)
        x = np.linspace(area.left() + 30, area.right() - 8, len(self._xy_uv))
        for row, (name, trace_uv) in enumerate(zip("XY", self._xy_uv.T, strict=True)):
            zero = area.top() + (row + 0.5) * height
            painting.write(painter, area.left() + 8, zero, name, self.theme.muted)
            painter.setPen(pen(self.theme.grid))
            painter.drawLine(QLineF(x[0], zero, x[-1], zero))
            painter.setPen(pen(self.theme.series[0], 1.6))
            painter.drawPolyline(
                painting.polygon(np.column_stack([x, zero - px_per_uv * trace_uv]))
            )


class PolarityDialog(QDialog):
    """`beat` was read with `profile`, which has the chosen polarity once the dialog is accepted."""

    def __init__(self, profile: Profile, beat: AverageBeat, theme: Theme, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Check polarity")
        self.profile = profile
        self.buttons: dict[str, QPushButton] = {}
        present, inverted = profile.polarity or POLARITIES[0], looks_inverted(beat)
        onset = beat.boundaries.qrs_onset
        xy_uv = beat.xyz_uv[max(0, onset - _BEFORE_QRS) : onset + _AFTER_QRS, :2]
        grid = QGridLayout(self)
        grid.setSpacing(10)
        grid.addWidget(plain_label(_QUESTION, wrap=True), 0, 0, 1, 2)
        cancel = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        cancel.rejected.connect(self.reject)
        verdict, first = _UNCLEAR, cancel.button(QDialogButtonBox.StandardButton.Cancel)
        for column, polarity in enumerate(POLARITIES):
            turned = polarity != present
            button = self.buttons[polarity] = QPushButton(f"This way up: board &{polarity}")
            button.clicked.connect(partial(self._choose, polarity))
            if inverted is turned:
                verdict = f"The P wave and the QRS both suggest that the board is {polarity}."
                first = with_role(button, "primary")
            grid.addWidget(BeatPicture(theme, -xy_uv if turned else xy_uv, polarity), 1, column)
            grid.addWidget(button, 2, column)
        self.verdict = plain_label(verdict, wrap=True)
        grid.addWidget(self.verdict, 3, 0, 1, 2)
        grid.addWidget(cancel, 4, 0, 1, 2)
        grid.setRowStretch(1, 1)
        first.setDefault(True)
        first.setFocus()

    def _choose(self, polarity: str) -> None:
        self.profile = replace(self.profile, polarity=polarity)
        self.accept()
