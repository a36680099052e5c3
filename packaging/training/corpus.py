"""The recordings as the network sees them, with what each frame should give.

A target is NaN where the databases do not say. Where they label no beats, those of plainly regular
stretches are found here by rule.
"""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d
from scipy.signal import find_peaks

from tests.validation import rhythm_records
from tests.validation.rhythm_records import ALARM_CAUSE_S, ALARM_S, FIBRILLATION, Record
from tests.validation.set_aside import is_set_aside
from vcgcore.beats.conditioning import Conditioner
from vcgcore.beats.network import STEP, Sign, thinned
from vcgcore.results import BEAT_RATE_HZ

Array = NDArray[Any]

RATE_HZ = BEAT_RATE_HZ // STEP
DATABASES = ("mitdb", "qtdb", "ludb", "ptb", "ptb-12lead", "vfdb", "cudb", "challenge2015")
_SUPRAVENTRICULAR = ("N", "NSR", "AFIB", "SVTA", "NOD", "BI", "SBR")


@dataclass
class Source:
    database: str
    half: int
    signal_uv: Array  # (leads, samples)
    targets: Array  # (signs, samples)
    beats: Array  # samples
    alarm: str = ""  # "true" or "false", where a commercial monitor raised one
    holds_tachycardia: bool = False  # somewhere just before the alarm


def conditioned(record: Record) -> Array:
    signal = Conditioner(record.rate_hz, tuple(record.leads)).push(record.signal_uv.T.copy())
    return signal[:, : signal.shape[1] // STEP * STEP]


def load(data: Path) -> list[Source]:
    records = (record for name in DATABASES for record in rhythm_records.records(data, name))
    return [_source(record) for record in records if not _is_set_aside(record)]


def _is_set_aside(record: Record) -> bool:
    """The QT Database's sel8.. are excerpts of svdb, and its sel3.. of stdb."""
    excerpt = re.fullmatch(r"sel([38])\d\d", record.name)
    return excerpt is not None and is_set_aside(
        "svdb" if excerpt[1] == "8" else "stdb", record.name
    )


def load_noise(data: Path) -> list[Array]:
    """Baseline wander, electrode motion and muscle: (leads, samples) of each."""
    return [thinned(conditioned(r)) for r in rhythm_records.records(data, "nstdb")]


def span(start_s: float, end_s: float) -> slice:
    return slice(max(0, round(start_s * RATE_HZ)), max(0, round(end_s * RATE_HZ)))


def mark_beats(targets: Array, beats: Array) -> None:
    """The stretch from the first of these beats to the last holds no others."""
    targets[Sign.QRS, beats[0] : beats[-1]] = 0
    for reach, value in ((11, np.nan), (5, 1)):
        near = (beats[:, None] + np.arange(-reach, reach + 1)).ravel()
        targets[Sign.QRS, near[(near >= 0) & (near < targets.shape[1])]] = value


def _source(record: Record) -> Source:
    thin = thinned(conditioned(record)).astype(np.float32)
    targets = np.full((len(Sign), thin.shape[1]), np.nan, np.float32)
    if record.beats:
        beats = _label_from_beats(record, targets)
    else:
        runs = _regular_runs(thin)
        for run in runs:
            mark_beats(targets, run)
            targets[Sign.NOISE, run[0] : run[-1]] = 0
        beats = np.concatenate([np.empty(0, int), *runs])
        _LABELLERS[record.database](record, targets)
    for start_s, end_s in record.fibrillation:
        targets[:, span(start_s - 1, end_s + 1)] = np.nan
        signs = [Sign.TACHYCARDIA, Sign.FIBRILLATION, Sign.NOISE]
        targets[signs, span(start_s + 0.3, end_s - 0.3)] = [[1], [1], [0]]
    alarm = ("true" if record.alarm_is_true else "false") if record.alarm else ""
    holds = record.alarm_is_true and record.alarm == "Ventricular_Tachycardia"
    return Source(record.database, record.half, thin, targets, beats, alarm, holds)


def _label_from_beats(record: Record, targets: Array) -> Array:
    times_s = np.array([time_s for time_s, _ in record.beats])
    beats = np.rint(times_s * RATE_HZ).astype(int)
    mark_beats(targets, beats)
    targets[[Sign.TACHYCARDIA, Sign.FIBRILLATION, Sign.NOISE]] = 0
    run: list[int] = []
    for time_s, symbol in record.beats:
        if symbol not in "FfQ?":  # fusions are neither one thing nor the other
            here = span(time_s - 0.08, time_s + 0.08)
            targets[Sign.VENTRICULAR, here] = symbol in "VEr"
            targets[Sign.PACED, here] = symbol == "/"
        run = [*run, time_s] if symbol == "V" else []
        if len(run) >= 3:
            fast = (run[-1] - run[0]) / (len(run) - 1) < 0.6
            targets[Sign.TACHYCARDIA, span(run[0] - 0.2, time_s + 0.4)] = np.nan
            targets[Sign.TACHYCARDIA, span(run[1], time_s)] = 1 if fast else np.nan
    return np.asarray(beats)


def _regular_runs(signal: Array) -> list[Array]:
    """Runs of peaks that are alike in height and spacing, with nothing as tall in between."""
    band = gaussian_filter1d(signal, 0.7) - gaussian_filter1d(signal, 4)
    curve = np.sqrt(np.abs(uniform_filter1d(np.nansum(band**2, axis=0, dtype=float), 11)))
    curve = gaussian_filter1d(curve, 2)
    least = np.maximum(0.55 * maximum_filter1d(curve, 2 * RATE_HZ), 20)
    at = find_peaks(curve, least, distance=RATE_HZ // 6)[0]
    height = curve[at]
    gaps = np.diff(at)
    steady = (np.abs(np.log(gaps[1:] / gaps[:-1])) < 0.12) & (gaps[1:] < 2 * RATE_HZ)
    steady &= np.abs(np.diff(np.log(height)))[1:] < 0.3
    edges = np.flatnonzero(np.diff(np.r_[0, steady, 0])).reshape(-1, 2)
    return [at[first + 1 : stop + 1] for first, stop in edges if stop - first >= 5]


def _label_resting(record: Record, targets: Array) -> None:
    targets[[Sign.TACHYCARDIA, Sign.FIBRILLATION]] = 0
    if record.database != "qtdb":  # some of those patients are paced
        targets[Sign.VENTRICULAR, targets[Sign.QRS] == 1] = 0


def _label_rhythms(record: Record, targets: Array) -> None:
    names = ["", *(name for *_, name in record.rhythms), ""]
    for index, (start_s, end_s, name) in enumerate(record.rhythms):
        here = targets[:, span(start_s + 0.3, end_s - 0.3)]
        if name == "VT":
            signs = [Sign.VENTRICULAR, Sign.PACED, Sign.TACHYCARDIA, Sign.NOISE]
            here[signs] = [[1], [0], [1], [0]]
            here[Sign.FIBRILLATION] = 0.1  # the databases draw no sharp line to flutter
        elif name == "NOISE":
            if names[index] in _SUPRAVENTRICULAR and names[index + 2] in _SUPRAVENTRICULAR:
                here[[Sign.TACHYCARDIA, Sign.FIBRILLATION]] = 0
        elif name not in (*FIBRILLATION, "ASYS"):
            here[Sign.FIBRILLATION] = 0
            if name in _SUPRAVENTRICULAR:
                here[Sign.TACHYCARDIA] = 0
                here[Sign.VENTRICULAR, here[Sign.QRS] == 1] = 0


def _label_around_fibrillation(record: Record, targets: Array) -> None:
    """The tachycardias of cudb are not labelled, nor what follows a shock."""
    first_s = min((start_s for start_s, _ in record.fibrillation), default=record.duration_s)
    targets[Sign.FIBRILLATION, span(0, first_s - 10)] = 0
    targets[Sign.FIBRILLATION, targets[Sign.QRS] == 1] = 0
    beats = np.flatnonzero(np.diff((targets[Sign.QRS] == 1).astype(int)) == 1)
    for earlier, later in pairwise(beats):
        if 0.5 * RATE_HZ < later - earlier < 1.5 * RATE_HZ:
            targets[[Sign.TACHYCARDIA, Sign.FIBRILLATION], earlier:later] = 0


def _label_alarm(record: Record, targets: Array) -> None:
    before, true = span(0, ALARM_S), record.alarm_is_true
    if record.alarm == "Ventricular_Flutter_Fib":
        if true:
            record.rhythms = [(ALARM_S - 4.5, ALARM_S - 1, "VF")]
        else:  # it may have been a tachycardia
            targets[Sign.FIBRILLATION, before] = 0
    elif record.alarm == "Asystole":
        targets[[Sign.TACHYCARDIA, Sign.FIBRILLATION], span(ALARM_S - ALARM_CAUSE_S, ALARM_S)] = 0
        if true:  # every one of these pauses covers this stretch
            targets[[Sign.QRS, Sign.NOISE], span(ALARM_S - 3.2, ALARM_S - 0.8)] = 0
    elif not true:
        targets[[Sign.TACHYCARDIA, Sign.FIBRILLATION], before] = 0
        targets[Sign.VENTRICULAR, before][targets[Sign.QRS, before] == 1] = 0
    else:
        targets[Sign.FIBRILLATION, before] = 0.05


_LABELLERS = {
    "qtdb": _label_resting,
    "ptb": _label_resting,
    "ptb-12lead": _label_resting,
    "vfdb": _label_rhythms,
    "cudb": _label_around_fibrillation,
    "challenge2015": _label_alarm,
}
