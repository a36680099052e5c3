"""What a reviewer's verdicts and relabelling make of an analysis, which itself is never altered."""

from collections.abc import Mapping
from typing import NamedTuple

from vcgcore.recording import TrendTable
from vcgcore.review.analysis import Analysis
from vcgcore.review.beats.table import BeatTable
from vcgcore.review.edits import Edit
from vcgcore.review.verdicts.beats import following_beats, relabelled
from vcgcore.review.verdicts.finding import (
    Finding,
    found_and_added,
    judged,
    measured,
    numbered,
    without_noise,
)
from vcgcore.review.verdicts.trends import corrected

__all__ = ["Finding", "Reviewed", "apply_verdicts"]


class Reviewed(NamedTuple):
    findings: tuple[Finding, ...]
    beats: BeatTable
    table: TrendTable


def apply_verdicts(analysis: Analysis, edits: Mapping[int, Edit], duration_s: float) -> Reviewed:
    """Verdicts change beats, relabelled beats change runs, and both change the trends."""
    findings = without_noise(judged(found_and_added(analysis, edits, duration_s), edits.values()))
    beats = relabelled(analysis.beats, findings, edits.values())
    findings = following_beats(findings, beats, edits.values(), analysis.plan)
    findings = numbered(measured(finding, analysis.table, beats) for finding in findings)
    return Reviewed(tuple(findings), beats, corrected(analysis.table, findings, beats))
