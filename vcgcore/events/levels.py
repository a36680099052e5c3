"""From one average's ST change to the level that episodes are judged by."""

from dataclasses import dataclass, replace

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.events import thresholds
from vcgcore.events.observation import Observation
from vcgcore.events.st_change import StChange
from vcgcore.measures.batch import Batch
from vcgcore.measures.comparison import outline_of_reference
from vcgcore.measures.location import st_change_leads_uv
from vcgcore.measures.sgarbossa import injury_in_block_uv, is_left_block_or_paced
from vcgcore.measures.st import Cause
from vcgcore.measures.st_leads import is_newly_elevated
from vcgcore.thorax.aimed import source_leads

# These are not measured from an anchor, and so say nothing of the artery.
OWN_VECTOR = (Cause.SGARBOSSA, Cause.RE_ELEVATION)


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
    unturned_uv: Floats | None = None  # after a turn: `leads_uv` as they would have been without it


def level_of(
    vector_uv: Floats, change: StChange, seen: Observation, cause: Cause = Cause.NONE
) -> StLevel:
    """The level of a change along the axes. Its leads are raw, as a ruler would find them.

    Only where the raw change does not show it, as against a reference learnt since, are they not.
    """
    beat, system = seen.beat, seen.system
    off = np.where(beat.live & seen.reference.live, 0.0, np.nan)
    leads_uv: Floats = beat.st_uv - outline_of_reference(seen.reference).st_uv + off
    if cause in OWN_VECTOR or 2 * change.raw_uv @ vector_uv <= vector_uv @ vector_uv:
        leads_uv = change.in_leads_uv(vector_uv, seen) + off
    size_uv, distorted = float(system.size(vector_uv)), seen.settings.st_distorted
    span_s = beat.start_s, beat.end_s
    return StLevel(*span_s, size_uv, vector_uv, leads_uv, beat.st_uv + off, cause, "", distorted)


def ischaemic_level(change: StChange, seen: Observation) -> StLevel:
    """What no cause explains. Neither rate nor drift excuses a rise past the elevation criteria."""
    level = level_of(change.left_uv, change, seen)
    if level.size_uv >= seen.threshold_uv or seen.settings.st_distorted:
        return level
    least_uv = thresholds.NEW_ELEVATION_SHARE[seen.system.has_xyz] * seen.threshold_uv
    rise_uv = change.in_leads_uv(change.levelled_uv, seen)
    is_elevated = is_newly_elevated(seen.average, rise_uv, least_uv, seen.settings)
    if is_elevated and not is_left_block_or_paced(seen.average):
        risen = level_of(change.levelled_uv, change, seen, Cause.ELEVATION)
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


def with_turn_undone(level: StLevel, seen: Observation) -> StLevel:
    """The artery is read from the leads as they lay at the reference, since a turn mixes them."""
    if level.size_uv < seen.threshold_uv or not (seen.has_vector and source_leads(seen.system)):
        return level
    leads_uv = st_change_leads_uv(Batch([seen.average], Batch([seen.reference])), True)[0]
    agrees = seen.axes @ leads_uv @ level.vector_uv > 0  # it may not, against a learnt reference
    return replace(level, unturned_uv=leads_uv) if agrees else level


def why_not_raw(level: StLevel, change: StChange, seen: Observation) -> Cause:
    """The main reason why a level is not the raw change from the reference."""
    excess_uv = level.size_uv - float(seen.system.size(change.raw_uv))
    if abs(excess_uv) < thresholds.NOTABLE_SHARE * seen.threshold_uv:
        return Cause.NONE
    if level.cause is Cause.RE_ELEVATION or (excess_uv > 0 and level.cause is not Cause.NONE):
        return level.cause
    return Cause.CARRIED if excess_uv > 0 else change.main_cause()
