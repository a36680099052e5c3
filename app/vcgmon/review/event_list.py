"""The list of episodes, events, notes, alarms and edits."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from vcgcore.review.edits import JudgeEpisode, Verdict, Withdraw
from vcgcore.review.timeline import Entry, Topic, timeline
from vcgmon.report.summary import headline
from vcgmon.review.state import ReviewState
from vcgmon.theme import LIGHT, plain_label, plain_tooltip, with_role
from vcgmon.views.controls import choice, control_row, tool_button
from vcgmon.views.time_axis import duration_text
from vcgmon.views.trends.content import EVENT_NAMES

_FILTERS = {
    "Events and notes": (Topic.EPISODE, Topic.EVENT, Topic.NOTE),
    **{topic.value: (topic,) for topic in Topic if topic is not Topic.EVENT},
    "Everything": tuple(Topic),
}
_NAMES = {Topic.NOTE: "Note", Topic.ALARM: "Alarm", Topic.EDIT: "Edit"}
_TOOLTIP_CHARS = 1500


def _lines(entry: Entry, time_text: Callable[[float], str]) -> str:
    when = time_text(entry.start_s)
    if episode := entry.episode:
        sizes = f"{duration_text(episode.duration_s)} · {episode.peak_uv:.0f} µV"
        return f"{when}  Episode {episode.number}\n{episode.verdict.capitalize()} · {sizes}"
    name = EVENT_NAMES[entry.kind] if entry.kind else _NAMES[entry.topic]
    return f"{when}  {name}\n{' '.join(entry.text[:200].split())}"


class EventList(QWidget):
    """Confirm and Reject act on the episode at the cursor."""

    def __init__(self, state: ReviewState) -> None:
        super().__init__()
        with_role(self, "card")
        self._state = state
        self.entries: list[Entry] = []
        self._dated = ""
        self.summary = plain_label(wrap=True)
        self.summary.setStyleSheet("font-weight: 600; padding: 4px")
        self.filter_box = choice("What is listed and stepped between", dict.fromkeys(_FILTERS, ""))
        self.remove_button = tool_button("Remove", "Take back the selected note or edit (Delete)")
        self.rows = QListWidget()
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
        self.rows.currentRowChanged.connect(self._go_to_row)
        self.rows.clicked.connect(lambda index: self._go_to_row(index.row()))
        self.remove_button.clicked.connect(self._remove)
        for verdict, button in self.verdict_buttons.items():
            button.clicked.connect(lambda _=False, verdict=verdict: self._judge(verdict))
        state.findings_changed.connect(self._fill)
        state.cursor_changed.connect(self._follow_cursor)

    def step(self, direction: int) -> None:
        """Along the list from an entry; from anywhere else, to the nearest in time."""
        cursor, row = self._state.cursor, self.rows.currentRow()
        if row >= 0 and self.entries[row].focus_s == cursor.time_s:
            self.rows.setCurrentRow(min(max(row + direction, 0), len(self.entries) - 1))
        else:
            moments_s = (entry.focus_s for entry in self.entries)
            self._state.move_to(cursor.stepped(moments_s, direction).time_s)

    def _fill(self) -> None:
        findings, time_text = self._state.findings, self._state.time_text
        self.summary.setText("Not analysed" if findings.analysis is None else headline(findings))
        topics = _FILTERS[self.filter_box.currentText()]
        entries = [entry for entry in timeline(findings, time_text) if entry.topic in topics]
        dated = time_text(0.0)  # it gains a date when the recording passes midnight
        # Rows are reused, so that the list does not jump while a recording grows.
        self.rows.blockSignals(True)
        while self.rows.count() > len(entries):
            self.rows.takeItem(self.rows.count() - 1)
        for row, entry in enumerate(entries):
            if row == self.rows.count():
                self.rows.addItem(QListWidgetItem())
            if row >= len(self.entries) or entry != self.entries[row] or dated != self._dated:
                self._dress(self.rows.item(row), entry)
        self.rows.blockSignals(False)
        self.entries, self._dated = entries, dated
        self._follow_cursor()

    def _dress(self, item: QListWidgetItem, entry: Entry) -> None:
        standing = entry.episode is not None and entry.episode.verdict is not Verdict.REJECTED
        item.setText(_lines(entry, self._state.time_text))
        item.setToolTip(plain_tooltip(entry.text[:_TOOLTIP_CHARS]))
        item.setForeground(QColor(LIGHT.episode if standing else LIGHT.text))

    def _go_to_row(self, row: int) -> None:
        if row >= 0:
            self._state.move_to(self.entries[row].focus_s)

    def _follow_cursor(self) -> None:
        time_s = self._state.cursor.time_s
        episode = self._state.findings.episode_at(time_s)
        for verdict, button in self.verdict_buttons.items():
            button.setEnabled(episode is not None)
            button.setChecked(episode is not None and episode.verdict is verdict)
        here = [row for row, entry in enumerate(self.entries) if entry.focus_s == time_s]
        if not here and episode:
            here = [row for row, entry in enumerate(self.entries) if entry.episode == episode]
        if self.rows.currentRow() not in here:
            self.rows.blockSignals(True)
            self.rows.setCurrentRow(here[0] if here else -1)
            self.rows.blockSignals(False)
        self.remove_button.setEnabled(self._selected_edit() is not None)

    def _selected_edit(self) -> int | None:
        row = self.rows.currentRow()
        return self.entries[row].edit_index if row >= 0 else None

    def _remove(self) -> None:
        if (index := self._selected_edit()) is not None:
            self._state.edit(Withdraw(index))

    def _judge(self, verdict: Verdict) -> None:
        """A second press takes the verdict back."""
        if episode := self._state.findings.episode_at(self._state.cursor.time_s):
            verdict = Verdict.UNREVIEWED if episode.verdict is verdict else verdict
            self._state.edit(JudgeEpisode(episode.start_s, episode.end_s, verdict))
