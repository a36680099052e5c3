"""Labels for time. Positions are always elapsed seconds, so no change of clock can bend them."""

from dataclasses import dataclass
from datetime import datetime

from vcgcore.recording.records import clock_time
from vcgmon.views.painting import multiples

_MINUTE, _HOUR, _DAY = 60, 3600, 86400
_STEPS_S = (
    *(1, 2, 5, 10, 15, 30),
    *(_MINUTE * n for n in (1, 2, 5, 10, 15, 30)),
    *(_HOUR * n for n in (1, 2, 3, 6, 12)),
    *(_DAY * n for n in (1, 2, 7, 14, 28)),
)
_ZONE_GRAIN_S = 15 * _MINUTE  # every time zone is a multiple of this from UTC


def duration_text(seconds: float) -> str:
    """Such as `45 s`, `3 min 20 s` or `2 h 5 min`."""
    hours, rest = divmod(round(seconds), _HOUR)
    minutes, rest = divmod(rest, _MINUTE)
    parts = ((hours, "h"), (minutes, "min"), (0 if hours else rest, "s"))
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "0 s"


@dataclass(frozen=True)
class TimeAxis:
    """Clock time from `start`, the time of the first sample, or elapsed time without one."""

    start: datetime | None = None

    def clock(self, time_s: float) -> datetime | None:
        return None if self.start is None else clock_time(self.start, time_s)

    def text(self, time_s: float, *, date: bool = False) -> str:
        if clock := self.clock(time_s):
            return f"{clock.day} {clock:%b %H:%M:%S}" if date else f"{clock:%H:%M:%S}"
        return _elapsed(time_s)

    def ticks(self, start_s: float, end_s: float, max_count: float) -> list[tuple[float, str]]:
        """Round moments and their labels."""
        wanted_s = (end_s - start_s) / max(max_count, 1)
        step_s = next((step for step in _STEPS_S if step >= wanted_s), _STEPS_S[-1])
        if self.start is None:
            return [
                (t, _elapsed_tick(t, step_s)) for t in multiples(step_s, start_s, end_s).tolist()
            ]
        grain_s = min(step_s, _ZONE_GRAIN_S)
        late_s = _seconds_of_day(self.start) % grain_s
        times_s = multiples(grain_s, start_s + late_s, end_s + late_s) - late_s
        ticks = [
            (time_s, clock)
            for time_s in times_s.tolist()
            if (clock := self.clock(time_s + 1e-4))
            and round(clock.toordinal() * _DAY + _seconds_of_day(clock)) % step_s == 0
        ]
        # Across a change to or from summer time an hour is repeated or left out: name the zone.
        zones = len({clock.utcoffset() for _, clock in ticks}) > 1
        return [(time_s, _clock_tick(clock, step_s, zones)) for time_s, clock in ticks]


def _seconds_of_day(clock: datetime) -> float:
    return clock.hour * _HOUR + clock.minute * _MINUTE + clock.second + clock.microsecond / 1e6


def _elapsed(time_s: float) -> str:
    minutes, seconds = divmod(int(max(time_s, 0)), _MINUTE)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _elapsed_tick(time_s: float, step_s: int) -> str:
    return _elapsed(time_s) if step_s < _MINUTE else duration_text(time_s) if time_s else "0"


def _clock_tick(clock: datetime, step_s: int, with_zone: bool) -> str:
    if _seconds_of_day(clock) < 0.5:
        return f"{clock.day} {clock:%b}"
    text = f"{clock:%H:%M:%S}" if step_s < _MINUTE else f"{clock:%H:%M}"
    return f"{text} {clock:%Z}" if with_zone and len(f"{clock:%Z}") <= 5 else text
