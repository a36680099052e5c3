"""Flows text, tables and figures down A4 pages. All text is plain, so `<b>` stays as typed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QTextLayout, QTextOption

from vcgmon.toolkit.theme import LIGHT, pen

# One unit is one dot at this resolution, as on a screen, so the screen's painters fit the page.
DOTS_PER_INCH = 96
MM = DOTS_PER_INCH / 25.4
PAGE = QRectF(0, 0, 210 * MM, 297 * MM)
BODY = PAGE.adjusted(15 * MM, 20 * MM, -15 * MM, -18 * MM)

_CELL_PADDING = 1.1 * MM
_SHORT_ROW_LINES = 8  # a row up to this long is never split between pages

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


def draw_rule(painter: QPainter, box: QRectF) -> None:
    painter.setPen(pen(LIGHT.border, 0.6))
    painter.drawLine(box.topLeft(), box.topRight())


class Document:
    """Lays out first and paints later, so that every page knows how many there are."""

    def __init__(self) -> None:
        self.pages: list[list[tuple[Figure, QRectF]]] = [[]]
        self._y = BODY.top()

    @property
    def room(self) -> float:
        return BODY.bottom() - self._y

    def new_page(self) -> None:
        if self.pages[-1]:
            self.pages.append([])
        self._y = BODY.top()

    def keep_together(self, height: float) -> None:
        if height > self.room:
            self.new_page()

    def space(self, height: float) -> None:
        if self.pages[-1]:
            self._y += height

    def figure(self, height: float, draw: Figure) -> None:
        self.keep_together(height)
        self.pages[-1].append((draw, QRectF(BODY.left(), self._y, BODY.width(), height)))
        self._y += height

    def text(self, text: str, style: Style = TEXT) -> None:
        lines = wrap(text, style, BODY.width())
        self.keep_together(min(len(lines), 3) * style.line_height)
        for line in lines:
            self.figure(style.line_height, partial(draw_text, text=line, style=style))

    def heading(self, text: str, keep_with: float = 22 * MM) -> None:
        self.space(4 * MM)
        self.keep_together(HEADING.line_height + keep_with)
        self.text(text, HEADING)
        self.space(1 * MM)

    def table(
        self,
        shares: Sequence[float],
        rows: Sequence[Sequence[str]],
        titles: Sequence[str] = (),
        styles: Sequence[Style] = (),
    ) -> None:
        """Columns divide the width by `shares`. The titles repeat on each page."""
        widths = [BODY.width() * share / sum(shares) for share in shares]
        styles = styles or [TEXT] * len(widths)

        def put_titles() -> None:
            if titles:
                self._row(widths, titles, [COLUMN_TITLE] * len(widths), lambda: None)

        put_titles()
        for row in rows:
            self._row(widths, row, styles, put_titles)

    def _row(
        self,
        widths: Sequence[float],
        cells: Sequence[str],
        styles: Sequence[Style],
        start_page: Callable[[], None],
    ) -> None:
        columns = [
            wrap(cell, style, width - 2 * _CELL_PADDING)
            for cell, style, width in zip(cells, styles, widths, strict=True)
        ]
        n_lines = max(map(len, columns))
        height = max(style.line_height for style in styles)
        for index in range(n_lines):
            needed = height * (min(n_lines, _SHORT_ROW_LINES) if index == 0 else 1)
            if needed + _CELL_PADDING > self.room:
                self.new_page()
                start_page()
            corner = QPointF(BODY.left(), self._y + _CELL_PADDING / 2)
            for lines, style, width in zip(columns, styles, widths, strict=True):
                if index < len(lines):
                    draw = partial(draw_text, text=lines[index], style=style)
                    self.pages[-1].append((draw, QRectF(corner.x(), corner.y(), width, height)))
                corner += QPointF(width, 0)
            self._y += height
        self._y += _CELL_PADDING
        self.pages[-1].append((draw_rule, QRectF(BODY.left(), self._y, BODY.width(), 0)))
