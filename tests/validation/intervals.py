"""QRS duration and QT against the cardiologists' marks in LUDB."""

import warnings
from functools import cache

import numpy as np
import wfdb

from tests.validation.tables import table
from vcgcore.analysis import measure
from vcgcore.errors import InputError

LIMITS_MS = {
    "qrs_duration_ms": ("QRS duration", 10, 10),
    "qt_ms": ("QT", 25, 30),
    "p_duration_ms": ("P duration", 10, 15),
    "pr_ms": ("PR", 10, 10),
}
WAVES = {"N": "qrs", "t": "t", "p": "p"}


def read_record(header):
    """The header's gains are wrong: raw counts are microvolts."""
    record = wfdb.rdrecord(str(header.with_suffix("")), physical=False)
    return record.d_signal.astype(float), record.fs, record.sig_name


def global_marks(header, leads):
    """Per wave, (onset, end) samples: the second earliest and second latest over the leads."""
    found = {wave: [] for wave in WAVES.values()}
    for lead in leads:
        notes = wfdb.rdann(str(header.with_suffix("")), lead)
        symbols, samples = notes.symbol, notes.sample
        for i in range(1, len(symbols) - 1):
            if symbols[i] in WAVES and symbols[i - 1] == "(" and symbols[i + 1] == ")":
                found[WAVES[symbols[i]]].append(samples[i - 1 : i + 2])
    marks = {}
    for wave, rows in found.items():
        rows = np.array(sorted(rows, key=lambda row: row[1])).reshape(-1, 3)
        groups = np.split(rows, np.flatnonzero(np.diff(rows[:, 1]) > 75) + 1)
        marks[wave] = [(np.sort(g[:, 0])[1], np.sort(g[:, 2])[-2]) for g in groups if len(g) >= 6]
    return marks


def true_intervals_ms(header, leads, rate_hz):
    marks = global_marks(header, leads)
    qrs = marks["qrs"]
    spans = {
        "qrs_duration_ms": [end - onset for onset, end in qrs],
        "qt_ms": [t - on for on, end in qrs for start, t in marks["t"] if -25 < start - end < 175],
        "p_duration_ms": [end - onset for onset, end in marks["p"]],
        "pr_ms": [on - p for on, _ in qrs for p, _ in marks["p"] if 0 < on - p < 175],
    }
    return {key: 1000 * np.median(v) / rate_hz if v else np.nan for key, v in spans.items()}


def _ours(samples_uv, rate_hz, leads):
    try:
        return measure(samples_uv, rate_hz, leads)
    except InputError:
        return {}


def _neurokit(samples_uv, rate_hz, leads):
    import neurokit2

    with warnings.catch_warnings(action="ignore"):
        try:
            marks = neurokit2.ecg_process(samples_uv[:, leads.index("ii")], sampling_rate=rate_hz)[
                1
            ]
        except (ValueError, IndexError, ZeroDivisionError):
            return {}

        def median_ms(first, last):
            spans = np.array(marks[f"ECG_{last}"], float) - np.array(marks[f"ECG_{first}"], float)
            return 1000 * np.nanmedian(spans) / rate_hz

        return {
            "qrs_duration_ms": median_ms("R_Onsets", "R_Offsets"),
            "qt_ms": median_ms("R_Onsets", "T_Offsets"),
            "p_duration_ms": median_ms("P_Onsets", "P_Offsets"),
            "pr_ms": median_ms("P_Onsets", "R_Onsets"),
        }


@cache
def _records(data):
    records = [(h, *read_record(h)) for h in sorted((data / "ludb").glob("*.hea"))]
    return [((x, rate, leads), true_intervals_ms(h, leads, rate)) for h, x, rate, leads in records]


@cache
def _results(data, method):
    return [(method(*record), truth) for record, truth in _records(data)]


def agreement(data, key, method=_ours):
    """Records measured, and the mean and SD of the error without the four worst."""
    errors = np.array(
        [(got.get(key) or np.nan) - true[key] for got, true in _results(data, method)]
    )
    errors = errors[np.isfinite(errors)]
    kept = errors[np.argsort(np.abs(errors - errors.mean()))[:-4]]
    return len(errors), kept.mean(), kept.std(ddof=1)


def section(data):
    rows = [
        [
            label,
            "{}, {}".format(*limits),
            *(
                "{1:+.1f}, {2:.1f} ({0})".format(*agreement(data, key, m))
                for m in (_ours, _neurokit)
            ),
        ]
        for key, (label, *limits) in LIMITS_MS.items()
    ]
    without_p = [got for got, true in _results(data, _ours) if np.isnan(true["pr_ms"])]
    header = [
        "Interval",
        "Limit: mean, SD",
        "VCG Monitor (records)",
        "NeuroKit2, lead II (records)",
    ]
    return f"""## Intervals

Lobachevsky University Database (Kalyakulina et al. 2020), {len(_records(data))} records, with raw \
counts read as
microvolts. The truth is its cardiologists' marks, from the second earliest onset to the second
latest end over the 12 leads, as a median over the beats. Errors are in ms, without the four worst
records. The limits are those quoted for IEC 60601-2-25.

{table(header, rows)}

The boundary thresholds were chosen on these records and on BRAVEHEART's example. NeuroKit2 marks
one lead, so a global truth is against it. Of the {len(without_p)} records with no marked P wave \
(fibrillation,
flutter or pacing), {sum(got.get("pr_ms") is None for got in without_p)} rightly have none here.
"""
