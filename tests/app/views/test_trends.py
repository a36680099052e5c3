"""Trend panels: what they draw, what they say and how they are steered."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import QEvent, QObject, QPointF, Qt

from tests.app.views.examples import HOUR_S, event, table, three_days
from tests.app.views.pixels import LEFT_BUTTON, drag, mask, wheel
from vcgcore.leads.names import EIGHT_LEADS, XYZ
from vcgcore.leads.system import lead_system
from vcgcore.measures.catalogue import MEASURES
from vcgcore.results import Event, EventKind
from vcgcore.settings import Settings
from vcgmon.toolkit.theme import DARK
from vcgmon.views import LAYOUTS, TrendPanels
from vcgmon.views.trends.content import TrendContent, thresholds_for
from vcgmon.views.trends.decimation import curve_segments
from vcgmon.views.trends.layouts import checked_layout

KEY, RAW = "st_change_uv", "st_change_raw_uv"


def an_hour(count=360):
    return table({KEY: np.full(count, 20.0)}, dict.fromkeys(range(100, 160), "too noisy"))


@pytest.fixture
def panels(shown):
    panels = shown(TrendPanels(DARK), 860, 460)
    panels.set_table(an_hour())
    panels.time_clicked.connect(panels.set_cursor)
    return panels


def at(panels, time_s):
    sheet = panels.chart.sheet()
    return QPointF(sheet.window.x(time_s), sheet.plots[0].box.center().y())


def curve(panels):
    box = panels.chart.sheet().plots[0].box.toRect()
    return mask(panels.chart.grab(box).toImage(), DARK.series[0])


@pytest.mark.parametrize("level_uv", [35.0, np.nan])
def test_new_values_in_the_same_range_leave_nothing_of_the_old_curve(panels, level_uv):
    before = curve(panels)
    panels.set_table(table({KEY: np.full(360, level_uv)}))
    after = curve(panels)
    assert before.any()
    assert not (before & after).any()
    assert after.any() == np.isfinite(level_uv)


def test_close_arrhythmias_are_named_in_their_order(panels):
    kinds = EventKind.VENTRICULAR_TACHYCARDIA, EventKind.VENTRICULAR_FIBRILLATION
    panels.set_events(
        Event(kind=kind, start_s=at_s, end_s=at_s + 20, detected_s=at_s, text="")
        for kind, at_s in zip(kinds, (1000, 1020), strict=True)
    )
    panels.chart.grab()
    names = sorted(panels.chart.sheet().names, key=lambda named: named[0].left())
    assert [mark.name for _, mark in names] == ["VT", "VF"]


def test_a_new_range_is_painted_once(panels, qtbot):
    class Paints(QObject):
        count = 0

        def eventFilter(self, _, event):
            self.count += event.type() == QEvent.Type.Paint
            return False

    qtbot.wait(100)
    paints = Paints()
    panels.chart.viewport().installEventFilter(paints)
    panels.set_range(600, 1200)
    panels.set_cursor(900)
    qtbot.waitUntil(lambda: paints.count > 0)
    qtbot.wait(50)
    assert paints.count == 1


@given(st.integers(1, 20_000), st.integers(20, 900), st.integers(0, 99))
def test_decimation_keeps_peaks_and_gaps(count, width_px, seed):
    random = np.random.default_rng(seed)
    values, edges = random.standard_cauchy(count), np.linspace(0, width_px, count + 1)
    first, last = np.sort(random.integers(1, count + 1, 2))
    values[first:last] = np.nan
    segments = curve_segments(edges[:-1], edges[1:], values)
    assert len(segments) <= 2 * width_px
    assert segments[:, 1::2].max() == np.nanmax(values)
    assert segments[:, 1::2].min() == np.nanmin(values)
    crosses = (segments[:, 2] > edges[first] + 1) & (segments[:, 0] < edges[last] - 1)
    assert edges[last] - edges[first] < 2 or not crosses.any()


def test_time_without_intervals_is_not_bridged():
    segments = curve_segments(np.array([0.0, 50]), np.array([10.0, 60]), np.array([1.0, 2]))
    assert segments.tolist() == [[0, 1, 10, 1], [50, 2, 60, 2]]


def test_one_high_interval_in_three_days_is_seen(panels):
    values = np.full(72 * 360, 20.0)
    values[19_440] = 400
    panels.set_table(table({KEY: values}))
    drawn = curve(panels)
    assert drawn.any(axis=0).mean() > 0.98, "a level line must not vanish"
    high = np.flatnonzero(drawn[: len(drawn) // 4].any(axis=0))
    assert high.mean() / drawn.shape[1] == pytest.approx(0.75, abs=0.01)


def test_a_gap_is_blank_and_says_why(panels, written):
    columns = curve(panels).any(axis=0)
    share = np.arange(len(columns)) / len(columns) * 360
    assert not columns[(share > 102) & (share < 158)].any()
    assert columns[share > 162].all()
    assert "no value (too noisy)" in panels.chart.tooltip_at(at(panels, 1300))
    assert "ST change watched: 20 µV" in panels.chart.tooltip_at(at(panels, 2000))
    panels.zoom(1.1)
    assert "too noisy" in written(panels.grab)


def test_missing_values_have_their_own_reasons():
    columns = {"stc_vm_uv": [np.nan, 30, np.nan]}
    content = TrendContent(table=table(columns, reference_s=[np.nan, 10, 10]))
    reasons = [content.why_missing(index, "stc_vm_ms_uv") for index in range(3)]
    for word, reason in zip(("no reference", "implausible", "lead is off"), reasons, strict=True):
        assert word in reason


def test_the_first_releases_raw_change_is_still_drawn():
    content = TrendContent(table=table({"stc_vm_uv": [30, 40], RAW: [np.nan, 45]}))
    assert content.column(RAW).tolist() == [30, 45]


def test_a_click_near_a_short_arrhythmia_or_on_its_name_lands_in_it(qtbot, panels):
    panels.set_events([event(EventKind.VENTRICULAR_TACHYCARDIA, 2000, 2003)])
    panels.grab()
    ((name, mark),) = panels.chart.sheet().names
    assert mark.name == "VT"
    for place in (at(panels, 2018), name.center()):
        panels.set_cursor(None)
        qtbot.mouseClick(panels.chart.viewport(), LEFT_BUTTON, pos=place.toPoint())
        assert panels.chart.cursor_s == 2001


def test_events_notes_references_and_limits_are_named(panels, written):
    episode, false_one = (
        event(EventKind.ISCHAEMIA, 3000, None),
        event(EventKind.ISCHAEMIA, 500, 700),
    )
    panels.set_table(table({KEY: np.ones(360)}, reference_s=np.repeat([0, 1800], 180)))
    others = event(EventKind.POSTURE, 1300, 1330), event(EventKind.REFERENCE, 0, 10)
    panels.set_events([episode, false_one, *others], [false_one.key])
    panels.set_notes([(2400, "<b>=1+1")])
    panels.set_thresholds(thresholds_for(Settings(ischaemia_threshold_uv=70), lead_system(XYZ)))
    texts = written(panels.grab)
    assert {
        "Ischaemia",
        "Ischaemia (rejected)",
        "Turn in bed",
        "<b>=1+1",
        "Limit 70",
    } <= set(texts)
    assert texts.count("Reference") == 1, "a switch between beat shapes is no new reference"
    assert "0:50:00, 10 min: ischaemia" in panels.chart.tooltip_at(at(panels, 3500))


def test_values_are_shown_only_at_a_cursor_and_derived_ones_are_marked(qtbot, panels, written):
    panels.set_table(table({"stc_vm_ms_uv": np.full(360, 20.0)}))
    panels.set_layout([["stc_vm_ms_uv"], ["heart_rate_bpm"]])
    assert not [text for text in written(panels.grab) if "20 µV" in text]
    qtbot.mouseClick(panels.chart.viewport(), LEFT_BUTTON, pos=at(panels, 2000).toPoint())
    assert panels.chart.cursor_s == pytest.approx(2000, abs=5)
    assert "STC-VM, normalised  20 µV" in written(panels.grab)
    panels.set_lead_system(lead_system(EIGHT_LEADS))
    texts = written(panels.grab)
    assert "STC-VM, normalised (derived)  20 µV" in texts
    assert "Heart rate  –" in texts
    _, _, place = panels.chart.sheet().plots[0].legend(panels.fontMetrics(), None)[0]
    assert "(STC-VM ms)" in panels.chart.tooltip_at(place.center())


def test_thousands_of_events_leave_every_episode_its_name(panels, written):
    trends, events = three_days()
    panels.set_table(trends)
    panels.set_events(events)
    texts = written(panels.grab)
    assert texts.count("Ischaemia") == sum(e.kind is EventKind.ISCHAEMIA for e in events)
    assert "Noise" not in texts


def test_moving_the_cursor_does_not_redraw_the_curves(panels, written):
    panels.grab()
    panels.set_cursor(1300)
    assert "too noisy" not in written(panels.grab)


def test_the_wheel_zooms_about_the_pointer_from_three_days_to_a_second(panels):
    panels.set_table(table({KEY: np.ones(72 * 360)}))
    assert panels.range_s == (0, 72 * HOUR_S)
    pointer = at(panels, 100_000)
    for _ in range(45):
        wheel(panels.chart.viewport(), pointer, 1)
    start_s, end_s = panels.range_s
    assert end_s - start_s == pytest.approx(1)
    assert start_s == pytest.approx(100_000, abs=330), "within a pixel of the first view"
    assert curve(panels).any(axis=0).all()
    wheel(panels.chart.viewport(), pointer, -50)
    assert panels.range_s == (0, 72 * HOUR_S)


def test_following_stops_on_a_pan_and_resumes_on_latest(qtbot, panels):
    panels.span_box.textActivated.emit("10 min")
    panels.set_table(an_hour(361))
    assert panels.range_s == pytest.approx((3010, 3610))
    assert not panels.latest_button.isVisible()
    drag(panels.chart.viewport(), at(panels, 3100), at(panels, 3400))
    panels.set_table(an_hour(362))
    assert panels.range_s == pytest.approx((2710, 3310), abs=2)
    assert panels.chart.cursor_s is None
    qtbot.mouseClick(panels.latest_button, LEFT_BUTTON)
    panels.set_table(an_hour(363))
    assert panels.range_s == pytest.approx((3030, 3630))


def test_the_cursor_is_dragged_and_stepped(qtbot, panels):
    panels.set_range(1000, 1600)
    panels.set_cursor(1200)
    drag(panels.chart.viewport(), at(panels, 1200), at(panels, 1594))
    assert panels.range_s == (1000, 1600)
    qtbot.keyClick(panels.chart, Qt.Key.Key_Right)
    assert panels.chart.cursor_s == 1605
    assert panels.range_s[1] > 1605
    qtbot.keyClick(panels.chart, Qt.Key.Key_Home)
    assert panels.range_s == (0, 3600)


def test_every_measure_can_be_trended(panels, written):
    panels.set_table(table({key: np.arange(4) % 2 for key in MEASURES}))
    panels.set_cursor(15)
    keys = list(MEASURES)
    for first in range(0, len(keys), 6):
        panels.set_layout([key] for key in keys[first : first + 6])
        legend = "".join(written(panels.chart.grab))
        named = set(keys[first : first + 6]) - {"rhythm"}  # whose band has its own words
        assert all(MEASURES[key].label in legend for key in named)


def test_ready_layouts_are_whole_and_saved_ones_are_mended():
    assert all(checked_layout(layout) == layout for layout in LAYOUTS.values())
    saved = [["gone", KEY, KEY, "qt_ms", "heart_rate_bpm"], ["gone"]]
    assert checked_layout(saved) == ((KEY, "qt_ms"),)
    assert checked_layout([]) == LAYOUTS["Default"]


def test_the_picker_searches_pairs_and_applies(qtbot, panels):
    picker = panels.choose_trends()
    qtbot.mouseClick(picker.clear_button, LEFT_BUTTON)
    ok = picker.buttons.button(picker.buttons.StandardButton.Ok)
    assert not ok.isEnabled()
    qtbot.keyClicks(picker.search, "planvink")
    assert not picker.items["plane_angle_deg"].isHidden()
    assert picker.items[KEY].isHidden()
    for key in RAW, "qt_ms", KEY:
        picker.items[key].setCheckState(0, Qt.CheckState.Checked)
    assert picker.trend_layout == ((RAW, KEY), ("qt_ms",))
    picker.down_button.click()
    assert picker.trend_layout == ((RAW,), (KEY,), ("qt_ms",))
    picker.down_button.click()
    assert panels.trend_layout == LAYOUTS["Default"]
    with qtbot.waitSignal(panels.layout_changed):
        qtbot.mouseClick(ok, LEFT_BUTTON)
    assert panels.trend_layout == ((RAW,), ("qt_ms", KEY))
    assert panels.layout_box.currentIndex() == -1


def test_a_cancelled_picker_changes_nothing(qtbot, panels):
    picker = panels.choose_trends()
    picker.ready_buttons["Posture"].click()
    assert picker.trend_layout == LAYOUTS["Posture"]
    qtbot.keyClick(picker, Qt.Key.Key_Escape)
    assert panels.trend_layout == LAYOUTS["Default"]


def test_the_rhythm_is_a_band_whose_names_shorten_to_fit(qtbot, written):
    names = MEASURES["rhythm"].categories
    rhythms = ["Sinus rhythm"] * 50 + ["Atrial fibrillation"] * 5 + ["Asystole"]
    values = np.array([names.index(name) for name in rhythms], float)
    panels = TrendPanels(DARK)
    qtbot.addWidget(panels)
    panels.resize(700, 300)
    panels.set_layout([["rhythm"]])
    panels.set_table(table({"rhythm": values}))
    with qtbot.waitExposed(panels):
        panels.show()
    panels.zoom(1.001)
    texts = written(panels.grab)
    assert {"Sinus rhythm", "AF"} <= set(texts) and "Asystole" not in texts
