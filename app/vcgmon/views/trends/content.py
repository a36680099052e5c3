"""Everything that trend panels show, and what it says at a given moment."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.leads.system import LeadSystem
from vcgcore.measures.catalogue import MEASURES, why_not_offered
from vcgcore.recording.trend_table import TrendTable
from vcgcore.results import Event, EventKind
from vcgcore.review import kinds
from vcgcore.settings import Settings
from vcgmon.views import measure_text
from vcgmon.views.key_figures import EARLIER_RAW_CHANGE, RAW_CHANGE, WATCHED
from vcgmon.views.time_axis import TimeAxis, duration_text
from vcgmon.views.trends.layouts import LAYOUTS, Panel, TrendLayout, raw_key

Thresholds = Mapping[str, float | Sequence[float]]

# In the order in which they get room for their names.
EVENT_NAMES: dict[EventKind, str] = {kind: kinds.NAMES[kind] for kind in kinds.CLINICAL}
EVENT_NAMES |= {EventKind.ST_RESOLUTION: "ST resolution", EventKind.POSTURE: "Posture"}
EVENT_NAMES |= {EventKind.REFERENCE: "Reference", **kinds.NAMES}
# The ward's own terms, for where room is short.
SHORT_EVENT_NAMES = EVENT_NAMES | {
    EventKind.VENTRICULAR_FIBRILLATION: "VF",
    EventKind.VENTRICULAR_TACHYCARDIA: "VT",
    EventKind.SUPRAVENTRICULAR_TACHYCARDIA: "SVT",
    EventKind.ATRIAL_FIBRILLATION: "AF",
    EventKind.VENTRICULAR_RUN: "Run",
    EventKind.POSTURE: "Turn in bed",
}
# These can last for days, so they are marked above the panels without shading them.
LASTING_FINDINGS = (EventKind.ATRIAL_FIBRILLATION, EventKind.PACING, EventKind.QTC_HIGH)


class Mark(NamedTuple):
    """An event, a note or an excluded stretch."""

    start_s: float
    end_s: float
    name: str
    text: str
    kind: EventKind | None = None
    rejected: bool = False


def thresholds_for(settings: Settings, system: LeadSystem) -> Thresholds:
    """The ischaemia limit, on the one trend that the rule compares with it."""
    return {WATCHED: settings.threshold_uv(system)}


@dataclass(frozen=True, eq=False, kw_only=True)
class TrendContent:
    table: TrendTable = field(default_factory=TrendTable)
    layout: TrendLayout = LAYOUTS["Default"]
    events: Sequence[Event] = ()
    rejected: Collection[tuple[EventKind, float]] = ()  # keys of events
    notes: Sequence[tuple[float, str]] = ()
    spans: Sequence[tuple[float, float, str]] = ()
    thresholds: Thresholds = field(default_factory=dict)
    axis: TimeAxis = field(default_factory=TimeAxis)
    system: LeadSystem | None = None  # names the leads, and tells which values are derived

    @property
    def end_s(self) -> float:
        return float(self.table.end_s[-1]) if len(self.table) else 0.0

    @cached_property
    def marks(self) -> list[Mark]:
        """The most important first."""
        order = list(EVENT_NAMES)
        ranks: dict[EventKind | None, int] = {kind: rank for rank, kind in enumerate(order)}
        marks = sorted(
            map(self._event_mark, self.events), key=lambda mark: (mark.rejected, ranks[mark.kind])
        )
        major = order[: order.index(EventKind.POSTURE)]
        count = sum(mark.kind in major and not mark.rejected for mark in marks)
        own = [Mark(a, b, text, text) for a, b, text in self.spans]
        own += [
            Mark(t, t, " ".join(text.split()) or "Note", f"Note: {text}") for t, text in self.notes
        ]
        return marks[:count] + own + marks[count:]

    def _event_mark(self, event: Event) -> Mark:
        end_s = max(self.end_s, event.start_s) if event.end_s is None else event.end_s
        if event.kind is EventKind.REFERENCE:
            end_s = event.start_s
        rejected = event.key in self.rejected
        name, text = SHORT_EVENT_NAMES[event.kind], event.text
        if rejected:
            name, text = f"{name} (rejected)", f"Rejected: {text}"
        return Mark(event.start_s, end_s, name, text, event.kind, rejected)

    def column(self, key: str) -> Floats:
        values = self.table.column(key)
        if key == RAW_CHANGE:
            return np.where(np.isnan(values), self.table.column(EARLIER_RAW_CHANGE), values)
        return values

    def index_at(self, time_s: float | None) -> int | None:
        return None if time_s is None else self.table.index_at(time_s)

    def limits(self, key: str) -> list[float]:
        return [float(limit) for limit in np.atleast_1d(self.thresholds.get(key, ()))]

    def why_missing(self, index: int, key: str) -> str:
        if reason := self.table.gap_reason(index):
            return reason
        if MEASURES[key].relative and math.isnan(self.table.reference_s[index]):
            return "no reference yet"
        if self.system and (reason := why_not_offered(MEASURES[key], self.system)):
            return reason
        if self._lacks_vector(index) and not MEASURES[key].by_lead:
            return "a lead is off or too noisy"
        if (raw := raw_key(key)) and not math.isnan(self.column(raw)[index]):
            return "the fit to the reference is implausible"
        return MEASURES[key].when_missing

    def _lacks_vector(self, index: int) -> bool:
        return all(math.isnan(self.column(key)[index]) for key in ("st_vm_uv", "stc_vm_uv"))

    def _value_line(self, key: str, index: int) -> str:
        measure, value = MEASURES[key], float(self.column(key)[index])
        name = measure_text.label(measure, self.system)
        if measure.short_name not in ("", measure.label):
            name += f" [{measure.short_name}]"
        if math.isnan(value):
            return f"{name}: no value ({self.why_missing(index, key)})"
        return f"{name}: {measure_text.value_text(measure, value)}"

    def describe(self, time_s: float, panel: Panel, reach_s: float) -> str:
        """A panel's values at a moment, and the marks within `reach_s` of it."""
        lines = [self.axis.text(time_s, date=True)]
        if (index := self.index_at(time_s)) is not None:
            lines += [self._value_line(key, index) for key in panel]
        elif panel:
            lines.append("No data")
        near = [m for m in self.marks if m.start_s - reach_s <= time_s <= m.end_s + reach_s]
        for mark in near[:6]:
            lasts = f", {duration_text(mark.end_s - mark.start_s)}" * (mark.end_s > mark.start_s)
            lines.append(f"{self.axis.text(mark.start_s)}{lasts}: {mark.text[:300]}")
        return "\n".join(lines)
