"""Rate, intervals and signal quality."""

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.measures.batch import Batch
from vcgcore.measures.declaration import Basis, Measure
from vcgcore.results import BEAT_STEP_MS

_GROUP = "Beat"
_OURS = "VCG Monitor"


def qt_ms(batch: Batch) -> Floats:
    return (batch.t_end - batch.qrs_onset) * BEAT_STEP_MS


MEASURES = (
    Measure(
        "heart_rate_bpm",
        "Heart rate",
        "bpm",
        "Beats of every shape per minute, from the mean time between them.",
        _OURS,
        _GROUP,
        None,
        short_name="HR",
        basis=Basis.ANY,
        by_lead=True,
        when_missing="too few beats",
    ),
    Measure(
        "qrs_duration_ms",
        "QRS duration",
        "ms",
        "Time from the global QRS onset to the J point.",
        _OURS,
        _GROUP,
        lambda batch: (batch.j_point - batch.qrs_onset) * BEAT_STEP_MS,
        basis=Basis.ANY,
        by_lead=True,
    ),
    Measure(
        "qt_ms",
        "QT interval",
        "ms",
        "Time from the global QRS onset to the end of the T wave.",
        _OURS,
        _GROUP,
        qt_ms,
        basis=Basis.ANY,
        by_lead=True,
        when_missing="the T wave has no clear end",
    ),
    Measure(
        "signal_quality_pct",
        "Signal quality",
        "%",
        "100 for a clean interval; it falls with ST noise and lost signal, and under 50 is a gap.",
        _OURS,
        _GROUP,
        None,
        basis=Basis.ANY,
        by_lead=True,
    ),
    Measure(
        "averaged_beats",
        "Beats averaged",
        "",
        "Number of dominant beats in the average.",
        _OURS,
        _GROUP,
        lambda batch: np.array([beat.n_beats for beat in batch.beats], dtype=float),
        basis=Basis.ANY,
        by_lead=True,
    ),
    Measure(
        "st_noise_uv",
        "ST noise",
        "µV",
        "Standard error of the ST vector, from its scatter between the averaged beats.",
        _OURS,
        _GROUP,
        lambda batch: np.array([beat.noise_uv for beat in batch.beats]),
        decimals=1,
        basis=Basis.ANY,
        by_lead=True,
    ),
)
