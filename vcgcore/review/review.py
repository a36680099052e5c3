"""An open signal with its history of edits and its analyses."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from vcgcore.alarms.types import AlarmAction
from vcgcore.errors import VcgError
from vcgcore.formats import ImportOptions
from vcgcore.recording import LIVE, Recording, RecordingEditor
from vcgcore.results import Output
from vcgcore.review.analysis import Analysis
from vcgcore.review.companion import open_companion
from vcgcore.review.edits import Edit, SignReport, Withdraw, decode, encode, in_force, is_correction
from vcgcore.review.findings import Findings
from vcgcore.review.plan import Plan
from vcgcore.review.reanalysis import Progress, analyse
from vcgcore.review.signature import Signature
from vcgcore.review.verdicts import Reviewed, apply_verdicts
from vcgcore.stream import SignalFile

KEPT_ANALYSES = 4  # beside the original: undo is instant over these, and the file stays small


@dataclass(frozen=True)
class _Stored:
    number: int
    n_samples: int  # how long the signal was when it was analysed


class Review:
    """Edits are saved as they are made: in a recording itself, else in a companion in `folder`.

    One thread uses it, except that `analyse` may run in another. It closes `file`.
    """

    def __init__(self, path: Path, file: SignalFile, options: ImportOptions, folder: Path) -> None:
        self.path, self.file = path, file
        try:
            if isinstance(file, Recording):
                self.store, self._file_version = file, 0
            else:
                self._file_version = path.stat().st_mtime_ns
                self.store = open_companion(path, file, options, folder)
        except BaseException:
            file.close()
            raise
        self._decoded: list[tuple[Any, Edit]] = []  # the history, as stored and as read
        self._analyses: dict[int | None, Analysis] = {}  # the last few that were read
        self._reviewed: tuple[object, Reviewed] | None = None
        self._under_way: tuple[Plan, int] | None = None  # the analysis that is being made

    def close(self) -> None:
        self.store.close()
        self.file.close()

    @property
    def done(self) -> list[Edit]:
        """The history of edits, oldest first."""
        known = self._decoded
        self._decoded = [
            known[index] if index < len(known) and known[index][0] == row else (row, decode(row))
            for index, row in enumerate(self.store.edits())
        ]
        return [edit for _, edit in self._decoded]

    @property
    def undone(self) -> list[Edit]:
        """The next to be redone comes first."""
        return [decode(stored) for stored in self.store.edits(undone=True)]

    def edit(self, edit: Edit, reviewer: str = "") -> None:
        with RecordingEditor(self.store.path) as editor:
            editor.add_edit(encode(replace(edit, signature=Signature.now(reviewer))))

    def undo(self) -> None:
        if any(isinstance(edit, SignReport) for edit in self.done[-1:]):
            raise VcgError("a signature cannot be undone: a later change shows as an amendment")
        with RecordingEditor(self.store.path) as editor:
            editor.undo()

    def redo(self) -> None:
        with RecordingEditor(self.store.path) as editor:
            editor.redo()

    @property
    def plan(self) -> Plan:
        """What the edits in force ask of the analysis."""
        return self._original_plan().edited(in_force(self.done).values())

    @property
    def needs_analysis(self) -> bool:
        plan = self.plan
        shown_live = self.store is self.file and not plan.edits
        return not shown_live and self._stored(plan) is None

    @property
    def is_behind(self) -> bool:
        """Whether the recording has grown since the edited analysis was made."""
        stored = self._stored(self.plan)
        return stored is not None and stored.n_samples < self.file.n_samples

    @property
    def has_changes(self) -> bool:
        """Whether any edit changes what the analysis says. A plain verdict only adds to it."""
        return bool(self.plan.edits) or any(map(is_correction, in_force(self.done).values()))

    @property
    def has_other_analysis(self) -> bool:
        """Whether there is one beside the original, or the original has been corrected."""
        return self.has_changes or self._latest_analysis(True)[1] != self._latest_analysis(False)[1]

    def analyse(self, plan: Plan, progress: Progress) -> None:
        """Compute and store a plan's results. A cancelled run leaves nothing behind."""
        label = {
            "plan": plan.digest,
            "file_version": self._file_version,
            "n_samples": self.file.n_samples,
        }

        def started(number: int) -> None:
            self._under_way = plan, number

        def outputs() -> Iterator[Output]:
            try:
                yield from analyse(self.file, plan, progress)
            except BaseException:
                self._under_way = None  # before its rows are removed
                raise

        with RecordingEditor(self.store.path) as editor:
            try:
                editor.add_analysis(
                    outputs(), plan.settings, plan.commands, json.dumps(label), started
                )
            finally:
                self._under_way = None
            original = self._stored(self._original_plan())
            lasting = (LIVE, original and original.number)
            spare = [number for number in self.store.analyses() if number not in lasting]
            for number in spare[:-KEPT_ANALYSES]:
                editor.remove_analysis(number)

    def findings(self, *, edited: bool = True) -> Findings:
        """With as many of the edits as have been analysed; or else as shown live, or unedited.

        A file's first analysis is given as far as it has come.
        """
        plan, number = self._latest_analysis(edited)
        analysis = self._analyses.pop(number, None) or Analysis(self.store, number, plan)
        analysis = (analysis if analysis.plan == plan else replace(analysis, plan=plan)).read()
        self._analyses = dict(list(self._analyses.items())[-1:]) | {number: analysis}
        return self.findings_of(analysis, edited=edited)

    def findings_of(
        self, analysis: Analysis, *, edited: bool = True, further_edits: Sequence[Edit] = ()
    ) -> Findings:
        """Any analysis of this signal under the review's edits, and further ones that are unsaved.

        Unedited, it keeps only the verdicts and notes, and nobody has signed for it.
        """
        history = self.done
        if not edited and self.has_other_analysis:
            nothing = Withdraw(-1)  # holds the place, since a removal names an edit by its place
            history = [
                nothing if is_correction(e) or isinstance(e, SignReport) else e for e in history
            ]
        history += further_edits
        info = self.file.info
        duration_s = self.file.n_samples / info.rate_hz
        # A running recording is asked every second, and seldom has anything new.
        inputs = analysis, [(edit, edit.signature) for edit in history]
        if self._reviewed is None or self._reviewed[0] != inputs:
            self._reviewed = inputs, apply_verdicts(analysis, in_force(history), duration_s)
        judged, beats, table = self._reviewed[1]
        return Findings(
            path=self.path,
            file=self.file,
            info=info,
            duration_s=duration_s,
            analysis=analysis,
            judged=judged,
            beat_table=beats,
            table=table,
            marks=tuple(self.store.notes()),
            alarms=tuple(a for a in self.store.alarm_log() if a.action is AlarmAction.RAISED),
            history=tuple(history),
        )

    def _original_plan(self) -> Plan:
        return Plan.original(
            self.store.settings().for_stream(self.file.info), self.store.commands()
        )

    def _latest_analysis(self, edited: bool) -> tuple[Plan, int | None]:
        original, is_recording = self._original_plan(), self.store is self.file
        if is_recording and not edited:
            return original, LIVE
        under_way = self._under_way  # first, or it could be completed between two looks
        wanted = self.plan.edits if edited else ()
        for count in range(len(wanted), -1, -1):
            plan = original.edited(wanted[:count])
            if stored := self._stored(plan):
                return plan, stored.number
        if under_way and not is_recording and (edited or not under_way[0].edits):
            return under_way
        return original, LIVE if is_recording else None

    def _stored(self, plan: Plan) -> _Stored | None:
        wanted = plan.digest, self._file_version
        for number, label in reversed(self.store.analyses().items()):
            with suppress(ValueError, LookupError, TypeError):  # the live analysis has no label
                facts = json.loads(label)
                if (facts["plan"], facts["file_version"]) == wanted:
                    return _Stored(number, facts["n_samples"])
        return None
