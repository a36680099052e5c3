"""One analysis with the reviewer's verdicts and notes: what the desk shows and the report says."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from vcgcore.alarms.types import AlarmLogEntry
from vcgcore.errors import SettingsError
from vcgcore.events.advice import reference_finding
from vcgcore.events.doubts import trusted
from vcgcore.formats.export import Annotations
from vcgcore.formats.export.annotations import Judgement
from vcgcore.leads.system import LeadSystem, lead_system
from vcgcore.measures.batch import Batch
from vcgcore.measures.catalogue import MEASURES, evaluate
from vcgcore.recording import LIVE, Note, Recording, TrendTable
from vcgcore.results import AverageBeat, Beat, Event, EventKind, TrendPoint
from vcgcore.review.analysis import Analysis
from vcgcore.review.beats.table import BeatTable
from vcgcore.review.edits import (
    AddFinding,
    AddNote,
    Conclude,
    CorrectJPoint,
    Edit,
    ExcludeStretch,
    SaveStrip,
    SignReport,
    Target,
    Verdict,
    in_force,
    is_correction,
    stretches_s,
)
from vcgcore.review.kinds import CLINICAL, NAMES, in_sentence
from vcgcore.review.plan import Plan, changes_analysis
from vcgcore.review.sign_off import SignOff, analysis_digest, sign_off
from vcgcore.review.signature import Signature
from vcgcore.review.totals import Totals, totals, touches
from vcgcore.review.verdicts import Finding
from vcgcore.review.verdicts.finding import st_figures
from vcgcore.review.verdicts.trends import CORRECTED_KEYS
from vcgcore.stream import SignalFile, StreamInfo

_CHANGES = ("st_change_raw_uv", "stc_vm_ms_uv")
_RELATIVE = [key for key, measure in MEASURES.items() if measure.relative]


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    """It never changes, so a background task can work on it while the reviewer goes on.

    `analysis` is as the engine gave it. Everything else follows the verdicts.
    """

    path: Path
    file: SignalFile
    info: StreamInfo
    duration_s: float
    analysis: Analysis
    judged: tuple[Finding, ...]  # in time order, the rejected included
    beat_table: BeatTable
    table: TrendTable
    marks: tuple[Note, ...]  # made at the bedside
    alarms: tuple[AlarmLogEntry, ...]  # those raised at the bedside
    history: tuple[Edit, ...]  # every edit that has not been undone, oldest first
    from_s: float = 0.0  # where they begin, if they were cut to a range that ends at `duration_s`

    @property
    def plan(self) -> Plan:
        return self.analysis.plan

    @property
    def is_analysed(self) -> bool:
        """Whether there is an analysis, even one that is still being made."""
        return self.analysis.number is not None

    @cached_property
    def edits(self) -> Mapping[int, Edit]:
        """Those in force, by their place in the history."""
        return in_force(self.history)

    @property
    def system(self) -> LeadSystem:
        return lead_system(self.info.leads, self.plan.settings_at(self.duration_s).transform)

    @property
    def is_running(self) -> bool:
        return isinstance(self.file, Recording) and self.file.is_being_written

    @property
    def is_edited(self) -> bool:
        """Whether an edit has changed what the analysis says. A plain verdict only adds to it."""
        return bool(self.plan.edits) or any(map(is_correction, self.edits.values()))

    @property
    def is_original(self) -> bool:
        """Whether it is what was shown live or, for another program's file, has no edits."""
        is_live = self.file is self.analysis.store and self.analysis.number == LIVE
        return not self.is_edited and (is_live or not isinstance(self.file, Recording))

    @property
    def is_of_first_release(self) -> bool:
        """That release looked for no arrhythmia. It stored no raw ST change, which tells it."""
        return "st_change_uv" in self.table.keys and "st_change_raw_uv" not in self.table.keys

    @cached_property
    def lacks_everyday_rhythms(self) -> bool:
        """Whether the analysis is by a release that looked for the arrests at most."""
        analysis = self.analysis
        if analysis.number is None or "pvc_per_min" in analysis.table.keys:
            return False
        return "pause_s" not in analysis.store.setting_names(analysis.number)

    @property
    def title(self) -> str:
        if self.is_edited:
            return "Edited analysis"
        if isinstance(self.file, Recording):
            return "As shown live" if self.is_original else "Re-analysed"
        return "Automatic analysis" if self.is_analysed else "Not analysed"

    @property
    def analysed_until_s(self) -> float:
        return float(self.table.end_s[-1]) if len(self.table) else 0.0

    def of_kind(self, *kinds: EventKind) -> list[Finding]:
        """The findings that now have one of these names, the rejected included."""
        return [finding for finding in self.judged if finding.kind in kinds]

    @property
    def episodes(self) -> list[Finding]:
        return self.of_kind(EventKind.ISCHAEMIA)

    @property
    def standing(self) -> list[Finding]:
        """Those that count: all but the rejected."""
        return [finding for finding in self.judged if finding.stands]

    @property
    def unreviewed(self) -> list[Finding]:
        """The findings about the heart that still await a verdict."""
        return [f for f in self.of_kind(*CLINICAL) if f.verdict is Verdict.UNREVIEWED]

    @property
    def unjudged_events(self) -> list[Event]:
        """Those that take no verdict, such as a new reference."""
        others = (event for event in self.analysis.events if event.kind not in NAMES)
        return [event for event in others if touches(event, self.from_s, self.duration_s)]

    @cached_property
    def events(self) -> tuple[Event, ...]:
        """Every event under its present name. `rejected` says which do not count."""
        events = (*(finding.event for finding in self.judged), *self.unjudged_events)
        return tuple(sorted(events, key=lambda event: (event.start_s, event.kind)))

    @property
    def rejected(self) -> set[tuple[EventKind, float]]:
        return {finding.event.key for finding in self.judged if not finding.stands}

    @property
    def standing_events(self) -> tuple[Event, ...]:
        rejected = self.rejected
        return tuple(event for event in self.events if event.key not in rejected)

    def burden_uv_min(self, episode: Finding) -> float:
        """The area under an episode's ST change, as far as it lies within the range."""
        if self.from_s <= episode.start_s and episode.end_s <= self.duration_s:
            return episode.size("burden_uv_min") or 0.0
        key = "st_change_raw_uv" if episode.is_reviewers else "st_change_uv"
        start_s, end_s = max(episode.start_s, self.from_s), min(episode.end_s, self.duration_s)
        return st_figures(self.table, key, start_s, end_s).get("burden_uv_min", 0.0)

    @cached_property
    def totals(self) -> Totals:
        return self.totals_in(self.from_s, self.duration_s)

    def totals_in(self, start_s: float, end_s: float) -> Totals:
        events = (
            replace(f.event, end_s=f.end_s) if f.event.end_s is None else f.event
            for f in self.judged
            if f.stands and f.start_s < end_s and f.end_s >= start_s
        )
        return totals(self.table, events, start_s, end_s)

    @cached_property
    def counted_beats(self) -> BeatTable:
        """Without those marked during ventricular fibrillation, which has no beats to count."""
        counts = np.ones(len(self.beat_table), bool)
        for finding in self.of_kind(EventKind.VENTRICULAR_FIBRILLATION):
            counts[self.beat_table.rows(finding.start_s, finding.end_s)] &= not finding.stands
        return self.beat_table.taken(counts)

    @property
    def notes(self) -> list[Note]:
        written = (e for e in self.edits.values() if isinstance(e, AddNote) and e.text)
        added = (Note(edit.at_s, edit.text) for edit in written if self.concerns(edit))
        return sorted((*self.marks, *added), key=lambda note: note.time_s)

    @property
    def saved_strips(self) -> list[SaveStrip]:
        strips = (e for e in self.edits.values() if isinstance(e, SaveStrip) and self.concerns(e))
        return sorted(strips, key=lambda strip: strip.start_s)

    @property
    def conclusion(self) -> Conclude | None:
        """The latest that concerns this range, unless the reviewer has emptied it."""
        written = [e for e in self.edits.values() if isinstance(e, Conclude) and self.concerns(e)]
        return written[-1] if written and written[-1].text else None

    def concerns(self, edit: Edit) -> bool:
        """Whether an edit bears on the range. One that changes the analysis bears on all of it."""
        spans_s = [] if changes_analysis(edit) else stretches_s(edit)
        return not spans_s or any(
            self.from_s <= start_s <= self.duration_s
            if start_s == end_s
            else start_s < self.duration_s and end_s > self.from_s
            for start_s, end_s in spans_s
        )

    @cached_property
    def sign_off(self) -> SignOff:
        return sign_off(self.history, self.analysis, self.from_s, self.duration_s)

    def signing(self, start_s: float, end_s: float) -> SignReport:
        """The edit that signs for a range of these findings."""
        analysed_s = min(end_s, self.analysis.until_s)
        digest = analysis_digest(self.analysis, start_s, analysed_s)
        return SignReport(start_s, end_s, analysed_s, digest)

    def addition(self, kind: EventKind, start_s: float, end_s: float) -> AddFinding:
        """The edit that adds an episode. Raises SettingsError if it would be counted twice."""
        counted = self.of_kind(kind) if kind in CLINICAL else []
        if any(f.stands and f.start_s < end_s and f.end_s > start_s for f in counted):
            raise SettingsError(
                f"that stretch already holds {in_sentence(kind)}: add only the missing part, or "
                "reject what is there first"
            )
        return AddFinding(Target(kind, start_s, end_s))

    @property
    def excluded(self) -> list[ExcludeStretch]:
        """The stretches that this analysis left out."""
        return [edit for edit in self.plan.edits if isinstance(edit, ExcludeStretch)]

    def finding_at(self, time_s: float) -> Finding | None:
        """The shortest finding at a moment, since a long one can be chosen elsewhere too."""
        here = (f for f in self.judged if f.start_s <= time_s <= f.end_s)
        return min(here, key=lambda f: (f.kind not in CLINICAL, f.duration_s), default=None)

    def point_at(self, time_s: float) -> TrendPoint | None:
        """The interval at a moment. The last one also stands for the unfinished one after it."""
        analysis = self.analysis
        if analysis.number is None or not analysis.reaches(time_s):
            return None
        point = analysis.store.point_at(min(time_s, analysis.until_s), analysis.number)
        return point and self._corrected(point)

    def _corrected(self, point: TrendPoint) -> TrendPoint:
        """With the values of `table`, where verdicts have changed them."""
        middle_s = (point.start_s + point.end_s) / 2
        row = None if self.table is self.analysis.table else self.table.index_at(middle_s)
        if row is None:
            return point
        values = dict(point.values)
        for key in set(CORRECTED_KEYS).intersection(self.table.keys):
            if np.isnan(value := self.table.column(key)[row]):
                values.pop(key, None)
            elif value != np.float32(values.get(key, np.nan)):
                values[key] = float(value)
        return replace(point, values=values)

    def references(self) -> Iterator[AverageBeat]:
        """Each once, in the order in which they came into force."""
        starts_s, rows = np.unique(self.table.reference_s, return_index=True)
        for row in np.sort(rows[np.isfinite(starts_s)]):
            point = self.point_at(float(self.table.start_s[row]))
            if point and point.reference:
                yield point.reference

    @cached_property
    def first_reference(self) -> AverageBeat | None:
        return next(self.references(), None)

    def finding_in(self, reference: AverageBeat | None) -> str:
        """The criteria for an infarct that a reference meets, with the latest sex and age."""
        if reference is None or self.info.st_caution:
            return ""
        return reference_finding(reference, self.plan.settings_at(self.duration_s))

    def reference_point(self, reference: AverageBeat) -> TrendPoint:
        """A reference by itself, measured with the J and ST points that it was given."""
        own = self.point_at((reference.start_s + reference.end_s) / 2)
        batch = Batch([reference], settings=self.plan.settings_at(reference.start_s))
        values = _absolute({**(own.values if own else {}), **evaluate(batch)[0]})
        return TrendPoint(
            start_s=reference.start_s, end_s=reference.end_s, values=values, beat=reference
        )

    def points(self, start_s: float = 0.0, end_s: float = np.inf) -> Iterator[TrendPoint]:
        if (number := self.analysis.number) is not None:
            yield from map(self._corrected, self.analysis.store.points(start_s, end_s, number))

    def beats(self, start_s: float, end_s: float) -> list[Beat]:
        return self.beat_table.part(start_s, end_s).as_beats()

    def compare(self, first_s: float, second_s: float) -> TrendPoint | None:
        """The second moment, measured as if the first were the reference."""
        first, second = self.point_at(first_s), self.point_at(second_s)
        if second is None:
            return None
        values = _absolute(second.values)
        reference, caution = first.beat if first else None, ""
        if reference and (beat := second.beat):
            reference = replace(reference, st_point_ms=beat.st_point_ms, transform=beat.transform)
            settings = replace(self.plan.settings_at(second_s), admitted_with_st_elevation=False)
            batch = Batch([beat], Batch([reference]), settings)
            values |= evaluate(batch, _RELATIVE)[0]  # only these, since the cursor waits
            # The same doubts about the fit apply as against the true reference.
            values, caution = trusted(batch, values)
            # Drift and sudden steps show only in the course between the two, so they stay in.
            if sizes_uv := [values[key] for key in _CHANGES if key in values]:
                values["st_change_uv"] = min(sizes_uv) if settings.normalise else sizes_uv[0]
        return replace(second, values=values, reference=reference, caution=caution)

    def j_correction(self, point: TrendPoint, moved_ms: float) -> CorrectJPoint:
        """The edit for a J point dragged on this beat. It starts where its reference does."""
        from_s = 0.0
        first = self.first_reference
        if point.reference and first and point.reference.start_s != first.start_s:
            from_s = point.reference.start_s
        return CorrectJPoint(from_s, self.plan.j_shift_ms_at(point.start_s) + moved_ms)

    def annotations(self, start_s: float = 0.0, end_s: float = np.inf) -> Annotations:
        notes = (edit for edit in self.edits.values() if isinstance(edit, AddNote))
        return Annotations(
            beats=self.beats(start_s, end_s),
            events=self.events,
            notes=[(note.time_s, note.text) for note in self.notes],
            judgements={
                **{("note", note.at_s): _judgement("", note.signature) for note in notes},
                **{
                    f.event.key: _judgement(f.verdict, f.signature, f.found.kind * f.is_renamed)
                    for f in self.judged
                    if f.verdict is not Verdict.UNREVIEWED
                },
            },
            is_edited=self.is_edited,
        )


def _judgement(verdict: str, signature: Signature | None, found_as: str = "") -> Judgement:
    signed = (signature.who, signature.at.isoformat()) if signature else ("", "")
    return Judgement(str(verdict), *signed, found_as)


def _absolute(values: Mapping[str, float]) -> dict[str, float]:
    """Those that do not depend on a reference."""
    return {k: value for k, value in values.items() if k in MEASURES and not MEASURES[k].relative}
