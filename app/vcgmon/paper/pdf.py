"""Sheets of paper, and the PDF that holds them, with real text and vector pictures."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from PySide6.QtCore import QBuffer, QLocale, QMarginsF, QRectF
from PySide6.QtGui import (
    QFontDatabase,
    QGuiApplication,
    QPageLayout,
    QPageSize,
    QPainter,
    QPdfWriter,
)

from vcgcore.errors import VcgError
from vcgcore.formats.export.destination import staged
from vcgmon import PRODUCT_NAME
from vcgmon.paper.typeset import DOTS_PER_INCH, MM, Figure


class PaperSize(StrEnum):
    A4 = "A4"
    LETTER = "Letter"

    @classmethod
    def local(cls) -> "PaperSize":
        """Letter where the system measures in US units, and A4 elsewhere."""
        inches = QLocale.system().measurementSystem() is QLocale.MeasurementSystem.ImperialUSSystem
        return cls.LETTER if inches else cls.A4

    @property
    def page_size(self) -> QPageSize:
        return QPageSize(QPageSize.PageSizeId[self.value])

    def layout(self, landscape: bool) -> QPageLayout:
        """Without margins: a sheet keeps its own."""
        turn = QPageLayout.Orientation.Landscape if landscape else QPageLayout.Orientation.Portrait
        return QPageLayout(self.page_size, turn, QMarginsF())

    def box(self, landscape: bool) -> QRectF:
        """The whole sheet, in the units of `typeset`."""
        size_mm = self.layout(landscape).fullRect(QPageLayout.Unit.Millimeter).size()
        return QRectF(0, 0, size_mm.width() * MM, size_mm.height() * MM)


@dataclass(frozen=True)
class Sheet:
    """One page. `draw` is given the whole of the paper, and may be called in any thread."""

    draw: Figure
    landscape: bool = False
    title: str = ""  # of a PDF that holds only this sheet, and for its file's name


def application_without_display() -> QGuiApplication:
    """What a command needs before it draws. Keep the result for as long as it does."""
    # Only X11 and Wayland need a display; elsewhere the native platform brings the fonts.
    platform = ["-platform", "offscreen"] if sys.platform == "linux" else []
    running = QGuiApplication.instance()
    if isinstance(running, QGuiApplication):
        return running
    return QGuiApplication(["vcgmon", *platform])


def write_pdf(
    path: Path,
    title: str,
    sheets: Sequence[Sheet],
    *,
    source: Path | None = None,
    paper: PaperSize = PaperSize.A4,
    progress: Callable[[float], None] = lambda _: None,
) -> Path:
    """Needs a QGuiApplication. The file appears complete or not at all, and never over `source`."""
    if not QFontDatabase.families():
        raise VcgError("a PDF needs a font, and this system has none: install DejaVu Sans")
    with staged([path], source) as scratch:
        # Through memory, since QPdfWriter does not say when a disk is full.
        buffer = QBuffer()
        buffer.open(QBuffer.OpenModeFlag.WriteOnly)
        writer = QPdfWriter(buffer)
        writer.setPageLayout(paper.layout(sheets[0].landscape))
        writer.setResolution(DOTS_PER_INCH)
        writer.setTitle(title)
        writer.setCreator(PRODUCT_NAME)
        with QPainter(writer) as painter:
            for index, sheet in enumerate(sheets):
                progress(index / len(sheets))
                if index:
                    writer.setPageLayout(paper.layout(sheet.landscape))
                    writer.newPage()
                painter.save()
                sheet.draw(painter, paper.box(sheet.landscape))
                painter.restore()
        (scratch / path.name).write_bytes(buffer.data().data())
    return path
