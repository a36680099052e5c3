"""Rewrites the rhythm trends where verdicts or relabelled beats contradict them.

The averages change only by a new analysis. Of the ST trends, the watched change is withheld in
what the reviewer calls noise, and the rest are left alone.
"""

from collections.abc import Sequence

import numpy as np

from vcgcore.arrays import Bools, Floats
from vcgcore.recording import TrendTable
from vcgcore.results import EventKind
from vcgcore.review.beats.table import LONGEST_RR_S, BeatClass, BeatTable
from vcgcore.review.kinds import SIGNAL_FAULTS
from vcgcore.review.verdicts.finding import Finding
from vcgcore.rhythm.summary import RHYTHM_OF_EVENT, Rhythm
from vcgcore.rhythm.ventricular import COUNTED_S

CORRECTED_KEYS = (
    *("heart_rate_bpm", "pvc_per_min", "paced_pct"),
    *("rhythm", "af_burden_pct", "qtc_steady_ms", "qtc_rise_ms"),
    "st_change_uv",
)
_NAMED_ON_S = 30.0  # the engine goes on naming a rhythm until it is sure that it has ended
_FEWEST_CYCLES = 2  # in an interval, for a heart rate
_RHYTHMS = {
    kind: list(Rhythm).index(rhythm)
    for kind, rhythm in (RHYTHM_OF_EVENT | {EventKind.PACING: Rhythm.PACED}).items()
}


def corrected(table: TrendTable, findings: Sequence[Finding], beats: BeatTable) -> TrendTable:
    """The same table if nothing contradicts it. A trend that the analysis lacks is not made up."""
    withdrawn = [f for f in findings if f.added_by is None and (f.is_renamed or not f.stands)]
    given = [f for f in findings if f.stands and (f.is_reviewers or f.by_relabelling)]
    if not (withdrawn or given or (beats.classes != beats.found_classes).any()):
        return table
    columns = {key: table.column(key).copy() for key in CORRECTED_KEYS}
    _follow_beats(columns, table, beats)
    for finding in withdrawn:
        _withdraw(columns, table, finding)
    for finding in given:
        _give(columns, table, finding)
    return table.with_columns({key: columns[key] for key in columns.keys() & table.keys})


def _follow_beats(columns: dict[str, Floats], table: TrendTable, beats: BeatTable) -> None:
    found = beats.found_classes

    def count(chosen: Bools, starts_s: Floats) -> Floats:
        """How many of the chosen beats lie between these times and the end of each interval."""
        times_s = beats.time_s[chosen]
        return np.asarray(
            np.searchsorted(times_s, table.end_s) - np.searchsorted(times_s, starts_s)
        )

    def is_now(beat_class: BeatClass) -> Bools:
        return np.asarray(beats.classes == beat_class.code)

    def touched(beat_class: BeatClass, key: str, starts_s: Floats) -> Bools:
        changed = is_now(beat_class) != (found == beat_class.code)
        return np.asarray((count(changed, starts_s) > 0) & np.isfinite(columns[key]))

    since_s = np.maximum(table.end_s - COUNTED_S, 0)
    rows = touched(BeatClass.VENTRICULAR, "pvc_per_min", since_s)
    per_min = 60 * count(is_now(BeatClass.VENTRICULAR), since_s) / (table.end_s - since_s)
    columns["pvc_per_min"][rows] = per_min[rows]

    is_beat = ~is_now(BeatClass.ARTEFACT)
    rows = touched(BeatClass.PACED, "paced_pct", table.start_s)
    n_beats = np.maximum(count(is_beat, table.start_s), 1)
    columns["paced_pct"][rows] = (100 * count(is_now(BeatClass.PACED), table.start_s) / n_beats)[
        rows
    ]

    rows = touched(BeatClass.ARTEFACT, "heart_rate_bpm", table.start_s)
    if rows.any():
        columns["heart_rate_bpm"][rows] = _rates_bpm(table, beats.time_s[is_beat])[rows]


def _rates_bpm(table: TrendTable, beats_s: Floats) -> Floats:
    """Each interval's rate, from the cycles that end in it."""
    cycles_s = np.diff(beats_s)
    ends_s, cycles_s = beats_s[1:][cycles_s <= LONGEST_RR_S], cycles_s[cycles_s <= LONGEST_RR_S]
    first, stop = np.searchsorted(ends_s, table.start_s), np.searchsorted(ends_s, table.end_s)
    elapsed_s = np.r_[0, np.cumsum(cycles_s)]
    with np.errstate(invalid="ignore", divide="ignore"):
        rates_bpm = 60 * (stop - first) / (elapsed_s[stop] - elapsed_s[first])
    return np.where(stop - first >= _FEWEST_CYCLES, rates_bpm, np.nan)


def _withdraw(columns: dict[str, Floats], table: TrendTable, finding: Finding) -> None:
    """What the rhythm really was is not known, so it becomes missing."""
    kind, rows = finding.found.kind, table.rows(finding.start_s, finding.end_s)
    if kind in _RHYTHMS:
        own = columns["rhythm"][table.rows(finding.start_s, finding.end_s + _NAMED_ON_S)]
        own[own == _RHYTHMS[kind]] = np.nan
    if kind is EventKind.ATRIAL_FIBRILLATION:
        columns["af_burden_pct"][rows] *= 0  # where it was missing, it stays so
    if kind is EventKind.QTC_HIGH:
        columns["qtc_steady_ms"][rows] = columns["qtc_rise_ms"][rows] = np.nan


def _give(columns: dict[str, Floats], table: TrendTable, finding: Finding) -> None:
    rows = table.rows(finding.start_s, finding.end_s)
    start_s, end_s = table.start_s[rows], table.end_s[rows]
    inside_s = np.minimum(end_s, finding.end_s) - np.maximum(start_s, finding.start_s)
    shares = inside_s / (end_s - start_s)
    filled = shares >= 0.5
    if finding.kind in _RHYTHMS:
        columns["rhythm"][rows][filled] = _RHYTHMS[finding.kind]
    if finding.kind is EventKind.ATRIAL_FIBRILLATION:
        burden_pct = np.nan_to_num(columns["af_burden_pct"][rows]) + 100 * shares
        columns["af_burden_pct"][rows] = np.minimum(burden_pct, 100)
    if finding.kind in SIGNAL_FAULTS:
        for column in columns.values():
            column[rows][filled] = np.nan
