"""What every rhythm rule reads: half-second ticks, and the beats in them."""

from collections.abc import Sequence
from typing import NamedTuple

ABSENT = 0.3  # a sign of the network under this is taken as not there
_CLEAR = 8.0  # median clearance; in 99 % of the windows of labelled fibrillation it is higher


class Tick(NamedTuple):
    """Half a second, and the mean of the network's signs in it."""

    start_s: float
    end_s: float
    tachycardia: float
    fibrillation: float
    noise: float
    lost: bool
    doubtful: bool = False  # it holds a wave that may have been a beat

    @property
    def quiet(self) -> bool:
        """Whether a beat would have been seen."""
        return not self.lost and self.fibrillation < 0.5 and self.noise < ABSENT


class CountedBeat(NamedTuple):
    """A sure beat that neither noise nor fibrillation obscures."""

    time_s: float
    sample: int  # on the grid
    rr_s: float | None  # since the beat before; None if another could hide between them
    ventricular: bool
    suspect: bool  # ventricular, or at least not of the usual shape
    paced: bool
    wide: float  # the network's belief that it is ventricular, be it the patient's own shape or not
    clearance: float  # its height over the noise floor


def are_clear(beats: Sequence[CountedBeat]) -> bool:
    """Whether most of these beats stand out from the noise, as those of a small ECG may not."""
    return 2 * sum(beat.clearance >= _CLEAR for beat in beats) >= len(beats)


def mean_rate_bpm(beats: Sequence[CountedBeat]) -> float:
    """The rate of two or more consecutive beats."""
    return 60 * (len(beats) - 1) / (beats[-1].time_s - beats[0].time_s)
