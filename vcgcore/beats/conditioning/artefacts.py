"""Faults best seen at the input's own rate: flat leads, lost samples and pacing spikes."""

from math import ceil, inf

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.beats.conditioning.resampling import LOW_RATE_HZ
from vcgcore.beats.tape import Overlap

# Longer than the pause between beats at 30 a minute, which a noiseless simulator draws flat.
FLAT_S = 2.0

_LONGEST_BRIDGE_S = 0.008
_SPIKE_WIDTH_S = 0.004
_SPIKE_HEIGHT_UV = 200.0
_SPIKE_ISOLATION = 2.5  # its height over the steepest flank beside it
_SHEER_STEP = 10.0  # its height within 12 ms, over the range of the 12 ms before
# At a low rate a sharp R wave is one sample wide too: in svdb, hundreds pass the limits above.
_LOW_RATE_HEIGHT_UV, _LOW_RATE_ISOLATION = 2500.0, 8.0


class FlatLeads:
    """Blanks a lead that has not changed for `FLAT_S`.

    Among electrodes (`may_be_reference`), one that has always been flat is the common reference.
    """

    def __init__(self, rate_hz: float, may_be_reference: list[bool]) -> None:
        self._limit = round(FLAT_S * rate_hz)
        self._previous = Overlap(len(may_be_reference), 1)
        self._unchanged = np.zeros(len(may_be_reference), dtype=int)
        self._never_moved = np.array(may_be_reference)

    def push(self, block: Floats) -> Floats:
        joined = self._previous.extend(block)
        same = joined[:, 1:] == joined[:, :-1]
        n_samples = block.shape[1]
        if not self._never_moved.any() and not self._may_reach_limit(same):
            changed = ~same[:, ::-1]
            self._unchanged = np.where(
                changed.any(axis=1), changed.argmax(axis=1), self._unchanged + n_samples
            )
            return block
        index = np.arange(n_samples)
        last_change = np.where(same, -1 - self._unchanged[:, None], index)
        unchanged = index - np.maximum.accumulate(last_change, axis=1)
        self._unchanged = unchanged[:, -1]
        moved = np.logical_or.accumulate(np.abs(np.diff(joined)) > 0, axis=1)
        always_flat = self._never_moved[:, None] & ~moved
        self._never_moved = always_flat[:, -1]
        is_reference = always_flat & (always_flat.sum(axis=0) == 1)
        return np.where((unchanged >= self._limit) & ~is_reference, np.nan, block)

    def _may_reach_limit(self, same: np.ndarray) -> bool:
        """A cheap test: a run that long is under way already, or fills one of these pieces."""
        piece = self._limit // 4
        whole = same[:, : same.shape[1] // piece * piece].reshape(len(same), -1, piece)
        return bool(self._unchanged.max() >= piece or whole.all(axis=2).any())


class DropoutBridge:
    """Draws a straight line across a loss of up to 8 ms, or of one sample.

    When an electrode is lost, the others' common reference jumps, so all are bridged with it.
    """

    def __init__(self, rate_hz: float, is_electrode: list[bool]) -> None:
        self._longest = max(1, int(_LONGEST_BRIDGE_S * rate_hz))
        self._electrodes = np.flatnonzero(is_electrode)
        self._context = Overlap(len(is_electrode), 2 * self._longest)
        self._lead_in = self._longest

    def push(self, block: Floats) -> Floats:
        joined = self._context.extend(block)
        missing = np.isnan(joined)
        for lead in np.flatnonzero(missing.any(axis=1)):
            rows = self._electrodes if lead in self._electrodes else [lead]
            edges = np.flatnonzero(np.diff(missing[lead], prepend=False, append=False))
            for first, stop in edges.reshape(-1, 2).tolist():
                if first > 0 and stop < joined.shape[1] and stop - first <= self._longest:
                    ends = joined[rows, first - 1], joined[rows, stop]
                    line = np.linspace(*ends, stop - first + 2, axis=1)[:, 1:-1]
                    joined[rows, first:stop] = np.where(
                        np.isnan(line), joined[rows, first:stop], line
                    )
        skipped = min(self._lead_in, block.shape[1])
        self._lead_in -= skipped
        return joined[:, self._longest + skipped : -self._longest]


class SpikeRemover:
    """Bridges spikes of up to 4 ms. The tip of a QRS is spared by its steep flanks."""

    def __init__(self, rate_hz: float, n_leads: int) -> None:
        self._step = ceil(_SPIKE_WIDTH_S * rate_hz)
        low = rate_hz < LOW_RATE_HZ
        self._height_uv = _LOW_RATE_HEIGHT_UV if low else _SPIKE_HEIGHT_UV
        self._isolation = _LOW_RATE_ISOLATION if low else _SPIKE_ISOLATION
        self._sheerness = inf if low else _SHEER_STEP
        self._context = Overlap(n_leads, 6 * self._step)
        self._lead_in = 2 * self._step
        self._rate_hz, self._n_samples = rate_hz, -self._lead_in
        self._times_s: list[float] = []
        self._edges: list[int] = []

    @property
    def n_judged(self) -> int:
        return self._n_samples

    def take_edges(self) -> list[int]:
        """The samples since the last call at which a tail may begin: spikes, and sheer steps."""
        edges, self._edges = self._edges, []
        return edges

    def take_s(self) -> list[float]:
        """The times of the samples bridged since the last call, from the first sample."""
        times_s, self._times_s = self._times_s, []
        return times_s

    def push(self, block: Floats) -> Floats:
        step = self._step
        joined = self._context.extend(block)
        earliest, earlier, far_before, before, centre, after, far_after = (
            joined[:, i * step : i * step + block.shape[1]] for i in range(7)
        )
        height = before + after
        height /= 2
        height -= centre
        tall = np.abs(height, out=height) > self._height_uv
        if tall.any():
            at = np.divmod(np.flatnonzero(tall), tall.shape[1])
            approach = np.abs(before[at] - far_before[at])
            departure, jump = np.abs(after[at] - far_after[at]), np.abs(after[at] - before[at])
            is_spike = height[at] > self._isolation * np.maximum.reduce(
                [approach, departure, jump / 2]
            )
            unrest = np.ptp([each[at] for each in (earliest, earlier, far_before, before)], axis=0)
            reach = np.abs([each[at] - before[at] for each in (centre, after, far_after)])
            is_step = reach.max(axis=0) / self._sheerness > unrest
            spikes = at[1][is_spike]
            self._edges += (np.unique(at[1][is_spike | is_step]) + self._n_samples).tolist()
            self._times_s += ((np.unique(spikes) + self._n_samples) / self._rate_hz).tolist()
            # A spike shows in every lead, if less tall.
            bridge = (before[:, spikes] + after[:, spikes]) / 2
            centre[:, spikes] = np.where(np.isnan(centre[:, spikes]), np.nan, bridge)
        self._n_samples += block.shape[1]
        skipped = min(self._lead_in, block.shape[1])
        self._lead_in -= skipped
        return centre[:, skipped:]
