"""ST resolution and re-elevation in a patient whose reference was taken during the infarct."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats, magnitude
from vcgcore.events import thresholds
from vcgcore.events.levels import StLevel, level_of
from vcgcore.events.observation import Observation
from vcgcore.events.st_change import StChange
from vcgcore.measures.batch import Batch
from vcgcore.measures.comparison import BeatComparison, BeatOutline
from vcgcore.measures.location import injury_region
from vcgcore.measures.st import Cause
from vcgcore.results import Event, EventKind
from vcgcore.thorax.regions import REGIONS


@dataclass(frozen=True, eq=False)
class Resolution:
    """The course of ST so far. Its vectors are changes from the reference, along the axes."""

    lowest_uv: Floats
    peak_over_reference_uv: float = 0.0
    marked_pct: float = 0.0  # the last milestone
    recent: tuple[tuple[float, Floats], ...] = ()  # the start and the change of each interval


class Progress(NamedTuple):
    """How far ST has resolved, and how far it has risen again from its lowest level."""

    resolution_pct: float
    rise: StLevel
    milestones: list[Event]


def follow(
    state: Resolution, first: BeatOutline, change: StChange, seen: Observation
) -> tuple[Resolution, Progress]:
    """Take the next average. `first` is the reference that was taken during the infarct."""
    span_s, reference_uv = (
        (seen.beat.start_s, seen.beat.end_s),
        seen.system.axes(first.live) @ first.st_uv,
    )
    # What the live leads do not show stays as it was.
    change_uv = (
        _turned_back_uv(first, change, seen) + state.lowest_uv - seen.shown @ state.lowest_uv
    )
    recent = (*state.recent, (span_s[0], change_uv))
    while len(recent) > 1 and span_s[1] - recent[1][0] >= thresholds.RESOLUTION_STEADY_S:
        recent = recent[1:]
    reference_size_uv = float(magnitude(reference_uv))
    injury = reference_uv / max(reference_size_uv, 1e-9)
    lowest_uv, marked_pct = reference_uv + state.lowest_uv, state.marked_pct
    peak_uv, milestones = max(reference_size_uv + state.peak_over_reference_uv, 1e-9), []
    if span_s[1] - recent[0][0] >= thresholds.RESOLUTION_STEADY_S:
        steady_uv = reference_uv + np.median([uv for _, uv in recent], axis=0)
        peak_uv = max(peak_uv, float(magnitude(steady_uv)))
        if _is_lower(steady_uv, lowest_uv, injury):
            lowest_uv = steady_uv
        steady_pct = _resolution_pct(steady_uv, peak_uv)
        # One at a time, since two events of a kind cannot share an onset.
        if passed := [pct for pct in thresholds.MILESTONES_PCT if marked_pct < pct <= steady_pct]:
            marked_pct = passed[0]
            milestones = [_milestone(passed[0], peak_uv, recent[0][0], span_s[1])]

    st_uv = reference_uv + change_uv
    # A rise is back towards the injury, or a growth in any direction, as from another artery.
    growth_uv = float(magnitude(st_uv) - magnitude(lowest_uv))
    rise_uv = max(float((st_uv - lowest_uv) @ injury), growth_uv, 0.0)
    rise = level_of(st_uv - lowest_uv, change, seen, Cause.RE_ELEVATION)
    region = _standing_region(seen) if rise_uv >= seen.threshold_uv else ""
    return (
        Resolution(lowest_uv - reference_uv, peak_uv - reference_size_uv, marked_pct, recent),
        Progress(
            _resolution_pct(st_uv, peak_uv),
            replace(rise, size_uv=rise_uv, region=region),
            milestones,
        ),
    )


def _turned_back_uv(first: BeatOutline, change: StChange, seen: Observation) -> Floats:
    """The ST change as it would be in the reference's posture, so that its size can be compared."""
    is_same_shape = seen.reference.end_s == first.end_s and not seen.new_shape
    if seen.has_vector and is_same_shape and seen.settings.normalise:
        turn = BeatComparison(first, seen.beat, seen.axes).rigid_turn
        if turn.misfit <= thresholds.LARGEST_MISFIT and turn.scale > 0:
            st_uv = np.linalg.solve(turn.matrix, seen.axes @ seen.beat.st_uv)
            return np.asarray(st_uv - seen.axes @ first.st_uv)
    return change.witnessed_uv


def _standing_region(seen: Observation) -> str:
    """The place of the ST deviation as it stands, since a change from an ill reference misleads."""
    index = injury_region(Batch([seen.average]))[0] if seen.has_vector else np.nan
    return "" if np.isnan(index) else REGIONS[int(index)]


def _is_lower(st_uv: Floats, lowest_uv: Floats, injury: Floats) -> bool:
    """Whether ST is smaller, or on its way from the injury to a rest that points elsewhere."""
    step_uv = st_uv - lowest_uv
    if magnitude(st_uv) < magnitude(lowest_uv):
        return bool(step_uv @ injury < 0)
    return bool(-(step_uv @ injury) > 0.5 * magnitude(step_uv) and st_uv @ injury > 0)


def _resolution_pct(st_uv: Floats, peak_uv: float) -> float:
    return max(0.0, 100 * (1 - float(magnitude(st_uv)) / peak_uv))


def _milestone(percent: int, peak_uv: float, since_s: float, now_s: float) -> Event:
    onset_s = (since_s + now_s) / 2
    return Event(
        kind=EventKind.ST_RESOLUTION,
        start_s=onset_s,
        end_s=onset_s,
        detected_s=now_s,
        text=f"ST resolved by {percent} % from its peak of {peak_uv:.0f} µV",
        details={"resolution_pct": percent, "peak_uv": peak_uv},
    )
