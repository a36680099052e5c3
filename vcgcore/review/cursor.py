"""The one time cursor."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta

from vcgcore.errors import SettingsError
from vcgcore.recording import clock_time

PLAY_SPEEDS = (1, 2, 5, 10, 30, 60, 120, 300, 600)
_SAME_MOMENT_S = 1e-3


@dataclass(frozen=True)
class Cursor:
    """Each method gives a new cursor that lies within the signal."""

    duration_s: float
    time_s: float = 0.0

    @property
    def at_end(self) -> bool:
        return self.time_s >= self.duration_s

    def moved_to(self, time_s: float) -> "Cursor":
        return replace(self, time_s=min(max(float(time_s), 0.0), self.duration_s))

    def stepped(self, moments_s: Iterable[float], direction: int) -> "Cursor":
        """Go to the next (+1) or previous (-1) of these moments; stay if there is none."""
        ahead = [at_s for at_s in moments_s if (at_s - self.time_s) * direction > _SAME_MOMENT_S]
        return self.moved_to(min(ahead, key=lambda at_s: at_s * direction)) if ahead else self

    def grown_to(self, duration_s: float) -> "Cursor":
        """A cursor at the end of a running recording stays at the end."""
        return Cursor(duration_s).moved_to(duration_s if self.at_end else self.time_s)

    def centred(self, span_s: float) -> tuple[float, float]:
        """A stretch of the signal with the cursor as near its middle as the ends allow."""
        start_s = max(min(self.time_s - span_s / 2, self.duration_s - span_s), 0.0)
        return start_s, start_s + span_s

    def kept_in(self, start_s: float, end_s: float) -> tuple[float, float]:
        """A view stays put until the cursor leaves it."""
        return (
            (start_s, end_s) if start_s <= self.time_s <= end_s else self.centred(end_s - start_s)
        )


def parse_moment(text: str, start_time: datetime | None, near: Cursor) -> float:
    """The seconds that `14:05`, `14:05:30` or `4 Mar 14:05:30` stands for.

    It is elapsed time where there is no clock. Without a day it is the one nearest the cursor.
    """
    match = re.fullmatch(r"\s*(?:(\d\d?)\s+\w+\s+)?(\d{1,4}):([0-5]\d)(?::([0-5]\d))?\s*", text)
    if not match:
        raise SettingsError(f"'{text}' is not a time: write hours:minutes:seconds")
    day, hours, minutes, seconds = (int(part or 0) for part in match.groups())
    found = [3600.0 * hours + 60 * minutes + seconds]
    if start_time is not None:
        first = clock_time(start_time, 0.0)
        dates = (first.date() + timedelta(n) for n in range(int(near.duration_s // 86400) + 2))
        # A summer-time change makes an hour occur twice; `fold` names the second.
        clocks = [
            datetime.combine(date, time(hours, minutes, seconds, fold=fold))
            for date in dates
            for fold in (0, 1)
            if hours < 24 and day in (0, date.day)
        ]
        found = [((c.astimezone() if first.tzinfo else c) - first).total_seconds() for c in clocks]
    if within := [at_s for at_s in found if -1 < at_s < near.duration_s + 1]:
        return near.moved_to(min(within, key=lambda at_s: abs(at_s - near.time_s))).time_s
    raise SettingsError(f"{text.strip()} is outside the recording")
