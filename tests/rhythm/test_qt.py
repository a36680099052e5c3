"""The steady QTc and its event, from one real average whose marks are moved."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests import synthetic
from vcgcore import Settings
from vcgcore.analysis import average_beat
from vcgcore.rhythm.qt import QtMonitor
from vcgcore.rhythm.summary import RhythmSummary


@cache
def _average():
    return average_beat(synthetic.signal(12, synthetic.regular(12, 60)), 500, "XYZ")


def beat(qt_ms, qrs_ms=90, size=1.0, rr_s=1.0):
    """Its T wave is a triangle that ends at the QT."""
    marks = _average().boundaries
    j_point, t_end = (marks.qrs_onset + round(ms / 2) for ms in (qrs_ms, qt_ms))
    wave_uv = np.interp(np.arange(650), [t_end - 90, t_end - 40, t_end], [0, 400 * size, 0])
    marks = replace(marks, j_point=j_point, t_end=t_end)
    return replace(_average(), leads_uv=np.tile(wave_uv, (3, 1)).T, boundaries=marks, rr_s=rr_s)


def follow(beats, settings=None, rhythm=None, restarts=False):
    monitor, rows, events = QtMonitor(), [], []
    for index, each in enumerate(beats):
        monitor = QtMonitor(monitor.state) if restarts else monitor
        span_s = 10.0 * index, 10.0 * index + 10
        values, found = monitor.update(
            span_s, each, rhythm or RhythmSummary(), settings or Settings()
        )
        rows.append(values)
        events += found
    return rows, events


@pytest.mark.parametrize(
    ("before_ms", "after_ms", "settings", "alarms"),
    [
        (400, 470, {}, True),
        (400, 450, {}, False),
        (400, 450, {"qtc_rise_ms": 40}, True),
        (480, 510, {}, True),
        (480, 510, {"qtc_limit_ms": 520}, False),
    ],
)
def test_it_alarms_five_minutes_after_passing_a_limit(before_ms, after_ms, settings, alarms):
    rows, events = follow([beat(before_ms)] * 20 + [beat(after_ms)] * 40, Settings(**settings))
    assert rows[-1] == {"qtc_steady_ms": after_ms, "qtc_rise_ms": after_ms - before_ms}
    assert [event.detected_s for event in events] == pytest.approx([500] * alarms, abs=20)


def test_it_is_given_again_when_worse_and_ends_when_over():
    beats = [beat(qt_ms) for qt_ms in [400] * 15 + [470] * 40 + [500] * 15 + [400] * 15]
    first, worse, over = events = follow(beats)[1]
    assert first.key == worse.key == over.key and over.end_s == pytest.approx(750, abs=30)
    assert worse.details["qtc_ms"] >= first.details["qtc_ms"] + 20
    assert follow(beats, restarts=True)[1] == events


def test_a_few_minutes_or_stray_values_do_not_alarm():
    assert not follow([beat(400)] * 15 + [beat(520)] * 20 + [beat(400)] * 30)[1]
    rows, events = follow([beat(400), beat(400), beat(400), beat(600)] * 15)
    assert not events and rows[-1]["qtc_steady_ms"] == 400


def test_a_separate_u_wave_is_left_out():
    t_wave, u_wave = beat(400), beat(580, size=0.8)
    both = replace(u_wave, leads_uv=t_wave.leads_uv + u_wave.leads_uv)
    assert follow([both] * 12)[0][-1]["qtc_steady_ms"] == 400


def test_a_wide_qrs_is_allowed_for():
    assert follow([beat(530, qrs_ms=170)] * 12)[0][-1]["qtc_steady_ms"] == 480


@pytest.mark.parametrize(
    ("beats", "rhythm"),
    [
        ([beat(520, size=0.1)] * 40, None),
        ([beat(380, rr_s=0.42)] * 40, None),
        ([beat(520)] * 40, RhythmSummary(tachyarrhythmia=True)),
        ([beat(qt_ms) for qt_ms in (400, 480, 560) * 14], None),
        ([beat(400)] * 12 + [None] * 7, None),
    ],
    ids=["flat T", "fast", "tachyarrhythmia", "unsteady", "stale"],
)
def test_there_is_none_where_it_cannot_be_trusted(beats, rhythm):
    rows, events = follow(beats, rhythm=rhythm)
    assert rows[-1] == {} and not events
