"""The outbox and its sender against python-hl7's server."""

import datetime as dt
import ipaddress
import json
import os
import shutil
import sqlite3
import ssl
import uuid
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.bed.rig import wait_for
from tests.hospital.checking import Hospital, accept, validate_hl7
from vcgcore.alarms.types import AlarmKind, Priority
from vcgcore.errors import SettingsError
from vcgcore.hospital import pcd, sender
from vcgcore.hospital.mllp import LinkError
from vcgcore.hospital.outbox import Message, Outbox, OutboxError
from vcgcore.hospital.receiver import Receiver, SavedChoice, load_choice, saved_options
from vcgcore.hospital.sender import Sender, try_receiver
from vcgcore.stream import Patient

KEPT = Path(__file__).with_name("kept")


def context(identifier="A"):
    return pcd.Context(
        patient=Patient("4", identifier), equipment=uuid.UUID(int=1), production=True
    )


def message(name, address, stay="stay", alert=""):
    who, moment = context(), pcd.Moment(None)
    text = pcd.observation_message(who, name, moment)
    if alert:
        told = pcd.Alert(
            identifier=alert, kind=AlarmKind.NO_BEATS, priority=Priority.HIGH, text="!"
        )
        text = pcd.alert_message(who, name, moment, told)
    return Message(
        identifier=name,
        address=address,
        stay=stay,
        identity=str(who.identity),
        alert=alert,
        summary=name,
        text=text,
    )


@pytest.fixture
def outbox():
    with Outbox() as outbox:
        yield outbox


@contextmanager
def sending(address, stay="stay"):
    with Outbox() as outbox:
        link = Sender(Receiver(address), [outbox], stay)
        try:
            yield link
        finally:
            link.close(0.0)


def send_all(outbox, hospital):
    with sending(hospital.address) as link:
        wait_for(lambda: not outbox.waiting(hospital.address))
    assert link.trouble is None
    return [received.identifier for received in hospital.received]


@pytest.mark.parametrize("one_per_connection", [False, True])
def test_the_beds_own_alerts_go_first_and_each_kind_in_order(outbox, one_per_connection):
    with Hospital(one_per_connection=one_per_connection) as hospital:
        to = hospital.address
        outbox.put([message("o1", to), message("left", to, "earlier", "left"), message("o2", to)])
        outbox.put([message("start", to, alert="start"), message("end", to, alert="start")])
        outbox.put([message("elsewhere", "127.0.0.1:1")])
        assert send_all(outbox, hospital) == ["start", "end", "left", "o1", "o2"]
    assert [stranded.identifier for stranded in outbox.stranded(to)] == ["elsewhere"]


def test_messages_wait_through_an_outage_and_for_the_next_bed(outbox, hospital):
    hospital.down()
    outbox.put([message("o1", hospital.address)])
    with sending(hospital.address) as link:
        assert wait_for(lambda: link.trouble).cause == "nothing is listening there"
    hospital.up()
    assert send_all(outbox, hospital) == ["o1"]


@pytest.mark.parametrize(
    "first_answer",
    [
        None,
        "",
        "junk",
        "MSH|^~\\&|\rMSA|AA|another\r",
        "MSH|^~\\&|\rMSA|AA\r",
        "MSH|^~\\&|\rMSA|??|o1\r",
    ],
)
def test_without_its_own_acknowledgement_a_message_is_repeated_unchanged(
    outbox, hospital, monkeypatch, first_answer
):
    monkeypatch.setattr(sender, "ANSWER_WITHIN_S", (0.1, 30.0))
    hospital.answer = lambda m: first_answer if len(hospital.received) == 1 else accept(m)
    outbox.put([message("o1", hospital.address)])
    assert send_all(outbox, hospital) == ["o1", "o1"]
    assert hospital.received[0].text == hospital.received[1].text


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        ("MSA|AE|bad|No such patient \\T\\ bed", "No such patient & bed (AE)"),
        ("MSA|CR|bad\rERR|||204^Unknown key|E", "204 Unknown key (CR)"),
        ("MSA|AR|", "rejected (AR)"),
    ],
)
def test_a_refused_message_is_parked_and_the_rest_go_on(outbox, hospital, answer, reason):
    hospital.answer = lambda m: f"MSH|^~\\&|\r{answer}\r" if m.identifier == "bad" else accept(m)
    outbox.put([message("bad", hospital.address), message("good", hospital.address)])
    assert send_all(outbox, hospital) == ["bad", "good"]
    parked = outbox.stranded(hospital.address)
    assert [m.parked for m in parked] == [f"Refused: {reason}"]
    hospital.answer = accept
    outbox.send_again(parked, hospital.address, corrected=False)
    assert send_all(outbox, hospital)[2:] == ["bad"]


@pytest.mark.parametrize(("refusals", "parked"), [(2, []), (3, ["start"])])
def test_a_refused_alert_is_tried_again_before_its_end(
    outbox, hospital, monkeypatch, refusals, parked
):
    def answer(received):
        tries = [m.identifier for m in hospital.received].count("start")
        refused = received.identifier == "start" and tries <= refusals
        return received.message.create_ack("AR" if refused else "AA")

    monkeypatch.setattr(sender, "RETRY_AFTER_S", (0.05, 0.05))
    hospital.answer, to = answer, hospital.address
    outbox.put([message(name, to, alert="start") for name in ("start", "end")])
    assert send_all(outbox, hospital) == ["start", "start", "start", "end"]
    assert [m.identifier for m in outbox.stranded(to)] == parked
    assert outbox.alert_refusal(to, "stay") == "Refused: rejected (AR)" * len(parked)


def test_alerts_that_the_receiver_drops_do_not_hold_up_the_observations(outbox, hospital):
    hospital.answer = lambda m: None if m.trigger == "R40" else accept(m)
    outbox.put([message("a", hospital.address, alert="a"), message("o1", hospital.address)])
    assert send_all(outbox, hospital)[:6] == ["a"] * 5 + ["o1"]
    assert [m.identifier for m in outbox.stranded(hospital.address)] == ["a"]


def test_a_receiver_that_drops_everything_has_nothing_parked(outbox, hospital):
    hospital.answer = lambda m: None if len(hospital.received) < 15 else accept(m)
    outbox.put([message("a", hospital.address, alert="a"), message("o1", hospital.address)])
    assert send_all(outbox, hospital)[-2:] == ["a", "o1"]
    assert not outbox.stranded(hospital.address)


def test_two_beds_send_each_message_once_and_in_order(outbox, hospital):
    names = [f"o{number}" for number in range(20)]
    outbox.put([message(name, hospital.address, "earlier") for name in names])
    with sending(hospital.address, "another"):
        assert send_all(outbox, hospital) == names


def test_closing_empties_the_queue_but_does_not_wait_out_a_silent_receiver(outbox, hospital):
    hospital.answer = lambda m: "" if m.identifier == "o2" else accept(m)
    outbox.put([message(name, hospital.address) for name in ("o1", "o2")])
    with sending(hospital.address):
        wait_for(lambda: len(hospital.received) == 2)
    hospital.answer = accept
    wait_for(lambda: outbox.first(hospital.address, "next", alerts=False))
    Sender(Receiver(hospital.address), [outbox], "next").close(60.0)
    assert [m.identifier for m in hospital.received] == ["o1", "o2", "o2"]


def test_a_changed_identifier_parks_all_but_the_end_of_a_known_alert(outbox, hospital):
    to = hospital.address
    outbox.put(
        [message("o1", to), message("end1", to, alert="known"), message("other", to, "earlier")]
    )
    outbox.put([message("start2", to, alert="start2"), message("end2", to, alert="start2")])
    outbox.park_misaddressed("stay", context("B|2"))
    assert send_all(outbox, hospital) == ["end1", "other"]
    outbox.send_again(outbox.stranded(to), to, corrected=True)
    assert not {"o1", "start2", "end2"} & set(send_all(outbox, hospital))
    assert [m["PID.3"] for m in hospital.received] == ["A"] * 2 + ["B|2"] * 3
    validate_hl7(hospital.received[-1].text)


def certificate(path, name):
    """Self-signed, with its key, for the loopback address."""
    key, now = ec.generate_private_key(ec.SECP256R1()), dt.datetime.now(dt.UTC)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    period = now - dt.timedelta(days=1), now + dt.timedelta(days=1)
    loopback = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(subject, subject, key.public_key(), 1, *period)
    signed = builder.add_extension(loopback, critical=False).sign(key, hashes.SHA256())
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
    (path / name).write_bytes(signed.public_bytes(pem) + private)
    return str(path / name)


def test_tls_verifies_both_ends(tmp_path):
    server, bed = certificate(tmp_path, "server"), certificate(tmp_path, "bed")
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=bed)
    tls.load_cert_chain(server)
    tls.verify_mode = ssl.CERT_REQUIRED
    with Hospital(ssl=tls) as hospital:
        right = Receiver(hospital.address, tls=True, ca_file=server, certificate_file=bed)
        for wrong, cause in (
            (replace(right, ca_file=bed), "not trusted"),
            (replace(right, address=f"localhost:{hospital.port}"), "not trusted.*localhost"),
            (replace(right, certificate_file=""), "TLS failed|closed"),
            (replace(right, tls=False), "closed"),
        ):
            with pytest.raises(LinkError, match=cause):
                try_receiver(wrong)
        assert not try_receiver(right).refusal
    (test,) = hospital.received
    validate_hl7(test.text)
    assert (test["MSH.11"], test.values, "PID" in test.segment_names) == ("D", {}, False)


def test_an_issuing_authority_vouches_without_its_root(tmp_path):
    def issued(name, issuer, extension):
        key, now = ec.generate_private_key(ec.SECP256R1()), dt.datetime.now(dt.UTC)
        subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
        signer, signers_key = issuer or (subject, key)
        period = now - dt.timedelta(days=1), now + dt.timedelta(days=1)
        builder = x509.CertificateBuilder(signer, subject, key.public_key(), len(name), *period)
        signed = builder.add_extension(extension, False).sign(signers_key, hashes.SHA256())
        pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
        private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
        (tmp_path / name).write_bytes(signed.public_bytes(pem) + private)
        return subject, key

    authority = x509.BasicConstraints(True, None)  # and no key usage, as many have none
    root = issued("root", None, authority)
    issuing = issued("issuing", root, authority)
    issued("sibling", root, authority)
    loopback = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    issued("server", issuing, loopback)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "server")
    with Hospital(ssl=tls) as hospital:
        trusting = Receiver(hospital.address, tls=True, ca_file=str(tmp_path / "issuing"))
        assert not try_receiver(trusting).refusal
        with pytest.raises(LinkError, match="not trusted"):
            try_receiver(replace(trusting, ca_file=str(tmp_path / "sibling")))


def test_the_kept_outbox_and_settings_still_open(private_home, outbox):
    for folder, name in (("hospital", "outbox.sqlite"), ("settings", "hospital.json")):
        (private_home / folder).mkdir()
        shutil.copy(KEPT / f"1-{name}", private_home / folder / name)
    receiver = Receiver(
        "127.0.0.1:2575", 30.0, True, "ca.pem", "bed.pem", "bed.key", "Mercy", "CCU"
    )
    assert load_choice() == SavedChoice(True, receiver)
    assert outbox.first(receiver.address, "bed", alerts=False).text.startswith("MSH|")
    assert [m.parked for m in outbox.stranded(receiver.address)] == ["Refused: error (AE)"]


@pytest.mark.parametrize(
    "content", ["", "[]", '{"version": 2}', '{"version": 1, "receiver": {"address": "x"}}']
)
def test_settings_that_cannot_be_read_do_not_pass_for_no_link(private_home, content):
    assert saved_options() is None
    (private_home / "settings/hospital.json").write_text(content)
    with pytest.raises(SettingsError, match="hospital settings"):
        Receiver.from_options(json.loads(json.dumps(saved_options())))


def test_a_damaged_outbox_is_set_aside_and_a_newer_one_left_alone(private_home, outbox):
    path = private_home / "hospital/outbox.sqlite"
    path.parent.mkdir()
    path.write_bytes(b"damaged" * 100)
    with pytest.raises(OutboxError):
        outbox.waiting("")
    assert outbox.waiting("") == 0 and outbox.damaged_copy.read_bytes().startswith(b"damaged")
    assert os.name != "posix" or path.stat().st_mode & 0o777 == 0o600
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 2")
    with Outbox() as newer, pytest.raises(OutboxError, match="newer"):
        newer.waiting("")
