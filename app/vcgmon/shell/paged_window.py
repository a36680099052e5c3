"""A window that shows one page at a time, under whatever must stay in sight."""

from pathlib import Path

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QScrollArea, QVBoxLayout, QWidget

from vcgmon.toolkit import redraws
from vcgmon.toolkit.notice_bar import Notice, NoticeBar
from vcgmon.toolkit.theme import DARK, apply_theme


class PagedWindow(QWidget):
    file_dropped = Signal(object)  # a Path
    turning = Signal(QWidget, QWidget)  # from a page, which is already hidden, to another

    def __init__(self, first_page: QWidget) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        apply_theme(self, DARK)
        self.page = first_page
        self.errors = NoticeBar(DARK, most=1)
        self._frames: dict[QWidget, QWidget] = {}
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(2)
        self._column.addWidget(self.errors)
        self.add_page(first_page)

    def pin(self, widget: QWidget, place: int = 0) -> None:
        """Keep a widget above every page."""
        self._column.insertWidget(place, widget)

    def add_page(self, page: QWidget, *, scrolling: bool = False) -> None:
        """A `scrolling` page leaves the alarms in sight on a screen that is too small for it."""
        if scrolling:
            self._frames[page] = frame = QScrollArea(widgetResizable=True)
            frame.setWidget(page)
            frame.hide()
        self._column.addWidget(self._frames.get(page, page), 1)

    def hide_page(self, page: QWidget) -> None:
        self._frames.get(page, page).hide()

    def turn_to(self, page: QWidget) -> None:
        previous, self.page = self.page, page
        if previous is not page:
            self.hide_page(previous)
            self.turning.emit(previous, page)
            self._frames.get(page, page).show()
            page.setFocus()
            redraws.finish_layouts()

    def show_error(self, text: str) -> None:
        self.errors.show_notices([])  # so that one that was hidden shows again
        self.errors.show_notices([Notice(text, DARK.alarm_low, dismissible=True)])

    def toggle_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        files = [url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()]
        event.acceptProposedAction()
        # Later, since the program that the file was dragged from waits for this to return.
        QTimer.singleShot(0, self, lambda: self.file_dropped.emit(Path(files[0])))
