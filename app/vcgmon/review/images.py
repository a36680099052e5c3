"""A view as an image, under a band that says whose it is and of what moment."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QBuffer, QRectF
from PySide6.QtGui import QColor, QImage, QPainter
from PySide6.QtWidgets import QWidget

from vcgcore.formats.export.destination import staged
from vcgcore.review.findings import Findings
from vcgcore.review.reanalysis import Progress
from vcgmon import NOT_CERTIFIED
from vcgmon.paper.letterhead import dated
from vcgmon.paper.typeset import SMALL, Style, draw_text, wrap
from vcgmon.report import summary
from vcgmon.report.figures import trend_content
from vcgmon.review.moment_views import MomentViews
from vcgmon.toolkit.theme import LIGHT
from vcgmon.views import grab_image
from vcgmon.views.trends.picture import TrendPicture

_WHO, _WHEN = Style(13, bold=True), Style(12)
_MARGIN_PX = 6


def with_identity(picture: QImage, findings: Findings, time_s: float, is_anonymous: bool) -> QImage:
    """The text is also stored in the image, where a search can find it."""
    who = "SIMULATED · " * summary.is_simulated(findings) + "De-identified"
    texts = [
        (who if is_anonymous else summary.who_text(findings), _WHO),
        (f"Cursor at {dated(findings.info, time_s)}", _WHEN),
        (findings.info.st_caution, _WHO),
        (NOT_CERTIFIED, SMALL),
    ]
    ratio, size = picture.devicePixelRatio(), picture.deviceIndependentSize()
    width = size.width() - 2 * _MARGIN_PX
    lines = [(line, style) for text, style in texts if text for line in wrap(text, style, width)]
    band = round(sum(style.line_height for _, style in lines)) + 2 * _MARGIN_PX
    image = QImage(
        picture.width(), picture.height() + round(band * ratio), QImage.Format.Format_RGB32
    )
    image.setDevicePixelRatio(ratio)
    image.fill(QColor(LIGHT.window))
    with QPainter(image) as painter:
        top: float = _MARGIN_PX
        for line, style in lines:
            draw_text(painter, QRectF(_MARGIN_PX, top, width, style.line_height), line, style)
            top += style.line_height
        painter.drawImage(0, band, picture)
    image.setText("Description", "\n".join(text for text, _ in texts if text))
    return image


def anonymous_picture(widget: QWidget, views: MomentViews, findings: Findings) -> QImage:
    """The trends and the ECG show notes and dates, so they are drawn anew from `findings`."""
    if widget is views.trends.chart:
        content = replace(trend_content(findings), layout=views.trends.trend_layout)
        image = QImage(widget.size(), QImage.Format.Format_RGB32)
        with QPainter(image) as painter:
            painter.setFont(widget.font())
            TrendPicture(LIGHT, content, *views.trends.range_s).fill(painter, QRectF(image.rect()))
        return image
    ecg = views.ecg.view
    shown = ecg.findings
    ecg.show_moment(findings, ecg.time_s)
    image = grab_image(widget)
    ecg.show_moment(shown, ecg.time_s)
    return image


def write_image(image: QImage, path: Path, source: Path, _progress: Progress) -> list[Path]:
    buffer = QBuffer()
    image.save(buffer, "PNG")  # type: ignore[call-overload]
    with staged([path], source) as scratch:
        (scratch / path.name).write_bytes(buffer.data().data())
    return [path]
