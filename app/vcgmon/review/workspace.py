"""The page on which one recording is reviewed: its views, commands and notices."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from PySide6.QtCore import QBuffer, Qt, Signal
from PySide6.QtGui import QImage, QKeyEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QVBoxLayout, QWidget

from vcgcore.errors import VcgError
from vcgcore.formats.export.destination import staged
from vcgcore.recording import Recording
from vcgcore.review.edits import ChangeAnalysis, MoveReference, Verdict
from vcgcore.review.reanalysis import Progress
from vcgcore.review.review import Review
from vcgmon.report.pdf import write_report
from vcgmon.report.summary import FIRST_RELEASE
from vcgmon.review.command_row import Header, add_command
from vcgmon.review.dialogs import AnalysisDialog, ExcludeDialog, NoteDialog, ReviewerDialog
from vcgmon.review.export_dialog import ExportDialog, ask_where_to_save, file_stem
from vcgmon.review.moment_views import MomentViews
from vcgmon.review.state import LACKS_EDITS, ReviewState
from vcgmon.review.task import Task, TaskBar
from vcgmon.review.transport import Transport
from vcgmon.toolkit.notice_bar import Notice, NoticeBar, reference_notice
from vcgmon.toolkit.theme import LIGHT, confirm, show_message
from vcgmon.views import grab_image
from vcgmon.views.reference_warning import ACTION, TITLE, reference_warning

_J_HINT = "Drag the J point in the average beat, or move it with the arrow keys and press Enter."


def _write_image(image: QImage, path: Path, source: Path, _progress: Progress) -> list[Path]:
    buffer = QBuffer()
    image.save(buffer, "PNG")  # type: ignore[call-overload]
    with staged([path], source) as scratch:
        (scratch / path.name).write_bytes(buffer.data().data())
    return [path]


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
        self.views.events.note_button.clicked.connect(lambda: NoteDialog(self, state).open())
        self.views.details.beat_view.j_point_dragged.connect(self._correct_j)
        self.transport.previous_button.clicked.connect(lambda: self.views.events.step(-1))
        self.transport.next_button.clicked.connect(lambda: self.views.events.step(1))
        self.saving.succeeded.connect(self._announce_saved)
        self.saving.changed.connect(self._close_released)
        state.analysis.changed.connect(self._close_released)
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
        self._close_released()

    def shut_down(self) -> None:
        self.close_review()
        self.saving.abandon()
        self.state.analysis.abandon()

    def _close_released(self) -> None:
        while self._released and not (self.saving.running or self.state.analysis.running):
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
        add_command(export, "Signals, trends, events, HL7 or FHIR…", self._export, "Ctrl+E")
        export.addSeparator()
        self._image_commands = {
            name: add_command(export, f"Image: {name}…", partial(self._save_image, name))
            for name in (*self.views.pictures, "Whole desk")
        }

    def _add_keys(self) -> None:
        header, events, ecg = self.header, self.views.events, self.views.ecg
        for keys, button in {
            "Space": self.transport.play_button,
            "N": self.transport.next_button,
            "P": self.transport.previous_button,
            "A": self.transport.compare_button,
            "C": events.verdict_buttons[Verdict.CONFIRMED],
            "X": events.verdict_buttons[Verdict.REJECTED],
            "M": events.note_button,
            "Delete": events.remove_button,
            "K": ecg.callipers_button,
            "G": ecg.enlarge_button,
            "Ctrl+Z": header.undo_button,
            "Ctrl+Y": header.redo_button,
            "Ctrl+Shift+Z": header.redo_button,
            "Ctrl+P": header.report_button,
            "Ctrl+L": header.library_button,
        }.items():
            shortcut = QShortcut(QKeySequence(keys), self)
            shortcut.setAutoRepeat(keys in ("N", "P"))
            shortcut.activated.connect(button.click)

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
        episode = findings.episode_at(time_s)
        in_episode = episode is not None and episode.verdict is not Verdict.REJECTED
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
            self.views.ecg.enlarge_button.setChecked(False)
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
        findings = self.state.findings
        if self.state.edits_pending:
            self._complain(LACKS_EDITS)
        elif path := ask_where_to_save(self, "PDF report", f"{file_stem(findings)}-report.pdf"):
            self._save("Writing the report…", lambda done: [write_report(findings, path, done)])

    def _save_image(self, name: str) -> None:
        findings, image = self.state.findings, grab_image(self.views.pictures.get(name, self))
        suggestion = f"{file_stem(findings)}-{name.lower().replace(' ', '-')}.png"
        if path := ask_where_to_save(self, "Save the image", suggestion):
            self._save("Saving the image…", partial(_write_image, image, path, findings.path))

    def _save(self, title: str, work: Callable[[Progress], list[Path]]) -> None:
        if self.saving.running:
            self._complain("another file is still being written: wait for it or cancel it")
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
        if findings.is_of_first_release and not state.analysis.running:
            yield Notice(FIRST_RELEASE, buttons={"Re-analyse": state.reanalyse}, dismissible=True)
        if self._saved:
            yield Notice(self._saved, LIGHT.good, dismissible=True)
        ask = {"Import details…": self.import_details_requested.emit}
        is_recording = isinstance(findings.file, Recording)
        for warning in findings.info.warnings:
            text = warning[:1].upper() + warning[1:]
            yield Notice(text, buttons={} if is_recording else ask, dismissible=True)
