"""A station's rules for one bed, by a clock that the test turns."""

import itertools
from dataclasses import replace

import pytest
from msgspec import structs

from tests.bed.rig import HandFedDevice, stretch
from tests.ward.rig import kinds, until
from vcgcore.alarms.policy import REMINDER_S
from vcgcore.alarms.types import SOUND_PAUSE_S, AlarmKind, AlarmState, Priority, Standby
from vcgcore.bed.bed import Bed, Viewer
from vcgcore.bed.session import Session
from vcgcore.messages.codec import MessageError, encode
from vcgcore.messages.news import Message
from vcgcore.messages.publisher import Publisher
from vcgcore.messages.snapshot import Numerics, Phase
from vcgcore.stream import DeviceKind, LinkStatus, Patient
from vcgcore.ward.board import Link
from vcgcore.ward.envelopes import CALL_EVERY_S, LOST_AFTER_S, Frame, Presence
from vcgcore.ward.watched_bed import WatchedBed

LOST = AlarmKind.WARD_LINK_LOST


@pytest.fixture(scope="module")
def ischaemic():
    """The snapshot of a real bed."""
    device = HandFedDevice()
    device.kind = DeviceKind.REPLAY
    bed = Bed(Session(device, patient=Patient(name="First")))
    bed.add_viewer(Viewer(lambda _: None, wants_sweep=False))
    bed.start()
    device.send(stretch(0, 150))
    snapshot = until(lambda: bed.snapshot.status.time_s > 148 and bed.snapshot)
    bed.close()
    assert kinds(snapshot.alarms) == [AlarmKind.ISCHAEMIA]
    return snapshot


class Monitor:
    def __init__(self, bed, link, snapshot, seen_s=1e6):
        self.bed, self.link, self.snapshot, self.seen_s = bed, link, snapshot, seen_s
        self.publisher, self.numbers = Publisher(), itertools.count()

    def tell(self, now, echo=None):
        self.send(now, echo)
        return self.bed.place(now, "")

    def send(self, now, echo=None):
        snapshot = self.snapshot
        changes = self.publisher.changes(snapshot, [(-1.0, snapshot.point)])
        for news in (*self.publisher.present(), *changes, self.publisher.state(snapshot)):
            number = next(self.numbers)
            message = encode(Message(snapshot.stay, self.link, number, news))
            self.frame = Frame(self.link, number, 0.0, {}, self.seen_s, message)
            self.bed.hear_frame(self.frame, now if echo is None else echo, now)


@pytest.fixture
def bed():
    return WatchedBed("bed-1", lambda _: None, 0.0)


def calm(snapshot, **changes):
    quiet = replace(snapshot.alarms, alarms=(), sounding=None)
    return replace(snapshot, alarms=quiet, **changes)


def test_silence_blanks_and_alarms_in_time_for_the_next_json_line(bed, ischaemic):
    place = Monitor(bed, "a", calm(ischaemic)).tell(10.0)
    assert (place.link, place.alarms.alarms) == (Link.LIVE, ())
    assert place.heart_rate_bpm > 60 and place.st_change_uv > 100
    assert bed.place(10.0 + 4 * CALL_EVERY_S, "").link is Link.LIVE
    lost = bed.place(10.0 + 3.8, "")
    assert (lost.link, lost.heart_rate_bpm, lost.st_change_uv) == (Link.LOST, None, None)
    assert (kinds(lost.alarms), lost.alarms.sounding) == ([LOST], Priority.MEDIUM)


def test_what_was_queued_or_replayed_is_not_live(bed, ischaemic):
    monitor = Monitor(bed, "a", ischaemic)
    monitor.tell(10.0)
    with pytest.raises(MessageError, match="replay"):
        bed.hear_frame(monitor.frame, 10.0, 11.0)
    assert monitor.tell(20.0, echo=20.0 - LOST_AFTER_S).link is Link.LOST
    assert monitor.tell(20.0, echo=25.0).link is Link.LOST
    assert monitor.tell(21.0).link is Link.LIVE


def test_a_bed_lost_in_an_emergency_goes_on_sounding_as_one(bed, ischaemic):
    Monitor(bed, "a", ischaemic).tell(10.0)
    loss, unanswered = bed.place(20.0, "").alarms.alarms
    assert (loss.kind, loss.priority) == (LOST, Priority.HIGH)
    assert loss.text.startswith("Last alarm: Ischaemia.")
    assert (unanswered.kind, unanswered.acknowledged) == (AlarmKind.ISCHAEMIA, False)


def test_a_bed_that_returns_without_its_amplifier_does_not_end_the_alarm(bed, ischaemic):
    Monitor(bed, "a", ischaemic).tell(10.0)
    bed.acknowledge(ischaemic.stay, kinds(bed.place(20.0, "").alarms), 20.0)
    waiting = calm(ischaemic, phase=Phase.CONNECTING, numerics=Numerics(), alarm_log=())
    monitor = Monitor(bed, "b", waiting)
    place = monitor.tell(30.0)
    assert (place.link, place.alarms.sounding) == (Link.LIVE, Priority.HIGH)
    assert "waiting for its amplifier" in place.alarms.alarms[0].text
    monitor.snapshot = calm(ischaemic, alarm_log=())
    assert monitor.tell(31.0).alarms.alarms == ()


@pytest.mark.parametrize("standby", [None, Standby("CT", 0.0, 600)])
def test_a_bed_that_is_heard_but_shows_nothing_alarms_unless_on_standby(bed, ischaemic, standby):
    blank = replace(ischaemic, numerics=Numerics(), alarms=AlarmState(standby=standby))
    monitor = Monitor(bed, "a", blank)
    places = [monitor.tell(10.0 + second) for second in range(14)]
    assert [bool(p.alarms.sounding) for p in places] == [False] * 12 + [not standby] * 2
    assert places[-1].alarms.standby == standby


@pytest.mark.parametrize("discharged", [False, True])
def test_a_bed_that_stops_alarms_at_once_unless_it_was_discharged(bed, ischaemic, discharged):
    monitor = Monitor(bed, "a", calm(ischaemic))
    monitor.tell(10.0)
    monitor.snapshot = calm(ischaemic, phase=Phase.ENDED, discharged=discharged)
    assert monitor.tell(10.1).alarms.sounding == (None if discharged else Priority.MEDIUM)


def test_a_bed_without_sound_or_at_a_wrong_rate_alarms_at_the_station(bed, ischaemic):
    link = LinkStatus(message="the amplifier sends 500 samples a second", true_rate_hz=500.0)
    place = Monitor(bed, "a", calm(ischaemic, sound_problem="Muted", link=link)).tell(10.0)
    assert kinds(place.alarms) == [AlarmKind.WRONG_SAMPLE_RATE, AlarmKind.SOUND_FAILURE]
    assert place.heart_rate_bpm is None


def test_an_acknowledgement_that_is_not_carried_out_is_told(bed, ischaemic):
    Monitor(bed, "a", ischaemic).tell(10.0)
    bed.acknowledge("an earlier stay", [AlarmKind.ISCHAEMIA], 10.0)
    (told,) = bed.take_refusals()
    assert told == "The alarm was not acknowledged: the bed has another patient now."


def test_silencing_a_lost_bed_wears_off(bed, ischaemic):
    Monitor(bed, "a", calm(ischaemic)).tell(10.0)
    bed.place(20.0, "")
    bed.acknowledge(ischaemic.stay, [LOST], 20.0)
    assert bed.place(19.0 + REMINDER_S, "").alarms.sounding is None
    assert bed.place(21.0 + REMINDER_S, "").alarms.sounding
    bed.pause_sound(ischaemic.stay, True, 500.0)
    assert bed.place(499.0 + SOUND_PAUSE_S, "").alarms.sounding is None
    assert bed.place(501.0 + SOUND_PAUSE_S, "").alarms.sounding


def test_a_new_station_gets_the_alarm_that_none_had_and_only_a_discharge_drops_it(bed, ischaemic):
    (missed,) = Monitor(bed, "a", calm(ischaemic), seen_s=30.0).tell(10.0).alarms.alarms
    assert (missed.kind, missed.active) == (AlarmKind.ISCHAEMIA, False)
    second = calm(ischaemic, stay="second", patient=Patient(name="Second"), alarm_log=())
    place = Monitor(bed, "b", second, seen_s=0.0).tell(20.0)
    assert (place.link, place.patient.name) == (Link.LIVE, "Second")
    assert [alarm.title for alarm in place.alarms.alarms] == ["Earlier Ischaemia"]
    bed.hear_presence(Presence("b", 1, False), 21.0)
    third = calm(ischaemic, stay="third", alarm_log=())
    assert Monitor(bed, "c", third, seen_s=0.0).tell(22.0).alarms.alarms == ()


@pytest.mark.parametrize("shown", [False, True])
def test_an_alarm_in_a_burst_of_late_frames_is_kept_unless_it_was_shown(bed, ischaemic, shown):
    """No frame is missing and none is too old: the bed heard one more call before the cut."""
    monitor = Monitor(bed, "a", calm(ischaemic, alarm_log=()))
    monitor.tell(10.0)
    now, echo = 10.1 + LOST_AFTER_S, 10.0 + CALL_EVERY_S
    assert bed.place(now, "").link is Link.LOST
    monitor.snapshot = ischaemic
    (monitor.tell if shown else monitor.send)(now, echo)
    monitor.snapshot = calm(ischaemic)
    place = monitor.tell(now, echo)
    assert (place.link, kinds(place.alarms)) == (Link.LIVE, [] if shown else [AlarmKind.ISCHAEMIA])


def test_a_monitor_that_has_failed_alarms(bed, ischaemic):
    failed = calm(ischaemic, phase=Phase.FAILED, error="the port is gone")
    (alarm,) = Monitor(bed, "a", failed).tell(10.0).alarms.alarms
    assert (alarm.kind, alarm.text) == (AlarmKind.MONITOR_FAILURE, "The port is gone.")


def test_endless_texts_do_not_swell_the_board(bed, ischaemic):
    alarm = replace(ischaemic.alarms.alarms[0], title="x" * 10_000, text="y\n" * 10_000)
    alarms = replace(ischaemic.alarms, alarms=(alarm,) * 20)
    wordy = replace(ischaemic, patient=Patient(name="z" * 500_000), alarms=alarms)
    place = Monitor(bed, "a", wordy).tell(10.0)
    assert (place.link, place.alarms.sounding) == (Link.LIVE, Priority.HIGH)
    assert len(encode(place)) < 2000


def test_an_old_presence_from_a_restarted_broker_does_not_empty_a_lost_bed(bed, ischaemic):
    discharged = Presence("a", 1, False)
    bed.hear_presence(discharged, 1.0)
    assert bed.place(5.0, "").link is Link.IDLE
    assert bed.place(5.0, "the broker does not answer").link is Link.LOST
    Monitor(bed, "b", ischaemic).tell(10.0)
    bed.hear_presence(discharged, 20.0)
    assert bed.place(20.0, "").link is Link.LOST
    bed.hear_presence(structs.replace(discharged, link="b"), 21.0)
    assert bed.place(21.0, "").link is Link.IDLE
