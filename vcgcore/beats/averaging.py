"""The robust average of an interval's aligned dominant beats."""

from dataclasses import dataclass

import numpy as np

from vcgcore.arrays import Bools, Floats, Ints, median
from vcgcore.beats.baseline import spline
from vcgcore.beats.boundaries import samples
from vcgcore.beats.tape import windows
from vcgcore.results import BEAT_CENTRE, BEAT_RATE_HZ, BEAT_SAMPLES

FEWEST_BEATS = 3

# Any steady point before the QRS serves as a knot: the average is zeroed at its own onset later.
_KNOT = slice(BEAT_CENTRE - samples(90), BEAT_CENTRE - samples(60))
_KNOT_CENTRE = (_KNOT.start + _KNOT.stop - 1) / 2
_WIDEST_KNOT_SPACING = 4.5 * BEAT_RATE_HZ
_BIN = samples(20)
_BIN_MEAN = np.full(_BIN, 1 / _BIN)
_JUDGED = slice(BEAT_CENTRE - samples(100), BEAT_CENTRE + samples(200))
_ST_BINS = slice(9, 13)  # of the judged stretch: 80 to 160 ms after the centre
_OUTLIER = 3.0
_NEGLIGIBLE_UV = 8.0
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
    noise_uv: float  # standard error of the ST vector
    rr: float  # typical grid samples from beat to beat
    room_before: float  # grid samples back to the previous beat, in most of the beats
    room_after: float
    fibrillating: bool  # no atrial wave is locked to the QRS


def average_beats(
    signal_uv: Floats, axes: Floats, beats: Ints, dominant: Bools, wanted: Bools
) -> RawAverage | None:
    """Average the `wanted` dominant beats. The others give knots and show where a beat ends.

    `beats` are sample numbers in `signal_uv` (leads, samples), each with a whole window around it.
    They are judged in `axes`, and any lead that those do not need may be missing.
    """
    if (dominant & wanted).sum() < FEWEST_BEATS:
        return None
    gaps = np.diff(beats)
    rr = float(median(gaps))
    before, after = np.concatenate([[rr], gaps]), np.concatenate([gaps, [rr]])
    # The PQ segment of an early beat lies on the T wave before it.
    on_time = before > min(0.75 * rr, 0.55 * BEAT_RATE_HZ)
    steady = dominant & on_time if (dominant & on_time & wanted).sum() > FEWEST_BEATS else dominant
    indices, needed = np.flatnonzero(steady), np.asarray(axes.any(axis=0))
    levelled, kept = _level(signal_uv, needed, beats[indices] - BEAT_CENTRE, wanted[indices])
    indices = indices[kept]
    if len(indices) < FEWEST_BEATS:
        return None

    weights, noise_uv = _weigh(levelled[needed], axes[axes.any(axis=1)][:, needed])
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
    mean[np.isnan(mean).any(axis=1)] = np.nan
    return RawAverage(
        leads_uv=mean,
        n_beats=n_beats,
        noise_uv=noise_uv,
        rr=rr,
        room_before=room_before,
        room_after=room_after,
        fibrillating=_atrial_locking(levelled[needed, :, _ATRIAL][:, weights > 0])
        < (_LOCKED_IF_IRREGULAR if _is_irregular(gaps, dominant) else _LOCKED),
    )


def _level(signal_uv: Floats, needed: Bools, starts: Ints, wanted: Bools) -> tuple[Floats, Ints]:
    """(leads, beats, samples) less the baseline, and which beats those are."""
    pieces = windows(signal_uv, BEAT_SAMPLES)[:, starts]
    knots = starts + _KNOT_CENTRE
    levels = pieces[..., _KNOT].sum(axis=2) / (_KNOT.stop - _KNOT.start)
    whole = np.isfinite(pieces[needed, :, _JUDGED].sum(axis=(0, 2)))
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


def _weigh(vector_leads_uv: Floats, axes: Floats) -> tuple[Floats, float]:
    """Weights that fall with the distance from the median beat, and the ST's standard error."""
    n_leads, n_beats, _ = vector_leads_uv.shape
    bins = vector_leads_uv[..., _JUDGED].reshape(n_leads, -1, _BIN) @ _BIN_MEAN
    xyz = (axes @ bins).reshape(len(axes), n_beats, -1)
    deviation = xyz - median(xyz, axis=1)[:, None]
    square = np.einsum("akn,akn->k", deviation, deviation) / xyz.shape[2]
    usual = float(median(square)) + _NEGLIGIBLE_UV**2
    weights = np.where(square < _OUTLIER**2 * usual, 1 / np.maximum(square, usual), 0.0)
    weights /= weights.sum()
    st = xyz[..., _ST_BINS]
    scatter = st - (weights @ st)[:, None]
    variance = np.einsum("akn,akn,k->", scatter, scatter, weights**2) / st.shape[2]
    return weights, float(np.sqrt(variance / max(1 - weights @ weights, 0.1)))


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
