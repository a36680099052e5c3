"""The buttons that judge whatever findings are selected, under a line that says which."""

from functools import partial

from PySide6.QtWidgets import QVBoxLayout, QWidget

from vcgcore.results import EventKind
from vcgcore.review.edits import Verdict
from vcgcore.review.kinds import NAMES, OFFERED_KINDS
from vcgmon.review.command_row import add_command, menu_button
from vcgmon.review.state import ReviewState
from vcgmon.toolkit.labels import ElidedLabel
from vcgmon.views.controls import control_row, tool_button
from vcgmon.views.trends.content import SHORT_EVENT_NAMES

# The letter that chooses each name in the menu.
_LETTERS = {
    EventKind.VENTRICULAR_FIBRILLATION: "F",
    EventKind.NO_BEATS: "Y",
    EventKind.VENTRICULAR_TACHYCARDIA: "T",
    EventKind.VENTRICULAR_RUN: "R",
    EventKind.VENTRICULAR_RHYTHM: "V",
    EventKind.BIGEMINY: "B",
    EventKind.ATRIAL_FIBRILLATION: "A",
    EventKind.SUPRAVENTRICULAR_TACHYCARDIA: "S",
    EventKind.PAUSE: "P",
    EventKind.DROPPED_BEATS: "E",
    EventKind.PACING: "G",
    EventKind.NON_CAPTURE: "U",
    EventKind.QTC_HIGH: "Q",
    EventKind.ISCHAEMIA: "I",
    EventKind.ST_DEVIATION: "D",
    EventKind.CONDUCTION_CHANGE: "C",
    EventKind.POSTURE: "O",
    EventKind.NOISE: "N",
}


class VerdictBar(QWidget):
    def __init__(self, state: ReviewState) -> None:
        super().__init__()
        self._state = state
        self.subject = ElidedLabel()
        self.subject.setContentsMargins(4, 3, 0, 0)
        self.buttons = {
            Verdict.CONFIRMED: tool_button("Confirm", "It is what it is called (C)", checked=False),
            Verdict.REJECTED: tool_button(
                "Reject", "It is false, and leaves the totals (X)", checked=False
            ),
            Verdict.UNREVIEWED: tool_button("Clear", "Take the verdict back (U)"),
        }
        self.rename_button, self.rename_menu = menu_button("Rename", "It is something else (R)")
        self.rename_menu.setStyleSheet("QMenu::item { padding: 4px 22px 4px 12px }")
        for kind in OFFERED_KINDS:
            rename = partial(state.judge, Verdict.CONFIRMED, kind)
            add_command(self.rename_menu, f"&{_LETTERS[kind]}   {NAMES[kind]}", rename)
        self.add_button = tool_button("Add missed…", "Add an episode that was not found (I)")
        self.note_button = tool_button("Note…", "Add a note at the cursor (M)")
        confirm, reject, clear = self.buttons.values()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.subject)
        layout.addLayout(control_row(confirm, reject, None, self.rename_button))
        layout.addLayout(control_row(clear, None, self.add_button, self.note_button))
        for verdict, button in self.buttons.items():
            button.clicked.connect(lambda _=False, verdict=verdict: self._judge(verdict))
        state.selection_changed.connect(self._show)
        state.findings_changed.connect(self._show)

    def offer_names(self) -> None:
        if self._state.selected:
            self.rename_menu.popup(
                self.rename_button.mapToGlobal(self.rename_button.rect().topRight())
            )

    def _judge(self, verdict: Verdict) -> None:
        self._state.judge(verdict)
        self._show()

    def _show(self) -> None:
        selected = self._state.selected
        text = "Select a finding to judge it"
        if len(selected) == 1:
            at = self._state.time_text(selected[0].start_s)
            text = f"{SHORT_EVENT_NAMES[selected[0].kind]} at {at}"
        elif selected:
            text = f"{len(selected)} findings are selected"
        self.subject.set_text(text)
        verdicts = {finding.verdict for finding in selected}
        for verdict, button in self.buttons.items():
            button.setEnabled(bool(selected))
            button.setChecked(verdicts == {verdict})
        self.rename_button.setEnabled(bool(selected))
