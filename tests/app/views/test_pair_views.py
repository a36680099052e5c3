"""The velocity view, the ST map and the phase diagrams."""

import numpy as np
import pytest
from PySide6.QtGui import QColor, QImage, QPainter

from tests.measures.shapes import blank, bump, eight_lead_beat, lifelike_uv, make_beat, values
from vcgcore.results import BEAT_TIME_MS, TrendPoint
from vcgmon.toolkit.theme import DARK, LIGHT
from vcgmon.views.details.phase_planes import PhasePlanes
from vcgmon.views.details.st_map import StMap
from vcgmon.views.details.velocity_view import VelocityView

VIEWS = pytest.mark.parametrize("kind", [VelocityView, StMap, PhasePlanes])
REFERENCE = make_beat(lifelike_uv(1))
BEAT = make_beat(lifelike_uv(2) + np.outer(bump(120, 80), (0, 150, -200)))


def point(beat, reference=REFERENCE, **fields):
    measured = values(beat, reference) if beat else {}
    return TrendPoint(
        start_s=0, end_s=10, values=measured, beat=beat, reference=reference, **fields
    )


@pytest.fixture
def show(qtbot, monkeypatch):
    """Paints a point; gives where the current beat's colours are, and all the text."""
    texts = []
    draw_text = QPainter.drawText
    monkeypatch.setattr(
        QPainter, "drawText", lambda *args: (texts.append(args[-1]), draw_text(*args))
    )

    def paint(view, shown, size=(480, 200)):
        qtbot.addWidget(view)
        view.resize(*size)
        view.show_point(shown)
        texts.clear()
        image = view.grab().toImage().convertToFormat(QImage.Format.Format_RGB32)
        pixels = np.frombuffer(image.constBits(), np.uint32).reshape(image.height(), -1)
        inks = [QColor(ink).rgb() for ink in (view.theme.series[0], *view.theme.axes)]
        return np.isin(pixels, inks), list(texts)

    return paint


@VIEWS
@pytest.mark.parametrize("theme", [DARK, LIGHT], ids=["dark", "light"])
def test_a_gap_takes_the_current_beat_away_and_says_why(show, kind, theme):
    view = kind(theme)
    ink, texts = show(view, point(BEAT))
    assert ink.sum() > 100 and {"Reference", "Current"} <= set(texts)
    ink, texts = show(view, point(None, gap_reason="too noisy"))
    assert ink.sum() < 30 and "Current" not in texts
    assert {"Reference", "No average beat: too noisy"} <= set(texts)
    assert show(view, None)[1] == ["No average beat"]


@VIEWS
@pytest.mark.filterwarnings("error")
def test_degenerate_beats_are_drawn_without_stray_numbers(show, kind):
    line = np.outer(lifelike_uv()[:, 0], (1, 1, 0))
    for beat in (make_beat(blank()), make_beat(line), make_beat(lifelike_uv(), rr_s=np.nan)):
        for size in ((320, 130), (900, 600)):
            texts = show(kind(DARK), point(beat, None), size)[1]
            assert texts and not any("nan" in text or "inf" in text for text in texts)


@VIEWS
def test_derived_leads_are_named(show, kind):
    from_eight = eight_lead_beat(bump(0, 10), I=900, V2=-700)
    derived, measured = (BEAT, from_eight) if kind is StMap else (from_eight, BEAT)
    assert "derived" in " ".join(show(kind(DARK), point(derived, None))[1]).lower()
    assert "derived" not in " ".join(show(kind(DARK), point(measured, None))[1]).lower()


def test_the_velocity_view_gives_the_peaks_of_the_trends(show):
    shown = point(BEAT)
    text = " ".join(show(VelocityView(DARK), shown)[1])
    assert f"{shown.values['qrs_linear_velocity_uv_ms']:.1f} µV/ms" in text
    assert f"{shown.values['t_angular_velocity_mrad_ms']:.1f} mrad/ms" in text
    no_t = point(make_beat(lifelike_uv(), t_end=None))
    assert show(VelocityView(DARK), no_t)[1].count("not measurable") == 2


def test_the_st_map_points_at_the_feet_in_inferior_elevation(show):
    def middle_of_limb_outline(lead_ii_uv):
        beat = eight_lead_beat(BEAT_TIME_MS >= 50, II=lead_ii_uv)
        ink, texts = show(StMap(DARK), point(beat, None))
        return np.nonzero(ink[25:, :240])[0].mean(), texts

    down, texts = middle_of_limb_outline(300)
    assert down > middle_of_limb_outline(-300)[0] + 25
    assert {"Criteria at J: elevation", "300", "−150"} <= set(texts)


def test_the_st_map_names_a_lead_that_is_off(show):
    beat = eight_lead_beat(BEAT_TIME_MS >= 50, V3=np.nan)
    texts = show(StMap(DARK), point(beat, None))[1]
    assert texts.count("off") == 1 and "Criteria at J: –" in texts
