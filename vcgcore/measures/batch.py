"""Average beats that share a reference, stacked so that each measure is computed once for all."""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.loops.loop import MAX_POINTS, Loops, cut_loops
from vcgcore.results import BEAT_STEP_MS, AverageBeat, Wave
from vcgcore.settings import Settings

# The ST level is the mean of 20 ms around its point: a whole cycle of any mains that is left.
_ST_HALF_WIDTH = round(10 / BEAT_STEP_MS)
ST_WEIGHTS = np.r_[0.5, np.ones(2 * _ST_HALF_WIDTH - 1), 0.5] / (2 * _ST_HALF_WIDTH)

_P = ParamSpec("_P")
_R = TypeVar("_R")


def shared(
    function: Callable[Concatenate["Batch", _P], _R],
) -> Callable[Concatenate["Batch", _P], _R]:
    """Compute an intermediate result once per batch, for all the measures that use it."""

    @wraps(function)
    def once(batch: "Batch", /, *args: _P.args, **kwargs: _P.kwargs) -> _R:
        key = (function, *args, *kwargs.items())
        if key not in batch.intermediates:
            batch.intermediates[key] = function(batch, *args, **kwargs)
        return cast(_R, batch.intermediates[key])

    return once


class Batch:
    """The first axis of every array is the beat. Boundaries are indices, NaN where missing.

    `reference` is a batch of one, whose arrays broadcast against these. Without one each beat
    stands as its own reference. The beats all have the same leads off.
    """

    def __init__(
        self,
        beats: Sequence[AverageBeat],
        reference: "Batch | None" = None,
        settings: Settings | None = None,
    ) -> None:
        self.beats = beats
        self.settings = settings or Settings()
        self.system = beats[0].system
        self.intermediates: dict[Hashable, Any] = {}
        self._reference = reference
        self.leads_uv: Floats = np.array([beat.leads_uv for beat in beats], dtype=float)
        self.rr_s: Floats = np.array([beat.rr_s for beat in beats])
        bounds = [beat.boundaries for beat in beats]
        rows = [(b.p_onset, b.p_end, b.qrs_onset, b.j_point, b.t_end) for b in bounds]
        columns = np.array(rows, dtype=float).T
        self.p_onset: Floats = columns[0]
        self.p_end: Floats = columns[1]
        self.qrs_onset: Floats = columns[2]
        self.j_point: Floats = columns[3]
        self.t_end: Floats = columns[4]

    def __len__(self) -> int:
        return len(self.beats)

    @property
    def reference(self) -> "Batch":
        return self._reference or self

    @cached_property
    def axes(self) -> Floats:
        """`system.axes`, from the leads that both these beats and the reference have."""
        return self.system.axes(self.beats[0].live & self.reference.beats[0].live)

    def in_axes(self, leads_uv: Floats) -> Floats:
        # einsum, unlike BLAS, rounds the same way whatever the size of the batch.
        used = self.axes.any(axis=0)
        return np.asarray(np.einsum("...l,al->...a", leads_uv[..., used], self.axes[:, used]))

    @cached_property
    def xyz_uv(self) -> Floats:
        """(beats, BEAT_SAMPLES, 3)."""
        return self.system.xyz(self.leads_uv)

    @cached_property
    def st_leads_uv(self) -> Floats:
        """(beats, leads): the ST level of each of `system.leads`."""
        centre = np.array([beat.st_index for beat in self.beats])
        rows = centre[:, None] + np.arange(-_ST_HALF_WIDTH, _ST_HALF_WIDTH + 1)
        window = self.leads_uv[np.arange(len(self))[:, None], rows]
        return np.asarray(np.einsum("bnl,n->bl", window, ST_WEIGHTS))

    @cached_property
    def st_uv(self) -> Floats:
        """(beats, 3): the ST vector."""
        return self.system.xyz(self.st_leads_uv[:, None])[:, 0]

    def span(self, wave: Wave) -> tuple[Floats, Floats]:
        """The first and last index of a wave."""
        return {
            Wave.P: (self.p_onset, self.p_end),
            Wave.QRS: (self.qrs_onset, self.j_point),
            Wave.T: (self.j_point, self.t_end),
        }[wave]

    @shared
    def loops(self, wave: Wave) -> Loops:
        """One wave of every beat, in X, Y, Z."""
        return cut_loops(self.xyz_uv, *self.span(wave), MAX_POINTS[wave])
