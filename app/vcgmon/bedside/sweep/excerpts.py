"""Lets the sweep keep its true pace while a replay runs much faster."""

import numpy as np

from vcgcore.arrays import Floats

EXCERPT_S = 3.0
BREAK_S = 0.25
FASTEST_WHOLE_SPEED = 2.0


class Excerpts:
    """Plays a few seconds at real pace, leaves a visible break, then jumps to the newest signal."""

    def __init__(self, rate_hz: float, n_leads: int) -> None:
        self._rate_hz = rate_hz
        self._newest: Floats = np.empty((0, n_leads))
        self._playing: Floats = self._newest
        self._owed = 0.0

    def take(self, arrived_uv: Floats, elapsed_s: float) -> Floats:
        """What to draw for `elapsed_s` of the clock."""
        length = round(EXCERPT_S * self._rate_hz)
        self._newest = np.concatenate([self._newest, arrived_uv[-length:]])[-length:]
        if not len(self._playing) and len(self._newest) == length:
            pause = np.full((round(BREAK_S * self._rate_hz), self._newest.shape[1]), np.nan)
            self._playing = np.concatenate([self._newest, pause])
            self._newest = self._newest[:0]
        due, self._owed = divmod(self._owed + elapsed_s * self._rate_hz, 1)
        played, self._playing = self._playing[: int(due)], self._playing[int(due) :]
        return played

    def rest(self, arrived_uv: Floats) -> Floats:
        """When the replay halts: the newest signal at once, to go with the numerics."""
        newest = np.concatenate([self._newest, arrived_uv])
        if len(self._playing):
            newest = np.concatenate([self._playing[-round(BREAK_S * self._rate_hz) :], newest])
        self._newest = self._playing = newest[:0]
        return newest
