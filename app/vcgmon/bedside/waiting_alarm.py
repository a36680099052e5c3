"""The alarm of a bed that is waiting for its amplifier, and so has no screen of its own yet."""

import time

from PySide6.QtWidgets import QHBoxLayout, QWidget

from vcgcore.alarms.types import Alarm
from vcgcore.messages.view import BedView
from vcgmon.bedside.alarm_banner import AlarmBanner
from vcgmon.toolkit.over_dialogs import OverDialogs
from vcgmon.toolkit.shortcuts import Key, command_button
from vcgmon.toolkit.theme import Theme


class WaitingAlarm(QWidget):
    def __init__(self, theme: Theme, view: BedView) -> None:
        super().__init__()
        self.banner = AlarmBanner(theme)
        self.acknowledge = command_button("Acknowledge", Key.ACKNOWLEDGE, view.acknowledge)
        OverDialogs(self.acknowledge, Key.ACKNOWLEDGE)
        row = QHBoxLayout(self)
        row.setContentsMargins(6, 6, 6, 0)
        row.addWidget(self.banner, 1)
        row.addWidget(self.acknowledge)

    def show_alarms(self, alarms: tuple[Alarm, ...]) -> None:
        self.banner.show_alarms(alarms, "Not monitoring", time.monotonic())
        self.acknowledge.setEnabled(any(not alarm.acknowledged for alarm in alarms))
