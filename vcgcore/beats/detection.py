"""Picks the beats from the network's signs."""

from collections import deque
from itertools import starmap
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Bools, Floats
from vcgcore.beats.complexes import Complex, cut_complexes
from vcgcore.beats.network import FRAME, Sign
from vcgcore.beats.qrs_band import QrsBand
from vcgcore.beats.tape import Tape, windows

_REACH = 5  # frames on either side in which a beat is the likeliest: 160 ms
_MARK_SLACK = 2 * FRAME  # a mark may lie this far before the frame in which it was found
_DOUBTFUL, _SURE, CERTAIN = 0.12, 0.42, 0.9
_TINY_UV = 70.0  # the size of a QRS of about 0.15 mV, which the standards count no longer
_DWARFED = 0.4  # of the usual size
_SIZES_KEPT = 16


class Detection(NamedTuple):
    sample: int
    sure: bool  # if not, it counts only where its shape fits
    belief: float  # that it is a beat, from 0 to 1
    clearance: float  # its height over the noise floor
    ventricular: float  # from 0 to 1
    paced: bool
    obscured: bool  # by noise or fibrillation
    qrs: Complex
    cut: bool = False  # a part of its QRS was lost, so its shape says little
    after_loss: bool = False  # the beat before it may have been lost


class BeatDetector:
    def __init__(self, signs: Tape, band: QrsBand) -> None:
        self._signs, self._band = signs, band
        self._n_frames = 0
        self._sizes_uv: deque[Floats] = deque(maxlen=_SIZES_KEPT)

    @property
    def decided_until(self) -> int:
        """Every detection before this grid sample has been given."""
        return self._n_frames * FRAME - _MARK_SLACK

    def advance(self) -> list[Detection]:
        first, stop = self._n_frames, self._signs.end - _REACH - 1
        if stop <= first:
            return []
        self._n_frames = stop
        qrs = np.nan_to_num(self._signs.read(first - _REACH - 1, stop + _REACH + 1)[Sign.QRS])
        belief = 0.3 * (qrs[:-2] + qrs[2:]) + 0.4 * qrs[1:-1]
        at = np.flatnonzero(belief[_REACH:-_REACH] > _DOUBTFUL)
        at = at[windows(belief, 2 * _REACH + 1)[at].argmax(axis=1) == _REACH]
        if not at.size:
            return []
        signs, belief = self._signs.read(first, stop)[:, at], belief[at + _REACH]
        marks, clearance, sizes_uv, weights = self._band.mark((first + at) * FRAME + FRAME // 2)
        fibrillating, noisy = signs[Sign.FIBRILLATION] > 0.7, signs[Sign.NOISE] > 0.5
        sure = (belief > _SURE) & ~fibrillating
        sure &= ~self._dwarfed(sizes_uv, sure & ~noisy) | (belief > CERTAIN)
        columns = (
            marks,
            sure,
            belief,
            clearance,
            signs[Sign.VENTRICULAR],
            signs[Sign.PACED] > 0.5,
            fibrillating | noisy,
        )
        complexes = cut_complexes(self._band.band, marks, weights)
        rows = zip(*(column.tolist() for column in columns), complexes, strict=True)
        return list(starmap(Detection, rows))

    def _dwarfed(self, sizes_uv: Floats, clean: Bools) -> Bools:
        """Tiny, and in every lead far smaller than the beats before: a P wave without its QRS."""
        dwarfed = sizes_uv.max(axis=1) < _TINY_UV
        for index, (size_uv, tiny) in enumerate(zip(sizes_uv, dwarfed.tolist(), strict=True)):
            if tiny:
                known = np.sort([*self._sizes_uv, 0 * size_uv], axis=0)
                limit_uv = _DWARFED * known[len(known) // 3]
                # A lead that hardly shows the beats has no say.
                dwarfed[index] = (size_uv < np.maximum(limit_uv, limit_uv.max() / 8)).all()
            if clean[index] and not dwarfed[index]:
                self._sizes_uv.append(size_uv)
        return np.asarray(dwarfed)
