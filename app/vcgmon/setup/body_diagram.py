"""The body from the front and from the back, with each electrode where it goes."""

from collections.abc import Iterator, Mapping

from PySide6.QtCore import QEvent, QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QHelpEvent, QPainter, QPainterPath, QTransform
from PySide6.QtWidgets import QToolTip

from vcgcore.devices.checks.electrodes import Reading
from vcgcore.leads.montage import MONTAGES
from vcgmon.setup.badges import draw_badge
from vcgmon.toolkit.theme import Theme, colour, pen, plain_tooltip
from vcgmon.views.painting import CENTRE, DOTTED, LEFT, RIGHT, Canvas, write

GROUND = "N"
GROUND_PLACE = "right leg or hip (ground)"

# Body units: x towards the patient's left, y down from the top of the head.
_HALF_WIDTH, _HEIGHT = 62, 176
_FIFTH_SPACE = 90
_BADGE = 4.9
# Label: x, y, and the sides (front, back) that it is seen from.
_SPOTS: dict[str, dict[str, tuple[float, float, str]]] = {
    "frank": {
        "A": (34, _FIFTH_SPACE, "fb"),
        "C": (19.5, _FIFTH_SPACE, "f"),
        "E": (0, _FIFTH_SPACE, "f"),
        "I": (-34, _FIFTH_SPACE, "fb"),
        "M": (0, _FIFTH_SPACE, "b"),
        "F": (21, 156, "f"),
        "H": (0, 38, "b"),
    },
    "xyz": {
        "X+": (34, _FIFTH_SPACE, "fb"),
        "X−": (-34, _FIFTH_SPACE, "fb"),
        "Y+": (21, 156, "f"),
        "Y−": (0, 38, "b"),
        "Z+": (0, _FIFTH_SPACE, "b"),
        "Z−": (0, _FIFTH_SPACE, "f"),
    },
    "12-lead": {
        "RA": (-28, 57, "f"),
        "LA": (28, 57, "f"),
        "LL": (21, 156, "f"),
        "V1": (-6, 79, "f"),
        "V2": (6, 79, "f"),
        "V3": (11.5, 86.5, "f"),
        "V4": (18.5, 93, "f"),
        "V5": (27.5, 93, "f"),
        "V6": (36.5, 93, "fb"),
    },
}
# The left half of the outline, as cubic curves from the top of the head.
_OUTLINE = (
    (8, 0, 12.5, 6, 12.5, 14),
    (12.5, 21, 11, 26, 8, 30),
    (8, 33, 8, 36, 9, 38),
    (14, 43, 28, 45, 37, 48),
    (46, 51, 49, 58, 51, 66),
    (54, 76, 57, 86, 60, 98),
    (56, 101, 52, 102, 47, 102),
    (44, 90, 40, 80, 35, 71),
    (36.5, 90, 33, 106, 30.5, 120),
    (31, 134, 36, 146, 35, 176),
    (25, 176, 14, 176, 3, 176),
    (3, 172, 2, 168, 0, 166),
)


def _both_halves(half: QPainterPath) -> QPainterPath:
    whole = QPainterPath(half)
    whole.addPath(QTransform.fromScale(-1, 1).map(half))
    return whole


def _outline() -> QPainterPath:
    half = QPainterPath(QPointF(0, 0))
    for curve in _OUTLINE:
        half.cubicTo(*curve)
    half.connectPath(QTransform.fromScale(-1, 1).map(half).toReversed())
    return half


def _landmarks(front: bool) -> QPainterPath:
    """Collarbones, ribs, sternum, navel and face; or shoulder blades and spine."""
    half = QPainterPath()
    if front:
        half.moveTo(3, 48)
        half.cubicTo(12, 46, 20, 51, 33, 49)
        half.moveTo(3, 49)
        half.lineTo(3, 92)
        half.lineTo(0, 98)
        for rib, y in enumerate(range(54, 96, 7)):
            half.moveTo(3, y)
            half.quadTo(19, y + 3 + 1.6 * rib, 25 + 1.6 * min(rib, 5), y - 2 + rib)
        half.moveTo(3, 96)
        half.quadTo(12, 116, 29, 116)
        half.addEllipse(QPointF(0, 130), 1, 1.3)
        half.addEllipse(QPointF(5, 14), 1.4, 0.7)
        half.moveTo(0, 24.5)
        half.quadTo(2.5, 24.5, 4, 23.5)
    else:
        half.moveTo(10, 57)
        half.cubicTo(18, 54, 26, 55, 30, 58)
        half.quadTo(25, 74, 15, 83)
        half.quadTo(9, 70, 10, 57)
        for y in range(33, 146, 5):
            half.moveTo(0, y)
            half.lineTo(1.6, y)
    return _both_halves(half)


class BodyDiagram(Canvas):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme)
        self._montage = "frank"
        self._readings: Mapping[str, Reading] = {}
        self.setAccessibleName("Where the electrodes go")
        self.setMinimumSize(300, 220)

    def show_state(self, montage: str, readings: Mapping[str, Reading]) -> None:
        if montage != self._montage or readings != self._readings:
            self._montage, self._readings = montage, readings
            self.update()

    def spots(self) -> Iterator[tuple[str, bool, QPointF]]:
        """Each electrode's label, whether it is on the front view, and its place on the widget."""
        for front in (True, False):
            to_screen = self._transform(front)
            for label, (x, y, sides) in (_SPOTS[self._montage] | {GROUND: (-21, 156, "f")}).items():
                if ("f" if front else "b") in sides:
                    yield label, front, to_screen.map(QPointF(x, y))

    def event(self, event: QEvent) -> bool:
        if event.type() != QEvent.Type.ToolTip or not isinstance(event, QHelpEvent):
            return super().event(event)
        away, label = min((QLineF(at, event.pos()).length(), name) for name, _, at in self.spots())
        place = MONTAGES[self._montage].places.get(label.rstrip("+−"), GROUND_PLACE)
        text = plain_tooltip(f"{label}: {place}") if away < 2 * self._radius else ""
        QToolTip.showText(event.globalPos(), text, self)
        return True

    def paint(self, painter: QPainter, area: QRectF) -> None:
        theme = self.theme
        for front in (True, False):
            to_screen = self._transform(front)
            painter.setBrush(QColor(theme.raised))
            painter.setPen(pen(theme.disabled, 1.5))
            painter.drawPath(to_screen.map(_outline()))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.setPen(pen(colour(theme.disabled, 0.7), 1.1))
            painter.drawPath(to_screen.map(_landmarks(front)))
            if self._montage != "12-lead":
                painter.setPen(pen(theme.muted, 1.0, DOTTED))
                painter.drawLine(to_screen.map(QLineF(-34, _FIFTH_SPACE, 34, _FIFTH_SPACE)))
            foot = to_screen.map(QPointF(0, _HEIGHT))
            write(
                painter, foot.x(), foot.y() + 4, "Front" if front else "Back", theme.text, CENTRE, 0
            )
            for word, x in (("right", -18), ("left", 18)):
                at = to_screen.map(QPointF(x, 30))
                write(
                    painter, at.x(), at.y(), word, theme.muted, RIGHT if at.x() < foot.x() else LEFT
                )
        for label, _, at in self.spots():
            reading = self._readings.get(label.rstrip("+−"))
            draw_badge(
                painter, at, self._radius, label, reading.contact if reading else None, theme
            )

    @property
    def _radius(self) -> float:
        crowded = self._montage == "12-lead"
        return _BADGE * self._transform(True).m11() * (0.92 if crowded else 1.25)

    def _transform(self, front: bool) -> QTransform:
        """From the front the patient's left is on the viewer's right; from the back it is not."""
        caption = self.fontMetrics().height() + 8
        scale = min(self.width() / (4 * _HALF_WIDTH), (self.height() - caption - 8) / _HEIGHT)
        x = self.width() / 2 + (-1 if front else 1) * (self.width() / 8 + scale * _HALF_WIDTH / 2)
        y = (self.height() - caption + 8 - scale * _HEIGHT) / 2
        return QTransform(scale if front else -scale, 0, 0, scale, x, y)
