import time
from datetime import UTC, datetime

import numpy as np
import pytest

from tests.app.views.examples import HOUR_S
from vcgmon.views.time_axis import TimeAxis, duration_text


@pytest.fixture
def stockholm(monkeypatch):
    if not hasattr(time, "tzset"):
        pytest.skip("the time zone cannot be set here")
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize(
    ("start", "labels"),
    [
        (
            datetime(2026, 10, 24, 21, 20, tzinfo=UTC),
            "25 Oct|01:00 CEST|02:00 CEST|02:00 CET|03:00 CET",
        ),
        (
            datetime(2026, 3, 28, 22, 20, tzinfo=UTC),
            "29 Mar|01:00 CET|03:00 CEST|04:00 CEST|05:00 CEST",
        ),
    ],
)
def test_midnight_and_daylight_saving_change_labels_only(stockholm, start, labels):
    times_s, texts = zip(*TimeAxis(start).ticks(0, 5 * HOUR_S, 6), strict=True)
    assert "|".join(texts) == labels
    assert times_s == pytest.approx(2400 + HOUR_S * np.arange(5))


@pytest.mark.parametrize("start", [None, datetime(2026, 1, 31, 23, 59, 58, 700_000)])
@pytest.mark.parametrize("span_s", [3, 50, 700, 9 * HOUR_S, 72 * HOUR_S, 14 * 24 * HOUR_S])
def test_every_zoom_has_a_few_distinct_ticks_in_view(start, span_s):
    times_s, _ = zip(*TimeAxis(start).ticks(100, 100 + span_s, 9), strict=True)
    assert 2 <= len(times_s) <= 10
    assert times_s[0] >= 100 and times_s[-1] <= 100 + span_s
    assert np.ptp(np.diff(times_s)) < 1e-3


def test_times_in_words():
    assert TimeAxis().text(71 * HOUR_S + 65.9) == "71:01:05"
    assert TimeAxis(datetime(2026, 12, 31, 23, 59)).text(61, date=True) == "1 Jan 00:00:01"
    assert [duration_text(s) for s in (0, 59.7, 200, 7530)] == [
        "0 s",
        "1 min",
        "3 min 20 s",
        "2 h 5 min",
    ]
