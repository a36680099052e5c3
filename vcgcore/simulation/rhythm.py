"""When the simulated heart beats."""

from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Bools, Floats
from vcgcore.simulation.scenario import Arrest, Scenario

BREATH_HZ = 0.23
_MAYER_WAVE_HZ = 0.095
_RATE_RISE_IN_ISCHAEMIA = 0.18
_COUPLING = 0.62  # an ectopic beat comes after this share of the usual interval
_REFRACTORY_S = 0.4
_GRID_S = 0.25


class Beats(NamedTuple):
    time_s: Floats  # at the peak of the QRS
    ectopic: Bools
    sinus_rr_s: Floats  # without the swings from beat to beat, which QT does not follow


class Rhythm:
    """Sinus rhythm with ventricular ectopic beats, laid out once for a round of the scenario."""

    def __init__(self, scenario: Scenario) -> None:
        self._period_s = scenario.duration_s
        random = np.random.default_rng([scenario.seed, 0])
        grid_s = np.linspace(0, self._period_s, round(self._period_s / _GRID_S) + 1)
        stress = scenario.severities(grid_s).max(axis=1, initial=0)
        steady_hz = scenario.heart_rate_bpm / 60 * (1 + _RATE_RISE_IN_ISCHAEMIA * stress)
        swing = 0.03 * np.sin(2 * np.pi * BREATH_HZ * grid_s)
        swing += 0.02 * np.sin(2 * np.pi * _MAYER_WAVE_HZ * grid_s)
        swing += 0.02 * random.standard_normal(len(grid_s))
        phase = np.r_[0, np.cumsum((steady_hz * (1 + swing))[1:] * np.diff(grid_s))]
        # A whole number of beats a round, so that the rounds join without a stumble.
        count = round(phase[-1])
        time_s = np.interp((np.arange(count) + 0.5) * phase[-1] / count, phase, grid_s)
        rr_s = 1 / np.interp(time_s, grid_s, steady_hz)
        ectopic = random.random(count) < scenario.ectopic_share
        ectopic[:3] = False
        ectopic &= ~np.roll(ectopic, 1)
        # The sinus node is not reset, so the next beat is on time: a compensatory pause.
        time_s[ectopic] -= ((1 - _COUPLING) * rr_s)[ectopic]
        self._round = Beats(time_s, ectopic, rr_s)
        for arrest in scenario.arrests:
            self._round = _interrupted(self._round, arrest)

    def between(self, start_s: float, end_s: float) -> Beats:
        """The beats from `start_s` up to `end_s`."""
        time_s, ectopic, rr_s = self._round
        first, last = (
            int(at_s // self._period_s) * len(time_s)
            + int(np.searchsorted(time_s, at_s % self._period_s))
            for at_s in (start_s, end_s)
        )
        rounds, index = np.divmod(np.arange(first, last), len(time_s))
        return Beats(time_s[index] + rounds * self._period_s, ectopic[index], rr_s[index])


def _interrupted(beats: Beats, arrest: Arrest) -> Beats:
    rr_s = 60 / arrest.rate_bpm
    time_s = np.arange(arrest.tachycardia_s, arrest.fibrillation_s, rr_s)
    run = time_s, np.ones(len(time_s), dtype=bool), np.full(len(time_s), rr_s)
    first, stop = np.searchsorted(
        beats.time_s, [arrest.tachycardia_s - _REFRACTORY_S, arrest.end_s]
    )
    return Beats(
        *(np.r_[old[:first], new, old[stop:]] for old, new in zip(beats, run, strict=True))
    )
