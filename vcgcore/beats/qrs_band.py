"""The QRS band of every lead: where shapes are compared, and where each beat gets its mark."""

from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats, Ints
from vcgcore.beats.tape import Frames, Overlap, Tape, correlate_valid, windows
from vcgcore.results import BEAT_RATE_HZ

BAND_STEP = 2  # grid samples per sample of the band
_CURVE_STEP = 8  # grid samples per sample of the energy curve

_REACH = 20  # band samples on either side in the filter
_SLOPE_SPAN = 6  # band samples; the energy is that of the change over so many
_ENERGY_KERNEL = np.array([0.5, 1, 1, 1, 1, 1, 0.5]) / 6  # about 100 ms
_CURVE_DELAY = (_REACH + _SLOPE_SPAN // 2) * BAND_STEP + len(_ENERGY_KERNEL) // 2 * _CURVE_STEP - 3
_BEFORE, _AFTER = 56, 24  # curve samples around a beat, in which a lead's noise is judged
_NEAR = np.arange(-7, 8)  # curve samples
_LEAST_DOUBT = 0.01  # of the largest lead's energy
_LEAST_UNREST = 0.002  # likewise


def _low_pass(hz: float) -> Floats:
    offsets_s = np.arange(-_REACH, _REACH + 1) * BAND_STEP / BEAT_RATE_HZ
    kernel = np.sinc(2 * hz * offsets_s) * np.hanning(len(offsets_s) + 2)[1:-1]
    return np.asarray(kernel / kernel.sum())


# It keeps enough of the slow part to tell a wide beat from a narrow one.
_SHAPE_KERNEL = _low_pass(30) - 1 / (2 * _REACH + 1)


class BandFilter:
    def __init__(self, n_leads: int) -> None:
        self._frames = Frames(n_leads, _CURVE_STEP)
        self._smoothing = Overlap(n_leads, 2)
        self._filtering = Overlap(n_leads, 2 * _REACH)
        self._sloping = Overlap(n_leads, _SLOPE_SPAN)
        self._summing = Overlap(n_leads, len(_ENERGY_KERNEL) - 1)

    def push(self, block: Floats) -> tuple[Floats, Floats]:
        """The band and its energy curve."""
        joined = self._smoothing.extend(self._frames.push(block))
        halved = (joined[:, 1:-1:2] + joined[:, 3::2]) / 4 + joined[:, 2::2] / 2
        band = correlate_valid(self._filtering.extend(halved), _SHAPE_KERNEL)
        squares = np.square(band - self._sloping.extend(band)[:, :-_SLOPE_SPAN])
        power = (squares[:, ::4] + squares[:, 1::4] + squares[:, 2::4] + squares[:, 3::4]) / 4
        return band.astype(np.float32), correlate_valid(self._summing.extend(power), _ENERGY_KERNEL)


class Marks(NamedTuple):
    samples: Ints  # on the grid
    clearance: Floats  # each one's height over the noise floor
    sizes_uv: Floats  # (marks, leads): about half of a narrow QRS's height
    lead_weights: Floats  # (marks, leads): less for a lead that is restless around the mark


class QrsBand:
    def __init__(self, n_leads: int) -> None:
        self.band, self._energy = Tape(n_leads, -_REACH), Tape(n_leads)

    def append(self, band: Floats, energy: Floats) -> None:
        self.band.append(band)
        self._energy.append(energy)

    def forget_before(self, sample: int) -> None:
        self.band.forget_before(sample // BAND_STEP)
        self._energy.forget_before(sample // _CURVE_STEP - _BEFORE)

    def largest_wave_uv(self, start: int, stop: int) -> float:
        """The size of the largest wave of any lead between two grid samples."""
        first, last = ((sample + _CURVE_DELAY) // _CURVE_STEP for sample in (start, stop))
        return float(np.sqrt(np.nan_to_num(self._energy.read(first, last)).max()))

    def mark(self, samples: Ints) -> Marks:
        """Find the centre of the energy near each of these grid samples.

        Each lead counts by its signal over its noise, so a bad one does not spoil the others.
        """
        centres = (samples + _CURVE_DELAY + _CURVE_STEP // 2) // _CURVE_STEP
        energy = self._energy.read(centres[0] - _BEFORE, centres[-1] + _AFTER)
        around = windows(energy, _BEFORE + _AFTER)[:, centres - centres[0]]
        ordered = np.nan_to_num(np.sort(around[..., ::4]), nan=1e12)
        noise = ordered[..., 3]
        near = np.nan_to_num(around[..., _BEFORE + _NEAR])
        peak = near[..., 4:-4].max(axis=2)
        weights = peak / (noise + _LEAST_DOUBT * peak.max(axis=0) + 1) ** 2
        curve = np.sqrt((weights[..., None] * near).sum(axis=0))
        height = curve.max(axis=1)
        # The top of the curve is flat; the centre of its mass is the steadier mark.
        mass = np.maximum(curve - 0.7 * height[:, None], 0)
        offset = (mass * _NEAR).sum(axis=1) / (mass.sum(axis=1) + 1e-30)
        marks = np.rint((centres + np.clip(offset, -4, 4)) * _CURVE_STEP).astype(int) - _CURVE_DELAY
        clearance = height / (np.sqrt((weights * noise).sum(axis=0)) + 1e-30)
        unrest = np.where(ordered[..., 7] < 1e12, ordered[..., 7], noise)
        trust = 1 / (unrest + _LEAST_UNREST * peak.max(axis=0) + 1)
        return Marks(marks, clearance, np.sqrt(peak.T), trust.T)
