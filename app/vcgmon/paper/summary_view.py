"""The summary of the last 8, 12 or 24 hours of a monitored patient, with its printed page."""

import math
import time
from dataclasses import replace

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter
from PySide6.QtWidgets import QButtonGroup, QVBoxLayout, QWidget

from vcgcore.messages.snapshot import Phase, Snapshot
from vcgcore.messages.view import BedView
from vcgcore.review.shift import SHIFT_HOURS, Shift, last_shift
from vcgcore.review.totals import HOUR_S
from vcgmon.paper.letterhead import Letterhead, dated
from vcgmon.paper.pdf import Sheet
from vcgmon.paper.print_dialog import PrintDialog
from vcgmon.paper.printing import print_sheets
from vcgmon.paper.summary_picture import LEAST_SIZE, SummaryPicture
from vcgmon.toolkit.labels import ElidedLabel
from vcgmon.toolkit.theme import LIGHT, Theme, pen
from vcgmon.views import painting
from vcgmon.views.controls import control_row, tool_button
from vcgmon.views.time_axis import TimeAxis, duration_text

_REFRESH_S, _RETRY_S = 5.0, 0.4
_LARGEST_SCALE = 1.5
_STEPS = {Qt.Key.Key_Down: 1, Qt.Key.Key_Up: -1}


def shift_of(snapshot: Snapshot, hours: int) -> Shift:
    return last_shift(
        hours * HOUR_S,
        snapshot.time_s,
        snapshot.trends,
        snapshot.events,
        interval_s=snapshot.settings.interval_s,
        start_time=snapshot.info.start_time if snapshot.info else None,
        notes=snapshot.notes,
        standbys=snapshot.standbys,
        alarm_log=snapshot.alarm_log,
    )


def summary_sheet(snapshot: Snapshot, hours: int) -> Sheet:
    """The snapshot's trends must be complete: see `BedView.caught_up`."""
    assert snapshot.info is not None
    shift, info = shift_of(snapshot, hours), replace(snapshot.info, patient=snapshot.patient)
    head = Letterhead(
        info,
        snapshot.title,
        snapshot.kind,
        f"Summary {dated(info, snapshot.time_s)}",
        _period_text(snapshot, shift, hours),
    )

    def draw(painter: QPainter, paper: QRectF) -> None:
        picture = SummaryPicture(LIGHT, shift, TimeAxis(info.start_time), info.st_caution)
        picture.fill(painter, head.draw(painter, paper))

    return Sheet(draw, landscape=True, title=head.title)


def _period_text(snapshot: Snapshot, shift: Shift, hours: int) -> str:
    axis, whole = TimeAxis(snapshot.info.start_time if snapshot.info else None), shift.whole
    length = f"The last {hours} h" if whole.start_s else f"All {duration_text(whole.end_s)} so far"
    return f"{length}, from {axis.text(whole.start_s, date=True)} to {axis.text(whole.end_s)}"


class _Canvas(painting.Canvas):
    """A click on a line, or Up, Down and Enter, leads to its moment."""

    time_clicked = Signal(float)

    def __init__(self, theme: Theme) -> None:
        super().__init__(theme)
        self.picture: SummaryPicture | None = None
        self._row = 0
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMouseTracking(True)

    @property
    def scale(self) -> float:
        return min(self.width() / LEAST_SIZE[0], self.height() / LEAST_SIZE[1], _LARGEST_SCALE)

    def paint(self, painter: QPainter, area: QRectF) -> None:
        if self.picture is None:
            painting.write_message(painter, area, "Reading the trends…", self.theme)
            return
        painter.scale(self.scale, self.scale)
        self.picture.paint(painter, QRectF(QPointF(), area.size() / self.scale))
        if self.hasFocus() and self._row < len(self.picture.lines):
            painter.setPen(pen(self.theme.muted, 1, painting.DOTTED))
            painter.drawRect(self.picture.lines[self._row][0])

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        on_line = self._time_at(event.position()) is not None
        self.setCursor(Qt.CursorShape.PointingHandCursor if on_line else Qt.CursorShape.ArrowCursor)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if (time_s := self._time_at(event.position())) is not None:
            self.time_clicked.emit(time_s)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        lines = self.picture.lines if self.picture else []
        if lines and event.key() in _STEPS:
            self._row = (self._row + _STEPS[Qt.Key(event.key())]) % len(lines)
            self.update()
        elif self._row < len(lines) and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.time_clicked.emit(lines[self._row][1].time_s)
        else:
            super().keyPressEvent(event)

    def _time_at(self, position: QPointF) -> float | None:
        lines = self.picture.lines if self.picture else []
        return next((n.time_s for box, n in lines if box.contains(position / self.scale)), None)


class SummaryView(QWidget):
    """Call `show_snapshot` as often as you like: it works only while it is visible."""

    time_clicked = Signal(float)

    def __init__(self, theme: Theme, view: BedView) -> None:
        super().__init__()
        self.hours = SHIFT_HOURS[0]
        self.shift: Shift | None = None  # None until all its trends have come
        self._theme, self._view = theme, view
        self._snapshot: Snapshot | None = None  # that `shift` was made from
        self._due_s = -math.inf
        self.period = ElidedLabel()
        self.canvas = _Canvas(theme)
        self.print_button = tool_button("Print summary", "Print this summary, or save it as a PDF")
        self.print_button.setEnabled(False)
        self.lengths = QButtonGroup(self)
        for hours in SHIFT_HOURS:
            button = tool_button(f"{hours} h", f"The last {hours} h", checked=hours == self.hours)
            self.lengths.addButton(button, hours)
        row = control_row(*self.lengths.buttons(), self.period, self.print_button)
        row.setStretchFactor(self.period, 1)
        self.period.setIndent(8)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addLayout(row)
        column.addWidget(self.canvas, 1)
        self.setFocusProxy(self.canvas)
        self.canvas.time_clicked.connect(self.time_clicked)
        self.lengths.idClicked.connect(self._choose)
        self.print_button.clicked.connect(self.print_page)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        if snapshot.info is None or not self.isVisible() or time.monotonic() < self._due_s:
            return
        self._due_s = time.monotonic() + _RETRY_S
        shift, lost = shift_of(snapshot, self.hours), snapshot.phase is Phase.LOST
        # Reading a trend asks the bed for it. Until it has come it would pass for a gap.
        if not self._view.caught_up:
            if lost:
                self.period.set_text("No contact with the monitor: this is not up to date")
            return
        self.shift, self._snapshot = shift, snapshot
        self._due_s = time.monotonic() + _REFRESH_S
        self.period.set_text(
            _period_text(snapshot, shift, self.hours) + "; no contact since" * lost
        )
        axis, caution = TimeAxis(snapshot.info.start_time), snapshot.info.st_caution
        self.canvas.picture = SummaryPicture(self._theme, shift, axis, caution)
        self.canvas.update()
        self.print_button.setEnabled(True)

    def print_page(self) -> PrintDialog | None:
        """Offer what the screen shows for a printer or a PDF."""
        if (snapshot := self._snapshot) is None:
            return None
        hours = self.hours
        return print_sheets(self, "Print summary", lambda: [summary_sheet(snapshot, hours)])

    def hideEvent(self, event: object) -> None:
        """An old summary must not be seen for a moment when it is opened again."""
        self.shift = self._snapshot = self.canvas.picture = None
        self._due_s = -math.inf
        self.print_button.setEnabled(False)

    def _choose(self, hours: int) -> None:
        self.hours, self._due_s = hours, -math.inf
