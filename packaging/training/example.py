"""One training example, and the tools for making it."""

from dataclasses import dataclass

import numpy as np

from training.corpus import RATE_HZ
from vcgcore.beats.network import FRAME_STEPS, Sign

N_FRAMES = 352
LENGTH = N_FRAMES * FRAME_STEPS
TIME_S = np.arange(LENGTH) / RATE_HZ
ARRESTS = [Sign.TACHYCARDIA, Sign.FIBRILLATION]


@dataclass
class Example:
    signal_uv: np.ndarray  # (leads, LENGTH)
    targets: np.ndarray  # (signs, LENGTH)
    beats: np.ndarray
    holds_tachycardia: bool = False  # somewhere
    may_spoil: bool = True


def bell(time_s, centre_s, width_s):
    return np.exp(-0.5 * np.minimum(((time_s - centre_s) / width_s) ** 2, 50))


def swing_uv(signal_uv):
    """How far each lead moves in 32 ms, which is what makes a QRS stand out."""
    return np.fmax(np.abs(signal_uv[..., 4:] - signal_uv[..., :-4]), 0)


def high(values, share):
    """The value that `share` of them exceed."""
    rank = int(values.size * (1 - share))
    return np.partition(values.ravel(), rank)[rank]


class Dice(np.random.Generator):
    def pick(self, options):
        return options[self.integers(len(options))]

    def chance(self, share):
        return self.random() < share

    def between(self, low, high, size=None):
        """Evenly on a logarithmic scale."""
        return np.exp(self.uniform(np.log(low), np.log(high), size))

    def sizes(self, low, high, count):
        """A column of factors, of either sign."""
        return self.between(low, high, (count, 1)) * np.sign(self.random((count, 1)) - 0.5)
