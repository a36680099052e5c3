"""The small pictures on a gallery's cards: a strip, beats laid over each other, or an ST change."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QColor, QPainter

from vcgcore.arrays import Floats
from vcgcore.measures.st_summary import lead_changes
from vcgcore.results import BEAT_RATE_HZ, EventKind
from vcgcore.review.beats.table import CLASSES, BeatClass, BeatTable
from vcgcore.review.findings import Findings
from vcgcore.review.kinds import ST_EPISODES
from vcgcore.review.strip import Strip, beat_strip, lead_sets, read_strip, rhythm_leads
from vcgcore.review.verdicts import Finding
from vcgmon.report.ecg_marks import BEAT_INKS, BEAT_LETTERS
from vcgmon.toolkit.theme import LIGHT, colour, pen
from vcgmon.views import painting
from vcgmon.views.painting import CENTRE, TOP

_ROWS = 2  # leads on a card
_STRIP_S, _LEAD_IN_S = 8.0, 2.5
_LONG_STRIP_S = 14.0  # irregularity shows only over many beats
_BEAT_STRIP_S = 3.0
_BEFORE_BEAT_S, _BEAT_S = 0.25, 0.7
_OVERLAID = 8  # beats of a group, spread over its time
_ST_LEADS = 3
_LEAST_ROW_UV = 1200.0  # a flat line or a small noise must not be blown up to look like beats
_MOST_RATE_HZ = 250  # finer cannot be seen on a card


class Panel(NamedTuple):
    """One lead, with traces that are laid over each other."""

    name: str
    traces: Sequence[tuple[Floats, QColor]]


@dataclass(frozen=True)
class Sketch:
    """Its panels share one gain, which a bar of 1 mV shows."""

    panels: Sequence[Panel]
    span_s: tuple[float, float] | None = None  # of a strip: it then shows seconds and beat labels
    shaded_s: tuple[float, float] | None = None
    side_by_side: bool = False

    def paint(self, painter: QPainter, area: QRectF, beats: BeatTable, ink: str) -> None:
        if self.span_s:
            self._paint_time(painter, area, beats, ink)
            area = area.adjusted(0, 9, 0, 0)
        count = len(self.panels)
        columns, rows = (count, 1) if self.side_by_side else (1, count)
        width, height = (area.width() - 6) / columns, area.height() / rows
        ranges_uv = [_range_uv(panel) for panel in self.panels]
        px_per_uv = 0.95 * height / max(_LEAST_ROW_UV, *(high - low for low, high in ranges_uv))
        for index, (panel, (low, high)) in enumerate(zip(self.panels, ranges_uv, strict=True)):
            left, top = (
                area.left() + index % columns * width,
                area.top() + index // columns * height,
            )
            zero = top + height / 2 + (low + high) / 2 * px_per_uv
            painting.write(painter, left + 1, top, panel.name, LIGHT.accent, down=TOP)
            for trace_uv, trace_ink in panel.traces:
                x = np.linspace(left, left + width - 6 * self.side_by_side, len(trace_uv))
                y = np.clip(zero - trace_uv * px_per_uv, area.top() - 20, area.bottom() + 20)
                painter.setPen(pen(trace_ink, 0))
                edges = np.flatnonzero(np.diff(np.isfinite(y), prepend=False, append=False))
                for first, stop in edges.reshape(-1, 2):
                    painter.drawPolyline(painting.polygon(np.c_[x, y][first:stop]))
        painter.setPen(pen(LIGHT.disabled, 2))
        right, bottom = area.right() - 1, area.bottom() - 1
        painter.drawLine(QLineF(right, bottom, right, bottom - 1000 * px_per_uv))

    def _paint_time(self, painter: QPainter, area: QRectF, beats: BeatTable, ink: str) -> None:
        assert self.span_s
        start_s, end_s = self.span_s

        def x_of(time_s: float) -> float:
            share = min(max((time_s - start_s) / (end_s - start_s), 0), 1)
            return area.left() + (area.width() - 6) * share

        if self.shaded_s:
            left, right = map(x_of, self.shaded_s)
            painter.fillRect(
                QRectF(left, area.top(), right - left, area.height()), colour(ink, 0.12)
            )
        painter.setPen(pen(LIGHT.grid, 1))
        for second in np.arange(start_s + 1, end_s - 0.1):
            painter.drawLine(QLineF(x_of(second), area.top(), x_of(second), area.bottom()))
        shown = beats.part(start_s, end_s)
        for time_s, code in zip(shown.time_s.tolist(), shown.classes.tolist(), strict=True):
            if (beat_class := CLASSES[code]) is not BeatClass.NORMAL:
                letter, beat_ink = BEAT_LETTERS[beat_class], BEAT_INKS[beat_class]
                painting.write(painter, x_of(time_s), area.top() - 2, letter, beat_ink, CENTRE, TOP)


def _range_uv(panel: Panel) -> tuple[float, float]:
    """Of all but the wildest samples, so that one spike does not flatten the rest."""
    all_uv = np.concatenate([trace_uv for trace_uv, _ in panel.traces])
    known_uv = all_uv[np.isfinite(all_uv)]
    low, high = np.percentile(known_uv, (0.3, 99.7)) if len(known_uv) else (0.0, 0.0)
    return float(low), float(high)


def _read(findings: Findings, start_s: float, length_s: float, *, filtered: bool = True) -> Strip:
    """The card's leads, for the whole length even where that runs past an end of the signal."""
    leads, rate_hz = findings.info.leads, findings.info.rate_hz
    strip = read_strip(findings.file, start_s, length_s, lead_sets(leads)[0], filtered=filtered)
    strip = strip.few_leads(count=_ROWS) if filtered else strip.only(rhythm_leads(leads)[:_ROWS])
    count, early = round(length_s * rate_hz), max(-round(start_s * rate_hz), 0)
    samples_uv = np.pad(strip.samples_uv, ((early, count), (0, 0)), constant_values=np.nan)
    step = max(int(rate_hz // _MOST_RATE_HZ), 1)
    return Strip(start_s, rate_hz / step, strip.leads, samples_uv[:count:step], strip.caption)


def _strip(
    findings: Findings, start_s: float, length_s: float, shaded_s: tuple[float, float]
) -> Sketch:
    strip, ink = _read(findings, start_s, length_s), QColor(LIGHT.text)
    panels = [
        Panel(name, [(uv, ink)]) for name, uv in zip(strip.leads, strip.samples_uv.T, strict=True)
    ]
    return Sketch(panels, (start_s, start_s + length_s), shaded_s)


def of_finding(findings: Findings, finding: Finding) -> Sketch:
    """An ST change cannot be seen in a small strip, so it is shown on the average beat."""
    if finding.found.kind in ST_EPISODES and (sketch := _st_change(findings, finding.focus_s)):
        return sketch
    start_s = max(finding.start_s - _LEAD_IN_S, 0.0)
    length_s = _LONG_STRIP_S if finding.found.kind is EventKind.ATRIAL_FIBRILLATION else _STRIP_S
    return _strip(findings, start_s, length_s, (finding.start_s, finding.end_s))


def _st_change(findings: Findings, time_s: float) -> Sketch | None:
    """The leads that have changed most: the peak in black over the reference in grey."""
    point = findings.point_at(time_s)
    if not (point and point.beat and point.reference and (changes := lead_changes(point))):
        return None
    beats = beat_strip(point.reference), beat_strip(point.beat)
    inks, length = (QColor(LIGHT.disabled), QColor(LIGHT.text)), round(_BEAT_S * BEAT_RATE_HZ)
    worst = sorted(changes.mm, key=lambda lead: -abs(changes.mm[lead]))[:_ST_LEADS]
    panels = [
        Panel(
            f"{lead}{' derived' * changes.derived} {changes.mm[lead]:+z.1f} mm",
            [
                (b.samples_uv[:length, b.leads.index(lead)], ink)
                for b, ink in zip(beats, inks, strict=True)
            ],
        )
        for lead in worst
        if all(lead in beat.leads for beat in beats)
    ]
    return Sketch(panels, side_by_side=True) if panels else None


def of_beat(findings: Findings, time_s: float) -> Sketch:
    """The beat, between its neighbours."""
    shaded_s = time_s - 0.12, time_s + 0.12
    return _strip(findings, time_s - _BEAT_STRIP_S / 2, _BEAT_STRIP_S, shaded_s)


def of_group(findings: Findings, times_s: Floats) -> Sketch:
    """Real beats and not their average, so that a group of unlike beats looks it."""
    some = np.unique(np.linspace(0, len(times_s) - 1, _OVERLAID).round().astype(int))
    strips = [_read(findings, t - _BEFORE_BEAT_S, _BEAT_S, filtered=False) for t in times_s[some]]
    ink = colour(LIGHT.text, max(0.4, 1 / len(strips)))
    panels = [
        Panel(name, [(strip.samples_uv[:, lead], ink) for strip in strips])
        for lead, name in enumerate(strips[0].leads)
    ]
    return Sketch(panels, side_by_side=True)
