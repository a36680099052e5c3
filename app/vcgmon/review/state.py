"""What the desk's widgets share: the open review, its findings, the cursor and the selection."""

from collections.abc import Callable, Iterable
from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal

from vcgcore.arrays import Ints
from vcgcore.errors import VcgError
from vcgcore.results import EventKind, TrendPoint
from vcgcore.review.beats.table import BeatClass, pack_times
from vcgcore.review.cursor import Cursor, parse_moment
from vcgcore.review.edits import Edit, JudgeFindings, RelabelBeats, Verdict, is_correction
from vcgcore.review.findings import Findings
from vcgcore.review.kinds import CLINICAL
from vcgcore.review.review import Review
from vcgcore.review.verdicts import Finding
from vcgmon.report.summary import moment_text
from vcgmon.toolkit import redraws
from vcgmon.toolkit.task import Task

LACKS_EDITS = "the analysis is unfinished, or does not hold all your edits: let it finish first"

_FOLLOW_MS = 1000
_IN_SIGHT_S = 10.0  # a finding stays selected while the cursor is this near it


class ReviewState(QObject):
    """`review` and `findings` exist once `open` has succeeded.

    A verdict goes to the selected findings, and never to whatever else lies at the cursor.
    """

    opened = Signal()
    findings_changed = Signal()
    cursor_changed = Signal()
    selection_changed = Signal()
    judged = Signal()  # the selection has just been confirmed, rejected or renamed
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
        self.selected: list[Finding] = []
        self.draft_conclusion: str | None = None  # typed, and not yet saved
        self.shows_edited = True
        self.edits_pending = False  # the findings lack an edit, until the analysis has been made
        self.is_partial = False  # they are of a file's first analysis, as far as it has come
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
        self.selected, self.draft_conclusion, self.is_partial = [], None, False
        self._awaits_first_sight = at_s is None and not findings.is_running
        if at_s is None:
            at_s = findings.duration_s if findings.is_running else min(5, findings.duration_s / 2)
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

    def move_to(self, time_s: float, *, keep_selection: bool = False) -> None:
        """Scrolling never selects a finding, but lets go of one that it leaves behind."""
        if self.review:
            self.cursor, self._awaits_first_sight = self.cursor.moved_to(time_s), False
            near = (
                f.start_s - _IN_SIGHT_S <= time_s <= f.end_s + _IN_SIGHT_S for f in self.selected
            )
            if self.selected and not (keep_selection or any(near)):
                self.select([])
            self._find_point(anew=False)

    def pick(self, time_s: float) -> None:
        """Go to a moment that the user pointed at, and select the finding there."""
        if self.review:
            self.select(filter(None, [self.findings.finding_at(time_s)]))
            self.move_to(time_s)

    def go_to(self, finding: Finding) -> None:
        self.select([finding])
        self.move_to(finding.focus_s)

    def select(self, findings: Iterable[Finding], *, quietly: bool = False) -> None:
        self.selected = list(findings)
        if not quietly:
            self.selection_changed.emit()

    def judge(self, verdict: Verdict, renamed: EventKind | None = None) -> None:
        """One verdict on all that is selected, which one undo takes back."""
        # Confirming what has been renamed must not give it its old name back.
        changed = [
            finding
            for finding in self.selected
            if finding.verdict is not verdict or (renamed and renamed is not finding.kind)
        ]
        edit = JudgeFindings(tuple(finding.found for finding in changed), verdict, renamed)
        is_done = not changed or self.edit(edit)
        if self.selected and is_done and verdict is not Verdict.UNREVIEWED:
            self.judged.emit()

    def relabel(self, rows: Ints, beat_class: BeatClass) -> None:
        """Give beats, by their rows in the table of beats, a class."""
        beats = self.findings.beat_table
        if len(rows := rows[beats.classes[rows] != beat_class.code]):
            self.edit(RelabelBeats(pack_times(beats.time_s[rows]), beat_class))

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
        self.shows_edited |= is_correction(edit)
        self._awaits_first_sight = False
        self._change(lambda review: review.edit(edit, self.reviewer))

    def edit(self, edit: Edit) -> bool:
        """Whether it was saved. If not, `refused` has said why."""
        return self._attempt(lambda: self.save(edit))

    def undo(self) -> None:
        self._attempt(lambda: self._change(Review.undo))

    def redo(self) -> None:
        self._attempt(lambda: self._change(Review.redo))

    def reanalyse(self) -> None:
        if self.review and not self.analysis.running:
            plan, self.halt, self.shows_edited = self.review.plan, "", True
            self._overtaken = False
            title = "Re-analysing…" if self.findings.is_analysed else "Analysing…"
            self.analysis.start(title, partial(self.review.analyse, plan))
            self.refresh()

    def refresh(self) -> None:
        if self.review is None:
            return
        try:
            # Asked first, so that the last samples of a recording that then ends are not missed.
            running, before = self.findings.is_running, self.findings
            complete = self.review.store.analyses()
            self.findings = self.review.findings(edited=self.shows_edited)
            self.is_partial = self.findings.analysis.number not in (None, *complete)
            self.edits_pending = self.is_partial or (
                self.shows_edited and self.review.needs_analysis
            )
            self.is_behind = not self.findings.is_original and self.review.is_behind
        except VcgError as error:
            self.read_problem = str(error)
            self._follow.stop()
            self.cursor_changed.emit()
            return
        if running or (
            self.analysis.running and (self.is_partial or not self.findings.is_analysed)
        ):
            self._follow.start()
        else:
            self._follow.stop()
        self.cursor = self.cursor.grown_to(self.findings.duration_s)
        if self.findings.judged is not before.judged:
            keys = {finding.key for finding in self.selected}
            self.selected = [finding for finding in self.findings.judged if finding.key in keys]
        if self._awaits_first_sight:
            self._take_first_sight()
        self.findings_changed.emit()
        is_same = before.analysis.number == self.findings.analysis.number
        self._find_point(anew=not is_same or before.history != self.findings.history)

    def _refresh_in_turn(self) -> None:
        redraws.take(self, self.refresh)

    def _take_first_sight(self) -> None:
        """Go to the first ischaemic episode, or else to the gravest finding, once there is one."""
        findings = self.findings
        by_kind = (findings.of_kind(kind) for kind in (EventKind.ISCHAEMIA, *CLINICAL))
        if first := next(filter(None, by_kind), []):
            self.selected, self.cursor = first[:1], self.cursor.moved_to(first[0].focus_s)
        self._awaits_first_sight = not first and (self.is_partial or not findings.is_analysed)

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

    def _attempt(self, change: Callable[[], None]) -> bool:
        try:
            change()
        except VcgError as error:
            self.refused.emit(str(error))
            self.refresh()
            return False
        return True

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
