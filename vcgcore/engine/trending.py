"""From intervals to trend points and events: one step for each, and then the measures."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from types import MappingProxyType
from typing import NamedTuple

from vcgcore.beats import references as refs
from vcgcore.beats.boundaries import samples
from vcgcore.beats.intervals import Interval
from vcgcore.beats.marking import mark_waves
from vcgcore.beats.quality import NOISY, OTHER_SHAPE, assess
from vcgcore.beats.references import Match, Placed, Reference
from vcgcore.engine.state import EngineState, resumed_state
from vcgcore.events import thresholds
from vcgcore.events import watch as watching
from vcgcore.events.advice import reference_event
from vcgcore.events.doubts import trusted
from vcgcore.events.observation import Observation
from vcgcore.events.watch import Watch
from vcgcore.leads.system import LeadSystem
from vcgcore.measures.batch import Batch
from vcgcore.measures.catalogue import MEASURES, RELATIVE_KEYS, evaluate
from vcgcore.measures.sgarbossa import injury_in_block_uv
from vcgcore.results import AverageBeat, Event, EventKind, TrendPoint
from vcgcore.rhythm.qt import QtMonitor
from vcgcore.rhythm.summary import RhythmSummary
from vcgcore.settings import Resume, Settings

_ABSOLUTE_KEYS = [key for key in MEASURES if key not in RELATIVE_KEYS]


@dataclass(frozen=True, eq=False)
class Slot:
    """An interval, with everything that was in force for it."""

    start_s: float
    end_s: float
    interval: Interval
    fault: str  # the signal fault that took most of it
    arrhythmia: str  # in words, the one that barred some of its beats
    rhythm: RhythmSummary
    settings: Settings
    system: LeadSystem
    j_shift_ms: float = 0.0
    wants_reference: bool = False
    excluded: bool = False


class Outcome(NamedTuple):
    """What one step gives: the next state, and a trend point but for the measures of its beat."""

    state: EngineState
    slot: Slot
    placed: Placed | None
    gap_reason: str
    values: dict[str, float]
    events: list[Event]


def step(state: EngineState, slot: Slot) -> Outcome:
    """Go from a state and the next interval to the next state. Nothing else is remembered."""
    span_s, settings, old = (slot.start_s, slot.end_s), slot.settings, state.references.present
    quality = assess(slot.interval, slot.system, slot.fault, old.beat if old else None)
    gap_reason = quality.gap_reason and (
        "Excluded by the reviewer" if slot.excluded else slot.arrhythmia or quality.gap_reason
    )
    values = {**slot.rhythm.values, "signal_quality_pct": quality.percent}
    if slot.interval.heart_rate_bpm:
        values["heart_rate_bpm"] = slot.interval.heart_rate_bpm

    references = refs.seeking_anew(state.references) if slot.wants_reference else state.references
    references = refs.measured_as(references, settings, slot.j_shift_ms)
    watch, placed = _remeasured(state.watch, old, references.present), None
    events: list[Event] = []
    if quality.average:
        mark = partial(mark_waves, quality.average, slot.system, span_s, settings)
        may_learn = partial(_is_fit_for_a_reference, settings)
        shape = slot.interval.shape
        references, placed = refs.place(
            references, mark, shape, settings, slot.j_shift_ms, may_learn
        )
        watch, events = _take_reference(watch, placed, slot)
        if watch and references.present:
            seen = Observation(placed, references.present.beat, shape, slot.rhythm, settings)
            watch, judged, found = watching.step(watch, seen)
            values, events = values | judged, events + found
    elif watch:
        conducted, events = watch.conduction.gap(span_s, gap_reason == OTHER_SHAPE)
        watch = replace(watch, conduction=conducted)

    qt = QtMonitor(state.qt)
    qt_values, qt_events = qt.update(span_s, placed.beat if placed else None, slot.rhythm, settings)
    noise, noise_events = state.noise.step(
        EventKind.NOISE, thresholds.FAULT_S, span_s, NOISY if gap_reason == NOISY else ""
    )
    dead_leads, lead_events = state.dead_leads.step(
        EventKind.LEAD_OFF, thresholds.FAULT_S, span_s, quality.dead_leads
    )
    state = EngineState(
        references, watch, slot.interval.shapes, slot.rhythm, qt.state, noise, dead_leads
    )
    events += qt_events + noise_events + lead_events
    return Outcome(state, slot, placed, gap_reason, values | qt_values, events)


def _remeasured(watch: Watch | None, old: Reference | None, new: Reference | None) -> Watch | None:
    """Move the watch's J and ST points as far as the settings have moved the reference's."""
    if watch is None or old is None or new is None or new is old:
        return watch
    j_samples = samples(new.j_shift_ms) - samples(old.j_shift_ms)
    st_samples = j_samples + samples(new.beat.st_point_ms - old.beat.st_point_ms)
    return replace(watch, baseline=watch.baseline.remeasured(j_samples, st_samples))


def _take_reference(
    watch: Watch | None, placed: Placed, slot: Slot
) -> tuple[Watch | None, list[Event]]:
    """Announce an average that has become a reference. The patient's own starts a new watch."""
    beat = placed.beat
    if placed.match is Match.LEARNT:
        return watch, [reference_event(beat, "Reference learnt for another beat shape")]
    if placed.match is not Match.FIRST:
        return watch, []
    remark = "; ended by a new reference"
    ended = watch.open_events(slot.system, beat.start_s, remark) if watch else []
    title = "New reference" if watch else "First reference"
    return Watch.starting(beat, slot.rhythm), [*ended, reference_event(beat, title, slot.settings)]


def _is_fit_for_a_reference(settings: Settings, beat: AverageBeat, reference: AverageBeat) -> bool:
    """A block that looks like an infarct is watched as one, and never learnt as the usual."""
    return injury_in_block_uv(beat, reference, settings) is None


class TrendBuilder:
    """Steps through the intervals, and then measures as many together as share a reference."""

    def __init__(self, resume: Resume | None, j_shift_ms: float) -> None:
        self.state = resumed_state(resume, j_shift_ms)
        self._against: Batch | None = None  # the reference, with what has been measured of it
        self._carried_over = self._open_events(None, "")

    def build(self, slots: list[Slot]) -> tuple[list[TrendPoint], list[Event]]:
        """The trend points of the next intervals, and the events that they begin, change or end."""
        outcomes, events, self._carried_over = [], self._carried_over, []
        for slot in slots:
            outcomes.append(outcome := step(self.state, slot))
            self.state = outcome.state
            events += outcome.events
        groups = (list(group) for _, group in groupby(outcomes, key=_batch_key))
        return [point for group in groups for point in self._measure(group)], events

    def close(self, end_s: float, remark: str) -> list[Event]:
        """End the events that are still open. The remark is added to an ST episode's text."""
        return self._open_events(end_s, remark) + QtMonitor(self.state.qt).close(end_s)

    def _open_events(self, end_s: float | None, remark: str) -> list[Event]:
        state, reference = self.state, self.state.references.present
        events = state.noise.ended(end_s) + state.dead_leads.ended(end_s)
        if state.watch and reference:
            events += state.watch.open_events(reference.beat.system, end_s, remark)
        return events

    def _measure(self, group: list[Outcome]) -> Iterator[TrendPoint]:
        present, settings = group[0].state.references.present, group[0].slot.settings
        reference = present.beat if present else None
        if reference and not (self._against and self._against.beats[0] is reference):
            self._against = Batch([reference], settings=settings)
        beats = [outcome.placed.beat for outcome in group if outcome.placed]
        batch = Batch(beats, self._against, settings) if beats else None
        rows = evaluate(batch, MEASURES if reference else _ABSOLUTE_KEYS) if batch else []
        for row, (state, slot, placed, gap_reason, values, _) in enumerate(group):
            measured, caution = rows[row] if rows else {}, ""
            if batch and placed:
                measured, caution = trusted(batch, measured, placed.match is Match.NEW_SHAPE)
            yield TrendPoint(
                start_s=slot.start_s,
                end_s=slot.end_s,
                values=MappingProxyType(measured | values),
                beat=placed.beat if placed else None,
                reference=reference,
                gap_reason=gap_reason,
                caution=caution,
                memory=state,
            )


def _batch_key(outcome: Outcome) -> object:
    live = outcome.placed and outcome.placed.beat.live.tobytes()
    return outcome.state.references.present, outcome.slot.settings, live
