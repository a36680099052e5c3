"""The ECG around the cursor, on true-size paper, with callipers."""

from dataclasses import replace

from PySide6.QtCore import QLineF, QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QContextMenuEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPixmap,
    QWheelEvent,
)

from vcgcore.errors import VcgError
from vcgcore.review.callipers import Callipers, Span, readings
from vcgcore.review.findings import Findings
from vcgcore.review.strip import LeadSet, Strip, lead_names, read_strip
from vcgmon.report.ecg_marks import BRIEF_S, finding_ink, is_marked, paint_beats, paint_callipers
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
_GRIP_PX = 6


class EcgView(Canvas):
    """A drag scrolls or, with `measuring` on, adds callipers. It reads only when painted."""

    time_chosen = Signal(float)
    menu_requested = Signal(float, QPoint)  # a moment, and where on the screen

    def __init__(self) -> None:
        super().__init__(LIGHT)
        self.lead_set = LeadSet.RECORDED
        self.mm_per_s, self.mm_per_mv = STANDARD_MM_PER_S, STANDARD_MM_PER_MV
        self.filtered = False
        self.measuring = False
        self.callipers: list[Callipers] = []  # the last is the one that keys move
        self.next_span = Span.INTERVAL  # what the next pair will measure
        self.time_s = 0.0
        self.findings: Findings | None = None
        self._read: tuple[object, Strip] | None = None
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
        self.findings, self.time_s = findings, time_s
        self.update()

    @property
    def paper(self) -> Paper:
        leads = lead_names(self.findings.info.leads, self.lead_set) if self.findings else "?"
        line_px = self.fontMetrics().height() + 2
        area = QRectF(self.rect()).adjusted(0, 0, 0, -2 * line_px)
        px_per_mm = pixels_per_mm(self.screen())
        paper = Paper(area, px_per_mm, len(leads), self.mm_per_s, self.mm_per_mv)
        return self._fitted[1] if self._fitted and self._fitted[0] == paper else paper

    @property
    def strip(self) -> Strip:
        findings, paper = self.findings, self.paper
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
            self._read = key, strip
        return self._read[1]

    @property
    def span_s(self) -> tuple[float, float]:
        """The time in view."""
        start_s = self._start_s(self.paper)
        return start_s, start_s + self.paper.length_s

    @property
    def callipers_in_view(self) -> list[Callipers]:
        """An RR that was measured elsewhere in the recording must not correct a QT here."""
        start_s, end_s = self.span_s
        return [
            p for p in self.callipers if p.start_s < end_s and p.start_s + p.length_s >= start_s
        ]

    @property
    def readings(self) -> list[str]:
        assert self.findings is not None
        return readings(self.callipers_in_view, self.findings.beat_table, self.strip)

    def has_room_at(self, mm_per_mv: float) -> bool:
        """Whether the waves in view would fit one above the other."""
        try:
            needed_mm = self.strip.heights_uv.mean() * self.paper.rows * mm_per_mv / 1000
        except VcgError:  # the picture says why
            return True
        return bool(needed_mm <= self.paper.area.height() / self.paper.px_per_mm)

    def set_callipers(self, pairs: list[Callipers]) -> None:
        self.callipers = pairs
        self.update()

    def x_of(self, lead: int, time_s: float) -> float:
        paper = self.paper
        return paper.origin(lead).x() + (time_s - self._start_s(paper)) * paper.px_per_s

    def _start_s(self, paper: Paper) -> float:
        assert self.findings is not None
        start_s = min(self.time_s - paper.length_s / 2, self.findings.duration_s - paper.length_s)
        rate_hz = self.findings.info.rate_hz
        return max(round(start_s * rate_hz), 0) / rate_hz

    def _time_at(self, lead: int, x: float) -> float:
        paper = self.paper
        return self._start_s(paper) + paper.offset_s(lead, x)

    def paint(self, painter: QPainter, area: QRectF) -> None:
        if self.findings is None:
            return
        try:
            strip = self.strip
        except VcgError as error:
            painting.write_message(painter, area, f"No ECG here: {error}", LIGHT)
            return
        paper = self.paper
        if not paper.baselines_mm:  # once, so that the rows stand still as the cursor moves
            self._fitted = paper, paper.fitted_to(strip)
            paper = self.paper
        painter.drawPixmap(0, 0, self._grid_pixmap(paper))
        for first_lead in range(0, paper.n_leads, paper.rows):
            self._paint_times(painter, paper, first_lead)
        paper.draw_strip(painter, strip, pen(LIGHT.text))
        paint_beats(painter, paper, strip, self.findings.beat_table)
        paint_callipers(painter, paper, strip, self.callipers_in_view, self.readings)
        parts = (self.findings.info.st_caution, strip.caption, paper.scale_text)
        caption = painting.elided(painter, " · ".join(filter(None, parts)), area.width() - 8)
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

    def _paint_times(self, painter: QPainter, paper: Paper, lead: int) -> None:
        """One column's seconds, marked stretches and cursor."""
        assert self.findings is not None
        area, start_s = paper.area, self._start_s(paper)
        end_s, axis = start_s + paper.length_s, TimeAxis(self.findings.info.start_time)
        findings = self.findings
        stretches = [(s.start_s, s.end_s, "Excluded", LIGHT.muted, True) for s in findings.excluded]
        stretches += [
            (f.start_s, f.end_s, EVENT_NAMES[f.kind], finding_ink(f.kind), f.duration_s <= BRIEF_S)
            for f in findings.judged
            if f.start_s < end_s and f.end_s > start_s and is_marked(f)
        ]
        free = 0.0
        for first_s, last_s, name, ink, is_shaded in sorted(stretches):
            if first_s < end_s and last_s > start_s:
                left, right = (
                    self.x_of(lead, t) for t in (max(first_s, start_s), min(last_s, end_s))
                )
                top = area.top() if is_shaded else area.bottom() - 3
                shade = colour(ink, 0.14 if is_shaded else 0.6)
                painter.fillRect(QRectF(left, top, right - left, area.bottom() - top), shade)
                x = max(left + 3, free)
                label = painting.text_box(painter, x, area.bottom() - 3, name, down=BOTTOM)
                write_label(painter, label, name, ink)
                free = label.right() + 10
        for time_s, text in axis.ticks(start_s, end_s, paper.length_s * paper.px_per_s / 90):
            x = self.x_of(lead, time_s)
            label = painting.text_box(painter, x, area.bottom() + 2, text, CENTRE, TOP)
            painting.write_in(
                painter, painting.kept_inside(label, QRectF(self.rect())), text, LIGHT.muted
            )
            painter.drawLine(QLineF(x, area.bottom() - 4, x, area.bottom() + 2))
        x = self.x_of(lead, self.time_s)
        painter.setPen(pen(colour(LIGHT.accent, 0.6), 1, painting.DASHED))
        painter.drawLine(QLineF(x, area.top(), x, area.bottom()))

    def _grip(self, position: QPointF) -> None:
        """Make the leg under the pointer the second of the last pair; else begin a new pair."""
        assert self.findings is not None
        lead = self.paper.lead_at(position)
        name = lead_names(self.findings.info.leads, self.lead_set)[lead]
        # An RR and a QT often start at one point, so only a pair of the chosen kind is gripped.
        for old in (p for p in self.callipers if (p.lead, p.span) == (name, self.next_span)):
            for fixed_s, held_s in ((old.first_s, old.second_s), (old.second_s, old.first_s)):
                if abs(self.x_of(lead, held_s) - position.x()) <= _GRIP_PX:
                    others = [pair for pair in self.callipers if pair is not old]
                    self.set_callipers([*others, replace(old, first_s=fixed_s, second_s=held_s)])
                    return
        time_s = self._time_at(lead, position.x())
        self.set_callipers([*self.callipers, Callipers(name, time_s, time_s, self.next_span)])

    def _move_leg(self, time_s: float) -> None:
        self.set_callipers([*self.callipers[:-1], replace(self.callipers[-1], second_s=time_s)])

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self.findings:
            self._press, self._dragged = (event.position(), self.time_s), False
            if self.measuring:
                self._grip(event.position())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._press is None:
            return
        x, (pressed_at, time_s) = event.position().x(), self._press
        self._dragged |= abs(x - pressed_at.x()) > _CLICK_PX
        if self.measuring and self.callipers:
            self._move_leg(self._time_at(self.paper.lead_at(pressed_at), x))
        elif self._dragged:
            self.time_chosen.emit(time_s - (x - pressed_at.x()) / self.paper.px_per_s)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._press and self.measuring:
            self.set_callipers([pair for pair in self.callipers if pair.length_s])
        elif self._press and not self._dragged:
            position = event.position()
            self.time_chosen.emit(self._time_at(self.paper.lead_at(position), position.x()))
        self._press = None

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        """From the keyboard, the menu is for the moment at the cursor."""
        if self.findings:
            time_s, position = self.time_s, QPointF(event.pos())
            if event.reason() is QContextMenuEvent.Reason.Mouse:
                time_s = self._time_at(self.paper.lead_at(position), position.x())
            self.menu_requested.emit(time_s, event.globalPos())

    def wheelEvent(self, event: QWheelEvent) -> None:
        notches = (event.angleDelta().x() + event.angleDelta().y()) / 120
        self.time_chosen.emit(self.time_s - notches * self.paper.length_s / 8)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        keys = Qt.Key
        page = {keys.Key_PageUp: -1, keys.Key_PageDown: 1}.get(keys(event.key()))
        step = {keys.Key_Left: -1, keys.Key_Right: 1}.get(keys(event.key()))
        if page:
            self.time_chosen.emit(self.time_s + page * 0.9 * self.paper.length_s)
        elif step and self.findings and self.callipers[-1:] == self.callipers_in_view[-1:] != []:
            self._move_leg(self.callipers[-1].second_s + step / self.findings.info.rate_hz)
        elif event.key() == keys.Key_Backspace:
            self.set_callipers(self.callipers[:-1])
        elif step:
            self.time_chosen.emit(self.time_s + step * 5 / self.mm_per_s)
        else:
            super().keyPressEvent(event)
