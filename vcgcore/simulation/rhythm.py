"""When the simulated heart beats."""

from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Bools, Floats, Ints
from vcgcore.simulation.scenario import ARRHYTHMIAS, Arrest, Arrhythmia, Scenario
from vcgcore.simulation.waves import Kind

BREATH_HZ = 0.23
_MAYER_WAVE_HZ = 0.095
_RATE_RISE_IN_ISCHAEMIA = 0.18
_COUPLING = 0.62  # an ectopic beat comes after this share of the usual interval
_REFRACTORY_S = 0.4
_GRID_S = 0.25
_FIBRILLATION_SPREAD = 0.22  # of the log of the RR interval
_KINDS = {
    "atrial fibrillation": [Kind.WITHOUT_P],
    "supraventricular tachycardia": [Kind.WITHOUT_P],
    "ventricular": [Kind.ECTOPIC],
    "pacing": [Kind.PACED],
    "non-capture": [Kind.PACED, Kind.PACED, Kind.FUTILE_PULSE],
    "bigeminy": [Kind.SINUS, Kind.ECTOPIC],
    "block": [Kind.SINUS, Kind.SINUS, Kind.BLOCKED_P],
}


class Beats(NamedTuple):
    time_s: Floats  # at the peak of the QRS
    kind: Ints  # a Kind
    sinus_rr_s: Floats  # without the swings from beat to beat, which QT does not follow

    @property
    def ectopic(self) -> Bools:
        return np.asarray(self.kind == Kind.ECTOPIC)

    def where(self, chosen: Bools) -> "Beats":
        return Beats(self.time_s[chosen], self.kind[chosen], self.sinus_rr_s[chosen])


class Rhythm:
    """Sinus rhythm, ectopic beats and arrhythmias, laid out once for a round of the scenario."""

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
        self._round = Beats(time_s, ectopic.astype(int), rr_s)
        for arrhythmia in sorted(scenario.arrhythmias, key=lambda each: each.start_s):
            self._round = _disturbed(self._round, arrhythmia, random)
        for arrest in scenario.arrests:
            self._round = _interrupted(self._round, arrest)

    def between(self, start_s: float, end_s: float) -> Beats:
        """What is drawn from `start_s` up to `end_s`, with or without a QRS."""
        time_s, kind, rr_s = self._round
        first, last = (
            int(at_s // self._period_s) * len(time_s)
            + int(np.searchsorted(time_s, at_s % self._period_s))
            for at_s in (start_s, end_s)
        )
        rounds, index = np.divmod(np.arange(first, last), len(time_s))
        return Beats(time_s[index] + rounds * self._period_s, kind[index], rr_s[index])


def _interrupted(beats: Beats, arrest: Arrest) -> Beats:
    rr_s = 60 / arrest.rate_bpm
    time_s = np.arange(arrest.tachycardia_s, arrest.fibrillation_s, rr_s)
    run = Beats(time_s, np.full(len(time_s), Kind.ECTOPIC), np.full(len(time_s), rr_s))
    return _replaced(beats, arrest.tachycardia_s - _REFRACTORY_S, arrest.end_s, run)


def _disturbed(beats: Beats, arrhythmia: Arrhythmia, random: np.random.Generator) -> Beats:
    start_s, end_s, name = arrhythmia.start_s, arrhythmia.end_s, arrhythmia.name
    typical_bpm = ARRHYTHMIAS[name]
    if typical_bpm is None:
        within = (beats.time_s >= start_s) & (beats.time_s < end_s) & (name != "pause")
        time_s, was, rr_s = beats.where(within)
        kind = np.resize(_KINDS.get(name, []), len(time_s)).astype(int)
        earlier = (kind == Kind.ECTOPIC).astype(int) - (was == Kind.ECTOPIC)
        spell = Beats(time_s - earlier * (1 - _COUPLING) * rr_s, kind, rr_s)
        return _replaced(beats, start_s, end_s, spell)
    mean_s = 60 / (arrhythmia.rate_bpm or typical_bpm)
    gaps_s = np.full(2 * round((end_s - start_s) / mean_s) + 2, mean_s)
    if name == "atrial fibrillation":
        gaps_s *= np.exp(_FIBRILLATION_SPREAD * random.standard_normal(len(gaps_s)))
        gaps_s = np.maximum(gaps_s, min(0.32, mean_s))
    # It takes over from the last beat before it, which may be of another arrhythmia.
    last_s = beats.time_s[beats.time_s < start_s].max(initial=start_s - mean_s)
    time_s = np.cumsum(gaps_s) + max(last_s, start_s - mean_s)
    time_s = time_s[time_s < end_s]
    spell = Beats(time_s, np.resize(_KINDS[name], len(time_s)), np.full(len(time_s), mean_s))
    return _replaced(beats, start_s, time_s.max(initial=start_s) + 1.5 * _REFRACTORY_S, spell)


def _replaced(beats: Beats, start_s: float, end_s: float, spell: Beats) -> Beats:
    first, stop = np.searchsorted(beats.time_s, [start_s, end_s])
    return Beats(
        *(np.r_[old[:first], new, old[stop:]] for old, new in zip(beats, spell, strict=True))
    )
