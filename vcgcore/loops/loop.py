"""Loops of unequal length in one array, so that numpy can treat many at once."""

from dataclasses import dataclass

import numpy as np

from vcgcore.arrays import Bools, Floats, Ints
from vcgcore.results import Wave

# Fixed widths keep the rounding of a loop's sums independent of the loops beside it.
MAX_POINTS = {Wave.P: 100, Wave.QRS: 128, Wave.T: 340}


@dataclass(frozen=True, eq=False)
class Loops:
    """Each loop repeats its last point to the full width, so padding adds no length or area."""

    points_uv: Floats  # (loops, width, leads), finite wherever the signal is
    mask: Bools  # (loops, width): true on real points; all false for a wave that was not found

    @property
    def count(self) -> Ints:
        return np.asarray(self.mask.sum(axis=1))

    def or_missing(self, values: Floats) -> Floats:
        """`values`, with NaN for each loop that was not found."""
        found = self.mask[:, 0].reshape(-1, *[1] * (values.ndim - 1))
        return np.where(found, values, np.nan)


def cut_loops(signals_uv: Floats, first: Floats | Ints, last: Floats | Ints, width: int) -> Loops:
    """Samples `first` to `last` of each (samples, leads) signal; a NaN bound gives no loop."""
    found = np.isfinite(first + last)
    start = np.where(found, first, 0).astype(int)[:, None]
    stop = np.where(found, last, 0).astype(int)[:, None]
    index = start + np.arange(width)
    n_loops, n_samples, n_leads = signals_uv.shape
    rows = np.clip(np.minimum(index, stop), 0, n_samples - 1)
    rows += n_samples * np.arange(n_loops)[:, None]
    points = signals_uv.reshape(-1, n_leads).take(rows, axis=0)
    return Loops(points, (index <= stop) & found[:, None])
