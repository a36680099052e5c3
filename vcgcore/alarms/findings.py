"""Decides which of the engine's findings alarm. The others are only counted and shown."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from vcgcore.alarms.conditions import Condition, sentence, severity_steps
from vcgcore.alarms.policy import AF_END_DELAY_S, POLICIES
from vcgcore.alarms.types import AlarmKind as Kind
from vcgcore.alarms.types import Priority
from vcgcore.results import Event

ARRESTS = (Kind.VENTRICULAR_FIBRILLATION, Kind.NO_BEATS, Kind.VENTRICULAR_TACHYCARDIA)
_AT_ONCE = "Check the patient now."
_CHECK = "Check the patient."
_ST_SIZE = "peak_uv", 1.5
_RATE = "rate_bpm", 1.2


class _Finding(NamedTuple):
    advice: str = ""
    worse: tuple[str, float] | None = None  # which detail must grow, and by what ratio
    hidden_by: tuple[Kind, ...] = ARRESTS


_FINDINGS = {
    Kind.VENTRICULAR_FIBRILLATION: _Finding(_AT_ONCE, hidden_by=()),
    Kind.NO_BEATS: _Finding(_AT_ONCE, hidden_by=()),
    Kind.VENTRICULAR_TACHYCARDIA: _Finding(_AT_ONCE, _RATE, hidden_by=()),
    Kind.ISCHAEMIA: _Finding(_CHECK, _ST_SIZE, hidden_by=()),
    Kind.NON_CAPTURE: _Finding("Check the patient and the pacemaker."),
    Kind.PAUSE: _Finding(_CHECK, ("length_s", 1.2), (*ARRESTS, Kind.NON_CAPTURE)),
    Kind.VENTRICULAR_RHYTHM: _Finding(_CHECK, _RATE),
    Kind.SUPRAVENTRICULAR_TACHYCARDIA: _Finding(
        _CHECK, _RATE, (*ARRESTS, Kind.ATRIAL_FIBRILLATION)
    ),
    Kind.ATRIAL_FIBRILLATION: _Finding("Confirm it on a 12-lead ECG."),
    Kind.ST_DEVIATION: _Finding("", _ST_SIZE, (*ARRESTS, Kind.ISCHAEMIA)),
    Kind.QTC_HIGH: _Finding("Check the drugs and electrolytes.", ("qtc_ms", 1.03)),
    Kind.CONDUCTION_CHANGE: _Finding(hidden_by=(*ARRESTS, Kind.VENTRICULAR_RHYTHM)),
}
_KINDS = {kind.value: kind for kind in _FINDINGS}  # an event and its alarm have the same name


def can_alarm(event: Event) -> bool:
    """Whether the event is of a kind that sounds by default, and has lasted long enough to."""
    return event.kind.value in _KINDS and not event.details.get("brief")


class Findings:
    """Follows the events, and names the conditions of those that alarm."""

    def __init__(self, events: Iterable[Event] = ()) -> None:
        """`events` are those from before a restart. All that still last alarm again, but AF."""
        lasting = [event for event in events if can_alarm(event) and event.end_s is None]
        self._latest = {_KINDS[event.kind.value]: event for event in lasting}
        self._latest.pop(Kind.ATRIAL_FIBRILLATION, None)
        self._momentary: set[Kind] = set()  # begun and ended within the last step
        self._af_ended: tuple[Event, float] | None = None  # and when that became known

    def observe(self, events: Iterable[Event], time_s: float) -> None:
        """Take one step of the engine. An event that is over when first given holds for a step."""
        self._momentary = set()
        if self._af_ended and time_s >= self._af_ended[1] + AF_END_DELAY_S:
            self._momentary.add(Kind.ATRIAL_FIBRILLATION_END)
            self._latest[Kind.ATRIAL_FIBRILLATION_END], self._af_ended = self._af_ended[0], None
        for event in filter(can_alarm, events):
            kind = _KINDS[event.kind.value]
            latest = self._latest.get(kind)
            if latest and event.start_s < latest.start_s and event.end_s is not None:
                continue
            if latest is None or latest.key != event.key:
                self._momentary.add(kind)
            self._latest[kind] = event
            if kind is Kind.ATRIAL_FIBRILLATION:
                converted = event.details.get("converted") and not event.details.get("known")
                self._af_ended = (event, time_s) if converted else None

    def lasts(self, kind: Kind) -> bool:
        """Whether the finding is going on, be it alarming or not."""
        return kind in self._latest and self._latest[kind].end_s is None

    def conditions(self, switched_off: Collection[Kind]) -> Iterator[Condition]:
        audible = {
            kind: event
            for kind, event in self._latest.items()
            if POLICIES[kind].priority is Priority.HIGH
            or not (kind in switched_off or event.details.get("known"))
        }
        for kind, event in audible.items():
            if event.end_s is not None and kind not in self._momentary:
                continue
            if kind is Kind.ATRIAL_FIBRILLATION_END:
                if Kind.ATRIAL_FIBRILLATION not in switched_off:
                    text = f"Atrial fibrillation stopped {AF_END_DELAY_S / 60:g} min ago."
                    yield Condition(kind, text, event.end_s or event.start_s)
            elif not any(_hides(audible.get(by), event) for by in _FINDINGS[kind].hidden_by):
                yield _condition(kind, event)


def _hides(graver: Event | None, lesser: Event) -> bool:
    """A graver finding hides a lesser one while it lasts, and for good one that ended with it."""
    if graver is None:
        return False
    return graver.end_s is None or (lesser.end_s is not None and lesser.start_s < graver.end_s)


def _condition(kind: Kind, event: Event) -> Condition:
    advice, worse, _ = _FINDINGS[kind]
    words = "" if event.text == POLICIES[kind].title else sentence(event.text)
    region = event.details.get("region")
    return Condition(
        kind,
        f"{words} {advice}".strip(),
        event.start_s,
        event.key,
        severity=severity_steps(float(event.details.get(worse[0], 0)), worse[1]) if worse else 0.0,
        aside=f" Region (model estimate): {region}." if region else "",
    )
