"""What a user should know about the reference, before trusting it or replacing it."""

from functools import lru_cache

import numpy as np

from vcgcore.measures.batch import Batch
from vcgcore.measures.sgarbossa import criteria_met, is_left_block_or_paced
from vcgcore.measures.st_leads import elevated_leads
from vcgcore.results import AverageBeat, Event, EventKind, TrendPoint
from vcgcore.settings import Settings

_OFF_SHARE = 0.7  # of the threshold


def st_off_reference_uv(point: TrendPoint, settings: Settings) -> float | None:
    """The ST change that a new reference would hide; None if ST is at its reference or unknown."""
    size_uv = point.values.get("st_change_uv")
    if size_uv is None or point.beat is None:
        return None
    return size_uv if size_uv >= _OFF_SHARE * settings.threshold_uv(point.beat.system) else None


@lru_cache(maxsize=4)
def reference_finding(reference: AverageBeat, settings: Settings) -> str:
    """In words, the criteria for an infarct that a reference meets; empty if it meets none."""
    batch = Batch([reference], settings=settings)
    derived = " (derived from X, Y, Z)" * reference.system.twelve_lead_derived
    with np.errstate(all="ignore"):
        sgarbossa, leads = criteria_met(batch)[0], elevated_leads(batch)
    if sgarbossa == 1:
        block = "is paced" if reference.paced else "has a left block"
        return f"The reference {block} and meets the modified Sgarbossa criteria{derived}"
    if leads and not is_left_block_or_paced(
        reference
    ):  # the usual limits do not hold in such a block
        return f"The reference meets the ST elevation criteria in {', '.join(leads)}{derived}"
    return ""


def reference_event(reference: AverageBeat, title: str, settings: Settings | None = None) -> Event:
    """Announce a reference. Given the settings, also say which criteria for an infarct it meets."""
    text = f"{title}, from {reference.n_beats} beats"
    finding = reference_finding(reference, settings) if settings else ""
    return Event(
        kind=EventKind.REFERENCE,
        start_s=reference.start_s,
        end_s=reference.end_s,
        detected_s=reference.end_s,
        text=f"{text}. {finding}" if finding else text,
        details={"finding": finding} if finding else {},
    )
