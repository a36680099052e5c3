"""Flows text, tables and figures down A4 pages."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import QPointF, QRectF

from vcgmon.paper.pdf import Sheet
from vcgmon.paper.typeset import (
    COLUMN_TITLE,
    HEADING,
    MM,
    SMALL,
    TEXT,
    Figure,
    Style,
    draw_rule,
    draw_text,
    wrap,
)

PAGE = QRectF(0, 0, 210 * MM, 297 * MM)
BODY = PAGE.adjusted(15 * MM, 20 * MM, -15 * MM, -18 * MM)

_CELL_PADDING = 1.1 * MM
_SHORT_ROW_LINES = 8  # a row up to this long is never split between pages

Page = list[tuple[Figure, QRectF]]


class Document:
    """Lays out first and paints later, so that every page knows how many there are."""

    def __init__(self) -> None:
        self._done: list[Page | Sheet] = []
        self._page: Page = []
        self._y = BODY.top()

    @property
    def pages(self) -> list[Page | Sheet]:
        return [*self._done, self._page] if self._page else self._done

    @property
    def room(self) -> float:
        return BODY.bottom() - self._y

    def new_page(self) -> None:
        self._done, self._page, self._y = self.pages, [], BODY.top()

    def insert(self, sheet: Sheet) -> None:
        """A page that is laid out elsewhere, and has its own head and foot."""
        self.new_page()
        self._done.append(sheet)

    def keep_together(self, height: float) -> None:
        if height > self.room:
            self.new_page()

    def space(self, height: float) -> None:
        if self._page:
            self._y += height

    def figure(self, height: float, draw: Figure) -> None:
        self.keep_together(height)
        self._page.append((draw, QRectF(BODY.left(), self._y, BODY.width(), height)))
        self._y += height

    def captioned(self, caption: str, height_mm: float, draw: Figure, style: Style = SMALL) -> None:
        self.space(1.2 * MM)
        lines = len(wrap(caption, style, BODY.width()))
        self.keep_together(height_mm * MM + lines * style.line_height)
        self.text(caption, style)
        self.figure(height_mm * MM, draw)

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
                    self._page.append((draw, QRectF(corner.x(), corner.y(), width, height)))
                corner += QPointF(width, 0)
            self._y += height
        self._y += _CELL_PADDING
        self._page.append((draw_rule, QRectF(BODY.left(), self._y, BODY.width(), 0)))
