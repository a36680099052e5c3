"""One analysis of a signal as the engine gave it, read from where it is stored."""

import math
from dataclasses import dataclass, field, replace

from vcgcore.recording import Recording, TrendTable
from vcgcore.results import Event
from vcgcore.review.beats.table import BeatTable
from vcgcore.review.plan import Plan

_ENGINE_LAG_S = 5.0  # a running recording's samples are this far ahead of its trends, at most


@dataclass(frozen=True, eq=False)
class Analysis:
    """It never changes. `read` gives a newer one while the stored analysis grows."""

    store: Recording
    number: int | None  # in the store; None before a file has been analysed
    plan: Plan  # that made it
    table: TrendTable = field(default_factory=TrendTable)
    events: tuple[Event, ...] = ()
    beats: BeatTable = field(default_factory=BeatTable)
    _growing: TrendTable = field(default_factory=TrendTable)  # of which `table` is a snapshot

    @property
    def until_s(self) -> float:
        return float(self.table.end_s[-1]) if len(self.table) else 0.0

    def reaches(self, time_s: float) -> bool:
        """Whether it goes as far as a moment, but for the interval that is still open."""
        return time_s - self.until_s < self.plan.settings_at(time_s).interval_s + _ENGINE_LAG_S

    def read(self) -> "Analysis":
        """With what has been stored since. It is this very object if there is nothing new."""
        if self.number is None:
            return self
        table = self.store.trends(self.number, into=self._growing)
        events = tuple(self.store.events(self.number))
        after_s = float(self.beats.time_s[-1]) if len(self.beats) else -math.inf
        beats = self.beats.extended(*self.store.beat_columns(after_s, self.number))
        if (len(table), events, beats) == (len(self.table), self.events, self.beats):
            return self
        return replace(self, table=table.snapshot(), events=events, beats=beats)
