"""The printed ECG: identity and measurements, the traces, and each lead's ST under them."""

from collections.abc import Mapping
from functools import partial

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter

from vcgcore.leads.names import TWELVE_LEADS
from vcgcore.leads.system import lead_system
from vcgcore.measures.batch import Batch
from vcgcore.measures.catalogue import MEASURES
from vcgcore.measures.st_summary import in_clinical_leads, lead_changes, why_st_differs
from vcgcore.results import EventKind
from vcgcore.review.ecg_page import EcgPage, is_standard
from vcgcore.review.strip import FILTER_TEXT, HIGH_PASS_HZ
from vcgcore.rhythm.summary import Rhythm
from vcgmon.paper.letterhead import Letterhead, dated
from vcgmon.paper.pdf import Sheet
from vcgmon.paper.tracing import draw_tracing
from vcgmon.paper.typeset import (
    COLUMN_TITLE,
    MM,
    SMALL,
    STRONG,
    TEXT,
    Style,
    clipped,
    cut_off,
    draw_rule,
    draw_text,
    elided,
)
from vcgmon.views.ecg_paper import STANDARD_SCALE
from vcgmon.views.measure_text import value_text
from vcgmon.views.time_axis import TimeAxis
from vcgmon.views.trends.content import EVENT_NAMES

_FIGURES = Style(13, bold=True)
_INTERVALS = {
    "pr_ms": "PR",
    "qrs_duration_ms": "QRS",
    "qt_ms": "QT",
    "qtc_ms": "QTc (Fridericia)",
    "frontal_axis_deg": "QRS axis",
}
_MISSING = "–"
_CENTRED = Qt.AlignmentFlag.AlignHCenter
_NO_FINDING = (EventKind.REFERENCE, EventKind.ST_RESOLUTION)
_ROW_TITLE_MM = 72
_HALF_DAY_S = 12 * 3600
_MOST_LINES = 3  # of one paragraph
_FILTERS = f"zero-phase {HIGH_PASS_HZ} Hz high-pass, 50 and 60 Hz notch filters"


def ecg_sheet(page: EcgPage) -> Sheet:
    """The same on A4 and on Letter, and true to scale on both."""
    axis = TimeAxis(page.info.start_time)
    start_s, end_s = page.span_s
    head = Letterhead(
        page.info,
        page.source,
        page.kind,
        f"ECG {dated(page.info, page.time_s)}",
        f"From {axis.text(start_s)} to {axis.text(end_s)}",
    )
    return Sheet(partial(_draw, page, head), landscape=True, title=head.title)


def _draw(page: EcgPage, head: Letterhead, painter: QPainter, paper: QRectF) -> None:
    room = head.draw(painter, paper).adjusted(0, 1 * MM, 0, 0)
    width = room.width()
    above = [(_figures(page), _FIGURES)]
    for text, style in ((_findings(page), STRONG), (_remarks(page), TEXT)):
        above += [(line, style) for line in clipped(text, style, width, _MOST_LINES)]
    for text, style in above:
        draw_text(painter, cut_off(room, style.line_height), text, style)
    below = [(line, STRONG) for line in clipped(_cautions(page), STRONG, width, _MOST_LINES)]
    below += [(line, SMALL) for line in clipped(_technique(page), SMALL, width, _MOST_LINES)]
    table = _st_rows(page)
    kept = sum(style.line_height for _, style in below) + 3 * (TEXT.line_height + 2) * bool(table)
    cut_off(room, 1 * MM)
    box = cut_off(room, (room.height() - kept - MM) // (5 * MM) * 5 * MM)  # whole large squares
    derived = _are_derived(page, page.strip.leads)
    draw_tracing(painter, box, page.strip, TimeAxis(page.info.start_time).text, derived=derived)
    cut_off(room, 1 * MM)
    if table:
        _draw_st_table(painter, room, page, table)
    for text, style in below:
        draw_text(painter, cut_off(room, style.line_height), text, style)


def _are_derived(page: EcgPage, leads: tuple[str, ...]) -> bool:
    return is_standard(leads) and lead_system(page.info.leads).twelve_lead_derived


def _figures(page: EcgPage) -> str:
    values = page.average.values if page.average and page.average.beat else {}
    system, rate_bpm = lead_system(page.info.leads), page.rate_bpm
    parts = ["No heart rate" if rate_bpm is None else f"Rate {rate_bpm:.0f} bpm"]
    parts += [
        f"{name} {value_text(MEASURES[key], values[key]) if key in values else _MISSING}"
        for key, name in _INTERVALS.items()
        if values and MEASURES[key].is_offered(system)
    ]
    return " · ".join(parts)


def _findings(page: EcgPage) -> str:
    """An event's own text describes its worst moment, which may not be this one."""
    axis = TimeAxis(page.info.start_time)
    parts = [
        f"{EVENT_NAMES.get(event.kind, event.kind)} from {axis.text(event.start_s)}"
        for event in page.current_events
        if event.kind not in _NO_FINDING
    ]
    values = page.average.values if page.average else {}
    if 0 <= values.get("rhythm", -1) < len(Rhythm):
        rhythm = MEASURES["rhythm"].text(values["rhythm"])
        parts = [rhythm] * (not any(part.startswith(rhythm) for part in parts)) + parts
    parts += [f"Mark at {axis.text(note.time_s)}: {note.text}" for note in page.current_notes]
    return " · ".join(parts)


def _remarks(page: EcgPage) -> str:
    point, axis = page.average, TimeAxis(page.info.start_time)
    if point is None or point.beat is None:
        reason = point.gap_reason if point else "this moment has no average beat"
        if page.point is not point:
            reason = "they mean nothing in this rhythm"
        return f"No intervals or ST values: {reason[:1].lower()}{reason[1:].rstrip('.')}."
    return (
        f"Automatic measurements, unconfirmed, on the average of {point.beat.n_beats} beats from "
        f"{axis.text(point.start_s)} to {axis.text(point.end_s)}."
    )


def _cautions(page: EcgPage) -> str:
    """In ischaemia the small part that has another cause is left out: it would read as doubt."""
    point = page.average
    ischaemic = any(event.kind is EventKind.ISCHAEMIA for event in page.current_events)
    cause = why_st_differs(point) if point and not ischaemic else ""
    parts = (
        page.info.st_caution,
        point.caution if point else "",
        f"The monitor puts this ST change down, in part or whole, to: {cause}" if cause else "",
        *page.info.warnings,
    )
    return " ".join(f"{part[0].upper()}{part[1:].rstrip('.')}." for part in parts if part)


def _technique(page: EcgPage) -> str:
    strip = page.strip
    order = "columns follow each other in time" if is_standard(strip.leads) else ""
    leads = strip.caption.replace(FILTER_TEXT, _FILTERS)
    info = page.info
    source = f"{info.source or 'recorded'} at {info.rate_hz:g} Hz"
    source += f" through a {info.high_pass_hz:g} Hz high-pass" * bool(info.high_pass_hz)
    return " · ".join(filter(None, (STANDARD_SCALE, order, leads, source)))


def _st_rows(page: EcgPage) -> dict[str, Mapping[str, float]]:
    """Millimetres by lead, under each row's title."""
    point = page.average
    if point is None or (beat := point.beat) is None:
        return {}
    levels = in_clinical_leads(beat.system, Batch([beat]).st_leads_uv[0])
    changes = lead_changes(point)
    since = "change: no reference yet"
    if point.reference and point.reference.start_s == beat.start_s:
        since, changes = "change: this is the reference", None
    elif point.reference:
        at_s, axis = point.reference.start_s, TimeAxis(page.info.start_time)
        since = f"change from reference {axis.text(at_s, date=page.time_s - at_s > _HALF_DAY_S)}"
    return {
        f"ST level at J+{beat.st_point_ms} ms": levels.mm if levels else {},
        f"ST {since}": changes.mm if changes else {},
    }


def _signed(size_mm: float) -> str:
    return f"{size_mm:+.1f}".replace("-", "−") if round(size_mm, 1) else "0.0"


def _draw_st_table(
    painter: QPainter, room: QRectF, page: EcgPage, rows: dict[str, Mapping[str, float]]
) -> None:
    """A change of a millimetre or more is bold."""
    leads = page.strip.leads
    if is_standard((*leads, *(lead for mm in rows.values() for lead in mm))):
        leads = TWELVE_LEADS
    derived = _are_derived(page, leads)
    width = min((room.width() - _ROW_TITLE_MM * MM) / len(leads), 32 * MM)
    titles = [(lead, COLUMN_TITLE) for lead in leads]
    lines = [("mm, derived leads" if derived else "mm", COLUMN_TITLE, titles)]
    for (title, mm), may_be_bold in zip(rows.items(), (False, True), strict=True):
        cells = [
            (_signed(mm[lead]), STRONG if may_be_bold and abs(round(mm[lead], 1)) >= 1 else TEXT)
            if lead in mm
            else (_MISSING, TEXT)
            for lead in leads
        ]
        lines.append((title, TEXT, cells))
    for title, title_style, cells in lines:
        band = cut_off(room, TEXT.line_height + 2)
        draw_text(painter, band, title, title_style)
        draw_rule(painter, band.translated(0, band.height()))
        for index, (text, style) in enumerate(cells):
            left = band.left() + _ROW_TITLE_MM * MM + index * width
            box = QRectF(left, band.top(), width, band.height())
            draw_text(painter, box, elided(text, style, width), style, _CENTRED)
