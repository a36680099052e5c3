"""A page of small cards, of which one or many are selected by mouse or keyboard."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QKeySequence, QMouseEvent, QPainter, QWheelEvent

from vcgcore.review.beats.table import BeatTable
from vcgmon.review.pages.loader import Loader
from vcgmon.review.pages.sketches import Sketch
from vcgmon.toolkit.theme import LIGHT, colour, pen
from vcgmon.views import painting
from vcgmon.views.painting import RIGHT, TOP, Canvas

_GAP_PX = 5
_SHIFT, _CONTROL = Qt.KeyboardModifier.ShiftModifier, Qt.KeyboardModifier.ControlModifier


class Card(NamedTuple):
    title: str
    badge: str  # at the right of the title: a verdict or a label
    ink: str  # of the badge and of the shading
    sketch_key: Hashable  # the same for as long as the picture is
    read_sketch: Callable[[], Sketch]
    is_dimmed: bool = False


class Gallery(Canvas):
    """It shows the page that holds the current card, and asks only for that page's cards."""

    chosen = Signal()  # the user has changed the selection

    def __init__(self, name: str, least_card: QSize, card: Callable[[int], Card]) -> None:
        super().__init__(LIGHT)
        self.count = 0
        self.current = 0
        self.selected: set[int] = set()
        self.beats = BeatTable()
        self.empty_text = ""
        self.is_active = True  # its selection is what a command would act on
        self.loader: Loader[Sketch] = Loader(self)
        self._card, self._least = card, least_card
        self._anchor = 0
        self._wheel = 0
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumSize(least_card.width(), least_card.height() + 20)

    @property
    def page(self) -> range:
        """The cards in sight."""
        columns, rows = self._grid
        first = self.current - self.current % (columns * rows)
        return range(first, min(first + columns * rows, self.count))

    def set_count(self, count: int) -> None:
        self.count, self.current = count, max(min(self.current, count - 1), 0)
        self.selected = {index for index in self.selected if index < count}
        self.update()

    def select(self, index: int | None) -> None:
        """Make one card, or none, the selection. It does not emit `chosen`."""
        self.selected = set() if index is None or not self.count else {index}
        self.current = self._anchor = self.current if index is None else index
        self.update()

    def box_of(self, index: int) -> QRectF:
        columns, rows = self._grid
        width, height = self.width() / columns, self._cards_height / rows
        row, column = divmod(index % (columns * rows), columns)
        box = QRectF(column * width, row * height, width, height)
        return box.adjusted(_GAP_PX / 2, _GAP_PX / 2, -_GAP_PX / 2, -_GAP_PX / 2)

    @property
    def _cards_height(self) -> int:
        return self.height() - self.fontMetrics().height() - 2

    @property
    def _grid(self) -> tuple[int, int]:
        """Columns and rows. Cards are made larger when there are too few to fill the page."""
        for scale in (2.0, 1.4, 1.0):
            columns = max(int(self.width() / self._least.width() / scale), 1)
            rows = max(int(self._cards_height / self._least.height() / scale), 1)
            if columns * rows >= self.count:
                break
        return columns, rows

    def paint(self, painter: QPainter, area: QRectF) -> None:
        self.loader.start_page()
        if not self.count:
            painting.write_message(painter, area, self.empty_text, LIGHT)
            return
        page = self.page
        parts = [f"{page.start + 1} to {page.stop} of {self.count}", self.loader.problem]
        parts.append(f"{len(self.selected)} selected" * (len(self.selected) > 1))
        parts.append("Page Down for more" * (page.stop < self.count))
        text = " · ".join(filter(None, parts))
        painting.write(painter, 5, self._cards_height, text, LIGHT.muted, down=TOP)
        for index in page:
            painter.save()
            self._paint_card(painter, self.box_of(index), self._card(index), index in self.selected)
            painter.restore()

    def _paint_card(self, painter: QPainter, box: QRectF, card: Card, is_selected: bool) -> None:
        is_strong = is_selected and self.is_active
        head = QRectF(box.left(), box.top(), box.width(), painter.fontMetrics().height() + 3)
        fill = LIGHT.accent if is_strong else LIGHT.border if is_selected else LIGHT.window
        painter.fillRect(head, QColor(fill))
        y, badge_ink = head.center().y(), LIGHT.on_accent if is_strong else card.ink
        badge = painting.write(painter, head.right() - 5, y, card.badge, badge_ink, RIGHT)
        title = painting.elided(painter, card.title, badge.left() - head.left() - 10)
        painting.write(painter, head.left() + 5, y, title, badge_ink if is_strong else LIGHT.text)
        painter.setPen(pen(LIGHT.accent if is_strong else LIGHT.border, 1 + is_selected))
        painter.drawRect(box)
        if sketch := self.loader.get(card.sketch_key, card.read_sketch):
            body = box.adjusted(3, head.height() + 2, -2, -3)
            painter.setClipRect(body.adjusted(0, -2, 0, 2))
            font = painter.font()
            font.setPixelSize(10)
            painter.setFont(font)
            sketch.paint(painter, body, self.beats, card.ink)
            if card.is_dimmed:
                painter.fillRect(box, colour(LIGHT.panel, 0.6))

    def _go_to(self, index: int, modifiers: Qt.KeyboardModifier) -> None:
        """Shift extends the selection, and Control adds or takes away one card."""
        self.current = index = max(min(index, self.count - 1), 0)
        if modifiers & _SHIFT:
            self.selected = set(range(min(index, self._anchor), max(index, self._anchor) + 1))
        else:
            self.selected = self.selected ^ {index} if modifiers & _CONTROL else {index}
            self._anchor = index
        self.update()
        self.chosen.emit()

    def _index_at(self, point: QPointF) -> int | None:
        return next((index for index in self.page if self.box_of(index).contains(point)), None)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if (index := self._index_at(event.position())) is not None:
            self._go_to(index, event.modifiers())

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._wheel += event.angleDelta().y()  # a touch pad sends many small steps
        notches = int(self._wheel / 120)
        self._wheel -= 120 * notches
        columns, rows = self._grid
        if notches and self.count:
            self._go_to(self.page.start - notches * columns * rows, Qt.KeyboardModifier.NoModifier)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        keys, (columns, rows) = Qt.Key, self._grid
        index = {
            keys.Key_Left: self.current - 1,
            keys.Key_Right: self.current + 1,
            keys.Key_Up: self.current - columns,
            keys.Key_Down: self.current + columns,
            keys.Key_PageUp: self.page.start - columns * rows,
            keys.Key_PageDown: self.page.start + columns * rows,
            keys.Key_Home: 0,
            keys.Key_End: self.count - 1,
        }.get(keys(event.key()))
        if self.count and event.matches(QKeySequence.StandardKey.SelectAll):
            self.selected = set(range(self.count))
            self.update()
            self.chosen.emit()
        elif self.count and index is not None:
            self._go_to(index, event.modifiers() & _SHIFT)
        else:
            super().keyPressEvent(event)
