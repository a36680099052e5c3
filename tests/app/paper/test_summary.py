"""The summary of a shift: its arithmetic, its words, and what a crowded one leaves out."""

import pytest
from PySide6.QtCore import QRectF
from PySide6.QtGui import QImage, QPainter

from tests.app.paper.shifts import HOUR_S, START, day
from vcgcore.recording import TrendTable
from vcgcore.results import EventKind
from vcgcore.review.shift import last_shift
from vcgmon.paper.summary_picture import LEAST_SIZE, SummaryPicture
from vcgmon.paper.summary_text import cards, hour_rows
from vcgmon.toolkit.theme import DARK
from vcgmon.views.time_axis import TimeAxis


def test_a_shift_counts_only_its_own_hours():
    assert [tuple(card) for card in cards(day(8))] == [
        ("Ischaemia", "1 episode", "15 min in all"),
        ("Commonest rhythm", "Sinus rhythm", "85 % · AF burden 15 % · 780 PVCs"),
        ("Heart rate, median", "71 bpm", "66 to 132"),
        ("QTc, median", "450 ms", "444 to 458"),
        ("Alarms", "1", "1 high"),
        ("Rhythm unwatched", "1 h 30 min", "ST: 1 h 30 min · standby 1 h 30 min"),
    ]


def test_the_hours_follow_the_clock_and_add_up():
    shift = day(12)
    starts = [TimeAxis(START).text(hour.start_s) for hour in shift.hours]
    assert starts[:3] == ["02:20:04", "03:00:00", "04:00:00"] and len(starts) == 13
    rows = hour_rows(shift)
    assert rows["Unwatched, min"] == ["0"] * 8 + ["40", "50", "0", "0", "0"]
    assert rows["Peak ST change, µV"].index("182") == starts.index("09:00:00")
    assert sum(hour.unwatched_s for hour in shift.hours) == pytest.approx(1.5 * HOUR_S)


def test_a_patient_who_was_never_analysed_is_not_called_well():
    shift = last_shift(8 * HOUR_S, 600.0, TrendTable(), [], interval_s=10.0)
    values = [card.value for card in cards(shift)]
    assert values == ["Not known", "Not named", "Not measured", "Not measured", "None", "10 min"]


@pytest.mark.parametrize(("runs", "lines_of_runs"), [(2, 2), (60, 1)])
def test_many_lesser_findings_share_a_line_and_crowd_out_nothing(qapp, runs, lines_of_runs):
    picture = SummaryPicture(DARK, day(8, runs), TimeAxis(START))
    image = QImage(*LEAST_SIZE, QImage.Format.Format_RGB32)
    with QPainter(image) as painter:
        picture.fill(painter, QRectF(image.rect()))
    lines = [line for _, line in picture.lines]
    assert all(QRectF(image.rect()).contains(box) for box, _ in picture.lines)
    assert (lines[0].when, lines[0].time_s) == ("09:20", 25.1 * HOUR_S)
    assert [line.kind for line in lines[:3]] == ["ischaemia", "pause", "atrial_fibrillation"]
    assert sum(line.kind is EventKind.VENTRICULAR_RUN for line in lines) == lines_of_runs
    care = [line.text for line in lines if line.kind is None]
    assert care == ["Standby: Cath lab (1 h 30 min)", "<b>Chest pain</b>"]
