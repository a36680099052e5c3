"""Beat detection against the cardiologists' labels in MIT-BIH, svdb and the QT Database."""

import warnings
from collections import Counter
from dataclasses import replace
from itertools import compress

import numpy as np

from tests.validation import rhythm, rhythm_records
from tests.validation.set_aside import is_set_aside
from tests.validation.tables import table
from vcgcore import Engine

WINDOW_S = 0.15
VENTRICULAR = set("VE")
LOSSES = {
    "20 ms of every 100 ms": (0.02, 0.1),
    "8 %, in packets of 40 ms": (0.04, None),
    "8 %, in packets of 200 ms": (0.2, None),
    "0.8 s of every 4.5 s": (0.8, 4.5),
    "0.3 s of every 0.5 s": (0.3, 0.5),
    "0.6 s of every second": (0.6, 1.0),
}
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
    return "{:.1%} / {:.1%}".format(*shares).replace("%", "")


def shipped_scores(data, database, names):
    """With the shipped network, for the databases that it was not trained on."""
    records = (rhythm_records.read(data, database, name) for name in names)
    return {each.name: score(each, rhythm.analyse(each, False).result.beats) for each in records}


def _origin_table(data, mitdb):
    svdb = shipped_scores(data, "svdb", rhythm_records.names(data, "svdb"))
    aside = {name: counts for name, counts in svdb.items() if is_set_aside("svdb", name)}
    groups = {
        "**svdb, patients set aside**": aside,
        "svdb, the other patients": {n: counts for n, counts in svdb.items() if n not in aside},
        "MIT-BIH": mitdb,
    }
    rows = []
    for title, records in groups.items():
        total, kind = sum(records.values(), Counter()), "ventricular"
        errors = {
            name: counts[kind, "true"] + counts[kind, "found"] - 2 * counts[kind, "matched"]
            for name, counts in records.items()
        }
        worst = max(errors, key=errors.get)
        most = f"{errors[worst]} of {sum(errors.values())} ({worst})"
        rows.append([title, len(records), total[kind, "true"], _origin(total, kind), most])
    header = ["Database", "Records", "Ventricular beats", "Se / +P, %", "Errors in one record"]
    return table(header, rows)


def with_losses(record, lost_s, period_s):
    """Samples are lost from 10 s on; without a period, 8 % of the packets at random."""
    time_s = np.arange(len(record.signal_uv)) / record.rate_hz
    chance = np.random.default_rng(0).random(len(time_s))[(time_s / lost_s).astype(int)]
    lost = (time_s % period_s < lost_s if period_s else chance < 0.08) & (time_s > 10)
    return replace(record, signal_uv=np.where(lost[:, None], np.nan, record.signal_uv))


def excerpt(record, start_s, end_s):
    rows = slice(round(start_s * record.rate_hz), round(end_s * record.rate_hz))
    return replace(record, signal_uv=record.signal_uv[rows])


def _watched(record):
    """The heart rate every half second from 15 s on, and the arrests."""
    engine = Engine(record.rate_hz, record.leads)
    output = engine.push(record.signal_uv)
    rates = np.array([s.heart_rate_bpm or np.nan for s in output.statuses if s.time_s > 15])
    return rates, {event.key for event in output.events if event.kind in rhythm.KINDS.values()}


def _loss_table(data):
    calm = [excerpt(record, 300, 390) for record in rhythm_records.records(data, "mitdb")]
    calm = [(record, *_watched(record)) for record in calm]
    fibrillating = [
        excerpt(record, start_s - 20, start_s + 12)
        for record in rhythm_records.records(data, "cudb")
        for start_s, end_s in record.fibrillation[:1]
        if start_s > 20 and end_s - start_s > 15
    ]
    rows = []
    for title, pattern in LOSSES.items():
        errors, false = [], 0
        for record, whole, arrests in calm:
            rates, lossy_arrests = _watched(with_losses(record, *pattern))
            count = min(len(rates), len(whole))
            errors += np.abs(rates[:count] / whole[:count] - 1)[np.isfinite(whole[:count])].tolist()
            false += len(lossy_arrests) > len(arrests)
        given = np.array(errors)[np.isfinite(errors)]
        found = sum(bool(_watched(with_losses(each, *pattern))[1]) for each in fibrillating)
        close = f"{100 * np.mean(given <= 0.1):.0f} %" if len(given) else ""
        share = f"{100 * len(given) / len(errors):.0f} %"
        rows.append([title, share, close, false, f"{found} of {len(fibrillating)}"])
    header = ["Lost", "Time with a rate", "Within 10 %", "False arrests", "Fibrillation found"]
    return table(header, rows)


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

### Ventricular and paced beats

{_origin_table(data, scores(data, "mitdb"))}

The target for svdb (Greenwald 1990) is 90 % for both. Fusion beats are not scored. The regression
that [names a beat ventricular](methods.md#the-origin-of-a-beat) was fitted to MIT-BIH and to the
other patients of svdb. It has not seen the patients set aside. The network has seen 15 min of three
of them (840, 873 and 891), which the QT Database holds as excerpts.
Paced beats in MIT-BIH have Se / +P {_origin(mitdb, "paced")} %.

### A link that loses samples

{_loss_table(data)}

The losses are simulated. The heart rate is that of 90 s of each MIT-BIH record, beside the rate
without losses. Fibrillation is the first episode of each cudb record, and counts if an arrest is
named within 12 s. The shipped network was trained on these records, but not on such losses. Where
there is neither a rate nor an arrest, the [alarm for a missing rate](alarms.md) sounds.
"""
