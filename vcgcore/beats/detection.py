"""Picks the beats from the network's signs."""

from typing import NamedTuple

import numpy as np

from vcgcore.beats.network import FRAME, Sign
from vcgcore.beats.qrs_band import QrsBand
from vcgcore.beats.tape import Tape, windows

_REACH = 5  # frames on either side in which a beat is the likeliest: 160 ms
_MARK_SLACK = 2 * FRAME  # a mark may lie this far before the frame in which it was found
_DOUBTFUL, _SURE = 0.12, 0.42


class Detection(NamedTuple):
    sample: int
    sure: bool  # if not, it counts only where its shape fits
    belief: float  # that it is a beat, from 0 to 1
    clearance: float  # its height over the noise floor
    ventricular: float  # from 0 to 1
    paced: bool
    obscured: bool  # by noise or fibrillation


class BeatDetector:
    def __init__(self, signs: Tape, band: QrsBand) -> None:
        self._signs, self._band = signs, band
        self._n_frames = 0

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
        marks, clearance = self._band.mark((first + at) * FRAME + FRAME // 2)
        fibrillating, noisy = signs[Sign.FIBRILLATION] > 0.7, signs[Sign.NOISE] > 0.5
        columns = (
            marks,
            (belief > _SURE) & ~fibrillating,
            belief,
            clearance,
            signs[Sign.VENTRICULAR],
            signs[Sign.PACED] > 0.5,
            fibrillating | noisy,
        )
        return list(map(Detection._make, zip(*(c.tolist() for c in columns), strict=True)))
