"""Linear and angular velocity along the QRS and T waves, each on its own scale."""

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from vcgcore.measures.motion import VelocityCurves, velocity_curves
from vcgcore.results import AverageBeat, TrendPoint, Wave
from vcgmon.toolkit.theme import Theme
from vcgmon.views import painting
from vcgmon.views.details.pair_view import PairView, Plot, derived_note, round_range, value_text
from vcgmon.views.painting import BOTTOM, LEFT, RIGHT, write

_Curves = dict[Wave, VelocityCurves | None]
_ROWS = (("linear", "µV/ms", "linear_uv_ms"), ("angular", "mrad/ms", "angular_mrad_ms"))
_HELP = (
    "Linear velocity is how fast the tip of the heart vector moves. Quaternion angular velocity is "
    "how fast its rotation changes. Their peaks make the ischaemia index of Cruces and Arini, a "
    "research measure that falls in ischaemia and raises no alarm."
)


class VelocityView(PairView[_Curves]):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "Velocity along the beat", _HELP)

    def picture(self, beat: AverageBeat) -> _Curves:
        return {wave: velocity_curves(beat, wave) for wave in (Wave.QRS, Wave.T)}

    def headline(self, point: TrendPoint) -> str:
        return f"Ischaemia index (research): {value_text(point, 'ischaemia_index')}"

    def footnote(self, beat: AverageBeat) -> str:
        return f"{derived_note(beat)}Time in ms from the QRS; each plot has its own scale."

    def paint_pair(
        self, painter: QPainter, area: QRectF, reference: _Curves | None, current: _Curves | None
    ) -> None:
        line_px = painter.fontMetrics().height()
        labels_px = painter.fontMetrics().horizontalAdvance("0000") + 6
        width, height = area.width() / 2, (area.height() - line_px) / 2
        for column, wave in enumerate((Wave.QRS, Wave.T)):
            for row in range(len(_ROWS)):
                cell = QRectF(
                    area.left() + column * width, area.top() + row * height, width, height
                )
                box = cell.adjusted(labels_px, line_px + 1, 0, -1)
                pair = [curves[wave] if curves else None for curves in (reference, current)]
                self._paint_plot(painter, box, wave, row, pair, current is not None)

    def _paint_plot(
        self,
        painter: QPainter,
        box: QRectF,
        wave: Wave,
        row: int,
        pair: list[VelocityCurves | None],
        has_beat: bool,
    ) -> None:
        theme, (kind, unit, field) = self.theme, _ROWS[row]
        drawn = [
            (curves.time_ms, getattr(curves, field), line)
            for curves, line in zip(pair, (self.reference_pen, self.current_pen), strict=True)
            if curves
        ]
        title = write(painter, box.left(), box.top(), f"{wave} {kind}", theme.text, LEFT, BOTTOM)
        peak = getattr(pair[1], field).max() if pair[1] else np.nan
        figure = f"peak {peak:.1f} {unit}" if np.isfinite(peak) else unit
        if has_beat and np.isnan(peak):
            figure = "not measurable"
        room_px = box.right() - title.right() - 6
        if painter.fontMetrics().horizontalAdvance(figure) > room_px:
            figure = painting.elided(painter, figure.removeprefix("peak "), room_px)
        write(painter, box.right(), box.top(), figure, theme.muted, RIGHT, BOTTOM)
        if not drawn:
            return
        time_ms, sizes = (np.concatenate([curve[n] for curve in drawn]) for n in (0, 1))
        plot = Plot(box, (time_ms.min(), time_ms.max()), round_range(sizes, 1.0))
        plot.draw_axes(painter, theme, x_labels=row == len(_ROWS) - 1, y_labels=True)
        for curve in drawn:
            plot.draw_curve(painter, *curve)
