"""Every bed's tile, in the order of the beds' numbers."""

import math
import time

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from vcgcore.ward.log import Refusals
from vcgmon.central.feed import Feed
from vcgmon.central.tile import Tile
from vcgmon.toolkit.theme import Theme

_SPACING_PX = 4
_WIDEST = 3.4  # times its height; a wider tile shows no more
_NARROW = 0.7  # times its height: the width under which the overview is a column
_LEAST_HEIGHT_PX = 42
_TALLEST = 0.75  # times its width, beside an opened bed
_DRAWING_PER_FRAME_S = 0.008  # of processor time
_FULL_FRAME_S = 0.03  # likewise; opening a bed takes more, and leaves time for one sweep
_MOST_PER_FRAME = 11  # so each of 32 sweeps moves ten times a second


def columns_for(count: int, width: float, height: float) -> int:
    """For the largest tiles, and then the fewest gaps. In a column, for the longest traces."""
    if width < _NARROW * height:
        return max(1, math.ceil(count / max(1, height // _LEAST_HEIGHT_PX)))

    def merit(columns: int) -> float:
        rows = math.ceil(count / columns)
        tile_width, tile_height = width / columns, height / rows
        useful = min(tile_width, _WIDEST * tile_height) * min(tile_height, tile_width / 2)
        return useful * count / (columns * rows)

    return max(range(1, max(count, 1) + 1), key=merit) if count else 1


class Overview(QWidget):
    """It is always in sight: over the whole window, or as a column beside another page."""

    chosen = Signal(str, object)  # as a Tile's

    def __init__(self, theme: Theme, feed: Feed) -> None:
        super().__init__()
        self._theme = theme
        self._feed = feed
        self._turn = 0
        self._columns = 1
        self._refusals = Refusals()
        self.tiles: dict[str, Tile] = {}

    @property
    def focused(self) -> Tile | None:
        return next((tile for tile in self.tiles.values() if tile.hasFocus()), None)

    def show_places(self, now_s: float) -> None:
        places = self._feed.board.places
        if [place.name for place in places] != list(self.tiles):
            old = dict(self.tiles)
            self.tiles.clear()
            self.tiles |= {
                p.name: old.pop(p.name) if p.name in old else self._new_tile(p.name) for p in places
            }
            for tile in old.values():
                tile.deleteLater()
            self._lay_out()
        for place in places:
            self.tiles[place.name].show_place(place, now_s)

    def move_focus(self, event: QKeyEvent) -> None:
        """Go from tile to tile with the arrow keys."""
        step = {
            Qt.Key.Key_Left: -1,
            Qt.Key.Key_Right: 1,
            Qt.Key.Key_Up: -self._columns,
            Qt.Key.Key_Down: self._columns,
        }.get(Qt.Key(event.key()))
        if step and (tiles := list(self.tiles.values())):
            index = tiles.index(focused) + step if (focused := self.focused) else 0
            tiles[index % len(tiles)].setFocus()

    def draw_sweeps(self, now_s: float, spent_s: float) -> None:
        """Half of them, or fewer in a large ward or a frame that has `spent_s` its time already."""
        tiles = list(self.tiles.values())
        enough = time.thread_time() + min(_DRAWING_PER_FRAME_S, _FULL_FRAME_S - spent_s)
        for _ in range(min(math.ceil(len(tiles) / 2), _MOST_PER_FRAME)):
            self._turn = (self._turn + 1) % len(tiles)
            tile = tiles[self._turn]
            try:
                tile.draw(self._feed.view(tile.place), now_s)
            except Exception as error:  # whatever one bed sends, the others go on
                self._refusals.add(tile.place.name, repr(error))
            if time.thread_time() > enough:
                return

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._lay_out()

    def _new_tile(self, name: str) -> Tile:
        tile = Tile(self._theme, name)
        tile.setParent(self)
        tile.chosen.connect(self.chosen)
        tile.show()
        return tile

    def _lay_out(self) -> None:
        self._columns = columns = columns_for(len(self.tiles), self.width(), self.height())
        rows = max(1, math.ceil(len(self.tiles) / columns))
        width = (self.width() - _SPACING_PX) // columns
        height = min((self.height() - _SPACING_PX) // rows, round(_TALLEST * width))
        for index, tile in enumerate(self.tiles.values()):
            row, column = divmod(index, columns)
            left, top = _SPACING_PX + column * width, _SPACING_PX + row * height
            tile.setGeometry(left, top, width - _SPACING_PX, height - _SPACING_PX)
