"""The review desk: the list of recordings, and the one that is open."""

from contextlib import ExitStack, closing
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedLayout, QWidget

from vcgcore.errors import VcgError
from vcgcore.folders import reviews_folder
from vcgcore.formats import ImportOptions
from vcgcore.review.companion import saved_options
from vcgcore.review.findings import Findings
from vcgcore.review.reanalysis import Progress
from vcgcore.review.review import Review
from vcgmon.importing.opening import Cancelled, in_background, open_signal_asking
from vcgmon.report.summary import headline
from vcgmon.review.library import Library
from vcgmon.review.recent import remember_file
from vcgmon.review.workspace import Workspace
from vcgmon.toolkit import redraws
from vcgmon.toolkit.theme import LIGHT, apply_theme, show_message

_AS_BEFORE = ImportOptions()  # the details given last time, if any


class ReviewDesk(QWidget):
    back_requested = Signal()

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        apply_theme(self, LIGHT)
        self.library = Library()
        self._workspace: Workspace | None = None
        self._is_shut_down = False
        self._pages = QStackedLayout(self)
        self._pages.addWidget(self.library)
        self.library.path_chosen.connect(self.open_path)
        self.library.back_button.clicked.connect(self._leave_library)

    @property
    def workspace(self) -> Workspace:
        """Built when first needed, so that a sweep has a frame between it and the list."""
        if self._workspace is None:
            self._workspace = workspace = Workspace()
            self._pages.addWidget(workspace)
            workspace.header.back_button.clicked.connect(self.back_requested)
            workspace.header.library_button.clicked.connect(self.show_library)
            workspace.import_details_requested.connect(self._ask_import_details)
        return self._workspace

    @property
    def path(self) -> Path | None:
        """Of the file that is open."""
        review = self._workspace.state.review if self._workspace else None
        return review.path if review else None

    def show_library(self) -> None:
        self._pages.setCurrentWidget(self.library)
        self.library.refresh()

    def open_path(
        self, path: Path, at_s: float | None = None, options: ImportOptions = _AS_BEFORE
    ) -> None:
        """Open any supported file, or say why not. A running recording is followed as it grows."""
        self._open(Path(path).absolute(), at_s, options, ask=False)

    def close_recording(self) -> None:
        """On leaving the desk. The list is read again when it is next asked for."""
        if self._workspace:
            self._workspace.close_review()
            self._workspace.state.set_reviewer("")
        self._pages.setCurrentWidget(self.library)

    def shut_down(self) -> None:
        """Cancel all background work, and wait for it."""
        self._is_shut_down = True
        if self._workspace:
            self._workspace.shut_down()
        self.library.reading.abandon()

    def _open(self, path: Path, at_s: float | None, options: ImportOptions, ask: bool) -> None:
        try:
            opened = self._read(path, options, ask)
        except (VcgError, OSError) as error:
            opened = None
            show_message(self, "The file cannot be opened", str(error))
        if opened:
            self.workspace.close_review()
            self.workspace.state.open(*opened, at_s)
            redraws.take(self, self._show_workspace)
            if not opened[1].is_running:  # a replay's recording is temporary
                remember_file(path)
        elif self.path is None and not self._is_shut_down:
            self.show_library()

    def _show_workspace(self) -> None:
        if self.path:
            self._pages.setCurrentWidget(self.workspace)
            self.workspace.views.trends.chart.setFocus()
            redraws.finish_layouts()

    def _read(
        self, path: Path, options: ImportOptions, ask: bool
    ) -> tuple[Review, Findings] | None:
        """A file that cannot be read must not cost the one that is open."""
        folder = reviews_folder()
        if options == _AS_BEFORE:
            options = saved_options(path, folder)
        opened = open_signal_asking(self, path, options, ask)
        if opened is None:
            return None
        findings: list[Findings] = []
        self.workspace.ensurePolished()  # between the two waits, in which a sweep goes on

        def load(_progress: Progress) -> Review:
            with ExitStack() as on_failure:
                review = on_failure.enter_context(closing(Review(path, *opened, folder)))
                findings.append(review.findings())
                headline(findings[0])  # its first use measures the reference, and imports
                on_failure.pop_all()
            return review

        try:
            review = in_background(self, load)  # days of trends would stall the alarm banner
        except Cancelled:
            return None
        if self._is_shut_down:  # while the file was being read
            review.close()
            return None
        return review, findings[0]

    def _leave_library(self) -> None:
        if self.path:
            self._pages.setCurrentWidget(self.workspace)
        else:
            self.back_requested.emit()

    def _ask_import_details(self) -> None:
        if self.path:
            self._open(self.path, None, _AS_BEFORE, ask=True)
