"""A viewer's trends. It holds only the measures that are looked at, so days take little memory."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.messages.commands import AskTrends
from vcgcore.messages.news import BEFORE_ALL_S, Point, Trends
from vcgcore.recording import TrendTable

_ALWAYS_HELD = ("st_change_uv", "heart_rate_bpm")
_MOST_INTERVALS = 2**20
_MOST_MEASURES = 4096


class _Table(TrendTable):
    """A column that is not held reads as missing, and is in a later table."""

    def __init__(
        self,
        times_s: Floats,
        columns: Mapping[str, Floats],
        gap_reasons: list[str],
        measured: tuple[str, ...],
        want: Callable[[str], None],
    ) -> None:
        super().__init__()
        self._length, self._times_s, self._columns = len(gap_reasons), times_s, dict(columns)
        self._gap_reasons, self._shares_memory = gap_reasons, True
        self._measured, self._want = measured, want

    @property
    def keys(self) -> tuple[str, ...]:
        return self._measured

    def column(self, key: str) -> Floats:
        self._want(key)
        return super().column(key)


def _want(until_s: dict[str, float], key: str) -> None:
    until_s.setdefault(key, BEFORE_ALL_S)


class TrendColumns:
    def __init__(self, keys: Iterable[str] = _ALWAYS_HELD) -> None:
        self._times_s: Floats = np.empty((3, 0))
        self._gap_reasons: list[str] = []
        self._reasons: dict[str, str] = {}  # one string for each
        self._columns: dict[str, Floats] = {}
        self._measured: dict[str, None] = {}
        self._rows_until_s = BEFORE_ALL_S
        self._until_s = dict.fromkeys(keys, BEFORE_ALL_S)  # how far each measure is complete
        self._table: TrendTable | None = None

    @property
    def held(self) -> tuple[str, ...]:
        return tuple(self._until_s)

    @property
    def table(self) -> TrendTable:
        """The same object until something changes."""
        if self._table is None:
            want = partial(_want, self._until_s)  # not a method: no cycle keeps old arrays alive
            measured = tuple(self._measured)
            self._table = _Table(self._times_s, self._columns, self._gap_reasons, measured, want)
        return self._table

    def question(self, newest_s: float) -> AskTrends | None:
        """For the next of what is missing."""
        behind = {key: at_s for key, at_s in self._until_s.items() if at_s < newest_s}
        return AskTrends(min(behind.values()), tuple(behind)) if behind else None

    def add_point(self, news: Point) -> None:
        point = news.point
        reference_s = point.reference.start_s if point.reference else np.nan
        keys = self.held
        self._note_measured(point.values)
        self._add(
            (news.after_s, point.start_s),
            np.array([[point.start_s, point.end_s, reference_s]]),
            keys,
            np.array([[point.values.get(key, np.nan) for key in keys]]),
            [point.gap_reason],
        )

    def add_page(self, news: Trends) -> None:
        times_s = news.times_s.unpacked(len(news.gap_reasons), 3)
        values = news.values.unpacked(len(times_s), len(news.keys))
        edges_s = np.concatenate([[news.after_s], times_s[:, 0]])
        in_order = (np.diff(edges_s) > 0).all() and edges_s[-1] <= news.until_s
        if not in_order or not (np.abs(times_s[:, 1]) <= 1e9).all():
            raise ValueError("the intervals are out of order")
        self._note_measured(news.measured)
        self._add((news.after_s, news.until_s), times_s, news.keys, values, news.gap_reasons)

    def _note_measured(self, keys: Iterable[str]) -> None:
        if len(self._measured) < _MOST_MEASURES:
            self._measured |= dict.fromkeys(keys)

    def _add(
        self,
        span_s: tuple[float, float],
        times_s: Floats,
        keys: Sequence[str],
        values: Floats,
        gap_reasons: Sequence[str],
    ) -> None:
        """Only what joins on to what is held. Arrays that were handed out never change."""
        after_s, until_s = span_s
        if after_s > self._rows_until_s or len(self._gap_reasons) > _MOST_INTERVALS:
            return
        if until_s > self._rows_until_s:
            first = int(np.searchsorted(times_s[:, 0], self._rows_until_s, side="right"))
            self._times_s = np.hstack([self._times_s, times_s[first:].T])
            reasons = [self._reasons.setdefault(reason, reason) for reason in gap_reasons[first:]]
            self._gap_reasons = self._gap_reasons + reasons
            self._rows_until_s, self._table = until_s, None
        starts_s = self._times_s[0]
        rows = np.searchsorted(starts_s, times_s[:, 0])
        known = rows < len(starts_s)
        known[known] = starts_s[rows[known]] == times_s[known, 0]
        for key, held_s in self._until_s.items():
            old = self._columns.get(key, starts_s[:0])
            joins = key in keys and after_s <= held_s < until_s
            if joins or len(old) < len(starts_s):
                self._columns[key] = column = np.full(len(starts_s), np.nan, np.float32)
                column[: len(old)] = old
                if joins:
                    with np.errstate(over="ignore"):
                        column[rows[known]] = values[known, keys.index(key)]
                    self._until_s[key] = until_s
                self._table = None
