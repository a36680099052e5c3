"""Finds a reference quiet enough to compare with: its error enters every later ST change."""

from vcgcore.beats.averaging import noise_limit_uv
from vcgcore.beats.pooling import Pool, add_to_its_pool
from vcgcore.leads.system import LeadSystem
from vcgcore.results import AverageBeat
from vcgcore.settings import Settings

_QUIET_SHARE = 0.34  # of the noise limit: for X, Y, Z, a quarter of the usual threshold
_PATIENCE_S = 60.0


def is_quiet(noise_uv: float, system: LeadSystem) -> bool:
    return noise_uv <= _QUIET_SHARE * noise_limit_uv(system)


class ReferenceSearch:
    """Noisy averages are pooled. Waiting for one that looks quiet would only pick a lucky one."""

    def __init__(self, fewest_beats: int = 0) -> None:
        self._fewest_beats = fewest_beats
        self._pools: list[Pool] = []
        self._first_s = self._last_s = 0.0

    def offer(self, beat: AverageBeat, settings: Settings) -> AverageBeat | None:
        """The reference, once there is one. It bears the times of this last interval."""
        if not self._pools or beat.start_s - self._last_s >= _PATIENCE_S:
            self._pools, self._first_s = [], beat.start_s
        self._last_s = beat.end_s
        pool = add_to_its_pool(self._pools, beat)
        is_sound = is_quiet(pool.noise_uv, beat.system) and pool.n_beats >= self._fewest_beats
        if not is_sound and beat.end_s - self._first_s < _PATIENCE_S:
            return None
        return pool.average((beat.start_s, beat.end_s), settings)
