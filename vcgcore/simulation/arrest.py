"""What the leads show of fibrillation, and of the shock that ends it."""

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.simulation import heart
from vcgcore.simulation.scenario import Arrest, Arrhythmia
from vcgcore.simulation.waves import SINUS

_WAVELETS = 4  # at each site
_WAVELET_HZ = (3.8, 6.5)
_WAVELET_SHARE = 0.17  # of the site's part in the QRS
_ATRIAL_SHARE, _ATRIAL_SPEED = 0.012, 1.3  # of the site's part, and of those frequencies
_FADES_IN_S = 180.0  # coarse fibrillation turns fine
_SHOCK_UV, _SHOCK_FADES_IN_S = 6000.0, 0.3


class Fibrillation:
    """Wavelets of wandering frequency, at the sites that make the QRS."""

    def __init__(self, leads: tuple[str, ...], seed: int) -> None:
        sites = [lobe for lobe in SINUS if abs(lobe.peak_ms) < 30]
        self._sites_uv = np.array([heart.lobe_uv(lobe, leads).mean(axis=0) for lobe in sites])
        random, shape = np.random.default_rng([seed, 3]), (len(sites), _WAVELETS)
        self._hz, self._wander_hz = (
            random.uniform(*_WAVELET_HZ, shape),
            random.uniform(0.1, 0.7, shape),
        )
        self._phases = random.uniform(0, 2 * np.pi, (2, *shape))

    def leads_uv(self, arrest: Arrest, time_s: Floats) -> Floats:
        """(times, leads), for times within one round of the scenario."""
        leads_uv = np.zeros((len(time_s), self._sites_uv.shape[1]))
        during = (time_s >= arrest.fibrillation_s) & (time_s < arrest.shock_s)
        elapsed_s = (time_s[during] - arrest.fibrillation_s)[:, None, None]
        wavelets = self._wavelets(elapsed_s)
        wavelets *= np.minimum(elapsed_s / 0.2, np.exp(-elapsed_s / _FADES_IN_S))
        leads_uv[during] = _WAVELET_SHARE * wavelets.sum(axis=2) @ self._sites_uv
        after = (time_s >= arrest.shock_s) & (time_s < arrest.end_s)
        offset_uv = _SHOCK_UV * np.exp((arrest.shock_s - time_s[after]) / _SHOCK_FADES_IN_S)
        direction = self._sites_uv.sum(axis=0)
        leads_uv[after] = np.outer(offset_uv, direction / np.abs(direction).max())
        return leads_uv

    def atrial_uv(self, arrhythmia: Arrhythmia, time_s: Floats) -> Floats:
        """The same wavelets, faster and far smaller, stand for those of the atria."""
        leads_uv = np.zeros((len(time_s), self._sites_uv.shape[1]))
        during = (time_s >= arrhythmia.start_s) & (time_s < arrhythmia.end_s)
        wavelets = self._wavelets(_ATRIAL_SPEED * time_s[during, None, None])
        leads_uv[during] = _ATRIAL_SHARE * wavelets.sum(axis=2) @ self._sites_uv
        return leads_uv

    def _wavelets(self, elapsed_s: Floats) -> Floats:
        wander = 1.5 * np.sin(2 * np.pi * self._wander_hz * elapsed_s + self._phases[0])
        return np.asarray(np.sin(2 * np.pi * self._hz * elapsed_s + wander + self._phases[1]))
