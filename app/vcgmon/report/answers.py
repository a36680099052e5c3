"""What a cardiologist asks of a recording, answered in words for the report's first page."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from vcgcore.recording import Recording
from vcgcore.results import EventKind
from vcgcore.review.beats.table import BeatClass
from vcgcore.review.callipers import Span, readings
from vcgcore.review.edits import Verdict
from vcgcore.review.findings import Findings
from vcgcore.review.kinds import CLINICAL, NAMES, RHYTHMS, in_sentence
from vcgcore.review.totals import qtc_key
from vcgcore.review.verdicts import Finding
from vcgcore.rhythm.summary import RHYTHM_OF_EVENT, Rhythm
from vcgmon.report.summary import (
    counted,
    ischaemia_text,
    length_text,
    moment_text,
    old_analysis_text,
    percent_text,
    place_text,
    size_text,
)
from vcgmon.views.time_axis import duration_text

_ECTOPY = (EventKind.VENTRICULAR_RUN, EventKind.BIGEMINY)
_ALWAYS_ASKED = (
    EventKind.VENTRICULAR_FIBRILLATION,
    EventKind.VENTRICULAR_TACHYCARDIA,
    EventKind.NO_BEATS,
    EventKind.ATRIAL_FIBRILLATION,
    EventKind.PAUSE,
)
_LISTED_RHYTHMS = 3
_LISTED_MEASUREMENTS = 3


def answers(findings: Findings) -> dict[str, list[str]]:
    """Each question's lines. The first line of each is the short answer."""
    return {
        "Ischaemia": list(_ischaemia(findings)),
        "Rhythm": list(_rhythm(findings)),
        "Rate": list(_rate(findings)),
        "Ectopy": list(_ectopy(findings)),
        "QTc": list(_qtc(findings)),
        "Unreadable": list(_unreadable(findings)),
        "Review": list(_review(findings)),
    }


def in_plain_text(findings: Findings) -> str:
    """The first page for a record that holds only text."""
    lines = [f"{name}: {'. '.join(lines)}." for name, lines in answers(findings).items()]
    if findings.conclusion:
        lines.insert(0, f"Conclusion: {findings.conclusion.text}")
    return "\n".join([*lines, findings.sign_off.text])


def severity(finding: Finding) -> float:
    """Orders the findings of one kind: the greater is the worse."""
    is_run = finding.kind is EventKind.VENTRICULAR_RUN
    sizes = map(finding.size, ("beats",) if is_run else ("peak_uv", "qtc_ms", "length_s"))
    return next(filter(None, sizes), finding.duration_s)


def _worst(findings: Findings, kind: EventKind) -> Finding:
    return max((finding for finding in findings.of_kind(kind) if finding.stands), key=severity)


def _kind_lines(findings: Findings, *kinds: EventKind) -> Iterator[str]:
    totals = findings.totals
    for kind in kinds:
        if tally := totals.by_kind.get(kind):
            worst, count = _worst(findings, kind), len(tally.events)
            text = f"{NAMES[kind]} ×{count}"
            if kind is EventKind.ATRIAL_FIBRILLATION and totals.af_burden_pct is not None:
                text += f", burden {percent_text(totals.af_burden_pct)}"
            if count > 1:
                which = "largest" if worst.size("peak_uv") or worst.size("qtc_ms") else "longest"
                text += f", {length_text(tally.total_s)} in all; the {which}"
            sizes = size_text(worst).replace(" · ", ", ")
            yield f"{text} at {moment_text(findings, worst.start_s)} ({sizes})"


def _ischaemia(findings: Findings) -> Iterator[str]:
    yield ischaemia_text(findings)
    if findings.info.st_caution:
        yield f"{findings.info.st_caution}, so no ST criteria are claimed"
    if EventKind.ISCHAEMIA in findings.totals.by_kind:
        worst = _worst(findings, EventKind.ISCHAEMIA)
        at, place = moment_text(findings, worst.focus_s), place_text(worst)
        text = f"Largest: episode {worst.number} at {at}. {worst.event.text.rstrip('.')}"
        yield text + f". Estimated place: {place}" * bool(place)
    yield from _kind_lines(findings, EventKind.ST_DEVIATION)
    for reference in findings.references():
        if finding := findings.finding_in(reference):
            at = moment_text(findings, reference.start_s)
            yield f"{finding} at {at}. ST deviation already in the reference makes no episode"
    resolution_pct = findings.table.column("st_resolution_pct")
    if len(known := np.flatnonzero(np.isfinite(resolution_pct))):
        at = moment_text(findings, findings.table.end_s[known[-1]])
        yield f"ST resolution: {resolution_pct[known[-1]]:z.0f} % of the peak at {at}"


def _rhythm(findings: Findings) -> Iterator[str]:
    totals, old = findings.totals, old_analysis_text(findings)
    lines = list(_kind_lines(findings, *(kind for kind in RHYTHMS if kind not in _ECTOPY)))
    yield from lines
    if shares := _rhythm_shares(findings):
        yield "Otherwise: " * bool(lines) + shares
    yield from _kind_lines(findings, EventKind.CONDUCTION_CHANGE)
    sought = _ALWAYS_ASKED[: 0 if findings.is_of_first_release else 3 if old else None]
    if not totals.rhythm_watched_s:
        yield "The rhythm was never readable"
    elif absent := [in_sentence(kind) for kind in sought if kind not in totals.by_kind]:
        names = " or ".join(filter(None, (", ".join(absent[:-1]), absent[-1])))
        yield f"No {names} in the readable {duration_text(totals.rhythm_watched_s)}"
    if old:
        yield old.rstrip(".")


def _rhythm_shares(findings: Findings) -> str:
    """The commonest rhythms that are not findings, as shares of the readable time."""
    table, totals = findings.table, findings.totals
    rhythms = table.column("rhythm")
    of_findings = [
        list(Rhythm).index(rhythm) for rhythm in (*RHYTHM_OF_EVENT.values(), Rhythm.PACED)
    ]
    named = np.isfinite(rhythms) & ~np.isin(rhythms, of_findings)
    for finding in findings.of_kind(EventKind.ATRIAL_FIBRILLATION):  # the trend names it later
        named[table.rows(finding.start_s, finding.end_s)] &= not finding.stands
    times_s = np.bincount(rhythms[named].astype(int), (table.end_s - table.start_s)[named], 1)
    shares_pct = 100 * times_s / max(totals.rhythm_watched_s, times_s.sum(), 1.0)
    parts = [
        f"{list(Rhythm)[index]} {shares_pct[index]:.0f} %"
        for index in np.argsort(-shares_pct)[:_LISTED_RHYTHMS]
        if shares_pct[index] >= 1
    ]
    return " · ".join(parts) + " of the readable time" * bool(parts)


def _rate(findings: Findings) -> Iterator[str]:
    if (rate := findings.totals.heart_rate) is None:
        yield "Never measurable"
        return
    if rate.low_s == rate.high_s:
        yield f"Median {rate.median:.0f} bpm"
        return
    low_at, high_at = moment_text(findings, rate.low_s), moment_text(findings, rate.high_s)
    yield (
        f"Median {rate.median:.0f} bpm; lowest {rate.low:.0f} at {low_at}, "
        f"highest {rate.high:.0f} at {high_at}"
    )


def _ectopy(findings: Findings) -> Iterator[str]:
    ectopy = findings.counted_beats.ectopy()
    counts, ventricular = ectopy.by_class, ectopy.by_class[BeatClass.VENTRICULAR]
    if not ectopy.beats:
        yield "No beats were found"
    elif findings.is_of_first_release and not ventricular:
        yield f"{ectopy.beats} beats, whose origin this analysis did not judge"
    elif not ventricular:
        yield f"No ventricular beat among {ectopy.beats}"
    else:
        in_runs = ventricular - ectopy.singles - 2 * ectopy.couplets
        yield (
            f"{counted(ventricular, 'ventricular beat')} of {ectopy.beats} "
            f"({percent_text(100 * ventricular / ectopy.beats)}): {ectopy.singles} single, "
            f"{counted(ectopy.couplets, 'couplet')}" + f", {in_runs} in runs" * bool(in_runs)
        )
    yield from _kind_lines(findings, *_ECTOPY)
    others = {
        BeatClass.PACED: "paced",
        BeatClass.UNCLASSIFIED: "unclassified",
        BeatClass.SUPRAVENTRICULAR: "labelled supraventricular in review",
    }
    if parts := [f"{counts[kind]} {name}" for kind, name in others.items() if counts[kind]]:
        yield f"Other beats: {', '.join(parts)}"


def _qtc(findings: Findings) -> Iterator[str]:
    if (qtc := findings.totals.qtc) is None:
        yield "No steady QTc: that needs minutes of T waves that can be trusted"
    else:
        at = moment_text(findings, qtc.high_s)
        table = findings.table
        known_s = (table.end_s - table.start_s) @ np.isfinite(table.column(qtc_key(table)))
        yield (
            f"Median {qtc.median:.0f} ms; longest {qtc.high:.0f} at {at} "
            f"(Fridericia; measured for {duration_text(float(known_s))})"
        )
    yield from _kind_lines(findings, EventKind.QTC_HIGH)
    measured = [
        f"By callipers at {moment_text(findings, pair.start_s)}: {text.replace(' · ', ', ')}"
        for strip in findings.saved_strips
        for pair, text in zip(
            strip.callipers, readings(strip.callipers, findings.beat_table), strict=True
        )
        if pair.span is Span.QT
    ]
    yield from measured[:_LISTED_MEASUREMENTS]


def _unreadable(findings: Findings) -> Iterator[str]:
    totals = findings.totals

    def missed(watched_s: float) -> str:
        missed_s = round(max(totals.length_s - watched_s, 0))
        share = percent_text(min(100 * missed_s / totals.length_s, 100))
        return f"{duration_text(missed_s)} ({share})" if missed_s else "none"

    yield f"For rhythm: {missed(totals.rhythm_watched_s)}. For ST: {missed(totals.st_watched_s)}"
    parts = [f"stretches excluded in review: {len(findings.excluded)}"] * bool(findings.excluded)
    standbys = findings.file.standbys() if isinstance(findings.file, Recording) else []
    from_s, to_s = findings.from_s, findings.duration_s
    if away_s := sum(max(min(s.end_s or to_s, to_s) - max(s.start_s, from_s), 0) for s in standbys):
        parts.append(f"{duration_text(away_s)} on standby")
    if not findings.analysis.reaches(to_s):
        unanalysed = duration_text(to_s - findings.analysed_until_s)
        parts.append(f"the last {unanalysed} are not in this analysis")
    if parts:
        yield f"Included: {'; '.join(parts)}"


def _review(findings: Findings) -> Iterator[str]:
    def outcome(finding: Finding) -> str:
        if finding.stands and finding.is_reviewers:
            return "renamed" if finding.added_by is None else "added"
        return finding.verdict

    judged = (
        f for f in findings.judged if f.kind in CLINICAL or f.verdict is not Verdict.UNREVIEWED
    )
    counts = Counter(map(outcome, judged))
    order = (Verdict.CONFIRMED, "renamed", "added", Verdict.UNREVIEWED, Verdict.REJECTED)
    text = ", ".join(f"{counts[name]} {name}" for name in order if counts[name])
    text += " (left out of the totals)" * bool(counts[Verdict.REJECTED])
    beats = findings.beat_table
    changed = int((beats.classes != beats.found_classes).sum())
    relabelled = f"; {counted(changed, 'beat')} relabelled" * bool(changed)
    yield f"Findings: {text or 'none'}{relabelled}"
