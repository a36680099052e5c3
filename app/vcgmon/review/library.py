"""The list of recordings with its search, and the recent files."""

from pathlib import Path

from PySide6.QtCore import QModelIndex, Qt, Signal
from PySide6.QtGui import QKeySequence, QStandardItem, QStandardItemModel
from PySide6.QtWidgets import (
    QFileDialog,
    QGridLayout,
    QHBoxLayout,
    QHeaderView,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QTreeView,
    QWidget,
)

from vcgcore.folders import recordings_folder
from vcgcore.recording import SUFFIX, FileState, RecordingError, Summary, clock_time, summarise
from vcgcore.review.reanalysis import Progress
from vcgcore.stream import DeviceKind
from vcgmon.importing.opening import FILE_FILTER
from vcgmon.review.recent import recent_files
from vcgmon.toolkit.task import Task
from vcgmon.toolkit.theme import plain_label, plain_tooltip, with_role
from vcgmon.views.time_axis import duration_text

_COLUMNS = ("Patient", "Identifier", "Bed", "Started", "Length", "Episodes", "State")
_ORDER, _PATH = Qt.ItemDataRole.UserRole, Qt.ItemDataRole.UserRole + 1
_STATES = {FileState.RECORDING: "Recording now", FileState.INTERRUPTED: "Interrupted"}

_Row = tuple[Path, list[tuple[str, str | float]], str]  # each cell's text and order; the tooltip


def _cells(summary: Summary) -> list[tuple[str, str | float]]:
    patient, started = summary.patient, summary.start_time and clock_time(summary.start_time, 0.0)
    remarks = (_STATES.get(summary.state), summary.kind is DeviceKind.SIMULATED and "Simulated")
    state = ", ".join(remark for remark in remarks if remark)
    name = patient.name or ("" if patient.identifier else summary.path.name)
    return [
        (name, name.casefold()),
        (patient.identifier, patient.identifier.casefold()),
        (patient.bed, patient.bed.casefold().rjust(12)),
        (f"{started:%Y-%m-%d %H:%M}" if started else "", summary.written_at - summary.duration_s),
        (duration_text(summary.duration_s), summary.duration_s),
        (str(summary.episodes), float(summary.episodes)),
        (state, state),
    ]


def _read_folder(folder: Path, progress: Progress) -> list[_Row]:
    """A file that cannot be read is listed too, or it would seem to have been lost."""
    rows = []
    for path in folder.glob(f"*{SUFFIX}"):
        progress(0.0)
        try:
            rows.append((path, _cells(summarise(path)), str(path)))
        except RecordingError as error:
            cells: list[tuple[str, str | float]] = [(path.name, path.name), ("", ""), ("", "")]
            rows.append(
                (path, [*cells, *[("", 0.0)] * 3, ("Unreadable", "Unreadable")], str(error))
            )
    return rows


class Library(QWidget):
    path_chosen = Signal(Path)

    def __init__(self) -> None:
        super().__init__()
        self.back_button = QPushButton("◂ Back")
        self.search = QLineEdit(clearButtonEnabled=True)
        self.search.setPlaceholderText("Search by patient, identifier, bed or date")
        self.open_button = with_role(QPushButton("Review"), "primary")
        self.browse_button = QPushButton("Open a file…")
        self.browse_button.setShortcut(QKeySequence(QKeySequence.StandardKey.Open))
        self._model = QStandardItemModel(0, len(_COLUMNS), self)
        self._model.setHorizontalHeaderLabels(_COLUMNS)
        self._model.setSortRole(_ORDER)
        self.table = QTreeView(rootIsDecorated=False, sortingEnabled=True, uniformRowHeights=True)
        self.table.setAlternatingRowColors(True)
        self.table.setEditTriggers(QTreeView.EditTrigger.NoEditTriggers)
        self.table.setModel(self._model)
        self.table.sortByColumn(_COLUMNS.index("Started"), Qt.SortOrder.DescendingOrder)
        header = self.table.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        for column, letters in enumerate((20, 9, 19, 14, 12, 16), start=1):
            header.resizeSection(column, letters * self.fontMetrics().horizontalAdvance("0"))
        self.recent = QListWidget()
        self.recent.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.recent.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.count = plain_label(role="muted")
        self.reading = Task(self)

        top = QHBoxLayout()
        top.addWidget(self.back_button)
        top.addWidget(plain_label("Recordings", "title"))
        top.addSpacing(16)
        top.addWidget(self.search, 1)
        top.addWidget(self.open_button)
        grid = QGridLayout(self)
        grid.addLayout(top, 0, 0)
        grid.addWidget(self.table, 1, 0, 2, 1)
        grid.addWidget(self.count, 3, 0)
        grid.addWidget(self.browse_button, 0, 1)
        grid.addWidget(plain_label("Recent files", "heading"), 1, 1)
        grid.addWidget(self.recent, 2, 1)
        grid.addWidget(plain_label("Or drop an ECG file on the window.", "muted"), 3, 1)
        grid.setColumnStretch(0, 4)
        grid.setColumnStretch(1, 1)

        self.reading.succeeded.connect(self._fill)
        self.reading.failed.connect(self.count.setText)
        self.search.textChanged.connect(self._filter)
        self.search.returnPressed.connect(self.open_button.click)
        self.table.header().sortIndicatorChanged.connect(self._filter)
        self.table.activated.connect(self._choose)
        self.open_button.clicked.connect(lambda: self._choose(self.table.currentIndex()))
        self.recent.activated.connect(self._choose)
        self.browse_button.clicked.connect(self._browse)

    @property
    def listed(self) -> list[list[str]]:
        """The rows that the search lets through."""
        return [self._texts(row) for row in self._visible_rows()]

    def refresh(self) -> None:
        self.recent.clear()
        for path in recent_files():
            item = QListWidgetItem(path.name, self.recent)
            item.setData(_PATH, str(path))
            item.setToolTip(plain_tooltip(str(path)))
        self.reading.abandon()
        self.reading.start("", lambda progress: _read_folder(recordings_folder(), progress))
        self.search.setFocus()

    def _fill(self, rows: list[_Row]) -> None:
        self._model.setRowCount(0)
        for path, cells, tip in rows:
            items = [QStandardItem(" ".join(text.split())) for text, _ in cells]
            for item, (text, order) in zip(items, cells, strict=True):
                item.setData(order, _ORDER)
                item.setData(str(path), _PATH)
                item.setToolTip(plain_tooltip(f"{text}\n{tip}".strip()))
            self._model.appendRow(items)
        header = self.table.header()
        self._model.sort(header.sortIndicatorSection(), header.sortIndicatorOrder())
        self._filter()

    def _texts(self, row: int) -> list[str]:
        return [self._model.item(row, column).text() for column in range(len(_COLUMNS))]

    def _visible_rows(self) -> list[int]:
        rows = range(self._model.rowCount())
        return [row for row in rows if not self.table.isRowHidden(row, QModelIndex())]

    def _filter(self) -> None:
        words, total = self.search.text().casefold().split(), self._model.rowCount()
        for row in range(total):
            name, identifier, bed, started, _, _, state = self._texts(row)
            text = f"{name} {identifier} {bed and 'bed'} {bed} {started} {state}".casefold()
            self.table.setRowHidden(row, QModelIndex(), not all(word in text for word in words))
        visible = self._visible_rows()
        if visible and self.table.currentIndex().row() not in visible:
            self.table.setCurrentIndex(self._model.index(visible[0], 0))
        self.open_button.setEnabled(bool(visible))
        self.count.setText(
            f"{len(visible)} of {total} recordings. Episodes are counted as they were found live."
            if total
            else "No recordings yet. Live monitoring saves them here."
        )

    def _choose(self, index: QModelIndex) -> None:
        if index.isValid():
            self.path_chosen.emit(Path(index.data(_PATH)))

    def _browse(self) -> None:
        folder = next((str(path.parent) for path in recent_files()), "")
        name, _ = QFileDialog.getOpenFileName(self, "Open an ECG file", folder, FILE_FILTER)
        if name:
            self.path_chosen.emit(Path(name))
