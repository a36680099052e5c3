"""From intervals to trend points: the reference, the measures and the events."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from types import MappingProxyType

from vcgcore.beats.intervals import Interval
from vcgcore.beats.marking import mark_waves
from vcgcore.beats.quality import NO_ECG, NOISY, OTHER_SHAPE, assess
from vcgcore.beats.reference_search import ReferenceSearch
from vcgcore.beats.tracking import QrsTracker
from vcgcore.events.lasting import LastingCondition
from vcgcore.events.supervisor import Supervisor
from vcgcore.leads.system import LeadSystem
from vcgcore.measures.batch import Batch
from vcgcore.measures.catalogue import RELATIVE_KEYS, evaluate
from vcgcore.results import BEAT_STEP_MS, AverageBeat, Event, EventKind, TrendPoint
from vcgcore.settings import Resume, Settings

_FAULT_LASTS_S = 30.0
_FAULTS = {NOISY: EventKind.NOISE, NO_ECG: EventKind.LEAD_OFF}


@dataclass(frozen=True, eq=False)
class Slot:
    """An interval, with everything that was in force for it."""

    start_s: float
    end_s: float
    interval: Interval
    settings: Settings
    system: LeadSystem
    j_shift_ms: float
    wants_reference: bool
    fault: str  # the signal fault that took most of it
    excluded: bool
    arrhythmia: str = ""  # in words, the one that barred some of its beats


class _Reference:
    """A reference as it was found, and as a corrected J point makes it."""

    def __init__(self, found: AverageBeat, j_shift_ms: float) -> None:
        self.found, self.j_shift_ms = found, j_shift_ms
        self.beat = _with_j_moved(found, j_shift_ms)
        self.tracker = QrsTracker(found)
        self.batch = Batch([self.beat])


@dataclass(frozen=True, eq=False)
class _Marked:
    slot: Slot
    beat: AverageBeat | None
    quality_pct: float
    gap_reason: str
    reference: _Reference | None


class TrendBuilder:
    """Marks intervals one by one, then measures as many together as share a reference."""

    def __init__(self, resume: Resume | None, j_shift_ms: float) -> None:
        self._reference: _Reference | None = None  # that of the last interval marked...
        self._supervisor: Supervisor | None = None
        if resume and resume.reference:
            self._reference = _Reference(_with_j_moved(resume.reference, -j_shift_ms), j_shift_ms)
            self._supervisor = Supervisor(self._reference.batch, resume.memory)
        self._supervised = self._reference  # ...and of the last one measured
        self._search = None if self._reference else ReferenceSearch()
        self._faults = {
            reason: LastingCondition(kind, _FAULT_LASTS_S, _FAULT_LASTS_S)
            for reason, kind in _FAULTS.items()
        }

    def build(self, slots: list[Slot]) -> tuple[list[TrendPoint], list[Event]]:
        points: list[TrendPoint] = []
        events: list[Event] = []
        marked = [self._mark(slot) for slot in slots]
        for _, group in groupby(
            marked, key=lambda m: (m.reference, m.slot.settings, m.beat and m.beat.live.tobytes())
        ):
            points += self._measure(list(group), events)
        return points, events

    def close(self, end_s: float, remark: str) -> list[Event]:
        open_events = self._supervisor.close(end_s, remark) if self._supervisor else []
        return open_events + [
            event for fault in self._faults.values() for event in fault.close(end_s)
        ]

    def _mark(self, slot: Slot) -> _Marked:
        known = self._reference.beat if self._reference else None
        quality_pct, gap_reason = assess(slot.interval, slot.system, slot.fault, known)
        if gap_reason and slot.arrhythmia:
            gap_reason = slot.arrhythmia
        if gap_reason and slot.excluded:
            gap_reason = "Excluded by the reviewer"
        if slot.wants_reference:
            self._search = ReferenceSearch()
        self._follow_settings(slot)
        raw, beat = slot.interval.average, None
        if raw and not gap_reason:
            mark = partial(mark_waves, raw, slot.system, (slot.start_s, slot.end_s), slot.settings)
            found = self._search.offer(mark(), slot.settings) if self._search else None
            if found:
                self._reference, self._search = _Reference(found, slot.j_shift_ms), None
                beat = self._reference.beat
            else:
                tracker = self._reference.tracker if self._reference else None
                beat = _with_j_moved(mark(tracker), slot.j_shift_ms)
        return _Marked(slot, beat, quality_pct, gap_reason, self._reference)

    def _follow_settings(self, slot: Slot) -> None:
        """Both ends of a comparison must be measured in the same way."""
        old, settings = self._reference, slot.settings
        if old is None:
            return
        wanted = settings.st_point_ms, settings.transform, slot.j_shift_ms
        if (old.beat.st_point_ms, old.beat.transform, old.j_shift_ms) != wanted:
            found = replace(old.found, st_point_ms=wanted[0], transform=wanted[1])
            self._reference = _Reference(found, slot.j_shift_ms)

    def _supervise(self, reference: _Reference) -> list[Event]:
        old, self._supervised = self._supervised, reference
        beat = reference.beat
        if self._supervisor and old and old.beat.start_s == beat.start_s:
            self._supervisor.remeasure(reference.batch)
            return []
        ended = (
            self._supervisor.close(beat.start_s, "; ended by a new reference")
            if self._supervisor
            else []
        )
        self._supervisor = Supervisor(reference.batch, {})
        announcement = Event(
            kind=EventKind.REFERENCE,
            start_s=beat.start_s,
            end_s=beat.end_s,
            detected_s=beat.end_s,
            text=f"{'New' if old else 'First'} reference, from {beat.n_beats} beats",
        )
        return [*ended, announcement]

    def _measure(self, group: list[_Marked], events: list[Event]) -> Iterator[TrendPoint]:
        reference, first = group[0].reference, group[0].slot
        if reference and reference is not self._supervised:
            events += self._supervise(reference)
        supervisor = self._supervisor
        beats = [marked.beat for marked in group if marked.beat]
        against = reference.batch if reference else None
        batch = Batch(beats, against, first.settings) if beats else None
        rows = enumerate(evaluate(batch) if batch else [])
        for marked in group:
            slot, caution = marked.slot, ""
            span_s = slot.start_s, slot.end_s
            row, values = next(rows) if marked.beat else (0, {})
            if supervisor is None:
                values = {key: value for key, value in values.items() if key not in RELATIVE_KEYS}
            elif batch and marked.beat:
                caution, found = supervisor.judge(batch, row, values, slot.interval.shape_number)
                events += found
            else:
                events += supervisor.note_gap(span_s, marked.gap_reason == OTHER_SHAPE)
            for reason, fault in self._faults.items():
                present = marked.gap_reason.startswith(reason)
                events += fault.update(span_s, marked.gap_reason if present else "")
            values["signal_quality_pct"] = marked.quality_pct
            if slot.interval.heart_rate_bpm:
                values["heart_rate_bpm"] = slot.interval.heart_rate_bpm
            yield TrendPoint(
                start_s=slot.start_s,
                end_s=slot.end_s,
                values=MappingProxyType(values),
                beat=marked.beat,
                reference=reference.beat if reference else None,
                gap_reason=marked.gap_reason,
                caution=caution,
                memory=MappingProxyType(supervisor.memory if supervisor else {}),
            )


def _with_j_moved(beat: AverageBeat, shift_ms: float) -> AverageBeat:
    if not shift_ms:
        return beat
    marks = beat.boundaries
    latest = min(marks.qrs_onset + round(250 / BEAT_STEP_MS), (marks.t_end or 10**6) - 5)
    j_point = max(marks.qrs_onset + 10, min(marks.j_point + round(shift_ms / BEAT_STEP_MS), latest))
    return replace(beat, boundaries=replace(marks, j_point=j_point))
