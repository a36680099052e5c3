"""Real two-lead recordings, their cardiologists' ST labels, and which of them shaped the method."""

import csv
from functools import cache

import wfdb

from tests.running import run

# These excerpts begin inside an episode, so their labels are not changes from their own start.
UNSCORED = ("sele0203", "sele0303", "sele0405", "sele0606", "sele0609", "sele0612")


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


def halves(items):
    """Every other one, for development; and the rest, to check on."""
    return items[::2], items[1::2]


def read(header):
    record = wfdb.rdrecord(str(header.with_suffix("")))
    return 1000 * record.p_signal, record.fs, record.sig_name


@cache
def analysed(header):
    samples_uv, rate_hz, leads = read(header)
    return run(samples_uv, rate_hz=rate_hz, leads=leads)
