"""The list of episodes, events, notes, alarms and edits."""

from collections.abc import Callable

from PySide6.QtCore import QAbstractListModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QListView, QVBoxLayout, QWidget

from vcgcore.results import EventKind
from vcgcore.review.edits import JudgeEpisode, Verdict, Withdraw
from vcgcore.review.timeline import Entry, Topic, timeline
from vcgmon.report.summary import headline, place_text, rate_text
from vcgmon.review.state import ReviewState
from vcgmon.toolkit.theme import LIGHT, plain_label, plain_tooltip, with_role
from vcgmon.views.controls import choice, control_row, tool_button
from vcgmon.views.time_axis import duration_text
from vcgmon.views.trends.content import EVENT_NAMES

_FILTERS = {
    "Events and notes": (Topic.EPISODE, Topic.ARRHYTHMIA, Topic.EVENT, Topic.NOTE),
    **{topic.value: (topic,) for topic in Topic if topic is not Topic.EVENT},
    "Everything": tuple(Topic),
}
_NAMES = {Topic.NOTE: "Note", Topic.ALARM: "Alarm", Topic.EDIT: "Edit"}
_TOOLTIP_CHARS = 1500
_ROOT = QModelIndex()
_Index = QModelIndex | QPersistentModelIndex


def _lines(entry: Entry, time_text: Callable[[float], str]) -> str:
    when = time_text(entry.start_s)
    if episode := entry.episode:
        sizes = f"{duration_text(episode.duration_s)} · {episode.peak_uv:.0f} µV"
        place = f" · {place_text(episode)}?" * bool(place_text(episode))  # it is an estimate
        return f"{when}  Episode {episode.number}{place}\n{episode.verdict.capitalize()} · {sizes}"
    name = EVENT_NAMES[entry.kind] if entry.kind else _NAMES[entry.topic]
    if entry.topic is Topic.ARRHYTHMIA:
        sizes = f"{duration_text(entry.duration_s)} · {rate_text(entry.text)}"
        return f"{when}  {name}\n{sizes.removesuffix(' · ')}"
    # The list is narrow, and the name already says what a posture event's first words do.
    text = entry.text.split(": ", 1)[-1] if entry.kind is EventKind.POSTURE else entry.text
    return f"{when}  {name}\n{' '.join(text[:200].split())}"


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
        if role != Qt.ItemDataRole.ForegroundRole:
            return None
        if entry.episode and entry.episode.verdict is not Verdict.REJECTED:
            return QColor(LIGHT.episode)
        return QColor(LIGHT.arrhythmia) if entry.topic is Topic.ARRHYTHMIA else None


class EventList(QWidget):
    """Confirm and Reject act on the episode at the cursor."""

    def __init__(self, state: ReviewState) -> None:
        super().__init__()
        with_role(self, "card")
        self._state = state
        self._model = _Rows(state, self)
        self._following = False  # the selection is being moved to the cursor, not by the user
        self.summary = plain_label(wrap=True)
        self.summary.setStyleSheet("font-weight: 600; padding: 4px")
        self.filter_box = choice("What is listed and stepped between", dict.fromkeys(_FILTERS, ""))
        self.remove_button = tool_button("Remove", "Take back the selected note or edit (Delete)")
        self.rows = QListView()
        self.rows.setModel(self._model)
        self.rows.setUniformItemSizes(True)
        self.rows.setAlternatingRowColors(True)
        self.rows.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.rows.setStyleSheet("QListView::item { padding: 3px }")
        self.rows.setAccessibleName("Events")
        self.verdict_buttons = {
            Verdict.CONFIRMED: tool_button(
                "Confirm", "This episode is ischaemia (C)", checked=False
            ),
            Verdict.REJECTED: tool_button(
                "Reject", "This episode is not ischaemia (X)", checked=False
            ),
        }
        self.note_button = tool_button("Note…", "Add a note at the cursor (M)")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(3, 1, 3, 1)
        layout.setSpacing(0)
        layout.addWidget(self.summary)
        layout.addLayout(control_row(self.filter_box, None, self.remove_button))
        layout.addWidget(self.rows, 1)
        layout.addLayout(control_row(*self.verdict_buttons.values(), None, self.note_button))

        self.filter_box.activated.connect(self._fill)
        self.rows.selectionModel().currentChanged.connect(self._go_to_row)
        self.rows.clicked.connect(self._go_to_row)
        self.remove_button.clicked.connect(self._remove)
        for verdict, button in self.verdict_buttons.items():
            button.clicked.connect(lambda _=False, verdict=verdict: self._judge(verdict))
        state.findings_changed.connect(self._fill)
        state.cursor_changed.connect(self._follow_cursor)

    @property
    def selected(self) -> Entry | None:
        index = self.rows.currentIndex()
        return self._model.entries[index.row()] if index.isValid() else None

    def step(self, direction: int) -> None:
        """Along the list from an entry; from anywhere else, to the nearest in time."""
        cursor, entries = self._state.cursor, self._model.entries
        if self.selected and self.selected.focus_s == cursor.time_s:
            row = min(max(self.rows.currentIndex().row() + direction, 0), len(entries) - 1)
            self.rows.setCurrentIndex(self._model.index(row))
        else:
            moments_s = (entry.focus_s for entry in entries)
            self._state.move_to(cursor.stepped(moments_s, direction).time_s)

    def _fill(self) -> None:
        findings, topics = self._state.findings, _FILTERS[self.filter_box.currentText()]
        self.summary.setText("Not analysed" if findings.analysis is None else headline(findings))
        entries = timeline(findings, self._state.time_text)
        self._following = True
        self._model.replace([entry for entry in entries if entry.topic in topics])
        self._follow_cursor()

    def _go_to_row(self, index: QModelIndex) -> None:
        if index.isValid() and not self._following:
            self._state.move_to(self._model.entries[index.row()].focus_s)

    def _follow_cursor(self) -> None:
        time_s, entries = self._state.cursor.time_s, self._model.entries
        episode = self._state.findings.episode_at(time_s)
        for verdict, button in self.verdict_buttons.items():
            button.setEnabled(episode is not None)
            button.setChecked(episode is not None and episode.verdict is verdict)
        here = [row for row, entry in enumerate(entries) if entry.focus_s == time_s]
        if not here and episode:
            here = [row for row, entry in enumerate(entries) if entry.episode is episode]
        self._following = True
        if self.rows.currentIndex().row() not in here:
            self.rows.setCurrentIndex(self._model.index(here[0]) if here else _ROOT)
        self._following = False
        self.remove_button.setEnabled(bool(self.selected and self.selected.edit_index is not None))

    def _remove(self) -> None:
        if self.selected and self.selected.edit_index is not None:
            self._state.edit(Withdraw(self.selected.edit_index))

    def _judge(self, verdict: Verdict) -> None:
        """A second press takes the verdict back."""
        if episode := self._state.findings.episode_at(self._state.cursor.time_s):
            verdict = Verdict.UNREVIEWED if episode.verdict is verdict else verdict
            self._state.edit(JudgeEpisode(episode.start_s, episode.end_s, verdict))
