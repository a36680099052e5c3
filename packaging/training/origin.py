"""Fits the regression that tells ventricular beats, and prints its weights for rhythm/origin.py."""

from collections.abc import Callable
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from tests.validation import beats, rhythm, rhythm_records
from tests.validation.rhythm_records import Record
from tests.validation.set_aside import is_set_aside
from training.corpus import Array
from vcgcore.beats.detection import Detection
from vcgcore.results import BEAT_RATE_HZ
from vcgcore.rhythm import origin

Row = tuple[origin.Features, bool]

DATABASES = ("mitdb", "mitdb-more", "svdb")
_FULL_WEIGHT_BEATS = 60  # a patient's beats of one kind count for less beyond so many
_RIDGE = 0.5


def examples(record: Record, analyse: Callable[[Record], object] = rhythm.analyse) -> list[Row]:
    """The features of each beat that the regression is asked about, and its true answer."""
    asked, decide = [], origin.is_ventricular

    def collect(features: origin.Features, beat: Detection) -> bool:
        asked.append((beat.sample / BEAT_RATE_HZ, features))
        return decide(features, beat)

    with patch.object(origin, "is_ventricular", collect):
        analyse(record)
    matched = beats.pairs([time_s for time_s, _ in record.beats], [time_s for time_s, _ in asked])
    symbols = {found: record.beats[true][1] for true, found in matched}
    return [
        (features, symbols.get(index) in beats.VENTRICULAR)
        for index, (time_s, features) in enumerate(asked)
        if symbols.get(index, "noise") not in beats.UNSCORED | {"/"}
        and not any(start_s <= time_s <= end_s for start_s, end_s in record.fibrillation)
    ]


def fit(patients: list[list[Row]]) -> Array:
    """Take each patient's examples."""
    features = np.array([row for rows in patients for row, _ in rows], float)
    answers = [np.array([answer for _, answer in rows], int) for rows in patients]
    counts = np.concatenate([np.bincount(each, minlength=2)[each] for each in answers])
    shares, truth = np.minimum(1, np.sqrt(_FULL_WEIGHT_BEATS / counts)), np.concatenate(answers)

    def loss(weights: Array) -> tuple[float, Array]:
        odds, ridge = features @ weights, _RIDGE * np.r_[weights[:-1], 0]
        value = shares @ (np.logaddexp(0, odds) - truth * odds) + ridge @ weights / 2
        return value, features.T @ (shares * (expit(odds) - truth)) + ridge

    return minimize(loss, np.zeros(features.shape[1]), jac=True).x


def main(data: Path) -> None:
    patients = [
        examples(rhythm_records.read(data, database, name))
        for database in DATABASES
        for name in rhythm_records.names(data, database)
        if not is_set_aside(database, name)
    ]
    print(f"WEIGHTS = Features{tuple(fit(patients).round(2).tolist())}")
