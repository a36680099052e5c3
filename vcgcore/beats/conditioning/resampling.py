"""Brings any sampling rate onto the engine's grid, without delay or phase error."""

from fractions import Fraction

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.beats.tape import Tape
from vcgcore.results import BEAT_RATE_HZ

_ZERO_CROSSINGS = 6
# Below this rate the QRS and the mains reach half the rate, and a short kernel would mirror them
# above it. So the kernel is longer and cuts off earlier: flat to 0.34 of the rate, shut from 0.52.
LOW_RATE_HZ = 195.0
_LOW_RATE_CROSSINGS, _LOW_RATE_CUTOFF = 12, 0.86


class Resampler:
    """A polyphase windowed sinc. Output sample 0 lies at input sample 0."""

    def __init__(self, rate_hz: float, n_leads: int) -> None:
        ratio = Fraction(BEAT_RATE_HZ / rate_hz).limit_denominator(2000)
        self._up, self._down = ratio.numerator, ratio.denominator
        self.rate_hz = rate_hz * self._up / self._down
        period = max(self._up, self._down)
        low = rate_hz < LOW_RATE_HZ
        crossings, cutoff = (_LOW_RATE_CROSSINGS, _LOW_RATE_CUTOFF) if low else (_ZERO_CROSSINGS, 1)
        self._reach = crossings * period
        offsets = np.arange(-self._reach, self._reach + 1)
        kernel = np.sinc(cutoff * offsets / period) * np.kaiser(len(offsets), 7.0)
        # Unit gain in every phase, or an electrode's 300 mV offset would come out as a tone.
        phase = offsets % self._up
        kernel /= np.bincount(phase, kernel)[phase]
        lead_in = -self._reach % self._down
        self._kernel = np.r_[np.zeros(lead_in), kernel]
        self._delay = (self._reach + lead_in) // self._down
        self._input = Tape(n_leads)
        self._n_out = 0

    def push(self, block: Floats) -> Floats:
        if self._up == self._down:
            return block
        from scipy.signal import upfirdn  # slow to import, and 500 Hz input does without

        self._input.append(block)
        stop = (self._input.end * self._up - len(self._kernel)) // self._down + self._delay
        if stop <= self._n_out:
            return block[:, :0]
        # Starting on a multiple of `down` keeps each output on the same phase of the kernel.
        earliest = (self._n_out * self._down - self._reach) // self._up - 2
        start = earliest - earliest % self._down
        self._input.forget_before(start)
        piece = self._input.read(start, self._input.end)
        lost = np.asarray(np.isnan(piece).all(axis=0))
        known = np.where(lost, 0, piece) if lost.any() else piece
        resampled: Floats = upfirdn(self._kernel, known, self._up, self._down)
        offset = self._delay - start * self._up // self._down
        first, self._n_out = self._n_out, stop
        resampled = resampled[:, first + offset : stop + offset]
        if lost.any():
            # A loss in every lead is left out of the sums, so that the kernel does not widen it.
            left_out = upfirdn(self._kernel, lost * 1.0, self._up, self._down)
            below, part = np.divmod(np.arange(first, stop) * self._down, self._up)
            inside = lost[below - start] | lost[below - start + (part > 0)]
            resampled /= np.where(inside, np.nan, 1 - left_out[first + offset : stop + offset])
        return resampled
