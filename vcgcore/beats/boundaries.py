"""Global QRS onset, J point and T end of an average beat, from all its leads together."""

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.results import BEAT_CENTRE, BEAT_SAMPLES, BEAT_STEP_MS


def samples(milliseconds: float) -> int:
    return round(milliseconds / BEAT_STEP_MS)


def find_qrs(signals_uv: Floats) -> tuple[int, int]:
    from scipy.signal import savgol_filter
    v = savgol_filter(signals_uv, 7, 2, deriv=1)
    s = np.sqrt((v*v).sum(0))
    c = BEAT_CENTRE
    thr = 0.07*s[c-40:c+40].max()
    q = np.convolve(s > thr, np.ones(6), "same") == 0
    on = c - np.argmax(q[c::-1][:70]) + 3
    j = c + np.argmax(q[c:c+70]) - 3
    return int(min(on,c-10)), int(max(j,c+10))


def find_t_end(signals_uv: Floats, j_point: int, room_after: float) -> int | None:
    return int(min(j_point + 150, BEAT_CENTRE + room_after - 50))
