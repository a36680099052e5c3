"""From intervals to trend points: the reference, the measures and the events."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from types import MappingProxyType

import numpy as np

from vcgcore.beats.intervals import Interval
from vcgcore.beats.marking import mark_waves, with_j_moved
from vcgcore.beats.quality import NOISY, OTHER_SHAPE, Quality, assess
from vcgcore.beats.references import Placed, Reference, References
from vcgcore.events.advice import reference_finding
from vcgcore.events.lasting import LastingCondition
from vcgcore.events.supervisor import Supervisor
from vcgcore.leads.system import LeadSystem
from vcgcore.measures.batch import Batch
from vcgcore.measures.catalogue import MEASURES, RELATIVE_KEYS, evaluate
from vcgcore.measures.sgarbossa import new_excess_uv
from vcgcore.results import AverageBeat, Event, EventKind, TrendPoint
from vcgcore.settings import Resume, Settings

_FAULT_LASTS_S = 30.0
_ABSOLUTE_KEYS = [key for key in MEASURES if key not in RELATIVE_KEYS]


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


@dataclass(frozen=True, eq=False)
class _Marked:
    slot: Slot
    quality: Quality
    gap_reason: str
    placed: Placed | None
    reference: Reference | None

    @property
    def batch_key(self) -> object:
        return self.reference, self.slot.settings, self.placed and self.placed.beat.live.tobytes()


class TrendBuilder:
    """Marks intervals one by one, then measures as many together as share a reference."""

    def __init__(self, resume: Resume | None, j_shift_ms: float) -> None:
        self._supervised: Reference | None = None  # that of the last interval measured
        self._against: Batch | None = None
        self._supervisor: Supervisor | None = None
        if resume and resume.reference:
            self._supervised = Reference(with_j_moved(resume.reference, -j_shift_ms), j_shift_ms)
            self._against = Batch([self._supervised.beat])
            self._supervisor = Supervisor(self._against, resume.memory)
        self._references = References(self._supervised, _is_fit_for_a_reference)
        self._noise = LastingCondition(EventKind.NOISE, _FAULT_LASTS_S, _FAULT_LASTS_S)
        self._dead_leads = LastingCondition(EventKind.LEAD_OFF, _FAULT_LASTS_S, _FAULT_LASTS_S)

    def build(self, slots: list[Slot]) -> tuple[list[TrendPoint], list[Event]]:
        points: list[TrendPoint] = []
        events: list[Event] = []
        marked = [self._mark(slot) for slot in slots]
        for _, group in groupby(marked, key=lambda each: each.batch_key):
            points += self._measure(list(group), events)
        return points, events

    def close(self, end_s: float, remark: str) -> list[Event]:
        open_events = self._supervisor.close(end_s, remark) if self._supervisor else []
        return open_events + self._noise.close(end_s) + self._dead_leads.close(end_s)

    def _mark(self, slot: Slot) -> _Marked:
        references = self._references
        known = references.current.beat if references.current else None
        quality = assess(slot.interval, slot.system, slot.fault, known)
        gap_reason = quality.gap_reason and (
            "Excluded by the reviewer" if slot.excluded else slot.arrhythmia or quality.gap_reason
        )
        if slot.wants_reference:
            references.ask_for_new()
        references.follow(slot.settings, slot.j_shift_ms)
        placed = None
        if quality.average:
            span_s = slot.start_s, slot.end_s
            mark = partial(mark_waves, quality.average, slot.system, span_s, slot.settings)
            placed = references.place(mark, slot.settings, slot.j_shift_ms)
        return _Marked(slot, quality, gap_reason, placed, references.current)

    def _supervise(self, reference: Reference, settings: Settings) -> list[Event]:
        beat, supervisor = reference.beat, self._supervisor
        self._supervised, self._against = reference, Batch([beat], settings=settings)
        if supervisor and supervisor.knows(beat):
            supervisor.follow(self._against)
            return []
        ended = []
        if supervisor and reference.learnt:
            supervisor.follow(self._against)
            text = f"Reference learnt for another beat shape, from {beat.n_beats} beats"
        else:
            ended = (
                supervisor.close(beat.start_s, "; ended by a new reference") if supervisor else []
            )
            self._supervisor = Supervisor(self._against, {})
            text = f"{'New' if supervisor else 'First'} reference, from {beat.n_beats} beats"
        finding = "" if reference.learnt else reference_finding(beat, settings)
        announcement = Event(
            kind=EventKind.REFERENCE,
            start_s=beat.start_s,
            end_s=beat.end_s,
            detected_s=beat.end_s,
            text=f"{text}. {finding}" if finding else text,
            details={"finding": finding} if finding else {},
        )
        return [*ended, announcement]

    def _measure(self, group: list[_Marked], events: list[Event]) -> Iterator[TrendPoint]:
        reference, settings = group[0].reference, group[0].slot.settings
        if reference and reference is not self._supervised:
            events += self._supervise(reference, settings)
        supervisor = self._supervisor
        beats = [marked.placed.beat for marked in group if marked.placed]
        batch = Batch(beats, self._against, settings) if beats else None
        rows = evaluate(batch, MEASURES if reference else _ABSOLUTE_KEYS) if batch else []
        for row, marked in enumerate(group):
            slot, gap_reason, caution = marked.slot, marked.gap_reason, ""
            span_s, values = (slot.start_s, slot.end_s), rows[row] if rows else {}
            if supervisor and batch and marked.placed:
                caution, found = supervisor.judge(batch, row, values, marked.placed)
                events += found
            elif supervisor:
                events += supervisor.note_gap(span_s, gap_reason == OTHER_SHAPE)
            events += self._noise.update(span_s, NOISY if gap_reason == NOISY else "")
            events += self._dead_leads.update(span_s, marked.quality.dead_leads)
            values["signal_quality_pct"] = marked.quality.percent
            if slot.interval.heart_rate_bpm:
                values["heart_rate_bpm"] = slot.interval.heart_rate_bpm
            yield TrendPoint(
                start_s=slot.start_s,
                end_s=slot.end_s,
                values=MappingProxyType(values),
                beat=marked.placed.beat if marked.placed else None,
                reference=reference.beat if reference else None,
                gap_reason=gap_reason,
                caution=caution,
                memory=MappingProxyType(supervisor.memory if supervisor else {}),
            )


def _is_fit_for_a_reference(beat: AverageBeat, reference: AverageBeat) -> bool:
    """A block that looks like an infarct is watched as one, and never learnt as the usual."""
    with np.errstate(all="ignore"):
        return not new_excess_uv(Batch([beat], Batch([reference])))[0].any()
