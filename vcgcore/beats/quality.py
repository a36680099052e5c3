"""Whether an interval's average can be trusted, and which of its leads."""

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Bools, Floats
from vcgcore.beats.averaging import FEWEST_BEATS, RawAverage, noise_limit_uv
from vcgcore.beats.boundaries import samples
from vcgcore.beats.intervals import Interval
from vcgcore.leads.names import FRANK_ELECTRODES
from vcgcore.leads.system import LeadSystem
from vcgcore.results import BEAT_CENTRE, AverageBeat, BeatLabel

NOISY = "Too much noise"
NO_ECG = "Lead off: no ECG in"
OTHER_SHAPE = "Too few beats of the dominant shape"

GAP_BELOW_PCT = 50.0
_DEAD_SHARE = 0.01  # of the most active lead
_COLLAPSED, _UNCHANGED = 0.1, 0.25  # against the same lead in the reference


class Quality(NamedTuple):
    percent: float
    gap_reason: str
    average: RawAverage | None = None  # of the leads that can be trusted; None in a gap
    dead_leads: str = ""  # in words: those that carry noise, but no ECG


def assess(
    interval: Interval, system: LeadSystem, fault: str, reference: AverageBeat | None
) -> Quality:
    raw = interval.average
    if interval.usable_share < GAP_BELOW_PCT / 100:
        return Quality(0.0, fault or "Samples were lost")
    if raw is None:
        return Quality(0.0, _why_no_average(interval, fault))
    dead, dead_text = _dead_leads(raw, system, reference), ""
    if dead.any():
        raw = replace(raw, leads_uv=np.where(dead[:, None], np.nan, raw.leads_uv))
        dead_text = f"{NO_ECG} {', '.join(compress(system.leads, dead))}"
    live = np.isfinite(raw.leads_uv[:, BEAT_CENTRE])
    if not system.axes(live).any():
        return Quality(0.0, dead_text or NOISY, dead_leads=dead_text)
    quiet = 1 / (1 + (raw.noise_uv / noise_limit_uv(system, raw.leeway_uv)) ** 2)
    percent = 100 * min(quiet, interval.usable_share, 0.2 + interval.clean_share)
    if percent < GAP_BELOW_PCT:
        return Quality(percent, NOISY, dead_leads=dead_text)
    return Quality(percent, "", raw, dead_text)


def _why_no_average(interval: Interval, fault: str) -> str:
    labels = [label for _, label, _ in interval.beats]
    if interval.clean_share < 0.7:
        return NOISY
    if len(labels) < FEWEST_BEATS:
        return fault or "Too few beats"
    if labels.count(BeatLabel.OTHER) > len(labels) / 2:
        return OTHER_SHAPE
    return fault or ("Samples were lost" if interval.usable_share < 1 else "Too few beats")


def _dead_leads(raw: RawAverage, system: LeadSystem, reference: AverageBeat | None) -> Bools:
    """Leads that carry noise but no ECG. An electrode may, if it lies near the common one."""
    dead, count = np.zeros(len(system.leads), dtype=bool), system.n_vector_leads
    if system.leads[0] in FRANK_ELECTRODES:
        return dead
    activity = _activity(raw.leads_uv[:count])
    dead[:count] = activity < _DEAD_SHARE * np.fmax.reduce(activity)
    if reference is not None:
        # A turn that empties one lead fills another. Here the others stay as they were.
        change = activity / (_activity(reference.leads_uv.T[:count]) + 1e-9)
        collapsed = change < _COLLAPSED
        if collapsed.any() and not (np.abs(change[~collapsed] - 1) >= _UNCHANGED).any():
            dead[:count] |= collapsed
    return dead


def _activity(leads_uv: Floats) -> Floats:
    """RMS change over 20 ms in the QRS, to which drift adds little."""
    qrs = leads_uv[:, BEAT_CENTRE - samples(70) : BEAT_CENTRE + samples(70)]
    steps = qrs[:, samples(20) :] - qrs[:, : -samples(20)]
    return np.asarray(np.sqrt(np.einsum("ln,ln->l", steps, steps) / steps.shape[1]))
