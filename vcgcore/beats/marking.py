"""Turns a raw average into an average beat: aligned, zeroed, with its waves marked."""

from dataclasses import replace

import numpy as np

from vcgcore.arrays import Floats, frozen
from vcgcore.beats.averaging import RawAverage
from vcgcore.beats.boundaries import find_qrs, find_t_end, samples
from vcgcore.beats.p_wave import find_p
from vcgcore.beats.tracking import QrsTracker, advance, in_axes
from vcgcore.leads.system import LeadSystem
from vcgcore.results import BEAT_CENTRE, BEAT_RATE_HZ, BEAT_STEP_MS, AverageBeat, Boundaries
from vcgcore.settings import Settings

_ISOELECTRIC = samples(20)  # just before the QRS onset
_VECTOR_OVER_TWELVE = 0.6


def mark_waves(
    raw: RawAverage,
    system: LeadSystem,
    span_s: tuple[float, float],
    settings: Settings,
    tracker: QrsTracker | None = None,
) -> AverageBeat:
    leads_uv = raw.leads_uv
    if tracker:
        match = tracker.match(leads_uv)
        leads_uv = advance(leads_uv, match.shift)
    onset, j_point = find_qrs(_qrs_leads(leads_uv, system), raw.paced)
    if tracker:
        onset, j_point = tracker.qrs(match, leads_uv, (onset, j_point))
    isoelectric = leads_uv[:, onset - _ISOELECTRIC : onset]
    leads_uv = leads_uv - isoelectric.sum(axis=1, keepdims=True) / isoelectric.shape[1]

    signals = _marking_leads(leads_uv, system)
    t_end = find_t_end(signals, j_point, raw.rr, raw.room_after)
    previous_t_end = (t_end or BEAT_CENTRE + 0.6 * raw.room_before) - raw.room_before
    p_wave = None if raw.fibrillating else find_p(signals, onset, round(previous_t_end))
    p_onset, p_end = p_wave or (None, None)
    return AverageBeat(
        start_s=span_s[0],
        end_s=span_s[1],
        leads=system.leads,
        leads_uv=frozen(np.ascontiguousarray(leads_uv.T, dtype=np.float32)),
        boundaries=Boundaries(onset, j_point, t_end, p_onset, p_end),
        rr_s=raw.rr / BEAT_RATE_HZ,
        n_beats=raw.n_beats,
        noise_uv=raw.noise_uv,
        paced=raw.paced,
        st_point_ms=settings.st_point_ms,
        transform=settings.transform,
    )


def _qrs_leads(leads_uv: Floats, system: LeadSystem) -> Floats:
    """All 12 where X, Y, Z are derived from them, scaled to the size of those three."""
    if not system.xyz_derived:
        return _marking_leads(leads_uv, system)
    twelve_uv = system.twelve_leads(leads_uv.T).T
    return _VECTOR_OVER_TWELVE * twelve_uv[np.isfinite(twelve_uv[:, BEAT_CENTRE])]


def _marking_leads(leads_uv: Floats, system: LeadSystem) -> Floats:
    """The eight leads where X, Y, Z are only derived from them, since they hold more detail."""
    live = np.isfinite(leads_uv[:, BEAT_CENTRE])
    return leads_uv[live] if system.xyz_derived else in_axes(system.axes(live), leads_uv)


def with_j_moved(beat: AverageBeat, shift_ms: float) -> AverageBeat:
    if not shift_ms:
        return beat
    marks = beat.boundaries
    latest = min(marks.qrs_onset + round(250 / BEAT_STEP_MS), (marks.t_end or 10**6) - 5)
    j_point = max(marks.qrs_onset + 10, min(marks.j_point + round(shift_ms / BEAT_STEP_MS), latest))
    return replace(beat, boundaries=replace(marks, j_point=j_point))
