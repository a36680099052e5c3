"""The report's first page: its status, the answers, the conclusion and the course at a glance."""

from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from vcgcore.review.findings import Findings
from vcgcore.review.sign_off import covers
from vcgcore.review.totals import qtc_key
from vcgmon.paper.typeset import (
    COLUMN_TITLE,
    MM,
    SMALL,
    STRONG,
    TEXT,
    TITLE,
    Style,
    draw_text,
    wrap,
)
from vcgmon.report import figures, summary
from vcgmon.report.answers import answers
from vcgmon.report.document import BODY, Document
from vcgmon.toolkit.theme import LIGHT, colour
from vcgmon.views.key_figures import WATCHED
from vcgmon.views.trends.picture import TrendPicture

FACT_SHARES = (1, 6.6)
_CONCLUSION = Style(12)
_TRENDS_MM = (60, 115)  # the least height at which they can be read, and the most that they need
_PADDING = 1.8 * MM


def add_first_page(document: Document, findings: Findings) -> None:
    document.text(summary.title(findings), TITLE)
    if summary.is_simulated(findings):
        document.text("SIMULATED PATIENT: this is no one's ECG.", STRONG)
    _status(document, findings)
    document.table(FACT_SHARES, summary.recording_facts(findings), styles=(COLUMN_TITLE, TEXT))
    document.heading("Summary")
    rows = [(name, "\n".join(lines)) for name, lines in answers(findings).items()]
    document.table(FACT_SHARES, rows, styles=(STRONG, TEXT))
    _conclusion(document, findings)
    _course(document, findings)


def _status(document: Document, findings: Findings) -> None:
    sign_off, text = findings.sign_off, findings.sign_off.text
    if sign_off.amendments:
        text += " The amendments are listed on the next page."
    if waiting := len(findings.unreviewed):
        text += f" Not reviewed: {summary.counted(waiting, 'finding')}."
    lines = wrap(text, STRONG, BODY.width() - 3 * _PADDING)
    ink = LIGHT.good if sign_off.is_signed else LIGHT.arrhythmia

    def draw(painter: QPainter, box: QRectF) -> None:
        painter.fillRect(box, colour(ink, 0.1))
        painter.fillRect(QRectF(box.left(), box.top(), MM, box.height()), colour(ink))
        line = QRectF(box.left() + 2 * _PADDING, box.top() + _PADDING, 0, STRONG.line_height)
        for index, words in enumerate(lines):
            draw_text(painter, line.translated(0, index * line.height()), words, STRONG)

    document.space(1 * MM)
    document.figure(len(lines) * STRONG.line_height + 2 * _PADDING, draw)
    document.space(2 * MM)


def _conclusion(document: Document, findings: Findings) -> None:
    document.heading("Reviewer's conclusion", keep_with=8 * MM)
    if (conclusion := findings.conclusion) is None:
        document.text("None has been written.", SMALL)
        return
    document.text(conclusion.text, _CONCLUSION)
    time, from_s, to_s = (
        partial(summary.moment_text, findings),
        findings.from_s,
        findings.duration_s,
    )
    by = f"Written by {conclusion.signature}." * bool(conclusion.signature)
    is_longer = conclusion.end_s - conclusion.start_s > to_s - from_s + 1
    if is_longer or not covers(conclusion, from_s, to_s):
        by += f" It was written for {time(conclusion.start_s)} to {time(conclusion.end_s)}."
    document.text(by.strip(), SMALL)


def _course(document: Document, findings: Findings) -> None:
    """It takes the rest of the page, or else starts the next."""
    table = findings.table
    fibrillation = ["af_burden_pct"] * bool(findings.totals.af_burden_pct)
    keys = (WATCHED, "heart_rate_bpm", *fibrillation, "pvc_per_min", qtc_key(table))
    layout = tuple((key,) for key in keys if np.isfinite(table.column(key)).any())
    if len(table) < 2 or not layout:
        return
    least_mm, most_mm = _TRENDS_MM
    document.heading("Course", keep_with=least_mm * MM)
    content = replace(figures.trend_content(findings), layout=layout)
    picture = TrendPicture(LIGHT, content, findings.from_s, findings.duration_s)
    document.figure(min(document.room - 0.1, most_mm * MM), figures.side_by_side((1.0, picture)))
