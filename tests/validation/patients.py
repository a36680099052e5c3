"""Ischaemia in real two-lead recordings, against their cardiologists' ST labels."""

import csv
from collections import Counter
from functools import cache

import numpy as np
import wfdb

from tests.pages import DOCS
from tests.running import run
from tests.validation.tables import table

# These excerpts begin inside an episode, so their labels are not changes from their own start.
UNSCORED = ("sele0203", "sele0303", "sele0405", "sele0606", "sele0609", "sele0612")
LONG_S = 60.0
LEARNING_S = 300.0  # epicmp leaves out the start of a record
LATE_S = 30.0  # after the label's end
PICTURE = "images/e0103.png"


@cache
def labels(data):
    """By record: (start_s, end_s, peaks_s) of each labelled episode, with the leads merged."""
    spans = {}
    for folder in ("edb", "qtdb"):
        with (data / folder / "st_episodes.tsv").open() as file:
            for row in csv.DictReader(file, delimiter="\t"):
                peaks_s = [float(row["peak_s"])] if row.get("peak_s") else []
                span = float(row["start_s"] or 0), float(row["end_s"] or "inf"), peaks_s
                spans.setdefault(row["record"], []).append(span)
    return {name: _merged(each) for name, each in spans.items() if name not in UNSCORED}


def _merged(spans):
    merged = []
    for start_s, end_s, peaks_s in sorted(spans):
        if merged and start_s <= merged[-1][1]:
            start_s, last_end_s, earlier_s = merged.pop()
            end_s, peaks_s = max(end_s, last_end_s), earlier_s + peaks_s
        merged.append((start_s, end_s, peaks_s))
    return merged


def groups(data):
    """The headers of each kind of record."""
    european = sorted([*data.glob("edb/*.hea"), *data.glob("qtdb/sele*.hea")])
    known = (*labels(data), *UNSCORED)
    return {
        "labelled": [header for header in european if header.stem in labels(data)],
        "free": [header for header in european if header.stem not in known],
        "healthy": sorted(data.glob("qtdb/sel1[67]???.hea")),
        "mitdb": sorted(data.glob("mitdb/*.hea")),
        "holter": sorted([*data.glob("qtdb/sel8??.hea"), *data.glob("qtdb/sel1[45]???.hea")]),
        "exercise": sorted(data.glob("qtdb/sel3??.hea")),
        "sudden death": sorted(data.glob("qtdb/sel[345]?.hea")),
    }


def read(header):
    record = wfdb.rdrecord(str(header.with_suffix("")))
    return 1000 * record.p_signal, record.fs, record.sig_name


@cache
def analysed(header):
    samples_uv, rate_hz, leads = read(header)
    return run(samples_uv, rate_hz=rate_hz, leads=leads)


def _meets(episode, span_s):
    return episode.detected_s < span_s[1] + LATE_S and episode.end_s > span_s[0]


def alarmed(data, header, events):
    """The labelled episodes of a minute or more, and those during which ischaemia alarmed."""
    episodes = [event for event in events if event.kind == "ischaemia"]
    long_s = [span for span in labels(data).get(header.stem, []) if span[1] - span[0] >= LONG_S]
    return Counter(
        labelled=len(long_s), found=sum(any(_meets(e, span) for e in episodes) for span in long_s)
    )


def _matched(spans, others):
    """As epicmp: how many spans there are, and how many the others cover by half or at a peak."""
    spans = [(max(a, LEARNING_S), b, peaks_s) for a, b, peaks_s in spans if b > LEARNING_S]
    return len(spans), sum(
        2 * sum(max(min(b, end) - max(a, start), 0) for start, end, _ in others) >= b - a
        or any(
            start <= peak_s <= end for peak_s in peaks_s if peak_s >= a for start, end, _ in others
        )
        for a, b, peaks_s in spans
    )


def score(data, headers):
    counts = Counter()
    for header in headers:
        result, spans_s = analysed(header), labels(data).get(header.stem, [])
        episodes = result.of_kind("ischaemia")
        raised = [(e.start_s, e.end_s, [e.details["peak_s"]]) for e in episodes]
        (n_labels, n_found), (n_raised, n_true) = (
            _matched(spans_s, raised),
            _matched(raised, spans_s),
        )
        counts.update(alarmed(data, header, episodes))
        counts.update(
            epicmp_labels=n_labels,
            epicmp_found=n_found,
            epicmp_raised=n_raised,
            epicmp_true=n_true,
            deviations=len(result.of_kind("st_deviation")),
            records=1,
            hours=result.points[-1].end_s / 3600,
            episodes=len(episodes),
            turns=len(result.of_kind("posture")),
            intervals=len(result.points),
            watched=int(np.isfinite(result.column("st_change_uv")).sum()),
        )
    return counts


def draw(data, path):
    from matplotlib.figure import Figure

    result = analysed(data / "edb" / "e0103_x.hea")
    figure = Figure(figsize=(9, 2.6), layout="constrained")
    axes = figure.subplots()
    axes.plot([point.end_s / 60 for point in result.points], result.column("st_change_uv"))
    axes.axhline(100, color="0.3", linestyle=":", linewidth=1)
    for episode in result.of_kind("ischaemia"):
        shade = axes.axvspan(episode.start_s / 60, episode.end_s / 60, color="C4", alpha=0.15)
    for span_s in labels(data)["e0103_x"]:
        (bar,) = axes.plot(np.divide(span_s[:2], 60), [300, 300], color="k", linewidth=4)
    axes.set(xlabel="minutes", ylabel="ST change, µV", xlim=(0, 60), ylim=(0, 320))
    axes.legend([bar, shade], ["Labelled", "Found"], frameon=False, loc="upper left")
    figure.savefig(path, dpi=100, metadata={"Software": None})


NAMES = {
    "labelled": "European ST-T, with episodes",
    "free": "European ST-T, episode-free",
    "healthy": "Healthy",
    "mitdb": "MIT-BIH Arrhythmia",
    "holter": "Other Holters",
    "sudden death": "Before sudden death",
    "exercise": "Exercise and other ST change",
}


def _share(part, whole):
    return f"**{part} of {whole}** ({100 * part / whole:.0f} %)"


def _row(name, counts):
    return (
        NAMES[name],
        f"{counts['records']}, {counts['hours']:.1f} h",
        counts["episodes"],
        counts["deviations"],
        counts["turns"],
        f"{100 * counts['watched'] / counts['intervals']:.1f} %",
    )


def section(data):
    draw(data, DOCS / PICTURE)
    scores = {name: score(data, groups(data)[name]) for name in NAMES}
    ill, calm = scores["labelled"], scores["free"] + scores["healthy"]
    raised = ill["epicmp_raised"] + scores["free"]["epicmp_raised"]
    compared = [
        (
            "**VCG Monitor**, European ST-T excerpts",
            _share(ill["epicmp_found"], ill["epicmp_labels"]),
            _share(ill["epicmp_true"], raised),
        ),
        ("García 2000, the whole European ST-T Database", "85 %", "86 %"),
        ("Smrdel 2002, the Long-Term ST Database", "about 75 %", "about 75 %"),
    ]
    header = ("Recordings", "Number, length", "Ischaemia", "ST deviation", "Turns", "ST available")
    return f"""## Labelled episodes in real patients

{table(("", "Labelled episodes found", "Episodes raised that were labelled"), compared)}

Our row is scored by the rules of WFDB's `epicmp`, as published figures are: the first five minutes
are left out, the leads are merged, every label counts however short, and an episode is matched if
the overlap covers half of it or its peak. The sample is small. The labels are changes from the
start of the whole record, which an excerpt lacks, so a recovery can alarm (sele0136), and six
excerpts that start inside an episode are not scored.

Over the whole excerpts, the alarm sounds during **{ill["found"]} of {ill["labelled"]}** labelled
episodes of a minute or more, or within {LATE_S:g} s of their end. There are
**{calm["episodes"]} false episodes in {calm["hours"]:.1f} h** of episode-free and healthy records.
The targets are 90 % found, and one false episode in 4 h.

![The four episodes of e0103]({PICTURE})

{table(header, (_row(name, counts) for name, counts in scores.items()))}

These are the European ST-T Database (Taddei et al. 1992), the QT Database (Laguna et al. 1997) and
MIT-BIH (Moody and Mark 2001): two leads, default settings. Only the first two rows have ST labels.
The targets for MIT-BIH are one episode in 3 h, two turns an hour and 95 % available.

All these records shaped the method, but for the excerpts of svdb among the other Holters. So did
the two thirds of afpdb, svdb and stdb that are not set aside. The beat detector was trained on the
QT Database and MIT-BIH. Expect less on new patients.
"""
