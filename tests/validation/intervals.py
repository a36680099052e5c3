"""QRS duration and QT against the cardiologists' marks in LUDB."""

import numpy as np
import wfdb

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
