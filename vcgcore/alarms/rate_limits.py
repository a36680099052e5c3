"""Decides when the heart rate is beyond a limit, and when it is extreme."""

from dataclasses import dataclass

from vcgcore.alarms.conditions import Condition, severity_steps
from vcgcore.alarms.types import AlarmKind, AlarmLimits

DELAY_S = 5.0  # beyond the limit
# A rate that is clearly beyond needs less confirming. Chosen on the PhysioNet Challenge 2015.
CLEARLY_BEYOND_SHARE, SHORT_DELAY_S = 0.04, 1.0
EXTREME_DELAY_S = 2.0
HYSTERESIS_BPM = 3
RECOVERY_S = 3.0  # so far inside a limit for so long, and the rate is back
_WORSE_RATIO = 1.2


@dataclass
class _Crossing:
    """Whether a value has stayed beyond a threshold, with a delay each way."""

    holds: bool = False
    beyond_since_s: float | None = None
    _inside_since_s: float | None = None

    def follow(self, excess_bpm: float, time_s: float, delay_s: float) -> None:
        if self.holds:
            if excess_bpm > -HYSTERESIS_BPM:
                self._inside_since_s = None
            elif self._inside_since_s is None:
                self._inside_since_s = time_s
            elif time_s - self._inside_since_s >= RECOVERY_S:
                self.holds, self.beyond_since_s, self._inside_since_s = False, None, None
        elif excess_bpm <= 0:
            self.beyond_since_s = None
        elif self.beyond_since_s is None:
            self.beyond_since_s = time_s
        else:
            self.holds = time_s - self.beyond_since_s >= delay_s


class RateLimit:
    """One of the two rate alarms. A missing rate is no evidence, so it changes nothing."""

    def __init__(self, kind: AlarmKind, limits: AlarmLimits) -> None:
        self.kind = kind
        self._is_low = kind is AlarmKind.RATE_LOW
        self.limit_bpm = limits.rate_low_bpm if self._is_low else limits.rate_high_bpm
        self._extreme_bpm = limits.extreme_low_bpm if self._is_low else limits.extreme_high_bpm
        self._beyond, self._clearly, self._extreme = _Crossing(), _Crossing(), _Crossing()
        self._rate_bpm = 0  # the latest that was beyond the limit

    def observe(self, rate_bpm: float, time_s: float) -> None:
        rate_bpm = round(rate_bpm)  # as on screen: a rate shown at the limit is within it
        outwards = -1 if self._is_low else 1
        excess_bpm = outwards * (rate_bpm - self.limit_bpm)
        self._clearly.follow(
            excess_bpm - CLEARLY_BEYOND_SHARE * self.limit_bpm, time_s, SHORT_DELAY_S
        )
        self._extreme.follow(outwards * (rate_bpm - self._extreme_bpm), time_s, EXTREME_DELAY_S)
        self._beyond.follow(excess_bpm, time_s, 0.0 if self._clearly.holds else DELAY_S)
        if excess_bpm > 0:
            self._rate_bpm = rate_bpm

    @property
    def condition(self) -> Condition | None:
        if not self._beyond.holds or self._beyond.beyond_since_s is None:
            return None
        went, side = ("fell", "lower") if self._is_low else ("rose", "upper")
        return Condition(
            self.kind,
            f"The heart rate {went} to {self._rate_bpm} bpm; the {side} limit is {self.limit_bpm}.",
            self._beyond.beyond_since_s,
            escalated=self._extreme.holds,
            severity=severity_steps(self._rate_bpm, _WORSE_RATIO ** (-1 if self._is_low else 1)),
        )
