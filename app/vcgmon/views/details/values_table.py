"""Every measure of one moment, with the reason for each that is missing."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHeaderView, QLineEdit, QTableView, QVBoxLayout, QWidget

from vcgcore.leads.system import LeadSystem
from vcgcore.measures.catalogue import MEASURES, why_missing, why_not_offered
from vcgcore.results import TrendPoint
from vcgmon.toolkit.theme import Theme, plain_tooltip, with_role
from vcgmon.views import measure_text
from vcgmon.views.key_figures import value_of

_Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_Role = Qt.ItemDataRole


class _Values(QAbstractTableModel):
    def __init__(self, theme: Theme, parent: QWidget) -> None:
        super().__init__(parent)
        self._muted = QColor(theme.muted)
        self._measures = list(MEASURES.values())
        self._point: TrendPoint | None = None
        self.system: LeadSystem | None = None

    def show_point(self, point: TrendPoint | None) -> None:
        self._point = point
        if self._measures:
            self.dataChanged.emit(self.index(0, 0), self.index(len(self._measures) - 1, 1))

    def search(self, text: str) -> None:
        self.beginResetModel()
        self._measures = measure_text.listed(self.system, text)
        self.endResetModel()

    def rowCount(self, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self._measures)

    def columnCount(self, parent: _Index = _ROOT) -> int:
        return 2

    def data(self, index: _Index, role: int = _Role.DisplayRole) -> Any:
        if role not in (_Role.DisplayRole, _Role.ToolTipRole, _Role.ForegroundRole):
            return None
        measure, point = self._measures[index.row()], self._point
        value = value_of(point.values, measure.key) if point else None
        system = point.beat.system if point and point.beat else self.system
        if role == _Role.ForegroundRole:
            return self._muted if value is None else None
        if index.column() == 0:
            if role == _Role.ToolTipRole:
                return plain_tooltip(measure_text.explanation(measure, system))
            return measure_text.name(measure, system)
        if system and (reason := why_not_offered(measure, system)):
            text = f"– {reason}"
        elif value is None:
            text = f"– {why_missing(point, measure.key) if point else 'no data'}"
        else:
            derived = " (derived)" if system and measure.is_derived(system) else ""
            text = measure_text.value_text(measure, value) + derived
        return plain_tooltip(text) if role == _Role.ToolTipRole else text


class ValuesTable(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._values = _Values(theme, self)
        self.search = QLineEdit(placeholderText="Search measures", clearButtonEnabled=True)
        self.search.textChanged.connect(self._values.search)
        self.table = QTableView(showGrid=False, wordWrap=False)
        self.table.setAlternatingRowColors(True)
        self.table.setModel(self._values)
        self.table.setTabKeyNavigation(False)
        self.table.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.table.horizontalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 10)
        self.table.verticalHeader().hide()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(3, 3, 3, 0)
        layout.setSpacing(3)
        layout.addWidget(with_role(self.search, "compact"))
        layout.addWidget(self.table)

    def show_point(self, point: TrendPoint | None) -> None:
        self._values.show_point(point)

    def set_lead_system(self, system: LeadSystem) -> None:
        if system is not self._values.system:
            self._values.system = system
            self._values.search(self.search.text())
