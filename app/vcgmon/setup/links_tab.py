"""Who else is told about this bed."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QWidget

from vcgcore.bed.plan import OutletOptions
from vcgmon.setup.hospital_panel import HospitalPanel
from vcgmon.setup.ward_panel import WardPanel
from vcgmon.toolkit.theme import Theme


class LinksTab(QWidget):
    changed = Signal(str, object)  # the outlet's name, and its options or None

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.ward = WardPanel(theme)
        self.ward.changed.connect(lambda options: self.changed.emit("ward", options))
        self.hospital = HospitalPanel(theme)
        self.hospital.changed.connect(lambda options: self.changed.emit("hospital", options))
        row = QHBoxLayout(self)
        row.addWidget(self.ward, 1)
        row.addWidget(self.hospital, 1)

    def show_outlets(self, outlets: OutletOptions) -> None:
        self.ward.show_options(outlets.get("ward"))
        self.hospital.show_options(outlets.get("hospital"))
