"""An open signal with its history of edits and its analyses."""

import json
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from vcgcore.alarms.types import AlarmAction
from vcgcore.formats import ImportOptions
from vcgcore.recording import LIVE, Recording, RecordingEditor, TrendTable
from vcgcore.review.companion import open_companion
from vcgcore.review.edits import Edit, decode, encode, in_force
from vcgcore.review.findings import Findings
from vcgcore.review.plan import Plan
from vcgcore.review.reanalysis import Progress, analyse
from vcgcore.review.signature import Signature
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
        self._tables: dict[int, TrendTable] = {}

    def close(self) -> None:
        self.store.close()
        self.file.close()

    @property
    def done(self) -> list[Edit]:
        return [decode(stored) for stored in self.store.edits()]

    @property
    def undone(self) -> list[Edit]:
        """The next to be redone comes first."""
        return [decode(stored) for stored in self.store.edits(undone=True)]

    def edit(self, edit: Edit, reviewer: str = "") -> None:
        with RecordingEditor(self.store.path) as editor:
            editor.add_edit(encode(replace(edit, signature=Signature.now(reviewer))))

    def undo(self) -> None:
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
    def has_other_analysis(self) -> bool:
        """Whether there is one beside the original."""
        return self._latest_analysis(True)[1] != self._latest_analysis(False)[1]

    def analyse(self, plan: Plan, progress: Progress) -> None:
        """Compute and store a plan's results. A cancelled run leaves nothing behind."""
        label = {
            "plan": plan.digest,
            "file_version": self._file_version,
            "n_samples": self.file.n_samples,
        }
        with RecordingEditor(self.store.path) as editor:
            outputs = analyse(self.file, plan, progress)
            editor.add_analysis(outputs, plan.settings, plan.commands, json.dumps(label))
            original = self._stored(self._original_plan())
            lasting = (LIVE, original and original.number)
            spare = [number for number in self.store.analyses() if number not in lasting]
            for number in spare[:-KEPT_ANALYSES]:
                editor.remove_analysis(number)

    def findings(self, *, edited: bool = True) -> Findings:
        """With as many of the edits as have been analysed; or else as shown live, or unedited."""
        edits = in_force(self.done)
        plan, analysis = self._latest_analysis(edited)
        table = TrendTable()
        if analysis is not None:
            table = self.store.trends(analysis, into=self._tables.get(analysis))
            recent = list(self._tables.items())[-2:]
            self._tables = {n: t for n, t in recent if n != analysis} | {analysis: table}
        return Findings(
            path=self.path,
            file=self.file,
            info=(info := self.file.info),
            duration_s=self.file.n_samples / info.rate_hz,
            store=self.store,
            analysis=analysis,
            plan=plan,
            table=table.snapshot(),
            events=() if analysis is None else tuple(self.store.events(analysis)),
            marks=tuple(self.store.notes()),
            alarms=tuple(a for a in self.store.alarm_log() if a.action is AlarmAction.RAISED),
            edits=edits,
        )

    def _original_plan(self) -> Plan:
        return Plan.original(self.store.settings(), self.store.commands())

    def _latest_analysis(self, edited: bool) -> tuple[Plan, int | None]:
        original, is_recording = self._original_plan(), self.store is self.file
        if is_recording and not edited:
            return original, LIVE
        wanted = self.plan.edits if edited else ()
        for count in range(len(wanted), -1, -1):
            plan = original.edited(wanted[:count])
            if stored := self._stored(plan):
                return plan, stored.number
        return original, LIVE if is_recording else None

    def _stored(self, plan: Plan) -> _Stored | None:
        wanted = plan.digest, self._file_version
        for number, label in reversed(self.store.analyses().items()):
            with suppress(ValueError, LookupError, TypeError):  # the live analysis has no label
                facts = json.loads(label)
                if (facts["plan"], facts["file_version"]) == wanted:
                    return _Stored(number, facts["n_samples"])
        return None
