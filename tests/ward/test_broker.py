"""Who gets into the real broker, and what they may do there."""

import socket
import ssl
import sys
from dataclasses import replace

import msgspec
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec

from tests.ward.rig import HOST, Broker, key_of, new_ward, until
from vcgcore.ward import authority, broker
from vcgcore.ward.authority import Authority
from vcgcore.ward.connection import Connection
from vcgcore.ward.topics import Topics
from vcgmon.cli import main

MQTT_CONNECT = b"\x10\x0d\x00\x04MQTT\x05\x02\x00\x05\x00\x00\x00"


@pytest.fixture
def join(stack):
    """A client that asks for every topic. What it was given is in its `heard`."""

    def join(key, wait=True):
        heard = []
        client = Connection(key, ["#"], lambda topic, payload, _: heard.append((topic, payload)))
        client.heard = heard
        client.start()
        stack.callback(client.close)
        if wait:
            until(lambda: client.count)
        return client

    return join


def test_each_key_writes_only_its_own_topics_and_a_bed_reads_only_its_own_calls(
    ward, mosquitto, join
):
    one, two, station = (join(key_of(ward, name)) for name in ("bed-1", "bed-2", "station"))
    topics = Topics(ward.ward.id)
    frames = {bed: topics.frames(bed) for bed in ("bed-1", "bed-2")}
    calls = {bed: topics.calls("station", bed) for bed in ("bed-1", "bed-2")}
    for topic in (frames["bed-2"], topics.presence("bed-2"), *calls.values(), "elsewhere"):
        one.publish(topic, b"not mine")
    one.publish(frames["bed-1"], b"mine")
    until(lambda: station.heard)
    for topic in (frames["bed-1"], topics.calls("station-2", "bed-1")):
        station.publish(topic, b"not mine")
    for bed, topic in calls.items():
        station.publish(topic, bed.encode())
    until(lambda: one.heard and two.heard)
    assert station.heard == [(frames["bed-1"], b"mine")]
    assert one.heard == [(calls["bed-1"], b"bed-1")]
    assert two.heard == [(calls["bed-2"], b"bed-2")]


@pytest.mark.parametrize("tls", [False, True], ids=["plain", "no certificate"])
def test_a_client_without_a_certificate_gets_no_session(ward, mosquitto, tls):
    link = socket.create_connection((HOST, ward.ward.port), timeout=10)
    try:
        if tls:
            context = ssl.create_default_context(cadata=ward.ward.broker_authority)
            link = context.wrap_socket(link, server_hostname=HOST)
        link.sendall(MQTT_CONNECT)
        answer = link.recv(1)
    except (ssl.SSLError, ConnectionError):
        answer = b""
    link.close()
    assert answer != b"\x20"  # CONNACK
    until(lambda: "SSL routines" in mosquitto.log)


def test_another_wards_key_is_refused_by_either_end(ward, mosquitto, join, tmp_path, caplog):
    foreign = key_of(new_ward(tmp_path / "other"), "bed-1", ward.ward.port)
    trusting = msgspec.structs.replace(foreign.ward, broker_authority=ward.ward.broker_authority)
    wary, bold = join(foreign, wait=False), join(replace(foreign, ward=trusting), wait=False)
    until(lambda: "this key is not for that broker" in caplog.text)
    until(lambda: "certificate verify failed" in mosquitto.log)
    assert wary.count == bold.count == 0


def test_a_revoked_key_is_shut_out_at_once_and_disturbs_no_one(ward, stack, join, tmp_path, capsys):
    serve = [sys.executable, "-m", "vcgmon", "ward", "serve", str(ward.path)]
    running = stack.enter_context(Broker(ward.path, serve))
    copy = tmp_path / "lost.vcgkey"
    copy.write_bytes(ward.key_path("bed-1").read_bytes())
    lost_key = replace(key_of(ward, "bed-1"), path=copy)
    lost, two, station = map(join, (lost_key, key_of(ward, "bed-2"), key_of(ward, "station")))

    assert main(["ward", "revoke", str(ward.path), str(copy)]) == 0
    assert main(["ward", "add", str(ward.path), "bed-1"]) == 0
    assert capsys.readouterr().err.count("The running broker has been told") == 2
    until(lambda: "refuses this key" in lost.problem)
    again = join(lost_key, wait=False)
    until(lambda: "certificate verify failed" in (ward.path / broker.LOG).read_text())

    topics = Topics(ward.ward.id)
    lost.publish(topics.presence("bed-1"), b"lost")
    join(key_of(ward, "bed-1")).publish(topics.presence("bed-1"), b"new")
    two.publish(topics.presence("bed-2"), b"two")
    until(lambda: len(station.heard) >= 2)
    assert sorted(payload for _, payload in station.heard) == [b"new", b"two"]
    assert (again.count, two.count, station.count) == (0, 1, 1)

    assert main(["ward", "serve", str(ward.path)]) == 2
    assert "cannot listen" in capsys.readouterr().err
    running.kill()
    assert not broker.reload(ward.path)


def test_the_broker_drops_only_the_sender_of_an_oversized_packet(ward, mosquitto, join):
    one, station = join(key_of(ward, "bed-1")), join(key_of(ward, "station"))
    one.publish(Topics(ward.ward.id).presence("bed-1"), bytes(broker.LARGEST_PACKET_BYTES + 1))
    until(lambda: "oversize packet" in mosquitto.log)
    until(lambda: one.count == 2)
    assert (station.heard, station.count) == ([], 1)


def test_a_hospitals_own_broker_needs_only_three_files(tmp_path, stack, join):
    hospital, own = Authority.new("hospital"), tmp_path / "hospital"
    own.mkdir()
    (own / "hospital.pem").write_bytes(hospital.pem)
    (own / broker.IDENTITY).write_bytes(hospital.issue_to_broker(HOST))
    ward = new_ward(tmp_path / "ward", broker_authority=own / "hospital.pem")
    assert not (ward.path / broker.CONFIGURATION).exists()
    assert "PRIVATE" not in ward.ward.broker_authority
    for name in (broker.AUTHORITY, broker.REVOKED, broker.RIGHTS):
        (own / name).write_bytes((ward.path / name).read_bytes())
    (own / broker.CONFIGURATION).write_text(broker.configuration(HOST, ward.ward.port))
    stack.enter_context(Broker(own))
    bed, station = join(key_of(ward, "bed-1")), join(key_of(ward, "station"))
    bed.publish(Topics(ward.ward.id).presence("bed-1"), b"here")
    assert until(lambda: station.heard)[0][1] == b"here"


def test_a_hospitals_issuing_authority_vouches_for_its_broker_without_the_root(
    tmp_path, stack, join
):
    root, secret = Authority.new("root"), ec.generate_private_key(ec.SECP256R1())
    draft = authority._draft(authority._named("issuing"), root._certificate.subject, secret, 1)
    draft = draft.add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
    issuing = Authority(secret, draft.sign(root._secret, hashes.SHA256()))
    (tmp_path / "issuing.pem").write_bytes(issuing.certificate_pem)
    ward = new_ward(tmp_path / "ward", broker_authority=tmp_path / "issuing.pem")
    (ward.path / broker.IDENTITY).write_bytes(issuing.issue_to_broker(HOST))
    (ward.path / broker.CONFIGURATION).write_text(broker.configuration(HOST, ward.ward.port))
    stack.enter_context(Broker(ward.path))
    bed, station = join(key_of(ward, "bed-1")), join(key_of(ward, "station"))
    bed.publish(Topics(ward.ward.id).presence("bed-1"), b"here")
    assert until(lambda: station.heard)[0][1] == b"here"


@pytest.mark.parametrize("original", [None, "/opt/lib"])
def test_a_bundle_keeps_its_libraries_from_mosquitto(monkeypatch, original):
    monkeypatch.setenv("LD_LIBRARY_PATH", "/bundle")
    assert broker.system_environment()["LD_LIBRARY_PATH"] == "/bundle"
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    if original:
        monkeypatch.setenv("LD_LIBRARY_PATH_ORIG", original)
    assert broker.system_environment().get("LD_LIBRARY_PATH") == original
