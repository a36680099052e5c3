"""BRAVEHEART's measures of the 12 leads: TCRT, the hypertrophy voltages and the frontal axis."""

from functools import partial

import numpy as np

from vcgcore.arrays import Bools, Floats, magnitude
from vcgcore.leads.names import TWELVE_LEADS
from vcgcore.loops.loop import MAX_POINTS, cut_loops
from vcgcore.measures.batch import Batch, shared
from vcgcore.measures.declaration import Basis, Measure
from vcgcore.measures.waves import MV_PER_UV, WHEN_MISSING, at, only, peak_of, shape
from vcgcore.results import Wave

_R_WAVE_SHARE = 0.7  # of the QRS peak
_MIN_VECTOR_UV = 5.0


def _wave_uv(batch: Batch, wave: Wave) -> Floats:
    """(beats, width, leads)."""
    return cut_loops(batch.leads_uv, *batch.span(wave), MAX_POINTS[wave]).points_uv


@shared
def _qrs_uv(batch: Batch) -> Floats:
    return _wave_uv(batch, Wave.QRS)


def _zeroed(keep: Bools, series: Floats) -> Floats:
    return np.where(keep[:, :, None], series, 0.0)


def tcrt(batch: Batch) -> Floats:
    qrs_loops, t_loops = shape(batch, Wave.QRS).loops, shape(batch, Wave.T).loops
    qrs = _zeroed(qrs_loops.mask, batch.system.eight_leads(_qrs_uv(batch)))
    t = _zeroed(t_loops.mask, batch.system.eight_leads(_wave_uv(batch, Wave.T)))
    products = qrs.mT @ qrs + t[:, 1:].mT @ t[:, 1:]  # both hold the J point
    complete = np.asarray(np.isfinite(products).all(axis=(1, 2)))
    axes = np.linalg.eigh(np.where(complete[:, None, None], products, 0.0))[1][:, :, -3:].copy()
    qrs, t = qrs @ axes, t @ axes

    t_peak = at(t, peak_of(magnitude(t), t_loops, Wave.T))
    sizes, t_size = magnitude(qrs), magnitude(t_peak)
    qrs_size = sizes.max(axis=1)
    r_wave = sizes > _R_WAVE_SHARE * qrs_size[:, None]
    cosines = (qrs @ t_peak[:, :, None])[:, :, 0] / (sizes * t_size[:, None])
    mean = np.where(r_wave, cosines, 0.0).sum(axis=1) / r_wave.sum(axis=1)
    return only(complete & (np.minimum(qrs_size, t_size) >= _MIN_VECTOR_UV), mean.clip(-1, 1))


@shared
def _deflections_uv(batch: Batch) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """By lead, the height of R and the depth of S (or Q, if deeper); zero where there is none."""
    qrs = only(shape(batch, Wave.QRS).found, batch.system.twelve_leads(_qrs_uv(batch)))
    by_lead = np.ascontiguousarray(qrs.transpose(2, 0, 1))
    r, s = by_lead.max(axis=2).clip(min=0), (-by_lead.min(axis=2)).clip(min=0)
    return dict(zip(TWELVE_LEADS, r, strict=True)), dict(zip(TWELVE_LEADS, s, strict=True))


def cornell_voltage_mv(batch: Batch) -> Floats:
    r, s = _deflections_uv(batch)
    return (s["V3"] + r["aVL"]) * MV_PER_UV


def sokolow_lyon_mv(batch: Batch) -> Floats:
    r, s = _deflections_uv(batch)
    return np.asarray((s["V1"] + np.maximum(r["V5"], r["V6"])) * MV_PER_UV)


def frontal_axis_deg(batch: Batch) -> Floats:
    r, s = _deflections_uv(batch)
    down, left = 2 / np.sqrt(3) * (r["aVF"] - s["aVF"]), r["I"] - s["I"]
    return only(np.hypot(down, left) >= _MIN_VECTOR_UV, np.degrees(np.arctan2(down, left)))


_declare = partial(Measure, basis=Basis.TWELVE_LEAD, decimals=2)
_GROUP = "12-lead QRS"
_LEAD_OFF = "a lead that it needs is off"

MEASURES = (
    _declare(
        "tcrt",
        "Total cosine R to T",
        "",
        "Mean cosine between the T peak and the QRS vectors above 70 % of the QRS peak, in the "
        "three main components of the eight leads: 1 is concordant and −1 discordant.",
        "BRAVEHEART, after Acar 1999",
        "Heterogeneity",
        tcrt,
        short_name="TCRT",
        when_missing=f"{WHEN_MISSING[Wave.T]}, or a lead is off",
    ),
    _declare(
        "cornell_voltage_mv",
        "Cornell voltage",
        "mV",
        "Depth of S in V3 plus height of R in aVL.",
        "BRAVEHEART, after Okin 1995",
        _GROUP,
        cornell_voltage_mv,
        when_missing=_LEAD_OFF,
    ),
    _declare(
        "sokolow_lyon_mv",
        "Sokolow-Lyon voltage",
        "mV",
        "Depth of S in V1 plus height of the taller R of V5 and V6.",
        "BRAVEHEART, after Sokolow and Lyon 1949",
        _GROUP,
        sokolow_lyon_mv,
        when_missing=_LEAD_OFF,
    ),
    _declare(
        "frontal_axis_deg",
        "Frontal QRS axis",
        "°",
        "Direction of the QRS from R minus S in leads I and aVF: 0 is left and +90 the feet.",
        "BRAVEHEART, eq. 15",
        _GROUP,
        frontal_axis_deg,
        decimals=0,
        when_missing=f"the axis is indeterminate, or {_LEAD_OFF}",
    ),
)
