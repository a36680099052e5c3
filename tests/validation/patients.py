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
LATE_S = 30.0  # after the label's end
PICTURE = "images/e0103.png"


@cache
def labels(data):
    """By record: (start_s, end_s) of each labelled episode, with the leads merged."""
    spans = {}
    for folder in ("edb", "qtdb"):
        with (data / folder / "st_episodes.tsv").open() as file:
            for row in csv.DictReader(file, delimiter="\t"):
                span = float(row["start_s"] or 0), float(row["end_s"] or "inf")
                spans.setdefault(row["record"], []).append(span)
    return {name: _merged(each) for name, each in spans.items() if name not in UNSCORED}


def _merged(spans):
    merged = []
    for start_s, end_s in sorted(spans):
        if merged and start_s <= merged[-1][1]:
            start_s, end_s = merged[-1][0], max(end_s, merged.pop()[1])
        merged.append((start_s, end_s))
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


def score(data, headers):
    counts = Counter()
    for header in headers:
        result, spans_s = analysed(header), labels(data).get(header.stem, [])
        episodes = result.of_kind("ischaemia")
        long_s = [span_s for span_s in spans_s if span_s[1] - span_s[0] >= LONG_S]
        counts.update(
            records=1,
            hours=result.points[-1].end_s / 3600,
            labelled=len(long_s),
            found=sum(any(_meets(e, span_s) for e in episodes) for span_s in long_s),
            episodes=len(episodes),
            unlabelled=sum(not any(_meets(e, span_s) for span_s in spans_s) for e in episodes),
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
        (bar,) = axes.plot(np.divide(span_s, 60), [300, 300], color="k", linewidth=4)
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
        counts["turns"],
        f"{100 * counts['watched'] / counts['intervals']:.1f} %",
    )


def section(data):
    draw(data, DOCS / PICTURE)
    scores = {name: score(data, groups(data)[name]) for name in NAMES}
    ill, calm = scores["labelled"], scores["free"] + scores["healthy"]
    true = ill["episodes"] - ill["unlabelled"]
    raised = ill["episodes"] + scores["free"]["episodes"]
    compared = [
        (
            "**VCG Monitor**, European ST-T excerpts",
            _share(ill["found"], ill["labelled"]),
            _share(true, raised),
        ),
        ("García 2000, the whole European ST-T Database", "85 %", "86 %"),
        ("Smrdel 2002, the Long-Term ST Database", "about 75 %", "about 75 %"),
    ]
    header = ("Recordings", "Number, length", "Episodes raised", "Turns", "ST available")
    return f"""## Ischaemia in real patients

{table(("", "Labelled episodes found", "Episodes raised that were labelled"), compared)}

**{calm["episodes"]} false episodes in {calm["hours"]:.1f} h** of episode-free and healthy records.
The targets are 90 % found, and one false episode in 4 h.

The sample is small, and the published figures are stricter: they count episodes from 30 s, and ask
for more overlap. Here a label of a minute or more is found if the alarm sounds during it, or within
{LATE_S:g} s of its end. The labels are changes from the start of the whole record, which an excerpt
lacks. That accounts for the miss (sele0604, about 50 µV from the excerpt's start) and for the
unlabelled episodes (sele0136 starts in an episode, so its recovery alarms). Six more excerpts that
start so are not scored.

![The four episodes of e0103]({PICTURE})

{table(header, (_row(name, counts) for name, counts in scores.items()))}

These are the European ST-T Database (Taddei et al. 1992), the QT Database (Laguna et al. 1997) and
MIT-BIH (Moody and Mark 2001): two leads, default settings. Only the first two rows have ST labels.
The targets for MIT-BIH are one episode in 3 h, two turns an hour and 95 % available.

**Which records shaped the method.** It was developed on every other record of the first five rows,
in order of name. On its one blind run over the rest it found 3 of 3 labelled episodes, and raised
none in 1.5 h of episode-free and healthy records. In the other 4 h of MIT-BIH it raised 3, with ST
available 91 % of the time. Those 3 were in paced records, and its handling of pacing was then
redesigned on them. The figures above come after that, and the beat detector was trained on the
beats of the QT Database and MIT-BIH, so expect less on new patients.
"""
