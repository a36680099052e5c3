"""Cuts each QRS complex out of the band, ready to be compared with templates.

A template is (points, leads), with a point at every second sample of the band. It runs from the
P wave to the end of the QRS, and only its last QRS_POINTS decide which shape a beat has.
"""

from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats, Ints
from vcgcore.beats.qrs_band import BAND_STEP
from vcgcore.beats.tape import Tape, windows

QRS_POINTS = 27  # 104 ms on either side of the mark
POINTS = 54  # from 320 ms before it
MAX_SHIFT = 12  # band samples: 48 ms
POINT_STEP = 2 * BAND_STEP  # grid samples

_N_SHIFTS = 2 * MAX_SHIFT + 1
_SPAN = 2 * (POINTS - 1) + _N_SHIFTS
_QRS_SPAN = 2 * (QRS_POINTS - 1) + _N_SHIFTS
_BEFORE = _SPAN - (_QRS_SPAN + 1) // 2


class Complex(NamedTuple):
    """One QRS complex. Its product with a template's QRS is their correlation, but for a factor."""

    band_uv: Floats  # (samples, leads), zero in a lead that is missing
    probes: Floats  # (shifts, QRS_POINTS × leads): weighted, and divided by their own size
    weights: Floats  # of each lead: less for a noisy one, and zero for a missing one
    shares: Floats  # of each lead in the weighted energy
    size_uv: float  # the root of the weighted energy
    sharpness: float  # the size of its slopes over its own size; low in a wide complex

    def points_uv(self, shift: int) -> Floats:
        """The complex as a template. `shift` is an index into the probes."""
        return self.band_uv[shift : shift + 2 * POINTS - 1 : 2]


def cut_complexes(band: Tape, marks: Ints, lead_weights: Floats) -> list[Complex]:
    """Take grid samples, and (beats, leads) weights.

    Sums run along the last axis only, so that no beat's rounding depends on the others.
    """
    starts = marks // BAND_STEP - _BEFORE
    signal = band.read(int(starts.min()), int(starts.max()) + _SPAN).astype(np.float32)
    pieces = windows(signal, _SPAN).transpose(1, 0, 2)[starts - starts.min()]
    pieces = np.ascontiguousarray(pieces)
    core = slice(-_QRS_SPAN + MAX_SHIFT, -MAX_SHIFT)
    present = np.isfinite(pieces[..., core].sum(axis=2))
    pieces[np.isnan(pieces) | ~present[..., None]] = 0
    weights = (lead_weights * present).astype(np.float32)
    weights /= weights.max(axis=1, keepdims=True) + np.float32(1e-30)

    qrs = pieces[..., core]
    energies = np.square(qrs).sum(axis=2) * weights + np.float32(1e-9)
    slopes = (np.square(np.diff(qrs)).sum(axis=2) * weights).sum(axis=1)
    energy = energies.sum(axis=1)

    band_uv = np.ascontiguousarray(pieces.transpose(0, 2, 1))
    weighted = band_uv[:, -_QRS_SPAN:] * weights[:, None]
    power = np.einsum("bnl,bnl->bn", weighted, band_uv[:, -_QRS_SPAN:])
    sizes = np.sqrt(_at_every_shift(power[..., None]).sum(axis=2) + np.float32(1e-9))
    probes = _at_every_shift(weighted)
    probes /= sizes[..., None]
    columns = (
        band_uv,
        probes,
        weights,
        energies / energy[:, None],
        sizes[:, MAX_SHIFT].tolist(),
        np.sqrt(slopes / energy).tolist(),
    )
    return list(map(Complex._make, zip(*columns, strict=True)))


def _at_every_shift(values: Floats) -> Floats:
    """From (beats, samples, leads) to (beats, shifts, QRS_POINTS × leads)."""
    n_beats, _, n_leads = values.shape
    shifted = np.empty((n_beats, _N_SHIFTS, QRS_POINTS * n_leads), values.dtype)
    for parity in (0, 1):
        points = np.ascontiguousarray(values[:, parity::2]).reshape(n_beats, -1)
        shifted[:, parity::2] = windows(points, QRS_POINTS * n_leads)[:, ::n_leads]
    return shifted
