"""The robust average of each interval's aligned dominant beats.

Each interval is cut up alone. The many small steps after that are taken for all intervals together,
in arrays that are padded by each interval's own size, so that none is rounded by its neighbours.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Bools, Floats, Ints
from vcgcore.beats.baseline import splines
from vcgcore.beats.boundaries import find_qrs, samples
from vcgcore.beats.tape import windows
from vcgcore.beats.tracking import in_axes
from vcgcore.leads.system import LeadSystem
from vcgcore.results import BEAT_CENTRE, BEAT_RATE_HZ, BEAT_SAMPLES, BEAT_STEP_MS, WIDE_QRS_MS

FEWEST_BEATS = 3

_KNOT_WIDTH = samples(30)
_KNOT_BEFORE_QRS = samples(6)
_WIDEST_KNOT_SPACING = 4.5 * BEAT_RATE_HZ
_BIN = samples(20)
_BIN_MEAN = np.full(_BIN, 1 / _BIN)
_JUDGED_BINS = 24  # at most, from the knot to the end of ST
_ST_BINS = 3  # the last that are judged: from 30 to 90 ms after the J point
_QRS_WEIGHT = 0.3  # breathing changes the QRS from beat to beat, at no cost to ST
_OUTLIER = 3.0
_NEGLIGIBLE_UV = 8.0
_WANDERING_SHARE, _STEADY_ST_UV = 0.35, 500.0
_MISSED_BEATS = 2.5  # times the median RR
_EARLY = 0.9  # of the usual room
_LOCKED, _LOCKED_IF_IRREGULAR = 0.4, 4.0
_IRREGULAR = 0.12  # typical change from one RR to the next, as a share of RR
_ATRIAL_END, _ATRIAL_BINS = BEAT_CENTRE - samples(60), 9
_PADDED_TO = 8  # beats

_NODES = np.linspace(0, BEAT_SAMPLES - 1, 27)
_FROM_NODES = np.array([np.interp(np.arange(BEAT_SAMPLES), _NODES, row) for row in np.eye(27)])
_RAMP = samples(60)
_FAINT = 1e-3
_INDEX = np.arange(BEAT_SAMPLES, dtype=float)


@dataclass(frozen=True, eq=False)
class RawAverage:
    """An average whose waves are not yet marked."""

    leads_uv: Floats  # (leads, BEAT_SAMPLES)
    n_beats: int
    noise_uv: float  # standard error of the ST vector, or of ST in the noisiest lead
    lead_noise_uv: Floats  # of ST in each lead
    rr: float  # typical grid samples from beat to beat
    room_before: float  # grid samples back to the previous beat, in most of the beats
    room_after: float
    fibrillating: bool  # no atrial wave is locked to the QRS
    paced: bool
    leeway_uv: float = 0.0


class Selection(NamedTuple):
    """The beats of an interval. The `wanted` dominant ones are averaged, in the `live` leads.

    The others give knots to the baseline, and show where a beat ends.
    """

    signal_uv: Floats  # (leads, samples)
    live: Bools
    beats: Ints  # sample numbers in that signal, each with a whole window around it
    dominant: Bools
    wanted: Bools
    paced: bool


class _Cut(NamedTuple):
    """An interval's dominant beats that came on time, cut out of the signal."""

    selection: Selection
    indices: Ints  # among its beats
    pieces_uv: Floats  # (beats, leads, BEAT_SAMPLES)
    qrs_ms: float
    starts: Ints
    knots: Floats
    levels_uv: Floats  # (beats, leads), at the knots
    linked: Bools  # whether the baseline runs on to the next knot
    usable: Bools
    bins_from_nodes: Floats
    bins_uv: Floats  # (beats, leads, bins): the means of the judged bins, then of the atrial ones


def secondary_leeway_uv(qrs_ms: float, st_uv: float) -> float:
    """How far the large ST that follows a wide QRS wanders by itself, with breathing and timing."""
    return _WANDERING_SHARE * max(st_uv - _STEADY_ST_UV, 0.0) if qrs_ms >= WIDE_QRS_MS else 0.0


def noise_limit_uv(system: LeadSystem, leeway_uv: float = 0.0) -> float:
    """The ST noise of an average beyond which it is of no use. Single leads are judged coarser."""
    return (35.0 if system.has_xyz else 60.0) + leeway_uv / 2


def average_each(system: LeadSystem, selections: Sequence[Selection]) -> list[RawAverage | None]:
    """Each interval's average, or None where it has too few good beats."""
    averages: list[RawAverage | None] = [None] * len(selections)
    groups: dict[tuple[int, bytes], dict[int, _Cut]] = {}
    for index, selection in enumerate(selections):
        if cut := _cut(system, selection):
            padded = -(-len(cut.indices) // _PADDED_TO) * _PADDED_TO
            groups.setdefault((padded, selection.live.tobytes()), {})[index] = cut
    for (padded, _), cuts in groups.items():
        for index, average in zip(cuts, _average(system, [*cuts.values()], padded), strict=True):
            averages[index] = average
    return averages


def _cut(system: LeadSystem, selection: Selection) -> _Cut | None:
    signal_uv, live, beats, dominant, wanted, paced = selection
    axes = system.axes(live)
    needed = np.asarray(axes.any(axis=0))
    if np.count_nonzero(dominant & wanted) < FEWEST_BEATS or not needed.any():
        return None
    # The PQ segment of an early beat lies on the T wave before it.
    gaps = beats[1:] - beats[:-1]
    steady = dominant.copy()
    steady[1:] &= gaps > min(0.75 * median(gaps.tolist()), 0.55 * BEAT_RATE_HZ)
    indices = (steady if np.count_nonzero(steady & wanted) > FEWEST_BEATS else dominant).nonzero()[
        0
    ]
    starts, wanted = beats[indices] - BEAT_CENTRE, wanted[indices]
    pieces_uv = windows(signal_uv, BEAT_SAMPLES).swapaxes(0, 1)[starts]
    missing = np.isnan(signal_uv if needed.all() else signal_uv[needed])
    holes = np.flatnonzero(missing.any(axis=0))
    unbroken = holes.searchsorted(starts) == holes.searchsorted(starts + BEAT_SAMPLES)
    onset, j_point = find_qrs(_rough_average_uv(pieces_uv, unbroken, axes), paced)

    first, last = onset - _KNOT_BEFORE_QRS - _KNOT_WIDTH, j_point + samples(90)
    knots = starts + (first + (_KNOT_WIDTH - 1) / 2)
    holes_before = holes.searchsorted(starts + first)
    whole = holes_before == holes.searchsorted(starts + last)
    linked = whole.copy()
    linked[:-1] &= whole[1:] & (holes_before[:-1] == holes_before[1:])
    linked[:-1] &= knots[1:] - knots[:-1] < _WIDEST_KNOT_SPACING
    linked[-1] = False
    # A beat with no knot after it has an unknown slope under its ST, so it is a last resort.
    usable = wanted & linked
    if np.count_nonzero(usable) < FEWEST_BEATS:
        usable = wanted & whole
    if np.count_nonzero(usable) < FEWEST_BEATS:
        return None
    levels_uv = pieces_uv[..., first : first + _KNOT_WIDTH].sum(axis=2) / _KNOT_WIDTH
    levels_uv[~whole] = 0
    n_judged = min((last - first) // _BIN, _JUDGED_BINS)
    bins_uv = np.zeros((*levels_uv.shape, _JUDGED_BINS + _ATRIAL_BINS))
    bins_uv[..., _JUDGED_BINS - n_judged : _JUDGED_BINS] = _binned(pieces_uv, last, n_judged)
    bins_uv[..., _JUDGED_BINS:] = _binned(pieces_uv, _ATRIAL_END, _ATRIAL_BINS)
    qrs_ms, from_nodes = (j_point - onset) * BEAT_STEP_MS, _bins_from_nodes(last, n_judged)
    return _Cut(
        selection,
        indices,
        pieces_uv,
        qrs_ms,
        starts,
        knots,
        levels_uv,
        linked,
        usable,
        from_nodes,
        bins_uv,
    )


def _rough_average_uv(pieces_uv: Floats, unbroken: Bools, axes: Floats) -> Floats:
    count = np.count_nonzero(unbroken)
    if 2 * count > len(unbroken):
        leading = pieces_uv[:count] if unbroken[:count].all() else pieces_uv[unbroken]
        return in_axes(axes, leading.sum(axis=0) / count)
    slopes = np.diff([in_axes(axes, piece_uv) for piece_uv in pieces_uv], prepend=np.nan)
    return np.asarray(np.nan_to_num(slopes).mean(axis=0).cumsum(axis=1))


def _binned(signals: Floats, stop: int, count: int) -> Floats:
    """The means of the `count` bins before a sample, along the last axis."""
    bins = signals[..., stop - count * _BIN : stop].reshape(-1, _BIN) @ _BIN_MEAN
    return np.asarray(bins.reshape(*signals.shape[:-1], count))


@lru_cache(maxsize=256)
def _bins_from_nodes(last: int, n_judged: int) -> Floats:
    """(nodes, bins): gives the baseline in the judged bins and the atrial ones."""
    unused = np.zeros((len(_NODES), _JUDGED_BINS - n_judged))
    spans = (last, n_judged), (_ATRIAL_END, _ATRIAL_BINS)
    return np.hstack([unused, *(_binned(_FROM_NODES, *span) for span in spans)])


def _average(system: LeadSystem, cuts: list[_Cut], n_beats: int) -> list[RawAverage | None]:
    """Of intervals with the same live leads. Arrays are (intervals, beats, leads, ...)."""

    def stacked(arrays: list[np.ndarray], fill: float = 0) -> np.ndarray:
        padded = np.full((len(arrays), n_beats, *arrays[0].shape[1:]), fill, arrays[0].dtype)
        for row, array in zip(padded, arrays, strict=True):
            row[: len(array)] = array
        return padded

    live = cuts[0].selection.live
    axes, usable = system.axes(live), stacked([cut.usable for cut in cuts])
    needed = np.asarray(axes.any(axis=0))
    nodes_uv = splines(
        stacked([cut.knots for cut in cuts], 1e9),
        stacked([cut.levels_uv for cut in cuts]),
        stacked([cut.linked for cut in cuts]),
        stacked([cut.starts for cut in cuts])[..., None] + _NODES,
    ).swapaxes(2, 3)
    bins_uv = stacked([cut.bins_uv for cut in cuts])
    from_nodes = np.array([cut.bins_from_nodes for cut in cuts])
    bins_uv -= (nodes_uv.reshape(len(cuts), -1, len(_NODES)) @ from_nodes).reshape(bins_uv.shape)
    bins_uv[~usable] = 0
    in_view = axes[:, needed] @ bins_uv[:, :, needed, :_JUDGED_BINS]
    weights = _weigh(in_view, usable)

    st_uv = np.moveaxis(bins_uv[..., _JUDGED_BINS - _ST_BINS : _JUDGED_BINS], 2, 0)
    st_uv = np.moveaxis(system.without_common_level(st_uv, live), 0, 2)
    lead_noise_uv = _st_error_uv(st_uv, weights)
    noise_uv = system.size(_st_error_uv(in_view[..., -_ST_BINS:], weights)).tolist()
    level_uv = system.size((in_view[..., -2] * weights[..., None]).sum(axis=1)).tolist()
    locking = _atrial_locking(bins_uv[:, :, needed, _JUDGED_BINS:], weights > 0).tolist()

    averages: list[RawAverage | None] = []
    for row, cut in enumerate(cuts):
        kept = weights[row].nonzero()[0]
        if len(kept) < FEWEST_BEATS:
            averages.append(None)
            continue
        timing = _timing(cut)
        shares = weights[row, kept, None] * _own_stretch(timing, cut.indices[kept].tolist())
        mean_uv = _mean_uv(cut.pieces_uv[kept], nodes_uv[row, kept], shares, needed)
        mean_uv[np.isnan(mean_uv.sum(axis=1)) | ~live] = np.nan
        average = RawAverage(
            leads_uv=mean_uv,
            n_beats=len(kept),
            noise_uv=noise_uv[row],
            lead_noise_uv=lead_noise_uv[row],
            rr=timing.rr,
            room_before=timing.room_before,
            room_after=timing.room_after,
            fibrillating=locking[row] < (_LOCKED_IF_IRREGULAR if timing.irregular else _LOCKED),
            paced=cut.selection.paced,
            leeway_uv=secondary_leeway_uv(cut.qrs_ms, level_uv[row]),
        )
        averages.append(average)
    return averages


def _median_over_beats(values: Floats, counted: Bools) -> Floats:
    """Of (intervals, beats, ...), over the beats that are counted."""
    hidden = np.where(counted.reshape(*counted.shape, *[1] * (values.ndim - 2)), values, np.inf)
    hidden.sort(axis=1)
    rows, counts = np.arange(len(values)), np.count_nonzero(counted, axis=1)
    return np.asarray((hidden[rows, (counts - 1) // 2] + hidden[rows, counts // 2]) / 2)


def _sum_of_squares(values: Floats) -> Floats:
    """Over the last two axes."""
    return np.asarray(np.square(values).reshape(*values.shape[:-2], -1).sum(axis=-1))


def _weigh(bins_uv: Floats, usable: Bools) -> Floats:
    """(intervals, beats): weights that fall with the distance from the median beat."""
    deviation = bins_uv - _median_over_beats(bins_uv, usable)[:, None]
    deviation[..., : -_ST_BINS - 1] *= _QRS_WEIGHT
    square = _sum_of_squares(deviation) / (_ST_BINS + 2)
    usual = _median_over_beats(square, usable)[:, None] + _NEGLIGIBLE_UV**2
    weights = (usable & (square < _OUTLIER**2 * usual)) / np.maximum(square, usual)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _st_error_uv(st_uv: Floats, weights: Floats) -> Floats:
    """(intervals, leads): the standard error of ST, from (intervals, beats, leads, bins)."""
    shares = weights[..., None, None]
    scatter = shares * (st_uv - (shares * st_uv).sum(axis=1, keepdims=True))
    variance = np.square(scatter).sum(axis=1).sum(axis=-1) / _ST_BINS
    freedom = np.maximum(1 - np.square(weights).sum(axis=1, keepdims=True), 0.1)
    return np.asarray(np.sqrt(variance / freedom))


def _atrial_locking(bins_uv: Floats, counted: Bools) -> Floats:
    """The power that the beats share before the QRS, over the power in which they differ."""
    steps = np.diff(bins_uv)
    steps[np.isnan(steps)] = 0
    common = _median_over_beats(steps, counted)
    scatter = _median_over_beats(_sum_of_squares(steps - common[:, None]), counted)
    return np.asarray(_sum_of_squares(common) / (scatter + 1e-9))


class _Timing(NamedTuple):
    """The RR intervals of an interval, in grid samples."""

    around: list[float]  # beat n lies between items n and n + 1
    rr: float
    room_before: float
    room_after: float
    irregular: bool


def _timing(cut: _Cut) -> _Timing:
    gaps = [later - earlier for earlier, later in pairwise(cut.selection.beats.tolist())]
    typical, dominant = median(gaps), cut.selection.dominant.tolist()
    around, used = [typical, *gaps, typical], cut.indices[cut.usable].tolist()
    before, after = (sorted(around[n + side] for n in used)[2 * len(used) // 3] for side in (0, 1))
    # Among dominant beats only, since ectopic beats unsettle any rhythm.
    changes = [abs(b - a) for n, (a, b) in enumerate(pairwise(gaps)) if all(dominant[n : n + 3])]
    irregular = len(changes) >= 2 and median(changes) > _IRREGULAR * typical
    rr = fmean([gap for gap in gaps if gap < _MISSED_BEATS * typical])  # steady in bigeminy too
    return _Timing(around, rr, float(before), float(after), irregular)


def _own_stretch(timing: _Timing, beats: list[int]) -> Floats:
    """(beats, samples): near zero under an early neighbour, so that it leaves no trace.

    It has one column if no beat has such a neighbour.
    """
    shares = np.ones((len(beats), 1))
    for row, beat in enumerate(beats):
        before, after = timing.around[beat : beat + 2]
        if after >= _EARLY * timing.room_after and before >= _EARLY * timing.room_before:
            continue
        if shares.shape[1] == 1:
            shares = np.ones((len(beats), BEAT_SAMPLES))
        if after < _EARLY * timing.room_after:
            next_qrs = BEAT_CENTRE + after - samples(70)
            shares[row] = _fading((next_qrs - _INDEX) / _RAMP)
        if before < _EARLY * timing.room_before:
            last_t_end = BEAT_CENTRE - before + min(samples(400), 0.6 * before)
            shares[row] *= _fading((_INDEX - last_t_end) / _RAMP + 1)
    return shares


def _fading(ramp: Floats) -> Floats:
    return np.asarray(np.minimum(np.maximum(ramp, _FAINT), 1.0))  # quicker than clip


def _mean_uv(pieces_uv: Floats, nodes_uv: Floats, shares: Floats, needed: Bools) -> Floats:
    """The weighted mean of (beats, leads, samples), less the baseline through the nodes."""
    if shares.shape[1] == 1:
        sums = (shares.T @ each.reshape(len(each), -1) for each in (pieces_uv, nodes_uv))
        sum_uv, baseline_uv = (each.reshape(len(needed), -1) for each in sums)
        if not np.isnan(sum_uv[needed].sum()):
            return np.asarray(sum_uv - baseline_uv @ _FROM_NODES)
    levelled = pieces_uv - (nodes_uv.reshape(-1, len(_NODES)) @ _FROM_NODES).reshape(
        pieces_uv.shape
    )
    missing = np.isnan(levelled[:, needed]).any(axis=1)
    if missing.any():
        shares = np.where(missing, 1e-12, shares)
        levelled.swapaxes(1, 2)[missing] = 0
    return np.asarray(np.einsum("kln,kn->ln", levelled, shares) / shares.sum(axis=0))
