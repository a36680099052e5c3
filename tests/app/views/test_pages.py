"""The pictures on paper."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PySide6.QtCore import QRectF
from PySide6.QtGui import QFont, QImage, QPainter

from tests.app.views.examples import beat, point, table
from tests.app.views.pixels import mask, rgb
from vcgmon.toolkit.theme import LIGHT
from vcgmon.views.beat_picture import BeatPicture
from vcgmon.views.loop.projections import ProjectionsPicture
from vcgmon.views.loop.scene import Options, build_scene
from vcgmon.views.trends.content import TrendContent
from vcgmon.views.trends.picture import TrendPicture

MOMENT = point(beat(st_uv=(100, 0, 0)), beat())
TRENDS = TrendContent(table=table({"st_change_uv": np.arange(60)}))


def on_page(picture, scale):
    page = QImage(700 * scale, 340 * scale, QImage.Format.Format_RGB32)
    page.fill("black")
    font = QFont()
    font.setPixelSize(12 * scale)
    with QPainter(page) as painter:
        painter.setFont(font)
        picture.draw(painter, QRectF(20 * scale, 20 * scale, 660 * scale, 300 * scale))
    return page


@pytest.mark.parametrize(
    ("picture", "ink"),
    [
        (BeatPicture(LIGHT, MOMENT), LIGHT.axes[1]),
        (ProjectionsPicture(LIGHT, build_scene(MOMENT, Options(), LIGHT)), LIGHT.series[0]),
        (TrendPicture(LIGHT, TRENDS, 0, 600), LIGHT.series[0]),
    ],
    ids=["beat", "projections", "trends"],
)
def test_a_picture_keeps_its_place_and_proportions_at_any_resolution(qapp, picture, ink):
    with ThreadPoolExecutor(1) as worker:
        coarse, fine = worker.map(on_page, [picture] * 2, [1, 3])
    paper = rgb(coarse).any(axis=2)
    assert paper[20:320, 20:680].all()
    assert paper.sum() == 660 * 300
    shrunk = rgb(fine).reshape(340, 3, 700, 3, 3).mean(axis=(1, 3))
    assert np.corrcoef(shrunk[paper].ravel(), rgb(coarse)[paper].ravel())[0, 1] > 0.8
    assert mask(fine, ink).sum() > 2000
