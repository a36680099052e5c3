"""Type for paper: sizes, styles and lines of text. All text is plain, so `<b>` stays as typed."""

from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QTextLayout, QTextOption

from vcgmon.toolkit.theme import LIGHT, pen

# One unit is one dot at this resolution, as on a screen, so the screen's painters fit the page.
DOTS_PER_INCH = 96
MM = DOTS_PER_INCH / 25.4
GRID_LINE, TRACE_LINE = 0.1 * MM, 0.2 * MM  # of ECG paper

Figure = Callable[[QPainter, QRectF], None]


@dataclass(frozen=True)
class Style:
    size_px: int = 11
    bold: bool = False
    colour: str = LIGHT.text

    @property
    def font(self) -> QFont:
        font = QFont()
        font.setPixelSize(self.size_px)
        font.setBold(self.bold)
        font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
        font.setFeature(QFont.Tag("liga"), 0)  # so that a search finds "confirmed"
        return font

    @property
    def line_height(self) -> float:
        return self.size_px * 1.35


TEXT = Style()
STRONG = Style(bold=True)
SMALL = Style(10, colour=LIGHT.muted)
COLUMN_TITLE = Style(10, bold=True, colour=LIGHT.muted)
HEADING = Style(15, bold=True, colour=LIGHT.accent)
TITLE = Style(22, bold=True)


def wrap(text: str, style: Style, width: float) -> list[str]:
    """Break at spaces where possible, and inside a word that is wider than the line."""
    option = QTextOption()
    option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
    option.setUseDesignMetrics(True)
    lines = []
    for paragraph in text.expandtabs(4).splitlines() or [""]:
        units = paragraph.encode("utf-16-le", "replace")  # Qt counts in UTF-16 units
        layout = QTextLayout(units.decode("utf-16-le"), style.font)
        layout.setTextOption(option)
        layout.beginLayout()
        while (line := layout.createLine()).isValid():
            line.setLineWidth(width)
            start, end = line.textStart(), line.textStart() + line.textLength()
            lines.append(units[2 * start : 2 * end].decode("utf-16-le").rstrip())
        layout.endLayout()
    return lines


def draw_text(
    painter: QPainter,
    box: QRectF,
    text: str,
    style: Style = TEXT,
    align: Qt.AlignmentFlag = Qt.AlignmentFlag.AlignLeft,
) -> None:
    """One line, centred in the box's height."""
    painter.setFont(style.font)
    painter.setPen(QColor(style.colour))
    flags = align | Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip
    painter.drawText(box, int(flags), text)


def elided(text: str, style: Style, width: float) -> str:
    single_line = " ".join(text.split())
    return QFontMetricsF(style.font).elidedText(single_line, Qt.TextElideMode.ElideRight, width)


def clipped(text: str, style: Style, width: float, most_lines: int) -> list[str]:
    """Wrap a text as one paragraph. If it needs more lines, the last ends in an ellipsis."""
    lines = wrap(" ".join(text.split()), style, width)
    last = elided(" ".join(lines[most_lines - 1 :]), style, width)
    return [line for line in (*lines[: most_lines - 1], last) if line]


def cut_off(room: QRectF, height: float) -> QRectF:
    """Take a band off the top of `room`, which becomes that much lower, and return the band."""
    band = QRectF(room.left(), room.top(), room.width(), height)
    room.setTop(band.bottom())
    return band


def draw_rule(painter: QPainter, box: QRectF) -> None:
    painter.setPen(pen(LIGHT.border, 0.6))
    painter.drawLine(box.topLeft(), box.topRight())
