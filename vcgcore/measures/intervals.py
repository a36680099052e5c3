"""The corrected QT interval and the intervals of the P wave."""

import numpy as np

from vcgcore.measures.beat import qt_ms
from vcgcore.measures.declaration import Basis, Function, Measure
from vcgcore.measures.waves import WHEN_MISSING
from vcgcore.results import BEAT_STEP_MS, Wave


def _interval(
    key: str, label: str, meaning: str, source: str, function: Function, when_missing: str
) -> Measure:
    return Measure(
        key,
        label,
        "ms",
        meaning,
        source,
        "Beat",
        function,
        basis=Basis.ANY,
        by_lead=True,
        when_missing=when_missing,
    )


_NO_QTC = "the T wave has no clear end, or too few beats"

MEASURES = (
    _interval(
        "qtc_ms",
        "QTc (Fridericia)",
        "QT divided by the cube root of the RR interval in seconds.",
        "Fridericia's formula",
        lambda batch: qt_ms(batch) / np.cbrt(batch.rr_s),
        _NO_QTC,
    ),
    _interval(
        "qtc_bazett_ms",
        "QTc (Bazett)",
        "QT divided by the square root of the RR interval in seconds; too long at fast rates.",
        "Bazett's formula",
        lambda batch: qt_ms(batch) / np.sqrt(batch.rr_s),
        _NO_QTC,
    ),
    _interval(
        "p_duration_ms",
        "P duration",
        "Time from the global onset of the P wave to its end.",
        "VCG Monitor",
        lambda batch: (batch.p_end - batch.p_onset) * BEAT_STEP_MS,
        WHEN_MISSING[Wave.P],
    ),
    _interval(
        "pr_ms",
        "PR interval",
        "Time from the global onset of the P wave to that of the QRS.",
        "VCG Monitor",
        lambda batch: (batch.qrs_onset - batch.p_onset) * BEAT_STEP_MS,
        WHEN_MISSING[Wave.P],
    ),
)
