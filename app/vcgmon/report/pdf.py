"""Lays the report out and writes it as a PDF with real text and vector pictures."""

from datetime import datetime
from pathlib import Path

from PySide6.QtCore import QBuffer, QMarginsF, QRectF, Qt
from PySide6.QtGui import QFontDatabase, QPageSize, QPainter, QPdfWriter

from vcgcore.errors import InputError, VcgError
from vcgcore.formats.export.destination import staged
from vcgcore.review.findings import Findings
from vcgcore.review.reanalysis import Progress
from vcgmon import NOT_CERTIFIED, PRODUCT_NAME
from vcgmon.report import summary
from vcgmon.report.document import (
    BODY,
    DOTS_PER_INCH,
    MM,
    SMALL,
    STRONG,
    Document,
    Style,
    draw_rule,
    draw_text,
    elided,
)
from vcgmon.report.sections import Sections

_LAYOUT_SHARE = 0.2  # of the work
_FOOTER = Style(9, colour=SMALL.colour)


def write_report(findings: Findings, path: Path, progress: Progress = lambda _: None) -> Path:
    """Needs a QGuiApplication. The file appears complete or not at all."""
    if not len(findings.table):
        raise InputError(f"{findings.path}: there are no trends to report on yet")
    if not QFontDatabase.families():
        raise VcgError("the report needs a font, and this system has none: install DejaVu Sans")
    with staged([path], findings.path) as scratch:
        document = _lay_out(findings, progress)
        (scratch / path.name).write_bytes(_paint(document, findings, progress))
    return path


def _lay_out(findings: Findings, progress: Progress) -> Document:
    sections = Sections(findings)
    sections.overview()
    sections.arrhythmias()
    sections.reference()
    for episode in findings.episodes:
        progress(_LAYOUT_SHARE * episode.number / len(findings.episodes))
        sections.episode(episode)
    return sections.document


def _paint(document: Document, findings: Findings, progress: Progress) -> bytes:
    # Through memory, since QPdfWriter does not say when a disk is full.
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF())
    writer.setResolution(DOTS_PER_INCH)
    writer.setTitle(summary.title(findings))
    writer.setCreator(PRODUCT_NAME)
    now, count = datetime.now(), len(document.pages)
    with QPainter(writer) as painter:
        for index, page in enumerate(document.pages):
            progress(_LAYOUT_SHARE + (1 - _LAYOUT_SHARE) * index / count)
            if index:
                writer.newPage()
            _paint_margins(painter, findings, f"Page {index + 1} of {count}", now)
            for draw, box in page:
                draw(painter, box)
    return bytes(buffer.data().data())


def _paint_margins(painter: QPainter, findings: Findings, page_text: str, made: datetime) -> None:
    """A loose page still says whose it is."""
    right = Qt.AlignmentFlag.AlignRight
    header = QRectF(BODY.left(), BODY.top() - 10 * MM, BODY.width(), 6 * MM)
    patient = findings.info.patient
    # The identifier leads, so that a very long name cannot push it off the page.
    who = " · ".join(filter(None, (patient.identifier, patient.name))) or findings.path.name
    who = "SIMULATED · " * summary.is_simulated(findings) + who
    draw_text(painter, header, elided(who, STRONG, 0.62 * header.width()), STRONG)
    draw_text(painter, header, f"Report made {made.day} {made:%b %Y %H:%M}", SMALL, right)
    draw_rule(painter, header.translated(0, header.height()))
    footer = QRectF(BODY.left(), BODY.bottom() + 3 * MM, BODY.width(), 6 * MM)
    draw_rule(painter, footer)
    draw_text(painter, footer, NOT_CERTIFIED, _FOOTER)
    draw_text(painter, footer, page_text, SMALL, right)
