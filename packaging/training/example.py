"""One training example, and the tools for making it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from training.corpus import RATE_HZ, Array
from vcgcore.beats.network import FRAME_STEPS, Sign

N_FRAMES = 352
LENGTH = N_FRAMES * FRAME_STEPS
TIME_S = np.arange(LENGTH) / RATE_HZ
ARRESTS = [Sign.TACHYCARDIA, Sign.FIBRILLATION]


@dataclass
class Example:
    signal_uv: Array  # (leads, LENGTH)
    targets: Array  # (signs, LENGTH)
    beats: Array
    holds_tachycardia: bool = False  # somewhere
    may_spoil: bool = True


def bell(time_s: Array, centre_s: float, width_s: float) -> Array:
    return np.exp(-0.5 * np.minimum(((time_s - centre_s) / width_s) ** 2, 50))


def swing_uv(signal_uv: Array) -> Array:
    """How far each lead moves in 32 ms, which is what makes a QRS stand out."""
    return np.asarray(np.fmax(np.abs(signal_uv[..., 4:] - signal_uv[..., :-4]), 0))


def high(values: Array, share: float) -> float:
    """The value that `share` of them exceed."""
    rank = int(values.size * (1 - share))
    return float(np.partition(values.ravel(), rank)[rank])


class Dice(np.random.Generator):
    def pick(self, options: Sequence[Any] | Array) -> Any:
        return options[int(self.integers(len(options)))]

    def chance(self, share: float) -> bool:
        return self.random() < share

    def between(self, low: float, high: float, size: tuple[int, int] | None = None) -> Any:
        """Evenly on a logarithmic scale."""
        return np.exp(self.uniform(np.log(low), np.log(high), size))

    def sizes(self, low: float, high: float, count: int) -> Array:
        """A column of factors, of either sign."""
        return np.asarray(
            self.between(low, high, (count, 1)) * np.sign(self.random((count, 1)) - 0.5)
        )
