"""What the research measures share: usable loops, their peaks and planes, and one heart cycle."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vcgcore.arrays import Bools, Floats, Ints, magnitude
from vcgcore.loops.loop import Loops
from vcgcore.measures.batch import Batch, shared
from vcgcore.measures.declaration import Function
from vcgcore.results import BEAT_RATE_HZ, BEAT_SAMPLES, BEAT_STEP_MS, Wave

MV_PER_UV = 1e-3
WHEN_MISSING = {
    Wave.P: "not measurable: no P wave, as in atrial fibrillation",
    Wave.QRS: "the QRS loop is too small",
    Wave.T: "the T wave is flat or has no clear end",
}

_MIN_POINTS = 4
_MIN_SPREAD_UV = 2.0  # RMS along the long axis: anything smaller is a dot
_MIN_WIDTH_UV = 0.2  # RMS along the short axis
_MAX_ELONGATION = 200.0
_ST_SHARE = 0.2  # of the time from J to the end of T
_CYCLE_LEAD = round(300 / BEAT_STEP_MS)
_LONG_QTC_S = 0.44
CYCLE_SAMPLES = round(1200 / BEAT_STEP_MS)


@dataclass(frozen=True, eq=False)
class Shape:
    """A wave's loops about their centroids. Arrays are zero for a loop that is not `found`."""

    loops: Loops
    found: Bools  # the wave is there, whole, and more than a dot
    has_plane: Bools  # and more than a line
    singular_uv: Floats  # (beats, 3), falling
    axes: Floats  # (beats, 3, 3): columns are the long axis, the short axis and the normal


def only(valid: Bools, values: Floats) -> Floats:
    """`values`, with NaN for each beat that is not `valid`."""
    return np.where(valid.reshape(-1, *[1] * (values.ndim - 1)), values, np.nan)


def of_wave(function: Callable[[Batch, Wave], Floats], wave: Wave) -> Function:
    return lambda batch: function(batch, wave)


def component(vector: Function, index: int) -> Function:
    """The measure that is one column of a (beats, columns) result."""
    return lambda batch: vector(batch)[:, index]


def at(series: Floats, index: Ints) -> Floats:
    """One sample of each beat's series."""
    return series[np.arange(len(series)), index]


@shared
def shape(batch: Batch, wave: Wave) -> Shape:
    loops = batch.loops(wave)
    first, last = batch.span(wave)
    count = loops.count
    whole = (count >= _MIN_POINTS) & (count == last - first + 1) & (last < BEAT_SAMPLES)
    whole &= np.isfinite(loops.points_uv).all(axis=(1, 2))
    points = np.where(whole[:, None, None], loops.points_uv, 0.0)
    # About the last point the padding is zero, so it drops out of both sums.
    moved = points - points[:, -1:]
    total = np.ones((1, moved.shape[1])) @ moved
    n = np.maximum(count, 1)
    scatter = moved.mT @ moved - total.mT * total / n[:, None, None]
    squares, axes = np.linalg.eigh(scatter)
    singular = np.sqrt(np.maximum(squares[:, ::-1], 0.0))
    long_uv, short_uv = (singular[:, :2] / np.sqrt(n)[:, None]).T
    found = whole & (long_uv >= _MIN_SPREAD_UV)
    has_plane = found & (short_uv >= np.maximum(_MIN_WIDTH_UV, long_uv / _MAX_ELONGATION))
    points[~found] = singular[~found] = 0.0
    usable = Loops(points, loops.mask & found[:, None])
    return Shape(usable, found, has_plane, singular, axes[:, :, ::-1].copy())


def peak_of(sizes: Floats, loops: Loops, wave: Wave) -> Ints:
    """Where each loop is largest. A raised J point is not the peak of a low T wave."""
    if wave is Wave.T:
        sizes = sizes * (np.arange(sizes.shape[1]) >= _ST_SHARE * loops.count[:, None])
    return np.asarray(sizes.argmax(axis=1))


@shared
def peak_index(batch: Batch, wave: Wave) -> Ints:
    """Where the wave peaks in the beat; meaningless where it is not found."""
    form = shape(batch, wave)
    first = np.where(form.found, batch.span(wave)[0], 0).astype(int)
    return np.asarray(first + peak_of(magnitude(form.loops.points_uv), form.loops, wave))


def previous_t_end(batch: Batch) -> Floats:
    """The index at which the beat before ended; NaN without a heart rate."""
    likely = batch.qrs_onset + _LONG_QTC_S * np.sqrt(batch.rr_s) * BEAT_RATE_HZ
    t_end = np.where(np.isnan(batch.t_end), likely, batch.t_end)
    return np.asarray(np.rint(t_end - batch.rr_s * BEAT_RATE_HZ))


def windows(batch: Batch, rows: Ints) -> Floats:
    """(beats, 3, samples): X, Y, Z at the given samples of each beat, held beyond its ends."""
    flat = np.clip(rows, 0, BEAT_SAMPLES - 1) + BEAT_SAMPLES * np.arange(len(batch))[:, None]
    return np.ascontiguousarray(batch.xyz_uv.reshape(-1, 3).take(flat, axis=0).mT)


@dataclass(frozen=True, eq=False)
class Cycle:
    """One RR interval from before the P wave, relative to its first sample."""

    found: Bools
    start: Ints  # index into the beat
    level_uv: Floats  # (beats, 3): the first sample
    xyz_uv: Floats  # (beats, 3, CYCLE_SAMPLES); zero after the cycle's end
    weights: Floats  # (beats, CYCLE_SAMPLES): each sample's share of the cycle

    def mean(self, series: Floats) -> Floats:
        """Mean over the cycle of (beats, components, CYCLE_SAMPLES)."""
        return only(self.found, (series @ self.weights[:, :, None])[:, :, 0])


@shared
def cycle(batch: Batch) -> Cycle:
    found = shape(batch, Wave.QRS).found & np.isfinite(batch.rr_s) & (batch.rr_s * BEAT_RATE_HZ > 1)
    length = np.where(found, np.rint(batch.rr_s * BEAT_RATE_HZ), 1).astype(int)
    # At fast rates the previous T wave is still there 300 ms before R, and is no zero level.
    start = np.fmax(peak_index(batch, Wave.QRS) - _CYCLE_LEAD, previous_t_end(batch))
    start = np.clip(start, 0, batch.qrs_onset).astype(int)

    step = np.arange(CYCLE_SAMPLES)
    rows = start[:, None] + step
    xyz = windows(batch, rows)
    level = xyz[:, :, 0].copy()
    # A slow cycle outlasts the average. The rest is diastole, and the last sample stands for it.
    weights = (step < length[:, None]).astype(float)
    weights[:, -1] = np.maximum(length - step[-1], 0)
    known = (step < np.minimum(length, step[-1])[:, None]) & (rows < BEAT_SAMPLES)
    xyz = np.where(known[:, None], xyz - level[:, :, None], 0.0)
    found &= np.isfinite(xyz).all(axis=(1, 2))
    return Cycle(found, start, level, xyz, weights / length[:, None])


def dot(first: Floats, second: Floats) -> Floats:
    """Dot product of (..., 3, samples) series."""
    return np.asarray((first * second).sum(axis=-2))


def cross(first: Floats, second: Floats) -> Floats:
    """Cross product of (beats, 3, samples) series."""
    (ax, ay, az), (bx, by, bz) = first.swapaxes(0, 1), second.swapaxes(0, 1)
    return np.stack([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx], axis=1)
