"""Shows what is about to be printed, and sends it to a printer or saves it as a PDF."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import ClassVar

from PySide6.QtCore import QPoint, QSize, QStandardPaths, Qt
from PySide6.QtGui import QImage, QPainter, QPixmap
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QFileDialog,
    QHBoxLayout,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from vcgmon.paper.pdf import PaperSize, Sheet, write_pdf
from vcgmon.paper.printers import Printer, find_printers, send_to_printer
from vcgmon.toolkit.dialogs import open_dialog
from vcgmon.toolkit.task import Task
from vcgmon.toolkit.theme import plain_label, with_role

_PREVIEW_SHARE = 0.52  # of the window's height: the banner and a live trace stay in sight above it
_MARGIN_PX = 12
_LONGEST_NAME = 60  # characters of a suggested file name, which a file system counts in bytes


class PrintDialog(QDialog):
    """It blocks nothing, and all slow work is in threads. It deletes itself.

    Closed while a job is on its way, it comes back only if the job fails.
    """

    # The user's last choices, until the program ends.
    _last_printers: ClassVar[list[Printer]] = []
    _last_printer: ClassVar[str] = ""
    _last_paper: ClassVar[PaperSize | None] = None
    _last_folder: ClassVar[str] = ""

    def __init__(self, parent: QWidget, title: str, source: Path | None = None) -> None:
        """`source` is the file that the sheets are made from, which no PDF may replace."""
        super().__init__(parent.window())
        self.setWindowTitle(title)
        self.sheets: Sequence[Sheet] = ()
        self._source = source
        self._printers: list[Printer] = []
        self._preparing, self._finding, self._job = Task(self), Task(self), Task(self)
        self.preview = plain_label("Preparing the page…", wrap=True)
        self.status = plain_label(wrap=True)
        self.printer, self.paper = QComboBox(), QComboBox()
        self.print_button = with_role(QPushButton("&Print"), "primary")
        self.save_button = QPushButton("&Save as PDF…")
        self._lay_out()
        self._preparing.succeeded.connect(self._show_prepared)
        self._preparing.failed.connect(self.refuse)
        self._finding.succeeded.connect(self._show_printers)
        self._finding.failed.connect(lambda cause: self._show_printers([], cause))
        self._job.succeeded.connect(self.accept)
        self._job.failed.connect(self._show_failure)
        for task in (self._preparing, self._finding, self._job):
            task.changed.connect(self._enable)
        self.printer.activated.connect(self._take_printers_paper)
        self.print_button.clicked.connect(self._print)
        self.save_button.clicked.connect(self._ask_for_file)
        self._finding.start("printers", lambda _: find_printers())
        if self._last_printers:  # the print system can be slow, and printers seldom change
            self._show_printers(self._last_printers)
        self.adjustSize()
        corner = parent.window().geometry().bottomRight() - self.rect().bottomRight()
        self.move(corner - QPoint(_MARGIN_PX, 3 * _MARGIN_PX))  # the frame adds a title bar
        self.show()
        self.activateWindow()

    def prepare(self, make_sheets: Callable[[], Sequence[Sheet]]) -> None:
        """`make_sheets` is called in a thread, and may raise a VcgError."""
        paper, ratio, room = self._paper, self.devicePixelRatioF(), self.preview.size()

        def work(_: object) -> tuple[Sequence[Sheet], QImage]:
            sheets = make_sheets()
            return sheets, _picture(sheets[0], paper, room, ratio)

        self._preparing.start("sheets", work)

    def refuse(self, cause: str) -> None:
        self.preview.setText(f"There is nothing to print: {cause}.")

    def save(self, path: Path) -> None:
        PrintDialog._last_folder = str(path.parent)
        sheets, paper, source = self.sheets, self._paper, self._source
        self._start(
            f"Saving {path.name}…",
            lambda: write_pdf(path, sheets[0].title, sheets, source=source, paper=paper),
        )

    def done(self, result: int) -> None:
        super().done(result)
        if not self._job.running:
            self.deleteLater()

    @property
    def _paper(self) -> PaperSize:
        return PaperSize(self.paper.currentText())

    def _lay_out(self) -> None:
        window = self.parentWidget()
        height = max(round(_PREVIEW_SHARE * (window.height() if window else 0)), 360)
        self.preview.setFixedSize(round(height * 297 / 210), height)
        self.preview.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.printer.addItem("Looking for printers…")
        self.printer.setAccessibleName("Printer")
        self.printer.setSizeAdjustPolicy(self.printer.SizeAdjustPolicy.AdjustToContentsOnFirstShow)
        self.paper.addItems([paper.value for paper in PaperSize])
        self.paper.setCurrentText(self._last_paper or PaperSize.local())
        self.paper.setAccessibleName("Paper size")
        close = QPushButton("Close")
        close.clicked.connect(self.reject)
        row = QHBoxLayout()
        row.addWidget(self.printer, 1)
        for widget in (self.paper, self.print_button, self.save_button, close):
            row.addWidget(widget)
        for button in (self.print_button, self.save_button, close):
            button.setAutoDefault(button is not close)
        column = QVBoxLayout(self)
        column.addWidget(self.preview, alignment=Qt.AlignmentFlag.AlignCenter)
        column.addWidget(self.status)
        column.addLayout(row)

    def _show_prepared(self, prepared: tuple[Sequence[Sheet], QImage]) -> None:
        self.sheets, picture = prepared
        self.preview.setPixmap(QPixmap.fromImage(picture))
        if len(self.sheets) > 1:
            self.status.setText(f"This is the first of {len(self.sheets)} pages.")
        self._offer_first_choice()

    def _show_printers(self, printers: list[Printer], problem: str = "") -> None:
        if printers and printers == self._printers:
            return
        self._printers = PrintDialog._last_printers = printers
        self.printer.clear()
        self.printer.addItems([printer.name for printer in printers] or ["No printer"])
        self.printer.setCurrentText(self._last_printer)
        if problem:
            self.status.setText(f"No printer was found: {problem}.")
        if printers and not self._last_paper:
            self._take_printers_paper()
        self._offer_first_choice()

    def _take_printers_paper(self) -> None:
        """A page of the other size would be shrunk to fit, and lose its scale."""
        if paper := self._printers[self.printer.currentIndex()].paper:
            self.paper.setCurrentText(paper)

    def _offer_first_choice(self) -> None:
        """Enter prints, or saves where there is no printer."""
        self._enable()
        if self.sheets and (self._printers or not self._finding.running):
            (self.print_button if self._printers else self.save_button).setFocus()

    def _enable(self) -> None:
        ready = bool(self.sheets) and not self._job.running
        self.printer.setEnabled(bool(self._printers))
        self.print_button.setEnabled(ready and bool(self._printers))
        self.save_button.setEnabled(ready)

    def _print(self) -> None:
        PrintDialog._last_printer = printer = self.printer.currentText()
        sheets, paper = self.sheets, self._paper
        # A print queue is open to everyone on the network, so the job does not name the patient.
        title = self.windowTitle().removeprefix("Print ")
        self._start(
            f"Sending to {printer}…", lambda: send_to_printer(printer, title, sheets, paper)
        )

    def _ask_for_file(self) -> None:
        documents = QStandardPaths.writableLocation(
            QStandardPaths.StandardLocation.DocumentsLocation
        )
        dialog = QFileDialog(self, "Save as PDF", self._last_folder or documents, "PDF (*.pdf)")
        dialog.setOption(QFileDialog.Option.DontUseNativeDialog)  # which Acknowledge cannot cross
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix("pdf")
        name = re.sub(r"\W+", "-", self.sheets[0].title.replace(":", "")).strip("-")
        dialog.selectFile(f"{name[:_LONGEST_NAME] or 'page'}.pdf")
        open_dialog(dialog, lambda: self.save(Path(dialog.selectedFiles()[0])))

    def _start(self, status: str, job: Callable[[], object]) -> None:
        PrintDialog._last_paper = self._paper
        self.status.setText(status)
        self._job.start(status, lambda _: job())

    def _show_failure(self, cause: str) -> None:
        self.status.setText(f"It was not printed or saved: {cause}.")
        self.show()


def _picture(sheet: Sheet, paper: PaperSize, room: QSize, ratio: float) -> QImage:
    box = paper.box(sheet.landscape)
    scale = min(room.width() / box.width(), room.height() / box.height())
    image = QImage((box.size() * scale * ratio).toSize(), QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(ratio)
    image.fill(Qt.GlobalColor.white)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(scale, scale)
        sheet.draw(painter, box)
    return image
