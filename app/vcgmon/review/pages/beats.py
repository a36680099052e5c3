"""The beats in groups by shape. A group, or any beats of one, are relabelled with one key."""

from functools import partial

import numpy as np
from PySide6.QtCore import QSize
from PySide6.QtGui import QKeySequence, QShortcut, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from vcgcore.arrays import Ints
from vcgcore.review.beats.shapes import BeatGroup, ShapeSorter
from vcgcore.review.beats.table import CLASSES, BeatClass, BeatTable
from vcgmon.report.ecg_marks import BEAT_INKS, BEAT_LETTERS
from vcgmon.report.summary import counted
from vcgmon.review.pages import sketches
from vcgmon.review.pages.gallery import Card, Gallery
from vcgmon.review.state import ReviewState
from vcgmon.review.task import TaskBar
from vcgmon.toolkit.labels import ElidedLabel
from vcgmon.toolkit.task import Task
from vcgmon.toolkit.theme import with_role
from vcgmon.views.controls import choice, control_row, tool_button
from vcgmon.views.time_axis import TimeAxis

_BY_TIME, _EARLIEST_FIRST = "By time", "Most premature"


class BeatsPage(QWidget):
    """The groups are on the left, and the beats of the current group on the right."""

    def __init__(self, state: ReviewState) -> None:
        super().__init__()
        with_role(self, "card")
        self._state = state
        self.groups: list[BeatGroup] = []
        self.sorting = Task(self)
        self._sorter: ShapeSorter | None = None
        self._sorted: tuple[object, int] | None = None  # the analysis and its count of beats
        self._rows: Ints = np.empty(0, int)  # of the current group, in the order shown
        self.group_gallery = Gallery("Groups of beats", QSize(195, 104), self._group_card)
        self.beat_gallery = Gallery("Beats of the group", QSize(170, 104), self._beat_card)
        self.target = ElidedLabel()
        self.label_buttons = {
            kind: tool_button(f"{letter} {_button_text(kind)}", f"Label them {kind} ({letter})")
            for kind, letter in BEAT_LETTERS.items()
        }
        self.order_box = choice("The order of a group's beats", {_BY_TIME: "", _EARLIEST_FIRST: ""})
        row = control_row(self.target, *self.label_buttons.values(), self.order_box)
        row.setStretchFactor(self.target, 1)
        galleries = QHBoxLayout()
        galleries.setSpacing(10)
        galleries.addWidget(self.group_gallery, 5)
        galleries.addWidget(self.beat_gallery, 3)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(1, 1, 1, 1)
        layout.setSpacing(0)
        layout.addLayout(row)
        layout.addWidget(TaskBar(self.sorting))
        layout.addLayout(galleries, 1)
        self.setFocusProxy(self.group_gallery)

        for kind, button in self.label_buttons.items():
            button.clicked.connect(partial(self._relabel, kind))
            QShortcut(QKeySequence(BEAT_LETTERS[kind]), self, button.click).setAutoRepeat(False)
        QShortcut(QKeySequence("B"), self, self._change_sides)
        self.order_box.activated.connect(self._show_group)
        self.group_gallery.chosen.connect(self._show_group)
        self.beat_gallery.chosen.connect(self._show_beat)
        self.sorting.succeeded.connect(self._show_groups)
        self.sorting.failed.connect(lambda cause: self._say(f"The beats cannot be read: {cause}."))
        self.sorting.cancelled.connect(self._sorting_cancelled)
        state.findings_changed.connect(self._follow_findings)

    def showEvent(self, event: QShowEvent) -> None:
        if self._state.review:
            self._follow_findings()
            self._sort()

    @property
    def _chosen_rows(self) -> Ints:
        if self.beat_gallery.is_active:
            return self._rows[sorted(self.beat_gallery.selected)]
        groups = (self.groups[index].rows for index in self.group_gallery.selected)
        return np.concatenate([np.empty(0, int), *groups])

    def forget(self) -> None:
        self.sorting.cancel()
        self._sorter = self._sorted = None
        self._say("")

    def _say(self, text: str) -> None:
        """Show a message in place of the groups."""
        self.groups, self._rows = [], np.empty(0, int)
        self.group_gallery.empty_text = text
        for gallery in (self.group_gallery, self.beat_gallery):
            gallery.loader.clear()
            gallery.set_count(0)
        self._activate(self.group_gallery)

    def _follow_findings(self) -> None:
        findings = self._state.findings
        if self._sorted and self._sorted[0] != findings.analysis.number:
            self.forget()
        for gallery in (self.group_gallery, self.beat_gallery):
            gallery.beats = findings.beat_table
            gallery.update()
        # A running recording's newest beats are sorted when the page is next opened.
        if self.isVisible() and self._sorted is None:
            self._sort()

    def _sort(self) -> None:
        findings = self._state.findings
        wanted = findings.analysis.number, len(findings.beat_table)
        if self._state.is_partial or not findings.is_analysed:
            self._say("The beats are grouped once the analysis is complete.")
        elif not self.sorting.running and wanted != self._sorted:
            self._sorter, self._sorted = self._sorter or ShapeSorter(findings.file), wanted
            self._say("")
            self.sorting.start(
                "Grouping the beats…", partial(self._sorter.groups, findings.beat_table)
            )

    def _sorting_cancelled(self) -> None:
        if self._sorted:
            self._sorted = self._sorted[0], -1
            self._say("Grouping was cancelled. It goes on when this page is next opened.")
        elif self._state.review and self.isVisible():  # it was of an analysis that has gone
            self._sort()

    def _show_groups(self, groups: list[BeatGroup]) -> None:
        if self._sorted is None or self._state.review is None:
            self._sorting_cancelled()
            return
        self._say("No beats were found.")
        self.groups = groups
        self.group_gallery.set_count(len(groups))
        self.group_gallery.select(0)
        if groups and self.isVisible():
            self._show_group()

    def _show_group(self) -> None:
        if not self.groups:
            return
        beats, rows = self._state.findings.beat_table, self.groups[self.group_gallery.current].rows
        if self.order_box.currentText() == _EARLIEST_FIRST:
            rows = rows[np.argsort(beats.prematurity()[rows], kind="stable")]
        self._rows = rows
        self.beat_gallery.set_count(len(rows))
        self.beat_gallery.select(0)
        self._state.move_to(beats.time_s[rows[0]])
        self._activate(self.group_gallery)

    def _show_beat(self) -> None:
        self._state.move_to(
            self._state.findings.beat_table.time_s[self._rows[self.beat_gallery.current]]
        )
        self._activate(self.beat_gallery)

    def _change_sides(self) -> None:
        self._activate(self.beat_gallery if self.group_gallery.is_active else self.group_gallery)

    def _activate(self, active: Gallery) -> None:
        for gallery in (self.group_gallery, self.beat_gallery):
            gallery.is_active = gallery is active
            gallery.update()
        if self.groups:
            active.setFocus()
        count = len(self._chosen_rows)
        self.target.set_text(f" Label {counted(count, 'beat')} as" * bool(count))
        for button in self.label_buttons.values():
            button.setEnabled(bool(count))

    def _relabel(self, beat_class: BeatClass) -> None:
        """The selection then moves on by one, so that a row of keys labels a row of cards."""
        self._state.relabel(self._chosen_rows, beat_class)
        gallery = self.beat_gallery if self.beat_gallery.is_active else self.group_gallery
        if gallery.selected and (following := max(gallery.selected) + 1) < gallery.count:
            gallery.select(following)
            gallery.chosen.emit()

    def _group_card(self, index: int) -> Card:
        findings, group = self._state.findings, self.groups[index]
        badge, commonest = _classes_text(findings.beat_table, group)
        title = (
            f"{len(group.rows)} mixed"
            if group.is_mixed and len(group.rows) > 1
            else counted(len(group.rows), "beat")
        )
        times_s = findings.beat_table.time_s[group.rows]
        read = partial(sketches.of_group, findings, times_s)
        return Card(
            title, badge, BEAT_INKS[commonest], index, read, commonest is BeatClass.ARTEFACT
        )

    def _beat_card(self, index: int) -> Card:
        findings, row = self._state.findings, self._rows[index]
        time_s, kind = (
            float(findings.beat_table.time_s[row]),
            CLASSES[findings.beat_table.classes[row]],
        )
        title, read = (
            TimeAxis(findings.info.start_time).text(time_s),
            partial(sketches.of_beat, findings, time_s),
        )
        return Card(title, BEAT_LETTERS[kind], BEAT_INKS[kind], time_s, read)


def _button_text(beat_class: BeatClass) -> str:
    short = {BeatClass.SUPRAVENTRICULAR: "Supraventr.", BeatClass.UNCLASSIFIED: "Unclass."}
    return short.get(beat_class, beat_class.capitalize())


def _classes_text(beats: BeatTable, group: BeatGroup) -> tuple[str, BeatClass]:
    """A group's labels as they now stand, and the commonest of them."""
    counts = np.bincount(beats.classes[group.rows], minlength=len(CLASSES))
    commonest = CLASSES[int(counts.argmax())]
    if counts.max() < len(group.rows):
        ranked = [code for code in np.argsort(-counts)[:2] if counts[code]]
        return ", ".join(f"{counts[c]} {BEAT_LETTERS[CLASSES[c]]}" for c in ranked), commonest
    was = f"{BEAT_LETTERS[group.found_as]} → " * (commonest is not group.found_as)
    return was + _button_text(commonest), commonest
