"""Real beds and stations in this process, through the real broker."""

import logging
import time
from types import SimpleNamespace

import numpy as np
import pytest
from msgspec.structs import replace

from tests.bed.rig import stretch
from tests.ward.rig import Relay, key_of, kinds, until
from vcgcore.alarms.types import AlarmKind, AlarmLimits, Priority
from vcgcore.messages import commands
from vcgcore.messages.codec import decode, encode
from vcgcore.messages.commands import Order
from vcgcore.stream import Patient
from vcgcore.ward import outlet, watched_bed
from vcgcore.ward.board import Link
from vcgcore.ward.connection import Connection
from vcgcore.ward.envelopes import LARGEST_FRAME_BYTES, Call, Frame, Presence, Receipt
from vcgcore.ward.topics import Topics

LOST = AlarmKind.WARD_LINK_LOST


def is_live(place):
    return place.link is Link.LIVE


def log_of(bed):
    return [entry.text for entry in bed.snapshot.alarm_log]


@pytest.fixture
def client(ward, mosquitto, stack):
    """A bare connection with one of the ward's keys, as a faulty program would have."""

    def client(name):
        heard = []
        filters = Topics(ward.ward.id).read_by(name)
        connection = Connection(key_of(ward, name), filters, lambda *message: heard.append(message))
        connection.heard = heard
        connection.start()
        stack.callback(connection.close)
        until(lambda: connection.count)
        return connection

    return client


def test_an_alarm_is_shared_and_either_end_acknowledges_and_pauses(ward, mosquitto, admit, watch):
    ward.add(["station-2"])
    mosquitto.reload()
    bed, first, second = admit(patient=Patient(name="<b>A</b>")), watch(), watch("station-2")
    bed.device.send(stretch(0, 150))
    for watcher in (first, second):
        place = watcher.until(lambda p: p.alarms.sounding is Priority.HIGH and p.st_change_uv)
        assert AlarmKind.ISCHAEMIA in kinds(place.alarms)
        assert place.patient.name == "<b>A</b>"
    first.until(lambda p: p.st_change_uv == bed.snapshot.numerics.values.get("st_change_uv") > 100)
    assert first.place("bed-2").link is Link.IDLE

    second.station.pause_sound("bed-1", place.stay, True)
    first.until(lambda p: p.alarms.pause_left_s > 100 and not p.alarms.sounding)
    bed.session.alarms.resume_sound(commands.BEDSIDE)
    second.until(lambda p: p.alarms.sounding)
    first.station.acknowledge("bed-1", "an earlier patient", [AlarmKind.ISCHAEMIA])
    first.station.acknowledge("bed-1", place.stay, [AlarmKind.ISCHAEMIA])
    second.until(lambda p: p.alarms.sounding is not Priority.HIGH)
    assert [text for text in log_of(bed) if " at the " in text] == [
        "Sound paused for 120 s at the central station (station-2).",
        "The sound pause was cancelled at the bedside.",
        "Acknowledged at the central station: Ischaemia.",
    ]

    bed.close()
    empty = first.until(lambda p: p.link is Link.IDLE)
    assert (empty.patient, empty.alarms.alarms) == (None, ())
    assert Link.LOST not in {place.link for place in first.history()}


def test_a_cut_link_alarms_at_both_ends_and_loses_no_alarm(ward, admit, watch, stack):
    relay = stack.enter_context(Relay(ward.ward.port))
    bed, neighbour, watcher = admit(port=relay.port), admit("bed-2"), watch()
    bed.session.set_limits(AlarmLimits(latching=False))
    bed.device.send(stretch(0, 30))
    watcher.until(lambda p: p.heart_rate_bpm)
    watcher.until(is_live, "bed-2")

    relay.cut, before = True, len(watcher.boards)
    # The bed keeps no trace of these two but its log: neither latches.
    bed.session.set_limits(AlarmLimits(rate_low_bpm=75, latching=False))
    bed.device.send(stretch(0, 15))
    until(lambda: AlarmKind.RATE_LOW in kinds(bed.snapshot.alarms))
    bed.session.acknowledge([AlarmKind.RATE_LOW], commands.BEDSIDE)
    bed.session.set_limits(AlarmLimits(latching=False))
    bed.device.send(stretch(0, 8) * [1, 1, np.nan])
    until(lambda: AlarmKind.LEAD_OFF in kinds(bed.snapshot.alarms))
    bed.device.send(stretch(8, 30))
    lost = watcher.until(lambda p: p.link is Link.LOST)
    assert (lost.heart_rate_bpm, lost.st_change_uv, kinds(lost.alarms)) == (None, None, [LOST])
    until(lambda: kinds(bed.snapshot.alarms) == [LOST] and bed.snapshot.status.time_s > 70)

    relay.cut, cut_until = False, len(watcher.boards)
    place = watcher.until(lambda p: is_live(p) and len(p.alarms.alarms) == 2)
    assert [(a.kind, a.active, a.acknowledged) for a in place.alarms.alarms] == [
        (AlarmKind.LEAD_OFF, False, False),
        (AlarmKind.RATE_LOW, False, True),
    ]
    # The relay delivered the frames that it had held, in which these alarms were going on.
    after = [a for p in watcher.history(since=cut_until) for a in p.alarms.alarms]
    assert {alarm.kind for alarm in after if alarm.active} <= {LOST}
    until(lambda: not bed.snapshot.alarms.alarms)
    watcher.station.acknowledge("bed-1", place.stay, kinds(place.alarms))
    watcher.until(lambda p: not p.alarms.alarms)
    assert all(map(is_live, watcher.history("bed-2", before)))
    assert LOST not in [entry.kind for entry in neighbour.snapshot.alarm_log]


def test_a_bed_refuses_replayed_and_forbidden_orders(ward, admit, watch, client, caplog):
    topics, bed = Topics(ward.ward.id), admit()
    tap, faulty, watcher = client("bed-1"), client("station"), watch()
    stay = watcher.until(is_live).stay
    watcher.station.pause_sound("bed-1", stay, True)
    until(lambda: bed.snapshot.alarms.pause_left_s)
    bed.session.alarms.resume_sound("")

    def pauses():
        calls = [decode(payload, Call) for _, payload, _ in list(tap.heard)]
        return [c for c in calls if c.order and c.order.command == commands.PauseSound()]

    pause = until(pauses)[0]
    fresh = decode(tap.heard[-1][1], Call).receipt
    stale, foreign = replace(fresh, stamp=fresh.stamp - 60), Receipt("other", fresh.stamp, 0.0)

    def call(caller, command, stay=stay, receipt=fresh):
        return encode(Call(caller, 0, 0.0, receipt, Order(stay, "the bedside", command)))

    refused = {
        encode(pause): "replay of an earlier one",
        call("a", commands.PauseSound(), receipt=stale): "stale",
        call("b", commands.PauseSound(), receipt=foreign): "stale",
        call("c", commands.PauseSound(), stay="before"): "another patient",
        call("d", commands.SetLimits(AlarmLimits(rate_low_bpm=20))): "only at the bedside",
        call("e", commands.SetReference()): "only at the bedside",
        b"\x01junk": "malformed",
        b"\x02" + encode(pause)[1:]: "newer version",
        b"\x01" * 200_000: "too large",
    }
    caplog.clear()
    for payload in refused:
        faulty.publish(topics.calls("station", "bed-1"), payload)
    until(lambda: len(refusals(caplog)) == len(refused))
    for line, cause in zip(refusals(caplog), refused.values(), strict=True):
        assert line.startswith("Refused from station:") and cause in line
    now = bed.session.snapshot()
    assert (now.alarms.pause_left_s, now.limits, now.reference_pending) == (0, AlarmLimits(), False)
    assert is_live(watcher.place())


def test_a_station_refuses_bad_frames_and_the_other_beds_go_on(ward, admit, watch, client, caplog):
    topics, _, watcher = Topics(ward.ward.id), admit(), watch()
    faulty = client("bed-2")
    watcher.until(is_live)
    before = len(watcher.boards)
    call = decode(until(lambda: faulty.heard)[-1][1], Call)
    frame = Frame("link", 0, 0.0, {call.caller: call.stamp}, 0.0, b"")
    refused = {
        b"": "malformed",
        b"\x01\xc1": "malformed",
        b"\x01" + b"\x91" * 100_000: "malformed",
        b"\x07" + encode(frame)[1:]: "newer version",
        encode(replace(frame, message=b"\x07")): "newer version",
        encode(replace(frame, message=encode(["s", "r", 0, ["State", "\n"]]))): "malformed",
        b"\x01" * (LARGEST_FRAME_BYTES + 1): "too large",
    }
    for payload in refused:
        faulty.publish(topics.frames("bed-2"), payload)
    until(lambda: len(refusals(caplog)) == len(refused))
    for line, cause in zip(refusals(caplog), refused.values(), strict=True):
        assert line.startswith("Refused from bed-2:") and cause in line
    for _ in range(200):
        faulty.publish(topics.frames("bed-2"), b"\x09")
    assert watcher.until(lambda p: "version (9)" in p.note, "bed-2").link is Link.IDLE
    assert len(refusals(caplog)) <= 20
    assert all(map(is_live, watcher.history(since=before)))


def test_a_retained_frame_is_not_live(ward, admit, watch, client, caplog):
    bed, tap, watcher = admit(), client("station"), watch()
    watcher.until(is_live)
    frames = [m for m in tap.heard if m[0].endswith("frames")]
    bed.close()
    keeper = client("bed-1")
    keeper.publish(*frames[-1][:2], retain=True)
    keeper.close()
    later = watch()
    until(lambda: "the frame was retained" in caplog.text)
    later.until(lambda p: p.link is Link.IDLE)
    assert not any(map(is_live, later.history()))


def test_two_monitors_with_one_key_never_share_a_tile(admit, watch):
    admit(patient=Patient(name="First"))
    watcher = watch()
    watcher.until(is_live)
    before = len(watcher.boards)
    second = admit(patient=Patient(name="Second"))
    watcher.until(lambda p: [a.title for a in p.alarms.alarms] == ["Key used twice"])
    second.close()
    assert {(p.link, p.patient.name) for p in watcher.history(since=before)} == {
        (Link.LIVE, "First")
    }


def test_a_bed_added_later_appears_at_a_running_station(ward, mosquitto, admit, watch):
    watcher = watch()
    ward.add(["bed-3"])
    mosquitto.reload()
    admit("bed-3")
    watcher.until(is_live, "bed-3")


def test_clocks_that_disagree_do_no_harm(admit, watch, monkeypatch):
    monkeypatch.setattr(outlet, "time", SimpleNamespace(monotonic=lambda: time.monotonic() - 1e8))
    bed, watcher = admit(), watch()
    watcher.station.pause_sound("bed-1", watcher.until(is_live).stay, True)
    watcher.until(lambda place: place.alarms.pause_left_s)
    until(lambda: [state.line for state in bed.snapshot.outlets] == ["Station connected"])


def test_a_bed_that_was_lost_before_the_station_started_can_be_marked_as_empty(
    ward, watch, client, monkeypatch
):
    monkeypatch.setattr(watched_bed, "LOST_AFTER_S", 0.0)
    topic, bed = Topics(ward.ward.id).presence("bed-1"), client("bed-1")
    bed.publish(topic, encode(Presence("link", 4, True)), retain=True)
    first, second = watch(), watch()
    for watcher in (first, second):
        watcher.until(
            lambda p, w=watcher: p.link is Link.LOST and w.place("bed-2").link is Link.IDLE
        )
    first.station.vacate("bed-1", "")
    for watcher in (first, second, watch()):
        watcher.until(lambda p: p.link is Link.IDLE)
    bed.publish(topic, encode(Presence("link", 5, True)), retain=True)  # it was back for a moment
    second.until(lambda p: p.link is Link.LOST)
    later = watch()
    later.until(lambda p: p.link is Link.LOST and later.place("bed-2").link is Link.IDLE)


def refusals(caplog):
    lines = [r.getMessage() for r in caplog.records if r.levelno == logging.WARNING]
    return [line for line in lines if line.startswith("Refused")]
