"""The arithmetic of a stretch of time, which the report and the summary of a shift share."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.recording import TrendTable, clock_time
from vcgcore.results import Event, EventKind
from vcgcore.review.kinds import ARRESTS

HOUR_S = 3600.0
# The steady QTc, or else that of each interval, which is all that earlier releases stored.
QTC_KEYS = ("qtc_steady_ms", "qtc_ms")


class Spread(NamedTuple):
    """A trend's lowest, median and highest value, with the middle of the extreme intervals."""

    low: float
    low_s: float
    median: float
    high: float
    high_s: float


class Tally(NamedTuple):
    """The events of one kind. Only their time within the stretch counts, and none of it twice."""

    events: tuple[Event, ...]
    total_s: float
    longest: Event
    longest_s: float


@dataclass(frozen=True, kw_only=True)
class Totals:
    """What is None was never measured in the stretch."""

    length_s: float
    st_watched_s: float  # with a judged ST change
    rhythm_watched_s: float  # with a heart rate or a named arrest
    heart_rate: Spread | None
    qtc: Spread | None
    pvc_count: int | None  # estimated from the trend; the report counts the beats themselves
    by_kind: Mapping[EventKind, Tally]

    @property
    def af_burden_pct(self) -> float | None:
        """The time in atrial fibrillation, as a share of the time that the rhythm was watched."""
        if not self.rhythm_watched_s:
            return None
        tally = self.by_kind.get(EventKind.ATRIAL_FIBRILLATION)
        return min(100 * tally.total_s / self.rhythm_watched_s, 100.0) if tally else 0.0


def totals(table: TrendTable, events: Iterable[Event], start_s: float, end_s: float) -> Totals:
    """Sum up a stretch. An event that has not ended lasts until `end_s`."""
    rows = table.rows(start_s, end_s)
    firsts_s, lasts_s = (
        np.maximum(table.start_s[rows], start_s),
        np.minimum(table.end_s[rows], end_s),
    )
    lengths_s, middles_s = lasts_s - firsts_s, (firsts_s + lasts_s) / 2
    by_kind = _tallies(events, start_s, end_s)

    rates_bpm, pvc_per_min = table.column("heart_rate_bpm")[rows], table.column("pvc_per_min")[rows]
    rated = np.isfinite(rates_bpm)
    watched = np.c_[firsts_s, lasts_s][rated]
    for kind in by_kind.keys() & ARRESTS:
        watched = np.r_[watched, [_within(e, start_s, end_s) for e in by_kind[kind].events]]
    counted = np.isfinite(pvc_per_min)
    return Totals(
        length_s=end_s - start_s,
        st_watched_s=float(lengths_s[np.isfinite(table.column("st_change_uv")[rows])].sum()),
        rhythm_watched_s=_covered_s(watched),
        heart_rate=_spread(rates_bpm, middles_s),
        qtc=_spread(table.column(qtc_key(table))[rows], middles_s),
        pvc_count=round(pvc_per_min[counted] @ lengths_s[counted] / 60) if counted.any() else None,
        by_kind=by_kind,
    )


def qtc_key(table: TrendTable) -> str:
    """The trend that gives QTc. An analysis that names rhythms withholds a QTc that it doubts."""
    return QTC_KEYS[0] if {"rhythm", "pvc_per_min", QTC_KEYS[0]} & {*table.keys} else QTC_KEYS[1]


def hour_edges(start_s: float, end_s: float, start_time: datetime | None) -> list[float]:
    """The ends of a stretch and each full hour between: by the clock, if there is one."""
    past_s = 0.0
    if start_time is not None:
        clock = clock_time(start_time, 0.0)
        past_s = 60 * clock.minute + clock.second + clock.microsecond / 1e6
    first, last = math.floor((start_s + past_s) / HOUR_S) + 1, math.ceil((end_s + past_s) / HOUR_S)
    return [start_s, *(hour * HOUR_S - past_s for hour in range(first, last)), end_s]


def touches(event: Event, start_s: float, end_s: float) -> bool:
    """Whether any of an event lies in a stretch."""
    lasts_into = event.end_s is None or event.end_s > start_s
    return event.start_s < end_s and (event.start_s >= start_s or lasts_into)


def _within(event: Event, start_s: float, end_s: float) -> tuple[float, float]:
    return max(event.start_s, start_s), end_s if event.end_s is None else min(event.end_s, end_s)


def _tallies(events: Iterable[Event], start_s: float, end_s: float) -> dict[EventKind, Tally]:
    by_kind = defaultdict(list)
    for event in events:
        if touches(event, start_s, end_s):
            by_kind[event.kind].append(event)
    tallies = {}
    for kind, found in by_kind.items():
        spans = [_within(event, start_s, end_s) for event in found]
        lengths_s = [last_s - first_s for first_s, last_s in spans]
        longest = found[lengths_s.index(max(lengths_s))]
        tallies[kind] = Tally(tuple(found), _covered_s(np.array(spans)), longest, max(lengths_s))
    return tallies


def _covered_s(spans_s: Floats) -> float:
    """The length of the union of stretches, which are rows of a start and an end."""
    if not len(spans_s):
        return 0.0
    firsts_s, lasts_s = spans_s[np.argsort(spans_s[:, 0], kind="stable")].T
    reached_s = np.r_[-np.inf, np.maximum.accumulate(lasts_s)[:-1]]
    return float(np.maximum(lasts_s - np.maximum(firsts_s, reached_s), 0).sum())


def _spread(values: Floats, times_s: Floats) -> Spread | None:
    if not np.isfinite(values).any():
        return None
    low, high = np.nanargmin(values), np.nanargmax(values)
    figures = values[low], times_s[low], np.nanmedian(values), values[high], times_s[high]
    return Spread(*map(float, figures))
