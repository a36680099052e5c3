"""Trend points as columns, for drawing and searching days of them at once."""

import copy
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from vcgcore.arrays import Floats, frozen
from vcgcore.results import TrendPoint

_START, _END, _REFERENCE = range(3)
_SPARE_ROWS = 2048


class TrendTable:
    """Intervals in time order, one read-only array per measure, NaN where it is missing.

    Rows are only ever added, so an array that was handed out never changes. Values are float32;
    a TrendPoint has them in full precision.
    """

    def __init__(self, points: Iterable[TrendPoint] = ()) -> None:
        self._length = 0
        self._times_s: Floats = np.empty((3, 0))
        self._columns: dict[str, Floats] = {}
        self._gap_reasons: list[str] = []
        self._shares_memory = False
        self.extend(points)

    def __len__(self) -> int:
        return self._length

    @property
    def keys(self) -> tuple[str, ...]:
        """The measures that have had a value."""
        return tuple(self._columns)

    @property
    def start_s(self) -> Floats:
        return frozen(self._times_s[_START, : self._length])

    @property
    def end_s(self) -> Floats:
        return frozen(self._times_s[_END, : self._length])

    @property
    def reference_s(self) -> Floats:
        """The start of the reference in force in each interval; NaN before the first."""
        return frozen(self._times_s[_REFERENCE, : self._length])

    def column(self, key: str) -> Floats:
        """A measure's values; all NaN for one that never had any."""
        if key not in self._columns:
            return frozen(np.full(self._length, np.nan, np.float32))
        return frozen(self._columns[key][: self._length])

    def gap_reason(self, index: int) -> str:
        """Why an interval has no average; empty when it has one."""
        return self._gap_reasons[range(self._length)[index]]

    def index_at(self, time_s: float) -> int | None:
        """The interval that holds a moment, its end included; None when there is none."""
        index = int(np.searchsorted(self.start_s, time_s, side="right")) - 1
        return index if index >= 0 and time_s <= self.end_s[index] else None

    def rows(self, start_s: float, end_s: float) -> slice:
        """The intervals that overlap a stretch."""
        first = int(np.searchsorted(self.end_s, start_s, side="right"))
        return slice(first, int(np.searchsorted(self.start_s, end_s)))

    def append(self, point: TrendPoint) -> None:
        self.extend((point,))

    def extend(self, points: Iterable[TrendPoint]) -> None:
        for point in points:
            row = self._add_rows(1, point.values)
            reference_s = point.reference.start_s if point.reference else np.nan
            self._times_s[:, row] = point.start_s, point.end_s, reference_s
            for key, value in point.values.items():
                self._columns[key][row] = value
            self._gap_reasons.append(point.gap_reason)

    def extend_columns(
        self, times_s: Floats, keys: Sequence[str], values: Floats, gap_reasons: Sequence[str]
    ) -> None:
        """Add many intervals: `times_s` is (n, 3) start, end and reference; `values` (n, keys)."""
        rows = slice(self._add_rows(len(times_s), keys), self._length)
        self._times_s[:, rows] = times_s.T
        for key, column in zip(keys, values.T, strict=True):
            self._columns[key][rows] = column
        self._gap_reasons.extend(gap_reasons)

    def snapshot(self) -> "TrendTable":
        """The table as it is now, without copying its data; safe to hand to another thread."""
        table = copy.copy(self)
        table._columns = dict(self._columns)
        table._shares_memory = True
        return table

    def with_columns(self, columns: Mapping[str, Floats]) -> "TrendTable":
        """A snapshot in which these measures have other values."""
        table = self.snapshot()
        table._columns |= columns
        return table

    def ending_in(self, start_s: float, end_s: float) -> "TrendTable":
        """A snapshot of the intervals that end within a stretch."""
        first, stop = np.searchsorted(self.end_s, (start_s, end_s + 1e-6), side="right").tolist()
        table = self.with_columns({key: self.column(key)[first:stop] for key in self._columns})
        table._times_s, table._length = self._times_s[:, first:stop], stop - first
        table._gap_reasons = self._gap_reasons[first:stop]
        return table

    def _add_rows(self, count: int, keys: Iterable[str]) -> int:
        first = self._length
        if self._shares_memory or first + count > self._times_s.shape[1]:
            self._reallocate(first + count + max(_SPARE_ROWS, first // 4))
        for key in keys:
            if key not in self._columns:
                self._columns[key] = np.full(self._times_s.shape[1], np.nan, np.float32)
        self._length += count
        return first

    def _reallocate(self, capacity: int) -> None:
        rows = slice(self._length)
        times_s = np.full((3, capacity), np.nan)
        times_s[:, rows] = self._times_s[:, rows]
        self._times_s = times_s
        # One block for all, which goes back to the system when it is outgrown in its turn.
        block = np.full((len(self._columns), capacity), np.nan, np.float32)
        for key, column in zip(self._columns, block, strict=True):
            column[rows] = self._columns[key][rows]
            self._columns[key] = column
        self._gap_reasons = self._gap_reasons[: self._length]
        self._shares_memory = False
