"""Gathers the alarm conditions that hold: of the claims, the rate limits and the findings."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from vcgcore.alarms.claims import Claims, Equipment
from vcgcore.alarms.conditions import HIDDEN, OVER, SWITCHED_OFF, UNWATCHED, Condition
from vcgcore.alarms.findings import ARRESTS, Findings
from vcgcore.alarms.rate_limits import RateLimit
from vcgcore.alarms.types import AlarmKind, AlarmLimits, Priority
from vcgcore.results import Event, Output, Status

UNTIMED_TEXT = "Found at a wrong sample rate, so no figure is given. Check the patient now."
_RATE_KINDS = (AlarmKind.RATE_LOW, AlarmKind.RATE_HIGH)
# Within this range of true to stated sample rate, beats are still found and can be recounted.
_RECOUNTABLE = (0.4, 2.5)


class AlarmRules:
    """Follows the engine's output and the equipment. It has no clock: times are signal times."""

    def __init__(self, limits: AlarmLimits, events: Iterable[Event] = ()) -> None:
        """`events` are those from before a restart: an episode that still lasts alarms again."""
        self.limits = limits
        self.claims = Claims()
        self.findings = Findings(events)
        self._rates = [RateLimit(kind, limits) for kind in _RATE_KINDS]

    def observe(self, status: Status, output: Output) -> None:
        """Take one step of the engine."""
        self.claims.observe(status, output.points)
        self.findings.observe(output.events, status.time_s)
        scale = self.claims.equipment.true_to_stated_rate
        if status.arrhythmia or self.claims.is_blind:  # a graver alarm has taken over
            self._rates = [RateLimit(kind, self.limits) for kind in _RATE_KINDS]
        elif status.heart_rate_bpm and _RECOUNTABLE[0] <= scale <= _RECOUNTABLE[1]:
            for rate in self._rates:
                rate.observe(scale * status.heart_rate_bpm, status.time_s)

    def change_limits(self, limits: AlarmLimits) -> None:
        """A rate alarm whose limit has moved starts afresh."""
        self.limits = limits
        for index, kind in enumerate(_RATE_KINDS):
            if (rate := RateLimit(kind, limits)).limit_bpm != self._rates[index].limit_bpm:
                self._rates[index] = rate

    def conditions(self, equipment: Equipment) -> list[Condition]:
        """All that hold now."""
        if equipment.true_to_stated_rate != 1.0 == self.claims.equipment.true_to_stated_rate:
            self._rates = [RateLimit(kind, self.limits) for kind in _RATE_KINDS]
        self.claims.supervise(equipment)
        return self.with_findings(self.signal_conditions())

    def signal_conditions(self) -> list[Condition]:
        """Those that follow from the statuses and the equipment, without the events."""
        claims = self.claims
        conditions = list(claims.conditions(self.limits))
        if not claims.is_blind:
            conditions += filter(None, (rate.condition for rate in self._rates))
        return conditions

    def with_findings(self, signal_conditions: Sequence[Condition]) -> list[Condition]:
        found = list(self.findings.conditions(self.limits.switched_off))
        if any(c.kind is AlarmKind.RATE_LOW and c.escalated for c in signal_conditions):
            found = [c for c in found if c.kind is not AlarmKind.PAUSE]  # every interval is one
        if self.claims.equipment.rate_problem:  # most findings rest on times, and quote them
            found = [replace(c, text=UNTIMED_TEXT) for c in found if c.priority is Priority.HIGH]
        return [*found, *signal_conditions]

    def ending(self, kind: AlarmKind) -> str:
        """How the log should say that a condition of this kind no longer holds."""
        claims = self.claims
        if kind.technical:
            return OVER
        if kind in self.limits.switched_off:
            return SWITCHED_OFF
        if not claims.status.time_s or claims.is_blind:
            return UNWATCHED  # the first is the status of an engine that has just restarted
        in_arrest = any(map(self.findings.lasts, ARRESTS)) and kind is not AlarmKind.ISCHAEMIA
        return HIDDEN if in_arrest or self.findings.lasts(kind) else OVER
