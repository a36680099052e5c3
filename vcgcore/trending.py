"""From intervals to trend points: the reference, the measures and the events."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from types import MappingProxyType

from vcgcore.beats.intervals import Interval
from vcgcore.beats.marking import mark_waves
from vcgcore.beats.quality import NO_ECG, NOISY, OTHER_SHAPE, assess, is_fit_for_reference
from vcgcore.beats.tracking import QrsTracker
from vcgcore.events.lasting import LastingCondition
from vcgcore.events.supervisor import Supervisor
from vcgcore.leads.system import LeadSystem
from vcgcore.measures.batch import Batch
from vcgcore.measures.catalogue import MEASURES, evaluate
from vcgcore.results import BEAT_STEP_MS, AverageBeat, Event, EventKind, TrendPoint
from vcgcore.settings import Resume, Settings

_RELATIVE = tuple(key for key, measure in MEASURES.items() if measure.relative)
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


@dataclass(eq=False)
class _Reference:
    """A reference as found, and as the settings in force make it."""

    found: AverageBeat
    beat: AverageBeat
    j_shift_ms: float
    tracker: QrsTracker
    batch: Batch
    supervisor: Supervisor
    announcement: list[Event] = field(default_factory=list)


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
        self._reference: _Reference | None = None
        if resume and resume.reference:
            found = _with_j_moved(resume.reference, -j_shift_ms)
            self._reference = _adopt(found, resume.reference, j_shift_ms, dict(resume.memory))
        self._supervisor = self._reference.supervisor if self._reference else None
        self._sought_since_s: float | None = None
        self._faults = {
            reason: LastingCondition(kind, _FAULT_LASTS_S, _FAULT_LASTS_S)
            for reason, kind in _FAULTS.items()
        }

    def build(self, slots: list[Slot]) -> tuple[list[TrendPoint], list[Event]]:
        points: list[TrendPoint] = []
        events: list[Event] = []
        marked = [self._mark(slot) for slot in slots]
        for _, group in groupby(marked, key=lambda m: (m.reference, m.slot.settings)):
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
        if gap_reason and slot.excluded:
            gap_reason = "Excluded by the reviewer"
        if self._sought_since_s is None and (slot.wants_reference or self._reference is None):
            self._sought_since_s = slot.start_s
        self._follow_settings(slot)
        raw, beat = slot.interval.average, None
        if raw and not gap_reason:
            span_s = slot.start_s, slot.end_s
            sought_s = None if self._sought_since_s is None else slot.end_s - self._sought_since_s
            if sought_s is not None and is_fit_for_reference(raw, sought_s):
                found = mark_waves(raw, slot.system, span_s, slot.settings)
                beat = _with_j_moved(found, slot.j_shift_ms)
                self._replace_reference(found, beat, slot)
            else:
                tracker = self._reference.tracker if self._reference else None
                found = mark_waves(raw, slot.system, span_s, slot.settings, tracker)
                beat = _with_j_moved(found, slot.j_shift_ms)
        return _Marked(slot, beat, quality_pct, gap_reason, self._reference)

    def _replace_reference(self, found: AverageBeat, beat: AverageBeat, slot: Slot) -> None:
        text = "New reference" if self._reference else "First reference"
        self._reference, self._sought_since_s = _adopt(found, beat, slot.j_shift_ms, {}), None
        self._reference.announcement.append(
            Event(
                kind=EventKind.REFERENCE,
                start_s=slot.start_s,
                end_s=slot.end_s,
                detected_s=slot.end_s,
                text=f"{text}, from {beat.n_beats} beats",
            )
        )

    def _follow_settings(self, slot: Slot) -> None:
        """Both ends of a comparison must be measured in the same way."""
        old, settings = self._reference, slot.settings
        if old is None:
            return
        wanted = settings.st_point_ms, settings.transform, slot.j_shift_ms
        if (old.beat.st_point_ms, old.beat.transform, old.j_shift_ms) != wanted:
            found = replace(old.found, st_point_ms=wanted[0], transform=wanted[1])
            self._reference = _adopt(found, _with_j_moved(found, wanted[2]), wanted[2], {})

    def _measure(self, group: list[_Marked], events: list[Event]) -> Iterator[TrendPoint]:
        reference, first = group[0].reference, group[0].slot
        if reference and reference.supervisor is not self._supervisor:
            if self._supervisor:
                events += self._supervisor.close(first.start_s, "; ended by a new reference")
            self._supervisor = reference.supervisor
            events += reference.announcement
        beats = [marked.beat for marked in group if marked.beat]
        batch = Batch(beats, reference and reference.batch, first.settings) if beats else None
        rows = enumerate(evaluate(batch) if batch else [])
        for marked in group:
            slot, caution = marked.slot, ""
            span_s = slot.start_s, slot.end_s
            row, values = next(rows) if marked.beat else (0, {})
            if reference is None:
                values = {key: value for key, value in values.items() if key not in _RELATIVE}
            elif batch and marked.beat:
                caution, found = reference.supervisor.judge(batch, row, values)
                events += found
            elif marked.gap_reason == OTHER_SHAPE:
                events += reference.supervisor.note_other_shape(span_s)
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
                memory=MappingProxyType(reference.supervisor.memory if reference else {}),
            )


def _adopt(
    found: AverageBeat, beat: AverageBeat, j_shift_ms: float, memory: dict[str, float]
) -> _Reference:
    batch = Batch([beat])
    return _Reference(found, beat, j_shift_ms, QrsTracker(found), batch, Supervisor(batch, memory))


def _with_j_moved(beat: AverageBeat, shift_ms: float) -> AverageBeat:
    if not shift_ms:
        return beat
    marks = beat.boundaries
    latest = min(marks.qrs_onset + round(250 / BEAT_STEP_MS), (marks.t_end or 10**6) - 5)
    j_point = max(marks.qrs_onset + 10, min(marks.j_point + round(shift_ms / BEAT_STEP_MS), latest))
    return replace(beat, boundaries=replace(marks, j_point=j_point))
