"""Global QRS onset, J point and T end of an average beat, from its spatial speed.

Signals are (leads, BEAT_SAMPLES), and speeds are in µV per grid sample.
"""

from functools import cache, lru_cache
from itertools import pairwise
from math import hypot, inf, log
from statistics import median

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.beats.tape import windows
from vcgcore.results import BEAT_CENTRE, BEAT_RATE_HZ, BEAT_SAMPLES, BEAT_STEP_MS


@lru_cache(maxsize=256)
def samples(milliseconds: float) -> int:
    return round(milliseconds / BEAT_STEP_MS)


_CORE_SHARE = 0.08  # of the top speed
_CORE_REACH = samples(150)
_PAUSE = samples(16)  # a shorter lull is a notch within the QRS
_FRINGE = samples(18)  # how far the slow start and end may lie outside the core
_LATE_WAVE_REACH = samples(60)
_LATE_WAVE_SHARE, _LATE_WAVE_OVER_ST = 0.04, 2.5
_AFTER_SPIKE, _PACED_REACH = samples(60), samples(180)  # from the onset
_ONSET_SPEED = 2.5
_J_OVER_ST_SPEED = 3.0

_SMALLEST_T_UV = 25.0
_T_END_SHARE = 0.2  # of the top speed of the T wave's last limb


@cache
def _slope_kernel(reach: int) -> Floats:
    offsets = np.arange(-reach, reach + 1.0)
    return np.asarray(offsets / (offsets @ offsets))


def velocity(signals_uv: Floats, smoothing_ms: float) -> Floats:
    """The least-squares slope over `smoothing_ms` on either side; zero at the very ends."""
    reach = samples(smoothing_ms)
    # The leads are laid end to end, for one call; what spills from one into the next is cleared.
    slopes = np.correlate(signals_uv.ravel(), _slope_kernel(reach), "same").reshape(
        signals_uv.shape
    )
    slopes[:, :reach] = slopes[:, -reach:] = 0
    return slopes


def length(vectors: Floats) -> Floats:
    """Of each column."""
    return np.asarray(np.sqrt(np.add.reduce(vectors * vectors)))


def first_below(values: Floats, limit: float) -> int:
    """Where `values` first are under `limit`; failing that, where they are least."""
    below = values < limit
    first = int(below.argmax())
    return first if below[first] else int(values.argmin())


def find_qrs(signals_uv: Floats, paced: bool = False) -> tuple[int, int]:
    """The fast core of the QRS, widened until the speed is near that of the PQ and ST segments."""
    first, last, noise_speed = _core(length(velocity(signals_uv, 6)))

    outwards = length(velocity(signals_uv, 2))[first::-1]
    pq_speed = np.sort(outwards[: samples(40)])[samples(10)]
    onset = first - _fringe(outwards, hypot(_ONSET_SPEED, pq_speed))

    speed = length(velocity(signals_uv, 10))
    top_speed = float(speed[first:last].max())
    last += _late_wave(speed[last:], max(_LATE_WAVE_SHARE * top_speed, noise_speed))
    outwards = speed[last:]
    st_speed = median(outwards[samples(8) : samples(48)].tolist())
    j_point = last + _fringe(outwards, max(_J_OVER_ST_SPEED * st_speed, 1.0))
    return onset, max(j_point, _paced_end(speed, onset)) if paced else j_point


def _paced_end(speed: Floats, onset: int) -> int:
    """The spike can be so much faster than the QRS behind it as to be taken for all of it."""
    first = onset + _AFTER_SPIKE
    behind = speed[first : onset + _PACED_REACH]
    last_limb = first + int(np.flatnonzero(behind >= 0.6 * behind.max())[-1])
    return last_limb + first_below(speed[last_limb:][:_AFTER_SPIKE], 0.35 * behind.max())


def _core(speed: Floats) -> tuple[int, int, float]:
    """Its first and last index, and the speed that noise may reach."""
    near = slice(BEAT_CENTRE - samples(80), BEAT_CENTRE + samples(80))
    top = near.start + int(speed[near].argmax())
    background = np.sort(speed[BEAT_CENTRE - samples(280) : BEAT_CENTRE + samples(280)])[
        samples(120)
    ]
    noise_speed = 2.5 * float(background)
    limit = max(_CORE_SHARE * speed[top], noise_speed)

    def reach(outwards: Floats, start: int) -> int:
        """To the first lull under the limit; failing that, to the deepest."""
        near = outwards[start : _CORE_REACH + _PAUSE - 1]
        lull = (near < limit).tobytes().find(b"\1" * _PAUSE)
        return start + (lull if lull >= 0 else int(windows(near, _PAUSE).max(axis=1).argmin()))

    least = samples(10)
    return (
        BEAT_CENTRE - reach(speed[BEAT_CENTRE::-1], max(BEAT_CENTRE - top, least)),
        BEAT_CENTRE + reach(speed[BEAT_CENTRE:], max(top - BEAT_CENTRE, least)),
        noise_speed,
    )


def _late_wave(outwards: Floats, least_speed: float) -> int:
    """How far a slow last wave, as in right bundle branch block, reaches past a lull."""
    near = outwards[: _LATE_WAVE_REACH + 1].tolist()
    for crest in range(len(near) - 2, 0, -1):
        if not (near[crest] > least_speed and near[crest - 1] <= near[crest] > near[crest + 1]):
            continue
        slowing = outwards[crest : crest + samples(40)]
        if slowing[0] > _LATE_WAVE_OVER_ST * slowing.min():
            return crest + first_below(slowing, 0.6 * slowing[0])
    return 0


def _fringe(outwards: Floats, limit: float) -> int:
    """Where the speed falls under the limit. Near the limit a sample counts in part."""
    speeds, slowest, count = outwards[: _FRINGE + 1].tolist(), inf, 0.0
    for pair in pairwise(speeds):
        slowest = min(slowest, max(pair))
        part = log(slowest / limit + 1e-9) + 0.5
        if part <= 0:
            break
        count += min(part, 1.0)
    return round(count)


def find_t_end(signals_uv: Floats, j_point: int, rr: float, room_after: float) -> int | None:
    """Where the T wave's return to the baseline has all but stopped. Lengths are in samples."""
    latest = min(BEAT_CENTRE + int(room_after) - samples(60), BEAT_SAMPLES - samples(30))
    # Even in a long QT the T wave peaks before this; a U wave or the next P wave comes after.
    peak_limit = j_point + samples(400 * (min(rr, room_after) / BEAT_RATE_HZ) ** 0.75)
    first, last = j_point + samples(30), min(peak_limit + samples(60), latest)
    if last - first < samples(30):
        return None
    slopes = velocity(signals_uv[:, : latest + samples(30)], 20)
    size = length(signals_uv[:, :latest])
    # The last limb is where the vector shrinks fastest.
    shrinking = -np.einsum("ln,ln->n", slopes[:, :latest], signals_uv[:, :latest]) / (size + 20)
    lateness = np.minimum(np.arange(last - first) / samples(80) + 0.2, 1)
    steepest = first + int((shrinking[first:last] * lateness).argmax())
    if size[first:last].max() < _SMALLEST_T_UV or shrinking[steepest] <= 0:
        return None
    heading = slopes[:, steepest]
    progress = heading @ slopes[:, steepest:latest] / (heading @ heading)
    return steepest + first_below(progress[: samples(160)], _T_END_SHARE)
