"""Each lead's average beat over its reference, with the ST change in millimetres."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QPainter

from vcgcore.arrays import Floats
from vcgcore.leads.names import TWELVE_LEADS, XYZ
from vcgcore.measures.st_summary import UV_PER_MM, LeadChanges, lead_changes
from vcgcore.results import BEAT_SAMPLES, BEAT_STEP_MS, AverageBeat, TrendPoint
from vcgmon.toolkit.theme import Theme, colour, pen, plain_tooltip
from vcgmon.views import painting
from vcgmon.views.comparison import NAMES, why_no_beat
from vcgmon.views.painting import BOTTOM, LEFT, RIGHT, TOP, Key, PacedCanvas, Picture, write

_STRESSED_MM = 1.0  # the least change that the ST criteria speak of
_SQUARE_MM, _SQUARE_MS = 5, 200  # a large square of ECG paper
_LEAST_PX_PER_MM = 2.6  # or a change of 1 mm could not be seen
_LEGIBLE_PX_PER_MM = 4.0  # about the size on paper
_TALLEST_SHOWN = 1.5  # to reach that, the tallest beat may be so many times the height of its cell
_WIDE_CELL_PX = 150  # from this width a cell has the P wave
_GAP_PX = 3
_HELP = (
    "The average beat over the reference, as measured. The figure is the change of the ST level, "
    "where 1 mm is 0.1 mV. Changes of 1 mm or more are shaded."
)


def millimetres(change_mm: float) -> str:
    """A change with its sign, such as `+2.9`."""
    return f"{change_mm:+z.1f}".replace("-", "−").replace("+0.0", "0.0")


def _traces_uv(beat: AverageBeat) -> dict[str, Floats]:
    """Every lead that can be had of a beat, by name."""
    system, leads_uv = beat.system, beat.leads_uv.astype(float)
    if not system.has_xyz:
        return dict(zip(system.leads, leads_uv.T, strict=True))
    columns = (*system.twelve_leads(leads_uv).T, *beat.xyz_uv.T)
    return dict(zip((*TWELVE_LEADS, *XYZ), columns, strict=True))


def _cells(area: QRectF, count: int) -> list[QRectF]:
    """Twelve leads stand as on a printed ECG or, in a low area, limb leads above chest leads."""
    if count == len(TWELVE_LEADS):
        as_printed = area.width() < 2.2 * area.height()
        columns = 4 if as_printed else 6
        places = [(n // 3, n % 3) if as_printed else (n % 6, n // 6) for n in range(count)]
    else:
        columns = max(
            range(1, count + 1),
            key=lambda n: min(area.width() / n, 1.25 * area.height() / math.ceil(count / n)),
        )
        places = [(n % columns, n // columns) for n in range(count)]
    width = (area.width() + _GAP_PX) / columns
    height = (area.height() + _GAP_PX) / math.ceil(count / columns)
    first = QRectF(area.left(), area.top(), width - _GAP_PX, height - _GAP_PX)
    return [first.translated(column * width, row * height) for column, row in places]


@dataclass(frozen=True)
class LeadChangesPicture(Picture):
    theme: Theme
    point: TrendPoint | None
    names: tuple[str, str] = NAMES
    caution: str = ""  # why ST cannot be trusted, such as a filter that distorts it

    @cached_property
    def changes(self) -> LeadChanges | None:
        return lead_changes(self.point) if self.point else None

    @cached_property
    def _beats(self) -> list[AverageBeat]:
        """The reference first, so that it is drawn underneath."""
        point = self.point
        return [beat for beat in (point.reference, point.beat) if beat] if point else []

    @cached_property
    def _traces(self) -> list[dict[str, Floats]]:
        return [_traces_uv(beat) for beat in self._beats]

    @property
    def leads(self) -> tuple[str, ...]:
        system = self._beats[0].system
        if not system.has_xyz:
            return system.leads
        return XYZ if self.changes and self.changes.worst in XYZ else TWELVE_LEADS

    def paint(self, painter: QPainter, area: QRectF) -> None:
        point, theme = self.point, self.theme
        if point is None or not self._beats:
            painting.write_message(painter, area, why_no_beat(point), theme)
            return
        line_px, area = painter.fontMetrics().height(), area.adjusted(4, 2, -4, -2)
        header = QRectF(area.left() + 2, area.top(), area.width() - 4, line_px)
        title = write(
            painter, header.right(), header.top(), "ST change, mm", theme.text, RIGHT, TOP
        )
        header.setRight(title.left())
        keys = [Key(self.names[0], pen(theme.reference, 1.3))] * bool(point.reference)
        keys += [Key(self.names[1], pen(theme.series[0], 2))] * bool(point.beat)
        painting.draw_legend(painter, header, keys, theme)
        note = self.note
        note_px = painting.note_height(painter.fontMetrics(), note, area.width())
        is_warning = self.caution or point.beat is None
        painting.write_note(painter, area, note, theme.text if is_warning else theme.muted)
        cells = _cells(area.adjusted(0, line_px + 3, 0, -note_px - 1), len(self.leads))
        samples = self._samples(cells[0])
        px_per_mm = self._px_per_mm(cells[0], samples)
        for lead, cell in zip(self.leads, cells, strict=True):
            painter.save()
            painter.setClipRect(cell, Qt.ClipOperation.IntersectClip)
            self._paint_lead(painter, cell, lead, samples, px_per_mm)
            self._label(painter, cell, lead)
            painter.restore()

    @property
    def note(self) -> str:
        """What the reader must know of the picture. It needs a beat or a reference."""
        point, beat = self.point, self._beats[-1]
        parts = (
            "" if point and point.beat else why_no_beat(point),
            self.caution,
            "Derived leads" * (beat.system.twelve_lead_derived and self.leads == TWELVE_LEADS),
            f"J+{beat.st_point_ms} ms",
            f"□ {_SQUARE_MM} mm, {_SQUARE_MS} ms",
        )
        return " · ".join(part[0].upper() + part[1:] for part in parts if part)

    def _samples(self, cell: QRectF) -> slice:
        """The reference sets the window, so that the picture stands still. A wide cell has P."""
        bounds = self._beats[0].boundaries
        first = bounds.qrs_onset - (110 if cell.width() > _WIDE_CELL_PX else 30)
        ends = [beat.boundaries.t_end or beat.boundaries.j_point + 160 for beat in self._beats]
        last = ends[0] + 30 + 25 * (max(ends[-1] - ends[0], 0) // 25)  # in steps, for a later T
        return slice(max(first, 0), min(last, BEAT_SAMPLES))

    def _levels_uv(self, lead: str, samples: slice) -> Floats:
        return np.nan_to_num([traces[lead][samples] for traces in self._traces])

    def _px_per_mm(self, cell: QRectF, samples: slice) -> float:
        """One gain for all leads. A tall QRS may be cut off, so that ST stays legible."""

        def fitting(part: slice) -> float:
            tallest_uv = max(float(np.ptp(self._levels_uv(lead, part))) for lead in self.leads)
            return 0.9 * cell.height() / max(tallest_uv / UV_PER_MM, 1)

        square_px = cell.width() * _SQUARE_MS / BEAT_STEP_MS / (samples.stop - samples.start)
        st_t = slice(self._beats[-1].boundaries.j_point, samples.stop)
        whole = fitting(samples)
        legible = min(_TALLEST_SHOWN * whole, fitting(st_t), _LEGIBLE_PX_PER_MM)
        return max(min(whole, square_px / _SQUARE_MM), legible, _LEAST_PX_PER_MM)

    def _zero_px(self, cell: QRectF, lead: str, samples: slice, px_per_uv: float) -> float:
        """Centre the whole beat, as far as that keeps ST and T inside the cell."""
        whole_uv = self._levels_uv(lead, samples)
        after_uv = self._levels_uv(lead, slice(self._beats[-1].boundaries.j_point, samples.stop))
        reach_uv = 0.42 * cell.height() / px_per_uv
        middle_uv = (whole_uv.max() + whole_uv.min()) / 2
        middle_uv = max(middle_uv, after_uv.max(initial=0) - reach_uv)
        middle_uv = min(middle_uv, after_uv.min(initial=0) + reach_uv)
        return float(cell.center().y() + middle_uv * px_per_uv)

    def _paint_lead(
        self, painter: QPainter, cell: QRectF, lead: str, samples: slice, px_per_mm: float
    ) -> None:
        theme, px_per_uv = self.theme, px_per_mm / UV_PER_MM
        zero_px = self._zero_px(cell, lead, samples, px_per_uv)
        px_per_sample = cell.width() / (samples.stop - samples.start - 1)
        xs = cell.left() + (np.arange(BEAT_SAMPLES) - samples.start) * px_per_sample
        painter.fillRect(cell, colour(theme.window))
        down, up = cell.bottom() - zero_px, cell.top() - zero_px
        rows = zero_px + painting.multiples(_SQUARE_MM * px_per_mm, up, down)
        columns = xs[samples][:: round(_SQUARE_MS / BEAT_STEP_MS)]
        lines = [[cell.left(), y, cell.right(), y] for y in rows]
        lines += [[x, cell.top(), x, cell.bottom()] for x in columns[1:]]
        painter.setPen(pen(theme.grid))
        painting.draw_segments(painter, np.array(lines))
        curves = [np.c_[xs, zero_px - traces[lead] * px_per_uv] for traces in self._traces]
        if self._is_stressed(lead):
            beat = self._beats[-1]
            segment = slice(beat.boundaries.j_point, beat.st_index + 20)
            between = np.r_[curves[0][segment], curves[1][segment][::-1]]
            painting.fill_polygon(painter, between, colour(theme.episode, 0.55))
        for beat, curve in zip(self._beats, curves, strict=True):
            is_current = (
                self.point is not None and beat is self.point.beat and beat is self._beats[-1]
            )
            if np.isfinite(curve[samples]).all():
                painter.setPen(
                    pen(theme.series[0], 1.7) if is_current else pen(theme.reference, 1.2)
                )
                painting.draw_segments(painter, _segments(curve[samples]))
        if self.changes and lead in self.changes.mm:
            x, y = curves[-1][min(self._beats[-1].st_index, BEAT_SAMPLES - 1)]
            painter.setPen(pen(theme.text))
            painter.drawLine(QLineF(x, y - 4, x, y + 4))

    def _is_stressed(self, lead: str) -> bool:
        change_mm = self.changes.mm.get(lead, 0.0) if self.changes else 0.0
        return round(abs(change_mm), 1) >= _STRESSED_MM

    def _label(self, painter: QPainter, cell: QRectF, lead: str) -> None:
        theme, font = self.theme, painter.font()
        font.setPixelSize(round(min(max(cell.width() / 9, 12), 22)))
        font.setBold(self._is_stressed(lead))
        painter.setFont(font)
        name = painting.elided(painter, lead, cell.width() / 2)
        is_wide = cell.width() > _WIDE_CELL_PX  # else the QRS is where the name belongs
        x, across = (cell.left() + 2, LEFT) if is_wide else (cell.right() - 2, RIGHT)
        write(painter, x, cell.top(), name, theme.text, across, TOP)
        text = "off" * bool(np.isnan(self._traces[-1][lead]).all())
        if self.changes and lead in self.changes.mm:
            text = millimetres(self.changes.mm[lead])
        box = painting.text_box(painter, cell.right() - 2, cell.bottom(), text, RIGHT, BOTTOM)
        painter.fillRect(box, colour(theme.window, 0.6))
        painting.write_in(painter, box, text, theme.episode if font.bold() else theme.muted)


def _segments(points: Floats) -> Floats:
    """A curve as separate lines, which Qt strokes far faster. Level stretches take fewer."""
    bends = np.abs(np.diff(points[:, 1], 2)) > 0.15
    kept = points[np.r_[True, bends | (np.arange(len(bends)) % 4 == 3), True]]
    return np.asarray(np.c_[kept[:-1], kept[1:]])


class LeadChangesView(PacedCanvas):
    """The picture as a widget."""

    def __init__(self, theme: Theme) -> None:
        super().__init__(theme)
        self.picture = LeadChangesPicture(theme, None)
        self.setMinimumSize(300, 150)
        self.setAccessibleName("ST change in each lead")
        self.setToolTip(plain_tooltip(_HELP))

    def show_point(self, point: TrendPoint | None) -> None:
        self._show(replace(self.picture, point=point))

    def set_names(self, reference: str = NAMES[0], current: str = NAMES[1]) -> None:
        self._show(replace(self.picture, names=(reference, current)))

    def set_caution(self, caution: str) -> None:
        self._show(replace(self.picture, caution=caution))

    def paint(self, painter: QPainter, area: QRectF) -> None:
        self.picture.paint(painter, area)

    def _show(self, picture: LeadChangesPicture) -> None:
        if picture != self.picture:
            self.picture = picture
            self.redraw()
