"""One analysis with the reviewer's verdicts and notes: what the desk shows and the report says."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from vcgcore.alarms.types import AlarmLogEntry
from vcgcore.events.advice import reference_finding
from vcgcore.events.doubts import doubt
from vcgcore.formats.export import Annotations
from vcgcore.leads.system import LeadSystem, lead_system
from vcgcore.measures.batch import Batch
from vcgcore.measures.catalogue import MEASURES, evaluate
from vcgcore.recording import LIVE, Note, Recording, TrendTable
from vcgcore.results import AverageBeat, Beat, Event, EventKind, TrendPoint
from vcgcore.review.edits import AddNote, CorrectJPoint, Edit, ExcludeStretch, Verdict, judgement_on
from vcgcore.review.plan import Plan
from vcgcore.review.signature import Signature
from vcgcore.stream import SignalFile, StreamInfo

ARRHYTHMIAS = (
    EventKind.VENTRICULAR_FIBRILLATION,
    EventKind.NO_BEATS,
    EventKind.VENTRICULAR_TACHYCARDIA,
)

_CHANGES = ("st_change_raw_uv", "stc_vm_ms_uv")
_RELATIVE = [key for key, measure in MEASURES.items() if measure.relative]
_ENGINE_LAG_S = 5.0  # a running recording's samples are this far ahead of its trends, at most


@dataclass(frozen=True)
class Episode:
    number: int
    event: Event
    end_s: float  # the end of the analysis, for one that had not ended by then
    verdict: Verdict
    signature: Signature | None = None  # of the verdict

    @property
    def start_s(self) -> float:
        return self.event.start_s

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def peak_s(self) -> float:
        return float(self.event.details["peak_s"])

    @property
    def peak_uv(self) -> float:
        return float(self.event.details["peak_uv"])

    @property
    def burden_uv_min(self) -> float:
        return float(self.event.details["burden_uv_min"])


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    """It never changes, so a background task can work on it while the reviewer goes on."""

    path: Path
    file: SignalFile
    info: StreamInfo
    duration_s: float
    store: Recording
    analysis: int | None  # its number in the store; None before a file has been analysed
    plan: Plan  # that made the analysis
    table: TrendTable
    events: tuple[Event, ...]
    marks: tuple[Note, ...]  # made at the bedside
    alarms: tuple[AlarmLogEntry, ...]  # those raised at the bedside
    edits: Mapping[int, Edit]  # in force, by their place in the history
    from_s: float = 0.0  # where they begin, if they were cut to a range that ends at `duration_s`

    @property
    def system(self) -> LeadSystem:
        return lead_system(self.info.leads, self.plan.settings_at(self.duration_s).transform)

    @property
    def is_running(self) -> bool:
        return isinstance(self.file, Recording) and self.file.is_being_written

    @property
    def is_original(self) -> bool:
        """Whether it is what was shown live or, for another program's file, has no edits."""
        if isinstance(self.file, Recording):
            return self.file is self.store and self.analysis == LIVE
        return not self.plan.edits

    @property
    def is_of_first_release(self) -> bool:
        """That release looked for no arrhythmia. It stored no raw ST change, which tells it."""
        return "st_change_uv" in self.table.keys and "st_change_raw_uv" not in self.table.keys

    @property
    def title(self) -> str:
        if self.plan.edits:
            return "Edited analysis"
        if isinstance(self.file, Recording):
            return "As shown live" if self.is_original else "Re-analysed"
        return "Not analysed" if self.analysis is None else "Automatic analysis"

    @property
    def analysed_until_s(self) -> float:
        return float(self.table.end_s[-1]) if len(self.table) else 0.0

    @cached_property
    def episodes(self) -> tuple[Episode, ...]:
        found: list[Episode] = []
        for event in self.events:
            if event.kind is EventKind.ISCHAEMIA:
                end_s = self.analysed_until_s if event.end_s is None else event.end_s
                judged = judgement_on(event.start_s, end_s, self.edits.values())
                signature = None if judged.verdict is Verdict.UNREVIEWED else judged.signature
                found.append(Episode(len(found) + 1, event, end_s, judged.verdict, signature))
        return tuple(found)

    @property
    def standing_episodes(self) -> list[Episode]:
        """Those that count towards the burden: all but the rejected."""
        return [episode for episode in self.episodes if episode.verdict is not Verdict.REJECTED]

    @property
    def arrhythmias(self) -> list[Event]:
        return [event for event in self.events if event.kind in ARRHYTHMIAS]

    def end_of(self, event: Event) -> float:
        return self.duration_s if event.end_s is None else event.end_s

    @property
    def notes(self) -> list[Note]:
        added = (Note(e.at_s, e.text) for e in self.edits.values() if isinstance(e, AddNote))
        return sorted((*self.marks, *added), key=lambda note: note.time_s)

    @property
    def excluded(self) -> list[ExcludeStretch]:
        """The stretches that this analysis left out."""
        return [edit for edit in self.plan.edits if isinstance(edit, ExcludeStretch)]

    @property
    def measured_s(self) -> float:
        """For how long the ST change was measured. Nothing can be said of the rest."""
        measured = np.isfinite(self.table.column("st_change_uv"))
        return float((self.table.end_s - self.table.start_s)[measured].sum())

    def episode_at(self, time_s: float) -> Episode | None:
        begun = [episode for episode in self.episodes if episode.start_s <= time_s]
        lasts = begun and (time_s <= begun[-1].end_s or begun[-1].event.end_s is None)
        return begun[-1] if lasts else None

    def point_at(self, time_s: float) -> TrendPoint | None:
        """The interval at a moment. The last one also stands for the unfinished one after it."""
        if self.analysis is None:
            return None
        ahead_s = time_s - self.analysed_until_s
        if 0 < ahead_s < self.plan.settings_at(time_s).interval_s + _ENGINE_LAG_S:
            time_s, ahead_s = self.analysed_until_s, 0.0
        return self.store.point_at(time_s, self.analysis) if ahead_s <= 0 else None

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
        settings = self.plan.settings_at(self.duration_s)
        return reference_finding(reference, settings) if reference else ""

    def reference_point(self, reference: AverageBeat) -> TrendPoint:
        """A reference by itself, measured with the J and ST points that it was given."""
        own = self.point_at((reference.start_s + reference.end_s) / 2)
        batch = Batch([reference], settings=self.plan.settings_at(reference.start_s))
        values = _absolute({**(own.values if own else {}), **evaluate(batch)[0]})
        return TrendPoint(
            start_s=reference.start_s, end_s=reference.end_s, values=values, beat=reference
        )

    def points(self, start_s: float = 0.0, end_s: float = np.inf) -> Iterator[TrendPoint]:
        if self.analysis is not None:
            yield from self.store.points(start_s, end_s, self.analysis)

    def beats(self, start_s: float, end_s: float) -> list[Beat]:
        return [] if self.analysis is None else self.store.beats(start_s, end_s, self.analysis)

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
            caution = doubt(batch, values)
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
        signatures = {("ischaemia", e.start_s): e.signature for e in self.episodes} | {
            ("note", e.at_s): e.signature for e in self.edits.values() if isinstance(e, AddNote)
        }
        return Annotations(
            signed={key: (s.who, s.at.isoformat()) for key, s in signatures.items() if s},
            beats=self.beats(start_s, end_s),
            events=self.events,
            notes=[(note.time_s, note.text) for note in self.notes],
            verdicts={
                episode.start_s: episode.verdict.value
                for episode in self.episodes
                if episode.verdict is not Verdict.UNREVIEWED
            },
        )


def _absolute(values: Mapping[str, float]) -> dict[str, float]:
    """Those that do not depend on a reference."""
    return {k: value for k, value in values.items() if k in MEASURES and not MEASURES[k].relative}
