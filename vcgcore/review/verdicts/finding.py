"""A finding is an event with its verdict. This module matches the two."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vcgcore.recording import TrendTable
from vcgcore.results import Event, EventKind
from vcgcore.review.analysis import Analysis
from vcgcore.review.beats.table import LONGEST_RR_S, BeatTable
from vcgcore.review.edits import AddFinding, Edit, JudgeEpisode, JudgeFindings, Target, Verdict
from vcgcore.review.kinds import CLINICAL, NAMES, ST_EPISODES, VENTRICULAR_RUNS, in_sentence
from vcgcore.review.signature import Signature
from vcgcore.rhythm.ventricular import RUN_BEATS

_WITH_RATE = (
    *VENTRICULAR_RUNS,
    EventKind.ATRIAL_FIBRILLATION,
    EventKind.SUPRAVENTRICULAR_TACHYCARDIA,
)
_OF_AN_INFARCT = ("region", "artery", "finding", "cause")  # details that a new name may contradict
_ONSET_S = 1.0  # into a finding, where the cursor goes so that the ECG shows it begin


@dataclass(frozen=True)
class Finding:
    """An event as it stands after review."""

    event: Event  # under its present name
    found: Target  # the name and extent that it was found or added with, which verdicts quote
    verdict: Verdict = Verdict.UNREVIEWED
    signature: Signature | None = None  # of the verdict
    added_by: int | None = None  # the place in the history of the edit that added it
    by_relabelling: bool = False  # relabelled beats made it, changed it or undid it
    number: int = 0  # of an ST episode, among those of its kind

    @property
    def key(self) -> tuple[EventKind, float]:
        """Identifies it, whatever it has been renamed to."""
        return self.found.kind, self.found.start_s

    @property
    def kind(self) -> EventKind:
        return self.event.kind

    @property
    def start_s(self) -> float:
        return self.event.start_s

    @property
    def end_s(self) -> float:
        """The end of the analysis, for one that had not ended by then."""
        return self.found.end_s

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def stands(self) -> bool:
        """Whether it counts, as all but the rejected do."""
        return self.verdict is not Verdict.REJECTED

    @property
    def is_renamed(self) -> bool:
        return self.kind is not self.found.kind

    @property
    def is_reviewers(self) -> bool:
        """Whether the reviewer gave it its name, by adding or renaming it."""
        return self.added_by is not None or (self.is_renamed and not self.by_relabelling)

    @property
    def status(self) -> str:
        """The verdict in words, with how it came about."""
        if self.by_relabelling and not self.stands:
            return "rejected with its beats"
        if self.is_renamed:
            return f"renamed from {in_sentence(self.found.kind)}"
        return "added in review" if self.added_by is not None and self.stands else self.verdict

    @property
    def focus_s(self) -> float:
        """The moment that shows it best: an ST episode's peak, or just after any other's onset."""
        return self.size("peak_s") or self.start_s + min(self.duration_s / 2, _ONSET_S)

    def size(self, key: str) -> float | None:
        """One of the numbers among the event's details, such as `peak_uv` or `rate_bpm`."""
        value = self.event.details.get(key)
        return None if value is None or isinstance(value, str) else float(value)


def found_and_added(
    analysis: Analysis, edits: Mapping[int, Edit], duration_s: float
) -> Iterator[Finding]:
    for event in analysis.events:
        if event.kind in NAMES:
            end_s = event.end_s
            if end_s is None:  # rhythms are known a little further than the last trend point
                is_ahead = event.kind not in ST_EPISODES and analysis.reaches(duration_s)
                end_s = max(duration_s if is_ahead else analysis.until_s, event.start_s)
            yield Finding(event, Target(event.kind, event.start_s, end_s))
    for index, edit in edits.items():
        if isinstance(edit, AddFinding):
            kind, start_s, end_s = edit.target
            event = Event(kind=kind, start_s=start_s, end_s=end_s, detected_s=start_s, text="")
            yield Finding(event, edit.target, Verdict.CONFIRMED, edit.signature, added_by=index)


def is_about(target: Target, verdict: Verdict, found: Target) -> bool:
    """Whether a verdict on `target` concerns a finding of the same kind.

    Re-analysis moves a finding's edges, so a verdict follows it while the two share half of the
    longer one. A finding that was rejected and has since doubled must be looked at again.
    """
    shared_s = min(found.end_s, target.end_s) - max(found.start_s, target.start_s)
    longer_s = max(found.end_s - found.start_s, target.end_s - target.start_s)
    same_onset = target.start_s == found.start_s and verdict is not Verdict.REJECTED
    return same_onset or shared_s >= longer_s / 2


def judged(findings: Iterable[Finding], edits: Iterable[Edit]) -> list[Finding]:
    """The findings in time order, each with the latest verdict that concerns it."""
    ordered = sorted(findings, key=lambda finding: finding.start_s)
    rows_by_kind, starts_by_kind = defaultdict(list), defaultdict(list)
    for row, finding in enumerate(ordered):
        rows_by_kind[finding.found.kind].append(row)
        starts_by_kind[finding.found.kind].append(finding.start_s)
    latest: dict[int, JudgeFindings] = {}
    for edit in edits:
        edit = edit.as_findings() if isinstance(edit, JudgeEpisode) else edit
        if not isinstance(edit, JudgeFindings):
            continue
        for target in edit.targets:
            starts_s, earliest_s = starts_by_kind[target.kind], 2 * target.start_s - target.end_s
            near = slice(bisect_left(starts_s, earliest_s), bisect_right(starts_s, target.end_s))
            rows = rows_by_kind[target.kind][near]
            exact = [row for row in rows if ordered[row].found == target]
            # What a reviewer added never moves, so a verdict on its neighbour is not for it.
            found = (row for row in rows if ordered[row].added_by is None)
            for row in exact or (
                r for r in found if is_about(target, edit.verdict, ordered[r].found)
            ):
                latest[row] = edit
    for row, edit in latest.items():
        finding, is_judged = ordered[row], edit.verdict is not Verdict.UNREVIEWED
        if is_judged:
            event = replace(finding.event, kind=edit.renamed) if edit.renamed else finding.event
            by_relabelling = finding.by_relabelling and not edit.renamed
            ordered[row] = replace(
                finding,
                event=event,
                verdict=edit.verdict,
                signature=edit.signature,
                by_relabelling=by_relabelling and edit.verdict is Verdict.CONFIRMED,
            )
    return ordered


def without_noise(findings: Sequence[Finding]) -> list[Finding]:
    """A finding with no verdict falls if it lies wholly in what the reviewer calls noise."""
    noise = [f for f in findings if f.kind is EventKind.NOISE and f.stands and f.is_reviewers]
    return [
        replace(f, verdict=Verdict.REJECTED, by_relabelling=True)
        if f.verdict is Verdict.UNREVIEWED
        and any(n.start_s <= f.start_s and f.end_s <= n.end_s for n in noise)
        and f.kind in CLINICAL
        else f
        for f in findings
    ]


def numbered(findings: Iterable[Finding]) -> list[Finding]:
    counts: Counter[EventKind] = Counter()
    result = []
    for finding in sorted(findings, key=lambda finding: finding.start_s):
        counts[finding.kind] += 1
        is_numbered = finding.kind in ST_EPISODES
        result.append(replace(finding, number=counts[finding.kind]) if is_numbered else finding)
    return result


def measured(finding: Finding, table: TrendTable, beats: BeatTable) -> Finding:
    """Give what the reviewer named its own figures and text, since the engine's no longer fit."""
    if not finding.is_reviewers:
        return finding
    details: dict[str, float | str] = {}
    if finding.kind in ST_EPISODES and "peak_uv" in finding.event.details:
        details |= {k: v for k, v in finding.event.details.items() if k not in _OF_AN_INFARCT}
    elif finding.kind in ST_EPISODES:
        details |= st_figures(table, "st_change_raw_uv", finding.start_s, finding.end_s)
    elif finding.kind is EventKind.PAUSE:
        details["length_s"] = finding.duration_s
    elif finding.kind in _WITH_RATE:
        beats_s = beats.heartbeats_s(beats.rows_of_event(finding.start_s, finding.end_s))
        cycles_s = np.diff(beats_s)
        cycles_s = cycles_s[cycles_s <= LONGEST_RR_S]
        # The engine may have found few beats in what it took for noise or fibrillation.
        if len(cycles_s) >= RUN_BEATS - 1 and cycles_s.sum() >= finding.duration_s / 2:
            details["rate_bpm"] = 60 / float(cycles_s.mean())
            if finding.kind in VENTRICULAR_RUNS:
                details["beats"] = len(beats_s)
    text = event_text(finding.kind, details, finding.status)
    return replace(finding, event=replace(finding.event, text=text, details=details))


def event_text(kind: EventKind, details: Mapping[str, float | str], origin: str) -> str:
    return f"{', '.join((NAMES[kind], *size_texts(details)))} ({origin})"


def size_texts(details: Mapping[str, float | str]) -> list[str]:
    """How bad a finding is, in a few figures."""
    formats = {
        "peak_uv": "{:.0f} µV",
        "beats": "{:.0f} beats",
        "rate_bpm": "{:.0f} bpm",
        "qtc_ms": "QTc {:.0f} ms",
    }
    return [text.format(details[key]) for key, text in formats.items() if details.get(key)]


def st_figures(table: TrendTable, key: str, start_s: float, end_s: float) -> dict[str, float]:
    """The peak and burden of an ST trend in a stretch; nothing if it was never measured there."""
    lengths_s = np.minimum(table.end_s, end_s) - np.maximum(table.start_s, start_s)
    sizes_uv = table.column(key)
    rows = np.flatnonzero((lengths_s > 0) & np.isfinite(sizes_uv))
    if not len(rows):
        return {}
    peak = rows[sizes_uv[rows].argmax()]
    return {
        "peak_uv": float(sizes_uv[peak]),
        "peak_s": float(max(table.start_s[peak], start_s) + lengths_s[peak] / 2),
        "burden_uv_min": float(sizes_uv[rows] @ lengths_s[rows] / 60),
    }
