"""The QRS band of every lead, and from it one curve that peaks at each complex."""

from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.beats.tape import Frames, Overlap, Tape, correlate_valid, windows
from vcgcore.results import BEAT_RATE_HZ

BAND_STEP = 2  # grid samples per sample of the band
_CURVE_STEP = 8  # grid samples per sample of the energy curve
_FRAME = 8  # curve samples that share one set of lead weights

_REACH = 20  # band samples on either side in the filters
_ENERGY_KERNEL = np.array([0.5, 1, 1, 1, 1, 1, 0.5]) / 6  # about 100 ms
_NEARBY_PAST, _NEARBY_AHEAD = 7, 3  # frames
_NEARBY = _NEARBY_PAST + 1 + _NEARBY_AHEAD
_SPAN_FRAMES = 16  # two seconds, so there is a beat in each
_LEVEL_SPANS = 31
_TALL = 3.0  # times a lead's usual energy
_POP_WEIGHT = 0.5
_LEAST_DOUBT = 0.01  # of the largest lead's energy
_PEAK_REACH = 7  # curve samples
_SMALLEST_UV = 10.0


def _low_pass(hz: float) -> Floats:
    offsets_s = np.arange(-_REACH, _REACH + 1) * BAND_STEP / BEAT_RATE_HZ
    kernel = np.sinc(2 * hz * offsets_s) * np.hanning(len(offsets_s) + 2)[1:-1]
    return np.asarray(kernel / kernel.sum())


_BAND_KERNEL = _low_pass(28) - _low_pass(4)
# Shapes keep more of the slow part, which is what tells a wide beat from a narrow one.
_SHAPE_KERNEL = _low_pass(30) - 1 / (2 * _REACH + 1)


class Peak(NamedTuple):
    sample: int  # on the grid
    height_uv: float
    floor_uv: float  # the curve's level between the peaks nearby


class QrsBand:
    """Weights each lead by its signal over its noise, so a bad lead does not spoil the others."""

    def __init__(self, n_leads: int) -> None:
        self.band = Tape(n_leads, -_REACH)
        self._frames = Frames(n_leads, _FRAME * _CURVE_STEP)
        self._smoothing = Overlap(n_leads, 2)
        self._filtering = Overlap(n_leads, 2 * _REACH)
        self._summing = Overlap(n_leads, len(_ENERGY_KERNEL) - 1)
        self._energy = Tape(n_leads)
        self._frame_max = Tape(n_leads)
        self._frame_min = Tape(n_leads)
        self._curve = Overlap(2, 2 * _PEAK_REACH, fill=0.0)
        self._n_frames = 0

    @property
    def known_until(self) -> int:
        """Every peak before this grid sample has been given."""
        return self._grid_sample(self._n_frames * _FRAME - _PEAK_REACH)

    def push(self, block: Floats) -> list[Peak]:
        signal = self._frames.push(block)
        if not signal.size:
            return []
        self._add_energy(signal)
        first, stop = self._n_frames, self._frame_max.end - _NEARBY_AHEAD
        if self._frame_max.end < _SPAN_FRAMES + _NEARBY_AHEAD:
            return []
        self._n_frames = stop
        return self._peaks(self._combine(first, stop), first * _FRAME)

    def _add_energy(self, signal: Floats) -> None:
        joined = self._smoothing.extend(signal)
        halved = (joined[:, 1:-1:2] + joined[:, 3::2]) / 4 + joined[:, 2::2] / 2
        extended = self._filtering.extend(halved)
        band = correlate_valid(extended, _BAND_KERNEL)
        self.band.append(correlate_valid(extended, _SHAPE_KERNEL))
        squares = band * band
        power = (squares[:, ::4] + squares[:, 1::4] + squares[:, 2::4] + squares[:, 3::4]) / 4
        energy = correlate_valid(self._summing.extend(power), _ENERGY_KERNEL)
        self._energy.append(energy)
        frames = np.ascontiguousarray(energy.reshape(len(energy), -1, _FRAME).transpose(2, 0, 1))
        self._frame_max.append(np.fmax.reduce(frames))
        self._frame_min.append(np.fmin.reduce(frames))

    def _combine(self, first: int, stop: int) -> Floats:
        """The curve and its floor, in µV, for these frames."""
        level = self._signal_level(first, stop)
        quiet = self._frame_min.read(first - _NEARBY_PAST, stop + _NEARBY_AHEAD)
        noise = _finite_quantile(windows(quiet, _NEARBY), 0.5)
        tallest = self._frame_max.read(first - _NEARBY_PAST, stop + _NEARBY_AHEAD)
        tallest = np.fmax.reduce(windows(tallest, _NEARBY), axis=2)
        # Electrode pops leave the floor low, but tower over the lead's own beats.
        doubt = noise + _POP_WEIGHT * np.maximum(tallest - _TALL * level, 0)
        # The added part keeps one very clean lead from silencing the rest.
        weights = level / (doubt + _LEAST_DOUBT * np.fmax.reduce(level) + 1) ** 2
        energy = self._energy.read(first * _FRAME, stop * _FRAME).reshape(len(level), -1, _FRAME)
        weights = np.where(np.isnan(energy) | np.isnan(weights)[..., None], 0, weights[..., None])
        level, noise, energy = (np.nan_to_num(part) for part in (level, noise, energy))
        # Scaled so that a typical beat keeps its height when the weights shift.
        scale = level.sum(axis=0)[:, None] / ((weights * level[..., None]).sum(axis=0) + 1e-30)
        curves = [(weights * part).sum(axis=0) * scale for part in (energy, noise[..., None])]
        self._energy.forget_before(stop * _FRAME)
        self._frame_min.forget_before(stop - _NEARBY_PAST)
        self._frame_max.forget_before(stop - _SPAN_FRAMES * _LEVEL_SPANS)
        return np.asarray(np.sqrt(curves).reshape(2, -1))

    def _signal_level(self, first: int, stop: int) -> Floats:
        """A typical beat's energy: the lower quartile of the last minute's two-second maxima."""
        reach = _SPAN_FRAMES * _LEVEL_SPANS
        maxima = self._frame_max.read(first + _NEARBY_AHEAD + 1 - reach, self._frame_max.end)
        whole = maxima
        for width in 2 ** np.arange(_SPAN_FRAMES.bit_length() - 1):
            maxima = np.fmax(maxima[:, :-width], maxima[:, width:])
            whole = np.maximum(whole[:, :-width], whole[:, width:])
        # The first frames borrow the level from a little later, when a beat has surely come.
        frames = np.maximum(np.arange(first, stop), _SPAN_FRAMES - 1) - first
        spans = windows(whole, reach - _SPAN_FRAMES + 1)[:, frames, ::_SPAN_FRAMES]
        level = _finite_quantile(spans, 0.25)
        # A span with a gap in it may lack its beat, so it serves only when no other is there.
        return np.where(np.isnan(level), maxima[:, frames + reach - _SPAN_FRAMES], level)

    def _peaks(self, curves: Floats, start: int) -> list[Peak]:
        curve, floor = self._curve.extend(curves)
        middle = curve[_PEAK_REACH:-_PEAK_REACH]
        rising = middle > curve[_PEAK_REACH - 1 : -_PEAK_REACH - 1]
        falling = middle >= curve[_PEAK_REACH + 1 : 1 - _PEAK_REACH]
        at = np.flatnonzero(rising & falling & (middle > _SMALLEST_UV))
        around = windows(curve, 2 * _PEAK_REACH + 1)[at]
        highest = around.argmax(axis=1) == _PEAK_REACH
        at, around = at[highest], around[highest]
        # The top of the curve is flat; the centre of its mass is the steadier mark.
        mass = np.maximum(around - 0.7 * middle[at, None], 0)
        offset = (mass * np.arange(-_PEAK_REACH, _PEAK_REACH + 1)).sum(axis=1) / mass.sum(axis=1)
        samples = self._grid_sample(start - _PEAK_REACH) + at * _CURVE_STEP
        samples += np.rint(offset * _CURVE_STEP).astype(int)
        columns = (samples.tolist(), middle[at].tolist(), floor[at + _PEAK_REACH].tolist())
        return list(map(Peak._make, zip(*columns, strict=True)))

    @staticmethod
    def _grid_sample(curve_sample: int) -> int:
        filters_delay = _REACH * BAND_STEP + len(_ENERGY_KERNEL) // 2 * _CURVE_STEP
        return curve_sample * _CURVE_STEP + 3 - filters_delay


def _finite_quantile(values: Floats, quantile: float) -> Floats:
    """Along the last axis, ignoring NaN, rounded down to a value that is there."""
    ordered = np.sort(values, axis=-1)
    if not np.isnan(ordered[..., -1]).any():
        return ordered[..., int((values.shape[-1] - 1) * quantile)]
    rank = np.maximum(np.isfinite(ordered).sum(axis=-1, keepdims=True) - 1, 0) * quantile
    return np.take_along_axis(ordered, rank.astype(int), axis=-1)[..., 0]
