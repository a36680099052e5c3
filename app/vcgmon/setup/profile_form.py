"""Choosing the port, amplifier and montage, and keeping them as named profiles."""

from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QInputDialog,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from vcgcore.devices.amplifiers import amplifier_types
from vcgcore.devices.profile import Profile
from vcgcore.errors import SettingsError
from vcgcore.leads.montage import MONTAGES
from vcgmon.setup import profiles
from vcgmon.setup.port_box import PortBox
from vcgmon.setup.wiring_dialog import WiringDialog
from vcgmon.toolkit.theme import confirm, plain_label, show_message, with_role


class ProfileForm(QWidget):
    """`profile` is always a valid one. It has a name only while it is as it was saved."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.profile = profiles.last_profile() or Profile(next(iter(amplifier_types())))
        self._last_name = ""
        self.saved = QComboBox(placeholderText="Not saved")
        self.saved.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.save_button = with_role(QPushButton("Sa&ve…"), "compact")
        self.delete_button = with_role(QPushButton("Delete…"), "compact")
        self.port = PortBox()
        self.amplifier = QComboBox(maxVisibleItems=len(amplifier_types()))
        for name, board in amplifier_types().items():
            self.amplifier.addItem(board.label, name)
        self.montage = QComboBox()
        self.wiring_button = QPushButton("&Wiring and board…")
        self._lay_out()
        self.saved.activated.connect(self._load)
        self.save_button.clicked.connect(self._ask_name)
        self.delete_button.clicked.connect(self._delete)
        self.port.chosen.connect(self.take_port)
        self.port.amplifier_guessed.connect(self._choose_amplifier)
        self.amplifier.activated.connect(self._amplifier_picked)
        self.montage.activated.connect(self._montage_picked)
        self.wiring_button.clicked.connect(self._edit_wiring)
        self.show_profile(self.profile)

    def show_profile(self, profile: Profile) -> None:
        saved = profiles.saved_profiles()
        same = [other.name for other in saved if other == replace(profile, name=other.name)]
        name = profile.name if profile.name in same else next(iter(same), "")
        self.profile, self._last_name = replace(profile, name=name), name or self._last_name
        self.saved.clear()
        self.saved.addItems([other.name for other in saved])
        self.saved.setCurrentIndex(saved.index(self.profile) if name else -1)
        self.delete_button.setEnabled(bool(name))
        self.port.set_port(profile.port)
        self.amplifier.setCurrentIndex(self.amplifier.findData(profile.amplifier))
        self.montage.clear()
        for key, montage in MONTAGES.items():
            if montage.n_channels <= profile.board.n_channels:
                self.montage.addItem(montage.label, key)
        self.montage.setCurrentIndex(self.montage.findData(profile.montage))

    def edit(self, profile: Profile) -> None:
        """As if the user had entered it."""
        before = self.profile
        self.show_profile(profile)
        if replace(before, name="") != replace(profile, name=""):
            self.changed.emit()

    def correct(self, profile: Profile) -> None:
        """Take what a check has found out about the board, also into its saved profiles."""
        last = profiles.last_profile()
        if last and replace(last, name=self.profile.name) == self.profile:
            profiles.remember_profile(profile)
        if profile.name:
            try:
                profiles.save_profile(profile)
            except SettingsError as error:
                show_message(self, "Save profile", f"Not saved: {error}.")
        self.edit(profile)

    def take_port(self) -> None:
        if self.port.port != self.profile.port:
            self.edit(replace(self.profile, port=self.port.port))

    def _lay_out(self) -> None:
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        for text, field in (
            ("P&rofile", self.saved),
            ("&Port", self.port),
            ("&Amplifier", self.amplifier),
            ("&Montage", self.montage),
        ):
            label = plain_label(text, "muted")
            label.setBuddy(field)
            layout.addWidget(label)
            layout.addWidget(field)
            if field is self.saved:
                buttons = QHBoxLayout()
                buttons.addWidget(self.save_button)
                buttons.addWidget(self.delete_button)
                layout.addLayout(buttons)
            layout.addSpacing(5)
        layout.addWidget(self.wiring_button)

    def _amplifier_picked(self) -> None:
        self._choose_amplifier(self.amplifier.currentData())

    def _choose_amplifier(self, name: str) -> None:
        if name != self.profile.amplifier:
            montage = self.profile.montage
            board = amplifier_types()[name]
            fits = MONTAGES[montage].n_channels <= board.n_channels
            port = "" if board.usual_port or self.profile.board.usual_port else self.port.port
            self.edit(Profile(name, port, montage if fits else "xyz"))

    def _montage_picked(self) -> None:
        if (montage := self.montage.currentData()) != self.profile.montage:
            self.edit(replace(self.profile, montage=montage, channels=(), inverted=(), gains={}))

    def _edit_wiring(self) -> None:
        dialog = WiringDialog(self.profile, self)
        dialog.accepted.connect(lambda: self.edit(dialog.profile))
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _load(self, index: int) -> None:
        try:
            self.edit(profiles.load_profile(self.saved.itemText(index)))
        except SettingsError as error:
            show_message(self, "Profile", f"Not opened: {error}.")
            self.show_profile(self.profile)

    def _ask_name(self) -> None:
        self.take_port()
        dialog = QInputDialog(self)
        dialog.setWindowTitle("Save profile")
        dialog.setLabelText("Name of this port, amplifier and wiring:")
        dialog.setTextValue(self._last_name or self.profile.board.label)
        dialog.textValueSelected.connect(self._save)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _save(self, name: str) -> None:
        name = name.strip()
        others = {other.name.casefold() for other in profiles.saved_profiles()}
        taken = name.casefold() in others - {self._last_name.casefold()}
        if taken and not confirm(self, "Save profile", f"Replace the profile “{name}”?", "Replace"):
            return
        try:
            profiles.save_profile(replace(self.profile, name=name))
        except SettingsError as error:
            show_message(self, "Save profile", f"Not saved: {error}.")
        else:
            self.show_profile(replace(self.profile, name=name))

    def _delete(self) -> None:
        name = self.profile.name
        if confirm(self, "Delete profile", f"Delete the profile “{name}”?", "Delete"):
            profiles.delete_profile(name)
            self._last_name = ""
            self.show_profile(self.profile)
