"""The page on which one recording is reviewed: its views, commands and notices."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QMenu, QVBoxLayout, QWidget

from vcgcore.errors import VcgError
from vcgcore.recording import Recording
from vcgcore.review.ecg_page import page_of
from vcgcore.review.edits import ChangeAnalysis, MoveReference, SaveStrip
from vcgcore.review.narrowing import deidentified
from vcgcore.review.reanalysis import Progress
from vcgcore.review.review import Review
from vcgmon.paper.ecg_sheet import ecg_sheet
from vcgmon.paper.printing import print_sheets
from vcgmon.report.ecg_marks import BEAT_LETTERS
from vcgmon.report.summary import old_analysis_text
from vcgmon.review.command_row import Header, add_command
from vcgmon.review.dialogs import (
    AddFindingDialog,
    AnalysisDialog,
    ExcludeDialog,
    NoteDialog,
    ReviewerDialog,
    StripDialog,
)
from vcgmon.review.ecg_panel import SPAN_KEYS
from vcgmon.review.export_dialog import ExportDialog, ask_where_to_save, file_stem
from vcgmon.review.images import anonymous_picture, with_identity, write_image
from vcgmon.review.moment_views import MomentViews
from vcgmon.review.report_dialog import ReportDialog
from vcgmon.review.state import LACKS_EDITS, ReviewState
from vcgmon.review.task import TaskBar
from vcgmon.review.transport import Transport
from vcgmon.toolkit.notice_bar import Notice, NoticeBar, reference_notice
from vcgmon.toolkit.task import Task
from vcgmon.toolkit.theme import LIGHT, confirm, show_message
from vcgmon.views import grab_image
from vcgmon.views.reference_warning import ACTION, TITLE, reference_warning

_BUSY = "another file is still being written: wait for it or cancel it"
_WHOLE_DESK = "Whole desk"
_BEAT_REACH_S = 0.3  # from the pointer to the beat that it means
_ADDED_S = 10.0  # the length first offered for a missed episode
_J_HINT = "Drag the J point in the average beat, or move it with the arrow keys and press Enter."


class Workspace(QWidget):
    import_details_requested = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.state = state = ReviewState(self)
        self.saving = Task(self)
        self.header = Header(state)
        self.notices = NoticeBar(LIGHT)
        self.analysis_bar = TaskBar(state.analysis)
        self.views = MomentViews(state)
        self.transport = Transport(state)
        self._released: list[Review] = []
        self._saved = ""
        self._correcting_j = False
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 4, 6, 4)
        layout.setSpacing(4)
        rows = (self.header, self.notices, self.analysis_bar, TaskBar(self.saving))
        for widget in (*rows, self.views, self.transport):
            layout.addWidget(widget, int(widget is self.views))
        self._add_commands()
        self._add_keys()

        self.header.report_button.clicked.connect(self._report)
        self.header.reviewer_button.clicked.connect(lambda: ReviewerDialog(self, state).open())
        self.views.print_button.clicked.connect(self._print_ecg)
        verdicts = self.views.events.verdicts
        verdicts.note_button.clicked.connect(lambda: NoteDialog(self, state).open())
        verdicts.add_button.clicked.connect(lambda: self._add_finding())
        self.views.ecg.save_button.clicked.connect(self._save_strip)
        self.views.ecg.view.menu_requested.connect(self._show_ecg_menu)
        self.views.tabs.currentChanged.connect(self._lend_keys)
        self.views.details.beat_view.j_point_dragged.connect(self._correct_j)
        self.transport.previous_button.clicked.connect(lambda: self.views.events.step(-1))
        self.transport.next_button.clicked.connect(lambda: self.views.events.step(1))
        self.saving.succeeded.connect(self._announce_saved)
        self._tasks = (self.saving, state.analysis, self.views.beats.sorting)
        for task in self._tasks:
            task.changed.connect(self._close_released)
        self.saving.failed.connect(self._complain)
        state.refused.connect(self._complain)
        state.opened.connect(self._start_afresh)
        state.cursor_changed.connect(self._show_cursor)

    def close_review(self) -> None:
        """It waits for nothing. A report or export goes on, and keeps its files open till done."""
        self.transport.pause()
        self.views.ecg.view.show_moment(None, 0.0)
        if review := self.state.release():
            self._released.append(review)
        self.views.leave()
        self._close_released()

    def shut_down(self) -> None:
        self.close_review()
        for task in self._tasks:
            task.abandon()

    def _close_released(self) -> None:
        while self._released and not any(task.running for task in self._tasks):
            self._released.pop().close()

    def _add_commands(self) -> None:
        state, edit, export = self.state, self.header.edit_menu, self.header.export_menu
        self._beat_commands = [
            add_command(
                edit, "Reference here, for the whole recording", partial(self._refer, True)
            ),
            add_command(edit, "Reference here, from here on", partial(self._refer, False)),
            add_command(edit, "Correct the J point", partial(self._offer_j_point, True), "J"),
        ]
        add_command(edit, "Exclude a stretch…", lambda: ExcludeDialog(self, state).open())
        add_command(edit, "Interval and settings…", lambda: AnalysisDialog(self, state).open())
        edit.addSeparator()
        add_command(edit, "Re-analyse", state.reanalyse)
        self._details_command = add_command(
            edit, "Rate, unit and leads of the file…", self.import_details_requested.emit
        )
        add_command(export, "Signals, trends, events, beats, HL7 or FHIR…", self._export, "Ctrl+E")
        export.addSeparator()
        self._image_commands = {
            name: add_command(export, f"Image: {name}…", partial(self._save_image, name))
            for name in (*self.views.pictures, _WHOLE_DESK)
        }
        self._anonymous_command = add_command(export, "De-identify images", self._offer_images)
        self._anonymous_command.setCheckable(True)
        export.aboutToShow.connect(self._offer_images)

    def _add_keys(self) -> None:
        header, events, ecg = self.header, self.views.events, self.views.ecg
        confirm_button, reject_button, clear_button = events.verdicts.buttons.values()
        self._shortcuts = {}
        for keys, action in {
            "Space": self.transport.play_button.click,
            "N": self.transport.next_button.click,
            "P": self.transport.previous_button.click,
            "A": self.transport.compare_button.click,
            "C": confirm_button.click,
            "X": reject_button.click,
            "U": clear_button.click,
            "R": events.verdicts.offer_names,
            "I": events.verdicts.add_button.click,
            "M": events.verdicts.note_button.click,
            "Delete": events.remove_button.click,
            "K": ecg.callipers_button.click,
            "G": ecg.enlarge_button.click,
            "Ctrl+S": ecg.save_button.click,
            "Ctrl+Z": header.undo_button.click,
            "Ctrl+Y": header.redo_button.click,
            "Ctrl+Shift+Z": header.redo_button.click,
            "Ctrl+P": self.views.print_button.click,
            "Ctrl+R": header.report_button.click,
            "Ctrl+L": header.library_button.click,
            **{keys: partial(ecg.measure, span) for span, keys in SPAN_KEYS.items()},
            **{
                str(n + 1): partial(self.views.show_page, n) for n in range(self.views.tabs.count())
            },
        }.items():
            self._shortcuts[keys] = shortcut = QShortcut(QKeySequence(keys), self)
            shortcut.setAutoRepeat(keys in ("N", "P"))
            shortcut.activated.connect(action)

    def _lend_keys(self) -> None:
        """On the page of beats, their letters label beats and do nothing else."""
        for letter in self._shortcuts.keys() & BEAT_LETTERS.values():
            self._shortcuts[letter].setEnabled(self.views.page is not self.views.beats)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """The arrows step by an interval wherever the focused view has no use for them."""
        step = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1}.get(Qt.Key(event.key()))
        if step and self.state.review:
            time_s = self.state.cursor.time_s
            self.state.move_to(
                time_s + step * self.state.findings.plan.settings_at(time_s).interval_s
            )
        else:
            super().keyPressEvent(event)

    def _start_afresh(self) -> None:
        self._saved, self._correcting_j = "", False
        self.views.details.beat_view.set_editable(False)
        self._details_command.setVisible(not isinstance(self.state.findings.file, Recording))
        self._image_commands["Loops"].setVisible(self.state.findings.system.has_xyz)

    def _refer(self, whole_signal: bool) -> None:
        self.transport.pause()
        findings, time_s = self.state.findings, self.state.cursor.time_s
        if (point := findings.point_at(time_s)) is None:  # against the reference, also in Compare
            return
        in_episode = any(e.stands and e.start_s <= time_s <= e.end_s for e in findings.episodes)
        warning = reference_warning(point, findings.plan.settings_at(time_s), in_episode)
        if not warning or confirm(self, TITLE, warning, ACTION):
            self.state.edit(MoveReference(point.start_s, whole_signal))

    def _offer_j_point(self, offered: bool) -> None:
        """The J point is locked until asked for, since a stray drag would alter every ST value."""
        details, self._correcting_j = self.views.details, offered
        details.beat_view.set_editable(offered)
        details.beat_view.zoom_button.setChecked(offered)
        if offered:
            self.transport.pause()
            self.state.hold_still()
            self.views.show_page(0)
            details.show_tab("Beat")
            details.beat_view.setFocus()
        self._show_notices()

    def _correct_j(self, moved_ms: float) -> None:
        state = self.state
        self._offer_j_point(False)
        try:
            if point := state.findings.point_at(state.cursor.time_s):
                state.save(state.findings.j_correction(point, moved_ms))
        except VcgError as error:
            self._complain(str(error))

    def _export(self) -> None:
        dialog = ExportDialog(self, self.state, self.views.trends.range_s)
        dialog.work_chosen.connect(partial(self._save, "Exporting…"))
        dialog.open()

    def _report(self) -> None:
        if self.state.edits_pending:
            self._complain(LACKS_EDITS)
        elif self.saving.running:  # known before anything is signed
            self._complain(_BUSY)
        else:
            dialog = ReportDialog(self, self.state, self.views.trends.range_s)
            dialog.work_chosen.connect(partial(self._save, "Writing the report…"))
            dialog.open()

    def _print_ecg(self) -> None:
        findings, time_s = self.state.findings, self.state.cursor.time_s
        print_sheets(
            self, "Print ECG", lambda: [ecg_sheet(page_of(findings, time_s))], findings.path
        )

    def _add_finding(self, at_s: float | None = None) -> None:
        """It is offered for the last callipers, unless a moment has been pointed at."""
        start_s = self.state.cursor.time_s if at_s is None else at_s
        default_s = start_s, start_s + _ADDED_S
        if at_s is None and (pairs := self.views.ecg.view.callipers_in_view):
            default_s = pairs[-1].start_s, pairs[-1].start_s + pairs[-1].length_s
        AddFindingDialog(self, self.state, default_s).open()

    def _save_strip(self) -> None:
        view = self.views.ecg.view
        try:
            readings = view.readings
        except VcgError as error:
            self._complain(str(error))
            return
        pairs = tuple(view.callipers_in_view)
        strip = SaveStrip(*view.span_s, view.lead_set, "", pairs, view.filtered)
        StripDialog(self, self.state, strip, readings).open()

    def _show_ecg_menu(self, time_s: float, position: QPoint) -> None:
        state, menu = self.state, QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        beats = state.findings.beat_table
        if len(rows := beats.nearest(np.array([time_s]), _BEAT_REACH_S)):
            for beat_class, letter in BEAT_LETTERS.items():
                text = f"&{letter}   Label this beat {beat_class}"
                command = add_command(menu, text, partial(state.relabel, rows, beat_class))
                command.setEnabled(bool(beats.classes[rows[0]] != beat_class.code))
            menu.addSeparator()
        add_command(menu, "&Add a missed episode from here…", partial(self._add_finding, time_s))
        menu.popup(position)

    def _save_image(self, name: str) -> None:
        findings, time_s = self.state.findings, self.state.cursor.time_s
        widget, is_anonymous = (
            self.views.pictures.get(name, self),
            self._anonymous_command.isChecked(),
        )
        if is_anonymous:
            findings = deidentified(findings)
        picture = (
            anonymous_picture(widget, self.views, findings) if is_anonymous else grab_image(widget)
        )
        image = with_identity(picture, findings, time_s, is_anonymous)
        suggestion = f"{file_stem(findings)}-{name.lower().replace(' ', '-')}.png"
        if path := ask_where_to_save(self, "Save the image", suggestion):
            self._save(
                "Saving the image…", partial(write_image, image, path, self.state.findings.path)
            )

    def _offer_images(self) -> None:
        """Only what is in sight, and has no name on it if it is to be de-identified."""
        for name, command in self._image_commands.items():
            is_named = name == _WHOLE_DESK and self._anonymous_command.isChecked()
            command.setEnabled(self.views.pictures.get(name, self).isVisible() and not is_named)

    def _save(self, title: str, work: Callable[[Progress], list[Path]]) -> None:
        if self.saving.running:
            self._complain(_BUSY)
        elif self.state.review:
            self.saving.start(title, work)

    def _announce_saved(self, paths: list[Path]) -> None:
        self._saved = f"Saved {paths[0]}" + "".join(f", {path.name}" for path in paths[1:])
        self._show_notices()

    def _complain(self, cause: str) -> None:
        show_message(self.window(), "Review", f"Not done: {cause}.")

    def _show_cursor(self) -> None:
        point = self.state.point
        for command in self._beat_commands:
            command.setEnabled(point is not None and point.beat is not None)
        self._show_notices()

    def _show_notices(self) -> None:
        self.notices.show_notices(self._notices())

    def _notices(self) -> Iterator[Notice]:
        state, findings = self.state, self.state.findings
        if state.read_problem:
            yield Notice(f"Not readable: {state.read_problem}.")
        if findings.info.st_caution:
            yield Notice(f"{findings.info.st_caution}, so no ST criteria are claimed.")
        if self._correcting_j:
            yield Notice(_J_HINT, buttons={"Cancel": partial(self._offer_j_point, False)})
        if state.halt:
            lacking = " The views do not hold all your edits." * state.edits_pending
            yield Notice(state.halt + lacking, buttons={"Analyse again": state.reanalyse})
        elif state.is_behind and not state.analysis.running:
            until = state.time_text(findings.analysed_until_s)
            text = f"This analysis ends at {until}, and the recording has gone on since."
            yield Notice(text, buttons={"Re-analyse": state.reanalyse})
        shown = state.point.reference if state.point and state.pinned_s is None else None
        if finding := findings.finding_in(shown or findings.first_reference):
            following = findings.plan.settings_at(state.cursor.time_s).admitted_with_st_elevation
            follow = partial(state.edit, ChangeAnalysis({"admitted_with_st_elevation": True}))
            yield reference_notice(finding, following, follow)
        if (old := old_analysis_text(findings)) and not state.analysis.running:
            yield Notice(old, buttons={"Re-analyse": state.reanalyse}, dismissible=True)
        if self._saved:
            yield Notice(self._saved, LIGHT.good, dismissible=True)
        ask = {"Import details…": self.import_details_requested.emit}
        is_recording = isinstance(findings.file, Recording)
        for warning in findings.info.warnings:
            text = warning[:1].upper() + warning[1:]
            yield Notice(text, buttons={} if is_recording else ask, dismissible=True)
