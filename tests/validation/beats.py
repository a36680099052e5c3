"""Beat detection against the cardiologists' labels in MIT-BIH and the QT Database."""

import warnings
from collections import Counter
from itertools import compress

from tests.validation import rhythm, rhythm_records
from tests.validation.tables import table

WINDOW_S = 0.15
VENTRICULAR = set("VE")
UNSCORED = set("FfQ")  # fusions and unclassifiable beats are right either way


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


def _outside_flutter(record, times_s):
    """As in EC57, beats are not scored in flutter or fibrillation."""
    return [not any(a <= time_s <= b for a, b in record.fibrillation) for time_s in times_s]


def score(record, beats):
    truth, found = record.beats, [beat for beat in beats if beat.label != "noise"]
    found = list(compress(found, _outside_flutter(record, [beat.time_s for beat in found])))
    matched = pairs([time_s for time_s, _ in truth], [beat.time_s for beat in found])
    counts = Counter(true=len(truth), found=len(found), matched=len(matched))
    counts["ventricular"] = sum(symbol in VENTRICULAR for _, symbol in truth)
    for symbol, beat in ((truth[i][1], found[k]) for i, k in matched):
        counts["averaged"] += symbol in VENTRICULAR and beat.label == "dominant"
        counts["escaped"] += symbol == "E" and beat.label == "dominant"
        if symbol not in UNSCORED:
            origin = "ventricular" if symbol in VENTRICULAR else "paced" if symbol == "/" else ""
            counts[origin, "true"] += 1
            counts[beat.origin, "found"] += 1
            counts[origin, "matched"] += origin == beat.origin
    return counts


def scores(data, database):
    labelled = [each for each in rhythm.analysed(data, database) if each.record.beats]
    return {each.record.name: score(each.record, each.result.beats) for each in labelled}


def _neurokit_score(record):
    import neurokit2

    rate_hz = record.rate_hz
    with warnings.catch_warnings(action="ignore"):
        cleaned = neurokit2.ecg_clean(record.signal_uv[:, 0] / 1000, sampling_rate=rate_hz)
        peaks = neurokit2.ecg_peaks(cleaned, sampling_rate=rate_hz)[1]["ECG_R_Peaks"] / rate_hz
    peaks = peaks[_outside_flutter(record, peaks)]
    matched = pairs([time_s for time_s, _ in record.beats], peaks)
    return Counter(true=len(record.beats), found=len(peaks), matched=len(matched))


def _origin(counts, origin):
    shares = (counts[origin, "matched"] / counts[origin, whole] for whole in ("true", "found"))
    return "Se {:.0%} and +P {:.0%}".format(*shares).replace("%", " %")


def _percentages(counts):
    return [f"{100 * counts['matched'] / counts[whole]:.2f}" for whole in ("true", "found")]


def section(data):
    rows, totals = [], {}
    for title, database in (("MIT-BIH", "mitdb"), ("QT Database", "qtdb")):
        ours = scores(data, database)
        total = totals[database] = sum(ours.values(), Counter())
        peers = (_neurokit_score(rhythm_records.read(data, database, name)) for name in ours)
        worst = min(ours, key=lambda n: ours[n]["matched"] / (ours[n]["true"] + ours[n]["found"]))
        results = total, sum(peers, Counter()), ours[worst]
        cells = [" / ".join(_percentages(counts)) for counts in results]
        rows.append([f"{title}, {len(ours)} records", total["true"], *cells[:2]])
        rows[-1].append(f"{cells[2]} ({worst})")
    header = ["Database", "Beats", "Se / +P, %", "NeuroKit2", "Our worst record"]
    mitdb = totals["mitdb"]
    return f"""## Beats

{table(header, rows)}

The target is 99.7 % for sensitivity (Se) and positive predictivity (+P). Whole records of MIT-BIH
(Moody and Mark 2001) and the QT Database (Laguna et al. 1997) are scored against their labels in a
150 ms window, outside flutter. Each is analysed on its two leads, by a [network](rhythm.md) trained
without it. NeuroKit2 runs its default detector on the first lead.

In MIT-BIH, {mitdb["averaged"]} of {mitdb["ventricular"]} ventricular beats enter the averages
(target: under 1 %). {mitdb["escaped"]} of them are a lasting escape rhythm, in record 207, which is
watched like any lasting shape.
The `origin` ventricular has {_origin(mitdb, "ventricular")}; paced, {_origin(mitdb, "paced")}.
"""
