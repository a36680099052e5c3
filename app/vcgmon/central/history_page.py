"""The ward's alarm history: when each alarm came, how long it lasted and who answered it."""

import time
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QHeaderView, QTableView, QVBoxLayout, QWidget

from vcgcore.alarms.types import Priority
from vcgcore.ward.alarm_history import AlarmHistory, AlarmRecord
from vcgcore.ward.keys import number_of
from vcgmon.bedside.alarm_banner import alarm_colours
from vcgmon.bedside.wording import person_text
from vcgmon.central.wording import title
from vcgmon.toolkit.shortcuts import Key, bind, command_button
from vcgmon.toolkit.theme import Theme, plain_label, plain_tooltip
from vcgmon.views.time_axis import duration_text

# Each column's heading, and a text that it must have room for.
_COLUMNS = {
    "Time": "00 Mmm 00:00:00",
    "Bed": "Bed",
    "Patient": "Surname, Given · 00000000",
    "Alarm": "!! Rhythm unreadable",
    "What it said": "",
    "Lasted": "00 min 00 s",
    "Acknowledged": "after 00 min 00 s at the",
}
_ALARM_COLUMN, _TEXT_COLUMN = 3, 4
_LEAST_PRIORITIES = {
    "All priorities": Priority.LOW,
    "Medium and high": Priority.MEDIUM,
    "High only": Priority.HIGH,
}
_ROOT = QModelIndex()
_Index = QModelIndex | QPersistentModelIndex


def cells(record: AlarmRecord) -> tuple[str, ...]:
    alarm, raised_at = record.alarm, record.raised_at
    lasted, answer = "not known" if record.bed_is_lost else "goes on", "no"
    if record.ended_at is not None:
        lasted = duration_text(max(record.ended_at - raised_at, 0))
    if record.acknowledged_at is not None:
        where = record.acknowledgement.removeprefix("Acknowledged")
        answer = f"after {duration_text(max(record.acknowledged_at - raised_at, 0))}{where}"
    return (
        time.strftime("%d %b %H:%M:%S", time.localtime(raised_at)),
        str(number_of(record.bed)),
        person_text(record.patient) if record.patient else "",
        f"{'!' * alarm.priority} {title(alarm)}",
        alarm.text,
        lasted,
        answer,
    )


class _Model(QAbstractTableModel):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self.records: list[AlarmRecord] = []

    def replace(self, records: list[AlarmRecord]) -> None:
        self.beginResetModel()
        self.records = records
        self.endResetModel()

    def rowCount(self, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.records)

    def columnCount(self, parent: _Index = _ROOT) -> int:
        return len(_COLUMNS)

    def data(self, index: _Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            return cells(self.records[index.row()])[index.column()]
        if role == Qt.ItemDataRole.ToolTipRole:
            return plain_tooltip(self.data(index))
        if role == Qt.ItemDataRole.DecorationRole and index.column() == _ALARM_COLUMN:
            return QColor(alarm_colours(self._theme, self.records[index.row()].alarm.priority)[0])
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        wanted = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return list(_COLUMNS)[section] if wanted else None


class HistoryPage(QWidget):
    """The newest alarm comes first. A click on one, or Enter, asks for its evidence."""

    back_requested = Signal()
    chosen = Signal(object)  # an AlarmRecord

    def __init__(self, theme: Theme, history: AlarmHistory, beds: list[str]) -> None:
        super().__init__()
        self._history = history
        self._shown: tuple[object, ...] = ()
        self._model = _Model(theme)
        self.bed, self.priority, self.table = QComboBox(), QComboBox(), QTableView()
        self.count = plain_label(role="muted")
        self.bed.addItem("All beds", "")
        for name in beds:
            self.bed.addItem(f"Bed {number_of(name)}", name)
        self.priority.addItems(list(_LEAST_PRIORITIES))
        self.bed.setAccessibleName("Bed")
        self.priority.setAccessibleName("Priority")
        self._set_up_table()
        back = command_button("Back to the ward", Key.MONITOR, self.back_requested.emit)
        for key in (Key.MONITOR, Key.LIVE):
            bind(key, back, back.click)
        row = QHBoxLayout()
        row.addWidget(plain_label("Alarm history", "heading"))
        row.addWidget(self.count, 1)
        for widget in (self.bed, self.priority, back):
            row.addWidget(widget)
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 4, 6, 4)
        column.addLayout(row)
        column.addWidget(self.table, 1)
        self.setFocusProxy(self.table)

    @property
    def records(self) -> list[AlarmRecord]:
        return self._model.records

    def advance(self) -> None:
        """Show what has changed. The reader's row stays chosen, and where it is on the screen."""
        bed, least = self.bed.currentData(), _LEAST_PRIORITIES[self.priority.currentText()]
        if (wanted := (self._history.revision, bed, least)) == self._shown:
            return
        self._shown, table, before = wanted, self.table, self.records
        row, top = table.currentIndex().row(), table.verticalScrollBar().value()
        records = [
            record
            for record in self._history.records
            if bed in ("", record.bed) and record.alarm.priority >= least
        ]
        self._model.replace(records)
        if row >= 0 and before[row] in records:
            table.selectRow(records.index(before[row]))
        if 0 < top < len(before) and before[top] in records:
            top = records.index(before[top])
        table.verticalScrollBar().setValue(top)
        self.count.setText(f"{len(records) or 'No'} alarm{'s' * (len(records) != 1)}")

    def _set_up_table(self) -> None:
        table, metrics = self.table, self.fontMetrics()
        table.setModel(self._model)
        table.setShowGrid(False)
        table.setAlternatingRowColors(True)
        table.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        table.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        table.setVerticalScrollMode(QTableView.ScrollMode.ScrollPerItem)
        table.setTabKeyNavigation(False)
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(2 * metrics.lineSpacing() + 10)
        header = table.horizontalHeader()
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        for column, widest in enumerate(_COLUMNS.values()):
            header.resizeSection(column, metrics.horizontalAdvance(widest) + 24)
        header.setSectionResizeMode(_TEXT_COLUMN, QHeaderView.ResizeMode.Stretch)
        for signal in (table.clicked, table.activated):
            signal.connect(lambda index: self.chosen.emit(self.records[index.row()]))
