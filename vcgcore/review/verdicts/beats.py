"""Keeps beats and ventricular runs in agreement, whichever of the two the reviewer corrects."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from vcgcore.arrays import Bools
from vcgcore.results import Event, EventKind
from vcgcore.review.beats.table import BeatClass, BeatTable
from vcgcore.review.edits import Edit, RelabelBeats, Target, Verdict
from vcgcore.review.kinds import SIGNAL_FAULTS, VENTRICULAR_RUNS
from vcgcore.review.plan import Plan
from vcgcore.review.verdicts.finding import Finding, event_text, judged
from vcgcore.rhythm.ventricular import RHYTHM_S, RUN_BEATS

_VENTRICULAR = BeatClass.VENTRICULAR.code
_VENTRICULAR_KINDS = (*VENTRICULAR_RUNS, EventKind.VENTRICULAR_FIBRILLATION)
_BEATS_OF = {
    **dict.fromkeys(VENTRICULAR_RUNS, BeatClass.VENTRICULAR),
    **dict.fromkeys(SIGNAL_FAULTS, BeatClass.ARTEFACT),
    EventKind.SUPRAVENTRICULAR_TACHYCARDIA: BeatClass.SUPRAVENTRICULAR,
    EventKind.PACING: BeatClass.PACED,
}


def relabelled(beats: BeatTable, findings: Sequence[Finding], edits: Collection[Edit]) -> BeatTable:
    """The beats as the verdicts imply them, and over that as the reviewer labelled them."""
    classes = beats.classes.copy()
    for finding in findings:
        stays = finding.stands and finding.kind in (*_VENTRICULAR_KINDS, EventKind.BIGEMINY)
        if finding.found.kind in _VENTRICULAR_KINDS and finding.added_by is None and not stays:
            own = classes[beats.rows_of_event(finding.start_s, finding.end_s)]
            own[own == _VENTRICULAR] = BeatClass.UNCLASSIFIED.code
    for finding in findings:
        if finding.is_reviewers and finding.stands and finding.kind in _BEATS_OF:
            own = classes[beats.rows_of_event(finding.start_s, finding.end_s)]
            own[own != BeatClass.ARTEFACT.code] = _BEATS_OF[finding.kind].code
    for edit in edits:
        if isinstance(edit, RelabelBeats):
            classes[beats.nearest(edit.times_s)] = edit.beat_class.code
    return replace(beats, classes=classes)


def following_beats(
    findings: list[Finding], beats: BeatTable, edits: Collection[Edit], plan: Plan
) -> list[Finding]:
    """Runs appear, shrink and fall as beats are relabelled. A reviewer's own verdict prevails."""
    relabellings = [edit for edit in edits if isinstance(edit, RelabelBeats)]
    if not relabellings:
        return findings
    by_hand = np.zeros(len(beats), bool)
    for edit in relabellings:
        by_hand[beats.nearest(edit.times_s)] = True
    kept = [_restated(finding, beats, by_hand, plan) for finding in findings]
    return kept + judged(_new_runs(findings, beats, by_hand, plan), edits)


def _restated(finding: Finding, beats: BeatTable, by_hand: Bools, plan: Plan) -> Finding:
    """A run or a bigeminy, without the beats that the reviewer says are not ventricular."""
    is_run = finding.kind in VENTRICULAR_RUNS
    is_of_beats = is_run or finding.kind is EventKind.BIGEMINY
    if finding.is_reviewers or not finding.stands or not is_of_beats:
        return finding
    rows = beats.rows_of_event(finding.start_s, finding.end_s)
    own = beats.taken(rows)
    is_ventricular = own.classes == _VENTRICULAR
    taken_out = by_hand[rows] & ~is_ventricular
    if not taken_out.any():
        return finding
    # The engine leaves some beats of a true tachycardia unclassified, so those stay in it.
    stays = ~taken_out & (own.classes != BeatClass.ARTEFACT.code)
    own = replace(own, classes=np.where(stays, _VENTRICULAR, own.classes))
    starts_s, ends_s, counts = own.ventricular_runs()
    left = counts.max(initial=0) * is_ventricular.any() if is_run else is_ventricular.sum()
    if left < RUN_BEATS:
        fallen = replace(finding, verdict=Verdict.REJECTED, by_relabelling=True)
        return finding if finding.verdict is Verdict.CONFIRMED else fallen
    if not is_run:
        return finding
    longest = counts.argmax()
    run = _run(float(starts_s[longest]), float(ends_s[longest]), int(counts[longest]), plan)
    event = replace(finding.event, kind=run.kind, text=run.text, details=run.details)
    return replace(finding, event=event, by_relabelling=True)


def _new_runs(
    findings: Sequence[Finding], beats: BeatTable, by_hand: Bools, plan: Plan
) -> Iterator[Finding]:
    """Runs that hold a relabelled beat, where no ventricular finding was made or rejected."""
    spans_s = [
        (finding.start_s, finding.end_s)
        for finding in findings
        if finding.kind in _VENTRICULAR_KINDS or finding.found.kind in _VENTRICULAR_KINDS
    ]
    firsts_s, lasts_s = np.array(spans_s).reshape(-1, 2).T
    starts_s, ends_s, counts = beats.ventricular_runs()
    long = counts >= RUN_BEATS
    runs = zip(starts_s[long].tolist(), ends_s[long].tolist(), counts[long].tolist(), strict=True)
    for start_s, end_s, count in runs:
        is_known = ((firsts_s < end_s) & (lasts_s > start_s)).any()
        if not is_known and by_hand[beats.rows_of_event(start_s, end_s)].any():
            event = _run(start_s, end_s, count, plan)
            yield Finding(event, Target(event.kind, start_s, end_s), by_relabelling=True)


def _run(start_s: float, end_s: float, count: int, plan: Plan) -> Event:
    """A row of ventricular beats, named by the settings in force."""
    settings, rate_bpm = plan.settings_at(start_s), 60 * (count - 1) / (end_s - start_s)
    kind = EventKind.VENTRICULAR_RUN if end_s - start_s < RHYTHM_S else EventKind.VENTRICULAR_RHYTHM
    if count >= settings.vt_beats and rate_bpm > settings.vt_rate_bpm:
        kind = EventKind.VENTRICULAR_TACHYCARDIA
    details = {"beats": count, "rate_bpm": rate_bpm}
    text = event_text(kind, details, "from relabelled beats")
    return Event(
        kind=kind, start_s=start_s, end_s=end_s, detected_s=end_s, text=text, details=details
    )
