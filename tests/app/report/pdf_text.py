"""Reads a PDF back with Qt's PDFium, which shares no code with the writer."""

from PySide6.QtCore import QSize
from PySide6.QtPdf import QPdfDocument


def _opened(path):
    document = QPdfDocument()
    assert document.load(str(path)) == QPdfDocument.Error.None_
    return document


def page_texts(path):
    document = _opened(path)
    return [" ".join(document.getAllText(n).text().split()) for n in range(document.pageCount())]


def text_boxes_pt(path):
    document = _opened(path)
    return [document.getAllText(n).boundingRectangle() for n in range(document.pageCount())]


def page_image(path, page, px_per_mm):
    return _opened(path).render(page, QSize(210 * px_per_mm, 297 * px_per_mm))
