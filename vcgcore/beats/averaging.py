"""The robust average of an interval's aligned dominant beats."""

from dataclasses import dataclass

import numpy as np

from vcgcore.arrays import Bools, Floats, Ints, median
from vcgcore.beats.baseline import spline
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
_ST_BINS = 3  # the last that are judged: from 30 to 90 ms after the J point
_QRS_WEIGHT = 0.3  # breathing changes the QRS from beat to beat, at no cost to ST
_OUTLIER = 3.0
_NEGLIGIBLE_UV = 8.0
_WANDERING_SHARE, _STEADY_ST_UV = 0.35, 500.0
_MISSED_BEATS = 2.5  # times the median RR
_EARLY = 0.9  # of the usual room
_LOCKED, _LOCKED_IF_IRREGULAR = 0.4, 4.0
_IRREGULAR = 0.12  # typical change from one RR to the next, as a share of RR
_ATRIAL = slice(BEAT_CENTRE - samples(240), BEAT_CENTRE - samples(60))

_NODES = np.linspace(0, BEAT_SAMPLES - 1, 27)
_FROM_NODES = np.array([np.interp(np.arange(BEAT_SAMPLES), _NODES, row) for row in np.eye(27)])
_RAMP = samples(60)
_FAINT = 1e-3
_INDEX = np.arange(BEAT_SAMPLES)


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


def secondary_leeway_uv(qrs_ms: float, st_uv: float) -> float:
    """How far the large ST that follows a wide QRS wanders by itself, with breathing and timing."""
    return _WANDERING_SHARE * max(st_uv - _STEADY_ST_UV, 0.0) if qrs_ms >= WIDE_QRS_MS else 0.0


def noise_limit_uv(system: LeadSystem, leeway_uv: float = 0.0) -> float:
    """The ST noise of an average beyond which it is of no use. Single leads are judged coarser."""
    return (35.0 if system.has_xyz else 60.0) + leeway_uv / 2


def average_beats(
    signal_uv: Floats,
    system: LeadSystem,
    live: Bools,
    beats: Ints,
    dominant: Bools,
    wanted: Bools,
    paced: bool,
) -> RawAverage | None:
    """Average the `wanted` dominant beats. The others give knots and show where a beat ends.

    `beats` are sample numbers in `signal_uv` (leads, samples), each with a whole window around it.
    Of the leads, only the `live` ones are averaged.
    """
    if (dominant & wanted).sum() < FEWEST_BEATS:
        return None
    gaps = np.diff(beats)
    rr = float(median(gaps))
    before, after = np.concatenate([[rr], gaps]), np.concatenate([gaps, [rr]])
    # The PQ segment of an early beat lies on the T wave before it.
    on_time = before > min(0.75 * rr, 0.55 * BEAT_RATE_HZ)
    steady = dominant & on_time if (dominant & on_time & wanted).sum() > FEWEST_BEATS else dominant
    indices, axes = np.flatnonzero(steady), system.axes(live)
    needed = np.asarray(axes.any(axis=0))
    starts = beats[indices] - BEAT_CENTRE
    pieces = windows(signal_uv, BEAT_SAMPLES)[:, starts]
    onset, j_point = find_qrs(_rough_average_uv(pieces, axes), paced)
    knot, judged = _landmarks(onset, j_point)
    levelled, kept = _level(signal_uv, pieces, needed, starts, wanted[indices], knot, judged)
    indices = indices[kept]
    if len(indices) < FEWEST_BEATS:
        return None

    bins = levelled[..., judged].reshape(*levelled.shape[:2], -1, _BIN) @ _BIN_MEAN
    in_view = in_axes(axes, bins.reshape(len(bins), -1)).reshape(len(axes), len(indices), -1)
    weights = _weigh(in_view)
    n_beats = int(np.count_nonzero(weights))
    if n_beats < FEWEST_BEATS:
        return None
    before, after = before[indices], after[indices]
    room_before, room_after = (float(np.sort(g)[2 * len(g) // 3]) for g in (before, after))
    shares = weights[:, None] * _own_stretch(before, after, room_before, room_after)
    missing = np.isnan(levelled[needed]).any(axis=0)
    if missing.any():
        shares[missing] = 1e-12
        levelled[:, missing] = 0
    mean = np.einsum("lkn,kn->ln", levelled, shares) / shares.sum(axis=0)
    mean[np.isnan(mean).any(axis=1) | ~live] = np.nan
    return RawAverage(
        leads_uv=mean,
        n_beats=n_beats,
        noise_uv=float(system.size(_st_error_uv(in_view, weights))),
        lead_noise_uv=_st_error_uv(system.without_common_level(bins, live), weights),
        rr=float(gaps[gaps < _MISSED_BEATS * rr].mean()),  # a median jumps about in bigeminy
        room_before=room_before,
        room_after=room_after,
        fibrillating=_atrial_locking(levelled[needed, :, _ATRIAL][:, weights > 0])
        < (_LOCKED_IF_IRREGULAR if _is_irregular(gaps, dominant) else _LOCKED),
        paced=paced,
        leeway_uv=secondary_leeway_uv(
            (j_point - onset) * BEAT_STEP_MS, float(system.size(in_view[..., -2] @ weights))
        ),
    )


def _rough_average_uv(pieces_uv: Floats, axes: Floats) -> Floats:
    every_uv = in_axes(axes, pieces_uv.reshape(len(pieces_uv), -1)).reshape(
        len(axes), -1, BEAT_SAMPLES
    )
    whole = np.isfinite(every_uv.sum(axis=(0, 2)))
    if 2 * whole.sum() > len(whole):
        return np.asarray(every_uv[:, whole].sum(axis=1) / whole.sum())
    return np.asarray(np.nan_to_num(np.diff(every_uv, prepend=np.nan)).mean(axis=1).cumsum(axis=1))


def _landmarks(onset: int, j_point: int) -> tuple[slice, slice]:
    """Where the baseline's knot lies, and the stretch from there to the end of ST."""
    first, last = onset - _KNOT_BEFORE_QRS - _KNOT_WIDTH, j_point + samples(90)
    return slice(first, first + _KNOT_WIDTH), slice(first + (last - first) % _BIN, last)


def _level(
    signal_uv: Floats,
    pieces: Floats,
    needed: Bools,
    starts: Ints,
    wanted: Bools,
    knot: slice,
    judged: slice,
) -> tuple[Floats, Ints]:
    """(leads, beats, samples) less the baseline, and which beats those are."""
    knots = starts + (knot.start + knot.stop - 1) / 2
    levels = pieces[..., knot].sum(axis=2) / _KNOT_WIDTH
    whole = np.isfinite(pieces[needed, :, knot.start : judged.stop].sum(axis=(0, 2)))
    linked = whole[:-1] & whole[1:] & (np.diff(knots) < _WIDEST_KNOT_SPACING)
    holes = np.flatnonzero(np.isnan(signal_uv[needed].sum(axis=0)))
    linked &= np.diff(np.searchsorted(holes, knots)) == 0

    # A beat with no knot after it has an unknown slope under its ST, so it is a last resort.
    usable = wanted & np.append(linked, False)
    if usable.sum() < FEWEST_BEATS:
        usable = wanted & whole
    nodes = np.empty((*levels.shape, len(_NODES)))
    edges = [0, *(np.flatnonzero(~linked) + 1).tolist(), len(knots)]
    for run in map(slice, edges, edges[1:]):
        nodes[:, run] = spline(knots[run], levels[:, run], starts[run, None] + _NODES)
    kept = np.flatnonzero(usable)
    return pieces[:, kept] - nodes[:, kept] @ _FROM_NODES, kept


def _weigh(bins_uv: Floats) -> Floats:
    """Weights that fall with the distance from the median beat, of (axes, beats, bins)."""
    deviation = bins_uv - median(bins_uv, axis=1)[:, None]
    deviation[..., : -_ST_BINS - 1] *= _QRS_WEIGHT
    square = np.einsum("akn,akn->k", deviation, deviation) / (_ST_BINS + 2)
    usual = float(median(square)) + _NEGLIGIBLE_UV**2
    weights = np.where(square < _OUTLIER**2 * usual, 1 / np.maximum(square, usual), 0.0)
    return np.asarray(weights / weights.sum())


def _st_error_uv(bins_uv: Floats, weights: Floats) -> Floats:
    """The standard error of ST in each row of (rows, beats, bins)."""
    st = bins_uv[..., -_ST_BINS:]
    scatter = st - (weights @ st)[:, None]
    variance = np.einsum("akn,akn,k->a", scatter, scatter, weights**2) / _ST_BINS
    return np.asarray(np.sqrt(variance / max(1 - weights @ weights, 0.1)))


def _own_stretch(before: Floats, after: Floats, room_before: float, room_after: float) -> Floats:
    """(beats, samples): near zero under an early neighbour, so that it leaves no trace."""
    shares = np.ones((len(before), BEAT_SAMPLES))
    for beat in np.flatnonzero(after < _EARLY * room_after):
        next_qrs = BEAT_CENTRE + after[beat] - samples(70)
        shares[beat] = np.clip((next_qrs - _INDEX) / _RAMP, _FAINT, 1)
    for beat in np.flatnonzero(before < _EARLY * room_before):
        last_t_end = BEAT_CENTRE - before[beat] + min(samples(400), 0.6 * before[beat])
        shares[beat] *= np.clip((_INDEX - last_t_end) / _RAMP + 1, _FAINT, 1)
    return shares


def _is_irregular(gaps: Ints, dominant: Bools) -> bool:
    """Among dominant beats only, since ectopic beats unsettle any rhythm."""
    unbroken = dominant[:-2] & dominant[1:-1] & dominant[2:]
    changes = np.abs(np.diff(gaps))[unbroken]
    return len(changes) >= 2 and bool(median(changes) > _IRREGULAR * median(gaps))


def _atrial_locking(atrial_uv: Floats) -> float:
    """The power that the beats share before the QRS, over the power in which they differ."""
    n_leads, n_beats, _ = atrial_uv.shape
    steps = np.diff(atrial_uv.reshape(n_leads, n_beats, -1, _BIN) @ _BIN_MEAN)
    common = median(steps, axis=1)[:, None]
    scatter = median(np.square(steps - common).sum(axis=(0, 2)))
    return float(np.square(common).sum() / (scatter + 1e-9))
