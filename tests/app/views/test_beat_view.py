"""The average beat, and the tabs that hold it."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QWidget

from tests.app.views.examples import BOUNDS, beat, point
from tests.app.views.pixels import drag, mask, rgb
from vcgcore.leads.names import EIGHT_LEADS
from vcgcore.leads.transforms import DOWER
from vcgcore.measures.catalogue import MEASURES
from vcgcore.results import BEAT_STEP_MS
from vcgmon.toolkit.theme import DARK
from vcgmon.views import BeatView, DetailTabs


@pytest.fixture
def view(shown):
    view = shown(BeatView(DARK), 720, 260)
    view.show_point(point(beat(), beat(), {"st_x_uv": 120.0, "st_x_ms_uv": -7.0}))
    return view


def test_the_measuring_points_and_the_st_level_are_named(view, written):
    assert {"P", "Q", "J", "ST", "T", "ST +120 µV", "Reference"} <= set(written(view.grab))
    view.normalised_button.click()
    assert "ST -7 µV" in written(view.grab)
    view.zoom_button.click()
    assert "ST (J+60)" in written(view.grab)


def test_a_wave_that_was_not_found_has_no_mark(view, written):
    view.show_point(point(beat(bounds=replace(BOUNDS, t_end=None, p_onset=None, p_end=None))))
    assert not {"P", "T", "Reference"} & set(written(view.grab))


def test_normalising_lays_a_grown_beat_on_the_reference(view):
    def x_height_px():
        return np.ptp(np.flatnonzero(mask(view.grab().toImage(), DARK.axes[0])[55:].any(axis=1)))

    view.show_point(point(beat(turn=0.5 * np.eye(3)), beat()))
    raw_px = x_height_px()
    view.normalised_button.click()
    assert x_height_px() / raw_px == pytest.approx(2, rel=0.15)


def test_a_gap_shows_the_reference_alone_and_the_reason(view, written):
    view.show_point(point(None, beat(), gap_reason="lead off"))
    texts = written(view.grab)
    assert "No average beat: lead off" in texts
    assert not [text for text in texts if text.startswith("ST") or text == "Current"]


def test_the_j_point_moves_only_when_editable(qtbot, view):
    shifts_ms = []
    view.j_point_dragged.connect(shifts_ms.append)
    view.zoom_button.click()
    grip = view.j_point_positions()[1]
    plot = view.picture().plots(view.rect().toRectF(), view.fontMetrics())[1]
    px_per_ms = plot.px_per_sample / BEAT_STEP_MS
    drag(view, grip, grip + QPointF(20 * px_per_ms, 0))
    view.set_editable(True)
    drag(view, grip + QPointF(60, 0), grip + QPointF(90, 0))
    drag(view, grip, grip)
    assert shifts_ms == []
    drag(view, grip, grip + QPointF(20 * px_per_ms, 0))
    drag(view, grip, grip - QPointF(250, 0))
    assert shifts_ms == [20, -52], "the QRS keeps 40 of its 92 ms"


def test_the_j_point_moves_by_keyboard(qtbot, view):
    shifts_ms = []
    view.j_point_dragged.connect(shifts_ms.append)
    view.set_editable(True)
    keys = Qt.Key.Key_Right, Qt.Key.Key_Escape, Qt.Key.Key_Left, Qt.Key.Key_Left, Qt.Key.Key_Return
    for key in keys:
        qtbot.keyClick(view, key)
    assert shifts_ms == [-4]


class Spy(QWidget):
    def __init__(self):
        super().__init__()
        self.points = []

    def show_point(self, shown):
        self.points.append(shown)


def test_a_tab_is_built_when_opened_and_fed_only_in_sight(shown):
    tabs, built = shown(DetailTabs(DARK), 480, 220), []
    tabs.add_tab("Spy", lambda theme: built.append(Spy()) or built[-1])
    first, second, third = (point(beat()) for _ in range(3))
    tabs.show_point(first)
    assert not built
    tabs.show_tab("Spy")
    tabs.show_tab("Beat")
    tabs.show_point(second)
    tabs.show_point(third)
    tabs.show_tab("Spy")
    assert [spy.points for spy in built] == [[first, third]]


def test_every_tab_draws_in_a_small_panel_and_forgets_the_beat(shown):
    tabs = shown(DetailTabs(DARK), 480, 230)
    for title in tabs.titles:
        tabs.show_point(point(beat(st_uv=(150, 0, 0)), beat(), {"heart_rate_bpm": 61.0}))
        tabs.show_tab(title)
        with_beat = rgb(tabs.grab().toImage())
        tabs.show_point(None)
        assert (rgb(tabs.grab().toImage()) != with_beat).any(), title
    assert tabs.minimumSizeHint().width() <= 480
    assert tabs.minimumSizeHint().height() <= 230


def test_the_values_are_searched_and_missing_ones_say_why(qtbot, shown):
    tabs = shown(DetailTabs(DARK), 480, 230)
    tabs.show_tab("Values")
    model = tabs.current_view.table.model()

    def rows():
        return {model.index(n, 0).data(): model.index(n, 1).data() for n in range(model.rowCount())}

    derived = replace(beat(), leads=EIGHT_LEADS, leads_uv=beat().xyz_uv @ DOWER.T)
    tabs.show_point(point(derived, None, {"heart_rate_bpm": 61.4, "st_vm_uv": 88.0}))
    assert model.rowCount() == len(MEASURES)
    assert rows()["Heart rate"] == "61 bpm"
    assert rows()["ST-VM"] == "88 µV (derived)"
    assert rows()["STC-VM"] == "– no reference yet"
    qtbot.keyClicks(tabs.current_view.search, "scalfact")
    assert MEASURES["scale_factor"].label in rows()
    assert "Heart rate" not in rows()
