"""When an alarm condition holds, and how it is put into words. No clock, no threads."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass

from vcgcore.alarms.policy import POLICIES
from vcgcore.alarms.types import AlarmKind, AlarmLimits
from vcgcore.results import Event, EventKind, Output, Status

UNREADABLE_DELAY_S = 7.0
RATE_DELAY_S = 5.0
RATE_HYSTERESIS_BPM = 3
LEAD_OFF_DELAY_S = 2.0
SIGNAL_LOSS_DELAY_S = 2.0
_WATCHED_MEASURE = "st_change_uv"

_AT_ONCE = "Check the patient now."
_EVENT_ALARMS = {
    EventKind.VENTRICULAR_FIBRILLATION: (AlarmKind.VENTRICULAR_FIBRILLATION, _AT_ONCE),
    EventKind.VENTRICULAR_TACHYCARDIA: (AlarmKind.VENTRICULAR_TACHYCARDIA, _AT_ONCE),
    EventKind.NO_BEATS: (AlarmKind.NO_BEATS, _AT_ONCE),
    EventKind.ISCHAEMIA: (AlarmKind.ISCHAEMIA, "Check the patient."),
    EventKind.CONDUCTION_CHANGE: (AlarmKind.CONDUCTION_CHANGE, ""),
}
ALARMS = {kind: (policy.priority, policy.title) for kind, policy in POLICIES.items()}


@dataclass(frozen=True)
class Condition:
    kind: AlarmKind
    text: str
    since_s: float
    identity: Hashable = None  # when it changes, the alarm is a new one and sounds again
    escalated: bool = False  # one priority higher than usual
    aside: str = ""  # for the log alone


@dataclass(frozen=True, kw_only=True)
class Equipment:
    """What the engine cannot know. A problem is in plain words, and empty when there is none."""

    time_s: float = 0.0
    signal_problem: str = ""
    analysis_problem: str = ""
    recording_problem: str = ""
    electrodes_off: tuple[str, ...] = ()


def sentence(text: str) -> str:
    text = text.strip()
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?", "!")) else ".")


def event_condition(event: Event) -> Condition | None:
    """The condition that holds while an event lasts, if it alarms at all."""
    if event.kind not in _EVENT_ALARMS:
        return None
    kind, advice = _EVENT_ALARMS[event.kind]
    text = f"{sentence(event.text)} {advice}".strip()
    region = event.details.get("region")
    aside = f" Region (model estimate): {region}." if region else ""
    return Condition(kind, text, event.start_s, event.key, aside=aside)


class AlarmRules:
    """Follows the engine's output and names the conditions that hold. Times are signal times."""

    def __init__(self, limits: AlarmLimits, events: Iterable[Event] = ()) -> None:
        """`events` are those from before a restart: an episode that still lasts alarms again."""
        self.limits = limits
        self._status = Status()
        self._events = {e.kind: e for e in events if e.kind in _EVENT_ALARMS and e.end_s is None}
        self._since_s: dict[AlarmKind, float] = {}
        self._extreme_since_s: float | None = None
        self._outage = Equipment()
        self._without_st_s = 0.0
        self._st_gap_reason = ""

    def observe(self, status: Status, output: Output) -> None:
        """Take in one step of the engine. An event that ends in it is reported until the next."""
        elapsed_s = max(0.0, status.time_s - self._status.time_s) if self._status.time_s else 0.0
        self._status = status
        if output.events or self._events:
            self._follow_events(output.events)
        if not status.signal_lost:
            self._without_st_s += elapsed_s
        for point in output.points:
            if _WATCHED_MEASURE in point.values:
                self._without_st_s, self._st_gap_reason = 0.0, ""
            else:
                self._st_gap_reason = point.gap_reason or point.caution or "no usable average"
        rate = status.heart_rate_bpm
        low, high = self.limits.rate_low_bpm, self.limits.rate_high_bpm
        low += RATE_HYSTERESIS_BPM * self._lasted(AlarmKind.RATE_LOW, RATE_DELAY_S)
        high -= RATE_HYSTERESIS_BPM * self._lasted(AlarmKind.RATE_HIGH, RATE_DELAY_S)
        # Rounded as on screen: a rate shown at the limit is within it.
        self._track(AlarmKind.RATE_LOW, rate is not None and round(rate) < low)
        self._track(AlarmKind.RATE_HIGH, rate is not None and round(rate) > high)
        if (
            rate is None
            or self.limits.extreme_low_bpm <= round(rate) <= self.limits.extreme_high_bpm
        ):
            self._extreme_since_s = None
        elif self._extreme_since_s is None:
            self._extreme_since_s = status.time_s
        self._track(AlarmKind.LEAD_OFF, bool(status.leads_off))
        self._track(AlarmKind.SIGNAL_LOSS, status.signal_lost)

    def change_limits(self, limits: AlarmLimits) -> None:
        if limits.rate_low_bpm < self.limits.rate_low_bpm:
            self._track(AlarmKind.RATE_LOW, False)
        if limits.rate_high_bpm > self.limits.rate_high_bpm:
            self._track(AlarmKind.RATE_HIGH, False)
        self.limits = limits

    def conditions(self, equipment: Equipment) -> Iterator[Condition]:
        now_s = equipment.time_s
        yield from filter(None, map(event_condition, self._events.values()))
        if problem := equipment.recording_problem:
            text = f"{sentence(problem)} Monitoring goes on, and recording resumes when it can."
            yield Condition(AlarmKind.RECORDING_FAILURE, text, now_s)
        if problem := equipment.analysis_problem:
            text = f"{sentence(problem)} The patient is not watched meanwhile."
            yield Condition(AlarmKind.ANALYSIS_FAILURE, text, now_s)
        if problem := self._signal_problem(equipment):
            text = f"{sentence(problem)} The patient is not watched meanwhile."
            yield Condition(AlarmKind.SIGNAL_LOSS, text, now_s)
        elif not equipment.analysis_problem:  # else the engine's last word is stale
            yield from self._signal_conditions(equipment)

    def _signal_problem(self, equipment: Equipment) -> str:
        """An outage lasts until the engine, which is a little behind, has signal again too."""
        past_it = self._status.time_s > self._outage.time_s and not self._status.signal_lost
        if past_it or equipment.signal_problem or equipment.analysis_problem:
            self._outage = equipment
        return self._outage.signal_problem

    def _signal_conditions(self, equipment: Equipment) -> Iterator[Condition]:
        status, since_s = self._status, self._since_s
        if self._lasted(AlarmKind.SIGNAL_LOSS, SIGNAL_LOSS_DELAY_S):
            text = "No lead has a usable signal, so the patient is not watched. Check the cable."
            yield Condition(AlarmKind.SIGNAL_LOSS, text, since_s[AlarmKind.SIGNAL_LOSS])
            return
        if status.rhythm_unreadable_s >= UNREADABLE_DELAY_S:
            text = "Noise hides the heartbeat, and could hide an arrest. Check the patient."
            unreadable_since_s = status.time_s - status.rhythm_unreadable_s
            yield Condition(AlarmKind.RHYTHM_UNREADABLE, text, unreadable_since_s)
        if since_s and not status.arrhythmia:
            yield from self._rate_conditions()
        if self._lasted(AlarmKind.LEAD_OFF, LEAD_OFF_DELAY_S):
            yield self._lead_off(equipment.electrodes_off)
        if self._st_gap_reason and self._without_st_s >= self.limits.st_unmeasurable_s:
            minutes, seconds = divmod(int(self._without_st_s), 60)
            length = f"{minutes} min" if minutes else f"{seconds} s"
            text = f"Ischaemia has not been watched for {length}. {sentence(self._st_gap_reason)}"
            yield Condition(AlarmKind.ST_UNMEASURABLE, text, status.time_s - self._without_st_s)

    def _rate_conditions(self) -> Iterator[Condition]:
        status, extreme_s = self._status, self._extreme_since_s
        extreme = extreme_s is not None and status.time_s - extreme_s >= RATE_DELAY_S
        for kind, side, limit in (
            (AlarmKind.RATE_LOW, "lower", self.limits.rate_low_bpm),
            (AlarmKind.RATE_HIGH, "upper", self.limits.rate_high_bpm),
        ):
            if self._lasted(kind, RATE_DELAY_S):
                text = f"The heart rate is {status.heart_rate_bpm:.0f} bpm; the {side} limit is"
                yield Condition(kind, f"{text} {limit}.", self._since_s[kind], escalated=extreme)

    def _lead_off(self, electrodes: tuple[str, ...]) -> Condition:
        noun, names = ("electrode", electrodes) if electrodes else ("lead", self._status.leads_off)
        text = f"No signal from {noun}{'s' * (len(names) > 1)} {', '.join(names)}."
        no_rate = self._status.heart_rate_bpm is None
        advice = "Check the electrodes: " + (
            "not even the heart rate is measured."
            if no_rate
            else "ST is watched on the remaining leads."
        )
        since_s = self._since_s[AlarmKind.LEAD_OFF]
        return Condition(AlarmKind.LEAD_OFF, f"{text} {advice}", since_s, escalated=no_rate)

    def _follow_events(self, events: Iterable[Event]) -> None:
        known = {e.key for e in self._events.values() if e.end_s is None}
        self._events = {e.kind: e for e in self._events.values() if e.end_s is None}
        for event in events:
            if event.kind not in _EVENT_ALARMS:
                continue
            if event.end_s is None or event.key not in known:
                self._events[event.kind] = event
            elif self._events.get(event.kind, event).key == event.key:
                self._events.pop(event.kind, None)

    def _track(self, kind: AlarmKind, holds: bool) -> None:
        if holds:
            self._since_s.setdefault(kind, self._status.time_s)
        else:
            self._since_s.pop(kind, None)

    def _lasted(self, kind: AlarmKind, delay_s: float) -> bool:
        return kind in self._since_s and self._status.time_s - self._since_s[kind] >= delay_s
