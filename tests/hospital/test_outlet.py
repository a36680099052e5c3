"""A real bed with its hospital outlet, fed by hand."""

from contextlib import contextmanager
from dataclasses import asdict, replace
from datetime import datetime

import numpy as np

from tests.bed.rig import HandFedDevice, stretch, wait_for
from tests.hospital.checking import validate_hl7
from vcgcore.alarms.types import AlarmKind, Priority
from vcgcore.bed.bed import Bed
from vcgcore.bed.session import Session
from vcgcore.hospital import outlet, reporter, sender
from vcgcore.hospital.outbox import Outbox
from vcgcore.hospital.receiver import Receiver
from vcgcore.stream import DeviceKind, Patient

ANN = Patient("4", "A-1", "Ann Berg")
LEAD_OFF = "196880"


@contextmanager
def monitored(hospital, patient=ANN, device=None, every_s=10):
    device = device or HandFedDevice()
    link = outlet.make_outlet(asdict(Receiver(hospital.address, every_s)))
    bed = Bed(Session(device, patient=patient), [link])
    bed.start()
    try:
        yield bed, device
    finally:
        bed.close()


def shows(bed, words):
    return wait_for(lambda: next((s for s in bed.snapshot.outlets if words in s.line), None))


def feed_until(bed, device, condition, lead_off=False):
    """A second at a time, so that the signal never stops for long."""

    def look():
        if not device.items.qsize():
            start_s = round(bed.session.snapshot().time_s) % 30
            device.send(stretch(start_s, start_s + 1) * [1, 1, np.nan if lead_off else 1])
        return condition()

    return wait_for(look)


def waiting(hospital):
    with Outbox() as outbox:
        return outbox.waiting(hospital.address)


def test_a_bed_sends_its_values_and_alerts_and_ends_them_when_it_closes(hospital):
    with monitored(hospital) as (bed, device):
        feed_until(bed, device, lambda: any("131856" in m.values for m in hospital.observations))
        assert shows(bed, "sending").well
        feed_until(bed, device, lambda: hospital.alerts, lead_off=True)
    first = next(m for m in hospital.observations if "131856" in m.values)
    assert 55 < int(first.values["147842"]) < 85 and {"147228", "st_vm_uv"} <= set(first.values)
    assert {(m["PID.3"], m["MSH.11"]) for m in hospital.received} == {("A-1", "P")}
    start, *_, end = (m for m in hospital.alerts if m.alert[0] == LEAD_OFF)
    assert (start.alert[1], end.alert[1], end.parent) == ("start", "end", start.identifier)
    assert "Monitoring ended" in end.text and not waiting(hospital)
    for message in (first, start, end):
        validate_hl7(message.text)


def test_without_an_identifier_only_alerts_go_and_by_the_beds_place(hospital):
    with monitored(hospital, Patient("4", " ", "Ann")) as (bed, device):
        feed_until(bed, device, lambda: hospital.alerts and bed.snapshot.point, True)
        assert not shows(bed, "no patient identifier").well
        assert not hospital.observations
        bed.session.set_patient(ANN)
        feed_until(bed, device, lambda: hospital.observations, True)
    start, *_, end = (m for m in hospital.alerts if m.alert[0] == LEAD_OFF)
    assert (start["PID.3"], start["PID.31"], start["PV1.3.1.3"]) == ("", "Y", "4")
    assert (end["PID.3"], end["PID.31"], end.parent) == ("A-1", "", start.identifier)


def test_a_bed_that_stops_without_a_discharge_raises_an_alert(hospital):
    with monitored(hospital) as (bed, device):
        feed_until(bed, device, lambda: hospital.observations)
        bed.close(discharged=False)
    assert hospital.alerts[-1].alert == ("monitor_failure", "start", "active")


def test_a_lasting_alert_is_sent_again(hospital, monkeypatch):
    monkeypatch.setattr(reporter, "CONTINUE_EVERY_S", 2.0)

    def told():
        return [m for m in hospital.alerts if m.alert[0] == LEAD_OFF]

    with monitored(hospital) as (bed, device):
        feed_until(bed, device, lambda: [m.alert[1] for m in told()].count("continue") > 1, True)
    assert {m.parent for m in told()[1:]} == {told()[0].identifier}
    assert len({m["OBR.3"] for m in told()}) == len(told())


def test_a_refused_alert_alarms_although_observations_are_accepted(hospital, monkeypatch):
    monkeypatch.setattr(sender, "RETRY_AFTER_S", (0.01,))
    hospital.answer = lambda m: m.message.create_ack("AR" if m.trigger == "R40" else "AA")

    def alarmed():
        return any("nobody was paged" in alarm.text for alarm in bed.snapshot.alarms.alarms)

    with monitored(hospital, every_s=1) as (bed, device):
        feed_until(bed, device, alarmed, lead_off=True)
        seen = len(hospital.observations)
        feed_until(bed, device, lambda: len(hospital.observations) > seen + 2)
        assert alarmed()


def test_a_replay_is_marked_and_keeps_its_files_clock(hospital):
    device = HandFedDevice()
    device.kind = DeviceKind.REPLAY
    device.info = replace(device.info, start_time=datetime(2001, 2, 3, 4, 5))
    with monitored(hospital, device=device) as (bed, _):
        feed_until(bed, device, lambda: hospital.observations)
        shows(bed, "as test")
    assert {(m["MSH.11"], m["OBR.7"][:10]) for m in hospital.received} == {("D", "2001020304")}


def test_a_long_outage_alarms_and_its_backlog_keeps_its_patient(hospital, monkeypatch):
    monkeypatch.setattr(outlet, "LONG_OUTAGE_S", 0.2)
    hospital.down()

    def link_alarms():
        return [a for a in bed.snapshot.alarms.alarms if a.kind is AlarmKind.HOSPITAL_LINK_DOWN]

    with monitored(hospital) as (bed, device):
        assert feed_until(bed, device, link_alarms)[0].priority is Priority.LOW
        assert "nothing is listening" in shows(bed, "link down").explanation
    backlog = waiting(hospital)
    with monitored(hospital, Patient("4", "B-2")) as (bed, device):
        feed_until(bed, device, lambda: link_alarms() and waiting(hospital) > backlog)
        hospital.up()
        feed_until(bed, device, lambda: not link_alarms() and not waiting(hospital))
    patients = [m["PID.3"] for m in hospital.received]
    assert patients.count("A-1") == backlog > 0 and "B-2" in patients


def test_a_changed_identifier_parks_the_backlog_and_starts_its_alerts_anew(hospital):
    with monitored(hospital) as (bed, device):
        feed_until(bed, device, lambda: hospital.alerts and not waiting(hospital), lead_off=True)
        hospital.down()
        feed_until(bed, device, lambda: waiting(hospital), lead_off=True)
        bed.session.set_patient(replace(ANN, identifier="A-2"))
        feed_until(bed, device, lambda: "held back" in bed.snapshot.outlets[0].explanation, True)
        before = len(hospital.received)
        hospital.up()
    after = [m for m in hospital.received[before:] if m.trigger == "R01" or m.alert[0] == LEAD_OFF]
    told = [(m["PID.3"], m.alert[1]) for m in after if m.trigger == "R40"]
    told = [each for each in told if each[1] != "continue"]
    assert told == [("A-1", "end"), ("A-2", "start"), ("A-2", "end")]
    assert all(m["PID.3"] == "A-2" for m in after if m.trigger == "R01")


def test_a_receiver_that_refuses_everything_is_shown_and_alarms(hospital):
    hospital.answer = lambda message: message.message.create_ack("AR")
    with monitored(hospital, every_s=1) as (bed, device):
        feed_until(
            bed, device, lambda: any("refuses" in a.text for a in bed.snapshot.alarms.alarms)
        )
        assert "rejected (AR)" in shows(bed, "parked").explanation


def test_messages_go_out_even_if_they_cannot_be_saved(hospital, private_home):
    (private_home / "hospital").write_text("a file in the folder's place")
    with monitored(hospital) as (bed, device):
        feed_until(bed, device, lambda: hospital.received)
        assert not shows(bed, "outbox failed").well
