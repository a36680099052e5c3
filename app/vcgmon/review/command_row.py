"""The row above the views: whose recording it is, which analysis, and the commands."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QToolButton, QWidget

from vcgcore.recording import Recording
from vcgcore.review.edits import SignReport
from vcgcore.review.signature import account_name
from vcgcore.review.timeline import describe
from vcgmon.report import summary
from vcgmon.review.state import ReviewState
from vcgmon.toolkit.labels import ElidedLabel
from vcgmon.toolkit.theme import plain_tooltip
from vcgmon.views.controls import control_row, tool_button
from vcgmon.views.time_axis import duration_text

_NAME_PX = 90


def menu_button(text: str, tip: str) -> tuple[QToolButton, QMenu]:
    button = tool_button(text, tip)
    menu = QMenu(button)
    button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    button.setMenu(menu)
    return button, menu


def add_command(menu: QMenu, text: str, action: Callable[[], object], keys: str = "") -> QAction:
    command = menu.addAction(text)
    command.setShortcut(QKeySequence(keys))
    command.triggered.connect(lambda: action())
    return command


class Header(QWidget):
    def __init__(self, state: ReviewState) -> None:
        super().__init__()
        self._state = state
        self.back_button = tool_button("◂ Back", "Leave the review desk")
        self.library_button = tool_button("Recordings", "The list of recordings (Ctrl+L)")
        self.title = ElidedLabel("heading")
        self.title.setContentsMargins(8, 0, 8, 0)
        self.original_button = tool_button("", "The analysis without your edits", checked=True)
        self.edited_button = tool_button("Edited", "The analysis with your edits", checked=False)
        self.reviewer_button = tool_button("", "Who signs the verdicts, notes and edits")
        self.undo_button = tool_button("Undo", "")
        self.redo_button = tool_button("Redo", "")
        edit_button, self.edit_menu = menu_button("Edit", "Change how the signal is analysed")
        export_button, self.export_menu = menu_button("Export", "Signals, tables and images")
        self.report_button = tool_button("Report…", "Conclude, sign and save the report (Ctrl+R)")
        row = control_row(
            *(self.back_button, self.library_button, self.title),
            *(self.original_button, self.edited_button),
            *(self.reviewer_button, self.undo_button, self.redo_button),
            *(edit_button, export_button, self.report_button),
        )
        row.setContentsMargins(0, 0, 0, 0)
        row.setStretchFactor(self.title, 1)
        row.insertSpacing(row.indexOf(self.reviewer_button), 14)
        self.setLayout(row)
        self.original_button.clicked.connect(lambda: state.show_edited(False))
        self.edited_button.clicked.connect(lambda: state.show_edited(True))
        self.undo_button.clicked.connect(state.undo)
        self.redo_button.clicked.connect(state.redo)
        state.findings_changed.connect(self._show)
        state.reviewer_changed.connect(self._show_reviewer)
        self._show_reviewer()

    def _show_reviewer(self) -> None:
        name = self._state.reviewer or account_name()
        name = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, _NAME_PX)
        self.reviewer_button.setText(f"Reviewer: {name.replace('&', '&&')}")

    def _show(self) -> None:
        state, findings, review = self._state, self._state.findings, self._state.review
        assert review is not None
        parts = (
            "SIMULATED" * summary.is_simulated(findings),
            summary.patient_text(findings.info.patient) or findings.path.name,
            duration_text(findings.duration_s),
            "recording now" * findings.is_running,
        )
        facts = "\n".join(f"{name}: {text}" for name, text in summary.recording_facts(findings))
        self.title.set_text(" · ".join(filter(None, parts)), f"{facts}\n{findings.sign_off.text}")
        is_recording = isinstance(findings.file, Recording)
        self.original_button.setText("As shown live" if is_recording else "Unedited")
        self.original_button.setChecked(findings.is_original)
        self.edited_button.setText("Edited" if review.has_changes else "Re-analysed")
        self.edited_button.setChecked(not findings.is_original)
        self.edited_button.setVisible(review.has_other_analysis)
        for button, edits, keys in (
            (
                self.undo_button,
                [e for e in review.done[-1:] if not isinstance(e, SignReport)],
                "Ctrl+Z",
            ),
            (self.redo_button, review.undone[:1], "Ctrl+Y"),
        ):
            what = "".join(f": {describe(edit, state.time_text)}" for edit in edits)
            button.setEnabled(bool(edits))
            button.setToolTip(plain_tooltip(f"{button.text()} ({keys}){what}"))
        self.report_button.setEnabled(len(findings.table) > 0)
