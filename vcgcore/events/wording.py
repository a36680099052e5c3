"""Puts an ST episode, and the rule that finds one, into a cardiologist's words."""

from collections.abc import Sequence
from math import hypot

import numpy as np

from vcgcore.events import thresholds
from vcgcore.events.episodes import Rise
from vcgcore.events.levels import OWN_VECTOR, StLevel
from vcgcore.events.st_change import spread
from vcgcore.leads.names import FRANK_ELECTRODES
from vcgcore.leads.system import LeadSystem
from vcgcore.measures.st import Cause
from vcgcore.measures.st_summary import in_clinical_leads, leads_in_words
from vcgcore.results import Event, EventKind
from vcgcore.settings import Settings
from vcgcore.thorax.aimed import locate_occlusion

DISTORTED = "A high-pass filter distorts ST: no ST criteria are claimed"

_DIRECTIONS = (("right", "left"), ("head", "feet"), ("front", "back"))
_PROBABLY = {
    Cause.TACHYARRHYTHMIA: "Probably from the tachyarrhythmia",
    Cause.IRREGULAR: "Probably from the irregular rhythm",
    Cause.RATE: "Probably from the heart rate",
    Cause.ZERO_LEVEL: "Probably from a shift of the PQ level",
    Cause.WIDE_QRS: "Probably secondary to the wide QRS",
    Cause.HIGH_TAKE_OFF: "Probably the high resting ST",
    Cause.DRIFT: "Probably slow drift",
    Cause.SGARBOSSA: "The new block meets the modified Sgarbossa criteria",
}


def episode_event(
    kind: EventKind, rise: Rise, system: LeadSystem, end_s: float | None = None, remark: str = ""
) -> Event:
    """The event of an episode, which describes it at its peak."""
    assert rise.detected_s is not None
    peak, vector_uv = rise.peak, rise.peak.vector_uv.tolist()
    details: dict[str, float | str] = {
        "peak_uv": peak.size_uv,
        "peak_s": (peak.start_s + peak.end_s) / 2,
        "burden_uv_min": rise.burden_uv_min,
    }
    leads_uv = peak.leads_uv
    if system.leads[0] in FRANK_ELECTRODES and np.isnan(leads_uv).any():
        leads_uv = spread(system) @ peak.vector_uv  # as far as the other electrodes show it
    changes = in_clinical_leads(system, leads_uv)
    assert changes is not None
    lead, mm = changes.worst, changes.mm[changes.worst]
    details |= {"lead": lead, "lead_mm": mm, "direction": f"{'up' if mm > 0 else 'down'} in {lead}"}
    notes = ["derived leads"] * changes.derived + ["towards the baseline"] * _is_a_return(
        peak, system, lead, mm
    )
    sentences = [leads_in_words(changes.mm) + f" ({', '.join(notes)})" * bool(notes)]
    if peak.cause in _PROBABLY:
        sentences.append(_PROBABLY[peak.cause])
        details["cause"] = peak.cause.value
    if kind is EventKind.ISCHAEMIA:
        details |= _place(rise, system)
        if "artery" in details:
            sentences.append(f"Probable {details['artery']}")
    if system.has_xyz:
        details |= dict(zip(("x_uv", "y_uv", "z_uv"), vector_uv, strict=True))
        details["direction"] = direction_in_words(vector_uv)
        sentences.append(f"Vector change {peak.size_uv:.0f} µV, {details['direction']}")
    sentences += [DISTORTED] * peak.distorted
    return Event(
        kind=kind,
        start_s=rise.start_s,
        end_s=end_s,
        detected_s=rise.detected_s,
        text=". ".join(sentences) + remark,
        details=details,
    )


def _is_a_return(peak: StLevel, system: LeadSystem, lead: str, change_mm: float) -> bool:
    """Whether a lead's ST has only come nearer to the PQ level, from the other side."""
    levels = in_clinical_leads(system, peak.st_uv)
    return bool(levels and levels.mm.get(lead, 0.0) * change_mm < 0)


def _place(rise: Rise, system: LeadSystem) -> dict[str, str]:
    if rise.peak.region:
        return {"region": rise.peak.region}
    place = None if rise.peak.cause in OWN_VECTOR else locate_occlusion(system, rise.pattern)
    if place and place.artery:
        return {"region": place.region, "artery": place.artery}
    return {"region": place.region} if place and not place.transmural else {}


def direction_in_words(vector: Sequence[float]) -> str:
    """Name the axes that carry most of a vector, largest first."""
    parts = sorted(zip(vector, _DIRECTIONS, strict=True), key=lambda part: -abs(part[0]))
    names = [words[value > 0] for value, words in parts if abs(value) >= 0.4 * hypot(*vector)]
    return "towards the " + " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def episode_rule(settings: Settings, system: LeadSystem) -> str:
    """State in plain sentences when these settings make an ST change an episode."""
    has_xyz, duration_s = system.has_xyz, settings.ischaemia_duration_s
    threshold_uv = settings.threshold_uv(system)
    above_s = thresholds.ABOVE_SHARE[has_xyz] * duration_s
    rule = (
        f"the ST vector changes by {threshold_uv:g} µV for {duration_s:g} s, but for a brief dip"
        if has_xyz
        else f"ST in a lead changes by {thresholds.ONSET_SHARE[False] * threshold_uv:g} µV for "
        f"{duration_s:g} s, and by {threshold_uv:g} µV for {above_s:g} s of that"
    )
    sentences = [f"An episode begins when {rule}."]
    if duration_s <= Settings().ischaemia_duration_s:
        large_uv = max(thresholds.LARGE_UV, 2 * threshold_uv)
        large_s = thresholds.LARGE_DURATION_SHARE * duration_s
        sentences.append(f"A change of {large_uv:g} µV needs only {large_s:.0f} s.")
    release_uv = thresholds.RELEASE_SHARE[has_xyz] * threshold_uv
    sentences.append(f"It ends after {thresholds.RELEASE_S:g} s under {release_uv:g} µV.")
    if settings.admitted_with_st_elevation:
        sentences.append("The change is the rise from the lowest level since admission.")
    elif settings.normalise:
        bound_uv = thresholds.UNWITNESSED_THRESHOLDS * threshold_uv
        sentences.append(
            "What a turn, a new beat shape, the PQ level, the heart rate or drift explains is not "
            f"counted, but {bound_uv:g} µV that the QRS does not explain is an ST deviation."
        )
    return " ".join(sentences)
