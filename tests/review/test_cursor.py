import time
from datetime import UTC, datetime

import pytest

from vcgcore.errors import SettingsError
from vcgcore.review.cursor import Cursor, parse_moment

DAY_S = 86400


def test_the_cursor_stays_within_the_signal():
    assert Cursor(100).moved_to(-5).time_s == 0
    assert Cursor(100).moved_to(500).at_end


def test_stepping_finds_the_nearest_moment_and_stops_at_the_last():
    cursor, moments_s = Cursor(100, 40), (70, 10, 40, 55)
    assert cursor.stepped(moments_s, 1).time_s == 55
    assert cursor.stepped(moments_s, -1).time_s == 10
    assert cursor.moved_to(70).stepped(moments_s, 1).time_s == 70


def test_only_a_cursor_at_the_end_follows_a_growing_recording():
    assert Cursor(100, 100).grown_to(110).time_s == 110
    assert Cursor(100, 99).grown_to(110).time_s == 99


def test_a_view_moves_only_when_the_cursor_leaves_it():
    assert Cursor(1000, 190).kept_in(100, 200) == (100, 200)
    assert Cursor(1000, 500).kept_in(100, 200) == (450, 550)
    assert Cursor(1000, 990).kept_in(100, 200) == (900, 1000)


@pytest.mark.parametrize(
    ("text", "start", "expected_s"),
    [
        ("30:00:05", None, 30 * 3600 + 5),
        ("5 Mar 10:30", datetime(2026, 3, 4, 10), DAY_S + 1800),
        (" 10:30:00 ", datetime(2026, 3, 4, 10), 2 * DAY_S + 1800),  # the day of the cursor
    ],
)
def test_a_typed_time_is_understood(text, start, expected_s):
    assert parse_moment(text, start, Cursor(3 * DAY_S, 2 * DAY_S)) == expected_s


@pytest.mark.parametrize("text", ["", "soon", "10:61", "25:00", "9 Mar 10:30", "09:00"])
def test_a_time_that_is_not_in_the_recording_is_refused(text):
    with pytest.raises(SettingsError):
        parse_moment(text, datetime(2026, 3, 4, 10), Cursor(3600))


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the time zone cannot be set")
def test_of_an_hour_that_occurs_twice_the_nearer_is_meant(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        start = datetime(2026, 10, 25, 0, 0, tzinfo=UTC)  # 02:00, an hour before clocks go back
        found_s = [parse_moment("02:30", start, Cursor(9000, at_s)) for at_s in (0, 7000)]
    time.tzset()
    assert found_s == [1800, 5400]
