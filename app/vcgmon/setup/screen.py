"""The setup screen: choose an amplifier, attach the electrodes, check the signal, and start."""

from dataclasses import replace
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import (
    QHBoxLayout,
    QInputDialog,
    QPushButton,
    QScrollArea,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from vcgcore.devices.amplifier import Mode
from vcgcore.devices.profile import Profile
from vcgmon.setup.bench import Bench, Finding
from vcgmon.setup.body_diagram import BodyDiagram
from vcgmon.setup.channel_rows import ChannelRows
from vcgmon.setup.defaults_panel import DefaultsPanel
from vcgmon.setup.findings_panel import FindingsPanel
from vcgmon.setup.links_tab import LinksTab
from vcgmon.setup.profile_form import ProfileForm
from vcgmon.toolkit import redraws
from vcgmon.toolkit.dialogs import open_dialog
from vcgmon.toolkit.theme import DARK, Theme, confirm, plain_label, with_role

if TYPE_CHECKING:
    from vcgcore.messages.view import BedView

_REFRESH_MS = 66
_FORM_WIDTH_CHARS = 38
_FIRST_STEP = "Attach the electrodes as shown, choose the port, and press Connect to check them."
_WHILE_MONITORING = "Monitoring goes on. The amplifier and wiring are fixed until discharge."
_POLARITY_STEP = "This board may be inverted: once the heartbeats are clear, press Check polarity."
_RESTART_QUESTION = (
    "Monitoring of this patient stops for a few seconds, and goes on in a new recording with a "
    "new reference. The recording so far is kept."
)


def _scrolling(form: QWidget) -> QScrollArea:
    """A form has the findings' room too, so its height must not be added to theirs."""
    area = QScrollArea(widgetResizable=True)
    area.setWidget(form)
    return area


class SetupScreen(QWidget):
    """It holds the port only while it is shown, and has released it before it starts or leaves."""

    start_requested = Signal(Profile)
    restart_requested = Signal(Profile)  # the monitored patient, with a corrected profile
    back_requested = Signal()

    def __init__(self, parent: QWidget | None = None, theme: Theme = DARK) -> None:
        super().__init__(parent)
        self._theme = theme
        self._monitoring = False
        self.bench = Bench()
        self.form = ProfileForm()
        self.body = BodyDiagram(theme)
        self.rows = ChannelRows(theme)
        self.panel = FindingsPanel(theme)
        self.links = LinksTab(theme)
        self.defaults = DefaultsPanel()
        self.tabs = QTabWidget()
        self.state = plain_label(role="muted")
        self.back_button = QPushButton("&Back")
        self.start_button = with_role(QPushButton("&Start monitoring"), "primary")
        self.connect_button = QPushButton()
        self.impedance_button = QPushButton("Measure &impedance")
        self.calibration_button = QPushButton("Check ca&libration")
        self.apply_button = QPushButton("Correct the &gains")
        self.polarity_button = QPushButton("Check p&olarity…")
        self.rate_button = QPushButton()
        self._lay_out()
        self._timer = QTimer(self, interval=_REFRESH_MS)
        self._timer.timeout.connect(self._refresh_in_turn)
        self.form.changed.connect(self._profile_changed)
        self.tabs.currentChanged.connect(self._fill_tab)
        self.back_button.clicked.connect(self._back)
        self.start_button.clicked.connect(self._start)
        self.connect_button.clicked.connect(self._toggle_connection)
        self.impedance_button.clicked.connect(self._measure_impedance)
        self.calibration_button.clicked.connect(self._check_calibration)
        self.apply_button.clicked.connect(self._apply_gains)
        self.polarity_button.clicked.connect(self._check_polarity)
        self.rate_button.clicked.connect(self._correct_rate)
        self._refresh()

    def watch(self, view: "BedView | None", profile: Profile | None = None) -> None:
        """Show a live bed's electrodes. With none, or a replay, the screen is free again."""
        self.bench.disconnect()
        self.tabs.setCurrentIndex(0)
        self._monitoring = False
        if view is not None and profile is not None:
            self._monitoring = True
            self.form.show_profile(profile)
            self.bench.watch(view, profile)
        self._refresh()

    def showEvent(self, event: QShowEvent) -> None:
        self._timer.start()
        self._refresh_in_turn()

    def hideEvent(self, event: QHideEvent) -> None:
        self._timer.stop()
        if not event.spontaneous():
            self._release_port()

    def _lay_out(self) -> None:
        header = QHBoxLayout()
        header.setSpacing(16)
        header.addWidget(self.back_button)
        header.addWidget(plain_label("Amplifier and electrodes", "heading"))
        header.addWidget(self.state, 1)
        header.addWidget(self.start_button)
        side = with_role(QWidget(), "card")
        side.setFixedWidth(_FORM_WIDTH_CHARS * self.fontMetrics().averageCharWidth() + 24)
        controls = QVBoxLayout(side)
        controls.setSpacing(4)
        controls.addWidget(self.form)
        controls.addWidget(self.connect_button)
        controls.addStretch()
        for button in (
            self.rate_button,
            self.polarity_button,
            self.impedance_button,
            self.calibration_button,
            self.apply_button,
        ):
            controls.addWidget(with_role(button, "compact"))
        electrodes = QWidget()
        pictures = QHBoxLayout(electrodes)
        pictures.setContentsMargins(0, 0, 0, 0)
        pictures.setSpacing(0)
        pictures.addWidget(self.body, 9)
        pictures.addWidget(self.rows, 11)
        self.tabs.addTab(electrodes, "Electrodes")
        self._sensitivity_page = QWidget()
        self.tabs.addTab(self._sensitivity_page, "What each lead sees")
        self._forms = {
            "Ward and hospital": _scrolling(self.links),
            "Ward defaults": _scrolling(self.defaults),
        }
        for title, page in self._forms.items():
            self.tabs.addTab(page, title)
        main = QVBoxLayout()
        main.addWidget(self.tabs, 1)
        main.addWidget(self.panel)
        columns = QHBoxLayout()
        columns.addWidget(side)
        columns.addLayout(main, 1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 4, 6, 4)
        layout.setSpacing(4)
        layout.addLayout(header)
        layout.addLayout(columns, 1)

    def _fill_tab(self) -> None:
        page = self.tabs.currentWidget()
        self.panel.setVisible(page not in self._forms.values())
        if page is self._sensitivity_page and page.layout() is None:
            from vcgmon.views.lead_sensitivity import LeadSensitivityView

            QVBoxLayout(page).addWidget(LeadSensitivityView(self._theme))

    def _refresh_in_turn(self) -> None:
        redraws.take(self, self._refresh_if_visible)

    def _refresh_if_visible(self) -> None:
        if self.isVisible():
            self._refresh()

    def _refresh(self) -> None:
        bench, profile = self.bench, self.form.profile
        bench.poll()
        self.body.show_state(profile.montage, bench.readings)
        self.rows.show_state(profile, bench.window, bench.readings, bench.impedances_ohm)
        self.panel.show_figures(bench.link, bench.readings)
        findings = bench.findings() if bench.feed else [Finding(_FIRST_STEP, None)]
        board = profile.board
        findings += [Finding(_POLARITY_STEP)] * profile.polarity_in_doubt
        findings += map(Finding, board.warnings)
        wiring_help = board.reference_help * (not profile.bipolar) + board.wiring_help
        findings += [Finding(text, None) for text in wiring_help]
        self.panel.show_findings(findings + [Finding(_WHILE_MONITORING, None)] * self._monitoring)
        self._update_controls(profile)

    def _update_controls(self, profile: Profile) -> None:
        bench, free = self.bench, not self._monitoring
        if bench.link.connected:
            state = "Connected, but not yet monitoring" if free else "Monitoring"
        else:
            state = "Connecting…" if bench.feed and not bench.link.message else "Not connected"
        self.state.setText(state)
        self.form.setEnabled(free)
        self.start_button.setVisible(free)
        self.connect_button.setVisible(free)
        self.start_button.setEnabled(bool(self.form.port.port))
        self.connect_button.setText("Dis&connect" if bench.feed else "&Connect")
        self.connect_button.setEnabled(free and bool(bench.feed or self.form.port.port))
        ready = free and bench.link.connected and not bench.checking
        self.impedance_button.setVisible(
            free and Mode.IMPEDANCE in profile.board.modes and not profile.bipolar
        )
        self.impedance_button.setEnabled(ready)
        self.calibration_button.setVisible(free)
        self.calibration_button.setEnabled(ready)
        self.apply_button.setVisible(bench.recalibrated is not None)
        self.polarity_button.setVisible(not profile.board.known_polarity)
        self.polarity_button.setEnabled(bench.beat is not None)
        self.rate_button.setVisible(bench.corrected_rate_hz is not None)
        self.rate_button.setText(f"Correct the ra&te to {bench.corrected_rate_hz or 0:g} Hz")

    def _profile_changed(self) -> None:
        if self.bench.feed and not self._monitoring:
            self.bench.connect(self.form.profile)
        self._refresh()

    def _toggle_connection(self) -> None:
        if self.bench.feed:
            self.bench.disconnect()
        else:
            self.form.take_port()
            self.bench.connect(self.form.profile)
        self._refresh()

    def _measure_impedance(self) -> None:
        self.bench.start_check(Mode.IMPEDANCE)

    def _check_calibration(self) -> None:
        if Mode.TEST_SIGNAL in self.form.profile.board.modes:
            self.bench.start_check(Mode.TEST_SIGNAL)
            return
        dialog = QInputDialog(self)
        dialog.setWindowTitle("Check calibration")
        dialog.setLabelText(
            "With no patient attached, feed a square wave of 1 to 10 Hz\n"
            "to the channels. Its size in µV, peak to peak:"
        )
        dialog.setIntRange(50, 10_000)
        dialog.setIntValue(1000)
        dialog.intValueSelected.connect(self._calibrate_against)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _calibrate_against(self, known_uv: int) -> None:
        self.bench.start_check(Mode.ECG, known_uv)

    def _apply_gains(self) -> None:
        if self.bench.recalibrated:
            self.form.edit(self.bench.recalibrated)

    def _check_polarity(self) -> None:
        from vcgmon.setup.polarity_dialog import PolarityDialog

        if beat := self.bench.beat:
            dialog = PolarityDialog(self.form.profile, beat, self._theme, self)
            open_dialog(dialog, lambda: self._correct(dialog.profile))

    def _correct_rate(self) -> None:
        if rate_hz := self.bench.corrected_rate_hz:
            self._correct(replace(self.form.profile, rate_hz=rate_hz))

    def _correct(self, profile: Profile) -> None:
        """A recording has one rate and one polarity, so during monitoring a change ends it."""
        before = self.form.profile
        same_signal = profile.rate_hz == before.rate_hz and all(
            profile.corrections == before.corrections
        )
        if not self._monitoring or same_signal:
            self.form.correct(profile)
        elif confirm(self, "Correct the amplifier", _RESTART_QUESTION, "Correct and restart"):
            self.form.correct(profile)
            self.restart_requested.emit(profile)

    def _release_port(self) -> None:
        if not self._monitoring:
            self.bench.disconnect()

    def _back(self) -> None:
        self._release_port()
        self.back_requested.emit()

    def _start(self) -> None:
        self._release_port()
        self.form.take_port()
        self.start_requested.emit(self.form.profile)
