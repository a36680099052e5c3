"""Puts the report together, and writes it as a PDF with real text and vector pictures."""

from datetime import datetime
from functools import partial
from pathlib import Path

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter

from vcgcore.errors import InputError
from vcgcore.review.findings import Findings
from vcgcore.review.reanalysis import Progress
from vcgmon import NOT_CERTIFIED
from vcgmon.paper.pdf import Sheet, write_pdf
from vcgmon.paper.typeset import MM, SMALL, STRONG, Style, draw_rule, draw_text, elided
from vcgmon.report import summary
from vcgmon.report.disclosure import add_full_disclosure
from vcgmon.report.document import BODY, PAGE, Document, Page
from vcgmon.report.evidence import Evidence
from vcgmon.report.first_page import add_first_page
from vcgmon.report.tables import Tables

_LAYOUT_SHARE = 0.2  # of the work
_FOOTER = Style(9, colour=SMALL.colour)
_RIGHT = Qt.AlignmentFlag.AlignRight


def write_report(
    findings: Findings,
    path: Path,
    progress: Progress = lambda _: None,
    *,
    full_disclosure: bool = False,
) -> Path:
    """Needs a QGuiApplication. The file appears complete or not at all."""
    if not len(findings.table):
        raise InputError(f"{findings.path}: there are no trends to report on yet")
    document = Document()
    add_first_page(document, findings)
    Tables(document, findings).add()
    Evidence(document, findings).add(lambda share: progress(_LAYOUT_SHARE * share))
    if full_disclosure:
        add_full_disclosure(document, findings)
    return write_pdf(
        path,
        summary.title(findings),
        _sheets(document, findings),
        source=findings.path,
        progress=lambda share: progress(_LAYOUT_SHARE + (1 - _LAYOUT_SHARE) * share),
    )


def disclosure_sheets(findings: Findings, lead: int) -> list[Sheet]:
    """Full disclosure by itself."""
    document = Document()
    add_full_disclosure(document, findings, lead)
    return _sheets(document, findings, f"Full disclosure {summary.who_text(findings)}")


def _sheets(document: Document, findings: Findings, title: str = "") -> list[Sheet]:
    """A loose page still says whose it is, and whether anyone has signed for it."""
    pages, now, sign_off = document.pages, datetime.now(), findings.sign_off
    status = "Signed" if sign_off.is_signed else "PRELIMINARY"
    if sign_off.amendments or sign_off.is_reanalysed:
        status = "Amended and signed" if sign_off.is_signed else "AMENDED, not signed again"
    head = summary.who_text(findings), f"{status} · made {now.day} {now:%b %Y %H:%M}"
    sheets = []
    for number, page in enumerate(pages, start=1):
        place = f"Page {number} of {len(pages)}"
        if isinstance(page, Sheet):
            draw = partial(_draw_inserted, page, f"{page.title} · {status} · {place}")
            sheets.append(Sheet(draw, page.landscape, title))
        else:
            sheets.append(Sheet(partial(_draw_page, page, *head, place), title=title))
    return sheets


def _draw_page(
    page: Page, who: str, status: str, place: str, painter: QPainter, paper: QRectF
) -> None:
    painter.save()
    # Letter is lower than A4. Only full disclosure is printed on it, which has no true scale.
    scale = min(paper.height() / PAGE.height(), 1.0)
    if scale < 0.99:
        painter.translate((paper.width() - scale * PAGE.width()) / 2, 0)
        painter.scale(scale, scale)
    header = QRectF(BODY.left(), BODY.top() - 10 * MM, BODY.width(), 6 * MM)
    draw_text(painter, header, elided(who, STRONG, 0.55 * header.width()), STRONG)
    draw_text(painter, header, status, SMALL, _RIGHT)
    draw_rule(painter, header.translated(0, header.height()))
    footer = QRectF(BODY.left(), BODY.bottom() + 3 * MM, BODY.width(), 6 * MM)
    draw_rule(painter, footer)
    draw_text(painter, footer, NOT_CERTIFIED, _FOOTER)
    draw_text(painter, footer, place, SMALL, _RIGHT)
    for draw, box in page:
        draw(painter, box)
    painter.restore()


def _draw_inserted(sheet: Sheet, place: str, painter: QPainter, paper: QRectF) -> None:
    sheet.draw(painter, paper)
    under = QRectF(paper.left(), paper.bottom() - 9 * MM, paper.width() - 18.5 * MM, 4 * MM)
    draw_text(painter, under, place, SMALL, _RIGHT)
