"""The ECG around the cursor, on true-size paper, with callipers."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPixmap, QWheelEvent

from vcgcore.errors import VcgError
from vcgcore.results import Beat, BeatLabel, BeatOrigin
from vcgcore.review.findings import Findings
from vcgcore.review.strip import Callipers, LeadSet, Strip, lead_names, read_strip
from vcgmon.toolkit.theme import LIGHT, colour, pen
from vcgmon.views import painting
from vcgmon.views.ecg_paper import (
    STANDARD_MM_PER_MV,
    STANDARD_MM_PER_S,
    Paper,
    pixels_per_mm,
    write_label,
)
from vcgmon.views.painting import BOTTOM, CENTRE, TOP, Canvas
from vcgmon.views.time_axis import TimeAxis
from vcgmon.views.trends.content import EVENT_NAMES

_CLICK_PX = 4
_GRIP_PX = 10
_BEAT_MARKS = {BeatLabel.OTHER: "other", BeatLabel.NOISE: "noise"}
_ORIGIN_MARKS = {BeatOrigin.VENTRICULAR: "V", BeatOrigin.PACED: "paced"}


class EcgView(Canvas):
    """A drag scrolls or, with `measuring` on, sets the callipers. It reads only when painted."""

    time_chosen = Signal(float)

    def __init__(self) -> None:
        super().__init__(LIGHT)
        self.lead_set = LeadSet.RECORDED
        self.mm_per_s, self.mm_per_mv = STANDARD_MM_PER_S, STANDARD_MM_PER_MV
        self.filtered = False
        self.measuring = False
        self.callipers: Callipers | None = None
        self.time_s = 0.0
        self._findings: Findings | None = None
        self._read: tuple[object, Strip, list[Beat]] | None = None
        self._fitted: tuple[Paper, Paper] | None = None
        self._grid: tuple[object, QPixmap] | None = None
        self._press: tuple[QPointF, float] | None = None
        self._dragged = False
        self.setMinimumSize(320, 150)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("ECG")

    def fit_anew(self) -> None:
        """Share the height out again between the rows, by the waves now in view."""
        self._fitted = None
        self.update()

    def show_moment(self, findings: Findings | None, time_s: float) -> None:
        self._findings, self.time_s = findings, time_s
        self.update()

    @property
    def paper(self) -> Paper:
        leads = lead_names(self._findings.info.leads, self.lead_set) if self._findings else "?"
        line_px = self.fontMetrics().height() + 2
        area = QRectF(self.rect()).adjusted(0, 0, 0, -2 * line_px)
        px_per_mm = pixels_per_mm(self.screen())
        paper = Paper(area, px_per_mm, len(leads), self.mm_per_s, self.mm_per_mv)
        return self._fitted[1] if self._fitted and self._fitted[0] == paper else paper

    @property
    def strip(self) -> Strip:
        return self._contents()[0]

    def x_of(self, lead: int, time_s: float) -> float:
        paper = self.paper
        return paper.origin(lead).x() + (time_s - self._start_s(paper)) * paper.px_per_s

    def _start_s(self, paper: Paper) -> float:
        assert self._findings is not None
        start_s = min(self.time_s - paper.length_s / 2, self._findings.duration_s - paper.length_s)
        rate_hz = self._findings.info.rate_hz
        return max(round(start_s * rate_hz), 0) / rate_hz

    def _time_at(self, lead: int, x: float) -> float:
        paper = self.paper
        return self._start_s(paper) + paper.offset_s(lead, x)

    def _contents(self) -> tuple[Strip, list[Beat]]:
        findings, paper = self._findings, self.paper
        assert findings is not None
        start_s = self._start_s(paper)
        key = (findings, start_s, paper.length_s, self.lead_set, self.filtered)
        if self._read is None or self._read[0] != key:
            strip = read_strip(
                findings.file,
                start_s,
                paper.length_s,
                self.lead_set,
                transform=findings.plan.settings_at(start_s).transform,
                filtered=self.filtered,
            )
            self._read = key, strip, findings.beats(start_s, start_s + paper.length_s)
        return self._read[1:]

    def paint(self, painter: QPainter, area: QRectF) -> None:
        if self._findings is None:
            return
        try:
            strip, beats = self._contents()
        except VcgError as error:
            painting.write_message(painter, area, f"No ECG here: {error}", LIGHT)
            return
        paper = self.paper
        if not paper.baselines_mm:  # once, so that the rows stand still as the cursor moves
            self._fitted = paper, paper.fitted_to(strip)
            paper = self.paper
        painter.drawPixmap(0, 0, self._grid_pixmap(paper))
        for first_lead in range(0, paper.n_leads, paper.rows):
            self._paint_times(painter, paper, first_lead, beats)
        paper.draw_strip(painter, strip, pen(LIGHT.text))
        self._paint_callipers(painter, paper, strip)
        caption = painting.elided(
            painter, f"{strip.caption} · {paper.scale_text}", area.width() - 8
        )
        painting.write(painter, 4, area.bottom() - 1, caption, LIGHT.text, down=BOTTOM)

    def _grid_pixmap(self, paper: Paper) -> QPixmap:
        ratio = self.devicePixelRatio()
        if self._grid is None or self._grid[0] != (paper, ratio):
            pixmap = QPixmap(self.size() * ratio)
            pixmap.setDevicePixelRatio(ratio)
            pixmap.fill(QColor(LIGHT.panel))
            with QPainter(pixmap) as painter:
                paper.draw_grid(painter, 1 / ratio)
            self._grid = (paper, ratio), pixmap
        return self._grid[1]

    def _paint_times(self, painter: QPainter, paper: Paper, lead: int, beats: list[Beat]) -> None:
        """One column's seconds, marked stretches, odd beats and cursor."""
        assert self._findings is not None
        area, start_s = paper.area, self._start_s(paper)
        end_s, axis = start_s + paper.length_s, TimeAxis(self._findings.info.start_time)
        findings = self._findings
        stretches = [(s.start_s, s.end_s, "Excluded", LIGHT.muted) for s in findings.excluded] + [
            (event.start_s, findings.end_of(event), EVENT_NAMES[event.kind], LIGHT.arrhythmia)
            for event in findings.arrhythmias
        ]
        for first_s, last_s, name, ink in stretches:
            if first_s < end_s and last_s > start_s:
                left, right = (
                    self.x_of(lead, t) for t in np.clip([first_s, last_s], start_s, end_s)
                )
                box = QRectF(left, area.top(), right - left, area.height())
                painter.fillRect(box, colour(ink, 0.14))
                label = painting.text_box(painter, left + 3, area.bottom(), name, down=BOTTOM)
                write_label(painter, label, name, ink)
        for time_s, text in axis.ticks(start_s, end_s, paper.length_s * paper.px_per_s / 90):
            x = self.x_of(lead, time_s)
            label = painting.text_box(painter, x, area.bottom() + 2, text, CENTRE, TOP)
            painting.write_in(
                painter, painting.kept_inside(label, QRectF(self.rect())), text, LIGHT.muted
            )
            painter.drawLine(QLineF(x, area.bottom() - 4, x, area.bottom() + 2))
        for beat in beats:
            if mark := _ORIGIN_MARKS.get(beat.origin) or _BEAT_MARKS.get(beat.label):
                ink = LIGHT.arrhythmia if beat.origin is BeatOrigin.VENTRICULAR else LIGHT.muted
                painting.write(painter, self.x_of(lead, beat.time_s), 0, mark, ink, CENTRE, TOP)
        x = self.x_of(lead, self.time_s)
        painter.setPen(pen(colour(LIGHT.accent, 0.6), 1, painting.DASHED))
        painter.drawLine(QLineF(x, area.top(), x, area.bottom()))

    def _paint_callipers(self, painter: QPainter, paper: Paper, strip: Strip) -> None:
        callipers = self.callipers
        if callipers is None:
            return
        legs_s = (callipers.first_s, callipers.second_s)
        if not all(-0.01 < at_s - strip.start_s < paper.length_s + 0.01 for at_s in legs_s):
            return
        lead, ink = callipers.lead, LIGHT.series[1]
        baseline, reach = paper.origin(lead).y(), 9 * paper.px_per_mm
        legs = [self.x_of(lead, at_s) for at_s in legs_s]
        painter.setPen(pen(ink, 1.5))
        painter.drawLine(QLineF(legs[0], baseline - reach, legs[1], baseline - reach))
        for x, at_s in zip(legs, legs_s, strict=True):
            painter.drawLine(QLineF(x, baseline - reach - 4, x, baseline + reach))
            if (level_uv := strip.level_uv(lead, at_s)) is not None:
                painter.drawEllipse(QPointF(x, baseline - level_uv * paper.px_per_uv), 3, 3)
        text = callipers.reading(strip)
        label = painting.text_box(painter, sum(legs) / 2, baseline + reach + 3, text, CENTRE, TOP)
        label = painting.kept_inside(label, paper.area.adjusted(6, 0, -6, -2))
        painter.fillRect(label.adjusted(-5, -1, 5, 1), QColor(ink))
        painting.write_in(painter, label, text, LIGHT.on_accent)

    def _gripped(self, position: QPointF) -> Callipers:
        """The callipers with the leg under the pointer as their second; else a new pair."""
        lead, old = self.paper.lead_at(position), self.callipers
        if old and old.lead == lead:
            for fixed_s, held_s in ((old.first_s, old.second_s), (old.second_s, old.first_s)):
                if abs(self.x_of(lead, held_s) - position.x()) <= _GRIP_PX:
                    return Callipers(lead, fixed_s, held_s)
        time_s = self._time_at(lead, position.x())
        return Callipers(lead, time_s, time_s)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self._findings:
            self._press, self._dragged = (event.position(), self.time_s), False
            if self.measuring:
                self.callipers = self._gripped(event.position())
                self.update()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._press is None:
            return
        x, (pressed_at, time_s) = event.position().x(), self._press
        self._dragged |= abs(x - pressed_at.x()) > _CLICK_PX
        if self.measuring and (callipers := self.callipers):
            self.callipers = replace(callipers, second_s=self._time_at(callipers.lead, x))
            self.update()
        elif self._dragged:
            self.time_chosen.emit(time_s - (x - pressed_at.x()) / self.paper.px_per_s)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._press and not self._dragged and not self.measuring:
            position = event.position()
            self.time_chosen.emit(self._time_at(self.paper.lead_at(position), position.x()))
        self._press = None

    def wheelEvent(self, event: QWheelEvent) -> None:
        notches = (event.angleDelta().x() + event.angleDelta().y()) / 120
        self.time_chosen.emit(self.time_s - notches * self.paper.length_s / 8)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        keys = Qt.Key
        page = {keys.Key_PageUp: -1, keys.Key_PageDown: 1}.get(keys(event.key()))
        step = {keys.Key_Left: -1, keys.Key_Right: 1}.get(keys(event.key()))
        if page:
            self.time_chosen.emit(self.time_s + page * 0.9 * self.paper.length_s)
        elif step and self.callipers and self._findings:
            moved_s = self.callipers.second_s + step / self._findings.info.rate_hz
            self.callipers = replace(self.callipers, second_s=moved_s)
            self.update()
        elif step:
            self.time_chosen.emit(self.time_s + step * 5 / self.mm_per_s)
        else:
            super().keyPressEvent(event)
