"""Full disclosure on screen: minutes of one lead at a glance, around the cursor."""

from functools import partial

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QWheelEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from vcgcore.arrays import Floats
from vcgcore.errors import VcgError
from vcgcore.review.narrowing import in_range
from vcgcore.review.strip import lead_names, lead_sets, outline_uv, rhythm_leads
from vcgmon.paper.printing import print_sheets
from vcgmon.report.disclosure import (
    MINUTE_S,
    POINTS_A_LINE,
    DisclosurePicture,
    caption,
    full_scale_uv,
    line_start_s,
)
from vcgmon.report.pdf import disclosure_sheets
from vcgmon.review.pages.loader import Loader
from vcgmon.review.state import ReviewState
from vcgmon.toolkit.labels import ElidedLabel
from vcgmon.toolkit.theme import LIGHT, colour, pen, with_role
from vcgmon.views import painting
from vcgmon.views.controls import choice, control_row, tool_button
from vcgmon.views.painting import Canvas

_LINES_S = {"1 min a line": MINUTE_S, "30 s a line": MINUTE_S / 2, "2 min a line": 2 * MINUTE_S}
_LINE_PX = 34
_PRINTED_S = 30 * MINUTE_S  # one sheet
_CURSOR_S = 4.0  # the width of the frame that marks the cursor


class DisclosureView(Canvas):
    """The page stays put until the cursor leaves it."""

    def __init__(self, state: ReviewState) -> None:
        super().__init__(LIGHT)
        self.lead, self.line_s, self.scale_uv = 0, MINUTE_S, 1000.0
        self.loader: Loader[Floats] = Loader(self)
        self._state = state
        self._start_s = 0.0
        self.setMinimumSize(320, 3 * _LINE_PX)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Full disclosure")
        state.cursor_changed.connect(self.update)

    @property
    def picture(self) -> DisclosurePicture:
        findings, n_lines = self._state.findings, max(self.height() // _LINE_PX, 1)
        start_s, page_s = (
            line_start_s(findings, self._start_s + 1e-3, self.line_s),
            n_lines * self.line_s,
        )
        start_s += (self._state.cursor.time_s - start_s) // page_s * page_s
        self._start_s = max(start_s, line_start_s(findings, 0.0, self.line_s))
        return DisclosurePicture(
            findings, self._start_s, self.line_s, n_lines, self.scale_uv, self._line
        )

    def _line(self, start_s: float) -> Floats | None:
        findings = self._state.findings
        # The last line of a running recording is read again as it grows.
        key = (
            self.lead,
            round(start_s, 3),
            round(min(start_s + self.line_s, findings.duration_s), 3),
        )
        count = round(POINTS_A_LINE * max(self.line_s / MINUTE_S, 1))
        return self.loader.get(
            key, partial(outline_uv, findings.file, self.lead, start_s, self.line_s, count)
        )

    def paint(self, painter: QPainter, area: QRectF) -> None:
        if self._state.review is None:
            return
        self.loader.start_page()
        picture = self.picture
        picture.paint(painter, area)
        place = picture.place_of(area, self._state.cursor.time_s)
        reach = _CURSOR_S / 2 / self.line_s * area.width()
        painter.setPen(pen(colour(LIGHT.accent), 1.5))
        painter.drawRect(place.adjusted(-reach, 1, reach, -1))
        if self.loader.problem:
            painting.write_message(painter, area, f"No ECG here: {self.loader.problem}", LIGHT)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._state.review:
            self._state.pick(self.picture.time_at(QRectF(self.rect()), event.position()))

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._state.move_to(self._state.cursor.time_s - event.angleDelta().y() / 120 * self.line_s)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        keys, page_s = Qt.Key, self.picture.n_lines * self.line_s
        step_s = {
            keys.Key_Left: -_CURSOR_S,
            keys.Key_Right: _CURSOR_S,
            keys.Key_Up: -self.line_s,
            keys.Key_Down: self.line_s,
            keys.Key_PageUp: -page_s,
            keys.Key_PageDown: page_s,
        }.get(keys(event.key()))
        if step_s:
            self._state.pick(self._state.cursor.time_s + step_s)
        else:
            super().keyPressEvent(event)


class DisclosurePage(QWidget):
    def __init__(self, state: ReviewState) -> None:
        super().__init__()
        with_role(self, "card")
        self._state = state
        self.view = DisclosureView(state)
        self.lead_box = choice("Lead", {})
        self.lead_box.setMinimumContentsLength(4)
        self.line_box = choice("Time on each line", dict.fromkeys(_LINES_S, ""))
        self.caption = ElidedLabel("muted")
        self.print_button = tool_button(
            "Print…", "Print the half hour that starts here. The report can hold all of it"
        )
        row = control_row(self.lead_box, self.line_box, self.caption, self.print_button)
        row.setStretchFactor(self.caption, 1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(1, 1, 1, 3)
        layout.setSpacing(0)
        layout.addLayout(row)
        layout.addWidget(self.view, 1)
        self.setFocusProxy(self.view)
        self.lead_box.activated.connect(self.apply)
        self.line_box.activated.connect(self.apply)
        self.print_button.clicked.connect(self._print)
        state.opened.connect(self._start_afresh)

    def _start_afresh(self) -> None:
        leads = self._state.findings.info.leads
        self.lead_box.clear()
        self.lead_box.addItems(lead_names(leads, lead_sets(leads)[0]))
        self.lead_box.setCurrentIndex(rhythm_leads(leads)[0])

    def apply(self) -> None:
        """Take up the choices. The page's owner calls it before showing the page."""
        view = self.view
        view.lead, view.line_s = self.lead_box.currentIndex(), _LINES_S[self.line_box.currentText()]
        try:
            view.scale_uv = full_scale_uv(self._state.findings, view.lead)
        except VcgError as error:
            view.loader.problem = str(error)
        self.caption.set_text(f" {caption(view.scale_uv)}")
        view.setFocus()
        view.update()

    def _print(self) -> None:
        findings, lead = self._state.findings, self.view.lead
        start_s = line_start_s(findings, self.view.picture.start_s + 1e-3, MINUTE_S)
        part = in_range(findings, max(start_s, 0.0), min(start_s + _PRINTED_S, findings.duration_s))
        print_sheets(
            self, "Print full disclosure", lambda: disclosure_sheets(part, lead), findings.path
        )
