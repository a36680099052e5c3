"""The average beat as a widget, in which the J point can be dragged."""

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter
from PySide6.QtWidgets import QVBoxLayout

from vcgcore.leads.system import LeadSystem
from vcgcore.results import BEAT_STEP_MS, AverageBeat, TrendPoint
from vcgmon.toolkit.theme import Theme, plain_tooltip
from vcgmon.views.beat_picture import BeatPicture, LeadPlot
from vcgmon.views.comparison import NAMES
from vcgmon.views.controls import control_row, tool_button
from vcgmon.views.painting import Canvas

_GRIP_PX = 14
_MAX_J_SHIFT = round(60 / BEAT_STEP_MS)  # in one drag
_MIN_QRS = round(40 / BEAT_STEP_MS)
_HELP = (
    "P: start of the P wave. Q: QRS onset. J: the J point. ST: where the ST level is measured. "
    "T: end of the T wave."
)
_EDIT_HELP = "\nDrag J to correct it, or move it with the arrow keys and press Enter."


class BeatView(Canvas):
    """`j_point_dragged` gives the milliseconds from the J point shown to where it was put."""

    j_point_dragged = Signal(float)

    def __init__(self, theme: Theme) -> None:
        super().__init__(theme)
        self._point: TrendPoint | None = None
        self._names = NAMES
        self._editable = False
        self._j_shift = 0  # samples; an edit that is not yet emitted
        self._grip: tuple[float, float] | None = None  # where a drag began, and pixels a sample
        self.normalised_button = tool_button(
            "Normalised", "Turn and scale the beat to fit the reference's QRS loop", checked=False
        )
        self.zoom_button = tool_button("Zoom ST", "Enlarge the QRS end and ST", checked=False)
        self.normalised_button.toggled.connect(self._redraw)
        self.zoom_button.toggled.connect(self._redraw)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(control_row(None, self.normalised_button, self.zoom_button))
        layout.addStretch()
        self.setMinimumSize(320, 130)
        self.setMouseTracking(True)
        self.setAccessibleName("Average beat")
        self.set_editable(False)

    def show_point(self, point: TrendPoint | None) -> None:
        self._point = point
        self._j_shift, self._grip = 0, None
        self.update()

    def set_names(self, reference: str = NAMES[0], current: str = NAMES[1]) -> None:
        self._names = (reference, current)
        self.update()

    def set_lead_system(self, system: LeadSystem) -> None:
        self.normalised_button.setVisible(system.has_xyz)

    def set_editable(self, editable: bool) -> None:
        """Let the user move the J point."""
        self._editable = editable
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus if editable else Qt.FocusPolicy.NoFocus)
        self.setToolTip(plain_tooltip(_HELP + _EDIT_HELP * editable))
        self.update()

    def j_point_positions(self) -> list[QPointF]:
        """The middle of the J point's line in each lead."""
        if self._beat is None:
            return []
        j_point = self._beat.boundaries.j_point
        return [QPointF(p.x(j_point), p.area.center().y()) for p in self._screen_plots()]

    @property
    def _beat(self) -> AverageBeat | None:
        return self._point.beat if self._point else None

    def picture(self) -> BeatPicture:
        first = self.zoom_button if self.normalised_button.isHidden() else self.normalised_button
        buttons = first.geometry()
        return BeatPicture(
            self.theme,
            self._point,
            self.normalised_button.isChecked(),
            self._names,
            self.zoom_button.isChecked(),
            self._editable,
            self._j_shift,
            (self.width() - buttons.left(), buttons.bottom() + 3),
        )

    def paint(self, painter: QPainter, area: QRectF) -> None:
        self.picture().paint(painter, area)

    def _redraw(self) -> None:
        self.update()

    def _screen_plots(self) -> list[LeadPlot]:
        return self.picture().plots(QRectF(self.rect()), self.fontMetrics())

    def _grips(self, position: QPointF) -> bool:
        return self._editable and any(
            abs(position.x() - line.x()) <= _GRIP_PX for line in self.j_point_positions()
        )

    def _shift_j_point(self, shift: int) -> None:
        if beat := self._beat:
            earliest = min(beat.boundaries.qrs_onset + _MIN_QRS - beat.boundaries.j_point, 0)
            self._j_shift = min(max(shift, earliest, -_MAX_J_SHIFT), _MAX_J_SHIFT)
            self.update()

    def _finish_edit(self) -> None:
        shift, self._j_shift, self._grip = self._j_shift, 0, None
        self.update()
        if shift:
            self.j_point_dragged.emit(shift * BEAT_STEP_MS)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self._grips(event.position()):
            self._grip = (event.position().x(), self._screen_plots()[0].px_per_sample)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._grip:
            start_x, px_per_sample = self._grip
            self._shift_j_point(round((event.position().x() - start_x) / px_per_sample))
        elif self._grips(event.position()):
            self.setCursor(Qt.CursorShape.SizeHorCursor)
        else:
            self.unsetCursor()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._grip:
            self._finish_edit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = event.key()
        if self._editable and key in (Qt.Key.Key_Left, Qt.Key.Key_Right):
            self._shift_j_point(self._j_shift + (1 if key == Qt.Key.Key_Right else -1))
        elif self._j_shift and key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._finish_edit()
        elif self._j_shift and key == Qt.Key.Key_Escape:
            self._j_shift = 0
            self._finish_edit()
        else:
            super().keyPressEvent(event)
