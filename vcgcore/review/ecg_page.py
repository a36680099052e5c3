"""What one printed ECG holds: some seconds of signal, and what was measured at that moment."""

from dataclasses import dataclass, replace

import numpy as np

from vcgcore.leads.names import TWELVE_LEADS
from vcgcore.leads.system import LeadSystem, lead_system
from vcgcore.recording import Note, Recording
from vcgcore.results import Event, EventKind, TrendPoint
from vcgcore.review.findings import Findings
from vcgcore.review.kinds import ARRESTS
from vcgcore.review.strip import LeadSet, Strip, read_strip, rhythm_strip
from vcgcore.review.totals import touches
from vcgcore.stream import DeviceKind, SignalFile, StreamInfo

LINE_S = 10.0  # across the page, at 25 mm/s
_ROWS = 4  # as on the standard page; one or two leads fill them with further lines
_MOST_STRIPS = 8  # more would overlap at 10 mm/mV


@dataclass(frozen=True, eq=False, kw_only=True)
class EcgPage:
    """One ECG with its identity. It never changes, so any thread may draw it."""

    time_s: float
    strip: Strip
    point: TrendPoint | None  # the interval that holds the moment
    info: StreamInfo  # with the patient as last corrected
    source: str  # the file's or the amplifier's name, which stands in for a missing patient
    kind: DeviceKind | None = None  # None for another program's file
    events: tuple[Event, ...] = ()  # of the whole stay
    notes: tuple[Note, ...] = ()

    @property
    def span_s(self) -> tuple[float, float]:
        strip = self.strip
        return strip.start_s, strip.start_s + len(strip.samples_uv) / strip.rate_hz

    @property
    def current_events(self) -> list[Event]:
        return [event for event in self.events if touches(event, *self.span_s)]

    @property
    def current_notes(self) -> list[Note]:
        start_s, end_s = self.span_s
        return [note for note in self.notes if start_s <= note.time_s <= end_s]

    @property
    def average(self) -> TrendPoint | None:
        """The interval, but not in an arrest: the beats before one would misdescribe the page."""
        return None if self._during(*ARRESTS, EventKind.VENTRICULAR_TACHYCARDIA) else self.point

    @property
    def rate_bpm(self) -> float | None:
        """The interval's heart rate, or that of a ventricular tachycardia on the page."""
        if self._during(*ARRESTS):
            return None
        if tachycardia := self._during(EventKind.VENTRICULAR_TACHYCARDIA):
            return float(tachycardia.details.get("rate_bpm", 0)) or None
        return self.point.values.get("heart_rate_bpm") if self.point else None

    def _during(self, *kinds: EventKind) -> Event | None:
        return next((event for event in self.current_events if event.kind in kinds), None)


def is_standard(leads: tuple[str, ...]) -> bool:
    """Whether these leads are laid out 3 by 4: most of the twelve are among them."""
    return len(set(leads) & set(TWELVE_LEADS)) > len(TWELVE_LEADS) / 2


def page_span_s(system: LeadSystem, time_s: float, duration_s: float) -> tuple[float, float]:
    """A page's start and length, with the moment as near its middle as the signal's ends allow."""
    length_s = LINE_S * (1 if system.has_xyz else max(1, _ROWS // len(system.leads)))
    return max(min(time_s - length_s / 2, duration_s - length_s), 0.0), length_s


def page_strip(file: SignalFile, start_s: float, length_s: float, transform: str) -> Strip:
    """The twelve leads, filtered, or else the leads that there are."""
    system = lead_system(file.info.leads)
    lead_set = LeadSet.TWELVE if system.has_xyz else LeadSet.RECORDED
    strip = read_strip(file, start_s, length_s, lead_set, transform=transform, filtered=True)
    if system.twelve_lead_derived and np.isnan(strip.samples_uv).mean() > 0.5:
        # One loose electrode takes away all twelve, while X, Y or Z may still show the rhythm.
        return rhythm_strip(file, start_s, length_s, transform)
    if is_standard(strip.leads) or len(strip.leads) <= _MOST_STRIPS:
        return strip
    return replace(
        strip,
        leads=strip.leads[:_MOST_STRIPS],
        samples_uv=strip.samples_uv[:, :_MOST_STRIPS],
        caption=f"the first {_MOST_STRIPS} of {len(strip.leads)} {strip.caption}",
    )


def page_of(findings: Findings, time_s: float) -> EcgPage:
    """The page of a moment in a file that has been analysed."""
    file, transform = findings.file, findings.plan.settings_at(time_s).transform
    span_s = page_span_s(findings.system, time_s, file.n_samples / findings.info.rate_hz)
    return EcgPage(
        time_s=time_s,
        strip=page_strip(file, *span_s, transform),
        point=findings.point_at(time_s),
        info=findings.info,
        source=findings.path.name,
        kind=file.kind if isinstance(file, Recording) else None,
        events=findings.standing_events,
        notes=tuple(findings.notes),
    )
