"""The public recordings of arrhythmia, with their databases' labels."""

import csv
import zlib
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import wfdb

BEAT_SYMBOLS = set("NLRBAaJSVrFejnE/fQ?")
ALARM_S = 120.0  # in each record of challenge2015; its cause lies in the ALARM_CAUSE_S before
ALARM_CAUSE_S = 10.0
FIBRILLATION = ("VF", "VFIB", "VFL")


@dataclass
class Record:
    database: str
    name: str
    signal_uv: np.ndarray  # (samples, leads)
    rate_hz: float
    beats: list = field(default_factory=list)  # (time_s, symbol)
    rhythms: list = field(default_factory=list)  # (start_s, end_s, name)
    unreadable: list = field(default_factory=list)  # (start_s, end_s), in every lead
    alarm: str = ""  # the commercial monitor's
    alarm_is_true: bool = False

    @property
    def duration_s(self):
        return len(self.signal_uv) / self.rate_hz

    @property
    def leads(self):
        return [f"ECG {number + 1}" for number in range(self.signal_uv.shape[1])]

    @property
    def half(self):
        """The patients are split in two, so that each half can test what the other has taught."""
        return zlib.crc32(self.name.encode()) >> 4 & 1

    @property
    def fibrillation(self):
        """(start_s, end_s) of each episode of fibrillation or flutter."""
        return [(start, end) for start, end, name in self.rhythms if name in FIBRILLATION]


def names(data, database):
    return [header.stem for header in sorted((data / database).glob("*.hea"))]


def records(data, database):
    return (read(data, database, name) for name in names(data, database))


def read(data, database, name):
    path = data / database / name
    if database == "ludb":  # its header gains are wrong
        raw = wfdb.rdrecord(str(path), physical=False)
        record = Record(database, name, raw.d_signal.astype(float), raw.fs)
        marks = wfdb.rdann(str(path), "ii")
        remarks = " ".join(raw.comments).lower()
        symbol = "Q" if "pacing" in remarks or "ventricular extrasystole" in remarks else "N"
        record.beats = [(at / raw.fs, symbol) for at in marks.sample[np.array(marks.symbol) == "N"]]
        return record
    raw = wfdb.rdrecord(str(path))
    record = Record(database, name, raw.p_signal * 1000, raw.fs)
    if database == "cudb":
        rows = _rows(path.with_name("vf_episodes.tsv"), name.removesuffix("m"))
        record.rhythms = [(float(row["start_s"]), float(row["end_s"]), "VF") for row in rows]
    elif database == "challenge2015":
        (row,) = _rows(path.with_name("alarms.tsv"), name)
        record.alarm, record.alarm_is_true = row["alarm"], row["true"] == "1"
    elif path.with_suffix(".atr").exists():
        _add_annotations(record, wfdb.rdann(str(path), "atr"))
    return record


def _rows(path, name):
    with path.open() as file:
        return [row for row in csv.DictReader(file, delimiter="\t") if row["record"] == name]


def _add_annotations(record, notes):
    marks = list(zip((notes.sample / record.rate_hz).tolist(), notes.symbol, strict=True))
    record.beats = [mark for mark in marks if mark[1] in BEAT_SYMBOLS]
    qualities = [
        (time_s, subtype)
        for (time_s, symbol), subtype in zip(marks, notes.subtype, strict=True)
        if symbol == "~"
    ]
    record.unreadable = [(a, b) for (a, subtype), (b, _) in pairwise(qualities) if subtype == -1]
    changes = [
        (time_s, text.strip("(\0"))
        for (time_s, symbol), text in zip(marks, notes.aux_note, strict=True)
        if symbol == "+"
    ]
    ends_s = [*(time_s for time_s, _ in changes), record.duration_s][1:]
    record.rhythms = [(a, b, name) for (a, name), b in zip(changes, ends_s, strict=True)]
