"""The strip above every page while a patient is monitored: who, from where, and what is wrong."""

import time
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from vcgcore.alarms.policy import switched_off_text
from vcgcore.messages.commands import ConfirmAmplifier, PauseSound, ResumeSound
from vcgcore.messages.snapshot import Phase, Snapshot
from vcgcore.stream import DeviceKind
from vcgmon import ARRHYTHMIA_SCOPE
from vcgmon.bedside import wording
from vcgmon.bedside.alarm_banner import AlarmBanner
from vcgmon.bedside.live_strip import LiveStrip
from vcgmon.bedside.monitor import Monitor
from vcgmon.toolkit.labels import ElidedLabel, StateLabel
from vcgmon.toolkit.notice_bar import Notice, NoticeBar
from vcgmon.toolkit.over_dialogs import OverDialogs
from vcgmon.toolkit.shortcuts import Key, bind, command_button
from vcgmon.toolkit.theme import Theme, plain_label

_PAUSE, _RESUME = "Pause alarm\nsound", "Resume\nsound"
_TEXT_EVERY_S = 0.25
_MOST_REFUSALS = 3


class Header(QWidget):
    """Above any page but the bedside screen, it also has a live lead and the heart rate."""

    alarm_chosen = Signal(object)
    episode_chosen = Signal(object)

    def __init__(self, theme: Theme, monitor: Monitor) -> None:
        super().__init__()
        self._theme, self._monitor = theme, monitor
        self._text_due_s = 0.0
        self._refusals: list[str] = []
        self._recalled = ""
        # When the line is too long, the name yields first and the identifier last.
        self.bed, self.person = (
            ElidedLabel("heading", keeps_px=70),
            ElidedLabel("heading", keeps_px=0),
        )
        self.identifier, self.details = ElidedLabel(keeps_px=600), ElidedLabel("muted")
        self.switched_off, self.electrodes, self.recording, self.sound = (
            StateLabel(theme, keeps_px=120) for _ in range(4)
        )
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
        self.clock = plain_label(role="title")
        self.notices = NoticeBar(theme, most=2)
        self.live_strip = LiveStrip(theme, monitor)
        self.live_strip.hide()
        self.over_dialogs = OverDialogs(self.acknowledge, Key.ACKNOWLEDGE)
        self.banner.clicked.connect(self._show_why)
        bind(Key.EVIDENCE, self, self._show_why)
        bind(Key.PAUSE_SOUND, self, self.toggle_sound)
        self._lay_out()
        self.advance()

    def _lay_out(self) -> None:
        who = QHBoxLayout()
        who.setContentsMargins(2, 0, 2, 0)
        who.setSpacing(14)
        for label in (self.bed, self.person, self.identifier):
            who.addWidget(label)
        who.addWidget(self.details, 1)
        for label in (self.switched_off, self.electrodes, self.recording, self.sound):
            who.addWidget(label)
        alarms = QHBoxLayout()
        alarms.setSpacing(6)
        alarms.addWidget(self.kind)
        alarms.addWidget(self.banner, 1)
        for button in (self.acknowledge, self.pause):
            button.setStyleSheet("min-height: 46px; padding: 0 10px")
            alarms.addWidget(button)
        self.pause.setMinimumWidth(self.pause.sizeHint().width())
        alarms.addWidget(self.clock)
        column = QVBoxLayout(self)
        column.setContentsMargins(6, 1, 6, 0)
        column.setSpacing(2)
        column.addLayout(who)
        column.addLayout(alarms)
        column.addWidget(self.notices)
        column.addWidget(self.live_strip)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.banner.setMinimumHeight(max(48, self.window().height() // 17))

    def toggle_sound(self) -> None:
        paused = self._monitor.snapshot.alarms.pause_left_s
        self._monitor.view.send(ResumeSound() if paused else PauseSound())

    def advance(self) -> None:
        monitor = self._monitor
        snapshot, alarms = monitor.snapshot, monitor.snapshot.alarms
        self.banner.show_alarms(
            alarms.alarms, wording.quiet_text(snapshot), monitor.now_s, self._recalled
        )
        self.acknowledge.setEnabled(any(not alarm.acknowledged for alarm in alarms.alarms))
        self.live_strip.advance()
        if monitor.now_s >= self._text_due_s:
            self._text_due_s = monitor.now_s + _TEXT_EVERY_S
            self._show_patient(snapshot)
            self._show_states(snapshot)
            self._show_notices(snapshot)

    def _show_patient(self, snapshot: Snapshot) -> None:
        patient = snapshot.patient
        self.bed.set_text(wording.bed_text(patient, snapshot.kind))
        unnamed = "Unnamed patient" if snapshot.kind is DeviceKind.LIVE else snapshot.title
        self.person.set_text(patient.name or unnamed, snapshot.title)
        self.identifier.set_text(patient.identifier and f"ID {patient.identifier}")
        self.details.set_text(wording.details_text(patient))
        self._recalled = wording.episodes_text(snapshot)

    def _show_states(self, snapshot: Snapshot) -> None:
        if not snapshot.alarms.alarms:
            self.banner.setToolTip(ARRHYTHMIA_SCOPE)
        self.pause.setEnabled(snapshot.phase is not Phase.LOST)
        self.pause.setText(_RESUME if snapshot.alarms.pause_left_s else _PAUSE)
        off = switched_off_text(snapshot.limits)
        self.switched_off.show_state(off, "These findings are logged, and do not sound.", False)
        self.switched_off.setVisible(bool(off))
        self.electrodes.show_state(*wording.electrodes_text(snapshot))
        self.recording.show_state(*wording.recording_text(snapshot))
        self.sound.show_state(*wording.sound_text(snapshot))
        self.clock.setText(time.strftime("%H:%M"))

    def _show_notices(self, snapshot: Snapshot) -> None:
        """What must be read on whichever page is open."""
        view, colour = self._monitor.view, self._theme.alarm_low
        found = []
        if snapshot.amplifier_question:
            answers = {
                "Same patient": partial(view.send, ConfirmAmplifier(same_patient=True)),
                "Another patient": partial(view.send, ConfirmAmplifier(same_patient=False)),
            }
            found.append(Notice(snapshot.amplifier_question, self._theme.alarm_medium, answers))
        self._refusals = [*view.take_refusals(), *self._refusals][:_MOST_REFUSALS]
        found += [
            Notice(text, colour, {"Hide": partial(self._forget, text)}) for text in self._refusals
        ]
        self.notices.show_notices(found)

    def _forget(self, refusal: str) -> None:
        self._refusals = [text for text in self._refusals if text != refusal]
        self._text_due_s = 0.0

    def _show_why(self) -> None:
        snapshot = self._monitor.snapshot
        if snapshot.alarms.alarms:
            self.alarm_chosen.emit(snapshot.alarms.alarms[0])
        elif episodes := wording.past_episodes(snapshot):
            self.episode_chosen.emit(episodes[0])
