"""Whether an interval's average can be trusted."""

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.beats.averaging import FEWEST_BEATS, RawAverage
from vcgcore.beats.boundaries import samples
from vcgcore.beats.intervals import Interval
from vcgcore.leads.names import FRANK_ELECTRODES
from vcgcore.leads.system import LeadSystem
from vcgcore.results import BEAT_CENTRE, AverageBeat, BeatLabel

NOISY = "Too much noise"
NO_ECG = "Lead off: no ECG in"
OTHER_SHAPE = "Too few beats of the dominant shape"

GAP_BELOW_PCT = 50.0
NOISE_LIMIT_UV = 35.0  # standard error of the ST vector at which quality is down to a gap
_DEAD_SHARE = 0.01  # of the most active lead
_COLLAPSED, _UNCHANGED = 0.1, 0.25  # against the same lead in the reference


def assess(
    interval: Interval, system: LeadSystem, fault: str, reference: AverageBeat | None
) -> tuple[float, str]:
    """The signal quality in percent, and why the interval is a gap if it is one."""
    raw = interval.average
    if interval.usable_share < GAP_BELOW_PCT / 100:
        return 0.0, fault or "Samples were lost"
    if raw is None:
        return 0.0, _why_no_average(interval, fault)
    if dead := _dead_leads(raw, system, reference):
        return 0.0, f"{NO_ECG} {dead}"
    quiet = 1 / (1 + (raw.noise_uv / NOISE_LIMIT_UV) ** 2)
    quality_pct = 100 * min(quiet, interval.usable_share, 0.2 + interval.clean_share)
    return quality_pct, NOISY if quality_pct < GAP_BELOW_PCT else ""


def _why_no_average(interval: Interval, fault: str) -> str:
    labels = [label for _, label in interval.beats]
    if interval.clean_share < 0.7:
        return NOISY
    if len(labels) < FEWEST_BEATS:
        return fault or "Too few beats"
    if labels.count(BeatLabel.OTHER) > len(labels) / 2:
        return OTHER_SHAPE
    return fault or ("Samples were lost" if interval.usable_share < 1 else "Too few beats")


def _dead_leads(raw: RawAverage, system: LeadSystem, reference: AverageBeat | None) -> str:
    """Leads that carry noise but no ECG. An electrode may, if it lies near the common one."""
    if system.leads[0] in FRANK_ELECTRODES:
        return ""
    count = system.n_vector_leads
    activity = _activity(raw.leads_uv[:count])
    dead = activity < _DEAD_SHARE * np.fmax.reduce(activity)
    if reference is not None:
        # A turn that empties one lead fills another. Here the others stay as they were.
        change = activity / (_activity(reference.leads_uv.T[:count]) + 1e-9)
        collapsed = change < _COLLAPSED
        if collapsed.any() and (collapsed | (np.abs(change - 1) < _UNCHANGED)).all():
            dead |= collapsed
    return ", ".join(system.leads[i] for i in np.flatnonzero(dead))


def _activity(leads_uv: Floats) -> Floats:
    """RMS change over 20 ms in the QRS, to which drift adds little."""
    qrs = leads_uv[:, BEAT_CENTRE - samples(70) : BEAT_CENTRE + samples(70)]
    steps = qrs[:, samples(20) :] - qrs[:, : -samples(20)]
    return np.asarray(np.sqrt(np.einsum("ln,ln->l", steps, steps) / steps.shape[1]))
