"""Short pieces from all along a file, and the heartbeats that show in them.

This only tells an ECG from other signals, quickly and without scipy. The engine finds the beats.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats

_PIECE_S = 8.0
_MAX_PIECES = 8
_MAX_VALUES = 2**21
_COARSE_HZ = 250
_REFRACTORY_S = 0.2
_HALF_BEAT_S = 0.15
_MIN_CONTRAST = 15  # a burst's energy over that between bursts
_MIN_LIKENESS = 0.9  # recorded noise stays under this
_MIN_SHARPNESS = 0.2  # a pressure or pulse wave stays under this


class Beats(NamedTuple):
    interval_s: float
    width_s: float  # in which the QRS complex makes most of its way; less than its duration
    swing_uv: float


def sample_pieces(read: Callable[[int, int], Floats], n_samples: int, rate_hz: float) -> Floats:
    """(pieces, samples, channels), evenly spread from a file's start to its end."""
    length = min(n_samples, round(_PIECE_S * rate_hz))
    first = read(0, length)
    n_pieces = min(_MAX_PIECES, -(-n_samples // length), _MAX_VALUES // first.size)
    starts = np.linspace(0, n_samples - length, n_pieces).astype(int).tolist()
    return np.stack([first, *(read(at, at + length) for at in starts[1:])])


class Glimpse:
    """Arrays are (pieces, samples, channels). `read_uv(start, stop)` gives one piece."""

    def __init__(
        self, read_uv: Callable[[int, int], Floats], n_samples: int, rate_hz: float
    ) -> None:
        self.pieces_uv = sample_pieces(read_uv, n_samples, rate_hz)
        self.rate_hz, length = rate_hz, self.pieces_uv.shape[1]
        self.is_long_enough = length >= rate_hz * _PIECE_S / 2  # to be sure to hold two beats

        stride = max(1, min(length, int(rate_hz // _COARSE_HZ)))
        self._coarse_hz = rate_hz / stride
        filled = _filled(self.pieces_uv)[:, : length // stride * stride]
        coarse = filled.reshape(len(filled), -1, stride, filled.shape[2]).mean(axis=2)
        smooth = self._mean(coarse, 0.02)  # without the mains
        self.waves_uv: Floats = smooth - self._mean(smooth, 0.6)  # and without the baseline
        sharp_uv = smooth - self._mean(smooth, 0.06)
        energy = self._mean(sharp_uv**2, 0.08)
        # For each channel, the beats of those pieces that show some.
        self.beats = [
            list(
                filter(
                    None, map(self._beats, *(a[..., c] for a in (self.waves_uv, sharp_uv, energy)))
                )
            )
            for c in range(coarse.shape[2])
        ]

    def keep(self, channels: list[int]) -> None:
        self.pieces_uv, self.waves_uv = self.pieces_uv[..., channels], self.waves_uv[..., channels]
        self.beats = [self.beats[channel] for channel in channels]

    def _mean(self, values: Floats, width_s: float) -> Floats:
        width = max(1, round(width_s * self._coarse_hz))
        edges = ((0, 0), (width // 2 + 1, (width - 1) // 2), (0, 0))
        sums = np.pad(values, edges, "edge").cumsum(axis=1)
        return np.asarray((sums[:, width:] - sums[:, :-width]) / width)

    def _beats(self, wave_uv: Floats, sharp_uv: Floats, energy: Floats) -> Beats | None:
        """An ECG has brief, sharp bursts of one shape, with quiet between them."""
        half, apart = round(_HALF_BEAT_S * self._coarse_hz), round(_REFRACTORY_S * self._coarse_hz)
        inner = energy[half:-half]
        if len(inner) < 2 * apart:
            return None
        peaks: list[int] = []
        left = inner.copy()
        while left.max() > (0.2 * inner[peaks[min(2, len(peaks) - 1)]] if peaks else 0):
            peaks.append(int(left.argmax()))
            left[max(0, peaks[-1] - apart) : peaks[-1] + apart] = 0
        if len(peaks) < 2:
            return None
        contrast = np.median(inner[peaks]) / (np.quantile(inner, 0.3) + 1e-12)
        # The energy's top is flat, so each burst is placed by its largest deflection.
        around = np.sort(peaks)[:, None] + np.arange(2 * half)
        near = around[:, 2 * half // 3 : 4 * half // 3 + 1]
        sign = np.sign((sharp_uv[near] ** 3).sum())
        tips = near[:, 0] + (sign * sharp_uv[near]).argmax(axis=1)
        around = np.clip(tips[:, None] + np.arange(-half, half), 0, len(energy) - 1)
        typical = np.median(sharp_uv[around], axis=0)
        norms = np.linalg.norm(sharp_uv[around], axis=1) * np.linalg.norm(typical)
        likeness = np.median(sharp_uv[around] @ typical / np.maximum(norms, 1e-12))
        beat_uv = np.median(wave_uv[around], axis=0)
        sharpness = np.ptp(typical) / max(np.ptp(beat_uv), 1e-12)
        way = (np.diff(beat_uv) ** 2).cumsum()
        first, last = np.searchsorted(way, np.array([0.1, 0.9]) * way[-1])
        if contrast < _MIN_CONTRAST or likeness < _MIN_LIKENESS or sharpness < _MIN_SHARPNESS:
            return None
        return Beats(
            float(np.median(np.diff(tips))) / self._coarse_hz,
            float(last - first) / self._coarse_hz,
            float(np.median(np.ptp(wave_uv[around], axis=1))),
        )


def _filled(pieces_uv: Floats) -> Floats:
    """Each missing sample holds the value before it; each piece starts from zero."""
    known = np.isfinite(pieces_uv)
    first = known.argmax(axis=1)[:, None]
    held = np.maximum.accumulate(np.where(known, np.arange(known.shape[1])[:, None], first), axis=1)
    filled = np.take_along_axis(pieces_uv, held, axis=1)
    return np.nan_to_num(filled - filled[:, :1])
