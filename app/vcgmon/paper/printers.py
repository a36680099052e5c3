"""The computer's printers. A child process talks to them, and this module is both its ends.

Qt holds Python's lock while it waits for the print system, which can take many seconds when a
network printer is away. In the window's own process that would stop the traces and the keys.
"""

import subprocess
from collections.abc import Sequence
from typing import TYPE_CHECKING

import msgspec
from PySide6.QtGui import QPageSize, QPainter, QPicture

from vcgcore.errors import VcgError
from vcgcore.processes.launch import own_command
from vcgmon import PRODUCT_NAME
from vcgmon.paper.pdf import PaperSize, Sheet
from vcgmon.paper.typeset import DOTS_PER_INCH

if TYPE_CHECKING:
    from PySide6.QtPrintSupport import QPrinter

COMMAND = "_print"
_ANSWER_WITHIN_S = 20.0  # and a second more for each sheet


class Printer(msgspec.Struct, frozen=True):
    name: str
    paper: PaperSize | None  # what it is set to, if that is one of ours


class Recorded(msgspec.Struct, frozen=True):
    """A sheet as the painter's commands, which another process can play."""

    picture: bytes  # a QPicture's data
    landscape: bool


class _Job(msgspec.Struct, frozen=True):
    printer: str
    title: str
    paper: PaperSize
    pages: list[Recorded]


def find_printers() -> list[Printer]:
    """The default one first. It waits for the print system, so call it in a thread."""
    return msgspec.msgpack.decode(_ask_child(b"", _ANSWER_WITHIN_S), type=list[Printer])


def send_to_printer(printer: str, title: str, sheets: Sequence[Sheet], paper: PaperSize) -> None:
    """Returns once the print system has taken the job, so call it in a thread."""
    job = _Job(printer, title, paper, [recorded(sheet, paper) for sheet in sheets])
    _ask_child(msgspec.msgpack.encode(job), _ANSWER_WITHIN_S + len(sheets))


def recorded(sheet: Sheet, paper: PaperSize) -> Recorded:
    picture = QPicture()
    with QPainter(picture) as painter:
        sheet.draw(painter, paper.box(sheet.landscape))
    data = bytes(picture.data())  # type: ignore[call-overload]
    return Recorded(data, sheet.landscape)


def play(pages: Sequence[Recorded], paper: PaperSize, printer: "QPrinter") -> bool:
    """Draw recorded sheets on a printer at their true size. False if it does not take them."""
    printer.setFullPage(True)  # else the margins would shift the sheet
    painter = QPainter()
    for page in pages:
        printer.setPageSize(paper.page_size)
        printer.setPageOrientation(paper.layout(page.landscape).orientation())
        if not (printer.newPage() if painter.isActive() else painter.begin(printer)):
            return False
        picture = QPicture()
        picture.setData(page.picture)
        painter.resetTransform()
        # A picture plays at the size that it would have on this process's screen.
        painter.scale(picture.logicalDpiX() / DOTS_PER_INCH, picture.logicalDpiY() / DOTS_PER_INCH)
        picture.play(painter)
    return painter.end() and printer.printerState() is not printer.PrinterState.Error


def _ask_child(request: bytes, within_s: float) -> bytes:
    try:
        child = subprocess.run(
            [*own_command(), COMMAND],
            input=request,
            capture_output=True,
            timeout=within_s,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),  # no console on Windows
        )
    except subprocess.TimeoutExpired as error:
        raise VcgError(f"the print system did not answer in {within_s:.0f} s") from error
    except OSError as error:
        raise VcgError(f"the print system could not be asked: {error.strerror}") from error
    if child.returncode:
        last = ["the print system failed", *child.stderr.decode(errors="replace").splitlines()][-1]
        raise VcgError(last.removeprefix("vcgmon: "))
    return child.stdout


def answer(request: bytes) -> bytes:
    """The child's end. An empty request asks for the printers. Needs a QGuiApplication."""
    from PySide6.QtPrintSupport import QPrinter, QPrinterInfo

    if not request:
        found = sorted(QPrinterInfo.availablePrinters(), key=lambda info: not info.isDefault())
        printers = [Printer(info.printerName(), _paper(info.defaultPageSize())) for info in found]
        return msgspec.msgpack.encode(printers)
    job = msgspec.msgpack.decode(request, type=_Job)
    if (info := QPrinterInfo.printerInfo(job.printer)).isNull():
        raise VcgError(f"the printer {job.printer} is no longer there")
    printer = QPrinter(info, QPrinter.PrinterMode.HighResolution)
    printer.setDocName(job.title)
    printer.setCreator(PRODUCT_NAME)
    if not play(job.pages, job.paper, printer):
        raise VcgError(f"the printer {job.printer} did not take the page")
    return b""


def _paper(size: QPageSize) -> PaperSize | None:
    return next((paper for paper in PaperSize if paper.page_size.id() == size.id()), None)
