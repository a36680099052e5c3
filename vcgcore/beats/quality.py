"""Whether an interval's average can be trusted."""

import numpy as np

from vcgcore.beats.averaging import FEWEST_BEATS, RawAverage
from vcgcore.beats.intervals import Interval
from vcgcore.leads.names import FRANK_ELECTRODES
from vcgcore.leads.system import LeadSystem
from vcgcore.results import BeatLabel

NOISY = "Too much noise"
OTHER_SHAPE = "Too few beats of the dominant shape"

GAP_BELOW_PCT = 50.0
NOISE_LIMIT_UV = 35.0  # standard error of the ST vector at which quality is down to a gap
_REFERENCE_NOISE_UV = 20.0
_REFERENCE_PATIENCE_S = 60.0
_DEAD_LEAD_SHARE = 0.015  # of the largest lead's swing


def assess(interval: Interval, system: LeadSystem, fault: str) -> tuple[float, str]:
    """The signal quality in percent, and why the interval is a gap if it is one."""
    raw = interval.average
    if interval.usable_share < GAP_BELOW_PCT / 100:
        return 0.0, fault or "Samples were lost"
    if raw is None:
        return 0.0, _why_no_average(interval, fault)
    if dead := _dead_leads(raw, system):
        return 0.0, f"Lead off or flat: {dead}"
    quiet = 1 / (1 + (raw.noise_uv / NOISE_LIMIT_UV) ** 2)
    quality_pct = 100 * min(quiet, interval.usable_share, 0.2 + interval.clean_share)
    return quality_pct, NOISY if quality_pct < GAP_BELOW_PCT else ""


def is_fit_for_reference(raw: RawAverage, sought_s: float) -> bool:
    """Its noise enters every later comparison, so a quiet average is worth a short wait."""
    return raw.noise_uv <= _REFERENCE_NOISE_UV or sought_s >= _REFERENCE_PATIENCE_S


def _why_no_average(interval: Interval, fault: str) -> str:
    labels = [label for _, label in interval.beats]
    if interval.clean_share < 0.7:
        return NOISY
    if len(labels) < FEWEST_BEATS:
        return fault or "Too few beats"
    if labels.count(BeatLabel.OTHER) > len(labels) / 2:
        return OTHER_SHAPE
    return fault or ("Samples were lost" if interval.usable_share < 1 else "Too few beats")


def _dead_leads(raw: RawAverage, system: LeadSystem) -> str:
    """Leads that carry noise but no ECG. An electrode may, if it lies near the reference."""
    if system.leads[0] in FRANK_ELECTRODES:
        return ""
    swing = np.ptp(raw.leads_uv[: system.n_vector_leads], axis=1)
    return ", ".join(system.leads[i] for i in np.flatnonzero(swing < _DEAD_LEAD_SHARE * swing.max()))
