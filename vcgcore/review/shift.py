"""The last hours of a stay, summed up for whoever takes over the patient."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vcgcore.alarms.types import AlarmAction, AlarmLogEntry
from vcgcore.recording import Note, StandbyPeriod, TrendTable
from vcgcore.results import Event
from vcgcore.review.totals import Totals, hour_edges, totals, touches
from vcgcore.rhythm.summary import Rhythm

SHIFT_HOURS = (8, 12, 24)
_ENGINE_LAG_S = 5.0  # an interval's values come this long after its end, at most
_BREAK_S = 1.0  # between two intervals; more is a time without any


class Period(NamedTuple):
    """A shift, or one hour of it. The first and the last hour are usually partial."""

    start_s: float
    end_s: float
    totals: Totals
    st_peak_uv: float | None  # the largest judged ST change
    unwatched_s: float  # with neither a heart rate nor a named arrest; standby is part of it
    st_unwatched_s: float


class Run(NamedTuple):
    """Consecutive intervals in one rhythm."""

    start_s: float
    end_s: float
    rhythm: Rhythm


@dataclass(frozen=True, kw_only=True)
class Shift:
    """Each sequence holds only what lies in the shift, in the order of time."""

    whole: Period
    hours: tuple[Period, ...]
    runs: tuple[Run, ...]
    notes: tuple[Note, ...]
    standbys: tuple[StandbyPeriod, ...]
    alarms: tuple[AlarmLogEntry, ...]  # those raised

    @property
    def rhythms_s(self) -> Mapping[Rhythm, float]:
        """The time in each rhythm, the longest first."""
        times_s: dict[Rhythm, float] = {}
        for run in self.runs:
            times_s[run.rhythm] = times_s.get(run.rhythm, 0.0) + run.end_s - run.start_s
        return dict(sorted(times_s.items(), key=lambda item: -item[1]))

    @property
    def standby_s(self) -> float:
        start_s, end_s = self.whole.start_s, self.whole.end_s
        return sum((s.end_s or end_s) - max(s.start_s, start_s) for s in self.standbys)


def last_shift(
    length_s: float,
    now_s: float,
    table: TrendTable,
    events: Iterable[Event],
    *,
    interval_s: float,
    start_time: datetime | None = None,
    notes: Iterable[Note] = (),
    standbys: Iterable[StandbyPeriod] = (),
    alarm_log: Iterable[AlarmLogEntry] = (),
) -> Shift:
    """Sum up the `length_s` before now, or the whole stay if that is shorter."""
    start_s = max(now_s - length_s, 0.0)
    events = [event for event in events if touches(event, start_s, now_s)]
    # The interval that is still being averaged is neither watched nor unwatched yet.
    analysed_s = float(table.end_s[-1]) if len(table) else 0.0
    known_s = min(analysed_s, now_s) if now_s - analysed_s < interval_s + _ENGINE_LAG_S else now_s
    edges_s = hour_edges(start_s, now_s, start_time)
    return Shift(
        whole=_period(table, events, start_s, now_s, known_s),
        hours=tuple(_period(table, events, *hour, known_s) for hour in pairwise(edges_s)),
        runs=_runs(table, start_s),
        notes=tuple(sorted((n for n in notes if n.time_s >= start_s), key=lambda n: n.time_s)),
        standbys=tuple(s for s in standbys if s.end_s is None or s.end_s > start_s),
        alarms=tuple(
            a for a in alarm_log if a.action is AlarmAction.RAISED and a.time_s >= start_s
        ),
    )


def _period(
    table: TrendTable, events: Sequence[Event], start_s: float, end_s: float, known_s: float
) -> Period:
    sums = totals(table, events, start_s, end_s)
    changes_uv = table.column("st_change_uv")[(table.end_s > start_s) & (table.start_s < end_s)]
    peak_uv = float(np.nanmax(changes_uv)) if np.isfinite(changes_uv).any() else None
    due_s = min(end_s, known_s) - start_s
    unwatched_s = (max(due_s - s, 0.0) for s in (sums.rhythm_watched_s, sums.st_watched_s))
    return Period(start_s, end_s, sums, peak_uv, *unwatched_s)


def _runs(table: TrendTable, start_s: float) -> tuple[Run, ...]:
    rhythms, codes = list(Rhythm), table.column("rhythm")
    rows = np.flatnonzero((table.end_s > start_s) & (codes >= 0) & (codes < len(rhythms)))
    if not len(rows):
        return ()
    firsts_s, lasts_s = np.maximum(table.start_s[rows], start_s), table.end_s[rows]
    breaks = (np.diff(codes[rows]) != 0) | (firsts_s[1:] - lasts_s[:-1] > _BREAK_S)
    return tuple(
        Run(float(firsts_s[first]), float(lasts_s[stop - 1]), rhythms[int(codes[rows[first]])])
        for first, stop in pairwise([0, *(np.flatnonzero(breaks) + 1).tolist(), len(rows)])
    )
