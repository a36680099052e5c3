"""Whether a report is preliminary, signed or amended. It follows from the history of edits."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from vcgcore.review.analysis import Analysis
from vcgcore.review.edits import Conclude, Edit, SignReport

_SLACK_S = 1.0  # a range is typed to the second


class ReportStatus(StrEnum):
    """The values are those of a FHIR DiagnosticReport."""

    PRELIMINARY = "preliminary"
    FINAL = "final"
    AMENDED = "amended"


@dataclass(frozen=True)
class SignOff:
    """The signatures that cover a report's whole range, and what was changed after the first."""

    signings: tuple[SignReport, ...] = ()
    amendments: tuple[int, ...] = ()  # places in the history
    unsigned: int = 0  # how many of the amendments came after the last signature
    is_reanalysed: bool = False  # the analysis is no longer the one that was last signed

    @property
    def status(self) -> ReportStatus:
        if not self.signings:
            return ReportStatus.PRELIMINARY
        return ReportStatus.AMENDED if self.amendments or self.is_reanalysed else ReportStatus.FINAL

    @property
    def is_signed(self) -> bool:
        """Whether all that the report says has been signed for."""
        return bool(self.signings) and not (self.unsigned or self.is_reanalysed)

    def is_signed_by(self, name: str) -> bool:
        signature = self.signings[-1].signature if self.is_signed else None
        return signature is not None and signature.name == name

    @property
    def text(self) -> str:
        """The status in whole sentences, the same on screen, on paper and in an export."""
        if not self.signings:
            return "Preliminary: nobody has signed this report."
        first, last = (
            f" by {s.signature}" * bool(s.signature) for s in (self.signings[0], self.signings[-1])
        )
        if self.status is ReportStatus.FINAL:
            return f"Signed{last}."
        if self.is_signed:
            return f"Amended, and signed again{last}. First signed{first}."
        changed = "The analysis has been made anew" if not self.unsigned else "It has been changed"
        return f"Amended after it was signed{last}. {changed} since, and that is not signed."


def analysis_digest(analysis: Analysis, start_s: float, end_s: float) -> str:
    """Tells whether a range's analysis has changed. A recording that grows does not change it."""
    onsets = [
        (event.kind.value, round(event.start_s, 1))
        for event in analysis.events
        if start_s <= event.start_s and event.detected_s <= end_s
    ]
    return hashlib.sha256(repr((analysis.plan.digest, onsets)).encode()).hexdigest()[:16]


def covers(edit: SignReport | Conclude, start_s: float, end_s: float) -> bool:
    return edit.start_s <= start_s + _SLACK_S and edit.end_s >= end_s - _SLACK_S


def sign_off(history: Sequence[Edit], analysis: Analysis, start_s: float, end_s: float) -> SignOff:
    signings = {
        index: edit
        for index, edit in enumerate(history)
        if isinstance(edit, SignReport) and covers(edit, start_s, end_s)
    }
    if not signings:
        return SignOff()
    later = range(min(signings), len(history))
    amendments = tuple(index for index in later if not isinstance(history[index], SignReport))
    last = signings[max(signings)]
    return SignOff(
        tuple(signings.values()),
        amendments,
        unsigned=sum(index > max(signings) for index in amendments),
        is_reanalysed=last.digest != analysis_digest(analysis, last.start_s, last.analysed_s),
    )
