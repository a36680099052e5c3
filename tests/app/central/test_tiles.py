"""What a tile and the banner show of a board, and which bed the buttons answer."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from msgspec import structs
from PySide6.QtGui import QImage

from vcgcore.alarms.policy import POLICIES
from vcgcore.alarms.types import Alarm, AlarmKind, AlarmState, Standby
from vcgcore.stream import DeviceKind, Patient
from vcgcore.ward.board import Board, Link, Place
from vcgmon.central.alarm_bar import AlarmBar
from vcgmon.central.tile import Tile
from vcgmon.toolkit.theme import DARK

VF, ISCHAEMIA = AlarmKind.VENTRICULAR_FIBRILLATION, AlarmKind.ISCHAEMIA


def alarm(kind, **state):
    policy = POLICIES[kind]
    return Alarm(
        kind=kind, priority=policy.priority, title=policy.title, text="", since_s=0, **state
    )


def place(number, *alarms, **state):
    sounding = max((a.priority for a in alarms if not a.acknowledged), default=None)
    state = replace(AlarmState(alarms, sounding), **state)
    patient = Patient(name="Ann")
    return Place(f"bed-{number}", Link.LIVE, "s", patient, DeviceKind.LIVE, 70, 5, state, "", True)


def brightness(tile, shown, now_s):
    """The mean of each pixel's strongest colour."""
    tile.show_place(shown, now_s)
    image = tile.grab().toImage().convertToFormat(QImage.Format.Format_RGB32)
    return np.frombuffer(image.constBits(), np.uint8).reshape(-1, 4)[:, :3].max(axis=1).mean()


@pytest.mark.parametrize("size", [(676, 172), (336, 84), (132, 40)])
def test_an_unanswered_arrest_outshines_every_other_alarm_at_every_phase(qtbot, size):
    tile = Tile(DARK, "bed-1")
    qtbot.addWidget(tile)
    tile.resize(*size)
    tile.sweep.show()  # as with a trace, which covers most of the red
    tile.trend.show()
    phases_s = (0.1, 0.4, 1.1)
    others = [
        place(1, alarm(kind, acknowledged=acknowledged))
        for kind in (ISCHAEMIA, AlarmKind.RATE_LOW, AlarmKind.LEAD_OFF)
        for acknowledged in (False, True)
    ]
    others.append(place(1, alarm(VF, acknowledged=True)))
    brightest = max(brightness(tile, other, now_s) for other in others for now_s in phases_s)
    arrests = place(1, alarm(VF)), place(1, alarm(ISCHAEMIA), alarm(VF, active=False))
    assert min(brightness(tile, a, now_s) for a in arrests for now_s in phases_s) > 1.2 * brightest


def test_standby_shows_its_place_and_time_in_place_of_numbers(qtbot):
    tile = Tile(DARK, "bed-1")
    qtbot.addWidget(tile)
    away = structs.replace(place(1, standby=Standby("Cath lab", 0, 2041)), heart_rate_bpm=None)
    tile.show_place(away, 0)
    assert tile.face.silence == ("Standby: Cath lab", "35 min left")
    tile.show_place(place(1, alarm(AlarmKind.STANDBY_EXPIRED), standby=Standby("CT", 0, 0)), 0)
    assert (tile.face.silence[1], tile.face.alarm[0]) == ("overdue", "!! Standby ran out")


@pytest.mark.parametrize(
    ("places", "opened", "banner", "answered"),
    [
        ([place(1, alarm(ISCHAEMIA)), place(2, alarm(ISCHAEMIA))], "", "Bed 1", "bed-1"),
        ([place(1, alarm(ISCHAEMIA)), place(2, alarm(ISCHAEMIA))], "bed-2", "Bed 1", "bed-2"),
        ([place(1, alarm(ISCHAEMIA)), place(2, alarm(VF))], "bed-1", "Bed 2: VF", "bed-2"),
        ([place(1), place(2, alarm(AlarmKind.LEAD_OFF))], "bed-1", "Bed 2", "bed-2"),
        (
            [place(1, alarm(ISCHAEMIA)), place(2, alarm(VF), sounding=None, pause_left_s=90)],
            "",
            "Bed 2: VF",
            "bed-2",
        ),
    ],
)
def test_acknowledge_names_its_bed_and_answers_no_other(qtbot, places, opened, banner, answered):
    asked = []
    feed = SimpleNamespace(board=Board("Ward", tuple(places)), acknowledge=asked.append)
    bar = AlarmBar(DARK, feed)
    qtbot.addWidget(bar)
    bar.show_board(feed.board, opened, 0.0)
    bar.acknowledge.click()
    assert banner in bar.banner.title and [place.name for place in asked] == [answered]
    assert bar.acknowledge.text() == f"Acknowledge\nbed {answered[-1]}"
