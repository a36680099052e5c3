"""Turns a raw average into an average beat: aligned, zeroed, with its waves marked."""

import numpy as np

from vcgcore.arrays import Floats, frozen
from vcgcore.beats.averaging import RawAverage
from vcgcore.beats.boundaries import find_qrs, find_t_end, samples
from vcgcore.beats.p_wave import find_p
from vcgcore.beats.tracking import QrsTracker, advance, in_axes
from vcgcore.leads.system import LeadSystem
from vcgcore.results import BEAT_CENTRE, BEAT_RATE_HZ, AverageBeat, Boundaries
from vcgcore.settings import Settings

_ISOELECTRIC = samples(20)  # just before the QRS onset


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
    onset, j_point = find_qrs(_marking_leads(leads_uv, system))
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
        st_point_ms=settings.st_point_ms,
        transform=settings.transform,
    )


def _marking_leads(leads_uv: Floats, system: LeadSystem) -> Floats:
    """The eight leads where X, Y, Z are only derived from them, since they hold more detail."""
    live = np.isfinite(leads_uv[:, BEAT_CENTRE])
    return leads_uv[live] if system.xyz_derived else in_axes(system.axes(live), leads_uv)
