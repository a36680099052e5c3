"""The rhythm, its counts and the steady QTc. The engine supplies them, from vcgcore/rhythm."""

from functools import partial

from vcgcore.measures.declaration import Basis, Measure
from vcgcore.rhythm.summary import Rhythm

_measure = partial(
    Measure, source="VCG Monitor", group="Rhythm", function=None, basis=Basis.ANY, by_lead=True
)
_NO_BEATS = "too few readable beats"
_NO_QTC = "the T wave's end is unclear or unsteady, the rate is too fast, or it is too soon"

MEASURES = (
    _measure(
        "rhythm",
        "Rhythm",
        "",
        "The rhythm that filled most of the interval, or an arrest in any part of it.",
        categories=tuple(rhythm.value for rhythm in Rhythm),
        when_missing=_NO_BEATS,
    ),
    _measure(
        "pvc_per_min",
        "Ventricular beats",
        "/min",
        "Ventricular beats in the last minute.",
        short_name="PVC",
        when_missing=_NO_BEATS,
    ),
    _measure(
        "af_burden_pct",
        "Atrial fibrillation",
        "%",
        "Share of the interval in atrial fibrillation, so that its mean over time is the burden.",
        short_name="AF",
        when_missing=_NO_BEATS,
    ),
    _measure(
        "paced_pct",
        "Paced beats",
        "%",
        "Share of the interval's beats that are paced.",
        when_missing=_NO_BEATS,
    ),
    _measure(
        "qtc_steady_ms",
        "QTc",
        "ms",
        "Median of Fridericia's QTc over 2 min, with QT less what the QRS is wider than 120 ms.",
        short_name="QTc",
        when_missing=_NO_QTC,
    ),
    _measure(
        "qtc_rise_ms",
        "QTc rise",
        "ms",
        "The steady QTc less its baseline, which is that of the first 2 min.",
        short_name="ΔQTc",
        when_missing=_NO_QTC,
    ),
)
