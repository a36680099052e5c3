"""From one average's ST change to the level that episodes are judged by."""

from dataclasses import dataclass, replace

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.events import thresholds
from vcgcore.events.observation import Observation
from vcgcore.events.st_change import StChange, spread
from vcgcore.measures.sgarbossa import injury_in_block_uv, is_left_block_or_paced
from vcgcore.measures.st import Cause
from vcgcore.measures.st_leads import is_newly_elevated


@dataclass(frozen=True, eq=False)
class StLevel:
    """One interval's ST change."""

    start_s: float
    end_s: float
    size_uv: float
    vector_uv: Floats  # along the axes
    leads_uv: Floats  # in each lead; NaN in one that is off
    st_uv: Floats  # the level itself in each lead, from the PQ segment
    cause: Cause = Cause.NONE  # what it is put down to, or the criteria that make it count
    region: str = ""  # takes the place of the one that the leads suggest
    distorted: bool = False  # by a filter


def level_of(
    vector_uv: Floats, change: StChange, seen: Observation, cause: Cause = Cause.NONE
) -> StLevel:
    """The level of a change along the axes, with the leads' own detail added to it."""
    beat, system = seen.beat, seen.system
    off = np.where(beat.live & seen.reference.live, 0.0, np.nan)
    leads_uv = change.in_leads_uv + spread(system) @ (vector_uv - change.levelled_uv) + off
    size_uv, distorted = float(system.size(vector_uv)), seen.settings.st_distorted
    span_s = beat.start_s, beat.end_s
    return StLevel(*span_s, size_uv, vector_uv, leads_uv, beat.st_uv + off, cause, "", distorted)


def ischaemic_level(change: StChange, seen: Observation) -> StLevel:
    """What no cause explains. Neither rate nor drift excuses a rise past the elevation criteria."""
    level = level_of(change.left_uv, change, seen)
    if level.size_uv >= seen.threshold_uv or seen.settings.st_distorted:
        return level
    risen = level_of(change.levelled_uv, change, seen, Cause.ELEVATION)
    least_uv = thresholds.NEW_ELEVATION_SHARE[seen.system.has_xyz] * seen.threshold_uv
    is_elevated = is_newly_elevated(seen.average, risen.leads_uv, least_uv, seen.settings)
    if is_elevated and not is_left_block_or_paced(seen.average):
        return replace(risen, size_uv=max(risen.size_uv, seen.threshold_uv))
    return level


def with_sgarbossa(level: StLevel, change: StChange, seen: Observation) -> StLevel:
    """A new block has no resting ST to compare with, so Sgarbossa's criteria judge it as well."""
    if not seen.new_shape:
        return level
    injury_uv = injury_in_block_uv(seen.average, seen.reference, seen.settings)
    if injury_uv is None:
        return level
    injury = level_of(injury_uv, change, seen, Cause.SGARBOSSA)
    return injury if injury.size_uv > level.size_uv else replace(level, cause=Cause.SGARBOSSA)


def why_not_raw(level: StLevel, change: StChange, seen: Observation) -> Cause:
    """The main reason why a level is not the raw change from the reference."""
    excess_uv = level.size_uv - float(seen.system.size(change.raw_uv))
    if abs(excess_uv) < thresholds.NOTABLE_SHARE * seen.threshold_uv:
        return Cause.NONE
    if level.cause is Cause.RE_ELEVATION or (excess_uv > 0 and level.cause is not Cause.NONE):
        return level.cause
    return Cause.CARRIED if excess_uv > 0 else change.main_cause()
