"""Reads a page's many small pieces of ECG a few at a time, so that a live sweep never stalls."""

import time
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from vcgcore.errors import VcgError

_TURN_S = 0.025  # of reading, before other events are served
_KEPT = 400

_Piece = TypeVar("_Piece")


class Loader(Generic[_Piece]):
    """A cache for a widget, which is repainted as the pieces that it asked for arrive."""

    def __init__(self, widget: QWidget) -> None:
        self.problem = ""  # why a piece could not be read
        self._widget = widget
        self._pieces: dict[Hashable, _Piece | None] = {}
        self._wanted: dict[Hashable, Callable[[], _Piece]] = {}
        self._timer = QTimer(widget, singleShot=True, interval=0)
        self._timer.timeout.connect(self._read_some)

    @property
    def is_busy(self) -> bool:
        return bool(self._wanted)

    def clear(self) -> None:
        self._pieces, self._wanted, self.problem = {}, {}, ""

    def start_page(self) -> None:
        """Forget what was asked for and has not come: the user may have paged on."""
        self._wanted = {}

    def get(self, key: Hashable, read: Callable[[], _Piece]) -> _Piece | None:
        """None until it has been read, and if it cannot be."""
        if key not in self._pieces:
            self._wanted[key] = read
            self._timer.start()
        return self._pieces.get(key)

    def _read_some(self) -> None:
        until = time.perf_counter() + _TURN_S
        while self._wanted and time.perf_counter() < until:
            key = next(iter(self._wanted))
            try:
                self._pieces[key] = self._wanted.pop(key)()
            except VcgError as error:
                self._pieces[key], self.problem = None, str(error)
            if len(self._pieces) > _KEPT:
                del self._pieces[next(iter(self._pieces))]
        self._widget.update()
