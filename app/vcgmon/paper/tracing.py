"""A page's traces: twelve leads 3 by 4 over a rhythm strip, or fewer leads as strips."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QPainter

from vcgcore.arrays import Floats
from vcgcore.leads.names import TWELVE_LEADS
from vcgcore.review.ecg_page import LINE_S, is_standard
from vcgcore.review.strip import Strip
from vcgmon.paper.typeset import GRID_LINE, MM, TRACE_LINE, Style, draw_text
from vcgmon.toolkit.theme import LIGHT, pen
from vcgmon.views.ecg_paper import Paper

_COLUMNS = 4
_RHYTHM_LEADS = ("II", "V1", "V5", *TWELVE_LEADS)  # the first that has a signal is taken
_LABEL = Style(13, bold=True)
_TIME = Style(10, colour=LIGHT.muted)
_BREAK_S = 0.02  # left blank between one lead and the next
_LABEL_UP_MM, _TIME_DOWN_MM, _TICK_MM = 11, 8, 3


class _Cell(NamedTuple):
    """One lead, for a stretch that is counted from the strip's start."""

    lead: str
    from_s: float
    length_s: float


def draw_tracing(
    painter: QPainter,
    box: QRectF,
    strip: Strip,
    time_text: Callable[[float], str],
    *,
    derived: bool,
) -> None:
    """At 25 mm/s and 10 mm/mV, in a box that is 260 mm wide."""
    whole_s = (len(strip.samples_uv) - 1) / strip.rate_hz
    lines = max(1, int(np.ceil(whole_s / LINE_S - 1e-6)))
    if is_standard(strip.leads):
        rows = _standard_rows(strip)
    else:
        rows = [[_Cell(lead, n * LINE_S, LINE_S)] for n in range(lines) for lead in strip.leads]
    samples_uv = np.column_stack([_row_uv(strip, row) for row in rows])
    traces = Strip(strip.start_s, strip.rate_hz, ("",) * len(rows), samples_uv, "")
    paper = Paper(box, MM, len(rows), leads_across=1).fitted_to(traces)
    paper.draw_grid(painter, GRID_LINE)
    for index, row in enumerate(rows):
        origin = paper.origin(index)
        for cell in row:
            x, y = origin.x() + (cell.from_s - row[0].from_s) * paper.px_per_s, origin.y()
            label = cell.lead + " derived" * derived
            if np.isnan(_cell_uv(strip, cell)).all():
                label = f"{cell.lead}: no signal"
            top = max(y - _LABEL_UP_MM * MM, box.top())
            draw_text(painter, QRectF(x + MM, top, 0, _LABEL.line_height), label, _LABEL)
            if cell is not row[0]:
                painter.setPen(pen(LIGHT.text, TRACE_LINE))
                painter.drawLine(QLineF(x, y - _TICK_MM * MM, x, y + _TICK_MM * MM))
        if index + 1 == len(rows) or rows[index + 1][0].from_s != row[0].from_s:
            top = min(origin.y() + _TIME_DOWN_MM * MM, box.bottom() - _TIME.line_height)
            text = time_text(strip.start_s + row[0].from_s)
            draw_text(painter, QRectF(origin.x() + MM, top, 0, _TIME.line_height), text, _TIME)
    paper.draw_strip(painter, traces, pen(LIGHT.text, TRACE_LINE))


def _standard_rows(strip: Strip) -> list[list[_Cell]]:
    """The columns follow each other in time, so every beat lies over itself in the rhythm strip."""
    column_s = LINE_S / _COLUMNS
    rows = [
        [_Cell(lead, n * column_s, column_s) for n, lead in enumerate(TWELVE_LEADS[row::3])]
        for row in range(3)
    ]
    whole = [_Cell(lead, 0.0, LINE_S) for lead in _RHYTHM_LEADS]
    # Rounded, so that a dropped sample or two does not displace lead II.
    return [*rows, [min(whole, key=lambda cell: np.isnan(_cell_uv(strip, cell)).mean().round(1))]]


def _cell_uv(strip: Strip, cell: _Cell) -> Floats:
    """NaN beyond the strip's end, and in a lead that it lacks."""
    first = round(cell.from_s * strip.rate_hz)
    values_uv = np.full(round((cell.from_s + cell.length_s) * strip.rate_hz) - first, np.nan)
    if cell.lead in strip.leads:
        known_uv = strip.samples_uv[first : first + len(values_uv), strip.leads.index(cell.lead)]
        values_uv[: len(known_uv)] = known_uv
    return values_uv


def _row_uv(strip: Strip, row: list[_Cell]) -> Floats:
    cells_uv = [_cell_uv(strip, cell) for cell in row]
    for cell_uv in cells_uv[:-1]:
        cell_uv[-round(_BREAK_S * strip.rate_hz) :] = np.nan
    return np.concatenate([*cells_uv, [np.nan]])[: round(LINE_S * strip.rate_hz)]
