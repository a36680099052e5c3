"""Beat detection against the cardiologists' labels in MIT-BIH."""

import warnings
from collections import Counter
from functools import cache

import numpy as np
import wfdb

from tests.running import run
from tests.validation.tables import table

WINDOW_S = 0.15
BEAT_SYMBOLS = set("NLRBAaJSVrFejnE/fQ?")
VENTRICULAR = set("VE")


def read_record(header):
    name = str(header.with_suffix(""))
    record, notes = wfdb.rdrecord(name), wfdb.rdann(name, "atr")
    truth = [(s / record.fs, y) for s, y in zip(notes.sample, notes.symbol, strict=True)]
    return record.p_signal * 1000, record.fs, [beat for beat in truth if beat[1] in BEAT_SYMBOLS]


def pairs(true_s, found_s):
    """Indices of true and found beats within the window of each other, each used once."""
    matched, i, k = [], 0, 0
    while i < len(true_s) and k < len(found_s):
        if abs(true_s[i] - found_s[k]) <= WINDOW_S:
            matched.append((i, k))
            i, k = i + 1, k + 1
        elif true_s[i] < found_s[k]:
            i += 1
        else:
            k += 1
    return matched


def detect(xyz_uv, rate_hz):
    return [beat for beat in run(xyz_uv, rate_hz=rate_hz).beats if beat.label != "noise"]


def score(truth, found):
    matched = pairs([time_s for time_s, _ in truth], [beat.time_s for beat in found])
    return Counter(
        true=len(truth),
        found=len(found),
        matched=len(matched),
        ventricular=sum(symbol in VENTRICULAR for _, symbol in truth),
        averaged=sum(
            truth[i][1] in VENTRICULAR and found[k].label == "dominant" for i, k in matched
        ),
    )


@cache
def scores(data):
    results = {}
    for header in sorted((data / "mitdb").glob("*.hea")):
        signal_uv, rate_hz, truth = read_record(header)
        results[header.stem] = score(truth, detect(np.pad(signal_uv, ((0, 0), (0, 1))), rate_hz))
    return results


def _neurokit_score(header):
    import neurokit2

    signal_uv, rate_hz, truth = read_record(header)
    with warnings.catch_warnings(action="ignore"):
        cleaned = neurokit2.ecg_clean(signal_uv[:, 0] / 1000, sampling_rate=rate_hz)
        peaks = neurokit2.ecg_peaks(cleaned, sampling_rate=rate_hz)[1]["ECG_R_Peaks"] / rate_hz
    matched = pairs([time_s for time_s, _ in truth], peaks)
    return Counter(true=len(truth), found=len(peaks), matched=len(matched))


def _percentages(counts):
    return [f"{100 * counts['matched'] / counts[whole]:.2f}" for whole in ("true", "found")]


def section(data):
    ours = dict(scores(data))
    theirs = {name: _neurokit_score(data / "mitdb" / f"{name}.hea") for name in ours}
    for results in (ours, theirs):
        results["**All**"] = sum(results.values(), Counter())
    rows = [
        [
            name,
            c["true"],
            *_percentages(c),
            f"{c['averaged']} of {c['ventricular']}",
            *_percentages(theirs[name]),
        ]
        for name, c in ours.items()
    ]
    header = ["Record", "Beats", "Se %", "+P %", "Ventricular beats averaged"]
    return f"""## Beats

MIT-BIH Arrhythmia Database (Moody and Mark 2001), whole records, against its cardiologists' labels
in a 150 ms window. Its two leads are X and Y, and Z is flat. NeuroKit2 runs its default
detector on the first lead. The detector was developed on these records, so expect less on others.
Targets: sensitivity (Se) and positive predictivity (+P) of 99.7 %, and at most 2 % of ventricular
beats labelled dominant.

{table([*header, "NeuroKit2 Se %", "NeuroKit2 +P %"], rows)}
"""
