"""Full disclosure: every beat of one lead, a minute to a line, with the findings coloured."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from vcgcore.arrays import Floats
from vcgcore.review.beats.table import BeatClass
from vcgcore.review.findings import Findings
from vcgcore.review.strip import lead_names, lead_sets, outline_uv, rhythm_leads
from vcgcore.review.verdicts import Finding
from vcgmon.paper.typeset import MM, SMALL, STRONG
from vcgmon.report import figures, summary
from vcgmon.report.document import Document
from vcgmon.report.ecg_marks import BEAT_INKS, BRIEF_S, finding_ink, is_marked
from vcgmon.toolkit.theme import LIGHT, colour, pen
from vcgmon.views import painting
from vcgmon.views.painting import BOTTOM, Picture
from vcgmon.views.time_axis import TimeAxis
from vcgmon.views.trends.content import SHORT_EVENT_NAMES

MINUTE_S = 60.0
POINTS_A_LINE = 2400  # 40 a second in a minute's line, which keeps every QRS apart
_LINES_A_PAGE = 30
_QRS_S = 0.12  # either side of its mark, a beat is drawn in the colour of its class
_QRS_SHARE = 0.8  # of a line's height
_FULL_SCALES_UV = (500.0, 1000.0, 1500.0, 2000.0, 3000.0, 4000.0, 6000.0)
_BAR_PX = 2.5


def line_start_s(findings: Findings, time_s: float, line_s: float) -> float:
    """The start of the line that holds a moment. Lines start at round clock times."""
    clock = TimeAxis(findings.info.start_time).clock(0)
    late_s = (60 * clock.minute + clock.second + clock.microsecond / 1e6) % line_s if clock else 0.0
    return math.floor((time_s + late_s) / line_s) * line_s - late_s


def full_scale_uv(findings: Findings, lead: int) -> float:
    """The height of a line, by the usual QRS. It is the same throughout, so that sizes compare."""
    length_s = findings.file.n_samples / findings.info.rate_hz
    heights_uv = [
        float(np.ptp(known_uv))
        for share in (0.0, 0.2, 0.4, 0.6, 0.8)
        for line_uv in [outline_uv(findings.file, lead, share * length_s, 3.0, 100)]
        if len(known_uv := line_uv[np.isfinite(line_uv)])
    ]
    wanted_uv = np.median(heights_uv or [1000.0]) / _QRS_SHARE
    return next((uv for uv in _FULL_SCALES_UV if uv >= wanted_uv), _FULL_SCALES_UV[-1])


@dataclass(frozen=True)
class DisclosurePicture(Picture):
    """`read` gives the line that starts at a time, or None if it is not to hand yet."""

    findings: Findings
    start_s: float
    line_s: float
    n_lines: int
    scale_uv: float  # the height of a line
    read: Callable[[float], Floats | None]
    theme = LIGHT
    margin_px = 66  # for the times

    @property
    def end_s(self) -> float:
        return self.start_s + self.n_lines * self.line_s

    def place_of(self, area: QRectF, time_s: float) -> QRectF:
        """A moment, as a box of no width and of its line's height."""
        line, offset_s = divmod(time_s - self.start_s, self.line_s)
        box = self._box(area, int(line))
        return QRectF(box.left() + box.width() * offset_s / self.line_s, box.top(), 0, box.height())

    def time_at(self, area: QRectF, point: QPointF) -> float:
        box = self._box(area, 0)
        line = min(max((point.y() - box.top()) // box.height(), 0), self.n_lines - 1)
        share = min(max((point.x() - box.left()) / box.width(), 0), 0.9999)
        return self.start_s + (line + share) * self.line_s

    def paint(self, painter: QPainter, area: QRectF) -> None:
        axis, findings = TimeAxis(self.findings.info.start_time), self.findings
        for line in range(self.n_lines):
            start_s, box = self.start_s + line * self.line_s, self._box(area, line)
            if start_s >= findings.duration_s:
                break
            text = axis.text(start_s + 1e-3)
            painting.write(painter, area.left() + 3, box.center().y(), text, LIGHT.muted)
            names = list(self._paint_findings(painter, box, start_s, is_first=not line))
            if (line_uv := self.read(start_s)) is not None:
                self._paint_trace(painter, box, start_s, line_uv)
            self._paint_names(painter, box, names)

    @cached_property
    def _shown(self) -> list[Finding]:
        """The longest first, so that a brief one is drawn over it."""
        marked = filter(is_marked, self.findings.judged)
        shown = (f for f in marked if f.start_s < self.end_s and f.end_s >= self.start_s)
        return sorted(shown, key=lambda finding: -finding.duration_s)

    def _box(self, area: QRectF, line: int) -> QRectF:
        height, left = area.height() / self.n_lines, area.left() + self.margin_px
        return QRectF(left, area.top() + line * height, area.right() - 4 - left, height)

    def _paint_findings(
        self, painter: QPainter, box: QRectF, start_s: float, is_first: bool
    ) -> Iterator[tuple[float, Finding]]:
        """Yields those that begin on the line, with where."""
        bars = 0
        for finding in self._shown:
            shares = [(t - start_s) / self.line_s for t in (finding.start_s, finding.end_s)]
            if shares[0] >= 1 or shares[1] < 0:
                continue
            left, right = (box.left() + box.width() * min(max(share, 0), 1) for share in shares)
            ink, width = finding_ink(finding.kind), max(right - left, 2)
            is_brief = finding.duration_s <= BRIEF_S
            shade = colour(ink, 0.22 if is_brief else 0.07)
            painter.fillRect(QRectF(left, box.top(), width, box.height()), shade)
            if not is_brief:
                bar = QRectF(left, box.top() + bars * _BAR_PX, width, _BAR_PX - 0.5)
                painter.fillRect(bar, colour(ink, 0.7))
                bars += 1
            if shares[0] >= 0 or is_first:
                yield left, finding

    def _paint_names(
        self, painter: QPainter, box: QRectF, names: list[tuple[float, Finding]]
    ) -> None:
        """Colour is never the only cue."""
        free = box.left()
        for left, finding in sorted(names, key=lambda name: name[0]):
            text = SHORT_EVENT_NAMES[finding.kind]
            label = painting.text_box(painter, max(left, free), box.bottom(), text, down=BOTTOM)
            if label.left() - left < 120:
                label = painting.kept_inside(label, box)
                painter.fillRect(label.adjusted(-1, 2, 1, -1), colour(LIGHT.panel, 0.85))
                painting.write_in(painter, label, text, finding_ink(finding.kind))
                free = label.right() + 6

    def _paint_trace(self, painter: QPainter, box: QRectF, start_s: float, line_uv: Floats) -> None:
        times_s = start_s + (np.arange(len(line_uv)) + 0.5) * self.line_s / len(line_uv)
        in_range = (times_s >= self.findings.from_s) & (times_s <= self.findings.duration_s)
        rises = np.clip(np.where(in_range, line_uv, np.nan) / self.scale_uv, -0.9, 1.1)
        x = box.left() + box.width() * (times_s - start_s) / self.line_s
        points = np.c_[x, box.top() + box.height() * (0.6 - rises)].round(2)
        inks = np.zeros(len(points), int)
        palette = [LIGHT.text]
        beats = self.findings.beat_table.part(start_s, start_s + self.line_s)
        for beat_class in (BeatClass.VENTRICULAR, BeatClass.SUPRAVENTRICULAR, BeatClass.PACED):
            marks_s = beats.time_s[beats.classes == beat_class.code]
            for first, stop in np.searchsorted(times_s, marks_s[:, None] + (-_QRS_S, _QRS_S)):
                inks[first:stop] = len(palette)
            palette.append(BEAT_INKS[beat_class])
        inks[np.isnan(rises)] = -1
        edges = [0, *(np.flatnonzero(np.diff(inks)) + 1).tolist(), len(points)]
        for first, stop in pairwise(edges):
            if inks[first] >= 0:
                joined = first and inks[first - 1] >= 0
                # A wider pen would take Qt many times as long.
                painter.setPen(pen(palette[inks[first]], self._line_px(painter, inks[first] > 0)))
                painter.drawPolyline(painting.polygon(points[first - bool(joined) : stop]))

    @staticmethod
    def _line_px(painter: QPainter, is_marked: bool) -> float:
        is_page = painter.worldTransform().isScaling()
        return (1.1 if is_marked else 0.5) if is_page else (1.6 if is_marked else 0)


def add_full_disclosure(document: Document, findings: Findings, lead: int | None = None) -> None:
    """Half an hour to a page, for the findings' whole range."""
    leads = findings.info.leads
    lead = rhythm_leads(leads)[0] if lead is None else lead
    name, scale_uv = lead_names(leads, lead_sets(leads)[0])[lead], full_scale_uv(findings, lead)
    first_s = line_start_s(findings, findings.from_s, MINUTE_S)

    def read(start_s: float) -> Floats:
        return outline_uv(findings.file, lead, start_s, MINUTE_S, POINTS_A_LINE)

    for start_s in np.arange(first_s, findings.duration_s, _LINES_A_PAGE * MINUTE_S).tolist():
        document.new_page()
        since = summary.moment_text(findings, max(start_s, findings.from_s) + 1e-3)
        document.text(f"Full disclosure from {since}, lead {name}", STRONG)
        document.text(caption(scale_uv), SMALL)
        document.space(1 * MM)
        picture = DisclosurePicture(findings, start_s, MINUTE_S, _LINES_A_PAGE, scale_uv, read)
        document.figure(document.room - 0.1, figures.side_by_side((1.0, picture)))


def caption(scale_uv: float) -> str:
    return (
        f"Lines are {painting.millivolts(scale_uv)} apart, with the baseline taken off. "
        "Ventricular beats are brown, supraventricular teal and paced blue."
    )
