"""Finds 50 or 60 Hz mains and subtracts it.

A notch filter rings after each QRS, right into ST. Here the hum's amplitude and phase are
estimated from the quiet tenths of a second between the complexes, and a pure tone is subtracted.
"""

import numpy as np
from numpy.typing import NDArray

from vcgcore.arrays import Floats
from vcgcore.beats.tape import Frames
from vcgcore.results import BEAT_RATE_HZ

Complexes = NDArray[np.complex128]

FRAME = BEAT_RATE_HZ // 10  # whole cycles of both 50 and 60 Hz
_MAINS_HZ = (50, 60)
_HARMONICS = np.array([1, 2, 3])
_AMPLITUDE_FRAMES = 15
_FREQUENCY_FRAMES = 30
_NOISE_FLOOR_UV2 = FRAME * 2.0**2
_NEGLIGIBLE_UV = 1.5
_REPORTED_UV = 5.0
_BATCH = 16  # frames

_TIME = (np.arange(FRAME) - (FRAME - 1) / 2) / FRAME  # in frames, from the frame's middle
_TONES = np.exp(2j * np.pi * np.outer(np.outer(_MAINS_HZ, _HARMONICS) / 10, _TIME))
# The polynomials take up P and T waves, which would otherwise leak into the tones.
_MODEL = np.vstack([_TONES.real, -_TONES.imag, np.polynomial.legendre.legvander(2 * _TIME, 5).T]).T
_PROJECTION = np.hstack([np.linalg.pinv(_MODEL).T[:, : 2 * len(_TONES)], np.linalg.qr(_MODEL)[0]])
_RAMPED = np.vstack([_TONES, 1j * _TIME * _TONES])
_SYNTHESIS = np.vstack([_RAMPED.real, -_RAMPED.imag])


class _MovingSum:
    """Sums over the last `length` frames, along the first axis."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._tail: np.ndarray | None = None

    def push(self, values: np.ndarray) -> np.ndarray:
        if self._tail is None:
            self._tail = np.zeros((self._length - 1, *values.shape[1:]), values.dtype)
        joined = np.concatenate([self._tail, values])
        self._tail = joined[len(values) :].copy()
        # Two short passes in a fixed order: quick, and the rounding never depends on the block.
        fives = sum(joined[i : len(joined) - 4 + i] for i in range(5))
        assert isinstance(fives, np.ndarray)
        return np.asarray(sum(fives[i : i + len(values)] for i in range(0, self._length, 5)))


class MainsRemover:
    """Gives back whole frames. `hz` and `amplitude_uv` describe the latest one."""

    def __init__(self, n_leads: int) -> None:
        self.hz: int | None = None
        self.amplitude_uv = 0.0
        self._frames = Frames(n_leads, FRAME)
        self._n_frames = 0
        self._previous: Complexes = np.zeros((1, n_leads, len(_MAINS_HZ)), complex)
        self._phase: Floats = np.zeros((1, len(_MAINS_HZ)))
        self._advance = _MovingSum(_FREQUENCY_FRAMES)
        self._weights = _MovingSum(_AMPLITUDE_FRAMES)
        self._tones = _MovingSum(_AMPLITUDE_FRAMES)

    def push(self, block: Floats) -> Floats:
        signal = self._frames.push(block)
        if not signal.size:
            return signal
        frames = signal.reshape(len(signal), -1, FRAME).swapaxes(0, 1)
        first, self._n_frames = self._n_frames, self._n_frames + len(frames)
        tones, weights = _fit_frames(frames, first)
        step_rad, turn = self._track_frequency(tones, weights)
        total = self._weights.push(weights)[..., None] + 1e-30
        hum = self._tones.push(tones * turn.conj() * weights[..., None]) / total * turn
        # Subtract only what stands well clear of the estimate's own noise.
        power = hum.real**2 + hum.imag**2
        doubt = _NEGLIGIBLE_UV**2 + 40 / FRAME**2 / total
        gain = np.clip(power / doubt - 1, 0, 1)
        self._report(np.sqrt(power[-1]) * gain[-1])
        if not gain.any():
            return signal
        hum *= gain
        both = np.concatenate([hum, hum * step_rad], axis=2)
        hum_uv = _product(np.concatenate([both.real, both.imag], 2), _SYNTHESIS, first)
        cleaned = np.subtract(frames.swapaxes(0, 1), hum_uv.swapaxes(0, 1), order="C")
        return np.asarray(cleaned.reshape(signal.shape))

    def _track_frequency(self, tones: Complexes, weights: Floats) -> tuple[Floats, Complexes]:
        """How far each tone's phase moves per frame, and how far it has turned in all."""
        fundamentals = tones[:, :, :: len(_HARMONICS)] * np.sqrt(weights)[..., None]
        joined = np.concatenate([self._previous, fundamentals])
        self._previous = joined[-1:].copy()
        step = np.angle(self._advance.push((joined[1:] * joined[:-1].conj()).sum(axis=1)))
        phase = np.cumsum(np.concatenate([self._phase, step]), axis=0)[1:]
        self._phase = phase[-1:].copy()
        shape = (len(tones), 1, -1)
        return (
            (step[..., None] * _HARMONICS).reshape(shape),
            np.exp(1j * phase[..., None] * _HARMONICS).reshape(shape),
        )

    def _report(self, amplitudes_uv: Floats) -> None:
        fundamentals = amplitudes_uv[:, :: len(_HARMONICS)].max(axis=0)
        self.amplitude_uv = float(fundamentals.max())
        found = self.amplitude_uv >= _REPORTED_UV
        self.hz = _MAINS_HZ[int(fundamentals.argmax())] if found else None


def _product(frames: Floats, matrix: Floats, first: int) -> Floats:
    """Of (frames, leads, values) and a matrix, in batches of frames, which is quicker.

    BLAS rounds a row by its place in a batch, so that place is fixed by the frame's number.
    """
    head = -first % _BATCH
    stop = head + max(len(frames) - head, 0) // _BATCH * _BATCH
    result = np.empty((*frames.shape[:2], matrix.shape[1]))
    n_rows = _BATCH * frames.shape[1]
    whole = frames[head:stop].reshape(-1, n_rows, len(matrix))
    np.matmul(whole, matrix, out=result[head:stop].reshape(-1, n_rows, matrix.shape[1]))
    for part, place in ((slice(head), first % _BATCH), (slice(stop, None), 0)):
        if count := len(frames[part]):
            padded = np.zeros((_BATCH, *frames.shape[1:]))
            padded[place : place + count] = frames[part]
            batch = (padded.reshape(n_rows, -1) @ matrix).reshape(*padded.shape[:2], -1)
            result[part] = batch[place : place + count]
    return result


def _fit_frames(frames: Floats, first: int) -> tuple[Complexes, Floats]:
    """Each frame's tones, and a weight that is small where a QRS or noise leaves a misfit."""
    centred = np.subtract(frames, frames[..., :1], order="C")
    fitted = _product(centred, _PROJECTION, first)
    n_tones = len(_TONES)
    explained = fitted[..., 2 * n_tones :]
    misfit = np.einsum("fln,fln->fl", centred, centred)
    misfit -= np.einsum("fln,fln->fl", explained, explained)
    usable = np.isfinite(misfit)
    tones = fitted[..., :n_tones] + 1j * fitted[..., n_tones : 2 * n_tones]
    tones[~usable] = 0
    return tones, np.where(usable, 1 / (np.abs(misfit) + _NOISE_FLOOR_UV2), 0.0)
