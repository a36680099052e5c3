"""What the desk's widgets share: the open review, its findings and the cursor."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal

from vcgcore.errors import VcgError
from vcgcore.results import TrendPoint
from vcgcore.review.cursor import Cursor, parse_moment
from vcgcore.review.edits import Edit
from vcgcore.review.findings import Findings
from vcgcore.review.review import Review
from vcgmon.report.summary import moment_text
from vcgmon.review.task import Task
from vcgmon.toolkit import redraws

LACKS_EDITS = "the analysis does not hold all your edits yet: let it finish first"

_FOLLOW_MS = 1000


class ReviewState(QObject):
    """`review` and `findings` exist once `open` has succeeded."""

    opened = Signal()
    findings_changed = Signal()
    cursor_changed = Signal()
    reviewer_changed = Signal()
    refused = Signal(str)  # why an edit was not made

    findings: Findings

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.review: Review | None = None
        self.reviewer = ""  # as typed; without it, edits bear the computer account's name alone
        self.cursor = Cursor(0.0)
        self.pinned_s: float | None = None  # the moment that the cursor's is compared with
        self.point: TrendPoint | None = None
        self.shows_edited = True
        self.edits_pending = False  # the findings lack an edit, until the analysis has been made
        self.is_behind = False  # the recording has grown since the analysis on screen
        self.halt = ""  # why the wanted analysis is not being made
        self.read_problem = ""
        self._awaits_first_sight = False  # the cursor has not been moved, nor the file analysed
        self._overtaken = False  # the running analysis is of edits that have since changed
        self.analysis = Task(self)
        self.analysis.succeeded.connect(self._analysis_ended)
        self.analysis.failed.connect(self._analysis_failed)
        self.analysis.cancelled.connect(self._analysis_cancelled)
        self._follow = QTimer(self, interval=_FOLLOW_MS)
        self._follow.timeout.connect(self._refresh_in_turn)

    def open(self, review: Review, findings: Findings, at_s: float | None) -> None:
        self.review, self.findings, self.shows_edited = review, findings, True
        self.pinned_s, self.point, self.halt = None, None, ""
        self._awaits_first_sight = at_s is None and findings.analysis is None
        if at_s is None:
            at_s = findings.duration_s if findings.is_running else self._first_sight_s()
        self.cursor = Cursor(findings.duration_s).moved_to(at_s)
        self.opened.emit()
        self._analyse_if_needed()
        self.refresh()

    def release(self) -> Review | None:
        """Hand the review over, to be closed once its analysis has wound down."""
        self._follow.stop()
        self._overtaken = True
        self.analysis.cancel()
        review, self.review = self.review, None
        return review

    def time_text(self, time_s: float) -> str:
        return moment_text(self.findings, time_s)

    def parse_time(self, text: str) -> float:
        return parse_moment(text, self.findings.info.start_time, self.cursor)

    def move_to(self, time_s: float) -> None:
        if self.review:
            self.cursor, self._awaits_first_sight = self.cursor.moved_to(time_s), False
            self._find_point(anew=False)

    def hold_still(self) -> None:
        """Stop following the end of a running recording."""
        if self.point and self.cursor.at_end:
            self.move_to((self.point.start_s + self.point.end_s) / 2)

    def compare(self, comparing: bool) -> None:
        """Pin the cursor's moment, or let it go."""
        if comparing:
            self.hold_still()
        self.pinned_s = self.cursor.time_s if comparing else None
        self._find_point(anew=True)

    def show_edited(self, edited: bool) -> None:
        self.shows_edited = edited
        self.refresh()

    def set_reviewer(self, name: str) -> None:
        self.reviewer = name
        self.reviewer_changed.emit()

    def save(self, edit: Edit) -> None:
        """Raises VcgError if it cannot be saved, so that a dialog can keep what was typed."""
        self._change(lambda review: review.edit(edit, self.reviewer))

    def edit(self, edit: Edit) -> None:
        self._attempt(lambda review: review.edit(edit, self.reviewer))

    def undo(self) -> None:
        self._attempt(Review.undo)

    def redo(self) -> None:
        self._attempt(Review.redo)

    def reanalyse(self) -> None:
        if self.review and not self.analysis.running:
            plan, self.halt, self.shows_edited = self.review.plan, "", True
            self._overtaken = False
            title = "Analysing…" if self.findings.analysis is None else "Re-analysing…"
            self.analysis.start(title, partial(self.review.analyse, plan))
            self.refresh()

    def refresh(self) -> None:
        if self.review is None:
            return
        try:
            # Asked first, so that the last samples of a recording that then ends are not missed.
            running, analysis = self.findings.is_running, self.findings.analysis
            self.findings = self.review.findings(edited=self.shows_edited)
            self.edits_pending = self.shows_edited and self.review.needs_analysis
            self.is_behind = not self.findings.is_original and self.review.is_behind
        except VcgError as error:
            self.read_problem = str(error)
            self._follow.stop()
            self.cursor_changed.emit()
            return
        if running:
            self._follow.start()
        else:
            self._follow.stop()
        self.cursor = self.cursor.grown_to(self.findings.duration_s)
        if self._awaits_first_sight and self.findings.analysis is not None:
            self.cursor = self.cursor.moved_to(self._first_sight_s())
            self._awaits_first_sight = False
        self.findings_changed.emit()
        self._find_point(anew=analysis != self.findings.analysis)

    def _refresh_in_turn(self) -> None:
        redraws.take(self, self.refresh)

    def _first_sight_s(self) -> float:
        """The first episode's peak, or else the first arrhythmia."""
        findings = self.findings
        if findings.episodes:
            return findings.episodes[0].peak_s
        return next((e.start_s + 1 for e in findings.arrhythmias), min(5, findings.duration_s / 2))

    def _find_point(self, anew: bool) -> None:
        """An interval keeps its one object, so that the views need not redraw it."""
        time_s, old = self.cursor.time_s, None if anew else self.point
        if old is None or not old.start_s <= time_s < old.end_s:
            try:
                self.read_problem = ""
                if self.pinned_s is None:
                    point = self.findings.point_at(time_s)
                else:
                    point = self.findings.compare(self.pinned_s, time_s)
                self.point = old if old and point and old.start_s == point.start_s else point
            except VcgError as error:
                self.point, self.read_problem = None, str(error)
        self.cursor_changed.emit()

    def _attempt(self, change: Callable[[Review], None]) -> None:
        try:
            self._change(change)
        except VcgError as error:
            self.refused.emit(str(error))
            self.refresh()

    def _change(self, change: Callable[[Review], None]) -> None:
        if self.review is None:
            raise VcgError("the recording has been closed")
        before = self.review.plan.digest
        change(self.review)
        if self.review.plan.digest != before:
            self.shows_edited, self.halt = True, ""
            self._analyse_if_needed()
        self.refresh()

    def _analyse_if_needed(self) -> None:
        """An analysis that the edits have overtaken is cancelled, and the next follows it."""
        if self.analysis.running:
            self._overtaken = True
            self.analysis.cancel()
        elif self.review and self.review.needs_analysis:
            self.reanalyse()

    def _analysis_ended(self) -> None:
        self._analyse_if_needed()
        self.refresh()

    def _analysis_failed(self, cause: str) -> None:
        self._analysis_halted(f"The analysis failed: {cause}.")

    def _analysis_cancelled(self) -> None:
        self._analysis_halted("The analysis was cancelled.")

    def _analysis_halted(self, why: str) -> None:
        if not self._overtaken:
            self.halt = why
            self.refresh()
        else:
            self._analysis_ended()
