"""The strip above every page while a patient is monitored: who, from where, and what is wrong."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QLabel, QVBoxLayout, QWidget

from vcgcore.stream import DeviceKind
from vcgmon import NO_ARRHYTHMIA_ANALYSIS
from vcgmon.bedside.alarm_banner import AlarmBanner
from vcgmon.bedside.elided_label import ElidedLabel
from vcgmon.bedside.monitor import Monitor
from vcgmon.bedside.wording import (
    bed_text,
    electrodes_text,
    person_text,
    quiet_text,
    recording_text,
)
from vcgmon.toolkit.shortcuts import Key, bind, command_button
from vcgmon.toolkit.theme import Theme, plain_label

_PAUSE, _RESUME = "Pause alarm\nsound", "Resume\nsound"


class Header(QWidget):
    def __init__(self, theme: Theme, monitor: Monitor) -> None:
        super().__init__()
        self._theme = theme
        self._monitor = monitor
        self.bed, self.person = ElidedLabel("heading"), ElidedLabel()
        self.kind = plain_label(monitor.snapshot.kind)
        self.kind.setAlignment(Qt.AlignmentFlag.AlignCenter)
        live = monitor.snapshot.kind is DeviceKind.LIVE
        self.kind.setStyleSheet(
            f"background: {theme.good if live else theme.series[1]}; color: {theme.window};"
            "border-radius: 6px; padding: 0 8px; font-weight: bold"
        )
        self.banner = AlarmBanner(theme)
        self.acknowledge = command_button(
            "Acknowledge", Key.ACKNOWLEDGE, monitor.session.acknowledge
        )
        self.pause = command_button(_PAUSE, Key.PAUSE_SOUND, self.toggle_sound)
        self.electrodes, self.recording, self.sound = (ElidedLabel() for _ in range(3))
        bind(Key.ACKNOWLEDGE, self, self.acknowledge.click)
        bind(Key.PAUSE_SOUND, self, self.toggle_sound)
        self._lay_out()
        self.advance()

    def _lay_out(self) -> None:
        who = QVBoxLayout()
        who.setSpacing(0)
        who.addWidget(self.bed)
        who.addWidget(self.person)
        state = QVBoxLayout()
        state.setSpacing(0)
        for label in (self.electrodes, self.recording, self.sound):
            label.setMinimumWidth(label.fontMetrics().horizontalAdvance("✕ Sound paused 0:00  "))
            state.addWidget(label)
        self.bed.setMinimumWidth(90)
        row = QHBoxLayout(self)
        row.setContentsMargins(8, 4, 6, 0)
        row.addLayout(who, 3)
        row.addWidget(self.kind)
        row.addWidget(self.banner, 12)
        for button in (self.acknowledge, self.pause):
            button.setStyleSheet("min-height: 48px; padding: 0 10px")
            row.addWidget(button)
        self.pause.setMinimumWidth(self.pause.sizeHint().width())
        row.addLayout(state, 2)

    def toggle_sound(self) -> None:
        if self._monitor.session.snapshot().alarms.pause_left_s:
            self._monitor.session.resume_sound()
        else:
            self._monitor.session.pause_sound()

    def advance(self) -> None:
        monitor = self._monitor
        snapshot, alarms = monitor.snapshot, monitor.snapshot.alarms
        self.bed.set_text(bed_text(snapshot.patient, snapshot.kind))
        source = monitor.source.title
        unnamed = "Unnamed patient" if snapshot.kind is DeviceKind.LIVE else source
        self.person.set_text(person_text(snapshot.patient) or unnamed, source)
        self.banner.show_alarms(alarms.alarms, quiet_text(snapshot), monitor.now_s)
        if not alarms.alarms:
            self.banner.setToolTip(NO_ARRHYTHMIA_ANALYSIS)
        self.acknowledge.setEnabled(any(not alarm.acknowledged for alarm in alarms.alarms))
        self.pause.setText(_RESUME if alarms.pause_left_s else _PAUSE)
        self._show_state(self.electrodes, *electrodes_text(snapshot))
        self._show_state(self.recording, *recording_text(snapshot))
        if left_s := alarms.pause_left_s:
            self._show_state(self.sound, f"Sound paused {left_s // 60}:{left_s % 60:02}", "", False)
        elif problem := monitor.sound.problem:
            remedy = f"Alarms cannot be heard. {monitor.sound.remedy}"
            self._show_state(self.sound, problem, remedy, False)
        else:
            self._show_state(self.sound, "Sound on", "", True)

    def _show_state(self, label: ElidedLabel, text: str, explanation: str, well: bool) -> None:
        label.set_text(f"{'✓' if well else '✕'} {text}", explanation)
        _restyle(label, f"color: {self._theme.muted if well else self._theme.alarm_low}")


def _restyle(label: QLabel, style: str) -> None:
    if label.styleSheet() != style:
        label.setStyleSheet(style)
