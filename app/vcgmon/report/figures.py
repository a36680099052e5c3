"""The report's pictures. Each is a function of a painter and the box to fill."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter, QPen

from vcgcore.leads.names import TWELVE_LEADS
from vcgcore.results import AverageBeat
from vcgcore.review.callipers import Callipers
from vcgcore.review.edits import SaveStrip
from vcgcore.review.findings import Findings
from vcgcore.review.kinds import GRAVE
from vcgcore.review.strip import (
    LeadSet,
    Strip,
    beat_strip,
    lead_names,
    read_strip,
    rhythm_leads,
    rhythm_strip,
)
from vcgmon.paper.typeset import GRID_LINE, MM, TRACE_LINE, Figure, Style
from vcgmon.report.ecg_marks import paint_beats, paint_callipers
from vcgmon.toolkit.theme import LIGHT, pen
from vcgmon.views import painting
from vcgmon.views.ecg_paper import STANDARD_MM_PER_MV, Paper, write_label
from vcgmon.views.painting import BOTTOM, Picture
from vcgmon.views.time_axis import TimeAxis
from vcgmon.views.trends.content import TrendContent, thresholds_for
from vcgmon.views.trends.layouts import first_layout

_PICTURE_FONT = Style(9)
LINE_S = 6.8  # of ECG across a page, at 25 mm/s
_MOST_ROWS = 8  # of a saved strip
_MOST_MM = 230  # likewise
_LEAD_MM = (19, 32)  # the least and the most of a strip's height
_MOST_MARKED = 40  # findings of a kind on a trend; more would only paint it over


def trend_content(findings: Findings) -> TrendContent:
    settings, system = findings.plan.settings_at(findings.duration_s), findings.system
    tallies = findings.totals.by_kind
    crowded = {kind for kind in tallies if len(tallies[kind].events) > _MOST_MARKED} - {*GRAVE}
    return TrendContent(
        table=findings.table,
        layout=first_layout(system, settings.admitted_with_st_elevation),
        events=[event for event in findings.standing_events if event.kind not in crowded],
        notes=[(note.time_s, note.text) for note in findings.notes],
        spans=[(stretch.start_s, stretch.end_s, "Excluded") for stretch in findings.excluded],
        thresholds=thresholds_for(settings, system),
        axis=TimeAxis(findings.info.start_time),
        system=system,
    )


def side_by_side(*shares: tuple[float, Picture]) -> Figure:
    def draw(painter: QPainter, box: QRectF) -> None:
        left = box.left()
        for share, picture in shares:
            painter.setFont(_PICTURE_FONT.font)
            picture.draw(painter, QRectF(left, box.top(), share * box.width(), box.height()))
            left += share * box.width()

    return draw


def _draw_paper(painter: QPainter, paper: Paper, *traces: tuple[Strip, QPen]) -> None:
    paper = paper.fitted_to(*(strip for strip, _ in traces))
    painter.setFont(Style(10, bold=True).font)
    paper.draw_grid(painter, GRID_LINE)
    for strip, line in traces:
        paper.draw_strip(painter, strip, line)


def ecg(findings: Findings, centre_s: float, lead_set: LeadSet) -> Figure:
    def draw(painter: QPainter, box: QRectF) -> None:
        paper = Paper(box, MM, len(lead_names(findings.info.leads, lead_set)))
        start_s = min(centre_s - paper.length_s / 2, findings.duration_s - paper.length_s)
        transform = findings.plan.settings_at(centre_s).transform
        strip = read_strip(
            findings.file, start_s, paper.length_s, lead_set, transform=transform, filtered=True
        )
        _draw_paper(painter, paper, (strip, pen(LIGHT.text, TRACE_LINE)))

    return draw


def rhythm(findings: Findings, start_s: float, most_mm: float = math.inf) -> tuple[float, Figure]:
    """A few leads that have a signal, with the height in millimetres that they need."""
    lines = 2 if len(rhythm_leads(findings.info.leads)) == 1 else 1
    start_s = min(start_s, findings.file.n_samples / findings.info.rate_hz - lines * LINE_S)
    transform = findings.plan.settings_at(start_s).transform
    strip = rhythm_strip(findings.file, start_s, lines * LINE_S, transform)
    return min(lines * _line_mm(strip), most_mm), _in_lines(findings, strip, lines)


def saved_strip(findings: Findings, saved: SaveStrip) -> tuple[float, Figure, Strip]:
    """The leads that were measured on and the customary ones, with the callipers."""
    measured = {pair.lead for pair in saved.callipers}
    most = max(_MOST_ROWS // max(len(measured), len(rhythm_leads(findings.info.leads))), 1)
    lines = min(max(math.ceil((saved.end_s - saved.start_s) / LINE_S - 0.01), 1), most)
    # What does not fit on a page is cut off around the callipers.
    legs_s = [at_s for pair in saved.callipers for at_s in (pair.first_s, pair.second_s)]
    ends_s = legs_s if legs_s and lines == most else [saved.start_s, saved.end_s]
    strip = read_strip(
        findings.file,
        (min(ends_s) + max(ends_s) - lines * LINE_S) / 2,
        lines * LINE_S,
        saved.lead_set,
        transform=findings.plan.settings_at(saved.start_s).transform,
        filtered=saved.filtered,
    )
    strip = strip.few_leads(measured)
    figure = _in_lines(findings, strip, lines, saved.callipers)
    return min(lines * _line_mm(strip), _MOST_MM), figure, strip


def _line_mm(strip: Strip) -> float:
    """Each lead gets room for its waves, within bounds."""
    heights_mm = strip.heights_uv * STANDARD_MM_PER_MV / 1000
    return float(np.clip(heights_mm, *_LEAD_MM).sum()) + 6


def _in_lines(
    findings: Findings, strip: Strip, lines: int, pairs: Sequence[Callipers] = ()
) -> Figure:
    def draw(painter: QPainter, box: QRectF) -> None:
        height = box.height() / lines
        painter.setFont(Style(10, bold=True).font)
        for line in range(lines):
            area = QRectF(box.left(), box.top() + line * height, box.width(), height - MM)
            part = strip.part(line * LINE_S, LINE_S)
            paper = Paper(area, MM, len(strip.leads), leads_across=1).fitted_to(part)
            paper.draw_grid(painter, GRID_LINE)
            paper.draw_strip(painter, part, pen(LIGHT.text, TRACE_LINE))
            if len(part.samples_uv):
                text = TimeAxis(findings.info.start_time).text(part.start_s)
                x = paper.origin(0).x()
                label = painting.text_box(painter, x, area.bottom(), text, down=BOTTOM)
                write_label(painter, label, text)
            paint_beats(painter, paper, part, findings.beat_table)
            paint_callipers(painter, paper, part, pairs, [str(n + 1) for n in range(len(pairs))])

    return draw


def twelve_lead_beats(beat: AverageBeat, reference: AverageBeat) -> Figure:
    """The average beat in black over the reference in grey: limb leads, then chest leads."""

    def draw(painter: QPainter, box: QRectF) -> None:
        unnamed = replace(beat_strip(reference, to_t_end=True), leads=("",) * len(TWELVE_LEADS))
        _draw_paper(
            painter,
            Paper(box, MM, len(TWELVE_LEADS), leads_across=6),
            (unnamed, pen(LIGHT.disabled, 1.6 * TRACE_LINE)),
            (beat_strip(beat, to_t_end=True), pen(LIGHT.text, TRACE_LINE)),
        )

    return draw
