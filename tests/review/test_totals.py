from datetime import datetime

import pytest

from vcgcore.recording import TrendTable
from vcgcore.results import Event, EventKind, TrendPoint
from vcgcore.review.totals import hour_edges, totals

AF = EventKind.ATRIAL_FIBRILLATION


def event(kind, start_s, end_s):
    return Event(kind=kind, start_s=start_s, end_s=end_s, detected_s=start_s, text="")


def table(rates_bpm):
    return TrendTable(
        TrendPoint(
            start_s=10 * row,
            end_s=10 * row + 10,
            values={"heart_rate_bpm": rate, "pvc_per_min": 6} if rate else {},
        )
        for row, rate in enumerate(rates_bpm)
    )


def test_only_time_within_the_stretch_counts_and_none_of_it_twice():
    events = [event(AF, 0, 30), event(AF, 20, 35), event(AF, 50, None), event(AF, 70, 80)]
    found = totals(table([50, 60, 90, 70, None, 80, 200]), events, 15, 60)
    assert (len(found.by_kind[AF].events), found.by_kind[AF].total_s) == (3, 30)
    assert (found.length_s, found.rhythm_watched_s, found.st_watched_s) == (45, 35, 0)
    assert found.af_burden_pct == pytest.approx(100 * 30 / 35)
    assert found.heart_rate == (60, 17.5, 75, 90, 25)
    assert (found.qtc, found.pvc_count) == (None, 4)


def test_a_named_arrest_is_watched_time_and_no_signal_gives_no_burden():
    arrest = event(EventKind.VENTRICULAR_FIBRILLATION, 5, 25)
    assert totals(table([60, None, None]), [arrest], 0, 30).rhythm_watched_s == 25
    assert totals(table([None]), [], 0, 10).af_burden_pct is None


def test_hours_follow_the_clock_where_there_is_one():
    assert hour_edges(100, 7300, None) == [100, 3600, 7200, 7300]
    assert hour_edges(0, 5400, datetime(2026, 3, 4, 10, 30)) == [0, 1800, 5400]
