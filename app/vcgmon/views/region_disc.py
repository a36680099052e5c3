"""The left ventricle seen from its apex: five walls around the apical cap, each with a value."""

import math
from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath

from vcgcore.thorax.regions import REGIONS, RING
from vcgmon.toolkit.theme import Theme, pen
from vcgmon.views.painting import BOTTOM, CENTRE, DASHED, TOP, write

_CAP = 0.32  # of the radius
_SECTOR_DEG = 360 / len(RING)
_STRONGEST = 0.7  # share of the pure colour, so that text stays legible on it


def signed(value: float) -> str:
    text = f"{value:+.0f}".replace("-", "−")
    return text if round(value) else "0"


def shade(theme: Theme, share: float) -> QColor:
    """Magenta above zero and blue below, at full strength where `share` is 1 or -1."""
    plain = QColor(theme.grid)
    pure = QColor(theme.episode if share > 0 else theme.series[3])
    if plain.lightness() < pure.lightness():
        pure = pure.darker(125)
    weight = _STRONGEST * min(abs(share), 1) ** 0.75
    mixed = [
        a + weight * (b - a)
        for a, b in (
            (plain.red(), pure.red()),
            (plain.green(), pure.green()),
            (plain.blue(), pure.blue()),
        )
    ]
    return QColor(*map(round, mixed))


def _outline(region: str, disc: QRectF) -> QPainterPath:
    inset = disc.width() * (1 - _CAP) / 2
    cap, path = disc.adjusted(inset, inset, -inset, -inset), QPainterPath()
    if region not in RING:
        path.addEllipse(cap)
        return path
    start_deg = 90 + _SECTOR_DEG * (0.5 - RING.index(region))
    path.arcMoveTo(disc, start_deg)
    path.arcTo(disc, start_deg, -_SECTOR_DEG)
    path.arcTo(cap, start_deg - _SECTOR_DEG, _SECTOR_DEG)
    path.closeSubpath()
    return path


def label_centre(region: str, disc: QRectF) -> QPointF:
    if region not in RING:
        return disc.center()
    angle = math.radians(_SECTOR_DEG * RING.index(region))
    return disc.center() + QPointF(math.sin(angle), -math.cos(angle)) * disc.width() * 0.335


def draw_disc(
    painter: QPainter,
    disc: QRectF,
    values: Sequence[float],
    full_scale: float,
    theme: Theme,
    *,
    solid: str | None = None,
    dashed: str | None = None,
) -> None:
    """`values` are in the order of REGIONS. The regions `solid` and `dashed` are outlined so."""
    for region, value in zip(REGIONS, values, strict=True):
        painter.setPen(pen(theme.panel, 2))
        painter.setBrush(shade(theme, value / full_scale))
        painter.drawPath(_outline(region, disc))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for marked, line in ((dashed, pen(theme.text, 1.2, DASHED)), (solid, pen(theme.text, 2.2))):
        if marked:
            painter.setPen(line)
            painter.drawPath(_outline(marked, disc))
    painter.save()
    font = painter.font()
    font.setPixelSize(round(min(max(disc.width() / 15, 10), 22)))
    painter.setFont(font)
    roomy = painter.fontMetrics().horizontalAdvance("Posterior") <= 0.33 * disc.width()
    for region, value in zip(REGIONS, values, strict=True):
        at = label_centre(region, disc)
        name = (
            region if roomy else region[: 4 if region in ("septal", "posterior", "apical") else 3]
        )
        for text, down in ((name.capitalize(), BOTTOM), (signed(value), TOP)):
            font.setBold(down == TOP)
            painter.setFont(font)
            write(painter, at.x(), at.y(), text, theme.text, CENTRE, down)
    painter.restore()
