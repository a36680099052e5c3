"""The report's pictures. Each is a function of a painter and the box to fill."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter, QPen

from vcgcore.leads.names import TWELVE_LEADS
from vcgcore.results import BEAT_RATE_HZ, AverageBeat
from vcgcore.review.edits import Verdict
from vcgcore.review.findings import Findings
from vcgcore.review.strip import LeadSet, Strip, lead_names, read_strip, rhythm_strip
from vcgmon.report.document import MM, Figure, Style
from vcgmon.toolkit.theme import LIGHT, pen
from vcgmon.views.ecg_paper import Paper, draw_in_lines
from vcgmon.views.painting import Picture
from vcgmon.views.time_axis import TimeAxis
from vcgmon.views.trends.content import TrendContent, thresholds_for
from vcgmon.views.trends.layouts import first_layout

_PICTURE_FONT = Style(9)
_GRID_LINE, _TRACE_LINE = 0.1 * MM, 0.2 * MM
_BEFORE_QRS, _AFTER_T = round(0.25 * BEAT_RATE_HZ), round(0.06 * BEAT_RATE_HZ)
_LEAD_IN_S, _LONGEST_STRIP_S = 2.0, 30.0
_ST_T_WITHOUT_END = round(0.32 * BEAT_RATE_HZ)


def trend_content(findings: Findings) -> TrendContent:
    settings, system = findings.plan.settings_at(findings.duration_s), findings.system
    return TrendContent(
        table=findings.table,
        layout=first_layout(system, settings.admitted_with_st_elevation),
        events=findings.events,
        rejected={e.event.key for e in findings.episodes if e.verdict is Verdict.REJECTED},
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
    paper.draw_grid(painter, _GRID_LINE)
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
        _draw_paper(painter, paper, (strip, pen(LIGHT.text, _TRACE_LINE)))

    return draw


def rhythm(findings: Findings, time_s: float) -> Figure:
    """A few leads that have a signal, from just before a moment, for as long as there is room."""

    def draw(painter: QPainter, box: QRectF) -> None:
        transform = findings.plan.settings_at(time_s).transform
        strip = rhythm_strip(findings.file, time_s - _LEAD_IN_S, _LONGEST_STRIP_S, transform)
        painter.setFont(Style(10, bold=True).font)
        draw_in_lines(
            painter,
            box,
            MM,
            strip,
            TimeAxis(findings.info.start_time).text,
            _GRID_LINE,
            _TRACE_LINE,
        )

    return draw


def twelve_lead_beats(beat: AverageBeat, reference: AverageBeat) -> Figure:
    """The average beat in black over the reference in grey: limb leads, then chest leads."""

    def draw(painter: QPainter, box: QRectF) -> None:
        unnamed = replace(_twelve_leads(reference), leads=("",) * len(TWELVE_LEADS))
        _draw_paper(
            painter,
            Paper(box, MM, len(TWELVE_LEADS), leads_across=6),
            (unnamed, pen(LIGHT.disabled, 1.6 * _TRACE_LINE)),
            (_twelve_leads(beat), pen(LIGHT.text, _TRACE_LINE)),
        )

    return draw


def _twelve_leads(beat: AverageBeat) -> Strip:
    """From before P to after T, with the QRS onset at the same place in every beat."""
    bounds = beat.boundaries
    leads_uv = beat.system.twelve_leads(beat.leads_uv.astype(float))
    padded = np.pad(leads_uv, ((_BEFORE_QRS, 0), (0, 0)), constant_values=np.nan)
    last = (bounds.t_end or bounds.j_point + _ST_T_WITHOUT_END) + _AFTER_T + _BEFORE_QRS
    return Strip(0.0, BEAT_RATE_HZ, TWELVE_LEADS, padded[bounds.qrs_onset : last], "")
