"""The strip above every page while a patient is monitored: who, from where, and what is wrong."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from vcgcore.messages.commands import PauseSound, ResumeSound
from vcgcore.messages.snapshot import Phase
from vcgcore.stream import DeviceKind
from vcgmon import ARRHYTHMIA_SCOPE
from vcgmon.bedside.alarm_banner import AlarmBanner
from vcgmon.bedside.monitor import Monitor
from vcgmon.bedside.wording import (
    SOUND_REMEDY,
    bed_text,
    electrodes_text,
    person_text,
    quiet_text,
    recording_text,
)
from vcgmon.toolkit.labels import ElidedLabel, StateLabel
from vcgmon.toolkit.shortcuts import Key, bind, command_button
from vcgmon.toolkit.theme import Theme, plain_label

_PAUSE, _RESUME = "Pause alarm\nsound", "Resume\nsound"


class Header(QWidget):
    def __init__(self, theme: Theme, monitor: Monitor) -> None:
        super().__init__()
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
        self.acknowledge = command_button("Acknowledge", Key.ACKNOWLEDGE, monitor.view.acknowledge)
        self.pause = command_button(_PAUSE, Key.PAUSE_SOUND, self.toggle_sound)
        self.electrodes, self.recording, self.sound = (StateLabel(theme) for _ in range(3))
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
        paused = self._monitor.snapshot.alarms.pause_left_s
        self._monitor.view.send(ResumeSound() if paused else PauseSound())

    def advance(self) -> None:
        monitor = self._monitor
        snapshot, alarms = monitor.snapshot, monitor.snapshot.alarms
        self.bed.set_text(bed_text(snapshot.patient, snapshot.kind))
        source = snapshot.title
        unnamed = "Unnamed patient" if snapshot.kind is DeviceKind.LIVE else source
        self.person.set_text(person_text(snapshot.patient) or unnamed, source)
        self.banner.show_alarms(alarms.alarms, quiet_text(snapshot), monitor.now_s)
        if not alarms.alarms:
            self.banner.setToolTip(ARRHYTHMIA_SCOPE)
        self.acknowledge.setEnabled(any(not alarm.acknowledged for alarm in alarms.alarms))
        self.pause.setEnabled(snapshot.phase is not Phase.LOST)
        self.pause.setText(_RESUME if alarms.pause_left_s else _PAUSE)
        self.electrodes.show_state(*electrodes_text(snapshot))
        self.recording.show_state(*recording_text(snapshot))
        if left_s := alarms.pause_left_s:
            self.sound.show_state(f"Sound paused {left_s // 60}:{left_s % 60:02}", "", False)
        elif problem := snapshot.sound_problem:
            remedy = f"Alarms cannot be heard. {SOUND_REMEDY}"
            self.sound.show_state(problem, remedy, False)
        else:
            self.sound.show_state("Sound on", "", True)
