from dataclasses import replace

import pytest
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter

from tests.measures.test_location import model_beat, with_lead_off
from vcgcore.leads.names import XYZ
from vcgcore.results import TrendPoint
from vcgcore.thorax.regions import REGIONS
from vcgmon.toolkit.theme import DARK, LIGHT
from vcgmon.views.bullseye import BullsEye, BullsEyePicture
from vcgmon.views.lead_sensitivity import LeadSensitivityView
from vcgmon.views.region_disc import draw_disc, shade


def point_of(beat, **changes):
    reference = model_beat(leads=beat.leads)
    values = {"stc_vm_uv": 0, "stc_vm_ms_uv": 0}  # that they are there is all that matters
    point = TrendPoint(start_s=0, end_s=10, values=values, beat=beat, reference=reference)
    return replace(point, **changes)


@pytest.fixture
def shown(qtbot):
    """Draws a point, and gives the words that go with the picture."""
    view = BullsEye(DARK)
    qtbot.addWidget(view)
    view.resize(450, 200)

    def show(point):
        view.show_point(point)
        view.grab()
        return view.accessibleDescription()

    return show


def test_it_names_the_region_the_artery_the_mirror_and_the_model(shown):
    words = shown(point_of(model_beat("left side", "inferior")))
    for expected in ("Inferior elevation", "RCA", "Mirror", "depression", "Model estimate"):
        assert expected in words


def test_a_turn_alone_names_nothing(shown):
    words = shown(point_of(model_beat("left side")))
    assert "No change to locate" in words and "artery" not in words


def test_x_y_z_or_a_lead_off_give_only_a_direction(shown):
    for beat, cause in (
        (model_beat(region="inferior", leads=XYZ), "X, Y, Z alone"),
        (with_lead_off(model_beat(region="inferior"), "V2"), "a lead is off"),
    ):
        words = shown(point_of(beat))
        assert f"Direction only: {cause}" in words and "towards the feet" in words
        assert "artery" not in words


def test_nothing_stale_or_withheld_is_shown(shown):
    sick = point_of(model_beat(region="anterior"))
    assert "normalised" in shown(sick)
    assert "raw" in shown(replace(sick, values={"stc_vm_uv": 0}, caution="Implausible fit"))
    assert shown(replace(sick, caution="New shape", values={})) == "New shape"
    assert shown(replace(sick, reference=None)) == "No reference yet"
    assert shown(replace(sick, beat=None, gap_reason="Noise")) == "No average beat: Noise"
    assert shown(None) == "No average beat"


@pytest.mark.parametrize("theme", [DARK, LIGHT])
@pytest.mark.parametrize(
    ("region", "x", "y"),
    [
        ("anterior", 0, -0.93),
        ("septal", -0.8, -0.5),
        ("lateral", 0.8, -0.5),
        ("inferior", -0.2, 0.9),
        ("posterior", 0.2, 0.9),
        ("apical", 0, 0.26),
    ],
)
def test_each_region_is_drawn_where_cardiologists_expect_it(qapp, theme, region, x, y):
    image = QImage(400, 400, QImage.Format.Format_RGB32)
    with QPainter(image) as painter:
        values = [100 if name == region else -100 for name in REGIONS]
        draw_disc(painter, QRectF(image.rect()), values, 100, theme)
    assert image.pixelColor((QPointF(x + 1, y + 1) * 200).toPoint()) == shade(theme, 1)
    assert shade(theme, 1) != shade(theme, -1) != shade(theme, 0) == QColor(theme.grid)


def test_the_technician_sees_what_each_lead_sees(qtbot):
    view = LeadSensitivityView(DARK)
    qtbot.addWidget(view)
    view.resize(900, 560)
    view.show()
    table = view.table
    cell = table.visualItemRect(table.item(6, 0)).center()
    qtbot.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=cell)
    assert view.disc.lead == "V1"
    assert max(view.disc.shares_pct) == view.disc.shares_pct[REGIONS.index("septal")]
    radial = view.disc.shares_pct
    qtbot.keyClick(view.direction, Qt.Key.Key_Down)
    assert view.disc.lead == "V1" and view.disc.shares_pct != radial
    view.lead_set.setCurrentText("Frank X, Y, Z")
    assert (table.rowCount(), view.disc.lead) == (3, "X")
    view.direction.setCurrentIndex(0)
    view.lead_set.setCurrentText("Aimed, from the 12 leads")
    qtbot.keyClick(table, Qt.Key.Key_Down)
    assert view.disc.lead == "Aimed septal"
    assert table.item(1, 1).text() == f"+{max(view.disc.shares_pct):.0f}"
    view.grab()


@pytest.mark.parametrize("first", ["Reference", "A 10:02:10"])
def test_the_caption_stays_short_and_a_compared_moment_is_named(first):
    picture = BullsEyePicture(LIGHT, point_of(model_beat(region="anterior")))
    picture.names = (first, "Cursor")
    *lines, caption = (line.text for line in picture.lines)
    assert caption == "ST change, normalised, µV"
    assert (f"Change from {first}" in lines) == (first != "Reference")
