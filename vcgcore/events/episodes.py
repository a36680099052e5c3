"""Episodes: an ST change that lasts, with hysteresis. A gap neither starts one nor ends one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.events import thresholds
from vcgcore.events.levels import StLevel
from vcgcore.events.observation import Observation
from vcgcore.settings import Settings

_USUAL_DURATION_S = Settings().ischaemia_duration_s


@dataclass(frozen=True, eq=False)
class Rise:
    """A stretch of ST change. It is an episode once it has lasted."""

    start_s: float
    peak: StLevel
    pattern: Floats  # the leads' changes, summed over the rise: a peak may be an artefact
    recent: tuple[StLevel, ...] = ()
    high_until_s: float = 0.0
    above_s: float = 0.0  # time over the threshold; it leaks while the change is under it
    large_s: float = 0.0
    low_s: float = 0.0
    burden_uv_min: float = 0.0
    detected_s: float | None = None

    @property
    def is_episode(self) -> bool:
        return self.detected_s is not None


def follow(
    rise: Rise | None, level: StLevel, seen: Observation, bound_uv: float | None = None
) -> tuple[Rise | None, Rise | None]:
    """Take the next interval. Give the rise that goes on, and the episode that has just ended.

    An ST deviation has `bound_uv` in place of the threshold, and gains no time by being large.
    """
    threshold_uv = bound_uv or seen.threshold_uv
    has_xyz, length_s = seen.system.has_xyz, level.end_s - level.start_s
    onset_share = thresholds.ONSET_SHARE[has_xyz]
    if rise is None or _has_lapsed(rise, level):
        if level.size_uv < onset_share * threshold_uv:
            return None, None
        rise = Rise(level.start_s, level, np.zeros(len(level.leads_uv)))
    since_s = level.end_s - thresholds.DIRECTION_S
    recent = (*(each for each in rise.recent if each.end_s > since_s), level)
    steady_uv = level.size_uv * _agreement(recent, seen)

    if steady_uv < thresholds.RELEASE_SHARE[has_xyz] * threshold_uv:
        if not _shows_peak(rise, threshold_uv, seen):
            return replace(rise, recent=recent), None
        if not rise.is_episode:
            return None, None
        if rise.low_s + length_s >= thresholds.RELEASE_S:
            return None, rise
        return replace(rise, recent=recent, low_s=rise.low_s + length_s), None

    needed_s = seen.settings.ischaemia_duration_s - 1e-6
    needed_above_s, above_s = thresholds.ABOVE_SHARE[has_xyz] * needed_s, rise.above_s
    support = 1.0 if has_xyz else _support(level.vector_uv)
    is_above = support * min(level.size_uv, steady_uv / onset_share**0.5) >= threshold_uv
    if is_above:
        above_s += length_s
    elif above_s < needed_above_s:
        above_s = max(above_s - length_s / 2, 0.0)
    is_large = not bound_uv and _is_large(recent[-2:] if rise.large_s else recent[-1:], seen)
    large_s = rise.large_s + length_s if is_large else 0.0
    has_lasted = (
        level.end_s - rise.start_s >= needed_s
        and above_s >= needed_above_s
        and steady_uv >= onset_share * threshold_uv
    )
    # A duration that the user has lengthened holds for every size.
    is_urgent = (
        thresholds.LARGE_DURATION_SHARE * needed_s <= large_s and needed_s < _USUAL_DURATION_S
    )
    return Rise(
        start_s=rise.start_s,
        peak=level if level.size_uv > rise.peak.size_uv else rise.peak,
        pattern=_summed(rise, level) if is_above else rise.pattern,
        recent=recent,
        high_until_s=level.end_s,
        above_s=above_s,
        large_s=large_s,
        burden_uv_min=rise.burden_uv_min + level.size_uv * length_s / 60,
        detected_s=rise.detected_s or (level.end_s if has_lasted or is_urgent else None),
    ), None


def _support(leads_uv: Floats) -> float:
    """The factor by which a second lead adds to the worst, if ST is depressed in both."""
    deepest_uv, next_uv = [*np.sort(leads_uv), 0.0][:2]
    if next_uv >= 0 or -deepest_uv < leads_uv.max():
        return 1.0
    return float(1 + thresholds.SECOND_LEAD_SHARE * next_uv / deepest_uv)


def _has_lapsed(rise: Rise, level: StLevel) -> bool:
    """A rise that has not alarmed starts anew after a long gap, or if it hovers under the limit."""
    hovers = not rise.above_s and level.end_s - rise.start_s > thresholds.HOVERING_S
    was_unseen = level.start_s - rise.high_until_s > thresholds.FORGOTTEN_AFTER_S
    return not rise.is_episode and (hovers or was_unseen)


def _agreement(levels: Sequence[StLevel], seen: Observation) -> float:
    """The size of the mean vector over that of the last one, up to 1.

    Noise has a size too, but no lasting direction, so it cancels in a mean of vectors.
    """
    mean_uv = seen.shown @ sum(level.vector_uv for level in levels) / len(levels)
    size = seen.system.size
    return min(1.0, float(size(mean_uv) / (size(levels[-1].vector_uv) + 1e-9)))


def _is_large(levels: Sequence[StLevel], seen: Observation) -> bool:
    """Whether the last change is too large to wait for, in the vector or in a measured lead."""
    level, system, threshold_uv = levels[-1], seen.system, seen.threshold_uv
    if level.size_uv < threshold_uv:
        return False
    size_uv = level.size_uv
    if system.has_xyz and not system.twelve_lead_derived:
        in_lead_uv = np.nan_to_num(np.abs(system.twelve_leads(level.leads_uv))).max()
        size_uv = max(size_uv, min(in_lead_uv, thresholds.MOST_LEAD_OVER_VECTOR * size_uv))
    least_uv = thresholds.LARGE_TOLERANCE * max(thresholds.LARGE_UV, 2 * threshold_uv)
    least_uv = max(least_uv, thresholds.LARGE_OVER_NOISE * seen.average.noise_uv)
    return size_uv >= least_uv and _agreement(levels, seen) > thresholds.SAME_DIRECTION


def _shows_peak(rise: Rise, threshold_uv: float, seen: Observation) -> bool:
    """Leads that never showed an episode cannot say that it is over."""
    size, peak_uv = seen.system.size, rise.peak.vector_uv
    return bool(size(seen.shown @ peak_uv) >= min(threshold_uv, 0.9 * float(size(peak_uv))))


def _summed(rise: Rise, level: StLevel) -> Floats:
    """ST often overshoots when the artery opens again, and that says nothing of the place."""
    leads_uv = level.leads_uv if level.unturned_uv is None else level.unturned_uv
    if not np.isfinite(leads_uv).all() or (rise.is_episode and leads_uv @ rise.pattern < 0):
        return rise.pattern
    return rise.pattern + level.size_uv * leads_uv
