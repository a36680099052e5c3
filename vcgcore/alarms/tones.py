"""The audible alarm signals, after the pulse patterns of IEC 60601-1-8."""

from dataclasses import dataclass

import numpy as np

from vcgcore.alarms.types import Priority
from vcgcore.arrays import Floats

_HARMONICS = (1.0, 0.6, 0.45, 0.35, 0.25)  # all within 15 dB of the fundamental
_RISE_SHARE = 0.15
_TAIL_S = 0.1


@dataclass(frozen=True)
class Burst:
    pitch_hz: float
    pulse_s: float
    gaps_s: tuple[float, ...]  # between the pulses
    level: float  # of full scale: a lower priority is never louder
    repeat_s: float  # from the start of one burst to the next


_HIGH_GROUP_S = (0.09, 0.09, 2 * 0.09 + 0.14, 0.09)  # three pulses, then two
BURSTS = {
    Priority.HIGH: Burst(660, 0.14, (*_HIGH_GROUP_S, 0.6, *_HIGH_GROUP_S), 0.95, 8.0),
    Priority.MEDIUM: Burst(523, 0.19, (0.18, 0.18), 0.7, 15.0),
    Priority.LOW: Burst(392, 0.22, (), 0.5, 30.0),
}


def synthesise(burst: Burst, rate_hz: int) -> Floats:
    """One burst, between -1 and 1."""
    time_s = np.arange(round(burst.pulse_s * rate_hz)) / rate_hz
    tone = np.zeros_like(time_s)
    for order, size in enumerate(_HARMONICS, start=1):
        tone += size * np.sin(2 * np.pi * burst.pitch_hz * order * time_s)
    edge_s = np.minimum(time_s, burst.pulse_s - time_s)
    pulse = tone * np.minimum(1, edge_s / (_RISE_SHARE * burst.pulse_s))
    pulse *= burst.level / np.abs(pulse).max()
    silences = (np.zeros(round(gap_s * rate_hz)) for gap_s in (*burst.gaps_s, _TAIL_S))
    return np.concatenate([part for silence in silences for part in (pulse, silence)])
