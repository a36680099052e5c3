"""The simulated patient as a signal file: any sample can be read, and is always the same."""

import math

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.errors import SettingsError
from vcgcore.leads.names import EIGHT_LEADS, TWELVE_LEADS, XYZ
from vcgcore.leads.transforms import TWELVE_FROM_EIGHT
from vcgcore.simulation import heart
from vcgcore.simulation.arrest import Fibrillation
from vcgcore.simulation.rhythm import BREATH_HZ, Beats, Rhythm
from vcgcore.simulation.scenario import DEMO, Scenario
from vcgcore.simulation.waves import INJURY, J_POINT_MS, LOBES, SPAN_MS, Kind
from vcgcore.stream import Patient, StreamInfo

RATE_RANGE_HZ = (200, 2000)

_CHUNK_SAMPLES = 8192  # made in fixed pieces, so that no value depends on how it was asked for
_STEP_UV = 0.25  # as from a converter, so that recordings of it pack as tightly as real ones
_TABLE_STEP_MS = 0.05
_REACH_S = 0.8  # no beat, however slow, reaches further from its QRS
_BREATH_SWING = 0.025  # of the size of the beat
_DRIFT_HZ = 0.037
_JT_EXPONENT = 1.3 / 3  # QT goes as the cube root of RR, and the QRS takes no part in that


class SimulatedPatient:
    """A `SignalFile`. Its `scenario`, `beats` and `injury_uv` are the truth behind the signal."""

    def __init__(
        self, scenario: Scenario, rate_hz: float, duration_s: float, leads: tuple[str, ...]
    ) -> None:
        low, high = RATE_RANGE_HZ
        if not low <= rate_hz <= high:
            raise SettingsError(f"the sampling rate must be {low} to {high} Hz, not {rate_hz:g}")
        if not 0 < duration_s < math.inf:
            raise SettingsError(f"the duration must be a positive time, not {duration_s:g} s")
        self.scenario = scenario
        self.n_samples = round(duration_s * rate_hz)
        self.info = StreamInfo(
            rate_hz, leads, source="Simulated patient", patient=Patient(name="Simulated patient")
        )
        self._rhythm = Rhythm(scenario)
        time_ms = np.arange(*SPAN_MS, _TABLE_STEP_MS)
        injury = sum(share * lobe.course(time_ms) for share, lobe in INJURY)
        # For each Kind: (time, sources), the last source being the injury.
        self._courses = [
            np.column_stack(
                [*(lobe.course(time_ms) for lobe in lobes), injury * (kind < Kind.BLOCKED_P)]
            )
            for kind, lobes in enumerate(LOBES[: None if scenario.arrhythmias else Kind.WITHOUT_P])
        ]
        self._lobes_uv = [
            np.array([heart.lobe_uv(lobe, leads) for lobe in lobes])
            for lobes in LOBES[: len(self._courses)]
        ]
        self._injuries_uv = [heart.injury_uv(episode, leads) for episode in scenario.episodes]
        self._fibrillation = Fibrillation(leads, scenario.seed)
        self._wander = np.random.default_rng([scenario.seed, 1]).uniform(-1, 1, (2, len(leads)))
        self._latest: tuple[int, Floats] = (-1, np.empty(0))

    def beats(self, start_s: float = 0.0, end_s: float | None = None) -> Beats:
        """Every beat's time and kind, by default to the end of the file."""
        last_s = self.n_samples / self.info.rate_hz if end_s is None else end_s
        drawn = self._rhythm.between(start_s, last_s)
        return drawn.where(drawn.kind < Kind.BLOCKED_P)

    def injury_uv(self, time_s: Floats) -> Floats:
        """(times, leads): the part of the ST level that ischaemia causes."""
        shares = self.scenario.posture_shares(time_s)
        total = np.zeros((len(time_s), len(self.info.leads)))
        severities = self.scenario.severities(time_s).T
        for severity, injury_uv in zip(severities, self._injuries_uv, strict=True):
            total += severity[:, None] * (shares @ injury_uv)
        return total

    def read_uv(self, start: int, stop: int) -> Floats:
        """(samples, leads) in microvolts, clipped to the file's end."""
        start, stop = max(start, 0), min(stop, self.n_samples)
        pieces: list[Floats] = [np.empty((0, len(self.info.leads)))]
        while start < stop:
            index, offset = divmod(start, _CHUNK_SAMPLES)
            latest = self._latest
            if latest[0] != index:
                latest = self._latest = index, self._chunk(index)
            pieces.append(latest[1][offset : offset + stop - start])
            start += len(pieces[-1])
        return np.concatenate(pieces)

    def close(self) -> None:
        """There is nothing to release."""

    def _chunk(self, index: int) -> Floats:
        time_s = (index * _CHUNK_SAMPLES + np.arange(_CHUNK_SAMPLES)) / self.info.rate_hz
        samples_uv = self._disturbance_uv(index, time_s)
        for arrest in self.scenario.arrests:
            samples_uv += self._fibrillation.leads_uv(arrest, time_s % self.scenario.duration_s)
        for each in self.scenario.arrhythmias:
            if each.name == "atrial fibrillation":
                samples_uv += self._fibrillation.atrial_uv(each, time_s % self.scenario.duration_s)
        beats = self._rhythm.between(time_s[0] - _REACH_S, time_s[-1] + _REACH_S)
        shares = self.scenario.posture_shares(beats.time_s)
        shares *= 1 + _BREATH_SWING * np.sin(2 * np.pi * BREATH_HZ * beats.time_s)[:, None]
        injury_uv = self.injury_uv(beats.time_s)[:, None]
        sources_uv = [
            np.concatenate([np.einsum("bp,spl->bsl", shares, lobes_uv), injury_uv], axis=1)
            for lobes_uv in self._lobes_uv
        ]
        stretch = beats.sinus_rr_s**_JT_EXPONENT
        ends_ms = J_POINT_MS + (SPAN_MS[1] - J_POINT_MS) * stretch
        firsts = np.searchsorted(time_s, beats.time_s + SPAN_MS[0] / 1000)
        lasts = np.searchsorted(time_s, beats.time_s + ends_ms / 1000)
        for beat, kind in enumerate(beats.kind.tolist()):
            span = slice(firsts[beat], lasts[beat])
            at_ms = (time_s[span] - beats.time_s[beat]) * 1000
            at_ms += np.maximum(at_ms - J_POINT_MS, 0) * (1 / stretch[beat] - 1)
            rows = ((at_ms - SPAN_MS[0]) / _TABLE_STEP_MS).astype(int)
            courses = self._courses[kind].take(rows, axis=0, mode="clip")
            samples_uv[span] += courses @ sources_uv[kind][beat]
        return np.asarray(np.rint(samples_uv / _STEP_UV) * _STEP_UV)

    def _disturbance_uv(self, index: int, time_s: Floats) -> Floats:
        random = np.random.default_rng([self.scenario.seed, 2, index])
        noise = random.standard_normal((len(time_s), len(self.info.leads)), dtype=np.float32)
        slow = np.sin(2 * np.pi * np.outer(time_s, (BREATH_HZ, _DRIFT_HZ)))
        wander_uv = slow @ (self.scenario.wander_uv * self._wander)
        disturbance_uv = np.asarray(wander_uv + self.scenario.noise_uv * noise)
        leads = self.info.leads
        if {"I", "II"} <= set(leads):
            # The six limb leads share three electrodes, and so their noise.
            pair_uv = disturbance_uv[:, [leads.index("I"), leads.index("II")]]
            for lead, weights in zip(TWELVE_LEADS[2:6], TWELVE_FROM_EIGHT[2:6, :2], strict=True):
                if lead in leads:
                    disturbance_uv[:, leads.index(lead)] = pair_uv @ weights
        return disturbance_uv


def demo_patient(
    scenario: Scenario = DEMO,
    *,
    rate_hz: float = 500.0,
    duration_s: float | None = None,
    leads: tuple[str, ...] = XYZ + EIGHT_LEADS,
) -> SimulatedPatient:
    """The simulated patient, for one round of the scenario unless `duration_s` says otherwise."""
    length_s = scenario.duration_s if duration_s is None else duration_s
    return SimulatedPatient(scenario, rate_hz, length_s, leads)
