"""Events, marks and alarms in one list, the newest first."""

from typing import Any, NamedTuple

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtWidgets import QHeaderView, QTableView

from vcgcore.alarms.types import AlarmLogEntry
from vcgcore.messages.snapshot import Snapshot
from vcgcore.results import Event
from vcgmon.bedside.wording import moment_text
from vcgmon.toolkit.theme import plain_tooltip
from vcgmon.views.time_axis import duration_text

_HEADINGS = ("Time", "Kind", "What happened")
_ROOT = QModelIndex()
_Index = QModelIndex | QPersistentModelIndex


class Entry(NamedTuple):
    time_s: float
    kind: str
    text: str
    source: Event | AlarmLogEntry | None = None  # None for a mark


def _event_entry(event: Event) -> Entry:
    text = event.text.rstrip(".")
    if event.end_s is None:
        text += " (goes on)"
    elif event.end_s > event.start_s:
        text += f" ({duration_text(event.end_s - event.start_s)})"
    return Entry(event.start_s, "Event", text, event)


def entries(snapshot: Snapshot) -> list[Entry]:
    found = [
        *map(_event_entry, snapshot.events),
        *(Entry(note.time_s, "Mark", note.text) for note in snapshot.notes),
        *(
            Entry(line.time_s, f"Alarm {'!' * (line.priority or 0)}".strip(), line.text, line)
            for line in snapshot.alarm_log
        ),
    ]
    return sorted(found, key=lambda entry: entry.time_s)[::-1]


class _Model(QAbstractTableModel):
    def __init__(self, snapshot: Snapshot) -> None:
        super().__init__()
        self.entries: list[Entry] = []
        self._snapshot = snapshot

    def replace(self, snapshot: Snapshot) -> None:
        """Without a reset, which would scroll the list away from the reader."""
        new = entries(snapshot)
        self._snapshot = snapshot
        if (added := len(new) - len(self.entries)) > 0:
            self.beginInsertRows(_ROOT, 0, added - 1)
            self.entries = new
            self.endInsertRows()
        else:
            self.layoutAboutToBeChanged.emit()
            self.entries = new
            self.layoutChanged.emit()

    def rowCount(self, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.entries)

    def columnCount(self, parent: _Index = _ROOT) -> int:
        return len(_HEADINGS)

    def data(self, index: _Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        entry = self.entries[index.row()]
        if role == Qt.ItemDataRole.ToolTipRole:
            return plain_tooltip(entry.text)
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        return (
            entry[index.column()] if index.column() else moment_text(self._snapshot, entry.time_s)
        )

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        wanted = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return _HEADINGS[section] if wanted else None


class LogView(QTableView):
    entry_chosen = Signal(object)

    def __init__(self, snapshot: Snapshot) -> None:
        super().__init__()
        self._model = _Model(snapshot)
        self._shown: tuple[object, ...] = (None,) * 3
        self.setModel(self._model)
        self.setShowGrid(False)
        self.setAlternatingRowColors(True)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(2 * self.fontMetrics().lineSpacing() + 6)
        header = self.horizontalHeader()
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        header.setDefaultSectionSize(self.fontMetrics().horizontalAdvance("000:00:00") + 24)
        header.setSectionResizeMode(2, QHeaderView.ResizeMode.Stretch)
        self.clicked.connect(self._choose)
        self.activated.connect(self._choose)

    @property
    def entries(self) -> list[Entry]:
        return self._model.entries

    def show_snapshot(self, snapshot: Snapshot) -> None:
        parts = snapshot.events, snapshot.notes, snapshot.alarm_log
        if self.isVisible() and any(a is not b for a, b in zip(parts, self._shown, strict=True)):
            self._shown = parts
            self._model.replace(snapshot)
            self.viewport().update()

    def _choose(self, index: QModelIndex) -> None:
        self.entry_chosen.emit(self.entries[index.row()])
