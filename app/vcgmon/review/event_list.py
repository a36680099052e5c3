"""The list of findings, notes, alarms and edits, under the headline and over the verdicts."""

from collections.abc import Callable

from PySide6.QtCore import QAbstractListModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QListView, QVBoxLayout, QWidget

from vcgcore.results import EventKind
from vcgcore.review.edits import Verdict, Withdraw
from vcgcore.review.kinds import CLINICAL
from vcgcore.review.sign_off import ReportStatus
from vcgcore.review.timeline import Entry, Topic, timeline
from vcgmon.report.ecg_marks import finding_ink
from vcgmon.report.summary import counted, headline, place_text, size_text
from vcgmon.review.state import ReviewState
from vcgmon.review.verdict_bar import VerdictBar
from vcgmon.toolkit import redraws
from vcgmon.toolkit.theme import LIGHT, plain_label, plain_tooltip, with_role
from vcgmon.views.controls import choice, control_row, tool_button
from vcgmon.views.time_axis import duration_text
from vcgmon.views.trends.content import SHORT_EVENT_NAMES

_FILTERS = {
    "Events and notes": tuple(
        topic for topic in Topic if topic not in (Topic.SIGNAL, Topic.ALARM, Topic.EDIT)
    ),
    **{topic.value: (topic,) for topic in Topic if topic is not Topic.EVENT},
    "Everything": tuple(Topic),
}
_NAMES = {
    Topic.EXTREME: "Extreme",
    Topic.NOTE: "Note",
    Topic.STRIP: "Saved strip",
    Topic.ALARM: "Alarm",
    Topic.EDIT: "Edit",
}
_VERDICTS = {
    Verdict.UNREVIEWED: "",
    Verdict.CONFIRMED: "✓ Confirmed · ",
    Verdict.REJECTED: "✕ Rejected · ",
}
_STATUS_WORDS = {
    (ReportStatus.PRELIMINARY, False): "not signed",
    (ReportStatus.FINAL, True): "signed",
    (ReportStatus.AMENDED, False): "amended since signing",
    (ReportStatus.AMENDED, True): "amended and signed",
}
_TOOLTIP_CHARS = 1500
_ROOT = QModelIndex()
_Index = QModelIndex | QPersistentModelIndex


def _lines(entry: Entry, time_text: Callable[[float], str]) -> str:
    when, finding = time_text(entry.start_s), entry.finding
    name = SHORT_EVENT_NAMES[entry.kind] if entry.kind else _NAMES[entry.topic]
    if finding is None or (finding.kind not in CLINICAL and finding.verdict is Verdict.UNREVIEWED):
        # The list is narrow, and the name already says what a posture event's first words do.
        text = entry.text.split(": ", 1)[-1] if entry.kind is EventKind.POSTURE else entry.text
        return f"{when}  {name}\n{' '.join(text[:200].split())}"
    if finding.kind is EventKind.ISCHAEMIA:
        place = f" · {place_text(finding)}?" * bool(place_text(finding))  # it is an estimate
        name = f"Episode {finding.number}{place}"
    status = f"✓ Was {SHORT_EVENT_NAMES[finding.found.kind]} · " * finding.is_renamed
    return f"{when}  {name}\n{status or _VERDICTS[finding.verdict]}{size_text(finding)}"


class _Rows(QAbstractListModel):
    """Only the rows in sight are ever put into words."""

    def __init__(self, state: ReviewState, parent: QWidget) -> None:
        super().__init__(parent)
        self._state = state
        self.entries: list[Entry] = []

    def replace(self, entries: list[Entry]) -> None:
        """Without a reset, which would scroll the list each time a recording grows."""
        old, new = len(self.entries), len(entries)
        if new < old:
            self.beginRemoveRows(_ROOT, new, old - 1)
            self.entries = entries
            self.endRemoveRows()
        elif new > old:
            self.beginInsertRows(_ROOT, old, new - 1)
            self.entries = entries
            self.endInsertRows()
        self.entries = entries
        if entries:
            self.dataChanged.emit(self.index(0), self.index(new - 1))

    def rowCount(self, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.entries)

    def data(self, index: _Index, role: int = Qt.ItemDataRole.DisplayRole) -> object:
        entry = self.entries[index.row()]
        if role == Qt.ItemDataRole.DisplayRole:
            return _lines(entry, self._state.time_text)
        if role == Qt.ItemDataRole.ToolTipRole:
            return plain_tooltip(f"{entry.text[:_TOOLTIP_CHARS]}\n{entry.signature or ''}".strip())
        if role == Qt.ItemDataRole.ForegroundRole and (finding := entry.finding):
            is_coloured = finding.stands and finding.kind in CLINICAL
            return QColor(finding_ink(finding.kind) if is_coloured else LIGHT.muted)
        return None


class EventList(QWidget):
    """Choosing a finding's row selects that finding for a verdict."""

    def __init__(self, state: ReviewState) -> None:
        super().__init__()
        with_role(self, "card")
        self._state = state
        self._model = _Rows(state, self)
        self._listed: object = None  # what the rows were made from
        self._rows_by_key: dict[object, int] = {}
        self._following = False  # the current row is being moved by the program, not by the user
        self.summary = plain_label(wrap=True)
        self.summary.setStyleSheet("font-weight: 600; padding: 4px 4px 0 4px")
        self.progress = plain_label(role="muted", wrap=True)
        self.progress.setContentsMargins(6, 0, 4, 0)
        self.filter_box = choice("What is listed and stepped between", dict.fromkeys(_FILTERS, ""))
        self.remove_button = tool_button("Remove", "Take back the selected note or edit (Delete)")
        self.rows = QListView()
        self.rows.setModel(self._model)
        self.rows.setUniformItemSizes(True)
        self.rows.setAlternatingRowColors(True)
        self.rows.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.rows.setStyleSheet("QListView::item { padding: 3px }")
        self.rows.setAccessibleName("Events")
        self.verdicts = VerdictBar(state)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(3, 1, 3, 1)
        layout.setSpacing(0)
        layout.addWidget(self.summary)
        layout.addWidget(self.progress)
        layout.addLayout(control_row(self.filter_box, None, self.remove_button))
        layout.addWidget(self.rows, 1)
        layout.addWidget(self.verdicts)

        self.filter_box.activated.connect(self._fill)
        self.rows.selectionModel().currentChanged.connect(self._go_to_row)
        self.rows.clicked.connect(self._go_to_row)
        self.remove_button.clicked.connect(self._remove)
        # With thousands of findings, it needs a frame of a live sweep to itself.
        state.findings_changed.connect(lambda: redraws.take(self, self._fill))
        state.opened.connect(self._fill)  # at once: the rows must never be of another patient
        state.selection_changed.connect(self._follow)
        state.cursor_changed.connect(self._follow)

    @property
    def selected(self) -> Entry | None:
        index = self.rows.currentIndex()
        return self._model.entries[index.row()] if index.isValid() else None

    def step(self, direction: int) -> None:
        """Along the list from an entry; from anywhere else, to the nearest in time."""
        entries = self._model.entries
        if self.selected:
            row = min(max(self.rows.currentIndex().row() + direction, 0), len(entries) - 1)
        else:
            moments_s = [entry.focus_s for entry in entries]
            if (at_s := self._state.cursor.stepped(moments_s, direction).time_s) not in moments_s:
                return
            row = moments_s.index(at_s)
        self.rows.setCurrentIndex(self._model.index(row))

    def _fill(self) -> None:
        state, topics = self._state, _FILTERS[self.filter_box.currentText()]
        if state.review is None:
            return
        findings = state.findings
        # A running recording is read every second, and seldom has anything new.
        listed = (findings.analysis, findings.history, findings.marks, len(findings.alarms))
        if (*listed, topics, state.is_partial) == self._listed:
            return
        self._listed = (*listed, topics, state.is_partial)
        text = headline(findings) if len(findings.table) else "Not analysed"
        self.summary.setText(text.replace(" ×", "\N{NO-BREAK SPACE}×"))
        self.progress.setText(self._progress_text())
        entries = [entry for entry in timeline(findings, state.time_text) if entry.topic in topics]
        self._rows_by_key = {e.finding.key: row for row, e in enumerate(entries) if e.finding}
        self._following = True
        self._model.replace(entries)
        self._following = False
        self._follow()

    def _progress_text(self) -> str:
        findings = self._state.findings
        if self._state.is_partial:
            return f"Only the first {duration_text(findings.analysed_until_s)} so far"
        waiting, sign_off = len(findings.unreviewed), findings.sign_off
        left = f"{counted(waiting, 'finding')} to review" if waiting else "Nothing to review"
        status = _STATUS_WORDS[sign_off.status, sign_off.is_signed]
        return f"{left} · {status}" * findings.is_analysed

    def _go_to_row(self, index: QModelIndex) -> None:
        if index.isValid() and not self._following:
            entry = self._model.entries[index.row()]
            self._following = True
            self._state.select(filter(None, [entry.finding]))
            self._state.move_to(entry.focus_s)
            self._following = False
            self._follow()

    def _follow(self) -> None:
        """The current row is the selected finding's, or else that of an entry at the cursor."""
        if self._following:
            return
        state, entries = self._state, self._model.entries
        if state.selected:
            keys = (finding.key for finding in state.selected)
            here = [self._rows_by_key[key] for key in keys if key in self._rows_by_key]
        else:
            time_s = state.cursor.time_s
            here = [row for row, e in enumerate(entries) if e.focus_s == time_s and not e.finding]
        if self.rows.currentIndex().row() not in here:
            self._following = True
            self.rows.setCurrentIndex(self._model.index(here[0]) if here else _ROOT)
            self._following = False
        self.remove_button.setEnabled(bool(self.selected and self.selected.edit_index is not None))

    def _remove(self) -> None:
        if self.selected and self.selected.edit_index is not None:
            self._state.edit(Withdraw(self.selected.edit_index))
