"""Put the time that a file skips back between its stored samples."""

from collections.abc import Sequence

import numpy as np

from vcgcore.arrays import Floats, Ints
from vcgcore.formats import limits
from vcgcore.formats.raw import ReadCounts


class Gaps:
    """Before stored sample `rows[i]`, `lengths[i]` samples are missing."""

    def __init__(self, rows: Ints, lengths: Ints, n_stored: int) -> None:
        self._stored = np.concatenate([[0], rows, [n_stored]]).astype(np.int64)
        self._skipped = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)
        self._starts = self._stored[:-1] + self._skipped
        self.n_samples = n_stored + int(self._skipped[-1])

    def read(self, stored: ReadCounts, columns: Sequence[int], start: int, stop: int) -> Floats:
        if len(self._starts) == 1:
            return stored(columns, start, stop)
        counts = np.full((stop - start, len(columns)), np.nan)
        samples = np.arange(start, stop)
        runs = np.searchsorted(self._starts, samples, "right") - 1
        rows = samples - self._skipped[runs]
        held = rows < self._stored[runs + 1]
        if len(rows := rows[held]):
            counts[held] = stored(columns, int(rows[0]), int(rows[-1]) + 1)
        return counts


def gap_warnings(lengths_s: Floats) -> list[str]:
    """Tell of the gaps, and refuse one so long that the time must be wrong."""
    if not len(lengths_s):
        return []
    limits.check_gap(lengths_s.max())
    count = "a gap" if len(lengths_s) == 1 else f"{len(lengths_s)} gaps"
    return [f"the file has {count} in time, {lengths_s.sum():.4g} s in all, read as missing signal"]
