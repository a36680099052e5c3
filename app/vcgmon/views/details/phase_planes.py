"""Goussev's three 2D phase diagrams: each axis's dipole against its charge flow."""

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from vcgcore.leads.names import XYZ
from vcgcore.measures.phase_diagram import PhaseDiagram, phase_diagram
from vcgcore.results import AverageBeat, TrendPoint
from vcgmon.toolkit.theme import Theme, pen
from vcgmon.views import painting
from vcgmon.views.details.pair_view import PairView, Plot, derived_note, round_range, value_text
from vcgmon.views.painting import RIGHT, TOP, write

_GAP_PX = 12
_HELP = (
    "For each axis, the corrected dipole against the charge flow, its running integral, over one "
    "heart cycle. The curve starts at the origin and runs to the right while the dipole is "
    "positive. All three share their scales."
)


class PhasePlanes(PairView[PhaseDiagram | None]):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "Phase diagrams", _HELP)
        self.current_pen = pen(theme.text, 1.8)  # in the legend; each curve has its axis's colour

    def picture(self, beat: AverageBeat) -> PhaseDiagram | None:
        return phase_diagram(beat)

    def headline(self, point: TrendPoint) -> str:
        return f"Dipole RMS {value_text(point, 'dipole_rms_mv')}"

    def footnote(self, beat: AverageBeat) -> str:
        return f"{derived_note(beat)}Up: dipole in mV. Across: charge flow in mV·s."

    def paint_pair(
        self,
        painter: QPainter,
        area: QRectF,
        reference: PhaseDiagram | None,
        current: PhaseDiagram | None,
    ) -> None:
        theme = self.theme
        diagrams = [diagram for diagram in (reference, current) if diagram]
        if not diagrams:
            painting.write_message(painter, area, "Not measurable: too few beats", theme)
            return
        across = round_range(np.concatenate([d.charge_mvs for d in diagrams]), 0.01)
        up = round_range(np.concatenate([d.dipole_mv for d in diagrams]), 0.2)
        metrics = painter.fontMetrics()
        area = area.adjusted(metrics.horizontalAdvance("−0.05") + 4, 0, 0, -metrics.height() - 1)
        width = (area.width() - 2 * _GAP_PX) / 3
        for axis, name in enumerate(XYZ):
            box = QRectF(area.left() + axis * (width + _GAP_PX), area.top(), width, area.height())
            plot = Plot(box, across, up)
            plot.draw_axes(painter, theme, x_labels=True, y_labels=axis == 0)
            lines = (self.reference_pen, pen(theme.axes[axis], 1.8))
            for diagram, line in zip((reference, current), lines, strict=True):
                if diagram:
                    charge, dipole = diagram.charge_mvs[:, axis], diagram.dipole_mv[:, axis]
                    plot.draw_curve(painter, charge, dipole, line)
            write(painter, box.right() - 4, box.top() + 2, name, theme.axes[axis], RIGHT, TOP)
