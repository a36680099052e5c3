"""Asks for the report's range and conclusion, and signs it."""

from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QDialogButtonBox, QLineEdit, QPlainTextEdit, QWidget

from vcgcore.errors import SettingsError, VcgError
from vcgcore.review.edits import Conclude
from vcgcore.review.findings import Findings
from vcgcore.review.narrowing import narrowed
from vcgcore.review.reanalysis import Progress
from vcgmon.report.pdf import write_report
from vcgmon.report.summary import counted
from vcgmon.review.dialogs import FormDialog, RangeFields, add_field
from vcgmon.review.export_dialog import ask_where_to_save, file_stem
from vcgmon.review.state import LACKS_EDITS, ReviewState
from vcgmon.toolkit.theme import plain_label


def _write(findings: Findings, path: Path, full_disclosure: bool, progress: Progress) -> list[Path]:
    return [write_report(findings, path, progress, full_disclosure=full_disclosure)]


class ReportDialog(FormDialog):
    """Nothing is saved or signed until a file has been chosen."""

    work_chosen = Signal(object)  # takes a Progress, and gives the files that it wrote

    def __init__(self, parent: QWidget, state: ReviewState, in_view_s: tuple[float, float]) -> None:
        super().__init__(parent, state, "Report")
        self.setMinimumWidth(600)
        self._signs = False
        self.range = RangeFields(self.form, state, in_view_s, offer_whole=True)
        self.conclusion = QPlainTextEdit(tabChangesFocus=True, placeholderText="For the first page")
        self.conclusion.setMaximumHeight(130)
        add_field(self.form, "&Conclusion", self.conclusion)
        self.name = QLineEdit(state.reviewer, maxLength=80, placeholderText="Needed to sign")
        add_field(self.form, "Your &name", self.name)
        self.disclosure_box = QCheckBox("Add full &disclosure: two pages an hour")
        self.form.addRow(self.disclosure_box)
        self.status = plain_label(role="notice", wrap=True)
        self.form.addRow(self.status)
        buttons = self.add_buttons(
            "Save &PDF…", "A signature cannot be undone. A later change shows as an amendment."
        )
        self.sign_button = buttons.addButton(
            "&Sign and save…", QDialogButtonBox.ButtonRole.ActionRole
        )
        self.sign_button.clicked.connect(self._sign)
        self.range.on_change(self._show_range)
        self._show_range()
        if state.draft_conclusion is not None:
            self.conclusion.setPlainText(state.draft_conclusion)
            self.conclusion.document().setModified(True)
        self.conclusion.setFocus()

    def reject(self) -> None:
        """What was typed is kept, so that the reviewer can look at the ECG again."""
        if self.conclusion.document().isModified():
            self.state.draft_conclusion = self.conclusion.toPlainText()
        super().reject()

    def carry_out(self) -> None:
        state, range_s = self.state, self.range.range_s
        name, text = " ".join(self.name.text().split()), self.conclusion.toPlainText().strip()
        if state.edits_pending:
            raise VcgError(LACKS_EDITS)
        if self._signs and not name:
            self.name.setFocus()
            raise SettingsError("give your name to sign")
        if (
            self._signs
            and state.review
            and state.review.has_other_analysis
            and not state.shows_edited
        ):
            raise VcgError("only the edited analysis can be signed: choose Edited first")
        before = narrowed(state.findings, *range_s)
        path = ask_where_to_save(self, "PDF report", f"{file_stem(before)}-report.pdf")
        if path is None:
            raise VcgError(
                "no file was chosen, so nothing has been saved" + " or signed" * self._signs
            )
        state.set_reviewer(name)
        if text != (before.conclusion.text if before.conclusion else ""):
            state.save(Conclude(*range_s, text))
        state.draft_conclusion = None
        if self._signs and not narrowed(state.findings, *range_s).sign_off.is_signed_by(name):
            state.save(state.findings.signing(*range_s))
        findings = narrowed(state.findings, *range_s)
        self.work_chosen.emit(partial(_write, findings, path, self.disclosure_box.isChecked()))

    def _sign(self) -> None:
        self._signs = True
        self.accept()
        self._signs = False

    def _show_range(self) -> None:
        with suppress(VcgError):  # a field is half typed; saving says what is wrong with it
            findings = narrowed(self.state.findings, *self.range.range_s)
            waiting = f" Not reviewed: {counted(len(findings.unreviewed), 'finding')}."
            self.status.setText(findings.sign_off.text + waiting * bool(findings.unreviewed))
            if not self.conclusion.document().isModified():
                self.conclusion.setPlainText(
                    findings.conclusion.text if findings.conclusion else ""
                )
