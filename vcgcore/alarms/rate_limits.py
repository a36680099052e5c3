"""Decides when the heart rate is beyond a limit, and when it is extreme."""

import math

from vcgcore.alarms.conditions import Condition, severity_steps
from vcgcore.alarms.types import AlarmKind, AlarmLimits

# The further a rate is from a limit, the sooner it is believed. The short delay and its share were
# chosen on the PhysioNet Challenge 2015, and the recovery on afpdb's t46, which hovers.
DELAY_S, SHORT_DELAY_S = 5.0, 1.0
RECOVERY_S, SHORT_RECOVERY_S = 30.0, 8.0
_CLEARLY_BEYOND, _CLEARLY_INSIDE = 0.04, 0.3  # as shares of the limit
# The meter needs some 6 s to show an extreme low rate. A high one is often a harmless short burst.
_EXTREME_LOW_DELAY_S, _EXTREME_HIGH_DELAY_S = 1.0, 4.0
HYSTERESIS_BPM = 3
_WORSE_RATIO = 1.2  # 33 to 27 bpm, or 160 to 192: more than a rate wanders by itself


class _Spell:
    """For how long something has been true without a break."""

    def __init__(self) -> None:
        self.since_s = math.inf

    def length_s(self, is_true: bool, time_s: float) -> float:
        self.since_s = min(self.since_s, time_s) if is_true else math.inf
        return time_s - self.since_s


class _Crossing:
    """Whether the rate has crossed one limit, and has not yet recovered."""

    def __init__(self, limit_bpm: int, delay_s: float, short_delay_s: float) -> None:
        self.limit_bpm = limit_bpm
        self.since_s: float | None = None  # None while the rate counts as inside
        self._delay_s, self._short_delay_s = delay_s, short_delay_s
        self._beyond, self._far_beyond = _Spell(), _Spell()
        self._inside, self._far_inside = _Spell(), _Spell()

    def follow(self, excess_bpm: int, time_s: float) -> None:
        share = excess_bpm / self.limit_bpm
        beyond_s = self._beyond.length_s(excess_bpm > 0, time_s)
        far_beyond_s = self._far_beyond.length_s(share > _CLEARLY_BEYOND, time_s)
        inside_s = self._inside.length_s(excess_bpm <= -HYSTERESIS_BPM, time_s)
        far_inside_s = self._far_inside.length_s(share <= -_CLEARLY_INSIDE, time_s)
        if self.since_s is None:
            if beyond_s >= self._delay_s or far_beyond_s >= self._short_delay_s:
                self.since_s = self._beyond.since_s
        elif inside_s >= RECOVERY_S or far_inside_s >= SHORT_RECOVERY_S:
            self.since_s = None


class RateLimit:
    """One of the two rate alarms. Give it only rates that were measured."""

    def __init__(self, kind: AlarmKind, limits: AlarmLimits) -> None:
        self._kind = kind
        is_low = kind is AlarmKind.RATE_LOW
        self._outwards = -1 if is_low else 1
        self.limit_bpm = limits.rate_low_bpm if is_low else limits.rate_high_bpm
        extreme_bpm = limits.extreme_low_bpm if is_low else limits.extreme_high_bpm
        self._limit = _Crossing(self.limit_bpm, DELAY_S, SHORT_DELAY_S)
        delay_s = _EXTREME_LOW_DELAY_S if is_low else _EXTREME_HIGH_DELAY_S
        self._extreme = _Crossing(extreme_bpm, delay_s, delay_s)
        self._rate_bpm = 0  # the latest that was beyond the limit

    def observe(self, rate_bpm: float, time_s: float) -> None:
        rate_bpm = round(rate_bpm)  # as on screen: a rate shown at the limit is within it
        for crossing in (self._limit, self._extreme):
            crossing.follow(self._outwards * (rate_bpm - crossing.limit_bpm), time_s)
        if self._outwards * (rate_bpm - self.limit_bpm) > 0:
            self._rate_bpm = rate_bpm

    @property
    def condition(self) -> Condition | None:
        since_s = self._extreme.since_s if self._limit.since_s is None else self._limit.since_s
        if since_s is None:
            return None
        went, side = ("fell", "lower") if self._outwards < 0 else ("rose", "upper")
        return Condition(
            self._kind,
            f"The heart rate {went} to {self._rate_bpm} bpm; the {side} limit is {self.limit_bpm}.",
            since_s,
            escalated=self._extreme.since_s is not None,
            severity=self._outwards * severity_steps(self._rate_bpm, _WORSE_RATIO),
        )
