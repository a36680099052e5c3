"""An electrode as a disc. Its state is in the shape as well as in the colour."""

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from vcgcore.devices.checks.electrodes import Contact
from vcgmon.toolkit.theme import Theme, pen
from vcgmon.views.painting import DASHED


def contact_colour(theme: Theme, contact: Contact | None) -> str:
    # Red and yellow belong to patient alarms; an electrode that is off is a technical one.
    return {
        None: theme.muted,
        Contact.GOOD: theme.good,
        Contact.NOISY: theme.series[1],
        Contact.RAILED: theme.series[4],
        Contact.OFF: theme.alarm_low,
    }[contact]


def draw_badge(
    painter: QPainter,
    centre: QPointF,
    radius: float,
    name: str,
    contact: Contact | None,
    theme: Theme,
) -> None:
    """Filled when good, dashed when noisy, square when railed, and struck through when off."""
    ink, good = contact_colour(theme, contact), contact is Contact.GOOD
    box = QRectF(centre.x() - radius, centre.y() - radius, 2 * radius, 2 * radius)
    painter.save()
    painter.setBrush(QColor(ink if good else theme.window))
    style = DASHED if contact is Contact.NOISY else Qt.PenStyle.SolidLine
    painter.setPen(pen(ink, 1.2 if contact is None else 2.2, style))
    if contact is Contact.OFF:
        for slope in (-1, 1):
            arm = QPointF(1.15 * radius, slope * 1.15 * radius)
            painter.drawLine(QLineF(centre - arm, centre + arm))
    if contact is Contact.RAILED:
        painter.drawRect(box)
    else:
        painter.drawEllipse(box)
    font = painter.font()
    font.setBold(True)
    font.setPixelSize(max(7, round(radius * (1.2 if len(name) == 1 else 1.0))))
    painter.setFont(font)
    painter.setPen(QColor(theme.window if good else theme.text))
    painter.drawText(box.adjusted(-radius, 0, radius, 0), Qt.AlignmentFlag.AlignCenter, name)
    painter.restore()
